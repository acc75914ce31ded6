"""Seeds for the generators that pymoo makes without one.

A pymoo function that is not handed the run's generator makes its own, from the system's entropy.
PatternSearch, SRES, ISRES, NicheGA and NSGA3 have such calls, so no seed would repeat their runs.
They all pass through `pymoo.util.default_random_state`, the one user of NumPy in its module. That
module is given a NumPy whose unseeded generators come from the current run's seed. Outside a run,
and in other threads, it behaves as before.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import SimpleNamespace

import numpy as np
import pymoo.util

_fallback: ContextVar[np.random.Generator | None] = ContextVar("spare generator", default=None)


@contextmanager
def seeding_default_generators(seed: int) -> Iterator[None]:
    """Within the block, pymoo's unseeded draws come from a stream of their own for this seed."""
    token = _fallback.set(np.random.default_rng([seed, 1]))
    try:
        yield
    finally:
        _fallback.reset(token)


def _default_rng(seed: int | None = None) -> np.random.Generator:
    return np.random.default_rng(_fallback.get() if seed is None else seed)


class _SeededNumpy:
    random = SimpleNamespace(**{**vars(np.random), "default_rng": _default_rng})

    def __getattr__(self, name: str) -> object:
        return getattr(np, name)


pymoo.util.np = _SeededNumpy()
