"""A study's figures."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D

from relopt.arrays import Array
from relopt.report.escape import file_names
from relopt.report.figure import COLORS, label, new_figure
from relopt.study.page import RANK_FIGURE
from relopt.study.problem_runs import ProblemRuns
from relopt.study.run import Run
from relopt.study.statistics import ALPHA, Ranking
from relopt.study.study_runs import StudyRuns

_TARGETS = 10
_STEPS = 160
_LONGEST_NAME = 28
_LETTERS_THAT_FIT_LEVEL = 24
_ROW_INCHES = (11, 3.9)


class _Line(NamedTuple):
    """How one optimizer is drawn, on every problem."""

    color: str
    dashes: str


_TOLERANCE_LINE = _Line("grey", ":")


def _short(name: str) -> str:
    return label(name if len(name) <= _LONGEST_NAME else f"{name[:14]}…{name[-13:]}")


def named_figures(study: StudyRuns) -> Iterator[tuple[str, Figure]]:
    """The report's figures, one at a time, each with the name of its file."""
    if study.ranking:
        yield RANK_FIGURE, rank_figure(study.ranking)
    stems = file_names(study.problems)
    for problem in study.by_problem:
        yield stems[problem], problems_figure(study, [problem])


def problems_figure(study: StudyRuns, problems: Sequence[str]) -> Figure:
    """A row for each problem: convergence bands, box plots of the final gaps, run-time ECDFs."""
    width, height = _ROW_INCHES
    with new_figure(width, height * len(problems)) as figure:
        if len(problems) == 1:
            _draw_problem(figure, study, problems[0])
        else:
            rows = figure.subfigures(len(problems), squeeze=False)
            for row, problem in zip(rows.flat, problems, strict=True):
                _draw_problem(row, study, problem)
    return figure


class _Gaps:
    """Each run's gap to the target as evaluations go by, and the span that the axes must show."""

    def __init__(self, problem_runs: ProblemRuns, budget: int) -> None:
        self.grid = np.unique(np.geomspace(1, budget, _STEPS).round())
        self.floor = max(problem_runs.tolerance, 1e-100)
        self.by_optimizer = {
            name: np.maximum([_gaps_at(problem_runs, run, self.grid) for run in runs], self.floor)
            for name, runs in problem_runs.runs.items()
        }
        every = np.concatenate(list(self.by_optimizer.values()))
        finite = every[np.isfinite(every)]
        typical_top = float(np.quantile(finite, 0.95)) if finite.size else 0.0
        self.top = min(max(typical_top, 100 * self.floor), 1e100)
        final = every[:, -1]
        self.highest_final = min(final[np.isfinite(final)].max(initial=10 * self.floor), 1e100)


def _gaps_at(problem_runs: ProblemRuns, run: Run, grid: Array) -> Array:
    """Infinite until the run is first feasible."""
    evaluations, losses = problem_runs.path(run)
    gaps = np.append(np.inf, losses - problem_runs.target)
    return gaps[np.searchsorted(evaluations, grid, "right")]


def _draw_problem(row: FigureBase, study: StudyRuns, problem: str) -> None:
    problem_runs = study.by_problem[problem]
    gaps = _Gaps(problem_runs, study.budget)
    every_line = [_Line(color, dashes) for dashes in ("-", "--", ":") for color in COLORS]
    lines = dict(zip(study.optimizers, cycle(every_line)))
    crowded = len("".join(problem_runs.runs)) > _LETTERS_THAT_FIT_LEVEL

    convergence, boxes, ecdf = row.subplots(1, 3)
    _draw_convergence(convergence, gaps, lines, problem_runs.target_name)
    _draw_final_gaps(boxes, gaps, lines, slanted=crowded)
    _draw_ecdf(ecdf, gaps, lines)
    for axes in (convergence, boxes):
        axes.axhline(gaps.floor, color=_TOLERANCE_LINE.color, ls=_TOLERANCE_LINE.dashes, lw=1)
    for axes in (convergence, boxes, ecdf):
        axes.minorticks_off()  # on log axes they take most of the drawing time
        axes.set_title(axes.get_title(), y=1)  # or each drawing measures the axes to place it
    for axes in (convergence, ecdf):
        axes.set_xlim(1, max(study.budget, 10))

    handles = [_legend_entry(name, lines[name]) for name in problem_runs.runs]
    handles.append(_legend_entry("tolerance", _TOLERANCE_LINE, width=1))
    most_columns = 5 if crowded else 9
    row.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), most_columns))
    row.suptitle(label(problem[:100]))


def _legend_entry(name: str, line: _Line, width: float | None = None) -> Line2D:
    entry = Line2D([], [], color=line.color, linewidth=width, label=_short(name))
    entry.set(linestyle=line.dashes)
    return entry


def _draw_convergence(axes: Axes, gaps: _Gaps, lines: Mapping[str, _Line], target: str) -> None:
    for name, gap in gaps.by_optimizer.items():
        color, dashes = lines[name]
        # No interpolation: a run that is still infeasible has an infinite gap.
        low, middle, high = np.quantile(gap, [0.25, 0.5, 0.75], axis=0, method="nearest")
        axes.plot(gaps.grid, middle, drawstyle="steps-post", color=color, linestyle=dashes)
        high = np.minimum(high, 1e3 * gaps.top)
        axes.fill_between(gaps.grid, low, high, step="post", alpha=0.18, color=color, lw=0)
    axes.set(xscale="log", yscale="log", xlabel="evaluations", ylabel=f"gap to {target}")
    axes.set_ylim(gaps.floor / 3, 10 * max(gaps.top, gaps.highest_final))
    axes.set_title("Convergence: median and quartiles")


def _draw_ecdf(axes: Axes, gaps: _Gaps, lines: Mapping[str, _Line]) -> None:
    targets = np.geomspace(gaps.floor, gaps.top, _TARGETS + 1)[:-1]
    for name, gap in gaps.by_optimizer.items():
        color, dashes = lines[name]
        reached = np.mean([(gap <= target).mean(axis=0) for target in targets], axis=0)
        axes.plot(gaps.grid, reached, drawstyle="steps-post", color=color, linestyle=dashes)
    axes.set(xscale="log", ylim=(-0.02, 1.02), xlabel="evaluations", title="Run-time ECDF")
    axes.set_ylabel("share of runs and targets reached")


def _draw_final_gaps(axes: Axes, gaps: _Gaps, lines: Mapping[str, _Line], *, slanted: bool) -> None:
    for position, (name, gap) in enumerate(gaps.by_optimizer.items()):
        _box(axes, position, gap[:, -1], lines[name].color)
    names = [_short(name) for name in gaps.by_optimizer]
    axes.set(title="Final gap", yscale="log", xlim=(-0.6, len(names) - 0.4))
    axes.set_ylim(gaps.floor / 3, 4 * gaps.highest_final)
    if slanted:
        axes.set_xticks(range(len(names)), names, rotation=30, ha="right")
    else:
        axes.set_xticks(range(len(names)), names)


def _box(axes: Axes, position: int, gaps: Array, color: str) -> None:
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
