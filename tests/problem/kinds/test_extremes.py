"""Numbers at the edge of floating point give the right value, or a refusal that says why."""

import math
import tomllib
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest
import tomli_w

import relopt
from relopt.errors import InputError
from relopt.problem.loader import parse_problem

pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "ignore::relopt.errors.ReloptWarning"
)

FORMS = Path(__file__).parents[1] / "forms"
FLOATS = "too large or too small for floating point"


def changed(name, changes):
    """A built-in problem or one of `FORMS`, with new values at dotted places in its model."""
    path = FORMS / f"{name}.toml"
    tables = tomllib.loads(relopt.load(path if path.exists() else name).text)
    for place, value in changes.items():
        *parents, key = (int(part) if part.isdigit() else part for part in place.split("."))
        reduce(getitem, parents, tables["model"])[key] = value
    return parse_problem(tomli_w.dumps(tables), name=name, folder=FORMS)


@pytest.mark.parametrize(
    ("name", "changes", "reason"),
    [
        ("grouped-5", {"components.0.every": 1.7e308}, FLOATS),
        ("pump-utility", {"revenue": 1.7e308}, FLOATS),
        ("bearing-tests", {"repair_time": 1.7e308}, FLOATS),
        ("delay-time", {"defect_rate": 1.7e308}, FLOATS),
        ("delay-time", {"delay.shape": 1e-9}, "cannot"),
        ("overhaul", {"repair_cost": 1.7e308}, FLOATS),
        ("overhaul-kijima-2", {"life.shape": 1.7e308}, "failures cannot be computed"),
        ("overhaul-kijima-2", {"life.shape": 5e-324}, "failures cannot be computed"),
        ("replacement-block", {"life.shape": 1.7e308}, FLOATS),
        ("replacement-block", {"life.shape": 1e-300, "interval": 1e307}, FLOATS),
        ("replacement-block", {"life.scale": 5e-324}, FLOATS),
        ("replacement-block", {"life.scale": 1e-3, "life.shape": 5e-324}, FLOATS),
        ("system-spares", {"units.pump.standby": 2.5, "units.pump.failure": 1.7e308}, "overflows"),
        ("replacement-minimal-repair", {"interval": 1e300}, FLOATS),
        ("structure-network", {"blocks.vote.uses.cost": 1.7e308}, f"cost cannot .*{FLOATS}"),
        ("wear-seen", {"interval": 1e-300}, "shape_rate times the interval must be from"),
        ("wear", {"scale": 5e-324}, "failure_level over scale must be from"),
        ("states-mission", {"clocks.test.time": 1e-310, "mission_time": 0}, "too short"),
    ],
)
def test_an_overflow_is_refused(name, changes, reason):
    with pytest.raises(InputError, match=reason):
        relopt.evaluate(changed(name, changes))


def test_endless_repairs_past_a_bounded_life_are_not_blamed_on_floats_alone():
    life = {"distribution": "uniform", "low": 0, "high": 10}
    with pytest.raises(InputError, match="cost_rate cannot be computed: either it is infinite"):
        changed("replacement-minimal-repair", {"life": life}).measures()


def test_a_voted_group_that_is_never_tested_is_up_for_one_mean_life():
    alone, common = 0.95e-5, 0.05e-5
    mean_life = 3 / (2 * alone + common) - 2 / (3 * alone + common)
    measures = changed("proof-test-voted", {"interval": 1.7e308}).measures()
    assert measures["availability"] * 1.7e308 == pytest.approx(mean_life, rel=1e-10)


def test_an_overflow_spoils_only_its_own_point():
    problem = relopt.load(FORMS / "replacement-minimal-repair.toml")
    usual, spoilt = problem.evaluate([[9000], [1e300]]).objectives.ravel()
    assert usual == pytest.approx((400 + 2600) / (9000 + 8 + 48), rel=1e-12)
    assert math.isnan(spoilt)


def test_a_repair_too_long_for_floats_is_not_an_availability_of_zero():
    problem = relopt.load("cold-standby")
    values = {"repair_scale": np.array([5.0, 1e307])}
    usual, spoilt = problem.compute(["unavailability"], values, strict=False)[0]
    assert usual == problem.measures(repair_scale=5)["unavailability"]
    assert math.isnan(spoilt) or spoilt == pytest.approx(1)


@pytest.mark.parametrize("interval", [1e3, 1e15, 1e300])
def test_wear_that_is_never_read_in_time_costs_a_failure_in_each_life(interval):
    # Wear of 10 scales takes 10 + 1/2 shapes on average, to within 1e-6.
    measures = changed("wear-seen", {"interval": interval}).measures()
    assert measures["cost_rate"] == pytest.approx(5000 / (10.5 / 0.4), rel=1e-6)
    assert measures["failure_probability"] == 1


def test_a_test_that_is_never_due_leaves_a_mission_as_it_is():
    measures = changed(
        "states-mission", {"clocks.test.time": 1e300, "transitions.0.rate": 0}
    ).measures()
    assert measures["reliability"] == measures["mean_availability"] == 1


def test_a_unit_whose_exposure_overflows_has_failed():
    overflowing = changed("structure-network", {"blocks.tie.rate": 1.7e308})
    assert (
        overflowing.measures() == changed("structure-network", {"blocks.tie.rate": 1e3}).measures()
    )


@pytest.mark.parametrize(
    ("name", "changes", "reason"),
    [
        ("proof-test-valve", {"repair_cost": 1e300}, FLOATS),
        ("states-racing-clocks", {"average.output.good": 1e300}, FLOATS),
        ("proof-test-voted", {"count": 1e15}, "fewer runs or units"),
        ("wear", {"interval": 5e-324}, "read too often"),
    ],
)
def test_a_simulation_that_cannot_be_made_is_refused(name, changes, reason):
    with pytest.raises(InputError, match=reason):
        relopt.simulate(changed(name, changes), runs=5, horizon=300)


def test_curves_refuse_rates_whose_sum_overflows():
    problem = relopt.load("landing-gear").with_parameters(lambda1_landing=1.7e308)
    with pytest.raises(InputError, match=FLOATS):
        relopt.curves(problem, points=3)


@pytest.mark.parametrize(
    "repair",
    [{"distribution": "gamma", "shape": 2, "scale": 3}, {"distribution": "fixed", "time": 3}],
)
def test_curves_under_general_repair_agree_with_a_simulated_mission(repair):
    problem = changed("system-repair-law", {"units.pump.repair": repair, "mission_time": 50})
    found = relopt.simulate(problem, runs=200, horizon=100, seed=1).estimates["reliability"]
    assert found.low <= relopt.curves(problem).reliability[-1] <= found.high
    assert 0.5 < found.value <= 1
