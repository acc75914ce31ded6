"""A generated diagram as the `[model]` table of `kind = "states"`, with its rates as formulas."""

from collections.abc import Mapping

import numpy as np

from relopt.models.states.diagram import MAX_STATES
from relopt.models.systems.named_states import NamedStates
from relopt.models.systems.plant import Plant, Term
from relopt.models.systems.state_space import explore
from relopt.problem.distributions import ClockSpec, LifetimeSpec
from relopt.problem.expression import Expression
from relopt.problem.kinds.system.formula import StateFormula, with_values
from relopt.problem.kinds.system.tables import CrewTable, UnitsTable


class DiagramTable:
    """The entries of the table, as TOML would give them."""

    def __init__(
        self,
        plant: Plant,
        up: StateFormula,
        units: Mapping[str, UnitsTable],
        crews: Mapping[str, CrewTable],
    ) -> None:
        self._plant, self._up, self._units, self._crews = plant, up, units, crews
        self._space = explore(plant, up, most_states=MAX_STATES)
        self._named = NamedStates(self._space)
        levels = self._space.states.levels(plant.names)
        self._levels = {name: level[self._named.origins] for name, level in levels.items()}

    def core(self) -> dict[str, object]:
        """Return the states, transitions, clocks and the moves that are failures."""
        names, up = self._named.names, self.where(self._up)
        is_up = set(up)
        pairs = dict.fromkeys((names[m.source], names[m.target]) for m in self._named.moves)
        failures = [list(pair) for pair in pairs if pair[0] in is_up and pair[1] not in is_up]
        distributions = {
            name: units.repair_distribution
            for name, units in self._units.items()
            if units.repair_distribution
        }
        return {
            "kind": "states",
            "start": names[0],
            "up": up,
            "failed": [name for name in names if name not in is_up],
            "transitions": self._transitions(),
            "clocks": {
                clock: _distribution_table(distributions[group])
                for clock, group in self._named.clocks.items()
            },
            "frequency": {"failure_frequency": failures},
        }

    def where(self, conditions: StateFormula) -> list[str]:
        """Return the names of the states in which the conditions hold."""
        names = self._named.names
        return [names[state] for state in np.flatnonzero(conditions(self._levels, len(names)))]

    def values(self, average: Expression, place: tuple[str, str]) -> dict[str, float | str]:
        """Return each state's reward in an average: a number, or a formula."""
        names = self._named.names
        read = [name for name in average.names if name in self._levels]
        if len(read) == len(average.names):
            numbers = StateFormula((average,), False, (), place)(self._levels, len(names))
            return {name: v for name, v in zip(names, numbers.tolist(), strict=True) if v}
        return {
            name: with_values(average.text, {each: self._levels[each][state] for each in read})
            for state, name in enumerate(names)
        }

    def _transitions(self) -> list[dict[str, str]]:
        space, names = self._space, self._named.names
        factors = [self._factors(term) for term in space.terms]
        multiples, term_numbers = space.multiples.tolist(), space.term_numbers.tolist()
        rows: dict[object, dict[str, str]] = {}
        for source, target, transition, clock in self._named.moves:
            row = {"from": names[source], "to": names[target]}
            if clock:
                row["clock"] = clock
            else:
                row["rate"] = _product(multiples[transition], factors[term_numbers[transition]])
            # Two causes can have the same rate, which a file may not give twice.
            if rows.setdefault(key := tuple(row.items()), row) is not row:
                rows[key]["rate"] += f" + {row['rate']}"
        return list(rows.values())

    def _factors(self, term: Term) -> list[str]:
        """Return the formulas whose product is the rate of one kind of event."""
        if term.event == "callout":
            callout = self._crews[term.owner].callout
            return [_factor(callout)] if callout else []
        units = self._units[term.owner]
        if term.event == "repair":
            return [_factor(units.repair_rate)] if units.repair_rate else []
        failure = _factor(units.failure)
        factors = [with_values(failure, {term.owner: term.working}) if term.working else failure]
        if term.event == "spare":
            return [_factor(units.standby), *factors]
        if term.event == "shock":
            factors.insert(0, _factor(units.beta))
        elif units.beta.names or units.beta({}):
            factors.insert(0, f"(1 - {_factor(units.beta)})")
        switch = _factor(units.switch)
        for probability, power in ((switch, term.switched), (f"(1 - {switch})", term.missed)):
            if power:
                factors.append(probability if power == 1 else f"{probability}^{power}")
        return factors


def _factor(formula: Expression) -> str:
    return formula.text.removesuffix(".0") if len(formula.steps) == 1 else f"({formula.text})"


def _product(multiple: float, factors: list[str]) -> str:
    if multiple != 1:
        factors = [repr(multiple).removesuffix(".0"), *factors]
    return "*".join(factors)


def _distribution_table(spec: ClockSpec | LifetimeSpec) -> dict[str, object]:
    table: dict[str, object] = {"distribution": spec.distribution}
    if spec.modes:
        return table | {"modes": {name: _distribution_table(it) for name, it in spec.modes.items()}}
    if spec.points:
        return table | {"points": spec.points.model_dump()}
    for place, formula in spec.expressions():
        table[str(place[-1])] = float(formula({})) if formula.is_number else formula.text
    return table
