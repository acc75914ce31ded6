"""Decide when watching of each system in a log began and ended."""

import math
from typing import NamedTuple

import numpy as np

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import InputError, quote
from relopt.records.ambiguity_errors import answer, ask
from relopt.records.cells import as_text, folded
from relopt.records.columns import METER
from relopt.records.dates import date_of, stated_age, stated_day
from relopt.records.log import Log, Mask, Work
from relopt.records.sheet import column_argument, columns_argument
from relopt.records.systems import Systems
from relopt.records.unread_columns import possible_ends

# A silence this many times the longest gap between rows looks like time that was not watched.
_LONG_SILENCE = 3
# Ages are from new unless the silence is longer still: a power law of shape 5 gives about 3.
_LONG_SILENCE_OF_AGES = 6
# One system's silence must also be this many of its mean gaps, which wear-out seldom gives.
_GAPS_OF_SILENCE = 30


class Watch(NamedTuple):
    """For each system, on the clock of `Log.when`."""

    origin: Array
    """When it was new, or NaN if that is not known."""
    start: Array
    end: Array
    end_stated: Mask
    """False where the watch simply ends with the last failure."""


def watch(log: Log, *, renews: bool) -> Watch:
    """Return each system's period of observation, from its rows or the user's word, or ask.

    The first and last failures will not do unasked, since the time without failures counts too.
    """
    systems = log.system
    when = np.where(log.work == Work.NOTHING, np.nan, log.when)
    starts = log.work == Work.START
    if not log.has_parts:
        log.refuse(starts & (systems.tally(starts) > 1)[systems.index], "the system starts twice")
    begun = systems.least(np.where(starts, when, np.nan))
    is_open = (systems.tally(log.work == Work.END) == 0) & (
        systems.tally(log.work > Work.NOTHING) > 0
    )
    until = np.where(is_open, systems.greatest(log.until), -math.inf)
    is_open &= np.isinf(until)
    if log.is_dated:
        origin = np.fmin(systems.least(log.installed), begun)
        origin[np.isinf(origin)] = np.nan
        _ask_for_dates(log, when, origin, is_open, renews)
    else:
        origin, begun = np.zeros(len(begun)), np.fmin(systems.least(log.entry), begun)
        _ask_for_ages(log, when, is_open, has_start=bool(np.isfinite(begun).any()))
    start = _start(log, begun, systems.least(when))
    if "start" in log.sheet.reading.renewed:
        origin = np.where(np.isfinite(start), start, origin)
    elif not renews and np.isnan(origin).any():
        since = log.sheet.reading.since
        day = "each system's first row" if since == "first" else since
        log.sheet.notes.append(f"Ages are days from {day}, as if all were new then.")
        origin = np.where(np.isnan(origin), start, origin)
    start = np.fmax(start, origin)
    end, end_stated = _end(log, when, is_open)
    return Watch(origin, start, np.maximum(np.maximum(end, until), start), end_stated)


def _start(log: Log, begun: Array, first: Array) -> Array:
    """Return when each watch began, by its start row and by `since`; -inf if neither says."""
    start = np.where(np.isfinite(begun), begun, -math.inf)
    if log.sheet.reading.since == "first":
        return np.where(np.isinf(start) & np.isfinite(first), first, start)
    since = _stated(log, "since", "first")
    return start if since is None else np.maximum(start, since)


def _end(log: Log, when: Array, is_open: Mask) -> tuple[Array, Mask]:
    """Return when each watch ended, and whether that is more than its last failure."""
    last, as_of = log.system.greatest(when), _stated(log, "as_of", "last")
    if as_of is None:
        last_failure = log.system.greatest(np.where(log.work == Work.FAILURE, when, np.nan))
        return last, ~is_open | (last_failure < last)
    if as_of <= (_stated(log, "since", "first") or -math.inf):
        raise InputError(f"{argument('as_of')} must be after {argument('since')}")
    # Work at any hour of the last day is within it.
    late = when >= as_of + 1 if log.is_dated else when > as_of
    log.refuse(late, f"is after the {argument('as_of')} {'date' if log.is_dated else 'age'}")
    return np.where(is_open, np.fmax(last, as_of), last), np.ones(len(last), bool)


def _stated(log: Log, keyword: str, each_own: str) -> float | None:
    """Return the day or age that the user gave, unless it is each system's own."""
    text = getattr(log.sheet.reading, keyword)
    if text in (None, each_own):
        return None
    return stated_day(keyword, text) if log.is_dated else stated_age(keyword, text)


def _longest_gap(systems: Systems, when: Array) -> float:
    """Return the longest wait within a system, or inf if there are too few to judge by."""
    earlier, later = systems.successions(when)
    gaps = when[later] - when[earlier]
    return float(np.nanmax(gaps)) if (gaps > 0).sum() > _LONG_SILENCE else math.inf


def _ask_for_ages(log: Log, when: Array, is_open: Mask, *, has_start: bool) -> None:
    """Ask when a log of ages began if it is long silent at first, and ended if no row says."""
    reading, first = log.sheet.reading, log.system.least(when)
    first = first[np.isfinite(first) & (log.system.tally(log.is_work) > 0)]
    # Any one meter may have run long before the log. Ages that all begin late are as suspect.
    is_meter = METER.search(folded(log.sheet.title("time")))
    silence = first.max(initial=0) if is_meter else first.min(initial=math.inf)
    has_start |= reading.since == "first" or _stated(log, "since", "first") is not None
    factor = _LONG_SILENCE if is_meter else _LONG_SILENCE_OF_AGES
    if first.size and not has_start and silence > factor * _longest_gap(log.system, when):
        step = 10 ** math.floor(math.log10(first.min() or 1))
        example = as_text(float(max(0, math.ceil(first.min() / step) - 1) * step))
        raise ask(
            f"the log is silent until an age of {silence:,.10g}, so when did watching begin?",
            {
                answer(since="first"): "to watch each system from its first row",
                answer(since=example): "with the true age in place of this",
                answer(since="0"): "if the systems were watched from new, and did not fail",
            },
        )
    # One system's log often ends at a failure. So does that of a system among others with ends.
    ends_unfailed = log.system.greatest(np.where(log.work == Work.FAILURE, np.nan, when))
    is_closed = ends_unfailed >= log.system.greatest(when)
    has_end = reading.as_of == "last" or _stated(log, "as_of", "last") is not None
    if is_open.all() and not is_closed.all() and len(is_open) > 1 and not has_end:
        ends = possible_ends(log.sheet, log.system) if len(log.sheets) == 1 else []
        by_column = {
            column_argument("observed-until", log.sheet.header[place]): "if it ended at that age"
            for place in ends
        }
        raise ask(
            "this is a log, and no row says when watching ended",
            {
                **by_column,
                answer(as_of=as_text(float(np.nanmax(when)))): "with the true age in place of this",
                answer(as_of="last"): "if each system was watched only until its last row",
            },
        )


def _ask_for_dates(log: Log, when: Array, origin: Array, is_open: Mask, renews: bool) -> None:
    """Ask for the days on which a dated log began and ended, where it needs them."""
    reading, systems = log.sheet.reading, log.system
    earliest, latest = float(np.nanmin(when)), float(np.nanmax(when))
    needs_origin = np.isnan(origin).any() and (not renews or "start" in reading.renewed)
    wanted = {}
    if reading.since is None and needs_origin:
        wanted["since"] = _month_before(earliest)
    if reading.as_of is None and is_open.any():
        wanted["as_of"] = str(date_of(latest))
    if wanted:
        ends = " and ".join({"since": "began", "as_of": "ended"}[keyword] for keyword in wanted)
        raise ask(
            f"this is a log by dates, from {date_of(earliest)} to {date_of(latest)}, and does not "
            f"show when observation {ends}",
            {answer(**wanted): "with the true dates in place of these"},
        )
    if reading.since is None:
        # Failures may have been recorded only since long after the systems, or the other files.
        failures = np.where(log.work == Work.FAILURE, when, np.nan)
        oldest = np.nanmin([*origin, earliest if len(log.sheets) > 1 else math.inf])
        whole = Systems([""], np.zeros(len(when), np.intp)) if len(log.sheets) > 1 else systems
        onset = float(np.nanmin([*failures, math.inf]))
        if math.inf > onset - oldest > _LONG_SILENCE * _longest_gap(whole, failures):
            raise ask(
                f"no failure is listed from {date_of(oldest)} to {date_of(onset)}, so when did "
                "their records begin?",
                {
                    answer(since=_month_before(onset)): "with the true date in place of this",
                    answer(since=str(date_of(oldest))): "if nothing failed until then",
                },
            )
    _ask_for_own_years(log, when, np.isnan(origin) & needs_origin, is_open)


def _ask_for_own_years(log: Log, when: Array, no_origin: Mask, is_open: Mask) -> None:
    """Ask if a system's rows begin much later than the others', or stop much sooner."""
    reading, systems = log.sheet.reading, log.system
    first, last = systems.least(when), systems.greatest(when)
    earlier, later = systems.successions(when)
    longest = np.zeros(len(first))
    np.fmax.at(longest, systems.index[later], when[later] - when[earlier])
    gaps = systems.tally(np.isfinite(when)) - 1
    with np.errstate(invalid="ignore", divide="ignore"):
        usual = np.maximum(_LONG_SILENCE * longest, _GAPS_OF_SILENCE * (last - first) / gaps)
    usual[(gaps < _GAPS_OF_SILENCE) | np.isinf(first)] = math.inf
    late = no_origin & (first - first.min() > usual) & (reading.since != "first")
    late &= "installed" not in reading.columns and "start" not in reading.renewed
    early = is_open & (last.max() - last > usual) & (reading.as_of != "last")
    early &= "removed" not in reading.columns
    if late.any() or early.any():
        place = int((late | early).argmax())
        own = ({"since": "first"} if late.any() else {}) | (
            {"as_of": "last"} if early.any() else {}
        )
        raise ask(
            f"system {quote(systems.names[place])} has rows only from {date_of(first[place])} to "
            f"{date_of(last[place])}",
            {
                answer(**own): "if each system has its own years of service",
                columns_argument(installed="none", removed="none"): "if all ran throughout",
            },
        )


def _month_before(day: float) -> str:
    return str(date_of(day - 1).replace(day=1))
