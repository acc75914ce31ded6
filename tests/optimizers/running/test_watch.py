import signal
import types
from contextlib import suppress

import numpy as np
import pytest

import relopt
from relopt.optimizers.registry import resolve
from relopt.optimizers.running import engine, watch

BOX = {"x": (-5, 5), "y": (-5, 5)}


def bowl(seen, *, each=lambda: None, variables=BOX, **options):
    def function(x, y):
        each()
        seen.append((x, y))
        return (x - 1) ** 2 + y**2

    return relopt.Problem.from_function(function, variables=variables, **options)


@pytest.fixture
def second(monkeypatch):
    """A function that takes one second, by the clock that the run reads."""
    ticks = []
    monkeypatch.setattr(watch, "time", types.SimpleNamespace(perf_counter=lambda: len(ticks)))
    return lambda: ticks.append(1)


@pytest.mark.parametrize("optimizer", ["ga", "pso", "fast-ga", "fast-pso", "cuckoo", "de", "tpe"])
def test_the_start_is_evaluated_first_and_then_taken_by_the_optimizer(optimizer):
    seen = []
    relopt.solve(bowl(seen), optimizer, budget=2, start={"x": 3, "y": -2})
    np.testing.assert_allclose(seen, [(3, -2), (3, -2)])


def test_a_start_is_exact_and_may_be_partial():
    seen = []
    variables = {"x": {"low": 1e-3, "high": 10, "log": True}, "y": (0, 8)}
    solution = relopt.solve(bowl(seen, variables=variables), "random", budget=1, start={"x": 0.3})
    assert solution.x == {"x": 0.3, "y": 4}


def test_auto_finds_a_narrow_well_from_a_start_in_it():
    def well(x, n):
        return -np.exp(-1e4 * (x - 0.7) ** 2 - (n - 400) ** 2 / 4)

    variables = {"x": (-50, 50), "n": {"low": 0, "high": 1000, "integer": True}}
    problem = relopt.Problem.from_function(well, variables=variables)
    assert relopt.solve(problem, budget=200).value > -0.01
    assert relopt.solve(problem, budget=200, start={"x": 0.71, "n": 402}).value < -0.9999


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": {"x": 6}}, "start: x must be from -5 to 5, but is 6"),
        ({"start": {"xx": 1}}, "unknown variable 'xx'; did you mean 'x'"),
        ({"start": {"y": 0.5}}, "y must be a whole number"),
        ({"start": {"x": 1}, "set": {"x": 2}}, "x is held fixed by set"),
        ({"target": float("nan")}, "target: must be a finite number"),
        ({"time_limit": 0}, "time_limit: must be a number of seconds above 0"),
    ],
)
def test_bad_arguments(arguments, message):
    variables = {"x": (-5, 5), "y": {"low": 0, "high": 3, "integer": True}}
    with pytest.raises(relopt.InputError, match=message):
        relopt.solve(bowl([], variables=variables), **arguments)


def test_the_run_stops_at_the_first_feasible_point_that_meets_the_target():
    seen = []
    problem = bowl(seen, maximize="value", subject_to="x >= 0")
    solution = relopt.solve(problem, "random", target=35)
    meets = [x >= 0 and (x - 1) ** 2 + y**2 >= 35 for x, y in seen]
    assert solution.stopped == "target"
    assert meets.index(True) + 1 == len(seen) == solution.evaluations


def test_a_missed_target_is_said():
    with pytest.warns(relopt.ReloptWarning, match="target of -1 was not reached"):
        assert relopt.solve(bowl([]), "random", budget=5, target=-1).stopped == "budget"


def test_the_time_limit_falls_inside_a_batch(second):
    solution = relopt.solve(bowl([], each=second), "de", time_limit=6.5)
    assert (solution.stopped, solution.evaluations) == ("time_limit", 7)
    assert "stopped at the time limit" in str(solution)


def test_the_time_limit_falls_inside_a_vectorized_batch(second):
    def slow(x):
        for _ in x:
            second()
        return x

    problem = relopt.Problem.from_function(slow, variables={"x": (0, 1)}, vectorized=True)
    assert relopt.solve(problem, "random", time_limit=6.5).evaluations == 7


def test_pieces_do_not_change_the_run(second):
    problem = bowl([], each=second)
    whole = engine.run(problem, resolve("de"), 130, [1])[0]
    np.testing.assert_array_equal(relopt.solve(problem, "de", budget=130).trace, whole.trace)


def test_a_budget_of_hours_is_announced_early(second):
    seen = []
    with pytest.warns(relopt.ReloptWarning, match="20,000 will take about 5.6 hours"):
        relopt.solve(bowl(seen, each=second), lambda task, rng: task.evaluate(np.eye(4, 2)))


def careless(task, rng):
    while True:
        with suppress(KeyboardInterrupt):
            task.evaluate(rng.random((50, 2)))


@pytest.mark.parametrize("optimizer", ["de", careless])
def test_ctrl_c_in_a_slow_batch_gives_the_best_so_far(optimizer, second):
    seen = []

    def each():
        second()
        if len(seen) == 9:
            signal.raise_signal(signal.SIGINT)

    with pytest.warns(relopt.ReloptWarning, match="Interrupted after 9 of 100"):
        solution = relopt.solve(bowl(seen, each=each), optimizer, budget=100)
    assert solution.stopped == "interrupt"
    assert solution.value == min((x - 1) ** 2 + y**2 for x, y in seen)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_before_any_point_is_raised():
    with pytest.raises(KeyboardInterrupt):
        relopt.solve(bowl([], each=lambda: signal.raise_signal(signal.SIGINT)), "random")


def test_noise_is_found_within_the_budget_or_when_the_solution_is_read():
    rng, calls = np.random.default_rng(0), []

    def noisy(x):
        calls.append(x)
        return x + rng.normal(0, 0.01)

    problem = relopt.Problem.from_function(noisy, variables={"x": (0, 1)})
    with pytest.warns(relopt.ReloptWarning, match="noisy"):
        assert len(relopt.solve(problem, "cuckoo", budget=60).warnings) == 1
    assert len(calls) == 60
    assert "noisy" in relopt.solve(problem, "random", budget=10).warnings[0]
    assert relopt.solve(bowl([]), "cuckoo", budget=60).warnings == []


def test_a_models_fault_under_de_is_the_usual_error():
    problem = relopt.Problem.from_function(lambda x: [x, x], variables={"x": (0, 1)})
    with pytest.raises(relopt.InputError, match="must return shape"):
        relopt.solve(problem, "de")


def test_a_plugins_own_error_stays_reachable():
    with pytest.raises(relopt.InputError, match=r"KeyError.*test_watch.py, line \d+") as caught:
        relopt.solve(bowl([]), lambda task, rng: {}["step"])
    assert isinstance(caught.value.__cause__, KeyError)


def test_a_plugin_that_lacks_an_argument_is_told_so():
    def stepper(task, rng, step):
        task.evaluate([task.low + step])

    with pytest.raises(relopt.InputError, match=r"'stepper' failed: .*argument: 'step'"):
        relopt.solve(bowl([]), stepper)


@pytest.fixture
def plugin(tmp_path, monkeypatch, request):
    def write(line):
        name = f"plugin_{abs(hash(request.node.name))}"
        head = "import signal, sys, numpy\ndef search(task, rng):\n    task.evaluate([task.low])"
        (tmp_path / f"{name}.py").write_text(f"{head}\n{line}\n")
        monkeypatch.syspath_prepend(tmp_path)
        return f"{name}:search"

    return write


@pytest.mark.parametrize("line", ["    numpy.linalg.inv([[0]])", "    sys.exit(0)", "sys.exit(0)"])
def test_the_command_gives_a_plugins_file_and_line(line, plugin, cli):
    result = cli("solve", "standby-mtsf", "--optimizer", plugin(line))
    assert result.status == 2
    assert result.err.endswith(".py, line 4)\n") and result.err.count("\n") == 1


def test_the_command_delivers_after_ctrl_c(plugin, cli, tmp_path):
    name, out = plugin("    signal.raise_signal(signal.SIGINT)"), tmp_path / "best.csv"
    result = cli("solve", "standby-mtsf", "--optimizer", name, "--json", "--out", out)
    assert result.status == 130 and out.exists()
    assert '"stopped": "interrupt"' in result.out
