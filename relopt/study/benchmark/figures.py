"""A benchmark's figures, as wide as a journal's column."""

from collections.abc import Collection

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, ScalarFormatter

from relopt.report.figure import column_figure
from relopt.study.benchmark import protocol
from relopt.study.benchmark.scoring import Scoreboard
from relopt.study.figures import arrange, name_the_rows, styles_of, wrapped

_STEPS = 100
_LETTERS_IN_A_LEGEND = 21
# In points.
_CURVES_HEIGHT = 150
_ROW_HEIGHT = 13
_BOLD = {"linewidth": 2.0, "linestyle": "-"}


def targets_figure(board: Scoreboard, yours: Collection[str]) -> Figure:
    """Return the curves whose areas are the scores. The user's own are drawn thicker."""
    span = protocol.FIRST_SCORED, protocol.EVALUATIONS_PER_VARIABLE
    grid, styles = np.geomspace(*span, _STEPS), styles_of(board.entries)
    with column_figure() as figure:
        axes = figure.add_axes((0, 0, 1, 1))
        for place, name in enumerate(board.entries):
            axes.plot(
                grid,
                board.curve(name, grid),
                label=wrapped(name, _LETTERS_IN_A_LEGEND),
                markevery=(2 * place, _STEPS // 4),  # staggered, as curves may coincide
                **styles[name].keywords() | (_BOLD if name in yours else {"linewidth": 0.9}),
            )
        axes.set(xscale="log", xlim=span, ylim=(0, 1), xticks=[span[0], 30, 100, span[1]])
        axes.set(xlabel="evaluations for each variable", ylabel="share of targets reached")
        axes.xaxis.set(major_formatter=ScalarFormatter(), minor_locator=NullLocator())
        arrange(figure, axes, _CURVES_HEIGHT, list(axes.lines))
    return figure


def scores_figure(board: Scoreboard, yours: Collection[str]) -> Figure:
    """Return the scores with their confidence intervals. The user's own stand out."""
    with column_figure() as figure:
        axes = figure.add_axes((0, 0, 1, 1))
        axes.barh(
            range(len(board.entries)),
            list(board.scores.values()),
            xerr=[estimate.margin for estimate in board.overall.values()],
            color=["C1" if name in yours else "C5" for name in board.entries],
            error_kw={"linewidth": 0.7, "capsize": 1.5},
        )
        name_the_rows(axes, list(board.entries))
        axes.set(xlim=(0, 1), xlabel="score")
        arrange(figure, axes, _ROW_HEIGHT * len(board.entries))
    return figure
