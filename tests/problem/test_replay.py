"""A point alone, which is replayed from a trace, has the bits that it has in a batch."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import relopt
from relopt.adapters.scores import score
from relopt.adapters.space import Space
from relopt.models.tracing import trace
from relopt.problem.catalog import problem_names

# One or more of each kind that can be recorded.
REPLAYED = {
    *("standby-mtsf", "standby-front", "cold-standby", "process-plant", "bearing-tests"),
    *("pump-utility", "utility-series", "utility-parallel", "grouped-20", "plant-tests"),
    *("rrap-series", "twenty-subsystems", "rrap-bridge", "fyffe-single", "fyffe-mixing"),
    *("network-8", "network-12"),
}
AWKWARD = """
[parameters]
x = 1
y = 1
kind = 2
[measures]
value = "if(x < y, log(x) / y, gamma(40 * x)) + floor(x / 0.1) + min(x, y)^kind + sqrt(y + 1)"
[variables]
x = { low = -1, high = 6 }
y = { low = -2, high = 6 }
kind = { choices = [0.5, 2, -1] }
[optimize]
minimize = "value"
subject_to = ["x * 3 + 0.4 <= 0.7", "1 / (1 + exp(200 * y)) >= 0"]
"""


@pytest.fixture(autouse=True)
def _record_at_once(monkeypatch):
    monkeypatch.setattr(trace, "CALLS_BEFORE_RECORDING", 1)


def bits(parts):
    return [np.where(np.isnan(part), np.nan, part).tobytes() for part in parts]


def assert_alone_as_together(problem, values, mapping=map):
    alone = list(mapping(lambda row: score(problem, row[None]), values))
    assert bits(map(np.concatenate, zip(*alone, strict=True))) == bits(score(problem, values))


def sample(problem, count):
    """Points inside the box, then points with some or all of their coordinates at a bound."""
    space, rng = Space(problem.variables), np.random.default_rng(1)
    inside = rng.uniform(space.low, space.high, (2 * count, len(space.low)))
    corners = np.where(rng.random(inside.shape) < 0.5, space.low, space.high)
    partly = np.where(rng.random(inside.shape) < 0.3, corners, inside)[count:]
    points = np.vstack([inside[:count], partly, corners[:3], space.low, space.high])
    values = space.decode(points)
    assert bits([np.array([space.decode(point) for point in points])]) == bits([values])
    return values


@pytest.mark.filterwarnings("ignore::relopt.ReloptWarning")
@pytest.mark.parametrize("name", problem_names())
def test_every_built_in_problem(name):
    problem = relopt.load(name)
    if not problem.variables:
        pytest.skip("it has nothing to choose")
    values = sample(problem, 12 if name in REPLAYED else 3)
    assert_alone_as_together(problem, values)
    if name in REPLAYED:
        assert all(problem._traces.replay(point) for point in values[:12].tolist())
        few, many = problem.evaluate(values[:5]), problem.evaluate(values)
        assert bits(few) == bits(part[:5] for part in many)


@pytest.mark.filterwarnings("ignore::relopt.ReloptWarning", "ignore:invalid value")
@pytest.mark.parametrize(
    "name",
    [
        *("rrap-series", "standby-mtsf", "cold-standby", "pump-utility"),
        *("bearing-tests", "grouped-5", "process-plant", "network-12"),
    ],
)
def test_points_outside_the_models_domain(name):
    problem = relopt.load(name)
    inside = sample(problem, 1)[0]
    values = [inside]
    for index in (0, -1):
        for number in (0, 1, -1, 1.5, 1e-300, 1e300, np.inf, np.nan):
            values.append(inside.copy())
            values[-1][index] = number
    assert_alone_as_together(problem, np.array(values))
    assert np.isinf(score(problem, np.array(values)).violation).any()


def test_poles_overflows_jumps_and_limits_met_but_for_rounding(tmp_path):
    (tmp_path / "awkward.toml").write_text(AWKWARD)
    problem = relopt.load(tmp_path / "awkward.toml")
    edges = [-1, 0, 0.1, 0.3, 0.1 + 0.2, 1, 4.5]
    grid = np.stack(np.meshgrid(edges, edges, [0, 1, 2]), axis=-1).reshape(-1, 3)
    values = np.vstack([[0.53, 0.71, 1], sample(problem, 40), grid])
    assert_alone_as_together(problem, values)
    assert problem._traces.replay([0.54, 0.72, 0.0])
    with pytest.raises(relopt.InputError, match="position of its choice"):
        problem.evaluate([[0.54, 0.72, -1]])


@pytest.mark.parametrize("name", ["rrap-bridge", "utility-series", "cold-standby"])
def test_threads_that_record_and_replay_at_once(name):
    problem, before = relopt.load(name), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert_alone_as_together(problem, sample(problem, 40), pool.map)
    finally:
        sys.setswitchinterval(before)


def test_a_trace_stays_out_of_pickles_and_of_changed_copies():
    problem = relopt.load("rrap-series")
    before, point = pickle.dumps(problem), sample(problem, 1)[:1]
    slack = problem.evaluate(point).slack[0, 0]
    assert problem._traces.replay(point[0].tolist())
    assert pickle.dumps(problem) == before
    roomier = problem.with_parameters(volume_limit=111)
    assert roomier.evaluate(point).slack[0, 0] == pytest.approx(slack + 1)


def test_a_python_function_is_called_for_every_point():
    seen = []
    problem = relopt.Problem.from_function(
        lambda x: seen.append(x) or x * x, variables={"x": (0, 1)}, vectorized=True
    )
    seen.clear()
    for _ in range(5):
        problem.evaluate([[0.5]])
    assert [type(x) for x in seen] == [np.ndarray] * 5
