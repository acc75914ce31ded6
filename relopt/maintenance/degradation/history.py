"""From a table of readings to each unit's degradation path, and its increments.

A gamma process starts at 0 and only rises. Readings may start anywhere, and fall.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import InputError, quote
from relopt.models.degradation.gamma_process import Steps
from relopt.plurals import counted
from relopt.records.ambiguity_errors import question
from relopt.records.degradation import WearReadings
from relopt.report.rounding import rounded
from relopt.warning import CodedWarning, warn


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


_MOST_ROWS_NAMED = 12
# Of the wear that was seen: first readings that differ by more are not all of new units.
_NEW_SPREAD = 0.25


@dataclass(frozen=True)
class DegradationHistory:
    """Every unit's readings, and the steps between them to which the process is fitted."""

    readings: WearReadings
    paths: list[NDArray[np.intp]]
    """For each unit, its entries in `readings`, in the order of time."""
    reading_scale: ReadingScale
    steps: Steps
    new_level_guess: str | None
    """Why the reading of a new unit is a guess, if it is."""

    @property
    def first(self) -> NDArray[np.intp]:
        """Each unit's first entry in `readings`."""
        return np.array([path[0] for path in self.paths])

    @property
    def last(self) -> NDArray[np.intp]:
        """Each unit's last entry in `readings`."""
        return np.array([path[-1] for path in self.paths])

    @property
    def names(self) -> list[str]:
        return [self.readings.names[unit] or "unit" for unit in self.readings.system[self.first]]


def degradation_history(
    readings: WearReadings, new_level: float | None, *, merge_steps: bool
) -> DegradationHistory:
    """Return the units' paths. A reading that no gamma process could give raises InputError."""
    readings.sheet.refuse_faults()
    time, value = readings.time, readings.reading
    order = np.lexsort((time, readings.system))
    paths = np.split(order, np.flatnonzero(np.diff(readings.system[order])) + 1)
    if len(paths) == len(order):
        raise InputError(
            "no unit is read twice, so there is no step of wear to fit; if a column names the "
            f"units, say {argument('column', {'system': 'NAME'})}"
        )
    if time.min() < 0:
        raise InputError(f"row {readings.rows[time.argmin()]!r}: the time is below 0")
    direction = 1 if sum(value[path[-1]] - value[path[0]] for path in paths) >= 0 else -1
    kept = _rising_paths(readings, paths, direction, merge_steps=merge_steps)
    pairs = [pair for path in kept for pair in pairwise(path)]
    earlier, later = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
    worn = direction * (value[later] - value[earlier])
    steps = Steps(readings.system[later], time[earlier], time[later], worn)
    why_guessed = None
    if new_level is None:
        new_level, why_guessed = _estimate_new_level(readings, paths, steps, direction)
    return DegradationHistory(
        readings, paths, ReadingScale(new_level, direction), steps, why_guessed
    )


def _rising_paths(
    readings: WearReadings, paths: list[NDArray[np.intp]], direction: int, *, merge_steps: bool
) -> list[list[int]]:
    """Return each unit's entries, such that every step takes time and shows wear."""
    time, wear = readings.time, direction * readings.reading
    flat = [
        (int(later), int(earlier))
        for path in paths
        for earlier, later in pairwise(path)
        if wear[later] <= wear[earlier] or time[later] == time[earlier]
    ]
    if not flat:
        return [path.tolist() for path in paths]
    if not merge_steps:
        raise _flat_step_error(readings, *min(flat), others=len(flat) - 1)
    # Merging would hide a replacement, and take a whole life for no wear.
    for later, earlier in sorted(flat):
        if _is_renewal(readings, later, earlier):
            raise _flat_step_error(readings, later, earlier, others=0)
    kept = [_merged(path.tolist(), time.tolist(), wear.tolist()) for path in paths]
    skipped = sorted(set(range(len(time))).difference(*kept))
    rows = list(dict.fromkeys(repr(readings.rows[entry]) for entry in skipped))
    named = ", ".join(rows[:_MOST_ROWS_NAMED]) + (", ..." if rows[_MOST_ROWS_NAMED:] else "")
    sentence = (
        f"{len(skipped):,} of {len(time):,} readings were passed over, so that every step shows "
        f"wear (row {named}); the more there are, the less the fitted scatter can be trusted"
    )
    warn(CodedWarning("readings-skipped", sentence))
    return kept


def _merged(path: list[int], time: list[float], wear: list[float]) -> list[int]:
    """Return the entries that show more wear, with both ends so that the mean rate is kept."""
    kept, last = path[:1], path[-1]
    for entry in path[1:-1]:
        if wear[kept[-1]] < wear[entry] < wear[last] and time[kept[-1]] < time[entry] < time[last]:
            kept.append(entry)
    return [*kept, last] if wear[last] > wear[kept[0]] and time[last] > time[kept[0]] else kept


def _is_renewal(readings: WearReadings, later: int, earlier: int) -> bool:
    """Return True if a step spans over half the range of all readings, as no gauge error does."""
    jump = abs(readings.reading[later] - readings.reading[earlier])
    return bool(jump > np.ptp(readings.reading) / 2)


def _flat_step_error(
    readings: WearReadings, later: int, earlier: int, *, others: int
) -> InputError:
    """Return the error for a step that shows no wear or takes no time."""
    time, value = readings.time, readings.reading
    name = readings.names[readings.system[later]]
    unit = f"unit {quote(name)}" if name else "the unit"
    fault = (
        f"row {readings.rows[later]!r}: {unit} reads {value[later]:.10g} at {time[later]:.10g}, "
        f"after {value[earlier]:.10g} at {time[earlier]:.10g}"
    )
    if others:
        fault += f" ({counted(others, 'more such step')})"
    need = "time" if time[later] == time[earlier] else "wear"
    fault += f", and the model needs some {need} in every step. Correct the reading"
    if _is_renewal(readings, later, earlier):
        return InputError(f"{fault}; if the unit was replaced, give the new one a name of its own")
    merge = argument("merge_steps", True)
    way_on = f"if the gauge is coarse or noisy, say {merge} to join such steps to their neighbours"
    return question(f"{fault}; or, {way_on}", [merge])


def _estimate_new_level(
    readings: WearReadings, paths: list[NDArray[np.intp]], steps: Steps, direction: int
) -> tuple[float, str | None]:
    """Return what a new unit reads, and why that is a guess if it is."""
    first = np.array([path[0] for path in paths])
    time, value = readings.time[first], readings.reading[first]
    seen = np.ptp(readings.reading)
    if (time == 0).any():
        at_start = value[time == 0]
        if np.ptp(at_start) > _NEW_SPREAD * seen:
            least_worn = direction * (direction * at_start).min()
            return float(least_worn), "the units' first readings differ widely"
        why_guessed = (
            None if "date" not in readings.sheet else "the dates do not say when units were new"
        )
        return float(np.median(at_start)), why_guessed
    rate = steps.wear.sum() / (steps.end - steps.start).sum() if len(steps.wear) else 0.0
    traced_back = float(np.mean(value - direction * rate * time))
    # Most scales start at 0, so prefer that where the paths lead back to near it.
    if abs(traced_back) < _NEW_SPREAD * seen:
        return 0.0, "no unit was read at time 0"
    return traced_back, "no unit was read at time 0"
