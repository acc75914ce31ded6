"""An optimizer plugin. Try: relopt compare examples/plugin-study.toml"""

import numpy as np

from relopt import Setting


def hill_climber(task, rng, *, children=10, shrink=0.8):
    """Keep the best of a few Gaussian steps, and take smaller steps when none is better."""
    best, best_cost, step = rng.uniform(task.low, task.high), np.inf, 0.5
    while task.remaining:
        moves = rng.normal(0, step, (children, task.dimensions)) * (task.high - task.low)
        points = np.clip(best + moves, task.low, task.high)
        # `cost` already orders points by the constraint rule, and less is always better.
        cost = task.evaluate(points).cost
        if cost.min() < best_cost:
            best, best_cost = points[cost.argmin()], cost.min()
        else:
            step = step * shrink if step > 1e-9 else 0.5


# Optional: with ranges, values are checked and `relopt tune` can search them.
hill_climber.settings = {
    "children": Setting(10, low=1, high=1000, tune=(2, 100), log=True),
    "shrink": Setting(0.8, low=0.01, high=1, tune=(0.3, 0.99)),
}
