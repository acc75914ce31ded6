"""The records choose the model, alike in every command. The files in records/ are synthetic."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import relopt

RECORDS = Path(__file__).parent / "records"
SUPPLIERS, MODES = RECORDS / "two-suppliers-pooled.csv", RECORDS / "two-modes.csv"
MIXTURE, LOGNORMAL = RECORDS / "early-failures-plus-wearout.csv", RECORDS / "lognormal-lives.csv"
LOG = RECORDS / "log-groups-untested.csv"
COSTS = {"preventive_cost": 1, "corrective_cost": 5, "bootstrap": 0}


def intervals(result):
    return {name: result[name].interval for name in result.assets}


def problem_with(tmp_path, records, more=""):
    shutil.copy(records, tmp_path / "two-modes.csv")
    text = (RECORDS / "modes-pooled-in-problem.toml").read_text(encoding="utf-8")
    path = tmp_path / "problem.toml"
    path.write_text(text.replace('distribution = "weibull",', more), encoding="utf-8")
    return path


def cost_at(path, interval):
    return relopt.load(path).measures(interval=interval)["cost_rate"]


def test_groups_that_differ_get_their_own_intervals():
    advice = relopt.interval(SUPPLIERS, **COSTS)
    assert intervals(advice) == pytest.approx({"Acme": 569.7, "Borg": 2855.3}, abs=0.05)
    as_one = relopt.interval(SUPPLIERS, column={"type": "none"}, **COSTS)
    assert advice.to_dict()["pooled"]["interval"] == advice.pooled.interval == as_one.interval
    assert advice.warnings == as_one.warnings == []
    assert intervals(relopt.interval(relopt.fit(SUPPLIERS), **COSTS)) == intervals(advice)
    assert relopt.fit(SUPPLIERS).to_dict()["pooled"]["failures"] == 60


def test_a_problem_file_asks_which_group(tmp_path):
    with pytest.raises(relopt.InputError, match="'Supplier' clearly differ"):
        relopt.load(problem_with(tmp_path, SUPPLIERS))
    own = relopt.interval(SUPPLIERS, **COSTS)["Acme"]
    path = problem_with(tmp_path, SUPPLIERS, 'type = "Acme",')
    assert cost_at(path, own.interval) == pytest.approx(own.cost_rate)


def test_groups_of_machines_get_their_own_overhauls():
    right = pytest.approx({"pump": 354.08, "fan": np.inf}, abs=0.005)
    assert intervals(relopt.interval(LOG, **COSTS)) == right
    advice = relopt.overhaul(LOG, overhaul_cost=1, repair_cost=5)
    assert intervals(advice) == right
    assert round(advice.to_dict()["pooled"]["interval"], -1) == 290
    assert advice.pooled.basis in str(relopt.overhaul(LOG).to_dict()["pooled"])


def test_groups_may_differ_in_shape_alone():
    rng = np.random.default_rng(1)
    lives = np.append(rng.weibull(1, 60), 1.12 * rng.weibull(4, 60))
    fitted = relopt.fit({"time": lives, "event": 1, "Farbe": ["rot"] * 60 + ["blau"] * 60})
    assert fitted.assets == ["rot", "blau"]


@pytest.mark.filterwarnings("ignore::relopt.ReloptWarning")
def test_a_type_is_split_again_by_a_second_column():
    lives = np.random.default_rng(1).weibull(3, 90) * np.repeat([1, 1, 5], 30)
    kinds, makers = ["fan"] * 30 + ["pump"] * 60, ["A"] * 60 + ["B"] * 30
    fitted = relopt.fit({"time": lives, "type": kinds, "maker": makers})
    assert fitted.assets == ["fan", "pump, A", "pump, B"]


def test_a_column_that_repeats_the_status_is_no_group():
    fitted = relopt.fit(RECORDS / "returns.csv")
    assert fitted.parameters == pytest.approx({"shape": 1.872037, "scale": 723.3725}, rel=1e-6)
    assert fitted.warnings == []


@pytest.mark.parametrize("follows", ["most failures", "the age"])
def test_nor_is_one_that_follows_from_the_outcome(follows):
    rng = np.random.default_rng(1)
    life, end = rng.weibull(2, 200), rng.uniform(0, 2, 200)
    time, failed = np.minimum(life, end), life < end
    marked = time > 0.6 if follows == "the age" else failed & (rng.random(200) < 0.6)
    fitted = relopt.fit({"time": time, "event": failed, "Ablage": np.where(marked, "P", "Q")})
    assert fitted.assets == fitted.warnings == []


def test_every_key_counts_the_modes_alike(tmp_path):
    fitted = relopt.fit(MODES, at=1300, b_life=10)
    found = fitted.to_dict()
    assert found["reliabilities"][0]["estimate"] == pytest.approx(0.0074963, rel=1e-4)
    assert found["pooled"]["reliabilities"][0]["estimate"] == pytest.approx(0.115, abs=5e-4)
    assert fitted.life.survival(1300) == pytest.approx(0.0074963, rel=1e-4)
    assert found["mean_life"] == fitted.mean_life != fitted.pooled.mean_life
    saved = fitted.to_frame().set_index("parameter")["estimate"]
    assert saved["B10 life"] == found["b_lives"][0]["estimate"] == fitted.b_life(10).estimate
    assert cost_at(RECORDS / "modes-pooled-in-problem.toml", 653.54) == pytest.approx(
        0.00466224, rel=2e-6
    )


def test_a_rejected_mode_gets_another_distribution():
    rng = np.random.default_rng(1)
    lives = np.array([rng.lognormal(0, 0.5, 600), rng.exponential(8, 600)])
    fitted = relopt.fit(time=lives.min(0), mode=np.array(["wear", "surge"])[lives.argmin(0)])
    used = {name: mode.distribution for name, mode in fitted.modes.items()}
    assert used == {"surge": "weibull", "wear": "lognormal"}


def test_a_rejected_weibull_gives_way_unless_it_was_named():
    fitted = relopt.fit(LOGNORMAL)
    assert (fitted.distribution, fitted.warnings) == ("lognormal", [])
    assert fitted.b_life(1).estimate == pytest.approx(482.1, abs=0.05)
    assert relopt.interval(LOGNORMAL, **COSTS).parameters == fitted.parameters
    with pytest.warns(relopt.ReloptWarning, match="fits these records badly"):
        assert relopt.fit(LOGNORMAL, distribution="weibull").distribution == "weibull"


def test_where_none_passes_the_records_speak_for_themselves():
    lives = np.sort(pd.read_csv(MIXTURE)["Hours"])
    fitted = relopt.fit(MIXTURE)
    assert (fitted.distribution, fitted.parameters) == ("nonparametric", {})
    assert fitted.b_life(10).estimate == lives[9]
    exact = stats.binomtest(int((lives > 500).sum()), lives.size)
    assert fitted.reliability(500) == pytest.approx((exact.statistic, *exact.proportion_ci()))
    assert fitted.mean_life == pytest.approx(lives.mean(), rel=0.005)
    advice = relopt.interval(MIXTURE, **COSTS | {"bootstrap": 10})
    costs = [(1 + 4 * (lives < age).mean()) / np.minimum(lives, age).mean() for age in lives]
    assert advice.interval == pytest.approx(lives[np.argmin(costs)]) == 650
    assert advice.cost_rate == pytest.approx(min(costs), rel=0.02)


def test_a_nonparametric_estimate_ends_with_the_records():
    lives = pd.read_csv(MIXTURE)["Hours"]
    with pytest.warns(relopt.ReloptWarning, match="do not cover all ages"):
        fitted = relopt.fit(time=np.minimum(lives, 900), event=lives <= 900, b_life=99, at=1000)
    assert fitted.b_life(99) == pytest.approx((np.nan, 900, np.inf), nan_ok=True)
    assert str(fitted).count("past the records") == 2


@pytest.mark.parametrize("records", [MODES, MIXTURE, LOGNORMAL])
def test_a_problem_file_has_the_life_of_the_advice(records, tmp_path):
    written = tmp_path / "written.toml"
    advice = relopt.interval(records, write_problem=written, **COSTS)
    for path in (written, problem_with(tmp_path, records)):
        assert cost_at(path, advice.interval) == pytest.approx(advice.cost_rate, rel=1e-9)


@pytest.mark.parametrize("records", [MODES, MIXTURE])
def test_a_fit_s_life_serves_other_commands(records, tmp_path):
    life, path = relopt.fit(records).life, tmp_path / "written.toml"
    assert relopt.interval(life, **COSTS).interval == relopt.interval(records, **COSTS).interval
    costs = {"test_cost": 1, "downtime_cost": 1, "test_renews": True}
    advice = relopt.proof_test(life=life, write_problem=path, **costs)
    assert cost_at(path, advice.interval) == pytest.approx(advice.cost_rate, rel=1e-9)


def test_bursts_do_not_hide_wear_from_an_overhaul():
    rng = np.random.default_rng(1)
    starts = 1000 * np.sort(rng.random((6, 8))) ** (1 / 3)
    ages = np.sort((starts[..., None] - rng.uniform(0, 1, (6, 8, 3))).reshape(6, -1))
    log = {
        "system": np.repeat(list("ABCDEF"), 25),
        "age": np.c_[ages, np.full(6, 1000)].ravel(),
        "event": (["failure"] * 24 + ["end"]) * 6,
    }
    advice = relopt.overhaul(log, overhaul_cost=10, repair_cost=1)
    assert (advice.basis, advice.status) == ("minimal", "ok")
    assert advice.interval == pytest.approx(1000 * (10 / 2 / 24) ** (1 / 3), rel=0.1)


def test_the_age_of_least_cost_stands_beside_that_of_greatest_availability():
    numbers = {"preventive_time": 8, "corrective_time": 10, "shape": 2.5, "scale": 1000}
    advice = relopt.interval(preventive_cost=100, corrective_cost=2000, **numbers)
    assert round(advice.interval, -1) == 1720
    assert advice.to_dict()["least_cost"]["interval"] == pytest.approx(257.1, abs=0.05)
    assert round(advice.cost_rate / advice.least_cost["cost_rate"], 1) == 3.5
    assert "for the least cost     257" in str(advice)


@pytest.mark.filterwarnings("ignore:the log shows no clear trend")
def test_with_no_trend_nothing_shows_that_overhauls_pay():
    ages = [150, 260, 480, 540, 730, 810, 950, 1000]
    log = {"system": "A", "age": ages, "event": ["failure"] * 7 + ["end"]}
    for advice in (
        relopt.interval(log, data="repair-log", **COSTS),
        relopt.overhaul(log, data="repair-log", overhaul_cost=1, repair_cost=5, effectiveness=0),
    ):
        assert "\nNothing shows that overhauls pay" in str(advice)
        assert "Overhaul every" not in str(advice)
        assert advice.status.startswith("no clear trend")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: relopt.interval(shape=3, scale=9e3, discount=0.08, **COSTS), "discount=9.132e-06"),
        (lambda: relopt.proof_test(mtbf=5e4, target=0.999), "0.001 for 99.9% available"),
        (lambda: relopt.proof_test(mtbf=5e4, test_time=1, beta=0.1), 'vote="1oo2"'),
    ],
)
def test_a_number_that_must_mean_something_else_is_asked_about(call, words):
    with pytest.raises(relopt.InputError, match=words):
        call()
