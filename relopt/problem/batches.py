"""Expressions computed for many points at once, where some points may have no value."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from relopt.arrays import Array
from relopt.errors import DomainError
from relopt.problem.expression import Computable, Scope
from relopt.problem.formulas import Formulas
from relopt.problem.slack import Slack, slack_rows

# Large batches go through in slices, which bounds a model's working memory and stays in cache.
_SLICE = 16_384

_Points = slice | NDArray[np.intp]


def compute_rows(
    formulas: Formulas,
    expressions: Sequence[Computable],
    *,
    fixed: Scope,
    given: Scope,
    count: int,
    strict: bool,
    slacks: Sequence[Slack] = (),
) -> Array:
    """A row for each expression and then each slack, and a column for each of `count` points.

    Unless `strict`, points that the model refuses get NaN, and the rest are computed again.
    """
    rows = np.empty((len(expressions) + len(slacks), count))
    wanted = frozenset(name for each in (*expressions, *slacks) for name in each.names)
    for start in range(0, count, _SLICE):
        part: _Points = slice(start, start + _SLICE)
        batch = given if count <= _SLICE else _take(given, part)
        while True:
            try:
                scope = formulas.compute({**fixed, **batch}, wanted)
                for index, expression in enumerate(expressions):
                    rows[index, part] = expression(scope)
                if slacks:
                    size = rows[0, part].size
                    rows[len(expressions) :, part] = slack_rows(slacks, scope, size)
                break
            except DomainError as error:
                # A fault that no point of the batch could change is the file's own.
                if strict or (np.ndim(error.bad) == 0 and _varies(given)):
                    raise
                points = np.arange(count)[part]
                bad = np.broadcast_to(error.bad, points.shape)
                rows[:, points[bad]] = np.nan
                if bad.all():
                    break
                part = points[~bad]
                batch = _take(given, part)
    return rows


def _take(given: Scope, part: _Points) -> Scope:
    return {name: values[part] if values.ndim else values for name, values in given.items()}


def _varies(given: Scope) -> bool:
    return any(values.ndim for values in given.values())
