"""StudyRuns: the runs of a comparison, and what they show."""

import json
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relopt.arguments import argument, whole_number
from relopt.errors import InputError
from relopt.optimizers.counter import Trace
from relopt.optimizers.fronts.hypervolume import estimate_note
from relopt.optimizers.fronts.reference_point import sampling_note
from relopt.plurals import counted
from relopt.study import fairness, statistics, verdict
from relopt.study.cases import with_values
from relopt.study.run import Run
from relopt.study.snapshots import OptimizerSnapshot, ProblemSnapshot
from relopt.study.statistics import ProblemRuns, Summary
from relopt.warning import CodedWarning

# An optimizer with no population has still not searched after so few evaluations.
_FIRST_GUESSES = 3
# The built-in optimizers that plan their search by the budget, and the settings that make
# the others do so.
_PACED_BY_BUDGET = ("auto", "lshade")
SCHEDULES = ("final_pa", "final_step", "final_inertia")
# A generation more or less is no unequal budget.
_BUDGET_SLACK = 1.05


@dataclass(kw_only=True, eq=False, repr=False)
class StudyRuns:
    """The runs and their statistics. Tables and figures are made from it; `Study` shows them."""

    budget: int
    seed: int
    problems: Mapping[str, ProblemSnapshot]
    optimizers: Mapping[str, OptimizerSnapshot]
    skipped: Mapping[tuple[str, str], str]
    """(problem, optimizer) -> why that pair has no runs."""
    runs: list[Run]
    full_budget: int | None = None
    """The budget that the runs had, if they are reported at a smaller one."""

    def __post_init__(self) -> None:
        problem_places = {label: place for place, label in enumerate(self.problems)}
        optimizer_places = {label: place for place, label in enumerate(self.optimizers)}

        def place_of(run: Run) -> tuple[int, int, int]:
            return problem_places[run.problem], optimizer_places[run.optimizer], run.run

        self.runs = sorted(self.runs, key=place_of)
        if self.is_by_generations:
            self.budget = max(map(self.budget_on, self.problems))

    @property
    def is_by_generations(self) -> bool:
        """Whether it is stated by generations, so that each optimizer has its own budget."""
        return any(problem.budgets for problem in self.problems.values())

    def budget_of(self, problem: str, optimizer: str) -> int:
        """Return the evaluations that one optimizer's runs had on a problem."""
        return self.problems[problem].budgets.get(optimizer, self.budget)

    def budget_on(self, problem: str) -> int:
        """Return the evaluations that every optimizer had on a problem."""
        budgets = self.problems[problem].budgets
        entered = [
            count for label, count in budgets.items() if (problem, label) not in self.skipped
        ]
        return min(entered or budgets.values(), default=self.budget)

    @property
    def most_evaluations(self) -> int:
        """The largest budget of any run."""
        budgets = (self.budget_of(run.problem, run.optimizer) for run in self.runs)
        return max(budgets, default=self.budget)

    @cached_property
    def ahead_in_evaluations(self) -> list[tuple[str, str]]:
        """Each (problem, optimizer) whose generations took more evaluations than another's."""
        return [
            (name, label)
            for name, problem_runs in self.by_problem.items()
            for label in problem_runs.runs
            if self.budget_of(name, label) > self.budget_on(name)
        ]

    @cached_property
    def at_equal_evaluations(self) -> "StudyRuns":
        """The runs that tests and figures use: on each problem, cut where the shortest ends."""
        return _cut_to(self, self.budget) if self.ahead_in_evaluations else self

    @property
    def budget_span(self) -> str:
        """The evaluations that every optimizer had, as a number or a range over the problems."""
        budgets = sorted({self.budget_on(name) for name in self.by_problem}) or [self.budget]
        return f"{budgets[0]:,}" + (f" to {budgets[-1]:,}" if len(budgets) > 1 else "")

    def verdict(self) -> list[str]:
        """Say who is best overall, and where the exceptions are.

        Returns
        -------
        list of str
            At most five sentences. The first is on all the problems, if they can be ranked
            together. Up to four problems then get one each. `pairwise()` has every pair.

        Examples
        --------
        >>> import relopt
        >>> relopt.compare("standby-mtsf", "random", runs=2, budget=20).verdict()
        ['standby-mtsf: only random ran.']
        """
        lines = verdict.lines(self.at_equal_evaluations.by_problem, self.pairs, self.ranking)
        if self.ahead_in_evaluations:
            lines[0] = f"At equal evaluations ({self.budget_span} a run): {lines[0]}"
        return lines

    def cautions(self) -> list[CodedWarning]:
        """Return the warnings that a reader must know before trusting the tables.

        Returns
        -------
        list of str
            Sentences on failed and infeasible runs, skipped pairs, beaten references and the like.

        Examples
        --------
        >>> import relopt
        >>> study = relopt.compare("standby-mtsf", ["random", "nsga2"], runs=2, budget=20)
        >>> study.cautions()[0].partition(":")[0]
        'nsga2 skipped standby-mtsf'
        """
        warnings: list[CodedWarning] = []
        for problem_runs in self.by_problem.values():
            warnings += _reference_warnings(problem_runs)
            warnings += _hypervolume_warnings(problem_runs)
            warnings += _missing_value_warnings(problem_runs)
            check = _import_warnings if self.is_imported else self._fairness_warnings
            warnings += check(problem_runs)
        return [*dict.fromkeys(warnings), *self._evaluation_warnings(), *self._design_warnings()]

    @property
    def failed(self) -> list[Run]:
        """The runs that raised an error or lost their process."""
        return [run for run in self.runs if run.error is not None]

    @property
    def is_imported(self) -> bool:
        """Whether the runs were made elsewhere. The seed, and an unknown budget, are then 0."""
        return any(problem.imported for problem in self.problems.values())

    @cached_property
    def by_problem(self) -> dict[str, ProblemRuns]:
        """The runs on each problem that has any."""
        grouped: dict[str, dict[str, list[Run]]] = {}
        for run in self.runs:
            grouped.setdefault(run.problem, {}).setdefault(run.optimizer, []).append(run)
        return {
            name: ProblemRuns(self.problems[name], runs, self._compared(self.problems[name], runs))
            for name, runs in grouped.items()
        }

    @cached_property
    def findings(self) -> dict[str, str]:
        """For each problem, who is better or faster there, as part of a sentence."""
        equal = self.at_equal_evaluations.by_problem
        return {name: verdict.on_problem(runs, self.pairs[name]) for name, runs in equal.items()}

    @cached_property
    def summaries(self) -> list[Summary]:
        """The figures of each optimizer on each problem."""
        return [
            problem_runs.summary(optimizer)
            for problem_runs in self.by_problem.values()
            for optimizer in problem_runs.runs
        ]

    @cached_property
    def pairs(self) -> dict[str, list[statistics.Pair]]:
        """For each problem, the test between each two optimizers that are compared."""
        if self.ahead_in_evaluations:
            return self.at_equal_evaluations.pairs
        return {name: verdict.pairs_on(runs) for name, runs in self.by_problem.items()}

    @cached_property
    def ranking(self) -> statistics.Ranking | None:
        """The mean ranks across problems; None without two optimizers on two problems."""
        if self.ahead_in_evaluations:
            return self.at_equal_evaluations.ranking
        # A seed that is written in gives the same lucky or unlucky points on every problem.
        single_draws = {
            (name, label)
            for name, runs in self.by_problem.items()
            for label, compared in runs.compared.items()
            if len(compared) == 1 < len(runs.runs[label])
        }
        standings = {name: runs.standings for name, runs in self.by_problem.items()}
        return statistics.ranking(standings, single_draws)

    @cached_property
    def versions(self) -> list[dict[str, str]]:
        """Each set of library versions that made some of the runs."""
        return [json.loads(text) for text in dict.fromkeys(run.versions for run in self.runs)]

    def _compared(
        self, problem: ProblemSnapshot, runs: Mapping[str, list[Run]]
    ) -> dict[str, list[Run]]:
        """Return the runs that are evidence: no copies, and none that is only a first sample."""
        if problem.imported:  # equal final values are no sign of a copy
            return dict(runs)
        compared = {}
        for label, group in runs.items():
            optimizer = self.optimizers[label]
            if fairness.population_of(optimizer, problem) < self.budget_on(problem.label):
                is_trusted = fairness.is_built_in(optimizer)
                compared[label] = group if is_trusted else fairness.without_copies(group, problem)
        return compared

    def _fairness_warnings(self, problem_runs: ProblemRuns) -> Iterator[CodedWarning]:
        problem = problem_runs.problem
        for label in problem_runs.finished:
            runs, compared = problem_runs.runs[label], problem_runs.compared.get(label)
            if compared is None:
                if len(problem_runs.runs) > 1:
                    size = fairness.population_of(self.optimizers[label], problem)
                    yield CodedWarning(
                        "budget-below-population",
                        f"{label} is not compared on {problem.label}: the budget of "
                        f"{self.budget_on(problem.label):,} ends within its first population of "
                        f"{size:,}, so it never searches. Give a larger budget, or a smaller "
                        "population.",
                    )
            elif guess := self._lucky_guess(problem_runs, label):
                yield CodedWarning(
                    "answer-given-away",
                    f"{problem.label} gives its answer away: in every run, {label} has it at "
                    f"evaluation {guess}, which shows where it starts and not how it searches. "
                    "Shift the optimum or the bounds.",
                )
            elif len(compared) < len(runs):
                yield CodedWarning(
                    "runs-copied",
                    f"The {len(runs)} runs of {label} on {problem.label} count as {len(compared)}, "
                    "since the others are copies. It is deterministic, or has a seed written in; "
                    "if so, draw from the generator that it is given.",
                )

    def _lucky_guess(self, problem_runs: ProblemRuns, label: str) -> int | None:
        """Return the early evaluation at which every run has the answer, if there is one."""
        problem, optimizer = problem_runs.problem, self.optimizers[label]
        runs = problem_runs.finished[label]
        hits = {problem_runs.evaluations_to(run, problem_runs.tolerance) for run in runs}
        early = max(fairness.population_of(optimizer, problem), _FIRST_GUESSES)
        if len(hits) > 1 or min(hits) > early or not fairness.is_beyond_luck(len(runs), problem):
            return None
        if not runs[0].x or any(run.x != runs[0].x for run in runs):
            return None
        # `auto` and `exact` work from a problem's structure, so elsewhere an early hit is earned.
        is_centre = all(
            name in problem.bounds and math.isclose(float(x), sum(problem.bounds[name]) / 2)
            for name, x in zip(problem.variables, runs[0].x, strict=False)
        )
        if fairness.is_built_in(optimizer) and (optimizer.name == "exact" or not is_centre):
            return None
        return int(min(hits))

    def _evaluation_warnings(self) -> Iterator[CodedWarning]:
        """Yield warnings of unequal evaluations, and of searches that are judged half way."""
        if self.ahead_in_evaluations:
            name, label = max(self.ahead_in_evaluations, key=lambda pair: self.budget_of(*pair))
            fewest = min(self.by_problem[name].runs, key=lambda o: self.budget_of(name, o))
            yield CodedWarning(
                "unequal-evaluations",
                f"Equal generations are unequal evaluations: on {name}, {label} had "
                f"{self.budget_of(name, label):,} a run and {fewest} "
                f"{self.budget_of(name, fewest):,}. The verdict, tests and figures go by the "
                f"evaluations that all had.{self._win_by_evaluations()}",
            )
        ahead = {label for _, label in self.ahead_in_evaluations}
        for label, each in self.optimizers.items():
            is_paced = each.name in _PACED_BY_BUDGET or not fairness.is_built_in(each)
            has_schedule = any(each.settings.get(name) is not None for name in SCHEDULES)
            if (self.full_budget or label in ahead) and (is_paced or has_schedule):
                yield CodedWarning(
                    "budget-cut",
                    f"{label} may plan its search by the budget, and is judged before that is "
                    f"spent. A run that was given {self.budget_span} evaluations could do better.",
                )

    def _win_by_evaluations(self) -> str:
        """Return a sentence on the first win at equal generations that equal evaluations undo."""
        for name in dict.fromkeys(name for name, _ in self.ahead_in_evaluations):
            fair = {(pair.winner, pair.loser) for pair in self.pairs[name]}
            for pair in statistics.pairwise(self.by_problem[name].standings):
                winner, loser = pair.winner, pair.loser
                if not (winner and loser) or (winner, loser) in fair:
                    continue
                if self.budget_of(name, winner) > self.budget_of(name, loser):
                    return f" On {name}, {winner} beats {loser} only with its extra evaluations."
        return ""

    def _design_warnings(self) -> Iterator[CodedWarning]:
        """Yield warnings of noise, of runs that do not repeat, and of pairs with fewer or none."""
        for label in (label for label, each in self.optimizers.items() if not each.repeats):
            yield CodedWarning(
                "not-repeatable",
                f"The runs of {label} cannot be repeated: one seed gave two different runs. The "
                "verdict stands. To repeat them, draw only from the generator that it is given.",
            )
        for label in (label for label, problem in self.problems.items() if problem.noisy):
            yield self._noise_warning(label)
        for (problem, optimizer), reason in self.skipped.items():
            yield CodedWarning("pair-skipped", f"{optimizer} skipped {problem}: {reason}.")
        if self._is_uneven():
            sentence = "The study is uneven: some pairs have fewer runs than others, or none."
            yield CodedWarning("uneven-study", sentence)
        if self.ranking:
            left_out = [name for name in self.by_problem if name not in self.ranking.problems]
            left_out += [label for label in self.optimizers if label not in self.ranking.mean_ranks]
            if left_out:
                sentence = f"The ranks across problems leave out {', '.join(left_out)}."
                yield CodedWarning("partial-ranking", sentence)

    def _noise_warning(self, label: str) -> CodedWarning:
        runs = [run for run in self.at_equal_evaluations.runs if run.problem == label]
        # Fronts, runs that were cut short, and those of earlier releases have no fresh draws.
        lucky = sum(run.feasible and run.value in run.trace.values[-1:] for run in runs)
        values = "A run's value is the mean of fresh draws at its point; curves show"
        if lucky:
            values = f"The curves, and the values of {lucky} of its {len(runs)} runs, are"
        return CodedWarning(
            "noisy-objective",
            f"{label} is noisy: one point gave two values. {values} the luckiest draws. Average "
            "several draws in the function, or fix its seed.",
        )

    def _is_uneven(self) -> bool:
        sizes = {summary.runs for summary in self.summaries}
        accounted_for = len(self.summaries) + len(self.skipped)
        return len(sizes) > 1 or accounted_for < len(self.problems) * len(self.optimizers)


def at_budget(study: StudyRuns, budget: int | None) -> StudyRuns:
    """Return the runs as they stood after so many evaluations, or whole for None."""
    if budget is None:
        return study
    if study.is_imported:
        raise InputError(f"{argument('budget')} needs each run's progress, which results lack")
    budget = whole_number(budget, 1, study.budget, argument("budget"))
    return _cut_to(study, budget) if budget < study.most_evaluations else study


def _cut_to(study: StudyRuns, budget: int) -> StudyRuns:
    """Return the runs up to a budget, or up to the evaluations that all had if those are fewer."""
    limits = {label: min(budget, study.budget_on(label)) for label in study.problems}
    problems = {
        label: replace(each, budgets=dict.fromkeys(each.budgets, limits[label]))
        for label, each in study.problems.items()
    }
    return StudyRuns(
        budget=budget,
        full_budget=study.most_evaluations,
        seed=study.seed,
        problems=problems,
        optimizers=study.optimizers,
        skipped=study.skipped,
        runs=[_cut(run, limits[run.problem]) for run in study.runs],
    )


def _cut(run: Run, budget: int) -> Run:
    """Return a run up to an evaluation. Only its last best point and front were stored."""
    if run.evaluations <= budget:
        return run
    kept = run.trace.evaluations <= budget
    trace = Trace(*(column[kept] for column in run.trace))
    share = budget / run.evaluations
    has_its_point = kept.all() and run.front is None
    last = float(trace.values[-1]) if kept.any() else np.nan
    return replace(
        run,
        value=run.value if has_its_point else last,
        feasible=bool(kept.any() and trace.violations[-1] == 0),
        evaluations=budget,
        undefined=round(share * run.undefined),
        seconds=share * run.seconds,
        x=run.x if has_its_point else [],
        trace=trace,
        front=None,
    )


def _import_warnings(problem_runs: ProblemRuns) -> Iterator[CodedWarning]:
    """Yield warnings of claims that failed or were not checked, and of unequal budgets."""
    problem, groups = problem_runs.problem, problem_runs.runs
    has_points = any(run.x for runs in groups.values() for run in runs)
    for label, runs in groups.items():
        of_the_runs = f"of {len(runs)} runs of {label} on {problem.label}"
        if claims := [claim for claim in problem.failed_claims if claim["optimizer"] == label]:
            first = claims[0]
            found = (
                "" if math.isnan(first["value"]) else f" and its point gives {first['value']:.12g}"
            )
            yield CodedWarning(
                "claim-failed",
                f"The claims of {len(claims)} {of_the_runs} did not hold, and what their points "
                f"give is ranked. Run {first['run']} claims {first['claimed']:.12g}{found}: "
                f"{first['fault']}.",
            )
        if has_points and (unchecked := sum(run.feasible and not run.x for run in runs)):
            yield CodedWarning(
                "claim-unchecked",
                f"{unchecked} {of_the_runs} have no point, so their values are taken on trust.",
            )
    spent = {label: max(run.evaluations for run in runs) for label, runs in groups.items()}
    if known := sorted((label for label in spent if spent[label]), key=spent.__getitem__):
        least, most = known[0], known[-1]
        if spent[most] > _BUDGET_SLACK * spent[least]:
            yield CodedWarning(
                "unequal-budgets",
                f"On {problem.label}, {most} spent up to {spent[most]:,} evaluations a run and "
                f"{least} {spent[least]:,}, so the comparison may be unfair.",
            )


def _reference_warnings(problem_runs: ProblemRuns) -> Iterator[CodedWarning]:
    problem = problem_runs.problem
    # Cases that differ only in these have one optimum, so they get the same sentences.
    sizes = {"population": problem.population, "generations": problem.generations}
    parameters = {name: value for name, value in problem.varied.items() if not sizes.get(name)}
    name = with_values(problem.base or problem.label, parameters)
    if problem.exact_was_tried and problem.reference is not None:
        optimum = f"optimum: {problem.reference:.14g}"
        if front := problem.reference_front:
            optimum = f"front: {counted(len(front), 'point')}, hypervolume {problem.reference:.14g}"
        sentence = f"{name} came with no reference, so exact proved its {optimum}."
        if parameters:  # one for them all, since their table has each optimum
            sentence = f"Cases of {problem.base} came with no reference, so exact proved theirs."
        yield CodedWarning("reference-supplied", sentence)
    if problem.corner:
        how = "is proven to be" if problem.corner == "proven" else "is likely, from samples, to be"
        yield CodedWarning(
            f"corner-{problem.corner}",
            f"{name} is a poor test of optimizers: its optimum {how} a corner of the box, "
            "which needs no search. A budget on the rates would make it a real test.",
        )
    for optimizer, value in problem_runs.beyond_reference().items():
        found = f"{optimizer} on {problem.label} reached {value:.15g}, better than the"
        reference = f"reference {problem.reference:.15g}"
        if problem.proven:
            yield CodedWarning(
                "proven-reference-beaten",
                f"{found} proven {reference}: the model or the proof is wrong.",
            )
        else:
            yield CodedWarning(
                "reference-beaten", f"{found} best-known {reference}: check the point."
            )


def _hypervolume_warnings(problem_runs: ProblemRuns) -> Iterator[CodedWarning]:
    problem = problem_runs.problem
    if problem.hypervolume_evaluations:
        yield CodedWarning("hypervolume-point-sampled", sampling_note(problem.label))
    if problem_runs.has_estimated_hypervolumes:
        yield estimate_note(problem.label)
    some_score_zero = any((losses == 0).any() for losses in problem_runs.losses.values())
    if problem.hypervolume_point and some_score_zero:
        yield CodedWarning(
            "zero-hypervolume",
            f"Some fronts on {problem.label} lie beyond its hypervolume point, and score 0.",
        )


def _missing_value_warnings(problem_runs: ProblemRuns) -> Iterator[CodedWarning]:
    for optimizer, runs in problem_runs.runs.items():
        errors = Counter(run.error for run in runs if run.error is not None)
        of_the_runs = f"of {len(runs)} runs of {optimizer} on {problem_runs.problem.label}"
        if errors:
            commonest, _ = errors.most_common(1)[0]
            fate = "rank last" if optimizer in problem_runs.finished else "it is not compared"
            yield CodedWarning(
                "runs-failed",
                f"{errors.total()} {of_the_runs} failed, and {fate}: {commonest}",
            )
        if infeasible := sum(not run.feasible for run in runs) - errors.total():
            yield CodedWarning(
                "runs-infeasible",
                f"{infeasible} {of_the_runs} found nothing feasible, and rank last.",
            )
