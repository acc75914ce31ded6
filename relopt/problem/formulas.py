"""Parameters, a model and measures, evaluated in the order that they depend on each other."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from relopt.arguments import by_interface
from relopt.arrays import Array
from relopt.errors import DomainError, InputError, Place, at, quote, unknown
from relopt.problem.expression import Computable, Expression, Scope, check_is_name
from relopt.problem.model import Model, SeveralModels


class _EvaluationOrder(NamedTuple):
    """What must be computed for a set of wanted names, in dependency order."""

    parameters: tuple[str, ...]
    model_measures: frozenset[str]
    measures: tuple[str, ...]


class Formulas:
    """Every name in a problem, and how to compute it from the values that a caller gives."""

    def __init__(
        self,
        *,
        parameters: Mapping[str, Expression],
        variables: Iterable[str],
        model: Model | None,
        model_fields: Mapping[Place, Expression],
        measures: Mapping[str, Expression],
    ) -> None:
        self.parameters = parameters
        self.model = model
        self.measures = measures
        self.input_names = tuple(dict.fromkeys([*parameters, *variables]))
        self._several = model if isinstance(model, SeveralModels) else None
        self._table = "models" if self._several else "model"
        self.model_fields = {(self._table, *place): field for place, field in model_fields.items()}
        self._model_names = model.measure_names() if model else ()
        self.measure_names = (*self._model_names, *measures)
        self._inputs = frozenset(self.input_names)
        self._names = frozenset((*self.input_names, *self.measure_names))
        self._check_definitions()
        self._parameter_order = _in_order(parameters, "parameters")
        self._measure_order = _in_order(measures, "measures")
        self._constants = {
            name: e({}) for name, e in parameters.items() if len(e.steps) == 1 and not e.names
        }
        self._plans: dict[frozenset[str], _EvaluationOrder] = {}

    def check_names(self, expression: Computable, *place: str | int) -> None:
        """Refuse an expression that uses a name which the problem lacks."""
        for name in expression.names:
            if name not in self._names:
                # A measure without its model's name is the likeliest slip.
                meant = [each for each in self._model_names if each.endswith(f".{name}")]
                if meant:
                    reason = f"needs its model's name, as in {quote(meant[0])}"
                    raise InputError(f"{quote(name)} {reason}", place=place)
                raise unknown("name", name, (*self.input_names, *self.measure_names), place=place)

    def check_input(self, name: str) -> None:
        """Refuse a name that is no parameter or variable."""
        if name in self._inputs:
            return
        if name in self._names:
            raise InputError(f"{quote(name)} is a measure; only a parameter can be set")
        raise unknown("parameter", name, self.input_names)

    def compute(self, given: Scope, wanted: frozenset[str]) -> dict[str, Array]:
        """Return a scope that holds the `wanted` names. Given values replace parameters'."""
        plan = self._plans.get(wanted) or self._plans.setdefault(wanted, self._plan(wanted))
        scope = {**self._constants, **given}
        for name in plan.parameters:
            if name not in scope:
                scope[name] = self._parameter(name, scope)
        if self.model and plan.model_measures:
            # Not `in_model`, whose cost shows in a small batch.
            try:
                scope.update(self.model.measures(scope, plan.model_measures))
            except InputError as error:
                self._name_field(error)
                raise
        return self.derived(scope, plan.measures)

    def derived(
        self, scope: dict[str, Array], names: Iterable[str] | None = None
    ) -> dict[str, Array]:
        """Add the `[measures]` entries to a scope that has what they need."""
        for name in self._measure_order if names is None else names:
            with at("measures", name):
                scope[name] = self.measures[name](scope)
        return scope

    @contextmanager
    def in_model(self) -> Iterator[None]:
        """Make an error raised by the model name its field, and that field's expression."""
        try:
            yield
        except InputError as error:
            self._name_field(error)
            raise

    def _name_field(self, error: InputError) -> None:
        if self.model_fields:
            error.place = (self._table, *error.place)
        field = self.model_fields.get(error.place)
        if field and field.names:
            error.reason = f"{quote(field.text)} {error.reason}"

    def _parameter(self, name: str, scope: Scope) -> Array:
        if name not in self.parameters:
            example = by_interface(
                command_line=f"--set {name}=...", python=f'set={{"{name}": ...}}'
            )
            raise InputError(
                f"has no value; give one ({example}) or add it to [parameters]",
                place=("variables", name),
            )
        expression = self.parameters[name]
        with at("parameters", name):
            value = expression(scope)
        if len(expression.steps) > 1 and np.isnan(value).any():
            reason = f"{quote(expression.text)} is undefined"
            raise DomainError(reason, bad=np.isnan(value), place=("parameters", name))
        return value

    def needs(self, wanted: Iterable[str]) -> set[str]:
        """Return these names and all that they depend on."""
        needed = set(wanted)
        for name in reversed(self._measure_order):
            if name in needed:
                needed.update(self.measures[name].names)
        if self._several:
            for name in needed.intersection(self._model_names):
                needed.update(self._several.inputs_of(name))
        elif needed.intersection(self._model_names):
            for field in self.model_fields.values():
                needed.update(field.names)
            if not self.model_fields:  # a function, which is given every input
                needed.update(self.input_names)
        for name in reversed(self._parameter_order):
            if name in needed:
                needed.update(self.parameters[name].names)
        return needed

    def steps_to(self, wanted: Iterable[str]) -> list[tuple[str, Expression | None]]:
        """Return the names that `wanted` is computed from, in order, with any formulas."""
        formulas = {name: self.parameters[name] for name in self._parameter_order}
        formulas |= {name: self.measures[name] for name in self._measure_order}
        needed = set(wanted)
        for name in reversed(formulas):
            if name in needed:
                needed.update(formulas[name].names)
        given = [(name, None) for name in needed if name not in formulas]
        return [*given, *((name, formulas[name]) for name in formulas if name in needed)]

    def numbers_behind(self, measure: str) -> int:
        """Estimate how many numbers go into a model's measure, to bound its rounding."""
        owner, _, own_name = measure.rpartition(".")
        places = [place for place in self.model_fields if not owner or place[1] == owner]
        amounts = sum(place[-2:] == ("uses", own_name) for place in places)
        return amounts or len(places) or len(self.input_names)

    def _plan(self, wanted: frozenset[str]) -> _EvaluationOrder:
        needed = self.needs(wanted)
        unordered = [name for name in self.input_names if name not in self.parameters]
        computed = [name for name in self._parameter_order if name not in self._constants]
        return _EvaluationOrder(
            tuple(name for name in (*unordered, *computed) if name in needed),
            frozenset(needed.intersection(self._model_names)),
            tuple(name for name in self._measure_order if name in needed),
        )

    def _check_definitions(self) -> None:
        owners: dict[str, str] = {}
        for table, names in (
            # A set of models has checked its own names, whose dots keep them apart from these.
            ("model", () if self._several else self._model_names),
            ("parameters", self.parameters),
            ("variables", [name for name in self.input_names if name not in self.parameters]),
            ("measures", self.measures),
        ):
            for name in names:
                check_is_name(name, table)
                if name in owners:
                    reason = f"is already defined by [{owners[name]}]; rename it"
                    raise InputError(f"{quote(name)} {reason}", place=(table,))
                owners[name] = table
        of_inputs: dict[Place, Expression] = {
            ("parameters", name): formula for name, formula in self.parameters.items()
        }
        for place, expression in (of_inputs | self.model_fields).items():
            for name in (name for name in expression.names if name not in self._inputs):
                if name not in self._names:
                    raise unknown("name", name, self.input_names, place=place)
                reason = f"{quote(name)} is a measure; only parameters can be used here"
                raise InputError(reason, place=place)
        for name, expression in self.measures.items():
            self.check_names(expression, "measures", name)


def _in_order(definitions: Mapping[str, Expression], table: str) -> tuple[str, ...]:
    """Sort definitions topologically, and refuse a circular one."""
    needs: dict[str, Collection[str]] = {
        name: [other for other in expression.names if other in definitions]
        for name, expression in definitions.items()
    }
    try:
        return tuple(TopologicalSorter(needs).static_order())
    except CycleError as error:
        circle = " -> ".join(reversed(error.args[1]))
        raise InputError(f"circular definition: {circle}", place=(table,)) from None
