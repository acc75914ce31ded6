"""Failure logs of repairable systems, and the mean cumulative function.

`power_law` fits a log and resamples it for the bootstrap, and `trend` tests it.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relopt.arrays import Array, Indices, Mask
from relopt.errors import InputError, quote
from relopt.models.domain import non_negative, require, whole

FEWEST_SYSTEMS = 5
"""With fewer systems, the scatter between them says too little about the uncertainty."""


@dataclass(frozen=True)
class RepairLog:
    """Systems, each watched from age `start` to age `end`, and their failures.

    Make one with `RepairLog.of`, which checks the rows.

    Attributes
    ----------
    start, end, has_end, copies
        An element for each system. Without an end row (`has_end`), `end` is its last failure.
        `copies` is how many systems have this history.
    system, age, count
        An element for each age at which a system failed, sorted by system and then by age.
        `system` is an index into the arrays above.

    Examples
    --------
    >>> from relopt.models.repairable.log import RepairLog
    >>> log = RepairLog.of(["A", "A", "A", "B"], [120, 340, 500, 300], failed=[1, 1, 0, 0])
    >>> log.systems, log.failures
    (2, 2)
    """

    start: Array
    end: Array
    has_end: Mask
    copies: Array
    system: Indices
    age: Array
    count: Array

    @classmethod
    def of(
        cls,
        system: ArrayLike,
        age: ArrayLike,
        failed: ArrayLike = True,
        entry: ArrayLike = 0,
        count: ArrayLike = 1,
    ) -> "RepairLog":
        """Return a log from its rows, in any order.

        Parameters
        ----------
        system
            Each row's system, as a name or a number.
        age
            The system's age at the event.
        failed
            1 for a failure, 0 for the end of watching.
        entry
            The age from which the system was watched. The least of a system's rows counts, so
            each row may also begin where the last one ended.
        count
            How many failures the row stands for. On an end row it is ignored, unless that is
            the system's only row: then a count above 1 is so many systems with no failure.

        Returns
        -------
        RepairLog

        Raises
        ------
        InputError
            If a value is out of range, or a system fails while it is not watched.

        Examples
        --------
        >>> from relopt.models.repairable.log import RepairLog
        >>> RepairLog.of("car", [202, 265, 363]).end
        array([363.])
        """
        checked = [non_negative(age, "age"), non_negative(failed, "failed")]
        checked += [non_negative(entry, "entry"), whole(count, 0, "count")]
        try:
            columns = np.broadcast_arrays(np.asarray(system), *checked)
        except ValueError:
            raise InputError("the arrays differ in length") from None
        labels, ages, events, entries, counts = (column.ravel() for column in columns)
        if not ages.size:
            raise InputError("the log has no rows")
        require((events == 0) | (events == 1), events, "1 or 0", "failed")
        require(ages >= entries, ages, "the entry age or more", "age")
        if labels.dtype == object:
            labels = labels.astype(str)
        names, owner = np.unique(labels, return_inverse=True)
        order = np.lexsort((entries, -events, ages, owner))
        owner, ages, events, entries, counts = (
            column[order] for column in (owner, ages, events, entries, counts)
        )

        def refuse(rows: Mask, fault: str) -> None:
            if rows.any():
                row = rows.argmax()
                name = quote(str(names[owner[row]]))
                raise InputError(f"system {name} {fault.format(age=f'{ages[row]:g}')}")

        is_first = np.diff(owner, prepend=-1) > 0
        first = np.flatnonzero(is_first)
        last = np.append(first[1:], owner.size) - 1
        start, end = np.minimum.reduceat(entries, first), ages[last]
        has_end = np.logical_or.reduceat(events == 0, first)
        is_failure = (events == 1) & (counts > 0)
        stated_end = np.maximum.reduceat(np.where(events == 0, ages, -1), first)
        refuse(
            is_failure & has_end[owner] & (ages > stated_end[owner]),
            "fails at age {age}, after its end row; the end must be its greatest age",
        )
        refuse(
            is_failure & (ages == start[owner]),
            "fails at age {age}, just as watching begins; a failure must come later than that",
        )
        refuse(
            ~is_first & (entries > np.roll(ages, 1)),
            "was not watched for a time before age {age}; give each spell a name of its own",
        )
        is_bare = (first == last) & has_end
        copies = np.where(is_bare, np.maximum(counts[last], 1), 1.0)
        owner, ages, counts = owner[is_failure], ages[is_failure], counts[is_failure]
        distinct = np.flatnonzero(
            (np.diff(owner, prepend=-1) > 0) | (np.diff(ages, prepend=-1) != 0)
        )
        totals = np.add.reduceat(counts, distinct) if distinct.size else counts
        return cls(start, end, has_end, copies, owner[distinct], ages[distinct], totals)

    @property
    def systems(self) -> int:
        """How many systems were watched."""
        return int(self.copies.sum())

    @property
    def weight(self) -> Array:
        """The failures at each `age`, over all copies of the system."""
        return self.count * self.copies[self.system]

    @property
    def failures(self) -> int:
        """How many failures there were in all."""
        return int(self.weight.sum())

    def resampled(self, rng: np.random.Generator) -> "RepairLog":
        """Return a bootstrap resample: as many whole systems, drawn with replacement."""
        copies = rng.multinomial(self.systems, self.copies / self.copies.sum())
        return replace(self, copies=copies.astype(np.float64))


@dataclass(frozen=True)
class MeanCumulative:
    """The `mean` failures of a system up to each `age`, its standard `error`, and a band.

    The band (`low`, `high`) holds at each age by itself. It is `robust` if it comes from the
    scatter between systems; with very few it is at least as wide as a Poisson process gives.
    """

    age: Array
    mean: Array
    error: Array
    low: Array
    high: Array
    robust: bool


def mean_cumulative(log: RepairLog, confidence: float = 0.95) -> MeanCumulative:
    """Return Nelson's estimate of the mean cumulative function: failures by each age.

    At each age it rises by m, the failures over the Y systems then watched. Its variance is the
    sum over systems of r², where r sums (the system's failures - m)/Y over the ages at which it
    was watched (Lawless and Nadeau, Technometrics, 1995). The band is symmetric in the log.
    Ages at which no system was watched add nothing.

    Parameters
    ----------
    log
        The failures.
    confidence
        The band's level.

    Returns
    -------
    MeanCumulative

    Raises
    ------
    InputError
        If the level is not between 0 and 1.

    Examples
    --------
    >>> from relopt.models.repairable.log import RepairLog, mean_cumulative
    >>> log = RepairLog.of(["A", "A", "A", "B"], [120, 340, 500, 300], failed=[1, 1, 0, 0])
    >>> mean_cumulative(log).mean
    array([0.5, 1.5])
    """
    require(0 < confidence < 1, confidence, "between 0 and 1", "confidence")
    kept = log.weight > 0
    system, count, weight = log.system[kept], log.count[kept], log.weight[kept]
    ages, step = np.unique(log.age[kept], return_inverse=True)
    # A system is watched from the step `joins` up to, but not at, the step `leaves`.
    joins, leaves = (np.searchsorted(ages, edge, side="right") for edge in (log.start, log.end))

    def by_step(steps: Indices, values: Array) -> Array:
        return np.bincount(steps, values, ages.size + 1)[:-1].astype(np.float64)

    watched = np.cumsum(by_step(joins, log.copies) - by_step(leaves, log.copies))
    rise = by_step(step, weight) / watched
    drift = np.append(0, np.cumsum(rise / watched))
    jump = count / watched[step]
    earlier_jumps = np.cumsum(jump) - jump
    earlier_jumps -= earlier_jumps[np.searchsorted(system, system)]
    r_before = earlier_jumps - (drift[step] - drift[joins[system]])
    r_final = np.bincount(system, jump, log.end.size) - (drift[leaves] - drift[joins])
    # The r of all systems sum to 0, which gives the sum over those watched in linear time.
    r_watched = -np.cumsum(by_step(leaves, log.copies * r_final))
    cross = (by_step(step, weight * r_before) - rise * r_watched) / watched
    square = (by_step(step, weight * count) - watched * rise**2) / watched**2
    robust = log.systems >= FEWEST_SYSTEMS
    least = 0 if robust else drift[1:]
    error = np.sqrt(np.maximum(np.cumsum(2 * cross + square), least))
    mean = np.cumsum(rise)
    factor = np.exp(special.ndtri((1 + confidence) / 2) * error / mean)
    return MeanCumulative(ages, mean, error, mean / factor, mean * factor, robust)
