"""Which edits a store refuses, as a replay of its runs shows them."""

import os
import time
from dataclasses import replace

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.operators.crossover.sbx import SBX

import relopt
from relopt.study import plan
from relopt.study.runner import run_plan
from relopt.study.store import writable_store
from tests.study.helpers import outcomes, stored

SCRIPT = """
import numpy as np

UNUSED, STEP, CLIFF = 1, 0.25, 0.6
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


def extend(folder, problems, optimizers, runs=1, budget=2, time_limit=None, **options):
    made = plan.make_plan(
        plan.load_problems(problems), plan.entrants(optimizers), runs=runs, budget=budget
    )
    with writable_store(folder) as store:
        return run_plan(replace(made, time_limit=time_limit), store, **options)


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
        ("0.6", "0.7", "problem"),
        ("power=2", "power=3", "problem"),
        ("[1.0, 2.0]", "[1.0, 3.0]", "problem"),
        ("[1.0, 2.0]", "[3.0, 2.0]", None),
        ("helper", "renamed", None),
        ("= 1, 0.25", "= 2, 0.25", None),
        ("# The weights are ours.", '"""A docstring."""\n\n    # Another comment.', None),
        ("log = []", "log = []\n\ndef other():\n    pass", None),
    ],
)
def test_only_an_edit_that_changes_results_is_refused(tmp_path, old, new, changed):
    first = cell(SCRIPT)
    extend(tmp_path, *first)
    extend(tmp_path, *first, runs=2)  # its counter and its log have grown
    edited = cell(SCRIPT.replace(old, new))
    if changed:
        with pytest.raises(relopt.InputError, match=f"{changed} '.*' has changed"):
            extend(tmp_path, *edited, runs=3)
    else:
        assert len(extend(tmp_path, *edited, runs=3).runs) == 3


def test_an_edit_to_a_users_distribution_is_refused(tmp_path, write, monkeypatch):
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


def sampler(share):
    def search(task, rng):
        points = rng.uniform(task.low, task.high, (task.budget, task.dimensions))
        task.evaluate(task.low + share() * (points - task.low))

    return {"mine": search}


@pytest.mark.parametrize("runs", [1, 2], ids=["same call", "more runs"])
def test_an_edited_settings_file_is_refused(tmp_path, write, runs):
    file = write("0.5", "share.txt")
    optimizer = sampler(lambda: float(file.read_text()))
    extend(tmp_path, "standby-mtsf", optimizer)
    file.write_text("0.6")
    with pytest.raises(relopt.InputError, match=r"'mine' has changed.*machine.*new label"):
        extend(tmp_path, "standby-mtsf", optimizer, runs)


def test_an_edited_optimizer_is_refused_on_a_new_problem_too(tmp_path, monkeypatch):
    optimizer = sampler(lambda: float(os.environ.get("SHARE", 1)))
    extend(tmp_path, relopt.load("standby-mtsf").with_parameters(beta=0.3), optimizer)
    extend(tmp_path, "life-support", optimizer)
    monkeypatch.setenv("SHARE", "0.5")
    with pytest.raises(relopt.InputError, match="'mine' has changed"):
        extend(tmp_path, "bridge-cost", optimizer)


def test_an_edit_near_the_optimum_is_refused_for_a_new_optimizer_too(tmp_path):
    floor = [0.0]
    problem = relopt.Problem.from_function(
        lambda x: max(1 - x, floor[0]), variables={"x": (0, 1)}, name="slope"
    )
    extend(tmp_path, problem, "random", budget=300)
    extend(tmp_path, problem, "de", budget=300)
    floor[0] = 0.1  # no point of the spot check is so low
    with pytest.raises(relopt.InputError, match=r"problem 'slope' has changed.*best points"):
        extend(tmp_path, problem, "cuckoo", budget=300)


def test_a_mend_that_leaves_the_finished_runs_alone_retries_the_failed(tmp_path):
    def fragile(risk):
        def search(task, rng):
            if rng.random() < risk:
                raise RuntimeError
            task.evaluate([rng.uniform(task.low, task.high)])

        return search

    assert 0 < len(extend(tmp_path, "standby-mtsf", fragile(0.5), 8).failed) < 8
    with pytest.raises(relopt.InputError, match=r"now fails \(RuntimeError"):
        extend(tmp_path, "standby-mtsf", fragile(1), 8)
    assert not extend(tmp_path, "standby-mtsf", fragile(0), 8).failed


def test_a_label_with_only_failed_runs_may_change(tmp_path):
    extend(tmp_path, "standby-mtsf", {"random": "random", **sampler(lambda: 1 / 0)}, 3)
    assert not extend(tmp_path, "standby-mtsf", sampler(lambda: 1), 2).failed


def unseeded(task, rng, *, size=1):
    task.evaluate([np.random.default_rng().uniform(task.low, task.high)])


def unseeded_too(task, rng, *, size=1):
    task.evaluate([np.random.default_rng().uniform(task.low, task.high) / 2 + task.low / 2])


unseeded.settings = unseeded_too.settings = {"size": relopt.Setting(1, low=1, high=9)}


def test_code_that_does_not_repeat_is_judged_by_its_text(tmp_path):
    for runs in (1, 2):
        assert len(extend(tmp_path, "standby-mtsf", {"mine": unseeded}, runs).runs) == runs
    with pytest.raises(relopt.InputError, match="source text differs"):
        extend(tmp_path, "standby-mtsf", {"mine": unseeded_too}, 3)


def test_a_tuning_of_code_that_does_not_repeat_is_judged_by_its_text(tmp_path):
    sizes = {"runs": 1, "check_runs": 2, "budget": 2, "out": tmp_path}
    for trials in (2, 3):
        assert relopt.tune(unseeded, "standby-mtsf", trials=trials, **sizes).trials == trials
    with pytest.raises(relopt.InputError, match="other optimizer"):
        relopt.tune(unseeded_too, "standby-mtsf", trials=4, **sizes)


@pytest.mark.parametrize("generator", [np.random, np.random.default_rng()], ids=["global", "own"])
def test_a_noisy_problem_is_extended(tmp_path, generator):
    problem = relopt.Problem.from_function(
        lambda x: x + generator.random(), variables={"x": (0, 1)}
    )
    for runs in (2, 3):
        assert len(extend(tmp_path, problem, "random", runs).runs) == runs


def test_runs_that_were_stacked_repeat_alone(tmp_path):
    assert extend(tmp_path, "standby-mtsf", "cuckoo", 4, budget=200).runs[0].together == 4
    assert len(extend(tmp_path, "standby-mtsf", "cuckoo", 5, budget=200).runs) == 5


def test_a_replay_that_hangs_is_ended_at_the_time_limit(tmp_path, write):
    pause = write("0", "pause.txt")
    optimizer = sampler(lambda: time.sleep(float(pause.read_text())) or 1)
    extend(tmp_path, "standby-mtsf", optimizer)
    pause.write_text("999")
    with pytest.raises(relopt.InputError, match="ran past the time limit"):
        extend(tmp_path, "standby-mtsf", optimizer, 2, time_limit=0.3)
    assert len(relopt.open_study(tmp_path).runs) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"budget": 101}, "budget 100, not 101"),
        ({"seed": 2}, "seed 1, not 2"),
        (
            {"problems": {"standby-mtsf": relopt.load("standby-mtsf").with_parameters(beta=0.3)}},
            "problem 'standby-mtsf' has changed",
        ),
        ({"optimizers": {"cuckoo": ("cuckoo", {"pa": 0.3})}}, "optimizer 'cuckoo' has changed"),
    ],
)
def test_changes_are_never_mixed_with_old_runs(tmp_path, change, message):
    before = outcomes(stored(tmp_path))
    with pytest.raises(relopt.InputError, match=message):
        stored(tmp_path, **change)
    assert outcomes(relopt.open_study(tmp_path)) == before


def test_a_function_whose_data_changed_is_another_problem(tmp_path):
    def shifted(centre):
        return relopt.Problem.from_function(lambda x: (x - centre) ** 2, variables={"x": (0, 1)})

    assert outcomes(stored(tmp_path, shifted(0.2))) == outcomes(stored(tmp_path, shifted(0.2)))
    with pytest.raises(relopt.InputError, match="has changed"):
        stored(tmp_path, shifted(0.3))


@pytest.mark.parametrize(
    "make",
    [
        lambda n: relopt.CuckooSearch(population=n),
        lambda n: GA(pop_size=5, crossover=SBX(eta=n)),
    ],
    ids=["attribute", "nested"],
)
def test_an_object_with_other_values_is_another_optimizer(tmp_path, make):
    for _ in range(2):
        stored(tmp_path, optimizers=[make(5)], budget=60)
    with pytest.raises(relopt.InputError, match="has changed"):
        stored(tmp_path, optimizers=[make(6)], budget=60)


def test_few_runs_on_many_problems_are_replayed_on_a_sample_of_them(tmp_path):
    problems = {f"case {number}": relopt.load("standby-mtsf") for number in range(30)}
    shift, starts = {"by": 0}, []

    class Search:  # its fingerprint does not see `shift`
        def search(self, task, rng):
            starts.append(task)
            task.evaluate([rng.uniform(task.low, task.high) * (1 - shift["by"])])

    stored(tmp_path, problems, {"mine": Search}, runs=1, budget=1)
    starts.clear()
    stored(tmp_path, problems, {"mine": Search}, runs=1, budget=1)
    assert len(starts) == 10
    shift["by"] = 0.01
    with pytest.raises(relopt.InputError, match="'mine' has changed"):
        stored(tmp_path, problems, {"mine": Search}, runs=1, budget=1)
