"""Any NiaPy algorithm as a relopt optimizer."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from niapy.algorithms import Algorithm
from niapy.problems import Problem as NiaProblem
from niapy.task import Task as NiaTask

from relopt.arrays import Array
from relopt.optimizers.contract import Optimizer, Task
from relopt.optimizers.libraries import constructors
from relopt.optimizers.libraries.objective import LibraryObjective, library_run
from relopt.optimizers.libraries.schedule import Schedule, calibrate, run_on_schedule

_NOT_SETTINGS = ("seed", "callbacks", "individual_type", "initialization_function")


def from_niapy(name: str, method: Any) -> Optimizer:
    """Wrap an algorithm, or its class; a class's plain arguments become its settings."""
    is_class = isinstance(method, type)
    defaults = constructors.class_settings(method, without=_NOT_SETTINGS) if is_class else {}
    may_draw = not constructors.is_wholly_from("niapy", method)
    search = _Search(name, method, defaults)
    return Optimizer(
        name,
        search,
        check=search.check,
        settings=constructors.with_ranges(defaults, method),
        uses_global_generators=getattr(method, "uses_global_generators", may_draw),
    )


class _Problem(NiaProblem):  # type: ignore[misc]
    def __init__(self, objective: LibraryObjective) -> None:
        super().__init__(len(objective.low), objective.low.copy(), objective.high.copy())
        self._objective = objective

    def _evaluate(self, x: Array) -> float:
        return self._objective.cost(x)


class _Task(NiaTask):  # type: ignore[misc]
    """Both limits are set, since a schedule may read either. It is relopt that ends the run."""

    def __init__(
        self, objective: LibraryObjective, iterations: int, number: Callable[[], int]
    ) -> None:
        budget = objective.task.remaining
        super().__init__(_Problem(objective), max_evals=budget, max_iters=iterations)
        self._number = number

    def stopping_condition(self) -> bool:
        return False

    def next_iter(self) -> None:
        self.iters = self._number()


@dataclass(frozen=True)
class _Search:
    name: str
    method: Any
    defaults: Mapping[str, Any]

    @property
    def source(self) -> object:
        """What a store fingerprints: the class, or the object without its generator."""
        if isinstance(self.method, type):
            return self.method
        held = {key: value for key, value in vars(self.method).items() if key != "rng"}
        return [type(self.method), held]

    def __call__(self, task: Task, rng: np.random.Generator, **settings: Any) -> None:
        chosen = constructors.changed(settings, self.defaults)
        with library_run(self.name, task) as objective:

            def attempt() -> None:
                schedule = self.schedule(task, **settings)
                run_on_schedule(objective, schedule, partial(self._run, chosen, rng))

            objective.restarting(attempt)

    def schedule(self, task: Task, **settings: Any) -> Schedule:
        """Return what its first population and each iteration cost."""
        chosen = constructors.changed(settings, self.defaults)
        return calibrate(task, partial(self._run, chosen, np.random.default_rng(0)))

    def check(self, values: Mapping[str, Any]) -> None:
        if isinstance(self.method, type):
            constructors.build(self.method, constructors.changed(values, self.defaults))

    def _run(
        self,
        chosen: Mapping[str, Any],
        rng: np.random.Generator,
        objective: LibraryObjective,
        iterations: int,
        number: Callable[[], int],
    ) -> None:
        if isinstance(self.method, type):
            algorithm = constructors.build(self.method, chosen)
        else:
            algorithm = deepcopy(self.method)
        for part in (algorithm, *vars(algorithm).values()):
            if isinstance(part, Algorithm):
                part.rng = rng
        task = _Task(objective, iterations, number)
        initialize = algorithm.init_population

        def initialize_and_begin(task: _Task) -> Any:
            population = initialize(task)
            algorithm.init_population = initialize
            task.next_iter()
            return population

        algorithm.init_population = initialize_and_begin
        algorithm.run(task)
        # Outside the main thread of the main process, `run` keeps any exception to itself.
        if getattr(algorithm, "exception", None) is not None:
            raise algorithm.exception
