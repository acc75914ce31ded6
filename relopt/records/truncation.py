"""The columns that tell of truncation: units that the table lacks because of when they failed."""

import re

from relopt.errors import quote
from relopt.records import status_words
from relopt.records.ambiguity_errors import ask
from relopt.records.cells import folded, is_absent, spelled_out
from relopt.records.numbers import rough_numbers
from relopt.records.sheet import Sheet, only_column
from relopt.records.source import column_argument
from relopt.records.units import speaks_of_age


def find_truncation(sheet: Sheet) -> None:
    """Left truncation is late entry. Right truncation needs another likelihood, so is refused."""
    if sheet.reading.columns.get("entry", "").casefold() == "none":
        return
    ages = []
    for place, name in sheet.unused().items():
        words = spelled_out(name)
        in_pair = words in ("tl", "tr") and bool({"x", "xl"} & set(map(folded, sheet.header)))
        if "trunc" not in words and not in_pair:
            continue
        values = {
            status_words.status_word(c) for c in sheet.distinct(place)[:99] if not is_absent(c)
        }
        sides = values if not sheet.holds_numbers(place) else set()
        is_right = re.search(r"\b(right|upper|tr)\b", words) and values - status_words.NO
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
        entry = re.compile(r"\b(entry|entered|entering|start of (study|observation))\b")
        unread = sheet.unused_numbers().items()
        ages = [p for p, name in unread if entry.search(folded(name)) and speaks_of_age(name)]
    if ages and sheet.is_open("entry") and not ("time" in sheet and _passes_time(sheet, ages[0])):
        sheet.positions["entry"] = only_column(sheet, "entry", ages)


def _passes_time(sheet: Sheet, place: int) -> bool:
    """An age at entry that is mostly past the time is on another clock."""
    later = rough_numbers(sheet, place) > rough_numbers(sheet, sheet.positions["time"])
    return "trunc" not in folded(sheet.header[place]) and bool(later.any())
