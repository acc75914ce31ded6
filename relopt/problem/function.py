"""A Python function in the role of a problem's model."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from relopt.arrays import Array, as_array
from relopt.errors import InputError, unknown
from relopt.problem.expression import Scope


@dataclass(frozen=True)
class FunctionModel:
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


def _is_math_domain_error(error: ValueError) -> bool:
    # The wording changed in Python 3.14.
    text = str(error)
    return text == "math domain error" or text.startswith(
        ("expected a positive input", "expected a nonnegative input")
    )
