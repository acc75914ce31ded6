"""A state problem's working as tables, text, LaTeX and JSON."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import sympy

from relopt.analysis.rpgt.closed_forms import Ratio
from relopt.analysis.rpgt.latex import latex_document
from relopt.analysis.rpgt.working import Working
from relopt.report.table import Table, display

_MOST_ROWS = 200
_DIGITS = 8


def formula_text(expression: sympy.Expr) -> str:
    """A formula as a problem file would have it."""
    return str(sympy.sstr(expression)).replace("**", "^")


@dataclass(frozen=True)
class WorkingReport:
    """Each way of showing one working."""

    working: Working

    def data(self) -> dict[str, Any]:
        """All of it, for JSON."""
        working = self.working
        return {
            "measures": working.measures,
            "states": list(self._states()),
            "transitions": list(self._transitions()),
            "paths": self._paths(working.paths),
            "circuits": self._paths(working.circuits),
            "formulas": {"forms": _texts(working.in_probabilities), "values": working.values},
            "formulas_in_rates": {
                "forms": _texts(working.in_rates),
                "values": working.rate_values,
                "abbreviations": working.abbreviations,
            },
            "notes": working.notes,
        }

    def tables(self) -> list[Table]:
        """The tables that have any rows, cut to a length that can be read."""
        tables = [
            self._states_table(),
            self.transitions_table(),
            self._times_table(),
            self._paths_table("Paths from the start", self.working.paths),
            self._paths_table("Circuits", self.working.circuits),
        ]
        return [_for_reading(table) for table in tables if table.rows]

    def transitions_table(self) -> Table:
        """Every p, with its formula where the state has rates alone."""
        rows = [[*row.values(), self._definition(row["symbol"])] for row in self._transitions()]
        title = "Transition probabilities between regenerations"
        return Table(["symbol", "from", "to", "value", "formula"], rows, title, digits=_DIGITS)

    def formulas_text(self) -> str:
        """The closed forms, then the remarks on them."""
        lines = []
        for heading, (numerator, denominator) in self._forms().items():
            lines += [heading, f"  N = {formula_text(numerator)}"]
            lines += [f"  D = {formula_text(denominator)}", ""]
        return "\n".join(lines + self._remarks()).rstrip()

    def latex(self, title: str) -> str:
        """A whole document."""
        return latex_document(title, self.tables(), self._forms(), self._remarks())

    def _in_order(self, states: Iterable[int]) -> list[int]:
        return sorted(states, key=self.working.numbers.__getitem__)

    def _definition(self, symbol: str) -> str | None:
        definitions = self.working.definitions
        return formula_text(definitions[symbol]) if symbol in definitions else None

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
                    symbol = working.symbol("p", source, target, to_failure=to_failure)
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
        rows, values = [], self.working.values
        for state in self._states():
            if state["regenerative"]:
                symbol = f"mu_{state['number']}"
                rows.append(
                    [symbol, state["state"], state["mean_sojourn"], self._definition(symbol)]
                )
        further = [symbol for symbol in values if symbol.startswith(("up_", "muf_"))]
        rows += [[symbol, None, values[symbol], None] for symbol in further]
        notes = []
        if any(symbol.startswith("up_") for symbol in further):
            notes.append("up_i is the part of mu_i spent up.")
        if any(symbol.startswith("muf_") for symbol in further):
            notes.append("pf and muf hold before the first failure, which ends a sojourn early.")
        return Table(["symbol", "state", "value", "formula"], rows, "Mean sojourn times", notes)

    def _paths_table(self, title: str, paths: Sequence[tuple[int, ...]]) -> Table:
        rows = [[" -> ".join(path["states"]), path["probability"]] for path in self._paths(paths)]
        return Table(["states", "probability"], rows, title)

    def _forms(self) -> dict[str, Ratio]:
        """Each closed form under its heading."""
        working = self.working
        by_terms = {"p and mu": working.in_probabilities, "the rates": working.in_rates}
        return {
            f"{name} = N / D = {display(working.measures[name], 12)}, in {terms}:": ratio
            for terms, forms in by_terms.items()
            for name, ratio in forms.items()
        }

    def _remarks(self) -> list[str]:
        working = self.working
        lines = [f"{symbol} = {text}" for symbol, text in working.abbreviations.items()]
        for name in ("mtsf", "availability"):
            if name not in working.in_probabilities:
                lines.append(f"{name} = {display(working.measures[name], 12)}")
        return lines + working.notes


def _texts(ratios: Mapping[str, Ratio]) -> dict[str, str]:
    return {name: formula_text(ratio.expression) for name, ratio in ratios.items()}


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
