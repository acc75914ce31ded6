"""One figure at a time, as wide as a journal's column and with no title.

Margins come from the widths of the labels. A layout engine would draw each figure twice.
"""

import math
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations, cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure, FigureBase
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path
from matplotlib.ticker import LogLocator, NullLocator

from relopt.arrays import Array
from relopt.errors import InputError, unknown
from relopt.report.escape import file_names
from relopt.report.figure import (
    COLORS,
    COLUMN_INCHES,
    SMALL_POINTS,
    column_figure,
    label,
    new_figure,
)
from relopt.study.run import Run
from relopt.study.snapshots import ProblemSnapshot
from relopt.study.statistics import ALPHA, ProblemRuns, Ranking, median_of_runs
from relopt.study.study_runs import StudyRuns

_DESCRIPTIONS = {
    "convergence": "Convergence: the median gap and its quartiles.",
    "objective": "The best value so far: the median of the runs.",
    "boxes": "Box plots of the final gaps. Whiskers reach the best and worst feasible runs.",
    "ecdf": "Run-time ECDF: the share of runs and targets reached.",
}
_MOST_OBJECTIVES_IN_PAIRS = 3
_LETTERS_IN_A_LEGEND = 21

# Lengths in points.
_WIDTH = 72 * COLUMN_INCHES
_AXES_HEIGHT = 125
_TOP, _RIGHT, _EDGE = 11, 13, 2
_TICK = 7
_POWER_LABEL = 22
_LABEL_LINE = 11
_SMALL_LINE = 8.6
_LEGEND_SPACING = 0.3 * SMALL_POINTS
_LEGEND_HANDLE = 4.5 * SMALL_POINTS


_ROW_INCHES = (11, 3.9)
_LETTERS_IN_A_WIDE_LEGEND = 24
_LEGEND_COLUMNS = 5

HUGE = 1e100
_STEPS = 100
_TARGETS = 10
_MARKS_ON_A_LINE = 5
_MOST_POINTS_OF_A_FRONT = 60
_LETTERS_IN_A_TICK = 20
_LETTERS_ON_AN_AXIS = 34
# The counts of colours, dashes and markers share no factor, so their combinations go on differing.
_DASHES = ((), (5, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (2.5, 2.5), (9, 2), (4, 1, 1, 1, 1, 1))
_MARKERS = "os^DvxP*<"


class Quartiles(NamedTuple):
    low: Array
    median: Array
    high: Array


def quartiles(losses: Array) -> Quartiles:
    """Along the first axis: the tables' median, and the medians of the two halves."""
    ordered = np.sort(losses, axis=0)
    half = (len(ordered) + 1) // 2
    return Quartiles(*map(median_of_runs, (ordered[:half], ordered, ordered[-half:])))


class Histories:
    """Failed runs are left out. A loss is infinite until its run is first feasible."""

    def __init__(self, problem_runs: ProblemRuns, budget: int) -> None:
        self.problem_runs, self.budget = problem_runs, budget
        # Even on a log axis, and on a linear one.
        steps = [np.geomspace(1, budget, _STEPS), np.linspace(1, budget, _STEPS)]
        self.grid = np.unique(np.concatenate(steps).round())
        self.losses = {
            name: np.array([self._losses_of(run) for run in runs])
            for name, runs in problem_runs.finished.items()
        }
        self.floor = max(problem_runs.tolerance, 1 / HUGE)
        """Smaller gaps are drawn at this one."""
        every = self.gaps(np.concatenate([np.empty((0, len(self.grid))), *self.losses.values()]))
        early = every[:, np.searchsorted(self.grid, steps[0].round())]
        finite = early[np.isfinite(early)]
        typical_top = float(np.quantile(finite, 0.95)) if finite.size else 0.0
        self.top = min(max(typical_top, 100 * self.floor), HUGE)
        final = every[:, -1]
        self.lowest = min(final[np.isfinite(final)].min(initial=self.top / 100), HUGE)
        self.highest_final = min(final[np.isfinite(final)].max(initial=10 * self.floor), HUGE)

    def gaps(self, losses: Array) -> Array:
        return np.asarray(np.maximum(losses - self.problem_runs.target, self.floor))

    def _losses_of(self, run: Run) -> Array:
        evaluations, losses = self.problem_runs.path(run)
        return np.append(np.inf, losses)[np.searchsorted(evaluations, self.grid, "right")]


class Look(NamedTuple):
    """How one optimizer is drawn, on every problem. Dashes and marker tell it apart in grey."""

    color: str
    dashes: tuple[float, ...]
    marker: str

    def keywords(self) -> dict[str, Any]:
        style = {"color": self.color, "marker": self.marker, "markerfacecolor": "none"}
        return style | {"linestyle": (0, self.dashes) if self.dashes else "-"}


Looks = Mapping[str, Look]


def looks_of(optimizers: Iterable[str]) -> Looks:
    every = map(Look, cycle(COLORS), cycle(_DASHES), cycle(_MARKERS))
    return dict(zip(optimizers, every, strict=False))


class Drawing(NamedTuple):
    """A figure of the report. `problem` is None for one that is across problems."""

    problem: str | None
    stem: str
    description: str
    figure: Figure


def drawings(study: StudyRuns) -> Iterator[Drawing]:
    """The report's figures, one at a time."""
    if ranking := study.ranking:
        description = f"Mean ranks: {ranking.test}, p = {ranking.p:.2g}."
        if ranking.p < ALPHA and ranking.post_hoc:
            description += " Bars that do not overlap differ."
        yield Drawing(None, "mean_ranks", description, rank_figure(ranking))
    stems, looks = file_names(study.problems), looks_of(study.optimizers)
    for name, problem_runs in study.by_problem.items():
        histories = Histories(problem_runs, study.budget)
        for kind, description in _DESCRIPTIONS.items():
            stem = stems[name] if kind == "convergence" else f"{stems[name]}-{kind}"
            yield Drawing(name, stem, description, history_figure(kind, histories, looks))
        for first, second in _objective_pairs(problem_runs):
            which = "" if second == 1 else f"-{first + 1}-{second + 1}"
            description = "Pareto fronts: up to 60 points of the run of median hypervolume."
            figure = front_figure(problem_runs, looks, (first, second))
            yield Drawing(name, f"{stems[name]}-front{which}", description, figure)


def figure_of_kind(study: StudyRuns, problem: str | None, kind: str) -> Figure:
    """One figure. The problem need not be named if it is the only one."""
    kinds = [*DRAWERS, "front", "ranks"]
    if kind not in kinds:
        raise unknown("kind of figure", str(kind), kinds)
    if kind == "ranks":
        if study.ranking is None:
            raise InputError("ranks need at least two optimizers on two problems")
        return rank_figure(study.ranking)
    if problem is None and len(study.problems) > 1:
        raise InputError(f"name the problem to draw: {', '.join(study.problems)}")
    problem_runs = study.by_problem.get(problem or next(iter(study.problems), ""))
    if problem_runs is None:
        raise InputError("there are no finished runs to draw")
    looks = looks_of(study.optimizers)
    if kind != "front":
        return history_figure(kind, Histories(problem_runs, study.budget), looks)
    if not _objective_pairs(problem_runs):
        raise InputError(f"{problem_runs.problem.label} has one objective, so it has no front")
    return front_figure(problem_runs, looks, (0, 1))


def history_figure(kind: str, histories: Histories, looks: Looks) -> Figure:
    """One of the `DRAWERS`' figures."""
    with column_figure() as figure:
        axes = figure.add_axes((0, 0, 1, 1))
        DRAWERS[kind](axes, histories, looks)
        if kind == "boxes":
            _arrange(figure, axes, _height_of_rows(axes, least=20))
        else:
            entries = legend_entries(histories.problem_runs, looks, _LETTERS_IN_A_LEGEND)
            _arrange(figure, axes, _AXES_HEIGHT, entries)
    return figure


def front_figure(problem_runs: ProblemRuns, looks: Looks, pair: tuple[int, int]) -> Figure:
    with column_figure() as figure:
        axes = figure.add_axes((0, 0, 1, 1))
        draw_fronts(axes, problem_runs, looks, pair)
        entries = legend_entries(problem_runs, looks, _LETTERS_IN_A_LEGEND, lines=False)
        _arrange(figure, axes, _AXES_HEIGHT, entries)
    return figure


def rank_figure(ranking: Ranking) -> Figure:
    with column_figure() as figure:
        axes = figure.add_axes((0, 0, 1, 1))
        draw_ranks(axes, ranking)
        _arrange(figure, axes, _height_of_rows(axes, least=14))
    return figure


def _objective_pairs(problem_runs: ProblemRuns) -> list[tuple[int, int]]:
    """Every pair of a few objectives, and the first with each other of many."""
    count = len(problem_runs.problem.hypervolume_point or ())
    if count <= _MOST_OBJECTIVES_IN_PAIRS:
        return list(combinations(range(count), 2))
    return [(0, other) for other in range(1, count)]


def _tick_labels(axes: Axes) -> list[str]:
    return axes.yaxis.get_major_formatter().format_ticks(list(axes.yaxis.get_majorticklocs()))


def _lines(text: str) -> int:
    return len(text.splitlines())


def _height_of_rows(axes: Axes, *, least: float) -> float:
    names = _tick_labels(axes)
    return (len(names) + 0.2) * max(least, _SMALL_LINE * max(map(_lines, names)) + 1)


def _widest(texts: Iterable[str]) -> float:
    font = FontProperties(size=SMALL_POINTS)
    lines = [line for text in texts for line in text.splitlines()]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        sizes = [text_to_path.get_text_width_height_descent(line, font, False) for line in lines]
    return max((width for width, _, _ in sizes), default=0.0)


def _arrange(figure: Figure, axes: Axes, height: float, entries: Sequence[Line2D] = ()) -> None:
    """Size the figure around axes of this height, with any legend beneath."""
    ticks = _POWER_LABEL if axes.get_yscale() == "log" else _widest(_tick_labels(axes))
    left = _EDGE + _LABEL_LINE * _lines(axes.get_ylabel()) + ticks + _TICK + _EDGE
    left = min(left, 0.6 * _WIDTH)
    below_axes = _TICK + _SMALL_LINE + _EDGE
    bottom = below_axes + _LABEL_LINE * _lines(axes.get_xlabel()) + _EDGE
    bottom += _add_legend(figure, entries)
    whole, width = bottom + height + _TOP, _WIDTH - left - _RIGHT
    figure.set_size_inches(COLUMN_INCHES, whole / 72)
    axes.set_position((left / _WIDTH, bottom / whole, width / _WIDTH, height / whole))
    # Left to itself, Matplotlib would measure every tick again to place these.
    axes.xaxis.set_label_coords(0.5, -below_axes / height)
    axes.yaxis.set_label_coords(-(ticks + _TICK + _EDGE) / width, 0.5)
    axes.set_title("", y=1)


def _add_legend(figure: Figure, entries: Sequence[Line2D]) -> float:
    """Add it in as many columns as fit, and return its height."""
    if not entries:
        return 0.0
    names = [str(entry.get_label()) for entry in entries]
    fitting = max(1, int(_WIDTH // (_widest(names) + _LEGEND_HANDLE)))
    columns = math.ceil(len(names) / math.ceil(len(names) / fitting))
    figure.legend(
        handles=entries,
        loc="lower center",
        ncols=columns,
        borderaxespad=0,
        borderpad=0.3,
        columnspacing=1.0,
        handlelength=3.0,
        handletextpad=0.5,
        labelspacing=_LEGEND_SPACING / SMALL_POINTS,
    )
    heights = [_lines(name) * _SMALL_LINE + _LEGEND_SPACING for name in names]
    return float(max(map(sum, np.array_split(heights, columns)))) + 2 * _EDGE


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


def _draw_problem(row: FigureBase, study: StudyRuns, problem: str) -> None:
    problem_runs = study.by_problem[problem]
    histories, looks = Histories(problem_runs, study.budget), looks_of(study.optimizers)
    drawers = {
        "Convergence: median and quartiles": draw_convergence,
        "Final gap": draw_boxes,
        "Run-time ECDF": draw_ecdf,
    }
    for axes, (title, draw) in zip(row.subplots(1, 3), drawers.items(), strict=True):
        draw(axes, histories, looks)
        axes.set_title(title, y=1)  # or each drawing measures the axes to place it
    entries = legend_entries(problem_runs, looks, _LETTERS_IN_A_WIDE_LEGEND)
    columns = min(len(entries), _LEGEND_COLUMNS)
    row.legend(handles=entries, loc="outside lower center", ncols=columns, handlelength=3)
    row.suptitle(label(problem[:100]))


def wrapped(name: str, letters: int, most_lines: int = 3) -> str:
    """A user's name in short lines. One that is still too long loses its middle."""
    lines = textwrap.wrap(name, letters)
    if len(lines) > most_lines:
        lines = [*lines[: most_lines - 1], f"…{name[1 - letters :]}"]
    return label("\n".join(lines))


def legend_entries(
    problem_runs: ProblemRuns, looks: Looks, letters: int, *, lines: bool = True
) -> list[Line2D]:
    """An entry for each optimizer, which says why if it has nothing to draw."""
    entries = []
    for name, runs in problem_runs.runs.items():
        entry = Line2D([], [], label=wrapped(name, letters), **looks[name].keywords())
        if not any(run.feasible for run in runs):
            reason = "infeasible" if name in problem_runs.finished else "failed"
            gap = " " if len(name) + len(reason) < letters else "\n"
            entry.set(linestyle="none", marker="none", label=f"{entry.get_label()}{gap}({reason})")
        else:
            finished = problem_runs.finished[name]
            lost = sum(not run.feasible for run in finished)
            if 2 * lost >= len(finished):  # so there is no median to draw
                entry.set(label=f"{entry.get_label()}\n({lost} of {len(finished)} infeasible)")
            if not lines:
                entry.set(linestyle="none")
        entries.append(entry)
    return entries


def draw_convergence(axes: Axes, histories: Histories, looks: Looks) -> None:
    """The median gap and its quartiles, on log axes."""
    top = 10 * max(histories.top, histories.highest_final)
    _log_evaluations(axes, histories)
    axes.set(yscale="log", ylim=(histories.lowest / 3, top))
    axes.set_ylabel(f"gap to {histories.problem_runs.target_name}")
    _few_powers(axes.yaxis)
    for name, losses in histories.losses.items():
        low, median, high = map(histories.gaps, quartiles(losses))
        _band(axes, histories.grid, low, np.minimum(high, 10 * top), looks[name])
        _curve(axes, histories.grid, median, name, looks)
    axes.axhline(histories.floor, color="grey", linewidth=0.6, zorder=1)


def draw_objective(axes: Axes, histories: Histories, looks: Looks) -> None:
    """The median of the best value so far, in the problem's own units."""
    problem, grid = histories.problem_runs.problem, histories.grid
    name_of_value = "hypervolume" if problem.hypervolume_point else objective_names(problem)[0]
    axes.set(xlim=(0, histories.budget), xlabel="evaluations")
    axes.set_ylabel(wrapped(name_of_value, _LETTERS_ON_AN_AXIS, 2))
    axes.locator_params(nbins=5)
    medians = {
        name: problem.sign * quartiles(losses).median for name, losses in histories.losses.items()
    }
    for name, median in medians.items():
        _curve(axes, grid, median, name, looks)
    # The first evaluations are so poor that they would flatten all the rest.
    later = np.concatenate([[], *(median[grid >= grid[-1] / 50] for median in medians.values())])
    later = later[np.abs(later) < HUGE]
    if not later.size or np.ptp(later) <= 1e-12 * np.abs(later).max():
        return
    low, high = later.min(), later.max()
    if low > 0 and high > 1e3 * low:
        axes.set(yscale="log", ylim=(low / 2, high * 2))
        _few_powers(axes.yaxis)
    else:
        axes.set_ylim(low - (high - low) / 20, high + (high - low) / 20)


def draw_ecdf(axes: Axes, histories: Histories, looks: Looks) -> None:
    """The share of runs and targets reached."""
    targets = np.geomspace(histories.floor, histories.top, _TARGETS + 1)[:-1]
    _log_evaluations(axes, histories)
    axes.set(ylim=(-0.03, 1.03), yticks=[0, 0.5, 1], ylabel="share of targets reached")
    for name, losses in histories.losses.items():
        gaps = histories.gaps(losses)
        reached = np.mean([(gaps <= target).mean(axis=0) for target in targets], axis=0)
        _curve(axes, histories.grid, reached, name, looks)


def draw_boxes(axes: Axes, histories: Histories, looks: Looks) -> None:
    """The final gaps. A box that takes in infeasible runs goes off the end of the axis."""
    problem_runs, end = histories.problem_runs, 4 * histories.highest_final
    axes.set(xscale="log", xlim=(histories.lowest / 3, end))
    axes.set_xlabel(f"final gap to {problem_runs.target_name}")
    _few_powers(axes.xaxis, most=5)
    _name_the_rows(axes, list(problem_runs.runs))
    for row, (name, runs) in enumerate(problem_runs.runs.items()):
        finished = problem_runs.finished.get(name, [])
        if any(run.feasible for run in finished):
            _box(axes, row, histories, name, looks[name].color)
        counts = {
            "infeasible": sum(not run.feasible for run in finished),
            "failed": len(runs) - len(finished),
        }
        if text := ", ".join(f"{count} {what}" for what, count in counts.items() if count):
            beside = axes.get_yaxis_transform()
            axes.text(0.99, row - 0.22, text, transform=beside, ha="right", size=SMALL_POINTS)
    axes.axvline(histories.floor, color="grey", linewidth=0.6, zorder=1)


def draw_fronts(axes: Axes, problem_runs: ProblemRuns, looks: Looks, pair: tuple[int, int]) -> None:
    """Two objectives of each optimizer's front, from its run of median hypervolume."""
    across, up = pair
    names = objective_names(problem_runs.problem)
    axes.set_xlabel(wrapped(names[across], _LETTERS_ON_AN_AXIS, 2))
    axes.set_ylabel(wrapped(names[up], _LETTERS_ON_AN_AXIS, 2))
    axes.locator_params(nbins=4)
    for name, runs in problem_runs.finished.items():
        feasible = sorted((run for run in runs if run.feasible), key=lambda run: run.value)
        if not feasible or (front := feasible[len(feasible) // 2].front) is None:
            continue
        values = front.values[(np.abs(front.values) < HUGE).all(axis=1)]
        count = min(len(values), _MOST_POINTS_OF_A_FRONT)
        values = values[np.linspace(0, len(values) - 1, count).round().astype(int)]
        (marks,) = axes.plot(values[:, across], values[:, up], **looks[name].keywords())
        marks.set_linestyle("none")


def draw_ranks(axes: Axes, ranking: Ranking) -> None:
    """Mean ranks with bars one critical difference long."""
    ranks = list(ranking.mean_ranks.values())
    half = ranking.critical_difference / 2
    axes.errorbar(ranks, range(len(ranks)), xerr=half, fmt="o", capsize=2)
    _name_the_rows(axes, list(ranking.mean_ranks))
    axes.update_datalim([(1, 0), (len(ranks), 0)])
    axes.set_xticks(range(1, len(ranks) + 1, 1 + len(ranks) // 10))
    axes.set(xlabel="mean rank (1 is best)")


def objective_names(problem: ProblemSnapshot) -> list[str]:
    """Each objective with its direction, such as "cost (min)"."""
    return [f"{formula} ({direction})" for direction, formula in problem.objectives]


def _name_the_rows(axes: Axes, names: Sequence[str]) -> None:
    axes.set_yticks(range(len(names)), [wrapped(name, _LETTERS_IN_A_TICK) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.7)
    axes.yaxis.grid(visible=False)


def _log_evaluations(axes: Axes, histories: Histories) -> None:
    axes.set(xscale="log", xlim=(1, max(histories.budget, 10)), xlabel="evaluations")
    _few_powers(axes.xaxis)


def _few_powers(axis: Axis, most: int = 6) -> None:
    """Ticks take most of the time of drawing."""
    axis.set_major_locator(LogLocator(numticks=most))
    axis.set_minor_locator(NullLocator())


def _curve(axes: Axes, grid: Array, values: Array, name: str, looks: Looks) -> None:
    """Markers are staggered, so that curves that coincide can all be seen."""
    shift = (list(looks).index(name) + 1) / len(looks)
    shares = (np.arange(_MARKS_ON_A_LINE) + shift) / _MARKS_ON_A_LINE
    marked = grid[-1] ** shares if axes.get_xscale() == "log" else grid[-1] * shares
    places = np.searchsorted(grid, marked).clip(max=len(grid) - 1).tolist()
    drawable = np.where(np.abs(values) < 1e3 * HUGE, values, np.nan)
    axes.plot(grid, drawable, drawstyle="steps-post", markevery=places, **looks[name].keywords())


def _band(axes: Axes, grid: Array, low: Array, high: Array, look: Look) -> None:
    if np.isfinite(low).any():
        axes.fill_between(grid, low, high, step="post", alpha=0.1, color=look.color, linewidth=0)


def _box(axes: Axes, row: int, histories: Histories, name: str, color: str) -> None:
    losses, beyond = histories.losses[name][:, -1], 100 * histories.highest_final
    low, median, high = (min(float(histories.gaps(value)), beyond) for value in quartiles(losses))
    gaps = np.minimum(histories.gaps(losses[losses < np.inf]), beyond)
    whiskers = Line2D([gaps.min(), gaps.max()], [row, row], color=color, marker="|", zorder=2)
    box = Rectangle((low, row - 0.18), high - low, 0.36, facecolor="white", zorder=3)
    box.set(edgecolor=color, linewidth=0.8)
    middle = Line2D([median, median], [row - 0.18, row + 0.18], color="black", zorder=4)
    middle.set(linewidth=1.6, solid_capstyle="butt", gid="median")
    for artist in (whiskers, box, middle):
        axes.add_artist(artist)


DRAWERS = {
    "convergence": draw_convergence,
    "objective": draw_objective,
    "boxes": draw_boxes,
    "ecdf": draw_ecdf,
}
