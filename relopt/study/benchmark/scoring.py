"""Scores, their uncertainty, and the tests on them.

An instance's score is the mean of its runs', and any wider score is a mean over cells. Instances
are the replicates, so an interval tells what other instances of the same families would give.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.stats

from relopt.arrays import Array
from relopt.models.numerics.friedman import friedman_p
from relopt.study import statistics
from relopt.study.benchmark import archive, protocol
from relopt.study.benchmark.entries import Entry
from relopt.study.benchmark.protocol import Cell


class Estimate(NamedTuple):
    """A mean over cells, with its standard error and that error's degrees of freedom."""

    mean: float
    error: float
    freedom: float

    @property
    def margin(self) -> float:
        """Half the width of the 95% confidence interval."""
        return float(scipy.stats.t.isf(statistics.ALPHA / 2, self.freedom)) * self.error

    @property
    def p(self) -> float:
        """The two-sided p of a t test that the mean is 0."""
        if not self.error:
            return float(self.mean == 0)
        return float(2 * scipy.stats.t.sf(abs(self.mean) / self.error, self.freedom))


def stratified(values: Array) -> Estimate:
    """Return the mean of a row of replicates for each cell, with Satterthwaite's (1946) freedom."""
    cells, replicates = values.shape
    parts = values.var(axis=1, ddof=1) / (replicates * cells**2)
    variance = float(parts.sum())
    freedom = (replicates - 1) * (variance**2 / np.square(parts).sum() if variance else cells)
    return Estimate(float(values.mean()), variance**0.5, float(freedom))


class Separation(NamedTuple):
    """How well one family tells optimizers apart."""

    best_blind: str
    worst_classic: str
    lead: Estimate
    """The score of `worst_classic` less that of `best_blind`."""
    p_by_size: dict[str, float]
    """Friedman's test of the strong optimizers, with Holm's correction across all cells."""


class Scoreboard:
    """The entries' scores on instances that come cell by cell, with as many in each."""

    def __init__(self, entries: Mapping[str, Entry], cells: Sequence[Cell]) -> None:
        self.cells = list(cells)
        self._values = {
            label: protocol.area(entry.times).mean(axis=1).reshape(len(cells), -1)
            for label, entry in entries.items()
        }
        order = sorted(entries, key=lambda label: -self._values[label].mean())
        self.entries = {label: entries[label] for label in order}
        self.overall = {label: stratified(self._values[label]) for label in order}
        self.by_cell = {cell: self._scores([cell]) for cell in cells}
        self.by_family = {
            family: self._scores([cell for cell in cells if cell.family == family])
            for family, _ in cells
        }
        self.by_size = {
            size: self._scores([cell for cell in cells if cell.size == size]) for _, size in cells
        }

    def _scores(self, cells: Sequence[Cell]) -> dict[str, float]:
        rows = [self.cells.index(cell) for cell in cells]
        return {label: float(self._values[label][rows].mean()) for label in self.entries}

    @property
    def scores(self) -> dict[str, float]:
        """Each entry's score, the best first."""
        return {label: estimate.mean for label, estimate in self.overall.items()}

    def tests_against(self, label: str) -> dict[str, float]:
        """Return p for each other entry's difference, paired by instance and corrected by Holm."""
        others = [other for other in self.entries if other != label]
        p = [stratified(self._values[label] - self._values[other]).p for other in others]
        return dict(zip(others, statistics.holm(p), strict=True))

    def weakest_family(self, label: str) -> str:
        """Return where an entry ranks lowest, and of several, where it most trails the others.

        Its own scores would not tell, since some families are hard for all.
        """

        def standing(family: str) -> tuple[int, float]:
            scores = self.by_family[family]
            return rank_of(label, scores), float(np.mean(list(scores.values()))) - scores[label]

        return max(self.by_family, key=standing)

    def curve(self, label: str, evaluations_per_variable: Array) -> Array:
        """Return the share of all runs' targets that are reached by each of these evaluations."""
        times = np.sort(self.entries[label].times, axis=None)
        return np.searchsorted(times, evaluations_per_variable, "right") / len(times)

    @cached_property
    def separation(self) -> dict[str, Separation]:
        """Each family's check of the suite itself; empty unless the archive's optimizers ran."""
        if not {*archive.BLIND, *archive.STRONG} <= self.entries.keys():
            return {}
        strong = np.stack([self._values[label] for label in archive.STRONG], axis=-1)
        tests = [friedman_p(scipy.stats.rankdata(cell, axis=1)) for cell in strong]
        corrected = dict(zip(self.cells, statistics.holm(tests), strict=True))
        found = {}
        for family, scores in self.by_family.items():
            blind = max(archive.BLIND, key=scores.__getitem__)
            classic = min(archive.CLASSIC, key=scores.__getitem__)
            rows = [cell.family == family for cell in self.cells]
            lead = stratified((self._values[classic] - self._values[blind])[rows])
            by_size = {cell.size: p for cell, p in corrected.items() if cell.family == family}
            found[family] = Separation(blind, classic, lead, by_size)
        return found


def rank_of(label: str, scores: Mapping[str, float]) -> int:
    """Return a place from 1. Equal scores share the better one."""
    return 1 + sum(score > scores[label] for score in scores.values())
