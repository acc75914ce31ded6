from pathlib import Path

import pandas as pd
import pytest

import relopt
from relopt.errors import InputError, ReloptWarning
from relopt.models.degradation.gamma_process import fit_gamma_process

ROOT = Path(__file__).parents[3]
LINERS, OUTSIDE = ROOT / "examples/liner-wear.csv", ROOT.parent / "shared/outside/records"
COSTS = {"inspection_cost": 10, "preventive_cost": 1000, "corrective_cost": 5000}
outside = pytest.mark.skipif(not OUTSIDE.is_dir(), reason="needs the published records")


@pytest.fixture
def liners():
    return pd.read_csv(LINERS, skiprows=1)


@outside
def test_the_lasers_differ():
    fitted = relopt.wear(OUTSIDE / "GaAsLaser.csv", failure_level=10)
    assert (fitted.departures, fitted.warnings) == (["the units wear at different rates"], [])
    # 3 of 15 failed by 4,000 hours, where the plain process says 1%.
    assert fitted.types[0].new_life(fitted.types[0].groups[0])[0] < 4000
    plain, log_likelihood = fit_gamma_process(fitted.types[0].history.steps)
    found = plain.shape_rate, plain.scale, log_likelihood
    assert found == pytest.approx((0.02878357865, 0.07080101789, 69.63517941), rel=1e-9)


@outside
def test_the_cracks_speed_up():
    fitted = relopt.wear(OUTSIDE / "AlloyA.csv")
    assert (fitted.new_level, fitted.warnings) == (0.9, [])
    assert fitted.departures[0] == "wear speeds up with age"


def test_falling_readings_are_mirrored_in_any_order(liners):
    falling = relopt.wear(liners.sample(frac=1, random_state=0), failure_level=8)
    worn = {"unit": liners["Liner"], "time": liners["Hours"], "wear": 20 - liners.iloc[:, 2]}
    rising = relopt.wear(worn, failure_level=12)
    lives = [{life.name: life.life_50 for life in it.remaining_life} for it in (falling, rising)]
    assert lives[0] == pytest.approx(lives[1])
    assert (lives[0]["L1"], falling.warnings) == (0, [])
    with pytest.raises(InputError, match="fall from 20, so failure_level must be a reading below"):
        relopt.wear(liners, failure_level=25)


def test_advice_is_in_the_users_scale_and_its_problem_counts_from_new(tmp_path):
    path = tmp_path / "plan.toml"
    advice = relopt.wear(LINERS, failure_level=8, **COSTS, write_problem=path)
    assert "every 679 hours and replace at 10.1 or less" in str(advice)

    def cost(interval, threshold):
        point = {"interval": interval, "threshold": 20 - threshold}
        return relopt.evaluate(path, set=point).to_dict()["measures"]["cost_rate"]

    assert cost(advice.interval, advice.threshold) == pytest.approx(advice.cost_rate)
    ends = [cost(end, advice.threshold) for end in advice.within_1_percent]
    ends += [cost(advice.interval, end) for end in advice.to_dict()["threshold_within_1_percent"]]
    assert ends == pytest.approx([1.01 * advice.cost_rate] * 4)


def test_a_step_below_a_fine_gauges_last_digit_keeps_the_policy(liners):
    liners.iloc[3, 2] = liners.iloc[2, 2]
    advice = relopt.wear(liners, failure_level=8, **COSTS)
    assert advice.fit.mean_rate == pytest.approx(relopt.wear(LINERS).mean_rate, rel=1e-3)
    assert advice.status == "ok"


@pytest.mark.parametrize(("row", "reading"), [(12, 20), (4, 20), (6, 132.7), (6, 1.327)])
def test_a_replacement_or_a_slip_is_not_taken_for_noise(liners, row, reading):
    liners.loc[row, "Thickness (mm)"] = reading
    with pytest.raises(InputError, match=r"unit 'L1' reads.*if the unit was replaced"):
        relopt.wear(liners)


def test_a_guess_at_the_new_level_is_said(liners):
    with pytest.warns(ReloptWarning, match="no unit was read at time 0"):
        fitted = relopt.wear(liners[liners["Hours"] > 0], failure_level=8)
    first = liners.loc[liners["Hours"] == 500, "Thickness (mm)"].mean()
    assert fitted.new_level == pytest.approx(first + 500 * fitted.mean_rate)


def test_a_table_of_assets_says_where_age_replacement_is_cheaper():
    table = {
        "asset": ["laser", "dear", "hopeless", "wrong"],
        "shape_rate": [0.02875, 0.02875, 0.02875, -1],
        "inspection_cost": [10, 100, 6000, 10],
    }
    with pytest.warns(ReloptWarning, match="1 of 4 assets have no answer"):
        fleet = relopt.wear(table, scale=0.0708, failure_level=10, **COSTS)
    seen = fleet["laser"]
    assert (seen.interval, seen.threshold) == pytest.approx((538.6495385, 8.329817726), rel=1e-7)
    assert seen.cost_rate == pytest.approx(0.2508479208, rel=1e-9)
    assert [fleet[name].age_is_cheaper for name in ("laser", "dear")] == [False, True]
    assert "Plain age replacement is cheaper: replace every 3,980" in str(fleet["dear"])
    assert "Do not inspect" in str(fleet["hopeless"])
    assert "replace at age 3,980" in str(fleet)


@pytest.mark.parametrize(
    ("source", "given", "message"),
    [
        (None, {}, "needs a table of readings, or shape_rate and scale"),
        (LINERS, COSTS, "needs failure_level"),
        (LINERS, {"scale": 1}, "readings or scale, not both"),
        (LINERS, {"failure_level": 8, "failure": "hidden", **COSTS}, "needs downtime_cost"),
        ({"time": [0, 1, 2, 3], "wear": [0, 2, 4, 6]}, {}, "no scatter"),
    ],
)
def test_refusals(source, given, message):
    with pytest.raises(InputError, match=message):
        relopt.wear(source, **given)


def test_fit_points_here():
    with pytest.raises(InputError, match=r"give them to relopt\.wear"):
        relopt.fit(LINERS)


def test_dated_readings_of_units_under_any_header():
    table = {
        "Tyre": list("AAABBB"),
        "Date": ["2025-01-15", "2025-03-20", "2025-06-21"] * 2,
        "Tread depth (mm)": [8, 7.1, 6, 7.9, 7.3, 5.8],
    }
    with pytest.warns(ReloptWarning, match="only 4 steps"):
        fitted = relopt.wear(table)
    assert (fitted.unit, fitted.mean_rate) == ("days", pytest.approx(4.1 / (2 * 157)))


def test_of_several_dated_columns_the_one_that_names_wear_is_read():
    table = {
        "Date": ["2025-01-15", "2025-03-20", "2025-06-21"],
        "Pressure": [30, 31, 35],
        "Tread depth": [8, 7.1, 6],
    }
    with pytest.warns(ReloptWarning, match="only 2 steps"):
        assert relopt.wear(table).mean_rate == pytest.approx(2 / 157)
    with pytest.raises(InputError, match="'Tread depth' and 'Wall thickness' could each be"):
        relopt.wear({**table, "Wall thickness": [5, 4.8, 4.1]})


@pytest.mark.parametrize("header", ["Wear (mm)", "Iron ppm"])
def test_a_dated_column_that_is_fixed_for_each_unit_is_no_reading(header):
    table = {
        "Unit": list("AABBCC"),
        "Date": ["2025-01-15", "2025-01-25"] * 3,
        header: [0, 1, 0, 2, 0, 3],
        "Diameter": [100, 100, 150, 150, 200, 200],
    }
    with pytest.warns(ReloptWarning, match="only 3 steps"):
        assert relopt.wear(table).mean_rate == pytest.approx(6 / 30)


def test_a_part_of_a_result_keeps_its_input_file_and_its_own_warnings(liners, tmp_path):
    liners = liners[(liners["Liner"] != "L6") | (liners["Hours"] <= 2500)]
    path = tmp_path / "liners.csv"
    liners.assign(Type=liners["Liner"].map({"L6": "new"}).fillna("old")).to_csv(path, index=False)
    with pytest.warns(ReloptWarning, match="'new': the fit rests on only"):
        fitted = relopt.wear(path)
    assert list(fitted) == ["old", "new"]
    assert (fitted["old"].warnings, fitted["new"].warnings) == ([], fitted.warnings)
    advice = relopt.wear(path, column={"type": None}, failure_level=8, **COSTS)
    for part in (fitted["new"], advice.fit):
        with pytest.raises(InputError, match="is the input file"):
            part.save(path)


def test_wear_too_steady_for_the_search_is_refused_and_the_rest_are_solved():
    with pytest.warns(ReloptWarning, match="1 of 2 assets have no answer"):
        fleet = relopt.wear({"shape_rate": [4e6, 1], "scale": [1e-8, 1]}, failure_level=10, **COSTS)
    assert "too steady for the search" in fleet[0].status
    assert "at about the age of 250," in fleet[0].status  # 10 / (4e6 * 1e-8)
    assert fleet[1].status == "ok"
