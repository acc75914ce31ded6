"""The result of fitting wear: each asset type's model, and each unit's remaining life."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple, Self

from relopt.errors import quote, unknown
from relopt.maintenance.degradation.selection import LimitGroup, TypeWear
from relopt.maintenance.layout import wrapped_lines
from relopt.maintenance.page import Section, advice_page
from relopt.maintenance.result import NoSingleAnswerError
from relopt.maintenance.wording import range_words
from relopt.models.degradation.gamma_process import Departure
from relopt.report.blocks import Answer, Block, Facts, Heading, Note
from relopt.report.result import Result
from relopt.report.rounding import per, rounded, with_unit
from relopt.report.table import Figures, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NO_POLICY: Mapping[str, float] = MappingProxyType({})


class RemainingLife(NamedTuple):
    """One unit, from its last reading: the 10, 50 and 90% lives, and the mean. 0 if failed."""

    name: str
    time: float | None
    reading: float
    life_10: float
    life_50: float
    life_90: float
    mean_life: float


class _Unit(NamedTuple):
    life: RemainingLife
    wear: TypeWear
    group: LimitGroup


def life_words(low: float, median: float, high: float, unit: str | None) -> str:
    """Return a median life with its 80% range."""
    if not high:
        return "none: it has failed"
    return f"{with_unit(median, unit)}  (80% range: {range_words(low, high, unit, 3)})"


@dataclass(kw_only=True, repr=False, eq=False)
class WearFit(Result):
    """How units wear and, given a failure level, how long each has left.

    With several asset types, `result["rubber"]` is the fit of one, and has the parameters.

    Attributes
    ----------
    shape_rate, scale, power : float
        A typical unit's wear from new to the age t is gamma, with the shape
        `shape_rate * t ** power` and this scale.
    growth : float
        If it is above 0, the rate of wear rises as `exp(growth * t)`, and `power` is 1.
    rate_spread, gauge_sd : float
        The standard deviations of the units' log rates, and of a reading's error.
    departures : list of str
        How the wear differs from a plain gamma process. If it is empty, `power` is 1, and
        `growth` and the two standard deviations are 0.
    mean_rate : float
        The mean wear in a unit of time, over the ages that were watched.
    log_likelihood : float or None
        Of a plain gamma process that was fitted; otherwise None.
    new_level, failure_level : float or None
        The readings of a new unit and of a failed one. None where units have their own.
    remaining_life : list of RemainingLife
        Each unit's `name`, last `time` and `reading`, and from then its `life_10`, `life_50`,
        `life_90` and `mean_life`. Empty with no failure level.
    pace, units_differ : Departure or None
        Two checks of the plain process, each with an `estimate` and a `p_value`: the power of time
        as which wear grows, and the fastest unit's rate over the slowest's. None with too few
        readings, or if some show no wear.
    assets : list of str
        The asset types, if there are several.

    Examples
    --------
    >>> import relopt
    >>> worn = relopt.wear(shape_rate=0.02875, scale=0.0708, failure_level=10, reading=6.88)
    >>> round(worn.remaining_life[0].life_50)
    1544
    """

    types: list[TypeWear]
    unit: str | None
    reading: float | None = None
    file: Path | None = None

    @property
    def assets(self) -> list[str]:
        return [wear.name for wear in self.types] if len(self.types) > 1 else []

    def __iter__(self) -> Iterator[str]:
        return iter(self.assets)

    def __getitem__(self, asset: str) -> Self:
        if not (chosen := [wear for wear in self.types if wear.name == asset]):
            raise unknown("asset type", str(asset), self.assets)
        own = replace(self, types=chosen)
        own.warnings.extend(chosen[0].warnings)
        return self._with_inputs(own)

    @property
    def _only(self) -> TypeWear:
        if self.assets:
            raise NoSingleAnswerError(
                f"this result has {len(self.types):,} asset types; pick one, as in "
                f"result[{quote(self.assets[0])}]"
            )
        return self.types[0]

    @property
    def shape_rate(self) -> float:
        return self._only.process.shape_rate

    @property
    def scale(self) -> float:
        return self._only.process.scale

    @property
    def power(self) -> float:
        return self._only.power

    @property
    def growth(self) -> float:
        return self._only.growth

    @property
    def rate_spread(self) -> float:
        return self._only.rate_spread

    @property
    def gauge_sd(self) -> float:
        return self._only.gauge_sd

    @property
    def departures(self) -> list[str]:
        return self._only.departures

    @property
    def mean_rate(self) -> float:
        return self._only.mean_rate

    @property
    def log_likelihood(self) -> float | None:
        return self._only.log_likelihood

    @property
    def pace(self) -> Departure | None:
        return self._only.pace

    @property
    def units_differ(self) -> Departure | None:
        return self._only.units_differ

    @property
    def new_level(self) -> float | None:
        levels = {group.reading_scale.new_level for it in self.types for group in it.groups}
        return levels.pop() if len(levels) == 1 else None

    @property
    def failure_level(self) -> float | None:
        levels = {group.failure_level for wear in self.types for group in wear.groups}
        return levels.pop() if len(levels) == 1 else None

    @property
    def remaining_life(self) -> list[RemainingLife]:
        return [unit.life for unit in self._units]

    @cached_property
    def _units(self) -> list[_Unit]:
        first = self.types[0]
        if first.groups[0].failure_level is None:
            return []
        if first.history is None:
            [group] = first.groups
            lives = first.new_life(group, self.reading)
            if self.reading is None:
                new = RemainingLife("new", 0.0, group.reading_scale.new_level, *lives)
                return [_Unit(new, first, group)]
            return [_Unit(RemainingLife("unit", None, self.reading, *lives), first, group)]
        found = {}
        for wear in self.types:
            history, table = wear.history, first.history.readings
            assert history is not None
            each = wear.unit_lives().tolist()
            for group in wear.groups:
                for unit, last in zip(group.units, history.last[group.units], strict=True):
                    state = table.time.item(last), table.reading.item(last)
                    life = RemainingLife(history.names[unit], *state, *each[unit])
                    found[table.system[last]] = _Unit(life, wear, group)
        return [found[place] for place in sorted(found)]

    def reading_notes(self) -> list[str]:
        """Return how the file was read."""
        history = self.types[0].history
        return history.readings.reading_notes() if history else []

    def model_blocks(self) -> list[Block]:
        """Return each type's model, in words."""
        blocks: list[Block] = []
        for wear in self.types:
            blocks += [*([Heading(wear.name)] if self.assets else []), Facts(self._facts(wear))]
        return blocks

    def _facts(self, wear: TypeWear) -> dict[str, str]:
        process, [group, *others] = wear.process, wear.groups
        way = "rise" if wear.direction > 0 else "fall"
        start = "" if others else f" from {group.reading_scale.new_level:.6g},"
        facts = {"readings": f"{way}{start} by {self._rate_words(wear)} on average"}
        facts["gamma process"] = (
            f"shape rate {rounded(process.shape_rate, 4)}, scale {rounded(process.scale, 4)}"
        )
        if wear.log_likelihood is not None:
            facts["log-likelihood"] = rounded(wear.log_likelihood, 5)
        if wear.departures:
            facts["allowing that"] = ", and ".join(wear.departures)
            facts["wear grows"] = "at a steady rate"
            if wear.power != 1:
                facts["wear grows"] = f"as age to the power {rounded(wear.power)}"
            elif wear.growth:
                doubling = with_unit(math.log(2) / wear.growth, self.unit)
                facts["wear grows"] = f"at a rate that doubles every {doubling}"
            if len(group.units) > 1 or others:
                spread = rounded(wear.rate_spread, 2)
                facts["units' own rates"] = f"standard deviation {spread} in their logarithm"
        if wear.gauge_sd:
            facts["gauge error"] = f"standard deviation {rounded(wear.gauge_sd, 2)}"
        if group.failure_level is not None and not others:
            low, median, high, _ = wear.new_life(group)
            facts["life of a new unit"] = life_words(low, median, high, self.unit)
        return facts

    def _rate_words(self, wear: TypeWear) -> str:
        return f"{rounded(wear.mean_rate)} {per(self.unit)}"

    def _own_values(self, unit: _Unit) -> dict[str, object]:
        """Return a unit's type and failure level, where the units do not all share them."""
        own: dict[str, object] = {"type": unit.wear.name} if len(self.types) > 1 else {}
        if self._has_own_levels:
            own["failure_level"] = unit.group.failure_level
        return own

    @cached_property
    def _has_own_levels(self) -> bool:
        return self.failure_level is None

    def lives_table(self, thresholds: Mapping[str, float] = _NO_POLICY) -> list[Block]:
        """Return the remaining lives, shortest first.

        Units at or past their group's entry in `thresholds` are marked.
        """
        if not (self.types[0].history and self._units):
            return []
        rows = []
        for life, wear, group in sorted(self._units, key=lambda unit: unit.life.life_50):
            state = "" if life.life_50 else "likely failed" if life.life_90 else "failed"
            if wear.direction * (life.reading - thresholds.get(group.name, math.nan)) >= 0:
                state = state or "replace now"
            spread = range_words(life.life_10, life.life_90, None, 3) if life.life_90 else ""
            cells = {
                "unit": life.name,
                "type": wear.name if len(self.types) > 1 else "",
                "last read at": Figures(rounded(life.time or 0, 6)),
                "reading": Figures(f"{life.reading:.6g}"),
                "limit": Figures(f"{group.failure_level:.6g}") if self._has_own_levels else "",
                "median life": Figures(rounded(life.life_50)),
                "80% range": Figures(spread),
                "state": state,
            }
            rows.append(cells)
        columns = [name for name in rows[0] if any(cells[name] != "" for cells in rows)]
        title = "Remaining life from the last reading" + (f", in {self.unit}" if self.unit else "")
        note = "The range allows for the uncertainty of the fit."
        if exact := [wear.name for wear in self.types if not wear.posterior]:
            note = "The range is that of the wear itself, and takes the fit as exact"
            note += "." if len(exact) == len(self.types) else f" for {', '.join(exact)}."
        body = [[cells[name] for name in columns] for cells in rows]
        return [Table(columns, body, title=title, notes=[note], saved_whole=not thresholds)]

    def section(self, thresholds: Mapping[str, float] = _NO_POLICY) -> Section:
        """Return its part of a page."""
        blocks = [*self.model_blocks(), *self.lives_table(thresholds)]
        return Section("Wear and remaining life", lambda: self._draw(thresholds), blocks)

    def _sentence(self) -> str:
        lives = self.remaining_life
        if not lives:
            if not self.assets:
                return f"Units wear by {self._rate_words(self._only)} on average."
            slow, *_, fast = sorted(self.types, key=lambda wear: wear.mean_rate)
            return (
                f"Units wear by {rounded(slow.mean_rate)} ({slow.name}) to "
                f"{self._rate_words(fast)} ({fast.name}) on average."
            )
        working = [life for life in lives if life.life_50]
        if not working:
            who = "The unit has" if len(lives) == 1 else "Every unit has"
            return f"{who} reached the failure level."
        worst = min(working, key=lambda life: life.life_50)
        spread = range_words(worst.life_10, worst.life_90, self.unit, 3)
        median = with_unit(worst.life_50, self.unit or "units of time")
        words = f"{median} left (80% range: {spread})"
        if len(lives) == 1:
            return f"From a reading of {worst.reading:.6g}, a unit has about {words}."
        sentence = f"The working unit nearest to failure, {worst.name}, has about {words}."
        failed = len(lives) - len(working)
        return f"{failed:,} of {len(lives):,} units failed. {sentence}" if failed else sentence

    def _title(self) -> str:
        return f"Wear: {self.file.name}" if self.file else "Wear"

    def _parameters(self, wear: TypeWear) -> dict[str, object]:
        parameters = {
            "shape_rate": wear.process.shape_rate,
            "scale": wear.process.scale,
            "mean_rate": wear.mean_rate,
            "log_likelihood": wear.log_likelihood,
        }
        if not wear.departures:
            return {**parameters}
        spreads = {"rate_spread": wear.rate_spread, "gauge_sd": wear.gauge_sd}
        return {**parameters, "power": wear.power, "growth": wear.growth, **spreads}

    def model_data(self) -> dict[str, object]:
        """Return the JSON keys of the one type's model."""
        wear = self._only
        checks = {"pace": wear.pace, "units_differ": wear.units_differ}
        return {
            **self._parameters(wear),
            **({"departures": wear.departures} if wear.departures else {}),
            "direction": "rising" if wear.direction > 0 else "falling",
            "new_level": self.new_level,
            "failure_level": self.failure_level,
            **{name: check._asdict() if check else None for name, check in checks.items()},
        }

    def _data(self) -> dict[str, object]:
        each = [{"asset": name, **self[name].model_data()} for name in self.assets]
        lives = [unit.life._asdict() | self._own_values(unit) for unit in self._units]
        return {
            **({"assets": each} if each else self.model_data()),
            "failure_level": self.failure_level,
            "remaining_life": lives,
            "unit": self.unit,
            "reading": self.reading_notes(),
        }

    def _blocks(self) -> list[Block]:
        hint = "For each unit's remaining life, give the failure level."
        if self._units:
            hint = "For an interval, give the inspection, preventive and corrective costs."
        has_hint = not (self._units and all(wear.departures for wear in self.types))
        return [
            Note(wrapped_lines(self.reading_notes())),
            Answer(self._sentence()),
            *self.model_blocks(),
            *self.lives_table(),
            Note(hint if has_hint else ""),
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
        if self._units:
            units = sorted(self._units, key=lambda unit: unit.life.life_50)
            columns = ["unit", *RemainingLife._fields[1:], *self._own_values(units[0])]
            lives = [[*unit.life, *self._own_values(unit).values()] for unit in units]
            return Table(columns, lives, title="Remaining life", digits=5)
        rows = [({"type": it.name} if it.name else {}) | self._parameters(it) for it in self.types]
        columns = [*max(rows, key=len)]
        return Table(columns, [[row.get(name) for name in columns] for row in rows], digits=5)

    def _figure(self) -> "Figure":
        return self._draw(_NO_POLICY)

    def _draw(self, thresholds: Mapping[str, float]) -> "Figure":
        from relopt.maintenance.degradation.figure import wear_figure

        return wear_figure(self.types, thresholds, unit=self.unit)
