"""Censored and truncated failure records, as arrays."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array, Mask
from relopt.errors import InputError
from relopt.models.domain import non_negative, require


@dataclass(frozen=True)
class Sample:
    """`count` units were watched from age `entry` to age `time`, and then failed or still ran.

    Make one with `Sample.of`, which checks the arrays.

    Attributes
    ----------
    time, failed, entry, count
        Arrays with an element for each distinct record.
    last_seen
        The last age at which the unit was known to run. It is below `time` for a failure known
        only to lie in (last_seen, time], and equal to `time` for every other record.

    Examples
    --------
    >>> sample = Sample.of([120, 340, 500], failed=[1, 1, 0], count=[1, 2, 7])
    >>> sample.failures, sample.running
    (3, 7)
    """

    time: Array
    failed: Mask
    entry: Array
    count: Array
    last_seen: Array = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        if not self.last_seen.size:
            object.__setattr__(self, "last_seen", self.time)

    @classmethod
    def of(
        cls,
        time: ArrayLike,
        failed: ArrayLike = True,
        entry: ArrayLike = 0,
        count: ArrayLike = 1,
        *,
        last_seen: ArrayLike | None = None,
    ) -> "Sample":
        """Return a checked, sorted and merged sample, so the order of rows changes nothing.

        Parameters
        ----------
        time
            The age at failure, or at which the unit was last seen running.
        failed
            1 for a failure, 0 for a unit still running.
        entry
            The age from which the unit was watched.
        count
            How many units share the record.
        last_seen
            For a failure known only to lie in (last_seen, time]; 0 for a unit found failed, whose
            interval then starts at its entry. By default `time`: the failures are exact. It has
            no bearing on a running unit.

        Returns
        -------
        Sample

        Raises
        ------
        InputError
            If the arrays differ in length, or a value is out of range.

        Examples
        --------
        >>> Sample.of([5, 3, 5]).count
        array([1., 2.])
        >>> Sample.of([5, 8], last_seen=[0, 5]).has_intervals
        True
        """
        return cls.unmerged(time, failed, entry, count, last_seen=last_seen).merged()

    @classmethod
    def unmerged(
        cls,
        time: ArrayLike,
        failed: ArrayLike = True,
        entry: ArrayLike = 0,
        count: ArrayLike = 1,
        *,
        last_seen: ArrayLike | None = None,
    ) -> "Sample":
        """Return a sample that is checked as by `of`, but has the rows as they were given."""
        named = {"time": time, "failed": failed, "entry": entry, "count": count}
        named["last_seen"] = time if last_seen is None else last_seen
        checked = [non_negative(value, name) for name, value in named.items()]
        try:
            columns = np.broadcast_arrays(*checked)
        except ValueError:
            raise InputError("the arrays differ in length") from None
        ages, events, entries, counts, seen = (column.ravel() for column in columns)
        require((events == 0) | (events == 1), events, "1 or 0", "failed")
        require(
            (ages > entries) | ((ages == entries) & (events == 0)),
            ages,
            "above the entry age",
            "time",
        )
        require(counts % 1 == 0, counts, "a whole number", "count")
        seen = np.where(events == 1, np.maximum(seen, entries), ages)
        require(seen <= ages, seen, "at most the time", "last_seen")
        return cls(ages, events == 1, entries, counts, seen)

    def merged(self) -> "Sample":
        """Return the sample sorted, and with equal records as one."""
        rows = np.array([self.time, self.failed, self.entry, self.last_seen])
        keys = rows if self.has_intervals else rows[:3]
        order = np.lexsort(keys[::-1])
        rows = rows[:, order]
        first = np.flatnonzero(np.diff(rows, prepend=-1).any(axis=0))
        totals = np.add.reduceat(self.count[order], first) if first.size else self.count
        return Sample(rows[0, first], rows[1, first] == 1, rows[2, first], totals, rows[3, first])

    @property
    def in_interval(self) -> Mask:
        """Which records are failures of unknown age, between `last_seen` and `time`."""
        return self.last_seen < self.time

    @property
    def has_intervals(self) -> bool:
        """Whether any failure is known only to lie in an interval."""
        return bool(self.in_interval.any())

    @property
    def failures(self) -> int:
        """How many units failed."""
        return int(self.count[self.failed].sum())

    @property
    def running(self) -> int:
        """How many units were still running when last seen."""
        return int(self.count[~self.failed].sum())

    def resampled(self, rng: np.random.Generator) -> "Sample":
        """Return a bootstrap resample: as many units, drawn with replacement.

        Parameters
        ----------
        rng
            The source of randomness.

        Returns
        -------
        Sample
            The same records with other counts, some of which may be 0.
        """
        return replace(self, count=self.resampled_counts(rng, 1)[0])

    def resampled_counts(self, rng: np.random.Generator, resamples: int) -> Array:
        """Return the counts of many bootstrap resamples.

        Parameters
        ----------
        rng
            The source of randomness.
        resamples
            How many to draw.

        Returns
        -------
        ndarray
            A row for each, as `resampled` would draw them in turn.
        """
        units = self.count.sum()
        return rng.multinomial(int(units), self.count / units, resamples).astype(np.float64)

    def kaplan_meier(self) -> tuple[Array, Array]:
        """Return the Kaplan-Meier estimate of the survival.

        A failure in an interval counts at the interval's end.

        Returns
        -------
        times, survival : ndarray
            The failure times, and the estimated survival just after each.
        """
        dead = self.failed & (self.count > 0)
        times, which = np.unique(self.time[dead], return_inverse=True)

        def before(ages: Array) -> Array:
            order = np.argsort(ages)
            return np.append(0, np.cumsum(self.count[order]))[np.searchsorted(ages[order], times)]

        at_risk = before(self.entry) - before(self.time)
        return times, np.cumprod(1 - np.bincount(which, self.count[dead]) / at_risk, dtype=float)

    def informative(self) -> "Sample":
        """Return the sample less the records with no units, or watched for no time."""
        return self.rows((self.count > 0) & (self.time > self.entry))

    def thinned(self, most: int) -> "Sample":
        """Return a rough copy, with at most `most` each of intervals, failures and the rest."""
        counts = np.zeros_like(self.count)
        for kind in (self.in_interval, self.failed & ~self.in_interval, ~self.failed):
            running_total = np.cumsum(self.count[kind])
            if running_total.size and running_total[-1]:
                share = running_total[-1] / most
                counts[kind] = share * np.diff(np.round(running_total / share), prepend=0)
        return replace(self, count=counts).informative()

    def rows(self, kept: Mask) -> "Sample":
        """Return the sample with only the records that are marked."""
        columns = self.time, self.entry, self.count, self.last_seen
        time, entry, count, last_seen = (column[kept] for column in columns)
        return Sample(time, self.failed[kept], entry, count, last_seen)
