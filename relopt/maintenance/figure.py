"""The curve of the aim's measure against the interval, with a panel for each asset."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import InputError
from relopt.maintenance.page import MOST_PANELS
from relopt.maintenance.planner import AnyPlan, Planner
from relopt.maintenance.wording import SHARES, TINY_SHARE, Choice, measure_label
from relopt.report.figure import COLORS, label, mark_times, new_figure
from relopt.report.rounding import rounded


def plans_figure(planner: Planner[AnyPlan], plans: Sequence[AnyPlan]) -> Figure:
    """Return a panel for each asset that has an answer."""
    solved = [plan for plan in plans if not plan.error]
    with new_figure() as figure:
        for axes, plan in zip(asset_panels(figure, len(solved)), solved, strict=True):
            curve = partial(planner.curve, plan)
            _draw_curve(axes, planner.choice(plan), curve, planner.central_interval(plan))
            planner.draw_more(axes, plan)
            axes.set_title(label(plan.case.name or planner.heading))
            _add_legend(axes)
    return figure


def asset_panels(figure: Figure, count: int) -> list[Axes]:
    """Return a panel for each asset, three to a row."""
    if not 0 < count <= MOST_PANELS:
        raise InputError(
            f"{argument('plot')} draws 1 to {MOST_PANELS} assets that have an answer, "
            f"and there are {count}"
        )
    across = min(count, 3)
    down = math.ceil(count / across)
    if count > 1:
        figure.set_size_inches(4.2 * across, 3.6 * down)
    return [figure.add_subplot(down, across, index + 1) for index in range(count)]


def _draw_curve(axes: Axes, choice: Choice, curve: Callable[[Array], Array], centre: float) -> None:
    """Draw `curve` for intervals around `centre`. Mark the best one and those near it."""
    # Closer to 0 the curve soars, and would flatten the part that matters.
    times = centre * np.linspace(0.2, 3.5, 300)
    axes.plot(times, curve(times))
    if choice.has_baseline and (choice.pays or choice.without):
        axes.axhline(choice.without, color="grey", linestyle="--", label=choice.nothing)
    if choice.near:
        best = label(f"best: {choice.interval_words()}")
        axes.plot(choice.interval, choice.value, "o", color=COLORS[1], label=best)
        low, high = np.clip(choice.near, times[0], times[-1])
        axes.axvspan(low, high, color=COLORS[2], alpha=0.15, linewidth=0, label="within 1%")
    axes.set(
        xlabel=label(f"interval ({choice.unit})" if choice.unit else "interval"),
        ylabel=label(measure_label(choice.measure, choice.unit)),
        xlim=(0, times[-1]),
    )
    mark_times(axes)
    if choice.measure in SHARES and not choice.value < TINY_SHARE:
        axes.yaxis.set_major_formatter(FuncFormatter(_percentage))


def _add_legend(axes: Axes) -> None:
    """Put the legend beneath the panel, whose bands and lines leave no corner free."""
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=4.5,  # in letters' heights, to clear the axis and its label
            ncols=2,  # more would not fit the narrow figure of a page
            fontsize="small",
        )


def _percentage(share: float, _place: int | None) -> str:
    return f"{rounded(round(100 * share, 12), 14)}%"
