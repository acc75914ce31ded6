"""Distributions with a location in log time and a shape, and their likelihood.

Such a distribution describes u = log(time) - location. For any shape, the best location is the root
of one score; the best shape is then the root of the other. Bracketed roots stay accurate on the
long, flat ridges that heavy censoring makes, where a minimizer stops early.
"""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.polynomial import legendre

from relopt.arrays import Array
from relopt.errors import InputError
from relopt.models.lifetimes.base import Lifetime, is_built_in
from relopt.models.likelihood.base import Intervals, Likelihood, Pinned, falling_root, no_maximum
from relopt.models.likelihood.sample import Sample
from relopt.models.numerics.condensed import Terms
from relopt.models.numerics.newton import broyden_peak

# Limits of the searches, as logarithms; times are relative to the longest.
_MOST_LOG_SHAPE, _MOST_LOCATION = 16.0, 1e6
# A larger sample of intervals is first fitted in a thinned copy, for a close start.
_MOST_ROWS_SEARCHED = 500

Term = Callable[[float, Array], Array]
Score = tuple[Term, Term]
"""One derivative of the log density, and the same of the log survival."""

# Below these relative and absolute sizes of D (see `IntervalTerms`), the density is integrated.
_NARROW, _UNDERFLOW = 0.01, 1e-200
_NARROW_RULE, _TAIL_RULE = legendre.leggauss(4), legendre.leggauss(24)
# The early tail is integrated until the density has fallen by this power of e.
_TAIL_FALL = 40.0


class LogTimeLifetime(Lifetime):
    """A distribution that is fitted by exact scores.

    A score is the derivative of the log density or the log survival of u, with respect to the
    location or to the log of the shape. The survival's terms keep their relative accuracy in both
    tails, so the probability of any span of time can be had from them.

    Attributes
    ----------
    shape_name, location_name
        The parameters that stand for the shape and for the location.
    known_shape
        The shape of a distribution that has no parameter for it.
    has_exact_location
        Whether `exact_location` is defined.
    """

    known_shape: ClassVar[float | None] = None
    location_name: ClassVar[str] = "scale"
    has_exact_location: ClassVar[bool] = False

    @classmethod
    def likelihood(cls, sample: Sample) -> Likelihood:
        return LogTimeLikelihood(cls, sample, known_shape=cls.known_shape)

    @classmethod
    def likelihood_given(cls, sample: Sample, known: Mapping[str, float]) -> Likelihood:
        if cls.shape_name and cls.shape_name in known:
            return LogTimeLikelihood(cls, sample, known_shape=known[cls.shape_name])
        return super().likelihood_given(sample, known)

    @classmethod
    def time_scaling(cls) -> tuple[str, Callable[[float], float]] | None:
        # A user's subclass may give the parameters another meaning.
        return (cls.location_name, cls.stretching) if is_built_in(cls) else None

    @staticmethod
    def steepness(shape: float) -> float:
        """Return about 1 over the span of u in which the likelihood's terms bend."""
        return shape

    @staticmethod
    def at_many(term: Term, shape: float, u: Array) -> Array:
        """Evaluate a survival term at many places; override it if there is a quicker way."""
        return term(shape, u)

    @staticmethod
    @abstractmethod
    def u_at_hazard(shape: float, hazard: float) -> float:
        """Return where the log survival is minus `hazard`."""

    @staticmethod
    def stretching(factor: float) -> float:
        """Return the value of `location_name` that makes every time longer by this factor."""
        return factor

    @staticmethod
    def parameters_at(shape: float, location: float) -> dict[str, float]:
        """Return the distribution's own parameters, from its shape and its location in log time."""
        return {"shape": shape, "scale": float(np.exp(location))}

    @staticmethod
    def shape_and_location(parameters: Mapping[str, float]) -> tuple[float, float]:
        """Return the inverse of `parameters_at`."""
        return parameters["shape"], float(np.log(parameters["scale"]))

    @staticmethod
    def exact_location(shape: float, likelihood: "LogTimeLikelihood") -> float:
        """Return the root of the location score in closed form, if `has_exact_location`."""
        raise NotImplementedError

    @staticmethod
    @abstractmethod
    def log_density(shape: float, u: Array) -> Array:
        """Return the log of the density of u, which is the log of the time less the location."""

    @staticmethod
    @abstractmethod
    def log_survival(shape: float, u: Array) -> Array:
        """Return the log of the probability of lasting beyond u."""

    @staticmethod
    @abstractmethod
    def density_location_score(shape: float, u: Array) -> Array:
        """Return the derivative of `log_density` with respect to the location."""

    @staticmethod
    @abstractmethod
    def survival_location_score(shape: float, u: Array) -> Array:
        """Return the derivative of `log_survival` with respect to the location."""

    @staticmethod
    @abstractmethod
    def density_shape_score(shape: float, u: Array) -> Array:
        """Return the derivative of `log_density` with respect to the log of the shape."""

    @staticmethod
    @abstractmethod
    def survival_shape_score(shape: float, u: Array) -> Array:
        """Return the derivative of `log_survival` with respect to the log of the shape."""


class LogTimeLikelihood(Likelihood):
    """The likelihood of a `LogTimeLifetime`. A point is the log shape and the location.

    Times are taken relative to the longest, so the unit of time cannot affect the digits.
    """

    def __init__(
        self, family: type[LogTimeLifetime], sample: Sample, *, known_shape: float | None = None
    ) -> None:
        sample = sample.informative()
        time, failed, entry, count = sample.time, sample.failed, sample.entry, sample.count
        self._family, self._known_shape, self._sample = family, known_shape, sample
        unit, late, spans = time.max(), entry > 0, sample.in_interval
        self._log_unit = float(np.log(unit))
        exact = failed & ~spans
        self._failures = Terms(np.log(time[exact] / unit), count[exact])
        self._jacobian = float(count[exact] @ (self._failures.places + self._log_unit))
        # Late entry divides by the survival to that age: a running unit with a negative count.
        ages = np.concatenate([time[~failed], entry[late]])
        self._survivals = Terms(np.log(ages / unit), np.concatenate([count[~failed], -count[late]]))
        self._intervals = IntervalTerms(family, sample.rows(spans), unit) if spans.any() else None
        self.failures, self.counts = sample.failures, count
        with np.errstate(divide="ignore"):
            self.log_times, self.log_entry_shares = np.log(time / unit), np.log(entry / time)
        self._by_shape = family.density_shape_score, family.survival_shape_score
        self._by_location = family.density_location_score, family.survival_location_score
        self.free = {family.location_name: 1}
        if known_shape is None and family.shape_name:
            self.free[family.shape_name] = 0
        # A location in closed form leaves too few sums for condensing them to pay.
        self._condense = not family.has_exact_location or bool(spans.any())

    def value(self, point: Array) -> float:
        if abs(point[0]) > 2 * _MOST_LOG_SHAPE:
            return -np.inf
        shape, location = float(np.exp(point[0])), point[1]
        terms = self._family.log_density, self._family.log_survival
        total = self._total(*terms, shape, location, condense=True) - self._jacobian
        if self._intervals:
            total += float(self._intervals.totals(shape, location)[0])
        return total

    def location_score(self, log_shape: float, location: float) -> float:
        return self._scores([self._by_location], log_shape, location)[0]

    def shape_score(self, log_shape: float, location: float) -> float:
        return self._scores([self._by_shape], log_shape, location)[0]

    def scores(self, point: Array) -> Array:
        return np.array(self._scores([self._by_shape, self._by_location], *point))

    def best_location(self, log_shape: float, start: float = 0.0) -> float:
        """Return the location at which the likelihood is greatest for this shape."""
        if self._family.has_exact_location and not self._intervals:
            return self._family.exact_location(float(np.exp(log_shape)), self)
        if self._intervals and not np.isfinite(self.location_score(log_shape, start)):
            start = 0.0
        return falling_root(lambda at: self.location_score(log_shape, at), start, _MOST_LOCATION)

    def maximum(self, near: Mapping[str, float] | None = None) -> Array:
        if self._intervals and self._known_shape is None:
            return self._maximum_with_intervals(near)
        return self._bracketed_maximum(near)

    def _start(self, near: Mapping[str, float] | None) -> tuple[float, float]:
        shape, location = self._family.shape_and_location(near) if near else (1.0, self._log_unit)
        return float(np.log(shape)), location - self._log_unit

    def _bracketed_maximum(self, near: Mapping[str, float] | None) -> Array:
        """Return the maximum by nested roots: of the location's score within the shape's."""
        # With late entry the likelihood can level off as the location falls, and a search that
        # strays there stays. A fit that ignores the entries has too great a shape and location, so
        # it starts the search on the safe side.
        may_level_off = bool(self._sample.entry.any()) and not self._family.has_exact_location
        if may_level_off and not near and self._known_shape is None:
            from_new = replace(self._sample, entry=np.zeros_like(self._sample.entry))
            rough = LogTimeLikelihood(self._family, from_new)
            with suppress(InputError):
                near = rough.parameters(rough.maximum())
        log_shape, location = self._start(near)
        safe_location = location

        def profile_score(log_shape: float) -> float:
            nonlocal location
            if may_level_off:
                location = max(location, safe_location)
            try:
                location = self.best_location(log_shape, location)
            except InputError:
                if not (self._intervals or may_level_off):
                    raise
                return np.nan
            return self.shape_score(log_shape, location)

        if self._known_shape is None:
            log_shape = falling_root(profile_score, log_shape, _MOST_LOG_SHAPE)
        else:
            log_shape = float(np.log(self._known_shape))
        return np.array([log_shape, self.best_location(log_shape, location)])

    def _maximum_with_intervals(self, near: Mapping[str, float] | None) -> Array:
        """Return the maximum by Broyden's dozen sums if it can, as nested roots take a hundred."""
        if not near and self._sample.time.size > 3 * _MOST_ROWS_SEARCHED:
            rough = LogTimeLikelihood(self._family, self._sample.thinned(_MOST_ROWS_SEARCHED))
            with suppress(InputError):
                near = rough.parameters(rough.maximum())
        if near:
            start = np.array(self._start(near))
            steps = 1e-5 * np.array([1, 1 / self._family.steepness(np.exp(start[0]))])
            if (found := broyden_peak(self.scores, start, steps)) is not None:
                return found
        best = self._bracketed_maximum(near)
        # The score also vanishes on a ridge, or where the likelihood has levelled off.
        peak = self.value(best)
        for log_shape in best[0] + np.array([-0.2, 0.2]):
            beside = self.value(np.array([log_shape, self.best_location(log_shape, best[1])]))
            if not beside < peak - 1e-11 * (1 + abs(peak)):
                raise no_maximum()
        return best

    def least_life(self, level: float) -> tuple[Array, Array]:
        assert self._known_shape is not None
        log_shape = np.log(self._known_shape)
        location = falling_root(
            lambda at: level - self.value(np.array([log_shape, at])), 0.0, _MOST_LOCATION
        )
        return np.array([log_shape, location]), np.array([log_shape, np.inf])

    def limits(self, best: Array, index: int) -> tuple[float, float]:
        reach = 12.0 if index == 0 else 700.0
        return best[index] - reach, best[index] + reach

    def pin(self, best: Array, log_age: float) -> tuple[Array, Pinned]:
        def pinned(log_age: float, hazard: float, rest: Array) -> Array:
            log_shape = rest[0] if rest.size else best[0]
            u = self._family.u_at_hazard(np.exp(log_shape), hazard)
            return np.array([log_shape, log_age - self._log_unit - u])

        return (best[:1] if self._known_shape is None else best[:0]), pinned

    def parameters(self, point: Array) -> dict[str, float]:
        log_shape, location = point
        return self._family.parameters_at(
            float(np.exp(log_shape)), float(location + self._log_unit)
        )

    def uncertainty(self, best: Array, confidence: float) -> tuple[Intervals, bool]:
        errors = self._standard_errors(best)
        # Its 95% interval then spans a factor of 7 in the shape, or of 100 in the scale.
        poorly_determined = bool(errors[0] > 0.5 or errors[1] > 1.2)
        return self.wald_intervals(best, errors, confidence), poorly_determined

    def _standard_errors(self, point: Array) -> Array:
        """Return standard errors from the observed information; infinite if it is singular."""
        steps = 1e-5 * np.diag([1, np.exp(-abs(point[0]))])
        (a, b), (c, d) = [
            (self.scores(point - h) - self.scores(point + h)) / (2 * h.sum()) for h in steps
        ]
        if self._known_shape is not None:
            return np.array([0.0, d**-0.5 if d > 0 else np.inf])
        determinant = a * d - b * c
        # On a very narrow ridge the determinant can be nothing but the steps' rounding.
        rounding = np.spacing(abs(point[1])) / steps[1, 1]
        if determinant < 4 * rounding * abs(a * d):
            return np.full(2, np.inf)
        variances = np.array([d, a]) / determinant
        return np.where(variances > 0, np.sqrt(variances), np.inf)

    def _scores(self, scores: Sequence[Score], log_shape: float, location: float) -> list[float]:
        shape = float(np.exp(log_shape))
        totals = [self._total(*score, shape, location, condense=self._condense) for score in scores]
        if self._intervals:
            return list(totals + self._intervals.totals(shape, location, scores)[1:])
        return totals

    def _total(
        self, failure: Term, survival: Term, shape: float, location: float, *, condense: bool
    ) -> float:
        total = 0.0
        for term, terms in ((failure, self._failures), (survival, self._survivals)):
            logs, counts = terms.places, terms.counts
            if condense:
                logs, counts = terms.condensed(self._family.steepness(shape))
            if logs.size:
                total += float((counts * term(shape, logs - location)).sum())
        return total


class IntervalTerms:
    """The likelihood's terms for interval-censored failures, with times relative to `unit`.

    With D = log R(a) - log R(b), the interval (a, b] adds log R(a) + log(1 - exp(-D)). If s is a
    score of log R, the interval's is s(a) + (s(a) - s(b)) / (exp(D) - 1). Where D would cancel, in
    a narrow interval, or underflow, far in the early tail, Gauss's rule integrates the density
    instead.
    """

    def __init__(self, family: type[LogTimeLifetime], sample: Sample, unit: float) -> None:
        self._family, self._counts = family, sample.count
        # Inspections share their ages, and each age is evaluated once. Age 0 comes first.
        ages, where = np.unique(np.r_[0.0, sample.last_seen, sample.time], return_inverse=True)
        self._logs = np.log(ages[1:] / unit)
        self._starts, self._ends = where[1:].reshape(2, -1)
        with np.errstate(divide="ignore"):
            self._widths = np.log1p((sample.time - sample.last_seen) / sample.last_seen)

    def totals(self, shape: float, location: float, scores: Sequence[Score] = ()) -> Array:
        """Return the log-likelihood, followed by each of `scores`."""
        family, u = self._family, self._logs - location

        def at_ends(term: Term) -> tuple[Array, Array]:
            values = np.concatenate([[0.0], family.at_many(term, shape, u)])
            return values[self._starts], values[self._ends]

        before, after = at_ends(family.log_survival)
        fall = before - after
        rows = np.empty((1 + len(scores), fall.size))
        rows[0] = before + np.log(-np.expm1(-fall))
        for row, (_, survival_score) in enumerate(scores, 1):
            start, end = at_ends(survival_score)
            rows[row] = start + np.where(fall > 700, 0.0, (start - end) / np.expm1(fall))

        is_early = after > -_UNDERFLOW
        is_narrow = (fall < _NARROW * np.minimum(-before, 1)) & ~is_early
        if is_narrow.any():
            ends, widths = u[self._ends[is_narrow] - 1], self._widths[is_narrow]
            rows[:, is_narrow] = self._integrated(shape, ends, widths, _NARROW_RULE, scores)
        if is_early.any():
            ends = u[self._ends[is_early] - 1]
            reach = _TAIL_FALL / np.abs(family.density_location_score(shape, ends))
            widths = np.minimum(self._widths[is_early], reach)
            rows[:, is_early] = self._integrated(shape, ends, widths, _TAIL_RULE, scores)
        return np.asarray((rows * self._counts).sum(axis=1))

    def _integrated(
        self,
        shape: float,
        ends: Array,
        widths: Array,
        rule: tuple[Array, Array],
        scores: Sequence[Score],
    ) -> Array:
        """The log of the density's integral, and the mean of each score under the density."""
        nodes, weights = rule
        u = ends - widths * (nodes[:, None] + 1) / 2
        logs = self._family.log_density(shape, u)
        top = logs.max(axis=0)
        masses = weights[:, None] * np.exp(logs - top)
        mass = masses.sum(axis=0)
        means = [(masses * score(shape, u)).sum(axis=0) / mass for score, _ in scores]
        return np.array([top + np.log(mass * widths / 2), *means])
