"""Carrying out a plan, or the part of it that a store does not yet hold."""

import math
from collections.abc import Collection, Generator, Iterator
from contextlib import closing
from dataclasses import replace

from relopt.arguments import Progress, argument, whole_number
from relopt.cautions import warn
from relopt.errors import InputError
from relopt.optimizers.solve import refusal
from relopt.study.corners import with_fixed_corners
from relopt.study.jobs import Job, Work, perform
from relopt.study.plan import Plan
from relopt.study.run import Run
from relopt.study.snapshots import optimizer_snapshot, problem_snapshot
from relopt.study.store import Store
from relopt.study.study_runs import StudyRuns

MAX_JOBS = 1_024
_ASSUMED_CLUSTER_WORKERS = 8
_MOST_STACKED = 32
_MOST_STACKED_NUMBERS = 1_000_000


def outline(plan: Plan) -> StudyRuns:
    """The study before any run: who takes part, and which pairs are skipped."""
    skipped = {
        (problem_label, label): reason
        for problem_label, problem in plan.problems.items()
        for label, entrant in plan.optimizers.items()
        if (reason := refusal(entrant.optimizer, problem, plan.budget))
    }
    if len(skipped) == len(plan.problems) * len(plan.optimizers):
        reasons = (f"{o} cannot take {p}: {reason}" for (p, o), reason in skipped.items())
        raise InputError(f"there is nothing to run: {'; '.join(reasons)}")
    return StudyRuns(
        budget=plan.budget,
        seed=plan.seed,
        problems={label: problem_snapshot(label, p) for label, p in plan.problems.items()},
        optimizers={label: optimizer_snapshot(label, *e) for label, e in plan.optimizers.items()},
        skipped=skipped,
        runs=[],
    )


def run_plan(
    plan: Plan,
    store: Store | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> StudyRuns:
    """With a store, runs that it holds are not repeated, and the result covers all of them."""
    jobs = whole_number(jobs, 1, MAX_JOBS, argument("jobs"))
    plan = with_fixed_corners(plan, store.known_problems() if store else {})
    study = outline(plan)
    done = set()
    if store:
        store.register(study)
        done = {run.key for run in store.read().runs if run.error is None}
    workers = _ASSUMED_CLUSTER_WORKERS if scheduler else jobs
    works = list(_works(plan, study.skipped, done, workers))
    total = sum(len(work.job.seeds) for work in works)
    finished, runs = 0, []
    with closing(_performed(works, jobs, scheduler)) as batches:
        if progress:
            progress(0, total)
        for batch in batches:
            if store:
                store.add(batch)
            else:
                runs += batch
            finished += len(batch)
            if progress:
                progress(finished, total)
    study = store.read() if store else replace(study, runs=runs)
    if len(study.versions) > 1:
        warn("these runs were made with different library versions; the report lists them")
    return study


def _works(
    plan: Plan, skipped: Collection[tuple[str, str]], done: Collection[object], workers: int
) -> Iterator[Work]:
    for problem_label, problem in plan.problems.items():
        for label, (optimizer, _) in plan.optimizers.items():
            cell = (problem_label, label)
            numbers = [n for n in range(1, plan.runs + 1) if (*cell, n) not in done]
            if cell in skipped or not numbers:
                continue
            size = 1
            if optimizer.stacked:
                held = optimizer.values.get("population", 1) * len(problem.variables)
                fits = max(1, _MOST_STACKED_NUMBERS // held)
                size = min(_MOST_STACKED, fits, math.ceil(len(numbers) / workers))
            for start in range(0, len(numbers), size):
                seeds = {n: plan.run_seed(*cell, n) for n in numbers[start : start + size]}
                yield Work(Job(*cell, plan.budget, seeds), problem, optimizer)


def _performed(
    works: list[Work], jobs: int, scheduler: str | None
) -> Generator[list[Run], None, None]:
    if scheduler and works:
        from relopt.study.cluster import on_cluster

        yield from on_cluster(works, scheduler)
    elif jobs > 1 and works:
        from relopt.study.workers import in_processes

        yield from in_processes(works, min(jobs, len(works)))
    else:
        yield from (perform(*work) for work in works)
