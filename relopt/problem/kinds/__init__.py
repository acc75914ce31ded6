"""One module per `[model] kind`, named after it with _ for -. Each has a `Spec`."""

import pkgutil
from collections.abc import Collection, Mapping
from functools import cache
from importlib import import_module
from typing import Any

from relopt.errors import InputError, unknown
from relopt.problem.model import ModelSpec


def read_model(table: Mapping[str, Any], inputs: Collection[str] | None = None) -> ModelSpec:
    """Check a model's table by the module of its kind, which is imported only now.

    `inputs` names the problem's parameters and variables, to check the kind's own names against.
    """
    known = _kinds(tuple(__path__))
    if "kind" not in table:
        raise InputError(f"the key 'kind' is missing; choose from {', '.join(known)}")
    if table["kind"] not in known:
        raise unknown("kind", str(table["kind"]), known, place=("kind",))
    module = table["kind"].replace("-", "_")
    spec: type[ModelSpec] = import_module(f"{__name__}.{module}").Spec
    model = spec.read(table)
    model.measure_names()  # a diagram checks itself here, while the place is known
    if inputs is not None:
        model.check_inputs(inputs)
    return model


@cache
def _kinds(folders: tuple[str, ...]) -> list[str]:
    return [module.name.replace("_", "-") for module in pkgutil.iter_modules(folders)]
