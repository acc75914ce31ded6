"""A Python function as a problem's model: how it is called, and the bounds of its variables."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relopt.arrays import Array, as_array
from relopt.errors import DomainError, InputError, unknown
from relopt.problem.definition import Definition, read_definition
from relopt.problem.expression import Scope
from relopt.problem.goals import goal_formulas, read_goals
from relopt.problem.variables import Choices


@dataclass(frozen=True)
class FunctionModel:
    """Calls `function` with `arguments`, and keeps the measures in `names`.

    The arguments go as keywords, or if `takes_vector` as one array with an entry, or a column, for
    each. In that array, a variable with `choices` has the position of its choice.
    """

    function: Callable[..., Any]
    arguments: tuple[str, ...]
    integers: frozenset[str]
    names: tuple[str, ...]
    vectorized: bool
    takes_vector: bool = False
    choices: Mapping[str, Choices] = field(default_factory=dict)

    def measure_names(self) -> tuple[str, ...]:
        return self.names

    def measures(self, scope: Scope, wanted: Collection[str]) -> dict[str, Array]:
        given = [self._entries(name, scope[name]) for name in self.arguments]
        shapes = {values.shape for values in given}
        is_ready = len(shapes) == 1 and () not in shapes  # as an optimizer's points are
        columns = np.array(given if is_ready else np.broadcast_arrays(*map(np.atleast_1d, given)))
        compute = self._call_batch if self.vectorized else self._call_point
        if shapes <= {()}:
            return compute(columns)  # whoever asks about one point is told why it has no value
        if self.vectorized or columns.shape[1] == 1:
            return self._where_defined(compute, columns)
        if not columns.size:
            return {name: np.empty(0) for name in self.names}
        points = columns.T[:, :, None]
        return self._joined([self._where_defined(compute, point) for point in points])

    def _entries(self, name: str, numbers: Array) -> Array:
        """Return a variable's values, or for a categorical one their positions."""
        if name not in self.choices:
            return numbers
        # Where there is no such choice the first stands in, and the problem drops the answer.
        return np.maximum(self.choices[name].positions_of(numbers), 0).astype(np.float64)

    def _items(self, name: str, column: Array) -> NDArray[Any]:
        """Return a column as a vectorized function takes it."""
        if name not in self.choices:
            return column
        items = self.choices[name].items
        if self.choices[name].numeric or all(isinstance(item, str) for item in items):
            return np.array(items)[column.astype(np.intp)]
        return np.fromiter(items, dtype=object)[column.astype(np.intp)]

    def _where_defined(
        self, compute: Callable[[Array], dict[str, Array]], columns: Array
    ) -> dict[str, Array]:
        """Compute, with NaN at each point that raises DomainError, found by bisection.

        The error's own `bad` is of whatever array the function passed on, so it is no guide.
        """
        try:
            return compute(columns)
        except DomainError:
            if columns.shape[1] <= 1:
                return {name: np.full(columns.shape[1], np.nan) for name in self.names}
        halves = np.array_split(columns, 2, axis=1)
        return self._joined([self._where_defined(compute, half) for half in halves])

    def _joined(self, parts: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
        return {name: np.concatenate([part[name] for part in parts]) for name in self.names}

    def _call_batch(self, columns: Array) -> dict[str, Array]:
        with np.errstate(all="ignore"):
            if self.takes_vector:
                answer = self.function(columns.T.copy())
            else:
                pairs = zip(self.arguments, columns.copy(), strict=True)
                answer = self.function(**{name: self._items(name, row) for name, row in pairs})
        return self._named(answer, columns.shape[1:])

    def _call_point(self, column: Array) -> dict[str, Array]:
        try:
            with np.errstate(all="ignore"):
                answer = self._call(column[:, 0])
        except (ArithmeticError, ValueError) as error:
            if isinstance(error, ValueError) and not _is_math_domain_error(error):
                raise
            answer = dict.fromkeys(self.names, np.nan)
        return {name: value.reshape(1) for name, value in self._named(answer, ()).items()}

    def _call(self, point: Array) -> object:
        if self.takes_vector:
            return self.function(point.copy())
        arguments = {
            name: int(value) if name in self.integers and value.is_integer() else value
            for name, value in zip(self.arguments, point.tolist(), strict=True)
        }
        for name, choices in self.choices.items():
            arguments[name] = choices.items[int(arguments[name])]
        return self.function(**arguments)

    def _by_name(self, answer: Any, shape: tuple[int, ...]) -> Mapping[str, Any]:
        """Return the function's result by name. A vector's entries are f1, f2 and so on."""
        if isinstance(answer, Mapping):
            return answer
        if not self.takes_vector or np.ndim(answer) != len(shape) + 1:
            return {"value": answer}
        entries = answer if isinstance(answer, list | tuple) else np.transpose(answer)
        named = {f"f{number}": entry for number, entry in enumerate(entries, start=1)}
        if len(named) == 1:
            return {"value": named["f1"], **named}
        if "value" in self.names:
            raise InputError(
                f"the function returned {len(named)} numbers for a point; "
                'name those to optimize, as in minimize=["f1", "f2"]'
            )
        return named

    def _named(self, answer: Any, shape: tuple[int, ...]) -> dict[str, Array]:
        """Return the measures in a function's result, with their shapes checked."""
        returned = self._by_name(answer, shape)
        if "pi" in self.names:
            returned = {"pi": np.full(shape, np.pi), **returned}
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
    reference: Mapping[str, Any] | float | None,
    vectorized: bool,
    takes_vector: bool = False,
) -> Definition:
    """Return the Definition that a file would have, with the function as its model."""
    if not variables:
        raise InputError("needs at least one variable")
    if goals["minimize"] is None and goals["maximize"] is None:
        goals = {**goals, "minimize": "value"}
    optimize = {
        key: texts if isinstance(texts, str) else list(texts)
        for key, texts in goals.items()
        if texts
    }
    tables = {name: _variable_table(name, bounds) for name, bounds in variables.items()}
    data: dict[str, Any] = {"variables": tables, "optimize": optimize}
    if reference is not None:
        data["reference"] = (
            dict(reference) if isinstance(reference, Mapping) else {"value": reference}
        )

    used = goal_formulas(*read_goals(optimize))
    measures = dict.fromkeys(name for goal in used for name in goal.names if name not in tables)
    integers = frozenset(
        name for name, table in tables.items() if isinstance(table, dict) and table.get("integer")
    )
    model = FunctionModel(
        function, tuple(tables), integers, tuple(measures), vectorized, takes_vector
    )
    definition = read_definition(data, model=model)
    # The model needs the checked choices, which only a first reading gives.
    if choices := {name: v.choices for name, v in definition.variables.items() if v.choices}:
        return read_definition(data, model=replace(model, choices=choices))
    return definition


def _variable_table(name: str, bounds: object) -> object:
    if isinstance(bounds, Mapping):
        return dict(bounds)
    if isinstance(bounds, tuple | list):
        if len(bounds) != 2 or all(isinstance(b, str) and b.isidentifier() for b in bounds):
            reason = f'must be (low, high) or {{"choices": [...]}}, but is {bounds!r:.80}'
            raise InputError(reason, place=("variables", name))
        return {"low": bounds[0], "high": bounds[1]}
    return bounds


def _is_math_domain_error(error: ValueError) -> bool:
    # `math` raises a plain ValueError, so only its text tells. That changed in Python 3.14.
    text = str(error)
    return text == "math domain error" or text.startswith(
        ("expected a positive input", "expected a nonnegative input")
    )


def vector_variables(
    bounds: object, lower: ArrayLike | None, upper: ArrayLike | None, integer: ArrayLike
) -> dict[str, dict[str, float]]:
    """Return a table for each of x1, x2 and so on, from `Problem.from_function`'s bounds."""
    if bounds is not None and (lower is not None or upper is not None):
        raise InputError("give bounds, or lower and upper, but not both")
    if bounds is not None:
        lower, upper = _sides(bounds)
    if lower is None or upper is None:
        raise InputError("needs variables, or bounds, or both lower and upper")
    lows, highs = as_array(lower, ("lower",)), as_array(upper, ("upper",))
    shapes = {side.shape for side in (lows, highs) if side.ndim}
    if len(shapes) != 1 or max(lows.ndim, highs.ndim) > 1:
        raise InputError(
            "the lower and upper bounds need an entry for each variable, as in [0, 0] and [1, 5], "
            f"but have shapes {lows.shape} and {highs.shape}"
        )
    lows, highs = np.broadcast_arrays(lows, highs)
    mask = np.asarray(integer)
    if mask.shape not in ((), lows.shape) or not np.isin(mask, (0, 1)).all():
        reason = f"must be True, False, or one of them for each of the {len(lows)} variables"
        raise InputError(reason, place=("integer",))
    whole = np.broadcast_to(mask, lows.shape).astype(bool)
    rows = zip(lows.tolist(), highs.tolist(), whole.tolist(), strict=True)
    return {
        f"x{number}": {"low": low, "high": high, "integer": is_whole}
        for number, (low, high, is_whole) in enumerate(rows, start=1)
    }


def _sides(bounds: object) -> tuple[ArrayLike, ArrayLike]:
    """Return the lower and the upper bounds, from any of the forms that `bounds` takes."""
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # SciPy's and ioh's
        return bounds.lb, bounds.ub
    if isinstance(bounds, tuple | list) and len(bounds) == 2:
        first, second = bounds
        if np.shape(first) != (2,) or np.shape(second) != (2,):
            return first, second
    table = as_array(bounds, ("bounds",))
    if table.ndim != 2 or 2 not in table.shape:
        reason = f"must be (lower, upper) or a list of (low, high), but has shape {table.shape}"
        raise InputError(reason, place=("bounds",))
    is_pairs = _is_two_pairs(bounds, table) if table.shape == (2, 2) else table.shape[1] == 2
    return (table[:, 0], table[:, 1]) if is_pairs else (table[0], table[1])


def _is_two_pairs(bounds: object, table: Array) -> bool:
    """Return True if 2 by 2 bounds are (low, high) pairs, and False if (lower, upper).

    The numbers may allow only one reading. If they allow both, the kinds of bracket decide.
    """
    as_pairs, as_sides = _is_box(table[:, 0], table[:, 1]), _is_box(table[0], table[1])
    if not (as_pairs and as_sides) or table[0, 1] == table[1, 0]:
        return not as_sides
    if isinstance(bounds, list) and all(isinstance(row, tuple) for row in bounds):
        return True
    if isinstance(bounds, tuple) and not any(isinstance(row, tuple) for row in bounds):
        return False
    raise InputError(
        f"{table.tolist()} could be (lower, upper) or two (low, high) pairs; "
        "give lower=[...] and upper=[...]",
        place=("bounds",),
    )


def _is_box(lower: Array, upper: Array) -> bool:
    return bool((lower <= upper).all() and (lower < upper).any())
