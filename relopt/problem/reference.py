"""Whether a file's `[reference]` still holds, or was left behind when the problem was edited."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal

import numpy as np

from relopt.arrays import Array
from relopt.errors import InputError
from relopt.problem import catalog
from relopt.problem.definition import Reference
from relopt.problem.problem import Problem
from relopt.problem.schema import parse_toml

# Two problems that agree at so many random points are taken for one.
_POINTS_COMPARED = 16
# Allowing for a point's rounding takes an evaluation for each variable.
_MOST_VARIABLES = 1_000
# A value written with this many characters is not shared by coincidence.
_DISTINCTIVE_LENGTH = 10


def why_stale(problem: Problem, load: Callable[[str], Problem]) -> str | None:
    """Return why the reference is not this problem's, or None. `load` reads a built-in one."""
    reference = problem.reference
    if reference is None or reference.value is None or not problem.objectives:
        return None
    with suppress(InputError):  # a fault in the model is for the command to report
        if originals := list(_built_ins_with(reference)):
            if any(_is_same(problem, load(name)) for name in originals):
                return None
            return f"it is that of the built-in {originals[0]}, from which this problem differs"
        if not _holds_at_its_point(problem, reference):
            return "its point is no longer feasible, or no longer gives its value"
    return None


def _built_ins_with(reference: Reference) -> Iterator[str]:
    """Yield the built-in problems that have this reference, as a copy of one still would."""
    for name, path in catalog.built_in().items():
        table = path.read_text(encoding="utf-8").partition("\n[reference]\n")[2]
        theirs = parse_toml(f"[reference]\n{table}")["reference"]
        if theirs.get("value") != reference.value:
            continue
        is_distinctive = not reference.point and len(repr(reference.value)) >= _DISTINCTIVE_LENGTH
        if is_distinctive or theirs.get("method") == reference.method:
            yield name


def _is_same(problem: Problem, original: Problem) -> bool:
    """Compare by values, so that an edit that changes no result keeps the reference."""
    if problem.definition.data == original.definition.data:
        return True
    ranges = [[(v.low, v.high, v.integer) for v in each.variables] for each in (problem, original)]
    if ranges[0] != ranges[1] or problem.signs.tolist() != original.signs.tolist():
        return False
    low, high, is_whole = np.array(ranges[0], dtype=np.float64).reshape(-1, 3).T
    points = np.random.default_rng(0).uniform(low, high, (_POINTS_COMPARED, len(low)))
    points = np.where(is_whole, points.round(), points)
    ours, theirs = (np.hstack(each.evaluate(points)) for each in (problem, original))
    return ours.shape == theirs.shape and np.allclose(ours, theirs, 1e-10, 0, equal_nan=True)


def _holds_at_its_point(problem: Problem, reference: Reference) -> bool:
    """Return False if the point contradicts the value by more than their rounding explains."""
    given, variables, value = reference.point or {}, problem.variables, reference.value
    has_point = 0 < len(given) == len(variables) <= _MOST_VARIABLES
    if value is None or not has_point or len(problem.objectives) > 1:
        return True
    point = np.array(
        [v.choices.position(given[v.name]) if v.choices else given[v.name] for v in variables],
        dtype=np.float64,
    )
    steps = np.array(
        [0 if v.integer else _rounding(x) for v, x in zip(variables, point.tolist(), strict=True)]
    )
    low, high = np.array([(v.low, v.high) for v in variables]).T
    if ((point + steps < low) | (point - steps > high)).any():
        return False
    inward = np.where(point + steps > high, -steps, steps)
    rows: Array = np.hstack(problem.evaluate(np.vstack([point, point + np.diag(inward)])))
    # Doubled, for the curvature that a one-sided step misses.
    leeway = 2 * np.nansum(np.abs(rows[1:] - rows[0]), axis=0)
    allowed = leeway[0] + _rounding(value) + max(reference.tolerance or 0, 1e-9 * abs(value))
    return bool(abs(rows[0, 0] - value) <= allowed and (rows[0, 1:] + leeway[1:] >= 0).all())


def _rounding(number: float) -> float:
    """Return half a unit in the last digit that was written."""
    exponent = Decimal(repr(float(number)).removesuffix(".0")).as_tuple().exponent
    return 0.5 * 10.0 ** int(exponent) if exponent else 0.0
