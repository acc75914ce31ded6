"""A run in a worker is the run that this process would make."""

import importlib
import sys
from pathlib import Path

import pytest

import relopt
from tests.study.helpers import outcomes

CONFIG = """
import functools, threading
import plant_model  # which imports this in turn

LOAD, lock = 1.0, threading.Lock()

def remember(x):
    global LATEST
    LATEST = x

@functools.cache
def offset():
    return LOAD
"""
MODEL = """
import plant_config

def cost(x):
    import plant_site.limits
    plant_config.remember(x)
    return (plant_config.LATEST - plant_config.LOAD) ** 2 + plant_config.offset() + plant_site.limits.FLOOR
"""


def test_the_users_modules_travel_as_they_are_now(write, tmp_path, monkeypatch):
    sources = {"plant_config": CONFIG, "plant_model": MODEL, "plant_site.limits": "FLOOR = 0"}
    (tmp_path / "plant_site").mkdir()
    files = [write(source, f"{name.replace('.', '/')}.py") for name, source in sources.items()]
    monkeypatch.syspath_prepend(tmp_path)
    config, model, limits = map(importlib.import_module, sources)
    config.LOAD, limits.FLOOR = 5.0, 100
    for file in files:
        Path(file).unlink()
    problem = relopt.Problem.from_function(model.cost, variables={"x": (0, 10)})
    here, there = (
        relopt.compare(problem, "cuckoo", runs=2, budget=300, time_limit=t) for t in (None, 60)
    )
    assert outcomes(here) == outcomes(there)
    assert there.runs[0].value == pytest.approx(105, abs=0.01)


def test_state_that_cannot_travel_fails_the_run(monkeypatch):
    monkeypatch.setattr(sys, "load", 5.0, raising=False)
    problem = relopt.Problem.from_function(
        lambda x: x - getattr(sys, "load", 1.0), variables={"x": (0, 1)}
    )
    (run,) = relopt.compare(problem, "random", runs=1, budget=5, jobs=2).runs
    assert "gives other values in a worker" in run.error
