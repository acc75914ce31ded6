"""Inspecting a user's optimizer, to tell whether its runs can be interleaved.

Runs that share calls take turns in one thread. That is unsafe if they share state, or if one is
paused inside a lock or a compiled library. The inspection follows every name that the code's
bytecode uses, through the user's own functions, classes and modules, and stops at libraries.
"""

import dis
import inspect
import logging
import sys
import threading
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property, lru_cache, partial
from importlib import import_module
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec, resolve_name
from numbers import Number
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from relopt.optimizers.contract import Optimizer
from relopt.optimizers.faults import is_users_file

_LOCKS = (type(threading.Lock()), type(threading.RLock()), threading.Semaphore)
# These call back from compiled code or from other threads, or hold a lock while they do.
_CALLING_BACK = (
    "scipy.optimize",
    "ctypes",
    "threading",
    "concurrent",
    "multiprocessing",
    "asyncio",
)
# Their compiled parts, apart from those above, are known to return before the next evaluation.
_SAFE_PACKAGES = {"numpy", "scipy", "pandas", "pymoo", "relopt", *sys.stdlib_module_names}
# A class only mentions these types, and runs none of them.
_TYPE_HINTS = {"__annotations__", "__dataclass_fields__"}

_NO_OPERATIONS = {"NOP", "PUSH_NULL", "EXTENDED_ARG", "COPY"}
_LOADS = {"LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF"}
_STORES_IN_PLACE = {"STORE_SUBSCR", "STORE_ATTR", "STORE_SLICE", "DELETE_SUBSCR"}
_ATTRIBUTES = {"LOAD_ATTR", "LOAD_METHOD", "STORE_ATTR"}
_MUTATING_METHODS = {"append", "extend", "insert", "add", "update", "setdefault", "pop", "clear"}


def code_of(optimizer: Optimizer) -> object:
    """Return the function, class or object that the user gave."""
    return getattr(optimizer.search, "source", optimizer.search)


def is_users_module(module: ModuleType | None) -> bool:
    """Return True for a module of Python source that is neither installed nor relopt's."""
    file = getattr(module, "__file__", None) or ""
    return is_users_file(file) and not file.endswith(tuple(EXTENSION_SUFFIXES))


def can_interleave(optimizer: Optimizer) -> bool:
    """Return True if its code changes no global state, holds no lock and is not called back."""
    found = _Inspection(code_of(optimizer))
    if found.shares_state or any(name.startswith(_CALLING_BACK) for name in found.libraries):
        return False
    packages = {name.partition(".")[0] for name in found.libraries}
    return not (packages - _SAFE_PACKAGES) & _compiled_packages()


def _compiled_packages() -> set[str]:
    return {
        name.partition(".")[0]
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType)
        and str(vars(module).get("__file__")).endswith(tuple(EXTENSION_SUFFIXES))
    }


class _Inspection:
    """A walk over all that some code refers to, which notes shared state and libraries."""

    def __init__(self, code: object) -> None:
        self.shares_state = False
        self.libraries: set[str] = set()
        # An installed plugin's own module is followed too.
        is_plugin = inspect.isfunction(code) or hasattr(code, "search")
        home = str(getattr(code, "__module__", ""))
        self._home = home if is_plugin and not home.startswith("relopt.") else ""
        seen: dict[int, object] = {}  # holding each object keeps its id from being used again
        waiting = [code]
        while waiting:
            thing = waiting.pop()
            if not isinstance(thing, Number | str | bytes | None) and id(thing) not in seen:
                seen[id(thing)] = thing
                waiting.extend(self._parts(thing))

    def _parts(self, thing: Any) -> Iterable[Any]:
        if isinstance(thing, np.ndarray):
            return thing.flat if thing.dtype.hasobject else ()
        if isinstance(thing, Mapping):
            return [part for item in thing.items() if item[0] not in _TYPE_HINTS for part in item]
        if isinstance(thing, list | tuple | set | frozenset | deque):
            return thing
        if isinstance(thing, FunctionType):
            return self._function_parts(thing)
        if isinstance(thing, type):
            return [thing.__bases__, vars(thing)] if self._is_own(thing) else self._library(thing)
        if isinstance(thing, ModuleType):
            self.libraries.add(thing.__name__)
            return ()
        return self._object_parts(thing)

    def _object_parts(self, thing: Any) -> Iterable[Any]:
        if isinstance(thing, partial):
            return [thing.func, thing.args, thing.keywords]
        if inspect.ismethod(thing):
            return [thing.__func__, thing.__self__]
        if isinstance(thing, property):
            return [thing.fget, thing.fset]
        if isinstance(thing, cached_property):
            return [thing.func]
        if inspect.isroutine(thing) or isinstance(thing, np.ufunc | classmethod):
            wrapped = getattr(thing, "__wrapped__", None)
            return [wrapped] if wrapped else self._library(thing)
        self.shares_state |= isinstance(thing, _LOCKS)
        kind = type(thing)
        # A logger's lock is never held during an evaluation, and a table holds only data.
        if isinstance(thing, logging.Logger) or kind.__module__.startswith("pandas"):
            return ()
        slots = [
            getattr(thing, name, None)
            for parent in kind.__mro__
            for name, member in vars(parent).items()
            if "__slots__" in vars(parent) and inspect.ismemberdescriptor(member)
        ]
        return [kind, getattr(thing, "__dict__", None), *slots]

    def _is_own(self, kind: type) -> bool:
        module = sys.modules.get(kind.__module__)
        if module is None:  # made by `exec` or `runpy`, or else by compiled code
            return any(map(inspect.isfunction, vars(kind).values()))
        return kind.__module__ in ("__main__", self._home) or is_users_module(module)

    def _library(self, code: object) -> Iterable[Any]:
        self.libraries.add(getattr(code, "__module__", None) or "builtins")
        return ()

    def _function_parts(self, function: FunctionType) -> Iterable[Any]:
        code, captured = function.__code__, {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # not yet assigned
                captured[name] = cell.cell_contents
        if not is_users_file(code.co_filename) and function.__module__ != self._home:
            return [*self._library(function), captured]
        names, scope = _names_in(code), function.__globals__ | captured
        # `np.append` and `np.add.at` change nothing in NumPy.
        self.shares_state |= bool(names.assigned) or any(
            not inspect.ismodule(scope[name]) or is_users_module(scope[name])
            for name in names.mutated & scope.keys()
        )
        parts = [function.__defaults__, function.__kwdefaults__, vars(function)]
        read = [scope[name] for name in names.read & scope.keys()]
        for value in [*read, *self._imported(function, names)]:
            parts += self._members(value, names.attributes, ())
        return parts

    def _members(self, value: Any, names: set[str], within: tuple[object, ...]) -> list[Any]:
        """Return a value itself or, of a user's module, the members that have these names."""
        if not isinstance(value, ModuleType) or value in within:
            return [value]
        if not is_users_module(value):
            self.libraries.update(f"{value.__name__}.{name}" for name in names)
            return [value]
        members = [vars(value)[name] for name in names & vars(value).keys()]
        return [part for each in members for part in self._members(each, names, (*within, value))]

    def _imported(self, function: FunctionType, names: "_Names") -> Iterator[ModuleType]:
        """Yield the user's modules that a function imports when it is called."""
        for name in names.imports:
            with suppress(Exception):  # the runs will meet it too, and record it
                full = resolve_name(name, function.__globals__.get("__package__"))
                spec = find_spec(full.partition(".")[0])
                if spec and is_users_file(spec.origin or ""):
                    yield import_module(full)
                else:
                    self.libraries.update(f"{full}.{member}" for member in names.attributes)


class _Names(NamedTuple):
    """The names in a function and its inner ones. The first three are globals and closures."""

    read: set[str]
    assigned: set[str]
    mutated: set[str]
    attributes: set[str]
    imports: set[str]


@lru_cache(maxsize=1024)
def _names_in(code: CodeType) -> _Names:
    steps = [step for step in dis.get_instructions(code) if step.opname not in _NO_OPERATIONS]
    # In `table[key] = x`, the load of `table` and the store begin at one place in the source.
    stores = {_start(step) for step in steps if step.opname in _STORES_IN_PLACE}
    names = _Names(set(), set(), set(), set(code.co_names), set())
    for index, step in enumerate(steps):
        if step.opname in _LOADS:
            names.read.add(step.argval)
            if _start(step) in stores or _calls_mutating_method(steps[index + 1 : index + 3]):
                names.mutated.add(step.argval)
        elif step.opname == "STORE_GLOBAL" or (
            step.opname == "STORE_DEREF" and step.argval in code.co_freevars
        ):
            names.assigned.add(step.argval)
        elif step.opname == "IMPORT_NAME":  # its number of leading dots was loaded two steps before
            names.imports.add("." * steps[index - 2].argval + step.argval)
    for inner in filter(inspect.iscode, code.co_consts):
        for ours, theirs in zip(names, _names_in(inner), strict=True):
            ours.update(theirs)
    return names


def _calls_mutating_method(following: list[dis.Instruction]) -> bool:
    """Return True for the steps after `log` in `log.append` or in `log.values.append`."""
    return following[0].opname in _ATTRIBUTES and any(
        step.opname in _ATTRIBUTES and step.argval in _MUTATING_METHODS for step in following
    )


def _start(step: dis.Instruction) -> object:
    return (step.positions.lineno, step.positions.col_offset) if step.positions else step.offset
