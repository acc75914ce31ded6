"""Any distribution with its times multiplied by a factor: the accelerated failure time model."""

from collections.abc import Callable, Hashable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array
from relopt.models.lifetimes.base import Lifetime


class Scaled(Lifetime, register=False):
    """The time of `life`, times `factor`. Either may be a batch."""

    name = "scaled"

    def __init__(self, life: Lifetime, factor: Array) -> None:
        self.life, self.factor = life, factor

    @property
    def parameters(self) -> dict[str, Array]:
        return self.life.parameters | {"time factor": self.factor}

    def rearranged(self, arrange: Callable[[Array], Array]) -> Self:
        factor = arrange(self.factor) if self.factor.ndim else self.factor
        return type(self)(self.life.rearranged(arrange), factor)

    def cache_key(self) -> Hashable:
        return self.life.cache_key(), float(self.factor)

    def cumulative_hazard(self, time: ArrayLike) -> Array:
        return self.life.cumulative_hazard(np.divide(time, self.factor))

    def hazard(self, time: ArrayLike) -> Array:
        return self.life.hazard(np.divide(time, self.factor)) / self.factor

    def time_at_hazard(self, cumulative_hazard: ArrayLike) -> Array:
        return self.life.time_at_hazard(cumulative_hazard) * self.factor

    def mean(self) -> Array:
        return self.life.mean() * self.factor

    def kinks(self) -> list[Array]:
        return [kink * self.factor for kink in self.life.kinks()]

    def constant_rate(self) -> Array | None:
        rate = self.life.constant_rate()
        return None if rate is None else rate / self.factor
