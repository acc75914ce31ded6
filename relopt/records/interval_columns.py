"""The two columns between whose ages a unit failed: finding them, and reading them."""

import re

import numpy as np
from numpy.typing import NDArray

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import quote
from relopt.records import status_words
from relopt.records.ambiguity_errors import ask
from relopt.records.cells import folded
from relopt.records.numbers import read_bounds, rough_numbers
from relopt.records.sheet import Sheet, only_column
from relopt.records.source import column_argument, columns_argument
from relopt.records.status_words import Outcome
from relopt.records.units import speaks_of_age
from relopt.warning import warn

_LAST_SEEN = (
    r"(last|previous|prev|prior) (known |seen )?"
    r"(inspect\w*|seen|ok|good|working|check\w*|readout|pass\w*|visit)"
)
_SURE_LOWER = rf"{_LAST_SEEN}|lower|lo|low|lb|xl|ltime"
_SURE_UPPER = r"upper|hi|high|ub|xr|rtime|(first |found )+(seen )?(failed|bad)"
_LOWER = re.compile(rf"\b({_SURE_LOWER}|left|l|^from|from$|t?start|begin\w*|^min|after)\b")
_UPPER = re.compile(rf"\b({_SURE_UPPER}|right|r|u|^to|to$|t?stop|end\w*|finish|^max|before)\b")
_FILLER = re.compile(r"\b(bound|limit|end ?point|end|interval|inspection|state|of|at|in|t|x)\b")


def find_ends(sheet: Sheet) -> None:
    """Give `lower` and `upper` their columns. With a `lower`, the time is the `upper`."""
    lowers, uppers = _ends(sheet, "lower", _LOWER), _ends(sheet, "upper", _UPPER)
    if "time" in sheet:
        if sheet.reading.data != "lifetimes" and not (lowers and uppers):
            _take_if_sure(sheet, "lower", lowers, _SURE_LOWER)
            _take_if_sure(sheet, "upper", uppers, _SURE_UPPER)
    else:
        _take_pair(sheet, lowers or _numbered(sheet, 0), uppers or _numbered(sheet, 1))
    if "time" in sheet and ("lower" in sheet) != ("upper" in sheet):
        other = "upper" if "lower" in sheet else "lower"
        sheet.positions[other] = sheet.positions.pop("time")
    elif "lower" in sheet and "upper" in sheet:
        sheet.positions.pop("time", None)
    elif "upper" in sheet:
        sheet.positions["time"] = sheet.positions.pop("upper")


def other_ends(sheet: Sheet) -> list[int]:
    """Unread columns whose headers could name an end of an interval."""
    return [*_ends(sheet, "lower", _LOWER), *_ends(sheet, "upper", _UPPER)]


def _ends(sheet: Sheet, role: str, pattern: re.Pattern[str]) -> list[int]:
    if not sheet.is_open(role):
        return []
    places = []
    for place, name in sheet.unused_numbers().items():
        rest, count = pattern.subn(" ", folded(name))
        if count and (speaks_of_age(rest) or not _FILLER.sub(" ", rest).strip()):
            places.append(place)
    return places


def _numbered(sheet: Sheet, which: int) -> list[int]:
    """One of a pair such as time1 and time2."""
    unread = sheet.unused_numbers().items()
    pair = [place for place, name in unread if re.fullmatch(r"(t|time) ?[012]", folded(name))]
    return [pair[which]] if len(pair) == 2 else []


def _take_if_sure(sheet: Sheet, role: str, places: list[int], sure: str) -> None:
    if len(places) == 1 and re.search(rf"\b({sure})\b", folded(sheet.header[places[0]])):
        sheet.positions[role] = places[0]


def _take_pair(sheet: Sheet, lowers: list[int], uppers: list[int]) -> None:
    uppers = [place for place in uppers if place not in lowers]
    starts = "entry" in sheet and not sheet.is_given("entry")
    if not lowers and uppers and starts and "start" in folded(sheet.title("entry")):
        lowers = [sheet.positions.pop("entry")]
    if lowers and not uppers and "upper" not in sheet:
        unread = sheet.unused_numbers().items()
        uppers = [place for place, name in unread if place not in lowers and speaks_of_age(name)]
        if not re.search(rf"\b({_SURE_LOWER})\b", folded(sheet.header[lowers[0]])):
            return
    if not (uppers or "upper" in sheet):
        return
    if uppers and (lowers or "lower" in sheet):
        sheet.positions["upper"] = only_column(sheet, "upper", uppers)
    if lowers:
        sheet.positions["lower"] = only_column(sheet, "lower", lowers)
        _settle_spells(sheet)


def _settle_spells(sheet: Sheet) -> None:
    """Start and stop may be the spell in which a unit was watched, with its state at the stop."""
    role = next((role for role in ("event", "censored") if role in sheet), None)
    lower, upper = sheet.title("lower"), sheet.title("upper")
    if not role or sheet.reading.data == "intervals" or sheet.is_given("upper"):
        return
    if re.search(rf"\b({_SURE_LOWER}|left|l)\b", folded(lower)):
        return
    words = set(map(status_words.status_word, sheet.distinct(sheet.positions[role])[:99]))
    spans = [rough_numbers(sheet, sheet.positions[end]) for end in ("lower", "upper")]
    if words & (status_words.LEFT | status_words.INTERVAL) or not (spans[0] < spans[1]).all():
        return
    if "stop" not in folded(upper) and sheet.reading.data is None:
        raise ask(
            f"what are the columns {quote(lower)} and {quote(upper)}?",
            {
                columns_argument(entry=lower, time=upper): "if each unit was watched between them",
                argument("data", "intervals"): "if each failure lies somewhere between them",
            },
        )
    sheet.positions["entry"] = sheet.positions.pop("lower")
    sheet.positions["time"] = sheet.positions.pop("upper")


def read_intervals(
    sheet: Sheet, outcomes: NDArray[np.int_] | None
) -> tuple[Array, Array, NDArray[np.bool_]]:
    """Each row's last age known working, its time, and whether it failed."""
    lower, upper = read_bounds(sheet, "lower"), read_bounds(sheet, "upper")
    no_lower, no_upper = np.isnan(lower), np.isnan(upper)
    if outcomes is None:
        outcomes = np.where(no_upper, Outcome.RUNNING, Outcome.INTERVAL)
        if no_upper.any() and sheet.title("lower") == sheet.title("upper"):  # ranges, split in two
            sheet.notes.append("A time with +, * or > is still running.")
        elif no_upper.any():
            sheet.notes.append(f"A unit with no {quote(sheet.title('upper'))} is still running.")
    running, left = outcomes == Outcome.RUNNING, outcomes == Outcome.LEFT
    # Where one age says it all, people put it in either column, or in both.
    time = np.where(no_upper, lower, upper)
    last_seen = np.where(no_lower | left, 0.0, lower)
    lone_failure = (outcomes == Outcome.FAILED) & (no_lower | no_upper)
    last_seen = np.where(lone_failure, time, last_seen)
    two_ages = (lower > 0) & (lower < upper)
    if (running & two_ages).any():
        ages = _running_ages(sheet, running & two_ages, lower, upper)
        time = np.where(running & two_ages, ages, time)
    for bad, role, reason in (
        (no_lower & no_upper, "lower", "is empty, and so is the other end"),
        (lower < 0, "lower", "is negative"),
        (lower > upper, "lower", "is above the upper end"),
        (left & two_ages, "lower", "must be 0 or blank for a unit found failed at the first look"),
        ((outcomes == Outcome.INTERVAL) & no_upper, "upper", "is empty, but the unit failed"),
    ):
        for index in np.flatnonzero(bad):
            sheet.fault(index, role, reason)
    return np.where(running, time, last_seen), time, ~running


def _running_ages(sheet: Sheet, rows: NDArray[np.bool_], lower: Array, upper: Array) -> Array:
    """For units that have not failed, and yet have two different ends."""
    role = next((role for role in ("event", "censored") if role in sheet), "lower")
    words = {status_words.status_word(cell) for cell in sheet.distinct(sheet.positions[role])[:99]}
    stands_for_never = upper[rows].min() / 10 >= np.nanmax([0, *upper[~rows]]) > 0
    end = (
        "lower"
        if (stands_for_never and "number-failed" not in sheet) or "right" in words
        else "upper"
    )
    if "number-failed" not in sheet and not re.search(_LAST_SEEN, folded(sheet.title("lower"))):
        warn(
            f"Units that have not failed have two ages, and were read as running until "
            f"{quote(sheet.title(end))}. If they did fail between the two, "
            f"say {column_argument(role, 'none')}."
        )
    return lower if end == "lower" else upper


def previous_inspections(time: Array) -> Array:
    """For each age, the next lower one in the table, or 0."""
    ages, places = np.unique(time, return_inverse=True)
    return np.concatenate([[0.0], ages])[places]
