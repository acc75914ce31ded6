"""A plant: groups of units and repair crews. Its shape is apart from its rates, for reuse."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Protocol, Self

import numpy as np

from relopt.arrays import Array
from relopt.models.lifetimes import Fixed, Lifetime
from relopt.models.systems.decision_diagram import DecisionDiagram
from relopt.models.tracing.recording import empty

# A group's working units or a crew's busy members, by name, in each of some states.
Levels = Mapping[str, Array]


class Formula(Protocol):
    """A number for each state, from the levels of groups and crews. A condition gives 1 or 0."""

    @property
    def names(self) -> tuple[str, ...]:
        """The groups and crews that it reads."""

    def __call__(self, levels: Levels, states: int) -> Array: ...

    def __hash__(self) -> int: ...

    def decision(self, parts: Sequence[Levels]) -> DecisionDiagram:
        """Return its decision diagram: a value for every choice of one entry from each part."""

    def condition_names(self) -> list[tuple[str, ...]]:
        """Return the names in each of the conditions that must all hold."""

    def within(self, names: Collection[str]) -> Self:
        """Return only the conditions that read none but these names."""

    def is_symmetric(self, first: str, second: str) -> bool:
        """Return True only if the two names can change places."""


@dataclass(frozen=True)
class Group:
    """Units of one type. Groups with the same `rates_as_written` have the same numbers.

    If it `shares_load`, a unit's failure rate depends on how many of the group work.
    """

    name: str
    count: int
    needed: int
    spares: int
    has_shocks: bool
    spares_fail: bool
    switch_fails: bool
    shares_load: bool
    repair: Literal["none", "rate", "clock"]
    rates_as_written: tuple[str, ...]

    @property
    def units(self) -> int:
        return self.count + self.spares


@dataclass(frozen=True)
class Crew:
    """Repairers for the groups in `serves`, in order of priority. `callout` is as written."""

    name: str
    size: int
    serves: tuple[str, ...]
    preempt: bool
    callout: str | None


@dataclass(frozen=True)
class Plant:
    """All that decides which states and transitions there are, but for the up condition."""

    groups: tuple[Group, ...]
    crews: tuple[Crew, ...]
    while_down: Literal["run", "idle", "freeze"]

    @property
    def names(self) -> tuple[str, ...]:
        return (*(group.name for group in self.groups), *(crew.name for crew in self.crews))

    @property
    def has_clocks(self) -> bool:
        return any(group.repair == "clock" for group in self.groups)

    @property
    def is_insensitive(self) -> bool:
        """Whether the steady state depends on the repair times through their means alone.

        It does if no repair waits, and units fail singly, at a rate that the number failed in their
        own group decides: each group is then an infinite-server queue with a finite source.
        """
        if self.while_down != "run" and len(self.groups) > 1:
            return False
        for crew in self.crews:
            if crew.callout or crew.size < sum(g.units for g in self.only(crew.serves).groups):
                return False
        return not any(g.has_shocks or g.switch_fails for g in self.groups if g.repair == "clock")

    def with_exponential_repairs(self) -> "Plant":
        groups = (replace(g, repair="rate") if g.repair == "clock" else g for g in self.groups)
        return replace(self, groups=tuple(groups))

    def crew_of(self, group: Group) -> Crew | None:
        return next((crew for crew in self.crews if group.name in crew.serves), None)

    def only(self, names: Collection[str]) -> "Plant":
        """Return the plant of just the named groups and crews."""
        groups = tuple(group for group in self.groups if group.name in names)
        crews = tuple(crew for crew in self.crews if crew.name in names)
        return replace(self, groups=groups, crews=crews)

    def parts(self, read: Collection[str], ties: Iterable[Sequence[str]] = ()) -> list["Plant"]:
        """Return the independent parts, which no crew or tie joins, that have a name in `read`."""
        crews = ((crew.name, *crew.serves) for crew in self.crews)
        pieces = joined_by((*crews, *ties), self.names)
        return [self.only(piece) for piece in pieces if not piece.isdisjoint(read)]


def joined_by(ties: Iterable[Sequence[str]], names: Iterable[str]) -> list[set[str]]:
    """Return the connected components of the names, where each tie joins all of its own."""
    joined = {name: {name} for name in names}
    for tie in ties:
        merged = set[str]().union(*(joined[name] for name in tie))
        joined.update(dict.fromkeys(merged, merged))
    return list({min(piece): piece for piece in joined.values()}.values())


class Term(NamedTuple):
    """A rate that transitions are multiples of. Its owner is a group, or a crew for a callout."""

    event: Literal["failure", "shock", "spare", "repair", "callout"]
    owner: str
    switched: int = 0
    missed: int = 0
    working: int = 0
    """In a group that shares its load, the units that work."""


@dataclass(frozen=True)
class Numbers:
    """A batch of points: `fields[owner][key]` of shape () or (points,), and the repair times."""

    points: int
    fields: Mapping[str, Mapping[str, Array]]
    repair_times: Mapping[str, Lifetime | Fixed]
    shared_loads: Mapping[str, Callable[[Array | int], Array]] = field(default_factory=dict)
    """For each group that shares its load: a unit's failure rate while so many work."""

    def with_exponential_repairs(self, groups: Collection[str]) -> "Numbers":
        """Return the numbers with a rate of the same mean for these groups' repair times."""
        fields, times = dict(self.fields), dict(self.repair_times)
        for name in times.keys() & groups:
            with np.errstate(all="ignore"):  # an infinite rate is refused with its transition
                fields[name] = {**fields[name], "repair": 1 / times.pop(name).mean()}
        return replace(self, fields=fields, repair_times=times)

    def rates(self, terms: Sequence[Term]) -> Array:
        """Return a row for each term and a column for each point. A clock's row is 1."""
        rates = empty((len(terms), self.points))
        for row, term in enumerate(terms):
            rates[row] = self._rate(term)
        return rates

    def _rate(self, term: Term) -> Array | float:
        given = self.fields[term.owner]
        if term.event in ("repair", "callout"):
            return 1.0 if term.owner in self.repair_times else given[term.event]
        failure = self.shared_loads[term.owner](term.working) if term.working else given["failure"]
        if term.event == "spare":
            with np.errstate(over="ignore"):  # an infinite rate is refused with its transition
                return given["standby"] * failure
        # The beta-factor model: this share of the failure rate is common cause.
        share = given["beta"] if term.event == "shock" else 1 - given["beta"]
        rate = share * failure
        if term.switched:
            rate = rate * np.float_power(given["switch"], term.switched)
        if term.missed:
            rate = rate * np.float_power(1 - given["switch"], term.missed)
        return rate
