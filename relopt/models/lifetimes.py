"""Laws of a time to failure or to repair. Parameters and times broadcast.

Survival and failure probabilities are both derived from the cumulative hazard, so each keeps its
relative accuracy in the tail where the other rounds to 1.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relopt.arrays import Array
from relopt.errors import InputError, unknown
from relopt.models.domain import finite, positive
from relopt.models.quadrature import integrate

_quiet = np.errstate(divide="ignore", over="ignore", invalid="ignore")


class Lifetime(ABC):
    """A continuous law on the times from 0 on."""

    name: ClassVar[str]
    parameter_names: ClassVar[tuple[str, ...]]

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

    def survival(self, time: ArrayLike) -> Array:
        return np.exp(-self.cumulative_hazard(time))

    def failure_probability(self, time: ArrayLike) -> Array:
        return -np.expm1(-self.cumulative_hazard(time))

    @_quiet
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


class Exponential(Lifetime):
    name = "exponential"
    parameter_names = ("rate",)

    def __init__(self, *, rate: ArrayLike) -> None:
        self.rate = positive(rate, "rate")

    def cumulative_hazard(self, time: ArrayLike) -> Array:
        return np.multiply(self.rate, time)

    def hazard(self, time: ArrayLike) -> Array:
        return self.rate * np.ones(np.shape(time))

    def time_at_hazard(self, cumulative_hazard: ArrayLike) -> Array:
        return np.divide(cumulative_hazard, self.rate)

    def mean(self) -> Array:
        return 1 / self.rate

    def restricted_mean(self, time: ArrayLike) -> Array:
        return self.failure_probability(time) / self.rate


class Weibull(Lifetime):
    name = "weibull"
    parameter_names = ("shape", "scale")

    def __init__(self, *, shape: ArrayLike, scale: ArrayLike) -> None:
        self.shape = positive(shape, "shape")
        self.scale = positive(scale, "scale")

    @_quiet
    def cumulative_hazard(self, time: ArrayLike) -> Array:
        return np.float_power(np.divide(time, self.scale), self.shape)

    @_quiet
    def hazard(self, time: ArrayLike) -> Array:
        return self.shape / self.scale * np.float_power(np.divide(time, self.scale), self.shape - 1)

    @_quiet
    def time_at_hazard(self, cumulative_hazard: ArrayLike) -> Array:
        return self.scale * np.float_power(cumulative_hazard, 1 / self.shape)

    def mean(self) -> Array:
        return np.asarray(self.scale * special.gamma(1 + 1 / self.shape))

    def restricted_mean(self, time: ArrayLike) -> Array:
        total = self.cumulative_hazard(time)
        ended = self.mean() * special.gammainc(1 + 1 / self.shape, total)
        return np.asarray(ended + np.multiply(time, np.exp(-total)))

    def final_hazard(self) -> Array:
        return np.where(self.shape > 1, np.inf, (self.shape == 1) / self.scale)


class Gamma(Lifetime):
    name = "gamma"
    parameter_names = ("shape", "scale")

    def __init__(self, *, shape: ArrayLike, scale: ArrayLike) -> None:
        self.shape = positive(shape, "shape")
        self.scale = positive(scale, "scale")

    @_quiet
    def cumulative_hazard(self, time: ArrayLike) -> Array:
        shape, x = np.broadcast_arrays(self.shape, np.divide(time, self.scale))
        upper = special.gammaincc(shape, x)
        total = np.where(upper > 0.5, -np.log1p(-special.gammainc(shape, x)), -np.log(upper))
        far = (upper < 1e-250) & np.isfinite(x)
        if far.any():
            shape, x = shape[far], x[far]
            total[far] = np.log(_gamma_tail_hazard(shape, x)) - _gamma_log_density(shape, x)
        return np.asarray(total)

    @_quiet
    def hazard(self, time: ArrayLike) -> Array:
        shape, x = np.broadcast_arrays(self.shape, np.divide(time, self.scale))
        upper = special.gammaincc(shape, x)
        rate = np.asarray(np.exp(_gamma_log_density(shape, x)) / upper)
        far = upper < 1e-250
        if far.any():
            rate[far] = np.where(np.isinf(x[far]), 1, _gamma_tail_hazard(shape[far], x[far]))
        return np.asarray(rate / self.scale)

    @_quiet
    def time_at_hazard(self, cumulative_hazard: ArrayLike) -> Array:
        total = np.asarray(cumulative_hazard, dtype=np.float64)
        early = special.gammaincinv(self.shape, -np.expm1(-total))
        late = special.gammainccinv(self.shape, np.exp(-total))
        return np.asarray(self.scale * np.where(total < 0.5, early, late))

    def mean(self) -> Array:
        return self.shape * self.scale

    def restricted_mean(self, time: ArrayLike) -> Array:
        x = np.divide(time, self.scale)
        ended = self.shape * special.gammainc(self.shape + 1, x)
        return np.asarray(self.scale * (ended + x * special.gammaincc(self.shape, x)))

    def final_hazard(self) -> Array:
        return 1 / self.scale


def _gamma_log_density(shape: Array, x: Array) -> Array:
    return np.asarray(special.xlogy(shape - 1, x) - x - special.gammaln(shape))


def _gamma_tail_hazard(shape: Array, x: Array) -> Array:
    """Legendre's continued fraction, for the tail where the survival underflows."""
    tail = np.zeros_like(x)
    for term in range(40, 0, -1):
        tail = term * (term - shape) / (x + 2 * term + 1 - shape - tail)
    return (x + 1 - shape - tail) / x


class Lognormal(Lifetime):
    """The logarithm of the time is normal, with mean `mu` and standard deviation `sigma`."""

    name = "lognormal"
    parameter_names = ("mu", "sigma")

    def __init__(self, *, mu: ArrayLike, sigma: ArrayLike) -> None:
        self.mu = finite(mu, "mu")
        self.sigma = positive(sigma, "sigma")

    @_quiet
    def cumulative_hazard(self, time: ArrayLike) -> Array:
        return np.asarray(-special.log_ndtr((self.mu - np.log(time)) / self.sigma))

    @_quiet
    def hazard(self, time: ArrayLike) -> Array:
        z = (np.log(time) - self.mu) / self.sigma
        rate = np.sqrt(2 / np.pi) / (special.erfcx(z / np.sqrt(2)) * self.sigma * time)
        return np.where(np.isinf(z), 0.0, rate)

    @_quiet
    def time_at_hazard(self, cumulative_hazard: ArrayLike) -> Array:
        z = special.ndtri_exp(np.negative(cumulative_hazard))
        return np.asarray(np.exp(self.mu - self.sigma * z))

    @_quiet
    def mean(self) -> Array:
        return np.exp(self.mu + self.sigma * self.sigma / 2)

    @_quiet
    def restricted_mean(self, time: ArrayLike) -> Array:
        z = (np.log(time) - self.mu) / self.sigma
        return np.asarray(self.mean() * special.ndtr(z - self.sigma) + time * special.ndtr(-z))

    def final_hazard(self) -> Array:
        return np.zeros(self.batch_shape)


class ScipyLifetime(Lifetime):
    """A frozen continuous `scipy.stats` distribution."""

    name = "scipy"
    parameter_names = ()

    def __init__(self, frozen: Any) -> None:
        if not np.all(frozen.support()[0] >= 0):
            raise InputError("a lifetime needs valid parameters and no chance of a negative time")
        self.frozen = frozen

    @property
    def batch_shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*map(np.shape, [*self.frozen.args, *self.frozen.kwds.values()]))

    def rearranged(self, arrange: Callable[[Array], Array]) -> Self:
        def arranged(value: Any) -> Any:
            return arrange(np.asarray(value)) if np.ndim(value) else value

        law = copy(self)
        if self.batch_shape:
            keywords = {key: arranged(value) for key, value in self.frozen.kwds.items()}
            law.frozen = self.frozen.dist(*map(arranged, self.frozen.args), **keywords)
        return law

    @_quiet
    def cumulative_hazard(self, time: ArrayLike) -> Array:
        failed = self.frozen.cdf(time)
        return np.asarray(np.where(failed < 0.5, -np.log1p(-failed), -self.frozen.logsf(time)))

    @_quiet
    def hazard(self, time: ArrayLike) -> Array:
        return np.asarray(np.exp(self.frozen.logpdf(time) - self.frozen.logsf(time)))

    def time_at_hazard(self, cumulative_hazard: ArrayLike) -> Array:
        total = np.asarray(cumulative_hazard, dtype=np.float64)
        early, late = self.frozen.ppf(-np.expm1(-total)), self.frozen.isf(np.exp(-total))
        return np.asarray(np.where(total < 0.5, early, late))

    def mean(self) -> Array:
        return np.asarray(self.frozen.mean())


class Fixed:
    """A time known in advance. It can drive a clock; having no hazard, it is not a Lifetime."""

    name = "fixed"
    parameter_names = ("time",)

    def __init__(self, *, time: ArrayLike) -> None:
        self.time = positive(time, "time")

    def mean(self) -> Array:
        return self.time


LIFETIMES: dict[str, type[Lifetime]] = {
    law.name: law for law in (Weibull, Lognormal, Gamma, Exponential)
}


def family(distribution: str) -> type[Lifetime]:
    if distribution not in LIFETIMES:
        raise unknown("distribution", distribution, LIFETIMES)
    return LIFETIMES[distribution]


def as_lifetime(law: object) -> Lifetime:
    """Accept one of relopt's lifetimes or a frozen continuous `scipy.stats` distribution."""
    if isinstance(law, Lifetime):
        return law
    if hasattr(law, "dist") and hasattr(law, "logpdf"):
        return ScipyLifetime(law)
    raise InputError(
        "expected a lifetime such as Weibull(shape=2, scale=100), or a frozen continuous "
        f"scipy.stats distribution, but got {type(law).__name__}"
    )
