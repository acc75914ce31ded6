"""Problem: the one object that adapters, optimizers and analyses work on."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array, as_array
from relopt.errors import DomainError, InputError, at
from relopt.models.domain import finite
from relopt.problem.carried_policy import policy_named_in, receive_policy
from relopt.problem.definition import Definition, read_definition, read_goals
from relopt.problem.expression import Expression, Scope, finite_number
from relopt.problem.function import FunctionModel
from relopt.problem.model import Model
from relopt.problem.reference import Reference
from relopt.problem.variable import Variable

# Large batches go through in slices, which bounds a model's working memory and stays in cache.
_SLICE = 16_384


class Evaluation(NamedTuple):
    """A row for each point. NaN means that the problem is undefined there."""

    objectives: Array
    """One column for each objective, with the user's sign."""
    slack: Array
    """One column for each constraint; it holds where its slack is 0 or more."""


class Problem:
    """Parameters and measures, and optionally variables to choose and objectives to judge by.

    Make one with `relopt.load` or `Problem.from_function`. It never changes.
    """

    def __init__(
        self,
        definition: Definition,
        *,
        name: str,
        text: str | None = None,
        file: str | None = None,
        overrides: Mapping[str, float] | None = None,
        notes: Sequence[str] = (),
        warnings: Sequence[str] = (),
    ) -> None:
        self.notes = list(notes)
        self.warnings = list(warnings)
        self.definition = definition
        self.name = name
        self.text = text
        self.file = file or name
        self.overrides = dict(overrides or {})
        self.description = definition.description
        self.source = definition.source
        self.objectives = definition.objectives
        self.constraints = definition.constraints
        self.signs = np.array([objective.sign for objective in self.objectives])
        self.formulas = definition.formulas
        self.model: Model | None = self.formulas.model
        self.measure_names = self.formulas.measure_names
        self.parameter_names = self.formulas.input_names
        self._fixed: Scope = {key: np.asarray(value) for key, value in self.overrides.items()}
        self._goals = [objective.expression for objective in self.objectives]
        self._goals += [side for c in self.constraints for side in (c.larger, c.smaller)]
        with at(file=self.file):
            self.variables = tuple(
                self._variable(key) for key in definition.variables if key not in self.overrides
            )

    @classmethod
    def from_function(
        cls,
        function: Callable[..., Any],
        *,
        variables: Mapping[str, tuple[float, float] | Mapping[str, Any]],
        minimize: str | Sequence[str] | None = None,
        maximize: str | Sequence[str] | None = None,
        subject_to: str | Sequence[str] = (),
        reference: Mapping[str, Any] | None = None,
        vectorized: bool = False,
        name: str | None = None,
    ) -> "Problem":
        """A problem whose model is `function`, called with each variable as a keyword.

        The function returns a number, which expressions call `value`, or a mapping of named
        measures. With `vectorized` it takes and returns arrays. A variable is `(low, high)` or a
        mapping like a file's. The default objective is to minimize `value`.
        """
        name = name or getattr(function, "__name__", "function").strip("<>")
        if minimize is None and maximize is None:
            minimize = "value"
        goals = {"minimize": minimize, "maximize": maximize, "subject_to": subject_to}
        optimize = {k: v if isinstance(v, str) else list(v) for k, v in goals.items() if v}
        tables = {key: _variable_table(bounds) for key, bounds in variables.items()}
        data: dict[str, Any] = {"variables": tables, "optimize": optimize}
        if reference is not None:
            data["reference"] = dict(reference)
        with at(file=name):
            if not tables:
                raise InputError("needs at least one variable")
            objectives, constraints = read_goals(optimize)
            used = [o.expression for o in objectives]
            used += [side for c in constraints for side in (c.smaller, c.larger)]
            names = dict.fromkeys(n for goal in used for n in goal.names if n not in tables)
            integers = frozenset(
                key for key, t in tables.items() if isinstance(t, dict) and t.get("integer")
            )
            model = FunctionModel(function, tuple(tables), integers, tuple(names), vectorized)
            return cls(read_definition(data, model=model), name=name)

    def with_parameters(self, /, **values: float) -> "Problem":
        """A copy with these parameters changed. A variable named here is held fixed."""
        overrides = dict(self.overrides)
        for key, value in values.items():
            with at(file=self.file):
                self.formulas.check_input(key)
            with at(key, file=self.file):
                overrides[key] = finite_number(value)
        return Problem(self.definition, **(self._keywords() | {"overrides": overrides}))

    def renamed(self, name: str) -> "Problem":
        """A copy that results and messages call by another name.

        Parameters
        ----------
        name
            The new name.

        Returns
        -------
        Problem

        Examples
        --------
        >>> import relopt
        >>> relopt.load("cold-standby").renamed("pumps").name
        'pumps'
        """
        return Problem(self.definition, **(self._keywords() | {"name": name, "file": name}))

    @cached_property
    def reference(self) -> Reference | None:
        """The file's reference, unless an override has made this another problem."""
        for key, value in self.overrides.items():
            original = self.formulas.parameters.get(key)
            if key in self.definition.variables or original is None or original.names:
                return None
            if original({}) != value:
                return None
        return self.definition.reference

    def measures(self, /, **values: ArrayLike) -> dict[str, Any]:
        """Every measure, with `values` in place of those parameters. Arrays broadcast.

        A value outside the model's domain, such as a negative rate, raises InputError.
        """
        columns = self.compute(self._measure_expressions, values)
        return {
            name: column.item() if column.ndim == 0 else column
            for name, column in zip(self.measure_names, columns, strict=True)
        }

    def compute(
        self,
        formulas: Sequence[Expression | str],
        values: Mapping[str, ArrayLike],
        *,
        strict: bool = True,
    ) -> list[Array]:
        """Any expressions in the problem's names, each in the broadcast shape of `values`.

        Unless `strict`, a point outside the model's domain gives NaN and no error.
        """
        with at(file=self.file):
            expressions = [Expression(f) if isinstance(f, str) else f for f in formulas]
            for expression in expressions:
                self.formulas.check_names(expression)
            for key in values:
                self.formulas.check_input(key)
            read = finite if strict else lambda value, key: as_array(value, (key,))
            arrays = {key: read(value, key) for key, value in values.items()}
            try:
                shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
            except ValueError:
                shapes = ", ".join(f"{key} {array.shape}" for key, array in arrays.items())
                raise InputError(f"these shapes do not broadcast: {shapes}") from None
            given = {
                key: np.broadcast_to(array, shape).ravel() if array.ndim else array
                for key, array in arrays.items()
            }
            rows = self._rows(expressions, given, int(np.prod(shape)), strict)
        return [row.reshape(shape) for row in rows]

    def parameter_values(self, /, **values: float) -> dict[str, Array]:
        """The value of every parameter at one point: the scope that a model is built from."""
        names = self.parameter_names
        return dict(zip(names, self.compute(names, values), strict=True))

    def evaluate(self, points: ArrayLike) -> Evaluation:
        """Objectives and slacks for rows of variable values, in the order of `variables`."""
        columns = np.ascontiguousarray(np.asarray(points, dtype=np.float64).T)
        if columns.ndim != 2 or len(columns) != len(self.variables):
            shape = f"(points, {len(self.variables)})"
            raise InputError(f"points must have shape {shape}, not {columns.T.shape}")
        given = {v.name: column for v, column in zip(self.variables, columns, strict=True)}
        try:
            return self._evaluation(self._rows(self._goals, given, columns.shape[1], strict=False))
        except InputError as error:
            error.file = error.file or self.file
            raise

    def evaluate_at(self, /, **values: float) -> Evaluation:
        """`evaluate` for one point given by name; raises where `measures` would."""
        return self._evaluation(np.reshape(self.compute(self._goals, values), (-1, 1)))

    def check_solvable(self) -> None:
        if not self.objectives:
            raise InputError("has no [optimize] table, so it can only be evaluated", file=self.file)
        if not self.variables:
            why = "every variable is set" if self.definition.variables else "add [variables]"
            raise InputError(f"has nothing to choose: {why}", file=self.file)

    @cached_property
    def _measure_expressions(self) -> list[Expression]:
        return [Expression(name) for name in self.measure_names]

    def _evaluation(self, rows: Array) -> Evaluation:
        count = len(self.objectives)
        if not self.constraints:
            return Evaluation(rows.T, rows[count:].T)
        with np.errstate(invalid="ignore", over="ignore"):
            return Evaluation(rows[:count].T, (rows[count::2] - rows[count + 1 :: 2]).T)

    def _rows(
        self, expressions: Sequence[Expression], given: Scope, count: int, strict: bool
    ) -> Array:
        rows = np.empty((len(expressions), count))
        wanted = frozenset(name for expression in expressions for name in expression.names)
        for start in range(0, count, _SLICE):
            part: Any = slice(start, start + _SLICE)
            while True:
                batch = given if count <= _SLICE and isinstance(part, slice) else _take(given, part)
                try:
                    scope = self.formulas.compute({**self._fixed, **batch}, wanted)
                    for index, expression in enumerate(expressions):
                        rows[index, part] = expression(scope)
                    break
                except DomainError as error:
                    # A fault that no point of the batch could change is the file's own.
                    if strict or (np.ndim(error.bad) == 0 and _varies(given)):
                        raise
                    points = np.arange(count)[part]
                    bad = np.broadcast_to(error.bad, points.shape)
                    rows[:, points[bad]] = np.nan
                    part = points[~bad]
                    if not part.size:
                        break
        return rows

    def _variable(self, name: str) -> Variable:
        table = self.definition.variables[name]
        with at("variables", name):
            needed = {n for bound in (table.low, table.high) for n in bound.names}
            free = [n for n in self.definition.variables if n not in self.overrides]
            if needed and self.formulas.needs(needed) & {*free, *self.measure_names}:
                raise InputError("bounds may use fixed parameters only; use `subject_to` for more")
            scope = self.formulas.compute(self._fixed, frozenset(needed))
            low, high = float(table.low(scope)), float(table.high(scope))
            return Variable(name, low, high, log=table.log, integer=table.integer)

    def __reduce__(self) -> tuple[Any, ...]:
        from relopt.problem.carried_laws import laws_named_in

        function = self.model if isinstance(self.model, FunctionModel) else None
        data = self.definition.data
        carried = laws_named_in(data), policy_named_in(data)
        return _rebuild, (data, function, self._keywords(), *carried)

    def _keywords(self) -> dict[str, Any]:
        """What makes this problem again from its definition."""
        return {
            "name": self.name,
            "text": self.text,
            "file": self.file,
            "overrides": self.overrides,
            "notes": self.notes,
            "warnings": self.warnings,
        }

    def __repr__(self) -> str:
        return f"<Problem {self.name}>"


def _rebuild(
    data: Mapping[str, Any],
    model: Model | None,
    options: dict[str, Any],
    laws: Sequence[type] = (),
    policy: type | None = None,
) -> Problem:
    from relopt.problem.carried_laws import receive

    receive(laws)
    receive_policy(policy)
    return Problem(read_definition(data, model=model), **options)


def _take(given: Scope, part: Any) -> Scope:
    return {name: values[part] if values.ndim else values for name, values in given.items()}


def _varies(given: Scope) -> bool:
    return any(values.ndim for values in given.values())


def _variable_table(bounds: Any) -> Any:
    if isinstance(bounds, Mapping):
        return dict(bounds)
    if isinstance(bounds, tuple | list) and len(bounds) == 2:
        return {"low": bounds[0], "high": bounds[1]}
    return bounds
