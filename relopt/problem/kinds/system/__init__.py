"""`kind = "system"`: repairable units and crews, from which the state diagram is generated."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache, partial
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from relopt.arrays import Array
from relopt.errors import InputError, Place, at, quote, unknown
from relopt.models.domain import non_negative
from relopt.models.states.diagram import MAX_STATES
from relopt.models.states.transient import MISSION_MEASURES
from relopt.models.systems.plant import Numbers, Plant, joined_by
from relopt.models.systems.solver import Solver
from relopt.models.systems.state_space import explore
from relopt.models.systems.steady_state import STEADY_STATE_MEASURES
from relopt.problem.expression import Expression, Scope, check_is_name
from relopt.problem.kinds import states
from relopt.problem.kinds.system.batches import SolverCache, solve_by_shape
from relopt.problem.kinds.system.diagram_table import DiagramTable
from relopt.problem.kinds.system.formula import Conditions, StateFormula, condition
from relopt.problem.kinds.system.tables import CrewTable, UnitsTable
from relopt.problem.model import FixedValue, ModelSpec
from relopt.problem.schema import Number
from relopt.warning import CodedWarning, warn

_MOST_GROUPS = 1_000
# The keys whose formulas are computed in each state, and so may name groups and crews.
_OF_STATES = ("up", "time_in", "average")
_SIZES = ("count", "needed", "spares", "size")


def _is_size(place: Place) -> bool:
    return place[0] not in _OF_STATES and place[2:3] in [(key,) for key in _SIZES]


class Spec(ModelSpec):
    """Groups of units, the crews that repair them, and when the whole is up."""

    while_down: Literal["run", "idle", "freeze"]
    units: dict[str, UnitsTable] = Field(min_length=1, max_length=_MOST_GROUPS)
    crews: dict[str, CrewTable] = Field(default_factory=dict)
    up: Conditions | None = None
    time_in: dict[str, Conditions] = Field(default_factory=dict)
    average: dict[str, Number] = Field(default_factory=dict)
    mission_time: Number | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_own_names()
        self._check_crews()
        if self.while_down == "freeze":
            self._check_freeze()
        unused = [name for name, units in self.units.items() if "needed" in units.model_fields_set]
        if self.up and unused:
            warn(
                CodedWarning(
                    "unused-needed",
                    f"`up` alone says when the system is up, so {quote(unused[0])}'s `needed` is "
                    "unused",
                )
            )
        return self

    def _check_own_names(self) -> None:
        for table, names in (("units", self.units), ("crews", self.crews)):
            for name in names:
                check_is_name(name, table)
        for name in self.units.keys() & self.crews.keys():
            raise InputError("a group of units has this name too", place=("crews", name))
        for table, measures in (("time_in", self.time_in), ("average", self.average)):
            for name in measures:
                if self.measure_names().count(name) > 1:
                    raise InputError("another measure has this name", place=(table, name))

    def _check_crews(self) -> None:
        crew_of: dict[str, str] = {}
        for name, crew in self.crews.items():
            for index, group in enumerate(crew.serves):
                place = ("crews", name, "serves", index)
                if group not in self.units:
                    raise unknown("group", group, self.units, place=place)
                if group in crew_of:
                    reason = f"is already served by {quote(crew_of[group])}; a group has one crew"
                    raise InputError(f"{quote(group)} {reason}", place=place)
                if self.units[group].repair is None:
                    reason = "has no `repair`; give it one, or take it out of `serves`"
                    raise InputError(f"{quote(group)} {reason}", place=place)
                crew_of[group] = name

    def _check_freeze(self) -> None:
        obstacles = ["a custom `up`"] if self.up else []
        for name, crew in self.crews.items():
            if len(crew.serves) > 1:
                obstacles.append(f"a crew that groups share, as {quote(name)} is")
        for name, units in self.units.items():
            if units.repair_distribution:
                obstacles.append(f"a repair time that is not exponential, as {quote(name)} has")
        if obstacles:
            reason = f'"freeze" does not go with {obstacles[0]}; use "idle" or "run"'
            raise InputError(reason, place=("while_down",))

    def check_inputs(self, names: Collection[str]) -> None:
        for table, own in (("units", self.units), ("crews", self.crews)):
            for name in own.keys() & names:
                reason = "a parameter or variable has this name too; rename one"
                raise InputError(reason, place=(table, name))
        known = [*self.units, *self.crews, *names]
        for place, formula in super().expressions():
            for name in formula.names:
                if place[0] in _OF_STATES and name not in (*known, "pi"):
                    raise unknown("name", name, known, place=place)
                is_own_load = place == ("units", name, "failure")
                if place[0] not in _OF_STATES and self._is_own(name) and not is_own_load:
                    reason = "can be used only in `up`, `time_in`, `average` and its own `failure`"
                    raise InputError(f"{quote(name)} {reason}", place=place)

    def check_values(self, value_of: FixedValue) -> None:
        for name, units in self.units.items():
            # A `count` that is a parameter may be set or swept to more.
            if not units.count.names and value_of(units.count) == 1 and value_of(units.beta) != 0:
                raise InputError(
                    "can never act: a common cause fails the working units of one group and no "
                    "spare, and this group has one working unit. Take it out or, to make a hot "
                    "spare a working unit, write count = 2 and needed = 1, with one spare fewer",
                    place=("units", name, "beta"),
                )

    def expressions(self) -> Iterator[tuple[Place, Expression]]:
        """Yield the expressions, and of a formula in groups and crews only its parameters."""
        for place, formula in super().expressions():
            if place[0] in _OF_STATES or any(map(self._is_own, formula.names)):
                yield from (((*place, n), Expression(n)) for n in self._parameters([formula]))
            else:
                yield place, formula

    def measure_names(self) -> tuple[str, ...]:
        mission = MISSION_MEASURES if self.mission_time else ()
        return ("mtsf", *STEADY_STATE_MEASURES, *self.average, *self.time_in, *mission)

    def check_numbers(self, scope: Scope) -> None:
        """Raise DomainError where a rate, probability or distribution is out of range."""
        numbers = self._numbers_at(scope, 0)
        for name, failure_while in numbers.shared_loads.items():
            with at("units", name):
                count = self.units[name].sizes(scope, by_needed=not self.up)[0]
            for working in range(1, int(count.max(initial=0)) + 1):
                failure_while(np.minimum(working, np.maximum(count, 1)))

    def measures(self, scope: Scope, wanted: Collection[str]) -> Mapping[str, Array]:
        self.check_numbers(scope)
        names = [name for name in self.measure_names() if name in wanted]
        own = [name for name in names if name in self.average or name in self.time_in]
        formulas = [*(self.up or ()), *(each for name in own for each in self._written(name))]
        shape = [entry for entries in self._shapes(scope, scope).values() for entry in entries]
        shape += [scope[name] for name in self._parameters(formulas)]

        def solve(solver: Solver, part: Scope, points: int) -> Mapping[str, Array]:
            means = {name: self._mean(name, part) for name in own}
            time = self.mission_time(part) if self.mission_time else None
            return solver.measures(self._numbers_at(part, points), names, means, time)

        return solve_by_shape(scope, shape, names, self._solver_at, solve)

    def solver_and_numbers(self, scope: Scope) -> tuple[Solver, Numbers]:
        """Return the plant's solver and its numbers, for single values of the parameters."""
        self.check_numbers(scope)
        return self._solver_at(scope), self._numbers_at(scope, 1)

    @cached_property
    def shape_parameters(self) -> tuple[str, ...]:
        """The parameters that decide which states there are, and which sets they are in."""
        fields = self.expressions()
        deciding = [
            formula for place, formula in fields if place[0] in ("up", "time_in") or _is_size(place)
        ]
        return tuple(self._parameters(deciding))

    @cached_property
    def size_parameters(self) -> frozenset[str]:
        """The parameters that are themselves a `count`, `needed`, `spares` or `size`."""
        return frozenset(
            name
            for place, formula in self.expressions()
            if _is_size(place)
            for name in formula.names
            if name == formula.text.strip()
        )

    def parts_in_series(self) -> list[Self]:
        """Return the systems, without measures of their own, that share no crew or condition.

        This one is up while they all are. They are independent until it is down, and after that
        too with `while_down = "run"`.
        """
        read = [[name for name in each.names if self._is_own(name)] for each in self.up or ()]
        ties = [*([name, *crew.serves] for name, crew in self.crews.items()), *read]
        pieces = joined_by(ties, [*self.units, *self.crews])
        if self.up:
            # A piece that no condition reads is no system. With the first, it is still checked.
            idle = [piece for piece in pieces if all(piece.isdisjoint(names) for names in read)]
            first, *others = [piece for piece in pieces if piece not in idle] or [set()]
            pieces = [first.union(*idle), *others]
        return [
            self.model_construct(
                kind=self.kind,
                while_down=self.while_down,
                units={name: units for name, units in self.units.items() if name in piece},
                crews={name: crew for name, crew in self.crews.items() if name in piece},
                up=self.up and [c for c, n in zip(self.up, read, strict=True) if piece >= set(n)],
                mission_time=self.mission_time,
            )
            for piece in pieces
        ]

    def subsystems(self) -> list[Self]:
        """Return each group as a system of its own, with the whole of its crew.

        Groups that one condition of `up` ties together stay together, and a group that no condition
        reads is left out.
        """
        read = [
            [
                group
                for name in filter(self._is_own, each.names)
                for group in (self.crews[name].serves if name in self.crews else [name])
            ]
            for each in self.up or ()
        ]
        found = []
        for piece in joined_by(read, self.units):
            up = self.up and [c for c, n in zip(self.up, read, strict=True) if piece >= set(n)]
            if self.up and all(map(piece.isdisjoint, read)):
                continue
            crews = {
                name: crew.model_copy(update={"serves": [g for g in crew.serves if g in piece]})
                for name, crew in self.crews.items()
                if not piece.isdisjoint(crew.serves)
            }
            units = {name: units for name, units in self.units.items() if name in piece}
            found.append(
                self.model_construct(
                    kind=self.kind, while_down=self.while_down, units=units, crews=crews, up=up
                )
            )
        return found

    def diagram_table(self, scope: Scope) -> dict[str, object]:
        """Return the equivalent `states` table, given the values of `shape_parameters`."""
        plant = self._plant(scope, for_any_rates=True)
        diagram = DiagramTable(plant, self._up(plant, scope), self.units, self.crews)
        table = diagram.core()
        table["time_in"] = {name: diagram.where(self._mean(name, scope)) for name in self.time_in}
        table["average"] = {
            name: diagram.values(formula, ("average", name))
            for name, formula in self.average.items()
        }
        if self.mission_time:
            table["mission_time"] = self.mission_time.text
        return {key: value for key, value in table.items() if value != {}}

    def state_count(self, scope: Scope) -> int:
        """Return how many states the groups can be in, far sooner than `as_states` lists them."""
        plant = self._plant(scope, for_any_rates=True)
        return explore(plant, self._up(plant, scope), most_states=MAX_STATES).size

    def as_states(self, scope: Scope) -> states.Spec:
        """Return `diagram_table` as a Spec. The latest is cached: a command asks many times."""
        return self._as_states(tuple(float(scope[name]) for name in self.shape_parameters))

    @cached_property
    def _as_states(self) -> Callable[[tuple[float, ...]], states.Spec]:
        @lru_cache(maxsize=1)
        def read(values: tuple[float, ...]) -> states.Spec:
            scope = dict(zip(self.shape_parameters, map(np.asarray, values), strict=True))
            return states.Spec.read(self.diagram_table(scope))

        return read

    @cached_property
    def _solvers(self) -> SolverCache:
        return SolverCache()

    def _solver_at(self, scope: Scope) -> Solver:
        plant = self._plant(scope, for_any_rates=False)
        up = self._up(plant, scope)
        own = [each for name in (*self.average, *self.time_in) for each in self._written(name)]
        named = {*up.names, *(name for formula in own for name in formula.names)}
        read = [name for name in plant.names if name in named]
        return self._solvers.get((plant, up.parameters), partial(Solver, plant, up, read))

    def _shapes(self, scope: Scope, rates: Scope | None) -> dict[str, list[ArrayLike]]:
        """Return for each group and crew the numbers that decide its states."""
        shapes: dict[str, list[ArrayLike]] = {}
        for name, units in self.units.items():
            with at("units", name):
                shapes[name] = [*units.sizes(scope, by_needed=not self.up), *units.events(rates)]
        for name, crew in self.crews.items():
            with at("crews", name):
                shapes[name] = [crew.members(scope)]
        return shapes

    def _plant(self, scope: Scope, *, for_any_rates: bool) -> Plant:
        shapes = self._shapes(scope, None if for_any_rates else scope)
        numbers = {name: np.array(shape, np.float64).tolist() for name, shape in shapes.items()}
        return Plant(
            tuple(units.group(name, numbers[name]) for name, units in self.units.items()),
            tuple(crew.crew(name, *numbers[name]) for name, crew in self.crews.items()),
            self.while_down,
        )

    def _numbers_at(self, scope: Scope, points: int) -> Numbers:
        fields, distributions, shared_loads = {}, {}, {}
        for name, units in self.units.items():
            with at("units", name):
                fields[name] = units.rates(name, scope)
            if units.shares_load(name):
                shared_loads[name] = partial(units.failure_while, name, scope)
            if units.repair_distribution:
                with at("units", name, "repair"):
                    distributions[name] = units.repair_distribution.build(scope)
        for name, crew in self.crews.items():
            with at("crews", name):
                fields[name] = crew.rates(scope)
        if self.mission_time:
            non_negative(self.mission_time(scope), "mission_time")
        return Numbers(points, fields, distributions, shared_loads)

    def _up(self, plant: Plant, scope: Scope) -> StateFormula:
        written = self.up or [condition(f"{g.name} >= {g.needed}") for g in plant.groups]
        return self._formula(written, scope, ("up",))

    def _written(self, measure: str) -> list[Expression]:
        return self.time_in.get(measure) or [self.average[measure]]

    def _mean(self, measure: str, scope: Scope) -> StateFormula:
        table = "time_in" if measure in self.time_in else "average"
        return self._formula(self._written(measure), scope, (table, measure))

    def _formula(self, written: list[Expression], scope: Scope, place: Place) -> StateFormula:
        """Bind a formula to the first point of `scope`, whose points agree in what it uses."""
        values = tuple((n, float(np.ravel(scope[n])[0])) for n in self._parameters(written))
        return StateFormula(tuple(written), place[0] != "average", values, place)

    def _parameters(self, formulas: Sequence[Expression]) -> list[str]:
        names = dict.fromkeys(name for formula in formulas for name in formula.names)
        return [name for name in names if not self._is_own(name)]

    def _is_own(self, name: str) -> bool:
        return name in self.units or name in self.crews
