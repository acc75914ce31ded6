"""Degradation as a gamma process: its fit, three checks of that fit, and the remaining life.

Wear over a time t is Gamma(shape a t, scale b), independently of all earlier wear. See J. M. van
Noortwijk (2009), "A survey of the application of gamma processes in maintenance", Reliability
Engineering and System Safety 94.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relopt.arrays import Array, Indices
from relopt.errors import InputError
from relopt.models.degradation.cycle import mean_passage_time

SIGNIFICANCE = 0.005
"""Of each check, so that about one sound fit in seventy is given up for a richer model."""
_LEAST_SCATTER = 1e-12
# The range in which `check_pace` looks for c.
_POWERS = 0.1, 10.0


class Steps(NamedTuple):
    """The increments between a unit's readings: the two ages, and the wear.

    Each unit's are together, in the order of time. The functions here need wear above 0.
    """

    unit: Indices
    start: Array
    end: Array
    wear: Array


class Departure(NamedTuple):
    """A richer model's estimate, and the p-value of its gain over the plain model."""

    estimate: float
    p_value: float

    @property
    def significant(self) -> bool:
        return self.p_value < SIGNIFICANCE


@dataclass(frozen=True)
class GammaProcess:
    """Wear that only grows, by independent steps, at a steady mean rate.

    Parameters
    ----------
    shape_rate, scale
        Wear over a time t is gamma with shape `shape_rate * t` and this scale.

    Examples
    --------
    >>> from relopt.models.degradation.gamma_process import GammaProcess
    >>> float(GammaProcess(0.02875, 0.0708).life_quantile(0.5, margin=3.12).round())
    1544.0
    """

    shape_rate: float
    scale: float

    @property
    def mean_rate(self) -> float:
        """The mean wear in a unit of time."""
        return self.shape_rate * self.scale

    def failure_probability(self, time: ArrayLike, margin: ArrayLike) -> Array:
        """The probability that wear uses up `margin` within `time`; 1 if there is no margin."""
        left = np.maximum(margin, 0) / self.scale
        probability = special.gammaincc(self.shape_rate * np.asarray(time), left)
        return np.where(left > 0, probability, 1.0)

    def wear_quantile(self, probability: float, time: ArrayLike) -> Array:
        """Return the wear over `time` that is not exceeded with this probability."""
        shape = self.shape_rate * np.asarray(time)
        return np.where(shape > 0, self.scale * special.gammaincinv(shape, probability), 0.0)

    def life_quantile(self, probability: float, margin: ArrayLike) -> Array:
        """Return the time within which wear uses up `margin` with this probability."""
        left = np.maximum(margin, 0) / self.scale
        shape = special.gdtrib(1.0, 1 - probability, left)
        return np.where(left > 0, shape / self.shape_rate, 0.0)

    def mean_life(self, margin: ArrayLike) -> Array:
        """The mean time to use up `margin`. It exceeds margin / mean_rate, as wear overshoots."""
        left = np.maximum(margin, 0) / self.scale
        return np.where(left > 0, mean_passage_time(left) / self.shape_rate, 0.0)


def fit_gamma_process(steps: Steps) -> tuple[GammaProcess, float]:
    """Return the process of greatest likelihood, and its log-likelihood.

    With the mean rate m = sum(dx) / sum(dt), the shape rate a is the one root of
    sum(dt (ln(a dx / m) - digamma(a dt))) = 0, and the scale is m / a.

    Raises
    ------
    InputError
        If there are too few steps, or they have no scatter.
    """
    if len(steps.wear) < 2:
        raise InputError(
            "a fit needs at least two steps from one reading of a unit to its next, "
            f"but there are {len(steps.wear)}"
        )
    spans = steps.end - steps.start
    rate = float(steps.wear.sum() / spans.sum())
    shape_rate, log_likelihood = _best_shape(spans, steps.wear, rate)
    if math.isinf(shape_rate):
        raise InputError(
            f"every step wears at the same rate, {rate:.6g}, so there is no scatter to fit"
        )
    return GammaProcess(shape_rate, rate / shape_rate), log_likelihood


def check_pace(steps: Steps) -> Departure | None:
    """Test the shape a t against a t^c, and estimate c. None if there are too few steps."""
    from scipy.optimize import minimize_scalar

    # If all steps span the same two ages, nothing shows how the pace changes.
    one_span = np.ptp(steps.start) == 0 and np.ptp(steps.end) == 0
    if len(steps.wear) < 5 or one_span:
        return None

    def loss(log_power: float) -> float:
        spans = _spans(steps, math.exp(log_power))
        return -min(_best_shape(spans, steps.wear, steps.wear.sum() / spans.sum())[1], 1e100)

    best = minimize_scalar(loss, bounds=tuple(np.log(_POWERS)), method="bounded")
    gain = loss(0.0) - best.fun
    return Departure(math.exp(best.x), _p_value(gain, len(steps.wear), added=1))


def check_units(steps: Steps, power: float = 1.0) -> Departure | None:
    """Test one rate against a rate for each unit, with the shape a t^power.

    The estimate is the fastest unit's rate over the slowest's. None if there are too few steps.
    """
    _, unit = np.unique(steps.unit, return_inverse=True)
    count = int(unit.max()) + 1
    if count < 2 or len(unit) < count + 3:
        return None
    spans = _spans(steps, power)
    rates = np.bincount(unit, steps.wear) / np.bincount(unit, spans)
    apart = _best_shape(spans, steps.wear, rates[unit])[1]
    together = _best_shape(spans, steps.wear, steps.wear.sum() / spans.sum())[1]
    if math.isinf(together):
        return None
    p_value = _p_value(apart - together, len(unit), added=count - 1)
    return Departure(float(rates.max() / rates.min()), p_value)


def check_noise(steps: Steps, power: float = 1.0) -> Departure | None:
    """Test for measurement error, which lengthens one step by what it takes from the next.

    The estimate is the correlation of successive steps about each unit's own rate: 0 with no error,
    and -1/2 with nothing else. None if there are too few steps.
    """
    _, unit, counts = np.unique(steps.unit, return_inverse=True, return_counts=True)
    spans = _spans(steps, power)
    rates = np.bincount(unit, steps.wear) / np.bincount(unit, spans)
    residuals = (steps.wear / rates[unit] - spans) / np.sqrt(spans)
    follows, squares = unit[1:] == unit[:-1], float(residuals @ residuals)
    pairs = int(np.maximum(counts - 2, 0).sum())
    if pairs < 5 or squares <= _LEAST_SCATTER * spans.sum():
        return None
    # Residuals about a unit's own rate sum to 0, which by itself correlates them by -1 / count.
    bias = float(residuals**2 @ (1 / counts[unit]))
    correlation = (float((residuals[1:] * residuals[:-1]) @ follows) + bias) / squares
    return Departure(correlation, float(special.ndtr(correlation * len(unit) / math.sqrt(pairs))))


def _spans(steps: Steps, power: float) -> Array:
    """Return each step's length on the time scale t ** power."""
    last = steps.end.max()
    return np.asarray((steps.end / last) ** power - (steps.start / last) ** power)


def _best_shape(spans: Array, wear: Array, rate: Array | float) -> tuple[float, float]:
    """The shape rate and the log-likelihood at these mean rates; infinite with no scatter."""
    from scipy.optimize import brentq

    scatter = -float(spans @ np.log(wear / (rate * spans)))
    if scatter <= _LEAST_SCATTER * spans.sum():
        return math.inf, math.inf

    def score(shape_rate: float) -> float:
        shapes = shape_rate * spans
        return float(spans @ (np.log(shapes) - special.digamma(shapes))) - scatter

    # ln z - digamma(z) lies between 1 / 2z and 1 / z.
    guess = len(spans) / scatter
    shape_rate = brentq(score, 0.4 * guess, 1.1 * guess, xtol=1e-15 * guess)
    shapes, scaled = shape_rate * spans, wear * shape_rate / rate
    terms = shapes * np.log(scaled) - scaled - special.gammaln(shapes) - np.log(wear)
    return shape_rate, float(terms.sum())


def _p_value(gain: float, count: int, *, added: int) -> float:
    """Return the p-value of a gain in log-likelihood, by an F test, exact for normal steps.

    The usual chi-square would fire too often on short records of many units.
    """
    freedom = count - added - 2
    ratio = math.expm1(min(2 * max(gain, 0) / count, 700)) * freedom / added
    return float(special.fdtrc(added, freedom, ratio))
