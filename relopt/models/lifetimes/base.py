"""What every law has, and the laws by name.

Survival and failure probabilities are both derived from the cumulative hazard, so each keeps its
relative accuracy in the tail where the other rounds to 1.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from copy import copy
from enum import IntEnum
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array
from relopt.errors import InputError, quote, unknown
from relopt.models.lifetimes.parameter import Parameter
from relopt.models.quadrature import integrate

Size = int | tuple[int, ...]
quiet = np.errstate(divide="ignore", over="ignore", invalid="ignore")

# Every law that has been defined with a name.
LIFETIMES: dict[str, type["Lifetime"]] = {}


class HazardTrend(IntEnum):
    """How a failure rate moves over the whole of life."""

    RISING = 1
    CONSTANT = 0
    FALLING = -1
    OTHER = 2
    """It turns, or the law does not say."""


class Lifetime(ABC):
    """A continuous law on the times from 0 on."""

    name: ClassVar[str]
    other_names: ClassVar[tuple[str, ...]] = ()
    inputs: ClassVar[Mapping[str, Parameter]] = {}
    parameter_names: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, *, register: bool = True) -> None:
        super().__init_subclass__()
        if "inputs" in vars(cls):
            cls.parameter_names = tuple(cls.inputs)
        elif "parameter_names" in vars(cls):
            cls.inputs = {name: Parameter() for name in cls.parameter_names}
        if register and "name" in vars(cls):
            _register(cls)

    @property
    def parameters(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in self.parameter_names}

    @abstractmethod
    def cumulative_hazard(self, time: ArrayLike) -> Array: ...

    @abstractmethod
    def hazard(self, time: ArrayLike) -> Array: ...

    @abstractmethod
    def time_at_hazard(self, cumulative_hazard: ArrayLike) -> Array:
        """The inverse of `cumulative_hazard`."""

    @abstractmethod
    def mean(self) -> Array: ...

    def restricted_mean(self, time: ArrayLike) -> Array:
        """The mean of the life cut off at `time`: the integral of the survival up to then."""
        shape = np.broadcast_shapes(self.batch_shape, np.shape(time))
        law = self.rearranged(lambda value: np.broadcast_to(value, shape).reshape(-1, 1))
        ends = np.broadcast_to(np.asarray(time, dtype=np.float64), shape).reshape(-1, 1)

        def survival(rows: Any, times: Array) -> Array:
            return law.rearranged(lambda value: value[rows]).survival(times)[None]

        falls = law.time_at_hazard(np.array([0, 1e-4, 1, 40, 700])) + np.zeros_like(ends)
        breaks = np.fmin(np.hstack([np.zeros_like(ends), falls, ends]), ends)
        return integrate(survival, breaks, tolerance=1e-11).reshape(shape)

    def final_hazard(self) -> Array:
        """The failure rate's limit at great age, judged here from the far tail."""
        far, farther = (self.hazard(self.time_at_hazard(total)) for total in (300.0, 600.0))
        return np.where(farther < 0.99 * far, 0.0, np.where(farther <= 1.01 * far, farther, np.inf))

    def hazard_trend(self) -> Array:
        """A `HazardTrend` for each law of the batch. `OTHER` is always safe to give."""
        return np.full(self.batch_shape, HazardTrend.OTHER)

    def constant_rate(self) -> Array | None:
        """The failure rate, if this kind of law has no memory whatever its parameters."""
        return None

    def kinks(self) -> list[Array]:
        """The times at which the density jumps or bends, such as the ends of a bounded life."""
        return []

    @quiet
    def search_limit(self) -> Array:
        """The greatest age up to which a search can rely on the hazard and its integral."""
        return np.fmin(1e9 * self.time_at_hazard(50.0), self.time_at_hazard(np.inf))

    def sample(self, rng: np.random.Generator, size: Size) -> Array:
        """Random times. The parameters must broadcast to `size`."""
        return self.time_at_hazard(-np.log1p(-rng.random(size)))

    def survival(self, time: ArrayLike) -> Array:
        return np.exp(-self.cumulative_hazard(time))

    def failure_probability(self, time: ArrayLike) -> Array:
        return -np.expm1(-self.cumulative_hazard(time))

    @quiet
    def density(self, time: ArrayLike) -> Array:
        survival = self.survival(time)
        return np.where(survival > 0, self.hazard(time) * survival, 0.0)

    @property
    def batch_shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(value.shape for value in self.parameters.values()))

    def rearranged(self, arrange: Callable[[Array], Array]) -> Self:
        """The same law with each parameter array indexed or reshaped by `arrange`."""
        law = copy(self)
        for name, value in self.parameters.items():
            setattr(law, name, arrange(value) if value.ndim else value)
        return law

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value}" for name, value in self.parameters.items())
        return f"{type(self).__name__}({arguments})"


def trend_by_shape(shape: Array, batch_shape: tuple[int, ...]) -> Array:
    """The trend of a failure rate that rises for a shape above 1 and falls for one below."""
    return np.broadcast_to(np.sign(shape - 1).astype(int), batch_shape)


def family(distribution: str) -> type[Lifetime]:
    """The law of this name.

    Parameters
    ----------
    distribution
        A law's `name`, or one of its `other_names`.

    Returns
    -------
    type
        The subclass of `Lifetime`.

    Raises
    ------
    InputError
        If no law has the name.

    Examples
    --------
    >>> family("weibull").parameter_names
    ('shape', 'scale')
    """
    if distribution in LIFETIMES:
        return LIFETIMES[distribution]
    for law in LIFETIMES.values():
        if distribution in law.other_names:
            return law
    raise unknown("distribution", str(distribution), LIFETIMES)


def _register(law: type[Lifetime]) -> None:
    """A user's law replaces an earlier one of its name, as when a notebook's cell is run again."""
    built_in = [known for known in LIFETIMES.values() if _is_built_in(known)]
    taken = {"fixed", *(name for known in built_in for name in (known.name, *known.other_names))}
    if law.name in taken and not _is_built_in(law):
        raise InputError(
            f"{quote(law.name)} is a built-in distribution; give {law.__name__} another name"
        )
    LIFETIMES[law.name] = law


def _is_built_in(law: type[Lifetime]) -> bool:
    return law.__module__.startswith("relopt.models.lifetimes.")
