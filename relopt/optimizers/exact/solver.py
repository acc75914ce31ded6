"""Choosing an exact method for a problem, running it, and saying what it has proved."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from relopt.arguments import Progress
from relopt.arrays import Array
from relopt.optimizers.counter import BudgetSpent, Counter
from relopt.optimizers.exact import OPTIMIZER, Declined
from relopt.optimizers.exact.branch_and_bound import Bounds, BranchAndBound
from relopt.optimizers.exact.enumeration import MOST_POINTS, IntegerGrid, enumerate_points
from relopt.optimizers.exact.formulation import Formulation, SumReader, read_formulation
from relopt.optimizers.exact.independent import TimedDecomposer, as_series
from relopt.optimizers.exact.network_bounds import NetworkBounds
from relopt.optimizers.exact.reduction import ReducedSystem
from relopt.optimizers.exact.series_bounds import SeriesBounds
from relopt.optimizers.exact.subsystems import Decomposer, Infeasible
from relopt.optimizers.running.engine import generators_for_run, solution_of
from relopt.optimizers.running.watch import WatchedCounter
from relopt.optimizers.solution import Solution
from relopt.problem.function import FunctionModel
from relopt.problem.kinds.structure import Spec
from relopt.problem.problem import Problem

DEFAULT_SECONDS = 60.0
_UNLIMITED = 10**15
# Unasked, a Python function is called no more often than by a search with the default budget.
_MOST_QUICK_CALLS = 20_000
_MOST_QUICK_POINTS = 5_000_000
# A Python function is called again at its best point, since noise would void the proof.
_REPEATS = 2


@dataclass(frozen=True)
class ExactRun:
    """One attempt at a proof. The fields are as for `solve`."""

    problem: Problem
    seconds: float = DEFAULT_SECONDS
    only_if_quick: bool = False
    """Whether to decline an enumeration that would not end in time."""
    seed: int = 1
    start: Array | None = None
    target: float | None = None
    progress: Progress | None = None

    def solve(self) -> Solution:
        """Return the best design, or raise Declined with the reason if no method applies."""
        problem = self.problem
        if len(problem.objectives) > 1:
            raise Declined("it takes one objective, and the problem has several (try nsga2)")
        for variable in problem.variables:
            if not variable.integer and variable.low < variable.high:
                raise Declined(f"it needs whole variables, and {variable.name} is continuous")
        try:
            if isinstance(problem.model, Spec):
                return self._by_subsystems(problem.model, SumReader(problem))
            return self._by_subsystems(*as_series(problem))
        except Declined as reason:
            return self._by_enumeration(str(reason))
        except RecursionError:
            return self._by_enumeration("its formulas nest too deeply to be read")

    def _by_enumeration(self, why: str) -> Solution:
        """Evaluate every point. `why` says why branch and bound does not apply."""
        grid = IntegerGrid(self.problem.variables)
        is_function = isinstance(self.problem.model, FunctionModel)
        most = MOST_POINTS
        if self.only_if_quick:
            most = _MOST_QUICK_CALLS if is_function else _MOST_QUICK_POINTS
        if grid.size > most:
            size = f"{grid.size:,}" if grid.size < 10**12 else f"10^{math.log10(grid.size):.0f}"
            raise Declined(f"{why}, and its {size} points are too many to list (over {most:,})")
        total = grid.size + (_REPEATS if is_function else 0) + (0 if self.start is None else 1)
        limit = None if self.only_if_quick else self.seconds
        counter = WatchedCounter(
            self.problem,
            total,
            self.progress,
            start=self.start,
            target=self.target,
            time_limit=limit,
        )

        def work() -> None:
            enumerate_points(counter, grid, self.seconds if self.only_if_quick else math.inf)
            for _ in range(_REPEATS if is_function else 0):  # the counter then notices noise
                counter.evaluate(counter.space.encode(counter.best)[None])

        solution = self._counted(counter, work)
        if counter.evaluations == total and not counter.is_noisy:
            return _as_proven(solution)
        return replace(solution, stopped=counter.ended or "optimizer")

    def _by_subsystems(self, spec: Spec, reader: SumReader) -> Solution:
        """Decompose the problem, reduce it by dominance, and search by branch and bound."""
        problem, deadline = self.problem, time.perf_counter() + self.seconds
        if spec.demand or "availability" in spec.probability_names:
            raise Declined("it has a demand, or repaired units")
        # A generous count of the rounding errors in the model's reliability.
        roundings = 16 + 2 * len(spec.blocks) + len(problem.formulas.model_fields)
        formulation = read_formulation(problem, reader, roundings)
        parts = problem, spec, reader, formulation
        is_structure = spec is problem.model
        decomposer = (
            Decomposer(*parts) if is_structure else TimedDecomposer(*parts, deadline=deadline)
        )
        counter = WatchedCounter(
            problem, _UNLIMITED, None, start=self.start, target=self.target, time_limit=None
        )
        counter.disable_forecast()
        names = [variable.name for variable in problem.variables]

        def is_feasible(order: list[str], values: Array) -> NDArray[np.bool_]:
            columns = {name: column for column, name in enumerate(order)}
            points = counter.space.encode(values[:, [columns[name] for name in names]])
            return np.asarray(counter.evaluate(points[None]).violation == 0)

        search = BranchAndBound(is_feasible, deadline)

        def work() -> None:
            # The second round is for when the best design breaks a limit by a hair.
            for drops_dominated in (True, False):
                try:
                    system = ReducedSystem(
                        spec, decomposer.split(), drops_dominated=drops_dominated
                    )
                    system.merge_upwards(deadline)
                except Infeasible:
                    search.bound = np.inf
                    return
                whole = not formulation.objective.has_reliability and _has_whole_costs(system)
                search.run(
                    _bounds(system, formulation), has_dropped=drops_dominated, whole_scores=whole
                )
                if search.is_proven or search.is_late:
                    return

        solution = self._counted(counter, work)
        if not search.is_proven:
            solution = replace(solution, stopped=counter.ended or "time_limit")
            return replace(solution, bound=_bound(solution, formulation, search.bound))
        _check_agreement(solution, formulation, search)
        if search.design is None:
            return _as_proven(solution)
        # Where reliabilities round to the same value, the search knows which is the greater.
        point = [search.design[name] for name in names]
        is_another = point != counter.best[0].tolist()
        if is_another and problem.evaluate([point]).objectives.item() == solution.value:
            solution = replace(solution, x=counter.space.named(point))
        return _as_proven(solution)

    def _counted(self, counter: WatchedCounter, work: Callable[[], None]) -> Solution:
        """Do `work` as a run that Ctrl-C may end, and return the counter's best point."""
        began = time.perf_counter()
        generators = generators_for_run(self.problem, OPTIMIZER, self.seed)
        with generators, suppress(BudgetSpent), counter.catching_interrupt():
            counter.begin()
            try:
                work()
            except KeyboardInterrupt:
                if isinstance(self.problem.model, FunctionModel):
                    raise
                counter.ended = "interrupt"
            if not counter.evaluations:  # a Solution needs a point to show
                Counter.evaluate(counter, counter.space.encode(counter.space.least)[None, None])
        return solution_of(counter, 0, OPTIMIZER.name, self.seed, time.perf_counter() - began)


def _bounds(system: ReducedSystem, formulation: Formulation) -> Bounds:
    needs_reliability = formulation.objective.has_reliability or formulation.max_loss < np.inf
    if system.is_series or not needs_reliability:
        return SeriesBounds(system, formulation)
    return NetworkBounds(system, formulation)


def _has_whole_costs(system: ReducedSystem) -> bool:
    return all((options.cost % 1 == 0).all() for options in system.subsystems)


def _as_proven(solution: Solution) -> Solution:
    bound = solution.value if solution.feasible else None
    return replace(solution, proven=True, bound=bound, stopped="optimizer")


def _bound(solution: Solution, formulation: Formulation, score: float) -> float | None:
    """Return the search's bound as a value of the objective, if it is finite."""
    sign = solution.problem.objectives[0].sign
    least = formulation.objective_at(score)
    if solution.feasible:
        least = min(least, sign * solution.value)
    return sign * least if math.isfinite(least) else None


def _check_agreement(solution: Solution, formulation: Formulation, search: BranchAndBound) -> None:
    """Raise Declined unless the search saw the same value as the problem itself gives."""
    agrees = solution.feasible == (search.design is not None)
    if agrees and solution.feasible:
        value = solution.problem.objectives[0].sign * solution.value
        nudged = search.score + 1e-12 * (
            1 if formulation.objective.has_reliability else search.size
        )
        rounding = abs(formulation.objective_at(nudged) - formulation.objective_at(search.score))
        rounding += 1e-12 * formulation.objective.size
        agrees = math.isclose(
            formulation.objective_at(search.score), value, rel_tol=1e-9, abs_tol=rounding
        )
    if not agrees:
        raise Declined("its formulas lose too many digits to be added up by subsystem")
