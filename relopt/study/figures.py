"""A study's figures: convergence, final gaps, run-time ECDFs, Pareto fronts and mean ranks.

Each kind is drawn on one pair of axes, by a `_draw_` function. For the report it is a figure by
itself, as wide as a journal's column and with no title. Its margins come from the widths of the
labels, since a layout engine would draw it twice. For a screen, three kinds share a row.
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
from matplotlib.textpath import text_to_path
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from relopt.arrays import Array
from relopt.errors import InputError, unknown
from relopt.report.escape import file_names
from relopt.report.figure import (
    COLORS,
    COLUMN_INCHES,
    DASHES,
    MARKERS,
    SMALL_POINTS,
    column_figure,
    label,
    new_figure,
)
from relopt.study.precision import digits_to_tell_apart
from relopt.study.run import Run
from relopt.study.snapshots import ProblemSnapshot
from relopt.study.statistics import ProblemRuns, Ranking, median_of_runs
from relopt.study.study_runs import StudyRuns

_DESCRIPTIONS = {
    "convergence": "Convergence: the median of the runs, and a band between their quartiles.",
    "objective": "The best value so far: the median of the runs.",
    "boxes": "Box plots of where the runs ended. Whiskers reach the best and worst feasible runs.",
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

# Matplotlib's axes overflow on values near the largest double.
_HUGE = 1e100
_STEPS = 100
_TARGETS = 10
_MARKS_ON_A_LINE = 5
_MOST_POINTS_OF_A_FRONT = 60
_LETTERS_IN_A_TICK = 20
_LETTERS_ON_AN_AXIS = 34


class _Quartiles(NamedTuple):
    low: Array
    median: Array
    high: Array


def _quartiles(losses: Array) -> _Quartiles:
    """Return, along the first axis, the tables' median and the medians of the two halves."""
    ordered = np.sort(losses, axis=0)
    half = (len(ordered) + 1) // 2
    return _Quartiles(*map(median_of_runs, (ordered[:half], ordered, ordered[-half:])))


class _Curves:
    """Each run's best loss so far, on a common grid of evaluations.

    A loss is infinite until its run is first feasible, and always if the run failed.
    """

    def __init__(self, problem_runs: ProblemRuns, study: StudyRuns) -> None:
        # It is 0 where imported runs do not give it.
        budget = max(study.budget_on(problem_runs.problem.label), 1)
        self.problem_runs, self.budget = problem_runs, budget
        # Even on a log axis, and on a linear one.
        steps = [np.geomspace(1, budget, _STEPS), np.linspace(1, budget, _STEPS)]
        self.grid = np.unique(np.concatenate(steps).round())
        self.losses = {
            name: np.array([self._losses_of(run) for run in problem_runs.runs[name]])
            for name in problem_runs.finished
        }
        self.has_gaps = problem_runs.problem.reference is not None
        """Without a reference the figures show values, since a gap to the best run means little."""
        self.floor = max(problem_runs.tolerance, 1 / _HUGE)
        """Smaller gaps are drawn at this one."""
        # The tables' values: on a noisy problem these are means, which no curve ends at.
        ends = np.concatenate([[], *(problem_runs.losses[name] for name in self.losses)])
        self.ends = ends[np.abs(ends) < _HUGE]
        """The final losses that can be drawn."""
        if not self.has_gaps and self.ends.size:
            # The ECDF's hardest target is then what the best tenth of the runs reach.
            best_tenth = float(np.quantile(self.ends, 0.1)) - problem_runs.target
            self.floor = max(self.floor, min(best_tenth, _HUGE / 1e3))
        every = self.gaps(np.concatenate([np.empty((0, len(self.grid))), *self.losses.values()]))
        early = every[:, np.searchsorted(self.grid, steps[0].round())]
        finite = early[np.isfinite(early)]
        # A few wild first points must not set the top of the axis.
        typical_top = float(np.quantile(finite, 0.95)) if finite.size else 0.0
        self.top = min(max(typical_top, 100 * self.floor), _HUGE)
        final = self.gaps(ends)
        self.lowest = min(final[np.isfinite(final)].min(initial=self.top / 100), _HUGE)
        self.highest_final = min(final[np.isfinite(final)].max(initial=10 * self.floor), _HUGE)

    def gaps(self, losses: Array) -> Array:
        """Return the distances from the target, raised to the `floor` for a log axis."""
        return np.asarray(np.maximum(losses - self.problem_runs.target, self.floor))

    def _losses_of(self, run: Run) -> Array:
        evaluations, losses = self.problem_runs.path(run)
        return np.append(np.inf, losses)[np.searchsorted(evaluations, self.grid, "right")]


class _LineStyle(NamedTuple):
    """How one optimizer is drawn, on every problem. Dashes and marker tell it apart in grey."""

    color: str
    dashes: tuple[float, ...]
    marker: str

    def keywords(self) -> dict[str, Any]:
        style = {"color": self.color, "marker": self.marker, "markerfacecolor": "none"}
        return style | {"linestyle": (0, self.dashes) if self.dashes else "-"}


_LineStyles = Mapping[str, _LineStyle]


def styles_of(optimizers: Iterable[str]) -> _LineStyles:
    """Return each optimizer's colour, dashes and marker, by its place in the study."""
    every = map(_LineStyle, cycle(COLORS), cycle(DASHES), cycle(MARKERS))
    return dict(zip(optimizers, every, strict=False))


class Drawing(NamedTuple):
    """A figure of the report. `problem` is None for one that is across problems."""

    problem: str | None
    stem: str
    description: str
    figure: Figure


def drawings(study: StudyRuns) -> Iterator[Drawing]:
    """Yield the report's figures, one at a time."""
    if ranking := study.ranking:
        description = f"Mean ranks: {ranking.test}, p = {ranking.p:.2g}."
        description += " A grey bar joins optimizers of which no two differ by the sign test."
        yield Drawing(None, "mean_ranks", description, _rank_figure(ranking))
    stems, styles = file_names(study.problems), styles_of(study.optimizers)
    for name, problem_runs in study.at_equal_evaluations.by_problem.items():
        curves = _Curves(problem_runs, study)
        for kind in _kinds_of(study):
            stem = stems[name] if kind == "convergence" else f"{stems[name]}-{kind}"
            yield Drawing(name, stem, _DESCRIPTIONS[kind], _curves_figure(kind, curves, styles))
        for first, second in _objective_pairs(problem_runs):
            which = "" if second == 1 else f"-{first + 1}-{second + 1}"
            description = "Pareto fronts: up to 60 points of the run of median hypervolume."
            figure = _front_figure(problem_runs, styles, (first, second))
            yield Drawing(name, f"{stems[name]}-front{which}", description, figure)


def _kinds_of(study: StudyRuns) -> list[str]:
    """Return the kinds of `_DRAWERS` that can be drawn. Imported runs have no progress to show."""
    return ["boxes"] if study.is_imported else list(_DRAWERS)


def figure_of_kind(study: StudyRuns, problem: str | None, kind: str) -> Figure:
    """Return one column-wide figure. The problem need not be named if it is the only one."""
    kinds = [*_kinds_of(study), "front", "ranks"]
    if kind not in kinds:
        raise unknown("kind of figure", str(kind), kinds)
    if kind == "ranks":
        if study.ranking is None:
            raise InputError("ranks need at least two optimizers on two problems")
        return _rank_figure(study.ranking)
    if problem is None and len(study.problems) > 1:
        raise InputError(f"name the problem to draw: {', '.join(study.problems)}")
    # Only a run's last front is stored.
    drawn = study if kind == "front" else study.at_equal_evaluations
    problem_runs = drawn.by_problem.get(problem or next(iter(study.problems), ""))
    if problem_runs is None:
        raise InputError("there are no finished runs to draw")
    styles = styles_of(study.optimizers)
    if kind != "front":
        return _curves_figure(kind, _Curves(problem_runs, study), styles)
    if not _objective_pairs(problem_runs):
        reason = (
            "no fronts at this budget"
            if problem_runs.problem.hypervolume_point
            else "one objective"
        )
        raise InputError(f"{problem_runs.problem.label} has {reason}, so there is no front to draw")
    return _front_figure(problem_runs, styles, (0, 1))


def _curves_figure(kind: str, curves: _Curves, styles: _LineStyles) -> Figure:
    """Return the column-wide figure of one of the kinds in `_DRAWERS`."""
    with column_figure() as figure:
        axes = figure.add_axes((0, 0, 1, 1))
        _DRAWERS[kind](axes, curves, styles)
        if kind == "boxes":
            arrange(figure, axes, _height_of_rows(axes, least=20))
        else:
            entries = _legend_entries(curves.problem_runs, styles, _LETTERS_IN_A_LEGEND)
            arrange(figure, axes, _AXES_HEIGHT, entries)
    return figure


def _front_figure(problem_runs: ProblemRuns, styles: _LineStyles, pair: tuple[int, int]) -> Figure:
    with column_figure() as figure:
        axes = figure.add_axes((0, 0, 1, 1))
        _draw_fronts(axes, problem_runs, styles, pair)
        entries = _legend_entries(problem_runs, styles, _LETTERS_IN_A_LEGEND, lines=False)
        arrange(figure, axes, _AXES_HEIGHT, entries)
    return figure


def _rank_figure(ranking: Ranking) -> Figure:
    with column_figure() as figure:
        axes = figure.add_axes((0, 0, 1, 1))
        _draw_ranks(axes, ranking)
        arrange(figure, axes, _height_of_rows(axes, least=14))
    return figure


def _objective_pairs(problem_runs: ProblemRuns) -> list[tuple[int, int]]:
    """Return every pair of a few objectives, or the first with each other of many."""
    has_fronts = any(run.front for runs in problem_runs.runs.values() for run in runs)
    count = len(problem_runs.problem.hypervolume_point or ()) if has_fronts else 0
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


def arrange(figure: Figure, axes: Axes, height: float, entries: Sequence[Line2D] = ()) -> None:
    """Size the figure around axes of this height, with any legend beneath."""
    ticks = _POWER_LABEL if axes.get_yscale() == "log" else _widest(_tick_labels(axes))
    left = _EDGE + _LABEL_LINE * _lines(axes.get_ylabel()) + ticks + _TICK + _EDGE
    left = min(left, 0.6 * _WIDTH)  # long labels must leave some room for the axes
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
    """Add a legend in as many columns as fit, and return its height."""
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
    """Return a figure with a row for each problem: convergence, final gaps and run-time ECDFs."""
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
    problem_runs = study.at_equal_evaluations.by_problem[problem]
    curves, styles = _Curves(problem_runs, study), styles_of(study.optimizers)
    row.suptitle(label(problem[:100]))
    if study.is_imported:
        _draw_boxes(row.subplots(), curves, styles)
        return
    drawers = {
        "Convergence: median and quartiles": _draw_convergence,
        "Final gap" if curves.has_gaps else "Final value": _draw_boxes,
        "Run-time ECDF": _draw_ecdf,
    }
    for axes, (title, draw) in zip(row.subplots(1, 3), drawers.items(), strict=True):
        draw(axes, curves, styles)
        axes.set_title(title, y=1)  # or each drawing measures the axes to place it
    entries = _legend_entries(problem_runs, styles, _LETTERS_IN_A_WIDE_LEGEND)
    columns = min(len(entries), _LEGEND_COLUMNS)
    row.legend(handles=entries, loc="outside lower center", ncols=columns, handlelength=3)


def wrapped(name: str, letters: int, most_lines: int = 3) -> str:
    """Return a user's name in short lines. One that is still too long loses its middle."""
    lines = textwrap.wrap(name, letters)
    if len(lines) > most_lines:
        lines = [*lines[: most_lines - 1], f"…{name[1 - letters :]}"]
    return label("\n".join(lines))


def _legend_entries(
    problem_runs: ProblemRuns, styles: _LineStyles, letters: int, *, lines: bool = True
) -> list[Line2D]:
    """Return an entry for each optimizer, which says why if it has nothing to draw."""
    entries = []
    for name, runs in problem_runs.runs.items():
        entry = Line2D([], [], label=wrapped(name, letters), **styles[name].keywords())
        if not any(run.feasible for run in runs):
            reason = "infeasible" if name in problem_runs.finished else "failed"
            gap = " " if len(name) + len(reason) < letters else "\n"
            entry.set(linestyle="none", marker="none", label=f"{entry.get_label()}{gap}({reason})")
        else:
            lost = sum(not run.feasible for run in runs)
            if 2 * lost >= len(runs):  # so there is no median to draw
                how = (
                    "infeasible"
                    if len(problem_runs.finished[name]) == len(runs)
                    else "with no value"
                )
                entry.set(label=f"{entry.get_label()}\n({lost} of {len(runs)} {how})")
            if not lines:
                entry.set(linestyle="none")
        entries.append(entry)
    return entries


def _draw_convergence(axes: Axes, curves: _Curves, styles: _LineStyles) -> None:
    """Draw the median gap and its quartiles, on log axes; with no reference, the value."""
    if not curves.has_gaps:
        _log_evaluations(axes, curves)
        _draw_values(axes, curves, styles, bands=True)
        return
    top = 10 * max(curves.top, curves.highest_final)
    bands_ends = [curves.gaps(_quartiles(losses[:, -1]).low) for losses in curves.losses.values()]
    bottom = min([curves.top / 100, *map(float, bands_ends)]) / 3
    _log_evaluations(axes, curves)
    axes.set(yscale="log", ylim=(bottom, top))
    axes.set_ylabel(f"gap to {curves.problem_runs.target_name}")
    _few_powers(axes.yaxis)
    for name, losses in curves.losses.items():
        low, median, high = map(curves.gaps, _quartiles(losses))
        _band(axes, curves.grid, low, high, styles[name])
        _curve(axes, curves.grid, median, name, styles)
    axes.axhline(curves.floor, color="grey", linewidth=0.6, zorder=1)


def _draw_objective(axes: Axes, curves: _Curves, styles: _LineStyles) -> None:
    """Draw the median of the best value so far, in the problem's own units."""
    axes.set(xlim=(0, curves.budget), xlabel="evaluations")
    axes.locator_params(axis="x", nbins=5)
    _draw_values(axes, curves, styles, bands=False)


def _draw_values(axes: Axes, curves: _Curves, styles: _LineStyles, *, bands: bool) -> None:
    problem, grid = curves.problem_runs.problem, curves.grid
    axes.set_ylabel(_value_name(problem))
    shown = [np.empty(0)]
    for name, losses in curves.losses.items():
        low, median, high = (problem.sign * quartile for quartile in _quartiles(losses))
        _curve(axes, grid, median, name, styles)
        # The first evaluations are so poor that they would flatten all the rest.
        shown.append(median[grid >= grid[-1] / 50])
        if bands:
            _band(axes, grid, low, high, styles[name])
            shown += [low[-1:], high[-1:]]
    _fit_values(axes, "y", np.concatenate(shown), problem, bins=5)


def _fit_values(
    axes: Axes, which: str, values: Array, problem: ProblemSnapshot, *, bins: int
) -> None:
    """Scale the "x" or "y" axis to objective values, with ticks on both sides of them."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    values = values[np.abs(values) < _HUGE]
    if not values.size:
        return
    low, high = float(values.min()), float(values.max())
    # A linear axis would show only the largest, which are the results only in a maximization.
    if low > 0 and high > 1e3 * low and not problem.maximize:
        first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
        step = math.ceil((last - first) / bins)
        axes.set(**{f"{which}scale": "log"})
        axis.set_ticks(10.0 ** np.arange(first, last + step, step))
        axis.set_minor_locator(NullLocator())
        axes.set(**{f"{which}lim": (10.0**first / 2, 2 * axis.get_majorticklocs()[-1])})
        return
    if high - low <= 1e-12 * max(abs(low), abs(high)):
        low, high = low - (abs(low) or 1) / 100, high + (abs(high) or 1) / 100
    ticks = np.asarray(MaxNLocator(bins, steps=[1, 2, 5, 10]).tick_values(low, high))
    axis.set_ticks(ticks, [f"{tick:.{digits_to_tell_apart(ticks)}g}" for tick in ticks + 0.0])
    margin = (ticks[-1] - ticks[0]) / 30
    axes.set(**{f"{which}lim": (ticks[0] - margin, ticks[-1] + margin)})


def _value_name(problem: ProblemSnapshot) -> str:
    name = "hypervolume" if problem.hypervolume_point else _objective_names(problem)[0]
    return wrapped(name, _LETTERS_ON_AN_AXIS, 2)


def _draw_ecdf(axes: Axes, curves: _Curves, styles: _LineStyles) -> None:
    """Draw the run-time ECDF: the share of pairs of a run and a target that have been reached."""
    targets = np.geomspace(curves.floor, curves.top, _TARGETS + 1)[:-1]
    _log_evaluations(axes, curves)
    axes.set(ylim=(-0.03, 1.03), yticks=[0, 0.5, 1], ylabel="share of targets reached")
    for name, losses in curves.losses.items():
        gaps = curves.gaps(losses)
        reached = np.mean([(gaps <= target).mean(axis=0) for target in targets], axis=0)
        _curve(axes, curves.grid, reached, name, styles)


def _draw_boxes(axes: Axes, curves: _Curves, styles: _LineStyles) -> None:
    """Draw box plots of the final gaps or values. A box with infeasible runs goes off the axis."""
    problem_runs, problem = curves.problem_runs, curves.problem_runs.problem
    if curves.has_gaps:
        axes.set(xscale="log", xlim=(curves.lowest / 3, 4 * curves.highest_final))
        axes.set_xlabel(f"final gap to {problem_runs.target_name}")
        _few_powers(axes.xaxis, most=5)
    else:
        _fit_values(axes, "x", problem.sign * curves.ends, problem, bins=3)
        axes.set_xlabel(_value_name(problem))
    name_the_rows(axes, list(problem_runs.runs))
    for row, (name, runs) in enumerate(problem_runs.runs.items()):
        finished = problem_runs.finished.get(name, [])
        if any(run.feasible for run in finished):
            _box(axes, row, curves, name, styles[name].color)
        counts = {
            "infeasible": sum(not run.feasible for run in finished),
            "failed": len(runs) - len(finished),
        }
        if text := ", ".join(f"{count} {what}" for what, count in counts.items() if count):
            beside = axes.get_yaxis_transform()
            axes.text(0.99, row - 0.22, text, transform=beside, ha="right", size=SMALL_POINTS)
    if curves.has_gaps:
        axes.axvline(curves.floor, color="grey", linewidth=0.6, zorder=1)


def _draw_fronts(
    axes: Axes, problem_runs: ProblemRuns, styles: _LineStyles, pair: tuple[int, int]
) -> None:
    """Draw two objectives of each optimizer's front, from its run of median hypervolume."""
    across, up = pair
    names = _objective_names(problem_runs.problem)
    axes.set_xlabel(wrapped(names[across], _LETTERS_ON_AN_AXIS, 2))
    axes.set_ylabel(wrapped(names[up], _LETTERS_ON_AN_AXIS, 2))
    axes.locator_params(nbins=4)
    for name, runs in problem_runs.finished.items():
        feasible = sorted((run for run in runs if run.feasible), key=lambda run: run.value)
        if not feasible or (front := feasible[len(feasible) // 2].front) is None:
            continue
        values = front.values[(np.abs(front.values) < _HUGE).all(axis=1)]
        count = min(len(values), _MOST_POINTS_OF_A_FRONT)
        values = values[np.linspace(0, len(values) - 1, count).round().astype(int)]
        (marks,) = axes.plot(values[:, across], values[:, up], **styles[name].keywords())
        marks.set_linestyle("none")


def _draw_ranks(axes: Axes, ranking: Ranking) -> None:
    """Draw the mean ranks, with a bar along each longest stretch in which no two differ."""
    names, ranks = list(ranking.mean_ranks), list(ranking.mean_ranks.values())
    axes.plot(ranks, range(len(ranks)), "o", zorder=3)
    differing = {test[:2] for test in ranking.sign_tests if test.winner}
    end = 0
    for start in range(len(names)):
        last = max(start, end)
        while last + 1 < len(names) and differing.isdisjoint(
            (name, names[last + 1]) for name in names[start : last + 1]
        ):
            last += 1
        if last > max(start, end):
            rows = range(start, last + 1)
            axes.plot(ranks[start : last + 1], rows, color="grey", alpha=0.35, linewidth=7)
        end = last
    name_the_rows(axes, list(ranking.mean_ranks))
    axes.update_datalim([(1, 0), (len(ranks), 0)])
    axes.set_xticks(range(1, len(ranks) + 1, 1 + len(ranks) // 10))
    axes.set(xlabel="mean rank (1 is best)")


def _objective_names(problem: ProblemSnapshot) -> list[str]:
    """Return each objective with its direction, such as "cost (min)"."""
    return [f"{formula} ({direction})" for direction, formula in problem.objectives]


def name_the_rows(axes: Axes, names: Sequence[str]) -> None:
    """Label the y axis with a row for each name, the first at the top."""
    axes.set_yticks(range(len(names)), [wrapped(name, _LETTERS_IN_A_TICK) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.7)
    axes.yaxis.grid(visible=False)


def _log_evaluations(axes: Axes, curves: _Curves) -> None:
    """Start the axis at the power of ten before the first median, and show a decade at least."""
    has_median = [np.isfinite(_quartiles(losses).median) for losses in curves.losses.values()]
    first = min((curves.grid[shown][0] for shown in has_median if shown.any()), default=1)
    last = max(curves.budget, 10)
    start = 10 ** math.floor(math.log10(min(first, last / 10)))
    axes.set(xscale="log", xlim=(start, last), xlabel="evaluations")
    _few_powers(axes.xaxis)


def _few_powers(axis: Axis, most: int = 6) -> None:
    """Give a log axis few ticks, since they take most of the time of drawing."""
    axis.set_major_locator(LogLocator(numticks=most))
    axis.set_minor_locator(NullLocator())


def _curve(axes: Axes, grid: Array, values: Array, name: str, styles: _LineStyles) -> None:
    """Draw a step curve. Markers are staggered, so that curves that coincide can all be seen."""
    shift = (list(styles).index(name) + 1) / len(styles)
    shares = (np.arange(_MARKS_ON_A_LINE) + shift) / _MARKS_ON_A_LINE
    marked = grid[-1] ** shares if axes.get_xscale() == "log" else grid[-1] * shares
    places = np.searchsorted(grid, marked).clip(max=len(grid) - 1).tolist()
    drawable = np.where(np.abs(values) < 1e3 * _HUGE, values, np.nan)
    axes.plot(grid, drawable, drawstyle="steps-post", markevery=places, **styles[name].keywords())


def _band(axes: Axes, grid: Array, low: Array, high: Array, style: _LineStyle) -> None:
    """Shade between two quartiles, where both are those of feasible runs."""
    drawable = (np.abs(low) < _HUGE) & (np.abs(high) < _HUGE)
    if drawable.any():
        look: dict[str, Any] = {"alpha": 0.1, "color": style.color, "linewidth": 0}
        axes.fill_between(grid[drawable], low[drawable], high[drawable], step="post", **look)


def _box(axes: Axes, row: int, curves: _Curves, name: str, color: str) -> None:
    """Draw a box of the tables' quartiles, with whiskers to the best and worst feasible runs."""
    losses = curves.problem_runs.losses[name]
    marks = np.array([losses.min(), *_quartiles(losses), losses[losses < np.inf].max()])
    marks = curves.gaps(marks) if curves.has_gaps else curves.problem_runs.problem.sign * marks
    # An infeasible run is infinitely far off, so it is drawn at a point beyond the axis.
    left, right = axes.get_xlim()
    best, low, median, high, worst = np.clip(marks, 2 * left - right, 2 * right - left)
    axes.bxp(
        [{"whislo": best, "q1": low, "med": median, "q3": high, "whishi": worst}],
        positions=[row],
        widths=0.36,
        capwidths=0.16,
        orientation="horizontal",
        patch_artist=True,
        showfliers=False,
        manage_ticks=False,
        boxprops={"facecolor": "white", "edgecolor": color, "linewidth": 0.8, "zorder": 3},
        whiskerprops={"color": color},
        capprops={"color": color},
        medianprops={"color": "black", "linewidth": 1.6, "zorder": 4, "gid": "median"},
    )


_DRAWERS = {
    "convergence": _draw_convergence,
    "objective": _draw_objective,
    "boxes": _draw_boxes,
    "ecdf": _draw_ecdf,
}
