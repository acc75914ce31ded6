"""The formulas of a working: each p and mu, and from them each measure."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import sympy

from relopt.analysis.rpgt.closed_forms import (
    Amounts,
    Ratio,
    relative_visits,
    shortest_ratio,
    weighted_ratios,
)
from relopt.analysis.rpgt.factoring import MOST_TERMS, shortest
from relopt.analysis.rpgt.graph import EmbeddedChain, TooLarge
from relopt.analysis.rpgt.notation import Notation
from relopt.analysis.rpgt.rates import SymbolicRates
from relopt.analysis.rpgt.sojourns import Quantity, Sojourn, SojournFormulas, Transform
from relopt.models.states.model import StateModel

_ZERO, _ONE = sympy.Integer(0), sympy.Integer(1)
# Past this many, the work of all the formulas together would not be bounded.
_MOST_MEASURES = 12


class SymbolDefinition(NamedTuple):
    """What a symbol stands for. A probability has a `target`, and may be a part `through` some."""

    origin: int
    formula: sympy.Expr | None
    value: float
    target: int | None = None
    through: Sequence[int] = ()


@dataclass
class WorkingFormulas:
    """A working's definitions and closed forms, all empty for a model that is too large."""

    definitions: dict[str, SymbolDefinition] = field(default_factory=dict)
    in_probabilities: dict[str, Ratio] = field(default_factory=dict)
    in_rates: dict[str, Ratio] = field(default_factory=dict)
    transforms: dict[sympy.Expr, Transform] = field(default_factory=dict)
    equal_rates: set[tuple[sympy.Expr, sympy.Expr]] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)


@dataclass(kw_only=True)
class Symbols:
    """Names the states' quantities. `graph` is the whole chain; `to_failure` stops at failure."""

    notation: Notation
    numbers: list[int]
    """The number that each state has in symbols."""
    graph: EmbeddedChain
    to_failure: EmbeddedChain

    def __call__(
        self, family: str, *states: int, to_failure: bool = False, of: str = ""
    ) -> sympy.Symbol:
        """Return a quantity's symbol, marked f if the first failure cuts its sojourn short."""
        marked = to_failure and self._failure_cuts_short(states[0])
        numbers = (self.numbers[state] for state in states)
        return self.notation.symbol(family, *numbers, before_failure=marked, of=of)

    def _failure_cuts_short(self, state: int) -> bool:
        before, always = self.to_failure, self.graph
        if state not in always.passed or before.passed[state] != always.passed[state]:
            return True
        return before.probability[state].keys() != always.probability[state].keys()


class Derivation:
    """Derives `formulas` for the MTSF and for the steady-state measures."""

    def __init__(self, model: StateModel, rates: SymbolicRates, symbols: Symbols) -> None:
        self._model, self._diagram, self._rates, self._symbol = model, model.diagram, rates, symbols
        self.formulas = WorkingFormulas()
        self._source = self._formulas_of_sojourns(until_failure=False)
        self._sojourns = {state: self._source.of(state) for state in symbols.graph.probability}
        for state, sojourn in self._sojourns.items():
            if sojourn.ending:
                self._define_sojourn(state, sojourn, to_failure=False)

    def add_mtsf(self) -> None:
        graph, failed = self._symbol.to_failure, self._diagram.failed
        states = [graph.start, *(s for s in graph.probability if s not in {*failed, graph.start})]
        source = self._formulas_of_sojourns(until_failure=True)
        times = {s: self._symbol("mu", s, to_failure=True) for s in states}
        for state in states:
            if times[state].name not in self.formulas.definitions:
                self._define_sojourn(state, source.of(state), to_failure=True)

        def add(weights: Mapping[int, Amounts], times: Amounts, *, in_rates: bool) -> None:
            failing = {s: sympy.Add(*(weights[s].get(t, 0) for t in failed)) for s in states}
            self._add_forms({"mtsf": times}, failing, weights, states, in_rates=in_rates)

        add(self._probabilities(graph, states, to_failure=True), times, in_rates=False)
        if not self._model.general_clocks():
            add(self._rate_weights(states), dict.fromkeys(states, _ONE), in_rates=True)

    def add_steady_state(self) -> None:
        diagram, graph = self._diagram, self._symbol.graph
        states = graph.classes[0]
        sets = {"availability": diagram.up, **dict(list(diagram.time_in.items())[:_MOST_MEASURES])}
        counts = dict(list(diagram.frequency.items())[:_MOST_MEASURES])
        averages = dict(list(self._rates.averages().items())[:_MOST_MEASURES])
        most = max(len(diagram.time_in), len(diagram.frequency), len(self._model.averages))
        if most > _MOST_MEASURES:
            note = f"Formulas stop at {_MOST_MEASURES} each of time_in, frequency and average."
            self.formulas.notes.append(note)
        probabilities = self._probabilities(graph, states, to_failure=False)
        amounts = {name: {s: self._time_in(s, name, sets[name]) for s in states} for name in sets}
        for name, moves in counts.items():
            amounts[name] = {s: self._count(s, name, moves, probabilities[s]) for s in states}
        for name, values in averages.items():
            amounts[name] = {s: self._total(s, name, values) for s in states}
        times = {state: self._symbol("mu", state) for state in states}
        self._add_forms(amounts, times, probabilities, states, in_rates=False)
        if self._model.general_clocks():
            return
        amounts = {n: {s: _ONE if s in sets[n] else _ZERO for s in states} for n in sets}
        for name, moves in counts.items():
            amounts[name] = {s: self._total_rate(self._sojourns[s].made, moves) for s in states}
        amounts |= {n: {s: values.get(s, _ZERO) for s in states} for n, values in averages.items()}
        ones = dict.fromkeys(states, _ONE)
        self._add_forms(amounts, ones, self._rate_weights(states), states, in_rates=True)

    def gather_transforms(self) -> None:
        """Drop the Laplace-Stieltjes transforms that no definition uses."""
        formulas = [d.formula for d in self.formulas.definitions.values() if d.formula is not None]
        used = set().union(*(formula.atoms(sympy.Function) for formula in formulas))
        self.formulas.transforms = {s: t for s, t in self.formulas.transforms.items() if s in used}

    def _formulas_of_sojourns(self, *, until_failure: bool) -> SojournFormulas:
        notation = self._symbol.notation
        source = SojournFormulas(self._model, self._rates, notation, until_failure=until_failure)
        source.transforms, source.equal_rates = self.formulas.transforms, self.formulas.equal_rates
        return source

    def _add_forms(
        self,
        measures: Mapping[str, Amounts],
        lower: Amounts,
        weights: Mapping[int, Amounts],
        states: Sequence[int],
        *,
        in_rates: bool,
    ) -> None:
        """Add each measure's shortest ratio, or a note that it is too long."""
        forms = self.formulas.in_rates if in_rates else self.formulas.in_probabilities
        diagonal = {s: sympy.Add(*weights[s].values()) if in_rates else _ONE for s in states}
        closed = in_rates and "mtsf" not in measures
        try:
            scalings = relative_visits(weights, diagonal, states, closed=closed)
        except TooLarge:
            scalings = []
        scalings = [self._spelled_out(visits) for visits in scalings]
        if not in_rates:
            scalings = scalings[:1]  # a paper's N and D have no fractions
        for name, upper in measures.items():
            try:
                if not scalings:
                    raise TooLarge
                ways = weighted_ratios(scalings, self._spelled_out(upper), self._spelled_out(lower))
                forms[name] = shortest_ratio(ways, {each.denominator for each in forms.values()})
            except TooLarge:
                terms = "the rates" if in_rates else "p and mu"
                self.formulas.notes.append(
                    f"No formula for {name} in {terms}: "
                    f"it is too long (the limit is {MOST_TERMS} terms)."
                )

    def _spelled_out(self, amounts: Amounts) -> Amounts:
        return {state: self._rates.spelled_out(amount) for state, amount in amounts.items()}

    def _probabilities(
        self, graph: EmbeddedChain, states: Iterable[int], *, to_failure: bool
    ) -> dict[int, Amounts]:
        """Return the symbols p_ij, with 1 for a state that has a single way out."""
        rows = {state: graph.probability[state] for state in states}
        return {
            s: {t: self._symbol("p", s, t, to_failure=to_failure) for t in row}
            if len(row) > 1
            else dict.fromkeys(row, _ONE)
            for s, row in rows.items()
        }

    def _rate_weights(self, states: Iterable[int]) -> dict[int, Amounts]:
        return {
            state: {
                target: self._total_rate(moves, moves)
                for target, moves in self._by_target(self._sojourns[state]).items()
            }
            for state in states
        }

    def _total_rate(self, moves: Iterable[int], among: Collection[int]) -> sympy.Expr:
        return sympy.Add(*(self._source.number(index) for index in moves if index in among))

    def _by_target(self, sojourn: Sojourn) -> dict[int, list[int]]:
        moves: dict[int, list[int]] = {}
        for index in sojourn.ending:
            moves.setdefault(self._diagram.edges[index].target, []).append(index)
        return moves

    def _time_in(self, origin: int, name: str, states: Collection[int]) -> sympy.Expr:
        """Return the mean time spent in `states` during one sojourn from `origin`."""
        spent = self._sojourns[origin].spent
        inside = [time for state, time in spent.items() if state in states]
        if not inside:
            return _ZERO
        if len(inside) == len(spent):
            return self._symbol("mu", origin)
        is_up = name == "availability"
        symbol = self._symbol("up", origin) if is_up else self._symbol("w", origin, of=name)
        return self._define(symbol, origin, inside)

    def _total(self, origin: int, name: str, values: Amounts) -> sympy.Expr:
        """Return what an average gathers during one sojourn, given its value in each state."""
        spent = self._sojourns[origin].spent
        if len({values.get(state, _ZERO) for state in spent}) == 1:
            return values.get(origin, _ZERO) * self._symbol("mu", origin)
        parts = [
            Quantity(
                None if time.formula is None else values[state] * time.formula,
                float(self._rates.value(values[state])) * time.value,
            )
            for state, time in spent.items()
            if state in values
        ]
        return self._define(self._symbol("w", origin, of=name), origin, parts)

    def _count(
        self, origin: int, name: str, moves: Collection[int], probabilities: Amounts
    ) -> sympy.Expr:
        """Return the mean number of `moves` in one sojourn, as a sum of p_ij where it is one."""
        sojourn = self._sojourns[origin]
        counted = {index for index in sojourn.made if index in moves}
        by_target = self._by_target(sojourn)
        whole = [target for target, ending in by_target.items() if counted.issuperset(ending)]
        if counted != {index for target in whole for index in by_target[target]}:
            parts = [sojourn.made[index] for index in sorted(counted)]
            return self._define(self._symbol("n", origin, of=name), origin, parts)
        return (
            _ONE
            if len(whole) == len(probabilities)
            else sympy.Add(*(probabilities[t] for t in whole))
        )

    def _define_sojourn(self, origin: int, sojourn: Sojourn, *, to_failure: bool) -> None:
        """Define a state's mu and each p, with a part for each route through other states."""
        self._define(
            self._symbol("mu", origin, to_failure=to_failure), origin, list(sojourn.spent.values())
        )
        for target, moves in self._by_target(sojourn).items():
            probability = self._symbol("p", origin, target, to_failure=to_failure)
            by_route: dict[tuple[int, ...], list[Quantity]] = {}
            for index in moves:
                for route, way in sojourn.routes.get(index, {(): sojourn.made[index]}).items():
                    by_route.setdefault(route, []).append(way)
            parts = by_route.pop((), [])
            for route, ways in by_route.items():
                numbers = [self._symbol.numbers[state] for state in route]
                part = self._symbol.notation.through(probability, numbers)
                self._define(part, origin, ways, target, route)
                parts.append(Quantity(part, self.formulas.definitions[part.name].value))
            self._define(probability, origin, parts, target)

    def _define(
        self,
        symbol: sympy.Symbol,
        origin: int,
        parts: Sequence[Quantity],
        target: int | None = None,
        through: Sequence[int] = (),
    ) -> sympy.Symbol:
        formula = None
        if all(part.formula is not None for part in parts):
            formula = shortest(self._rates.spelled_out(sympy.Add(*(p.formula for p in parts))))
        value = float(np.sum([part.value for part in parts]))
        self.formulas.definitions[symbol.name] = SymbolDefinition(
            origin, formula, value, target, through
        )
        return symbol
