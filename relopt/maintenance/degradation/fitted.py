"""A gamma process of degradation, and each unit's remaining life under it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from relopt.maintenance.degradation.history import DegradationHistory, ReadingScale
from relopt.maintenance.layout import Section, advice_page, wrapped_lines
from relopt.maintenance.wording import per, range_words
from relopt.models.degradation.gamma_process import Departure, GammaProcess
from relopt.report.blocks import Answer, Block, Facts, Note
from relopt.report.result import Result
from relopt.report.rounding import rounded, with_unit
from relopt.report.table import Figures, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class RemainingLife(NamedTuple):
    """One unit, from its last reading: the 10, 50 and 90% lives, and the mean. 0 if failed."""

    name: str
    time: float | None
    reading: float
    life_10: float
    life_50: float
    life_90: float
    mean_life: float


def remaining_lives(
    process: GammaProcess,
    reading_scale: ReadingScale,
    failure_level: float,
    readings: Sequence[float],
) -> list[list[float]]:
    """Return, for each reading, the four lives of a `RemainingLife`."""
    margins = reading_scale.wear(failure_level) - reading_scale.wear(readings)
    quantiles = [process.life_quantile(share, margins) for share in (0.1, 0.5, 0.9)]
    lives: list[list[float]] = np.column_stack([*quantiles, process.mean_life(margins)]).tolist()
    return lives


def life_words(low: float, median: float, high: float, unit: str | None) -> str:
    """Return a median life with its 80% range."""
    if not high:
        return "none: it has failed"
    return f"{with_unit(median, unit)}  (80% range: {range_words(low, high, unit, 3)})"


@dataclass(kw_only=True, repr=False, eq=False)
class WearFit(Result):
    """How units wear and, given a failure level, how long each has left.

    Attributes
    ----------
    shape_rate, scale : float
        Wear over a time t is gamma, with the shape `shape_rate * t` and this scale.
    mean_rate : float
        Their product: the mean wear in a unit of time.
    log_likelihood : float or None
        None if the parameters were given.
    new_level, failure_level : float
        The readings of a new unit and of a failed one. The second may be None.
    remaining_life : list of RemainingLife
        Each unit's `name`, last `time` and `reading`, and from then its `life_10`, `life_50`,
        `life_90` and `mean_life`. Empty with no failure level.
    pace, units_differ : Departure or None
        The two checks, each with an `estimate` and a `p_value`: the power of time as which wear
        grows, and the fastest unit's rate over the slowest's. None with too few readings.

    Examples
    --------
    >>> import relopt
    >>> worn = relopt.wear(shape_rate=0.02875, scale=0.0708, failure_level=10, reading=6.88)
    >>> round(worn.remaining_life[0].life_50)
    1544
    """

    process: GammaProcess
    reading_scale: ReadingScale
    failure_level: float | None
    unit: str | None
    reading: float | None = None
    history: DegradationHistory | None = None
    log_likelihood: float | None = None
    pace: Departure | None = None
    units_differ: Departure | None = None
    file: Path | None = None

    @property
    def shape_rate(self) -> float:
        return self.process.shape_rate

    @property
    def scale(self) -> float:
        return self.process.scale

    @property
    def mean_rate(self) -> float:
        return self.process.mean_rate

    @property
    def new_level(self) -> float:
        return self.reading_scale.new_level

    @cached_property
    def remaining_life(self) -> list[RemainingLife]:
        if self.failure_level is None:
            return []
        if self.history:
            table, last = self.history.readings, self.history.last
            names, times = self.history.names, table.time[last].tolist()
            readings = table.reading[last].tolist()
        elif self.reading is None:
            names, times, readings = ["new"], [0.0], [self.new_level]
        else:
            names, times, readings = ["unit"], [None], [self.reading]
        lives = remaining_lives(self.process, self.reading_scale, self.failure_level, readings)
        units = zip(names, times, readings, lives, strict=True)
        return [RemainingLife(name, time, reading, *life) for name, time, reading, life in units]

    def reading_notes(self) -> list[str]:
        """Return how the file was read."""
        return self.history.readings.reading_notes() if self.history else []

    def facts(self) -> dict[str, str]:
        """Return the process, in words."""
        way = "rise" if self.reading_scale.direction > 0 else "fall"
        rate = f"{rounded(self.mean_rate)} {per(self.unit)}"
        parameters = f"shape rate {rounded(self.shape_rate, 4)}, scale {rounded(self.scale, 4)}"
        facts = {"readings": f"{way} from {self.new_level:.6g}, by {rate} on average"}
        facts["gamma process"] = parameters
        if self.log_likelihood is not None:
            facts["log-likelihood"] = rounded(self.log_likelihood, 5)
        if self.failure_level is not None:
            [new] = remaining_lives(
                self.process, self.reading_scale, self.failure_level, [self.new_level]
            )
            facts["life of a new unit"] = life_words(new[0], new[1], new[2], self.unit)
        return facts

    def lives_table(self, threshold: float | None = None) -> list[Block]:
        """Return the remaining lives, shortest first. Units at or past `threshold` are marked."""
        if not (self.history and self.remaining_life):
            return []
        rows, wear = [], self.reading_scale.wear
        for life in sorted(self.remaining_life, key=lambda life: life.life_50):
            state = "" if life.life_90 else "failed"
            if threshold is not None and wear(life.reading) >= wear(threshold):
                state = state or "replace now"
            spread = range_words(life.life_10, life.life_90, None, 3) if life.life_90 else ""
            figures = rounded(life.time or 0, 6), f"{life.reading:.6g}", rounded(life.life_50)
            rows.append([life.name, *map(Figures, (*figures, spread)), state])
        columns = ["unit", "last read at", "reading", "median life", "80% range", "state"]
        if not any(row[-1] for row in rows):
            columns, rows = columns[:-1], [row[:-1] for row in rows]
        title = "Remaining life from the last reading" + (f", in {self.unit}" if self.unit else "")
        note = "The range is that of the wear itself, and takes the fit as exact."
        return [Table(columns, rows, title=title, notes=[note], saved_whole=threshold is None)]

    def section(self, threshold: float | None = None) -> Section:
        """Return its part of a page."""
        blocks = [Facts(self.facts()), *self.lives_table(threshold)]
        return Section("Wear and remaining life", lambda: self._draw(threshold), blocks)

    def _sentence(self) -> str:
        if self.failure_level is None:
            return f"Units wear by {rounded(self.mean_rate)} {per(self.unit)} on average."
        lives = self.remaining_life
        working = [life for life in lives if life.life_90]
        if not working:
            who = "The unit has" if len(lives) == 1 else "Every unit has"
            return f"{who} reached the failure level."
        worst = min(working, key=lambda life: life.life_50)
        spread = range_words(worst.life_10, worst.life_90, self.unit, 3)
        median = with_unit(worst.life_50, self.unit or "units of time")
        words = f"{median} left (80% range: {spread})"
        if len(lives) == 1:
            return f"From a reading of {worst.reading:.6g}, a unit has about {words}."
        sentence = f"The most worn working unit, {worst.name}, has about {words}."
        failed = len(lives) - len(working)
        return f"{failed:,} of {len(lives):,} units failed. {sentence}" if failed else sentence

    def _title(self) -> str:
        return f"Wear: {self.file.name}" if self.file else "Wear"

    def _data(self) -> dict[str, object]:
        checks = {"pace": self.pace, "units_differ": self.units_differ}
        return {
            "shape_rate": self.shape_rate,
            "scale": self.scale,
            "mean_rate": self.mean_rate,
            "log_likelihood": self.log_likelihood,
            "direction": "rising" if self.reading_scale.direction > 0 else "falling",
            "new_level": self.new_level,
            "failure_level": self.failure_level,
            **{name: check._asdict() if check else None for name, check in checks.items()},
            "remaining_life": [life._asdict() for life in self.remaining_life],
            "unit": self.unit,
            "reading": self.reading_notes(),
        }

    def _blocks(self) -> list[Block]:
        if self.failure_level is None:
            hint = "For each unit's remaining life, give the failure level."
        else:
            hint = "For an interval, give the inspection, preventive and corrective costs."
        return [
            Note(wrapped_lines(self.reading_notes())),
            Answer(self._sentence()),
            Facts(self.facts()),
            *self.lives_table(),
            Note(hint),
        ]

    def _page_blocks(self) -> list[Block]:
        level = self.failure_level
        return advice_page(
            self._sentence(),
            [self.section()],
            inputs={} if level is None else {"failure level": f"{level:.10g}"},
            reading_notes=self.reading_notes(),
            warnings=self.warnings,
        )

    def _table(self) -> Table:
        if self.remaining_life:
            columns = ["unit", *RemainingLife._fields[1:]]
            lives = sorted(self.remaining_life, key=lambda life: life.life_50)
            return Table(columns, lives, title="Remaining life", digits=5)
        row = [self.shape_rate, self.scale, self.mean_rate, self.log_likelihood]
        return Table(["shape_rate", "scale", "mean_rate", "log_likelihood"], [row], digits=5)

    def _figure(self) -> "Figure":
        return self._draw(None)

    def _draw(self, threshold: float | None) -> "Figure":
        from relopt.maintenance.degradation.figure import wear_figure

        levels = self.failure_level, threshold
        return wear_figure(self.process, self.reading_scale, self.history, *levels, unit=self.unit)
