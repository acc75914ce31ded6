"""Carrying out a plan, or the part of it that a store does not yet hold."""

import math
from collections.abc import Collection, Generator, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from functools import cache, partial

from relopt.arguments import Progress, argument, whole_number
from relopt.errors import InputError
from relopt.optimizers.contract import Optimizer
from relopt.optimizers.exact import Declined
from relopt.optimizers.fronts.reference_point import (
    is_sampled,
    reference_point_of,
    unfiltered_point,
)
from relopt.optimizers.solve import refusal
from relopt.problem.problem import Problem
from relopt.study.execution.jobs import Job, JobQueue, PairRuns, Work, perform
from relopt.study.identity.reach import Reach, code_of
from relopt.study.plan import Plan
from relopt.study.run import Run
from relopt.study.snapshots import (
    KnownProblem,
    ProblemSnapshot,
    model_cost,
    optimizer_snapshot,
    problem_snapshot,
    unchanged,
)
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
    queue = JobQueue(_cells(plan, study, done, workers))
    total = queue.total
    finished, runs = 0, []
    with closing(_performed(queue, jobs, scheduler, plan.time_limit)) as batches:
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


def _cells(
    plan: Plan, study: StudyRuns, done: Collection[object], workers: int
) -> Iterator[PairRuns]:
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
                yield PairRuns(Work(replace(job, cost=cost), problem, optimizer), size)
            elif noisy:  # it must have the global generators to itself, even among threads
                yield PairRuns(
                    Work(job, problem, replace(optimizer, uses_global_generators=True)), 1
                )
            else:
                yield PairRuns(Work(job, problem, optimizer), 1)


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
    queue: JobQueue, jobs: int, scheduler: str | None, time_limit: float | None
) -> Generator[list[Run], None, None]:
    if scheduler and queue:
        from relopt.study.execution.cluster import on_cluster

        yield from on_cluster(queue, scheduler)
    elif (jobs > 1 or time_limit) and queue:
        from relopt.study.execution.workers import in_processes

        yield from in_processes(queue, min(jobs, queue.total))
    else:
        while queue:
            work = queue.take()
            yield queue.settle(work, perform(*work))


def with_hypervolume_points(plan: Plan, stored: Mapping[str, KnownProblem]) -> Plan:
    """The plan, with problems that carry their hypervolume points, to workers too."""
    problems = dict(plan.problems)
    for label, problem in plan.problems.items():
        if len(problem.objectives) > 1 and is_sampled(problem):
            problems[label] = _fixed(problem, stored.get(label))
    return replace(plan, problems=problems)


def _fixed(problem: Problem, stored: KnownProblem | None) -> Problem:
    def is_the_stored(candidate: Problem) -> bool:
        fingerprint = problem_snapshot("", candidate).fingerprint
        return stored is not None and fingerprint == stored.fingerprint

    if stored and stored.point and is_the_stored(kept := problem._scored_against(stored.point)):
        return kept
    corner = reference_point_of(problem)
    fresh = problem._scored_against(corner.point.tolist())
    if stored and not stored.point and not is_the_stored(fresh):
        older = problem._scored_against(unfiltered_point(problem).tolist())
        if is_the_stored(older):
            return older
    if corner.warning:
        warn(corner.warning)
    return fresh


_EXACT_SECONDS = 5.0


def with_references(
    study: StudyRuns, problems: Mapping[str, Problem], stored: Mapping[str, ProblemSnapshot]
) -> StudyRuns:
    """The study before any run, with the references that `exact` can supply."""
    snapshots = {
        label: _supplied(snapshot, problems[label], stored.get(label))
        for label, snapshot in study.problems.items()
    }
    return replace(study, problems=snapshots)


def _supplied(
    snapshot: ProblemSnapshot, problem: Problem, stored: ProblemSnapshot | None
) -> ProblemSnapshot:
    if snapshot.reference is not None or snapshot.noisy:
        return snapshot
    if stored and stored.exact_was_tried and _is_the_same(stored, snapshot):
        optimum = stored.reference
    else:
        optimum = _optimum(problem)
    return replace(snapshot, reference=optimum, proven=optimum is not None, exact_was_tried=True)


def _is_the_same(stored: ProblemSnapshot, snapshot: ProblemSnapshot) -> bool:
    fingerprints = stored.fingerprint, snapshot.fingerprint
    return unchanged(text=fingerprints, code=(stored.code, snapshot.code))


def _optimum(problem: Problem) -> float | None:
    from relopt.optimizers.exact.solver import ExactRun

    try:
        solution = ExactRun(problem, _EXACT_SECONDS, only_if_quick=True).solve()
    except Declined:
        return None
    except Exception:
        if problem.text is not None:
            raise
        return None  # a user's function that fails is for its runs to report
    if solution.stopped == "interrupt":
        raise KeyboardInterrupt
    is_known = solution.proven and solution.feasible and abs(solution.value) < float("inf")
    return solution.value if is_known else None
