import math

import pytest

import relopt

LIFE = {"shape": 1.5, "scale": 20000}
GIVEN = {"test_time": 2, "mttr": 24, "test_cost": 300, "repair_cost": 2000, "downtime_cost": 50}
GROUP = {"rate": 2e-6, "beta": 0.1, "mttr": 8, "target": 0.001}


@pytest.mark.parametrize(
    ("renews", "aim", "interval", "measure", "value"),
    [
        (True, {"aim": "unavailability"}, 607.8794533, "unavailability", 0.005595235346),
        (False, {"aim": "unavailability"}, 268.7102991, "unavailability", 0.01600923114),
        (True, {}, 1054.247941, "cost_rate", 0.6556412791),
        (False, {}, 544.1260504, "cost_rate", 1.643949026),
        (True, {"target": 0.02}, 2634.345278, "unavailability", 0.02),
        (False, {"target": 0.02}, 557.1877829, "unavailability", 0.02),
    ],
)
def test_each_aim_under_each_meaning(renews, aim, interval, measure, value):
    advice = relopt.proof_test(**LIFE, **GIVEN, **aim, test_renews=renews)
    assert advice.interval == pytest.approx(interval, rel=1e-7)
    assert advice.measures[measure] == pytest.approx(value, rel=1e-9)
    assert ("as good as new" if renews else "only looks") in str(advice)
    assert "no safety certification" in str(advice)


def test_a_table_has_votes_and_keeps_each_fault_to_its_asset():
    table = {"tag": list("abcd"), "Voting": ["1oo2", "2 out of 3", "3oo2", "2oo3"]}
    with pytest.warns(relopt.ReloptWarning, match="1 of 4"):
        fleet = relopt.proof_test({**table, "target": [None, None, None, 1e-7]}, **GROUP)
    assert fleet["a"].interval == pytest.approx(9104.191122, rel=1e-9)
    assert fleet["b"].interval == pytest.approx(7965.383435, rel=1e-9)
    assert "such as 1oo2" in fleet["c"].status
    assert "repairs alone" in fleet["d"].reason


def test_the_command_rounds_a_target_down_and_writes_a_problem(cli, tmp_path):
    flags = [f"--{name}={value}" for name, value in GROUP.items()]
    path = tmp_path / "group.toml"
    out = cli("proof-test", *flags, "--vote=2oo3", "--current-interval=8760", "--write-problem", path).out  # fmt: skip
    assert "every 7,960" in out and "1.12e-03" in out
    _, slack = relopt.load(path).evaluate_at(interval=7965.383435)
    assert slack[0, 0] == pytest.approx(0, abs=1e-9)


def test_several_ranges_are_told():
    with pytest.warns(relopt.ReloptWarning, match="4 separate ranges"):
        advice = relopt.proof_test(shape=20, scale=1e4, test_renews=False, test_time=4, target=0.13)
    assert advice.interval == advice.ranges[-1][1] > 10_000


def test_the_built_in_problems_optimum_is_found():
    costs = GIVEN | {"test_time": 4, "test_cost": 100, "downtime_cost": 4}
    advice = relopt.proof_test(shape=20, scale=1e4, test_renews=False, **costs)
    reference = relopt.load("proof-test-valve").reference
    assert advice.interval == pytest.approx(reference.point["interval"], rel=1e-6)


@pytest.mark.parametrize(
    ("given", "interval", "words"),
    [
        ({"mtbf": 1000}, math.nan, "no optimum"),
        ({"mtbf": 1000, "mttr": 8}, math.nan, "no optimum"),
        ({**LIFE, "test_renews": False, "mttr": 8}, math.nan, "no optimum"),
        ({"mtbf": 1000, "repair_cost": 5, "downtime_cost": 1}, math.nan, "cost nothing"),
        ({"mtbf": 1000, "test_cost": 1001, "downtime_cost": 1}, math.inf, "leaving it failed"),
        ({"mtbf": 1000, "test_time": 5, "target": 0.01}, math.nan, "out of reach; the least is 9"),
    ],
)
def test_no_interval_comes_with_its_reason(given, interval, words):
    advice = relopt.proof_test(**given)
    assert advice.interval == pytest.approx(interval, nan_ok=True)
    assert words in advice.reason


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"beta": 1.5, "eta": 100}, "ambiguous"),
        ({"source": {"beta": [0.8], "eta": [100]}}, "ambiguous"),
        ({"mtbf": 9, "vote": "1oo2", "count": 3}, "disagree"),
        ({"mtbf": 9, "aim": "cost"}, "needs downtime_cost"),
        ({"mtbf": 9, "aim": "cost", "target": 0.1}, "not both"),
        ({"mtbf": 9, "target": 1}, "must be an unavailability"),
    ],
)
def test_bad_input_is_named(given, words):
    with pytest.raises(relopt.InputError, match=words):
        relopt.proof_test(**given)
