"""The whole Pareto front of reliability against a sum over subsystems, here called the cost.

In series, merging all the subsystems by dominance gives the front at once, if it fits in memory.
Otherwise the epsilon-constraint method finds it point by point: the most reliable design, and then
again and again the most reliable that costs less than the last.

References
----------
Y. Y. Haimes, L. S. Lasdon and D. A. Wismer (1971), "On a bicriterion formulation of the problems of
integrated system identification and system optimization", IEEE Transactions on Systems, Man, and
Cybernetics 1(3).
"""

from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from relopt.optimizers.exact.branch_and_bound import TIE, BranchAndBound, FeasibilityCheck
from relopt.optimizers.exact.formulation import Formulation, Sum
from relopt.optimizers.exact.optimum import Reducer, find_optimum
from relopt.optimizers.exact.reduction import ReducedSystem
from relopt.optimizers.exact.subsystems import Infeasible, nondominated


class Design(NamedTuple):
    values: dict[str, float]
    cost: float
    size: float
    """Of the terms that add up to the cost, which may cancel."""
    loss: float


class FrontSearch:
    """The search. Its `designs` are always feasible, so it may be interrupted.

    `formulation` has the cost as its objective, and `reliability` is the other objective.
    """

    def __init__(
        self,
        formulation: Formulation,
        reliability: Sum,
        is_feasible: FeasibilityCheck,
        deadline: float,
    ) -> None:
        self._formulation = formulation
        self._most_reliable = replace(formulation, objective=reliability)
        self._is_feasible, self._deadline = is_feasible, deadline
        self._found: list[Design] = []
        self.is_proven = False

    @property
    def designs(self) -> list[Design]:
        """The front so far, cheapest first. Of two that tie in one objective, the better stays."""
        front: list[Design] = []
        for design in sorted(self._found, key=lambda each: (each.cost, each.loss)):
            if front and design.loss >= front[-1].loss * (1 - TIE):
                continue
            if front and design.cost - front[-1].cost <= TIE * design.size:
                front.pop()
            front.append(design)
        return front

    def run(self, reduced: Reducer) -> None:
        try:
            self.is_proven = self._by_merging(reduced(True))
        except Infeasible:
            self.is_proven = True
        if not self.is_proven:
            self._point_by_point(cache(reduced))

    def _by_merging(self, system: ReducedSystem) -> bool:
        """Return True if merging the subsystems gave the front."""
        cancelling = 2 * sum(max(-float(each.cost.min()), 0.0) for each in system.subsystems)
        whole = system.merged_whole(self._formulation, self._deadline)
        if whole is None:
            return False
        loss = system.loss_of(whole)
        rows = np.flatnonzero(loss <= self._formulation.max_loss)
        rows = rows[nondominated(np.column_stack([whole.cost[rows], loss[rows]]))]
        # A design that the problem refuses by a hair may have stood in for one that it accepts.
        if rows.size and not self._is_feasible(whole.variables, whole.values[rows]).all():
            return False
        for row in rows.tolist():
            values = dict(zip(whole.variables, whole.values[row].tolist(), strict=True))
            cost = float(whole.cost[row])
            self._found.append(Design(values, cost, abs(cost) + cancelling, float(loss[row])))
        return True

    def _point_by_point(self, reduced: Reducer) -> None:
        def cheaper(last: Design, drops_dominated: bool) -> ReducedSystem:
            return reduced(drops_dominated).costing_less(last.cost, last.size)

        systems = reduced
        while True:
            search = BranchAndBound(self._is_feasible, self._deadline)
            find_optimum(search, systems, self._most_reliable)
            if search.design is None:
                self.is_proven = search.is_proven
                return
            self._found.append(Design(search.design, search.cost, search.size, search.score))
            if search.is_late:
                return
            systems = partial(cheaper, self._found[-1])
