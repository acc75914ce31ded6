"""Jobs, and the queue that hands them out.

A job is some runs of one optimizer on one problem, which any process can do. Its runs are advanced
together, so that they share calls to the model. If such a group proves too slow or fails, its runs
go back in the queue, in smaller groups or singly.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from relopt.optimizers.contract import Optimizer
from relopt.optimizers.counter import Trace
from relopt.optimizers.faults import describe
from relopt.optimizers.running.engine import run, run_counted
from relopt.optimizers.running.pace import ModelCost, Pace, PacedCounter, Regroup
from relopt.optimizers.running.sharing import run_sharing
from relopt.optimizers.solution import Solution
from relopt.problem.problem import Problem
from relopt.study.run import Run, library_versions

_UNKNOWN_COST = ModelCost(0, 0)
# Sharing calls must save this part of a run's time. One run of each group is made again as a
# check, so a group of two would gain nothing.
_LEAST_SAVING = 0.15
_LEAST_SHARING = 3


class ExitMessage(str):
    """The error of a run that ended its process, or tried to."""


class JobOutcome(NamedTuple):
    """What came of a job. A run that is missing is to be made again, alone."""

    runs: list[Run]
    size: int | None = None
    """If given, all are to be made again, and the pair's groups are to be no larger than this."""


@dataclass(frozen=True)
class Job:
    """Which runs to do. `problem` and `optimizer` are labels."""

    problem: str
    optimizer: str
    budget: int
    seeds: dict[int, int]
    """Run number -> seed."""
    cost: ModelCost = _UNKNOWN_COST
    time_limit: float | None = None
    """The seconds for one run. A group gets no more, and is made again singly if it needs more."""

    def one_by_one(self) -> Iterator["Job"]:
        """Yield a job for each of its runs."""
        return (replace(self, seeds={number: seed}) for number, seed in self.seeds.items())

    def failed(self, error: BaseException | str) -> list[Run]:
        """Return each of its runs as failed with this error."""
        message = error if isinstance(error, str) else describe(error)
        if isinstance(error, SystemExit):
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
        return JobOutcome(self.failed(cause)) if len(self.seeds) == 1 else JobOutcome([], size=1)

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
    """Do the runs, or as many of them as can be done together."""
    count = len(job.seeds)
    if 1 < count < _LEAST_SHARING and not optimizer.stacked:
        return JobOutcome([])
    try:
        solutions = _solutions(job, problem, optimizer)
    except Regroup as regroup:
        return JobOutcome([], regroup.size)
    except (Exception, SystemExit) as error:
        return job.lost(error)
    kept = ("value", "feasible", "evaluations", "undefined", "seconds", "trace", "front")
    runs = []
    for number, solution in zip(job.seeds, solutions, strict=True):
        if solution is not None:
            fields = {name: getattr(solution, name) for name in kept}
            x = [variable.label(solution.x[variable.name]) for variable in problem.variables]
            runs.append(job.record(number, x=x, error=None, together=count, **fields))
    return JobOutcome(runs)


def _solutions(job: Job, problem: Problem, optimizer: Optimizer) -> Sequence[Solution | None]:
    seeds = list(job.seeds.values())
    if len(seeds) == 1:
        return run(problem, optimizer, job.budget, seeds)
    # A group gives up at half the time limit, well before its process would be ended.
    limit = job.time_limit and job.time_limit / 2
    if optimizer.stacked:
        pace = Pace(len(seeds), job.cost, limit=limit)
        return run_counted(PacedCounter(problem, job.budget, len(seeds), pace), optimizer, seeds)
    pace = Pace(len(seeds), job.cost, limit=limit, least_saving=_LEAST_SAVING)
    return run_sharing(problem, optimizer, job.budget, seeds, pace)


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
    return PairRuns(Work(job, problem, optimizer), 1)


class JobQueue:
    """The runs still to be made. `take` a job while it is true, and `settle` each outcome."""

    def __init__(self, pairs: Iterable[PairRuns]) -> None:
        self._pairs = {(pair.work.job.problem, pair.work.job.optimizer): pair for pair in pairs}
        self._unfinished = deque(self._pairs.values())
        self._alone: deque[Work] = deque()
        self.total = sum(len(pair.waiting) for pair in self._unfinished)

    def __bool__(self) -> bool:
        return bool(self._alone or self._unfinished)

    def take(self) -> Work:
        """Remove and return the next job."""
        if self._alone:
            return self._alone.popleft()
        work = self._unfinished[0].take()
        if not self._unfinished[0].waiting:
            self._unfinished.popleft()
        return work

    def settle(self, work: Work, outcome: JobOutcome) -> list[Run]:
        """Return a job's finished runs, and put its others back in the queue."""
        job = work.job
        if outcome.size is None:
            finished = {run.run for run in outcome.runs}
            left = (single for single in job.one_by_one() if not finished & single.seeds.keys())
            self._alone.extend(work._replace(job=single) for single in left)
            return outcome.runs
        pair = self._pairs[job.problem, job.optimizer]
        # The size must fall, or the same group would come back for ever.
        pair.size = min(pair.size, outcome.size, len(job.seeds) - 1)
        if not pair.waiting:
            self._unfinished.appendleft(pair)
        pair.waiting = job.seeds | pair.waiting
        return []
