"""Resolving a name, a function, a class or a library's method to an Optimizer."""

import hashlib
import inspect
import logging
import sys
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial, reduce
from importlib import import_module
from importlib.metadata import entry_points
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from relopt.arguments import argument
from relopt.errors import InputError, quote, unknown
from relopt.optimizers import exact
from relopt.optimizers.contract import REQUIRED, Optimizer, Task, keyword_defaults
from relopt.optimizers.faults import describe
from relopt.optimizers.libraries.constructors import held_arguments
from relopt.optimizers.libraries.function_runner import from_function, parameter_roles
from relopt.optimizers.libraries.program_runner import from_program, is_program
from relopt.optimizers.restarts import Restarting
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
    _Library("pyswarms.base", "SwarmOptimizer", "libraries.pyswarms_runner", "from_pyswarms"),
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
    """Return the Optimizer for anything that `solve` takes as one."""
    if not isinstance(optimizer, str):
        return _wrap(optimizer)
    if optimizer in BUILT_IN:
        built_in: Optimizer = import_module(f"relopt.optimizers.{BUILT_IN[optimizer]}").OPTIMIZER
        return built_in
    if optimizer == exact.OPTIMIZER.name:
        return exact.OPTIMIZER
    if is_program(optimizer):
        return from_program(optimizer)
    if ":" in optimizer:
        allow_imports_from(Path())
        return _wrap(_import(optimizer))
    for entry in entry_points(group=ENTRY_POINTS, name=optimizer):
        return replace(_wrap(_import(f"{entry.module}:{entry.attr}")), name=optimizer)
    if optimizer.endswith(".py"):
        raise InputError(f"name the function in that file too, as in {optimizer}:NAME")
    raise unknown("optimizer", optimizer, optimizer_names())


def resolve_with(optimizer: OptimizerLike, settings: Mapping[str, Any] | None) -> Optimizer:
    """Return the Optimizer with the settings that a user chose, once it has checked them."""
    configured = resolve(optimizer).configured(settings)
    check_settings(configured)
    return configured


def check_settings(configured: Optimizer) -> None:
    """Raise InputError if a setting that has no default is missing, or the chosen ones clash."""
    if missing := [name for name, value in configured.values.items() if value is REQUIRED]:
        raise InputError(
            f"{configured.name} has no default for {', '.join(missing)}; "
            f"give a value with {argument('setting')}"
        )
    if configured.chosen and configured.check:
        configured.check(configured.values)


def file_of(reference: str) -> Path | None:
    """Return the file in `path/file.py:name`, or None if it has another form."""
    path = reference.rpartition(":")[0]  # the last colon, since a drive letter has one too
    return Path(path).expanduser() if path.lower().endswith(".py") else None


def import_name(optimizer: object) -> str | None:
    """Return the `module:name` by which another process could import an object, or None."""
    code = optimizer.search if isinstance(optimizer, Optimizer) else optimizer
    parts = str(getattr(code, "__module__", "")).split(".")
    # The shortest name is the public one. Importing a script would run its study again.
    for count in range(1, len(parts) + 1):
        module = sys.modules.get(home := ".".join(parts[:count]))
        if home != "__main__" and getattr(module, "__spec__", None):
            own = getattr(optimizer, "__name__", "")
            names = [name for name, member in vars(module).items() if member is optimizer]
            if names or getattr(module, own, None) is optimizer:
                return f"{home}:{names[0] if names else own}"
    return None


def _import(reference: str) -> Any:
    module, _, name = reference.rpartition(":")
    try:
        file = file_of(reference)
        found: Any = _import_file(file) if file else _import_module(module)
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


def _import_file(file: Path) -> ModuleType:
    """Run a file once, as a module that can import those beside it."""
    if not file.is_file():
        raise InputError("there is no such file")
    file = file.resolve()
    allow_imports_from(file.parent)
    # Files in two folders may have one name, which may also be an installed package's.
    name = f"optimizer_{hashlib.sha256(bytes(file)).hexdigest()[:12]}"
    if name not in sys.modules:
        spec = spec_from_file_location(name, file)
        assert spec and spec.loader
        sys.modules[name] = module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[name])
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _import_module(name: str) -> Any:
    package, *parts = name.split(".")
    if package == "pyswarms":  # its runner imports it without disturbing the caller's logging
        import_module("relopt.optimizers.libraries.pyswarms_runner")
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
        # relopt's own searches and runners know when they are done.
        is_ours = str(getattr(thing.search, "__module__", "")).startswith("relopt.")
        return thing if is_ours else replace(thing, search=Restarting(thing.search))
    optimizer = _as_optimizer(thing)
    if isinstance(thing, type) or inspect.isfunction(thing):
        return optimizer
    replaced = {*optimizer.settings, *_NOT_USED_BY_A_RUN}
    held = {name: value for name, value in held_arguments(thing).items() if name not in replaced}
    return replace(optimizer, built_with=held)


def _as_optimizer(thing: Any) -> Optimizer:
    is_class = isinstance(thing, type)
    kind = thing if is_class else type(thing)
    named = thing.func if isinstance(thing, partial) else thing
    name = getattr(named, "__name__", kind.__name__).strip("<>")
    for library in _LIBRARIES:
        # Whoever holds one of a library's optimizers has imported it already.
        base = getattr(sys.modules.get(library.module), library.base, None)
        if base and issubclass(kind, base):
            runner = import_module(f"relopt.optimizers.{library.runner}")
            wrapped: Optimizer = getattr(runner, library.wrap)(name, thing)
            return wrapped
    method = getattr(thing, "search", thing)
    if not is_class and (roles := parameter_roles(thing)):
        return from_function(name, thing, roles)
    arguments = ["self", "task", "rng"] if is_class else ["task", "rng"]
    declared = dict(getattr(thing, "settings", {}))
    if (is_class and method is thing) or not _accepts(method, arguments, declared):
        raise InputError(
            f"{name} is not an optimizer: give a function of (objf, lb, ub, ...), of "
            "(func, bounds, ...) or of (task, rng); a class with a method search(task, rng); or "
            "an algorithm of pymoo, pyswarms (for real variables), mealpy, NiaPy or nevergrad"
        )
    search = thing if inspect.isfunction(thing) else _FreshInstance(thing)
    defaults = keyword_defaults(thing if is_class else method)
    return Optimizer(
        name,
        Restarting(search),
        settings=defaults | declared,
        objectives=getattr(thing, "objectives", "one"),
        uses_global_generators=getattr(thing, "uses_global_generators", True),
    )


def _accepts(
    function: Callable[..., object], arguments: Sequence[str], settings: Mapping[str, object]
) -> bool:
    """Return True if it takes these arguments, and needs no others in order but its settings."""
    try:
        signature = inspect.signature(function)
        given = signature.bind_partial(*arguments).arguments.keys() | settings.keys()
    except (TypeError, ValueError):
        return False
    # With a `task` its form is clear, and the run's own error names the argument that it lacks.
    return "task" in signature.parameters or not any(
        one.kind is one.POSITIONAL_OR_KEYWORD and one.default is REQUIRED and name not in given
        for name, one in signature.parameters.items()
    )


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
