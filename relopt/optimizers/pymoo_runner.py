"""Any pymoo algorithm as a relopt optimizer."""

from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem as PymooBase
from pymoo.core.termination import NoTermination
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.single import SingleObjectiveOutput

from relopt.arrays import Array
from relopt.optimizers.contract import Objectives, Optimizer, Task, keyword_defaults

_HUGE = 1e100
_IDLE_STEPS = 100


class _TaskProblem(PymooBase):  # type: ignore[misc]
    """pymoo's own rule for constraints is relopt's, given the total violation as the one G."""

    def __init__(self, task: Task) -> None:
        self._task = task
        # With several objectives an infinite F spoils the crowding distances, so G marks it.
        self._constrained = task.constraint_count > 0 or task.objective_count > 1
        super().__init__(
            n_var=task.dimensions,
            n_obj=task.objective_count,
            n_ieq_constr=1 if self._constrained else 0,
            xl=task.low,
            xu=task.high,
            vtype=float,
        )

    def _evaluate(self, X: Array, out: dict[str, Any], *_: Any, **__: Any) -> None:
        scores = self._task.evaluate(X)
        several = self._task.objective_count > 1
        out["F"] = np.clip(scores.objectives, -_HUGE, _HUGE) if several else scores.objectives
        if self._constrained:
            out["G"] = np.minimum(scores.violation, _HUGE)[:, None]


def run_pymoo(task: Task, rng: np.random.Generator, algorithm: Algorithm) -> None:
    """Run until the budget is spent, starting afresh whenever the algorithm gives up."""
    problem = _TaskProblem(task)
    while task.remaining:
        before = task.remaining
        # A copy, since pymoo's default operators are shared by every algorithm of a class.
        running = deepcopy(algorithm)
        running.setup(problem, termination=NoTermination(), seed=int(rng.integers(1, 2**31)))
        idle = 0
        while running.has_next() and task.remaining and idle < _IDLE_STEPS:
            left = task.remaining
            running.next()
            idle = idle + 1 if task.remaining == left else 0
        if task.remaining == before:
            return


@dataclass(frozen=True)
class _Search:
    source: Any

    def __call__(self, task: Task, rng: np.random.Generator, **settings: Any) -> None:
        is_class = isinstance(self.source, type)
        run_pymoo(task, rng, self.source(**settings) if is_class else self.source)


def from_pymoo(name: str, algorithm: Algorithm | type[Algorithm]) -> Optimizer:
    """Wrap an algorithm, or its class; a class's plain keyword arguments become its settings."""
    is_class = isinstance(algorithm, type)
    settings = keyword_defaults(algorithm) if is_class else {}
    try:
        output = (algorithm() if is_class else algorithm).output
    except TypeError:
        output = None
    return Optimizer(
        name,
        _Search(algorithm),
        settings=settings,
        objectives=_objectives_shown_by(output),
        # pymoo hands each run a generator, but a user's own operator may ignore it.
        uses_global_generators=getattr(algorithm, "uses_global_generators", True),
    )


def _objectives_shown_by(output: object) -> Objectives:
    """An algorithm's progress display is the only sign of how many objectives it is for."""
    if isinstance(output, SingleObjectiveOutput):
        return "one"
    if isinstance(output, MultiObjectiveOutput):
        return "several"
    return "any"
