"""Settings that are off unless they are given, such as the last value of a schedule."""

from collections.abc import Mapping
from typing import Any

from relopt.errors import at
from relopt.optimizers.contract import Setting


def check_optional(name: str, ranges: Mapping[str, Setting], values: Mapping[str, Any]) -> None:
    """Raise InputError if a value that was given is outside its range.

    An optimizer declares these settings as plain None, so `tune` does not search them.
    """
    for key, setting in ranges.items():
        if values[key] is not None:
            with at(name, key):
                setting.check(values[key])
