"""Read columns of dates, in the order of day, month and year that the columns show.

Each order is tried on all the cells, and the one that reads the most wins. Where two tie and give
different dates, as for 01/02/2024, the user is asked.
"""

import datetime
import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from relopt.arguments import argument, by_interface
from relopt.errors import InputError, quote, unknown
from relopt.records.ambiguity_errors import answer, question
from relopt.records.cells import as_text, is_numeric_date
from relopt.records.files import Cell
from relopt.records.sheet import Sheet

_ORDERS = ("dmy", "mdy", "ymd")

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    spelling: number
    for number, month in enumerate(_MONTHS.split(), 1)
    for spelling in (month, month[:3], month[:4])
}
_PART = r"([0-9]{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_DATE = re.compile(
    rf"{_PART}[-/., ]+{_PART}[-/., ]+{_PART}\.?"
    r"(?:[t, ]+([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}(?:\.[0-9]+)?))? ?([ap]m)?)?"
)
_ISO = re.compile(r"[0-9]{4}-")
_EPOCH = datetime.datetime(2000, 1, 1)
_EXCEL_EPOCH = datetime.datetime(1899, 12, 30)
# What databases write for a date that has not come: the year 9999, also as a number, zeros, or the
# first or last day of a year from 2099 on. Also what people type for it.
_FAR_YEAR = r"(2099|2[1-9][0-9]{2}|[3-9][0-9]{3})"
_NEW_YEAR = r"(12[-/.]31|31[-/.]12|0?1[-/.]0?1)"
_NO_DATE = re.compile(
    r"(.*[-/. ])?9999([-/. ].*)?|99991231|2958465|0+([-/.]0+){2}( [0:]+)?"
    rf"|({_FAR_YEAR}[-/.]{_NEW_YEAR}|{_NEW_YEAR}[-/.]{_FAR_YEAR})([ T].*)?"
    r"|(?i:n/?a|null|-+|(still )?(running|in service))"
)


def is_undated(cell: Cell) -> bool:
    """Return True for a blank, or for a code that stands for no date."""
    return cell == "" or bool(_NO_DATE.fullmatch(as_text(cell)[:100]))


def read_dates(sheet: Sheet, roles: Sequence[str]) -> list[NDArray[np.float64]]:
    """Return each column in days from a fixed date; NaN where it is blank or has a fault."""
    given = sheet.reading.date_order
    if given and given not in _ORDERS:
        raise unknown(argument("date_order"), given, _ORDERS)
    columns = [sheet.cells(role) for role in roles]
    written = {cell for cell in set().union(*columns) if not is_undated(cell)}
    orders = [given] if given else _ORDERS
    if not given and all(_ISO.match(as_text(cell)) for cell in written):
        orders = ["ymd"]
    readings = {o: {cell: days(cell, o, stated=bool(given)) for cell in written} for o in orders}
    understood = {
        o: sum(v is not None for v in reading.values()) for o, reading in readings.items()
    }
    order, *rivals = [o for o in readings if understood[o] == max(understood.values())]
    result = []
    for role, column in zip(roles, columns, strict=True):
        for index, cell in enumerate(column):
            if cell in written and readings[order][cell] is None:
                sheet.fault(index, role, f"{quote(as_text(cell))} is not a date like the others")
            elif (
                rivals
                and cell in written
                and any(readings[r][cell] not in (None, readings[order][cell]) for r in rivals)
            ):
                raise question(
                    f"{sheet.where(index, role)}: {quote(as_text(cell))} could be more than one "
                    f"date; settle it with {_either_order([order, *rivals])}",
                    [answer(date_order=o) for o in (order, *rivals)],
                )
        result.append(np.array([readings[order].get(cell) for cell in column], dtype=np.float64))
    if not rivals and (given or len(orders) > 1):
        sheet.notes.append(f"Dates were read in the order {order}.")
    return result


def stated_day(keyword: str, text: str) -> float:
    """Return the day of a date that the user gave as an argument."""
    day = days(text, "ymd") if text[:4].isdigit() else None
    if day is None:
        raise InputError(f"{argument(keyword)} takes a date as YYYY-MM-DD, not {quote(text)}")
    return day


def stated_age(keyword: str, text: str) -> float | None:
    """Return an age or a meter's reading that the user gave, or None if the text is a date."""
    if _ISO.match(text):
        return None
    if not re.fullmatch(r"[0-9]{1,30}(\.[0-9]*)?([eE][-+]?[0-9]{1,2})?", text):
        raise InputError(f"{argument(keyword)} takes an age here, such as 5000, not {quote(text)}")
    return float(text)


def date_of(day: float) -> datetime.date:
    """Return the calendar date of a day from `read_dates`."""
    return (_EPOCH + datetime.timedelta(days=math.floor(day))).date()


def _either_order(orders: Sequence[str]) -> str:
    return by_interface(
        command_line=f"{argument('date_order')} {' or '.join(orders)}",
        python=" or ".join(argument("date_order", order) for order in orders),
    )


def days(cell: Cell, order: str, *, stated: bool = False) -> float | None:
    """Return a cell's date in days from a fixed date, or None if it is no date in this order."""
    date = cell if isinstance(cell, datetime.datetime) else _parsed(as_text(cell), order, stated)
    if date is None or not 1000 <= date.year < 9999:
        return None
    if date.tzinfo:
        date = date.astimezone(datetime.UTC).replace(tzinfo=None)
    return (date - _EPOCH) / datetime.timedelta(days=1)


def _parsed(text: str, order: str, stated: bool) -> datetime.datetime | None:
    """Parse a date. A four-digit year or a month's name overrides `order`."""
    try:
        if re.fullmatch(
            r"(19|20)[0-9]{6}|[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9:.]+(Z|[-+][0-9:]+)?)?", text
        ):
            return datetime.datetime.fromisoformat(text)
    except ValueError:
        pass
    if is_numeric_date(text) and float(text.replace(",", ".")) < 1e5:
        return _EXCEL_EPOCH + datetime.timedelta(days=float(text.replace(",", ".")))
    match = _DATE.fullmatch(" ".join(text[:100].casefold().split()))
    if not match:
        return None
    fields = match.groups()[:3]
    if fields[0].isdigit() and len(fields[0]) == 4:
        order = "ymd"
    elif fields[0].isalpha():
        order = "mdy"
    elif fields[1].isalpha() and not (stated and order == "ymd"):
        order = "dmy"
    parts = dict(zip(order, fields, strict=True))
    hour, minute, second, half = match.groups()[3:]
    try:
        year = int(parts["y"])
        if len(parts["y"]) == 2:
            # The pivot of POSIX strptime.
            year += 2000 if year < 69 else 1900
        month = _MONTH_NUMBERS.get(parts["m"]) or int(parts["m"])
        hours = int(hour or 0)
        if half:
            hours = hours % 12 + (12 if half == "pm" else 0)
        clock = (hours, int(minute or 0), math.floor(float(second or 0)))
        return datetime.datetime(year, month, int(parts["d"]), *clock)
    except ValueError:
        return None
