"""Reading the settings of another library's class from its constructor, and building it."""

import inspect
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from relopt.errors import InputError


def is_plain(value: object) -> bool:
    """Return True for what a study file can hold: a number, text, None, or a list of those."""
    if isinstance(value, list | tuple):
        return all(map(is_plain, value))
    return isinstance(value, int | float | str | None)


def constructor_arguments(kind: type) -> dict[str, Any]:
    """Return each argument's default, or None, with those that `**kwargs` hands to a base."""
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
        for name in _keywords_read(vars(base)["__init__"], parameters[-1].name):
            found.setdefault(name, None)
    return found


@cache
def _keywords_read(constructor: Any, kwargs: str) -> list[str]:
    """Return the names that it looks up in `**kwargs`, as mealpy's BaseGA does "selection"."""
    try:
        source = inspect.getsource(constructor)
    except (OSError, TypeError):
        return []
    return re.findall(rf"""\b{kwargs}(?:\[|\.get\(|\.pop\()["'](\w+)["']""", source)


def held_arguments(instance: object) -> dict[str, Any]:
    """Return the plain values that an object keeps under the names of its class's arguments."""
    kept = getattr(instance, "__dict__", {})
    return {
        name: kept[name]
        for name in constructor_arguments(type(instance))
        if kept.get(name) is not None and is_plain(kept[name])
    }


def class_settings(kind: type, without: Collection[str] = ()) -> dict[str, Any]:
    """Return the plain arguments of a class, with their defaults."""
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
    """Return the settings, each as the `Setting` that a subclass declares for it, if it does."""
    declared = getattr(method, "settings", {})
    return {name: declared.get(name, default) for name, default in defaults.items()}


def changed(settings: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings that differ from their defaults, which could clash with a subclass's."""
    return {
        name: value for name, value in settings.items() if not np.array_equal(value, defaults[name])
    }


def build(kind: type, chosen: Mapping[str, Any], **others: Any) -> Any:
    """Return an instance. Raise InputError if it refuses a setting, or drops an inherited one."""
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
    """Return True if a class or an object runs no code but the library's."""
    parts = [thing] if isinstance(thing, type) else [type(thing), *vars(thing).values()]
    for part in list(parts):
        if isinstance(part, list | tuple):
            parts.extend(part)
    modules = [getattr(part, "__module__", None) or "" for part in parts if callable(part)]
    return all(module.partition(".")[0] == library for module in modules)
