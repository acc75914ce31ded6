"""Give the columns of failure records their roles: time, status, count, interval ends and so on.

The user's choices come first, then the usual names, then a header's words where the column's
contents bear them out. Each step sees only the columns that the earlier ones left.
"""

import re
from collections.abc import Collection

import numpy as np

from relopt.errors import InputError, quote
from relopt.records.ambiguity_errors import answer, ask, together
from relopt.records.cells import (
    as_text,
    folded,
    is_absent,
    phrases,
    spelled_alike,
    spelled_out,
    suggests_age,
    time_unit,
)
from relopt.records.numbers import rough_numbers
from relopt.records.sheet import (
    Sheet,
    column_argument,
    columns_argument,
    different_units,
    matching_columns,
    only_column,
)
from relopt.records.status import (
    END_WORDS,
    INTERVAL_WORDS,
    KNOWN_WORDS,
    LEFT_WORDS,
    MOST_MODES,
    MOST_STATUSES,
    NO_WORDS,
    REST,
    STATUS_CODES,
    YES_WORDS,
    Outcome,
    are_plainly_statuses,
    plainly_running,
    said_outcomes,
    status_word,
)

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
        still running, survived, alive, not failed"""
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
    """lower, upper, mode, system, part, order, reading, limit, date, number-failed,
    number-running, number-inspected, observed-until"""
)
ROLES = _NAMED_ROLES | dict.fromkeys(sorted(_INFERRED_ROLES), frozenset[str]())

_NUMBER_OF = r"(number|num|no|n|qty|quantity|count|total|units)( of)?( units| items)?"
CUMULATIVE = r"([ck]um\w*|accumulated|running total( of)?)"
_TALLIES = {
    "number-failed": rf"({_NUMBER_OF} |new )?"
    r"(failed|failures|failing|fails|cracked|defective|deaths|dead)"
    rf"|({_NUMBER_OF} )?(breakdowns|faults|repairs|stoppages)"
    rf"|failure count|n event|{CUMULATIVE} ({_NUMBER_OF} )?(fail\w+|dead|deaths)"
    r"|fail\w+ (to date|so far|cum\w*)|(anzahl |kum\w+ )?ausfalle",
    "number-running": rf"({_NUMBER_OF} )?(suspen\w+|censored|surviv(ed|ors|ing)|unfailed|alive"
    r"|not (failed|cracked)|withdrawn|removed)|n censor",
    "number-inspected": rf"({_NUMBER_OF} )?(inspected|tested|examined|(at )?risk|on test|trials)"
    r"|sample size|total",
}
_SURE_COUNT = re.compile(
    r"(number|num|no|n|count|qty|quantity)( of| in)? (units?|items|specimens|parts|devices|pieces"
    r"|cases|obs|observations|samples|systems|group|state|events|repairs|replacements)"
    r"|(unit|item|case|row|obs|event) (counts?|weights?|qty|quantity)"
    r"|freq\w* counts?|anzahl|pcs|pieces"
    r"|stuck(zahl)?|stk|menge|quantite|cantidad|quantidade|quantita|aantal|antal|how many"
)
_COUNT_OF_PARTS = re.compile(
    r"((number|num|no|nr) )?of (bearing|seal|valve|pump|motor|belt|tube|lamp|fan|machine|vehicle)s"
)
_STATUS = re.compile(r"\b(status|state|censor\w*|cens|event|outcome|fustat|f s|f or s)\b")
_EVENT = re.compile(r"e|d|death|dead|died|fail(ed|ure)? (ind\w*|flag|code|y n)|broken?")
_MODE = re.compile(
    r"((failure|fail|fault|damage|root|removal) )?(modes?|causes?|mechanisms?)( (id|code|name))?"
    r"|(failure|fault) (type|code|reason|category)|(mode|cause|type|reason) (of|for) failure"
    r"|((removal|replacement|change) )?reason|reason for (removal|replacement|change)"
)
INSTALLED = re.compile(
    r"\b(install\w*|commission\w*|in (service|production|operation|use)|fitted|fitment|hand ?over"
    r"|start ?up|inbetriebnahme|ein(ge)?bau\w*|mise en service|instala\w+|puesta en \w+)\b"
)
_REMOVED = re.compile(
    r"\b(remov\w*|fail\w*|replace\w*|retire\w*|out of service"
    r"|aus(ge)?bau\w*|ausfall\w*|depose)\b"
)
METER = re.compile(r"\b((hour|odo|h)? ?meter|odo|smu|smr|\w*(zahler|stand)|compteur|horometro)\b")
# Headers of times between failures, which must be added up to give ages.
GAPS = re.compile(r"\b(between|tbf|inter ?arrival|gap|since (last|previous|prev))\b")
OWN_LIFE = re.compile(r"\b(life\w*|ttf|to failure|lebensdauer)\b")
WORK_TYPE = re.compile(
    r"(work|order|wo|job|maint\w*|pm|activity|task) ?(type|class|category|kind)|auftragsart|auart"
    r"|type of (work|maintenance|order|job)"
)
# A work order's own progress, which says nothing of the machine.
CANCELLED = phrases("can, cancel, cancelled, canceled, void, rejected, dlfl, storniert")
_ORDER_STATES = CANCELLED | phrases(
    """open, closed, close, complete, completed, comp, done, finished, in progress, inprg, teco,
    clsd, appr, wappr, wsch, wmatl, approved, rel, crtd, released, """
)
# The column names of the SurPyval package.
_SURPYVAL = phrases("x, c, n, xl, xr, tl, tr, ")


def missing_roles(found: Collection[str]) -> str | None:
    """Return a message that says which roles failure records still need, or None."""
    if "time" in found or {"installed", "removed"} <= {*found} or {"lower", "upper"} <= {*found}:
        return None
    naming = column_argument("time", "NAME")
    dates = together(column_argument("installed", "NAME"), column_argument("removed", "NAME"))
    return f"needs a time column ({naming}), or installed and removed dates ({dates})"


def assign_roles(sheet: Sheet) -> None:
    """Fill in `sheet.positions`. A time with no usual name is left to the caller."""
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
    _find_meters(sheet)
    _find_dates(sheet)
    _find_truncation(sheet)
    _find_mode(sheet)
    _find_status(sheet)
    _find_ends(sheet)
    _find_count(sheet)


def time_candidates(sheet: Sheet) -> list[int]:
    """Return the unread columns of numbers whose headers suggest an age."""
    unread = sheet.unused_numbers()
    if {folded(name) for name in sheet.header} <= _SURPYVAL:
        return [place for place, name in unread.items() if folded(name) == "x"]
    return [p for p, name in unread.items() if suggests_age(name) and not _is_calendar(sheet, p)]


def _names_modes(header: str) -> bool:
    return bool(_MODE.fullmatch(folded(header)))


def _is_calendar(sheet: Sheet, place: int) -> bool:
    """Return True for a column of calendar years, which are no ages."""
    if not {"year", "yr"} & set(folded(sheet.header[place]).split()):
        return False
    return not (rough_numbers(sheet, place) < 1800).any()


def _could_be(sheet: Sheet, role: str, place: int) -> bool:
    """Return True if a column's contents allow the role that its header names."""
    name, values = sheet.header[place], sheet.distinct(place)
    if role == "time" and sheet.reading.data == "wear" and re.match(r"(?i)t[-_ ]min\b", name):
        # Beside another clock it is a wall's least thickness, and not a time in minutes.
        others = (it for it in range(len(sheet.header)) if it != place)
        return not any(suggests_age(sheet.header[it]) or sheet.holds_dates(it) for it in others)
    if role in ("time", "entry"):
        return not sheet.holds_dates(place)
    if role in ("event", "censored"):
        if _has_dates(sheet) and set(map(status_word, values[:99])) <= _ORDER_STATES:
            return False
        is_amount = sheet.holds_numbers(place) and len(values) > 2 and suggests_age(name)
        is_amount &= not set(map(status_word, values)) <= STATUS_CODES
        return not is_amount and not sheet.holds_dates(place)
    if role in ("installed", "removed") and folded(name).startswith(("start", "end")):
        # A number above 19,000,000 is a date written as YYYYMMDD.
        return not sheet.holds_numbers(place) or bool(np.nanmax([0, *_head(sheet, place)]) > 19e6)
    if role == "count":
        return sheet.holds_numbers(place) or not any(time_unit(as_text(v)) for v in values[:9])
    return True


def _has_dates(sheet: Sheet) -> bool:
    return any(map(sheet.holds_dates, range(len(sheet.header))))


def _head(sheet: Sheet, place: int) -> list[float]:
    return [float(value) for value in rough_numbers(sheet, place)[:9]]


def _find_tallies(sheet: Sheet) -> None:
    """Find columns of counts, such as "Number failed" beside "Number inspected"."""
    if "event" in sheet.reading.columns or sheet.reading.failed:
        return
    found = {
        role: place
        for role, pattern in _TALLIES.items()
        for place, name in sheet.unused_numbers().items()
        if sheet.is_open(role) and re.fullmatch(pattern, folded(name))
    }
    if "number-failed" in found and any(_STATUS.search(folded(name)) for name in sheet.header):
        # Beside a status, a log's number of repairs is only a count.
        found = {} if "repair" in folded(sheet.header[found["number-failed"]]) else found
    if "censored" in sheet.reading.columns:
        found.pop("number-running", None)
    if "number-failed" not in sheet:
        if "number-failed" not in found:
            return
        values = {role: rough_numbers(sheet, place) for role, place in found.items()}
        name = folded(sheet.header[found["number-failed"]])
        # Alone, "Failed" with 1 and 2 is more likely a code than a count.
        most_as_code = 2 if len(found) == 1 and name in ("failed", "dead", "defective") else 1
        if not any((numbers > most_as_code).any() for numbers in values.values()):
            return
        if any((numbers % 1 > 0).any() for numbers in values.values()):
            return
    sheet.positions.update(found)


def _find_meters(sheet: Sheet) -> None:
    """Find a meter's readings, or the calendar years, at installation and at removal."""
    if "time" in sheet or not {"installed", "removed"}.isdisjoint(sheet.reading.columns):
        return
    names = {place: folded(name) for place, name in sheet.unused_numbers().items()}
    clocks = [p for p in names if suggests_age(sheet.header[p]) or METER.search(names[p])]
    first = [p for p in clocks if INSTALLED.search(names[p]) or re.search(r" (in|on)$", names[p])]
    last = [p for p in clocks if _REMOVED.search(names[p]) or re.search(r" (out|off)$", names[p])]
    # "Hours in service" and "Hours to failure" are lives, and not readings.
    spans = re.compile(r"\b(to|since|in (service|use|operation))\b")
    if len(first) != 1 or len(last) != 1 or first == last:
        return
    if any(spans.search(names[place]) for place in (*first, *last)):
        return
    # A part's own age at installation is a late entry.
    is_age = re.search(r"\b(age|tsn|csn)\b", names[first[0]])
    roles = ("entry", "time") if is_age else ("installed", "removed")
    if not any(role in sheet.reading.columns for role in roles):
        sheet.positions.update(zip(roles, (*first, *last), strict=True))


def _find_dates(sheet: Sheet) -> None:
    for role, pattern in (("installed", INSTALLED), ("removed", _REMOVED)):
        places = [
            place
            for place, name in sheet.unused().items()
            if pattern.search(folded(name)) and sheet.holds_dates(place)
        ]
        if sheet.is_open(role) and len(places) == 1 and "time" not in sheet:
            sheet.positions[role] = places[0]


def _find_mode(sheet: Sheet) -> None:
    """Find the failure mode column, which may have been taken for the asset type."""
    if "type" in sheet and "mode" not in sheet:
        values = sheet.distinct(sheet.positions["type"])[:MOST_MODES]
        words = set(map(status_word, values))
        if _names_modes(sheet.title("type")) or any(map(plainly_running, words)):
            place = sheet.positions.pop("type")
            if words <= KNOWN_WORDS:
                return  # a status, which is looked for next
            sheet.positions["mode"] = place
            sheet.notes.append(
                f"Column {quote(sheet.title('mode'))} was read as failure modes, not asset types: "
                "every unit counts in each mode's fit, as running if it failed another way."
            )
    has_status = "event" in sheet or "censored" in sheet
    places = [
        place
        for place, name in sheet.unused().items()
        if _names_modes(name) and len(sheet.distinct(place)) <= MOST_MODES
        if any(cell != "" for cell in sheet.distinct(place))
        if not set(map(status_word, sheet.distinct(place))) <= KNOWN_WORDS
        or folded(name) != "reason"
    ]
    if sheet.is_open("mode") and (len(places) == 1 or (places and not has_status)):
        sheet.positions["mode"] = places[0]


def _find_status(sheet: Sheet) -> None:
    """Find a status column that has no usual name."""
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
    """Score a column as the status: from 5, by its values alone, to 1, by its header."""
    values = sheet.distinct(place)
    name = folded(sheet.header[place])
    if "trunc" in name or sheet.holds_dates(place):
        return 0
    is_work_type = bool(WORK_TYPE.fullmatch(name))
    if len(values) > (MOST_MODES if is_work_type else MOST_STATUSES):
        return _rank_of_remarks(sheet, place)
    words = set(map(status_word, values))
    stated = set(map(status_word, sheet.reading.failed))
    is_named = is_work_type or bool(_STATUS.search(name))
    if stated and stated <= words:
        return 5 if is_named else 4
    if words <= KNOWN_WORDS and are_plainly_statuses(words):
        return 5
    if is_work_type and _has_dates(sheet):
        return 3
    if name == "c" and words <= STATUS_CODES:
        return 4 if "x" in map(folded, sheet.header) or "xl" in sheet.header else 0
    if _EVENT.fullmatch(name) and words <= YES_WORDS | NO_WORDS:
        return 4 if len(name) > 1 or "t" in map(folded, sheet.header) else 0
    if is_named and words <= KNOWN_WORDS | STATUS_CODES and "cens" in name:
        return 4
    if words & END_WORDS and len(words - {"start"}) == 2:
        return 2
    is_censoring = re.search(r"\bcens|^fustat$", name) and not suggests_age(name)
    return _rank_of_remarks(sheet, place) or (1 if is_censoring else 0)


def _rank_of_remarks(sheet: Sheet, place: int) -> int:
    """Score 2 if each remark says whether its unit failed, or the user says that the rest did."""
    if sheet.holds_numbers(place):
        return 0
    said = said_outcomes(sheet, place)
    is_settled = said == {Outcome.RUNNING, Outcome.FAILED} or REST in sheet.reading.failed
    return 2 if Outcome.RUNNING in said and is_settled else 0


def _find_count(sheet: Sheet) -> None:
    """Find the column that says how many units each row stands for."""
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
    elif len(sheet.unused()) == 1:
        # Beside a column of names, it could be how many such parts each machine has.
        for place, name in unread.items():
            if _COUNT_OF_PARTS.fullmatch(folded(name)):
                sheet.positions["count"] = place


def unit_of_times(sheet: Sheet) -> str | None:
    """Return the unit of the age columns; refuse several, since nothing is converted."""
    roles = ("time", "upper", "lower", "entry", "observed-until")
    titles = [sheet.title(role) for role in roles if role in sheet]
    stated = {unit: title for title in titles if (unit := time_unit(title))}
    for place, name in sheet.unused().items():
        if re.fullmatch(r"(time |age )?units?( of (time|measure))?|uom", folded(name)):
            values = [as_text(cell) for cell in sheet.distinct(place)[:9]]
            units = {unit for value in values if value.isalpha() and (unit := time_unit(value))}
            if len(units) > 1:
                raise InputError(f"column {quote(name)} gives several units; convert them to one")
            stated = stated or dict.fromkeys(units, name)
    if len(set(map(spelled_alike, stated))) > 1:
        raise different_units(stated.values())
    return next(iter(stated), None)


def _find_truncation(sheet: Sheet) -> None:
    """Find left truncation (late entry), and refuse right truncation.

    Right truncation needs another likelihood, which relopt does not have.
    """
    if sheet.reading.columns.get("entry", "").casefold() == "none":
        return
    ages = []
    for place, name in sheet.unused().items():
        words = spelled_out(name)
        in_pair = words == "tl" or (words == "tr" and bool({"x", "xl", "tl"} & {*sheet.header}))
        if "trunc" not in words and not in_pair:
            continue
        values = {status_word(c) for c in sheet.distinct(place)[:99] if not is_absent(c)}
        sides = values if not sheet.holds_numbers(place) else set()
        is_right = re.search(r"\b(right|upper|tr)\b", words) and values - NO_WORDS
        if is_right or any(re.match(r"r$|right|interval", side) for side in sides):
            ignoring = column_argument("entry", "none")
            raise ask(
                f"column {quote(name)} shows right truncation: units that fail late are missing "
                "from the table, and relopt cannot correct for that",
                {ignoring: "to ignore all truncation, which biases the fit"},
            )
        if sheet.holds_numbers(place) and not values <= {"0", "1"}:
            ages.append(place)
    if not ages:
        entry = re.compile(
            r"\b(entry|entered|entering|enrol\w+|start of (study|observation|monitoring|records)"
            r"|first (seen|observed|watched|recorded)(?! fail| bad)"
            r"|(observation|monitoring) (began|start\w*))\b"
        )
        unread = sheet.unused_numbers().items()
        ages = [p for p, name in unread if entry.search(folded(name)) and suggests_age(name)]
    if ages and sheet.is_open("entry") and not ("time" in sheet and _passes_time(sheet, ages[0])):
        sheet.positions["entry"] = only_column(sheet, "entry", ages)


def _passes_time(sheet: Sheet, place: int) -> bool:
    """Return True if a supposed entry age ever exceeds the time, so is on another clock."""
    later = rough_numbers(sheet, place) > rough_numbers(sheet, sheet.positions["time"])
    return "trunc" not in folded(sheet.header[place]) and bool(later.any())


LAST_SEEN = (
    r"(last|previous|prev|prior) (known |seen )?"
    r"(inspect\w*|seen|ok|good|working|check\w*|readout|pass\w*|visit|test\w*|exam\w*)"
)
_SURE_LOWER = rf"{LAST_SEEN}|lower|lo|low|lb|xl|ltime"
_SURE_UPPER = r"upper|hi|high|ub|xr|rtime|(first |found )+(seen )?(failed|bad)"
_LOWER = re.compile(rf"\b({_SURE_LOWER}|left|l|^from|from$|t?start|begin\w*|^min|after)\b")
_UPPER = re.compile(rf"\b({_SURE_UPPER}|right|r|u|^to|to$|t?stop|end\w*|finish|^max|before)\b")
_FILLER = re.compile(r"\b(bound|limit|end ?point|end|interval|inspection|state|of|at|in|t|x)\b")


def _find_ends(sheet: Sheet) -> None:
    """Find the `lower` and `upper` ends of censoring intervals.

    Beside one end, the time column becomes the other.
    """
    if "installed" in sheet and "removed" in sheet and "time" not in sheet:
        return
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
    """Return the unread columns whose headers could name an end of an interval."""
    return [*_ends(sheet, "lower", _LOWER), *_ends(sheet, "upper", _UPPER)]


def _ends(sheet: Sheet, role: str, pattern: re.Pattern[str]) -> list[int]:
    """Return the columns whose headers match, and otherwise name an age or nothing."""
    if not sheet.is_open(role):
        return []
    places = []
    for place, name in sheet.unused_numbers().items():
        rest, count = pattern.subn(" ", folded(name))
        if count and (suggests_age(rest) or not _FILLER.sub(" ", rest).strip()):
            places.append(place)
    return places


def _numbered(sheet: Sheet, which: int) -> list[int]:
    """Return the first or second of a pair of columns such as time1 and time2."""
    unread = sheet.unused_numbers().items()
    pair = [place for place, name in unread if re.fullmatch(r"(t|time) ?[012]", folded(name))]
    return [pair[which]] if len(pair) == 2 else []


def _take_if_sure(sheet: Sheet, role: str, places: list[int], sure: str) -> None:
    if len(places) == 1 and re.search(rf"\b({sure})\b", folded(sheet.header[places[0]])):
        sheet.positions[role] = places[0]


def _take_pair(sheet: Sheet, lowers: list[int], uppers: list[int]) -> None:
    """Give candidates the roles `lower` and `upper`, in a table with no time column."""
    uppers = [place for place in uppers if place not in lowers]
    starts = "entry" in sheet and not sheet.is_given("entry")
    if not lowers and uppers and starts and "start" in folded(sheet.title("entry")):
        lowers = [sheet.positions.pop("entry")]
    if lowers and not uppers and "upper" not in sheet:
        unread = sheet.unused_numbers().items()
        uppers = [place for place, name in unread if place not in lowers and suggests_age(name)]
        if not re.search(rf"\b({_SURE_LOWER})\b", folded(sheet.header[lowers[0]])):
            return
    if not (uppers or "upper" in sheet):
        return
    if uppers and (lowers or "lower" in sheet):
        sheet.positions["upper"] = only_column(sheet, "upper", uppers)
    if lowers:
        sheet.positions["lower"] = only_column(sheet, "lower", lowers)
        _resolve_start_stop(sheet)


def _resolve_start_stop(sheet: Sheet) -> None:
    """Tell a censoring interval from a period of observation or a meter's readings, or ask.

    In counting-process form, start and stop are the ages at entry and exit, and the status is the
    unit's at the stop.
    """
    lower, upper = sheet.title("lower"), sheet.title("upper")
    if sheet.reading.data == "intervals" or sheet.is_given("upper") or "number-failed" in sheet:
        return
    if not re.search(r"\b(t?start|begin\w*|t(ime)? ?[01])\b", folded(lower)):
        return
    role = next((role for role in ("event", "censored") if role in sheet), None)
    words = set(map(status_word, sheet.distinct(sheet.positions[role])[:99])) if role else set()
    spans = [rough_numbers(sheet, sheet.positions[end]) for end in ("lower", "upper")]
    if words & (LEFT_WORDS | INTERVAL_WORDS) or not (spans[0] < spans[1]).all():
        return
    if METER.search(folded(lower)):
        roles = ("installed", "removed")
    elif (role and "stop" in folded(upper)) or sheet.reading.data == "repair-log":
        roles = ("entry", "time")
    elif words & {"survived", "pass", "passed"} or ("count" in sheet and not role):
        return  # Inspections are reported so, and in groups.
    else:
        raise ask(
            f"what are the columns {quote(lower)} and {quote(upper)}?",
            {
                columns_argument(entry=lower, time=upper): "if each unit was watched between "
                "these ages (late entry)",
                columns_argument(installed=lower, removed=upper): "if they are a meter's readings "
                "when it was fitted and removed",
                answer(data="intervals"): "if each failure lies somewhere between them",
            },
        )
    ends = sheet.positions.pop("lower"), sheet.positions.pop("upper")
    sheet.positions.update(zip(roles, ends, strict=True))
