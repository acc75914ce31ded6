"""Choosing one move for each group of integers, assuming that their effects add up.

That is a multiple-choice knapsack problem: minimize the sum over groups g of f[g, m_g], while
c + the sum of a[g, m_g] <= 0. The duals y of its linear relaxation price the constraints, and a
beam search keeps the combinations with the least f + y . a. It is a heuristic, and spends no
evaluation.

References
----------
P. Sinha and A. A. Zoltners (1979), "The multiple-choice knapsack problem", Operations Research
27(3), for the problem and its relaxation.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linprog

from relopt.arrays import Array

_BEAM = 600
_MOVES_PER_GROUP = 10


def best_combinations(effects: Sequence[Array], constraints: Array, count: int) -> NDArray[np.intp]:
    """The most promising ways to pick one move for every group.

    Parameters
    ----------
    effects
        `effects[group][move]` is that move's change to the objective and then to each constraint.
        Move 0 changes nothing.
    constraints
        Their values before any move. Each holds at 0 or less.
    count
        The most combinations to give.

    Returns
    -------
    ndarray
        A row of moves for each combination: least predicted violation first, then least objective.
    """
    touched = np.array([(effect[:, 1:] != 0).any(axis=0) for effect in effects])
    shared = touched.sum(axis=0) > 1
    # A constraint that only one group touches simply rules some of its moves out.
    allowed = []
    for effect, own in zip(effects, touched & ~shared, strict=True):
        excess = np.maximum(constraints[own] + effect[:, 1:][:, own], 0).sum(axis=1)
        allowed.append(np.flatnonzero(excess <= excess.min()))
    columns = np.append(True, shared)  # the objective, and the shared constraints
    options = [effect[moves][:, columns] for effect, moves in zip(effects, allowed, strict=True)]
    scale = np.maximum(np.abs(np.concatenate(options)).mean(axis=0), 1e-300)
    options = [option / scale for option in options]
    room = -constraints[shared] / scale[1:]
    prices = np.append(1.0, _prices(options, room))

    width = _BEAM if shared.any() else count
    totals, picks = np.zeros((1, len(scale))), np.zeros((1, 0), dtype=np.intp)
    for option, moves in zip(options, allowed, strict=True):
        cheap = np.argsort(option @ prices, kind="stable")[:_MOVES_PER_GROUP]
        grown = (totals[:, None] + option[cheap]).reshape(-1, len(scale))
        kept = np.argsort(grown @ prices, kind="stable")[: 4 * width]
        if shared.any():
            # Of combinations that use the same resources, only the best can be in the optimum.
            # Irrational weights fold each row of resources into one number to compare.
            usage = np.round(grown[kept, 1:] @ np.sqrt(np.arange(2, len(scale) + 1) + np.pi), 9)
            kept = kept[np.sort(np.unique(usage, return_index=True)[1])]
        kept = kept[:width]
        totals = grown[kept]
        picks = np.column_stack([picks[kept // len(cheap)], moves[cheap[kept % len(cheap)]]])
    violation = np.maximum(totals[:, 1:] - room - 1e-9, 0).sum(axis=1)
    return picks[np.lexsort((totals[:, 0], violation))[:count]]


def _prices(options: Sequence[Array], room: Array) -> Array:
    if not len(room):
        return room
    stacked = np.concatenate(options)
    one_each = sparse.block_diag([sparse.coo_array(np.ones((1, len(o)))) for o in options])
    # Constraints may be broken at a steep price, so that the programme always has a solution.
    relaxed = linprog(
        np.append(stacked[:, 0], np.full(len(room), 1e4)),
        A_ub=np.hstack([stacked[:, 1:].T, -np.eye(len(room))]),
        b_ub=np.clip(room, -1e9, 1e9),
        A_eq=sparse.hstack([one_each, sparse.coo_array((len(options), len(room)))]),
        b_eq=np.ones(len(options)),
    )
    return np.asarray(-relaxed.ineqlin.marginals) if relaxed.success else np.ones(len(room))
