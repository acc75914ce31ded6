"""Competing risks: a distribution for each failure mode, and the unit's life as their product.

The modes are taken to be independent. With exact failure times the likelihood splits, and each mode
is fitted with the other modes' failures counted as still running. With intervals it does not, and
the modes are fitted jointly.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike
from scipy import special

from relopt.arrays import Array, Indices
from relopt.errors import InputError, quote
from relopt.models.fitting import Estimate, Fit, fit_lifetime, refit
from relopt.models.fitting.maximum_likelihood import checked_known, fit_at
from relopt.models.lifetimes import Exponential, Lifetime, family
from relopt.models.lifetimes.competing import CompetingModes
from relopt.models.likelihood.numerical import NumericalLikelihood, hazard_between
from relopt.models.likelihood.profile import smooth_peak
from relopt.models.likelihood.sample import Sample
from relopt.models.numerics.roots import outward_root
from relopt.plurals import counted
from relopt.warning import CodedWarning

# Two quadrature rules on (0, 1), each as its nodes and its weights.
_STEPS = np.arange(-36, 37) / 12
_SHARES = special.expit(np.pi * np.sinh(_STEPS))
_TANH_SINH = _SHARES, np.pi / 12 * np.cosh(_STEPS) * _SHARES * _SHARES[::-1]
_NODES, _WEIGHTS = legendre.leggauss(8)
_GAUSS = (_NODES + 1) / 2, _WEIGHTS / 2

# A bound that is farther than this from the estimate, in log age, is called open.
_WIDEST_LOG_RATIO = 365.0


@dataclass(frozen=True)
class ModeSample:
    """Records with the mode of each failure. Make one with `ModeSample.of`.

    Attributes
    ----------
    records
        The rows. Equal ones are merged only within a mode.
    mode
        For each row its index in `names`, or -1 for a unit still running.
    names
        The modes that have a failure, sorted.

    Examples
    --------
    >>> sample = ModeSample.of([5, 8, 9], [1, 1, 0], modes=["seal", "shaft", ""])
    >>> sample.names, sample.of_mode("seal").running
    (('seal', 'shaft'), 2)
    """

    records: Sample
    mode: Indices
    names: tuple[str, ...]

    @classmethod
    def of(
        cls,
        time: ArrayLike,
        failed: ArrayLike = True,
        entry: ArrayLike = 0,
        count: ArrayLike = 1,
        *,
        last_seen: ArrayLike | None = None,
        modes: ArrayLike,
    ) -> "ModeSample":
        """Return a checked, sorted and merged sample, so the order of rows changes nothing.

        Parameters
        ----------
        time, failed, entry, count, last_seen
            As for `Sample.of`.
        modes
            A name for each row. That of a running unit is passed over.

        Returns
        -------
        ModeSample

        Raises
        ------
        InputError
            If the arrays differ in length, or a value is out of range.
        """
        rows = Sample.unmerged(time, failed, entry, count, last_seen=last_seen)
        labels = np.asarray(modes, dtype=str).ravel()
        if labels.size != rows.time.size:
            raise InputError("the arrays differ in length")
        is_failure = rows.failed & (rows.count > 0)
        failures = rows.rows(is_failure)
        names, which = np.unique(labels[is_failure], return_inverse=True)
        parts = [rows.rows(~rows.failed).merged()]
        parts += [failures.rows(which == index).merged() for index in range(names.size)]
        columns = {name: np.concatenate([vars(p)[name] for p in parts]) for name in vars(rows)}
        mode = np.repeat(np.arange(-1, names.size), [part.time.size for part in parts])
        return cls(Sample(**columns), mode, tuple(names.tolist()))

    @property
    def pooled(self) -> Sample:
        """The records without their modes."""
        return self.records.merged()

    def failures_of(self, name: str) -> Sample:
        """Return the records of the units that failed by this mode."""
        return self.records.rows((self.mode == self.names.index(name)) & (self.records.count > 0))

    def of_mode(self, name: str) -> Sample:
        """Return the records as one mode sees them: a unit that failed otherwise ran until then.

        Where that was in an interval, its middle is taken. That serves a plot or a first guess;
        `fit_modes` does not rest on it.
        """
        rows, own = self.records, self.mode == self.names.index(name)
        time = np.where(own, rows.time, rows.last_seen + (rows.time - rows.last_seen) / 2)
        return Sample(time, own, rows.entry, rows.count, np.where(own, rows.last_seen, time))

    def resampled(self, rng: np.random.Generator) -> "ModeSample":
        """Return a bootstrap resample: as many units, each with its mode."""
        return replace(self, records=self.records.resampled(rng))


@dataclass(frozen=True, kw_only=True)
class ModesFit:
    """The distributions that `fit_modes` fitted.

    Attributes
    ----------
    fits
        Each mode's fit, by name. Where the modes were fitted together, each one's
        `log_likelihood` is that of them all, and its bounds allow for the others.
    log_likelihood
        Of the times and the modes together, so it cannot be set against a pooled fit's.
    warnings
        A sentence for each mode that was given a constant rate.

    Examples
    --------
    >>> sample = ModeSample.of([10, 30], modes=["seal", "shaft"])
    >>> round(float(fit_modes(sample, "exponential").life.mean()), 6)
    20.0
    """

    fits: dict[str, Fit]
    log_likelihood: float
    warnings: list[CodedWarning]

    @property
    def life(self) -> CompetingModes:
        """The life of the unit."""
        return CompetingModes({mode: fit.life for mode, fit in self.fits.items()})

    @property
    def aic(self) -> float:
        """Akaike's criterion, to compare distributions fitted to the same modes."""
        free = sum(len(fit.intervals) - len(fit.known) for fit in self.fits.values())
        return 2 * free - 2 * self.log_likelihood

    @np.errstate(all="ignore")
    def refit(self, sample: ModeSample) -> CompetingModes:
        """Return the unit's life from a resample, with each mode's class of distribution kept.

        A mode that drew no failure is absent. One that drew too few keeps its fitted shape.

        Parameters
        ----------
        sample
            A resample of the records that were fitted.

        Returns
        -------
        CompetingModes

        Raises
        ------
        InputError
            If the resample has no failure, or its likelihood no maximum.
        """
        distributions, known = {}, {}
        for mode, fit in self.fits.items():
            if not sample.failures_of(mode).failures:
                continue
            known[mode] = fit.known
            try:
                _check_spread(sample, mode, type(fit.life), fit.known)
                distributions[mode] = refit(sample.of_mode(mode), fit.life, fit.known)
            except InputError:
                shape = fit.life.shape_name
                if shape is None or shape not in fit.parameters:
                    raise
                known[mode] = fit.known | {shape: fit.parameters[shape]}
                distributions[mode] = refit(sample.of_mode(mode), fit.life, known[mode])
        if not distributions:
            raise InputError("there are no failures, so no lifetime can be fitted")
        if len(distributions) > 1 and sample.records.has_intervals:
            joint = ModeLikelihood(sample, distributions, known, next(iter(distributions)))
            distributions = joint.distributions(joint.rough_maximum())
        return CompetingModes(
            self.life.modes | distributions, {mode: mode in distributions for mode in self.fits}
        )


@np.errstate(all="ignore")
def fit_modes(
    sample: ModeSample,
    distribution: str | type[Lifetime] = "weibull",
    *,
    confidence: float = 0.95,
    known: Mapping[str, float] | None = None,
    by_mode: Mapping[str, type[Lifetime]] | None = None,
) -> ModesFit:
    """Fit a distribution to each mode of failure.

    A mode whose failures cannot fix the distribution is given a constant rate, with a warning.

    Parameters
    ----------
    sample
        The records, with their modes.
    distribution, confidence, known
        As for `fit_lifetime`, and the same for every mode.
    by_mode
        The distributions of any modes that are to have another.

    Returns
    -------
    ModesFit

    Raises
    ------
    InputError
        If the distribution is unknown, there is no failure, or the likelihood has no maximum.

    Examples
    --------
    >>> sample = ModeSample.of([20, 410, 620, 750], modes=["surge", "wear", "wear", "wear"])
    >>> {mode: fit.life.name for mode, fit in fit_modes(sample).fits.items()}
    {'surge': 'exponential', 'wear': 'weibull'}
    """
    distribution = distribution if isinstance(distribution, type) else family(distribution)
    known = checked_known(distribution, known or {})
    if not sample.names:
        raise InputError("there are no failures, so there are no modes to fit")
    fits, warnings = {}, []
    for mode in sample.names:
        records, own = sample.of_mode(mode), (by_mode or {}).get(mode, distribution)
        try:
            _check_spread(sample, mode, own, known)
            fits[mode] = fit_lifetime(records, own, confidence=confidence, known=known)
        except InputError:
            fits[mode] = fit_lifetime(records, Exponential, confidence=confidence)
            warnings.append(
                CodedWarning(
                    "constant-rate-assumed",
                    f"the {counted(records.failures, 'failure')} of mode {quote(mode)} cannot "
                    f"fix a {own.name} distribution, so it is given a constant rate; if "
                    "it is wear, that understates it at high ages",
                )
            )
    if len(fits) == 1 or not sample.records.has_intervals:
        total = sum(fit.log_likelihood for fit in fits.values())
        return ModesFit(fits=fits, log_likelihood=total, warnings=warnings)
    fits = _fit_jointly(sample, fits, confidence)
    return ModesFit(
        fits=fits, log_likelihood=fits[sample.names[0]].log_likelihood, warnings=warnings
    )


def _fit_jointly(sample: ModeSample, apart: dict[str, Fit], confidence: float) -> dict[str, Fit]:
    near = {mode: fit.life for mode, fit in apart.items()}
    known = {mode: fit.known for mode, fit in apart.items()}
    for mode, life in near.items():
        if life.relaxed() is not type(life) and life.shape_name not in known[mode]:
            raise InputError(
                f"with several modes and failures found at inspections, the {life.name} "
                f"distribution's shape must be given; or fit the {life.relaxed().name}"
            )
    views = {mode: ModeLikelihood(sample, near, known, mode) for mode in apart}
    best = views[sample.names[0]].maximum()
    return {
        mode: fit_at(view, best, sample.of_mode(mode), type(near[mode]), known[mode], confidence)
        for mode, view in views.items()
    }


def _check_spread(
    sample: ModeSample, mode: str, distribution: type[Lifetime], known: Mapping[str, float]
) -> None:
    """Refuse to fit a shape to a mode whose failures were all found at one age."""
    has_shape = len(distribution.parameter_names) - len(known) > 1
    if has_shape and np.unique(sample.failures_of(mode).time).size < 2:
        raise InputError(f"the failures of mode {quote(mode)} were all found at one age")


class ModeLikelihood(NumericalLikelihood):
    """The joint likelihood of competing modes, where failures are interval-censored.

    A failure by mode j in (a, b] has the probability of the integral of f_j(t) times the other
    modes' R(t). The others were at risk for an unknown part of the interval, so this does not split
    by mode, and counting them as running until a, or until b, would bias them.

    A point has the unknown parameters of every mode; `parameters` shows those of `shown`. `near`
    has a distribution close to the best for each mode, and `known` each mode's known parameters.
    """

    def __init__(
        self,
        sample: ModeSample,
        near: Mapping[str, Lifetime],
        known: Mapping[str, Mapping[str, float]],
        shown: str,
    ) -> None:
        self._makers = {
            mode: partial(type(distribution), **known[mode]) for mode, distribution in near.items()
        }
        keys = [
            (mode, name)
            for mode, distribution in near.items()
            for name in distribution.parameter_names
            if name not in known[mode]
        ]
        positive = {repr(key): near[key[0]].inputs[key[1]].positive for key in keys}
        super().__init__(self._makers[shown], sample.records, positive, {})
        self._places = {
            mode: {name: at for at, (owner, name) in enumerate(keys) if owner == mode}
            for mode in near
        }
        self.free = self._places[shown]
        self._start = self._point([float(near[mode].parameters[name]) for mode, name in keys])
        failures = {mode: sample.failures_of(mode) for mode in near}
        self._exact = {mode: rows.rows(~rows.in_interval) for mode, rows in failures.items()}
        self._inspected = {mode: rows.rows(rows.in_interval) for mode, rows in failures.items()}
        self._late = self._sample.rows(self._sample.entry > 0)

    @property
    def moving(self) -> list[int]:
        return list(range(self._start.size))

    def parameters(self, point: Array) -> dict[str, float]:
        values = np.where(self._logged, np.exp(point), point)
        return {name: float(values[at]) for name, at in self.free.items()}

    def distributions(self, point: Array) -> dict[str, Lifetime]:
        """Return every mode's distribution."""
        values = np.where(self._logged, np.exp(point), point)
        return {
            mode: self._makers[mode](**{name: values[at] for name, at in places.items()})
            for mode, places in self._places.items()
        }

    def maximum(self, near: Mapping[str, float] | None = None) -> Array:
        return self._settle(self.rough_maximum()).point

    def rough_maximum(self) -> Array:
        """Return the maximum to about a millionth of a standard error: enough for a bootstrap."""
        found = smooth_peak(self.value, self._start)
        return self._settle(self._climb(self._start)).point if found is None else found

    def value(self, point: Array) -> float:
        try:
            distributions = self.distributions(point)
        except InputError:
            return -np.inf
        total: Array | float = 0.0
        for mode, distribution in distributions.items():
            exact = self._exact[mode]
            total += exact.count @ np.log(distribution.hazard(exact.time))
            total -= self._others.count @ distribution.cumulative_hazard(self._others.time)
            total += self._late.count @ distribution.cumulative_hazard(self._late.entry)
            others = [other for name, other in distributions.items() if name != mode]
            total += _interval_terms(distribution, others, self._inspected[mode])
        return float(total) if np.isfinite(total) else -np.inf


def _interval_terms(distribution: Lifetime, others: list[Lifetime], rows: Sample) -> float:
    """Return the log-likelihood of one mode's failures in intervals.

    The integral is taken over that mode's own probability: by Gauss's rule if little changes within
    the interval, and otherwise by the tanh-sinh rule of Takahasi and Mori (1974), which allows for
    the singularity at age 0.
    """

    def others_hazard(time: Array) -> Array:
        return sum((other.cumulative_hazard(time) for other in others), np.zeros_like(time))

    start, end = rows.last_seen, rows.time
    before, growth = hazard_between(distribution, start, end)
    probability, others_before = -np.expm1(-growth), others_hazard(start)
    total = rows.count @ (np.log(probability) - before - others_before)
    is_mild = (end < 1.5 * start) & (growth < before / 2)
    is_mild &= growth + others_hazard(end) - others_before < 0.5
    for kept, (shares, weights) in ((is_mild, _GAUSS), (~is_mild, _TANH_SINH)):
        if kept.any():
            times = distribution.time_at_hazard(
                before[kept] - np.log1p(-shares[:, None] * probability[kept])
            )
            times = np.clip(times, start[kept], end[kept])
            spared = weights @ np.exp(others_before[kept] - others_hazard(times))
            total += rows.count[kept] @ np.log(spared)
    return float(total)


@dataclass(frozen=True)
class ModeProduct:
    """Bounds for a whole unit, from its modes' `fits` and their product `life`.

    The unit's cumulative hazard is the sum of the modes', whose estimates are independent, or
    nearly so for failures in intervals. Each mode's distance to its own bound stands for its error
    on that side, and the distances add in squares (Zou and Donner, Statistics in Medicine, 2008).
    """

    fits: Sequence[Fit]
    life: Lifetime

    def reliability_at(self, age: float) -> Estimate:
        """Return the probability that no mode has struck by this age."""
        hazard, least, most = self._hazards(age)
        return Estimate(*np.exp([-hazard, -most, -least]).tolist())

    def b_life(self, percent: float) -> Estimate:
        """The age by which this share has failed, and the ages at which its bounds reach it."""
        hazard = -float(np.log1p(-percent / 100))
        age = float(self.life.time_at_hazard(hazard))
        return Estimate(age, self._crossing(age, hazard, -1), self._crossing(age, hazard, 1))

    @np.errstate(all="ignore")
    def _hazards(self, age: float) -> Estimate:
        """Return the unit's cumulative hazard at this age, with its bounds."""
        own = np.array([fit.life.cumulative_hazard(age) for fit in self.fits])
        _, most, least = -np.log([fit.reliability_at(age) for fit in self.fits]).T
        total = float(own.sum())
        if not np.isfinite(most).all():
            return Estimate(total, float(least.max()), np.inf)
        low, high = total - np.linalg.norm(own - least), total + np.linalg.norm(most - own)
        # The unit is no better than any one of its modes.
        return Estimate(total, float(max(low, least.max())), float(high))

    def _crossing(self, age: float, hazard: float, direction: int) -> float:
        """Return the age below (-1) or above (1) `age` at which a bound reaches `hazard`."""

        def beyond(distance: float) -> float:
            found = self._hazards(age * float(np.exp(direction * distance)))
            bound = found.low if direction > 0 else found.high
            return direction * float(np.log(np.clip(bound / hazard, 1e-30, 1e30)))

        # Each step profiles every mode, so an open bound must be reached in few.
        distance = outward_root(
            beyond, 0.0, _WIDEST_LOG_RATIO, step=0.5, tolerance=1e-8, least_growth=3
        )
        return age * float(np.exp(direction * distance))
