"""A state problem's working as tables, text, LaTeX and JSON."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from relopt.analysis.rpgt.formula_report import FormulaReport
from relopt.analysis.rpgt.latex import latex_document
from relopt.analysis.rpgt.working import Working
from relopt.report.blocks import Block
from relopt.report.mathematics import Math
from relopt.report.table import Table

_MOST_ROWS = 200
_DIGITS = 8
_LONGEST_NAME_IN_A_PATH = 16


class WorkingReport:
    """Each way of showing one working."""

    def __init__(self, working: Working) -> None:
        self.working = working
        self._formulas = FormulaReport(working)

    def data(self) -> dict[str, Any]:
        """All of it, for JSON."""
        working = self.working
        return {
            "measures": working.measures | working.derived,
            "states": list(self._states()),
            "transitions": list(self._transitions()),
            "paths": self._paths(working.paths),
            "circuits": self._paths(working.circuits),
            **self._formulas.data(),
            "notes": self._formulas.notes(),
        }

    def blocks(self) -> list[Block]:
        """The tables that have any rows, cut to a length that can be read, then the formulas."""
        tables = [
            self._states_table(),
            *self._formulas.legends(),
            self._chances_table(),
            self._times_table(),
            self._paths_table("Paths from the start", self.working.paths),
            self._paths_table("Circuits", self.working.circuits),
        ]
        return [*(_for_reading(table) for table in tables if table.rows), *self._formulas.blocks()]

    def transitions_table(self) -> Table:
        """Every p, with its formula."""
        rows = [
            [*row.values(), self._formulas.definition(row["symbol"])] for row in self._transitions()
        ]
        rows = [[str(cell) if isinstance(cell, Math) else cell for cell in row] for row in rows]
        title = "Transition probabilities between regenerations"
        return Table(["symbol", "from", "to", "value", "formula"], rows, title, digits=_DIGITS)

    def latex(self, title: str) -> str:
        """A whole document."""
        return latex_document(title, self.blocks())

    def _row(self, symbol: str, *cells: object) -> list[object]:
        return [self._formulas.typeset.name(symbol), *cells, self._formulas.definition(symbol)]

    def _chances_table(self) -> Table:
        """Each p, and beneath it the parts that pass through other states."""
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
        """Those of the long run, then any that differ before the first failure."""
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
        chances, names = self.working.graph.probability, self.working.diagram.states
        return [
            {
                "states": [names[state] for state in path],
                "probability": math.prod(chances[here][there] for here, there in pairwise(path)),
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
                "time or count, in one sojourn. One marked f holds before the first failure, "
                "which ends a sojourn early."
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


def _for_reading(table: Table) -> Table:
    """Without its blank columns, or rows past the limit."""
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
