import math

import pytest

import relopt

COSTS = {"inspection_cost": 200, "preventive_cost": 500, "corrective_cost": 5000}
GIVEN = {"defect_rate": 0.05, "detection": 0.8, **COSTS}


@pytest.mark.parametrize(
    "delay",
    [
        {"shape": 2, "scale": 60},
        {"beta": 2, "mean_delay": 30 * math.sqrt(math.pi)},
        {"delay": "weibull:beta=2,eta=60"},
    ],
)
def test_each_way_to_give_the_delay_has_the_same_answer(delay):
    advice = relopt.inspection(**delay, **GIVEN, unit="day")
    found = advice.interval, advice.cost_rate, advice.failure_share
    assert found == pytest.approx((12.58942795, 49.54950558, 0.03850293439), rel=1e-9)
    assert "Inspect every 12.6 days, which saves 80% of the cost" in str(advice)


def test_the_written_problem_has_the_plan_as_its_reference(tmp_path):
    path = tmp_path / "plan.toml"
    advice = relopt.inspection(pf=60, mtbf=20, detection=0.8, **COSTS, write_problem=path)
    assert (advice.interval, advice.cost_rate) == pytest.approx((20, 36.8))
    for end in advice.within_1_percent:
        cost = relopt.evaluate(path, set={"interval": end}).to_dict()["measures"]["cost_rate"]
        assert cost == pytest.approx(1.01 * 36.8)


def test_simulation_agrees():
    found = relopt.simulate("delay-time", runs=100_000)
    for name in ("cost_rate", "failure_share"):
        value, low, high, _ = found.estimates[name]
        assert abs(value - found.exact[name]) < high - low < 0.05 * value


def test_it_says_why_inspection_does_not_pay():
    advice = relopt.inspection(pf=1, **GIVEN)
    assert (advice.interval, advice.cost_rate, advice.saving) == (math.inf, 250, 0)
    assert "costs 200, and on average finds defects worth at most 180" in advice.reason
    cheap = relopt.inspection(pf=60, **GIVEN | {"corrective_cost": 400})
    assert "a failure costs no more" in cheap.reason


def test_a_table_mixes_laws_and_keeps_each_fault_to_its_asset(write):
    rows = "asset,P-F (days),beta,eta (days),PoD\npump,60,,,\nfan,,2,60,\nbelt,1,,,\nx,9,,,80\n"
    with pytest.warns(relopt.ReloptWarning, match="1 of 4 assets"):
        fleet = relopt.inspection(write(rows, "assets.csv"), **GIVEN)
    intervals = [fleet[name].interval for name in ("pump", "fan", "belt")]
    assert intervals == pytest.approx([20, 12.58942795, math.inf])
    assert fleet["x"].status == "error: detection: must be between 0 and 1, but is 80"
    assert fleet.unit == "days" and max(map(len, str(fleet).splitlines())) <= 80


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "needs the delay"),
        ({"pf": 60, "shape": 2}, "give pf or shape, not both"),
        ({"pf": 60, "mtbf": 20}, "both say how often defects appear"),
        ({"pf": 60, "detection": 0}, "detection: must be above 0"),
        ({"pf": 60, "inspection_cost": 0}, "inspection_cost: must be above 0: free work"),
        ({"source": {"pf (days)": [6], "defect rate (per year)": [2]}}, "differ in their unit"),
        ({"source": {"pf (days)": [6]}, "unit": "hours"}, "the table's times are in days"),
        ({"source": {"pf": [6], "detection (%)": [1]}}, "not a percentage"),
    ],
)
def test_bad_input_is_refused_by_name(keywords, message):
    with pytest.raises(relopt.InputError, match=message):
        relopt.inspection(**GIVEN | keywords)


@pytest.mark.parametrize("name", ["gamma", "erlang"])
def test_a_named_distribution_takes_its_rate(name, cli):
    expected = relopt.inspection(delay=relopt.Gamma(shape=3, scale=20), **GIVEN).interval
    numbers = {"shape": 3, "rate": 0.05, **GIVEN}
    table = {key: [value] for key, value in numbers.items()}
    assert relopt.inspection(table, distribution=name).interval == pytest.approx(expected)
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in numbers.items()]
    assert f"every {expected:.3g}" in cli("inspection", "--distribution", name, *flags).out


def test_a_bare_rate_is_not_taken_for_the_delays():
    with pytest.raises(relopt.InputError, match="parameter of the delay's distribution"):
        relopt.inspection(rate=0.05, **GIVEN)
    assert relopt.inspection({"pf": [60], "rate": [95]}, **GIVEN).interval == pytest.approx(20)
