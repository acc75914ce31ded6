"""The aim's measure against the interval."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from relopt.maintenance.fits.figure import asset_panels
from relopt.maintenance.intervals.advice import Advice
from relopt.maintenance.intervals.question import Question
from relopt.report.figure import COLORS, label, new_figure


def interval_figure(question: Question, advice: Sequence[Advice]) -> Figure:
    """A panel for each asset that has an answer."""
    solved = [item for item in advice if not item.error]
    with new_figure() as figure:
        for axes, item in zip(asset_panels(figure, len(solved)), solved, strict=True):
            _draw(axes, question, item)
    return figure


def _draw(axes: Axes, question: Question, advice: Advice) -> None:
    measure = question.aim.measure
    model = question.model(advice.case.parameters, advice.case.inputs)
    middle = float(model.life.time_at_hazard(1.0)) if advice.reason else advice.interval
    times = middle * np.linspace(0.2, 3.5, 300)
    axes.plot(times, model.measures(times)[measure])
    if math.isfinite(advice.without[measure]):
        axes.axhline(advice.without[measure], color="grey", linestyle="--", label="run to failure")
    if advice.near:
        best = f"best: {advice.interval:.4g}"
        axes.plot(advice.interval, advice.measures[measure], "o", color=COLORS[1], label=best)
        low, high = np.clip(advice.near, times[0], times[-1])
        axes.axvspan(low, high, color=COLORS[2], alpha=0.15, label="within 1%")
    alone = advice.reliability_alone
    if alone and alone["interval"] < times[-1]:
        point = alone["interval"], alone[measure]
        axes.plot(*point, "s", color=COLORS[3], label="by reliability alone")
    title = label(advice.case.name or question.policy.title)
    axes.set(title=title, xlabel="interval", ylabel=measure.replace("_", " "), xlim=(0, times[-1]))
    axes.legend()
