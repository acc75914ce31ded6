"""Whether a table of ages or dates is a repair log: do its rows tell of the same systems again?"""

import math
import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from relopt.arguments import argument
from relopt.errors import quote
from relopt.records import status_words
from relopt.records.ambiguity_errors import ask, together
from relopt.records.cells import folded
from relopt.records.dates import read_dates
from relopt.records.numbers import rough_numbers
from relopt.records.sheet import Sheet
from relopt.records.source import column_argument
from relopt.records.status import Outcomes
from relopt.records.status_words import Outcome
from relopt.records.systems import (
    Systems,
    has_work_orders,
    naming_strength,
    recurring_columns,
    system_column,
)
from relopt.warning import warn

GAPS = re.compile(r"\b(between|tbf|inter ?arrival|gap|since (last|previous|prev))\b")
_RUNNING_TOTAL = re.compile(r"\b(cum\w*|global|system age|meter|hour ?meter)\b")
_OWN_LIFE = re.compile(r"\b(life\w*|ttf|to failure)\b")
# Ages that would rise in every system by chance this seldom are taken to be cumulative.
_SELDOM = 0.02
# So many groups that each end in one unfailed row are systems, under whatever header.
_MANY = 5
# A spell this much shorter than the wait for the next is a repair, not a life.
_BRIEF = 0.2


def is_log_of_ages(sheet: Sheet, outcomes: Outcomes | None) -> bool:
    """Decide, and give a log's system column its role. In doubt, ask or warn."""
    if sheet.reading.data not in (None, "repair-log"):
        return False
    age = rough_numbers(sheet, sheet.positions["time"])
    outcomes = np.full(len(age), Outcome.FAILED) if outcomes is None else outcomes
    if np.isin(outcomes, (Outcome.LEFT, Outcome.INTERVAL)).any() and not sheet.reading.data:
        return False
    place = system_column(sheet)
    stated = sheet.reading.data == "repair-log" or sheet.is_given("system")
    if stated or _has_log_words(sheet, outcomes, place):
        _take_system(sheet, place, age, outcomes)
        return True
    if place is not None and _recurs_as_a_log(sheet, place, age, outcomes):
        sheet.positions["system"] = place
        return True
    title = sheet.title("time")
    if place is None and _RUNNING_TOTAL.search(folded(title)) and (np.diff(age) >= 0).all():
        raise ask(f"column {quote(title)} seems to be one system's running total", _either())
    for other in recurring_columns(sheet) if place is None else []:
        systems = Systems.of(sheet, other)
        earlier, later = systems.successions()
        ends_once = len(systems.names) > 2 and _each_ends_once(sheet, systems, age, outcomes)
        if ends_once and len(systems.names) >= _MANY and _rise_is_rare(systems):
            _warn_of_log(sheet.header[other])
            sheet.positions["system"] = other
            return True
        rises = (age[later] > age[earlier]).all() and not sheet.holds_numbers(other)
        failed = outcomes != Outcome.RUNNING
        if ends_once or (rises and _rise_is_telling(sheet, systems, age, failed, earlier)):
            warn(
                f"Each row was read as one unit's life. If column {quote(sheet.header[other])} "
                "names systems that were repaired and ran on, "
                f"say {column_argument('system', sheet.header[other])}."
            )
    return False


def _either() -> dict[str, str]:
    return {
        argument("data", "repair-log"): "if systems were repaired and ran on",
        argument("data", "lifetimes"): "if each row is the life of a new part",
    }


def _has_log_words(sheet: Sheet, outcomes: Outcomes, place: int | None) -> bool:
    if (outcomes == Outcome.START).any():
        return True
    if "event" not in sheet:
        return False
    words = set(map(status_words.status_word, sheet.distinct(sheet.positions["event"])[:99]))
    ends = outcomes == Outcome.RUNNING
    if place is None and ends.sum() > 1 and not recurring_columns(sheet):
        return False
    return "end" in words and bool(words & status_words.REPAIRS)


def _take_system(
    sheet: Sheet, place: int | None, age: NDArray[np.float64], outcomes: Outcomes
) -> None:
    others = recurring_columns(sheet) if place is None else []
    if place is None and "type" in sheet and sheet.is_open("system"):
        others.append(sheet.positions["type"])
    fitting = [p for p in others if _each_ends_once(sheet, Systems.of(sheet, p), age, outcomes)]
    if fitting:
        place = fitting[0]
    elif others and (outcomes == Outcome.RUNNING).sum() != 1:
        raise _which_system(sheet, others)
    if place is not None:
        sheet.positions["system"] = place


def _which_system(sheet: Sheet, places: list[int]) -> Exception:
    choices = {column_argument("system", sheet.header[place]): "" for place in places}
    choices[together(column_argument("system", "none"), argument("data", "repair-log"))] = (
        "if the log is of one system"
    )
    return ask("this is a repair log, but which column names the system?", choices)


def _each_ends_once(
    sheet: Sheet, systems: Systems, age: NDArray[np.float64], outcomes: Outcomes
) -> bool:
    """Whether each system has one row that is no failure, at its greatest age."""
    ends = outcomes == Outcome.RUNNING
    if not (systems.tally(ends) == 1).all() or not ends.size > ends.sum():
        return False
    if "count" in sheet and (rough_numbers(sheet, sheet.positions["count"])[ends] > 1).any():
        return False
    return bool((age[ends] >= systems.greatest(age)[systems.index[ends]]).all())


def _recurs_as_a_log(
    sheet: Sheet, place: int, age: NDArray[np.float64], outcomes: Outcomes
) -> bool:
    systems = Systems.of(sheet, place)
    earlier, later = systems.successions()
    if not earlier.size or "" in systems.names:
        return False
    name, title = sheet.header[place], folded(sheet.title("time"))
    failed = outcomes != Outcome.RUNNING
    steps = age[later] - age[earlier]
    in_order = bool((steps >= 0).all() or ((steps <= 0).all() and not failed[earlier].all()))
    if not GAPS.search(title):
        if "entry" in sheet and _spells_join(sheet, systems, age):
            return bool(failed[systems.successions(age)[0]].any())
        # Rows in the order of events, with ages that fall, are the lives of a socket's parts.
        renewed = not in_order and failed[earlier].all()
        if not renewed and _each_ends_once(sheet, systems, age, outcomes):
            if not (in_order and _rise_is_rare(systems)):
                _warn_of_log(name)
            return True
        if _RUNNING_TOTAL.search(title) and in_order:
            return True
        if (steps >= 0).all() and _rise_is_telling(sheet, systems, age, failed, earlier):
            if naming_strength(name) < 2 or _OWN_LIFE.search(title):
                warn(
                    f"Each row was read as one unit's life, but the times rise within each "
                    f"{quote(name)}. If they are the ages of systems that were repaired and ran "
                    f"on, the fit is wrong: say {argument('data', 'repair-log')}."
                )
                return False
            _warn_of_log(name)
            return True
    if len(systems.names) > 1 or GAPS.search(title) or in_order:
        warn(
            f"Column {quote(name)} repeats, and each row was read as the life of a new part. If "
            f"systems were repaired and ran on, say {argument('data', 'repair-log')}; "
            f"to confirm this reading, say {argument('data', 'lifetimes')}."
        )
    return False


def _warn_of_log(name: str) -> None:
    warn(
        f"The rows were read as a repair log, since each {quote(name)} recurs at greater ages; "
        f"if each row is the life of a new part, say {argument('data', 'lifetimes')}. "
        f"To confirm this reading, say {argument('data', 'repair-log')}."
    )


def _spells_join(sheet: Sheet, systems: Systems, age: NDArray[np.float64]) -> bool:
    earlier, later = systems.successions(age)
    return bool((rough_numbers(sheet, sheet.positions["entry"])[later] >= age[earlier]).all())


def _rise_is_telling(
    sheet: Sheet,
    systems: Systems,
    age: NDArray[np.float64],
    failed: NDArray[np.bool_],
    earlier: NDArray[np.intp],
) -> bool:
    """In a table sorted by age, or with few rows to a system, rising ages show nothing."""
    if "count" in sheet or not failed[earlier].all() or (np.diff(age) >= 0).all():
        return False
    return _rise_is_rare(systems)


def _rise_is_rare(systems: Systems) -> bool:
    orders = sum(math.lgamma(size + 1) for size in np.bincount(systems.index).tolist())
    return orders > -math.log(_SELDOM)


def is_log_of_dates(sheet: Sheet) -> bool:
    """Decide, and give a log's `date` and `system` columns their roles."""
    if sheet.reading.data not in (None, "repair-log"):
        return False
    dated = [place for place in range(len(sheet.header)) if sheet.holds_dates(place)]
    if not dated and "date" not in sheet:
        return False
    place = system_column(sheet)
    systems = Systems.of(sheet, place)
    stated = sheet.reading.data == "repair-log" or sheet.is_given("system") or "date" in sheet
    if "time" in sheet and "date" not in sheet and not _time_is_downtime(sheet, systems, stated):
        return False
    is_spell = "installed" in sheet and folded(sheet.title("installed")).startswith("start")
    if "installed" in sheet and "removed" in sheet and not stated:
        if not _spans_are_repairs(sheet, systems, place is not None, is_spell):
            return False
    elif not stated and "time" not in sheet:
        recurs = place is not None and len(systems.names) < len(sheet.rows)
        is_list = len(dated) == 1 and not sheet.unused_numbers() and "installed" not in sheet
        if not (recurs or has_work_orders(sheet) or is_list):
            return False
    if not _take_date(sheet, dated, is_spell):
        return False
    if place is not None:
        sheet.positions["system"] = place
    elif others := recurring_columns(sheet):
        raise _which_system(sheet, others)
    return True


def _time_is_downtime(sheet: Sheet, systems: Systems, stated: bool) -> bool:
    """Beside the date of a work order, "Hours" or "Duration" is likely how long the work took."""
    vague = folded(sheet.title("time")).split()[0] if folded(sheet.title("time")) else ""
    if sheet.is_given("time") or vague not in ("duration", "hours", "time", "days", "hrs"):
        return False
    age = rough_numbers(sheet, sheet.positions["time"])
    earlier, later = systems.successions()
    if " to " in folded(sheet.title("time")) or (age[later] > age[earlier]).all():
        return False
    if stated or not has_work_orders(sheet):
        return stated
    title = sheet.title("time")
    raise ask(
        f"these seem to be work orders, so what is column {quote(title)}?",
        {
            argument("data", "repair-log"): "if it is how long the work took",
            column_argument("time", title): "if it is the age of what failed",
        },
    )


def _spans_are_repairs(sheet: Sheet, systems: Systems, named: bool, is_spell: bool) -> bool:
    """Whether rows with two dates are repairs, or failures since one installation, not lives."""
    if not is_spell and (not named or len(systems.names) == len(sheet.rows)):
        return False
    trial = replace(sheet, notes=[], faults={})
    first, last = read_dates(trial, ["installed", "removed"])
    earlier, later = systems.successions(first)
    waits = first[later] - first[earlier]
    if named and earlier.size and (waits == 0).all():
        if naming_strength(sheet.header[system_column(sheet) or 0]) == 2:
            _warn_of_log(sheet.header[system_column(sheet) or 0])
            return True
        warn(
            "Each row was read as one unit's life, but rows share a name and an installation "
            f"date. If systems were repaired and ran on, say {argument('data', 'repair-log')}."
        )
    spans = (last - first)[np.isfinite(last - first)]
    if not is_spell or not spans.size:
        return False
    if has_work_orders(sheet) and np.median(spans) < 7:
        return True
    return bool(earlier.size > 1 and np.median(spans) < _BRIEF * np.median(waits))


def _take_date(sheet: Sheet, dated: list[int], is_spell: bool) -> bool:
    """Of several dates, a repair's is the failure's own, or else the first in the row."""
    installed = None if is_spell else sheet.positions.get("installed")
    events = [place for place in dated if place != installed]
    if "date" not in sheet:
        if not events:
            return False
        failures = [place for place in events if "fail" in folded(sheet.header[place])]
        starts = [p for p in events if re.search("start|report|open", folded(sheet.header[p]))]
        sheet.positions["date"] = (failures or starts or events)[0]
    for role in ("time", "removed", *(["installed"] if is_spell else [])):
        sheet.positions.pop(role, None)
    return True
