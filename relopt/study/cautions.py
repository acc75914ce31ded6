"""The warnings that a reader must know before trusting a study's tables."""

import math
from collections import Counter
from collections.abc import Iterator

from relopt.optimizers.fronts.hypervolume import estimate_note
from relopt.optimizers.fronts.reference_point import sampling_note
from relopt.plurals import counted
from relopt.study import fairness, statistics
from relopt.study.cases import with_values
from relopt.study.statistics import ProblemRuns
from relopt.study.study_runs import StudyRuns
from relopt.warning import CodedWarning

# An optimizer with no population has still not searched after so few evaluations.
_FIRST_GUESSES = 3
# The built-in optimizers that plan their search by the budget, and the settings that make
# the others do so.
_PACED_BY_BUDGET = ("auto", "lshade")
SCHEDULES = ("final_pa", "final_step", "final_inertia")
# A generation more or less is no unequal budget.
_BUDGET_SLACK = 1.05


def cautions_of(study: StudyRuns) -> list[CodedWarning]:
    """Return the warnings on each problem, and then those on the study as a whole."""
    warnings: list[CodedWarning] = []
    for problem_runs in study.by_problem.values():
        warnings += _reference_warnings(problem_runs)
        warnings += _hypervolume_warnings(problem_runs)
        warnings += _missing_value_warnings(problem_runs)
        if study.is_imported:
            warnings += _import_warnings(problem_runs)
        else:
            warnings += _fairness_warnings(study, problem_runs)
    return [*dict.fromkeys(warnings), *_evaluation_warnings(study), *_design_warnings(study)]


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


def _fairness_warnings(study: StudyRuns, problem_runs: ProblemRuns) -> Iterator[CodedWarning]:
    problem = problem_runs.problem
    for label in problem_runs.finished:
        runs, compared = problem_runs.runs[label], problem_runs.compared.get(label)
        if compared is None:
            if len(problem_runs.runs) > 1:
                size = fairness.population_of(study.optimizers[label], problem)
                yield CodedWarning(
                    "budget-below-population",
                    f"{label} is not compared on {problem.label}: the budget of "
                    f"{study.budget_on(problem.label):,} ends within its first population of "
                    f"{size:,}, so it never searches. Give a larger budget, or a smaller "
                    "population.",
                )
        elif guess := _lucky_guess(study, problem_runs, label):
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


def _lucky_guess(study: StudyRuns, problem_runs: ProblemRuns, label: str) -> int | None:
    """Return the early evaluation at which every run has the answer, if there is one."""
    problem, optimizer = problem_runs.problem, study.optimizers[label]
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


def _evaluation_warnings(study: StudyRuns) -> Iterator[CodedWarning]:
    """Yield warnings of unequal evaluations, and of searches that are judged half way."""
    if study.ahead_in_evaluations:
        name, label = max(study.ahead_in_evaluations, key=lambda pair: study.budget_of(*pair))
        fewest = min(study.by_problem[name].runs, key=lambda o: study.budget_of(name, o))
        yield CodedWarning(
            "unequal-evaluations",
            f"Equal generations are unequal evaluations: on {name}, {label} had "
            f"{study.budget_of(name, label):,} a run and {fewest} "
            f"{study.budget_of(name, fewest):,}. The verdict, tests and figures go by the "
            f"evaluations that all had.{_win_by_evaluations(study)}",
        )
    ahead = {label for _, label in study.ahead_in_evaluations}
    for label, each in study.optimizers.items():
        is_paced = each.name in _PACED_BY_BUDGET or not fairness.is_built_in(each)
        has_schedule = any(each.settings.get(name) is not None for name in SCHEDULES)
        if (study.full_budget or label in ahead) and (is_paced or has_schedule):
            yield CodedWarning(
                "budget-cut",
                f"{label} may plan its search by the budget, and is judged before that is "
                f"spent. A run that was given {study.budget_span} evaluations could do better.",
            )


def _win_by_evaluations(study: StudyRuns) -> str:
    """Return a sentence on the first win at equal generations that equal evaluations undo."""
    for name in dict.fromkeys(name for name, _ in study.ahead_in_evaluations):
        fair = {(pair.winner, pair.loser) for pair in study.pairs[name]}
        for pair in statistics.pairwise(study.by_problem[name].standings):
            winner, loser = pair.winner, pair.loser
            if not (winner and loser) or (winner, loser) in fair:
                continue
            if study.budget_of(name, winner) > study.budget_of(name, loser):
                return f" On {name}, {winner} beats {loser} only with its extra evaluations."
    return ""


def _design_warnings(study: StudyRuns) -> Iterator[CodedWarning]:
    """Yield warnings of noise, of runs that do not repeat, and of pairs with fewer or none."""
    for label in (label for label, each in study.optimizers.items() if not each.repeats):
        yield CodedWarning(
            "not-repeatable",
            f"The runs of {label} cannot be repeated: one seed gave two different runs. The "
            "verdict stands. To repeat them, draw only from the generator that it is given.",
        )
    for label in (label for label, problem in study.problems.items() if problem.noisy):
        yield _noise_warning(study, label)
    for (problem, optimizer), reason in study.skipped.items():
        yield CodedWarning("pair-skipped", f"{optimizer} skipped {problem}: {reason}.")
    if _is_uneven(study):
        sentence = "The study is uneven: some pairs have fewer runs than others, or none."
        yield CodedWarning("uneven-study", sentence)
    if study.ranking:
        left_out = [name for name in study.by_problem if name not in study.ranking.problems]
        left_out += [label for label in study.optimizers if label not in study.ranking.mean_ranks]
        if left_out:
            sentence = f"The ranks across problems leave out {', '.join(left_out)}."
            yield CodedWarning("partial-ranking", sentence)


def _noise_warning(study: StudyRuns, label: str) -> CodedWarning:
    if study.at_equal_evaluations.problems[label].averaged:
        values = "A run's value is the mean of fresh draws at its point; curves show"
    elif study.problems[label].averaged:
        values = "Whole runs have means of fresh draws; the verdict, tests and figures go by"
    else:
        values = "Its runs' values and curves are"
    return CodedWarning(
        "noisy-objective",
        f"{label} is noisy: one point gave two values. {values} the luckiest draws. Average "
        "several draws in the function, or fix its seed.",
    )


def _is_uneven(study: StudyRuns) -> bool:
    sizes = {summary.runs for summary in study.summaries}
    accounted_for = len(study.summaries) + len(study.skipped)
    return len(sizes) > 1 or accounted_for < len(study.problems) * len(study.optimizers)
