"""`exact`: a solver that reads a problem's structure, and proves what it finds.

- `solver` chooses between complete `enumeration` and a search by subsystems.
- `corner` proves a corner of a box of rates optimal, with the rules of `monotonicity`.
- `formulation` reads the objective and the constraints as sums over subsystems.
- `independent` makes subsystems of several models, or of a `system`'s independent groups.
- `subsystems` enumerates each one's options, and `reduction` merges them and drops the dominated.
- `branch_and_bound` searches what is left, with `series_bounds`, `network_bounds` or
  `level_bounds`, as `optimum` chooses. `front` finds every point of a Pareto front.
- `quick` gives a proven reference to a problem that has none.
"""

from typing import NoReturn

from relopt.errors import InputError
from relopt.optimizers.contract import Optimizer, Task

# How long a proof may take when nobody asked for one.
QUICK_SECONDS = 5.0
NO_BUDGET = (
    "it reads the problem's structure, so it cannot compete at an evaluation budget "
    "(solve runs it, and compare uses it for a missing reference)"
)


class Declined(Exception):
    """A method does not apply to the problem. The message says why."""


def _objection(task: Task) -> str:
    return NO_BUDGET


def _search(task: Task, rng: object) -> NoReturn:
    raise InputError(f"exact cannot run here: {NO_BUDGET}")


# What everything but `solve` gets for the name.
OPTIMIZER = Optimizer(
    "exact", _search, objectives="any", objection=_objection, uses_global_generators=False
)
