"""Problem: the one object that adapters, optimizers and analyses work on."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array, Indices, as_array, common_shape, flattened
from relopt.errors import AccuracyError, DomainError, InputError, NoExactSolution, at
from relopt.models.domain import finite
from relopt.models.tracing.trace import TraceCache
from relopt.problem.definition import Definition, Reference, read_definition
from relopt.problem.expression import Computable, Expression, Scope, finite_number, points_of
from relopt.problem.formulas import Formulas
from relopt.problem.function import (
    FunctionModel,
    function_definition,
    vector_variables,
)
from relopt.problem.goals import Slack, slack_rows
from relopt.problem.ioh_function import IohFunction, is_ioh
from relopt.problem.model import Model
from relopt.problem.omission import leaving_out_inexact
from relopt.problem.variables import Label
from relopt.warning import CodedWarning

if TYPE_CHECKING:
    from relopt.problem.summary import ProblemSummary


# Large batches go through in slices, which bounds a model's working memory and stays in cache.
_SLICE = 16_384
# Up to this many points, replaying each is quicker than one pass over arrays.
_MOST_REPLAYED = 12
_Points = slice | Indices


class Evaluation(NamedTuple):
    """A row for each point. NaN means that the problem is undefined there."""

    objectives: Array
    """One column for each objective, with the user's sign."""
    slack: Array
    """One column for each constraint; it holds at 0 or more, which allows for rounding."""


class Problem:
    """Parameters and measures, and optionally variables to choose and objectives to judge by.

    Make one with `relopt.load` or `Problem.from_function`. It never changes, so threads can share
    it. `print` describes it, and so does a notebook.

    Attributes
    ----------
    name, description, source : str
        What it is, and where it comes from.
    parameter_names, measure_names : tuple of str
        What can be set, and what is computed.
    variables : tuple of Variable
        Those left to choose, each with its `name`, `low`, `high`, `log`, `integer` and
        `choices`.
    objectives, constraints : tuple
        Each has its `text`. An equality is two constraints, one for each edge of its tolerance.
    reference : Reference or None
        The best value known.
    overrides : dict of str to float or str
        The values given since it was loaded. Text names a choice.
    text : str or None
        The content of its file.
    notes, warnings : list of str
        How the records that its file names were fitted, and what looked like a slip in it.

    Examples
    --------
    >>> import relopt
    >>> relopt.Problem.from_function(lambda x: x * x, variables={"x": (0, 9)}, name="square")
    <Problem square: a Python function; minimize value; choose x>
    >>> relopt.load("standby-mtsf").measure_names[:2]
    ('mtsf', 'availability')
    """

    def __init__(
        self,
        definition: Definition,
        *,
        name: str,
        text: str | None = None,
        file: str | None = None,
        overrides: Mapping[str, Label] | None = None,
        notes: Sequence[str] = (),
        warnings: Sequence[CodedWarning] = (),
        _inputs: Iterable[Path] = (),
        _hypervolume_point: Sequence[float] | None = None,
    ) -> None:
        self._hypervolume_point = _hypervolume_point
        self._inputs = frozenset(_inputs)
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
        self.choices = {key: v.choices for key, v in definition.variables.items() if v.choices}
        self.fixed_values: Scope = {
            key: np.asarray(self.choices[key].number(value) if key in self.choices else value)
            for key, value in self.overrides.items()
        }
        self.slacks = tuple(Slack(constraint, self.formulas) for constraint in self.constraints)
        aims = [objective.expression for objective in self.objectives]
        self._goals: list[Computable] = [*aims, *self.slacks]
        self._goal_rows = _RowComputer(self.formulas, self.fixed_values, aims, self.slacks)
        with at(file=self.file):
            self.variables = definition.free_variables(self.fixed_values)

    @classmethod
    def from_function(
        cls,
        function: Callable[..., Any],
        *,
        variables: Mapping[str, tuple[float, float] | Mapping[str, Any]] | None = None,
        bounds: object = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        integer: ArrayLike = False,
        minimize: str | Sequence[str] | None = None,
        maximize: str | Sequence[str] | None = None,
        subject_to: str | Sequence[str] = (),
        reference: Mapping[str, Any] | float | None = None,
        vectorized: bool = False,
        name: str | None = None,
    ) -> "Problem":
        """A problem whose model is a Python function.

        Parameters
        ----------
        function
            With `variables` it takes each as a keyword. With bounds it takes one array, whose
            entries results call x1, x2 and so on. It returns a number, which expressions call
            `value`, or a mapping of named measures. With bounds it may also return a vector, whose
            entries are f1, f2 and so on. NaN, an infinity better than every number, an
            arithmetic error, or a relopt model's refusal of a value marks an undefined point.
        variables
            For each name, `(low, high)` or a mapping with `low`, `high`, `log` and `integer`; or
            `{"choices": [...]}` with any objects, or with a mapping of names to them.
        bounds
            `(lower, upper)`, a list of `(low, high)` pairs, or SciPy's `Bounds`. Where two by two
            numbers make a box either way, a list of tuples is pairs, a tuple of lists or arrays
            is `(lower, upper)`, and anything else is refused.
        lower, upper
            The same as `bounds=(lower, upper)`, and never in doubt. One may be a single number.
        integer
            With bounds, whether the variables are whole: one Boolean, or one for each.
        minimize, maximize
            An expression, or several. The default is to minimize `value`.
        subject_to
            A constraint such as "cost <= 10" or "x + y == 1 +- 0.001", or several.
        reference
            The best value known: a number, or a mapping with the keys of a file's `[reference]`.
        vectorized
            Whether the function takes and returns arrays, an entry for each point. With bounds it
            takes a row for each point. If a model refuses a batch, its halves are tried again.
        name
            By default, the function's.

        Returns
        -------
        Problem

        Raises
        ------
        InputError
            If there is no variable, or a bound or an expression is at fault.

        Examples
        --------
        >>> import relopt
        >>> def pair(r):
        ...     return {"reliability": 1 - (1 - r) ** 2, "cost": 20 * r}
        >>> problem = relopt.Problem.from_function(
        ...     pair, variables={"r": (0, 1)}, maximize="reliability", subject_to="cost <= 15"
        ... )
        >>> problem.measures(r=0.5)
        {'reliability': 0.75, 'cost': 10.0}
        >>> bowl = relopt.Problem.from_function(lambda x: x @ x, bounds=[(-5, 5)] * 3, reference=0)
        >>> bowl.evaluate([[1, 2, 3]]).objectives.tolist()
        [[14.0]]
        """
        if is_ioh(function):
            function = IohFunction(function)
        name = name or getattr(function, "__name__", "function").strip("<>")
        with at(file=name):
            tables: Mapping[str, object]
            if variables is None:
                tables = vector_variables(bounds, lower, upper, integer)
            elif bounds is None and lower is None and upper is None and integer is False:
                tables = variables
            else:
                raise InputError("variables goes without bounds, lower, upper and integer")
            definition = function_definition(
                function,
                variables=tables,
                takes_vector=variables is None,
                goals={"minimize": minimize, "maximize": maximize, "subject_to": subject_to},
                reference=reference,
                vectorized=vectorized,
            )
            return cls(definition, name=name)

    def with_parameters(self, /, **values: object) -> "Problem":
        """A copy with these parameters changed. A variable named here is held fixed.

        Parameters
        ----------
        **values
            A number for each name, or one of its choices.

        Returns
        -------
        Problem

        Raises
        ------
        InputError
            If a name is no parameter or variable, or a value is no finite number.

        Examples
        --------
        >>> import relopt
        >>> relopt.load("cold-standby").with_parameters(**{"lambda": 0.02}).overrides
        {'lambda': 0.02}
        """
        overrides = dict(self.overrides)
        for key, value in values.items():
            with at(file=self.file):
                self.formulas.check_input(key)
            with at(key, file=self.file):
                choices = self.choices.get(key)
                overrides[key] = choices.label(value) if choices else finite_number(value)
        return Problem(self.definition, **self._keywords(overrides=overrides))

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
        return Problem(self.definition, **self._keywords(name=name, file=name))

    @cached_property
    def reference(self) -> Reference | None:
        """The file's reference, unless an override has made this another problem."""
        return self.definition.reference_with(self.overrides)

    def measures(self, /, **values: ArrayLike) -> dict[str, Any]:
        """Every measure, at the problem's own values or at others.

        Parameters
        ----------
        **values
            Numbers or arrays in place of those parameters. Arrays broadcast.

        Returns
        -------
        dict
            A float for each measure, or an array where arrays were given. One that has no exact
            value, while others have, is NaN, with a warning.

        Raises
        ------
        InputError
            If a name is unknown, or a value is outside the model's domain, as a negative rate is.

        Examples
        --------
        >>> import relopt
        >>> square = relopt.Problem.from_function(lambda x: x * x, variables={"x": (0, 9)})
        >>> square.measures(x=[2, 3])["value"].tolist()
        [4.0, 9.0]
        """
        try:
            with at(file=self.file):
                columns = self._computed(self._measure_rows, values, strict=True)
        except (AccuracyError, NoExactSolution):
            columns = leaving_out_inexact(
                lambda names, strict: self.compute(names, values, strict=strict),
                self.measure_names,
                self.model.measure_names() if self.model else (),
            )
        return {
            name: column.item() if column.ndim == 0 else column
            for name, column in zip(self.measure_names, columns, strict=True)
        }

    def compute(
        self,
        formulas: Sequence[Computable | str],
        values: Mapping[str, ArrayLike],
        *,
        strict: bool = True,
    ) -> list[Array]:
        """Any expressions in the problem's names.

        Parameters
        ----------
        formulas
            The expressions.
        values
            Numbers or arrays in place of those parameters.
        strict
            If false, a point outside the model's domain gives NaN and no error.

        Returns
        -------
        list of numpy.ndarray
            One for each expression, in the broadcast shape of `values`.

        Raises
        ------
        InputError
            As for `measures`, or if an expression is at fault.

        Examples
        --------
        >>> import relopt
        >>> square = relopt.Problem.from_function(lambda x: x * x, variables={"x": (0, 9)})
        >>> square.compute(["value - x"], {"x": [2, 3]})[0].tolist()
        [2.0, 6.0]
        """
        with at(file=self.file):
            expressions = [Expression(f) if isinstance(f, str) else f for f in formulas]
            for expression in expressions:
                self.formulas.check_names(expression)
            computer = _RowComputer(self.formulas, self.fixed_values, expressions)
            return self._computed(computer, values, strict=strict)

    def parameter_values(self, /, **values: float) -> dict[str, Array]:
        """The value of every parameter at one point: the scope that a model is built from.

        Parameters
        ----------
        **values
            Numbers in place of those parameters.

        Returns
        -------
        dict of str to numpy.ndarray

        Raises
        ------
        InputError
            If a name is unknown, or a variable has no value.

        Examples
        --------
        >>> import relopt
        >>> square = relopt.Problem.from_function(lambda x: x * x, variables={"x": (0, 9)})
        >>> float(square.parameter_values(x=2)["x"])
        2.0
        """
        names = self.parameter_names
        return dict(zip(names, self.compute(names, values), strict=True))

    def evaluate(self, points: ArrayLike) -> Evaluation:
        """Objectives and slacks for many points, as an optimizer needs them.

        Parameters
        ----------
        points
            A row for each point, with a column for each of `variables`. A variable with choices
            has the position of its choice there, from 0, as optimizers see it.

        Returns
        -------
        Evaluation
            A named pair of arrays, with a row for each point. `objectives` has a column for each
            objective, and `slack` one for each constraint, which holds at 0 or more. Both are NaN
            where the problem is undefined.

        Raises
        ------
        InputError
            If `points` are not numbers of that shape, or no choice is at a position.

        Examples
        --------
        >>> import relopt
        >>> square = relopt.Problem.from_function(lambda x: x * x, variables={"x": (0, 9)})
        >>> square.evaluate([[2], [3]]).objectives.tolist()
        [[4.0], [9.0]]
        """
        try:
            columns = np.ascontiguousarray(np.asarray(points, dtype=np.float64).T)
        except (TypeError, ValueError):
            reason = f"points must be rows of numbers, all of one length, not {points!r:.80}"
            raise InputError(reason) from None
        if columns.ndim != 2 or len(columns) != len(self.variables):
            shape = f"(points, {len(self.variables)})"
            raise InputError(f"points must have shape {shape}, not {columns.T.shape}")
        count, traces = columns.shape[1], self._traces
        if count == 1:
            return self._evaluation(np.array(self._goals_at(columns[:, 0].tolist()))[:, None])
        if 0 < count <= _MOST_REPLAYED and traces and traces.is_all_arithmetic:
            rows = [traces.replay(point) for point in columns.T.tolist()]
            if None not in rows:
                return self._evaluation(np.array(rows).T.copy())
        return self._evaluation(self._goals_of(columns))

    def _goals_at(self, point: list[float]) -> list[float]:
        """Return one point's objectives and then its slacks, as cheaply as can be."""
        traces = self._traces
        if traces and (goals := traces.replay(point)) is not None:
            return goals
        computed: list[float] = self._goals_of(np.array(point)[:, None])[:, 0].tolist()
        if traces:
            traces.missed(point, computed)
        return computed

    def _goals_of(self, columns: Array) -> Array:
        """Return a row for each objective and slack, from a row for each variable."""
        try:
            rows = self._goal_rows(self._given(columns), columns.shape[1], strict=False)
        except InputError as error:
            error.file = error.file or self.file
            raise
        if isinstance(self.model, FunctionModel) and np.isinf(rows).any():
            # An infinity that beats every number is an overflow or a pole, and must not win.
            rows[:, (rows[: len(self.signs)].T * self.signs == -np.inf).any(axis=1)] = np.nan
        return rows

    def _given(self, columns: Array) -> Scope:
        # Indexing an array is quicker than iterating over it.
        given = {v.name: columns[index] for index, v in enumerate(self.variables)}
        for key, choices in self.choices.items():
            if key in given:
                given[key] = choices.numbers_at(given[key], key)
        return given

    @cached_property
    def _traces(self) -> TraceCache | None:
        """The recorded goals; None where users' code has a part, which may differ between calls."""
        from relopt.problem.pickling import distributions_named_in, policies_named_in

        data = self.definition.data
        if isinstance(self.model, FunctionModel) or distributions_named_in(data):
            return None
        return None if policies_named_in(data) else TraceCache(self._recordable_goals)

    def _recordable_goals(self, point: list[Array]) -> list[Array]:
        scope = self._goal_rows.scope(self._given(np.stack(point).reshape(-1, 1)))
        return [goal(scope) for goal in self._goals]

    def evaluate_at(self, /, **values: float) -> Evaluation:
        """Objectives and slacks at one point given by name.

        Parameters
        ----------
        **values
            Numbers in place of those parameters.

        Returns
        -------
        Evaluation
            With one row.

        Raises
        ------
        InputError
            As for `measures`, or if a value is an array of several numbers.

        Examples
        --------
        >>> import relopt
        >>> square = relopt.Problem.from_function(lambda x: x * x, variables={"x": (0, 9)})
        >>> square.evaluate_at(x=3).objectives.tolist()
        [[9.0]]
        """
        goals = self.compute(self._goals, values)
        if any(goal.size != 1 for goal in goals):
            raise InputError("evaluate_at takes one number for each name; `evaluate` takes many")
        return self._evaluation(np.reshape(goals, (-1, 1)))

    def check_solvable(self) -> None:
        """Make sure that there is something to optimize.

        Raises
        ------
        InputError
            If the problem has no objective, or no variable left to choose.

        Examples
        --------
        >>> import relopt
        >>> square = relopt.Problem.from_function(lambda x: x * x, variables={"x": (0, 9)})
        >>> square.with_parameters(x=2).check_solvable()
        Traceback (most recent call last):
        relopt.errors.InputError: lambda: has nothing to choose: every variable is set
        """
        if not self.objectives:
            raise InputError("has no [optimize] table, so it can only be evaluated", file=self.file)
        if not self.variables:
            why = "every variable is set" if self.definition.variables else "add [variables]"
            raise InputError(f"has nothing to choose: {why}", file=self.file)

    @cached_property
    def _measure_rows(self) -> "_RowComputer":
        expressions = [Expression(name) for name in self.measure_names]
        return _RowComputer(self.formulas, self.fixed_values, expressions)

    def _computed(
        self, computer: "_RowComputer", values: Mapping[str, ArrayLike], *, strict: bool
    ) -> list[Array]:
        """Return each of the computer's rows, in the broadcast shape of `values`."""
        for key in values:
            self.formulas.check_input(key)
        arrays = {key: self._numbers(key, value, strict) for key, value in values.items()}
        try:
            shape = common_shape(array.shape for array in arrays.values())
        except ValueError:
            shapes = ", ".join(f"{key} {array.shape}" for key, array in arrays.items())
            raise InputError(f"these shapes do not broadcast: {shapes}") from None
        given = {
            key: flattened(array, shape) if array.ndim else array for key, array in arrays.items()
        }
        rows = computer(given, math.prod(shape), strict=strict)
        # A value that is none of its variable's choices makes the whole point undefined.
        for key in self.choices.keys() & given.keys():
            rows[:] = np.where(np.isnan(given[key]), np.nan, rows)
        return [row.reshape(shape) for row in rows]

    def _numbers(self, name: str, value: ArrayLike, strict: bool) -> Array:
        if name in self.choices:
            with at(name):
                return self.choices[name].numbers_of(value, strict=strict)
        return finite(value, name) if strict else as_array(value, (name,))

    def _evaluation(self, rows: Array) -> Evaluation:
        count = len(self.objectives)
        return Evaluation(rows[:count].T, rows[count:].T)

    def __reduce__(self) -> tuple[Any, ...]:
        from relopt.problem.pickling import distributions_named_in, policies_named_in

        function = self.model if isinstance(self.model, FunctionModel) else None
        data = self.definition.data
        classes = distributions_named_in(data), policies_named_in(data)
        return _rebuild, (data, function, self._keywords(), *classes)

    def _scored_against(self, point: Sequence[float]) -> "Problem":
        """Return a copy that uses this reference point for hypervolumes, as given."""
        return Problem(self.definition, **self._keywords(_hypervolume_point=point))

    def _keywords(self, **changes: object) -> dict[str, Any]:
        """Return the keywords that rebuild this problem from its definition."""
        return {
            "name": self.name,
            "text": self.text,
            "file": self.file,
            "overrides": self.overrides,
            "notes": self.notes,
            "warnings": self.warnings,
            "_inputs": self._inputs,
            "_hypervolume_point": self._hypervolume_point,
            **changes,
        }

    def __repr__(self) -> str:
        return f"<Problem {self._summary().line()}>"

    def __str__(self) -> str:
        from relopt.report.blocks import Heading
        from relopt.report.text import as_text

        return as_text([Heading(self.name), *self._summary().blocks()])

    def _repr_html_(self) -> str:
        from relopt.report.page import as_fragment

        return as_fragment(self.name, self._summary().blocks())

    def _summary(self) -> "ProblemSummary":
        from relopt.problem.summary import ProblemSummary

        return ProblemSummary(
            name=self.name,
            definition=self.definition,
            overrides=self.overrides,
            variables=self.variables,
            reference=self.reference,
            notes=self.notes,
            warnings=self.warnings,
        )


def _rebuild(
    data: Mapping[str, Any],
    model: Model | None,
    options: dict[str, Any],
    distributions: Sequence[type] = (),
    policies: Sequence[type] = (),
) -> Problem:
    """Unpickle a Problem, first registering the users' classes that it names."""
    from relopt.problem.pickling import register

    register(distributions, policies)
    return Problem(read_definition(data, model=model), **options)


class _RowComputer:
    """Computes a row for each expression and then each slack, with `fixed` values in place."""

    def __init__(
        self,
        formulas: Formulas,
        fixed: Scope,
        expressions: Sequence[Computable],
        slacks: Sequence[Slack] = (),
    ) -> None:
        self._formulas, self._fixed = formulas, fixed
        self._expressions, self._slacks = expressions, slacks
        self._wanted = frozenset(name for each in (*expressions, *slacks) for name in each.names)

    def __call__(self, given: Scope, count: int, *, strict: bool) -> Array:
        """Return the rows, with a column for each of `count` points.

        Unless `strict`, points that the model refuses get NaN, and the rest are computed again.
        """
        rows = np.empty((len(self._expressions) + len(self._slacks), count))
        for start in range(0, count, _SLICE):
            part: _Points = slice(start, start + _SLICE)
            batch = given if count <= _SLICE else points_of(given, part)
            while True:
                try:
                    self._fill(rows, part, batch)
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
                    batch = points_of(given, part)
        return rows

    def scope(self, given: Scope) -> Scope:
        """Return the values of all the names that the rows need."""
        return self._formulas.compute({**self._fixed, **given}, self._wanted)

    def _fill(self, rows: Array, part: _Points, batch: Scope) -> None:
        scope = self.scope(batch)
        for index, expression in enumerate(self._expressions):
            rows[index, part] = expression(scope)
        if self._slacks:
            size = rows[0, part].size
            rows[len(self._expressions) :, part] = slack_rows(self._slacks, scope, size)


def _varies(given: Scope) -> bool:
    return any(values.ndim for values in given.values())
