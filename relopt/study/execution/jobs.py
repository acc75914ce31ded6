"""Jobs, and the queue that hands them out.

A job is some runs of one optimizer on one problem, which any process can do. It has several only
if the optimizer can stack them, so that they share calls to the model. If such a group fails, its
runs go back in the queue singly.
"""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from relopt.adapters.scores import Scores
from relopt.arrays import Array
from relopt.optimizers.contract import Optimizer
from relopt.optimizers.counter import Counter, Trace
from relopt.optimizers.faults import describe
from relopt.optimizers.global_generators import generator_states
from relopt.optimizers.running.engine import run, run_counted
from relopt.optimizers.solution import Solution
from relopt.problem.function import FunctionModel
from relopt.problem.problem import Problem
from relopt.report.escape import valid_unicode
from relopt.study.run import Run, library_versions


class ExitMessage(str):
    """The error of a run that ended its process, or tried to."""


# A job's runs. If there are none, each is to be made again, alone.
JobOutcome = list[Run]


@dataclass(frozen=True)
class Job:
    """Which runs to do. `problem` and `optimizer` are labels."""

    problem: str
    optimizer: str
    budget: int
    seeds: dict[int, int]
    """Run number -> seed."""
    time_limit: float | None = None
    """The seconds for one run. A group gets no more, and is made again singly if it needs more."""
    checks_values: bool = True
    """Whether a worker compares the problem's values with those in the study's own process."""
    noisy: bool = False
    """Whether a run's value is to be the mean of fresh draws at its point."""

    def failed(self, error: BaseException | str) -> list[Run]:
        """Return each of its runs as failed with this error."""
        message = valid_unicode(error if isinstance(error, str) else describe(error))
        if isinstance(error, SystemExit | ExitMessage):
            message = ExitMessage(message)
        return [
            self.record(
                number,
                value=np.nan,
                feasible=False,
                evaluations=0,
                undefined=0,
                seconds=0.0,
                x=[],
                trace=Trace(*np.empty((3, 0))),
                front=None,
                error=message,
            )
            for number in self.seeds
        ]

    def lost(self, cause: BaseException | str) -> JobOutcome:
        """Return the outcome of an error: a lone run has failed, and a group is to be split."""
        return self.failed(cause) if len(self.seeds) == 1 else []

    def record(self, number: int, **outcome: Any) -> Run:
        """Return the run of this number, with the rest of Run's fields as `outcome`."""
        return Run(
            problem=self.problem,
            optimizer=self.optimizer,
            run=number,
            seed=self.seeds[number],
            versions=library_versions(),
            **outcome,
        )


class Work(NamedTuple):
    """A job, with the problem and the optimizer that its labels stand for."""

    job: Job
    problem: Problem
    optimizer: Optimizer


def perform(job: Job, problem: Problem, optimizer: Optimizer) -> JobOutcome:
    """Make a job's runs in this process. An error gives failed runs, and is not raised."""
    count = len(job.seeds)
    try:
        solutions = _solutions(job, problem, optimizer)
        values = [_value(job, solution) for solution in solutions]
    except (Exception, SystemExit) as error:
        return job.lost(error)
    kept = ("feasible", "evaluations", "undefined", "seconds", "trace", "front")
    runs = []
    for number, solution, value in zip(job.seeds, solutions, values, strict=True):
        fields = {name: getattr(solution, name) for name in kept} | {"value": value}
        x = [variable.label(solution.x[variable.name]) for variable in problem.variables]
        runs.append(job.record(number, x=x, error=None, together=count, **fields))
    return runs


def _value(job: Job, solution: Solution) -> float:
    """Return what a run is judged by. A noisy run's best value would be only its luckiest draw."""
    if job.noisy and solution.feasible and solution.front is None:
        return solution._mean_value()
    return solution.value


def _solutions(job: Job, problem: Problem, optimizer: Optimizer) -> list[Solution]:
    seeds = list(job.seeds.values())
    if len(seeds) > 1 and optimizer.stacked and isinstance(problem.model, FunctionModel):
        return run_counted(_NoDrawsCounter(problem, job.budget, len(seeds)), optimizer, seeds)
    return run(problem, optimizer, job.budget, seeds)


class _NoDrawsCounter(Counter):
    """Fails a group whose objective draws random numbers: each run must have its own seed's."""

    def _score(self, values: Array) -> Scores:
        before = generator_states()
        scores = super()._score(values)
        if generator_states() != before:
            raise RuntimeError("the objective drew from a global generator")
        return scores


@dataclass
class PairRuns:
    """One optimizer's waiting runs on one problem. Its job has all their seeds."""

    work: Work
    size: int
    """The most runs in a group."""
    waiting: dict[int, int] = field(init=False)

    def __post_init__(self) -> None:
        self.waiting = dict(self.work.job.seeds)

    def take(self) -> Work:
        """Remove the next group of runs, and return it as a job."""
        # Groups of equal size, so that the last is not a lone run.
        groups = math.ceil(len(self.waiting) / self.size)
        size = math.ceil(len(self.waiting) / groups)
        seeds = {number: self.waiting.pop(number) for number in list(islice(self.waiting, size))}
        return self.work._replace(job=replace(self.work.job, seeds=seeds))


def one_at_a_time(job: Job, problem: Problem, optimizer: Optimizer, *, noisy: bool) -> PairRuns:
    """Return a job's runs, each to be made alone."""
    if noisy:  # it must have the global generators to itself, even among threads
        optimizer = replace(optimizer, uses_global_generators=True)
    return PairRuns(Work(replace(job, noisy=noisy), problem, optimizer), 1)


class JobQueue:
    """The runs still to be made. `take` a job while it is true, and `settle` each outcome."""

    def __init__(self, pairs: Iterable[PairRuns]) -> None:
        self._pairs = {(pair.work.job.problem, pair.work.job.optimizer): pair for pair in pairs}
        self._unfinished = deque(self._pairs.values())
        self.total = sum(len(pair.waiting) for pair in self._unfinished)

    def __bool__(self) -> bool:
        return bool(self._unfinished)

    def take(self) -> Work:
        """Remove and return the next job."""
        work = self._unfinished[0].take()
        if not self._unfinished[0].waiting:
            self._unfinished.popleft()
        return work

    def settle(self, work: Work, outcome: JobOutcome) -> list[Run]:
        """Return a job's finished runs, or put a failed group's back in the queue."""
        job = work.job
        if outcome:
            return outcome
        pair = self._pairs[job.problem, job.optimizer]
        # What spoilt this group would spoil the pair's others too.
        pair.size = 1
        if not pair.waiting:
            self._unfinished.appendleft(pair)
        pair.waiting = job.seeds | pair.waiting
        return []
