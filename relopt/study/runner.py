"""Carrying out a plan, or the part of it that a store does not yet hold.

The steps are: fix each problem's hypervolume point, check the plan against the stored runs, supply
missing references, and make the missing runs, in groups where that saves time. For a report, one
run of each optimizer of the user's is made twice, and the best designs are made ready to print.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import asdict, replace
from functools import cache
from itertools import product

from relopt.arguments import Progress, argument, check_progress, whole_number
from relopt.errors import InputError, at, quote
from relopt.optimizers.contract import Optimizer
from relopt.optimizers.exact.quick import corner_status, quick_proof
from relopt.optimizers.fronts.reference_point import (
    is_sampled,
    reference_point_of,
)
from relopt.optimizers.solve import refusal
from relopt.problem.function import FunctionModel
from relopt.problem.problem import Problem
from relopt.study.cases import Case
from relopt.study.designs import with_designs
from relopt.study.execution.executor import Executor
from relopt.study.execution.jobs import Job, JobQueue, PairRuns, Work, one_at_a_time
from relopt.study.execution.rehearsal import unsafe_problems
from relopt.study.fairness import is_built_in
from relopt.study.generations import size_settings, sized
from relopt.study.plan import StudyPlan
from relopt.study.replay import check_unchanged, is_same_run
from relopt.study.run import Run
from relopt.study.snapshots import (
    ProblemSnapshot,
    optimizer_snapshot,
    problem_snapshot,
    seconds_per_point,
)
from relopt.study.store import Store
from relopt.study.study_runs import StudyRuns
from relopt.study.verdict import in_words
from relopt.warning import CodedWarning, warn

_MAX_JOBS = 1_024
# These two only size the groups of runs, where the true numbers are not known.
_ASSUMED_CLUSTER_WORKERS = 8
_ASSUMED_POPULATION = 100
# Larger groups save little more, and an interruption loses a whole group.
_MOST_TOGETHER = 32
_LONGEST_GROUP_SECONDS = 15.0
_MOST_NUMBERS_TOGETHER = 1_000_000
# The number of a run that is made again as a check, and not kept. The others count from 1.
_REPEAT = 0


def run_plan(
    plan: StudyPlan,
    store: Store | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    for_report: bool = False,
) -> StudyRuns:
    """Make the plan's runs. With a store, make those it lacks, and return all that it holds."""
    jobs = whole_number(jobs, 1, _MAX_JOBS, argument("jobs"))
    check_progress(progress)
    # Only a run in another process can be ended at a time limit.
    executor = Executor(workers=jobs if jobs > 1 or plan.time_limit else 0, scheduler=scheduler)
    stored = store.read() if store and not store.is_empty() else None
    if store and stored and stored.is_imported:
        reason = f"holds results from elsewhere; give {argument('out')} another folder"
        raise InputError(reason, file=str(store.path))
    if plan.time_limit:
        plan = replace(plan, unsafe=unsafe_problems(plan.problems, plan.time_limit, executor))
    done = {run.key for run in stored.runs if run.error is None} if stored else set()
    known = stored.problems if stored else {}
    points = {label: known[label].hypervolume_point for label, _, _ in done}
    plan = with_hypervolume_points(plan, points)
    study = outline(plan)
    missing = _missing_runs(plan, study, done)
    if store and stored:
        with at(file=str(store.path)):
            check_unchanged(stored, study, plan, {label for _, label in missing}, executor)
    if for_report:
        problems = {
            label: _with_reference(snapshot, plan, known.get(label))
            for label, snapshot in study.problems.items()
        }
        study = replace(study, problems=problems)
    if store and stored:
        study = _with_stored_checks(study, stored)
    if store:
        store.register(study)

    workers = _ASSUMED_CLUSTER_WORKERS if scheduler else jobs
    total = sum(map(len, missing.values()))
    checked = _pairs_to_repeat(study, missing) if for_report else []
    wanted = missing | {pair: [*missing[pair], _REPEAT] for pair in checked}
    queue = JobQueue(_grouped(plan, study, wanted, workers))
    finished, runs, repeats = 0, [], []
    with closing(executor.batches(queue)) as batches:
        if progress:
            progress(0, total)
        for made in batches:
            repeats += [run for run in made if run.run == _REPEAT]
            if not (batch := [run for run in made if run.run != _REPEAT]):
                continue
            if store:
                store.add(batch)
            else:
                runs += batch
            finished += len(batch)
            if progress:
                progress(finished, total)
    study = store.read() if store else replace(study, runs=runs)
    # A study that was stopped, or stored by an earlier release, may lack its designs.
    if for_report and (total or not all(study.problems[p].best_designs for p in plan.problems)):
        study = with_designs(_with_repeats(study, repeats), plan.problems)
        if store:
            store.register(study)
    if len(study.versions) > 1:
        sentence = "these runs were made with different library versions; the report lists them"
        warn(CodedWarning("mixed-versions", sentence))
    return study


def with_hypervolume_points(
    plan: StudyPlan, stored: Mapping[str, Sequence[float] | None]
) -> StudyPlan:
    """Return the plan with problems that carry their hypervolume points, to workers too.

    A `stored` point is used again, so that old and new runs are scored alike.
    """
    problems = dict(plan.problems)
    for label, problem in plan.problems.items():
        if len(problem.objectives) > 1 and is_sampled(problem):
            point = stored.get(label)
            if point is None or len(point) != len(problem.objectives):
                if label in plan.unsafe:
                    raise InputError(
                        f"{quote(label)} fails or passes the time limit at random points, so its "
                        "hypervolume point cannot be sampled; give it in the reference"
                    )
                sampled = reference_point_of(problem)
                if sampled.warning and _may_prove(plan, label) and (proof := quick_proof(problem)):
                    sampled = reference_point_of(proof.problem)  # the front's own beats a guess
                point = sampled.point.tolist()
                if sampled.warning:
                    warn(sampled.warning)
            problems[label] = problem._scored_against(point)
    return replace(plan, problems=problems)


def outline(plan: StudyPlan) -> StudyRuns:
    """Return the study before any run: who takes part, and which pairs are skipped."""
    cases = {label: plan.cases.get(label, Case()) for label in plan.problems}
    skipped = {}
    for (name, case), (label, entrant) in product(cases.items(), plan.optimizers.items()):
        optimizer = sized(entrant.optimizer, case.population, case.generations)
        if reason := refusal(optimizer, plan.problems[name], case.budgets.get(label, plan.budget)):
            skipped[name, label] = reason
    if len(skipped) == len(plan.problems) * len(plan.optimizers):
        refused: dict[tuple[str, str], list[str]] = {}
        for (name, label), reason in skipped.items():
            refused.setdefault((label, reason), []).append(name)
        reasons = (f"{o} cannot take {in_words(p)}: {reason}" for (o, reason), p in refused.items())
        raise InputError(f"there is nothing to run: {'; '.join(reasons)}")
    first = next(iter(cases.values()))  # all state the same kinds of size
    optimizers = {
        label: optimizer_snapshot(
            label, optimizer, name, size_settings(optimizer, first.population, first.generations)
        )
        for label, (optimizer, name) in plan.optimizers.items()
    }
    problems = {}
    for label, problem in plan.problems.items():
        snapshot = problem_snapshot(label, problem, is_safe=label not in plan.unsafe)
        averaged = snapshot.noisy and len(problem.objectives) == 1
        problems[label] = replace(snapshot, averaged=averaged, **asdict(cases[label]))
    return StudyRuns(
        budget=plan.budget,
        seed=plan.seed,
        problems=problems,
        optimizers=optimizers,
        skipped=skipped,
        runs=[],
    )


def _missing_runs(
    plan: StudyPlan, study: StudyRuns, done: Collection[object]
) -> dict[tuple[str, str], list[int]]:
    """Return the numbers of the runs to be made, for each (problem, optimizer) that needs any."""
    return {
        pair: numbers
        for pair in product(plan.problems, plan.optimizers)
        if pair not in study.skipped
        and (numbers := [n for n in range(1, plan.runs + 1) if (*pair, n) not in done])
    }


def _pairs_to_repeat(
    study: StudyRuns, missing: Collection[tuple[str, str]]
) -> list[tuple[str, str]]:
    """Return a (problem, optimizer) for each optimizer that is not known to repeat by seed."""
    # On the problem with most designs, two different runs are least likely to look alike.
    chosen = {
        label: problem
        for problem, label in sorted(missing, key=lambda pair: study.problems[pair[0]].log_designs)
        if not study.problems[problem].noisy and not is_built_in(study.optimizers[label])
    }
    return [(problem, label) for label, problem in chosen.items()]


def _with_repeats(study: StudyRuns, repeats: Sequence[Run]) -> StudyRuns:
    """Return the study with a note on each optimizer whose repeated run differs from the first."""
    optimizers = dict(study.optimizers)
    for again in repeats:
        runs = study.by_problem[again.problem].runs[again.optimizer]
        first = next(run for run in runs if run.seed == again.seed)
        # A failure can be the machine's, as at a time limit.
        if first.error is None and again.error is None and not is_same_run(first, again):
            optimizers[again.optimizer] = replace(optimizers[again.optimizer], repeats=False)
    return replace(study, optimizers=optimizers)


def _with_stored_checks(study: StudyRuns, stored: StudyRuns) -> StudyRuns:
    """Return an outline that keeps the stored designs, repeats and other optimizers' budgets."""
    problems, optimizers = dict(study.problems), dict(study.optimizers)
    for label in problems.keys() & stored.problems.keys():
        old, new = stored.problems[label], problems[label]
        finished = stored.by_problem[label].finished if label in stored.by_problem else {}
        budgets = {name: old.budgets[name] for name in old.budgets if name in finished}
        problems[label] = replace(
            new,
            best_measures=old.best_measures,
            best_designs=old.best_designs,
            budgets=budgets | new.budgets,
        )
    for label in optimizers.keys() & stored.optimizers.keys():
        optimizers[label] = replace(optimizers[label], repeats=stored.optimizers[label].repeats)
    return replace(study, problems=problems, optimizers=optimizers)


def _may_prove(plan: StudyPlan, label: str) -> bool:
    """Return False if a proof would call a function everywhere, beyond the time limit's reach."""
    return not (plan.time_limit and isinstance(plan.problems[label].model, FunctionModel))


def _with_reference(
    snapshot: ProblemSnapshot, plan: StudyPlan, stored: ProblemSnapshot | None
) -> ProblemSnapshot:
    """Return the snapshot with the optimum that `exact` proves, if it has no reference.

    A store keeps the outcome, even a failure, so that a resumed study does not depend on the clock.
    """
    problem = plan.problems[snapshot.label]
    snapshot = replace(snapshot, corner=corner_status(problem))
    if snapshot.reference is not None or snapshot.noisy:
        return snapshot
    if (
        stored
        and stored.exact_was_tried
        and (stored.fingerprint, stored.spot_values) == (snapshot.fingerprint, snapshot.spot_values)
    ):
        optimum, front = stored.reference, stored.reference_front
    elif not _may_prove(plan, snapshot.label):
        return snapshot
    else:
        proof = quick_proof(problem)
        optimum = proof.value if proof else None
        front = proof.front.values.tolist() if proof and proof.front else None
    return replace(
        snapshot,
        reference=optimum,
        reference_front=front,
        proven=optimum is not None,
        exact_was_tried=True,
    )


def _grouped(
    plan: StudyPlan, study: StudyRuns, missing: Mapping[tuple[str, str], list[int]], workers: int
) -> Iterator[PairRuns]:
    """Yield each pair's missing runs, with the size of the groups in which to advance them."""
    cost_of = cache(lambda label: seconds_per_point(plan.problems[label]))
    for pair, numbers in missing.items():
        problem_label, label = pair
        problem, case = plan.problems[problem_label], study.problems[problem_label]
        optimizer = sized(plan.optimizers[label].optimizer, case.population, case.generations)
        noisy, is_safe = case.noisy, problem_label not in plan.unsafe
        # A `_REPEAT` has the seed of the first run.
        seeds = {number: plan.run_seed(*pair, number or numbers[0]) for number in numbers}
        job = Job(*pair, study.budget_of(*pair), seeds, plan.time_limit, checks_values=is_safe)
        # A larger group would leave some worker idle.
        size = min(_most_together(problem, optimizer), math.ceil(len(numbers) / workers))
        is_grouped = size > 1 and _can_group(optimizer) and is_safe and not noisy
        cost = cost_of(problem_label) if is_grouped else None
        if cost is not None:
            yield PairRuns(Work(job, problem, optimizer), min(size, _fitting_in_time(cost, job)))
        else:
            yield one_at_a_time(job, problem, optimizer, noisy=noisy)


def _can_group(optimizer: Optimizer) -> bool:
    """Return True if several runs of this optimizer may be advanced together."""
    # Stacked runs would share the global generators.
    return optimizer.stacked is not None and not optimizer.uses_global_generators


def _fitting_in_time(point_seconds: float, job: Job) -> int:
    """Return the largest group of runs whose points should take no longer than a group may."""
    # Half the time limit, well before the group's process would be ended.
    allowed = min(_LONGEST_GROUP_SECONDS, (job.time_limit or math.inf) / 2)
    return max(int(allowed / max(point_seconds * job.budget, allowed / _MOST_TOGETHER)), 1)


def _most_together(problem: Problem, optimizer: Optimizer) -> int:
    """Return the largest group of runs whose populations fit in memory."""
    population = optimizer.values.get("population")
    if not isinstance(population, int) or population < 1:
        population = _ASSUMED_POPULATION
    fitting = _MOST_NUMBERS_TOGETHER // (population * len(problem.variables))
    return min(max(fitting, 1), _MOST_TOGETHER)
