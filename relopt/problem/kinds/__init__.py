"""One module per `[model] kind`, named after it with _ for -. Each has a `Spec`."""

import pkgutil
from collections.abc import Mapping
from importlib import import_module
from typing import Any

from relopt.errors import InputError, unknown
from relopt.problem.model import ModelSpec


def read_model(table: Mapping[str, Any]) -> ModelSpec:
    """Check a `[model]` table by the module of its kind, which is imported only now."""
    known = [module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__)]
    if "kind" not in table:
        raise InputError(f"the key 'kind' is missing; choose from {', '.join(known)}")
    if table["kind"] not in known:
        raise unknown("kind", str(table["kind"]), known, place=("kind",))
    module = table["kind"].replace("-", "_")
    spec: type[ModelSpec] = import_module(f"{__name__}.{module}").Spec
    return spec.read(table)
