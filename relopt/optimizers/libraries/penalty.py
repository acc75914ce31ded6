"""A task as other people's algorithms see it: the objective, plus a static penalty.

Some methods use the sizes of costs, as gravitational search does, so the penalty has the
objective's own order of size. With f the objective, v the violation and S the scale:

    feasible     f
    infeasible   max(f, S) + S (1 + log(1 + v))
    undefined    1000 S

The order is only approximate, but the harness still picks the run's answer by the strict rule.
S is ten times the size of the first objective value. If a larger value turns up before any point
is feasible, S is raised and the algorithm is started again, so no start sees two penalties.
"""

import math
import sys
from collections.abc import Callable
from contextlib import suppress
from traceback import walk_stack
from types import FrameType

import numpy as np
from numpy.typing import ArrayLike

from relopt.optimizers.contract import Task
from relopt.optimizers.restarts import restart

_MARGIN = 10  # one point says little about the objective's range
_UNDEFINED = 1000  # above any infeasible point's factor, since a violation is capped at 2^300
_LARGEST = 1e100  # stands for infinity, and can still be squared

# Gives the cost of each row of points.
Costs = Callable[[ArrayLike], list[float]]


def run_penalized(
    task: Task, rng: np.random.Generator, algorithm: Callable[[Costs], object]
) -> None:
    """Run an algorithm on the penalized costs, and start it again if it returns early."""
    penalty = _Penalty()

    def search(task: Task) -> None:
        endings: list[BaseException] = []  # the budget, a new scale, or the problem's error
        caller, tracer = sys._getframe(), sys.gettrace()

        def costs(points: ArrayLike) -> list[float]:
            if endings:
                _raise_in_handler(endings[0], caller)
                raise endings[0]
            try:
                scores = task.evaluate(points)
                objectives = scores.objectives[:, 0].tolist()
                return list(map(penalty, objectives, scores.violation.tolist()))
            except BaseException as ending:
                endings.append(ending)
                raise

        with suppress(_Rescaled):
            try:
                algorithm(costs)
            finally:
                if sys.gettrace() is not tracer:
                    sys.settrace(tracer)
                if endings:  # SciPy wraps the problem's error in its own, and others swallow it
                    raise endings[0]

    with np.errstate(all="ignore"):
        restart(task, rng, search)


def _raise_in_handler(ending: BaseException, caller: FrameType) -> None:
    """Raise `ending` again on the next line that the algorithm runs, which is its `except:`.

    A loop that retries under a bare `except:` would otherwise never end. Only a trace function
    can raise an exception from inside another function's handler.
    """

    def trace(frame: FrameType, event: str, argument: object) -> None:
        if event == "line":
            raise ending

    frames = [frame for frame, _ in walk_stack(sys._getframe(2))]
    if caller in frames:  # in another thread, the frames are those of a pool
        for frame in frames[: frames.index(caller)]:
            frame.f_trace = trace
        sys.settrace(lambda *_: None)


class _Rescaled(BaseException):
    """Ends a start that holds costs from too small a scale."""


class _Penalty:
    def __init__(self) -> None:
        self._scale = 0.0
        self._is_settled = False
        self._least_given = math.inf

    def __call__(self, objective: float, violation: float) -> float:
        if not self._is_settled and 0 < abs(objective) < _LARGEST:
            self._is_settled = not violation
            if not self._scale or objective > self._scale:
                self._rescale(_MARGIN * abs(objective))
        if not violation:
            return min(max(objective, -_LARGEST), _LARGEST)
        scale = self._scale or 1.0
        if math.isinf(violation):
            cost = _UNDEFINED * scale
        else:
            cost = min(max(objective, scale), _LARGEST) + scale * (1 + math.log1p(violation))
        self._least_given = min(self._least_given, cost)
        return cost

    def _rescale(self, scale: float) -> None:
        self._scale = scale
        if self._least_given < scale:
            self._least_given = math.inf
            raise _Rescaled
