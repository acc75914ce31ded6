"""What several of the study's test files share."""

import time

import psutil

from relopt.study import plan
from relopt.study.runner import run_plan
from relopt.study.store import writable_store

SLOW = """
import os, time

def slow(task, rng):
    time.sleep(float(os.environ.get("PAUSE", 0)))
    task.evaluate(rng.uniform(task.low, task.high, (task.budget, task.dimensions)))
"""


def outcomes(study, optimizer=None):
    return [
        (r.key, r.seed, r.value, r.x, r.trace.evaluations.tolist())
        for r in study.runs
        if optimizer in (None, r.optimizer)
    ]


def stored(
    folder, problems="standby-mtsf", optimizers=("cuckoo",), runs=2, budget=100, seed=1, **options
):
    made = plan.make_plan(
        plan.load_problems(problems), plan.entrants(optimizers), runs=runs, budget=budget, seed=seed
    )
    with writable_store(folder) as store:
        return run_plan(made, store, **options)


def ten(first, step=1.0, when=50):
    return [(first + step * index, when) for index in range(10)]


def has_ended(pid):
    """Wait a moment for a killed process. An orphan may stay a zombie."""
    for _ in range(100):
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.05)
    return False
