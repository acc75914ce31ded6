"""The contract between a problem and its model."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping
from typing import Protocol, runtime_checkable

from relopt.arrays import Array
from relopt.problem.expression import Expression, Scope
from relopt.problem.schema import TomlTable

# Gives a formula's value as the file stands, or None if an optimizer may change it.
FixedValue = Callable[[Expression], float | None]


class Model(Protocol):
    """Anything that computes named measures from parameter values."""

    def measure_names(self) -> tuple[str, ...]: ...

    def measures(self, scope: Scope, wanted: Collection[str]) -> Mapping[str, Array]: ...


@runtime_checkable
class SeveralModels(Model, Protocol):
    """Named models, whose measures are `NAME.measure`, and which each read only some inputs."""

    def inputs_of(self, measure: str) -> frozenset[str]: ...


class ModelSpec(TomlTable):
    """A `[model]` table: it turns parameter values into the arguments of one of `relopt.models`."""

    kind: str

    def check_inputs(self, names: Collection[str]) -> None:
        """Check a kind's own names, if it has any, against the problem's."""

    def check_values(self, value_of: FixedValue) -> None:
        """Refuse numbers with which a part of the model could never act."""

    @abstractmethod
    def measure_names(self) -> tuple[str, ...]: ...

    @abstractmethod
    def measures(self, scope: Scope, wanted: Collection[str]) -> Mapping[str, Array]:
        """Return at least the `wanted` measures, for scope values of shape () or (points,).

        Raise DomainError where there is no value, with `bad` of shape () or (points,) and the
        place of the field at fault. A point's value must not depend on the rest of the batch.
        """
