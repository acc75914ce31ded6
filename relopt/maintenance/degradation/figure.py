"""Each unit's degradation path, over the band in which the model expects it."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from relopt.maintenance.degradation.selection import LimitGroup, TypeWear
from relopt.report.figure import COLORS, label, mark_times, new_figure

_MOST_BANDS = 6  # More would hide each other, so then only the paths are drawn.
# Times the oldest age. Slow wear would otherwise squeeze the readings into a corner.
_FURTHEST = 5
_MOST_LIVES_COMPUTED = 9  # Each may take a simulation, and a few groups give the axis its length.


def wear_figure(
    types: Sequence[TypeWear], thresholds: Mapping[str, float], *, unit: str | None
) -> Figure:
    """Return the figure. `thresholds` has one for each group, by name, that has a policy."""
    groups = [(wear, group) for wear in types for group in wear.groups]
    history, has_bands = types[0].history, len(groups) <= _MOST_BANDS
    oldest = float(history.readings.time.max()) if history else 0.0
    # Go on to the age by which 90% of units have failed.
    first = groups[:_MOST_LIVES_COMPUTED]
    lives = [it.new_life(group)[2] for it, group in first if group.failure_level is not None]
    end = min(max([oldest, *lives]), _FURTHEST * oldest or np.inf)
    times = np.linspace(0, 1.03 * end, 60)
    with new_figure() as figure:
        axes = figure.add_subplot()
        for number, (wear, group) in enumerate(groups):
            color = COLORS[(number if has_bands else types.index(wear)) % len(COLORS)]
            if has_bands:
                low, median, high = group.reading_scale.reading(wear.wear_quantiles(times))
                band = "model: 80% of units" if len(groups) == 1 else None
                axes.fill_between(times, low, high, color=color, alpha=0.2, lw=0, label=band)
                axes.plot(times, median, color=color, label=label(group.name or "model: median"))
            _draw_paths(axes, wear, group, "0.35" if len(groups) == 1 else color)
        levels = {group.failure_level for _, group in groups if group.failure_level is not None}
        if has_bands and len(levels) > 1:
            own = [group.failure_level or 0.0 for _, group in groups]
            axes.hlines(own, 0, times[-1], COLORS[: len(own)], ":", label="failure level")
        elif len(levels) <= _MOST_BANDS:
            color = COLORS[1] if len(groups) == 1 else "0.2"
            axes.hlines([*levels], 0, times[-1], color, label="failure level" if levels else "")
        if 0 < len(thresholds) <= _MOST_BANDS:
            color = COLORS[2] if len(groups) == 1 else "0.2"
            axes.hlines([*thresholds.values()], 0, times[-1], color, "--", label="threshold")
        if history and levels:  # A band that runs far past failure says nothing more.
            shown = np.array([*levels, *history.readings.reading])
            room = 0.15 * np.ptp(shown)
            bottom, top = axes.get_ylim()
            axes.set_ylim(max(bottom, shown.min() - room), min(top, shown.max() + room))
        mark_times(axes)
        axes.set(
            title="Wear readings and the fitted model" if history else "Expected wear",
            xlabel=label(f"age ({unit})" if unit else "age"),
            ylabel=label(history.readings.reading_name if history else "reading"),
            xlim=(0, times[-1]),
        )
        if axes.get_legend_handles_labels()[0]:
            is_rising = types[0].direction > 0
            axes.legend(loc="lower right" if is_rising else "upper right", fontsize="small")
    return figure


def _draw_paths(axes: Axes, wear: TypeWear, group: LimitGroup, color: str) -> None:
    if wear.history:
        own = wear.history.of_units(group.units)
        points = [own.readings.time, own.readings.reading]
        paths = [np.column_stack([values[path] for values in points]) for path in own.paths]
        name = "" if group.name else "units"
        axes.add_collection(LineCollection(paths, colors=color, linewidths=0.7, label=name))
        axes.plot(*(values[own.last] for values in points), ".", color=color)
