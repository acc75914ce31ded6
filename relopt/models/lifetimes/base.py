"""The base class of lifetime distributions, their parameters, and the registry by name.

Survival and failure probabilities are both derived from the cumulative hazard, so each keeps its
relative accuracy in the tail where the other rounds to 1.
"""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array, Indices
from relopt.errors import InputError, quote, unknown
from relopt.models.domain import finite, positive
from relopt.models.lifetimes.probability_plot import WEIBULL_PAPER, Paper
from relopt.models.likelihood.base import Likelihood
from relopt.models.likelihood.numerical import NumericalLikelihood
from relopt.models.likelihood.sample import Sample
from relopt.models.numerics.quadrature import integrate
from relopt.models.tracing.recording import asarray

Size = int | tuple[int, ...]
quiet = np.errstate(divide="ignore", over="ignore", invalid="ignore")

# Cumulative hazards between which a survival curve is integrated, be its tail light or heavy.
_FALLS = np.array([0, 1e-12, 1e-8, 1e-4, 1, 8, 20, 40, 80, 140, 200, 300, 400, 500, 600, 700])
# What a built-in distribution knows in closed form, and a subclass with another hazard cannot
# inherit.
_CLOSED_FORMS = (
    *("cumulative_hazard", "hazard", "time_at_hazard", "mean", "restricted_mean", "final_hazard"),
    *("hazard_trend", "constant_rate", "kinks", "search_limit", "sample", "likelihood"),
    *("likelihood_given", "paper", "closed_partial_mean", "weibull_parameters", "reciprocals"),
)

# Keys of a distribution in a problem file.
_RESERVED = ("name", "distribution", "records")

# Every distribution that has been defined with a name.
LIFETIMES: dict[str, type["Lifetime"]] = {}


@dataclass(frozen=True)
class Parameter:
    """One parameter of a distribution. Flags, keys and column names are made from it.

    Parameters
    ----------
    description
        A sentence for help texts.
    aliases
        The other headers that mean it in a table of assets, in lower case.
    positive
        Whether it must be above 0. If not, it may be any finite number.
    is_time
        Whether it is in the unit of the lifetime.

    Examples
    --------
    >>> Parameter("The median life.", aliases=("b50",), is_time=True).positive
    True
    """

    description: str = ""
    aliases: tuple[str, ...] = ()
    positive: bool = True
    is_time: bool = False


SHAPE = Parameter(
    "How the failure rate changes with age.",
    aliases=("beta", "β", "weibull shape", "shape parameter"),
)
SCALE = Parameter(
    "The time that sets the length of life.",
    aliases=("eta", "η", "weibull scale", "scale parameter", "characteristic life"),
    is_time=True,
)


class HazardTrend(IntEnum):
    """How a failure rate moves over the whole of life."""

    RISING = 1
    CONSTANT = 0
    FALLING = -1
    OTHER = 2
    """It turns, or the distribution does not say."""


class Lifetime(ABC):
    """A continuous distribution on the times from 0 on. Subclass it to add your own.

    The least that a subclass needs is `name`, `parameter_names` (or `inputs`),
    `cumulative_hazard` and `hazard`. It then works wherever a built-in distribution does, under its
    name. The rest is found numerically; override `time_at_hazard`, `mean` and `restricted_mean` for
    speed, and `kinks` if the density jumps. Write the formulas with NumPy, since times and
    parameters come as arrays. Defining a name again replaces the earlier distribution, and `class
    Mine(Lifetime, register=False)` leaves a distribution out of the lists.

    Parameters
    ----------
    **parameters
        A number or an array for each of `parameter_names`. Each becomes an attribute.

    Attributes
    ----------
    name, other_names
        What problem files and `distribution` call the distribution.
    title
        What summaries call it. By default the name, with a capital.
    parameter_names
        Its parameters, all of them above 0.
    inputs
        In place of `parameter_names`: a `Parameter` for each name, which can say more.
    comparable_by_aic
        False for a distribution whose parameters bound its range. Rankings by Akaike's information
        criterion (AIC) leave it out.
    only_when_named
        True for a distribution that a fit neither ranks nor tries in place of another.
    reciprocals
        Names that may stand for 1 over a parameter, as a gamma's `rate` does for its `scale`.
    shape_name
        The parameter that a bootstrap holds fixed when a resample has too few failures.

    Raises
    ------
    InputError
        If a parameter is missing or out of range, or a subclass takes the name of a built-in
        distribution that is not `only_when_named`.

    Examples
    --------
    >>> import numpy as np
    >>> from relopt import Lifetime
    >>> class LinearWear(Lifetime, register=False):
    ...     name = "linear-wear"
    ...     parameter_names = ("scale",)
    ...
    ...     def cumulative_hazard(self, time):
    ...         return (time / self.scale) ** 2 / 2
    ...
    ...     def hazard(self, time):
    ...         return time / self.scale**2
    >>> round(float(LinearWear(scale=10).mean()), 6)
    12.533141
    """

    name: ClassVar[str]
    title: ClassVar[str]
    other_names: ClassVar[tuple[str, ...]] = ()
    inputs: ClassVar[Mapping[str, Parameter]] = {}
    parameter_names: ClassVar[tuple[str, ...]] = ()
    comparable_by_aic: ClassVar[bool] = True
    only_when_named: ClassVar[bool] = False
    reciprocals: ClassVar[Mapping[str, str]] = {}
    shape_name: ClassVar[str | None] = "shape"

    def __init_subclass__(cls, *, register: bool = True) -> None:
        super().__init_subclass__()
        if "inputs" in vars(cls):
            cls.parameter_names = tuple(cls.inputs)
        elif "parameter_names" in vars(cls):
            cls.inputs = {name: cls.inputs.get(name, Parameter()) for name in cls.parameter_names}
        if "name" in vars(cls) and "title" not in vars(cls):
            cls.title = cls.name.capitalize()
        if not is_built_in(cls):
            _disown_closed_forms(cls)
        if register and "name" in vars(cls):
            register_distribution(cls)

    def __init__(self, **parameters: ArrayLike) -> None:
        if set(parameters) != set(self.parameter_names):
            raise InputError(
                f"{type(self).__name__} takes {' and '.join(self.parameter_names)}, "
                f"but was given {' and '.join(parameters) or 'no parameters'}"
            )
        for name, value in parameters.items():
            check = positive if self.inputs[name].positive else finite
            setattr(self, name, check(value, name))

    @property
    def parameters(self) -> dict[str, Array]:
        """Each parameter's array, by name."""
        return {name: asarray(getattr(self, name)) for name in self.parameter_names}

    @abstractmethod
    def cumulative_hazard(self, time: ArrayLike) -> Array:
        """Return minus the log of the probability of lasting beyond `time`.

        Parameters
        ----------
        time
            Ages, 0 or more. They broadcast with the parameters.

        Returns
        -------
        ndarray
            It rises from 0 at age 0.
        """

    @abstractmethod
    def hazard(self, time: ArrayLike) -> Array:
        """Return the failure rate at this age: the derivative of `cumulative_hazard`.

        Parameters
        ----------
        time
            Ages, 0 or more. They broadcast with the parameters.

        Returns
        -------
        ndarray
            Failures per unit of time, among the units that reach the age.
        """

    @quiet
    def time_at_hazard(self, cumulative_hazard: ArrayLike) -> Array:
        """Return the age at which `cumulative_hazard` reaches a value.

        By default it is found as a root in log time.

        Parameters
        ----------
        cumulative_hazard
            0 or more. For the age by which a share p has failed, give -log(1 - p).

        Returns
        -------
        ndarray
            The ages.
        """
        from scipy.optimize import elementwise

        shape = np.broadcast_shapes(self.batch_shape, np.shape(cumulative_hazard))
        distribution = self.rearranged(lambda value: np.broadcast_to(value, shape).ravel())
        totals = np.broadcast_to(cumulative_hazard, shape).astype(np.float64).ravel()

        def excess(log_time: Array, rows: Array) -> Array:
            index = rows.astype(np.intp)
            own = distribution.rearranged(lambda value: value[index])
            reached = own.cumulative_hazard(np.exp(log_time))
            # A formula that has no value is taken to be past the end of life.
            return np.fmin(np.maximum(np.log(np.maximum(reached, 0) / totals[index]), -1e3), 1e3)

        # Log times of ±700 span nearly all floats.
        rows, reach = np.arange(totals.size), np.full(totals.size, 700.0)
        found = elementwise.find_root(
            excess, (-reach, reach), args=(rows,), tolerances={"xatol": 1e-15}
        )
        cases = [np.isnan(totals), totals == 0, np.isinf(totals), found.success]
        out_of_reach = np.where(found.f_bracket[0] > 0, 0.0, np.inf)
        return np.select(cases, [np.nan, 0, np.inf, np.exp(found.x)], out_of_reach).reshape(shape)

    @quiet
    def mean(self) -> Array:
        """Return the mean life.

        By default the survival is integrated, and its far tail is taken as a power law.

        Returns
        -------
        ndarray
            Infinite where the tail is too heavy to have a mean.
        """
        far = np.fmin(self.time_at_hazard(300.0), 1e150)
        power, survival = far * self.hazard(far), self.survival(far)
        # A survival that falls as time ** -power leaves this much area beyond `far`.
        tail = np.where(power > 1 + 1e-9, far * survival / (power - 1), np.inf)
        return np.asarray(self.restricted_mean(far) + np.where(survival > 0, tail, 0.0))

    @quiet
    def restricted_mean(self, time: ArrayLike) -> Array:
        """Return the mean of the life cut off at `time`: the integral of the survival up to then.

        Parameters
        ----------
        time
            Ages, 0 or more. They broadcast with the parameters.

        Returns
        -------
        ndarray
            The mean of the lesser of the life and `time`.
        """
        times = np.asarray(time, dtype=np.float64)
        if (endless := times == np.inf).any():
            cut_off = self.restricted_mean(np.where(endless, 0.0, times))
            return np.where(endless, self.mean(), cut_off)
        shape = np.broadcast_shapes(self.batch_shape, times.shape)
        distribution = self.rearranged(lambda value: np.broadcast_to(value, shape).reshape(-1, 1))
        ends = np.broadcast_to(times, shape).reshape(-1, 1)

        def survival(rows: Indices, ages: Array) -> Array:
            return distribution.rearranged(lambda value: value[rows]).survival(ages)[None]

        zero = np.zeros_like(ends)
        bends = [
            zero + ages for ages in (distribution.time_at_hazard(_FALLS), *distribution.kinks())
        ]
        breaks = np.fmin(np.hstack([zero, *bends, ends]), ends)
        return integrate(survival, breaks, tolerance=1e-11).reshape(shape)

    def closed_partial_mean(self, time: ArrayLike) -> Array | None:
        """Return the integral of t times the density from 0 to `time`, if it has a closed form.

        Parameters
        ----------
        time
            Ages, 0 or more. They broadcast with the parameters.

        Returns
        -------
        ndarray or None
            By default None, and the integral is then found numerically where it is needed.
        """
        return None

    @quiet
    def final_hazard(self) -> Array:
        """Return the failure rate's limit at great age. By default it is judged from the far tail.

        Returns
        -------
        ndarray
            It may be 0 or infinite.
        """
        # A rate that changes by under 1% between these two ages has levelled off.
        far, farther = (self.hazard(self.time_at_hazard(total)) for total in (300.0, 600.0))
        return np.select([farther < 0.99 * far, farther <= 1.01 * far], [0.0, farther], np.inf)

    def hazard_trend(self) -> Array:
        """Return whether the failure rate rises, falls or stays constant over the whole of life.

        Returns
        -------
        ndarray
            A `HazardTrend` for each distribution of the batch. `OTHER`, the default, is always safe
            to give.
        """
        return np.full(self.batch_shape, HazardTrend.OTHER)

    def constant_rate(self) -> Array | None:
        """Return the failure rate, if the class is memoryless whatever its parameters.

        Returns
        -------
        ndarray or None
            None for a kind of distribution that can age.
        """
        return None

    def fixed_time(self) -> Array | None:
        """Return the one possible time of a `Fixed`, for code that takes either.

        Returns
        -------
        None
            A lifetime is continuous.
        """
        return None

    def weibull_parameters(self) -> tuple[Array, Array] | None:
        """Return the shape and scale, if the cumulative hazard is a power of the age.

        Returns
        -------
        tuple of ndarray, or None
            By default None, unless the failure rate is constant.
        """
        return None if self.constant_rate() is None else (np.ones(()), self.mean())

    def kinks(self) -> list[Array]:
        """Return the times at which the density jumps or bends, such as the ends of a bounded life.

        Returns
        -------
        list of ndarray
            An array for each kink; by default there is none.
        """
        return []

    @quiet
    def search_limit(self) -> Array:
        """Return the greatest age up to which a search can rely on the hazard and its integral.

        Returns
        -------
        ndarray
            An age for each distribution of the batch.
        """
        return np.fmin(1e9 * self.time_at_hazard(50.0), self.time_at_hazard(np.inf))

    def sample(self, rng: np.random.Generator, size: Size) -> Array:
        """Draw random lives.

        Parameters
        ----------
        rng
            The source of randomness.
        size
            The result's shape, to which the parameters must broadcast.

        Returns
        -------
        ndarray
            The ages at failure.
        """
        return self.time_at_hazard(-np.log1p(-rng.random(size)))

    def paper(self) -> Paper:
        """Return the axes of a probability plot on which this distribution is a straight line.

        Returns
        -------
        Paper
            Weibull paper, if the distribution has none of its own.
        """
        return WEIBULL_PAPER

    @classmethod
    def likelihood(cls, sample: Sample) -> Likelihood:
        """Return the likelihood by which this distribution is fitted.

        Parameters
        ----------
        sample
            The failure records.

        Returns
        -------
        Likelihood
            By default one that is maximized numerically, from `start_values`.
        """
        positives = {name: cls.inputs[name].positive for name in cls.parameter_names}
        return NumericalLikelihood(cls, sample, positives, cls.start_values(sample))

    @classmethod
    def likelihood_given(cls, sample: Sample, known: Mapping[str, float]) -> Likelihood:
        """Return the likelihood of the other parameters, when some are known.

        Parameters
        ----------
        sample
            The failure records.
        known
            The known values, by name.

        Returns
        -------
        Likelihood
            Of the parameters that are not in `known`.
        """
        positives = {name: cls.inputs[name].positive for name in cls.inputs if name not in known}
        distribution = partial(cls, **known)
        return NumericalLikelihood(distribution, sample, positives, cls.start_values(sample))

    @classmethod
    def relaxed(cls) -> type["Lifetime"]:
        """Return the class in which a test of fit may vary each parameter a little.

        Returns
        -------
        type
            This one, unless a parameter must be a whole number.
        """
        return cls

    @classmethod
    def time_scaling(cls) -> tuple[str, Callable[[float], float]] | None:
        """Return how to stretch every time by a factor, so that a mean can stand for a parameter.

        Returns
        -------
        tuple or None
            The parameter's name, and its value as a function of the factor. By default None.
        """
        return None

    @classmethod
    def start_values(cls, sample: Sample) -> Mapping[str, Sequence[float]]:
        """Return values of each parameter; a fit starts from their best combinations.

        The defaults suit a pure number, a time, a rate, and a rate's slope or a time's logarithm.

        Parameters
        ----------
        sample
            The failure records.

        Returns
        -------
        dict
            A few values under each parameter's name.
        """
        typical = float(np.average(sample.time, weights=sample.count))
        usual = [1.0, typical, 1 / typical]
        if_positive = [*usual, typical**-2, 2 * float(sample.time.max())]
        if_signed = [*usual, 0.0, float(np.log(typical))]
        return {
            name: if_positive if parameter.positive else if_signed
            for name, parameter in cls.inputs.items()
        }

    def survival(self, time: ArrayLike) -> Array:
        """Return the reliability: the probability of lasting beyond `time`.

        Parameters
        ----------
        time
            Ages. They broadcast with the parameters.

        Returns
        -------
        ndarray
            From 1 down to 0.
        """
        return np.exp(-self.cumulative_hazard(np.maximum(time, 0.0)))

    def failure_probability(self, time: ArrayLike) -> Array:
        """Return the probability of failing by `time`.

        Parameters
        ----------
        time
            Ages. They broadcast with the parameters.

        Returns
        -------
        ndarray
            1 minus the survival, with all its digits even where it is tiny.
        """
        return -np.expm1(-self.cumulative_hazard(np.maximum(time, 0.0)))

    @quiet
    def density(self, time: ArrayLike) -> Array:
        """Return the probability density of failing at `time`.

        Parameters
        ----------
        time
            Ages. They broadcast with the parameters.

        Returns
        -------
        ndarray
            The failure rate times the survival.
        """
        survival, hazard = self.survival(time), self.hazard(np.maximum(time, 0.0))
        return np.where((survival > 0) & np.greater_equal(time, 0), hazard * survival, 0.0)

    @property
    def batch_shape(self) -> tuple[int, ...]:
        """The shape to which the parameters broadcast: () for a single distribution."""
        return np.broadcast_shapes(*(value.shape for value in self.parameters.values()))

    def rearranged(self, arrange: Callable[[Array], Array]) -> Self:
        """Return the same distribution with each parameter array indexed or reshaped by `arrange`.

        Parameters
        ----------
        arrange
            Called with each array that is not a scalar.

        Returns
        -------
        Lifetime
            A copy.
        """
        distribution = copy(self)
        for name, value in self.parameters.items():
            setattr(distribution, name, arrange(value) if value.ndim else value)
        return distribution

    def cache_key(self) -> Hashable:
        """Return a key under which to keep costly results for a single distribution.

        Returns
        -------
        hashable
            The class and the parameters, so that copies share it. An unregistered class may hold
            more than its parameters, so its key is the object itself.
        """
        if type(self) in LIFETIMES.values():
            return type(self), tuple(map(float, self.parameters.values()))
        return self

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value}" for name, value in self.parameters.items())
        return f"{type(self).__name__}({arguments})"


def survivors_time(time: ArrayLike, survival: Array) -> Array:
    """Return the time times the survival to it, which is 0 at an infinite time."""
    return np.asarray(np.minimum(time, sys.float_info.max) * survival)


def trend_by_shape(shape: Array, batch_shape: tuple[int, ...]) -> Array:
    """Return the trend of a failure rate that rises for a shape above 1 and falls for one below."""
    return np.broadcast_to(np.sign(shape - 1).astype(int), batch_shape)


def family(distribution: str) -> type[Lifetime]:
    """Return the distribution of this name.

    Parameters
    ----------
    distribution
        A distribution's `name`, or one of its `other_names`.

    Returns
    -------
    type
        The subclass of `Lifetime`.

    Raises
    ------
    InputError
        If no distribution has the name.

    Examples
    --------
    >>> family("weibull").parameter_names
    ('shape', 'scale')
    """
    if distribution in LIFETIMES:
        return LIFETIMES[distribution]
    for known in LIFETIMES.values():
        if distribution in known.other_names:
            return known
    raise unknown("distribution", str(distribution), LIFETIMES)


def register_distribution(distribution: type[Lifetime]) -> None:
    """Register a distribution by name. It replaces a user's earlier one, as notebooks need."""
    # Users may have defined one of the less usual distributions themselves, and theirs prevails.
    built_in = [k for k in LIFETIMES.values() if is_built_in(k) and not k.only_when_named]
    taken = {"fixed", *(name for known in built_in for name in (known.name, *known.other_names))}
    if distribution.name.casefold() in taken and not is_built_in(distribution):
        raise InputError(
            f"{quote(distribution.name)} is a built-in distribution; "
            f"give {distribution.__name__} another name"
        )
    reserved = {*dir(Lifetime), *_RESERVED}
    clashes = [name for name in distribution.parameter_names if name in reserved]
    # One that keeps its own `parameters` sets no attribute of that name.
    if clashes and _owner(distribution, "parameters") is Lifetime:
        raise InputError(f"{distribution.__name__} cannot call a parameter {quote(clashes[0])}")
    LIFETIMES[distribution.name] = distribution


def families_to_compare() -> dict[str, type[Lifetime]]:
    """Return the distributions that a fit ranks by AIC, and tries when its own fits badly."""
    return {
        name: known
        for name, known in LIFETIMES.items()
        if known.comparable_by_aic and not known.only_when_named
    }


def users_distributions() -> dict[str, type[Lifetime]]:
    """Return the registered distributions that are not built in."""
    return {name: known for name, known in LIFETIMES.items() if not is_built_in(known)}


def _has_users_hazard(distribution: type[Lifetime]) -> bool:
    """Return True if the cumulative hazard is a user's, be it the class's own or inherited."""
    return not is_built_in(_owner(distribution, "cumulative_hazard"))


def _disown_closed_forms(distribution: type[Lifetime]) -> None:
    """Give a user's subclass the general methods in place of those that no longer hold for it."""
    stale: Sequence[str] = ()
    if _has_users_hazard(distribution):
        stale = _CLOSED_FORMS
    elif vars(distribution).keys() & {"__init__", "parameter_names"}:
        stale = ("likelihood", "likelihood_given", "reciprocals")
    for member in stale:
        owner = _owner(distribution, member)
        if owner is not Lifetime and is_built_in(owner):
            setattr(distribution, member, vars(Lifetime)[member])


def _owner(distribution: type, member: str) -> type:
    """Return the class from which a distribution inherits this member."""
    return next(parent for parent in distribution.__mro__ if member in vars(parent))


def is_built_in(distribution: type) -> bool:
    """Return True if the class is one of relopt's own distributions."""
    return distribution.__module__.startswith("relopt.models.lifetimes.")
