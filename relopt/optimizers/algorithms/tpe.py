"""Optuna's tree-structured Parzen estimator."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
import optuna

from relopt.adapters.optuna import set_constraints, suggest
from relopt.optimizers.contract import Optimizer, Setting, Task
from relopt.problem.variables import Choices, Variable

MAX_BUDGET = 2_000
# Stands for the infinite violation of an undefined point.
_HUGE = 1e300

_quiet = ContextVar("quiet", default=False)


@contextmanager
def quiet_optuna() -> Iterator[None]:
    """Drop what Optuna logs in this thread, short of errors. Its verbosity is the caller's."""
    for name, logger in logging.root.manager.loggerDict.copy().items():
        if name.startswith("optuna.") and isinstance(logger, logging.Logger):
            logger.addFilter(_should_log)
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


def _should_log(record: logging.LogRecord) -> bool:
    return record.levelno >= logging.ERROR or not _quiet.get()


def search(task: Task, rng: np.random.Generator, *, startup: int, candidates: int) -> None:
    bounds = zip(task.decode(task.low), task.decode(task.high), task.log, task.integer, strict=True)
    variables = [
        Variable(f"x{index}", float(low), float(high), bool(log), bool(integer))
        for index, (low, high, log, integer) in enumerate(bounds)
    ]
    for index in np.flatnonzero(task.unordered):
        positions = Choices(range(int(variables[index].high) + 1))
        variables[index] = Variable.among(f"x{index}", positions)
    sampler = optuna.samplers.TPESampler(
        n_startup_trials=startup, n_ei_candidates=candidates, seed=int(rng.integers(2**31))
    )
    with quiet_optuna():
        study = optuna.create_study(directions=["minimize"] * task.objective_count, sampler=sampler)
        if task.start is not None:
            pairs = zip(variables, task.decode(task.start).tolist(), strict=True)
            study.enqueue_trial({v.name: int(x) if v.integer else x for v, x in pairs})
        while task.remaining:
            trial = study.ask()
            scores = task.evaluate(task.encode([[suggest(trial, v) for v in variables]]))
            if task.constraint_count:
                set_constraints(trial, ["violation"], np.minimum(scores.violation, _HUGE))
            study.tell(trial, scores.objectives[0].tolist())


def _objection(task: Task) -> str | None:
    if task.budget > MAX_BUDGET:
        return f"each trial costs more than the last, so its budget is limited to {MAX_BUDGET:,}"
    return None


OPTIMIZER = Optimizer(
    "tpe",
    search,
    settings={
        "startup": Setting(10, low=1, high=MAX_BUDGET, tune=(5, 100), log=True),
        "candidates": Setting(24, low=1, high=10_000, tune=(8, 96), log=True),
    },
    objectives="any",
    objection=_objection,
    uses_global_generators=False,
)
