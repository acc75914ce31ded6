"""What one run of an optimizer found."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from relopt.errors import DomainError
from relopt.optimizers.counter import Trace
from relopt.optimizers.front import Front
from relopt.problem.problem import Evaluation, Problem


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """The best point of a run: the least violating one, if none was feasible.

    With several objectives, `front` is the answer, `value` is its hypervolume, and `x` is the
    front's point nearest the ideal.
    """

    problem: Problem
    optimizer: str
    seed: int
    x: dict[str, float]
    value: float
    feasible: bool
    evaluations: int
    undefined: int
    """How many of the evaluations fell where the problem has no value."""
    seconds: float = field(repr=False)
    trace: Trace = field(repr=False)
    front: Front | None = field(repr=False)

    @cached_property
    def evaluation(self) -> Evaluation:
        return self.problem.evaluate([list(self.x.values())])

    @cached_property
    def measures(self) -> dict[str, Any]:
        try:
            return self.problem.measures(**self.x)
        except DomainError:
            # One measure that overflows must not hide the others.
            return {name: self._measure(name) for name in self.problem.measure_names}

    @property
    def slack(self) -> dict[str, float]:
        """By how much each constraint holds; negative where it is broken."""
        texts = [constraint.text for constraint in self.problem.constraints]
        return dict(zip(texts, self.evaluation.slack[0].tolist(), strict=True))

    @property
    def broken(self) -> list[str]:
        return [text for text, slack in self.slack.items() if not slack >= 0]

    @property
    def on_bounds(self) -> dict[str, str]:
        """Variable -> "low" or "high", for those that sit on a bound."""
        sides = {v.name: v.bound_at(self.x[v.name]) for v in self.problem.variables}
        return {name: side for name, side in sides.items() if side}

    def _measure(self, name: str) -> float:
        return float(self.problem.compute([name], self.x, strict=False)[0])
