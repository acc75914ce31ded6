"""`auto`: cuckoo search to explore, SLSQP for the reals, neighbourhood search for the integers.

- `strategy`: which search gets the budget.
- `scaled_task`: the view of the task that they all share, with the `memory` of its points.
- `polish`: the reals, with the integers held.
- `rugged`: evolution and scans, where slopes mislead.
- `groups`: which integers belong together.
- `descent`, `moves` and `combine`: the integers, by small moves and their best combinations.
- `catalogue`: groups whose options need measuring only once.
- `lattice` and `pricing`: integers and reals that a constraint ties together.

The way they are put together, and every constant, is relopt's own choice.
"""

from relopt.optimizers.auto.strategy import search
from relopt.optimizers.contract import Optimizer

OPTIMIZER = Optimizer("auto", search, objectives="any", uses_global_generators=False)
