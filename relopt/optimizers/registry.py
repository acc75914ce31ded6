"""Resolving a name, a function, a class or a library's method to an Optimizer."""

import inspect
import logging
import sys
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import reduce
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from relopt.errors import InputError, quote, unknown
from relopt.optimizers import exact
from relopt.optimizers.contract import Optimizer, Task, keyword_defaults
from relopt.optimizers.faults import describe
from relopt.optimizers.libraries.constructors import held_arguments
from relopt.problem.loader import allow_imports_from

# A name, an Optimizer, a function, a class, or an object such as a pymoo algorithm. No narrower
# type covers them all.
OptimizerLike = object

ENTRY_POINTS = "relopt.optimizers"

# Name -> module. Each is imported when asked for, with the library behind it.
BUILT_IN = {
    "auto": "auto",
    "ga": "algorithms.ga",
    "pso": "algorithms.pso",
    "fast-ga": "algorithms.fast_ga",
    "fast-pso": "algorithms.fast_pso",
    "cuckoo": "algorithms.cuckoo",
    "de": "algorithms.differential_evolution",
    "cmaes": "algorithms.cmaes",
    "lshade": "algorithms.lshade",
    "random": "algorithms.random_search",
    "tpe": "algorithms.tpe",
    "nsga2": "algorithms.nsga2",
}


class _Library(NamedTuple):
    """A base class of another library's optimizers, and our function that wraps them."""

    module: str
    base: str
    runner: str
    wrap: str


# Optional libraries, each installed by the extra of its name.
_EXTRAS = ("mealpy", "niapy", "nevergrad")
# An object's arguments that relopt overrides, which a table of settings must not list.
_NOT_USED_BY_A_RUN = ("seed", "budget", "verbose", "save_history", "return_least_infeasible")
_NEVERGRAD = "nevergrad.optimization.base"
_LIBRARIES = [
    _Library("pymoo.core.algorithm", "Algorithm", "libraries.pymoo_runner", "from_pymoo"),
    _Library("mealpy.optimizer", "Optimizer", "libraries.mealpy_runner", "from_mealpy"),
    _Library("niapy.algorithms.algorithm", "Algorithm", "libraries.niapy_runner", "from_niapy"),
    _Library(_NEVERGRAD, "Optimizer", "libraries.nevergrad_runner", "from_nevergrad"),
    _Library(_NEVERGRAD, "ConfiguredOptimizer", "libraries.nevergrad_runner", "from_nevergrad"),
]


def optimizer_names() -> list[str]:
    """Return the built-in names, then those that installed packages add."""
    installed = sorted(entry_points(group=ENTRY_POINTS).names)
    return list(dict.fromkeys([*BUILT_IN, exact.OPTIMIZER.name, *installed]))


def resolve(optimizer: OptimizerLike) -> Optimizer:
    """Return the Optimizer for a name, `module:name`, function, class or library's method."""
    if not isinstance(optimizer, str):
        return _wrap(optimizer)
    if optimizer in BUILT_IN:
        return _wrap(import_module(f"relopt.optimizers.{BUILT_IN[optimizer]}").OPTIMIZER)
    if optimizer == exact.OPTIMIZER.name:
        return exact.OPTIMIZER
    if ":" in optimizer:
        allow_imports_from(Path())
        return _wrap(_import(optimizer))
    for entry in entry_points(group=ENTRY_POINTS, name=optimizer):
        return replace(_wrap(_import(f"{entry.module}:{entry.attr}")), name=optimizer)
    raise unknown("optimizer", optimizer, optimizer_names())


def resolve_with(optimizer: OptimizerLike, settings: Mapping[str, Any] | None) -> Optimizer:
    """Return the Optimizer with the settings that a user chose, once it has checked them."""
    configured = resolve(optimizer).configured(settings)
    if configured.chosen and configured.check:
        configured.check(configured.values)
    return configured


def _import(reference: str) -> Any:
    module, _, name = reference.partition(":")
    try:
        found = _import_module(module)
        for part in name.split("."):
            found = getattr(found, part)
    except (Exception, SystemExit) as error:
        reason = describe(error)
        if isinstance(error, ModuleNotFoundError) and error.name in _EXTRAS:
            reason = (
                f"{error.name} is not installed; in relopt's folder, "
                f'run pip install ".[{error.name}]"'
            )
        raise InputError(f"cannot load optimizer {quote(reference)}: {reason}") from error
    return found


def _import_module(name: str) -> Any:
    package, *parts = name.split(".")
    if package not in _EXTRAS:
        return import_module(name)
    handlers = list(logging.root.handlers)
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        if error.name in _EXTRAS:
            raise
        # `nevergrad.optimizers` is only an attribute, though it reads as a module.
        return reduce(getattr, parts, import_module(package))
    finally:
        logging.root.handlers[:] = handlers  # importing NiaPy adds one


def _wrap(thing: Any) -> Optimizer:
    """Return an Optimizer for anything but a name, noting the arguments that an object holds."""
    if isinstance(thing, Optimizer):
        return thing
    optimizer = _as_optimizer(thing)
    if isinstance(thing, type) or inspect.isfunction(thing):
        return optimizer
    replaced = {*optimizer.settings, *_NOT_USED_BY_A_RUN}
    held = {name: value for name, value in held_arguments(thing).items() if name not in replaced}
    return replace(optimizer, built_with=held)


def _as_optimizer(thing: Any) -> Optimizer:
    is_class = isinstance(thing, type)
    kind = thing if is_class else type(thing)
    name = getattr(thing, "__name__", kind.__name__).strip("<>")
    for library in _LIBRARIES:
        # Whoever holds one of a library's optimizers has imported it already.
        base = getattr(sys.modules.get(library.module), library.base, None)
        if base and issubclass(kind, base):
            runner = import_module(f"relopt.optimizers.{library.runner}")
            wrapped: Optimizer = getattr(runner, library.wrap)(name, thing)
            return wrapped
    method = getattr(thing, "search", thing)
    arguments = ["self", "task", "rng"] if is_class else ["task", "rng"]
    if (is_class and method is thing) or not _accepts(method, arguments):
        raise InputError(
            f"{name} is not an optimizer: give a function of (task, rng), a class with such "
            "a `search` method, or a pymoo algorithm, or one of mealpy, NiaPy or nevergrad"
        )
    search = thing if inspect.isfunction(thing) else _FreshInstance(thing)
    defaults = keyword_defaults(thing if is_class else method)
    return Optimizer(
        name,
        search,
        settings=defaults | dict(getattr(thing, "settings", {})),
        objectives=getattr(thing, "objectives", "one"),
        uses_global_generators=getattr(thing, "uses_global_generators", True),
        shares_calls=getattr(thing, "shares_calls", True),
    )


def _accepts(function: Callable[..., object], arguments: Sequence[str]) -> bool:
    try:
        inspect.signature(function).bind_partial(*arguments)
    except (TypeError, ValueError):
        return False
    return True


@dataclass(frozen=True)
class _FreshInstance:
    """Gives each run a new instance or a copy, so that no state carries over."""

    source: Any

    def __call__(self, task: Task, rng: np.random.Generator, **settings: Any) -> None:
        if isinstance(self.source, type):
            self.source(**settings).search(task, rng)
        else:
            copy = deepcopy(self.source)
            getattr(copy, "search", copy)(task, rng, **settings)
