"""StudyRuns: the runs of a comparison, and what they show."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relopt.arguments import argument, whole_number
from relopt.errors import InputError
from relopt.optimizers.counter import Trace
from relopt.study import fairness, statistics, verdict
from relopt.study.run import Run
from relopt.study.snapshots import OptimizerSnapshot, ProblemSnapshot
from relopt.study.statistics import ProblemRuns, Summary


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
    # A run that is cut has only its luckiest draw, which would beat the others' means. So on its
    # problem all go by their luckiest draws.
    shortened = {run.problem for run in study.runs if run.evaluations > limits[run.problem]}
    problems = {
        label: replace(
            each,
            budgets=dict.fromkeys(each.budgets, limits[label]),
            averaged=each.averaged and label not in shortened,
        )
        for label, each in study.problems.items()
    }
    return StudyRuns(
        budget=budget,
        full_budget=study.most_evaluations,
        seed=study.seed,
        problems=problems,
        optimizers=study.optimizers,
        skipped=study.skipped,
        runs=[
            _cut(run, limits[run.problem]) if run.problem in shortened else run
            for run in study.runs
        ],
    )


def _cut(run: Run, budget: int) -> Run:
    """Return a run's trace and best draw up to an evaluation. Only its last point was stored."""
    if run.evaluations <= budget:
        return replace(run, value=float(run.trace.values[-1])) if run.feasible else run
    kept = run.trace.evaluations <= budget
    trace = Trace(*(column[kept] for column in run.trace))
    share = budget / run.evaluations
    has_its_point = kept.all() and run.front is None
    last = float(trace.values[-1]) if kept.any() else np.nan
    return replace(
        run,
        value=last,
        feasible=bool(kept.any() and trace.violations[-1] == 0),
        evaluations=budget,
        undefined=round(share * run.undefined),
        seconds=share * run.seconds,
        x=run.x if has_its_point else [],
        trace=trace,
        front=None,
    )
