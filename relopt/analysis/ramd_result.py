"""The result of `ramd`: its tables and its plot."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import cycle
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from relopt.arrays import Array
from relopt.problem.problem import Problem
from relopt.report.blocks import Answer, Block
from relopt.report.result import Result
from relopt.report.rounding import MOST_DIGITS
from relopt.report.table import Table, column_to_digits, to_digits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The share by which the ranking cuts a subsystem's failure rates, or its repair times.
IMPROVEMENT = 0.1

_HEADINGS = {
    "availability": "availability",
    "mtsf": "MTSF",
    "mean_up_time": "mean up time",
    "mttr": "MTTR",
    "dependability_ratio": "dependability ratio",
    "least_dependability": "least dependability",
}
_SHARES = ("availability", "least_dependability")
_DIGITS = 6
_BLANK = "A blank has no exact value, or none at all, as where no outage ever begins or ends."
_PLOT_POINTS = 151
# After this many mean repair times, an exponential repair is over 993 times in 1,000.
_REPAIRS_SHOWN = 5
# The legend's width, and that of an entry's line and gaps, in letters.
_LEGEND_LETTERS, _KEY_LETTERS = 85, 8

Curve = Callable[[Array], Array]


@dataclass(frozen=True, kw_only=True, eq=False)
class RamdRow:
    """The measures of the plant, or of one subsystem alone.

    Attributes
    ----------
    name : str
        A subsystem has that of its group, or of its groups joined by " + ".
    availability, mtsf : float
        In the steady state, and from a start with every unit good.
    mean_up_time, mttr : float
        The availability and the unavailability, each over the failure frequency.
    dependability_ratio, least_dependability : float
        The ratio of those two times, and the least dependability if both were exponential.
    reliability, maintainability : numpy.ndarray
        For each time t: the probability of no failure by t, and that an outage is over within t.
    """

    name: str
    availability: float
    mtsf: float
    mean_up_time: float
    mttr: float
    dependability_ratio: float
    least_dependability: float
    reliability: Array
    maintainability: Array


class Gain(NamedTuple):
    """What the plant gains by one subsystem's improvement."""

    rank: int
    name: str
    fewer_failures: float
    """The rise in availability if its failure rates are 10% lower."""
    shorter_repairs: float
    """The same if its repair times are 10% shorter."""
    no_failures: float
    """The same if it never fails: its improvement potential."""
    mtsf: float
    """The rise in the MTSF if its failure rates are 10% lower."""


@dataclass(kw_only=True, repr=False, eq=False)
class Ramd(Result):
    """A plant's RAMD tables. `to_frame` and a `.csv` file join them, with a row a subsystem.

    Attributes
    ----------
    problem : Problem
        The problem, with `set` applied.
    times : numpy.ndarray
        The times of each `reliability` and `maintainability`.
    subsystems : list of RamdRow
        Each subsystem alone, in the file's order.
    system : RamdRow
        The whole plant.
    ranking : list of Gain
        The subsystems by their `fewer_failures`, or by `mtsf` if the plant has no availability.
    digits : int or None
        The significant digits that were asked for.

    Examples
    --------
    >>> import relopt
    >>> found = relopt.ramd("standby-mtsf", at=[10, 25])
    >>> found.subsystems, round(found.system.availability, 4)
    ([], 0.9498)
    """

    problem: Problem
    times: Array
    subsystems: list[RamdRow]
    system: RamdRow
    ranking: list[Gain]
    digits: int | None
    _curves: Sequence[tuple[Curve, Curve]]

    @property
    def _rows(self) -> list[RamdRow]:
        return [*self.subsystems, self.system]

    def _title(self) -> str:
        return f"{self.problem.name}: RAMD analysis"

    def _data(self) -> dict[str, Any]:
        return {
            "times": self.times,
            "subsystems": [asdict(row) for row in self.subsystems],
            "system": asdict(self.system),
            "ranking": [gain._asdict() for gain in self.ranking],
        }

    def _cells(self, values: Sequence[float] | Array, usual: int = _DIGITS) -> list[float | None]:
        return [to_digits(value, self.digits, usual) for value in values]

    def _column(self, measure: str) -> list[float | None]:
        values = np.array([getattr(row, measure) for row in self._rows])
        digits = _digits_near_one(values) if measure in _SHARES else _DIGITS
        return column_to_digits(values, self.digits, digits)

    def _table(self) -> Table:
        gains = {gain.name: [gain.rank, *self._cells(gain[2:])] for gain in self.ranking}
        ranking = ["rank", *(f"gain_{name}" for name in Gain._fields[2:])] if gains else []
        over_time = [f"{letter}({time:.12g})" for letter in "RM" for time in self.times]
        rows = [
            [
                row.name,
                *self._cells([getattr(row, name) for name in _HEADINGS]),
                *self._cells([*row.reliability, *row.maintainability]),
                *gains.get(row.name, [None] * len(ranking)),
            ]
            for row in self._rows
        ]
        return Table(["name", *_HEADINGS, *over_time, *ranking], rows, sheet="All")

    def _file_tables(self, ending: str) -> list[Table]:
        if ending == ".csv":
            return [self._table()]
        return [self._table(), *self._tables()] if ending == ".xlsx" else self._tables()

    def _tables(self) -> list[Table]:
        tables = [
            self._measures_table(),
            self._over_time("reliability", "Reliability R(t): no failure by time t"),
            self._over_time("maintainability", "Maintainability M(t): an outage is over within t"),
        ]
        if self.ranking:
            tables.append(self._ranking_table())
        return [
            replace(
                table,
                label=f"tab:ramd-{str(table.sheet).lower()}",
                notes=[*table.notes, *([_BLANK] if any(None in row for row in table.rows) else [])],
            )
            for table in tables
        ]

    def _measures_table(self) -> Table:
        rows = list(
            zip([row.name for row in self._rows], *map(self._column, _HEADINGS), strict=True)
        )
        notes = ["The least dependability assumes exponential up and down times."]
        if self.subsystems:
            notes.insert(0, "Each subsystem is taken alone, with its crew to itself.")
        return Table(
            ["subsystem" if self.subsystems else "", *_HEADINGS.values()],
            rows,
            title="Availability, mean times and dependability",
            notes=notes,
            totals=bool(self.subsystems),
            sheet="Measures",
        )

    def _over_time(self, measure: str, title: str) -> Table:
        curves = [getattr(row, measure) for row in self._rows]
        # A long outage is rare, and its probability need not show.
        digits = _digits_near_one if measure == "reliability" else lambda _: _DIGITS
        columns = [self._cells(curve, digits(curve)) for curve in curves]
        rows = list(zip(self.times.tolist(), *columns, strict=True))
        names = [row.name for row in self._rows]
        return Table(["t", *names], rows, title=title, sheet=measure.title())

    def _ranking_table(self) -> Table:
        columns = ["subsystem", "rank", "fewer failures", "shorter repairs", "no failures", "MTSF"]
        ranks, names, *gains = zip(*self.ranking, strict=True)
        cells = [column_to_digits(column, self.digits, _DIGITS) for column in gains]
        return Table(
            columns,
            list(zip(names, ranks, *cells, strict=True)),
            title="What the plant gains by improving one subsystem",
            notes=[
                f"The rise in availability with {IMPROVEMENT:.0%} fewer failures, "
                f"{IMPROVEMENT:.0%} shorter repairs, or no failures.",
                f"The last column is the rise in the MTSF with {IMPROVEMENT:.0%} fewer failures.",
            ],
            sheet="Ranking",
        )

    def _answer(self) -> list[Block]:
        first = [gain for gain in self.ranking if gain.rank == 1]
        if len(first) == len(self.ranking):
            return []
        gain = f"{first[0].fewer_failures:.3g} to the plant's availability"
        if not self.system.availability > 0:
            gain = f"{first[0].mtsf:.3g} to the plant's MTSF"
        names = " or ".join(each.name for each in first)
        return [Answer(f"Improve {names} first: {IMPROVEMENT:.0%} fewer failures add {gain}.")]

    def _blocks(self) -> list[Block]:
        return [*self._tables(), *self._answer()]

    def _page_blocks(self) -> list[Block]:
        return [self._warnings_block(), *self._answer(), *self._tables(), *self._figure_blocks()]

    def _figure(self) -> "Figure":
        from relopt.report.figure import COLORS, DASHES, label, mark_times, new_figure

        last = float(self.times.max()) or 1.0
        repairs = [_REPAIRS_SHOWN * row.mttr for row in self._rows if 0 < row.mttr < np.inf]
        ends = {"reliability": last, "maintainability": max(repairs, default=last)}
        colors = cycle(color for color in COLORS if color != "#000000")
        styles: list[dict[str, Any]] = [
            {"color": color, "linestyle": (0, dashes)}
            for _, color, dashes in zip(self.subsystems, colors, cycle(DASHES[1:]))
        ]
        styles.append({"color": "black", "linewidth": 2, "zorder": 1.9})
        longest = max(len(row.name) for row in self._rows)
        across = max(_LEGEND_LETTERS // (longest + _KEY_LETTERS), 1)
        legend_rows = math.ceil(len(styles) / across)
        with new_figure(7, 2.9 + 0.25 * legend_rows) as figure:
            for index, (measure, end) in enumerate(ends.items()):
                axes = figure.add_subplot(1, 2, index + 1)
                times = np.linspace(0, end, _PLOT_POINTS)
                for row, curves, style in zip(self._rows, self._curves, styles, strict=True):
                    is_left_out = np.isnan(getattr(row, measure)).all()
                    values = np.full(len(times), np.nan) if is_left_out else curves[index](times)
                    axes.plot(times, values, label=label(row.name), **style)
                axes.set(xlabel="time", ylabel=measure, xlim=(0, end))
                mark_times(axes)
            axes.set_ylim(-0.05, 1.05)
            figure.legend(handles=axes.lines, loc="outside upper center", ncols=across)
        return figure


def _digits_near_one(probabilities: Array) -> int:
    """Return enough digits to show two figures of each probability's distance from 1."""
    nearest = np.min(1 - probabilities, where=probabilities < 1, initial=1)
    return int(np.clip(1 - np.floor(np.log10(nearest)), _DIGITS, MOST_DIGITS))
