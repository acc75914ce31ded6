"""Lagrange multipliers of a multiple-choice knapsack problem, for `auto` and for `exact`.

The problem is to choose one option in each group, at the least total cost, within limits on the
resources used. The multipliers are the dual solution of its linear relaxation.

References
----------
P. Sinha and A. A. Zoltners (1979), "The multiple-choice knapsack problem", Operations Research
27(3).

G. B. Dantzig and P. Wolfe (1960), "Decomposition principle for linear programs", Operations
Research 8(1).
"""

import math

import numpy as np

from relopt.arrays import Array, Indices

# A limit may be overrun at this cost a unit, so that the programme always has a solution.
_OVERRUN_COST = 1e4
# With few limits, column generation ends in less time than `linprog` takes to read its arguments.
_FEW_LIMITS = 3
_MOST_PIVOTS = 150
_TOLERANCE = 1e-9


def knapsack_multipliers(
    costs: Array, uses: Array, groups: Indices, limits: Array, *, seconds: float = math.inf
) -> Array | None:
    """Return a multiplier for each limit, or None if the solver fails or runs out of `seconds`.

    `costs`, `uses` and `groups` have a row for each option. Groups are numbered in order from 0,
    and costs and uses must be scaled to about 1.
    """
    if len(limits) <= _FEW_LIMITS:
        found = _by_column_generation(costs, uses, groups, limits)
        if found is not None:
            return found
    return _by_linprog(costs, uses, groups, limits, seconds)


def _by_column_generation(
    costs: Array, uses: Array, groups: Indices, limits: Array
) -> Array | None:
    """Solve the Dantzig-Wolfe master problem by the revised simplex method; None if it stalls.

    The master mixes whole designs. It has a row for each limit, and one that sums the weights to 1.
    """
    size = len(limits)
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    table = np.column_stack([uses, costs])
    unit = np.eye(size + 1)

    def cheapest_design(multipliers: Array) -> tuple[Array, float]:
        """Return the column and the cost of the design with the least Lagrangian."""
        priced = costs + uses @ multipliers
        ties = np.flatnonzero(priced == np.minimum.reduceat(priced, starts)[groups])
        column = table[ties[np.searchsorted(ties, starts)]].sum(axis=0)
        cost, column[:size], column[size] = column[size], column[:size] - limits, 1
        return column, cost

    if not np.isfinite(table).all() or not np.isfinite(limits).all():
        return None
    # The first basis is the cheapest design, with its slack or overrun of each limit.
    column, cost = cheapest_design(np.zeros(size))
    overruns = column[:size] > 0
    inverse = np.linalg.inv(np.column_stack([unit[:, :size] * np.where(overruns, -1, 1), column]))
    basic_costs = np.append(overruns * _OVERRUN_COST, cost)
    for _ in range(_MOST_PIVOTS):
        duals = basic_costs @ inverse
        multipliers = -duals[:size]
        if multipliers.min() < -_TOLERANCE:
            column, cost = unit[multipliers.argmin()], 0.0
        elif multipliers.max() > _OVERRUN_COST * (1 + _TOLERANCE):
            column, cost = -unit[multipliers.argmax()], _OVERRUN_COST
        else:
            column, cost = cheapest_design(multipliers)
            if cost - duals @ column >= -_TOLERANCE * (1 + abs(duals[size])):
                return np.asarray(np.maximum(multipliers, 0))
        direction = inverse @ column
        falling = np.flatnonzero(direction > _TOLERANCE)
        if not falling.size:
            return None
        # The right-hand side is the last unit vector, so the last column holds the basic values.
        leaving = falling[(inverse[falling, size] / direction[falling]).argmin()]
        pivot_row = inverse[leaving] / direction[leaving]
        inverse -= direction[:, None] * pivot_row
        inverse[leaving], basic_costs[leaving] = pivot_row, cost
    return None


def _by_linprog(
    costs: Array, uses: Array, groups: Indices, limits: Array, seconds: float
) -> Array | None:
    # Slow to import, and seldom needed.
    from scipy import sparse
    from scipy.optimize import linprog

    options, resources = uses.shape
    shape = (groups[-1] + 1, options + resources)
    relaxation = linprog(
        np.append(costs, np.full(resources, _OVERRUN_COST)),
        A_ub=sparse.coo_array(np.hstack([uses.T, -np.eye(resources)])),
        b_ub=limits,
        A_eq=sparse.coo_array((np.ones(options), (groups, np.arange(options))), shape=shape),
        b_eq=np.ones(shape[0]),
        options={"time_limit": seconds, "presolve": False},
    )
    return np.asarray(-relaxation.ineqlin.marginals) if relaxation.success else None
