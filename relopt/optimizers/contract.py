"""What an optimizer is given (`Task`), and what it must be (`Optimizer`, `Setting`).

An optimizer is a function `search(task, rng, **settings)`. It calls `task.evaluate` for as long as
it likes and returns nothing: relopt counts the evaluations, keeps the best point, and ends the
search when the budget is spent. A plugin that returns before then is started again.
"""

import inspect
import math
import sys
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
# 160 MB for one copy of a population, of which an optimizer holds several.
_MOST_POPULATION_NUMBERS = 20_000_000

# The default of a setting that has none, and so must be chosen.
REQUIRED = inspect.Parameter.empty

Objectives = Literal["one", "several", "any"]
Generators = Sequence[np.random.Generator]


class Task:
    """All that an optimizer sees of a problem: a box, types, and scores. No names, no reference.

    `solve` makes one for each run, and hands it to the optimizer.

    Attributes
    ----------
    low, high : ndarray
        The box of search coordinates.
    integer, log : ndarray of bool
        Where a coordinate is rounded before use, and where it is log10 of the value.
    unordered : ndarray of bool
        Where an integer is the position of a choice, so that near ones are no more alike than far.
    dimensions, objective_count, constraint_count : int
        How many variables, objectives and constraints there are.
    budget : int
        How many evaluations the run may spend.
    start : ndarray or None
        The coordinates of the point that the user gave to start from. It has been evaluated.

    Examples
    --------
    >>> import numpy as np
    >>> import relopt
    >>> def grid(task, rng):
    ...     task.evaluate(np.linspace(task.low, task.high, task.remaining))
    >>> problem = relopt.Problem.from_function(lambda x: abs(x - 3), variables={"x": (0, 4)})
    >>> relopt.solve(problem, grid, budget=5).x
    {'x': 3.0}
    """

    def __init__(self, counter: Counter) -> None:
        self._counter = counter
        space = counter.space
        self.low, self.high = space.low.copy(), space.high.copy()
        self.integer, self.log = space.integer.copy(), space.log.copy()
        self.unordered = space.unordered.copy()
        self.dimensions = len(space.low)
        self.objective_count = len(counter.problem.objectives)
        self.constraint_count = len(counter.problem.constraints)
        self.budget = counter.budget
        self.start = None if counter.start is None else counter.start.copy()

    @property
    def start_scores(self) -> Scores | None:
        """What the evaluation of `start` gave, as one row. None if there is no start."""
        return self._counter.start_scores

    @property
    def remaining(self) -> int:
        """How many evaluations are left."""
        return self.budget - self._counter.evaluations

    def evaluate(self, points: ArrayLike) -> Scores:
        """Score rows of coordinates. Each row counts as one evaluation.

        Rows past the budget are not evaluated: the call does not return, and the run ends.

        Parameters
        ----------
        points
            Of shape (points, dimensions). A coordinate outside the box is taken at its bound.

        Returns
        -------
        Scores
            For each point its `cost`, `objectives`, `constraints` and `violation`, all to be
            minimized. `cost` alone orders points: feasible first, and undefined last.

        Raises
        ------
        InputError
            If `points` has another shape.

        Examples
        --------
        >>> import relopt
        >>> def ends(task, rng):
        ...     print(task.evaluate([task.low, task.high]).cost)
        >>> problem = relopt.Problem.from_function(
        ...     lambda x: x, variables={"x": (1, 4)}, maximize="value"
        ... )
        >>> solution = relopt.solve(problem, ends, budget=2)
        [-1. -4.]
        """
        rows = np.asarray(points, dtype=np.float64)
        if rows.ndim != 2 or rows.shape[1] != self.dimensions:
            raise InputError(f"evaluate takes shape (points, {self.dimensions}), not {rows.shape}")
        return self._counter.evaluate(rows[None])

    def decode(self, points: ArrayLike) -> Array:
        """Return the values that coordinates stand for. It costs no evaluation.

        Parameters
        ----------
        points
            One point, or rows of them.

        Returns
        -------
        ndarray
            In the same shape, and within the variables' bounds. A choice is its position.

        Examples
        --------
        >>> import relopt
        >>> def look(task, rng):
        ...     print(task.high, task.decode(task.high))
        ...     task.evaluate([task.high])
        >>> hours = {"hours": {"low": 1, "high": 100, "log": True}}
        >>> problem = relopt.Problem.from_function(lambda hours: hours, variables=hours)
        >>> solution = relopt.solve(problem, look, budget=1)
        [2.] [100.]
        """
        return self._counter.space.decode(points)

    def encode(self, values: ArrayLike) -> Array:
        """Return the coordinates of the variables' values: the reverse of `decode`.

        Parameters
        ----------
        values
            One point, or rows of them.

        Returns
        -------
        ndarray
            In the same shape.

        Examples
        --------
        >>> import relopt
        >>> def guess(task, rng):
        ...     task.evaluate(task.encode([[10]]))
        >>> hours = {"hours": {"low": 1, "high": 100, "log": True}}
        >>> problem = relopt.Problem.from_function(lambda hours: hours, variables=hours)
        >>> relopt.solve(problem, guess).x
        {'hours': 10.0}
        """
        return self._counter.space.encode(values)

    def _suspect_noise(self) -> None:
        """Have the Solution test for noise, which a search that repeats no point cannot do."""
        self._counter.seems_noisy = True


@dataclass(frozen=True)
class Optimizer:
    """A search function with its name and settings.

    `solve` takes a bare function too, and reads `settings`, `objectives` and
    `uses_global_generators` from its attributes.

    Parameters
    ----------
    name
        What results call it.
    search
        A function of `(task, rng, **settings)`, given a `Task` and a NumPy generator.
    settings
        Each name's `Setting`, or its plain default if any value will do.
    objectives
        How many objectives it takes: "one", "several" or "any".
    objection
        A function of the task, which may give a reason why it does not suit.
    check
        A function of the settings' values, which raises InputError if they cannot be used. It is
        called before any run, if some were chosen.
    stacked
        Given a Counter for several runs and a generator for each, it must give the same runs as
        `search` does one by one.
    uses_global_generators
        Whether it may draw from `np.random` or `random`. They are then seeded for each run, and
        runs in different threads take turns. Give False if it draws from `rng` alone.
    chosen
        Values that replace the settings' defaults; see `configured`.
    built_with
        For an optimizer that was given as an object, the arguments that it is seen to hold. They
        are only listed, in a study's table of settings.

    Examples
    --------
    >>> import relopt
    >>> def sample(task, rng, *, batch):
    ...     while task.remaining:
    ...         task.evaluate(rng.uniform(task.low, task.high, (batch, task.dimensions)))
    >>> batch = {"batch": relopt.Setting(50, low=1, high=1000)}
    >>> sampler = relopt.Optimizer("sampler", sample, settings=batch, uses_global_generators=False)
    >>> relopt.solve("standby-mtsf", sampler, budget=120).evaluations
    120
    """

    name: str
    search: Callable[..., object]
    settings: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    objectives: Objectives = field(default="one", kw_only=True)
    objection: Callable[[Task], str | None] | None = field(default=None, kw_only=True)
    check: Callable[[Mapping[str, Any]], None] | None = field(default=None, kw_only=True)
    stacked: Callable[..., object] | None = field(default=None, kw_only=True)
    uses_global_generators: bool = field(default=True, kw_only=True)
    chosen: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    built_with: Mapping[str, Any] | None = field(default=None, kw_only=True)

    @property
    def values(self) -> dict[str, Any]:
        """Every setting's value: the chosen one, or else the default."""
        defaults = {
            name: declared.default if isinstance(declared, Setting) else declared
            for name, declared in self.settings.items()
        }
        return defaults | dict(self.chosen)

    def configured(self, settings: Mapping[str, Any] | None) -> "Optimizer":
        """Choose values for some settings.

        Parameters
        ----------
        settings
            The values by name.

        Returns
        -------
        Optimizer
            A copy that runs with them.

        Raises
        ------
        InputError
            If a name is unknown, or a value is out of range.

        Examples
        --------
        >>> from relopt.optimizers.algorithms.cuckoo import OPTIMIZER
        >>> OPTIMIZER.configured({"pa": 0.5}).values["pa"]
        0.5
        """
        chosen = dict(self.chosen)
        for key, value in (settings or {}).items():
            if key not in self.settings:
                raise unknown(f"{self.name} setting", str(key), self.settings)
            declared = self.settings[key]
            with at(self.name, key):
                chosen[key] = declared.check(value) if isinstance(declared, Setting) else value
        return replace(self, chosen=chosen)

    def refusal(self, task: Task) -> str | None:
        """Return why this optimizer cannot take a task, or None if it can.

        Parameters
        ----------
        task
            The task, of which no evaluation is spent.

        Returns
        -------
        str or None
            The reason, which `solve` raises and a study lists.

        Examples
        --------
        >>> import relopt
        >>> from relopt.optimizers.counter import Counter
        >>> from relopt.optimizers.algorithms.cuckoo import OPTIMIZER
        >>> OPTIMIZER.refusal(relopt.Task(Counter(relopt.load("standby-front"), budget=100)))
        'it takes one objective, and the problem has several (try nsga2)'
        """
        if self.objectives == "one" and task.objective_count > 1:
            return "it takes one objective, and the problem has several (try nsga2)"
        if self.objectives == "several" and task.objective_count == 1:
            return "it is for several objectives, and the problem has one"
        size = self.values.get("population")
        if isinstance(size, int) and (reason := population_objection(task, size)):
            return reason
        return self.objection(task) if self.objection else None


@dataclass(frozen=True)
class Setting:
    """A number that an optimizer takes.

    Parameters
    ----------
    default
        Its value if none is chosen. The setting is an integer if this is.
    low, high
        The least and the greatest value accepted.
    tune
        The range that `tune` searches.
    log
        Whether to search that range on a logarithmic scale.

    Raises
    ------
    InputError
        If a range runs downwards, `tune` is outside `low` to `high`, or `log` meets 0.

    Examples
    --------
    >>> import relopt
    >>> relopt.Setting(25, low=2, high=1000, tune=(5, 150), log=True).default
    25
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
        """Accept a value for this setting.

        Parameters
        ----------
        value
            What the user gave.

        Returns
        -------
        int or float
            The value, of the default's type.

        Raises
        ------
        InputError
            If it is no such number, or is out of range.

        Examples
        --------
        >>> import relopt
        >>> relopt.Setting(25, low=2, high=1000).check(40.0)
        40
        """
        if isinstance(self.default, int):
            least = math.ceil(max(self.low, -sys.maxsize))
            return whole_number(
                value, least, None if self.high == math.inf else math.floor(self.high)
            )
        number = finite_number(value)
        if not self.low <= number <= self.high:
            raise InputError(f"must be from {self.low:g} to {self.high:g}, but is {number:g}")
        return number


def code_of(optimizer: Optimizer) -> object:
    """Return the function, class or object that the user gave."""
    return getattr(optimizer.search, "source", optimizer.search)


def population_with_start(task: Task, rng: np.random.Generator, size: int) -> Array:
    """Return uniform points, of which the first is the task's start if it has one."""
    points = rng.uniform(task.low, task.high, (size, task.dimensions))
    if task.start is not None:
        points[0] = task.start
    return points


def population(default: int, least: int = 2) -> Setting:
    """Return the Setting for a population's size."""
    return Setting(default, low=least, high=MAX_POPULATION, tune=(max(5, least), 150), log=True)


def keyword_defaults(function: Callable[..., object]) -> dict[str, Any]:
    """Return the arguments whose defaults a study file could replace, with those defaults."""
    return {
        name: parameter.default
        for name, parameter in inspect.signature(function).parameters.items()
        if isinstance(parameter.default, int | float | str | None)
    }


def population_objection(task: Task, size: float) -> str | None:
    """Return a reason to refuse a population that would take too much memory, or None."""
    if size * task.dimensions > _MOST_POPULATION_NUMBERS:
        return f"population times variables is over the limit of {_MOST_POPULATION_NUMBERS:,}"
    return None
