"""Checking that a plan's labels still stand for what a store has runs of.

Runs of an edited problem or optimizer must not be pooled with the old ones. Whatever is plain data
is compared as it is: the budget, the seed, a problem's definition and an optimizer's settings. Code
is judged by what it does: a stored run is made again from its seed, and must give the same trace.
So a rename is free, while an edited function, global, data file or built-in optimizer is refused.

Code that does not repeat by seed cannot be replayed, and is judged by its source text.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np

from relopt.adapters.scores import score
from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import InputError, quote
from relopt.optimizers.global_generators import seeded_generators
from relopt.optimizers.registry import BUILT_IN
from relopt.problem.loader import parse_problem
from relopt.problem.problem import Problem
from relopt.study.execution.executor import Executor
from relopt.study.execution.jobs import Job, JobQueue, PairRuns, one_at_a_time
from relopt.study.generations import sized
from relopt.study.plan import StudyPlan
from relopt.study.run import Run, library_versions
from relopt.study.snapshots import ProblemSnapshot, digest
from relopt.study.study_runs import StudyRuns

# Relative. Another machine or library may round differently without changing the search.
ROUNDING = 1e-10
_FEASIBILITY_ROUNDING = 1e-9
# An edit may show on some seeds only, so more runs are replayed if a text or a version differs.
_REPLAYS_AFTER_AN_EDIT = 5
# With few runs on each of many problems, a replay on every one would cost much of the study again.
# Unless there is a sign of an edit, evenly spaced problems then stand for the rest.
_RUNS_FOR_A_REPLAY = 10
_LEAST_REPLAYS = 10
_POINTS_EVALUATED_AGAIN = 8
# A replay may take this many times its stored time, so that a tighter time limit is no refusal.
_TIME_ALLOWANCE = 3

_CAUSES = "The cause may be an edit to code or data, or another release, library or machine"
_OTHER_VALUES = f"its stored best points now have other values. {_CAUSES}"
_ONLY_TEXT = "its source text differs, and no stored run can be repeated to show that it acts alike"


def check_unchanged(
    stored: StudyRuns,
    planned: StudyRuns,
    plan: StudyPlan,
    extended: Collection[str],
    executor: Executor,
) -> None:
    """Raise InputError if the plan's runs could not be pooled with the stored ones.

    `planned` is the plan's outline, and `extended` has the optimizers that are to get new runs.
    Failed runs are evidence of nothing, so a label that has no others may change freely.
    """
    if len(stored.failed) == len(stored.runs):
        return
    advice = f"give {argument('out')} another folder"
    for name in ("generations", "population"):
        was, now = (any(getattr(p, name) for p in s.problems.values()) for s in (stored, planned))
        if was != now:
            raise InputError(
                f"holds runs {'with' if was else 'without'} {argument(name)}; {advice}"
            )
    for name in ("seed",) if planned.is_by_generations else ("budget", "seed"):
        old, new = getattr(stored, name), getattr(planned, name)
        if old != new:
            raise InputError(f"holds runs with {name} {old}, not {new}; {advice}")
    _ChangeCheck(stored, planned, plan, executor).run(extended)


class _ChangeCheck:
    """The comparison of each label that is in the plan and has finished runs in the store."""

    def __init__(
        self, stored: StudyRuns, planned: StudyRuns, plan: StudyPlan, executor: Executor
    ) -> None:
        self._stored, self._planned, self._plan, self._executor = stored, planned, plan, executor
        self._runs = [run for run in stored.runs if run.error is None]
        self._problems = dict(plan.problems)

    def run(self, extended: Collection[str]) -> None:
        with_runs = {run.problem for run in self._runs}
        problems = [label for label in self._plan.problems if label in with_runs]
        with_runs = {run.optimizer for run in self._runs}
        optimizers = [label for label in self._plan.optimizers if label in with_runs]
        for label in problems:
            self._compare_definition(label)
        for label in optimizers:
            self._compare_settings(label)

        # A built-in optimizer that gets no new run pools nothing. A user's own is always replayed,
        # or the same command after an edit would show the old runs as if they were new.
        repeated = self._replay(
            [
                runs
                for label in optimizers
                if label in extended
                or self._planned.optimizers[label].name not in BUILT_IN
                or self._optimizer_is_edited(label)
                for runs in self._runs_to_replay(label)
            ]
        )

        for label in problems:
            if not any(problem == label for problem, _ in repeated):
                self._compare_without_replay(label)
        for label in optimizers:
            is_repeated = any(optimizer == label for _, optimizer in repeated)
            if not is_repeated and self._optimizer_is_edited(label):
                raise _changed("optimizer", label, _ONLY_TEXT)

    def _problem_is_edited(self, label: str) -> bool:
        old = self._stored.problems[label]
        return old.fingerprint != self._planned.problems.get(label, old).fingerprint

    def _optimizer_is_edited(self, label: str) -> bool:
        old, new = self._stored.optimizers[label], self._planned.optimizers[label]
        return old.fingerprint != new.fingerprint

    def _compare_definition(self, label: str) -> None:
        old, new = self._stored.problems[label], self._planned.problems[label]
        if old.definition_digest != new.definition_digest:
            raise _changed("problem", label, "its definition differs")
        # A replay cannot show this, since both kinds of run take the same course.
        if new.averaged and not old.averaged:
            raise InputError(
                f"its runs on {quote(label)} hold their luckiest draws, and a noisy problem's now "
                f"get the mean of fresh draws; give it a new label, or {argument('out')} another "
                "folder"
            )
        if old.averaged and not new.averaged:
            raise _changed("problem", label, "it was noisy, and is not seen to be now")
        for name in ("population", "generations"):
            if (was := getattr(old, name)) != (now := getattr(new, name)):
                raise InputError(
                    f"holds runs on {quote(label)} with {name} {was}, not {now}; give "
                    f"{argument(name)} a list of values, or {argument('out')} another folder"
                )
        for optimizer in self._stored.by_problem[label].finished:
            was = old.budgets.get(optimizer)
            if (now := new.budgets.get(optimizer, was)) != was:
                cost = f"its generations now take {now:,} evaluations, not {was:,}"
                raise _changed("optimizer", optimizer, cost)
        if old.spot_values and new.spot_values and old.spot_values != new.spot_values:
            raise _changed("problem", label, f"it gives other values at fixed points. {_CAUSES}")

    def _compare_settings(self, label: str) -> None:
        old = self._stored.optimizers[label].all_settings
        new = self._planned.optimizers[label].all_settings
        # A setting that was added, dropped or renamed is left to the replay.
        for name in old:
            if name in new and digest(old[name]) != digest(new[name]):
                raise _changed("optimizer", label, f"its setting {quote(name)} differs")

    def _compare_without_replay(self, label: str) -> None:
        holds = self._stored_values_hold(label)
        if holds is False:
            raise _changed("problem", label, _OTHER_VALUES)
        if holds is None and self._problem_is_edited(label):
            raise _changed("problem", label, _ONLY_TEXT)

    def _runs_to_replay(self, optimizer: str) -> Iterator[list[Run]]:
        """Yield the optimizer's stored runs that are to be made again, a list for each problem."""
        by_problem: dict[str, list[Run]] = {}
        for run in self._runs:
            # A stack of noisy runs drew from one generator, so none of them repeats alone.
            if run.optimizer == optimizer and not (
                run.together > 1 and self._is_noisy(run.problem)
            ):
                by_problem.setdefault(run.problem, []).append(run)
        labels = [label for label in by_problem if label in self._plan.problems]
        affordable = max(sum(map(len, by_problem.values())) // _RUNS_FOR_A_REPLAY, _LEAST_REPLAYS)
        stride = math.ceil(len(by_problem) / affordable)
        # Ranks across problems pool its runs too, so if need be it meets a stored problem again.
        for index, label in enumerate(labels or self._restore_one(by_problem)):
            if (label, optimizer) not in self._planned.skipped:
                # The longest traces show most of the search.
                runs = sorted(by_problem[label], key=lambda run: -len(run.trace.evaluations))
                is_suspect = (
                    self._problem_is_edited(label)
                    or self._optimizer_is_edited(optimizer)
                    or runs[0].versions != library_versions()
                )
                if is_suspect:
                    yield runs[:_REPLAYS_AFTER_AN_EDIT]
                elif index % stride == 0:
                    yield runs[:1]

    def _is_noisy(self, label: str) -> bool:
        return self._planned.problems.get(label, self._stored.problems[label]).noisy

    def _restore_one(self, labels: Collection[str]) -> list[str]:
        """Read the first of these problems that the store holds as a file; return its label."""
        for label in labels:
            if problem := _restored(self._stored.problems[label]):
                self._problems[label] = problem
                return [label]
        return []

    def _replay(self, groups: Sequence[Sequence[Run]]) -> set[tuple[str, str]]:
        """Return the (problem, optimizer) pairs whose runs repeat. Raise if one has changed."""
        queue = JobQueue(self._job(runs, {run.run: run.seed for run in runs}) for runs in groups)
        replays = {run.key: run for run in _all_runs(self._executor, queue)}
        repeated = set()
        for runs in groups:
            differing = next((run for run in runs if not is_same_run(run, replays[run.key])), None)
            if differing is None:
                repeated.add((runs[0].problem, runs[0].optimizer))
            elif self._repeats_by_seed(differing, replays[differing.key]):
                raise self._refusal(differing, replays[differing.key])
        return repeated

    def _repeats_by_seed(self, stored: Run, replay: Run) -> bool:
        # Twice in one process, since a generator at module level starts alike in each new one.
        executor = replace(self._executor, workers=min(self._executor.workers, 1))
        queue = JobQueue([self._job([stored], {1: stored.seed, 2: stored.seed})])
        return all(is_same_run(replay, again) for again in _all_runs(executor, queue))

    def _job(self, runs: Sequence[Run], seeds: dict[int, int]) -> PairRuns:
        problem, optimizer, limit = runs[0].problem, runs[0].optimizer, self._plan.time_limit
        if limit:
            limit = max(limit, *(_TIME_ALLOWANCE * run.seconds * run.together for run in runs))
        case, budget = self._stored.problems[problem], self._stored.budget_of(problem, optimizer)
        return one_at_a_time(
            Job(problem, optimizer, budget, seeds, limit, problem not in self._plan.unsafe),
            self._problems[problem],
            sized(self._plan.optimizers[optimizer].optimizer, case.population, case.generations),
            noisy=self._is_noisy(problem),
        )

    def _refusal(self, stored: Run, replay: Run) -> InputError:
        """Return the error for a run that does not repeat, naming the likeliest label."""
        problem, optimizer = stored.problem, stored.optimizer
        if self._stored_values_hold(problem) is False:
            return _changed("problem", problem, _OTHER_VALUES)
        outcome = f"now fails ({replay.error})" if replay.error else "now takes another course"
        if self._problem_is_edited(problem) and not self._optimizer_is_edited(optimizer):
            evidence = f"run {stored.run} of {quote(optimizer)} {outcome}"
            return _changed("problem", problem, f"{evidence}. {_CAUSES}")
        evidence = f"run {stored.run} on {quote(problem)} {outcome}"
        if self._stored.problems[problem].text is None:
            evidence += ", though an edit to that problem's function could do the same"
        return _changed("optimizer", optimizer, f"{evidence}. {_CAUSES}")

    def _stored_values_hold(self, label: str) -> bool | None:
        """Return whether stored best points keep their values; None if that cannot be told."""
        runs = [run for run in self._runs if run.problem == label and run.feasible]
        if not runs or self._is_noisy(label):
            return None
        problem = self._problems[label]
        spread = runs[:: math.ceil(len(runs) / _POINTS_EVALUATED_AGAIN)]
        try:
            points, values = map(
                np.array, zip(*(_best(run, problem) for run in spread), strict=True)
            )
            with seeded_generators(0, wait=False):
                first, again = score(problem, points), score(problem, points)
        except (Exception, SystemExit):  # it did not raise there before
            return False
        if not _close(first.objectives, again.objectives):
            return None
        # A best point often lies on a constraint, where rounding alone can break it.
        is_feasible = (first.violation <= _FEASIBILITY_ROUNDING).all()
        return bool(is_feasible) and _close(first.objectives * problem.signs, values)


def _all_runs(executor: Executor, queue: JobQueue) -> list[Run]:
    with closing(executor.batches(queue)) as batches:
        return [run for batch in batches for run in batch]


def _restored(snapshot: ProblemSnapshot) -> Problem | None:
    """Return the problem that a snapshot holds as a file; None if it needs a user's code."""
    if (text := snapshot.standalone_text) is not None:
        with suppress(InputError):
            problem = parse_problem(text, name=snapshot.label).with_parameters(**snapshot.overrides)
            point = snapshot.hypervolume_point
            return problem._scored_against(point) if point else problem
    return None


def _best(run: Run, problem: Problem) -> tuple[Array, Array]:
    """Return a feasible run's best point, or the first of its front, and the objectives there."""
    if run.front is not None:
        return run.front.points[0], run.front.values[0]
    point = [variable.entry_for(x) for variable, x in zip(problem.variables, run.x, strict=True)]
    return np.array(point), np.array([run.value])


def is_same_run(first: Run, second: Run) -> bool:
    """Return True if two runs took the same course, up to rounding, or both failed."""
    if first.error or second.error:
        return bool(first.error and second.error)
    if (first.evaluations, first.feasible) != (second.evaluations, second.feasible):
        return False
    if first.front is not None and second.front is not None and first.feasible:
        # A front's trace only samples its hypervolume, so the front itself says more.
        return _close(first.front.values, second.front.values) and _close(first.value, second.value)
    # Rounding can add or drop an improvement in the last digit, so compare the best so far.
    steps = np.union1d(first.trace.evaluations, second.trace.evaluations)
    return _close(_best_so_far(first, steps), _best_so_far(second, steps))


def _best_so_far(run: Run, steps: Array) -> Array:
    latest = np.searchsorted(run.trace.evaluations, steps, "right") - 1
    return np.array([run.trace.values[latest], run.trace.violations[latest]])


def _close(first: Array | float, second: Array | float) -> bool:
    return np.shape(first) == np.shape(second) and np.allclose(
        first, second, rtol=ROUNDING, atol=0, equal_nan=True
    )


def _changed(what: str, label: str, evidence: str) -> InputError:
    return InputError(
        f"{what} {quote(label)} has changed since its runs were stored: {evidence}. Give it a new "
        f"label, which keeps the old runs beside the new, or give {argument('out')} another folder"
    )
