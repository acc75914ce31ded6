"""Plots of sweeps and elasticities."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from relopt.analysis.sensitivity import Crossing
from relopt.arrays import Array
from relopt.errors import InputError
from relopt.report.figure import COLORS, label, new_figure

_MOST_PANELS = 12
_MOST_LINES = 6
_MOST_BARS = 25


def _scale(values: Array) -> str:
    """A log axis for values that were spaced evenly in their logarithm."""
    geometric = len(values) > 2 and values.min() > 0 and np.allclose(np.diff(np.log(values), 2), 0)
    return "log" if geometric else "linear"


def sweep_figure(
    title: str,
    columns: Mapping[str, Array],
    parameters: Sequence[str],
    *,
    level: tuple[str, float] | None = None,
    crossings: Sequence[Crossing] = (),
) -> Figure:
    """A panel for each measure. A second parameter gives a line for each value, or a map."""
    measures = [name for name in columns if name not in parameters]
    if not 0 < len(measures) <= _MOST_PANELS:
        raise InputError(f"a plot has 1 to {_MOST_PANELS} measures; choose them with --measure")
    across = min(len(measures), 2)
    down = -(-len(measures) // across)
    first = columns[parameters[0]].reshape(len(columns[parameters[0]]), -1)[:, 0]
    with new_figure(7 if across == 1 else 10, 1 + 3.2 * down) as figure:
        figure.suptitle(label(title))
        for index, name in enumerate(measures, 1):
            axes, values = figure.add_subplot(down, across, index), columns[name]
            axes.set(xlabel=label(parameters[0]), ylabel=label(name), xscale=_scale(first))
            if values.ndim == 1:
                axes.plot(first, values, marker="." if len(first) < 30 else None)
            else:
                _two_parameters(axes, first, columns[parameters[1]][0], parameters[1], name, values)
            if level and name == level[0]:
                axes.axhline(level[1], color="grey", linestyle="--")
                for value, *_ in crossings:
                    axes.plot(
                        value, level[1], "o", color=COLORS[1], label=f"break-even: {value:.6g}"
                    )
                if crossings:
                    axes.legend()
    return figure


def _two_parameters(
    axes: Any, first: Array, second: Array, name: str, measure: str, values: Array
) -> None:
    if len(second) <= _MOST_LINES:
        for value, line in zip(second, values.T, strict=True):
            axes.plot(first, line, label=label(f"{name} = {value:.6g}"))
        axes.legend()
    else:
        mesh = axes.pcolormesh(
            first, second, np.ma.masked_invalid(values.T), shading="gouraud", rasterized=True
        )
        axes.set(ylabel=label(name), yscale=_scale(second))
        axes.figure.colorbar(mesh, label=label(measure))


def elasticity_figure(measure: str, elasticities: Mapping[str, float]) -> Figure:
    shown = dict(list(elasticities.items())[:_MOST_BARS])
    with new_figure(7, 1.2 + 0.28 * len(shown)) as figure:
        axes = figure.subplots()
        axes.barh(
            range(len(shown)), list(shown.values()), color=[COLORS[v < 0] for v in shown.values()]
        )
        axes.set_yticks(range(len(shown)), map(label, shown))
        axes.invert_yaxis()
        axes.set_xlabel(label(f"% change in {measure} for a 1% rise"))
    return figure
