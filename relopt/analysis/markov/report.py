"""A Markov chain's working: its equations, its states' probabilities and its measures."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from scipy import sparse

from relopt.analysis.markov.steady_state import Multiples
from relopt.analysis.problem_model import shape_values, state_model, state_numbers, states_table
from relopt.analysis.rpgt.closed_forms import relative_visits, shortest_ratio, weighted_ratios
from relopt.analysis.rpgt.factoring import size
from relopt.analysis.rpgt.graph import TooLarge, embedded_chain
from relopt.analysis.rpgt.notation import Notation
from relopt.analysis.rpgt.rates import SymbolicRates
from relopt.analysis.rpgt.report import for_reading, parameters_table, value_of
from relopt.analysis.rpgt.typeset import Typesetter
from relopt.analysis.rpgt.working import derived_measures
from relopt.arguments import argument
from relopt.errors import InputError, at, quote
from relopt.models.states.markov_chain import sparse_steady_state
from relopt.models.systems.named_states import name_within
from relopt.problem.kinds import system
from relopt.problem.problem import Problem
from relopt.report.blocks import Block, Heading, Note
from relopt.report.mathematics import Math, equation, number
from relopt.report.table import Table

# Each state has three equations, so this many fill about a hundred pages.
_MOST_STATES = 1_000
# Listing this many of a system's states, with their probabilities alone, takes a few seconds.
_MOST_LISTED = 10_000
# The MTSF has no product form, and past these its formula is slow to find and too long to read.
_MOST_MTSF_STATES, _LONGEST_MTSF = 12, 150
_ONE = sympy.Integer(1)
_REVERSIBLE = (
    "Detailed balance holds on every transition, so the chain is reversible and has a product form."
)
_BY_PARTS = (
    "The chain is not reversible. Its subsystems share no crew, so each is solved alone, and each "
    "state's multiple is a product of theirs."
)


class MarkovReport:
    """Derives one working, and shows it as blocks or JSON.

    Attributes
    ----------
    measures
        The model's measures, and the file's own.
    formulas, formulas_in_rates
        The steady-state measures in the states' probabilities, and in the file's parameters.
    """

    def __init__(self, problem: Problem) -> None:
        _refuse_large_system(problem)
        with state_model(problem, "explain") as model:
            if clocks := sorted(model.general_clocks()):
                raise InputError(
                    f"the Markov working needs exponential times, and clock {quote(clocks[0])} has "
                    f"another; leave out {argument('method')} for the regenerative-point working"
                )
            self._solved = {name: float(value) for name, value in model.measures().items()}
            values = np.array(model.rates(), np.float64)
            self._diagram = diagram = model.diagram
            ends = np.reshape([edge[:2] for edge in diagram.edges], (-1, 2)).astype(np.intp).T
            matrix = sparse.coo_array((values, tuple(ends)), (len(diagram.states),) * 2)
            self._probabilities = sparse_steady_state(matrix, diagram.start).tolist()
        self._problem, self._model = problem, model
        self._derived = derived_measures(problem)
        self.measures = self._solved | self._derived
        self._numbers = state_numbers(diagram)
        self._states = sorted(range(len(diagram.states)), key=self._numbers.__getitem__)
        names = (*problem.formulas.input_names, *problem.formulas.measure_names)
        self._notation = Notation(names, [])
        self._typeset = Typesetter(self._notation.glyphs)
        spec = states_table(problem, "explain")
        self._symbolic = SymbolicRates(spec, problem.parameter_values(), self._notation)
        self.formulas: dict[str, sympy.Expr] = {}
        self.formulas_in_rates: dict[str, sympy.Expr] = {}
        self._notes: list[str] = []
        self._sections: dict[str, list[Math]] = {}
        self._multiples: Multiples | None = None
        if len(self._states) > _MOST_STATES:
            reason = f"there are {len(self._states):,} states, and they stop at {_MOST_STATES:,}"
            self._notes.append(f"No equations: {reason}.")
        else:
            self._moves = {
                index: self._symbolic.of_edge(index, exponential=True)
                for index in np.flatnonzero(values).tolist()
            }
            if not values.all():
                self._notes.append("Transitions whose rate is 0 are left out.")
            self._multiples = self._solve()
            self._sections = {
                "chapman_kolmogorov": list(self._forward_equations()),
                "balance": list(self._balance_equations()),
                "probabilities": list(self._probability_equations()),
            }
        self._sections["measures"] = list(self._measure_equations())

    def data(self) -> dict[str, Any]:
        """Return the whole working, for JSON."""
        keys = ("number", "name", "status", "probability")
        abbreviations = self._symbolic.abbreviations
        return {
            "measures": self.measures,
            "states": [dict(zip(keys, row, strict=True)) for row in self.table().rows],
            "product_form": bool(self._multiples and self._multiples.is_product_form),
            "equations": {key: list(map(str, lines)) for key, lines in self._sections.items()},
            "abbreviations": {name: rate.text for name, rate in abbreviations.items()},
            "notes": self._notes,
        }

    def table(self) -> Table:
        """Tabulate the states, with their steady-state probabilities."""
        diagram = self._diagram
        rows = [
            [self._numbers[s], diagram.states[s], diagram.status(s), self._probabilities[s]]
            for s in self._states
        ]
        return Table(["i", "state", "status", "probability"], rows, "States")

    def blocks(self) -> list[Block]:
        """Return the tables, then each group of equations under its heading."""
        tables = [self.table(), parameters_table(self._problem, self._symbolic, self._typeset)]
        blocks: list[Block] = [for_reading(table) for table in tables if table.rows]
        headings = {
            "chapman_kolmogorov": "Chapman-Kolmogorov equations",
            "balance": "Balance equations",
            "probabilities": "Steady-state probabilities",
            "measures": "Measures",
        }
        for key, lines in self._sections.items():
            blocks += [Heading(headings[key])] if lines else []
            if key == "probabilities" and self._multiples:
                blocks += [Note(_REVERSIBLE)] * self._multiples.is_product_form
                blocks += [Note(_BY_PARTS)] * self._multiples.is_by_parts
            blocks += lines
        return [*blocks, *map(Note, self._notes)]

    @cached_property
    def _rates(self) -> dict[int, dict[int, sympy.Expr]]:
        """The total rate from each state to each other one."""
        rates: dict[int, dict[int, sympy.Expr]] = {state: {} for state in self._states}
        for index, rate in self._moves.items():
            source, target = self._diagram.edges[index][:2]
            if source != target:
                rates[source][target] = rates[source].get(target, 0) + rate
        return rates

    def _symbol(self, state: int) -> sympy.Symbol:
        return self._notation.symbol("P", self._numbers[state])

    def _shown(self, formula: sympy.Expr) -> Math:
        return self._typeset(self._symbolic.spelled_out(formula))

    def _weighted(self, terms: Mapping[sympy.Expr, sympy.Expr]) -> Math:
        spelled_out = self._symbolic.spelled_out
        return self._typeset.weighted_sum([(spelled_out(c), term) for term, c in terms.items()])

    def _solve(self) -> Multiples | None:
        classes = embedded_chain(self._model, until_failure=False).classes
        if len(classes) > 1:
            why = "the system has several closed sets of states to end in"
        else:
            with suppress(TooLarge):
                return Multiples(self._rates, classes[0], self._notation, self._parts(classes[0]))
            why = "the chain is not reversible, and its formulas are too long"
        self._notes.append(f"The probabilities have values alone: {why}.")
        return None

    def _parts(self, recurrent: Sequence[int]) -> list[dict[int, int]]:
        """Return a system's independent subsystems, as `Multiples` takes them."""
        model, names = self._problem.model, self._diagram.states
        if not isinstance(model, system.Spec) or model.while_down == "idle":
            return []
        if self._diagram.start not in recurrent:
            return []
        number = {names[state]: state for state in recurrent}
        return [
            {state: number[name_within(names[state], part.units)] for state in recurrent}
            for part in model.parts_in_series()
        ]

    def _flows(self) -> Iterator[tuple[int, sympy.Expr, dict[int, sympy.Expr]]]:
        """Yield each state, its total rate out, and the rate into it from each other state."""
        for state in self._states:
            inward = {s: row[state] for s, row in self._rates.items() if state in row}
            yield state, sympy.Add(*self._rates[state].values()), inward

    def _forward_equations(self) -> Iterator[Math]:
        function, time = self._notation.function, self._notation.time(0)
        for state, out, inward in self._flows():
            own = self._symbol(state)
            left = {function(own, time, derivative=True): _ONE, function(own, time): out}
            right = {function(self._symbol(s), time): rate for s, rate in inward.items()}
            yield equation(self._weighted(left), self._weighted(right))
        at_first = {s: self._typeset(function(self._symbol(s), 0)) for s in self._states}
        yield equation(at_first.pop(self._diagram.start), number("1"))
        if at_first:
            yield equation(*at_first.values(), number("0"))

    def _balance_equations(self) -> Iterator[Math]:
        for state, out, inward in self._flows():
            right = {self._symbol(source): rate for source, rate in inward.items()}
            yield equation(self._weighted({self._symbol(state): out}), self._weighted(right))
        everywhere = dict.fromkeys(map(self._symbol, self._states), _ONE)
        yield equation(self._weighted(everywhere), number("1"))

    def _probability_equations(self) -> Iterator[Math]:
        if not (multiples := self._multiples):
            return
        for ratio, symbol in multiples.ratios.items():
            value = value_of(float(self._symbolic.value(ratio)))
            yield equation(self._typeset(symbol), self._shown(ratio), value)
        base = next(iter(multiples.of))
        total = sympy.Add(*multiples.of.values())
        for state in sorted(self._states, key=lambda state: state != base):
            formula = self._weighted({self._symbol(base): multiples.of.get(state, 0 * _ONE)})
            if state == base:
                formula = self._typeset(1 / total)
            value = value_of(self._probabilities[state])
            yield _chained(self._typeset(self._symbol(state)), formula, value)

    def _rewards(self) -> Iterator[tuple[str, dict[int, sympy.Expr]]]:
        """Yield each steady-state measure, with what each state adds to it in a unit of time."""
        diagram = self._diagram
        for name, states in {"availability": diagram.up, **diagram.time_in}.items():
            yield name, dict.fromkeys(states, _ONE)
        for name, moves in diagram.frequency.items():
            rates: dict[int, sympy.Expr] = {}
            for index in self._moves.keys() & moves:
                source = diagram.edges[index].source
                rates[source] = rates.get(source, 0) + self._moves[index]
            yield name, rates
        yield from self._symbolic.averages().items()

    def _measure_equations(self) -> Iterator[Math]:
        sides: dict[str, list[Math]] = {}
        for name, rewards in self._rewards() if self._sections else ():
            terms = {self._symbol(s): rewards[s] for s in self._states if s in rewards}
            sides[name] = [self._weighted(terms), *self._closed_form(name, rewards)]
            total = sympy.Add(*(reward * symbol for symbol, reward in terms.items()))
            self.formulas[name] = self._symbolic.spelled_out(total)
        if self._sections and (mtsf := self._mtsf()) is not None:
            self.formulas_in_rates["mtsf"] = self._symbolic.spelled_out(mtsf)
            sides["mtsf"] = [self._shown(mtsf)]
        for name in self._derived:
            sides[name] = [self._typeset.written(self._problem.formulas.measures[name])]
        for name, value in self.measures.items():
            if name != "unavailability":
                yield _chained(self._typeset.name(name), *sides.get(name, ()), value_of(value))

    def _closed_form(self, name: str, rewards: Mapping[int, sympy.Expr]) -> list[Math]:
        """Keep a measure's formula in the rates. Return it in the x_k, if it is a probability."""
        if not (multiples := self._multiples):
            return []
        is_share = all(reward == 1 for reward in rewards.values())
        if is_share:
            formula = multiples.share(rewards)
        else:
            total = sympy.Add(*(rewards.get(s, 0) * each for s, each in multiples.of.items()))
            formula = total / sympy.Add(*multiples.of.values())
        self.formulas_in_rates[name] = self._symbolic.spelled_out(multiples.in_rates(formula))
        return [self._typeset(formula)] if is_share else []

    def _mtsf(self) -> sympy.Expr | None:
        if not 0 < self._solved["mtsf"] < np.inf:
            return None
        failed, states = self._diagram.failed, [self._diagram.start]
        for state in states:
            states += [t for t in self._rates[state] if t not in failed and t not in states]
        leaving = {s: sympy.Add(*self._rates[s].values()) for s in states}
        failing = {s: sympy.Add(*(self._rates[s].get(t, 0) for t in failed)) for s in states}
        with suppress(TooLarge):
            if len(states) <= _MOST_MTSF_STATES:
                visits = relative_visits(self._rates, leaving, states, closed=False)
                forms = weighted_ratios(visits, dict.fromkeys(states, _ONE), failing)
                if size(formula := shortest_ratio(forms, ()).expression) <= _LONGEST_MTSF:
                    return formula
        self._notes.append("The MTSF has a value alone: its formula in the rates is too long.")
        return None


def _refuse_large_system(problem: Problem) -> None:
    if isinstance(problem.model, system.Spec):
        values = shape_values(problem, problem.model)
        with at(file=problem.file), problem.formulas.in_model():
            if (count := problem.model.state_count(values)) > _MOST_LISTED:
                raise InputError(
                    f"has {count:,} states, and the Markov working gives equations for up to "
                    f"{_MOST_STATES:,} and probabilities for up to {_MOST_LISTED:,}; `evaluate` "
                    "and `ramd` give its measures"
                )


def _chained(*sides: Math) -> Math:
    """Return an equation in which no side is repeated."""
    return equation(*dict.fromkeys(sides))
