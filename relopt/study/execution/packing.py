"""Packing problems and optimizers for another process, so that a run there is the same run.

The user's own modules travel by value, as they are now: a worker may have no such file, or an
older one, and would not see a global that the script has set. What a function reads from
elsewhere cannot travel, so a worker first checks the problem's values at a few points.
"""

import io
import marshal
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from importlib.machinery import EXTENSION_SUFFIXES
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from relopt.arguments import argument
from relopt.errors import InputError, quote
from relopt.optimizers.faults import is_users_file
from relopt.study.execution.jobs import Job, Work
from relopt.study.snapshots import has_spot_values, spot_check

_registry = threading.RLock()  # cloudpickle has one for the whole process
_CACHED = type(lru_cache(len))


class Packer:
    """Packs each problem and optimizer once, for the trip to a worker. None of it is stored."""

    def __init__(self) -> None:
        self._packed: dict[int, bytes] = {}

    def __call__(self, work: Work) -> tuple[Job, bytes, bytes]:
        job, problem, optimizer = work
        if id(problem) not in self._packed:
            values = spot_check(problem)[0] if job.checks_values else None
            self._packed[id(problem)] = _pack(problem, values, job.problem, job)
        if id(optimizer) not in self._packed:
            self._packed[id(optimizer)] = _pack(optimizer, None, job.optimizer, job)
        return job, self._packed[id(problem)], self._packed[id(optimizer)]


def unpack(content: bytes) -> Any:
    """Return a problem or an optimizer, and let its code import the modules that came with it."""
    imported, (thing, _) = _loads(content)
    sys.modules.update(imported)
    return thing


@lru_cache(maxsize=32)
def check_values(content: bytes) -> None:
    """Raise InputError if a problem gives other values here than where it was packed."""
    _, (problem, spot_values) = _loads(content)
    if spot_values and not has_spot_values(problem, spot_values):
        raise InputError(
            "the problem gives other values in a worker than where the study began. Its function "
            "must read something that cannot be sent, such as a file or an installed module's state"
        )


_loads = lru_cache(maxsize=32)(cloudpickle.loads)


def _pack(thing: object, spot_values: list[str] | None, label: str, job: Job) -> bytes:
    modules = {name: module for name, module in list(sys.modules.items()) if _is_users(module)}
    with _by_value(modules):
        try:
            return _dumps((thing, spot_values), modules)
        except Exception as error:
            advice = "run it with one job"
            if job.time_limit:
                advice += f", and with no {argument('time_limit')}"
            reason = f"{quote(label)} cannot be sent to a worker ({error}); {advice}"
            raise InputError(reason) from None


def _is_users(module: object) -> bool:
    """Return True for a module of Python source that is neither installed nor relopt's."""
    if type(module) is not ModuleType or sys.modules.get(module.__name__) is not module:
        return False
    # A folder with no __init__.py has only a path.
    file = vars(module).get("__file__") or next(iter(vars(module).get("__path__", ())), "")
    if module.__name__ == "__main__":  # cloudpickle sends a script's functions as it is
        return False
    return is_users_file(file) and not file.endswith(tuple(EXTENSION_SUFFIXES))


@contextmanager
def _by_value(modules: Mapping[str, ModuleType]) -> Iterator[None]:
    with _registry:
        listed = cloudpickle.list_registry_pickle_by_value()
        added = {module for module in modules.values() if module.__name__ not in listed}
        for module in added:
            cloudpickle.register_pickle_by_value(module)
        try:
            yield
        finally:
            for module in added:
                cloudpickle.unregister_pickle_by_value(module)


def _dumps(thing: object, modules: Mapping[str, ModuleType]) -> bytes:
    """Pickle it after the user's modules that it holds or names, and so may import when called."""
    imported: dict[str, ModuleType] = {}
    while True:
        content = io.BytesIO()
        pickler = _Pickler(content, {})
        for module in imported.values():
            # cloudpickle would give a module's functions a copy of its globals.
            pickler.globals_ref[id(vars(module))] = _Globals(module)
        pickler.dump((imported, thing))
        if not (more := (pickler.names & modules.keys()) - imported.keys()):
            return content.getvalue()
        imported |= {name: modules[name] for name in more}


class _Globals:
    """Unpickles as a module's own dictionary."""

    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __reduce__(self) -> tuple[Any, ...]:
        return vars, (self._module,)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Sends a user's module less what cannot be pickled, and notes `names` that may be modules."""

    def __init__(self, file: io.BytesIO, members: dict[ModuleType, dict[str, Any]]) -> None:
        super().__init__(file)
        self.names: set[str] = set()
        self._members = members

    def reducer_override(self, part: object) -> object:
        if isinstance(part, CodeType):
            self.names |= _names_in(part)
            # cloudpickle may drop the name of the code's file, which an error must show.
            return marshal.loads, (marshal.dumps(part),)
        if isinstance(part, ModuleType) and _is_users(part):
            self.names.add(part.__name__)
            # Its members follow as state, so that modules may import each other.
            return ModuleType, (part.__name__,), self._members_of(part)
        if isinstance(part, _CACHED) and _is_users(sys.modules.get(part.__module__)):
            return _cached, (part.__wrapped__, part.cache_parameters())  # or it goes by name
        return super().reducer_override(part)

    def _members_of(self, module: ModuleType) -> dict[str, Any]:
        """Return its members, less such as an open file, which a run may well not need."""
        if module not in self._members:
            self._members[module] = {}
            self._members[module] = {
                name: member
                for name, member in list(vars(module).items())
                if name not in ("__builtins__", "__loader__") and self._can_pickle(member)
            }
        return self._members[module]

    def _can_pickle(self, member: object) -> bool:
        try:
            _Pickler(io.BytesIO(), self._members).dump(member)
        except Exception:
            return False
        return True


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(part) for part in code.co_consts if isinstance(part, CodeType))
    packages = {name.partition(".")[0] for name in code.co_names}  # `import a.b` binds a
    return packages.union(code.co_names, *inner)


def _cached(function: Any, parameters: Mapping[str, Any]) -> object:
    return lru_cache(**parameters)(function)
