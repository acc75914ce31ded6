"""Cuckoo search, as in Yang and Deb's published code.

An iteration has two phases, each followed by clipping and a greedy choice for every nest:

1. A Lévy flight, x + step * L * (x - best) * N(0, 1). By Mantegna's method, L = sigma u / |v|^(1/b)
   for standard normal u and v, with the Lévy exponent b and
   sigma^b = Gamma(1 + b) sin(pi b / 2) / (Gamma((1 + b) / 2) b 2^((b - 1) / 2)).
2. Discovery, x + U * (x[p] - x[q]) for two permutations p and q and one uniform U, applied to each
   coordinate with probability 1 - pa.

From the first iteration to the last, pa may move linearly to `final_pa`, and the step geometrically
to `final_step`.

References
----------
X.-S. Yang and S. Deb (2010), "Engineering optimisation by cuckoo search", International Journal of
Mathematical Modelling and Numerical Optimisation 1(4).

R. N. Mantegna (1994), "Fast, accurate algorithm for numerical simulation of Lévy stable stochastic
processes", Physical Review E 49(5).
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from relopt.arrays import Array, Indices, Mask
from relopt.errors import InputError
from relopt.optimizers.algorithms.optional import check_optional
from relopt.optimizers.contract import Generators, Optimizer, Setting, Task, population
from relopt.optimizers.counter import Counter

_NUMBERS_PER_DRAW = 2_000

# The defaults come from benchmarks/defaults.py. Yang and Deb have 25, 0.25, 0.01 and 1.5.
_TUNED = {
    # Fewer than ten nests do well on average, but now and then collapse far from the optimum.
    "population": replace(population(10), tune=(10, 150)),
    "pa": Setting(0.5, low=0, high=1, tune=(0, 0.9)),
    "step": Setting(0.58, low=0, high=100, tune=(1e-3, 3), log=True),
    # Mantegna's method holds in this range. At 2, its sigma is 0.
    "levy_exponent": Setting(1.8, low=0.3, high=1.99, tune=(1, 1.9)),
}
_SCHEDULES = {"final_pa": _TUNED["pa"], "final_step": _TUNED["step"]}
SETTINGS = {**_TUNED, **dict.fromkeys(_SCHEDULES)}

# Given the nests and their costs, it returns a new point for each nest.
Phase = Callable[[Array, Array], Array]


class _Draws(NamedTuple):
    """The random numbers of an iteration's two phases."""

    flight: Array
    discovery: Array
    first: Indices
    second: Indices


class Nests:
    """The nests of several runs, shape (runs, population, dimensions). Alternate `ask` and `tell`.

    Parameters
    ----------
    low, high
        The box to search.
    generators
        One for each run. A run draws only from its own, so it is the same alone or stacked.
    population, pa, step, levy_exponent, final_pa, final_step
        The number of nests, and the constants of the module's formulas.
    budget
        The evaluations that a run will make, which only `final_pa` and `final_step` need.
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
        levy_exponent: float,
        final_pa: float | None = None,
        final_step: float | None = None,
        budget: int = 0,
    ) -> None:
        self._low, self._high, self._generators = low, high, generators
        self._pa, self._step, self._exponent = pa, step, levy_exponent
        self._pa_change = 0.0 if final_pa is None else final_pa - pa
        self._step_ratio = 1.0 if final_step is None else final_step / step
        self._iterations = math.ceil((budget - population) / (2 * population))
        self._runs = np.arange(len(generators))[:, None]
        shape = (population, len(low))
        self.points: Array = np.array([rng.uniform(low, high, shape) for rng in generators])
        self.cost = np.full(self.points.shape[:2], np.inf)
        self._phase = 0
        self._drawn: list[_Draws] = []

    def ask(self, phases: tuple[Phase, Phase] | None = None) -> Array:
        """Return the next phase's points, one for each nest; at first, the nests themselves.

        `phases` stand in for `flight` and `discovery`.
        """
        if self._phase == 0:
            return self.points.copy()
        flight, discovery = phases or (self.flight, self.discovery)
        if self._phase % 2 == 1:
            self._drawn = self._drawn or self._draw()
            self._numbers = self._drawn.pop()
            moved = flight(self.points, self.cost)
        else:
            moved = discovery(self.points, self.cost)
        return np.asarray(np.minimum(np.maximum(moved, self._low), self._high))

    def flight(self, x: Array, cost: Array) -> Array:
        """Return the points after this iteration's Lévy flights."""
        best = x[self._runs, cost.argmin(axis=1)[:, None]]
        return np.asarray(x + self._numbers.flight * (x - best))

    def discovery(self, x: Array, cost: Array) -> Array:
        """Return the points after this iteration's discovery."""
        _, length, first, second = self._numbers
        return np.asarray(x + length * (x[self._runs, first] - x[self._runs, second]))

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
        # The list is used from its end, so the iterations count down.
        iterations = self._phase // 2 + np.arange(shape[0])[::-1, None, None]
        progress = np.minimum(iterations / max(1, self._iterations - 1), 1)
        pa = self._pa + self._pa_change * progress
        scale = self._step * self._step_ratio**progress * mantegna_sigma(self._exponent)
        by_run = [self._draw_for(rng, shape, pa, scale) for rng in self._generators]
        stacked = [np.stack(numbers, axis=1) for numbers in zip(*by_run, strict=True)]
        return [_Draws(*iteration) for iteration in zip(*stacked, strict=True)]

    def _draw_for(
        self, rng: np.random.Generator, shape: tuple[int, ...], pa: Array, scale: Array
    ) -> _Draws:
        u, v, direction = rng.standard_normal((3, *shape))
        flight = scale * u / np.abs(v) ** (1 / self._exponent) * direction
        length = rng.random((shape[0], 1, 1))
        discovery = np.where(rng.random(shape) > pa, length, 0.0)
        first, second = rng.random((2, *shape[:2])).argsort(axis=-1)
        return _Draws(flight, discovery, first, second)


def mantegna_sigma(exponent: float) -> float:
    """Return the standard deviation of the numerator in Mantegna's method."""
    above = math.gamma(1 + exponent) * math.sin(math.pi * exponent / 2)
    below = math.gamma((1 + exponent) / 2) * exponent * 2 ** ((exponent - 1) / 2)
    return float((above / below) ** (1 / exponent))


def check(values: Mapping[str, Any]) -> None:
    """Raise InputError if the schedules cannot be followed."""
    check_optional("cuckoo", _SCHEDULES, values)
    if values["final_step"] is not None and 0 in (values["step"], values["final_step"]):
        raise InputError("the step changes geometrically, so step and final_step must be above 0")


def search(task: Task, rng: np.random.Generator, **settings: Any) -> None:
    nests = Nests(task.low, task.high, [rng], budget=task.remaining, **settings)
    if task.start is not None:
        nests.points[0, 0] = task.start
    while task.remaining:
        nests.advance(lambda points: task.evaluate(points[0]).cost)


def _search_stacked(counter: Counter, generators: Generators, **settings: Any) -> None:
    space = counter.space
    nests = Nests(space.low, space.high, generators, budget=counter.budget, **settings)
    while counter.evaluations < counter.budget:
        nests.advance(lambda points: counter.evaluate(points).cost)


OPTIMIZER = Optimizer(
    "cuckoo",
    search,
    settings=SETTINGS,
    check=check,
    stacked=_search_stacked,
    uses_global_generators=False,
)
