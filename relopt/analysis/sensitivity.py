"""What-if questions: measures over a grid, break-even values and elasticities."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from relopt.arrays import Array
from relopt.errors import InputError, quote
from relopt.models.domain import finite
from relopt.problem.omission import leaving_out_inexact
from relopt.problem.problem import Problem
from relopt.problem.ranges import MAX_POINTS, check_span

_SCAN_STEPS = 200
# From 0.1% down to about 1e-11, below which a difference is mostly rounding.
_RELATIVE_STEPS = 1e-3 / 4.0 ** np.arange(14)


class Crossing(NamedTuple):
    """A parameter value at which a measure rises or falls through a level."""

    value: float
    rising: bool
    since: float | None = None
    """Where there are no values in between, as for a count: the last one on the other side."""
    at: float | None = None
    """The second parameter's value, in a sweep over two."""


def _default_measures(problem: Problem) -> list[str]:
    return list(dict.fromkeys([*problem.measure_names, *(o.text for o in problem.objectives)]))


def measures_on_grid(
    problem: Problem, axes: Mapping[str, ArrayLike], measures: Sequence[str] | None = None
) -> dict[str, Array]:
    """Return the parameters and measures on the grid of `axes`; NaN where there is no value."""
    values = [np.ravel(finite(axis, name)) for name, axis in axes.items()]
    if np.prod([len(axis) for axis in values]) > MAX_POINTS:
        raise InputError(f"a sweep may have {MAX_POINTS:,} points")
    grid = dict(zip(axes, np.meshgrid(*values, indexing="ij"), strict=True))
    names = list(measures or _default_measures(problem))

    def compute(some: Sequence[str], strict: bool) -> list[Array]:
        columns = problem.compute(some, grid, strict=False)
        if np.isnan(columns).any() and len(some) > 1:
            # One measure that overflows must not blank the others.
            columns = [problem.compute([name], grid, strict=False)[0] for name in some]
        if strict and np.isnan(columns[0]).all():
            problem.compute(some[:1], grid)  # raises the reason, if there is one
        return columns

    of_model = problem.model.measure_names() if problem.model else ()
    columns = leaving_out_inexact(compute, names, of_model)
    return grid | dict(zip(names, columns, strict=True))


def break_even_on_grid(
    problem: Problem, axes: Mapping[str, Array], measure: str, level: float
) -> list[Crossing]:
    """Find the crossings along the first of `axes`, at each value of the second if there is one."""
    (parameter, values), *others = axes.items()
    search = partial(break_even, problem, parameter, values.min(), values.max(), measure=measure)
    if not others:
        return search(level=level)
    [(other, seconds)] = others
    if len(seconds) > (most := MAX_POINTS // (2 * _SCAN_STEPS)):
        raise InputError(f"a break-even search may have {most:,} values of {other}")
    # With no value anywhere in its range a search fails, which must not end the others.
    defined = ~np.isnan(measures_on_grid(problem, axes, [measure])[measure]).all(axis=0)
    return [
        crossing._replace(at=second)
        for second in dict.fromkeys(seconds[defined].tolist())
        for crossing in search(level=level, held={other: second})
    ]


def break_even(
    problem: Problem,
    parameter: str,
    low: float,
    high: float,
    *,
    measure: str,
    level: float = 0.0,
    held: Mapping[str, float] | None = None,
) -> list[Crossing]:
    """Find each value between `low` and `high` at which the measure crosses the level.

    A scan finds the changes of sign, and Brent's method (`scipy.optimize.brentq`) refines each.
    Two crossings within half a percent of the range of each other can be missed. `held` gives
    other parameters their values.
    """
    check_span(low, high)
    grid = np.linspace(low, high, _SCAN_STEPS + 1)
    # A rate's range may span decades, and even steps would skip the low ones.
    if low > 0:
        grid = np.append(grid, np.geomspace(low, high, _SCAN_STEPS + 1)[1:-1])
    # A count has values only at whole numbers.
    if high - low <= 5 * _SCAN_STEPS:
        grid = np.append(grid, np.arange(np.ceil(low), high))
    grid = np.unique(grid)
    held = dict(held or {})
    excess = (
        measures_on_grid(problem, {parameter: grid, **held}, [measure])[measure].ravel() - level
    )
    defined = np.flatnonzero(~np.isnan(excess))
    grid, excess = grid[defined], excess[defined]
    gap_follows = np.diff(defined) > 1

    def excess_at(value: float) -> float:
        return (
            float(problem.compute([measure], {parameter: value, **held}, strict=False)[0]) - level
        )

    crossings = []
    for index in np.flatnonzero(excess == 0):
        # A zero on the grid counts only if it stands alone, between opposite signs.
        around = excess[max(index - 1, 0) : index + 2]
        if np.count_nonzero(around == 0) == 1 and around[0] * around[-1] <= 0:
            crossings.append(Crossing(float(grid[index]), bool(around[-1] > around[0])))
    for index in np.flatnonzero(np.sign(excess[:-1]) * np.sign(excess[1:]) < 0):
        # A count steps over the level between two whole numbers.
        if gap_follows[index] and grid[index] % 1 == 0 and grid[index + 1] == grid[index] + 1:
            crossings.append(
                Crossing(grid.item(index + 1), bool(excess[index] < 0), grid.item(index))
            )
            continue
        try:
            root = brentq(
                excess_at, *grid[index : index + 2], xtol=1e-300, rtol=1e-15, maxiter=2000
            )
        except ValueError:
            continue  # undefined somewhere in between
        # A pole or a jump changes the sign too, but the measure never equals the level there.
        tolerance = 1e-6 * np.abs(excess[index : index + 2]).max() + 1e-13 * abs(level)
        if abs(excess_at(root)) <= tolerance:
            crossings.append(Crossing(root, bool(excess[index] < 0)))
    return sorted(crossings, key=lambda crossing: crossing.value)


def elasticities(problem: Problem, measure: str) -> dict[str, float]:
    """Return the measure's elasticity to each parameter by finite differences, largest first.

    For a measure f and a parameter x it is (x / f) df/dx. With r(h) = f(x (1 + h)) / f(x) - 1, the
    five-point difference is [8 (r(h) - r(-h)) - (r(2h) - r(-2h))] / 12h. At the edge of the
    domain, the three-point one-sided difference [4 r(h) - r(2h)] / 2h takes its place.

    NaN where a parameter cannot change by a little, as a count of units cannot.
    """
    base = float(problem.compute([measure], {})[0])
    if not np.isfinite(base) or base == 0:
        raise InputError(
            f"{quote(measure)} is {base:g} here, so it has no elasticities", file=problem.file
        )
    values = problem.parameter_values()
    found = {
        name: _elasticity(problem, measure, name, value, base) for name, value in values.items()
    }
    sizes = {name: np.nan_to_num(abs(value), nan=-1) for name, value in found.items()}
    return {name: found[name] for name in sorted(found, key=sizes.__getitem__, reverse=True)}


def _elasticity(problem: Problem, measure: str, name: str, value: Array, base: float) -> float:
    """Shrink the step until two estimates agree: near a probability of 1, 0.1% is a long way."""
    # Estimates that never agree to 1e-4 are noise, and give NaN.
    previous, best, least_change = np.nan, np.nan, 1e-4
    for step in _RELATIVE_STEPS:
        nearby = value * (1 + step * np.array([-2, -1, 1, 2]))
        changes = problem.compute([measure], {name: nearby}, strict=False)[0] / base - 1
        lowest, lower, upper, highest = changes.tolist()
        central = (8 * (upper - lower) - (highest - lowest)) / 12
        forward, backward = (4 * upper - highest) / 2, (lowest - 4 * lower) / 2
        slopes = [central, forward, backward]
        estimate = next((slope / step for slope in slopes if np.isfinite(slope)), np.nan)
        # The floor lets an elasticity of 0 converge.
        change = abs(estimate - previous) / max(abs(estimate), 1e-3)
        if change < least_change:
            best, least_change = float(estimate), change
        if change < 1e-7 or (np.isnan(estimate) and step < 1e-6):
            break
        previous = estimate
    return best
