"""A problem's model, with the problem's own parameter values in it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from relopt.errors import InputError, at
from relopt.problem.problem import Problem


@contextmanager
def problem_model(problem: Problem, purpose: str, *kinds: str) -> Iterator[Any]:
    """Errors raised inside the block are placed in the problem's `[model]` table."""
    spec: Any = problem.model
    if getattr(spec, "kind", None) not in kinds:
        needed = " or ".join(f'kind = "{kind}"' for kind in kinds)
        raise InputError(f"{purpose} needs a [model] of {needed}", file=problem.file)
    scope = problem.parameter_values()
    with at(file=problem.file), problem.formulas.in_model():
        yield spec.build(scope)
