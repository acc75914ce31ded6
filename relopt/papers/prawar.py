"""Prawar et al.: the A320 landing gear."""

from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from relopt.analysis.sensitivity import Crossing, break_even, measures_on_grid
from relopt.papers.reproduction import JudgedTable, Printed, Reproduction, Statement
from relopt.problem.definition import read_definition
from relopt.problem.loader import load
from relopt.problem.problem import Problem
from relopt.records.printed.spans import half_unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CITATION = (
    "Prawar, A. Naithani, H. D. Arora and Ekata (2024), Enhancing System Predictability and "
    "Profitability: The Importance of Reliability Modelling in Complex Systems and "
    "Aviation Industry"
)
TABLE_2 = {
    "mtsf": "581632667",
    "availability": "0.88804976",
    "downtime": "0.1011796",
    "busy": "0.084474805",
    "profit": "167157.2246",
}
BREAK_EVEN = {"lambda1": "0.0191085271", "lambda2": "0.016827519", "C0": "11774"}
_RANGES = {"lambda1": (1e-5, 0.03), "lambda2": (1e-5, 0.03), "C0": (0.0, 30_000.0)}

# Its equations 4 to 13, term for term. Its three branches share p, q, beta and gamma.
CLOSED_FORMS = {
    "mu0": "1 / (2 * (lambda1 + lambda2 + lambda1_landing + lambda2_landing))",
    "p01": "lambda1 * mu0",
    "p02": "(lambda1 + lambda2) * mu0",
    "p03": "lambda2 * mu0",
    "p04": "lambda1_landing * mu0",
    "p05": "(lambda1_landing + lambda2_landing) * mu0",
    "p06": "lambda2_landing * mu0",
    "p": "1 - q",
    **{f"mu{state}": "1 / beta" for state in (1, 2, 3)},
    **{f"mu{state}": "1 / gamma" for state in (4, 5, 6)},
    **{f"mu{state}": f"1 / alpha{rate}" for state, rate in ((7, 1), (8, 1), (9, 2), (10, 3))},
    "mtsf": """(mu0 + p06*mu6 + p05*mu5 + p03*mu9 + p03*mu3 + p06*p*mu9 + p01*mu7 + p01*mu1
        + p02*mu8 + p02*mu9 + p02*mu2 + p05*p*mu9 + p05*p*mu8) / (p06*q + p05*q + p04*q)""",
    "cycle": """mu0 + mu9*(p06*p + p05*p + p03 + p02) + mu8*(p05*p + p02) + mu7*(p01 + p04*p)
        + mu10*(p06*q + p05*q + p04*q) + mu1*p01 + mu2*p02 + p06*mu6 + p05*mu5 + p04*mu4""",
    "availability": "(mu6*p06 + mu5*p05 + mu4*p04 + mu3*p03 + mu2*p02 + mu1*p01 + mu0) / cycle",
    "downtime": "(mu9*(p*p06 + p*p05 + p03) + mu8*p*p05 + mu7*(p04*p + p01)) / cycle",
    "busy": """(mu10*p06*q + mu9*p06*p + mu7*p05*q + mu9*p05*p + mu10*p04*q + mu7*p04*p
        + mu9*p03 + mu8*p02 + mu9*p02 + mu7*p01) / cycle""",
    "profit": "C0 * availability - C1 * downtime - C2 * busy - C3",
}
_DROPPED = {
    "mtsf": "eq. 4 drops the terms for the path through state 4",
    "availability": "eq. 5, the denominator, drops state 3's time",
    "downtime": "eq. 9 drops the path through state 2",
    "busy": "eq. 12 drops state 8 after state 5, and has mu7 for mu10",
}
_UNEXPLAINED = "the printed value follows from neither the paper's model nor its closed forms"
_INHERITED = "it rests on the measures above"


def reproduce() -> Reproduction:
    """Recompute Table 2 and the break-even values, from the model and from the closed forms."""
    model = load("landing-gear")
    tables = {"parameters": model.definition.data["parameters"], "measures": CLOSED_FORMS}
    closed = Problem(read_definition(tables), name="closed forms")
    parts = [
        JudgedTable(
            "Table 2 and the break-even values, from the paper's model", _findings(model, {})
        ),
        JudgedTable("The same, from the paper's own closed forms", _findings(closed, _DROPPED)),
        *_consistency(model),
    ]
    figures = {
        "figure-2": partial(_figure, model, "profit", ["lambda1", "lambda2"]),
        "figure-3": partial(_figure, model, "availability", ["lambda1", "lambda2"]),
        "figure-4": partial(_figure, model, "profit", ["C0"]),
    }
    return Reproduction("prawar", CITATION, parts, figures)


def _crossing(problem: Problem, name: str) -> Crossing:
    return break_even(problem, name, *_RANGES[name], measure="profit")[0]


def _findings(problem: Problem, faults: dict[str, str]) -> list[Printed]:
    measures = problem.measures()
    findings = []
    for name, printed in TABLE_2.items():
        if name == "profit":
            cause = _INHERITED
        elif name in faults:
            cause = f"{faults[name]}, which does not explain the printed value"
        else:
            cause = _UNEXPLAINED
        findings.append(Printed(name, printed, measures[name], cause=cause))
    return findings + [
        Printed(f"break-even {name}", printed, _crossing(problem, name).value, cause=_INHERITED)
        for name, printed in BREAK_EVEN.items()
    ]


def _consistency(model: Problem) -> list[JudgedTable]:
    """Check the printed figures against each other, and the paper's statements of trend."""
    printed = {name: np.asarray(float(text)) for name, text in TABLE_2.items()}
    costs = model.parameter_values()
    profit = float(model.formulas.measures["profit"](costs | printed))
    prices = {"availability": "C0", "downtime": "C1", "busy": "C2"}
    rounding = sum(
        half_unit(Decimal(TABLE_2[name])) * float(costs[c]) for name, c in prices.items()
    )
    claims = [
        Statement(
            "the busy states (7-10) include the down states (7-9)",
            f"printed busy {TABLE_2['busy']}, downtime {TABLE_2['downtime']}",
            bool(printed["busy"] >= printed["downtime"]),
            cause="the printed busy share is the smaller, which those sets rule out",
        )
    ]
    for name in ("lambda1", "lambda2"):
        rising = _crossing(model, name).rising
        seen = f"it is negative {'below' if rising else 'above'}"
        claims.append(
            Statement(
                f"profit is negative below the break-even {name}",
                seen,
                rising,
                cause="the direction is reversed",
            )
        )
        values = measures_on_grid(model, {name: np.linspace(*_RANGES[name], 50)})["availability"]
        seen = f"from {values[0]:.3f} to {values[-1]:.3f}"
        claims.append(
            Statement(
                f"availability falls as {name} rises", seen, bool((np.diff(values) < 0).all())
            )
        )
    return [
        JudgedTable(
            "Eq. 14 on the printed measures",
            [Printed("profit", TABLE_2["profit"], profit, allowance=rounding)],
        ),
        JudgedTable("Statements", claims),
    ]


def _figure(model: Problem, measure: str, parameters: list[str]) -> "Figure":
    from relopt.report.figure import new_figure

    with new_figure() as figure:
        axes = figure.subplots()
        for name, dash in zip(parameters, ("-", "--"), strict=False):
            columns = measures_on_grid(model, {name: np.linspace(*_RANGES[name], 200)})
            (line,) = axes.plot(columns[name], columns[measure], dash, label=f"varying {name}")
            if measure == "profit":
                value, color = _crossing(model, name).value, line.get_color()
                axes.plot(value, 0, "o", color=color, label=f"break-even {value:.5g}")
                axes.plot(
                    float(BREAK_EVEN[name]),
                    0,
                    "x",
                    color=color,
                    label=f"printed {BREAK_EVEN[name]}",
                )
        axes.set(
            xlabel="revenue per hour" if "C0" in parameters else "failure rate per hour",
            ylabel=measure,
        )
        axes.legend()
    return figure
