"""`auto`: SLSQP for the reals, neighbourhood search for the integers, and evolution to explore.

- `strategy` decides which search runs, and `budget` how many evaluations each gets.
- `scaled_task` is the view of the task that they all share, with `wide_ranges` for its scale.
- `derivative_free` has the opening sweep, and the searches for where gradients mislead.
- Reals: `polish` by SLSQP.
- Integers: `groups` learns which belong together, `descent` moves them, and `separable` does so
  with fewer evaluations where it can. `knapsack` combines the groups' moves, and `backoff` spaces
  out restarts that have stopped paying.
- Integers that a constraint ties to reals: `mixed_integer`, with moves from `lagrangian`.

The way they are put together, and every constant, is relopt's own choice.
"""

from relopt.optimizers.auto.strategy import search
from relopt.optimizers.contract import Optimizer

OPTIMIZER = Optimizer("auto", search, objectives="any", uses_global_generators=False)
