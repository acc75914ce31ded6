import logging
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.de import DE

import relopt
from examples.hill_climber import hill_climber
from relopt.optimizers import conformance
from relopt.optimizers.registry import BUILT_IN

PLUGINS = [hill_climber, DE(pop_size=10), relopt.CuckooSearch]


@pytest.mark.parametrize("check", conformance.CHECKS)
@pytest.mark.parametrize("optimizer", [*BUILT_IN, *PLUGINS])
def test_every_optimizer_conforms(optimizer, check):
    check(optimizer)


def sampling(task, rng, after=lambda: None):
    while task.remaining:
        task.evaluate(rng.uniform(task.low, task.high, (10, task.dimensions)))
        after()


@pytest.mark.parametrize(
    ("check", "faulty"),
    [
        (conformance.spends_exactly_the_budget, lambda task, rng: task.evaluate([task.low])),
        (
            conformance.repeats_a_run_for_its_seed,
            lambda task, rng: sampling(task, np.random.default_rng()),
        ),
        (
            conformance.leaves_the_caller_alone,
            lambda task, rng: sampling(task, rng, Path("log").touch),
        ),
        (
            conformance.leaves_the_caller_alone,
            lambda task, rng: sampling(task, rng, lambda: logging.root.setLevel(7)),
        ),
        (
            conformance.goes_the_right_way_and_nears_a_bound,
            lambda task, rng: task.evaluate([task.low]),
        ),
    ],
)
def test_the_suite_catches_a_faulty_optimizer(check, faulty, caplog):
    with caplog.at_level(logging.WARNING), pytest.raises(AssertionError):
        check(faulty)


def bowl(centre):
    def height(**x):
        return sum((value - centre) ** 2 for value in x.values())

    return relopt.Problem.from_function(
        height, variables=dict.fromkeys("abc", (0, 1)), vectorized=True
    )


@pytest.mark.parametrize("centre", [1.5, 0.999])
@pytest.mark.parametrize("optimizer", ["auto", "ga", "pso", "cuckoo", "de"])
def test_an_optimum_on_or_just_inside_a_bound(optimizer, centre):
    # No point this low is further off than the tolerance, so the rest of the budget is not needed.
    target = 0.75 + 4e-4 if centre > 1 else 4e-4**2
    result = relopt.solve(bowl(centre), optimizer, budget=4000, target=target)
    assert list(result.x.values()) == pytest.approx([min(centre, 1)] * 3, abs=5e-4)


def test_importing_and_running_the_libraries_leaves_no_trace(tmp_path):
    script = """
import logging, os, relopt
handler = logging.StreamHandler()
logging.basicConfig(handlers=[handler], level=logging.INFO)
logging.getLogger("matplotlib").setLevel(logging.WARNING)
for name in ("pso", "ga", "tpe"):
    relopt.solve("standby-mtsf", name, budget=30)
assert logging.root.handlers == [handler] and "LOG_CFG" not in os.environ
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout, done.stderr, list(tmp_path.iterdir())) == (0, "", "", [])


def test_pso_keeps_no_history():
    problem = bowl(0.5)
    relopt.solve(problem, "pso", budget=100)
    tracemalloc.start()
    relopt.solve(problem, "pso", budget=60_000, settings={"population": 200})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60_000 * 3 * 8 / 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"optimizer": "cukoo"}, "did you mean 'cuckoo'"),
        ({"optimizer": "ga", "settings": {"populaton": 5}}, "did you mean 'population'"),
        ({"optimizer": "pso", "settings": {"population": 10**9}}, "from 2 to 100,000"),
        ({"optimizer": "tpe"}, "limited to 2,000"),
        ({"optimizer": "nsga2"}, "several objectives"),
        ({"optimizer": "no_such_module:f"}, "cannot load optimizer"),
        ({"optimizer": 3}, "is not an optimizer"),
        ({"budget": 0}, "budget: must be a whole number"),
        ({"seed": -1}, "seed: must be a whole number"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(relopt.InputError, match=message):
        relopt.solve("standby-mtsf", **options)


def test_the_counter_records_every_improvement_and_cuts_a_batch_short():
    class Scripted:
        def search(self, task, rng):
            try:
                task.evaluate([[np.nan], [0.9], [0.7], [0.8], [0.1], [0.3], [0.3], [0.2]])
            except Exception:
                pytest.fail("an optimizer's own handler caught the end of the budget")

    problem = relopt.Problem.from_function(
        lambda x: x, variables={"x": (0, 1)}, maximize="value", subject_to="x <= 0.5"
    )
    result = relopt.solve(problem, Scripted, budget=7)
    assert result.trace.evaluations.tolist() == [1, 2, 3, 5, 6]
    assert result.trace.violations == pytest.approx([np.inf, 0.4, 0.2, 0, 0])
    assert (result.value, result.evaluations, result.undefined) == (0.3, 7, 1)
