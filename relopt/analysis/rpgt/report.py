"""A state problem's working as tables, text and JSON."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import sympy

from relopt.analysis.problem_model import states_table
from relopt.analysis.rpgt.closed_forms import Ratio
from relopt.analysis.rpgt.rates import SymbolicRates
from relopt.analysis.rpgt.typeset import Typesetter
from relopt.analysis.rpgt.working import Working
from relopt.problem.expression import Expression
from relopt.problem.problem import Problem
from relopt.report.blocks import Block, Heading, Note
from relopt.report.mathematics import Math, equation, number
from relopt.report.table import Table, display

_MOST_ROWS = 200
_DIGITS = 8
_LONGEST_NAME_IN_A_PATH = 16
_WIDEST_IN_ONE_LINE = 60


class WorkingReport:
    """Shows one working as blocks or JSON. Its attributes are as for `Explanation`."""

    def __init__(self, working: Working) -> None:
        self.working = working
        self._formulas = _FormulaReport(working)
        self.measures = working.measures | working.derived
        self.formulas = {n: r.expression for n, r in working.formulas.in_probabilities.items()}
        self.formulas_in_rates = {n: r.expression for n, r in working.formulas.in_rates.items()}

    def data(self) -> dict[str, Any]:
        """Return the whole working, for JSON."""
        working = self.working
        return {
            "measures": self.measures,
            "states": list(self._states()),
            "transitions": list(self._transitions()),
            "paths": self._paths(working.paths),
            "circuits": self._paths(working.circuits),
            **self._formulas.data(),
            "notes": self._formulas.notes(),
        }

    def blocks(self) -> list[Block]:
        """Return the tables that have rows, cut to a readable length, then the formulas."""
        tables = [
            self._states_table(),
            *self._formulas.legends(),
            self._probabilities_table(),
            self._times_table(),
            self._paths_table("Paths from the start", self.working.paths),
            self._paths_table("Circuits", self.working.circuits),
        ]
        return [*(for_reading(table) for table in tables if table.rows), *self._formulas.blocks()]

    def table(self) -> Table:
        """Tabulate every transition probability, with its formula."""
        rows = [
            [*row.values(), self._formulas.definition(row["symbol"])] for row in self._transitions()
        ]
        rows = [[str(cell) if isinstance(cell, Math) else cell for cell in row] for row in rows]
        title = "Transition probabilities between regenerations"
        return Table(["symbol", "from", "to", "value", "formula"], rows, title, digits=_DIGITS)

    def _row(self, symbol: str, *cells: object) -> list[object]:
        return [self._formulas.typeset.name(symbol), *cells, self._formulas.definition(symbol)]

    def _probabilities_table(self) -> Table:
        """Tabulate each p, and beneath it the parts that pass through other states."""
        names, rows = self.working.diagram.states, []
        parts = {n: d for n, d in self.working.formulas.definitions.items() if d.through}
        for symbol, source, target, value in (row.values() for row in self._transitions()):
            rows.append(self._row(symbol, source, target, None, value))
            for name, part in parts.items():
                if name.startswith(f"{symbol}_via_"):
                    through = ", ".join(names[state] for state in part.through)
                    rows.append(self._row(name, source, target, through, part.value))
        columns = ["symbol", "from", "to", "through", "value", "formula"]
        return Table(columns, rows, "Transition probabilities between regenerations")

    def _in_order(self, states: Iterable[int]) -> list[int]:
        return sorted(states, key=self.working.numbers.__getitem__)

    def _states(self) -> Iterator[dict[str, Any]]:
        working = self.working
        graph, names = working.graph, working.diagram.states
        reached = set(graph.sojourn).union(*graph.passed.values())
        for state in self._in_order(range(len(names))):
            yield {
                "number": working.numbers[state],
                "state": names[state],
                "status": working.diagram.status(state),
                "regenerative": state in graph.sojourn if state in reached else None,
                "mean_sojourn": graph.sojourn.get(state),
                "up_time": graph.up_time.get(state),
                "visits_per_cycle": working.visits.get(state),
                "passes_through": [names[other] for other in graph.passed.get(state, [])],
            }

    def _transitions(self) -> Iterator[dict[str, Any]]:
        """Yield the chain's transitions, then any that differ before the first failure."""
        working = self.working
        names, seen = working.diagram.states, set()
        for to_failure, graph in ((False, working.graph), (True, working.to_failure)):
            for source in self._in_order(graph.probability):
                for target in self._in_order(graph.probability[source]):
                    symbol = working.symbol("p", source, target, to_failure=to_failure).name
                    if symbol not in seen:
                        seen.add(symbol)
                        yield {
                            "symbol": symbol,
                            "from": names[source],
                            "to": names[target],
                            "probability": graph.probability[source][target],
                        }

    def _paths(self, paths: Sequence[tuple[int, ...]]) -> list[dict[str, Any]]:
        probabilities, names = self.working.graph.probability, self.working.diagram.states
        return [
            {
                "states": [names[state] for state in path],
                "probability": math.prod(
                    probabilities[here][there] for here, there in pairwise(path)
                ),
            }
            for path in paths
        ]

    def _states_table(self) -> Table:
        keys = ("number", "state", "status", "regenerative", "visits_per_cycle")
        rows = [
            [*(state[key] for key in keys), ", ".join(state["passes_through"])]
            for state in self._states()
        ]
        notes = []
        if self.working.base is not None:
            base = self.working.diagram.states[self.working.base]
            notes.append(f"A cycle ends at each regeneration in {base}.")
        columns = ["i", "state", "status", "regenerative", "visits per cycle"]
        return Table([*columns, "a clock runs on through"], rows, "States", notes)

    def _times_table(self) -> Table:
        working = self.working
        names, definitions = working.diagram.states, working.formulas.definitions
        means = {working.symbol("mu", s).name: s for s in self._in_order(working.graph.sojourn)}
        rows = [self._row(name, names[s], working.graph.sojourn[s]) for name, s in means.items()]
        further = {n: d for n, d in definitions.items() if d.target is None and n not in means}
        rows += [self._row(name, names[d.origin], d.value) for name, d in further.items()]
        notes = []
        if further:
            notes.append(
                "A symbol marked up, or with a measure's name, is the time up, or that measure's "
                "time, count or total, in one sojourn. One marked f holds before the first "
                "failure, which ends a sojourn early."
            )
        return Table(["symbol", "state", "value", "formula"], rows, "Mean sojourn times", notes)

    def _paths_table(self, title: str, paths: Sequence[tuple[int, ...]]) -> Table:
        labels, column = self.working.diagram.states, "states"
        if max(map(len, labels)) > _LONGEST_NAME_IN_A_PATH:
            labels, column = tuple(map(str, self.working.numbers)), "states, by their numbers i"
        rows = [
            [" -> ".join(labels[state] for state in path), found["probability"]]
            for path, found in zip(paths, self._paths(paths), strict=True)
        ]
        return Table([column, "probability"], rows, title)


def for_reading(table: Table) -> Table:
    """Return the table without its blank columns, or rows past the limit."""
    filled = [
        index
        for index in range(len(table.columns))
        if any(row[index] not in (None, "") for row in table.rows)
    ]
    columns = [table.columns[index] for index in filled]
    rows = [[row[index] for index in filled] for row in table.rows]
    return replace(table, columns=columns, rows=rows, digits=_DIGITS).abridged(
        _MOST_ROWS, "The JSON"
    )


class _FormulaReport:
    """The report's formulas, and the legends of their symbols."""

    def __init__(self, working: Working) -> None:
        self._working, self._formulas = working, working.formulas
        self._notation = working.symbol.notation
        self.typeset = Typesetter(self._notation.glyphs)

    def definition(self, symbol: str) -> Math | None:
        found = self._formulas.definitions.get(symbol)
        return None if found is None or found.formula is None else self.typeset(found.formula)

    def data(self) -> dict[str, Any]:
        formulas, rates = self._formulas, self._working.rates
        return {
            "formulas": {
                "forms": self._texts(formulas.in_probabilities),
                "values": {name: each.value for name, each in formulas.definitions.items()},
                "definitions": {
                    name: str(text)
                    for name in formulas.definitions
                    if (text := self.definition(name))
                },
            },
            "formulas_in_rates": {
                "forms": self._texts(formulas.in_rates),
                "values": rates.values,
                "abbreviations": {name: rate.text for name, rate in rates.abbreviations.items()},
            },
            "derived": {name: each.text for name, each in self._derived().items()},
            "clocks": {
                clock: {**letters._asdict(), "law": self._distribution_text(clock)}
                for clock, letters in self._notation.clocks.items()
            },
            "transforms": [
                {
                    "symbol": str(self.typeset(symbol)),
                    **each._asdict(),
                    "argument": str(self.typeset(each.argument)),
                }
                for symbol, each in formulas.transforms.items()
            ],
        }

    def legends(self) -> list[Table]:
        """Tabulate the parameters, clocks and transforms that the formulas use."""
        if not self._formulas.definitions:
            return []
        parameters = parameters_table(self._working.problem, self._working.rates, self.typeset)
        return [parameters, self._clocks_table(), self._transforms_table()]

    def blocks(self) -> list[Block]:
        """Return each measure's formulas and value, then the notes."""
        working, formulas = self._working, self._formulas
        blocks: list[Block] = []
        named: dict[str, dict[sympy.Expr, sympy.Symbol]] = {"N": {}, "D": {}}
        for heading, forms in (
            ("Measures in transition probabilities and sojourn times", formulas.in_probabilities),
            ("Measures in the rates", formulas.in_rates),
        ):
            if forms:
                blocks.append(Heading(heading))
            for name, ratio in forms.items():
                blocks += self._equations(name, ratio, named)
        others = [
            equation(self.typeset.name(name), value_of(value))
            for name, value in working.measures.items()
            if name not in formulas.in_probabilities | formulas.in_rates
            and name != "unavailability"
        ]
        others += [
            equation(self.typeset.name(n), self.typeset.written(each), value_of(working.derived[n]))
            for n, each in self._derived().items()
        ]
        if others:
            blocks += [Heading("Other measures" if blocks else "Measures"), *others]
        return [*blocks, *map(Note, self.notes())]

    def notes(self) -> list[str]:
        spelled = self._working.rates.spelled_out
        pairs = sorted(
            " = ".join(sorted(self.typeset(spelled(rate)) for rate in pair))
            for pair in self._formulas.equal_rates
        )
        equal = [f"The formulas take {p}, as at these values." for p in dict.fromkeys(pairs)]
        return [*self._working.notes, *equal]

    def _derived(self) -> dict[str, Expression]:
        return {
            name: self._working.problem.formulas.measures[name] for name in self._working.derived
        }

    def _texts(self, ratios: Mapping[str, Ratio]) -> dict[str, str]:
        return {name: str(self.typeset(ratio.expression)) for name, ratio in ratios.items()}

    def _equations(
        self, name: str, ratio: Ratio, named: dict[str, dict[sympy.Expr, sympy.Symbol]]
    ) -> Iterator[Math]:
        """Yield a measure's equations. A long ratio is N / D, reusing any earlier N or D."""
        measure, value = self.typeset.name(name), value_of(self._working.measures[name])
        whole = self.typeset(ratio.expression)
        is_short = len(whole) <= _WIDEST_IN_ONE_LINE and ratio.denominator not in named["D"]
        if is_short or ratio.denominator == 1 or ratio.numerator == 0:
            yield equation(measure, whole, value)
            return
        sides, new = [], []
        for (family, known), side in zip(named.items(), ratio, strict=True):
            if side not in known and not side.is_Atom:
                known[side] = self._notation.symbol(family, len(known) + 1)
                new.append(equation(self.typeset(known[side]), self.typeset(side)))
            sides.append(known.get(side, side))
        yield equation(measure, self.typeset(sides[0] / sides[1]), value)
        yield from (Math(f"  {line}", line.pieces) for line in new)

    def _distribution_text(self, clock: str) -> str:
        fields = self._working.rates.fields(clock)
        family = states_table(self._working.problem, "explain").clocks[clock].distribution
        return ", ".join([family, *(f"{key} = {each.text}" for key, each in fields.items())])

    def _clocks_table(self) -> Table:
        rows = [
            [clock, self._distribution_text(clock), *map(self.typeset.name, letters)]
            for clock, letters in self._notation.clocks.items()
        ]
        return Table(["clock", "distribution", "density", "CDF", "survival"], rows, "Clocks")

    def _transforms_table(self) -> Table:
        transforms = sorted(self._formulas.transforms.items(), key=lambda item: item[1][:2])
        rows = [[self.typeset(symbol), each.clock, each.value] for symbol, each in transforms]
        note = (
            "A star marks the Laplace-Stieltjes transform of a clock's distribution, and a prime "
            "its derivative. The derivative at 0 is minus the mean."
        )
        return Table(["symbol", "clock", "value"], rows, "Transforms", [note])


def value_of(value: float) -> Math:
    """Typeset the number that ends an equation."""
    return number(display(value, 12))


def parameters_table(problem: Problem, rates: SymbolicRates, typeset: Typesetter) -> Table:
    """Tabulate the file's parameters, and the rates that have a symbol of their own."""
    scope, names = problem.parameter_values(), problem.formulas.input_names
    rows: list[list[object]] = [
        [typeset.name(name), name, float(scope[name])] for name in names if name in scope
    ]
    rows += [
        [typeset.name(name), typeset.written(rate), rates.values[name]]
        for name, rate in rates.abbreviations.items()
    ]
    return Table(["symbol", "in the file", "value"], rows, "Parameters")
