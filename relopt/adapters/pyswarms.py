"""A Problem as the objective function that pyswarms' optimizers call."""

import numpy as np
from numpy.typing import ArrayLike

from relopt.adapters.scores import score
from relopt.adapters.space import Space
from relopt.arrays import Array
from relopt.errors import InputError
from relopt.problem.loader import ProblemLike, load


class SwarmObjective:
    """Gives each particle a cost to minimize.

    pyswarms knows no constraints, so an infeasible particle costs more than any feasible one.
    """

    def __init__(self, problem: ProblemLike) -> None:
        self.problem = load(problem)
        self.problem.check_solvable()
        if len(self.problem.objectives) > 1:
            reason = "has several objectives and pyswarms takes one; use to_pymoo or to_optuna"
            raise InputError(reason, file=self.problem.file)
        self.space = Space(self.problem.variables)
        self.dimensions = len(self.problem.variables)
        self.bounds = (self.space.low.copy(), self.space.high.copy())

    def __call__(self, swarm: ArrayLike) -> Array:
        return score(self.problem, self.space.decode(np.atleast_2d(swarm))).cost

    def decode(self, position: ArrayLike) -> dict[str, float]:
        """The variables by name at a particle's position."""
        return self.space.named(self.space.decode(position))

    def value(self, position: ArrayLike) -> float:
        """The objective at a position, with the problem's own sign."""
        return float(self.problem.evaluate([self.space.decode(position)]).objectives[0, 0])

    def feasible(self, position: ArrayLike) -> bool:
        return bool(
            score(self.problem, self.space.decode(np.atleast_2d(position))).violation[0] == 0
        )


def to_pyswarms(problem: ProblemLike, /) -> SwarmObjective:
    """A callable on a swarm, with `.bounds` and `.dimensions` for the optimizer's constructor."""
    return SwarmObjective(problem)
