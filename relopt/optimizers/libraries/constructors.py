"""What the runners share in handling another library's class: settings, noise and errors."""

import inspect
import re
import traceback
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast

import numpy as np

from relopt.errors import InputError, ReloptError
from relopt.optimizers.contract import Task
from relopt.optimizers.faults import file_and_line
from relopt.optimizers.libraries.objective import LibraryObjective

_NOISY = re.compile(r"(mealpy|niapy|nevergrad|cma|bayes_opt|sklearn|scipy|numpy)(\.|$)")


def is_plain(value: object) -> bool:
    """Whether a study file could hold it."""
    if isinstance(value, list | tuple):
        return all(map(is_plain, value))
    return isinstance(value, int | float | str | None)


def constructor_arguments(kind: type) -> dict[str, Any]:
    """Each argument's default, or None, with those that `**kwargs` hands on to a base class."""
    found: dict[str, Any] = {}
    for base in kind.__mro__[:-1]:
        if "__init__" not in vars(base):
            continue
        parameters = list(inspect.signature(vars(base)["__init__"]).parameters.values())[1:]
        for one in parameters:
            if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
                found.setdefault(one.name, None if one.default is one.empty else one.default)
        if not any(one.kind is one.VAR_KEYWORD for one in parameters):
            break
    return found


def held_arguments(instance: object) -> dict[str, Any]:
    """The plain values that an object keeps under the names of its class's arguments."""
    kept = getattr(instance, "__dict__", {})
    return {
        name: kept[name]
        for name in constructor_arguments(type(instance))
        if kept.get(name) is not None and is_plain(kept[name])
    }


def class_settings(kind: type, without: Collection[str] = ()) -> dict[str, Any]:
    """The plain arguments of a class, with their defaults."""
    settings = {
        name: default
        for name, default in constructor_arguments(kind).items()
        if is_plain(default) and name not in without
    }
    own = inspect.signature(kind).parameters
    # A subclass may hand its base another default. One that cannot be built says so when run.
    with suppress(Exception):
        held = vars(kind())
        for name in settings.keys() - own.keys():
            if name in held and is_plain(held[name]):
                settings[name] = held[name]
    return settings


def with_ranges(defaults: Mapping[str, Any], method: object) -> dict[str, Any]:
    """The settings, each as the `Setting` that a subclass declares for it, if it does."""
    declared = getattr(method, "settings", {})
    return {name: declared.get(name, default) for name, default in defaults.items()}


def changed(settings: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """The settings to pass on. An inherited default may clash with what a subclass passes."""
    return {
        name: value for name, value in settings.items() if not np.array_equal(value, defaults[name])
    }


def build(kind: type, chosen: Mapping[str, Any], **others: Any) -> Any:
    """An instance, which must not have dropped an inherited setting."""
    try:
        instance = kind(**chosen, **others)
    except (TypeError, ValueError, AssertionError) as error:
        given = ", ".join(f"{name}={value!r}" for name, value in chosen.items())
        raise InputError(
            f"{kind.__name__} cannot be built with {given or 'its defaults'}: {error}"
        ) from error
    for name in chosen.keys() - inspect.signature(kind).parameters.keys():
        held = getattr(instance, name, chosen[name])
        if is_plain(held) and not np.array_equal(held, chosen[name]):
            raise InputError(f"{kind.__name__} ignores the setting {name}, and keeps {held!r}")
    return instance


def is_wholly_from(library: str, thing: object) -> bool:
    """Whether a class or an object runs no code but the library's."""
    parts = [thing] if isinstance(thing, type) else [type(thing), *vars(thing).values()]
    for part in list(parts):
        if isinstance(part, list | tuple):
            parts.extend(part)
    modules = [getattr(part, "__module__", None) or "" for part in parts if callable(part)]
    return all(module.partition(".")[0] == library for module in modules)


@contextmanager
def running(name: str, task: Task) -> Iterator[LibraryObjective]:
    """The objective for a run, in which the library is quiet and its errors name the method."""
    objective = LibraryObjective(task)
    # `catch_warnings` would restore the wrong filters when runs overlap.
    filters = cast(list[object], warnings.filters)
    quiet = ("ignore", None, Warning, _NOISY, 0)
    filters.insert(0, quiet)
    try:
        with np.errstate(all="ignore"):
            yield objective
    except Exception as error:
        if error is objective.fault or isinstance(error, ReloptError | MemoryError):
            raise
        raise InputError(f"{name} {_failure(error)}") from error
    finally:
        with suppress(ValueError):
            filters.remove(quiet)


def _failure(error: BaseException) -> str:
    cause: BaseException | None = error
    while cause:
        if isinstance(cause, ModuleNotFoundError):
            return f"needs a package that is not installed: {cause.name}"
        cause = cause.__cause__
    frames = traceback.extract_tb(error.__traceback__)
    in_method = [
        frame for frame in frames if not {"numpy", "scipy"} & {*Path(frame.filename).parts}
    ]
    place = file_and_line(in_method[-1].filename, in_method[-1].lineno)
    return f"failed with {type(error).__name__}: {error} ({place})"
