"""Rewrite tables of lifetimes that have no status column, or no row to a unit, into ones that do.

The layouts are two lists of ages, ranges such as 6-12, marks such as 900+, counts of failures,
rounds of inspection, and the Nevada chart of warranty returns.
"""

import datetime
import math
import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from relopt.arrays import Array
from relopt.errors import InputError, quote
from relopt.records.ambiguity_errors import answer, ask
from relopt.records.cells import as_text, folded, is_absent, suggests_age, time_unit
from relopt.records.columns import CUMULATIVE
from relopt.records.files import Cell, Row
from relopt.records.lifetimes import AT_INSPECTION, inspection_choices
from relopt.records.numbers import read_bounds, read_numbers, rough_numbers
from relopt.records.sheet import ReadOptions, Sheet, column_argument, different_units
from relopt.records.status import STATUS_CODES, Outcome, Outcomes, status_word
from relopt.records.systems import Systems, system_column

_FAILED = re.compile(r"\b(fail(ed|ures?)?|ttf)\b")
_RUNNING = re.compile(
    r"\b(suspen(ded|sions?)|censor(ed|ing)|surviv(ed|ors?)|unfailed|(not|non) fail\w*"
    r"|still \w+|run ?outs?)\b"
)
_NO_LIST = re.compile(r"\b(number|num|no|n|count|qty|quantity|left|interval|mode|code)\b")


def with_lists_joined(sheet: Sheet) -> Sheet:
    """Join a column of failure times and one of survivors' ages into time and status.

    Any other table is returned as it is.
    """
    places = _two_lists(sheet)
    if places is None:
        return sheet
    failures, survivors = (sheet.header[place] for place in places)
    units = {unit for name in (failures, survivors) if (unit := time_unit(name))}
    if len(units) > 1:
        raise different_units([failures, survivors])
    sheet.refuse_faults()
    others = [place for place in range(len(sheet.header)) if place not in places]
    rows: list[Row] = []
    for index, (label, _) in enumerate(sheet.rows):
        rest = [sheet.column(place)[index] for place in others]
        for place, status in zip(places, ("failed", "running"), strict=True):
            if not is_absent(age := sheet.column(place)[index]):
                rows.append((label, [age, status, *rest]))
    reading = f"Column {quote(survivors)} was read as the ages of other units, still running"
    is_full = len(rows) == 2 * len(sheet.rows) and suggests_age(failures)
    if sheet.reading.data is None and (
        is_full or suggests_age(failures) != suggests_age(survivors)
    ):
        raise ask(
            f"what is column {quote(survivors)}?",
            {
                answer(data="lifetimes"): "if it holds the ages of other units, still running",
                column_argument("time", failures): "if each row is one unit",
            },
        )
    sheet.notes.append(f"{reading}.")
    header = [f"{failures} / {survivors}", "status", *(sheet.header[place] for place in others)]
    columns = {**sheet.reading.columns, "time": header[0]}
    return replace(sheet, header=header, rows=rows, reading=replace(sheet.reading, columns=columns))


def _two_lists(sheet: Sheet) -> tuple[int, int] | None:
    """Return the columns of failure times and of survivors' ages, if the table has both."""
    reading = sheet.reading
    if reading.columns.keys() - {"type", "mode", "count"} or reading.failed:
        return None
    names = {place: folded(name) for place, name in enumerate(sheet.header)}
    lists = [place for place, name in names.items() if not _NO_LIST.search(name)]
    running = [p for p in lists if _RUNNING.search(names[p]) and sheet.holds_numbers(p)]
    if len(running) != 1:
        return None
    failed = [p for p in lists if p not in running and _FAILED.search(names[p])]
    failed = [place for place in failed if sheet.holds_numbers(place)]
    if len(failed) != 1:
        return None
    places = failed[0], running[0]
    for place in places:
        present = [cell for cell in sheet.distinct(place)[:9] if not is_absent(cell)]
        if set(map(status_word, present)) <= STATUS_CODES:
            return None
    ages = [rough_numbers(sheet, place) for place in places]
    if any(np.isnan(column).all() for column in ages):
        return None
    are_named_ages = all(suggests_age(sheet.header[place]) for place in places)
    if len(sheet.header) > 2:
        # The other cells describe one unit, so a row can hold only one age.
        is_one_each = (np.isnan(ages[0]) != np.isnan(ages[1])).all()
        return places if are_named_ages and is_one_each else None
    # In a simulation's output, every unit has the time at which watching would have ended.
    is_full = not np.isnan(ages).any()
    if is_full and ("censoring" in names[running[0]] or np.ptp(ages[1]) == 0):
        return None
    # Counts of suspensions are small beside the times, and may be zero.
    are_like_ages = np.nanmin(ages) > 0 and np.nanmax(ages[1]) >= np.nanmedian(ages[0])
    return places if are_named_ages or are_like_ages else None


_MARKED = re.compile(r"([<>]?) ?([0-9][^+*]*?) ?([+*]?)")
_RANGE = re.compile(r"([0-9][0-9.,]*) ?(?:-|–|to) ?([0-9][0-9.,]*)")


def with_ranges_split(sheet: Sheet) -> Sheet:
    """Split times such as 6-12 into an interval's ends. <6 and >30 each lack one."""
    if "time" not in sheet or not (sheet.is_open("lower") and sheet.is_open("upper")):
        return sheet
    place = sheet.positions["time"]
    texts = [cell for cell in sheet.distinct(place) if isinstance(cell, str)]
    ends: dict[Cell, tuple[Cell, Cell]] = {
        text: (parts[1], parts[2]) for text in texts if (parts := _RANGE.fullmatch(text[:100]))
    }
    if not ends:
        return sheet
    for text in texts:
        if (parts := _MARKED.fullmatch(text[:100])) and (parts[1] or parts[3]):
            ends[text] = ("0", parts[2]) if parts[1] == "<" else (parts[2], "")
    rows = []
    for label, cells in _padded(sheet):
        cells[place], upper = ends.get(cells[place], (cells[place], cells[place]))
        rows.append((label, [*cells, upper]))
    positions = sheet.positions | {"lower": place, "upper": len(sheet.header)}
    del positions["time"]
    header = [*sheet.header, sheet.title("time")]
    return replace(sheet, header=header, rows=rows, positions=positions)


def with_marks_read(sheet: Sheet) -> Sheet:
    """Turn marks into a status: 900+, 900* and >900 are running, <900 found failed."""
    if "time" not in sheet or not (sheet.is_open("event") and sheet.is_open("censored")):
        return sheet
    place = sheet.positions["time"]
    marked: dict[Cell, tuple[str, str]] = {}
    for cell in sheet.distinct(place):
        has_mark = isinstance(cell, str) and (cell.endswith(("+", "*")) or cell[:1] in "<>")
        if has_mark and (parts := _MARKED.fullmatch(str(cell)[:100])):
            marked[cell] = parts[2], "left" if parts[1] == "<" else "running"
    if not marked:
        return sheet
    rows = []
    for label, cells in _padded(sheet):
        cells[place], status = marked.get(cells[place], (cells[place], "failed"))
        rows.append((label, [*cells, status]))
    sheet.notes.append("A time with +, * or > is still running; one with < was found failed.")
    positions = sheet.positions | {"event": len(sheet.header)}
    header = [*sheet.header, sheet.title("time")]
    return replace(sheet, header=header, rows=rows, positions=positions)


_SO_FAR = re.compile(rf"\b({CUMULATIVE}|to date|so far)\b")
_DWINDLES = "follows one group of units as it dwindles."


def with_tallies_spread(sheet: Sheet) -> Sheet:
    """Split each row of numbers failed and not failed into two, with a count each."""
    if "number-failed" not in sheet or not ("time" in sheet or "lower" in sheet):
        return sheet
    title = sheet.title("number-failed")
    failed = read_numbers(sheet, "number-failed", blank=0.0)
    if _is_running_total(sheet, failed):
        sheet.notes.append(f"Column {quote(title)} was read as a running total.")
        failed = _increments(sheet, failed)
    status, running = "failed", np.zeros(len(failed))
    if "number-running" in sheet:
        running = read_numbers(sheet, "number-running", blank=0.0)
        if len(running) > 2 and failed[1:].any() and (-np.diff(running) == failed[1:]).all():
            sheet.notes.append(f"Column {quote(sheet.title('number-running'))} {_DWINDLES}")
            running = np.append(np.zeros(len(running) - 1), running[-1])
    elif "number-inspected" in sheet:
        inspected = read_numbers(sheet, "number-inspected")
        running = inspected - failed
        for index in np.flatnonzero(running < 0):
            sheet.fault(index, "number-inspected", "is less than the number failed")
        if one_group := _as_one_group(sheet, inspected, failed):
            failed, running = one_group
        else:
            status = "left"
            sheet.notes.append("Each row was read as other units, inspected once.")
    elif "upper" in sheet and any(endless := list(map(is_absent, sheet.cells("upper")))):
        failed, running = np.where(endless, 0.0, failed), np.where(endless, failed, 0.0)
        sheet.notes.append("The units of an interval with no end are still running.")
    else:
        _refuse_totals(sheet, failed)
        sheet.notes.append(f"Column {quote(title)} counts failures, and no unit is still running.")
    sheet.refuse_faults()
    if status == "failed" and "time" in sheet and sheet.reading.data is None:
        sheet = _with_inspections_settled(sheet, running)
    if "lower" in sheet:
        status = "interval"
    rows: list[Row] = []
    for (label, cells), dead, alive in zip(_padded(sheet), failed, running, strict=True):
        if dead:
            rows.append((label, [*cells, status, float(dead)]))
        if alive or not dead:
            rows.append((label, [*cells, "running", float(alive)]))
    width = len(sheet.header)
    positions = sheet.positions | {"event": width, "count": width + 1}
    positions.pop("censored", None)
    return replace(sheet, header=[*sheet.header, title, title], rows=rows, positions=positions)


def _is_running_total(sheet: Sheet, failed: Array) -> bool:
    """Return True if the numbers failed add up. `_as_one_group` judges those of a fixed sample."""
    title = folded(sheet.title("number-failed"))
    is_rising_total = "total" in title and len(failed) > 3 and bool((np.diff(failed) >= 0).all())
    if "number-inspected" in sheet and "lower" not in sheet:
        steps = np.diff(rough_numbers(sheet, sheet.positions["number-inspected"]))
        if not steps.any():
            return False
        is_rising_total &= bool((steps <= 0).all())  # Else each row is a batch, with its own total.
    return is_rising_total or bool(_SO_FAR.search(title))


def _increments(sheet: Sheet, totals: Array) -> Array:
    """Return each row's own failures, from their running total."""
    order = np.argsort(
        rough_numbers(sheet, sheet.positions["time" if "time" in sheet else "lower"])
    )
    failed = np.empty_like(totals)
    failed[order] = np.diff(totals[order], prepend=0)
    for index in np.flatnonzero(failed < 0):
        sheet.fault(index, "number-failed", "is less than the running total before it")
    return failed


def _refuse_totals(sheet: Sheet, failed: Array) -> None:
    """Refuse a table of each machine's total hours and number of failures, and give its MTBF."""
    if "time" not in sheet or sheet.reading.data or "system" in sheet:
        return
    hours, place = read_numbers(sheet, "time"), system_column(sheet)
    names = [p for p in sheet.unused() if p == place or not sheet.holds_numbers(p)]
    is_named = any(len(sheet.distinct(p)) == len(sheet.rows) > 1 for p in names)
    if is_named and failed.sum() > 0:
        sheet.refuse_faults()
        mtbf = f"{float(f'{hours.sum() / failed.sum():.4g}'):,.10g}"
        unit = time_unit(sheet.title("time"))
        raise InputError(
            f"column {quote(sheet.title('number-failed'))} says how often each unit failed, but "
            f"not when, so only an MTBF can be had: {mtbf}{f' {unit}' if unit else ''}. To tell "
            "whether failures come faster with age, give the age at each failure"
        )


def _with_inspections_settled(sheet: Sheet, running: Array) -> Sheet:
    """Settle whether counted failures came at their times or were found then, or ask."""
    place = system_column(sheet)
    if place is not None and Systems.of(sheet, place).recur:
        return sheet  # The counts of a log.
    # With survivors in every row, each row may be other units.
    if AT_INSPECTION.search(folded(sheet.title("time"))) and not running.all():
        return replace(sheet, reading=replace(sheet.reading, data="intervals"))
    choices = inspection_choices()
    if not running.all():
        del choices[answer(data="intervals", column={"lower": "none"})]
    title = quote(sheet.title("number-failed"))
    raise ask(f"when did the failures that column {title} counts happen?", choices)


def _as_one_group(sheet: Sheet, inspected: Array, failed: Array) -> tuple[Array, Array] | None:
    """Return each row's new failures and withdrawals, or None if each row is other units.

    In a life table, the number inspected never exceeds the survivors of the row before.
    """
    title, later = sheet.title("number-inspected"), np.append(inspected[1:], 0)
    withdrawn = inspected - failed - later
    if "lower" in sheet:
        return failed, withdrawn
    if "lower" in sheet.reading.columns:
        return None
    if (withdrawn >= 0).all():
        is_sure = "risk" in title.casefold() or not withdrawn[:-1].any()
        note = f"Column {quote(title)} {_DWINDLES}"
    elif np.ptp(inspected) == 0 and (np.diff(failed) >= 0).all():
        failed, withdrawn = np.diff(failed, prepend=0), np.where(later, 0, inspected - failed)
        is_sure = bool(_SO_FAR.search(folded(sheet.title("number-failed"))))
        note = "The same units were inspected again, and their failures add up."
    else:
        return None
    if not is_sure and not (np.diff(rough_numbers(sheet, sheet.positions["time"])) > 0).all():
        return None
    if not is_sure and sheet.reading.data != "intervals":
        choices = inspection_choices()
        del choices[answer(data="lifetimes")]
        raise ask(f"does column {quote(title)} count the same units again in each row?", choices)
    sheet.notes.append(note)
    return failed, withdrawn


def with_rounds_joined(sheet: Sheet, outcomes: Outcomes) -> tuple[Sheet, Outcomes]:
    """Turn a row for each inspection of each unit into one for each unit, with an interval."""
    age, units = read_numbers(sheet, "time"), Systems.of(sheet, sheet.positions["system"])
    sheet.refuse_faults()
    failed = outcomes != Outcome.RUNNING
    last_good = np.maximum(units.greatest(np.where(failed, np.nan, age)), 0)
    found = units.least(np.where(failed, age, np.nan))
    padded, width = _padded(sheet), len(sheet.header)
    rows: list[Row] = []
    for index, lower, upper in zip(
        np.unique(units.index, return_index=True)[1], last_good, found, strict=True
    ):
        label, cells = padded[index]
        cells[sheet.positions["time"]] = float(upper) if np.isfinite(upper) else ""
        rows.append((label, [*cells, float(lower)]))
    sheet.notes.append(f"The rows are inspections of {len(rows):,} units, each read as one life.")
    positions = sheet.positions | {"upper": sheet.positions["time"], "lower": width}
    del positions["time"]
    header = [*sheet.header, sheet.title("time")]
    joined = replace(sheet, header=header, rows=rows, positions=positions)
    return joined, np.where(np.isfinite(found), Outcome.INTERVAL, Outcome.RUNNING)


_MONTH_FORMATS = (
    "%b %Y",
    "%B %Y",
    "%b %y",
    "%B %y",
    "%Y %m",
    "%m %Y",
    "%Y %b",
    "%Y %m %d %H %M %S",
    "%Y %m %d",
)
_PERIOD_NUMBER = re.compile(r"(?:[^\W\d]+ ?)?([0-9]{1,3})")
_SHIPPED = re.compile(r"\b(ship\w*|sold|sales|deliver\w*|produc\w+|built|quantity|qty|units)\b")
# Fewer periods than this do not make a triangle.
_FEWEST_PERIODS = 3
CHART_KINDS = ("period-returns", "cumulative-returns")
# Stricter than CUMULATIVE, since a title may hold a name such as Cummins.
_CUMULATIVE_RETURNS = re.compile(
    r"(?<!no[nt][- ])\b([ck]umm?ul[a-z]*|[ck]um|accumulated|running totals?)\b"
    r"(?! (ship|sales|sold|produc))\.?( returns)?",
    re.IGNORECASE,
)
# Fewer steps from one period to the next, as in three periods, often all rise by chance.
_FEWEST_STEPS = 6
# Poisson counts have a variance of once their mean. More than this is no ordinary noise.
_MOST_DISPERSION = 2


def with_returns_spread(sheet: Sheet) -> Sheet:
    """Turn a Nevada chart into intervals with counts. Any other table is returned as it is.

    Its rows are shipments, with their period and quantity. Its other columns count the returns in
    each later period, or at each age. A return in the k-th period has an age from k - 1 to k.
    """
    if (
        sheet.reading.data not in (None, "intervals", "lifetimes", *CHART_KINDS)
        or len(sheet.header) < 2 + _FEWEST_PERIODS
    ):
        return sheet
    chart = sheet
    if sheet.header[0] == "column 1":  # Dates for headers were taken for data.
        chart = replace(sheet.without({0}), header=[as_text(c) for c in _padded(sheet)[0][1]])
    sizes = [p for p in (0, 1) if chart.holds_numbers(p)]
    periods = [p for p in range(2, len(chart.header)) if folded(chart.header[p]) != "total"]
    if not sizes or len(periods) < _FEWEST_PERIODS or len(chart.rows) < 2:
        return sheet
    size = next((p for p in sizes[::-1] if _SHIPPED.search(folded(chart.header[p]))), sizes[-1])
    found = _ages_of_returns(chart, 1 - size, periods)
    if found is None:
        return sheet
    ages, unit = found
    chart.positions.update({"count": size} | {f"returns {p}": p for p in periods})
    shipped = read_numbers(chart, "count")
    returns = np.column_stack([read_bounds(chart, f"returns {p}") for p in periods])
    if (returns[ages == 0] > 0).any():
        ages += 1
        sheet.notes.append("The period of shipment has returns, so it counts as the first.")
    chart.refuse_faults()
    starts = ages - 1
    if _is_cumulative(chart, returns, ages, shipped):
        returns = _new_returns(returns)
        starts[:, 0] = 0  # The first total holds every return since shipment.
        sheet.notes.append("The returns were read as cumulative.")
    rows: list[Row] = []
    for index, (label, _) in enumerate(chart.rows):
        counts, age = np.nan_to_num(returns[index]), ages[index]
        if counts[age < 1].any() or counts.sum() > shipped[index]:
            chart.fault(
                index, "count", "has returns before its shipment, or more than were shipped"
            )
        intervals = np.column_stack([starts[index], age, counts])[counts != 0]
        rows += [(label, cells) for cells in intervals.tolist()]
        if age.max() >= 1:
            rows.append((label, [float(age.max()), "", float(shipped[index] - counts.sum())]))
    chart.refuse_faults()
    sheet.notes.append("It is a Nevada chart: a return in the k-th period has an age within it.")
    header = [f"From{unit}", f"To{unit}", "Count"]
    return replace(sheet, header=header, rows=rows, positions={}, faults={}, reading=ReadOptions())


def _is_cumulative(chart: Sheet, returns: Array, ages: Array, shipped: Array) -> bool:
    """Return True if a chart's cells are running totals, by the user's word or its own, or ask."""
    if chart.reading.data == "period-returns":
        return False
    per_period: dict[str, str] = {
        answer(data="period-returns"): "if each cell counts one period's returns"
    }
    words = [chart.caption, *(name for name in chart.header if name != chart.title("count"))]
    if chart.reading.data == "cumulative-returns" or any(map(_CUMULATIVE_RETURNS.search, words)):
        falls = (returns < np.fmax.accumulate(returns, axis=1)).any(axis=1)
        if falls.any():
            row = chart.rows[falls.argmax()][0]
            raise ask(f"the returns are said to be cumulative, but fall in row {row!r}", per_period)
        return True
    counts = np.nan_to_num(returns)
    seen = (ages >= 1) & ~np.isnan(returns).all(axis=0) & (shipped > 0)[:, None]
    steps = seen[:, :-1] & seen[:, 1:]
    never_falls = (np.diff(counts)[steps] >= 0).all() and (counts >= 0).all()
    if not never_falls or np.count_nonzero(counts[:, 1:][steps]) < _FEWEST_STEPS:
        return False
    # A rising hazard also gives rising rows, but their noise is not carried from cell to cell.
    cells = ages[seen], np.broadcast_to(shipped[:, None], seen.shape)[seen]
    as_given, dispersion = _poisson_fit(counts[seen], *cells)
    as_totals, _ = _poisson_fit(_new_returns(returns)[seen], *cells)
    if as_given > as_totals and dispersion < _MOST_DISPERSION:
        return False
    raise ask(
        "no row of this Nevada chart ever falls, so are its returns cumulative?",
        {answer(data="cumulative-returns"): "if each cell is the total so far", **per_period},
    )


def _new_returns(totals: Array) -> Array:
    """Return each period's own returns, from running totals. A blank adds none."""
    return np.diff(np.maximum.accumulate(np.nan_to_num(totals), axis=1), prepend=0)


def _poisson_fit(counts: Array, ages: Array, shipped: Array) -> tuple[float, float]:
    """Return the log-likelihood and Pearson dispersion of counts with one rate for each age."""
    distinct, age = np.unique(ages, return_inverse=True)
    mean = shipped * (np.bincount(age, counts) / np.bincount(age, shipped))[age]
    mean[mean == 0] = 1e-9  # An age with no returns adds nothing to either sum.
    likelihood = (counts * np.log(mean) - mean).sum() - sum(math.lgamma(n + 1) for n in counts)
    dispersion = ((counts - mean) ** 2 / mean).sum() / max(1, len(counts) - len(distinct))
    return float(likelihood), float(dispersion)


def _ages_of_returns(chart: Sheet, label: int, periods: list[int]) -> tuple[Array, str] | None:
    """Return each cell's periods since shipment and their unit, or None for no Nevada chart."""
    headers = [_CUMULATIVE_RETURNS.sub("", chart.header[place]).strip() for place in periods]
    labels = [as_text(cell) for cell in chart.column(label)]
    if len(set(labels)) < len(labels):
        return None
    months = [_month(text) for text in (*headers, *labels)] if _month(headers[0]) else [None]
    across, down = np.split(np.array(months, dtype=float), [len(headers)])
    if down.size and (np.diff(across) == 1).all() and np.isfinite(down).all():
        return across - down[:, None], " (months)"
    # In any language: the later shipments' labels are the first headers.
    steps = np.arange(len(headers), dtype=float)
    if headers[0] in labels[:2]:
        first = labels.index(headers[0])
        if labels[first:] == headers[: len(labels) - first]:
            return steps + first - np.arange(len(labels))[:, None], ""
    numbers = [_PERIOD_NUMBER.fullmatch(folded(header)) for header in headers]
    if [int(n[1]) if n else 0 for n in numbers] == list(range(1, len(headers) + 1)):
        # The columns are ages, and a later shipment has yet to reach the last.
        seen = np.array([[cell != "" for cell in chart.column(p)] for p in periods]).T
        reached = (seen * (steps + 1)).max(axis=1, keepdims=True)
        if _SHIPPED.search(folded(chart.header[1 - label])) and np.ptp(reached) > 0:
            unit = time_unit(headers[0])
            return np.where(steps < reached, steps + 1, -2.0), f" ({unit})" if unit else ""
    return None


def _month(text: str) -> int | None:
    """Return the months since the year 0 of a label such as "Feb 2024" or "2024-02"."""
    for layout in _MONTH_FORMATS:
        with suppress(ValueError):
            date = datetime.datetime.strptime(folded(text), layout)
            return 12 * date.year + date.month
    return None


def _padded(sheet: Sheet) -> list[Row]:
    width = len(sheet.header)
    blanks: list[Cell] = [""] * width
    return [(label, (cells + blanks)[:width]) for label, cells in sheet.rows]
