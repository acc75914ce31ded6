"""A study's figures."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from relopt.arrays import Array
from relopt.report.figure import COLORS, label, new_figure
from relopt.study.problem_runs import ProblemRuns
from relopt.study.run import Run
from relopt.study.statistics import ALPHA, Ranking
from relopt.study.study_runs import Study

_TARGETS = 10
_STEPS = 160
_LONGEST_NAME = 28


def _short(name: str) -> str:
    return label(name if len(name) <= _LONGEST_NAME else f"{name[:14]}…{name[-13:]}")


def problem_figure(study: Study, problem: str) -> Figure:
    """Convergence bands, box plots of the final gaps, and run-time ECDFs, side by side."""
    problem_runs = study.by_problem[problem]
    grid = np.unique(np.geomspace(1, study.budget, _STEPS).round())
    floor = max(problem_runs.tolerance, 1e-100)
    gaps = {
        name: np.clip([_gaps_at(problem_runs, run, grid) for run in runs], floor, np.inf)
        for name, runs in problem_runs.runs.items()
    }
    finite = np.concatenate([gap[np.isfinite(gap)] for gap in gaps.values()])
    top = min(max(float(np.quantile(finite, 0.95)) if finite.size else 0, 100 * floor), 1e100)
    targets = np.geomspace(floor, top, _TARGETS + 1)[:-1]
    dashes = cycle([dash for dash in ("-", "--", ":") for _ in COLORS])
    styles = {
        n: {"color": c, "linestyle": d} for n, c, d in zip(study.optimizers, cycle(COLORS), dashes)
    }
    against = "the best run" if problem_runs.problem.reference is None else "the reference"

    with new_figure(11, 3.9) as figure:
        curves, boxes, shares = figure.subplots(1, 3)
        for position, (name, gap) in enumerate(gaps.items()):
            style: Any = styles[name]
            # No interpolation: a run that is still infeasible has an infinite gap.
            low, middle, high = np.quantile(gap, [0.25, 0.5, 0.75], axis=0, method="nearest")
            curves.plot(grid, middle, drawstyle="steps-post", **style)
            curves.fill_between(
                grid,
                low,
                np.minimum(high, 1e3 * top),
                step="post",
                alpha=0.18,
                color=style["color"],
                lw=0,
            )
            _box(boxes, position, gap[:, -1], style["color"])
            reached = np.mean([(gap <= target).mean(axis=0) for target in targets], axis=0)
            shares.plot(grid, reached, drawstyle="steps-post", **style)
        last = np.concatenate([gap[:, -1] for gap in gaps.values()])
        highest = min(last[np.isfinite(last)].max(initial=10 * floor), 1e100)
        curves.set(xscale="log", yscale="log", xlabel="evaluations", ylabel=f"gap to {against}")
        curves.set(
            title="Convergence: median and quartiles", ylim=(floor / 3, 10 * max(top, highest))
        )
        boxes.set(
            title="Final gap",
            yscale="log",
            xlim=(-0.6, len(gaps) - 0.4),
            ylim=(floor / 3, 4 * highest),
        )
        slant: Any = {"rotation": 30, "ha": "right"} if len("".join(gaps)) > 24 else {}
        boxes.set_xticks(range(len(gaps)), map(_short, gaps), **slant)
        shares.set(xscale="log", ylim=(-0.02, 1.02), xlabel="evaluations", title="Run-time ECDF")
        shares.set_ylabel("share of runs and targets reached")
        for axes in (curves, boxes):
            axes.axhline(floor, color="grey", linestyle=":", linewidth=1)
        for axes in (curves, boxes, shares):
            axes.minorticks_off()  # on log axes they take most of the drawing time
        for axes in (curves, shares):
            axes.set_xlim(1, max(study.budget, 10))
        handles = [Line2D([], [], label=_short(name), **styles[name]) for name in gaps]  # type: ignore[arg-type]
        handles.append(Line2D([], [], color="grey", linestyle=":", linewidth=1, label="tolerance"))
        figure.legend(
            handles=handles, loc="outside lower center", ncols=min(len(handles), 5 if slant else 9)
        )
        figure.suptitle(label(problem[:100]))
    return figure


def _gaps_at(problem_runs: ProblemRuns, run: Run, grid: Array) -> Array:
    evaluations, losses = problem_runs.path(run)
    return np.append(np.inf, losses - problem_runs.target)[
        np.searchsorted(evaluations, grid, "right")
    ]


def _box(axes: Any, position: int, gaps: Array, color: str) -> None:
    finite = gaps[np.isfinite(gaps)]
    if finite.size:
        axes.boxplot(
            [finite],
            positions=[position],
            widths=0.6,
            whis=(0, 100),
            patch_artist=True,
            manage_ticks=False,
            boxprops={"facecolor": f"{color}44", "edgecolor": color},
            medianprops={"color": color, "linewidth": 2.5},
        )
    if finite.size < gaps.size:
        text = f"{gaps.size - finite.size}\ninfeasible"
        axes.text(
            position,
            0.99,
            text,
            transform=axes.get_xaxis_transform(),
            ha="center",
            va="top",
            size=7,
        )


def rank_figure(ranking: Ranking) -> Figure:
    """Mean ranks with bars one critical difference long: bars that do not overlap differ."""
    names, ranks = list(ranking.mean_ranks), list(ranking.mean_ranks.values())
    with new_figure(7, 1.3 + 0.35 * len(names)) as figure:
        axes = figure.subplots()
        axes.errorbar(
            ranks, range(len(names)), xerr=ranking.critical_difference / 2, fmt="o", capsize=4
        )
        axes.set_yticks(range(len(names)), map(_short, names))
        axes.set_xticks(range(1, len(names) + 1))
        axes.set(ylim=(len(names) - 0.5, -0.5), xlabel="mean rank (1 is best)")
        bars = "; bars that do not overlap differ" if ranking.p < ALPHA and ranking.post_hoc else ""
        axes.set_title(f"{ranking.test[0].upper()}{ranking.test[1:]}, p = {ranking.p:.2g}{bars}")
    return figure
