"""Decide what a log's work did: whether it renewed a part, and whether it was planned."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from relopt.errors import quote
from relopt.records import status
from relopt.records.ambiguity_errors import answer, ask
from relopt.records.cells import as_text, folded
from relopt.records.columns import INSTALLED, METER
from relopt.records.log import Log, Work, action_columns, action_words, lists_failures
from relopt.records.sheet import Sheet, column_argument
from relopt.records.status import status_word
from relopt.records.systems import Systems, may_name_things

_ENTERS_SERVICE = re.compile(
    rf"{INSTALLED.pattern}|^(acquired|bought|purchased|first reading)|started$"
)
_LEAVES_SERVICE = re.compile(r"^(sold|scrapped|decommission|disposed|written off)")


def renews_parts(log: Log) -> bool:
    """Return True if each job fitted a new part, and False if the systems were repaired."""
    reading, jobs = log.sheet.reading, log.is_work & ~log.overhauls
    if reading.data:
        return reading.data != "repair-log"
    if set(reading.renewed) - {"start"} or not jobs.any():
        return False
    renewal = log.says_renewal & ~log.says_repair
    has_ends = (log.work == Work.END).any()
    if renewal[jobs].all():
        # With no part named, as in an engine's "Replacement" and "End", one of many was changed.
        is_meter = not log.is_dated and bool(METER.search(folded(log.sheet.title("time"))))
        return log.has_parts or not has_ends or is_meter or _names_what_was_renewed(log.sheet)
    actions = {
        as_text(cell)
        for sheet in log.sheets
        for place in action_columns(sheet)
        for cell in sheet.distinct(place)
        if status.RENEWAL.search(status_word(cell))
    }
    failures = jobs & (log.work != Work.PLANNED)
    is_one_word = has_ends and not renewal.any()
    if not actions and (log.says_repair[failures].all() or not log.has_parts or is_one_word):
        return False
    choices: dict[str, str] = {answer(data="replacements"): "if each job fitted a new one"}
    if actions:
        choices[answer(renewed=sorted(actions))] = "if only these jobs did"
    choices[answer(data="repair-log")] = "if it was as old after a job as before"
    raise ask("did the work renew the part, or only repair it?", choices)


def check_for_unread_parts(log: Log) -> None:
    """Ask if a column may name the parts, since one part's change does not end another's life."""
    if log.has_parts or len(log.sheets) > 1 or not log.sheet.is_open("part"):
        return
    sheet = log.sheet
    for place, name in sheet.unused().items():
        if not may_name_things(name) or sheet.holds_numbers(place) or sheet.holds_dates(place):
            continue
        words = map(status_word, sheet.distinct(place))
        if any(
            status.said_outcome(word) is not None or status.RENEWAL.search(word) for word in words
        ):
            continue  # It describes the work.
        names = Systems.of(sheet, place)
        if 2 * len(names.names) <= len(sheet.rows) and log.system.value_of(names) is None:
            raise ask(
                f"what is column {quote(name)}?",
                {
                    column_argument("part", name): "if it names the part that was changed",
                    column_argument("part", "none"): "if each asset has one such part",
                },
            )


def _names_what_was_renewed(sheet: Sheet) -> bool:
    return any(" " in word and status.RENEWAL.search(word) for word in action_words(sheet))


def planned_or_failed(log: Log) -> Log:
    """Settle the work that has no type, and the rows that end a log of ages.

    Beside a file that lists the failures, other work was planned. Otherwise, with no reason given,
    it was a failure. Rows of one system, part and moment in several files are one job.
    """
    work = log.work.copy()
    listed = log.rows_of(lists_failures) & (work == Work.UNSTATED)
    work[listed] = Work.FAILURE
    if len(log.sheets) > 1 or log.sheet.reading.data == "replacements":
        _merge_moments(log, work)
    if (unstated := work == Work.UNSTATED).any():
        typed = log.rows_of(lambda sheet: "event" in sheet) & log.is_work
        all_failed = typed.any() and (log.work[typed] == Work.FAILURE).all()
        has_list = listed.any() or (len(log.sheets) > 1 and all_failed)
        work[unstated] = Work.PLANNED if has_list else Work.FAILURE
        log.sheet.notes.append(
            "The work that is not among the failures was planned."
            if has_list
            else "Work with no reason given counts as a failure."
        )
    is_first = log.when <= log.system.least(log.when)[log.system.index]
    is_last = log.when >= log.system.greatest(log.when)[log.system.index]
    names_no_part = np.array([not name for name in log.part.names])[log.part.index]
    of_machine = (work == Work.PLANNED) & names_no_part & ~log.overhauls & ~log.says_renewal
    work[of_machine & is_first & log.rows_whose_status(_ENTERS_SERVICE.search)] = Work.START
    work[of_machine & is_last & log.rows_whose_status(_LEAVES_SERVICE.search)] = Work.END
    if not log.is_dated:
        # Under a code such as 0, the rows that are no failure are ends if each is a system's last.
        unfailed = np.isin(work, (Work.PLANNED, Work.SEEN)) & ~log.overhauls & ~log.says_renewal
        unfailed &= ~log.rows_whose_status(status.PLANNED.search)
        unfailed &= ~(log.when < log.until)
        if is_last[unfailed].all():
            work[unfailed] = Work.END
    return replace(log, work=work)


def _merge_moments(log: Log, work: NDArray[np.int_]) -> None:
    rows = np.flatnonzero(log.is_work)
    keys = np.array([log.when, log.part.index, log.system.index])
    rows = rows[np.lexsort([-work[rows], *keys[:, rows]])]
    work[rows[1:][~np.diff(keys[:, rows]).any(axis=0)]] = Work.NOTHING
