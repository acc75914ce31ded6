"""Proofs for several models and for independent groups, against formulas written out here."""

import itertools
import math
import random
import tomllib
from pathlib import Path

import numpy as np
import pytest
import tomli_w

import relopt
from relopt.optimizers.exact.solver import ExactRun
from relopt.problem.loader import parse_problem

MACHINES = Path(__file__).parents[3] / "examples" / "three-machines.toml"


def problem_of(tables):
    return parse_problem(tomli_w.dumps(tables), name="plant")


def whole(low, high):
    return {"low": low, "high": high, "integer": True}


@pytest.fixture
def no_enumeration(monkeypatch):
    monkeypatch.setattr(ExactRun, "_by_enumeration", lambda _, why: pytest.fail(why))


def cost_and_hours(model, counts):
    tests = list(zip(model["tests"], counts, strict=True))
    shape = 1 + sum(test["information"] * n ** test["returns"] for test, n in tests)
    scale = model["mean_life"] / math.gamma(1 + 1 / shape)
    failure = 1 - math.exp(-((model["horizon"] / scale) ** shape))
    cost = failure * (model["repair_time"] * model["downtime_cost"] + model["repair_cost"])
    cost += sum(n * (t["cost"] + t.get("time", 0) * model["downtime_cost"]) for t, n in tests)
    return cost, sum(n * test["uses"]["hours"] for test, n in tests)


def by_dynamic_programming(models, most, hours):
    least = np.zeros(hours + 1)  # by the hours allowed
    for model in models.values():
        after = np.full(hours + 1, np.inf)
        for counts in itertools.product(range(most + 1), repeat=len(model["tests"])):
            cost, used = cost_and_hours(model, counts)
            if used <= hours:
                after[used:] = np.minimum(after[used:], least[: hours + 1 - used] + cost)
        least = after
    return least[-1]


def machines(rng, count, most):
    models, variables = {}, {}
    for name in (f"m{i}" for i in range(count)):
        tests = [
            {
                "count": f"{name}_{j}",
                "information": rng.uniform(0.1, 0.6),
                "returns": rng.uniform(0.4, 1),
                "cost": rng.uniform(20, 300),
                "uses": {"hours": rng.randint(1, 4)},
            }
            for j in range(rng.randint(1, 2))
        ]
        variables |= {test["count"]: whole(0, most) for test in tests}
        models[name] = {"kind": "predictive", "mean_life": rng.uniform(5e3, 2e4), "horizon": 4000}
        models[name] |= {"repair_time": 48, "repair_cost": rng.uniform(1e3, 4e4)}
        models[name] |= {"downtime_cost": 500, "tests": tests}
    totals = {key: " + ".join(f"{n}.{key}" for n in models) for key in ("total_cost", "hours")}
    return {"models": models, "variables": variables, "measures": totals}


def test_three_machines(no_enumeration):
    solution = relopt.solve(MACHINES, "exact")
    best = by_dynamic_programming(tomllib.loads(MACHINES.read_text())["models"], 30, 50)
    assert solution.proven and list(solution.x.values()) == [5, 1, 9, 1, 9, 2]
    assert solution.value == pytest.approx(best, rel=1e-12) == pytest.approx(15_960.470420487)


@pytest.mark.parametrize("count", [1, 7, 40])
def test_many_machines_against_dynamic_programming(count, no_enumeration):
    tables = machines(random.Random(count), count, 12)
    goals = {"minimize": "total_cost", "subject_to": f"hours <= {11 * count}"}
    solution = relopt.solve(problem_of(tables | {"optimize": goals}), "exact")
    best = by_dynamic_programming(tables["models"], 12, 11 * count)
    assert solution.proven and solution.value == pytest.approx(best, rel=1e-11)


@pytest.mark.parametrize("seed", range(40))
def test_machines_against_brute_force(seed, no_enumeration):
    rng = random.Random(seed)
    tables = machines(rng, 3, 3)
    models, variables = tables["models"], tables["variables"]
    if seed % 3 == 0:  # two machines share a variable, or one has none
        del variables["m1_0"]
        models["m1"]["tests"][0]["count"] = rng.choice(["m0_0", "2"])
    limit, cap, undefined = rng.randint(0, 25), rng.uniform(1e4, 7e4), seed % 5 == 0
    goals = rng.choice(
        [
            ("total_cost", [f"hours <= {limit}"]),
            ("hours - m0_0 / 7", [f"total_cost <= {cap}"]),
            ("total_cost + 9 * m0.hours * m2.hours", [f"hours == {limit}", "m1.hours >= 1"]),
        ]
    )
    if undefined:
        tables["measures"]["total_cost"] += " + 1 / m2.hours"
    best = math.inf
    for counts in itertools.product(range(4), repeat=len(variables)):
        point = dict(zip(variables, counts, strict=True))
        each = [
            cost_and_hours(model, [point.get(test["count"], 2) for test in model["tests"]])
            for model in models.values()
        ]
        if undefined and not each[2][1]:
            continue
        scope = point | {f"m{i}_hours": used for i, (_, used) in enumerate(each)}
        scope["total_cost"], scope["hours"] = map(sum, zip(*each, strict=True))
        scope["total_cost"] += 1 / each[2][1] if undefined else 0
        value, *holds = (eval(t.replace(".h", "_h"), scope) for t in (goals[0], *goals[1]))
        best = min(best, value) if all(holds) else best
    optimize = {"minimize": goals[0], "subject_to": goals[1]}
    check(problem_of(tables | {"optimize": optimize}), best)


def check(problem, best):
    solution = relopt.solve(problem, "exact")
    assert solution.proven and solution.feasible == math.isfinite(best)
    if solution.feasible:
        assert solution.value == pytest.approx(best, rel=1e-9)


def availability(group, count, repairers):
    """A birth-death chain."""
    weights = [1.0]
    for failed in range(1, count + 1):
        rate = (count - failed + 1) * group["failure"]
        weights.append(weights[-1] * rate / (min(failed, repairers) * group["repair"]))
    return sum(weights[: count - group["needed"] + 1]) / sum(weights)


def reliability(group, count, time):
    """With no repair: k out of n."""
    works = math.exp(-group["failure"] * time)
    enough = range(group["needed"], count + 1)
    return sum(math.comb(count, k) * works**k * (1 - works) ** (count - k) for k in enough)


def test_a_line_of_nine_stages(no_enumeration):
    stages = [  # needed, failure, repair, cost, space
        (3, 0.163, 1.1, 4, 2),
        (2, 0.074, 0.69, 5, 6),
        (1, 0.169, 0.6, 11, 3),
        (2, 0.071, 0.73, 11, 6),
        (2, 0.142, 0.84, 6, 7),
        (2, 0.128, 0.99, 8, 6),
        (2, 0.055, 1.03, 8, 8),
        (2, 0.191, 0.75, 9, 8),
        (2, 0.05, 0.57, 9, 8),
    ]
    keys = ("needed", "failure", "repair")
    units = {f"g{i}": dict(zip(keys, s, strict=False), count=f"n{i}") for i, s in enumerate(stages)}
    cost, space = (" + ".join(f"{s[k]} * n{i}" for i, s in enumerate(stages)) for k in (3, 4))
    tables = {
        "model": {"kind": "system", "while_down": "run", "units": units},
        "variables": {f"n{i}": whole(stage[0], 10) for i, stage in enumerate(stages)},
        "optimize": {
            "maximize": "availability",
            "subject_to": [f"{cost} <= 291", f"{space} <= 236"],
        },
    }
    solution = relopt.solve(problem_of(tables))
    assert solution.proven and list(solution.x.values()) == [6, 4, 3, 4, 5, 4, 3, 5, 4]
    assert solution.value == pytest.approx(0.956929135844, rel=1e-12)


@pytest.mark.parametrize("seed", range(30))
def test_groups_against_brute_force(seed, no_enumeration):
    rng, is_mission = random.Random(seed), seed % 3 == 0
    groups = [
        {"count": f"n{i}", "needed": rng.randint(1, 2), "failure": rng.uniform(0.02, 0.3)}
        | ({} if is_mission else {"repair": rng.uniform(0.5, 1)})
        for i in range(3)
    ]
    model = {"kind": "system", "while_down": "run", "units": dict(zip("abc", groups, strict=True))}
    if is_mission:
        model |= {"mission_time": 2, "while_down": "idle"}
    else:
        model["crews"] = {"shop": {"serves": ["a"], "size": "k"}}
    # A count of 1 is undefined where 2 are needed.
    variables = {f"n{i}": whole(1, 4) for i in range(3)} | {"k": whole(1, 2)}
    prices = [rng.randint(1, 9) for _ in variables]
    designs = []
    for *counts, k in itertools.product(*[range(1, 5)] * 3, (1, 2)):
        if all(n >= group["needed"] for n, group in zip(counts, groups, strict=True)):
            shares = [
                reliability(group, n, 2) if is_mission else availability(group, n, repairers)
                for group, n, repairers in zip(groups, counts, (k, 9, 9), strict=True)
            ]
            designs.append((math.prod(shares), np.dot(prices, [*counts, k])))
    name = "reliability" if is_mission else "availability"
    budget, floor = rng.randint(20, 70), rng.uniform(0.5, 0.99)
    if seed % 2:
        goals = {"minimize": f"un{name}", "subject_to": f"cost <= {budget}"}
        best = min((1 - share for share, cost in designs if cost <= budget), default=math.inf)
    else:
        goals = {"minimize": "cost", "subject_to": f"{name} >= {floor}"}
        best = min((cost for share, cost in designs if share >= floor), default=math.inf)
    cost = " + ".join(f"{price} * {each}" for price, each in zip(prices, variables, strict=True))
    tables = {"model": model, "variables": variables, "measures": {"cost": cost}}
    check(problem_of(tables | {"optimize": goals}), best)


def line(most, objective="availability", **more):
    units = {name: {"count": f"n_{name}", "failure": 0.2, "repair": 0.7} for name in "abcd"}
    return {
        "model": {"kind": "system", "while_down": "run", "units": units, **more},
        "variables": {f"n_{name}": whole(1, most) for name in units},
        "optimize": {"maximize": objective, "subject_to": "n_a + 2*n_b + 3*n_c + n_d <= 12"},
    }


@pytest.mark.parametrize(
    "more",
    [
        {"up": "a + b >= 2 and c >= 1"},
        {"up": ["a >= 1", "1 > 0", "b * d >= 1"]},
        {"crews": {"shop": {"serves": ["a", "c"]}}},
    ],
)
def test_groups_that_are_tied_are_chosen_together(more, no_enumeration):
    problem = problem_of(line(2, **more))
    values, slack = problem.evaluate(list(itertools.product((1, 2), repeat=4)))
    check(problem, values[slack >= 0].max())


@pytest.mark.parametrize(
    ("tables", "why"),
    [(line(200, while_down="idle"), "ties its groups"), (line(200, "mtsf"), "reliability alone")],
)
def test_what_is_no_product_is_declined(tables, why):
    with pytest.raises(relopt.InputError, match=why):
        relopt.solve(problem_of(tables), "exact")


def test_listing_the_options_ends_at_the_time_limit():
    with pytest.raises(relopt.InputError, match="there was no time"):
        relopt.solve(MACHINES, "exact", time_limit=1e-9)
