"""Any mealpy optimizer as a relopt optimizer."""

import sys
from collections.abc import Callable, Mapping
from copy import copy, deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any

import mealpy
import numpy as np
from mealpy.utils.target import Target
from scipy.stats import qmc, rv_continuous

from relopt.arguments import whole_number
from relopt.errors import InputError, at, unknown
from relopt.optimizers.contract import Optimizer, Task
from relopt.optimizers.libraries import constructors
from relopt.optimizers.libraries.objective import LibraryObjective, library_run
from relopt.optimizers.libraries.schedule import Schedule, calibrate, run_on_schedule

# Arguments of a run rather than of the method. No epoch means as many as the budget allows.
_RUN_SETTINGS = {"epoch": None, "mode": "single"}
_MODES = ("single", "swarm")
_MOST_EPOCHS = 100_000
_LEFT_BY_A_RUN = ("problem", "logger", "history", "generator", "pop", "g_best", "g_worst")


def from_mealpy(name: str, method: Any) -> Optimizer:
    """Wrap an optimizer, or its class; a class's plain arguments become its settings."""
    defaults = {}
    if isinstance(method, type):
        defaults = constructors.class_settings(method, without=_RUN_SETTINGS)
    else:
        method = copy(method)
        vars(method).update(dict.fromkeys(_LEFT_BY_A_RUN))
        name = method.name
    search = _Search(name, method, defaults)
    return Optimizer(
        name,
        search,
        check=search.check,
        settings=constructors.with_ranges(defaults, method) | _RUN_SETTINGS,
        uses_global_generators=getattr(method, "uses_global_generators", _may_draw(method)),
    )


def _may_draw(method: Any) -> bool:
    """Return True if it may use `np.random`, as methods that sample SciPy's distributions do."""
    if not constructors.is_wholly_from("mealpy", method):
        return True
    imported = vars(sys.modules[method.__module__]).values()
    return any(isinstance(thing, rv_continuous) for thing in imported)


@dataclass(frozen=True)
class _Search:
    name: str
    method: Any
    defaults: Mapping[str, Any]

    @property
    def source(self) -> object:
        """What a store fingerprints. The validator is left out: it refers to every logger."""
        if isinstance(self.method, type):
            return self.method
        held = {key: value for key, value in vars(self.method).items() if key != "validator"}
        return [type(self.method), held]

    def __call__(
        self, task: Task, rng: np.random.Generator, *, epoch: Any, mode: Any, **settings: Any
    ) -> None:
        epoch = self._checked_epoch(epoch, mode)
        chosen = constructors.changed(settings, self.defaults)

        def run_method(
            seed: int, objective: LibraryObjective, epochs: int, number: Callable[[], int] | None
        ) -> None:
            _run(self._model(chosen, epochs), objective, mode, seed, number)

        with library_run(self.name, task) as objective:

            def attempt() -> None:
                seeded = partial(run_method, int(rng.integers(2**31)))
                if epoch is None:
                    schedule = self.schedule(task, epoch=epoch, mode=mode, **settings)
                    run_on_schedule(objective, schedule, seeded)
                else:
                    seeded(objective, epoch, None)

            objective.restarting(attempt)

    def schedule(self, task: Task, *, epoch: Any, mode: Any, **settings: Any) -> Schedule:
        """Return what its first population and each epoch cost."""
        chosen = constructors.changed(settings, self.defaults)

        def run_method(objective: LibraryObjective, epochs: int, number: Callable[[], int]) -> None:
            _run(self._model(chosen, epochs), objective, mode, 0, number)

        return calibrate(task, run_method)

    def check(self, values: Mapping[str, Any]) -> None:
        epoch = self._checked_epoch(values["epoch"], values["mode"])
        settings = {name: values[name] for name in self.defaults}
        self._model(constructors.changed(settings, self.defaults), epoch or _MOST_EPOCHS)

    def _checked_epoch(self, epoch: object, mode: object) -> int | None:
        if mode not in _MODES:
            raise unknown(f"{self.name} mode", str(mode), _MODES)
        if epoch is None:
            return None
        with at(self.name, "epoch"):
            return whole_number(epoch, 1, _MOST_EPOCHS)

    def _model(self, chosen: Mapping[str, Any], epochs: int) -> Any:
        if not isinstance(self.method, type):
            model = deepcopy(self.method)
        else:
            try:
                model = constructors.build(self.method, chosen, epoch=epochs)
            except InputError:
                # Some refuse their own defaults beside a small number of epochs.
                model = constructors.build(self.method, chosen)
        model.epoch = epochs
        return model


def _run(
    model: Any, objective: LibraryObjective, mode: str, seed: int, number: Callable[[], int] | None
) -> None:
    """Take the steps of mealpy's `solve`, with each epoch's number from `number`, if given."""
    problem = {
        "obj_func": objective.cost,
        "bounds": mealpy.FloatVar(lb=objective.low, ub=objective.high),
        "minmax": "min",
        "log_to": None,
    }
    if mode == "swarm":
        model.update_target_for_population = partial(_score_together, model, objective)
    if isinstance(model, mealpy.PSS.OriginalPSS) and model.sampling_method == "LHS":
        # Its own sampler takes no seed.
        model.create_population = qmc.LatinHypercube(len(objective.low), rng=seed).random
    if number is None or type(model).solve is not mealpy.Optimizer.solve:
        _solve(model, problem, mode, seed, number)
        return
    model.check_problem(problem, seed)
    model.check_mode_and_workers(mode, None)
    model.check_termination("start", None, None)
    model.initialize_variables()
    model.before_initialization(None)
    model.initialization()
    model.after_initialization()
    model.before_main_loop()
    while True:  # `number` ends the run
        epoch = number() + 1
        model.evolve(epoch)
        in_order, model.g_best = model.update_global_best_agent(model.pop)
        if model.sort_flag:
            model.pop = in_order
        model.track_optimize_step(model.pop, epoch, 0.0)


def _solve(
    model: Any, problem: dict[str, Any], mode: str, seed: int, number: Callable[[], int] | None
) -> None:
    """Leave the loop to the model's `solve`, and only tell `number` of each epoch."""
    evolve = model.evolve

    def announced(epoch: int) -> None:
        if number:
            number()
        evolve(epoch)

    model.evolve = announced
    model.solve(problem, mode=mode, seed=seed)


def _score_together(model: Any, objective: LibraryObjective, pop: list[Any]) -> list[Any]:
    if pop:
        costs = objective.costs([agent.solution for agent in pop])
        for agent, cost in zip(pop, costs, strict=True):
            agent.target = Target(cost)
        model.nfe_counter += len(pop)
    return pop
