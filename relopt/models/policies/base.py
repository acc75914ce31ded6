"""The base classes of maintenance policies, their declared inputs, and the registry.

Every `MaintenancePolicy` has a name and inputs. A `ScheduledPolicy` also declares its distribution,
options, decisions and measures, from which a command and a kind of problem file are made.
"""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from copy import copy
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Literal, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from relopt.arguments import argument
from relopt.arrays import Array, Mask
from relopt.errors import InputError, at, unknown
from relopt.models.domain import non_negative
from relopt.models.lifetimes import Fixed, Lifetime, as_lifetime

POLICIES: dict[str, type["MaintenancePolicy"]] = {}

Distribution = Lifetime | Fixed


@dataclass(frozen=True)
class PolicyInput:
    """A number that a policy takes: at once a keyword, a flag, a file's field and a column.

    Parameters
    ----------
    name
        The keyword, such as "preventive_cost".
    description
        One line, for the help.
    aliases
        Other column headers that mean it, in lower case.
    default
        Its value when it is not given. With None it must be given.
    unit
        "time", "money" or "rate". Columns of times, or of money, must not differ in unit, and a
        rate must not be a percentage.
    check
        Called with the value and the name. It returns an array, or raises InputError.

    Examples
    --------
    >>> import relopt
    >>> relopt.PolicyInput("salvage", "What a working unit sells for.", default=0).name
    'salvage'
    """

    name: str
    description: str
    _: KW_ONLY
    aliases: tuple[str, ...] = ()
    default: float | None = None
    unit: Literal["time", "money", "rate"] | None = None
    check: Callable[[ArrayLike, str], Array] = non_negative


class MaintenancePolicy(ABC):
    """The base of all policies, whatever they decide and measure.

    A subclass that sets `name` is registered under it. Defining it again replaces it, as when a
    notebook's cell is run twice.

    Parameters
    ----------
    given
        The inputs by name, each a number or an array.

    Attributes
    ----------
    name : str
        What users call it.
    title : str
        Its heading in a report; by default, from the name.
    inputs : tuple of PolicyInput
        The inputs that this class adds to those of its bases.
    least_saving : float
        The least share of the loss that maintenance must save to count as paying. It should
        exceed the error of the policy's own measures.
    numbers : dict
        Every input as a checked array, with defaults filled in.

    Raises
    ------
    InputError
        If an input is unknown, missing or out of range.

    Examples
    --------
    >>> from relopt.models.policies import MaintenancePolicy
    >>> list(MaintenancePolicy.find("block").all_inputs())[:2]
    ['preventive_cost', 'corrective_cost']
    """

    name: ClassVar[str]
    title: ClassVar[str]
    inputs: ClassVar[tuple[PolicyInput, ...]] = ()
    least_saving: ClassVar[float] = 1e-9
    _inputs_by_name: ClassVar[dict[str, PolicyInput]] = {}
    _reserved_names: ClassVar[frozenset[str]] = frozenset({"kind"})

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls._inputs_by_name = cls._gathered_inputs()
        if "name" not in vars(cls):
            return
        if not isinstance(cls.name, str) or not cls.name:
            raise InputError(f"{cls.__name__}.name must be text, but is {cls.name!r}")
        holder = POLICIES.get(cls.name)
        held_in = holder.__module__ if holder else ""
        # A user's policy may replace another user's, but never a built-in one.
        if held_in.startswith("relopt.") and held_in != cls.__module__:
            raise InputError(f"{cls.name!r} is a built-in policy; give {cls.__name__} another name")
        if "title" not in vars(cls):
            cls.title = cls.name.replace("-", " ").capitalize()
        POLICIES[cls.name] = cls

    @classmethod
    def _gathered_inputs(cls) -> dict[str, PolicyInput]:
        gathered: dict[str, PolicyInput] = {}
        for base in reversed(cls.__mro__):
            own = vars(base).get("inputs", ())
            is_sequence = isinstance(own, tuple | list)
            if not is_sequence or not all(isinstance(item, PolicyInput) for item in own):
                raise InputError(f"{base.__name__}.inputs must be a tuple of relopt.PolicyInput")
            gathered |= {item.name: item for item in own}
        for name in gathered:
            if not name.isidentifier() or name.startswith("_") or name in cls._reserved_names:
                raise InputError(f"{cls.__name__} cannot call an input {name!r}; rename it")
        return gathered

    def __init__(self, given: Mapping[str, ArrayLike]) -> None:
        self.check_given(given)
        self.numbers: dict[str, Array] = {}
        for name, item in self.all_inputs().items():
            value = given.get(name, item.default)
            assert value is not None
            self.numbers[name] = item.check(value, name)

    @classmethod
    def all_inputs(cls) -> Mapping[str, PolicyInput]:
        """Return the inputs of this class and of its bases, by name."""
        return cls._inputs_by_name

    @classmethod
    def registered(cls) -> dict[str, type[Self]]:
        """Return the policies of this class's family, by name."""
        return {name: policy for name, policy in POLICIES.items() if issubclass(policy, cls)}

    @classmethod
    def inputs_of_family(cls) -> dict[str, PolicyInput]:
        """Return every input that some policy of this class's family takes."""
        gathered: dict[str, PolicyInput] = {}
        for policy in cls.registered().values():
            for name, item in policy.all_inputs().items():
                gathered.setdefault(name, item)
        return gathered

    @classmethod
    def find(cls, policy: object) -> type[Self]:
        """Return the policy of this family that a name or a class stands for.

        Parameters
        ----------
        policy
            A registered name, or a subclass.

        Returns
        -------
        type
            The subclass.

        Raises
        ------
        InputError
            If there is no such policy, or it lacks a name or a method that it must define.
        """
        if isinstance(policy, str):
            named = POLICIES.get(policy)
            if named is None or not issubclass(named, cls):
                raise unknown("policy", policy, cls.registered())
            policy = named
        if not (isinstance(policy, type) and issubclass(policy, cls)):
            raise InputError(f"a policy is a name or a subclass of {cls.__name__}, not {policy!r}")
        if "name" not in vars(policy):
            raise InputError(f"the policy {policy.__name__} needs a name of its own")
        if inspect.isabstract(policy):
            lacking = " and ".join(f"{name}()" for name in sorted(policy.__abstractmethods__))
            raise InputError(f"the policy {policy.name!r} is incomplete: it must define {lacking}")
        return policy

    @classmethod
    def check_known(cls, names: Collection[str]) -> None:
        """Refuse a name that is not one of this policy's inputs.

        Parameters
        ----------
        names
            Of the inputs that were given.

        Raises
        ------
        InputError
            It names the policies that do take the input, if any does.
        """
        for name in names:
            if name in cls.all_inputs():
                continue
            takers = [other.title for other in POLICIES.values() if name in other.all_inputs()]
            if takers:
                raise InputError(f"{argument(name)} is for {' or '.join(takers).lower()} only")
            raise unknown("input", name, cls.all_inputs())

    @classmethod
    def check_given(cls, names: Collection[str]) -> None:
        """Check that the inputs with these names go together, and are enough.

        Parameters
        ----------
        names
            Of the inputs that were given.

        Raises
        ------
        InputError
            If one is unknown or missing, or some do not go together.
        """
        cls.check_known(names)
        needed = [name for name, item in cls.all_inputs().items() if item.default is None]
        require_given(needed, names)

    @classmethod
    def pays(cls, loss: Array, loss_without: Array) -> Mask:
        """Return where maintenance saves more than `least_saving`.

        Parameters
        ----------
        loss, loss_without
            With the best interval, and with no maintenance. A profit is a negative loss.

        Returns
        -------
        ndarray of bool
        """
        return np.asarray(loss < loss_without * (1 - cls.least_saving * np.sign(loss_without)))

    def rearranged(self, arrange: Callable[[Array], Array]) -> Self:
        """Return the same policy with each array of numbers indexed or reshaped by `arrange`.

        Parameters
        ----------
        arrange
            Called with each array that is not a scalar.

        Returns
        -------
        MaintenancePolicy
            A copy.
        """
        other = copy(self)
        other.numbers = {
            name: arrange(value) if value.ndim else value for name, value in self.numbers.items()
        }
        return other


def require_given(needed: Collection[str], given: Collection[str]) -> None:
    """Raise InputError, naming those of the needed inputs that were not given."""
    if lacking := [argument(name) for name in needed if name not in given]:
        raise InputError(f"needs {' and '.join(lacking)}")


@dataclass(frozen=True)
class PolicyDistribution:
    """The distribution that a policy takes, such as a life."""

    name: str
    _: KW_ONLY
    mean_names: tuple[str, ...] = ("mtbf", "mttf")
    """The keywords and columns that give its mean."""
    fixed_name: str | None = None
    """If it may be a fixed time: the keyword and column that give that time."""


@dataclass(frozen=True)
class PolicyOption:
    """A choice that is the same for a whole batch: one of `choices`, or else true or false."""

    name: str
    choices: tuple[str, ...] = ()
    default: str | bool | None = None
    """With None it may be left out, and the policy judges whether it can do without."""

    def checked(self, value: object) -> str | bool | None:
        """Return the value, or the default if it is None. InputError if it is not allowed."""
        if value is None:
            return self.default
        if self.choices and isinstance(value, str) and value in self.choices:
            return value
        if self.choices:
            raise unknown("choice", str(value), self.choices, place=(argument(self.name),))
        if not isinstance(value, bool):
            reason = f"must be true or false, but is {value!r:.60}"
            raise InputError(reason, place=(argument(self.name),))
        return value


class ScheduledPolicy(MaintenancePolicy):
    """Work that is done at an interval. A kind of problem file and a command are made from it.

    Parameters
    ----------
    **given
        The distribution, the options and the inputs, by name. Numbers may be arrays, which
        broadcast.

    Attributes
    ----------
    takes_distribution : PolicyDistribution or None
        The distribution that it needs, which is then `distribution`.
    options : tuple of PolicyOption
        Its choices, whose values are then in `chosen`.
    decisions, measure_names : tuple of str
        The arguments of `measures`, and the keys of what that returns.

    Raises
    ------
    InputError
        If something is unknown, missing or out of range.

    Examples
    --------
    >>> from relopt.models.policies.delay_time import DelayTime
    >>> DelayTime.decisions, DelayTime.measure_names
    (('interval',), ('cost_rate', 'failure_share'))
    """

    takes_distribution: ClassVar[PolicyDistribution | None] = None
    options: ClassVar[tuple[PolicyOption, ...]] = ()
    decisions: ClassVar[tuple[str, ...]] = ("interval",)
    measure_names: ClassVar[tuple[str, ...]]

    distribution: Distribution

    def __init__(self, **given: object) -> None:
        self.chosen = {item.name: item.checked(given.pop(item.name, None)) for item in self.options}
        if declared := self.takes_distribution:
            require_given([declared.name], given)
            distribution = given.pop(declared.name)
            with at(declared.name):
                is_fixed = isinstance(distribution, Fixed) and declared.fixed_name
                self.distribution = (
                    cast(Fixed, distribution) if is_fixed else as_lifetime(distribution)
                )
        super().__init__(cast(Mapping[str, ArrayLike], given))

    @abstractmethod
    def measures(self, *decisions: ArrayLike) -> dict[str, Array]:
        """Each measure, for the `decisions` in their order. DomainError where there is none."""

    def rearranged(self, arrange: Callable[[Array], Array]) -> Self:
        other = super().rearranged(arrange)
        if self.takes_distribution:
            other.distribution = self.distribution.rearranged(arrange)
        return other
