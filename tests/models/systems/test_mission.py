"""Missions of independent groups, against closed forms and the joint chain."""

import math

import numpy as np
import pytest
import tomli_w
from scipy import integrate

import relopt
from relopt.problem.loader import parse_problem

MISSION = ("reliability", "unreliability", "mean_availability", "mean_unavailability")


def system(units, time, **model):
    model = {"kind": "system", "while_down": "run", "units": units, "mission_time": time, **model}
    return parse_problem(tomli_w.dumps({"parameters": {"t": 1}, "model": model}), name="s")


def pairs(count, failure):
    return {
        f"g{i}": {"count": 2, "failure": failure * (1 + i), "repair": 0.5} for i in range(count)
    }


def unit_down(group, time):
    rate = group["failure"] + group["repair"]
    return -group["failure"] / rate * math.expm1(-rate * time)


def pair_log_reliability(group, time):
    """Two units in parallel, with repair: the textbook's two exponentials."""
    failure, total = group["failure"], 3 * group["failure"] + group["repair"]
    fast = (total + math.sqrt(total**2 - 8 * failure**2)) / 2
    slow = 2 * failure**2 / fast
    lost = (slow * math.expm1(-fast * time) - fast * math.expm1(-slow * time)) / (fast - slow)
    return math.log1p(-lost)


@pytest.mark.parametrize("failure", [1e-4, 1e-10])
@pytest.mark.parametrize("joined", [False, True])
def test_thirty_groups_in_series(failure, joined):
    units = pairs(30, failure)
    up = {"up": " and ".join(f"{name} >= 1" for name in units)} if joined else {}
    found = system(units, 8760, **up).measures()
    log = sum(pair_log_reliability(group, 8760) for group in units.values())

    def down(time):
        return -math.expm1(sum(math.log1p(-(unit_down(g, time) ** 2)) for g in units.values()))

    mean = integrate.quad(down, 0, 8760, points=[5, 20, 100], epsabs=0, epsrel=1e-12)[0] / 8760
    expected = [math.exp(log), -math.expm1(log), 1 - mean, mean]
    np.testing.assert_allclose([found[name] for name in MISSION], expected, rtol=1e-10)


@pytest.mark.parametrize("up", [None, ["g0 + g1 >= 3", "g2 >= 1 or g3 >= 2", "g4 * g1 > 0"]])
def test_parts_agree_with_the_joint_chain(up):
    units = pairs(5, 0.02)
    units["g0"] |= {"spares": 1, "beta": 0.1}
    problem = system(units, "t", **({"up": up} if up else {}))
    joint = parse_problem(relopt.expand(problem).text, name="joint")
    times = {"t": [0, 0.01, 30]}
    np.testing.assert_allclose(
        problem.compute(MISSION, times), joint.compute(MISSION, times), rtol=1e-9
    )


def test_reliability_stands_where_idling_ties_too_many_groups_together():
    units = {f"g{i}": {"failure": 0.001, "repair": 1, "count": 2} for i in range(50)}
    problem = system(units, 10, while_down="idle")
    expected = math.exp(50 * pair_log_reliability(units["g0"], 10))
    assert problem.compute(["reliability"], {})[0] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("failure", [1e-3, 1e-10])
def test_a_tiny_mean_unavailability_under_general_repair_keeps_its_digits(failure):
    # A gamma time of shape just over 1 is solved as a general one.
    repair = {"distribution": "gamma", "shape": 1 + 1e-9, "rate": 0.5}
    group = {"count": 2, "failure": failure, "repair": 0.5}
    [found] = system({"a": group | {"repair": repair}}, 60).compute(["mean_unavailability"], {})
    mean = integrate.quad(lambda time: unit_down(group, time) ** 2, 0, 60, epsabs=0)[0] / 60
    assert found == pytest.approx(mean, rel=1e-6, abs=0)


def test_the_curves_of_thirty_groups_need_no_joint_chain():
    units, times = pairs(30, 1e-10), [0, 0.01, 3, 1e6]
    found = relopt.curves(system(units, 1), times=times)
    down = [sum(unit_down(group, time) ** 2 for group in units.values()) for time in times]
    np.testing.assert_allclose(found.unavailability, down, rtol=1e-12)
    failed = -math.expm1(sum(pair_log_reliability(group, 1e6) for group in units.values()))
    np.testing.assert_allclose(found.unreliability[[0, -1]], [0, failed], rtol=1e-10)
