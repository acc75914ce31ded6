"""A fitted law whose failure rate may be bent, and scaled by group: the tests' alternative.

Age is measured by the fitted cumulative hazard, and cut into cells with equal expected failures.
In a cell the failure rate is the fitted one times exp(x·γ + α). The row x of a design holds the
ways in which the law's own parameters move the log of the rate, and then powers of the cell's
rank, as in Neyman's smooth test. α belongs to the unit's group. Only the law's cumulative hazard
is used, so any law will do, and the likelihood is the full one for censoring and late entry.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from relopt.arrays import Array
from relopt.models.lifetimes import Lifetime
from relopt.models.likelihood.sample import Sample

Index = NDArray[np.intp]

_CELLS = 24
# An interval with this much hazard is as sure to hold the failure as an endless one.
_SURE = 30.0
_NARROW = 1e-9


@dataclass(frozen=True)
class Bent:
    """A best fit: its log-likelihood up to a constant, and its factors on the failure rate."""

    value: float
    by_cell: Array
    by_group: Array


class SmoothAlternative:
    """The likelihood of a sample under the distortions of a law.

    Every record must have a count above 0, and a finite cumulative hazard when last seen.
    """

    def __init__(self, sample: Sample, life: Lifetime, group: Index | None = None) -> None:
        self.life = life
        group = np.zeros(sample.time.size, np.intp) if group is None else group
        self.groups = int(group.max()) + 1
        entry, seen, end = map(
            life.cumulative_hazard, (sample.entry, sample.last_seen, sample.time)
        )
        end = np.fmin(end, seen + _SURE)
        likely_end = seen + np.minimum((end - seen) / 2, 1)
        self.edges = _equal_shares(entry, likely_end, sample.count)
        self.edges[-1] = end.max()
        self.widths = np.diff(self.edges)

        wide = end - seen > _NARROW * end
        exact = sample.failed & ~wide
        self.failures = np.zeros((self.groups, _CELLS))
        np.add.at(self.failures, (group[exact], self._cell(end[exact])), sample.count[exact])
        entered = self._passed(self._places(entry, group), sample.count)
        self.exposure = self._passed(self._places(seen, group), sample.count) - entered
        self.expected = np.bincount(group, sample.count * (likely_end - entry))
        self.count = sample.count[wide]
        self.opens, self.closes = (self._places(x[wide], group[wide]) for x in (seen, end))

    def own_directions(self, estimated: Collection[str]) -> Array:
        """An orthonormal design that spans small changes of these parameters of the law."""
        ages = self.life.time_at_hazard(self.edges)
        parameters = {name: float(value) for name, value in self.life.parameters.items()}
        design = np.empty((_CELLS, 0))
        for name in estimated:
            value = parameters[name]
            step = 1e-6 * (abs(value) or 1.0)
            laws = (type(self.life)(**{**parameters, name: value + x}) for x in (step, -step))
            above, below = (np.diff(law.cumulative_hazard(ages)) for law in laws)
            design = _extended(design, np.nan_to_num(np.log(above / below), posinf=0, neginf=0))
        return design

    def with_constant(self, design: Array) -> Array:
        """The design with a factor common to all ages, if it lacks one."""
        return _extended(design, np.ones(_CELLS))

    def with_powers(self, design: Array, more: int) -> Array:
        """The design with the lowest `more` powers of the cells' ranks that it lacks."""
        wanted, power = design.shape[1] + more, 0
        while design.shape[1] < wanted:
            design = _extended(design, np.linspace(-1, 1, _CELLS) ** power)
            power += 1
        return design

    def best(self, design: Array, *, by_group: bool = False) -> Bent:
        """The greatest likelihood over the design, and over the groups' factors if asked."""
        from scipy import optimize

        # In these units each coordinate has a standard error near 1.
        design = design * np.sqrt(_CELLS / self.expected.sum())
        bends = design.shape[1]
        group_units = np.zeros(self.groups)
        if by_group:
            observed = self.failures.sum(axis=1)
            observed += np.bincount(self.opens[0] // _CELLS, self.count, self.groups)
            group_units = 1 / np.sqrt(observed + 1)

        def logs(point: Array) -> tuple[Array, Array]:
            return design @ point[:bends], group_units * point[bends:]

        def loss(point: Array) -> tuple[float, Array]:
            of_cell, of_group = logs(point)
            value, slope = self._value(of_cell + of_group[:, None])
            return -value, -np.append(slope.sum(axis=0) @ design, slope.sum(axis=1) * group_units)

        start = np.zeros(bends + self.groups)
        options = {"ftol": 1e-13, "gtol": 1e-3, "maxiter": 300}
        found = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options=options)
        of_cell, of_group = logs(found.x)
        return Bent(-float(found.fun), np.exp(np.clip(of_cell, -60, 60)), np.exp(of_group))

    def totals(self, bent: Bent) -> Array:
        """The distorted cumulative hazard at the `edges`, counted from the first."""
        return np.append(0, np.cumsum(bent.by_cell * self.widths))

    def _value(self, log_factor: Array) -> tuple[float, Array]:
        """The log-likelihood, and its slope in the log factor of each group and cell."""
        log_factor = np.clip(log_factor, -60, 60)
        factor = np.exp(log_factor)
        value = (self.failures * log_factor - self.exposure * factor).sum()
        slope = self.failures - self.exposure * factor
        if self.count.size:
            whole = factor * self.widths
            before = np.zeros_like(whole)
            before[:, 1:] = np.cumsum(whole[:, :-1], axis=1)
            at_open, at_close = (
                before.take(cell) + factor.take(cell) * part
                for cell, part in (self.opens, self.closes)
            )
            within = np.maximum(at_close - at_open, 1e-14 * at_close + 1e-100)
            chance = -np.expm1(-within)
            value += self.count @ np.log(chance)
            pull = self.count * (1 - chance) / chance
            slope += factor * (self._passed(self.closes, pull) - self._passed(self.opens, pull))
        return float(value), slope

    def _cell(self, hazard: Array) -> Index:
        return np.searchsorted(self.edges[1:-1], hazard)

    def _places(self, hazard: Array, group: Index) -> tuple[Index, Array]:
        """Each age's cell, numbered through all groups, and how far into the cell it lies."""
        cell = self._cell(hazard)
        return group * _CELLS + cell, hazard - self.edges[cell]

    def _passed(self, places: tuple[Index, Array], weight: Array) -> Array:
        """For each group and cell, the weighted sum of how much of it lies before each place."""
        cell, part = places
        ending, partly = (
            np.bincount(cell, values, self.groups * _CELLS).reshape(self.groups, _CELLS)
            for values in (weight, weight * part)
        )
        later = np.cumsum(ending[:, ::-1], axis=1)[:, ::-1] - ending
        return np.asarray(later * self.widths + partly)


def _equal_shares(entry: Array, end: Array, count: Array) -> Array:
    """The edges of cells that have equal shares of the units' time at risk."""
    knots = np.append(entry, end)
    order = np.argsort(knots)
    at_risk = np.cumsum(np.append(count, -count)[order])
    exposure = np.append(0, np.cumsum(at_risk[:-1] * np.diff(knots[order])))
    return np.asarray(np.interp(np.linspace(0, exposure[-1], _CELLS + 1), exposure, knots[order]))


def _extended(design: Array, column: Array) -> Array:
    """An orthonormal design with one more column, unless it spans this one already."""
    rest = column - design @ (column @ design)
    size = np.linalg.norm(rest)
    if size <= 1e-4 * np.linalg.norm(column):
        return design
    return np.column_stack([design, rest / size])
