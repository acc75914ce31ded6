"""Lagrange multipliers of a multiple-choice knapsack problem, for `auto` and for `exact`.

The problem is to choose one option in each group, at the least total cost, within limits on the
resources used. The multipliers are the dual solution of its linear relaxation.

References
----------
P. Sinha and A. A. Zoltners (1979), "The multiple-choice knapsack problem", Operations Research
27(3).
"""

import math

import numpy as np

from relopt.arrays import Array, Indices

# A limit may be overrun at this cost a unit, so that the programme always has a solution.
_OVERRUN_COST = 1e4


def knapsack_multipliers(
    costs: Array, uses: Array, groups: Indices, limits: Array, *, seconds: float = math.inf
) -> Array | None:
    """Return a multiplier for each limit, or None if the solver fails or runs out of `seconds`.

    `costs`, `uses` and `groups` have a row for each option. Groups are numbered in order from 0,
    and costs and uses must be scaled to about 1.
    """
    # Slow to import, and `exact` needs no programme for a single limit.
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
