"""The pictures of one run: its best value as it improved, or its front."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from relopt.optimizers.counter import Trace
from relopt.optimizers.fronts.archive import Front
from relopt.report.figure import label, new_figure


def progress_figure(title: str, objective: str, trace: Trace, evaluations: int) -> Figure:
    """Plot the best feasible value against the evaluations spent."""
    values = np.where(trace.violations == 0, trace.values, np.nan)
    with new_figure(height=4.2) as figure:
        figure.suptitle(label(title))
        axes = figure.subplots()
        axes.step([*trace.evaluations, evaluations], [*values, values[-1]], where="post")
        axes.set(xscale="log", xlabel="evaluations", ylabel=label(objective))
    return figure


def front_figure(title: str, objectives: Sequence[str], front: Front) -> Figure:
    """Plot each other objective against the last."""
    *others, last = objectives
    with new_figure(height=max(4.2, 2.6 * len(others))) as figure:
        figure.suptitle(label(title))
        panels = figure.subplots(len(others), squeeze=False)[:, 0]
        for index, axes in enumerate(panels):
            axes.plot(front.values[:, -1], front.values[:, index], ".", markersize=4)
            axes.set(xlabel=label(last), ylabel=label(others[index]))
    return figure
