"""Failure records as arrays."""

from dataclasses import dataclass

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

    @classmethod
    def of(
        cls, time: ArrayLike, failed: ArrayLike = True, entry: ArrayLike = 0, count: ArrayLike = 1
    ) -> "Sample":
        """Checked, sorted and with equal records merged, so the order of rows changes nothing.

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
        """
        named = {"time": time, "failed": failed, "entry": entry, "count": count}
        checked = [non_negative(value, name) for name, value in named.items()]
        try:
            columns = np.broadcast_arrays(*checked)
        except ValueError:
            raise InputError("the arrays differ in length") from None
        ages, events, entries, counts = (column.ravel() for column in columns)
        require((events == 0) | (events == 1), events, "1 or 0", "failed")
        require(
            (ages > entries) | ((ages == entries) & (events == 0)),
            ages,
            "above the entry age",
            "time",
        )
        require(counts % 1 == 0, counts, "a whole number", "count")
        order = np.lexsort((entries, events, ages))
        rows = np.array([ages, events, entries])[:, order]
        first = np.flatnonzero(np.diff(rows, prepend=-1).any(axis=0))
        totals = np.add.reduceat(counts[order], first) if first.size else counts
        return cls(rows[0, first], rows[1, first] == 1, rows[2, first], totals)

    @property
    def failures(self) -> int:
        return int(self.count[self.failed].sum())

    @property
    def running(self) -> int:
        return int(self.count[~self.failed].sum())

    def resampled(self, rng: np.random.Generator) -> "Sample":
        """As many units, drawn with replacement."""
        counts = rng.multinomial(int(self.count.sum()), self.count / self.count.sum())
        return Sample(self.time, self.failed, self.entry, counts.astype(np.float64))

    def kaplan_meier(self) -> tuple[Array, Array]:
        """The failure times, and the estimated survival just after each."""
        dead = self.failed & (self.count > 0)
        times, which = np.unique(self.time[dead], return_inverse=True)

        def before(ages: Array) -> Array:
            order = np.argsort(ages)
            return np.append(0, np.cumsum(self.count[order]))[np.searchsorted(ages[order], times)]

        at_risk = before(self.entry) - before(self.time)
        return times, np.cumprod(1 - np.bincount(which, self.count[dead]) / at_risk, dtype=float)

    def informative(self) -> "Sample":
        """Without the records that have no units, or that were watched for no time."""
        kept = (self.count > 0) & (self.time > self.entry)
        return Sample(self.time[kept], self.failed[kept], self.entry[kept], self.count[kept])
