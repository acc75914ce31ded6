"""Blind samplers: they never read a score, so a benchmark must rank them below any real search.

The fourth is the built-in `random`. Each of these bets on where problems tend to have their optima.
"""

import numpy as np

from relopt.optimizers.contract import Optimizer, Task

_BATCH = 500
# Scatter, as a share of the range. With none, a sampler would soon only repeat its points.
_DIAGONAL_SCATTER = 0.05
_CENTRE_SCATTER = 0.15


def _diagonal(task: Task, rng: np.random.Generator) -> None:
    """Put all whole variables near one share of their ranges, and all reals near another."""
    while task.remaining:
        for_whole, for_real = rng.random((2, _BATCH, 1))
        shares = np.where(task.integer, for_whole, for_real)
        shares += rng.normal(0, _DIAGONAL_SCATTER, shares.shape)
        task.evaluate(task.low + shares * (task.high - task.low))


def _corners(task: Task, rng: np.random.Generator) -> None:
    """Put each variable at one of its bounds."""
    while task.remaining:
        task.evaluate(np.where(rng.random((_BATCH, task.dimensions)) < 0.5, task.low, task.high))


def _centre(task: Task, rng: np.random.Generator) -> None:
    """Try the middle of the box, and then points around it."""
    task.evaluate([(task.low + task.high) / 2])
    while task.remaining:
        shares = rng.normal(0.5, _CENTRE_SCATTER, (_BATCH, task.dimensions))
        task.evaluate(task.low + shares * (task.high - task.low))


diagonal = Optimizer("diagonal", _diagonal, uses_global_generators=False)
corners = Optimizer("corners", _corners, uses_global_generators=False)
centre = Optimizer("centre", _centre, uses_global_generators=False)
