"""The plots of `sweep`: measures over parameters, decision matrices and elasticities."""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from relopt.analysis.rpgt.glyphs import greek_labels
from relopt.analysis.sensitivity import Crossing
from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import InputError
from relopt.problem.variables import Choices

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 12
_MOST_MATRICES = 24
_MOST_LINES = 6
_MOST_BARS = 25
_MOST_MARKED_POINTS = 29


def sweep_figure(
    title: str,
    columns: Mapping[str, Array],
    parameters: Sequence[str],
    *,
    level: tuple[str, float] | None = None,
    crossings: Sequence[Crossing] = (),
    choices: Mapping[str, Choices] | None = None,
) -> "Figure":
    """Draw a panel for each measure. A second parameter gives several lines, or a heat map."""
    from relopt.report.figure import label, new_figure

    measures = [name for name in columns if name not in parameters]
    if not 0 < len(measures) <= _MOST_PANELS:
        raise InputError(
            f"a plot has 1 to {_MOST_PANELS} measures; choose them with {argument('measure')}"
        )
    choices = choices or {}
    shown = _labels(columns)
    across = min(len(measures), 2)
    down = math.ceil(len(measures) / across)
    columns = _in_rising_order(columns, parameters)
    first = axis_values(columns[parameters[0]], 0)
    with new_figure(7 if across == 1 else 10, 1 + 3.2 * down) as figure:
        figure.suptitle(label(title))
        for index, name in enumerate(measures, 1):
            axes, values = figure.add_subplot(down, across, index), columns[name]
            axes.set(xlabel=shown[parameters[0]], ylabel=shown[name], xscale=_axis_scale(first))
            if values.ndim == 1:
                axes.plot(first, values, marker=_marker(first))
            else:
                second, other = axis_values(columns[parameters[1]], 1), parameters[1]
                labels = shown[other], shown[name]
                _draw_two_parameters(axes, first, second, *labels, values, choices.get(other))
            if parameters[0] in choices:
                _mark_choices(axes, first, choices[parameters[0]])
            if level and name == level[0]:
                _mark_crossings(axes, level[1], crossings)
    return figure


# A side of a matrix: its name, its values, and the choices that they stand for.
_Side = tuple[str, Array, Choices | None]


def matrix_figure(panels: Sequence[tuple[str, str, _Side, _Side, Array]]) -> "Figure":
    """Draw a panel for each (title, measure, rows, columns, values). A measure has one scale."""
    from relopt.report.figure import label, new_figure

    if len(panels) > _MOST_MATRICES:
        raise InputError(f"a plot has up to {_MOST_MATRICES} matrices, not {len(panels):,}")
    shown = _labels(
        [
            name
            for _, measure, (row, *_), (column, *_), _ in panels
            for name in (measure, row, column)
        ]
    )
    across = min(len(panels), 2)
    down = math.ceil(len(panels) / across)
    scales: dict[str, Axes] = {}
    with new_figure(4.5 * across + 1, 3 * down) as figure:
        for index, (title, measure, rows, columns, values) in enumerate(panels, 1):
            (row, first, row_choices), (column, second, column_choices) = rows, columns
            rising = values[np.ix_(np.argsort(first), np.argsort(second))]
            first, second = np.sort(first), np.sort(second)
            axes = figure.add_subplot(down, across, index)
            axes.set(title=label(title), xlabel=shown[row], ylabel=shown[measure])
            axes.set_xscale(_axis_scale(first))
            labels = shown[column], shown[measure]
            _draw_two_parameters(axes, first, second, *labels, rising, column_choices)
            if row_choices:
                _mark_choices(axes, first, row_choices)
            elif axes.get_xscale() == "linear":
                axes.locator_params("x", nbins=4)
            if axes.lines:  # a heat map has none
                axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")
                if scales.setdefault(measure, axes) is not axes:
                    axes.sharey(scales[measure])
                    axes.autoscale(axis="y")
    return figure


def _labels(names: Collection[str]) -> dict[str, str]:
    """Return each name in Greek letters, escaped for Matplotlib."""
    from relopt.report.figure import label

    return {name: label(text) for name, text in greek_labels(names).items()}


def _mark_crossings(axes: "Axes", level: float, crossings: Sequence[Crossing]) -> None:
    """Mark each crossing on the level's line or, on a heat map, at its two parameters' values."""
    from relopt.report.figure import COLORS

    is_heat_map = not axes.lines
    if not is_heat_map:
        axes.axhline(level, color="grey", linestyle="--")
    if crossings and crossings[0].at is not None:
        points = [(each.value, each.at if is_heat_map else level) for each in crossings]
        axes.plot(*zip(*points, strict=True), "ko", markerfacecolor="white", label="break-even")
    else:
        for value, *_ in crossings:
            axes.plot(value, level, "o", color=COLORS[1], label=f"break-even: {value:.6g}")
    if crossings:
        axes.legend(frameon=is_heat_map)


def _axis_scale(values: Array) -> str:
    """Return "log" for values spaced evenly in their logarithm, and otherwise "linear"."""
    # Over a narrow range, even steps are even in their logarithm too.
    if len(values) < 3 or not 0 < values.min() < values.max() / 2:
        return "linear"
    steps = np.diff(np.log(values))
    return "log" if np.allclose(steps, steps[0], atol=0) else "linear"


def axis_values(grid: Array, axis: int) -> Array:
    """Return the values of the parameter that varies along this axis of its grid."""
    return np.moveaxis(grid, axis, 0).reshape(grid.shape[axis], -1)[:, 0]


def _in_rising_order(columns: Mapping[str, Array], parameters: Sequence[str]) -> dict[str, Array]:
    """Sort the grid by each parameter, so that a line through it does not double back."""
    orders = [np.argsort(axis_values(columns[name], axis)) for axis, name in enumerate(parameters)]
    return {name: column[np.ix_(*orders)] for name, column in columns.items()}


def _marker(values: Array) -> str | None:
    return "." if len(values) <= _MOST_MARKED_POINTS else None


def value_names(numbers: Array, choices: Choices | None) -> list[str]:
    """Return a parameter's values as text, with each choice by its name."""
    if not choices:
        return [f"{number:.6g}" for number in numbers]
    return [str(choices.labels[position]) for position in choices.positions_of(numbers)]


def _mark_choices(axes: "Axes", numbers: Array, choices: Choices) -> None:
    """Label the axis with the choices, and draw points alone: nothing lies between two."""
    from relopt.report.figure import MARKERS, label

    axes.set_xticks(numbers, map(label, value_names(numbers, choices)))
    for line, marker in zip(axes.lines, cycle(MARKERS)):
        line.set(linestyle="none", marker=marker, markersize=6)


def _draw_two_parameters(
    axes: "Axes",
    first: Array,
    second: Array,
    name: str,
    measure: str,
    values: Array,
    choices: Choices | None,
) -> None:
    """Draw a line for each value of the second, or a heat map. `name` and `measure` are escaped."""
    from relopt.report.figure import DASHES, MARKERS, label

    if choices or len(second) <= _MOST_LINES or len(first) == 1:
        lines = zip(value_names(second, choices), values.T, cycle(DASHES), cycle(MARKERS))
        for text, line, dashes, marker in lines:
            style: dict[str, Any] = {"marker": _marker(first) and marker, "markersize": 4}
            axes.plot(first, line, linestyle=(0, dashes), label=f"{name} = {label(text)}", **style)
        axes.legend()
    else:
        mesh = axes.pcolormesh(
            first, second, np.ma.masked_invalid(values.T), shading="gouraud", rasterized=True
        )
        axes.set(ylabel=name, yscale=_axis_scale(second))
        axes.figure.colorbar(mesh, label=measure)


def elasticity_figure(measure: str, elasticities: Mapping[str, float]) -> "Figure":
    """Draw a bar for each of the strongest parameters, coloured by its sign."""
    from relopt.report.figure import COLORS, label, new_figure

    shown = dict(list(elasticities.items())[:_MOST_BARS])
    labels = _labels(elasticities)
    with new_figure(7, 1.2 + 0.28 * len(shown)) as figure:
        axes = figure.subplots()
        colors = [COLORS[1] if value < 0 else COLORS[0] for value in shown.values()]
        axes.barh(range(len(shown)), list(shown.values()), color=colors)
        axes.set_yticks(range(len(shown)), [labels[name] for name in shown])
        axes.invert_yaxis()
        axes.set_xlabel(label(f"% change in {measure} for a 1% rise"))
    return figure
