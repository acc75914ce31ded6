import tracemalloc

import numpy as np
import pytest

import relopt
from relopt.optimizers.auto import knapsack
from relopt.optimizers.auto.groups import learn_groups
from relopt.optimizers.auto.scaled_task import ScaledTask
from relopt.optimizers.auto.separable import SeparableSearch
from relopt.optimizers.counter import Counter
from relopt.problem.definition import read_definition
from relopt.problem.loader import parse_problem


@pytest.mark.parametrize(
    ("name", "budget"),
    [
        ("standby-mtsf-effort", 2000),
        ("bearing-stop-rule", 2000),
        ("life-support", 3000),
        ("rrap-series", 6000),
        ("rrap-bridge", 12_000),
        ("fyffe-single", 5000),
        ("fyffe-mixing", 10_000),
        ("grouped-20", 10_000),
    ],
)
def test_it_reaches_the_reference(name, budget):
    problem = relopt.load(name)
    target = problem.reference.value + problem.signs[0] * 0.999 * problem.reference.tolerance
    result = relopt.solve(problem, "auto", budget=budget, target=target)
    assert result.feasible
    assert result.value == pytest.approx(problem.reference.value, abs=problem.reference.tolerance)


def test_it_does_not_see_the_name_or_the_reference():
    known = relopt.load("rrap-overspeed")
    tables = {key: table for key, table in known.definition.data.items() if key != "reference"}
    results = [
        relopt.solve(p, budget=1000)
        for p in (known, relopt.Problem(read_definition(tables), name="x"))
    ]
    assert np.array_equal(results[0].trace, results[1].trace)


def test_wide_and_logarithmic_integers():
    variables = {
        "a": {"low": 1, "high": 10**6, "integer": True, "log": True},
        "b": {"low": -5000, "high": 5000, "integer": True},
    }
    problem = relopt.Problem.from_function(
        lambda a, b: abs(a - 4321) + abs(b + 77), variables=variables, vectorized=True
    )
    assert relopt.solve(problem, budget=3000).x == {"a": 4321, "b": -77}


def recording(seen, function, variables, **options):
    def record(**x):
        rows = np.column_stack(list(x.values()))
        seen.extend(map(tuple, rows))
        return function(rows)

    return relopt.Problem.from_function(record, variables=variables, vectorized=True, **options)


def whole(low, high):
    return {"low": low, "high": high, "integer": True}


@pytest.mark.parametrize(
    "variables",
    [
        {"a": (0, 1), "b": (0, 1), "held": (2, 2)},
        {"a": whole(0, 90), "b": whole(-50, 50)},
        {"a": whole(0, 3), "b": (0, 1)},
    ],
)
def test_no_point_is_evaluated_twice(variables):
    seen = []
    relopt.solve(recording(seen, lambda x: x.sum(axis=1), variables), "auto", budget=1200)
    assert len(seen) == len(set(seen)) == 1200


@pytest.mark.parametrize(
    ("variables", "size"),
    [
        ({"a": whole(0, 6), "b": whole(-2, 2), "c": whole(1, 9), "held": (2, 2)}, 315),
        ({"a": whole(3, 3)}, 1),
        ({"a": (1, 1 + 2**-51)}, 3),
    ],
)
def test_it_stops_when_it_has_seen_every_point(variables, size):
    seen = []
    problem = recording(seen, lambda x: np.sin(x).sum(axis=1), variables)
    result = relopt.solve(problem, "auto", budget=2000)
    assert result.evaluations == len(set(seen)) == size
    assert result.stopped == "optimizer"


@pytest.mark.parametrize(
    ("variable", "start", "evaluations"),
    [
        ((-5, 7), 0.3, 60),
        ((1e-6, 7), 0.3, 60),
        ({"low": 1e-3, "high": 10, "log": True}, 0.3, 60),
        (whole(0, 6), 2, 7),
        (whole(1, 6) | {"log": True}, 3, 6),
        (whole(3, 3), 3, 1),
        ({"choices": [8, 2, 5]}, 2, 3),
    ],
)
def test_the_start_is_evaluated_once(variable, start, evaluations):
    seen = []
    problem = recording(seen, lambda x: (x[:, 0] - 1) ** 2, {"a": variable})
    result = relopt.solve(problem, "auto", budget=60, start={"a": start})
    assert result.evaluations == evaluations
    # After the search, `solve` may call a function again to look for noise.
    assert np.isclose(seen[:evaluations], start, rtol=1e-13, atol=0).sum() == 1


def test_it_finds_the_best_of_unordered_choices_beside_a_real():
    rng = np.random.default_rng(3)
    floors, centres = rng.random((3, 9)), rng.random((3, 9))

    def bowls(rows):
        chosen = np.arange(3), rows[:, :3].astype(int)
        return (floors[chosen] + 0.1 * (rows[:, 3:] - centres[chosen]) ** 2).sum(axis=1)

    # For given choices the best real is the mean of their centres.
    listed = [[*chosen, centres[range(3), chosen].mean()] for chosen in np.ndindex(9, 9, 9)]
    variables = {name: {"choices": rng.permutation(9)} for name in "abc"} | {"x": (0, 1)}
    result = relopt.solve(recording([], bowls, variables), "auto", budget=600)
    assert result.value == pytest.approx(bowls(np.array(listed)).min(), abs=1e-9)


def test_it_finds_the_subsystems_of_a_network_from_values():
    failure = np.random.default_rng(1).uniform(0.2, 0.4, (5, 3))

    def bridge(x):
        q = np.prod(failure ** x.reshape(-1, 5, 3), axis=2).T
        r = 1 - q
        crossed = (1 - q[0] * q[2]) * (1 - q[1] * q[3])
        return r[4] * crossed + q[4] * (1 - (1 - r[0] * r[1]) * (1 - r[2] * r[3]))

    problem = recording([], bridge, {f"x{i}": whole(0, 4) for i in range(15)}, maximize="value")
    scaled = ScaledTask(relopt.Task(Counter(problem, 5000)), np.random.default_rng(1))
    point = scaled.best_among(np.tile([1.0, 0, 0], (1, 5)))
    groups = learn_groups(scaled, point).groups
    assert groups == np.arange(15).reshape(5, 3).tolist()
    assert SeparableSearch(scaled, point, groups).is_separable()


@pytest.mark.parametrize("types", [2, 8])
def test_it_finds_the_subsystems_of_a_series_too_long_to_test_every_pair(types):
    rng = np.random.default_rng(1)
    members = rng.permutation(120).reshape(-1, types)
    failure = rng.uniform(0.2, 0.4, members.shape)
    problem = recording(
        [],
        lambda x: np.prod(1 - np.prod(failure ** x[:, members], axis=2), axis=1),
        {f"x{i}": whole(0, 4) for i in range(120)},
        maximize="value",
    )
    scaled = ScaledTask(relopt.Task(Counter(problem, 20_000)), rng)
    groups = learn_groups(scaled, scaled.best_among(np.ones((1, 120)))).groups
    assert sorted(groups) == sorted(np.sort(members).tolist())


def test_options_are_not_trusted_where_their_merit_depends_on_the_others():
    problem = recording(
        [],
        lambda x: np.sin(x @ [1, 2, 3]),
        {name: whole(0, 9) for name in "abc"},
        subject_to=["a + b + c <= 20"],
    )
    scaled = ScaledTask(relopt.Task(Counter(problem, 5000)), np.random.default_rng(1))
    assert not SeparableSearch(
        scaled, scaled.best_among(np.ones((1, 3))), [[0], [1], [2]]
    ).is_separable()


def test_a_choice_declared_as_a_plain_integer():
    table = np.random.default_rng(1).random((8, 20))
    problem = recording(
        [],
        lambda x: table[np.arange(8), x.astype(int)].sum(axis=1),
        {f"k{i}": whole(0, 19) for i in range(8)},
    )
    result = relopt.solve(problem, "auto", budget=1000)
    assert list(result.x.values()) == table.argmin(axis=1).tolist()


@pytest.mark.parametrize(
    "term",
    [lambda z: z**2 + 10 - 10 * np.cos(2 * np.pi * z), lambda z: np.floor(np.abs(4 * z))],
    ids=["many local optima", "plateaus"],
)
def test_where_slopes_mislead(term):
    shift = np.random.default_rng(1).uniform(-4, 4, 6)
    variables = {f"x{i}": (-5, 5) for i in range(6)}
    problem = recording([], lambda x: term(x - shift).sum(axis=1), variables)
    assert relopt.solve(problem, "auto", budget=8000, target=1e-8).value <= 1e-8


def test_several_objectives_give_the_known_front_and_its_hypervolume():
    text = """
    [variables]
    x = { low = 0, high = 1 }
    y = { low = 0, high = 1 }
    [optimize]
    maximize = "sqrt(x) - y"
    minimize = "x"
    subject_to = ["x <= 0.81"]
    [reference]
    hypervolume_point = [0, 1]
    """
    result = relopt.solve(parse_problem(text, name="front"), budget=4000)
    gain, cost = result.front.values.T
    assert (np.diff(gain) < 0).all() and (np.diff(cost) < 0).all() and cost.max() <= 0.81
    exact = 2 / 3 * 0.81**1.5 + 0.9 * 0.19
    assert exact - 0.003 < result.value < exact


@pytest.mark.parametrize("seed", range(5))
def test_twenty_subsystems_are_feasible_within_500_evaluations(seed):
    assert relopt.solve("twenty-subsystems", "auto", budget=500, seed=seed).feasible


@pytest.mark.parametrize(
    "variable", [(1, 1e10), (0, 1e12), (1e-9, 1e15), whole(1, 10**10)], ids=str
)
def test_a_dip_at_the_low_end_of_a_wide_plateau(variable):
    def dip(x):
        return -np.exp(-(np.log((x[:, 0] + 1) / 462) ** 2))

    result = relopt.solve(recording([], dip, {"t": variable}), "auto", budget=1500)
    assert result.x["t"] == pytest.approx(461, rel=1e-4)


@pytest.mark.parametrize("best", [1e-9, 3e-7, 0.97, 1])
def test_the_whole_of_a_wide_range_is_searched(best):
    problem = recording([], lambda x: np.log(x[:, 0] / best) ** 2, {"rate": (1e-9, 1)})
    assert relopt.solve(problem, "auto", budget=300).x["rate"] == pytest.approx(best, rel=1e-5)


def test_memory_stays_small_with_thousands_of_variables():
    variables = {f"x{i}": (-1, 1) for i in range(3000)}
    problem = relopt.Problem.from_function(
        lambda **x: sum(value**2 for value in x.values()), variables=variables, vectorized=True
    )
    tracemalloc.start()
    try:
        result = relopt.solve(problem, "auto", budget=100)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.evaluations == 100
    assert peak < 8 * 3000**2 / 4


def test_few_knapsacks_are_solved_once_the_optimum_is_found(monkeypatch):
    calls, solver = [], knapsack.knapsack_multipliers
    monkeypatch.setattr(knapsack, "knapsack_multipliers", lambda *a: calls.append(1) or solver(*a))
    problem = relopt.load("network-12")
    result = relopt.solve(problem, "auto", budget=20_000)
    assert result.value == pytest.approx(problem.reference.value, abs=1e-12)
    assert len(calls) < 400


def test_a_pumps_interval_between_1_and_1e10():
    text = """
    parameters = { interval = 600 }
    variables = { interval = { low = 1, high = 1e10 } }
    optimize = { maximize = "profit_rate" }
    [model]
    kind = "utility"
    structure = "series"
    intervals = ["interval"]
    preventive = { time = 24, cost = 2000 }
    corrective = { time = 96, cost = 9000 }
    revenue = 50
    [[model.components]]
    life = { distribution = "weibull", shape = 2.5, scale = 1200 }
    decay = 4e-4
    [[model.components]]
    life = { distribution = "weibull", shape = 1.8, scale = 3000 }
    utility = 0.92
    decay = 1e-4
    """
    result = relopt.solve(parse_problem(text, name="plateau"), budget=200)
    assert (round(result.value, 3), round(result.x["interval"])) == (35.555, 461)


@pytest.mark.parametrize("seed", range(3))
def test_many_dips_beside_plateaus_are_found_at_20_evaluations_a_variable(seed):
    best = np.random.default_rng(1).uniform(0.2, 0.8, 30)
    problem = recording(
        [],
        lambda x: np.minimum((x - best) ** 2, 0.04).sum(axis=1),
        {f"x{i}": (0, 1) for i in range(30)},
    )
    result = relopt.solve(problem, "auto", budget=600, seed=seed)
    assert list(result.x.values()) == pytest.approx(best, abs=1e-4)


def test_a_type_that_needs_quite_another_count_is_found():
    cost = np.random.default_rng(1).random((5, 6, 20))
    variables = {f"type{i}": {"choices": range(6)} for i in range(5)}
    variables |= {f"n{i}": whole(0, 19) for i in range(5)}
    problem = recording(
        [], lambda x: cost[np.arange(5), *np.hsplit(x.astype(int), 2)].sum(axis=1), variables
    )
    result = relopt.solve(problem, "auto", budget=1500)
    assert result.value == pytest.approx(cost.min(axis=(1, 2)).sum())
