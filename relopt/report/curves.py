"""Columns of numbers against one axis, as a table or a plot."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from relopt.arrays import Array
from relopt.report.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def columns_table(columns: Mapping[str, Array], *, digits: int = 8) -> Table:
    """A cell with no value is blank."""
    grid = np.column_stack([np.ravel(column) for column in columns.values()])
    rows = np.where(np.isnan(grid), np.array(None), grid).tolist()
    return Table(list(columns), rows, digits=digits)


def curves_figure(
    title: str, times: Array, curves: Mapping[str, Array], panels: Sequence[Sequence[str]] = ()
) -> "Figure":
    """`panels` groups the curves that share an axis; by default they all do."""
    from relopt.report.figure import label, new_figure

    panels = panels or [list(curves)]
    with new_figure(height=1.6 + 2.6 * len(panels)) as figure:
        column = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
        for axes, names in zip(column, panels, strict=True):
            for name in names:
                axes.plot(times, curves[name], label=label(name.replace("_", " ")))
            axes.legend()
        column[0].set_title(label(title))
        column[-1].set_xlabel("time")
    return figure
