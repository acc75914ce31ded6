"""The aim's measure against the interval, with a panel for each asset that has an answer."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from relopt.arrays import Array
from relopt.maintenance.fit.figure import asset_panels
from relopt.maintenance.planner import Plan, Planner
from relopt.maintenance.wording import SHARES, TINY_SHARE, Choice, measure_label
from relopt.report.figure import COLORS, label, mark_times, new_figure
from relopt.report.rounding import rounded


def plans_figure(planner: Planner, plans: Sequence[Plan]) -> Figure:
    solved = [plan for plan in plans if not plan.error]
    with new_figure() as figure:
        for axes, plan in zip(asset_panels(figure, len(solved)), solved, strict=True):
            curve = partial(planner.curve, plan)
            draw_curve(axes, planner.choice(plan), curve, planner.middle(plan))
            planner.draw_more(axes, plan)
            axes.set_title(label(plan.case.name or planner.heading))
            add_legend(axes)
    return figure


def draw_curve(axes: Axes, choice: Choice, curve: Callable[[Array], Array], middle: float) -> None:
    """Draw `curve` for intervals around `middle`. The caller adds a title and the legend."""
    times = middle * np.linspace(0.2, 3.5, 300)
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


def add_legend(axes: Axes) -> None:
    """Beneath the panel, since its bands and lines leave no corner free."""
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
