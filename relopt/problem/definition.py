"""The tables of a problem file, validated and checked against each other."""

import math
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from relopt.errors import InputError, at, quote, unknown
from relopt.problem.expression import Expression, Scope, finite_number
from relopt.problem.formulas import Formulas
from relopt.problem.goals import (
    Constraint,
    Objective,
    OptimizeTable,
    goal_formulas,
    read_constraints,
    read_goals,
)
from relopt.problem.kinds import read_model
from relopt.problem.model import Model, ModelSpec
from relopt.problem.model_set import ModelSet
from relopt.problem.schema import Constant, ConstantOrName, Number, TomlTable
from relopt.problem.variables import Choices, Label, Variable
from relopt.spelling import is_typo, same_but_for_form

_MAX_VARIABLES = 10_000


class VariableTable(TomlTable):
    """One entry of `[variables]`: bounds, or choices."""

    low: Number | None = None
    high: Number | None = None
    log: bool = False
    integer: bool = False
    choices: Annotated[Choices, PlainValidator(lambda given: Choices(given))] | None = None

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        given = self.model_fields_set
        if self.choices:
            for key in sorted(given - {"choices"}):
                raise InputError("does not go with `choices`", place=(key,))
        elif self.low is None or self.high is None:
            raise InputError(f"the key {'high' if self.low else 'low'!r} is missing")
        return self


class Reference(TomlTable):
    """The best value known for a problem, and how it is known.

    Attributes
    ----------
    value : float or None
        The objective's best value. With several objectives, it is a hypervolume.
    point : dict or None
        Each variable's value there.
    tolerance : float or None
        How near a run must come to count as having reached it.
    status : {"proven", "best-known"}
        Whether it is proved that no point is better.
    method : str
        How it was found.
    hypervolume_point : list of float or None
        With several objectives, the point that fronts are scored against: an entry for each.
    """

    value: Constant | None = None
    point: dict[str, ConstantOrName] | None = None
    tolerance: Constant | None = None
    status: Literal["proven", "best-known"] = "best-known"
    method: str = ""
    hypervolume_point: list[Constant] | None = None

    @model_validator(mode="after")
    def _check_tolerance(self) -> Self:
        if self.tolerance is not None and self.tolerance < 0:
            raise InputError(f"must be 0 or more, but is {self.tolerance:g}", place=("tolerance",))
        return self


class _ProblemFile(TomlTable):
    description: str = ""
    source: str = ""
    parameters: dict[str, Number] = Field(default_factory=dict)
    model: dict[str, Any] | None = None
    models: dict[str, dict[str, Any]] | None = Field(default=None, min_length=1)
    measures: dict[str, Number] = Field(default_factory=dict)
    variables: dict[str, VariableTable] = Field(default_factory=dict)
    optimize: OptimizeTable | None = None
    reference: Reference | None = None


@dataclass(frozen=True)
class Definition:
    """A checked problem file, before any parameter is overridden."""

    data: Mapping[str, Any]
    description: str
    source: str
    formulas: Formulas
    variables: Mapping[str, VariableTable]
    objectives: tuple[Objective, ...]
    constraints: tuple[Constraint, ...]
    reference: Reference | None

    def free_variables(self, fixed: Scope) -> tuple[Variable, ...]:
        """Return the variables that are not `fixed`, with their bounds computed."""
        free = [name for name in self.variables if name not in fixed]
        unknowns = {*free, *self.formulas.measure_names}
        return tuple(self._variable(name, fixed, unknowns) for name in free)

    def variables_without_effect(self) -> list[str]:
        """Return the variables that no goal depends on; none if nothing is optimized."""
        if not self.objectives:
            return []
        goals = goal_formulas(self.objectives, self.constraints)
        used = self.formulas.needs(name for goal in goals for name in goal.names)
        return [name for name in self.variables if name not in used]

    def reference_with(self, overrides: Mapping[str, Label]) -> Reference | None:
        """Return the reference, unless these values make this another problem."""
        for name, value in overrides.items():
            original = self.formulas.parameters.get(name)
            if name in self.variables or original is None or original.names:
                return None
            if original({}) != value:
                return None
        return self.reference

    def _variable(self, name: str, fixed: Scope, unknowns: set[str]) -> Variable:
        table = self.variables[name]
        if table.choices:
            return Variable.among(name, table.choices)
        assert table.low and table.high
        with at("variables", name):
            needed = frozenset((*table.low.names, *table.high.names))
            if needed and self.formulas.needs(needed) & unknowns:
                raise InputError("bounds may use fixed parameters only; use `subject_to` for more")
            scope = self.formulas.compute(fixed, needed)
            low, high = float(table.low(scope)), float(table.high(scope))
            return Variable(name, low, high, log=table.log, integer=table.integer)


def read_definition(data: Mapping[str, Any], *, model: Model | None = None) -> Definition:
    """Check the tables in `data`. A `model` given here takes the place of `[model]`."""
    file = _ProblemFile.read(data)
    has_model = file.model is not None or file.models is not None
    if not has_model and model is None and not file.measures and file.optimize is None:
        raise InputError("there is nothing to compute: add [model], [measures] or [optimize]")
    if len(file.variables) > _MAX_VARIABLES:
        raise InputError(f"the limit is {_MAX_VARIABLES:,} variables", place=("variables",))
    is_function, fields = model is not None, {}
    if has_model:
        model = spec = _read_models(file)
        fields = dict(spec.expressions())
    objectives, constraints = read_goals(data.get("optimize"))
    formulas = Formulas(
        parameters=_with_pi(
            file, model, [*fields.values(), *goal_formulas(objectives, constraints)]
        ),
        variables=file.variables,
        model=model,
        model_fields=fields,
        measures=file.measures,
    )
    for name, variable in file.variables.items():
        for place, bound in variable.expressions():
            formulas.check_names(bound, "variables", name, *place)
    with at("optimize"):
        _check_goals(formulas, objectives, file.optimize.subject_to if file.optimize else [])
    _check_choices(file.variables, objectives, constraints, of_function=is_function)
    if not is_function:
        _check_twins(formulas, file.variables, goal_formulas(objectives, constraints))
        _check_model_values(formulas, file.variables)
    if file.reference:
        with at("reference"):
            _check_reference(file.reference, file.variables, len(objectives))
    return Definition(
        data,
        file.description,
        file.source,
        formulas,
        file.variables,
        objectives,
        constraints,
        file.reference,
    )


def _read_models(file: _ProblemFile) -> ModelSpec | ModelSet:
    inputs = [*file.parameters, *file.variables]
    if file.models is None:
        with at("model"):
            return read_model(file.model or {}, inputs)
    with at("models"):
        if file.model is not None:
            raise InputError("does not go with [model]; name that one too, as in [models.pump]")
        return ModelSet(file.models, inputs)


def _with_pi(
    file: _ProblemFile, model: Model | None, others: list[Expression]
) -> Mapping[str, Expression]:
    """Return the parameters, with `pi` added if the file uses it and does not define it."""
    formulas = [*others, *(formula for _, formula in file.expressions())]
    defined = {*file.parameters, *file.variables, *file.measures}
    defined.update(model.measure_names() if model else ())
    if "pi" in defined or not any("pi" in formula.names for formula in formulas):
        return file.parameters
    return {"pi": Expression(math.pi), **file.parameters}


def _check_goals(formulas: Formulas, objectives: tuple[Objective, ...], limits: list[str]) -> None:
    for objective in objectives:
        formulas.check_names(objective.expression, "maximize" if objective.maximize else "minimize")
    for index, text in enumerate(limits):
        for side in goal_formulas((), read_constraints(text)):
            formulas.check_names(side, "subject_to", index)


def _check_choices(
    variables: Mapping[str, VariableTable],
    objectives: tuple[Objective, ...],
    constraints: tuple[Constraint, ...],
    *,
    of_function: bool,
) -> None:
    """Refuse a choice that is no number, unless only a Python function receives it."""
    goals = goal_formulas(objectives, constraints)
    for name, variable in variables.items():
        if not variable.choices or variable.choices.numeric:
            continue
        if not of_function or any(name in goal.names for goal in goals):
            raise InputError(
                "formulas need numbers; give each name one, as in { steel = 1.2, brass = 3.4 }",
                place=("variables", name, "choices"),
            )


def _check_twins(
    formulas: Formulas, variables: Collection[str], goals: Iterable[Expression]
) -> None:
    """Refuse a variable that nothing uses, beside a parameter that it was meant to be."""
    used = formulas.needs([*formulas.measure_names, *(n for goal in goals for n in goal.names)])
    fixed = [name for name in formulas.parameters if name in used and name not in variables]
    for name in (name for name in variables if name not in used):
        for twin in fixed:
            if same_but_for_form(name, twin) or is_typo(name, twin):
                # The micro sign and the Greek mu look the same on a screen.
                codes = "" if (name + twin).isascii() else f" ({name!a} and {twin!a})"
                raise InputError(
                    f"nothing uses it, but the parameter {quote(twin)} is used{codes}; spell them "
                    "alike, or take this one out",
                    place=("variables", name),
                )


def _check_model_values(formulas: Formulas, variables: Collection[str]) -> None:
    def value_of(formula: Expression) -> float | None:
        if formulas.needs(formula.names).isdisjoint(variables):
            with suppress(InputError):  # which shows when the model is computed
                return float(formula(formulas.compute({}, frozenset(formula.names))))
        return None

    if isinstance(formulas.model, ModelSpec):
        with at("model"):
            formulas.model.check_values(value_of)
    elif isinstance(formulas.model, ModelSet):
        for name, spec in formulas.model.specs.items():
            with at("models", name):
                spec.check_values(value_of)


def _check_reference(
    reference: Reference, variables: Mapping[str, VariableTable], objectives: int
) -> None:
    for name, value in (reference.point or {}).items():
        if name not in variables:
            raise unknown("variable", name, variables, place=("point",))
        with at("point", name):
            if choices := variables[name].choices:
                choices.position(value)
            else:
                finite_number(value)
    reference_point = reference.hypervolume_point
    if reference_point is not None and (objectives < 2 or len(reference_point) != objectives):
        reason = f"needs several objectives and an entry for each; the problem has {objectives}"
        raise InputError(reason, place=("hypervolume_point",))
