"""Choosing an exact method for a problem, running it, and saying what it has proved."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from relopt.adapters.scores import rank, score
from relopt.arguments import Progress
from relopt.arrays import Array, Mask
from relopt.optimizers.counter import BudgetSpent, Counter, Trace
from relopt.optimizers.exact import OPTIMIZER, Declined, corner
from relopt.optimizers.exact.branch_and_bound import BranchAndBound
from relopt.optimizers.exact.enumeration import MOST_POINTS, IntegerGrid, enumerate_points
from relopt.optimizers.exact.formulation import (
    Formulation,
    SumReader,
    read_formulation,
    read_trade_off,
)
from relopt.optimizers.exact.front import Design, FrontSearch
from relopt.optimizers.exact.independent import TimedDecomposer, as_series
from relopt.optimizers.exact.optimum import Reducer, find_optimum
from relopt.optimizers.exact.reduction import ReducedSystem
from relopt.optimizers.exact.subsystems import Decomposer
from relopt.optimizers.fronts.archive import Archive, Front
from relopt.optimizers.fronts.reference_point import point_beyond, reference_point_of
from relopt.optimizers.running.engine import generators_for_run, solution_of
from relopt.optimizers.running.watch import WatchedCounter
from relopt.optimizers.solution import Solution
from relopt.problem.expression import Expression
from relopt.problem.function import FunctionModel
from relopt.problem.kinds.structure import Spec
from relopt.problem.problem import Problem

DEFAULT_SECONDS = 60.0
_UNLIMITED = 10**15
# Unasked, a Python function is called no more often than by a search with the default budget.
_MOST_QUICK_CALLS = 20_000
_MOST_QUICK_POINTS = 5_000_000
# A Python function is called twice more at its best point, since noise would void the proof.
_REPEATS = 2
_SECONDS_TO_ADVISE = 2.0
_LOST_DIGITS = "its formulas lose too many digits to be added up by subsystem"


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
        if corner.has_box_of_rates(problem):
            return self._at_corner()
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

    def _at_corner(self) -> Solution:
        """Evaluate the one corner of a box of rates that is proven to be the best."""
        try:
            point = corner.proven_corner(self.problem)
        except Declined as reason:
            raise Declined(f"it needs whole variables or a proven corner, and {reason}") from None
        counter = WatchedCounter(self.problem, 1, None, start=None, target=None, time_limit=None)

        def work() -> None:
            counter.evaluate(counter.space.encode(np.array([point]))[None])

        solution = self._counted(counter, work)
        return replace(_as_proven(solution), x=counter.space.named(point), proof=corner.PROOF)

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
            if is_function:
                # The counter itself compares only a single objective, and no constraint.
                best = counter.space.encode(counter.best)[None]
                first, again = counter.evaluate(best), counter.evaluate(best)
                counter.warn_if_noisy(first.objectives[0], again.objectives[0])
                counter.warn_if_noisy(first.constraints[0], again.constraints[0])

        solution = self._counted(counter, work)
        if counter.evaluations == total and not counter.is_noisy:
            return _as_proven(solution)
        return replace(solution, stopped=counter.ended or "optimizer")

    def _by_subsystems(self, spec: Spec, reader: SumReader) -> Solution:
        """Decompose the problem, reduce it by dominance, and search by branch and bound."""
        problem, deadline = self.problem, time.perf_counter() + self.seconds
        # A generous count of the rounding errors in the model's reliability.
        roundings = 16 + 2 * len(spec.blocks) + len(problem.formulas.model_fields)
        is_front = len(problem.objectives) > 1
        position, reliability = read_trade_off(problem, reader) if is_front else (0, None)
        formulation = read_formulation(problem, reader, roundings, position)
        parts = problem, spec, reader, formulation
        is_structure = spec is problem.model
        decomposer = (
            Decomposer(*parts) if is_structure else TimedDecomposer(*parts, deadline=deadline)
        )
        counter = WatchedCounter(
            problem, _UNLIMITED, None, start=self.start, target=self.target, time_limit=None
        )
        counter.disable_forecast()
        split = cache(decomposer.split)

        def reduced(drops_dominated: bool) -> ReducedSystem:
            system = ReducedSystem(spec, split(), drops_dominated=drops_dominated)
            system.merge_upwards(deadline)
            return system

        if reliability is None:
            solution = self._optimum(counter, reduced, formulation, deadline)
        else:
            search = FrontSearch(formulation, reliability, self._is_feasible, deadline)
            solution = self._front(counter, reduced, search)
            if designs := search.designs:
                size = sum(float(abs(options.cost).max()) for options in split().options)
                size += formulation.objective.size
                _check_costs(problem, position, formulation, designs, size)
        if solution.proven and not solution.feasible and formulation.max_loss < math.inf:
            return replace(solution, proof=_best_reliability(reader, reduced, formulation))
        return solution

    def _is_feasible(self, order: list[str], values: Array) -> Mask:
        return np.asarray(
            score(self.problem, _as_points(self.problem, order, values)).violation == 0
        )

    def _front(self, counter: WatchedCounter, reduced: Reducer, search: FrontSearch) -> Solution:
        """Find the front. The counter sees only its points, so that no near tie joins them."""

        def work() -> None:
            try:
                search.run(reduced)
            finally:
                if designs := search.designs:
                    points = counter.space.encode(_points_of(self.problem, designs))
                    Counter.evaluate(counter, points[None])

        solution = self._counted(counter, work)
        if search.is_proven:
            return _as_proven(solution)
        return replace(solution, stopped=counter.ended or "time_limit")

    def _optimum(
        self, counter: WatchedCounter, reduced: Reducer, formulation: Formulation, deadline: float
    ) -> Solution:
        problem = self.problem
        names = [variable.name for variable in problem.variables]

        def is_feasible(order: list[str], values: Array) -> Mask:
            points = counter.space.encode(_as_points(problem, order, values))
            return np.asarray(counter.evaluate(points[None]).violation == 0)

        search = BranchAndBound(is_feasible, deadline)
        solution = self._counted(counter, partial(find_optimum, search, reduced, formulation))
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


def _best_reliability(reader: SumReader, reduced: Reducer, formulation: Formulation) -> str:
    """Say how near to a floor that no design meets one can come, if that is quick to prove."""
    problem = reader.problem
    floors = {
        name: total
        for constraint in problem.constraints
        for name in (*constraint.smaller.names, *constraint.larger.names)
        if (total := reader.read(Expression(name))).rises is not None
    }
    if not floors:
        return ""
    name, total = next(iter(floors.items()))
    aim = replace(formulation, objective=total.times(-1 if total.rises else 1), max_loss=math.inf)
    search = BranchAndBound(
        lambda _, values: np.ones(len(values), dtype=bool), time.perf_counter() + _SECONDS_TO_ADVISE
    )
    find_optimum(search, reduced, aim)
    if search.design is None or not search.is_proven:
        return ""
    best = aim.objective_at(search.score) * (-1 if total.rises else 1)
    return f"Within the other limits, the best {name} of any design is {best:.12g}."


def _as_points(problem: Problem, order: list[str], values: Array) -> Array:
    """Return rows of values for the variables in `order`, with their columns in the problem's."""
    columns = {name: column for column, name in enumerate(order)}
    return values[:, [columns[variable.name] for variable in problem.variables]]


def _points_of(problem: Problem, designs: list[Design]) -> Array:
    rows = [[design.values[v.name] for v in problem.variables] for design in designs]
    return np.reshape(rows, (-1, len(problem.variables)))


def _as_proven(solution: Solution) -> Solution:
    if solution.front and solution.feasible and reference_point_of(solution.problem).warning:
        solution = _scored_by_own_front(solution, solution.front)
    bound = solution.value if solution.feasible else None
    return replace(solution, proven=True, bound=bound, stopped="optimizer")


def _scored_by_own_front(solution: Solution, front: Front) -> Solution:
    """Put a hypervolume point just beyond the whole front in place of one that was a guess."""
    signs = solution.problem.signs
    point = point_beyond(front.values * signs) * signs
    problem = solution.problem._scored_against(point.tolist())
    archive = Archive(problem)
    archive.add(front.points, rank(front.values * signs, np.empty((len(front.points), 0))), 0)
    archive.note(len(front.points))
    trace = Trace(*np.array(archive.growth, dtype=np.float64).T)
    return replace(solution, problem=problem, trace=trace)


def _bound(solution: Solution, formulation: Formulation, lowest: float) -> float | None:
    """Return the search's bound as a value of the objective, if it is finite."""
    sign = solution.problem.objectives[0].sign
    least = formulation.objective_at(lowest)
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
        raise Declined(_LOST_DIGITS)


def _check_costs(
    problem: Problem, position: int, formulation: Formulation, designs: list[Design], size: float
) -> None:
    """Raise Declined unless a front's costs are those that the problem itself gives.

    `size` is the most that the terms of a cost can add up to, since they may cancel.
    """
    given = problem.evaluate(_points_of(problem, designs)).objectives * problem.signs
    for design, cost in zip(designs, given[:, position].tolist(), strict=True):
        found = formulation.objective_at(design.cost)
        if not math.isclose(found, cost, rel_tol=1e-9, abs_tol=1e-12 * size):
            raise Declined(_LOST_DIGITS)
