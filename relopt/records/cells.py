"""Classify cells and headers by their text: numbers, dates, missing values and units of time."""

import datetime
import re
import unicodedata
from functools import lru_cache

from relopt.records.files import Cell

BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_NUMBER = re.compile(
    r"[-+−<>]?[.,]?[0-9]+(?:[.,'’][0-9]*|[ \u00a0\u202f\u2009][0-9]{3}\b)*(?:[eE][-+]?[0-9]+)?\+?"
)
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    r"(?:[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{1,4}"
    rf"|[0-9]{{1,4}}[a-z]{{0,2}}[-/. ]+{_MONTH}[-/., ]+[0-9]{{1,4}}"
    rf"|{_MONTH}[-/. ]+[0-9]{{1,2}}[a-z]{{0,2}}[-/., ]+[0-9]{{2,4}})"
    r"(?:[t, ]+[0-9]{1,2}:[-+0-9:.]+ ?(?:[ap]m|z)?)?",
    re.IGNORECASE,
)
_NOTHING = frozenset(
    ["", "-", "--", "–", "—", "*", ".", "na", "n/a", "#n/a", "nan", "null", "none"]
)
_INFINITE = frozenset(["inf", "infinity", "∞"])


def phrases(text: str) -> frozenset[str]:
    """Return the set of phrases in a comma-separated list."""
    return frozenset(phrase.strip() for phrase in text.split(","))


def as_text(cell: Cell) -> str:
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def name_key(name: str) -> str:
    """Return what a name's spellings share, whatever their case, spacing, width or full stop."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".")


@lru_cache(maxsize=1024)
def folded(text: str) -> str:
    """Return lower-case words, without accents, punctuation or anything in brackets."""
    return spelled_out(BRACKETS.sub(" ", text[:200]))


@lru_cache(maxsize=1024)
def spelled_out(text: str) -> str:
    """Return the words as `folded` does, but keep those in brackets."""
    # Split camelCase. No header is longer than 200 characters, but a remark may be.
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text[:200])
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters).casefold()))


def is_date(cell: Cell) -> bool:
    if isinstance(cell, str):
        return bool(_DATE.fullmatch(cell[:100]))
    return isinstance(cell, datetime.datetime)


def is_numeric_date(cell: Cell) -> bool:
    """Return True for a number that may be a date: YYYYMMDD, or Excel's for 1954 to 2091."""
    return bool(re.fullmatch(r"[2-6][0-9]{4}([.,][0-9]+)?|(19|20)[0-9]{6}", as_text(cell)))


def is_number(cell: Cell) -> bool:
    if isinstance(cell, str):
        return bool(_NUMBER.fullmatch(cell[:100])) and not is_date(cell)
    return isinstance(cell, float)


def is_absent(cell: Cell) -> bool:
    """Return True if the cell says that there is no value or no bound, as NA and inf do."""
    text = as_text(cell).casefold()
    return text in _NOTHING or text.lstrip("+-") in _INFINITE


# Unit -> its abbreviations, and its names in some other languages.
_SHORT_FORMS = {
    "hours": "h hr hrs fh std stunden betriebsstunden heures horas ore uren",
    "days": "tage jours dias giorni dagen",
    "weeks": "wk wks",
    "months": "mos mths monate mois meses",
    "years": "yr yrs jahre annees anos",
    "minutes": "min mins",
    "seconds": "sec secs",
    "km": "kms",
    "miles": "mi mileage",
    "cycles": "cyc zyklen",
    "revolutions": "rev revs",
}
_OTHER_UNITS = """kilometers kilometres rounds landings starts flights sorties missions operations
    actuations demands shots strokes firings switchings trips uses copies pages reversals
    rotations takeoffs impacts shocks milliseconds"""
# In the singular, these are as often something else: a start date, a flight number.
_UNIT_OF = {unit: unit for unit in _OTHER_UNITS.split()} | {
    word: unit
    for unit, words in _SHORT_FORMS.items()
    for word in (unit, unit.removesuffix("s"), *words.split())
}
_MULTIPLES = {
    "tens": "tens|x ?10",
    "hundreds": "hundreds?|x? ?100s?",
    "thousands": "thousands?|k|kilo|x? ?1 ?000s?|000s?|x? ?(10 |1e)3",
    "millions": "millions?|mega|mio|x? ?(10 |1e)6|x? ?1 ?000 ?000",
    "billions": "billions?|x? ?(10 |1e)9",
}
_PREFIXED = re.compile(r"(kilo|mega|k|m)(cycles?|hours?|miles?|revs?|revolutions|hrs?|h)")
_TIME_WORDS = phrases(
    """time, times, age, ages, life, lives, lifetime, lifetimes, lifespan, duration, ttf, tbf, tte,
    tsn, csn, futime, survtime, stime, odometer, distance, usage, uptime, runtime, interarrival,
    laufzeit, lebensdauer, kilometerstand, kilometrage, kilometraje, hourmeter, smu, smr"""
)
# Words that rule out an age even beside a unit of time, as in "Downtime (h)".
_NO_AGE = re.compile(
    r"\b(temp\w*|deg\w*|stress|volt\w*|load|pressure|speed|rate|per|rpm|humidity|cost|price|date"
    r"|down ?time|down|outage|labou?r|man|wrench|lead|ttr|mttr|mtbf|mttf|to repair|delay|response"
    r"|repair (time|hours|hrs|duration|days)|cycle time|model|built|manufactur\w*|warranty"
    r"|(act|actual|est|estimated|work|crew|job|stoppage) (time|hours|hrs|duration)"
    r"|rated|design|expected|id|length|width|depth|thickness|size|log|ln|log10)\b"
)


def time_unit(header: str) -> str | None:
    """Return a header's unit of time, lower-case and plural, or None if it has none.

    A multiple is part of the unit: "kCycles" gives "thousands of cycles".
    """
    text = spelled_out(header)
    words = text.split()
    for word in words:
        if prefixed := _PREFIXED.fullmatch(word):
            multiple = "thousands" if prefixed[1].startswith("k") else "millions"
            return f"{multiple} of {_UNIT_OF[prefixed[2]]}"
    units = [_UNIT_OF[word] for word in words if word in _UNIT_OF]
    if not units:
        # A lone s or d is a unit only after a word for time, as in "time_s".
        letter = re.search(r"[(\[_]([sd])[)\]]?$", header) if _TIME_WORDS & set(words) else None
        return {"s": "seconds", "d": "days"}[letter[1]] if letter else None
    # "min" may be the least of something that another word measures.
    unit = next((unit for unit in units if unit != "minutes"), units[0])
    if re.search(r"\bm (cycles|rev)", text):
        return f"millions of {unit}"
    multiples = [name for name, how in _MULTIPLES.items() if re.search(rf"\b({how})\b", text)]
    if power := re.search(r"\b(?:x ?)?(?:10 |1e)([24578])\b", text):
        return f"1e{power[1]} {unit}"
    # "x 1 000 000" and "x 10^3" each match a smaller multiple too.
    if "millions" in multiples and "000" in words:
        multiples = ["millions"]
    if re.search(r"\b(x ?)?10 [369]\b", text):
        multiples = multiples[-1:]
    return " of ".join([*multiples, unit])


def spelled_alike(unit: str) -> str:
    """Return a unit from `time_unit` with one spelling of kilometres, for comparisons."""
    return re.sub("kilomet(er|re)s", "km", unit)


def suggests_age(header: str) -> bool:
    """Return True if numbers under this header could be the units' ages."""
    if _NO_AGE.search(spelled_out(header)):
        return False
    words = re.sub(r"[0-9]", " ", folded(header)).split()
    return bool(_TIME_WORDS.intersection(words) or time_unit(header))
