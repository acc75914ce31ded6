"""Carrying out a plan, or the part of it that a store does not yet hold."""

import math
from collections.abc import Collection, Generator, Iterator
from contextlib import closing
from dataclasses import replace
from functools import cache, partial

from relopt.arguments import Progress, argument, whole_number
from relopt.errors import InputError
from relopt.optimizers.contract import Optimizer
from relopt.optimizers.solve import refusal
from relopt.problem.problem import Problem
from relopt.study.execution.agenda import Agenda, Cell
from relopt.study.execution.jobs import Job, Work, perform
from relopt.study.hypervolume_points import with_hypervolume_points
from relopt.study.identity.reach import Reach, code_of
from relopt.study.plan import Plan
from relopt.study.references import with_references
from relopt.study.run import Run
from relopt.study.snapshots import optimizer_snapshot, problem_snapshot
from relopt.study.spot_check import model_cost
from relopt.study.store import Store
from relopt.study.study_runs import StudyRuns
from relopt.warning import warn

MAX_JOBS = 1_024
_ASSUMED_CLUSTER_WORKERS = 8
_ASSUMED_POPULATION = 100
_MOST_TOGETHER = 32
_MOST_NUMBERS_TOGETHER = 1_000_000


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
    supply_references: bool = False,
) -> StudyRuns:
    """With a store, runs that it holds are not repeated, and the result covers all of them."""
    jobs = whole_number(jobs, 1, MAX_JOBS, argument("jobs"))
    plan = with_hypervolume_points(plan, store.known_problems() if store else {})
    study = outline(plan)
    if supply_references:
        study = with_references(study, plan.problems, store.problems() if store else {})
    done = set()
    if store:
        store.register(study)
        done = {run.key for run in store.read().runs if run.error is None}
    workers = _ASSUMED_CLUSTER_WORKERS if scheduler else jobs
    agenda = Agenda(_cells(plan, study, done, workers))
    total = agenda.total
    finished, runs = 0, []
    with closing(_performed(agenda, jobs, scheduler, plan.time_limit)) as batches:
        if progress:
            progress(0, total)
        for batch in filter(None, batches):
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


def _cells(plan: Plan, study: StudyRuns, done: Collection[object], workers: int) -> Iterator[Cell]:
    can_group = {label: _can_group(each.optimizer) for label, each in plan.optimizers.items()}
    for problem_label, problem in plan.problems.items():
        noisy = study.problems[problem_label].noisy
        timed_cost = cache(partial(model_cost, problem))
        for label, (optimizer, _) in plan.optimizers.items():
            pair = (problem_label, label)
            numbers = [n for n in range(1, plan.runs + 1) if (*pair, n) not in done]
            if pair in study.skipped or not numbers:
                continue
            seeds = {number: plan.run_seed(*pair, number) for number in numbers}
            job = Job(*pair, plan.budget, seeds, time_limit=plan.time_limit)
            size = min(_most_together(problem, optimizer), math.ceil(len(numbers) / workers))
            if size > 1 and can_group[label] and not noisy and (cost := timed_cost()):
                yield Cell(Work(replace(job, cost=cost), problem, optimizer), size)
            elif noisy:  # it must have the global generators to itself, even among threads
                yield Cell(Work(job, problem, replace(optimizer, uses_global_generators=True)), 1)
            else:
                yield Cell(Work(job, problem, optimizer), 1)


def _can_group(optimizer: Optimizer) -> bool:
    if optimizer.stacked:
        return not optimizer.uses_global_generators  # a stack has only one of each
    return optimizer.shares_calls and Reach(code_of(optimizer)).keeps_to_itself


def _most_together(problem: Problem, optimizer: Optimizer) -> int:
    """As many runs as memory allows."""
    population = optimizer.values.get("population")
    if not isinstance(population, int) or population < 1:
        population = _ASSUMED_POPULATION
    fitting = _MOST_NUMBERS_TOGETHER // (population * len(problem.variables))
    return min(max(fitting, 1), _MOST_TOGETHER)


def _performed(
    agenda: Agenda, jobs: int, scheduler: str | None, time_limit: float | None
) -> Generator[list[Run], None, None]:
    if scheduler and agenda:
        from relopt.study.execution.cluster import on_cluster

        yield from on_cluster(agenda, scheduler)
    elif (jobs > 1 or time_limit) and agenda:
        from relopt.study.execution.workers import in_processes

        yield from in_processes(agenda, min(jobs, agenda.total))
    else:
        while agenda:
            work = agenda.take()
            yield agenda.settle(work, perform(*work))
