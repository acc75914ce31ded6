"""The table that papers print: each optimizer's best design in a column.

A best design often lies on a constraint, where rounding breaks it. So a design gets the fewest
digits at which it is still feasible and gives its run's value. Every other figure in its column is
that of the design as printed, so that a reader who evaluates it again gets the same.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from relopt.models.improvement import maximum_possible_improvement
from relopt.optimizers.global_generators import seeded_generators
from relopt.problem.expression import Computable
from relopt.problem.problem import Problem
from relopt.problem.variables import Label, Variable
from relopt.report.escape import file_names
from relopt.report.table import Figures, Table, display
from relopt.study.precision import EVERY_DIGIT, digits_to_tell_apart, digits_to_tell_from_one
from relopt.study.run import Run
from relopt.study.snapshots import ProblemSnapshot
from relopt.study.statistics import ProblemRuns
from relopt.study.study_runs import StudyRuns

# Papers print about so many significant digits.
_VARIABLE_DIGITS, _VALUE_DIGITS, _OTHER_DIGITS, _MPI_DIGITS = 6, 8, 7, 4
# Later digits depend on the machine, and on how many points are evaluated at once.
_MOST_VALUE_DIGITS, _SLACK_DECIMALS = 13, 9
# More measures than these would bury the design.
_MOST_MEASURES = 12
_DASH = Figures("–")


def with_designs(study: StudyRuns, problems: Mapping[str, Problem]) -> StudyRuns:
    """Return the study with each optimizer's best design on these problems, ready to print."""
    snapshots = dict(study.problems)
    for name, problem_runs in study.by_problem.items():
        problem = problems.get(name)
        if problem is None or snapshots[name].noisy:
            continue
        best = _best_runs(problem_runs)
        digits = _value_digits(problem_runs, list(best.values()))
        designs, measures = {}, {}
        for label, run in best.items():
            # A measure that no goal uses can be undefined, and must not cost the study.
            with suppress(Exception), seeded_generators(0, wait=False):
                designs[label] = _printable(problem, run, digits)
                if len(problem.measure_names) > 1:
                    point = dict(zip(snapshots[name].variables, designs[label]["x"], strict=True))
                    measures[label] = {k: float(v) for k, v in problem.measures(**point).items()}
        snapshots[name] = replace(snapshots[name], best_designs=designs, best_measures=measures)
    return replace(study, problems=snapshots)


def _best_runs(problem_runs: ProblemRuns) -> dict[str, Run]:
    """Return each optimizer's best run, if it is feasible and its point is known."""
    if problem_runs.problem.hypervolume_point:  # a front has no one best design
        return {}
    runs = {label: problem_runs.best_run(label) for label in problem_runs.finished}
    return {label: run for label, run in runs.items() if run.feasible and run.x}


def _value_digits(problem_runs: ProblemRuns, runs: Sequence[Run]) -> int:
    values = [run.value for run in runs]
    least = max(_VALUE_DIGITS, digits_to_tell_from_one(values) + 2)
    digits = digits_to_tell_apart(values, resolution=problem_runs.tolerance / 100, least=least)
    return min(digits, _MOST_VALUE_DIGITS)


def _printable(problem: Problem, run: Run, value_digits: int) -> dict[str, Any]:
    """Return a run's point with as few digits as will do, and the value and slacks there."""
    formulas: list[Computable] = [problem.objectives[0].expression, *problem.slacks]
    for x in _roundings(problem.variables, run.x):
        point = {v.name: value for v, value in zip(problem.variables, x, strict=True)}
        value, *slacks = map(float, problem.compute(formulas, point, strict=False))
        is_same = display(value, value_digits) == display(run.value, value_digits)
        if is_same and all(slack >= 0 for slack in slacks):
            break
    named = {each.text: slack for each, slack in zip(problem.constraints, slacks, strict=True)}
    return {"run": run.run, "x": x, "value": value, "slacks": named}


def _roundings(variables: Sequence[Variable], x: Sequence[Label]) -> Iterator[list[Label]]:
    """Yield the point with ever more digits, and at last as it is."""

    def rounded(variable: Variable, value: Label, digits: int) -> Label:
        if variable.integer or variable.choices:
            return value
        return min(max(_significant(float(value), digits), variable.low), variable.high)

    for digits in range(_VARIABLE_DIGITS, EVERY_DIGIT + 1):
        yield [rounded(v, value, digits) for v, value in zip(variables, x, strict=True)]


def _significant(value: float, digits: int) -> float:
    """Round to so many digits, but to no tens: zeros that only fill places would read as digits."""
    return float(f"{value:.{digits}g}") if abs(value) < 10**digits else round(value, 0)


def design_table(study: StudyRuns, name: str, against: str | None = None) -> Table:
    """Return the best designs on a problem. MPI is the gain of `against`, or else of the best."""
    problem_runs = study.by_problem[name]
    problem, runs = problem_runs.problem, _best_runs(problem_runs)
    # A study that was stopped may have a better run than the one whose design was prepared.
    prepared = {
        label: design
        for label, design in problem.best_designs.items()
        if label in runs and design["run"] == runs[label].run
    }
    designs = {
        label: prepared.get(label, {"x": run.x, "value": run.value, "slacks": {}})
        for label, run in runs.items()
    }
    digits = _value_digits(problem_runs, list(runs.values()))
    values = {label: _significant(design["value"], digits) for label, design in designs.items()}

    rows: list[list[object]] = [[key, *[v] * len(runs)] for key, v in problem.overrides.items()]
    for index, variable in enumerate(problem.variables):
        rows.append([variable, *(design["x"][index] for design in designs.values())])
    rows.append([_objective_name(problem), *values.values()])
    found = [problem.best_measures.get(label, {}) if label in prepared else {} for label in runs]
    for measure in _measure_names(problem, found):
        rows.append([measure, *(_measure_cell(each.get(measure, math.nan)) for each in found)])
    constraints = list(next(iter(prepared.values()))["slacks"]) if prepared else []
    for number, text in enumerate(constraints, 1):
        slacks = [design["slacks"].get(text, math.nan) for design in designs.values()]
        rows.append(
            [f"Slack (g{number})", *(_measure_cell(round(s, _SLACK_DECIMALS)) for s in slacks)]
        )

    notes = []
    if constraints:
        named = "; ".join(f"g{number}: {text}" for number, text in enumerate(constraints, 1))
        notes.append(f"Each design is feasible as printed. The constraints are {named}.")
    if len(values) > 1 and problem.maximize and all(0 < value < 1 for value in values.values()):
        new = against if against in values else max(values, key=values.__getitem__)
        gains = {label: maximum_possible_improvement(values[new], v) for label, v in values.items()}
        cells = [
            _DASH if o == new else _significant(gain, _MPI_DIGITS) for o, gain in gains.items()
        ]
        rows.append(["MPI (%)", *cells])
        notes.append(
            f"MPI, the maximum possible improvement, is the share of a column's distance from 1 "
            f"that {new} makes up."
        )
    notes += _bounds_note(problem)
    if left_out := [label for label in problem_runs.runs if label not in runs]:
        notes.append(f"No feasible design is known of {', '.join(left_out)}.")
    return Table(
        ["variable", *runs],
        rows if runs else [],
        title=f"{name}: each optimizer's best design",
        notes=notes,
        digits=EVERY_DIGIT,
        label=f"tab:{file_names(study.problems)[name]}-points",
    )


def _measure_cell(value: float) -> object:
    if not math.isfinite(value):
        return _DASH
    digits = min(max(_OTHER_DIGITS, digits_to_tell_from_one([value])), _MOST_VALUE_DIGITS)
    return _significant(value, digits)


def _objective_name(problem: ProblemSnapshot) -> str:
    """Return the objective's measure, or a plain word if it is a formula or a variable."""
    text = problem.objectives[0][1]
    is_measure = re.fullmatch(r"[\w.]+", text) and text not in problem.variables
    return text if is_measure else "objective"


def _measure_names(problem: ProblemSnapshot, found: Sequence[Mapping[str, float]]) -> list[str]:
    """Return the measures to show beside the objective: first those that the goals name."""
    shown = {_objective_name(problem), *problem.variables}
    names = dict.fromkeys(name for each in found for name in each if name not in shown)
    used = re.findall(r"[\w.]+", " ".join([problem.goal, *problem.constraints]))
    return sorted(names, key=lambda name: name not in used)[:_MOST_MEASURES]


def _bounds_note(problem: ProblemSnapshot) -> list[str]:
    sharing: dict[str, list[str]] = {}
    for name, (low, high) in problem.bounds.items():
        sharing.setdefault(f"from {display(low)} to {display(high)}", []).append(name)
    spans = [f"{', '.join(names)} {span}" for span, names in sharing.items()]
    return [f"The bounds are: {'; '.join(spans)}."] if spans else []
