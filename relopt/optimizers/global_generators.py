"""Lending a run the process-wide generators, `np.random` and `random`.

They are seeded for the run and put back after it. An optimizer that draws from them must have them
to itself, so such runs take turns. A Python objective may draw from them too, but that is no
reason to make anyone wait: its run is seeded only if no other thread has them on loan.
"""

import random
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np


class GlobalGenerator(NamedTuple):
    """How to copy a generator's state, in a form that == compares, and how to put it back."""

    state: Callable[[], Any]
    restore: Callable[[Any], None]


def _numpy_state() -> dict[str, Any]:
    state = np.random.get_state(legacy=False)  # noqa: NPY002
    return _with_lists(state)


def _with_lists(state: dict[str, Any]) -> dict[str, Any]:
    """NumPy reads a list back many times faster than its own array."""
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


def seed_all(seed: int) -> None:
    """Only for a run that has the generators on loan."""
    np.random.seed(np.random.SeedSequence(seed).generate_state(4))  # noqa: NPY002
    random.seed(seed)


class _State:
    """Of all the generators, as they are now."""

    def __init__(self) -> None:
        self._states = {generator: generator.state() for generator in GENERATORS}

    def restore(self) -> None:
        for generator, state in self._states.items():
            generator.restore(state)


class _Loan(NamedTuple):
    thread: int
    exclusive: bool


class _Lender:
    """Knows the runs under way. The last to end gives the caller's state back."""

    def __init__(self) -> None:
        self._turn = threading.RLock()  # held for a whole exclusive run
        self._books = threading.Lock()  # held only while a loan begins or ends
        self._loans: list[_Loan] = []
        self._callers_state = _State()

    @contextmanager
    def exclusively(self, seed: int) -> Iterator[None]:
        """For an optimizer that draws from them. It waits for any other that does."""
        with self._turn, self._lent(seed, exclusive=True):
            yield

    @contextmanager
    def if_free(self, seed: int) -> Iterator[None]:
        """For an objective that might draw from them. It never waits."""
        with self._lent(seed, exclusive=False):
            yield

    @contextmanager
    def _lent(self, seed: int, *, exclusive: bool) -> Iterator[None]:
        loan = _Loan(threading.get_ident(), exclusive)
        with self._books:
            before = _State()
            if not self._loans:
                self._callers_state = before
            self._loans.append(loan)
            seeded = self._may_seed(loan.thread)
            if seeded:
                seed_all(seed)
        try:
            yield
        finally:
            with self._books:
                still_ours = seeded and self._may_seed(loan.thread)
                self._loans.remove(loan)
                if not self._loans:
                    self._callers_state.restore()
                elif still_ours:
                    before.restore()  # for the run whose objective started this one

    def _may_seed(self, thread: int) -> bool:
        """Whether this thread has its turn, or else is the only one with a run."""
        for loan in self._loans:
            if loan.exclusive:
                return loan.thread == thread
        return all(loan.thread == thread for loan in self._loans)


global_generators = _Lender()
