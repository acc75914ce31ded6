"""Which unread column, if any, splits records into groups that clearly differ.

Each column is one test, so every p-value is multiplied by their number (Bonferroni). A column that
records a unit's outcome would always seem to split the lives, so it is never tested.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relopt.arrays import Indices
from relopt.errors import quote
from relopt.models.fitting import Sample
from relopt.models.fitting.smooth_test import (
    DECISIVE_LEVEL,
    LEVEL,
    GroupDifference,
    group_difference,
)
from relopt.models.lifetimes import Lifetime
from relopt.models.repairable.log import RepairLog
from relopt.models.repairable.trend import p_of_groups
from relopt.records.cells import folded, name_key
from relopt.records.sheet import column_argument
from relopt.report.rounding import percent, rounded
from relopt.warning import CodedWarning

Labels = NDArray[np.str_]

_BLANK = "(blank)"
# Headers of what is known only once a unit has failed, and of what is known when it is new.
_OUTCOME = re.compile(
    r"\b(mode|cause|reason|fail\w*|fault|defect|symptom|damage|finding|repair(s|ed)?|replaced"
    r"|refund\w*|claim\w*|returned|scrapped|action|status|result|outcome|downtime)\b"
)
_ATTRIBUTE = re.compile(
    r"\b(supplier|vendor|manufacturer|maker?|brand|model|batch|lot|site|plant|location|line"
    r"|design|material|version|variant|group|type)\b"
)
# A label marks failures if its running units are at most this share of its failures.
_STRAY_SHARE = 0.1
# A column repeats the status if such labels hold this share of all failures,
_MOST_FAILURES = 0.8
# or if they have this many fewer running units than the censoring would give them.
_MISSING_RUNNING = 5
# Bands of age touch: the gap between two is below this share of the narrower one.
_GAP_OF_BANDS = 0.25


class Split(NamedTuple):
    """A column whose groups differ, at least at the level of a warning."""

    header: str
    p: float
    groups: dict[str, Indices]
    """Each group's rows or systems, as indices into those that were tested."""
    contrast: str

    @property
    def is_clear(self) -> bool:
        """Whether each group is to get its own answer."""
        return self.p < DECISIVE_LEVEL

    def note(self) -> str:
        """Return the sentence that says why the groups were fitted apart."""
        return (
            f"The groups in column {quote(self.header)} clearly differ ({p_value(self.p)}): "
            f"{self.contrast}. To pool them, say {column_argument('type', 'none')}."
        )

    def warning(self) -> CodedWarning:
        """Return the warning for a fit that pools the groups."""
        return CodedWarning(
            "groups-differ",
            f"the groups in column {quote(self.header)} may differ ({p_value(self.p)}): "
            f"{self.contrast}. This fit pools them; to fit each by itself, say "
            f"{column_argument('type', self.header)}",
        )


def split_of_lives(
    rows: Sample, life: Lifetime, columns: Mapping[str, Labels], *, fits: bool, samples: int
) -> Split | None:
    """Return the column that best splits the unmerged `rows`, to which `life` was fitted.

    `fits` says that the distribution passed its test, and `samples` is how many are tested so.
    """
    tried = {
        header: (names, group)
        for header, (names, group) in _grouped(columns).items()
        if not _records_outcome(header, group, rows, fits=fits)
    }
    splits = []
    for header, (names, group) in tried.items():
        found = group_difference(rows, names[group], life, columns_tried=len(tried) * samples)
        if found and found.differs:
            splits.append(Split(header, found.p, _members(names, group), _contrast(found)))
    return min(splits, key=lambda split: split.p, default=None)


def split_of_log(log: RepairLog, columns: Mapping[str, Labels], *, samples: int) -> Split | None:
    """Return the column, with a label for each system, that best splits the log."""
    tried = {
        header: (names, group)
        for header, (names, group) in _grouped(columns).items()
        # A label that is there just for the systems that failed only repeats the outcome.
        if not (_OUTCOME.search(folded(header)) or _marks_failed(names[group], log))
        # One for each system only renames them, unless it says what they are.
        and (names.size < group.size or _ATTRIBUTE.search(folded(header)))
    }
    splits = []
    for header, (names, group) in tried.items():
        if (p := p_of_groups(log, group) * len(tried) * samples) < LEVEL:
            contrast = "their systems fail at other rates, or age in other ways"
            splits.append(Split(header, p, _members(names, group), contrast))
    return min(splits, key=lambda split: split.p, default=None)


def _marks_failed(labels: Labels, log: RepairLog) -> bool:
    has_failed = np.bincount(log.system, minlength=labels.size) > 0
    return not has_failed.all() and not np.isin(labels[has_failed], labels[~has_failed]).any()


def _grouped(columns: Mapping[str, Labels]) -> dict[str, tuple[Labels, Indices]]:
    """Return the groups' names and each row's group, for the columns that have several."""
    found = {}
    for header, labels in columns.items():
        texts, first, which = np.unique(labels, return_index=True, return_inverse=True)
        # As for asset types, letter case and spacing make no new group, and the first is first.
        spellings: dict[str, tuple[int, str]] = {}
        places = np.empty(texts.size, np.intp)
        for index in np.argsort(first):
            text = str(texts[index]) or _BLANK
            key = name_key(text)
            places[index] = spellings.setdefault(key, (len(spellings), text))[0]
        if len(spellings) > 1:
            found[header] = np.array([text for _, text in spellings.values()]), places[which]
    return found


def _members(names: Labels, group: Indices) -> dict[str, Indices]:
    return {name: np.flatnonzero(group == index) for index, name in enumerate(names.tolist())}


def _records_outcome(header: str, group: Indices, rows: Sample, *, fits: bool) -> bool:
    """Return True if a unit's label follows from whether it failed, or when."""
    if _OUTCOME.search(folded(header)):
        return True
    if _ATTRIBUTE.search(folded(header)):
        return False
    return _repeats_status(group, rows) or (fits and _bands_ages(group, rows))


def _repeats_status(group: Indices, rows: Sample) -> bool:
    if not rows.running:
        return False
    running, failures = (np.bincount(group, rows.count * it) for it in (~rows.failed, rows.failed))
    # A group that fails early may have no running unit either, but then it had no time for one:
    # count those that the Nelson-Aalen estimate of the censoring expects of it.
    order = np.argsort(rows.time)
    ages, counts = rows.time[order], rows.count[order]
    at_risk = np.maximum(np.cumsum(counts[::-1])[::-1][np.searchsorted(ages, ages)], 1)
    hazard = np.append(0, np.cumsum(counts * ~rows.failed[order] / at_risk))
    expected = np.bincount(group, rows.count * hazard[np.searchsorted(ages, rows.time)])
    all_failed = running <= _STRAY_SHARE * np.minimum(failures, rows.running)
    return bool(
        failures[all_failed].sum() >= _MOST_FAILURES * rows.failures
        or (expected - running)[all_failed].sum() >= _MISSING_RUNNING
    )


def _bands_ages(group: Indices, rows: Sample) -> bool:
    """Return True if the labels cut the ages into bands, as "under a year" would."""
    ages = (rows.time[group == index] for index in range(group.max() + 1))
    low, high = np.array(sorted((own.min(), own.max()) for own in ages)).T
    gaps, widths = low[1:] - high[:-1], high - low
    touch = gaps <= _GAP_OF_BANDS * np.minimum(widths[1:], widths[:-1])
    return bool((gaps >= 0).all() and (touch.any() or gaps.size > 1))


def _contrast(found: GroupDifference) -> str:
    if found.in_ageing:
        return "their failure rates change with age in other ways"
    if found.life_ratio == 0:
        return f"only those with {quote(found.worst)} have failed"
    share = percent(found.life_ratio, 1)
    share = share if share.startswith("under") else f"about {share}"
    return f"those with {quote(found.worst)} last {share} as long as the rest"


def p_value(p: float) -> str:
    """Return a p-value as a report writes it."""
    return "p < 0.0001" if p < 1e-4 else f"p = {rounded(p, 2)}"
