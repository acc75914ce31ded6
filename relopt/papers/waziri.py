"""Waziri et al.: instantaneous measures of a deteriorating system."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from relopt.models.lifetimes import Weibull
from relopt.models.renewal import instantaneous_measures
from relopt.papers.reproduction import EXPLAINED, REPRODUCED, JudgedTable, Printed, Reproduction
from relopt.report.table import Table
from relopt.report.time_series import curves_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CITATION = (
    "T. A. Waziri, B. M. Yakasai and I. Yusuf, Evaluation of Instantaneous Reliability Measures "
    "for a Gradual Deteriorating System"
)
TIMES = np.arange(1.0, 11.0)
# Column -> its measure. The paper defines IA as equal to IR.
COLUMNS = {
    "r": "failure_rate",
    "h": "repair_rate",
    "IA": "reliability",
    "IR": "reliability",
    "IM": "maintainability",
}
_IF_AGREES = {"stated": REPRODUCED, "explaining": EXPLAINED}
TABLE_1 = """
       0.080     0.036  0.994018  0.994018  0.001998
       0.640     2.304  0.953134  0.953134  0.015873
       2.160    26.244  0.850441  0.850441  0.052568
       5.120    147.45  0.681131  0.681131  0.120147
       10.00    562.50  0.472367  0.472367  0.221199
       17.28   1679.62  0.273624  0.273624  0.350791
       27.44   4235.36  0.127709  0.127709  0.496414
       40.96   9437.18  0.046328  0.046328  0.640845
       58.32  19131.88  0.012601  0.012601  0.767299
       80.00  36000.00  0.002479  0.002479  0.864665
"""
TABLE_2 = """
        0.03     0.003  0.990050  0.990050  0.001000
        0.12     0.012  0.923116  0.923116  0.007968
        0.27     0.027  0.763379  0.763379  0.026639
        0.48     0.048  0.527292  0.527292  0.061995
        0.75     0.075  0.286505  0.286505  0.117503
        1.08     0.108  0.115325  0.115325  0.194265
        1.47     0.147  0.032387  0.032387  0.290362
        1.92     0.192  0.005976  0.005976  0.400704
        2.43     0.243  0.000682  0.000682  0.517609
        3.00     0.300  4.54E-05  4.54E-05  0.632121
"""


def _weibull(factor: float, power: float) -> Weibull:
    """Return the Weibull distribution with cumulative hazard factor * t ** power."""
    return Weibull(shape=power, scale=factor ** (-1 / power))


class Example(NamedTuple):
    printed: str
    life: Weibull
    repair: Weibull
    explanations: Mapping[str, tuple[Weibull, str]]
    """Column -> the distribution that gives its printed numbers, and that in words."""


_SURVIVAL = _weibull(0.006, 3), "the printed column is exp(-0.006 t^3), not exp(-0.002 t^4)"
_FASTER = Weibull(shape=3, scale=1 / 0.1), "the printed column has beta = 0.1, not 0.01"
EXAMPLES = {
    "Table 1": Example(
        TABLE_1,
        _weibull(0.002, 4),
        _weibull(0.006, 6),
        {
            "r": (_weibull(0.02, 4), "the printed column is 0.08 t^3, not 0.008 t^3"),
            "h": (_weibull(0.036 / 7, 7), "the printed column is 0.036 t^6, not 0.036 t^5"),
            "IA": _SURVIVAL,
            "IR": _SURVIVAL,
            "IM": (_weibull(0.002, 3), "the printed column is 1 - exp(-0.002 t^3)"),
        },
    ),
    "Table 2": Example(
        TABLE_2, _weibull(0.01, 3), Weibull(shape=3, scale=1 / 0.01), {"h": _FASTER, "IM": _FASTER}
    ),
}


def reproduce() -> Reproduction:
    """Recompute Tables 1 and 2, with the stated parameters and with those that explain them."""
    parts: list[JudgedTable | Table] = []
    for title, example in EXAMPLES.items():
        stated = instantaneous_measures(TIMES, life=example.life, repair=example.repair)
        printed = np.reshape(example.printed.split(), (len(TIMES), len(COLUMNS))).T.tolist()
        for (column, measure), cells in zip(COLUMNS.items(), printed, strict=True):
            cause, heading = "the cause is not known", f"{title}, {column}: the stated parameters"
            recomputed = {"stated": stated}
            if column in example.explanations:
                matching, cause = example.explanations[column]
                recomputed["explaining"] = instantaneous_measures(
                    TIMES, life=matching, repair=matching
                )
                heading += " and those that explain it"
            findings = [
                Printed(
                    f"{how}, t = {time:g}",
                    cell,
                    float(value),
                    cause=cause,
                    if_agrees=_IF_AGREES[how],
                )
                for how, values in recomputed.items()
                for time, cell, value in zip(TIMES, cells, values[measure], strict=True)
            ]
            parts.append(JudgedTable(heading, findings))
        rows = np.column_stack([TIMES, stated["reliability"], stated["availability"]]).tolist()
        note = (
            "IA = IR holds only without repair. True availability is with repairs as good as new."
        )
        columns = ["t", "the paper's IA = IR", "true availability"]
        parts.append(
            Table(
                columns,
                rows,
                title=f"{title}: availability, stated parameters",
                notes=[note],
                digits=6,
            )
        )
    figures = {title.lower().replace(" ", "-"): partial(_figure, title) for title in EXAMPLES}
    return Reproduction("waziri", CITATION, parts, figures)


def _figure(title: str) -> "Figure":
    times, example = np.linspace(0, TIMES[-1], 201), EXAMPLES[title]
    curves = instantaneous_measures(times, life=example.life, repair=example.repair)
    curves["IA = IR, as in the paper"] = curves.pop("reliability")
    curves["true availability"] = curves.pop("availability")
    panels = [[*list(curves)[-2:], "maintainability"], ["failure_rate"], ["repair_rate"]]
    return curves_figure(f"{title}, with the stated parameters", times, curves, panels)
