"""A policy that is a model in itself: it declares its laws, options, decisions and measures."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Self, cast

from numpy.typing import ArrayLike

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import InputError, at, unknown
from relopt.models.lifetimes import Fixed, Lifetime, as_lifetime
from relopt.models.policies.base import MaintenancePolicy, require_given

Law = Lifetime | Fixed


@dataclass(frozen=True)
class PolicyLaw:
    """The law that a policy takes, such as a life."""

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
        The law, the options and the inputs, by name. Numbers may be arrays, which broadcast.

    Attributes
    ----------
    takes_law : PolicyLaw or None
        The law that it needs, which is then `law`.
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

    takes_law: ClassVar[PolicyLaw | None] = None
    options: ClassVar[tuple[PolicyOption, ...]] = ()
    decisions: ClassVar[tuple[str, ...]] = ("interval",)
    measure_names: ClassVar[tuple[str, ...]]

    law: Law

    def __init__(self, **given: object) -> None:
        self.chosen = {item.name: item.checked(given.pop(item.name, None)) for item in self.options}
        if declared := self.takes_law:
            require_given([declared.name], given)
            law = given.pop(declared.name)
            with at(declared.name):
                is_fixed = isinstance(law, Fixed) and declared.fixed_name
                self.law = cast(Fixed, law) if is_fixed else as_lifetime(law)
        super().__init__(cast(Mapping[str, ArrayLike], given))

    @abstractmethod
    def measures(self, *decisions: ArrayLike) -> dict[str, Array]:
        """Each measure, for the `decisions` in their order. DomainError where there is none."""

    def rearranged(self, arrange: Callable[[Array], Array]) -> Self:
        other = super().rearranged(arrange)
        if self.takes_law:
            other.law = self.law.rearranged(arrange)
        return other
