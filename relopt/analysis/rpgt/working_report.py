"""A state problem's working as tables, text, LaTeX and JSON."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import sympy
from sympy.printing.latex import greek_letters_set

from relopt.analysis.rpgt.closed_forms import Ratio
from relopt.analysis.rpgt.working import Working
from relopt.report import escape
from relopt.report.table import Table, display

_MOST_ROWS = 200
_ROWS_PER_PAGE = 36


def formula_text(expression: Any) -> str:
    return str(sympy.sstr(expression)).replace("**", "^")


def _in_order(working: Working, states: Any) -> list[int]:
    return sorted(states, key=working.numbers.__getitem__)


def _state_rows(working: Working) -> Iterator[dict[str, Any]]:
    graph, names = working.graph, working.diagram.states
    reached = set(graph.sojourn).union(*graph.passed.values())
    for state in _in_order(working, range(len(names))):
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


def _transition_rows(working: Working) -> Iterator[dict[str, Any]]:
    names, seen = working.diagram.states, set()
    for graph in (working.graph, working.to_failure):
        for source in _in_order(working, graph.probability):
            for target in _in_order(working, graph.probability[source]):
                symbol = working.symbol("p", source, target, to_failure=graph is working.to_failure)
                if symbol not in seen:
                    seen.add(symbol)
                    probability = graph.probability[source][target]
                    yield {
                        "symbol": symbol,
                        "from": names[source],
                        "to": names[target],
                        "probability": probability,
                    }


def _path_rows(working: Working, paths: Sequence[tuple[int, ...]]) -> list[dict[str, Any]]:
    chances = working.graph.probability
    return [
        {
            "states": [working.diagram.states[state] for state in path],
            "probability": math.prod(chances[source][target] for source, target in pairwise(path)),
        }
        for path in paths
    ]


def working_json(working: Working) -> dict[str, Any]:
    def forms(ratios: dict[str, Ratio]) -> dict[str, str]:
        return {name: formula_text(ratio.expression) for name, ratio in ratios.items()}

    return {
        "measures": working.measures,
        "states": list(_state_rows(working)),
        "transitions": list(_transition_rows(working)),
        "paths": _path_rows(working, working.paths),
        "circuits": _path_rows(working, working.circuits),
        "formulas": {"forms": forms(working.in_probabilities), "values": working.values},
        "formulas_in_rates": {
            "forms": forms(working.in_rates),
            "values": working.rate_values,
            "abbreviations": working.abbreviations,
        },
        "notes": working.notes,
    }


def working_tables(working: Working) -> list[Table]:
    def table(title: str, columns: list[str], rows: list[list[Any]], *notes: str) -> Table:
        filled = [i for i in range(len(columns)) if any(row[i] not in (None, "") for row in rows)]
        more = (
            [f"The first {_MOST_ROWS} of {len(rows):,} rows; --json has all."]
            if len(rows) > _MOST_ROWS
            else []
        )
        shown = [[row[i] for i in filled] for row in rows[:_MOST_ROWS]]
        return Table(
            [columns[i] for i in filled],
            shown,
            title=title,
            notes=[*filter(None, notes), *more],
            digits=8,
        )

    def formula(symbol: str) -> str | None:
        return formula_text(working.definitions[symbol]) if symbol in working.definitions else None

    states = list(_state_rows(working))
    times = [
        [f"mu_{s['number']}", s["state"], s["mean_sojourn"], formula(f"mu_{s['number']}")]
        for s in states
        if s["regenerative"]
    ]
    times += [
        [k, None, v, None] for k, v in working.values.items() if k.startswith(("up_", "muf_"))
    ]
    cut = any(symbol.startswith("muf_") for symbol in working.values)
    mixed = any(symbol.startswith("up_") for symbol in working.values)
    tables = [
        table(
            "States",
            ["i", "state", "status", "regenerative", "visits per cycle", "a clock runs on through"],
            [
                [
                    s["number"],
                    s["state"],
                    s["status"],
                    s["regenerative"],
                    s["visits_per_cycle"],
                    ", ".join(s["passes_through"]),
                ]
                for s in states
            ],
            ""
            if working.base is None
            else f"A cycle ends at each regeneration in {working.diagram.states[working.base]}.",
        ),
        table(
            "Transition probabilities between regenerations",
            ["symbol", "from", "to", "value", "formula"],
            [[*row.values(), formula(row["symbol"])] for row in _transition_rows(working)],
        ),
        table(
            "Mean sojourn times",
            ["symbol", "state", "value", "formula"],
            times,
            "up_i is the part of mu_i spent up." * mixed,
            "pf and muf hold before the first failure, which ends a sojourn early." * cut,
        ),
    ]
    for title, paths in (("Paths from the start", working.paths), ("Circuits", working.circuits)):
        rows = [
            [" -> ".join(row["states"]), row["probability"]] for row in _path_rows(working, paths)
        ]
        tables.append(table(title, ["states", "probability"], rows))
    return [table for table in tables if table.rows]


def _forms(working: Working) -> Iterator[tuple[str, Ratio]]:
    for terms, forms in (("p and mu", working.in_probabilities), ("the rates", working.in_rates)):
        for name, ratio in forms.items():
            yield f"{name} = N / D = {display(working.measures[name], 12)}, in {terms}:", ratio


def _remarks(working: Working) -> list[str]:
    without = [name for name in ("mtsf", "availability") if name not in working.in_probabilities]
    lines = [f"{symbol} = {text}" for symbol, text in working.abbreviations.items()]
    return (
        lines
        + [f"{name} = {display(working.measures[name], 12)}" for name in without]
        + working.notes
    )


def formula_lines(working: Working) -> list[str]:
    lines = []
    for heading, (numerator, denominator) in _forms(working):
        lines += [
            heading,
            f"  N = {formula_text(numerator)}",
            f"  D = {formula_text(denominator)}",
            "",
        ]
    return lines + _remarks(working)


def _latex_symbol(name: str) -> str:
    match = re.fullmatch(r"([A-Za-z]+|[^\W\d_])_?([0-9]+(?:_[0-9]+)?)?", name)
    stem, index = (match[1], match[2]) if match else (name, None)
    marks = {"pf": "p^{f}", "muf": r"\mu^{f}", "up": r"\mu^{\mathrm{up}}"}
    if index and stem in marks:
        stem = marks[stem]
    elif stem in greek_letters_set and stem != "omicron":
        stem = f"\\{stem}"
    else:
        stem = (
            escape.latex(stem)
            if len(stem) == 1 and stem.isascii()
            else rf"\textit{{{escape.latex(stem)}}}"
        )
    return f"{stem}_{{{index.replace('_', ',')}}}" if index else stem


def working_latex(title: str, working: Working) -> str:
    """A whole document. N and D are inline mathematics, so that long ones break across lines."""
    parts = [
        r"\documentclass{article}",
        r"\usepackage[margin=2cm]{geometry}",
        r"\usepackage{amsmath,booktabs,graphicx}",
        r"\begin{document}",
        rf"\section*{{{escape.latex(title)}}}",
    ]
    for table in working_tables(working):
        for start in range(0, len(table.rows), _ROWS_PER_PAGE):
            rows = table.rows[start : start + _ROWS_PER_PAGE]
            parts.append(
                Table(table.columns, rows, table.title, table.notes, table.digits).to_latex()
            )
    parts.append(r"\clearpage\raggedright")
    for heading, ratio in _forms(working):
        parts.append(rf"\paragraph{{{escape.latex(heading)}}}\mbox{{}}\par")
        for letter, side in zip("ND", ratio, strict=True):
            names = {symbol: _latex_symbol(symbol.name) for symbol in side.free_symbols}
            parts.append(rf"${letter} = {sympy.latex(side, symbol_names=names)}$\par\smallskip")
    parts += [rf"{escape.latex(line)}\par" for line in _remarks(working)]
    return "\n".join([*parts, r"\end{document}"])
