"""Proofs for multi-state systems, standby, repaired units and fronts, against brute force."""

import itertools
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relopt
from relopt.optimizers.exact import branch_and_bound, level_bounds, reduction, solver
from relopt.problem.definition import read_definition
from tests.optimizers.exact.test_against_brute_force import brute_force, random_case

pytestmark = pytest.mark.filterwarnings("ignore:No design meets a demand")
EXAMPLES = 25 if settings().derandomize else settings().max_examples


def random_series(seed, family):
    """Limits are near the values at a random point, so they are often met exactly."""
    rng, variables, blocks = random.Random(seed), {}, {}

    def variable(low, high):
        name = f"n{len(variables)}"
        variables[name] = {"low": low, "high": high, "integer": True}
        return name

    def unit():
        uses = {"cost": rng.choice([1, 2, 3, 0.1, 0.7, rng.random()]), "mass": rng.randint(0, 9)}
        if family == "multi-state":
            reliability = rng.choice([0.5, 0.9, 0.99, 1 - 1e-6, 1, rng.random()])
            return {"reliability": reliability, "capacity": rng.randint(1, 9) / 10, "uses": uses}
        if family == "repaired":
            return {"rate": rng.random(), "mttr": rng.random(), "uses": uses}
        return {"rate": rng.random(), "shape": rng.choice([1, 2, 1.5]), "uses": uses}

    limits, stages = [], []
    while len(variables) < 5:
        stages.append(name := f"s{len(stages)}")
        if family != "standby" and rng.random() < 0.4:
            counts = [variable(0, 3), variable(0, 3)]
            blocks |= {f"{name}{n}": unit() | {"count": n} for n in counts}
            blocks[name] = {"parallel": [f"{name}{n}" for n in counts]}
            limits.append(f"{' + '.join(counts)} {rng.choice(['<= 4', '>= 1', '== 3'])}")
            continue
        choice = rng.random() < 0.3
        blocks[name] = {"options": [unit(), unit()], "choose": variable(1, 2)} if choice else unit()
        blocks[name]["count"] = variable(1, 4)
        if family == "standby":
            blocks[name] |= {"time": 1, "switch": 0.9, "standby": variable(0, 1)}
            blocks[name] |= rng.choice([{}, {"needed": 2}, {"active": 2}])
            blocks[name]["switch_model"] = rng.choice(["mission", "on-demand"])
    model = {"kind": "structure", "system": "top", "blocks": blocks | {"top": {"series": stages}}}
    if family == "multi-state":
        model["demand"] = [
            {"level": rng.randint(1, 12) / 10, "weight": rng.choice([1, 3, 50])}
            for _ in range(rng.randint(1, 4))
        ]
    tables = {"model": model, "variables": variables}
    point = {
        name: rng.randint(v["high"] // 2 + v["low"] // 2, v["high"])
        for name, v in variables.items()
    }
    free = relopt.Problem(read_definition(tables), name="random")
    works, fails = free.measure_names[:2]
    sides = ["cost <=", "mass <=", f"{works} >=", f"{works} >=", f"{fails} <=", "mass >="]
    for side in rng.sample(sides, rng.randint(1, 3)):
        value = float(free.compute([side[:-2]], point, strict=False)[0])
        value *= rng.choice([1, 1, 1 - 1e-11, 1 + 1e-11, 0.9, 1.1])
        limits.append(f"{side} {np.nan_to_num(value):.15g}")
    aim = rng.choice([{"minimize": "cost"}] * 2 + [{"maximize": works}, {"minimize": fails}])
    tables["optimize"] = aim | {"subject_to": limits}
    return relopt.Problem(read_definition(tables), name="random")


def solved(problem, as_if_large):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solver, "MOST_POINTS", 0)  # enumeration is what it is checked against
        if as_if_large:
            patch.setattr(reduction, "_MOST_PAIRS_FOR_FRONT", 0)
            patch.setattr(branch_and_bound, "_BEAM_WIDTHS", (1,))
            patch.setattr(level_bounds, "_STEPS_PER_SUBSYSTEM", 3)
        return relopt.solve(problem, "exact")


@pytest.mark.parametrize("family", ["multi-state", "standby", "repaired"])
@settings(max_examples=EXAMPLES)
@given(seed=st.integers(0, 2**32))
def test_the_optimum_agrees_with_brute_force(family, seed):
    check_optimum(family, seed)


def check_optimum(family, seed):
    problem = random_series(seed, family)
    best, solution = brute_force(problem), solved(problem, seed % 2)
    assert solution.proven
    assert solution.feasible == (best is not None)
    if best is not None:
        assert solution.value == pytest.approx(best, rel=1e-11, abs=0)
        assert solution.evaluation.objectives.item() == solution.value


@pytest.mark.parametrize("family", ["multi-state", "standby", "any diagram"])
@settings(max_examples=EXAMPLES // 2)
@given(seed=st.integers(0, 2**32))
def test_the_front_agrees_with_brute_force(family, seed):
    check_front(family, seed)


def check_front(family, seed):
    one = random_case(seed) if family == "any diagram" else random_series(seed, family)
    tables = dict(one.definition.data, reference={"hypervolume_point": [100, 2]})
    limits = tables["optimize"]["subject_to"]
    tables["optimize"] = {"minimize": ["cost", "unreliability"], "subject_to": limits}
    problem = relopt.Problem(read_definition(tables), name="random")
    ranges = [range(int(v.low), int(v.high) + 1) for v in problem.variables]
    objectives, slack = problem.evaluate(list(itertools.product(*ranges)))
    feasible = objectives[(slack >= 0).all(axis=1) & ~np.isnan(objectives).any(axis=1)]
    solution = solved(problem, seed % 2)
    assert solution.proven
    assert solution.feasible == bool(len(feasible))
    front = solution.front.values
    assert (problem.evaluate(solution.front.points).slack >= 0).all()
    # Every design is matched or beaten by a point of the front, and no point by another.
    covers = (front[:, None] <= feasible * [1, 1 + 1e-10] + [1e-10, 0]).all(axis=2)
    assert covers.any(axis=0).all()
    assert (np.diff(front[:, 0]) > 1e-12).all() and (np.diff(front[:, 1]) < 0).all()


@pytest.mark.parametrize(
    ("name", "points", "at_90", "at_130"),
    [
        ("fyffe-single", 89, 0.964445807940, 0.986399200433),
        ("fyffe-mixing", 97, 0.965705582158, 0.986811015873),
    ],
)
def test_plain_solve_proves_fyffes_fronts(name, points, at_90, at_130):
    tables = dict(relopt.load(name).definition.data)
    del tables["reference"]
    tables["optimize"] = tables["optimize"] | {"minimize": "cost"}
    solution = relopt.solve(relopt.Problem(read_definition(tables), name=name))
    by_cost = {cost: reliability for reliability, cost in solution.front.values}
    assert solution.proven and len(by_cost) == points and solution.value > 0
    expected = [0.236777313743, 0.768304879303, at_90, at_130]
    assert [by_cost[cost] for cost in (34, 60, 90, 130)] == pytest.approx(expected, abs=1e-12)
    assert f"the whole front, {points} points" in str(solution)


def test_a_functions_front_is_proven_by_enumeration_unless_it_is_noisy():
    def problem(noise):
        return relopt.Problem.from_function(
            lambda n: {"a": n, "b": (n - 3) ** 2 + noise * random.random()},
            variables={"n": {"low": 0, "high": 6, "integer": True}},
            minimize=["a", "b"],
        )

    solution = relopt.solve(problem(0))
    assert solution.proven
    assert solution.front.values.tolist() == [[0, 9], [1, 4], [2, 1], [3, 0]]
    assert not relopt.solve(problem(0.1), "exact").proven
