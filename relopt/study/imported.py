"""A study of runs that were made elsewhere, with their points evaluated again.

Such runs have no trace, so they are ranked by their final values alone. A claimed value holds if
the rounding of it and of its point could explain the difference.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from relopt.adapters.scores import score
from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import InputError, at, quote
from relopt.optimizers.counter import Trace
from relopt.optimizers.global_generators import seeded_generators
from relopt.problem import catalog
from relopt.problem.loader import Assignments, load_with
from relopt.problem.problem import Problem
from relopt.records.results import ResultRow, read_points, read_results
from relopt.records.sheet import ReadOptions, Sheet, Source, in_source
from relopt.study.designs import with_designs
from relopt.study.run import Run
from relopt.study.snapshots import OptimizerSnapshot, ProblemSnapshot, problem_snapshot
from relopt.study.study_runs import StudyRuns

# A number with fewer digits is taken to have lost trailing zeros, and not to be rounded so far.
_LEAST_DIGITS = 4
# Relative. Another program's arithmetic differs from ours by less than this.
_ARITHMETIC = 1e-9


class _Outcome(NamedTuple):
    """A run's value and feasibility, and what was wrong with the claim of them."""

    value: float
    feasible: bool
    x: list[float | str]
    fault: str | None = None


def import_runs(
    source: Source,
    reading: ReadOptions,
    problems: Mapping[str, Problem],
    assignments: Assignments | None,
) -> StudyRuns:
    """Return a table's runs. It may name these `problems`, built-in ones, or any others."""
    with in_source(source):
        sheet, rows = read_results(source, reading)
        groups: dict[str, list[ResultRow]] = {}
        for row in rows:
            groups.setdefault(row.problem, []).append(row)
        if unused := [label for label in problems if label not in groups]:
            names = ", ".join(map(quote, list(groups)[:10]))
            raise InputError(f"no row is of the problem {quote(unused[0])}; its rows have {names}")
    known = {label: label for label in catalog.problem_names() if label in groups} | dict(problems)
    if assignments and (others := [label for label in groups if label not in known]):
        raise InputError(
            f"relopt does not know the problem {quote(others[0])}, so {argument('set')} cannot "
            "change it; give the problem's file too"
        )
    loaded = {label: load_with(problem, assignments) for label, problem in known.items()}
    # One point is no front, so a hypervolume can only be taken as it is claimed.
    loaded = {label: problem for label, problem in loaded.items() if len(problem.objectives) == 1}
    budget = max(row.evaluations for row in rows)
    snapshots, runs = {}, []
    for label, group in groups.items():
        problem = loaded.get(label)
        with in_source(source):
            snapshot = _snapshot(label, problem, group, sheet)
            points = {}
            if problem and not snapshot.noisy:
                points = read_points(sheet, group, snapshot.variables, problem.choices)
        claims: list[dict[str, object]] = []
        for row in group:
            outcome = _Outcome(row.value, _claims_feasible(row), [])
            if problem and row.place in points:
                with at(f"row {sheet.rows[row.place][0]!r}"):
                    outcome = _evaluated(problem, row, points[row.place])
            runs.append(_run(row, outcome, budget))
            if outcome.fault:
                claim = {"optimizer": row.optimizer, "run": row.run, "claimed": row.value}
                claims.append(claim | {"value": outcome.value, "fault": outcome.fault})
        snapshots[label] = replace(snapshot, imported=True, failed_claims=claims)
    optimizers = {
        row.optimizer: OptimizerSnapshot(
            label=row.optimizer, fingerprint="", name=None, settings={}, method="made elsewhere"
        )
        for row in rows
    }
    study = StudyRuns(
        budget=budget, seed=0, problems=snapshots, optimizers=optimizers, skipped={}, runs=runs
    )
    return with_designs(study, loaded)


def _snapshot(
    label: str, problem: Problem | None, rows: Sequence[ResultRow], sheet: Sheet
) -> ProblemSnapshot:
    """Return a known problem's snapshot, or else one that has only the rows' direction."""
    stated = [row for row in rows if row.maximize is not None]
    if problem:
        maximize = problem.objectives[0].maximize
    elif stated:
        maximize = bool(stated[0].maximize)
    else:
        raise InputError(
            f"relopt does not know {quote(label)} as a problem of one objective; add a column "
            "`goal` with min or max, or give the problem's file too"
        )
    goal = "maximize" if maximize else "minimize"
    for row in stated:
        if row.maximize != maximize:
            sheet.fault(row.place, "goal", f"{quote(label)} is a problem to {goal}")
    sheet.refuse_faults()
    if problem:
        return problem_snapshot(label, problem)
    return ProblemSnapshot(
        label=label,
        fingerprint="",
        description="",
        text=None,
        tables={},
        overrides={},
        variables=[],
        goal=f"{goal} value",
        maximize=maximize,
        hypervolume_point=None,
        reference=None,
        tolerance=None,
        proven=False,
    )


def _claims_feasible(row: ResultRow) -> bool:
    return row.feasible is not False and not math.isnan(row.value)


def _evaluated(problem: Problem, row: ResultRow, x: Sequence[float | str]) -> _Outcome:
    """Return what the problem gives at a row's point, and any claim of the row's that fails."""
    entries, labels = [], []
    for variable, given in zip(problem.variables, x, strict=True):
        with at(variable.name):
            entries.append(entry := variable.entry_for(given))
        labels.append(variable.label(variable.value_at(entry)))
    for variable, entry in zip(problem.variables, entries, strict=True):
        fault = None
        if not variable.low <= entry <= variable.high:
            fault = f"{variable.name} is outside {variable.low:g} to {variable.high:g}"
        elif variable.integer and entry % 1:
            fault = f"{variable.name} is not a whole number"
        if fault:
            return _Outcome(math.nan, False, labels, fault if _claims_feasible(row) else None)

    with seeded_generators(0, wait=False):
        scores = score(problem, _with_rounding_steps(problem, np.array(entries)))
    violation = float(scores.violation[0])
    value = float(scores.objectives[0, 0] * problem.signs[0]) if violation < np.inf else math.nan
    fault = None
    if violation == 0:
        allowed = _half_unit(row.value) + _ARITHMETIC * abs(value) + _swing(scores.objectives)[0]
        if row.feasible is False:
            fault = "the point is feasible"
        elif abs(row.value - value) > allowed:
            fault = "the value differs"
    elif _claims_feasible(row):
        fault = f"the point breaks a constraint by {violation:.3g}"
        if violation == np.inf:
            fault = "the problem is undefined there"
        elif (scores.constraints[0] <= _swing(scores.constraints)).all():
            fault += ", which its rounding could explain; give more digits"
    return _Outcome(value, violation == 0, labels, fault)


def _with_rounding_steps(problem: Problem, point: Array) -> Array:
    """Return the point, and then a row with each real variable moved by its possible rounding."""
    rows = [point]
    for place, variable in enumerate(problem.variables):
        if not variable.integer:
            moved, step = point.copy(), _half_unit(float(point[place]))
            moved[place] += step if point[place] + step <= variable.high else -step
            moved[place] = max(moved[place], variable.low)
            rows.append(moved)
    return np.array(rows)


def _swing(rows: Array) -> Array:
    """Return how far the steps of `_with_rounding_steps` could together move each column."""
    with np.errstate(invalid="ignore"):
        changes = np.abs(rows[1:] - rows[0])
    return np.asarray(np.where(np.isfinite(changes), changes, 0).sum(axis=0))


def _half_unit(number: float) -> float:
    """Return half a unit in the last digit of a number as it was written."""
    if not number or math.isnan(number):
        return 0.0
    written = Decimal(repr(number)).normalize()
    digits = max(len(written.as_tuple().digits), _LEAST_DIGITS)
    return 0.5 * 10.0 ** (written.adjusted() + 1 - digits)


def _run(row: ResultRow, outcome: _Outcome, budget: int) -> Run:
    # All have their value at the same evaluation, so that no run counts as faster.
    step = [max(budget, 1)], [outcome.value], [0 if outcome.feasible else np.inf]
    return Run(
        problem=row.problem,
        optimizer=row.optimizer,
        run=row.run,
        seed=0,
        value=outcome.value,
        feasible=outcome.feasible,
        evaluations=row.evaluations,
        undefined=0,
        seconds=0.0,
        x=outcome.x,
        trace=Trace(*np.array(step, dtype=np.float64)),
        front=None,
        error=None,
        versions="{}",
    )
