"""The inverse Gaussian distribution.

With r = sqrt(shape / 2t), a = r (t / mean - 1) and b = r (t / mean + 1), and with erfcx(z) for
exp(z²) erfc(z), everything is a sum or a difference that cannot overflow:

    F(t) = exp(-a²) (erfcx(-a) + erfcx(b)) / 2,    R(t) = exp(-a²) (erfcx(a) - erfcx(b)) / 2.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from typing import ClassVar, Self

import numpy as np
from numpy.polynomial import legendre, polynomial
from numpy.typing import ArrayLike
from scipy import special

from relopt.arrays import Array
from relopt.models.domain import positive
from relopt.models.lifetimes.base import Lifetime, Parameter, Size, quiet, survivors_time
from relopt.models.lifetimes.probability_plot import Paper
from relopt.models.likelihood.sample import Sample

_NODES, _WEIGHTS = legendre.leggauss(4)
# From this z on, the slope of erfcx is its asymptotic series, in powers of 1 / 2z².
_FAR = 10.0
_SLOPE_SERIES = np.append(0, -np.cumprod(1.0 - 2 * np.arange(1, 14)))
_MOST_NEWTON_STEPS = 40


class InverseGaussian(Lifetime):
    """The time at which a drifting Brownian motion first reaches a level; also called Wald's.

    Its failure rate rises, and then falls towards shape / (2 mean ** 2).

    Parameters
    ----------
    mean
        The mean time.
    shape
        A time too, often written λ: the variance is mean ** 3 / shape. Both are above 0, and may
        be arrays.

    Raises
    ------
    InputError
        If a parameter is outside its range.

    Examples
    --------
    >>> from relopt import InverseGaussian
    >>> round(float(InverseGaussian(mean=4, shape=6).survival(4)), 4)
    0.3563
    """

    name = "inverse-gaussian"
    title = "Inverse Gaussian"
    other_names = ("inverse_gaussian", "inversegaussian")
    only_when_named = True
    inputs: ClassVar = {
        "mean": Parameter("The mean time.", is_time=True),
        "shape": Parameter("The mean cubed, over the variance.", ("lambda", "λ"), is_time=True),
    }
    # It changes with the unit of time, so it is no pure shape.
    shape_name = None

    def __init__(self, *, mean: ArrayLike, shape: ArrayLike) -> None:
        # `mean` is a method of every distribution, so this parameter is kept under another name.
        self._mean, self.shape = positive(mean, "mean"), positive(shape, "shape")

    @property
    def parameters(self) -> dict[str, Array]:
        return {"mean": self._mean, "shape": self.shape}

    def rearranged(self, arrange: Callable[[Array], Array]) -> Self:
        other = copy(self)
        other._mean, other.shape = (arrange(v) if v.ndim else v for v in (self._mean, self.shape))
        return other

    @quiet
    def cumulative_hazard(self, time: ArrayLike) -> Array:
        return self._hazards(time)[0]

    @quiet
    def hazard(self, time: ArrayLike) -> Array:
        return self._hazards(time)[1]

    @quiet
    def time_at_hazard(self, cumulative_hazard: ArrayLike) -> Array:
        total = np.asarray(cumulative_hazard, dtype=np.float64)
        # F is at least the normal distribution's at a √2, which bounds the time from above.
        half = -special.ndtri_exp(-total) * np.sqrt(self._mean / self.shape) / 2
        time = np.asarray(self._mean * np.exp(2 * np.arcsinh(half)))
        going = np.isfinite(time) & (time > 0)
        for _ in range(_MOST_NEWTON_STEPS):
            # Newton's method in the logs of both, with steps kept short where the curve is flat.
            reached, rate = self._hazards(time)
            step = np.clip(np.log(total / reached) * reached / (rate * time), -1, 1)
            time = np.where(going, time * np.exp(step), time)
            going &= ~(np.abs(step) < 1e-9)
            if not going.any():
                return time
        return np.where(going, super().time_at_hazard(total), time)

    def mean(self) -> Array:
        return self._mean * np.ones(self.batch_shape)

    def restricted_mean(self, time: ArrayLike) -> Array:
        return self.closed_partial_mean(time) + survivors_time(time, self.survival(time))

    @quiet
    def closed_partial_mean(self, time: ArrayLike) -> Array:
        drift, level = self._arguments(time)
        a = drift - level
        early = np.exp(-a * a) * _erfcx_fall(-a, 2 * drift)
        late = special.erfc(-a) - np.exp(-a * a) * special.erfcx(drift + level)
        return np.asarray(self._mean * np.select([np.isinf(level), a < 0], [0.0, early], late) / 2)

    def final_hazard(self) -> Array:
        return np.asarray(self.shape / self._mean / self._mean / 2)

    def sample(self, rng: np.random.Generator, size: Size) -> Array:
        return rng.wald(self._mean, self.shape, size)

    def paper(self) -> Paper:
        """Return lognormal paper, on which it is nearly straight."""
        return Paper("lognormal", special.ndtri, special.ndtr)

    @classmethod
    def start_values(cls, sample: Sample) -> Mapping[str, Sequence[float]]:
        typical = float(np.average(sample.time, weights=sample.count))
        return {
            "mean": [typical * factor for factor in (1, 3, 10)],
            "shape": [typical * 10.0**power for power in range(-2, 4)],
        }

    def _arguments(self, time: ArrayLike) -> tuple[Array, Array]:
        """Return r t / mean and r, whose difference is a and whose sum is b."""
        root, half = np.sqrt(time), np.sqrt(self.shape / 2)
        drift, level = np.broadcast_arrays(half * root / self._mean, half / root)
        return drift, level

    def _hazards(self, time: ArrayLike) -> tuple[Array, Array]:
        """Return the cumulative hazard and the hazard."""
        drift, level = self._arguments(time)
        a, bell = drift - level, np.exp(-np.square(drift - level))
        failed = (special.erfc(-a) + bell * special.erfcx(drift + level)) / 2
        scaled_survival = _erfcx_fall(a, 2 * level) / 2
        scaled_density = level / np.multiply(math.sqrt(math.pi), time)
        # np.select would take most of a fit's time.
        is_early = failed < 0.5
        total = np.where(is_early, -np.log1p(-failed), a * a - np.log(scaled_survival))
        rate = np.where(
            is_early, bell * scaled_density / (1 - failed), scaled_density / scaled_survival
        )
        at_start, at_end = (bell == 0) & (a < 0), np.isinf(time) & (a > 0)
        return (
            np.where(at_start, 0.0, np.where(at_end, np.inf, total)),
            np.where(at_start, 0.0, np.where(at_end, self.final_hazard(), rate)),
        )


def _erfcx_fall(start: Array, width: Array) -> Array:
    """Return erfcx(start) - erfcx(start + width), by its slope where the two nearly cancel."""
    fall = np.asarray(special.erfcx(start) - special.erfcx(start + width))
    if (is_narrow := (width < 0.02 * np.maximum(start, 1)) & (start > -1)).any():
        half = np.asarray(width)[is_narrow][:, None] / 2
        z = np.asarray(start)[is_narrow][:, None] + half * (_NODES + 1)
        near = 1 - math.sqrt(math.pi) * z * special.erfcx(z)
        slopes = np.where(z < _FAR, near, polynomial.polyval(0.5 / z / z, _SLOPE_SERIES))
        fall[is_narrow] = (slopes * half * _WEIGHTS).sum(axis=1) * 2 / math.sqrt(math.pi)
    return fall
