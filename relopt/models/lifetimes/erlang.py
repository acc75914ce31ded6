"""The Erlang distribution, and its likelihood, whose shape is a whole number."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array
from relopt.models.domain import positive, require
from relopt.models.lifetimes.base import Parameter
from relopt.models.lifetimes.gamma import Gamma
from relopt.models.lifetimes.log_time import LogTimeLikelihood
from relopt.models.likelihood.base import Intervals, Likelihood
from relopt.models.likelihood.sample import Sample


class Erlang(Gamma):
    """The time to pass a whole number of exponential stages.

    Parameters
    ----------
    shape
        The number of stages, 1 or more.
    rate
        The rate of each stage, so that the mean is `shape` / `rate`. Both may be arrays.

    Raises
    ------
    InputError
        If a parameter is outside its range.

    Examples
    --------
    >>> from relopt import Erlang
    >>> float(Erlang(shape=3, rate=0.5).mean())
    6.0
    """

    name = "erlang"
    only_when_named = True
    inputs: ClassVar = {
        "shape": Parameter("The number of stages.", aliases=("stages", "shape parameter")),
        "rate": Parameter("The rate of each stage.", aliases=("lambda", "λ")),
    }
    reciprocals: ClassVar = {}
    location_name = "rate"

    def __init__(self, *, shape: ArrayLike, rate: ArrayLike) -> None:
        given = positive(shape, "shape")
        self.shape, self.rate = np.asarray(np.round(given)), positive(rate, "rate")
        # Allows for rounding, as in a fit's exp(log(3)).
        is_whole = np.abs(given - self.shape) <= 1e-12 * given
        require(is_whole, given, "a whole number (the gamma distribution takes any)", "shape")

    @property
    def scale(self) -> Array:  # type: ignore[override]
        """The mean time of one stage."""
        return 1 / self.rate

    @classmethod
    def likelihood(cls, sample: Sample) -> Likelihood:
        return _WholeShapeLikelihood(cls, sample)

    @classmethod
    def likelihood_given(cls, sample: Sample, known: Mapping[str, float]) -> Likelihood:
        if "shape" in known:
            cls(shape=known["shape"], rate=1)  # refuses a fraction
        return super().likelihood_given(sample, known)

    @classmethod
    def relaxed(cls) -> type[Gamma]:
        return Gamma

    @staticmethod
    def stretching(factor: float) -> float:
        return 1 / factor

    @staticmethod
    def parameters_at(shape: float, location: float) -> dict[str, float]:
        return {"shape": shape, "rate": float(np.exp(-location))}

    @staticmethod
    def shape_and_location(parameters: Mapping[str, float]) -> tuple[float, float]:
        return parameters["shape"], float(-np.log(parameters["rate"]))


class _WholeShapeLikelihood(LogTimeLikelihood):
    """The gamma's likelihood, whose maximum is the better of the whole shapes beside its peak.

    Bounds let the shape take any value from 1 on, so they allow for its being estimated.
    """

    def value(self, point: Array) -> float:
        return super().value(point) if point[0] >= 0 else -np.inf

    def uncertainty(self, best: Array, confidence: float) -> tuple[Intervals, bool]:
        intervals, poorly_determined = super().uncertainty(best, confidence)
        low, high = intervals["shape"]
        return intervals | {"shape": (max(low, 1.0), high)}, poorly_determined

    def maximum(self, near: Mapping[str, float] | None = None) -> Array:
        log_shape, location = LogTimeLikelihood(self._family, self._sample).maximum(near)
        below = math.floor(math.exp(log_shape))
        logs = np.log([max(below, 1), below + 1])
        return max((np.array([x, self.best_location(x, location)]) for x in logs), key=self.value)
