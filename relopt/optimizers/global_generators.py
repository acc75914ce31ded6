"""Seeding the process-wide generators, `np.random` and `random`, for the length of a run.

One lock guards them. An optimizer that draws from them must have them to itself, so its run waits
for the lock. A Python objective only might draw from them, so its run takes the lock if that is
free, and otherwise goes ahead unseeded.
"""

import random
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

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
        numpy_state, python_state = generator_states()
        undo.callback(np.random.set_state, numpy_state)
        undo.callback(random.setstate, python_state)
        np.random.seed(np.random.SeedSequence(seed).generate_state(4))  # noqa: NPY002
        random.seed(seed)
        yield


def generator_states() -> tuple[dict[str, Any], tuple[Any, ...]]:
    """Return copies of the states of `np.random` and `random`, in a form that == compares."""
    return _with_lists(np.random.get_state(legacy=False)), random.getstate()  # noqa: NPY002


def _with_lists(state: dict[str, Any]) -> dict[str, Any]:
    """Turn a state's arrays into lists."""
    for name, part in state.items():
        if isinstance(part, dict):
            _with_lists(part)
        elif isinstance(part, np.ndarray):
            state[name] = part.tolist()
    return state
