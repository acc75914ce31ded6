"""StudyRuns: the runs of a comparison, and what they show."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from relopt.arrays import Array
from relopt.optimizers.fronts.hypervolume import estimate_note
from relopt.optimizers.fronts.reference_point import sampling_note
from relopt.study import statistics, verdict
from relopt.study.run import Run
from relopt.study.snapshots import OptimizerSnapshot, ProblemSnapshot
from relopt.study.statistics import ProblemRuns, Summary
from relopt.warning import CodedWarning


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

    def __post_init__(self) -> None:
        problem_places = {label: place for place, label in enumerate(self.problems)}
        optimizer_places = {label: place for place, label in enumerate(self.optimizers)}

        def place_of(run: Run) -> tuple[int, int, int]:
            return problem_places[run.problem], optimizer_places[run.optimizer], run.run

        self.runs = sorted(self.runs, key=place_of)

    def verdict(self) -> list[str]:
        """Say who is better than whom, and who is only faster.

        Returns
        -------
        list of str
            A sentence for each problem, and one for all of them if they can be ranked together.

        Examples
        --------
        >>> import relopt
        >>> relopt.compare("standby-mtsf", "random", runs=2, budget=20).verdict()
        ['standby-mtsf: only random ran.']
        """
        lines = [
            f"{name}: {verdict.on_problem(problem_runs, self.pairs[name])}."
            for name, problem_runs in self.by_problem.items()
        ]
        if self.ranking:
            ranked = [self.by_problem[name] for name in self.ranking.problems]
            wins = verdict.wins_across(self.ranking, ranked)
            lines.append(f"{verdict.across_problems(self.ranking, wins, ranked)}.")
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
        return [*warnings, *self._design_warnings()]

    @property
    def failed(self) -> list[Run]:
        """The runs that raised an error or lost their process."""
        return [run for run in self.runs if run.error is not None]

    @cached_property
    def by_problem(self) -> dict[str, ProblemRuns]:
        """The runs on each problem that has any."""
        grouped: dict[str, dict[str, list[Run]]] = {}
        for run in self.runs:
            grouped.setdefault(run.problem, {}).setdefault(run.optimizer, []).append(run)
        return {name: ProblemRuns(self.problems[name], runs) for name, runs in grouped.items()}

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
        """For each problem, the test between each two optimizers that finished a run."""
        return {name: verdict.pairs_on(runs) for name, runs in self.by_problem.items()}

    @cached_property
    def ranking(self) -> statistics.Ranking | None:
        """The mean ranks across problems; None without two optimizers on two problems."""
        return statistics.ranking({name: _rankable(runs) for name, runs in self.by_problem.items()})

    @cached_property
    def versions(self) -> list[dict[str, str]]:
        """Each set of library versions that made some of the runs."""
        return [json.loads(text) for text in dict.fromkeys(run.versions for run in self.runs)]

    def _design_warnings(self) -> Iterator[CodedWarning]:
        """Yield warnings of noisy problems, and of pairs with fewer runs or none."""
        for label in (label for label, problem in self.problems.items() if problem.noisy):
            yield CodedWarning(
                "noisy-objective",
                f"{label} is noisy: one point gave two values. A run's value is its luckiest "
                "draw, which favours an optimizer that returns to good points. Average several "
                "draws in the function, or fix its seed.",
            )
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

    def _is_uneven(self) -> bool:
        sizes = {summary.runs for summary in self.summaries}
        accounted_for = len(self.summaries) + len(self.skipped)
        return len(sizes) > 1 or accounted_for < len(self.problems) * len(self.optimizers)


def _rankable(problem_runs: ProblemRuns) -> dict[str, Array]:
    """Return the standings, less any optimizer that mostly failed: its survivors are biased."""
    return {
        label: standings
        for label, standings in problem_runs.standings.items()
        if 2 * len(standings) >= len(problem_runs.runs[label])
    }


def _reference_warnings(problem_runs: ProblemRuns) -> Iterator[CodedWarning]:
    problem = problem_runs.problem
    if problem.exact_was_tried and problem.reference is not None:
        optimum = f"{problem.reference:.14g}"
        yield CodedWarning(
            "reference-supplied",
            f"{problem.label} came with no reference, so exact proved its optimum: {optimum}.",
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
            yield CodedWarning(
                "runs-failed",
                f"{errors.total()} {of_the_runs} failed, and no test counts them: {commonest}",
            )
        if infeasible := sum(not run.feasible for run in runs) - errors.total():
            yield CodedWarning(
                "runs-infeasible",
                f"{infeasible} {of_the_runs} found nothing feasible, and rank last.",
            )
