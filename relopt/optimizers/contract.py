"""What an optimizer is given, and what it must be.

An optimizer is a function `search(task, rng, **settings)`. It calls `task.evaluate` for as long as
it likes and returns nothing: relopt counts the evaluations, keeps the best point, and ends the
search when the budget is spent.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from relopt.adapters.scores import Scores
from relopt.arguments import whole_number
from relopt.arrays import Array
from relopt.errors import InputError, at, unknown
from relopt.optimizers.counter import Counter
from relopt.problem.expression import finite_number

MAX_POPULATION = 100_000
MAX_POPULATION_NUMBERS = 20_000_000

Objectives = Literal["one", "several", "any"]
Generators = Sequence[np.random.Generator]


class Task:
    """All that an optimizer sees of a problem: a box, types, and scores. No names, no reference.

    Points are search coordinates between `low` and `high`. Where `integer` is set a coordinate is
    rounded before use, and where `log` is set it is log10 of the value.
    """

    def __init__(self, counter: Counter) -> None:
        self._counter = counter
        space = counter.space
        self.low, self.high = space.low.copy(), space.high.copy()
        self.integer, self.log = space.integer.copy(), space.log.copy()
        self.dimensions = len(space.low)
        self.objective_count = len(counter.problem.objectives)
        self.constraint_count = len(counter.problem.constraints)
        self.budget = counter.budget

    @property
    def remaining(self) -> int:
        return self.budget - self._counter.evaluations

    def evaluate(self, points: ArrayLike) -> Scores:
        """Score rows of coordinates. Each row counts as one evaluation.

        Rows past the budget are not evaluated: the call does not return, and the run ends.
        """
        rows = np.asarray(points, dtype=np.float64)
        if rows.ndim != 2 or rows.shape[1] != self.dimensions:
            raise InputError(f"evaluate takes shape (points, {self.dimensions}), not {rows.shape}")
        return self._counter.evaluate(rows[None])

    def decode(self, points: ArrayLike) -> Array:
        """The values that these coordinates stand for."""
        return self._counter.space.decode(points)

    def encode(self, values: ArrayLike) -> Array:
        return self._counter.space.encode(values)


@dataclass(frozen=True)
class Setting:
    """A number that an optimizer takes. It is an integer if its default is.

    Values from `low` to `high` are accepted, and `relopt tune` searches the range `tune`.
    """

    default: float
    low: float = field(kw_only=True)
    high: float = field(kw_only=True)
    tune: tuple[float, float] | None = field(default=None, kw_only=True)
    log: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        low, high = self.tune or (self.low, self.high)
        if not self.low <= low <= high <= self.high or (self.log and low <= 0):
            raise InputError("a Setting's ranges must run upwards, and above 0 to tune with `log`")

    def check(self, value: object) -> float:
        if isinstance(self.default, int):
            return whole_number(value, int(self.low), int(self.high))
        number = finite_number(value)
        if not self.low <= number <= self.high:
            raise InputError(f"must be from {self.low:g} to {self.high:g}, but is {number:g}")
        return number


def population(default: int, least: int = 2) -> Setting:
    return Setting(default, low=least, high=MAX_POPULATION, tune=(max(5, least), 150), log=True)


@dataclass(frozen=True)
class Optimizer:
    """A search function with its name and settings.

    `settings` maps each name to a Setting, or to a plain default if any value will do.
    `objection` may give a reason why a task does not suit. `stacked`, given a Counter for several
    runs and a generator for each, must give the same runs as `search` does one by one.
    """

    name: str
    search: Callable[..., object]
    settings: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    objectives: Objectives = field(default="one", kw_only=True)
    objection: Callable[[Task], str | None] | None = field(default=None, kw_only=True)
    stacked: Callable[..., object] | None = field(default=None, kw_only=True)
    uses_global_generators: bool = field(default=True, kw_only=True)
    chosen: Mapping[str, Any] = field(default_factory=dict, kw_only=True)

    @property
    def values(self) -> dict[str, Any]:
        """Every setting's value: the chosen one, or else the default."""
        defaults = {
            name: declared.default if isinstance(declared, Setting) else declared
            for name, declared in self.settings.items()
        }
        return defaults | dict(self.chosen)

    def configured(self, settings: Mapping[str, Any] | None) -> "Optimizer":
        chosen = dict(self.chosen)
        for key, value in (settings or {}).items():
            if key not in self.settings:
                raise unknown(f"{self.name} setting", key, self.settings)
            declared = self.settings[key]
            with at(self.name, key):
                chosen[key] = declared.check(value) if isinstance(declared, Setting) else value
        return replace(self, chosen=chosen)

    def refusal(self, task: Task) -> str | None:
        """Why this optimizer cannot take the task, if it cannot."""
        if self.objectives == "one" and task.objective_count > 1:
            return "it takes one objective, and the problem has several (try nsga2)"
        if self.objectives == "several" and task.objective_count == 1:
            return "it is for several objectives, and the problem has one"
        size = self.values.get("population")
        if isinstance(size, int) and size * task.dimensions > MAX_POPULATION_NUMBERS:
            return f"population times variables is over the limit of {MAX_POPULATION_NUMBERS:,}"
        return self.objection(task) if self.objection else None


def keyword_defaults(function: Callable[..., object]) -> dict[str, Any]:
    """The arguments whose defaults a study file could replace."""
    return {
        name: parameter.default
        for name, parameter in inspect.signature(function).parameters.items()
        if isinstance(parameter.default, int | float | str | None)
    }
