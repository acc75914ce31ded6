"""Maximum likelihood for lifetimes, with right censoring, late entry and grouped counts.

In log time each law has a location (the log of its scale) and a shape. For any shape, the best
location is the root of one score; the best shape is then the root of the other. Bracketed roots
stay accurate on the long, flat ridges that heavy censoring makes, where a minimizer stops early.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from relopt.arrays import Array, Mask
from relopt.errors import InputError
from relopt.models.domain import non_negative, require
from relopt.models.lifetimes import (
    LIFETIMES,
    Exponential,
    Gamma,
    Lifetime,
    Lognormal,
    Weibull,
    family,
)
from relopt.models.likelihood import FAMILIES, Likelihood

_FEW_FAILURES = 5
# Limits of the searches, as logarithms; times are relative to the longest.
_LOG_SHAPES = (-16.0, 16.0)
_LOCATIONS = (-1e6, 1e6)


@dataclass(frozen=True)
class Sample:
    """`count` units were watched from age `entry` to age `time`, and then failed or still ran."""

    time: Array
    failed: Mask
    entry: Array
    count: Array

    @classmethod
    def of(
        cls, time: ArrayLike, failed: ArrayLike = True, entry: ArrayLike = 0, count: ArrayLike = 1
    ) -> "Sample":
        """Checked, sorted and with equal records merged, so the order of rows changes nothing."""
        named = {"time": time, "failed": failed, "entry": entry, "count": count}
        try:
            columns = np.broadcast_arrays(*(non_negative(v, name) for name, v in named.items()))
        except ValueError as error:
            raise (
                error
                if isinstance(error, InputError)
                else InputError("the arrays differ in length")
            ) from None
        ages, events, entries, counts = (column.ravel() for column in columns)
        require((events == 0) | (events == 1), events, "1 or 0", "failed")
        require(
            (ages > entries) | ((ages == entries) & (events == 0)),
            ages,
            "above the entry age",
            "time",
        )
        require(counts % 1 == 0, counts, "a whole number", "count")
        order = np.lexsort((entries, events, ages))
        rows = np.array([ages, events, entries])[:, order]
        first = np.flatnonzero(np.diff(rows, prepend=-1).any(axis=0))
        totals = np.add.reduceat(counts[order], first) if first.size else counts
        return cls(rows[0, first], rows[1, first] == 1, rows[2, first], totals)

    @property
    def failures(self) -> int:
        return int(self.count[self.failed].sum())

    @property
    def running(self) -> int:
        return int(self.count[~self.failed].sum())

    def resampled(self, rng: np.random.Generator) -> "Sample":
        counts = rng.multinomial(int(self.count.sum()), self.count / self.count.sum())
        return Sample(self.time, self.failed, self.entry, counts.astype(np.float64))

    def kaplan_meier(self) -> tuple[Array, Array]:
        """The failure times, and the estimated survival just after each."""
        dead = self.failed & (self.count > 0)
        times, which = np.unique(self.time[dead], return_inverse=True)

        def before(ages: Array) -> Array:
            order = np.argsort(ages)
            return np.append(0, np.cumsum(self.count[order]))[np.searchsorted(ages[order], times)]

        at_risk = before(self.entry) - before(self.time)
        return times, np.cumprod(1 - np.bincount(which, self.count[dead]) / at_risk, dtype=float)


@dataclass(frozen=True, kw_only=True)
class Fit:
    life: Lifetime
    intervals: dict[str, tuple[float, float]]
    """Wald intervals from the observed information, on the log of each positive parameter."""
    confidence: float
    log_likelihood: float
    warnings: list[str]

    @property
    def parameters(self) -> dict[str, float]:
        return {name: float(value) for name, value in self.life.parameters.items()}

    @property
    def aic(self) -> float:
        return 2 * len(self.intervals) - 2 * self.log_likelihood


def fit_lifetime(sample: Sample, distribution: str = "weibull", *, confidence: float = 0.95) -> Fit:
    require(0 < confidence < 1, confidence, "between 0 and 1", "confidence")
    likelihood, point = _maximize(sample, distribution, None)
    errors = np.array([0, sample.failures**-0.5])
    if distribution != "exponential":
        errors = likelihood.standard_errors(*point)
    reach = special.ndtri((1 + confidence) / 2) * errors
    with np.errstate(over="ignore", divide="ignore"):
        low, high = (
            _parameters(distribution, point + side * reach, likelihood.unit) for side in (-1, 1)
        )
    cautions = []
    if errors[0] > 0.5 or errors[1] > 1.2 or sample.failures < _FEW_FAILURES:
        cautions.append(
            f"the data barely fix the parameters ({sample.failures:,} failure(s) among "
            f"{sample.failures + sample.running:,} units); go by the confidence intervals"
        )
    return Fit(
        life=_law(distribution, point, likelihood),
        intervals={name: (min(low[name], high[name]), max(low[name], high[name])) for name in low},
        confidence=confidence,
        log_likelihood=likelihood.value(*point),
        warnings=cautions,
    )


def refit(sample: Sample, near: Lifetime) -> Lifetime:
    """The estimate alone, found from a law that is already close."""
    likelihood, point = _maximize(sample, near.name, near)
    return _law(near.name, point, likelihood)


def _maximize(sample: Sample, distribution: str, near: Lifetime | None) -> tuple[Likelihood, Array]:
    _check_enough(sample, family(distribution).name)
    likelihood = Likelihood(
        FAMILIES[distribution], sample.time, sample.failed, sample.entry, sample.count
    )
    location, log_shape = 0.0, 0.0
    if isinstance(near, Weibull | Gamma):
        location, log_shape = float(np.log(near.scale / likelihood.unit)), float(np.log(near.shape))
    elif isinstance(near, Lognormal):
        location, log_shape = float(near.mu - np.log(likelihood.unit)), float(np.log(near.sigma))

    def best_location(log_shape: float) -> float:
        nonlocal location
        if distribution in ("weibull", "exponential"):
            return likelihood.weibull_location(log_shape)
        location = _falling_root(
            lambda x: likelihood.location_score(log_shape, x), location, _LOCATIONS
        )
        return location

    with np.errstate(all="ignore"):
        if distribution != "exponential":
            log_shape = _falling_root(
                lambda x: likelihood.shape_score(x, best_location(x)), log_shape, _LOG_SHAPES
            )
        return likelihood, np.array([log_shape, best_location(log_shape)])


def _check_enough(sample: Sample, distribution: str) -> None:
    distinct = np.unique(sample.time[sample.failed & (sample.count > 0)])
    if not distinct.size:
        raise InputError(
            "there are no failures, so no lifetime can be fitted; it takes two or more"
        )
    if distinct.size == 1 and distribution != "exponential":
        what = "there is only one failure"
        if sample.failures > 1:
            what = f"all {sample.failures:,} failure times are equal ({distinct[0]:g})"
        raise InputError(
            f"{what}; a {distribution} fit needs at least two failures at different times "
            "(--distribution exponential needs only one)"
        )


def _no_maximum() -> InputError:
    return InputError(
        "the likelihood has no maximum within the range of numbers: these records do not fix "
        "this distribution; try another, or add failures of units that were watched from new"
    )


def _falling_root(
    score: Callable[[float], float], start: float, limits: tuple[float, float]
) -> float:
    """Where `score` passes from positive to negative, walking out from `start` to bracket it."""
    here, value, step = start, score(start), 0.1
    direction = 1 if value > 0 else -1
    while np.isfinite(value) and here not in limits and step > 1e-9:
        there = float(np.clip(here + direction * step, *limits))
        if not np.isfinite(beyond := score(there)):
            step /= 8
        elif beyond * direction <= 0:
            ends = {here: value, there: beyond}
            return float(
                optimize.brentq(
                    lambda x, ends=ends: ends[x] if x in ends else score(x),
                    here,
                    there,
                    xtol=1e-15,
                    maxiter=300,
                )
            )
        elif abs(there - here) < 1e-3:
            break
        else:
            here, value, step = there, beyond, 2 * step
    raise _no_maximum()


def _parameters(distribution: str, point: Array, unit: float) -> dict[str, Any]:
    log_shape, location = point
    shape, scale = float(np.exp(log_shape)), unit * np.exp(location)
    if distribution == Exponential.name:
        return {"rate": float(1 / scale)}
    if distribution == Lognormal.name:
        return {"mu": float(location + np.log(unit)), "sigma": shape}
    return {"shape": shape, "scale": float(scale)}


def _law(distribution: str, point: Array, likelihood: Likelihood) -> Lifetime:
    try:
        with np.errstate(over="ignore", divide="ignore"):
            return LIFETIMES[distribution](**_parameters(distribution, point, likelihood.unit))
    except InputError:
        raise _no_maximum() from None
