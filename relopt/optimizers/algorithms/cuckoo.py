"""Cuckoo search, as in Yang and Deb's published code.

An iteration has two phases, each followed by clipping and a greedy choice for every nest:

1. A Lévy flight, x + step * L * (x - best) * N(0, 1). By Mantegna's method, L = sigma u / |v|^(1/b)
   for standard normal u and v, with b = 1.5 and
   sigma^b = Gamma(1 + b) sin(pi b / 2) / (Gamma((1 + b) / 2) b 2^((b - 1) / 2)).
2. Discovery, x + U * (x[p] - x[q]) for two permutations p and q and one uniform U, applied to each
   coordinate with probability 1 - pa.

References
----------
X.-S. Yang and S. Deb (2010), "Engineering optimisation by cuckoo search", International Journal of
Mathematical Modelling and Numerical Optimisation 1(4).

R. N. Mantegna (1994), "Fast, accurate algorithm for numerical simulation of Lévy stable stochastic
processes", Physical Review E 49(5).
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relopt.arrays import Array, Mask
from relopt.optimizers.contract import Generators, Optimizer, Setting, Task, population
from relopt.optimizers.counter import Counter

_EXPONENT = 1.5
_SIGMA = (
    math.gamma(1 + _EXPONENT)
    * math.sin(math.pi * _EXPONENT / 2)
    / (math.gamma((1 + _EXPONENT) / 2) * _EXPONENT * 2 ** ((_EXPONENT - 1) / 2))
) ** (1 / _EXPONENT)
_NUMBERS_PER_DRAW = 2_000

SETTINGS = {
    "population": population(25),
    "pa": Setting(0.25, low=0, high=1, tune=(0, 0.9)),
    "step": Setting(0.01, low=0, high=100, tune=(1e-3, 1), log=True),
}


class _Draws(NamedTuple):
    """The random numbers of an iteration's two phases."""

    flight: Array
    discovery: Array
    first: NDArray[np.intp]
    second: NDArray[np.intp]


class Nests:
    """The nests of several runs, shape (runs, population, dimensions). Alternate `ask` and `tell`.

    Parameters
    ----------
    low, high
        The box to search.
    generators
        One for each run. A run draws only from its own, so it is the same alone or stacked.
    population, pa, step
        The number of nests, and the two constants of the module's formulas.
    """

    def __init__(
        self,
        low: Array,
        high: Array,
        generators: Generators,
        *,
        population: int,
        pa: float,
        step: float,
    ) -> None:
        self._low, self._high, self._generators = low, high, generators
        self._pa, self._step = pa, step
        self._runs = np.arange(len(generators))[:, None]
        shape = (population, len(low))
        self.points: Array = np.array([rng.uniform(low, high, shape) for rng in generators])
        self.cost = np.full(self.points.shape[:2], np.inf)
        self._phase = 0
        self._drawn: list[_Draws] = []

    def ask(self) -> Array:
        """Return the next phase's points, one for each nest; at first, the nests themselves."""
        x = self.points
        if self._phase == 0:
            return x.copy()
        if self._phase % 2 == 1:
            self._drawn = self._drawn or self._draw()
            best = x[self._runs, self.cost.argmin(axis=1)[:, None]]
            moved = x + self._drawn[-1].flight * (x - best)
        else:
            _, discovery, first, second = self._drawn.pop()
            moved = x + discovery * (x[self._runs, first] - x[self._runs, second])
        return np.asarray(np.minimum(np.maximum(moved, self._low), self._high))

    def tell(self, points: Array, cost: Array) -> Mask:
        """Keep each new point that is no worse than its nest's, and say which were kept."""
        cost = cost.reshape(self.cost.shape)
        kept = cost <= self.cost
        self.points = np.where(kept[..., None], points, self.points)
        self.cost = np.where(kept, cost, self.cost)
        self._phase += 1
        return kept

    def advance(self, cost_of: Callable[[Array], Array]) -> None:
        """Do one phase, with `cost_of` to judge its points."""
        points = self.ask()
        self.tell(points, cost_of(points))

    def _draw(self) -> list[_Draws]:
        """Draw several iterations' random numbers at once: a call for each is slow."""
        shape = (max(1, _NUMBERS_PER_DRAW // self.points[0].size), *self.points.shape[1:])
        by_run = [self._draw_for(rng, shape) for rng in self._generators]
        stacked = [np.stack(numbers, axis=1) for numbers in zip(*by_run, strict=True)]
        return [_Draws(*iteration) for iteration in zip(*stacked, strict=True)]

    def _draw_for(self, rng: np.random.Generator, shape: tuple[int, ...]) -> _Draws:
        u, v, direction = rng.standard_normal((3, *shape))
        flight = self._step * _SIGMA * u / np.abs(v) ** (1 / _EXPONENT) * direction
        length = rng.random((shape[0], 1, 1))
        discovery = np.where(rng.random(shape) > self._pa, length, 0.0)
        first, second = rng.random((2, *shape[:2])).argsort(axis=-1)
        return _Draws(flight, discovery, first, second)


def search(task: Task, rng: np.random.Generator, **settings: Any) -> None:
    nests = Nests(task.low, task.high, [rng], **settings)
    if task.start is not None:
        nests.points[0, 0] = task.start
    while task.remaining:
        nests.advance(lambda points: task.evaluate(points[0]).cost)


def _search_stacked(counter: Counter, generators: Generators, **settings: Any) -> None:
    nests = Nests(counter.space.low, counter.space.high, generators, **settings)
    while counter.evaluations < counter.budget:
        nests.advance(lambda points: counter.evaluate(points).cost)


OPTIMIZER = Optimizer(
    "cuckoo", search, settings=SETTINGS, stacked=_search_stacked, uses_global_generators=False
)
