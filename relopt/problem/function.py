"""A Python function in the role of a problem's model."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relopt.arrays import Array, as_array
from relopt.errors import InputError, unknown
from relopt.problem.definition import Definition, read_definition, read_goals
from relopt.problem.expression import Scope


@dataclass(frozen=True)
class FunctionModel:
    """Calls `function` with `arguments` as keywords, and keeps the measures in `names`."""

    function: Callable[..., Any]
    arguments: tuple[str, ...]
    integers: frozenset[str]
    names: tuple[str, ...]
    vectorized: bool

    def measure_names(self) -> tuple[str, ...]:
        return self.names

    def measures(self, scope: Scope, wanted: Collection[str]) -> dict[str, Array]:
        columns = np.broadcast_arrays(*(np.atleast_1d(scope[name]) for name in self.arguments))
        shape = columns[0].shape
        if self.vectorized:
            copies = [column.copy() for column in columns]
            with np.errstate(all="ignore"):
                answer = self.function(**dict(zip(self.arguments, copies, strict=True)))
            return self._named(answer, shape)
        rows = [self._at(point) for point in zip(*(c.tolist() for c in columns), strict=True)]
        return {name: np.array([row[name] for row in rows]) for name in self.names}

    def _at(self, point: tuple[float, ...]) -> dict[str, Array]:
        arguments = {
            name: int(value) if name in self.integers and value.is_integer() else value
            for name, value in zip(self.arguments, point, strict=True)
        }
        try:
            with np.errstate(all="ignore"):
                answer = self.function(**arguments)
        except (ArithmeticError, ValueError) as error:
            if isinstance(error, ValueError) and not _is_math_domain_error(error):
                raise
            answer = dict.fromkeys(self.names, np.nan)
        return self._named(answer, ())

    def _named(self, answer: Any, shape: tuple[int, ...]) -> dict[str, Array]:
        returned = answer if isinstance(answer, Mapping) else {"value": answer}
        measures = {}
        for name in self.names:
            if name not in returned:
                raise unknown("name", name, [*self.arguments, *returned])
            # Python answers (-1) ** 0.5 with a complex number.
            value = np.nan if isinstance(returned[name], complex) else returned[name]
            measures[name] = as_array(value, (name,))
            if measures[name].shape != shape:
                raise InputError(
                    f"the function must return shape {shape} for {name!r}, "
                    f"but returned shape {measures[name].shape}"
                )
        return measures


def function_definition(
    function: Callable[..., Any],
    *,
    variables: Mapping[str, object],
    goals: Mapping[str, str | Sequence[str] | None],
    reference: Mapping[str, Any] | None,
    vectorized: bool,
) -> Definition:
    """The tables that a file would have, with the function as their model."""
    if not variables:
        raise InputError("needs at least one variable")
    if goals["minimize"] is None and goals["maximize"] is None:
        goals = {**goals, "minimize": "value"}
    optimize = {
        key: texts if isinstance(texts, str) else list(texts)
        for key, texts in goals.items()
        if texts
    }
    tables = {name: _variable_table(bounds) for name, bounds in variables.items()}
    data: dict[str, Any] = {"variables": tables, "optimize": optimize}
    if reference is not None:
        data["reference"] = dict(reference)

    objectives, constraints = read_goals(optimize)
    used = [objective.expression for objective in objectives]
    used += [side for c in constraints for side in (c.smaller, c.larger)]
    measures = dict.fromkeys(name for goal in used for name in goal.names if name not in tables)
    integers = frozenset(
        name for name, table in tables.items() if isinstance(table, dict) and table.get("integer")
    )
    model = FunctionModel(function, tuple(tables), integers, tuple(measures), vectorized)
    return read_definition(data, model=model)


def _variable_table(bounds: object) -> object:
    if isinstance(bounds, Mapping):
        return dict(bounds)
    if isinstance(bounds, tuple | list) and len(bounds) == 2:
        return {"low": bounds[0], "high": bounds[1]}
    return bounds


def _is_math_domain_error(error: ValueError) -> bool:
    # The wording changed in Python 3.14.
    text = str(error)
    return text == "math domain error" or text.startswith(
        ("expected a positive input", "expected a nonnegative input")
    )
