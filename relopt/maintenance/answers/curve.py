"""The curve of a measure against the interval, with the best point and its neighbours."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from relopt.arrays import Array
from relopt.maintenance.answers.choice import Choice, measure_label
from relopt.report.figure import COLORS, label
from relopt.report.rounding import rounded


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
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda time, _: rounded(time, 6)))
