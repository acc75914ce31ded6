"""A Problem for pymoo's algorithms."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem as PymooBase

from relopt.adapters.scores import score
from relopt.adapters.space import Space
from relopt.arrays import Array
from relopt.errors import InputError
from relopt.problem.loader import ProblemLike, load


class PymooProblem(PymooBase):  # type: ignore[misc]
    """X holds search coordinates and F is minimized; `decode` and `value` translate them back."""

    def __init__(self, problem: ProblemLike) -> None:
        self.problem = load(problem)
        self.problem.check_solvable()
        self.space = Space(self.problem.variables)
        super().__init__(
            n_var=len(self.problem.variables),
            n_obj=len(self.problem.objectives),
            n_ieq_constr=len(self.problem.constraints),
            xl=self.space.low.copy(),
            xu=self.space.high.copy(),
            vtype=float,
        )

    def decode(self, X: ArrayLike | None) -> dict[str, float] | list[dict[str, float]]:
        """The variables by name for one row of X, or a list of them for several rows."""
        if X is None:
            raise InputError("pymoo found no feasible point, so its result has no X to decode")
        values = self.space.decode(X)
        return self.space.named(values) if values.ndim == 1 else list(map(self.space.named, values))

    def value(self, F: ArrayLike) -> float | Array:
        """F with the problem's own signs; a number for one point with one objective."""
        values: Array = np.asarray(F) * self.problem.signs
        return float(values[0]) if values.shape == (1,) else values

    def _evaluate(self, X: ArrayLike, out: dict[str, Any], *_: Any, **__: Any) -> None:
        scores = score(self.problem, self.space.decode(X))
        out["F"] = scores.objectives
        if self.problem.constraints:
            out["G"] = scores.constraints


def to_pymoo(problem: ProblemLike, /) -> PymooProblem:
    """A pymoo Problem, for any pymoo algorithm."""
    return PymooProblem(problem)
