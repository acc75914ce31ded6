"""Tell from their headers the columns that hold wear, and those that hold each unit's limit."""

import re

import numpy as np

from relopt.arrays import Array, Indices
from relopt.errors import quote
from relopt.records.ambiguity_errors import ask
from relopt.records.cells import BRACKETS, folded, spelled_out
from relopt.records.numbers import read_bounds, rough_numbers
from relopt.records.sheet import Sheet, column_argument, only_column
from relopt.records.systems import Systems

WEAR = re.compile(
    r"\b(wear|worn|degrad\w*|crack|drift|loss|increase|decrease|change|reading|measure\w*"
    r"|corrosion|erosion|growth|damage|retention|retained|remaining)\b"
)
# These are as often fixed for a unit as measured over its life.
_MEASURE = re.compile(
    r"\b(length|depth|thickness|width|diameter|size|strength|resistance|capacity|capacitance"
    r"|output|lumin\w*|lumens?|intensity|vibration|clearance|tread|response|value|percent|y)\b"
)
NO_MEASURE = re.compile(
    r"\b(cost|price|temp\w*|deg(rees)? ?[cfk]?|celsius|kelvin|index|row|rank)\b"
)
_FLOOR = r"t?min|minim(um|al|o|a)|mindest\w*|required|t?req|lower"
_CEILING = r"max|maxim(um|al|o|a)|allowance|upper"
_LIMIT = re.compile(
    rf"\b({_FLOOR}|{_CEILING}|limite?|threshold|retire\w*|condemn\w*|allow(ed|able)|permi\w+"
    r"|fail\w*|reject\w*|discard|scrap|critical|replace\w*|renew\w*|end of life|eol|\w*grenz\w*)\b"
)
_NEW_SIZE = re.compile(r"\b(nom|nominal|original|initial|new|baseline|start\w*|rate)\b")
_LIMIT_FILLER = re.compile(
    r"\b(level|value|at|of|t|wall|wear|thk|service|legal|design|acceptable|safe|[cuµm]m|in|mils?)\b"
)


def names_wear(header: str) -> bool:
    return bool(WEAR.search(spelled_out(header)) or _MEASURE.search(spelled_out(header)))


def may_limit(header: str) -> bool:
    return bool(_LIMIT.search(folded(header)))


def unit_limits(
    sheet: Sheet, units: Systems, rows: Indices, time: Array, reading: Array
) -> Array | None:
    """Return each unit's failure level, if a column gives it.

    `units`, `time` and `reading` have an entry for each reading, and `rows` its place in the sheet.
    """
    if (
        sheet.is_open("limit")
        and (place := _limit_column(sheet, units, rows, time, reading)) is not None
    ):
        sheet.positions["limit"] = place
    if "limit" not in sheet:
        return None
    if "reading" in sheet and BRACKETS.search(sheet.title("limit")):
        sheet.check_same_unit("reading", "limit", any_unit=True)
    values = read_bounds(sheet, "limit")[rows]
    limits = units.greatest(values)
    for entry in np.flatnonzero(values < limits[units.index]):
        sheet.fault(rows[entry], "limit", "differs from the same unit's limit in another row")
    return np.where(np.isfinite(limits), limits, np.nan)


def _limit_column(
    sheet: Sheet, units: Systems, rows: Indices, time: Array, reading: Array
) -> int | None:
    """Return the column whose header names a limit of the readings, or ask about a likely one."""
    earlier, later = units.successions(time)
    direction = 1 if (reading[later] - reading[earlier]).sum() >= 0 else -1
    least_worn = units.least(direction * reading)
    title = sheet.title("reading") if "reading" in sheet else ""
    measured = set(folded(title).split())
    sure, likely = [], []
    for place, name in sheet.unused_numbers().items():
        values, words = direction * rough_numbers(sheet, place)[rows], folded(name)
        limits = units.greatest(values)
        is_ahead = (limits > least_worn)[np.isfinite(limits)]
        if 2 * is_ahead.sum() <= len(is_ahead) or NO_MEASURE.search(words):
            continue
        rest = set(_LIMIT_FILLER.sub(" ", _LIMIT.sub(" ", words)).split()) - measured
        # "Max wear" beside a falling thickness is an amount to lose, and not a reading.
        is_backward = re.search(rf"\b({_FLOOR if direction > 0 else _CEILING})\b", words)
        is_named = may_limit(words) and not is_backward
        # A daily minimum or the like changes in most rows; a mistyped limit does so in few.
        if np.mean(values < limits[units.index]) > 0.25:
            continue
        # A wide table does not say what was measured.
        if is_named and (not rest or (not title and names_wear(" ".join(rest)))):
            sure.append(place)
        elif (is_named and names_wear(" ".join(rest))) or (
            measured & set(words.split()) and not is_backward and not _NEW_SIZE.search(words)
        ):
            likely.append(place)
    if likely and not sure:
        name = sheet.header[likely[0]]
        raise ask(
            f"what is column {quote(name)}?",
            {
                column_argument(
                    "limit", name
                ): "if it is the reading at which each unit has failed",
                column_argument("limit", "none"): "if it is not",
            },
        )
    return only_column(sheet, "limit", sure) if sure else None
