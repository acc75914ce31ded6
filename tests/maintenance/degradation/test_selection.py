"""Wear that is no plain gamma process. The files in readings/ are synthetic."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import relopt
from relopt.errors import InputError, ReloptWarning
from relopt.maintenance.result import NoSingleAnswerError

READINGS = Path(__file__).parent / "readings"
LINERS = Path(__file__).parents[3] / "examples/liner-wear.csv"
COSTS = {"inspection_cost": 10, "preventive_cost": 1000, "corrective_cost": 5000}
few_steps = pytest.mark.filterwarnings("ignore:.*the fit rests on only")


def medians(result):
    return {life.name: life.life_50 for life in result.remaining_life}


@pytest.fixture
def two_types():
    return pd.read_csv(READINGS / "wear-two-types.csv")


def test_wear_that_speeds_up():
    fitted = relopt.wear(READINGS / "wear-accelerates.csv", failure_level=10)
    assert medians(fitted)["C0"] == pytest.approx(883, rel=0.03)  # of the generating model
    assert fitted.to_dict()["departures"] == ["wear speeds up with age"]


def test_units_have_their_own_rates_in_any_order(two_types):
    table = two_types.drop(columns="Asset type")
    lives = medians(relopt.wear(table, failure_level=10))
    assert (lives["L3"], lives["L4"]) == pytest.approx((780, 52000), rel=0.05)
    assert medians(relopt.wear(table[::-1], failure_level=10)) == pytest.approx(lives, rel=1e-3)


@pytest.mark.parametrize("header", ["Asset type", "Material"])
def test_each_type_gets_the_advice_of_its_own_table(two_types, header):
    table = two_types.rename(columns={"Asset type": header})
    advice = relopt.wear(table, failure_level=10, **COSTS)
    assert advice.assets == ["rubber", "ceramic"]
    for name, own in table.groupby(header):
        alone = relopt.wear(own, failure_level=10, **COSTS)
        assert advice[name].interval == pytest.approx(alone.interval)
        assert medians(advice[name]) == medians(alone)
    assert [life["type"] for life in advice.to_dict()["remaining_life"]][3:5] == advice.assets
    # The ceramic liners are past a threshold that only stands in for replacement by age.
    assert str(advice).count("replace now") == 1
    with pytest.raises(NoSingleAnswerError, match="pick one"):
        _ = advice.shape_rate
    assert relopt.wear(table, column={"type": None}).assets == []


@few_steps
def test_a_type_that_is_barely_read_borrows_from_the_others(two_types):
    two_types.loc[len(two_types)] = ["steel", "S", 0, 0]
    two_types.loc[len(two_types)] = ["steel", "S", 5000, 2.5]
    advice = relopt.wear(two_types, failure_level=10, **COSTS)
    assert medians(advice)["S"] == pytest.approx(15000, rel=0.05)
    assert advice["rubber"].status == "ok"
    assert "too few readings" in advice["steel"].reason
    assert "steel" in advice.to_html()


def test_a_noisy_gauge():
    fitted = relopt.wear(READINGS / "wear-noisy-gauge.csv", failure_level=8)
    assert (fitted.power, fitted.warnings) == (1, [])
    assert fitted.mean_rate == pytest.approx(0.048, abs=0.001)
    assert fitted.gauge_sd == pytest.approx(0.115, abs=0.005)  # as by least squares
    assert fitted.reading_notes()[0] == "Read as wear readings: 132 readings of 12 units."


def test_a_gauge_that_hides_the_wear_is_warned_of():
    noise = np.random.default_rng(1).normal(10, 0.1, 40).round(2)
    table = {"Point": np.repeat(range(8), 5), "Years": [*range(5)] * 8, "Thickness": noise}
    with pytest.warns(ReloptWarning, match="no more than the gauge's error"):
        fitted = relopt.wear(table, failure_level=8)
    assert min(life.life_10 for life in fitted.remaining_life) > 10


@pytest.mark.parametrize("name", ["accelerates", "noisy-gauge"])
def test_no_policy_is_advised_for_wear_that_it_does_not_cover(name, tmp_path):
    given = {"source": READINGS / f"wear-{name}.csv", "failure_level": 8, **COSTS}
    advice = relopt.wear(**given)
    data = advice.to_dict()
    assert (data["interval"], data["threshold"], data["cost_rate"]) == (None, None, None)
    assert "no policy is advised" in data["reason"]
    assert sorted(advice.to_frame()["life_50"]) == sorted(medians(advice).values())
    assert advice.plot().axes[0].get_title() == "Wear readings and the fitted model"
    with pytest.raises(InputError, match="write_problem needs wear that is a plain gamma"):
        relopt.wear(**given, write_problem=tmp_path / "wear.toml")
    assert not list(tmp_path.iterdir())


@few_steps
@pytest.mark.parametrize("level", [None, 4.8])
def test_units_have_their_own_limits(level):
    path = READINGS / "wear-own-limits.csv"
    advice = relopt.wear(path, failure_level=level, **COSTS)
    assert medians(advice) == pytest.approx({"A": 2.8 * 6, "B": 1.1 * 6}, rel=0.01)
    assert 4.8 < advice["A"].threshold < 9.5 < advice["B"].threshold


@few_steps
@pytest.mark.filterwarnings("ignore:the dates do not say")
@pytest.mark.parametrize(
    ("name", "units", "rate", "note"),
    [
        ("average-column", ["Liner 1", "Liner 2"], 6.4 / 3000, "ignored: 'Average'"),
        ("cml", ["1", "2"], 4 / (2 * 4391), "system = 'CML', limit = 'Min thickness (mm)'"),
        ("missed-reading", ["L1", "L2"], 6.45 / 3000, "Skipped 1 reading"),
    ],
)
def test_surveys_as_plants_keep_them(name, units, rate, note):
    fitted = relopt.wear(READINGS / f"wear-{name}.csv", failure_level=8)
    assert ([*medians(fitted)], fitted.mean_rate) == (units, pytest.approx(rate))
    assert note in " ".join(fitted.reading_notes())


def test_plain_wear_keeps_the_exact_quantiles_unless_it_is_carried_far_ahead():
    def widths(level):
        fitted = relopt.wear(LINERS, failure_level=level)
        life, known = fitted.remaining_life[1], {"shape_rate": fitted.shape_rate, "new_level": 20}
        given = relopt.wear(**known, scale=fitted.scale, failure_level=level, reading=life.reading)
        [exact] = given.remaining_life
        assert life.life_50 == exact.life_50
        assert "power" not in fitted.to_dict()
        return (life.life_90 - life.life_10) / (exact.life_90 - exact.life_10)

    assert widths(8) == 1
    assert widths(-140) > 2  # The rate's error alone makes it sqrt(1 + 151 / 47).


def test_a_rare_error_of_the_gauge_is_no_replacement():
    errors = stats.norm.ppf(np.random.default_rng(0).permutation(np.linspace(0.01, 0.99, 110)))
    errors[[40, 41]] = 3.2, -3.2
    years = np.tile(range(11), 10)
    table = {"Point": np.repeat(range(10), 11), "Years": years, "Wear": years + errors}
    assert relopt.wear(table).gauge_sd == pytest.approx(1, abs=0.15)
