"""A study's tables."""

import math
from collections.abc import Iterable
from dataclasses import astuple, fields
from itertools import pairwise
from typing import Any

from relopt.report.table import Figures, Table, display
from relopt.study.problem_runs import Summary
from relopt.study.run import RUN_COLUMNS
from relopt.study.snapshots import ProblemSnapshot
from relopt.study.statistics import ALPHA, Pair
from relopt.study.study_runs import StudyRuns

_MOST_VARIABLES_ACROSS = 6


def digits_to_tell_apart(values: Iterable[float], *, resolution: float = 0.0) -> int:
    """Enough significant digits to show every difference that is larger than `resolution`."""
    ordered = sorted({value for value in values if math.isfinite(value)})
    gaps = [(a, b) for a, b in pairwise(ordered) if b - a > resolution]
    for digits in range(6, 17):
        if all(display(a, digits) != display(b, digits) for a, b in gaps):
            return digits
    return 17


def heading(problem: ProblemSnapshot) -> str:
    text = f"{problem.label}: {problem.goal}"
    if problem.hypervolume_point:
        text += (
            f"; hypervolume against ({', '.join(display(v, 6) for v in problem.hypervolume_point)})"
        )
    if problem.reference is not None:
        text += f"; {'proven' if problem.proven else 'best-known'} {display(problem.reference, 14)}"
    return text


def _rounded(value: float, digits: int) -> Figures:
    return Figures("-" if math.isnan(value) else display(value, digits))


def _summaries(study: StudyRuns, problem: str, *, brief: bool = False) -> tuple[list[Summary], int]:
    rows = [summary for summary in study.summaries if summary.problem == problem]
    problem_runs = study.by_problem[problem]
    known = [] if problem_runs.problem.reference is None else [problem_runs.problem.reference]
    columns = [[getattr(row, name) for row in rows] for name in ("best", "median", "mean", "worst")]
    # Differences well inside the tolerance are ties, which a brief table has no room for.
    resolution = problem_runs.tolerance / 10 if brief else 1e-13 * abs(problem_runs.target)
    needed = [digits_to_tell_apart(column + known, resolution=resolution) for column in columns]
    needed += [digits_to_tell_apart([row.best, row.worst], resolution=resolution) for row in rows]
    # A probability near 1 needs three digits of its complement.
    nines = [-math.log10(1 - value) for column in columns for value in column if 0.99 < value < 1]
    return rows, max(*needed, min(17, math.ceil(max(nines, default=0)) + 2))


def results_table(study: StudyRuns, problem: str, *, brief: bool = False) -> Table:
    summaries, digits = _summaries(study, problem, brief=brief)
    columns = ["optimizer", "best", "median", "mean", "worst", "SD"]
    rows: list[list[Any]] = [
        [
            s.optimizer,
            *(_rounded(v, digits) for v in (s.best, s.median, s.mean, s.worst)),
            _rounded(s.sd, 2),
        ]
        for s in summaries
    ]

    def add(name: str, cells: Iterable[str]) -> None:
        columns.append(name)
        for row, cell in zip(rows, cells, strict=True):
            row.append(Figures(cell))

    notes = []
    if any(s.feasible_share < 1 for s in summaries):
        add("feasible", (f"{round(s.feasible_share * s.runs)}/{s.runs}" for s in summaries))
        notes.append("A dash is an infeasible or failed run. Mean and SD cover the feasible runs.")
    if study.problems[problem].reference is not None:
        add("gap", (_rounded(s.gap, 2) for s in summaries))
        add("solved", (f"{round(s.success_rate * s.runs)}/{s.runs}" for s in summaries))
        add("ERT", (f"{s.expected_evaluations:.0f}".replace("inf", "-") for s in summaries))
    add("s/run", (f"{s.seconds:.3f}" for s in summaries))
    return Table(columns, rows, title=heading(study.problems[problem]), notes=notes)


def points_table(study: StudyRuns, problem: str) -> Table:
    """Each optimizer's best point. It is turned on its side when there are many variables."""
    problem_runs, digits = study.by_problem[problem], _summaries(study, problem)[1]
    names = problem_runs.problem.variables
    runs = [problem_runs.best_run(label) for label in problem_runs.runs]
    runs = [run for run in runs if run.error is None]
    # Variables sit in a flat optimum, so differences in their last digits mean nothing.
    shown = [
        min(digits_to_tell_apart(c), digits) for c in zip(*(run.x for run in runs), strict=True)
    ]
    header = [
        "optimizer",
        *names,
        "hypervolume" if problem_runs.problem.hypervolume_point else "value",
    ]
    rows: list[list[Any]] = [
        [
            run.optimizer,
            *map(_rounded, run.x, shown),
            _rounded(run.value, digits) if run.feasible else "infeasible",
        ]
        for run in runs
    ]
    if len(names) > _MOST_VARIABLES_ACROSS:
        header, *rows = (
            list(column) for column in zip(["variable", *header[1:]], *rows, strict=True)
        )
    notes = ["Rounding can make a point on a constraint infeasible; points.csv has every digit."]
    constrained = problem_runs.problem.tables["optimize"].get("subject_to")
    return Table(header, rows, title=f"{problem}: best points", notes=notes if constrained else [])


def pairs_table(study: StudyRuns, problem: str) -> Table:
    rows = [
        [
            p.first,
            p.second,
            _rounded(p.p, 2),
            _rounded(p.p_holm, 2),
            Figures(f"{p.effect:.2f}"),
            p.winner or "no evidence",
        ]
        for p in study.pairs[problem]
    ]
    columns = ["first", "second", "p", "Holm p", "A", "better"]
    return Table(columns, rows, title=f"{problem}: Mann-Whitney tests")


def problem_tables(study: StudyRuns, problem: str) -> list[Table]:
    tables = [make(study, problem) for make in (results_table, points_table, pairs_table)]
    return [table for table in tables if table.rows]


def rank_tables(study: StudyRuns) -> list[Table]:
    if not (ranking := study.ranking):
        return []
    title = f"Mean ranks on {len(ranking.problems)} problems: {ranking.test}, p = {ranking.p:.2g}"
    post_hoc = [[*pair, _rounded(p, 2)] for pair, p in ranking.post_hoc.items()]
    ranks = Table(
        ["optimizer", "mean rank"], list(ranking.mean_ranks.items()), title=title, digits=3
    )
    title = f"Nemenyi's test: critical difference {ranking.critical_difference:.2f}"
    notes = ["Friedman's test is not significant, so claim no difference from these."] * (
        ranking.p >= ALPHA
    )
    return (
        [ranks, Table(["first", "second", "p"], post_hoc, title=title, notes=notes)]
        if post_hoc
        else [ranks]
    )


def overview_table(study: StudyRuns) -> Table:
    """Every optimizer on every problem: runs that reached the reference, and the median's gap."""
    cells = {(s.problem, s.optimizer): s for s in study.summaries}

    def cell(problem: str, optimizer: str) -> str:
        if (s := cells.get((problem, optimizer))) is None:
            return "skipped" if (problem, optimizer) in study.skipped else ""
        if study.problems[problem].reference is None:
            return _rounded(s.median, _summaries(study, problem, brief=True)[1])
        solved = f"{round(s.success_rate * s.runs)}/{s.runs}"
        if math.isnan(s.gap):
            return Figures(f"{solved} (infeasible)")
        return Figures(
            solved if s.gap <= study.by_problem[problem].tolerance else f"{solved} ({s.gap:.1e})"
        )

    rows = [[name, *(cell(name, label) for label in study.optimizers)] for name in study.by_problem]
    note = "In brackets, how far the median run falls short. With no reference, the median value."
    title = f"Runs that reached the reference in {study.budget:,} evaluations"
    if all(problem.reference is None for problem in study.problems.values()):
        return Table(["problem", *study.optimizers], rows, title="Median values")
    return Table(["problem", *study.optimizers], rows, title=title, notes=[note])


def runs_table(study: StudyRuns) -> Table:
    return Table(RUN_COLUMNS, [[getattr(run, name) for name in RUN_COLUMNS] for run in study.runs])


def summary_table(study: StudyRuns) -> Table:
    return Table([field.name for field in fields(Summary)], list(map(astuple, study.summaries)))


def all_pairs_table(study: StudyRuns) -> Table:
    rows = [[name, *pair, pair.winner] for name, pairs in study.pairs.items() for pair in pairs]
    return Table(["problem", *Pair._fields, "winner"], rows)


def best_points_table(study: StudyRuns) -> Table:
    rows = [
        [name, label, run.run, run.feasible, variable, value]
        for name, problem_runs in study.by_problem.items()
        for label in problem_runs.runs
        for run in [problem_runs.best_run(label)]
        for variable, value in zip(problem_runs.problem.variables, run.x, strict=False)
    ]
    return Table(["problem", "optimizer", "run", "feasible", "variable", "value"], rows)
