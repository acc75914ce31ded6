"""From whatever a user calls an optimizer to an Optimizer."""

import inspect
import sys
from copy import deepcopy
from dataclasses import dataclass, replace
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from relopt.errors import InputError, quote, unknown
from relopt.optimizers.contract import Optimizer, Task, keyword_defaults

ENTRY_POINTS = "relopt.optimizers"

# Name -> module. Each is imported when asked for, with the library behind it.
BUILT_IN = {
    "auto": "auto",
    "ga": "ga",
    "pso": "pso",
    "cuckoo": "cuckoo",
    "de": "differential_evolution",
    "random": "random_search",
    "tpe": "tpe",
    "nsga2": "nsga2",
}


def optimizer_names() -> list[str]:
    return list(dict.fromkeys([*BUILT_IN, *sorted(entry_points(group=ENTRY_POINTS).names)]))


def resolve(optimizer: Any) -> Optimizer:
    """Accept a name, `module:name`, an Optimizer, a function, a class or a pymoo algorithm."""
    if not isinstance(optimizer, str):
        return _wrap(optimizer)
    if optimizer in BUILT_IN:
        return _wrap(import_module(f"relopt.optimizers.{BUILT_IN[optimizer]}").OPTIMIZER)
    if ":" in optimizer:
        allow_imports_from(Path())
        return _wrap(_import(optimizer))
    for entry in entry_points(group=ENTRY_POINTS, name=optimizer):
        return replace(_wrap(_import(f"{entry.module}:{entry.attr}")), name=optimizer)
    raise unknown("optimizer", optimizer, optimizer_names())


def allow_imports_from(folder: Path) -> None:
    """Let `module:name` find a file there. It goes last, so it can shadow no installed package."""
    if (entry := str(folder.resolve())) not in sys.path:
        sys.path.append(entry)


def _import(reference: str) -> Any:
    module, _, name = reference.partition(":")
    try:
        found: Any = import_module(module)
        for part in name.split("."):
            found = getattr(found, part)
    except Exception as error:
        reason = f"{type(error).__name__}: {error}"
        raise InputError(f"cannot load optimizer {quote(reference)}: {reason}") from None
    return found


def _wrap(thing: Any) -> Optimizer:
    if isinstance(thing, Optimizer):
        return thing
    kind = thing if isinstance(thing, type) else type(thing)
    name = getattr(thing, "__name__", kind.__name__).strip("<>")
    pymoo = sys.modules.get("pymoo.core.algorithm")
    if pymoo and issubclass(kind, pymoo.Algorithm):
        from relopt.optimizers.pymoo_runner import from_pymoo

        return from_pymoo(name, thing)
    method = getattr(thing, "search", None if isinstance(thing, type) else thing)
    try:
        inspect.signature(method).bind_partial(*[None] * (3 if isinstance(thing, type) else 2))  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise InputError(
            f"{name} is not an optimizer: give a function of (task, rng), a class with such "
            "a `search` method, or a pymoo algorithm"
        ) from None
    search = thing if inspect.isfunction(thing) else _Fresh(thing)
    defaults = keyword_defaults(thing if isinstance(thing, type) else method)
    return Optimizer(
        name,
        search,
        settings=defaults | dict(getattr(thing, "settings", {})),
        objectives=getattr(thing, "objectives", "one"),
    )


@dataclass(frozen=True)
class _Fresh:
    """Gives each run a new instance or a copy, so that no state carries over."""

    source: Any

    def __call__(self, task: Task, rng: Any, **settings: Any) -> None:
        if isinstance(self.source, type):
            self.source(**settings).search(task, rng)
        else:
            copy = deepcopy(self.source)
            getattr(copy, "search", copy)(task, rng, **settings)
