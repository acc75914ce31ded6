"""The aim's measure against the interval, and the records against their fit."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from relopt.arrays import Array
from relopt.maintenance.figure import add_legend, draw_curve
from relopt.maintenance.fit.figure import asset_panels, draw_asset
from relopt.maintenance.replacement.advice import Advice
from relopt.maintenance.replacement.question import Question
from relopt.maintenance.replacement.wording import choice_of
from relopt.report.figure import COLORS, label, new_figure


def interval_figure(question: Question, advice: Sequence[Advice]) -> Figure:
    """A panel for each asset that has an answer."""
    solved = [item for item in advice if not item.error]
    with new_figure() as figure:
        for axes, item in zip(asset_panels(figure, len(solved)), solved, strict=True):
            _draw(axes, question, item)
    return figure


def records_figure(question: Question, advice: Sequence[Advice]) -> Figure:
    """Each fitted asset's probability plot, or a log's mean cumulative function."""
    fitted = [item.case.evidence.asset for item in advice if item.case.evidence and not item.error]
    with new_figure() as figure:
        for axes, asset in zip(asset_panels(figure, len(fitted)), fitted, strict=True):
            draw_asset(axes, asset, question.unit)
    return figure


def _draw(axes: Axes, question: Question, advice: Advice) -> None:
    case, measure = advice.case, question.aim.measure
    model = question.model(question.life_of(case), case.inputs)

    def curve(intervals: Array) -> Array:
        return model.measures(intervals)[measure]

    middle = float(model.life.time_at_hazard(1.0)) if advice.reason else advice.interval
    draw_curve(axes, choice_of(question, advice), curve, middle)
    _, end = axes.get_xlim()
    alone = advice.reliability_alone
    if alone and alone["interval"] < end:
        point = alone["interval"], alone[measure]
        axes.plot(*point, "s", color=COLORS[3], label="by reliability alone")
    if advice.pooled and math.isfinite(pooled := advice.pooled.interval) and pooled < end:
        worth = model.measures(pooled)[measure]
        axes.plot(pooled, worth, "D", color=COLORS[4], label="with the modes pooled")
    if case.evidence and case.evidence.oldest < end:
        oldest = case.evidence.oldest
        axes.axvspan(oldest, end, color="grey", alpha=0.1, linewidth=0, label="beyond the records")
    axes.set_title(label(case.name or question.words.heading))
    add_legend(axes)
