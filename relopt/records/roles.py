"""Which column is which: by the usual names first, and then by a header's words and contents."""

import re
from collections.abc import Collection

import numpy as np

from relopt.errors import InputError, quote
from relopt.records import status_words
from relopt.records.ambiguity_errors import together
from relopt.records.cells import as_text, folded, phrases, spelled_out
from relopt.records.interval_columns import find_ends
from relopt.records.numbers import rough_numbers
from relopt.records.sheet import Sheet, matching_columns, only_column
from relopt.records.source import column_argument
from relopt.records.truncation import find_truncation
from relopt.records.units import speaks_of_age, spelled_alike, time_unit
from relopt.warning import warn

_NAMED_ROLES = {
    "time": phrases(
        """t, times, age, life, lifetime, duration, ttf, time to failure, failure time,
        failure times, time to event, survival time, time in service, operating time, run time,
        running time, runtime,
        hours, operating hours, running hours, run hours, service hours, hours run,
        hours to failure, age at failure, cycles, cycles to failure, days, days to failure, weeks,
        months, years, miles, mileage, km, distance, exit, exit age"""
    ),
    "event": phrases(
        """events, status, state, failed, failure, failures, fail, is failed, has failed, observed,
        event observed, event type, outcome, result, f s, f or s, failure flag, delta"""
    ),
    "censored": phrases(
        """censor, censoring, cens, is censored, right censored, suspended, suspension, running,
        still running, survived"""
    ),
    "entry": phrases(
        """entry age, entry time, age at entry, start age, start time, late entry, truncation,
        left truncation, truncated at, observed from, entered"""
    ),
    "count": phrases(
        """counts, n, quantity, qty, frequency, freq, units, number of units, no of units,
        of units, number in state"""
    ),
    "installed": phrases(
        """install, install date, installation, installation date, date installed, installed on,
        commissioned, in service date, start, start date, fitted"""
    ),
    "removed": phrases(
        """removal, removal date, remove date, date removed, removed on, failure date, date failed,
        failed on, end, end date"""
    ),
    "type": phrases("asset type, equipment type, component type, unit type, asset class, group"),
}
# A column has one of these only if the user says so, or its contents bear its header out.
_INFERRED_ROLES = phrases(
    "lower, upper, mode, system, reading, date, number-failed, number-running, number-inspected"
)
ROLES = _NAMED_ROLES | dict.fromkeys(sorted(_INFERRED_ROLES), frozenset[str]())

_NUMBER_OF = r"(number|num|no|n|qty|quantity|count|total|units)( of)?( units| items)?"
_TALLIES = {
    "number-failed": rf"({_NUMBER_OF} )?(failed|failures|failing|fails|cracked|deaths|dead)"
    r"|failure count|n event",
    "number-running": rf"({_NUMBER_OF} )?(suspen\w+|censored|surviv(ed|ors|ing)|unfailed"
    r"|not (failed|cracked)|withdrawn|removed)|n censor",
    "number-inspected": rf"({_NUMBER_OF} )?(inspected|tested|examined|(at )?risk|on test|trials)"
    r"|sample size|total",
}
_SURE_COUNT = re.compile(
    r"(number|num|no|n|count|qty|quantity)( of| in)? (units?|items|specimens|parts|devices|pieces"
    r"|cases|obs|observations|samples|systems|group|state|events|repairs|replacements)"
    r"|(unit|item|case|row|obs|event) (counts?|weights?|qty|quantity)|freq\w* counts?|anzahl"
)
_PERHAPS_COUNT = re.compile(r"weights?|wts?|w|number|num|cases|multiplicity|(number|no) of \w+")
_STATUS = re.compile(r"\b(status|state|censor\w*|cens|event|outcome|fustat|f s|f or s)\b")
_EVENT = re.compile(r"e|d|death|dead|died|fail(ed|ure)? (ind\w*|flag|code|y n)|broken?")
_MODE = re.compile(
    r"((failure|fail|fault|damage|root|removal) )?(modes?|causes?|mechanisms?)( (id|code|name))?"
    r"|(failure|fault) (type|code|reason|category)|(mode|cause|type|reason) (of|for) failure"
    r"|removal reason|reason for removal"
)
_INSTALLED = re.compile(r"\b(install\w*|commission\w*|in service|fitted|fitment)\b")
_REMOVED = re.compile(r"\b(remov\w*|fail\w*|replace\w*|retire\w*|out of service)\b")
_SURPYVAL = phrases("x, c, n, xl, xr, tl, tr, ")


def missing(found: Collection[str]) -> str | None:
    """What a header with these roles lacks to be that of failure records."""
    if "time" in found or {"installed", "removed"} <= {*found} or {"lower", "upper"} <= {*found}:
        return None
    naming = column_argument("time", "NAME")
    dates = together(column_argument("installed", "NAME"), column_argument("removed", "NAME"))
    return f"needs a time column ({naming}), or installed and removed dates ({dates})"


def assign_roles(sheet: Sheet) -> None:
    """Fill in `sheet.positions`, but for the time where no usual name gives it."""
    named = matching_columns(sheet.header, ROLES, sheet.reading)
    sheet.positions.clear()
    for role in named:
        if role in sheet.reading.columns:
            sheet.positions[role] = only_column(sheet, role, named[role])
    _find_tallies(sheet)
    for role in _NAMED_ROLES:
        free = [place for place in named.get(role, []) if place in sheet.unused()]
        places = [place for place in free if _could_be(sheet, role, place)]
        if places and sheet.is_open(role):
            sheet.positions[role] = only_column(sheet, role, places)
    _find_dates(sheet)
    find_truncation(sheet)
    _find_mode(sheet)
    _find_status(sheet)
    find_ends(sheet)
    _find_count(sheet)


def time_candidates(sheet: Sheet) -> list[int]:
    """The unread columns of numbers whose headers speak of age."""
    unread = sheet.unused_numbers()
    if {folded(name) for name in sheet.header} <= _SURPYVAL:
        return [place for place, name in unread.items() if folded(name) == "x"]
    return [p for p, name in unread.items() if speaks_of_age(name) and not _is_calendar(sheet, p)]


def names_modes(header: str) -> bool:
    return bool(_MODE.fullmatch(folded(header)))


def may_count(sheet: Sheet, place: int) -> bool:
    """Whether a column could hold how many units each row stands for."""
    if not _PERHAPS_COUNT.fullmatch(spelled_out(sheet.header[place])):
        return False
    values = rough_numbers(sheet, place)
    numbered = len(values) > 2 and np.array_equal(np.diff(np.sort(values)), [1] * (len(values) - 1))
    return bool((values % 1 == 0).all() and values.min() >= 0 and not numbered)


def _is_calendar(sheet: Sheet, place: int) -> bool:
    if not {"year", "yr"} & set(folded(sheet.header[place]).split()):
        return False
    return not (rough_numbers(sheet, place) < 1800).any()


def _could_be(sheet: Sheet, role: str, place: int) -> bool:
    """Whether the contents allow the role that the header names."""
    name, values = sheet.header[place], sheet.distinct(place)
    if role in ("time", "entry"):
        return not sheet.holds_dates(place)
    if role in ("event", "censored"):
        is_amount = sheet.holds_numbers(place) and len(values) > 2 and speaks_of_age(name)
        is_amount &= not set(map(status_words.status_word, values)) <= status_words.CODES
        return not is_amount and not sheet.holds_dates(place)
    if role in ("installed", "removed") and folded(name) in ("start", "end"):
        return not sheet.holds_numbers(place) or bool(np.nanmax([0, *_head(sheet, place)]) > 19e6)
    if role == "count":
        return sheet.holds_numbers(place) or not any(time_unit(as_text(v)) for v in values[:9])
    return True


def _head(sheet: Sheet, place: int) -> list[float]:
    return [float(value) for value in rough_numbers(sheet, place)[:9]]


def _find_tallies(sheet: Sheet) -> None:
    """Columns such as "Number failed" beside "Number inspected"."""
    if "event" in sheet.reading.columns or sheet.reading.failed:
        return
    found = {
        role: place
        for role, pattern in _TALLIES.items()
        for place, name in sheet.unused_numbers().items()
        if sheet.is_open(role) and re.fullmatch(pattern, folded(name))
    }
    if "censored" in sheet.reading.columns:
        found.pop("number-running", None)
    if "number-failed" not in sheet:
        if "number-failed" not in found:
            return
        values = {role: rough_numbers(sheet, place) for role, place in found.items()}
        name = folded(sheet.header[found["number-failed"]])
        # Alone, "Failed" with 1 and 2 is more likely a code than a count.
        most_as_code = 2 if len(found) == 1 and name in ("failed", "dead") else 1
        if not any((numbers > most_as_code).any() for numbers in values.values()):
            return
        if any((numbers % 1 > 0).any() for numbers in values.values()):
            return
    sheet.positions.update(found)


def _find_dates(sheet: Sheet) -> None:
    for role, pattern in (("installed", _INSTALLED), ("removed", _REMOVED)):
        places = [
            place
            for place, name in sheet.unused().items()
            if pattern.search(folded(name)) and sheet.holds_dates(place)
        ]
        if sheet.is_open(role) and len(places) == 1 and "time" not in sheet:
            sheet.positions[role] = places[0]


def _find_mode(sheet: Sheet) -> None:
    if "type" in sheet and "mode" not in sheet:
        values = sheet.distinct(sheet.positions["type"])[: status_words.MOST_MODES]
        words = set(map(status_words.status_word, values))
        if names_modes(sheet.title("type")) or any(map(status_words.plainly_running, words)):
            place = sheet.positions.pop("type")
            if words <= status_words.KNOWN:
                return  # a status, which is looked for next
            sheet.positions["mode"] = place
            warn(
                f"Column {quote(sheet.title('mode'))} was read as failure modes, not asset types: "
                "every unit counts in each mode's fit, as running if it failed another way."
            )
    has_status = "event" in sheet or "censored" in sheet
    places = [
        place
        for place, name in sheet.unused().items()
        if names_modes(name) and len(sheet.distinct(place)) <= status_words.MOST_MODES
        if any(cell != "" for cell in sheet.distinct(place))
    ]
    if sheet.is_open("mode") and (len(places) == 1 or (places and not has_status)):
        sheet.positions["mode"] = places[0]


def _find_status(sheet: Sheet) -> None:
    if {"event", "censored", "number-failed"} & sheet.positions.keys():
        return
    if "event" in sheet.reading.columns:
        return
    others = sheet.unused()
    if "type" in sheet and not sheet.is_given("type"):
        others[sheet.positions["type"]] = sheet.title("type")
    ranks = {place: _status_rank(sheet, place) for place in others}
    best = max(ranks.values(), default=0)
    if not best or (best == 1 and "mode" in sheet):
        return
    place = only_column(sheet, "event", [place for place in ranks if ranks[place] == best])
    name = folded(sheet.header[place])
    role = "censored" if re.search(r"\b(cens|suspen)|^c$", name) else "event"
    if sheet.is_open(role):
        if sheet.positions.get("type") == place:
            del sheet.positions["type"]
        sheet.positions[role] = place


def _status_rank(sheet: Sheet, place: int) -> int:
    """3 if a column's values show it to be the status, 2 if its header does too, 1 if only that."""
    values = sheet.distinct(place)
    name = folded(sheet.header[place])
    if len(values) > status_words.MOST_STATUSES or "trunc" in name:
        return 0
    words = set(map(status_words.status_word, values))
    stated = set(map(status_words.status_word, sheet.reading.failed))
    is_named = bool(_STATUS.search(name))
    if stated and stated <= words:
        return 3 if is_named else 2
    if words <= status_words.KNOWN and status_words.speak_for_themselves(words):
        return 3
    if name == "c" and words <= status_words.CODES:
        return 2 if "x" in map(folded, sheet.header) or "xl" in sheet.header else 0
    if _EVENT.fullmatch(name) and words <= status_words.YES | status_words.NO:
        return 2 if len(name) > 1 or "t" in map(folded, sheet.header) else 0
    if is_named and words <= status_words.KNOWN | status_words.CODES and "cens" in name:
        return 2
    return 1 if re.search(r"\bcens|^fustat$", name) and not speaks_of_age(name) else 0


def _find_count(sheet: Sheet) -> None:
    if "number-failed" in sheet:
        has_rest = "number-running" in sheet or "number-inspected" in sheet
        if "count" in sheet and not has_rest:
            sheet.positions["number-inspected"] = sheet.positions["count"]
        sheet.positions.pop("count", None)
        return
    if not sheet.is_open("count"):
        return
    unread = sheet.unused_numbers()
    if sure := [place for place, name in unread.items() if _SURE_COUNT.fullmatch(folded(name))]:
        sheet.positions["count"] = only_column(sheet, "count", sure)
        return
    likely = [p for p in unread if may_count(sheet, p) and not speaks_of_age(unread[p])]
    # A mass or a label seldom is 1 in some rows and more in others.
    if len(likely) == 1 and "1" in map(as_text, sheet.distinct(likely[0])):
        sheet.positions["count"] = likely[0]
        if len(sheet.distinct(likely[0])) > 1:
            warn(
                f"Column {quote(sheet.title('count'))} was read as the number of units in each "
                f"row; if it is not, say {column_argument('count', 'none')}."
            )


def unit_of_times(sheet: Sheet) -> str | None:
    """The one unit of every column of ages. Nothing is converted, so they must agree."""
    titles = [sheet.title(role) for role in ("time", "upper", "lower", "entry") if role in sheet]
    stated = {unit: title for title in titles if (unit := time_unit(title))}
    for place, name in sheet.unused().items():
        if re.fullmatch(r"(time |age )?units?( of (time|measure))?|uom", folded(name)):
            values = [as_text(cell) for cell in sheet.distinct(place)[:9]]
            units = {unit for value in values if value.isalpha() and (unit := time_unit(value))}
            if len(units) > 1:
                raise InputError(f"column {quote(name)} gives several units; convert them to one")
            stated = stated or dict.fromkeys(units, name)
    if len(set(map(spelled_alike, stated))) > 1:
        names = " and ".join(map(quote, stated.values()))
        raise InputError(f"the columns {names} are in different units; convert them to one")
    return next(iter(stated), None)
