"""Seeding the process-wide generators, `np.random` and `random`, for the length of a run.

One lock guards them. An optimizer that draws from them must have them to itself, so its run waits
for the lock. A Python objective only might draw from them, so its run takes the lock if that is
free, and otherwise goes ahead unseeded.
"""

import random
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np

# Re-entrant, since an objective may itself call `solve`.
_lock = threading.RLock()


@contextmanager
def seeded_generators(seed: int, *, wait: bool) -> Iterator[None]:
    """Hold the lock and seed the generators inside the block, and restore their state after it.

    If another thread has the lock and `wait` is False, the generators are left alone.
    """
    if not _lock.acquire(blocking=wait):
        yield
        return
    with ExitStack() as undo:
        undo.callback(_lock.release)
        for generator in GENERATORS:
            undo.callback(generator.restore, generator.state())
        seed_all(seed)
        yield


def seed_all(seed: int) -> None:
    """Seed both generators. The caller must hold the lock."""
    np.random.seed(np.random.SeedSequence(seed).generate_state(4))  # noqa: NPY002
    random.seed(seed)


class GlobalGenerator(NamedTuple):
    """How to copy a generator's state, in a form that == compares, and how to put it back."""

    state: Callable[[], Any]
    restore: Callable[[Any], None]


def _numpy_state() -> dict[str, Any]:
    state = np.random.get_state(legacy=False)  # noqa: NPY002
    return _with_lists(state)


def _with_lists(state: dict[str, Any]) -> dict[str, Any]:
    """Turn a state's arrays into lists, which NumPy reads back many times faster."""
    for name, part in state.items():
        if isinstance(part, dict):
            _with_lists(part)
        elif isinstance(part, np.ndarray):
            state[name] = part.tolist()
    return state


GENERATORS = (
    GlobalGenerator(_numpy_state, np.random.set_state),
    GlobalGenerator(random.getstate, random.setstate),
)
