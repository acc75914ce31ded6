"""Runs of an unchanged optimizer that share their calls to the model.

Each run is a greenlet, which stops whenever it wants points scored. When all have stopped, their
points go to the model in one call. A call costs far more than a point, so this saves most of the
model's time. What a run could notice of the others is put away while they go on, and one run is
then played again alone, to see that it noticed nothing.
"""

import sys
import threading
import time
import warnings
from collections.abc import Sequence
from contextlib import suppress
from contextvars import copy_context
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from greenlet import getcurrent, greenlet

from relopt.adapters.scores import Scores
from relopt.arrays import Array
from relopt.optimizers.contract import Optimizer, Task
from relopt.optimizers.counter import BudgetSpent, Counter
from relopt.optimizers.global_generators import GENERATORS, GlobalGenerator, seed_all
from relopt.optimizers.running.engine import generators_for_run, solution_of
from relopt.optimizers.running.pace import Pace, PacedCounter, Regroup
from relopt.optimizers.solution import Solution
from relopt.problem.problem import Problem

# Beside this long in the optimizer's own code, a shared call saves nothing.
_LONG_TURN_SECONDS = 0.2
_CALLS_CHECKED = 4


class _Call(NamedTuple):
    values: Array
    scores: Scores


class _Surroundings(NamedTuple):
    """What `redirect_stdout` and `catch_warnings` change for the whole process."""

    stdout: Any
    stderr: Any
    filters: Any
    showwarning: Any

    @classmethod
    def now(cls) -> "_Surroundings":
        return cls(sys.stdout, sys.stderr, warnings.filters, warnings.showwarning)

    def hold(self) -> bool:
        same_streams = sys.stdout is self.stdout and sys.stderr is self.stderr
        return same_streams and warnings.filters is self.filters

    def restore(self) -> None:
        sys.stdout, sys.stderr, warnings.filters, warnings.showwarning = self


class _SharingRun(Counter):
    """One run's counter, which waits for its scores instead of asking the model."""

    def __init__(self, problem: Problem, optimizer: Optimizer, budget: int, seed: int) -> None:
        super().__init__(problem, budget)
        self._optimizer, self.seed = optimizer, seed
        self._hub = getcurrent()
        self._greenlet = greenlet(self._search)
        self._greenlet.gr_context = copy_context()  # np.errstate lives there
        self._surroundings: _Surroundings | None = None
        self.states: dict[GlobalGenerator, Any] = {}
        self.wanted: Array | None = None
        """The points that it waits for."""
        self.answer: Scores | None = None
        self.failed = self.strayed = self._abandoned = False

    def take_turn(self, usual: _Surroundings) -> None:
        """Go on until the search wants more scores, or ends."""
        self.wanted = None
        if self._surroundings:
            self._surroundings.restore()
        try:
            self._greenlet.switch()
        finally:
            self._surroundings = None
            if not usual.hold():
                self._surroundings = _Surroundings.now()
                usual.restore()

    def abandon(self, usual: _Surroundings) -> None:
        """End a search that is under way, as if its budget were spent."""
        self._abandoned = True
        if self._greenlet:
            self.take_turn(usual)

    def _search(self) -> None:
        try:
            _search(self._optimizer, self, self.seed)
        except (Exception, SystemExit):
            self.failed = True

    def evaluate(self, points: Array) -> Scores:
        """As `Counter.evaluate`, but the group decodes, scores and records for all its runs."""
        if getcurrent() is not self._greenlet:
            # Another thread, or another run that was left this one's task.
            self.strayed = True
            return super().evaluate(points)
        asked, left = points.shape[1], self.budget - self.evaluations
        if not asked or not left:
            return super().evaluate(points)
        if not self._abandoned:
            self.wanted = points[0, :left]
            self._hub.switch()
        if self._abandoned or self.answer is None or asked > left:
            raise BudgetSpent
        return self.answer

    def receive(self, values: Array, scores: Scores, lowest: float, *, all_defined: bool) -> None:
        """Take the scores that it waits for, whose least cost is `lowest`."""
        self.answer = scores
        if all_defined and not self.archives and lowest >= self._best_cost.item():
            self.evaluations += len(values)  # the usual case, with nothing to record
        else:
            self._record(values, scores, len(values))


class _Replay(Counter):
    """Answers a run from the record of its calls, for as long as it makes the same ones."""

    def __init__(self, problem: Problem, budget: int, calls: list[_Call]) -> None:
        super().__init__(problem, budget)
        self._calls, self._made = calls, 0
        self._checked = set(np.linspace(0, len(calls) - 1, _CALLS_CHECKED).astype(int).tolist())
        self._differs = False

    @property
    def same(self) -> bool:
        return not self._differs and self._made == len(self._calls)

    def _score(self, values: Array) -> Scores:
        if self._made == len(self._calls) or not self._repeats(values):
            self._differs = True
            raise BudgetSpent
        self._made += 1
        return self._calls[self._made - 1].scores

    def _repeats(self, values: Array) -> bool:
        call = self._calls[self._made]
        if values.tobytes() != call.values.tobytes():
            return False
        if self._made not in self._checked:
            return True
        return all(map(np.array_equal, super()._score(values), call.scores))


class _Group:
    """Takes its runs forward in rounds, with one call to the model for each round."""

    def __init__(self, runs: list[_SharingRun], scorer: PacedCounter) -> None:
        self._runs, self._scorer = runs, scorer
        self._usual = _Surroundings.now()
        self.first_runs_calls: list[_Call] = []

    def finish(self, *, seeded: bool) -> None:
        try:
            # Swapping a state costs as much as a simple optimizer's step. So only generators that
            # the first round drew from are swapped, and the others are watched.
            drawn = self._start(list(GENERATORS) if seeded else [])
            idle = {each: each.state() for each in GENERATORS if seeded and each not in drawn}
            while waiting := [run for run in self._runs if run.wanted is not None]:
                self._answer(waiting)
                self._round(waiting, drawn)
                if any(each.state() != state for each, state in idle.items()):
                    raise Regroup(1)
        finally:
            for run in self._runs:
                run.abandon(self._usual)

    def _start(self, generators: list[GlobalGenerator]) -> list[GlobalGenerator]:
        """The first round. It gives those of the generators that some run drew from."""
        for run in self._runs if generators else ():
            seed_all(run.seed)
            run.states = {each: each.state() for each in generators}
        fresh = [dict(run.states) for run in self._runs]
        self._round(self._runs, generators)
        pairs = list(zip(self._runs, fresh, strict=True))
        return [g for g in generators if any(run.states[g] != old[g] for run, old in pairs)]

    def _round(self, runs: list[_SharingRun], swapped: list[GlobalGenerator]) -> None:
        long_turns = 0
        for run in runs:
            started, threads = time.perf_counter(), threading.active_count()
            for generator in swapped:
                generator.restore(run.states[generator])
            run.take_turn(self._usual)
            for generator in swapped:
                run.states[generator] = generator.state()
            if threading.active_count() > threads:
                raise Regroup(1)  # a run's own thread may hold a lock that the next run needs
            if time.perf_counter() - started > _LONG_TURN_SECONDS:
                long_turns += 1
            if long_turns > 2:  # one or two may be an import, or a busy machine
                raise Regroup(1)
        if any(run.strayed for run in self._runs):
            raise Regroup(1)

    def _answer(self, waiting: list[_SharingRun]) -> None:
        batches = [run.wanted for run in waiting if run.wanted is not None]
        done = sum(run.evaluations for run in waiting) / len(waiting)
        values = self._scorer.space.decode(np.concatenate(batches))
        cost, objectives, constraints, violation = self._scorer.paced(values, done)
        edges = [0, *accumulate(map(len, batches))]
        lowest = np.minimum.reduceat(cost, edges[:-1]).tolist()
        all_defined = bool(np.isfinite(violation).all())
        for index, run in enumerate(waiting):
            rows = slice(edges[index], edges[index + 1])
            scores = Scores(cost[rows], objectives[rows], constraints[rows], violation[rows])
            run.receive(values[rows], scores, lowest[index], all_defined=all_defined)
            if run is self._runs[0]:
                kept = Scores(*(part.copy() for part in scores))
                self.first_runs_calls.append(_Call(values[rows].copy(), kept))


def run_sharing(
    problem: Problem, optimizer: Optimizer, budget: int, seeds: Sequence[int], pace: Pace
) -> list[Solution | None]:
    """One run for each seed, the same as if it were made alone; None for one that failed.

    Raises Regroup if these runs must be made in smaller groups, or one by one.
    """
    runs = [_SharingRun(problem, optimizer, budget, seed) for seed in seeds]
    group = _Group(runs, PacedCounter(problem, budget, 1, pace))
    started = time.perf_counter()
    with generators_for_run(problem, optimizer, seeds[0]):
        group.finish(seeded=optimizer.uses_global_generators)
    seconds = (time.perf_counter() - started) / len(seeds)

    replay = _Replay(problem, budget, group.first_runs_calls)
    failed = False
    try:
        with generators_for_run(problem, optimizer, seeds[0]):
            _search(optimizer, replay, seeds[0])
    except (Exception, SystemExit):
        failed = True
    if not replay.same or failed != runs[0].failed:
        raise Regroup(1)
    return [
        solution_of(run, 0, optimizer.name, run.seed, seconds)
        if run.evaluations and not run.failed
        else None
        for run in runs
    ]


def _search(optimizer: Optimizer, counter: Counter, seed: int) -> None:
    with suppress(BudgetSpent):
        optimizer.search(Task(counter), np.random.default_rng(seed), **optimizer.values)
