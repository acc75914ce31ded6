"""Laws with a location in log time and a shape, and their likelihood.

Such a law describes u = log(time) - location. For any shape, the best location is the root of one
score; the best shape is then the root of the other. Bracketed roots stay accurate on the long,
flat ridges that heavy censoring makes, where a minimizer stops early.
"""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import ClassVar

import numpy as np

from relopt.arrays import Array
from relopt.models.lifetimes.base import Lifetime
from relopt.models.likelihood import Intervals, Likelihood, falling_root
from relopt.models.sample import Sample

# Limits of the searches, as logarithms; times are relative to the longest.
_MOST_LOG_SHAPE, _MOST_LOCATION = 16.0, 1e6

_Term = Callable[[float, Array], Array]


class LogTimeLifetime(Lifetime):
    """A law that is fitted by exact scores.

    A score is the derivative of the log density or the log survival of u, with respect to the
    location or to the log of the shape. The survival's terms keep their relative accuracy in both
    tails, so the chance of any span of time can be had from them.
    """

    known_shape: ClassVar[float | None] = None

    @classmethod
    def likelihood(cls, sample: Sample) -> Likelihood:
        return LogTimeLikelihood(cls, sample, known_shape=cls.known_shape)

    @staticmethod
    def parameters_at(shape: float, location: float) -> dict[str, float]:
        return {"shape": shape, "scale": float(np.exp(location))}

    @staticmethod
    def shape_and_location(parameters: Mapping[str, float]) -> tuple[float, float]:
        return parameters["shape"], float(np.log(parameters["scale"]))

    @staticmethod
    def exact_location(shape: float, likelihood: "LogTimeLikelihood") -> float | None:
        """The root of the location score, if it has a closed form."""
        return None

    @staticmethod
    @abstractmethod
    def log_density(shape: float, u: Array) -> Array: ...

    @staticmethod
    @abstractmethod
    def log_survival(shape: float, u: Array) -> Array: ...

    @staticmethod
    @abstractmethod
    def density_location_score(shape: float, u: Array) -> Array: ...

    @staticmethod
    @abstractmethod
    def survival_location_score(shape: float, u: Array) -> Array: ...

    @staticmethod
    @abstractmethod
    def density_shape_score(shape: float, u: Array) -> Array: ...

    @staticmethod
    @abstractmethod
    def survival_shape_score(shape: float, u: Array) -> Array: ...


class LogTimeLikelihood(Likelihood):
    """A point is the log of the shape, and the location.

    Times are taken relative to the longest, so the unit of time cannot affect the digits.
    """

    def __init__(
        self, law: type[LogTimeLifetime], sample: Sample, *, known_shape: float | None = None
    ) -> None:
        sample = sample.informative()
        time, failed, entry, count = sample.time, sample.failed, sample.entry, sample.count
        self._law, self._known_shape = law, known_shape
        unit, late = time.max(), entry > 0
        self._log_unit = float(np.log(unit))
        self._failures = np.log(time[failed] / unit), count[failed]
        # Late entry divides by the survival to that age: a running unit with a negative count.
        ages = np.concatenate([time[~failed], entry[late]])
        self._survivals = np.log(ages / unit), np.concatenate([count[~failed], -count[late]])
        self.failures, self.counts = sample.failures, count
        with np.errstate(divide="ignore"):
            self.log_times, self.log_entry_shares = np.log(time / unit), np.log(entry / time)

    def value(self, point: Array) -> float:
        logs, counts = self._failures
        jacobian = counts @ (logs + self._log_unit)
        return float(self._total(self._law.log_density, self._law.log_survival, *point) - jacobian)

    def location_score(self, log_shape: float, location: float) -> float:
        terms = self._law.density_location_score, self._law.survival_location_score
        return self._total(*terms, log_shape, location)

    def shape_score(self, log_shape: float, location: float) -> float:
        terms = self._law.density_shape_score, self._law.survival_shape_score
        return self._total(*terms, log_shape, location)

    def best_location(self, log_shape: float, start: float = 0.0) -> float:
        """The location at which the likelihood is greatest for this shape."""
        exact = self._law.exact_location(float(np.exp(log_shape)), self)
        if exact is not None:
            return exact
        return falling_root(lambda at: self.location_score(log_shape, at), start, _MOST_LOCATION)

    def maximum(self, near: Mapping[str, float] | None = None) -> Array:
        shape, location = self._law.shape_and_location(near) if near else (1.0, self._log_unit)
        location -= self._log_unit

        def profile_score(log_shape: float) -> float:
            nonlocal location
            location = self.best_location(log_shape, location)
            return self.shape_score(log_shape, location)

        if self._known_shape is None:
            log_shape = falling_root(profile_score, float(np.log(shape)), _MOST_LOG_SHAPE)
        else:
            log_shape = float(np.log(self._known_shape))
        return np.array([log_shape, self.best_location(log_shape, location)])

    def parameters(self, point: Array) -> dict[str, float]:
        log_shape, location = point
        return self._law.parameters_at(float(np.exp(log_shape)), float(location + self._log_unit))

    def uncertainty(self, best: Array, confidence: float) -> tuple[Intervals, bool]:
        errors = self._standard_errors(best)
        is_vague = bool(errors[0] > 0.5 or errors[1] > 1.2)
        return self.wald_intervals(best, errors, confidence), is_vague

    def _standard_errors(self, point: Array) -> Array:
        """From the observed information; infinite if the likelihood is flat."""
        steps = 1e-5 * np.diag([1, np.exp(-abs(point[0]))])

        def scores(at: Array) -> Array:
            return np.array([self.shape_score(*at), self.location_score(*at)])

        (a, b), (c, d) = [(scores(point - h) - scores(point + h)) / (2 * h.sum()) for h in steps]
        if self._known_shape is not None:
            return np.array([0.0, d**-0.5 if d > 0 else np.inf])
        determinant = a * d - b * c
        # On a very narrow ridge the determinant can be nothing but the steps' rounding.
        rounding = np.spacing(abs(point[1])) / steps[1, 1]
        if determinant < 4 * rounding * abs(a * d):
            return np.full(2, np.inf)
        variances = np.array([d, a]) / determinant
        return np.where(variances > 0, np.sqrt(variances), np.inf)

    def _total(self, failure: _Term, survival: _Term, log_shape: float, location: float) -> float:
        shape, total = float(np.exp(log_shape)), 0.0
        for term, (logs, counts) in ((failure, self._failures), (survival, self._survivals)):
            if logs.size:
                total += float((counts * term(shape, logs - location)).sum())
        return total
