"""Which edits to a user's code a store refuses, and the step from format 1 to format 2."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import relopt
from relopt.study import plan
from relopt.study.runner import run_plan
from relopt.study.store import writable_store

FIXTURES = Path(__file__).parents[1] / "fixtures"
SCRIPT = """
import numpy as np

UNUSED, STEP, CLIFF = 1, 0.25, 0.999
TABLE = {"weights": np.array([1.0, 2.0]), "calls": 0}
log = []

def helper(x, power=2):
    # The weights are ours.
    TABLE["calls"] += 1
    return TABLE["weights"][1] * x**power

def objective(x):
    log.append(x)
    return 9 if x > CLIFF else helper(x)

class Base:
    share = 0.5

class Walk(Base):
    def search(self, task, rng):
        task.evaluate([task.low + self.share * STEP * helper(rng.random())])
"""


def extend(folder, problems, optimizers, runs=1, budget=2):
    made = plan.make_plan(
        plan.load_problems(problems), plan.entrants(optimizers), runs=runs, budget=budget
    )
    with writable_store(folder) as store:
        return run_plan(made, store)


def cell(text):
    """As a notebook runs it, with no file to read the source from."""
    names = {"__name__": "__main__"}
    exec(text, names)
    return relopt.Problem.from_function(names["objective"], variables={"x": (0, 1)}), names["Walk"]


@pytest.mark.parametrize(
    ("old", "new", "changed"),
    [
        ("0.25", "0.5", "optimizer"),
        ("share = 0.5", "share = 0.4", "optimizer"),
        ("0.999", "0.998", "problem"),
        ("power=2", "power=3", "problem"),
        ("[1.0, 2.0]", "[3.0, 2.0]", "problem"),
        ("= 1, 0.25", "= 2, 0.25", None),
        ("# The weights are ours.", '"""A docstring."""\n\n    # Another comment.', None),
        ("log = []", "log = []\n\ndef other():\n    pass", None),
    ],
)
def test_only_an_edit_that_the_code_reaches_is_refused(tmp_path, old, new, changed):
    first = cell(SCRIPT)
    extend(tmp_path, *first)
    extend(tmp_path, *first, runs=2)  # its counter and its log have grown
    edited = cell(SCRIPT.replace(old, new))
    if changed:
        with pytest.raises(relopt.InputError, match=f"{changed} '.*' has changed"):
            extend(tmp_path, *edited, runs=3)
    else:
        assert len(extend(tmp_path, *edited, runs=3).runs) == 3


def test_an_edit_to_a_users_law_is_refused(tmp_path, write, monkeypatch):
    from relopt.models.lifetimes import base

    monkeypatch.setitem(base.LIFETIMES, "edited", base.LIFETIMES["weibull"])  # removed afterwards
    law = """
import relopt
POWER = 2
class Edited(relopt.Lifetime):
    name, parameter_names = "edited", ("scale",)
    def cumulative_hazard(self, t):
        return (t / self.scale) ** POWER
    def hazard(self, t):
        return POWER * (t / self.scale) ** (POWER - 1) / self.scale
"""
    file = write("""
variables.age = { low = 1, high = 30 }
optimize.minimize = "cost_rate"
[model]
kind = "replacement"
interval = "age"
life = { distribution = "edited", scale = 10 }
preventive_cost = 1
corrective_cost = 5
""")
    for runs in (1, 2):
        exec(law, {"__name__": "__main__"})
        extend(tmp_path / "out", file, "random", runs)
    exec(law.replace("= 2", "= 3"), {"__name__": "__main__"})
    with pytest.raises(relopt.InputError, match="has changed"):
        extend(tmp_path / "out", file, "random", 3)


def test_an_edit_to_a_users_policy_is_refused(tmp_path, write, monkeypatch):
    from relopt.models.policies import POLICIES

    monkeypatch.setitem(POLICIES, "edited", None)  # removed afterwards
    policy = """
import relopt
RESALE = 0.25
class Edited(relopt.Policy):
    name, action = "edited", "Replace at age"
    def cycle(self, interval):
        survives = self.life.survival(interval)
        running = self.life.restricted_mean(interval)
        return relopt.Cycle(
            running=running, preventive=survives, corrective=1 - survives, other_cost=-RESALE
        )
    def limit(self):
        return relopt.Cycle(running=self.life.mean(), preventive=0, corrective=1)
"""
    file = write("""
variables.age = { low = 1, high = 30 }
optimize.minimize = "cost_rate"
[model]
kind = "replacement"
policy = "edited"
interval = "age"
life = { distribution = "weibull", shape = 2, scale = 10 }
preventive_cost = 1
corrective_cost = 5
""")
    for runs in (1, 2):
        exec(policy, {"__name__": "__main__"})
        extend(tmp_path / "out", file, "random", runs)
    exec(policy.replace("0.25", "0.5"), {"__name__": "__main__"})
    with pytest.raises(relopt.InputError, match="has changed"):
        extend(tmp_path / "out", file, "random", 3)


def test_a_tuning_refuses_an_edited_constant(tmp_path):
    def tune(text):
        problem, walk = cell(text + "    def __init__(self, size=1): pass")
        walk.settings = {"size": relopt.Setting(1, low=1, high=3)}
        return relopt.tune(walk, problem, trials=1, runs=1, check_runs=2, budget=2, out=tmp_path)

    tune(SCRIPT)
    with pytest.raises(relopt.InputError, match="other optimizer"):
        tune(SCRIPT.replace("0.25", "0.5"))


def version(folder):
    with closing(sqlite3.connect(folder / "study.sqlite")) as database:
        return database.execute("PRAGMA user_version").fetchone()[0]


def test_format_1_is_migrated_only_by_a_study_that_is_accepted(tmp_path):
    shutil.unpack_archive(FIXTURES.parent / "release" / "stores" / "0.1.0" / "plain.zip", tmp_path)
    before = (tmp_path / "study.sqlite").read_bytes()
    expected = [3, 3, 3, 1, 1, 1]  # cuckoo's runs were stacked
    assert [run.together for run in relopt.open_study(tmp_path).runs] == expected
    with pytest.raises(relopt.InputError, match="budget 60"):
        extend(tmp_path, "life-support", "random", budget=61)
    assert (tmp_path / "study.sqlite").read_bytes() == before
    study = extend(tmp_path, "life-support", "random", runs=4, budget=60)
    assert ([run.together for run in study.runs], version(tmp_path)) == ([*expected, 1], 2)


def test_a_read_only_folder_of_format_1_opens_but_is_not_extended(tmp_path):
    shutil.unpack_archive(FIXTURES.parent / "release" / "stores" / "0.1.0" / "plain.zip", tmp_path)
    store = tmp_path / "study.sqlite"
    before = store.read_bytes()
    store.chmod(0o444)
    tmp_path.chmod(0o555)
    try:
        if os.access(store, os.W_OK):
            pytest.skip("this user may write to anything")
        assert len(relopt.open_study(tmp_path).runs) == 6
        with pytest.raises(relopt.InputError, match="cannot be written"):
            extend(tmp_path, "life-support", "random", runs=4, budget=60)
    finally:
        tmp_path.chmod(0o755)
    assert store.read_bytes() == before


def test_format_2_opens_and_extends(tmp_path):
    folder = shutil.copytree(FIXTURES / "store-v2", tmp_path / "old")
    assert [run.together for run in relopt.open_study(folder).runs] == [3] * 6
    assert len(extend(folder, "standby-mtsf", ["cuckoo", "random"], runs=4, budget=60).runs) == 8


def test_report_waits_for_the_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("relopt.study.store._LOCK_WAIT_SECONDS", 0)
    with writable_store(tmp_path), pytest.raises(relopt.InputError, match="another relopt command"):
        relopt.write_report(tmp_path)
