"""One block of a reliability block diagram: its table, its network's links, and its reliability."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from difflib import get_close_matches
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from relopt.arrays import Array
from relopt.errors import InputError, at, quote, unknown
from relopt.models import structure
from relopt.models.domain import fraction, non_negative, positive, require, whole
from relopt.models.structure import BlockReliability, multistate
from relopt.models.structure.blocks import repaired, surviving
from relopt.models.structure.decision_diagram import BinaryDecisionDiagram
from relopt.models.structure.network import Link, distances, network_diagram
from relopt.models.structure.path_diagram import path_diagram
from relopt.models.structure.standby import SwitchModel, cold_standby
from relopt.problem.expression import Scope
from relopt.problem.schema import Number, TomlTable

_UNIT_FORMS = ("reliability", "unreliability", "rate")
MISSION_KEYS = {"time", "standby", "active", "switch", "switch_model"}
REPAIR_KEYS = ("repair_rate", "mttr")
# The key that makes a block what it is -> the other keys that it may have.
_FORMS: dict[str, set[str]] = {
    "reliability": {"count", "needed", "uses", "capacity"},
    "unreliability": {"count", "needed", "uses", "capacity"},
    "rate": {"count", "needed", "uses", "capacity", "shape", *REPAIR_KEYS, *MISSION_KEYS},
    "options": {"choose", "count", "needed", *MISSION_KEYS},
    "series": set(),
    "parallel": set(),
    "of": {"needed"},
    "paths": set(),
    "links": {"source", "sink", "directed", "nodes"},
}
# A key, and another that it cannot do without.
_NEEDS = (
    ("options", "choose"),
    ("of", "needed"),
    ("links", "source"),
    ("links", "sink"),
    ("active", "standby"),
    ("switch", "standby"),
    ("switch_model", "switch"),
)
NO_MISSION = (
    "does not go with repair: repaired units have the long-run measure `availability`, and no "
    "`reliability` over a mission"
)
# true, false, or an expression that is 1 or 0.
_Flag = Annotated[Number, BeforeValidator(lambda flag: int(flag) if type(flag) is bool else flag)]


# A node has a name or a number.
Node = Annotated[str, BeforeValidator(lambda node: str(node) if type(node) is int else node)]


class LinkTable(TomlTable):
    start: Node = Field(alias="from")
    end: Node = Field(alias="to")
    block: str
    directed: bool | None = None


class _Unit(TomlTable):
    reliability: Number | None = None
    unreliability: Number | None = None
    rate: Number | None = None
    shape: Number | None = None
    repair_rate: Number | None = None
    mttr: Number | None = None
    capacity: Number | None = None
    uses: dict[str, Number] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_repair(self) -> Self:
        if self.repair_rate and self.mttr:
            raise InputError("does not go with `repair_rate`, which says the same", place=("mttr",))
        return self

    @property
    def is_repaired(self) -> bool:
        return bool(self.repair_rate or self.mttr)

    def life(self, scope: Scope) -> tuple[Array, Array]:
        """Return the rate and the Erlang shape."""
        assert self.rate
        shape = self.shape(scope) if self.shape else 1.0
        return non_negative(self.rate(scope), "rate"), positive(shape, "shape")

    def reliability_at(self, scope: Scope, time: Array | float) -> BlockReliability:
        if self.reliability:
            works = fraction(self.reliability(scope), "reliability")
            return BlockReliability(works, 1 - works)
        if self.unreliability:
            fails = fraction(self.unreliability(scope), "unreliability")
            return BlockReliability(1 - fails, fails)
        rate, shape = self.life(scope)
        if self.repair_rate:
            return repaired(rate, shape, 1 / positive(self.repair_rate(scope), "repair_rate"))
        if self.mttr:
            return repaired(rate, shape, non_negative(self.mttr(scope), "mttr"))
        return surviving(rate, time, shape)


class _Option(_Unit):
    @model_validator(mode="after")
    def _check_form(self) -> Self:
        if len(self.model_fields_set.intersection(_UNIT_FORMS)) != 1:
            raise InputError(f"an option has exactly one of {', '.join(_UNIT_FORMS)}")
        for key in ("shape", *REPAIR_KEYS):
            if key in self.model_fields_set and not self.rate:
                raise InputError("goes only with `rate`", place=(key,))
        return self


class BlockTable(_Unit):
    """A block: identical units, or other blocks joined in series, parallel or a network."""

    options: list[_Option] = Field(default_factory=list, min_length=1)
    choose: Number | None = None
    count: Number | None = None
    needed: Number | None = None
    time: Number | None = None
    standby: _Flag | None = None
    active: Number | None = None
    switch: Number | None = None
    switch_model: SwitchModel = "on-demand"
    series: list[str] = Field(default_factory=list, min_length=1)
    parallel: list[str] = Field(default_factory=list, min_length=1)
    of: list[str] = Field(default_factory=list, min_length=1)
    paths: list[list[str]] = Field(default_factory=list, min_length=1, max_length=20_000)
    links: list[LinkTable] = Field(default_factory=list, min_length=1, max_length=5_000)
    source: Node = ""
    sink: Node = ""
    directed: bool = False
    nodes: list[Node] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        given = self.model_fields_set
        forms = [form for form in _FORMS if form in given]
        if len(forms) != 1:
            raise InputError(f"a block has exactly one of {', '.join(_FORMS)}")
        for key in sorted(given - {forms[0]} - _FORMS[forms[0]]):
            raise InputError(f"does not go with `{forms[0]}`", place=(key,))
        for present, key in _NEEDS:
            if present in given and key not in given:
                raise InputError(f"the key {key!r} is missing")
        if not all(self.paths):
            raise InputError("a path must not be empty", place=("paths",))
        if self.links:
            _check_network(self._network(), self.source, self.sink, self.nodes)
        self._check_mission()
        return self

    def _check_mission(self) -> None:
        if any(unit.is_repaired for unit in self.kinds):
            for key in sorted(MISSION_KEYS & self.model_fields_set):
                raise InputError(NO_MISSION, place=(key,))
            return
        rates = [unit.rate for unit in self.kinds]
        if any(rates) and not self.time:
            raise InputError("the key 'time' is missing: a rate needs the length of the mission")
        if self.time and not any(rates):
            raise InputError("goes only with a `rate`", place=("time",))
        if self.standby and not all(rates):
            raise InputError("needs a `rate` for every option", place=("standby",))
        if self.switch and "switch_model" not in self.model_fields_set:
            raise InputError(
                'add switch_model = "on-demand" if `switch` is the probability that each '
                'switching succeeds, or "mission" if it is that of the switch lasting the mission'
            )

    @cached_property
    def members(self) -> list[str]:
        on_paths = dict.fromkeys(name for path in self.paths for name in path)
        on_links = [link.block for link in self.links]
        return [*self.series, *self.parallel, *self.of, *on_paths, *on_links]

    @cached_property
    def kinds(self) -> Sequence[_Unit]:
        """What the block's units may be."""
        return self.options or [self]

    def _network(self) -> tuple[Link, ...]:
        return tuple(
            Link(link.start, link.end, self.directed if link.directed is None else link.directed)
            for link in self.links
        )

    @cached_property
    def _diagram(self) -> BinaryDecisionDiagram:
        if self.links:
            return network_diagram(self._network(), self.source, self.sink)
        places = {name: place for place, name in enumerate(self.members)}
        return path_diagram(frozenset(frozenset(map(places.__getitem__, p)) for p in self.paths))

    def joined(self, members: list[BlockReliability], scope: Scope) -> BlockReliability:
        if self.needed:
            return structure.k_out_of_n(members, self.needed(scope))
        if self.paths or self.links:
            return BlockReliability(*self._diagram.probabilities(members))
        return structure.series(members) if self.series else structure.parallel(members)

    def units(self, scope: Scope) -> tuple[BlockReliability, dict[str, Array]]:
        """Return the reliability of a block of units, and the resources that they use."""
        numbers = self.numbers_at(scope)
        used = self.used(scope, numbers)
        return self._together(scope, numbers), used

    def used(self, scope: Scope, numbers: Mapping[str, Array]) -> dict[str, Array]:
        """Return the resources that the block's units use, given its `numbers_at` the scope."""
        each: dict[str, Any] = {name: amount(scope) for name, amount in self.uses.items()}
        if self.options:
            choice, last = numbers["choose"], len(self.options)
            whole = (choice >= 1) & (choice <= last) & (choice % 1 == 0)
            require(whole, choice, f"a whole number from 1 to {last}", "choose")
            for number, option in enumerate(self.options, 1):
                for name, amount in option.uses.items():
                    each[name] = np.where(choice == number, amount(scope), each.get(name, 0.0))
        count = numbers.get("count", 1.0)
        return {name: count * each[name] for name in each}

    def capacity_distribution(self, scope: Scope, peak: float) -> multistate.CapacityDistribution:
        """Return the distribution of the units' total capacity, cut off at `peak`."""
        numbers = self.numbers_at(scope)
        time = non_negative(numbers["time"], "time") if self.time else 0.0
        count = whole(numbers.get("count", 1.0), 0, "count")
        found = []
        for index, kind in enumerate(self.kinds):
            assert kind.capacity
            with at(*(("options", index) if self.options else ())):
                capacity = float(non_negative(kind.capacity(scope), "capacity"))
                unit = kind.reliability_at(scope, time)
            found.append(multistate.identical_units(unit, capacity, count, peak))
        return multistate.chosen(found, numbers["choose"]) if self.options else found[0]

    def _together(self, scope: Scope, numbers: Mapping[str, Array]) -> BlockReliability:
        counts = {key: numbers[key] for key in ("count", "needed") if key in numbers}
        if self.reliability:
            return structure.units(numbers["reliability"], **counts)
        time = non_negative(numbers["time"], "time") if self.time else 0.0
        unit = BlockReliability(
            *self._of_chosen(lambda kind: kind.reliability_at(scope, time), numbers)
        )
        if all(kind.reliability for kind in self.kinds):
            return structure.units(unit.reliability, **counts)
        active = structure.copies(unit, **counts)
        if not self.standby:
            return active
        waits = numbers["standby"]
        require((waits == 0) | (waits == 1), waits, "1 or 0", "standby")
        rate, shape = self._of_chosen(lambda kind: kind.life(scope), numbers)
        starting = numbers.get("active")
        if starting is not None:  # it does not matter, and is not checked, where no unit waits
            starting = np.where(waits == 1, starting, numbers.get("needed", 1.0))
        cold = cold_standby(
            rate,
            time,
            count=numbers.get("count", 1.0),
            shape=shape,
            needed=numbers.get("needed"),
            active=starting,
            switch=numbers.get("switch", 1.0),
            switch_model=self.switch_model,
        )
        return BlockReliability(
            *(np.where(waits == 1, a, b) for a, b in zip(cold, active, strict=True))
        )

    def _of_chosen(
        self, pair: Callable[[_Unit], tuple[Array, Array]], numbers: Mapping[str, Array]
    ) -> tuple[Array, Array]:
        """Return `pair` of the block's own unit, or of each point's chosen option."""
        if not self.options:
            return pair(self)
        first = second = np.zeros(())
        for index, option in enumerate(self.options):
            with at("options", index):
                one, other = pair(option)
            chosen = numbers["choose"] == index + 1
            first, second = np.where(chosen, one, first), np.where(chosen, other, second)
        return first, second


def with_links_named(blocks: Mapping[str, Any]) -> dict[str, Any]:
    """Return the blocks, and one more for each link that describes its units in place."""
    named = dict(blocks)
    for name, block in blocks.items():
        if not (isinstance(block, dict) and isinstance(block.get("links"), list)):
            continue
        links = list(block["links"])
        for index, link in enumerate(links):
            if not isinstance(link, dict) or "block" in link:
                continue
            own = {key: link[key] for key in link if key in LinkTable.allowed_keys()}
            inner = f"{name} link {index + 1}"
            if len(own) == len(link) or inner in named:
                reason = "needs `block`, or its own `reliability`, `unreliability` or `rate`"
                raise InputError(reason, place=("blocks", name, "links", index))
            named[inner] = {key: link[key] for key in link if key not in own}
            links[index] = {**own, "block": inner}
        named[name] = {**block, "links": links}
    return named


def _check_network(links: Sequence[Link], source: str, sink: str, declared: Sequence[str]) -> None:
    """Refuse a network with an unknown node, or with no path from source to sink.

    Unless the nodes are declared, one that is on no such path is taken for a typo.
    """
    degrees = Counter(node for link in links for node in link[:2])
    for index, link in enumerate(links):
        if link.start == link.end:
            raise InputError(f"joins {quote(link.start)} to itself", place=("links", index))
        for node in link[:2]:
            if declared and node not in declared:
                raise unknown("node", node, declared, place=("links", index))
    for key, node in (("source", source), ("sink", sink)):
        if node not in degrees:
            raise unknown("node", node, degrees, place=(key,))
    if source == sink:
        raise InputError("must differ from the source", place=("sink",))
    arcs = [arc for link in links for arc in link.arcs()]
    reached = distances(arcs, source)
    if sink not in reached:
        farthest = ", ".join(map(quote, list(reached)[-5:]))
        reason = f"cannot be reached from {quote(source)}, whose links lead only as far as"
        raise InputError(f"{quote(sink)} {reason} {farthest}", place=("sink",))
    if declared:
        return
    reaching = distances([(head, tail) for tail, head in arcs], sink)
    for index, link in enumerate(links):
        for node in link[:2]:
            is_leaf = degrees[node] == 1 and node not in (source, sink)
            if is_leaf or node not in reached or node not in reaching:
                alike = get_close_matches(node, [other for other in degrees if other != node], 1)
                guess = f" (did you mean {quote(alike[0])}?)" if alike else ""
                raise InputError(
                    f"no way from source to sink passes through the node {quote(node)}{guess}; "
                    "if that is meant, list every node in `nodes`",
                    place=("links", index),
                )
