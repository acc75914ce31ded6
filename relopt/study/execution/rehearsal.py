"""Trying a user's function in a worker, before the study's own process calls it.

That process evaluates a problem at a few points of its own, and no time limit can end it.
"""

from collections.abc import Mapping
from contextlib import closing

import numpy as np

from relopt.optimizers.contract import Optimizer, Task
from relopt.problem.function import FunctionModel
from relopt.problem.problem import Problem
from relopt.study.execution.executor import Executor
from relopt.study.execution.jobs import Job, JobQueue, one_at_a_time
from relopt.study.snapshots import SPOT_POINTS, spot_coordinates


def unsafe_problems(
    problems: Mapping[str, Problem], time_limit: float, executor: Executor
) -> frozenset[str]:
    """Return the labels of the functions that hang, crash or raise at the spot check's points."""
    optimizer = Optimizer("spot check", _try_spot_points, objectives="any")
    jobs = []
    for label, problem in problems.items():
        if isinstance(problem.model, FunctionModel):
            job = Job(label, optimizer.name, SPOT_POINTS, {1: 0}, time_limit, checks_values=False)
            count = len(problem.objectives)
            # Any hypervolume point will do, and choosing one would take a sample.
            scored = problem._scored_against([0.0] * count) if count > 1 else problem
            jobs.append(one_at_a_time(job, scored, optimizer, noisy=False))
    with closing(executor.batches(JobQueue(jobs))) as batches:
        return frozenset(run.problem for batch in batches for run in batch if run.error)


def _try_spot_points(task: Task, rng: np.random.Generator) -> None:
    task.evaluate(spot_coordinates(task.low, task.high))
