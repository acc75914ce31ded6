"""Parveen and Singh: particle utility. They print no numbers, so our example illustrates."""

from typing import TYPE_CHECKING, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from relopt.models.lifetimes import Weibull
from relopt.models.replacement import Replacement
from relopt.models.utility import Component, Stop, UtilityModel
from relopt.papers.reproduction import JudgedTable, Reproduction, Statement
from relopt.report.time_series import curves_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CITATION = (
    "K. M. A. Parveen and A. Singh, Performance-Aware Reliability Modeling through Particle "
    "Utility for Optimized Industrial Maintenance"
)
LIFE, DECAY, EFFECTIVENESS = Weibull(shape=4, scale=2_000), 5e-4, 0.7
INTERVALS, REVENUE = (400, 400, 400), 50
STOPS = {
    "service": Stop(time=3, cost=150),
    "preventive": Stop(time=24, cost=2_000),
    "corrective": Stop(time=96, cost=9_000),
}
EXAMPLE = (
    f"The example is this project's: units with a Weibull life (shape {LIFE.shape:g}, "
    f"scale {LIFE.scale:g}) and decay {DECAY:g}; "
    f"intervals {INTERVALS} with effectiveness {EFFECTIVENESS}; revenue {REVENUE}; "
    + ", ".join(f"{name} {stop.time!s} h and {stop.cost!s}" for name, stop in STOPS.items())
    + "."
)
_BY_DEFINITION = (
    "Two more claims follow from the definitions, so no example can test them: that reliability "
    "alone overstates effectiveness, and that the age which is best with utility counted pays more."
)
_TIMES = np.linspace(0, 3_000, 301)
_EARLY = 600.0
_Structure = Literal["series", "parallel"]


def _system(
    *decays: ArrayLike, structure: _Structure = "series", effectiveness: ArrayLike = EFFECTIVENESS
) -> UtilityModel:
    return UtilityModel(
        components=[Component(life=LIFE, decay=decay) for decay in decays],
        structure=structure,
        intervals=INTERVALS,
        effectiveness=effectiveness,
        revenue=REVENUE,
        service=STOPS["service"],
        preventive=STOPS["preventive"],
        corrective=STOPS["corrective"],
    )


def reproduce() -> Reproduction:
    """Test the claims of sections 7 and 8 on our own example."""
    parts = [
        JudgedTable("Section 7", _numerical_analysis(), [EXAMPLE]),
        JudgedTable("Section 8", _maintenance(), [_BY_DEFINITION]),
    ]
    return Reproduction(
        "parveen", CITATION, parts, {"curves": _curves_figure, "sensitivity": _sensitivity_figure}
    )


def _claim(words: str, evidence: str, holds: bool) -> Statement:
    return Statement(words, evidence, holds, on_our_example=True)


def _numerical_analysis() -> list[Statement]:
    reliability, utility = map(float, _system(DECAY).curves(_EARLY).values())
    loss = {}
    for structure in get_args(_Structure):
        before, after = (
            _system(DECAY, decay, structure=structure).measures()["utility"]
            for decay in (DECAY, 2 * DECAY)
        )
        loss[structure] = float(1 - after / before)
    return [
        _claim(
            "utility falls while reliability stays near 1",
            f"at age {_EARLY:g}: reliability {reliability:.3f}, utility {utility:.3f}",
            reliability > 0.99 and utility < 0.8,
        ),
        _claim(
            "a series system suffers more from one unit's decay",
            f"doubled in one of two: {loss['series']:.1%}; in parallel {loss['parallel']:.1%}",
            loss["series"] > loss["parallel"],
        ),
    ]


def _maintenance() -> list[Statement]:
    stops = {
        f"{name}_{part}": getattr(STOPS[name], part)
        for name in ("preventive", "corrective")
        for part in ("time", "cost")
    }
    aware, blind = (
        Replacement(LIFE, revenue=REVENUE, decay=decay, **stops) for decay in (DECAY, 0)
    )
    early, late = (float(case.optimum().interval) for case in (aware, blind))
    better, worse = aware.measures([early, late])["profit_rate"]
    by_decay = _system(DECAY * np.array([0.5, 2])).measures()["utility"]
    by_effectiveness = _system(DECAY, effectiveness=np.array([0.0, 1.0])).measures()["utility"]

    # The paper does not say how much counts as sensitive; 5% is our choice.
    def sensitive(claim: str, change: str, high: float, low: float) -> Statement:
        return _claim(claim, f"{change}: {high:.3f} against {low:.3f}", bool(high > 1.05 * low))

    return [
        _claim(
            "counting utility brings maintenance earlier",
            f"renew at {early:.0f}, not {late:.0f}: profit rate {better:.2f}, not {worse:.2f}",
            early < late,
        ),
        sensitive("long-run utility is sensitive to decay", "halved and doubled", *by_decay),
        sensitive("and to the effectiveness of service", "at 1 and at 0", *by_effectiveness[::-1]),
    ]


def _curves_figure() -> "Figure":
    curves = {
        f"{structure}: {name}": values
        for structure in get_args(_Structure)
        for name, values in _system(DECAY, 2 * DECAY, structure=structure).curves(_TIMES).items()
    }
    return curves_figure("Two units, without maintenance", _TIMES, curves)


def _sensitivity_figure() -> "Figure":
    from relopt.analysis.sweep_figures import sweep_figure

    decay, effectiveness = np.meshgrid(np.linspace(0, 4 * DECAY, 41), [0, 0.5, 1], indexing="ij")
    utility = _system(decay, effectiveness=effectiveness).measures()["utility"]
    columns = {"decay": decay, "effectiveness": effectiveness, "long-run utility": utility}
    return sweep_figure("One unit, serviced twice in a cycle", columns, ["decay", "effectiveness"])
