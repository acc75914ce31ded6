"""`[models.NAME]`: several independent models in one problem, whose measures are `NAME.measure`.

Most of a small model's time goes on calls, not arithmetic. So models whose tables differ only in
their numbers are stacked: one of them is solved, for a batch with an entry for each model at each
point. That needs nothing of a kind but what `ModelSpec.measures` promises.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from relopt.arrays import Array
from relopt.errors import DomainError, InputError, Place, at
from relopt.problem.expression import Expression, Scope, check_is_name
from relopt.problem.kinds import read_model
from relopt.problem.model import ModelSpec

# Models times points in one call. Larger calls gain nothing, and their arrays leave the cache.
_MOST_ENTRIES = 8_192
# Starts the name of a stacked number. It has a dot, so no parameter can have that name.
_STACKED = "stacked.n"


class ModelSet:
    """Named models that share a problem's parameters and variables.

    Parameters
    ----------
    tables
        Each model's table, by name.
    inputs
        The names of the problem's parameters and variables.

    Attributes
    ----------
    specs : dict of str to ModelSpec
        The models.
    """

    def __init__(self, tables: Mapping[str, Mapping[str, Any]], inputs: Collection[str]) -> None:
        self.specs: dict[str, ModelSpec] = {}
        self._measures: dict[str, tuple[str, str]] = {}
        for name, table in tables.items():
            check_is_name(name)
            with at(name):
                self.specs[name] = spec = read_model(table, inputs)
                for measure in spec.measure_names():
                    check_is_name(measure)
                    self._measures[f"{name}.{measure}"] = name, measure
        self._fields = {name: dict(spec.expressions()) for name, spec in self.specs.items()}
        alike = defaultdict(list)
        for name, table in tables.items():
            alike[_outline(table, (), self._fields[name])].append(name)
        self._stacks: dict[str, _Stack] = {}
        for names in alike.values():
            if len(names) > 1:
                stack = _Stack(tables[names[0]], {name: self._fields[name] for name in names})
                self._stacks |= dict.fromkeys(names, stack)
        self._inputs = {
            name: frozenset(each for field in fields.values() for each in field.names)
            for name, fields in self._fields.items()
        }
        self._plans: dict[frozenset[str], list[tuple[list[str], frozenset[str]]]] = {}

    def expressions(self) -> Iterator[tuple[Place, Expression]]:
        """Yield every model's expressions, with places that start with its name."""
        for name, fields in self._fields.items():
            yield from (((name, *place), field) for place, field in fields.items())

    def measure_names(self) -> tuple[str, ...]:
        return tuple(self._measures)

    def inputs_of(self, measure: str) -> frozenset[str]:
        """Return the parameters and variables that the model of `NAME.measure` reads."""
        return self._inputs[self._measures[measure][0]]

    def measures(self, scope: Scope, wanted: Collection[str]) -> Mapping[str, Array]:
        """Return the `wanted` measures. Only their own models are solved."""
        key = frozenset(wanted)
        varying = {name for name, value in scope.items() if value.ndim}
        points = len(scope[min(varying)]) if varying else None
        found: dict[str, Array] = {}
        for names, measures in self._plans.get(key) or self._plans.setdefault(key, self._plan(key)):
            # A model that is the same at every point, as in a sweep of another, is solved once.
            steady = [name for name in names if varying.isdisjoint(self._inputs[name])]
            found |= self._together(steady, scope, measures, None)
            if points is not None:
                others = [name for name in names if not varying.isdisjoint(self._inputs[name])]
                at_once = max(_MOST_ENTRIES // max(points, 1), 1)
                for start in range(0, len(others), at_once):
                    some = others[start : start + at_once]
                    found |= self._together(some, scope, measures, points)
        return found

    def _plan(self, wanted: frozenset[str]) -> list[tuple[list[str], frozenset[str]]]:
        """Return the sets of like models of which the same measures are wanted, with those."""
        by_model = defaultdict(set)
        for full_name, (name, measure) in self._measures.items():
            if full_name in wanted:
                by_model[name].add(measure)
        sets = defaultdict(list)
        for name, measures in by_model.items():
            sets[self._stacks.get(name, name), frozenset(measures)].append(name)
        return [(names, measures) for (_, measures), names in sets.items()]

    def _together(
        self, names: Sequence[str], scope: Scope, measures: frozenset[str], points: int | None
    ) -> dict[str, Array]:
        """Solve like models in one call. `points` is None if none of their numbers varies."""
        if len(names) < 2:
            return self._one_by_one(names, scope, measures)
        shape = (len(names),) if points is None else (len(names), points)
        try:
            tables = self._stacks[names[0]].measures(names, scope, measures, shape)
        except InputError as error:
            marks = np.asarray(error.bad if isinstance(error, DomainError) else False)
        else:
            return {
                f"{name}.{measure}": row
                for measure, table in tables.items()
                for name, row in zip(names, table, strict=True)
            }
        # Alone, the model at fault names its field, and tells if any point avoids the fault.
        bad = np.zeros(shape, bool) if marks.size != np.prod(shape) else marks.reshape(shape)
        suspects = np.argsort(~bad.reshape(len(names), -1).any(axis=1), kind="stable")
        try:
            return self._one_by_one([names[row] for row in suspects], scope, measures)
        except DomainError as error:
            if np.ndim(error.bad):  # all points known to be bad go at once, not model by model
                error.bad = error.bad | bad.any(axis=0)
            raise

    def _one_by_one(
        self, names: Sequence[str], scope: Scope, measures: frozenset[str]
    ) -> dict[str, Array]:
        found: dict[str, Array] = {}
        for name in names:
            with at(name):
                own = {key: scope[key] for key in self._inputs[name]}
                values = self.specs[name].measures(own, measures)
            found |= {f"{name}.{measure}": values[measure] for measure in measures}
        return found


class _Stack:
    """One model that stands for several like ones: a name replaces each number that differs."""

    def __init__(
        self, table: Mapping[str, Any], fields: Mapping[str, Mapping[Place, Expression]]
    ) -> None:
        # Fields that are written alike in each model share a name, as kinds make use of that.
        names: dict[tuple[str, ...], str] = {}
        self._numbers: dict[str, _StackedNumber] = {}

        def with_names(item: object, place: Place) -> Any:
            if isinstance(item, Mapping):
                return {key: with_names(child, (*place, key)) for key, child in item.items()}
            if isinstance(item, list):
                return [with_names(child, (*place, index)) for index, child in enumerate(item)]
            column = {model: own[place] for model, own in fields.items() if place in own}
            texts = tuple(field.text for field in column.values())
            if len(set(texts)) < 2:
                return item
            if texts not in names:
                names[texts] = f"{_STACKED}{len(names)}"
                self._numbers[names[texts]] = _StackedNumber(column)
            return names[texts]

        self._spec = read_model(with_names(table, ()))
        read = {name for _, field in self._spec.expressions() for name in field.names}
        self._shared = read - self._numbers.keys()

    def measures(
        self, models: Sequence[str], scope: Scope, wanted: frozenset[str], shape: tuple[int, ...]
    ) -> dict[str, Array]:
        """Return each measure in `shape`: a row for each model, and any columns for points."""
        stacked = {name: number(models, scope, shape) for name, number in self._numbers.items()}
        for name in self._shared:
            value = scope[name]
            stacked[name] = np.concatenate([value] * len(models)) if value.ndim else value
        found = self._spec.measures(stacked, wanted)
        return {
            name: found[name].reshape(shape)
            if np.ndim(found[name])
            else np.broadcast_to(found[name], shape)
            for name in wanted
        }


class _StackedNumber:
    """One field of several like models."""

    def __init__(self, fields: Mapping[str, Expression]) -> None:
        self._fields = fields
        self._constants = None
        if all(field.is_number for field in fields.values()):
            self._constants = {model: float(field({})) for model, field in fields.items()}

    def __call__(self, models: Sequence[str], scope: Scope, shape: tuple[int, ...]) -> Array:
        """Return its values, flat: the first model's at every point, then the next model's."""
        if self._constants:
            column = np.array([self._constants[model] for model in models])
            return column.repeat(shape[1]) if len(shape) > 1 else column
        rows = [self._fields[model](scope) for model in models]
        if len(shape) == 1:
            return np.stack(rows)
        return np.concatenate([row if row.ndim else np.broadcast_to(row, shape[1]) for row in rows])


def _outline(item: object, place: Place, fields: Collection[Place]) -> Hashable:
    """Return a table without its numbers, or the `name` of a component or test, a mere label."""
    if isinstance(item, Mapping):
        is_entry = len(place) == 2 and place[0] in ("components", "tests")
        return frozenset(
            (key, _outline(child, (*place, key), fields))
            for key, child in item.items()
            if not (is_entry and key == "name")
        )
    if isinstance(item, list):
        return tuple(_outline(child, (*place, index), fields) for index, child in enumerate(item))
    return None if place in fields else repr(item)
