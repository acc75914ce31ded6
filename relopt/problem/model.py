"""The contract between a problem and its model."""

import pkgutil
from abc import abstractmethod
from collections.abc import Collection, Mapping
from importlib import import_module
from typing import Any, Protocol

from relopt.arrays import Array
from relopt.errors import InputError, unknown
from relopt.problem import kinds
from relopt.problem.expression import Scope
from relopt.problem.schema import TomlTable


class Model(Protocol):
    def measure_names(self) -> tuple[str, ...]: ...

    def measures(self, scope: Scope, wanted: Collection[str]) -> Mapping[str, Array]: ...


class ModelSpec(TomlTable):
    """A `[model]` table: it turns parameter values into the arguments of one of `relopt.models`."""

    kind: str

    @abstractmethod
    def measure_names(self) -> tuple[str, ...]: ...

    @abstractmethod
    def measures(self, scope: Scope, wanted: Collection[str]) -> Mapping[str, Array]:
        """At least the `wanted` measures, for scope values of shape () or (points,).

        Raise DomainError where there is no value, with `bad` of shape () or (points,) and the
        place of the field at fault. A point's value must not depend on the rest of the batch.
        """


def read_model(table: Mapping[str, Any]) -> ModelSpec:
    known = [module.name for module in pkgutil.iter_modules(kinds.__path__)]
    if "kind" not in table:
        raise InputError(f"the key 'kind' is missing; choose from {', '.join(known)}")
    if table["kind"] not in known:
        raise unknown("kind", str(table["kind"]), known, place=("kind",))
    spec: type[ModelSpec] = import_module(f"{kinds.__name__}.{table['kind']}").Spec
    return spec.read(table)
