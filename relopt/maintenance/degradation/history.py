"""From a table of readings to each unit's degradation path, its increments and its failure level.

A gamma process starts at 0 and only rises. Readings may start anywhere, and fall.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relopt.arguments import argument
from relopt.arrays import Array, Indices
from relopt.errors import InputError, quote
from relopt.models.degradation.gamma_process import Steps
from relopt.records.degradation import WearReadings
from relopt.report.rounding import rounded

# Of the wear that was seen: first readings that differ by more are not all of new units.
_NEW_SPREAD = 0.25
# Of a typical step. A gauge that resolves this much adds under 0.2% to a step's mean square.
_FINE_GAUGE = 0.1
# The probability that a gauge's error is taken for a replacement, if errors are normal.
_FALSE_JUMP = 1e-6
# A fall to zero that is this many times every other step, and as much faster, is no wear.
_PLUNGE = 4


class ReadingScale(NamedTuple):
    """The user's scale of readings, and its conversion to and from wear counted from new."""

    new_level: float
    direction: int
    """1 if readings rise with wear, and -1 if they fall."""

    @classmethod
    def between(cls, new_level: float, failure_level: float) -> "ReadingScale":
        """Return the scale on which readings run from `new_level` toward `failure_level`."""
        if new_level == failure_level:
            reason = f"must differ from a new unit's reading, {new_level:g}"
            raise InputError(reason, place=(argument("failure_level"),))
        return cls(new_level, 1 if failure_level > new_level else -1)

    @property
    def beyond(self) -> str:
        """The words for more wear than a reading, as in "8.3 or more"."""
        return "or more" if self.direction > 0 else "or less"

    def wear(self, reading: ArrayLike) -> Array:
        return self.direction * (np.asarray(reading, dtype=np.float64) - self.new_level)

    def reading(self, wear: ArrayLike) -> Array:
        return self.new_level + self.direction * np.asarray(wear, dtype=np.float64)

    def words(self, reading: float, failure_level: float) -> str:
        """Return a reading, to three digits of the whole way from new to failed."""
        size = abs(reading / (failure_level - self.new_level))
        return rounded(reading, 3 + math.ceil(math.log10(max(size, 1))))


@dataclass(frozen=True)
class DegradationHistory:
    """Some units' readings, and the steps between them to which the process is fitted."""

    readings: WearReadings
    paths: list[Indices]
    """For each unit, its entries in `readings`, in the order of time."""
    failure_levels: Array | None
    """For each unit."""

    @cached_property
    def first(self) -> Indices:
        """Each unit's first entry in `readings`."""
        return np.array([path[0] for path in self.paths])

    @cached_property
    def last(self) -> Indices:
        """Each unit's last entry in `readings`."""
        return np.array([path[-1] for path in self.paths])

    @cached_property
    def names(self) -> list[str]:
        return [name or "unit" for name in self.labels(self.readings.names)]

    def labels(self, of_all: list[str]) -> list[str]:
        """Return these units' labels, from a list with one for each unit in the table."""
        return [of_all[unit] for unit in self.readings.system[self.first]]

    def of_units(self, units: Indices) -> "DegradationHistory":
        levels = None if self.failure_levels is None else self.failure_levels[units]
        return DegradationHistory(self.readings, [self.paths[unit] for unit in units], levels)

    @cached_property
    def _pairs(self) -> tuple[Indices, Indices, Indices]:
        """Each step's unit, and its earlier and later entry. A repeated row makes no step."""
        unit = np.repeat(range(len(self.paths)), [len(path) - 1 for path in self.paths])
        earlier = np.concatenate([path[:-1] for path in self.paths])
        later = np.concatenate([path[1:] for path in self.paths])
        time, value = self.readings.time, self.readings.reading
        is_new = (time[later] != time[earlier]) | (value[later] != value[earlier])
        return unit[is_new], earlier[is_new], later[is_new]

    @cached_property
    def _changes(self) -> Array:
        _, earlier, later = self._pairs
        return self.readings.reading[later] - self.readings.reading[earlier]

    @cached_property
    def shows_wear(self) -> bool:
        """Whether the readings move one way, by more than the gauge's error could explain."""
        changes = self._changes
        if (changes >= 0).all() or (changes <= 0).all():
            return True
        # Errors cancel along a path, so that a unit's whole change has the error of one step.
        return bool(abs(changes.sum()) > 2 * changes.std() * math.sqrt(len(self.paths)))

    @cached_property
    def direction(self) -> int:
        """1 if readings rise with wear, and -1 if they fall."""
        if self.failure_levels is not None and not self.shows_wear:
            return 1 if (self.failure_levels - self.readings.reading[self.first]).sum() > 0 else -1
        # A replacement undoes many steps, so no step may count for more than most do.
        most = np.quantile(np.abs(self._changes), 0.75) if len(self._changes) else 0.0
        is_mixed = abs(np.sign(self._changes).sum()) < len(self._changes) / 2
        changes = self._changes if is_mixed else np.clip(self._changes, -most, most)
        return 1 if changes.sum() >= 0 else -1

    @cached_property
    def _resolution(self) -> float:
        """The least difference between two readings, which is at least the gauge's last digit."""
        gaps = np.diff(np.unique(self.readings.reading))
        return float(gaps.min()) if len(gaps) else 0.0

    @cached_property
    def steps(self) -> Steps:
        """The steps, with the units numbered as in `paths`."""
        unit, earlier, later = self._pairs
        wear, time = self.direction * self._changes, self.readings.time
        if len(wear) and self._resolution <= _FINE_GAUGE * wear.mean():
            # Equal readings then hide a step below the last digit, of a third of it on average.
            wear = np.where(wear == 0, self._resolution / 3, wear)
        return Steps(unit, time[earlier], time[later], wear)

    def refuse_placeholder(self) -> None:
        """Raise InputError if a reading plunges to 0 or below, as one typed for "not read" does."""
        unit, earlier, later = self._pairs
        time, value = self.readings.time, self.readings.reading
        span, size = time[later] - time[earlier], np.abs(self._changes)
        usual = (value[earlier] > 0) & (value[later] > 0) & (span > 0)
        if usual.sum() < 3 or not size[usual].any():
            return
        bound = np.maximum(size[usual].max(), span * (size[usual] / span[usual]).max())
        for step in np.flatnonzero((value[earlier] > 0) & (value[later] <= 0)):
            if size[step] > _PLUNGE * bound[step] and self.direction < 0:
                raise InputError(
                    f"row {self.readings.rows[later[step]]!r}: unit "
                    f"{quote(self.names[unit[step]])} reads {value[later[step]]:.10g} after "
                    f"{value[earlier[step]]:.10g}, which is too sudden for wear. If it was not "
                    "measured, or broke, leave the cell blank"
                )

    def refuse_jump(self) -> None:
        """Raise InputError if a unit's wear falls by more than the gauge's error can explain."""
        wear = self.steps.wear
        if len(wear) < 2 or (jump := -wear.min()) <= 0:
            return
        # Errors go both ways, and fill the range between. A replacement or a slip stands alone.
        is_alone = jump > 2 * max(wear.max(), self._resolution) and np.mean(wear > 0) >= 0.75
        if len(usual := wear[np.abs(wear) < jump / 2]) > max(2, len(wear) / 2):
            bound = -special.stdtrit(len(usual) - 1, _FALSE_JUMP / len(wear))
            # Cutting off the large steps narrows the rest, so their quartiles are heeded too.
            by_quartiles = np.ptp(np.quantile(wear, [0.25, 0.75])) / (2 * special.ndtri(0.75))
            scatter = max(usual.std(ddof=1), by_quartiles, self._resolution)
            is_alone |= jump + usual.mean() > bound * scatter
        if not is_alone:
            return
        unit, earlier, later = (entries[wear.argmin()] for entries in self._pairs)
        time, value = self.readings.time, self.readings.reading
        raise InputError(
            f"row {self.readings.rows[later]!r}: unit {quote(self.names[unit])} reads "
            f"{value[later]:.10g} at {time[later]:.10g}, after {value[earlier]:.10g} at "
            f"{time[earlier]:.10g}, which is too far back for an error of the gauge. Correct the "
            "reading; if the unit was replaced, give the new one a name of its own"
        )

    def new_level(
        self, direction: int, mean_wear: Callable[[Array], Array], gauge_sd: float
    ) -> tuple[float, str | None]:
        """Return what a new unit reads, and why that is a guess if it is."""
        readings, sheet = self.readings, self.readings.sheet
        time, value = readings.time[self.first], readings.reading[self.first]
        # The gauge alone spreads first readings over some six standard deviations.
        alike = _NEW_SPREAD * np.ptp(readings.reading[np.concatenate(self.paths)]) + 6 * gauge_sd
        if (time == 0).any():
            at_start = value[time == 0]
            if np.ptp(at_start) > alike:
                least_worn = direction * (direction * at_start).min()
                return float(least_worn), "the units' first readings differ widely"
            has_ages = "time" in sheet or "date" not in sheet or "installed" in sheet
            why_guessed = None if has_ages else "the dates do not say when units were new"
            return float(np.median(at_start)), why_guessed
        traced_back = float(np.mean(value - direction * mean_wear(time)))
        # Most scales start at 0, so prefer that where the paths lead back to near it.
        return 0.0 if abs(traced_back) < alike else traced_back, "no unit was read at time 0"


def degradation_history(readings: WearReadings, failure_level: float | None) -> DegradationHistory:
    """Return every unit's path. `failure_level` serves the units with no limit in the table."""
    readings.sheet.refuse_faults()
    order = np.lexsort((readings.time, readings.system))
    paths = np.split(order, np.flatnonzero(np.diff(readings.system[order])) + 1)
    if not any(np.ptp(readings.time[path]) for path in paths if len(path) > 1):
        raise InputError(
            "no unit is read twice, so there is no step of wear to fit; if a column names the "
            f"units, say {argument('column', {'system': 'NAME'})}"
        )
    if readings.time.min() < 0:
        raise InputError(f"row {readings.rows[readings.time.argmin()]!r}: the time is below 0")
    units = readings.system[[path[0] for path in paths]]
    if readings.limits is None:
        levels = None if failure_level is None else np.full(len(paths), failure_level)
        return DegradationHistory(readings, paths, levels)
    levels = readings.limits[units]
    if (blank := np.isnan(levels)).any():
        if failure_level is None:
            raise InputError(
                f"unit {quote(readings.names[units[blank.argmax()]])} has no limit in column "
                f"{quote(readings.sheet.title('limit'))}; fill it in, or give "
                f"{argument('failure_level')} for such units"
            )
        levels[blank] = failure_level
    elif failure_level is not None and (levels != failure_level).any():
        readings.sheet.notes.append(
            f"Each unit fails at its own limit, and not at {failure_level:g}. To use that for all, "
            f"say {argument('column', {'limit': 'none'})}."
        )
    return DegradationHistory(readings, paths, levels)
