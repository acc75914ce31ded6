"""A study's tables: the two of a paper, those of the report, and the exports with every digit.

A table shows as many significant digits as it takes to tell its entries apart.
"""

import json
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, fields, replace

from relopt.errors import unknown
from relopt.optimizers.libraries.function_runner import role_of
from relopt.report.escape import file_names
from relopt.report.latex_table import SIGNS
from relopt.report.table import Entry, Figures, Table, display
from relopt.study.cautions import SCHEDULES
from relopt.study.designs import design_table
from relopt.study.precision import (
    best_means,
    digits_to_tell_apart,
    digits_to_tell_from_one,
    fixed_digits,
    printed_means,
)
from relopt.study.run import RUN_COLUMNS
from relopt.study.snapshots import OptimizerSnapshot, ProblemSnapshot
from relopt.study.statistics import ALPHA, REFERENCE_ROUNDING, Pair, Summary
from relopt.study.study_runs import StudyRuns

_ONLY_FASTER, _AGAINST_THE_MEANS = "†", "‡"
_FOOTNOTES = {
    _ONLY_FASTER: "The winner is faster: it reaches the target in fewer evaluations, and its "
    "final values are not shown to be better.",
    _AGAINST_THE_MEANS: "The means do not show this: the test goes by the ranks of all runs, and a "
    "mean can follow a few of them.",
}
_METHODS = {
    "auto": "relopt's mix of methods, chosen to suit the problem",
    "exact": "relopt's search that proves its answer",
    "ga": "pymoo's genetic algorithm, with simulated binary crossover and polynomial mutation",
    "pso": "pyswarms' global-best particle swarm optimization",
    "fast-ga": "relopt's form of pymoo's genetic algorithm, with simulated binary crossover and "
    "polynomial mutation",
    "fast-pso": "relopt's form of pyswarms' global-best particle swarm optimization",
    "cuckoo": "Yang and Deb's cuckoo search, with Lévy flights",
    "de": "SciPy's differential evolution, with restarts",
    "cmaes": "the CMA-ES of the cma package, with restarts",
    "lshade": "Tanabe and Fukunaga's L-SHADE, an adaptive differential evolution",
    "random": "uniform random search",
    "tpe": "Optuna's tree-structured Parzen estimator",
    "nsga2": "pymoo's NSGA-II",
}
# Built-in settings that do nothing by default.
_UNLESS_GIVEN = (*SCHEDULES, "inertia_damping")
_CONSTRAINT_HANDLING = (
    "Constraints: every run's answer is chosen by Deb's feasibility rule. A feasible point beats "
    "an infeasible one, and of two infeasible points the smaller total violation wins. The "
    "built-in optimizers are given that order, with no penalty to tune."
)
_PENALTY = (
    " An algorithm in the usual form of an objective and bounds, or a program, searches on the "
    "objective plus a static penalty."
)
_VALUE_COLUMNS = ("best", "median", "mean", "worst")


def chosen_optimizer(against: str | None, labels: Iterable[str]) -> str:
    """Return the label that the others are tested against: by default the first."""
    known = list(labels)
    if against is None:
        return next(iter(known), "")
    if against not in known:
        raise unknown("optimizer to compare against", str(against), known)
    return against


def comparison_table(study: StudyRuns, against: str | None = None) -> Table:
    """Return mean (SD) of each optimizer on each problem, with the sign of its test against one."""
    study = study.at_equal_evaluations
    chosen = chosen_optimizer(against, study.optimizers)
    labels = sorted(study.optimizers, key=lambda label: label != chosen)
    entries = {name: _entries(study, name, chosen) for name in study.by_problem}
    rows: list[list[str]] = []
    for name, found in entries.items():
        absent = {label: "skipped" for label in labels if (name, label) in study.skipped}
        cells = [found.get(label, absent.get(label, "not run")) for label in labels]
        rows.append([name, _aim(study.problems[name]), *cells])
    marks = {
        label: [row[label].mark for row in entries.values() if label in row] for label in labels
    }
    has_signs = len(labels) > 1
    if has_signs:
        rows.append([SIGNS, "", "", *(_totals(marks[label]) for label in labels[1:])])

    sizes = sorted({summary.runs for summary in study.summaries}) or [0]
    runs = str(sizes[0]) if len(sizes) == 1 else f"{sizes[0]} to {sizes[-1]}"
    return Table(
        ["problem", "aim", *labels],
        rows,
        title=f"Mean (SD) of the final value over {runs} runs{_evaluations(study, 'of')}",
        notes=[
            *_notes(study, chosen, "".join(mark for label in labels for mark in marks[label])),
            *_beaten_means(study, entries),
        ],
        label="tab:comparison",
        totals=has_signs,
    )


def _evaluations(study: StudyRuns, link: str) -> str:
    """Return the end of a title, such as " of 500 evaluations"; empty if the budget is unknown."""
    return f" {link} {study.budget_span} evaluations" if study.budget else ""


def claims_table(study: StudyRuns) -> Table:
    """Return each imported run whose claim did not hold when its point was evaluated again."""
    rows = [
        [name, *(None if cell != cell else cell for cell in claim.values())]  # NaN is blank
        for name, problem in study.problems.items()
        for claim in problem.failed_claims
    ]
    columns = ["problem", "optimizer", "run", "claimed", "value", "fault"]
    return Table(columns, rows, title="Claims that did not hold", digits=12, label="tab:claims")


def settings_table(study: StudyRuns) -> Table:
    """Return each optimizer's method, and every setting that the study holds for it."""
    rows = []
    for label, optimizer in study.optimizers.items():
        settings = listed_settings(optimizer)
        for name in optimizer.sized_by_study:
            size = "generations" if role_of(name) == "iterations" else "population"
            settings.insert(0, f"{name}={stated_sizes(study, size)}")
        method = optimizer.name or optimizer.method or "Python object"
        rows.append([label, method, ", ".join(settings) or "none given"])
    length = f"at most {study.budget:,} evaluations"
    if study.is_by_generations and not study.full_budget:
        length = f"{stated_sizes(study, 'generations')} generations"
    notes = [f"A run had {length}. The study's seed is {study.seed}."]
    names = dict.fromkeys(optimizer.name for optimizer in study.optimizers.values())
    notes += [f"{name} is {_METHODS[name]}." for name in names if name in _METHODS]
    if study.is_imported:
        notes = ["These runs were made elsewhere, so their settings are not known."]
    elif any(problem.constraints for problem in study.problems.values()):
        notes.append(_CONSTRAINT_HANDLING + ("" if names.keys() <= _METHODS.keys() else _PENALTY))
    if any(
        optimizer.built_with is not None or not (optimizer.name or optimizer.method)
        for optimizer in study.optimizers.values()
    ):
        notes.append("A Python object may have been built with more values than are listed.")
    return Table(
        ["optimizer", "method", "settings"],
        rows,
        title="The optimizers and their settings",
        notes=notes,
        label="tab:settings",
    )


def stated_sizes(study: StudyRuns, size: str) -> str:
    """Return the values that a study states for "population" or "generations", as "20 or 50"."""
    values = {getattr(problem, size) for problem in study.problems.values()} - {None}
    return " or ".join(map(str, sorted(values)))


def listed_settings(optimizer: OptimizerSnapshot) -> list[str]:
    """Return each setting as "name=value", less the schedules that are off."""
    return [
        f"{name}={_setting(value)}"
        for name, value in optimizer.all_settings.items()
        if value is not None or name not in _UNLESS_GIVEN
    ]


def _setting(value: object) -> str:
    if value is None:
        return "default"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _aim(problem: ProblemSnapshot) -> str:
    if problem.hypervolume_point:
        return "HV"
    return "max" if problem.maximize else "min"


def _entries(study: StudyRuns, problem: str, chosen: str) -> dict[str, Entry]:
    """Return one problem's row of the comparison table, by optimizer."""
    problem_runs = study.by_problem[problem]
    summaries = {row.optimizer: row for row in study.summaries if row.problem == problem}
    figures, best = printed_means(problem_runs), best_means(problem_runs)
    losses = {label: problem_runs.problem.sign * float(text) for label, text in figures.items()}
    marks = {}
    for pair in study.pairs[problem]:
        if chosen in (pair.first, pair.second):
            other = pair.second if pair.first == chosen else pair.first
            marks[other] = _mark(pair, other, losses)

    entries = {}
    for label, summary in summaries.items():
        if label not in problem_runs.finished:
            entries[label] = Entry("failed")
            continue
        figure = figures[label].replace("inf", "infinite") if label in figures else "infeasible"
        entries[label] = Entry(figure, _spread(summary), marks.get(label, ""), best=label in best)
    return entries


def _spread(summary: Summary) -> str:
    """Format the SD, and the number of feasible runs if some were not."""
    parts = [] if math.isnan(summary.sd) else [f"({fixed_digits(summary.sd, 2)})"]
    feasible = round(summary.feasible_share * summary.runs)
    if 0 < feasible < summary.runs:
        parts.append(f"[{feasible}]")
    return " ".join(parts)


def _mark(pair: Pair, other: str, losses: Mapping[str, float]) -> str:
    """Return +, - or = for the `other` optimizer's test, with the symbol of any footnote."""
    if pair.winner is None or pair.loser is None:
        return "="
    sign = "+" if pair.winner == other else "-"
    if pair.ground == "faster":
        return sign + _ONLY_FASTER
    if losses.get(pair.winner, math.inf) >= losses.get(pair.loser, math.inf):
        return sign + _AGAINST_THE_MEANS
    return sign


def _totals(marks: Sequence[str]) -> Figures:
    counts = Counter(mark[:1] for mark in marks)
    return Figures(f"{counts['+']}/{counts['=']}/{counts['-']}")


def _notes(study: StudyRuns, chosen: str, marks: str) -> list[str]:
    notes = ["The best mean is bold."]
    if any(runs.problem.hypervolume_point for runs in study.by_problem.values()):
        notes[0] += " HV is the hypervolume, of which more is better."
    if marks:
        order = "Runs that reached the target rank by when they did, the rest by final value"
        order = "Runs rank by final value" if study.is_imported else order
        notes.append(
            f"The column's optimizer is better (+) or worse (-) than {chosen}, or there is no "
            f"evidence of a difference (=), by a two-sided Mann-Whitney test at {ALPHA:.0%} with "
            "Holm's correction over all pairs on the problem. "
            f"{order}, and infeasible or failed runs last."
        )
    notes += [f"{symbol} {text}" for symbol, text in _FOOTNOTES.items() if symbol in marks]
    if any(0 < summary.feasible_share < 1 for summary in study.summaries):
        notes.append(
            "[n]: only n runs gave a feasible point, and the mean and SD are theirs. Bold goes to "
            "the best of the optimizers with the fewest other runs."
        )
    if failed := Counter(run.optimizer for run in study.failed):
        counts = ", ".join(f"{count} of {label}" for label, count in failed.items())
        notes.append(f"Runs that failed with an error rank last, and are in no mean: {counts}.")
    return notes


def _beaten_means(study: StudyRuns, entries: Mapping[str, Mapping[str, Entry]]) -> list[str]:
    """Return a note on the bold means whose optimizer loses a test to one that is not bold."""
    cases = [
        f"that of {pair.loser} does to {pair.winner} on {name}"
        for name, row in entries.items()
        for pair in study.pairs[name]
        if pair.winner and pair.loser and row[pair.loser].best and not row[pair.winner].best
    ]
    if not cases:
        return []
    return [
        f"A bold mean can lose a test, as {cases[0]}: the test goes by the ranks of all runs, "
        "while a few bad runs can spoil the winner's mean."
    ]


def _heading(problem: ProblemSnapshot) -> str:
    """Return the problem's label, goal and reference as a title."""
    text = f"{problem.label}: {problem.goal}"
    if problem.hypervolume_point:
        point = ", ".join(display(value, 6) for value in problem.hypervolume_point)
        text += f"; hypervolume against ({point})"
    if problem.reference is not None:
        text += f"; {'proven' if problem.proven else 'best-known'} {display(problem.reference, 14)}"
        if problem.exact_was_tried:
            text += " (reference supplied by exact)"
    return text


def _rounded(value: float, digits: int) -> Figures:
    return Figures("-" if math.isnan(value) else display(value, digits))


def _count_of_runs(share: float, runs: int) -> Figures:
    return Figures(f"{round(share * runs)}/{runs}")


def _summaries_on(study: StudyRuns, problem: str) -> list[Summary]:
    return [summary for summary in study.summaries if summary.problem == problem]


def _value_digits(study: StudyRuns, problem: str, *, brief: bool = False) -> int:
    """Return the digits that tell a problem's values from each other and from its reference."""
    rows, problem_runs = _summaries_on(study, problem), study.by_problem[problem]
    known = [] if problem_runs.problem.reference is None else [problem_runs.problem.reference]
    columns = [[getattr(row, name) for row in rows] for name in _VALUE_COLUMNS]
    # Differences well inside the tolerance are ties, which a brief table has no room for.
    resolution = (
        problem_runs.tolerance / 10 if brief else REFERENCE_ROUNDING * abs(problem_runs.target)
    )
    needed = [digits_to_tell_apart(column + known, resolution=resolution) for column in columns]
    needed += [digits_to_tell_apart([row.best, row.worst], resolution=resolution) for row in rows]
    return max(*needed, *map(digits_to_tell_from_one, columns))


def results_tables(study: StudyRuns, problem: str, *, brief: bool = False) -> list[Table]:
    """Return a problem's results as stated, and then at equal evaluations if those differ."""
    stated = results_table(study, problem, brief=brief)
    if all(name != problem for name, _ in study.ahead_in_evaluations):
        return [stated]
    equal = results_table(study.at_equal_evaluations, problem, brief=brief)
    title = f"{problem}: the same runs after {study.budget_on(problem):,} evaluations each"
    return [stated, replace(equal, title=title, notes=[])]


def results_table(study: StudyRuns, problem: str, *, brief: bool = False) -> Table:
    """Return each optimizer's figures on one problem. A `brief` table rounds ties away."""
    summaries, digits = _summaries_on(study, problem), _value_digits(study, problem, brief=brief)
    some_infeasible = any(summary.feasible_share < 1 for summary in summaries)
    generations = None if study.full_budget else study.problems[problem].generations
    some_failed = any(summary.failed for summary in summaries)
    together = {
        label: max(run.together for run in runs)
        for label, runs in study.by_problem[problem].runs.items()
    }

    def cells(summary: Summary) -> dict[str, str]:
        row = {"optimizer": summary.optimizer}
        if generations:
            row["evaluations"] = Figures(study.budget_of(problem, summary.optimizer))
        row |= {name: _rounded(getattr(summary, name), digits) for name in _VALUE_COLUMNS}
        row["SD"] = _rounded(summary.sd, 2)
        if study.problems[problem].reference_front:
            distance = summary.igd_plus
            row["IGD+"] = _rounded(distance if math.isfinite(distance) else math.nan, 3)
        if some_infeasible:
            row["feasible"] = _count_of_runs(summary.feasible_share, summary.runs)
        if some_failed:
            row["failed"] = Figures(f"{summary.failed}/{summary.runs}")
        if study.problems[problem].reference is not None:
            row["gap"] = _rounded(summary.gap, 2)
            row["solved"] = _count_of_runs(summary.success_rate, summary.runs)
        if study.is_imported:
            return row
        if study.problems[problem].reference is not None:
            row["ERT"] = Figures(f"{summary.expected_evaluations:.0f}".replace("inf", "-"))
        shared = "*" if together[summary.optimizer] > 1 else ""
        row["s/run"] = Figures(f"{summary.seconds:.3f}{shared}")
        return row

    rows = [cells(summary) for summary in summaries]
    notes = []
    if some_infeasible:
        notes.append("A dash is an infeasible or failed run. Mean and SD cover the feasible runs.")
    if (most := max(together.values())) > 1:
        notes.append(
            f"* Up to {most} runs were advanced together and share their time; "
            "one run alone takes longer."
        )
    return Table(
        list(rows[0]),
        [list(row.values()) for row in rows],
        title=_heading(study.problems[problem])
        + (f"; {generations:,} generations" if generations else ""),
        notes=notes,
    )


def pairs_table(study: StudyRuns, problem: str) -> Table:
    """Return the tests between each two optimizers on one problem."""
    solved = study.at_equal_evaluations.by_problem[problem].solved
    rows = []
    for pair in study.pairs[problem]:
        test = [_rounded(pair.p, 2), _rounded(pair.p_holm, 2), Figures(f"{pair.effect:.2f}")]
        winner = f"{pair.winner} (faster)" if pair.ground == "faster" else pair.winner
        if winner is None and pair.solves_more:
            winner = f"none; {pair.solves_more} solves more"
        counts = ", ".join("{}/{}".format(*solved[label]) for label in pair[:2])
        rows.append([*pair[:2], *test, winner or "no evidence", counts, _rounded(pair.p_solved, 2)])
    columns = ["first", "second", "p", "Holm p", "A", "winner", "at target", "Fisher p"]
    return Table(columns, rows, title=f"{problem}: Mann-Whitney tests")


def problem_tables(study: StudyRuns, problem: str, against: str | None = None) -> list[Table]:
    """Return one problem's results, best designs and tests, less any table that is empty."""
    stem = file_names(study.problems)[problem]
    results = zip(results_tables(study, problem), ("results", "equal-results"), strict=False)
    tables = [replace(table, label=f"tab:{stem}-{name}") for table, name in results]
    tables.append(design_table(study, problem, against))
    tables.append(replace(pairs_table(study, problem), label=f"tab:{stem}-tests"))
    return [table for table in tables if table.rows]


def rank_tables(study: StudyRuns) -> list[Table]:
    """Return the mean ranks across problems, then any tests between each two."""
    if not (ranking := study.ranking):
        return []
    title = f"Mean ranks on {len(ranking.problems)} problems: {ranking.test}, p = {ranking.p:.2g}"
    means = list(ranking.mean_ranks.items())
    ranks = Table(["optimizer", "mean rank"], means, title=title, digits=3, label="tab:ranks")
    if not ranking.post_hoc:
        return [ranks]
    rows = [
        [*test[:4], _rounded(test.p, 3), _rounded(test.p_holm, 3), test.winner or "no evidence"]
        for test in ranking.sign_tests
    ]
    tests = Table(
        ["first", "second", "ahead", "behind", "p", "Holm p", "winner"],
        rows,
        title="Sign tests across problems",
        notes=["Ahead and behind count the problems on which the first leads or trails."],
        label="tab:ranks-tests",
    )
    return [ranks, tests]


def overview_table(study: StudyRuns) -> Table:
    """Return, for every pair, the runs that reached the reference and the median's gap."""
    study = study.at_equal_evaluations
    summaries = {(summary.problem, summary.optimizer): summary for summary in study.summaries}

    def cell(problem: str, optimizer: str) -> str:
        summary = summaries.get((problem, optimizer))
        if summary is None:
            return "skipped" if (problem, optimizer) in study.skipped else ""
        if summary.failed == summary.runs:
            return "failed"
        if study.problems[problem].reference is None:
            return _rounded(summary.median, _value_digits(study, problem, brief=True))
        solved = _count_of_runs(summary.success_rate, summary.runs)
        if math.isnan(summary.gap):
            return Figures(f"{solved} (infeasible)")
        if summary.gap <= study.by_problem[problem].tolerance:
            return solved
        return Figures(f"{solved} ({_rounded(summary.gap, 2)})")

    rows = [[name, *(cell(name, label) for label in study.optimizers)] for name in study.by_problem]
    note = "In brackets, how far the median run falls short. With no reference, the median value."
    title = f"Runs that reached the reference{_evaluations(study, 'in')}"
    notes = [note]
    if all(problem.reference is None for problem in study.problems.values()):
        title, notes = "Median values", []
    columns = ["problem", *study.optimizers]
    return Table(columns, rows, title=title, notes=notes, label="tab:overview")


def runs_table(study: StudyRuns) -> Table:
    """Return a row for each run, with every digit."""
    return Table(RUN_COLUMNS, [[getattr(run, name) for name in RUN_COLUMNS] for run in study.runs])


def summary_table(study: StudyRuns) -> Table:
    """Return a row for each optimizer on each problem, with every digit."""
    return Table([field.name for field in fields(Summary)], list(map(astuple, study.summaries)))


def all_pairs_table(study: StudyRuns) -> Table:
    """Return a row for each test on each problem, with every digit."""
    columns = ["first", "second", "p", "p_holm", "effect", "winner", "ground", "speedup"]
    columns += ["p_solved", "solves_more"]
    rows = [
        [name, *(getattr(pair, column) for column in columns)]
        for name, pairs in study.pairs.items()
        for pair in pairs
    ]
    return Table(["problem", *columns], rows)


def best_points_table(study: StudyRuns) -> Table:
    """Return a row for each variable of each optimizer's best point, with every digit."""
    rows = []
    for name, problem_runs in study.by_problem.items():
        for optimizer in problem_runs.runs:
            run = problem_runs.best_run(optimizer)
            # A failed run has no point.
            for variable, value in zip(problem_runs.problem.variables, run.x, strict=False):
                rows.append([name, optimizer, run.run, run.feasible, variable, value])
    return Table(["problem", "optimizer", "run", "feasible", "variable", "value"], rows)
