"""Multi-state systems, against every state of every unit in exact fractions."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

import relopt
from relopt.errors import InputError
from relopt.problem.definition import read_definition


def system(blocks, demand, **tables):
    model = {"kind": "structure", "system": "top", "blocks": blocks, "demand": demand}
    return relopt.Problem(read_definition({"model": model, **tables}), name="system")


def outcomes(blocks, name):
    """Each (capacity, probability), with no like terms collected."""
    block = blocks[name]
    if "series" in block or "parallel" in block:
        parts = [outcomes(blocks, member) for member in block.get("series") or block["parallel"]]
    else:
        unit = block["options"][block["choose"] - 1] if "options" in block else block
        works, capacity = Fraction(str(unit["reliability"])), Fraction(str(unit["capacity"]))
        parts = [[(capacity, works), (0, 1 - works)]] * block["count"]
    join = min if "series" in block else sum
    return [
        (join(capacity for capacity, _ in state), math.prod(share for _, share in state))
        for state in itertools.product(*parts)
    ]


@pytest.mark.parametrize("seed", range(40))
def test_measures_agree_with_every_state(seed):
    rng, blocks = random.Random(seed), {}

    def unit():
        reliability = rng.choice([0.5, 0.9, 0.999999, 1, 0.01])
        return {"reliability": reliability, "capacity": rng.choice([0, 0.1, 0.2, 0.3, 0.7, 2])}

    def add(name, depth):
        if depth == 2 or (depth and rng.random() < 0.3):
            choice = {"options": [unit(), unit()], "choose": rng.randint(1, 2)}
            blocks[name] = rng.choice([unit(), choice]) | {"count": rng.choice([0, 1, 2, 2, 2])}
        else:
            members = [add(f"{name}{number}", depth + 1) for number in range(2)]
            blocks[name] = {rng.choice(["series", "parallel"]): members}
        return name

    add("top", 0)
    demand = {level: rng.randint(1, 9) for level in rng.sample([0, 0.1, 0.3, 0.6, 0.8, 0.9], 3)}
    cases = [
        (Fraction(str(level)) - capacity, share * Fraction(weight, sum(demand.values())))
        for capacity, share in outcomes(blocks, "top")
        for level, weight in demand.items()
    ]
    expected = {
        "reliability": sum(share for lack, share in cases if lack <= 0),
        "unreliability": sum(share for lack, share in cases if lack > 0),
        "unsupplied": sum(lack * share for lack, share in cases if lack > 0),
    }
    found = system(blocks, [{"level": k, "weight": v} for k, v in demand.items()]).measures()
    assert found == pytest.approx({k: float(v) for k, v in expected.items()}, rel=1e-9, abs=0)


def test_capacities_that_meet_a_level_exactly_meet_it():
    thirds = {"top": {"reliability": 0.5, "capacity": "0.9 / 3", "count": 3}}
    assert system(thirds, 0.9).measures()["reliability"] == 0.125
    assert system(thirds, 0.9000001).measures()["reliability"] == 0


def test_a_batch_gives_what_its_points_do_when_capacity_and_demand_vary():
    blocks = {
        "top": {"parallel": ["a", "b"]},
        "a": {"reliability": "r", "capacity": "size", "count": "n"},
        "b": {"reliability": 0.8, "capacity": 3, "count": 2},
    }
    names = ["r", "size", "n", "load"]
    problem = system(blocks, "load", parameters=dict.fromkeys(names, 1))
    points = list(itertools.product([0.3, 0.9], [1, 2.5, -1], [0, 1, 4], [4, 6]))
    measures = ["reliability", "unsupplied"]
    batch = problem.compute(
        measures, dict(zip(names, np.array(points).T, strict=True)), strict=False
    )
    alone = [
        problem.compute(measures, dict(zip(names, point, strict=True)), strict=False)
        for point in points
    ]
    np.testing.assert_array_equal(np.transpose(batch), alone)
    assert np.isnan(batch[0]).sum() == len(points) / 3


@pytest.mark.parametrize(
    ("unit", "demand", "message"),
    [
        ({}, 1, "'capacity' is missing"),
        ({"capacity": -1}, 1, "capacity: must be a finite number, 0 or more"),
        ({"capacity": 1, "needed": 2}, 1, "does not go with `demand`"),
        ({"capacity": 1}, -1, "level: must be"),
        ({"capacity": 1}, [], "must not be empty"),
        ({"capacity": 1}, [{"level": 1, "weight": 0}], "a total above 0"),
    ],
)
def test_refusals(unit, demand, message):
    with pytest.raises(InputError, match=message):
        system({"top": {"reliability": 0.9, **unit}}, demand).measures()
