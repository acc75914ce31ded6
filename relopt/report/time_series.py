"""Measures over time: the choice of times, the result and its plot."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from relopt.arguments import argument, whole_number
from relopt.arrays import Array
from relopt.errors import InputError
from relopt.report.blocks import Block
from relopt.report.result import Result
from relopt.report.table import Table, columns_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLOT_POINTS = 201
_MOST_PERIODS = 300
# Where each period is sampled, as shares of it: closely after a jump, and just before the next.
_PHASES = np.array([0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.25, 0.5, 0.75, 1 - 1e-6])
_MOST_POINTS = 100_000
# A curve that varies by less than this share is constant, and its axis would magnify rounding.
_FLAT = 1e-10
_LEGEND_COLUMNS, _LEGEND_ROW_POINTS = 2, 16

# Given the times, each curve's values at them.
Compute = Callable[[Array], Mapping[str, Array]]


@dataclass(repr=False, eq=False)
class Curves(Result):
    """Measures over time. Each column is an array, and both an attribute and an item.

    Attributes
    ----------
    title : str
        What the curves are of.
    time : numpy.ndarray
        The times.
    columns : dict of numpy.ndarray
        `time`, then each measure, such as `reliability`.

    Examples
    --------
    >>> import relopt
    >>> curves = relopt.instant(life="exponential:rate=0.5", times=[0, 2])
    >>> curves.reliability.round(4).tolist(), curves["failure_rate"].tolist()
    ([1.0, 0.3679], [0.5, 0.5])
    """

    title: str
    columns: dict[str, Array]
    _compute: Compute
    _panels: Sequence[Sequence[str]] = ()
    _periods: Sequence[float] = ()
    _jumps: Sequence[float] = ()

    def __getitem__(self, name: str) -> Array:
        if name not in self.columns:
            raise KeyError(f"no curve {name!r}; there are {', '.join(self.columns)}")
        return self.columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __getattr__(self, name: str) -> Array:
        columns: dict[str, Array] = vars(self).get("columns", {})
        if name not in columns:
            raise AttributeError(f"no curve {name!r}; there are {', '.join(columns)}")
        return columns[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.columns]

    def _title(self) -> str:
        return self.title.replace("\n", "; ")

    def _data(self) -> Mapping[str, Array]:
        return self.columns

    def _table(self) -> Table:
        notes = []
        if self._periods or self._jumps:
            notes.append(
                "A time at which a fixed clock is due gives the value just after it fires."
            )
        return replace(columns_table(self.columns), notes=notes, saved_whole=True)

    def _blocks(self) -> Sequence[Block]:
        return [self._table()]

    def _figure(self) -> "Figure":
        fine = _plot_times(float(self.columns["time"].max()), self._periods, self._jumps)
        return curves_figure(self.title, fine, self._compute(fine), self._panels)


def _plot_times(end: float, periods: Sequence[float], jumps: Sequence[float] = ()) -> Array:
    """Return even steps and both sides of each jump, or of an even sample of many jumps."""
    times = [np.linspace(0, end, _PLOT_POINTS), np.outer(jumps, [_PHASES[-1], 1]).ravel()]
    for period in periods:
        cycles = np.unique(np.linspace(0, end // period, _MOST_PERIODS).round())
        times.append(period * (cycles[:, None] + _PHASES).ravel())
    return np.unique(np.minimum(np.concatenate(times), end))


def curves_over_time(
    title: str,
    compute: Compute,
    *,
    times: ArrayLike | None,
    until: float | None,
    points: int,
    default_until: Callable[[], float],
    panels: Sequence[Sequence[str]] = (),
    periods: Sequence[float] = (),
    jumps: Sequence[float] = (),
) -> Curves:
    """Compute curves at `times`, or else at `points` even steps from 0 to `until`.

    `default_until` is called only if neither is given, and is rounded to one figure.
    `panels` groups the curves that share an axis in the plot; by default they all do.
    The curves may jump at each multiple of the `periods`, and at the times `jumps`.
    """
    if times is not None:
        grid = _given_times(times)
    else:
        end = float(f"{default_until():.1g}") if until is None else until
        count = whole_number(points, 2, _MOST_POINTS, argument("points"))
        grid = np.linspace(0, _last_time(end), count)
    return Curves(title, {"time": grid, **compute(grid)}, compute, panels, periods, jumps)


def _given_times(times: ArrayLike) -> Array:
    place = (argument("times"),)
    grid = np.atleast_1d(_numbers(times))
    if grid.ndim != 1 or grid.size == 0:
        raise InputError("must be a list of one or more numbers", place=place)
    bad = grid[~np.isfinite(grid) | (grid < 0)]
    if bad.size:
        raise InputError(f"must be a finite number, 0 or more, but is {bad[0]:g}", place=place)
    return grid


def _last_time(until: float) -> float:
    end = _numbers(until)
    if end.ndim == 0 and 0 < end < np.inf:
        return float(end)
    shown = repr(until) if end.ndim else f"{float(end):g}"
    raise InputError(f"must be a finite number above 0, but is {shown}", place=(argument("until"),))


def _numbers(values: ArrayLike) -> Array:
    """Return a copy as floats, which is empty for text, dates and whatever else is no number."""
    try:
        array = np.asarray(values)
        return array.astype(float) if array.dtype.kind in "iufO" else np.empty(0)
    except (TypeError, ValueError, OverflowError):
        return np.empty(0)


def curves_figure(
    title: str, times: Array, curves: Mapping[str, Array], panels: Sequence[Sequence[str]] = ()
) -> "Figure":
    """Plot the curves. `panels` groups those that share an axis; by default they all do."""
    from relopt.report.figure import label, mark_times, new_figure

    panels = [
        shown for each in panels or [[*curves]] if (shown := [n for n in each if n in curves])
    ]
    with new_figure(height=1.6 + 2.6 * len(panels)) as figure:
        column = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
        for axes, names in zip(column, panels, strict=True):
            for name in names:
                axes.plot(times, curves[name], label=label(name.replace("_", " ")))
            # Above the panel, since a sawtooth leaves no corner free.
            axes.legend(
                loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0, ncols=_LEGEND_COLUMNS
            )
            low, high = axes.get_ylim()
            if low > 0 and high - low < _FLAT * high:
                axes.set_ylim(0, 2 * high)
        legend_rows = math.ceil(len(panels[0]) / _LEGEND_COLUMNS)
        column[0].set_title(label(title), pad=10 + _LEGEND_ROW_POINTS * legend_rows)
        mark_times(column[-1])
        column[-1].set_xlabel("time")
    return figure
