"""Choosing one move for each group of integers, assuming that their effects add up.

That is a multiple-choice knapsack problem: minimize the sum over groups g of f[g, m_g], while
c + the sum of a[g, m_g] <= 0. With the Lagrange multipliers y of its linear relaxation, a beam
search keeps the combinations with the least f + y . a in each half of the groups. Every pair of
halves is then judged by the constraints themselves. It is a heuristic, and spends no evaluation.
"""

from collections.abc import Sequence

import numpy as np

from relopt.arrays import Array, Indices
from relopt.optimizers.multipliers import knapsack_multipliers

# Every pair from the two halves is compared, so the work grows as the square of the beam.
_BEAM = 200
_MOVES_PER_GROUP = 16


def best_combinations(effects: Sequence[Array], constraints: Array, count: int) -> Indices:
    """Return the most promising ways to pick one move for every group.

    Parameters
    ----------
    effects
        `effects[group][move]` is that move's change to the objective and then to each constraint.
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
    multipliers = np.append(1.0, _multipliers(options, room))

    width = max(_BEAM, count) if shared.any() else count
    half = len(options) // 2
    left, left_picks = _beam(options[:half], allowed[:half], multipliers, width)
    right, right_picks = _beam(options[half:], allowed[half:], multipliers, width)
    objective = np.add.outer(left[:, 0], right[:, 0]).ravel()
    violation = np.zeros(len(objective))
    for column, limit in enumerate(room, start=1):
        excess = np.add.outer(left[:, column] - limit - 1e-9, right[:, column]).ravel()
        violation += np.maximum(excess, 0, out=excess)
    best = np.flatnonzero(violation == 0)
    if len(best) >= count:
        best = best[_least(objective[best], count)]
    else:
        best = _least(violation, count)
        best = best[np.lexsort((objective[best], violation[best]))]
    return np.hstack([left_picks[best // len(right)], right_picks[best % len(right)]])


def _beam(
    options: Sequence[Array], allowed: Sequence[Indices], multipliers: Array, width: int
) -> tuple[Array, Indices]:
    """Return the summed effects and the moves of the combinations with the least Lagrangian."""
    # Irrational weights fold each row of resources into one number to compare.
    fold = np.sqrt(np.arange(2, len(multipliers) + 1) + np.pi)
    totals, picks = np.zeros((1, len(multipliers))), np.zeros((1, 0), dtype=np.intp)
    for option, moves in zip(options, allowed, strict=True):
        cheap = np.argsort(option @ multipliers, kind="stable")[:_MOVES_PER_GROUP]
        grown = (totals[:, None] + option[cheap]).reshape(-1, len(multipliers))
        kept = _least(grown @ multipliers, 3 * width)
        if fold.size and len(kept) > width:
            # Of combinations that use the same resources, only the best can be in the optimum.
            usage = np.round(grown[kept, 1:] @ fold, 9)
            kept = kept[np.sort(np.unique(usage, return_index=True)[1])]
        kept = kept[:width]
        totals = grown[kept]
        picks = np.column_stack([picks[kept // len(cheap)], moves[cheap[kept % len(cheap)]]])
    return totals, picks


def _least(values: Array, count: int) -> Indices:
    """Return the positions of the `count` least values, in rising order."""
    if len(values) <= count:
        return np.argsort(values, kind="stable")
    some = np.argpartition(values, count)[:count]
    return some[np.argsort(values[some], kind="stable")]


def _multipliers(options: Sequence[Array], room: Array) -> Array:
    """Return the constraints' Lagrange multipliers, or ones if the programme fails."""
    if not len(room):
        return room
    stacked = np.concatenate(options)
    owners = np.repeat(np.arange(len(options)), [len(option) for option in options])
    limits = np.clip(room, -1e9, 1e9)  # a far limit would spoil the programme's scaling
    found = knapsack_multipliers(stacked[:, 0], stacked[:, 1:], owners, limits)
    return np.ones(len(room)) if found is None else found
