import math
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import relopt
from relopt import InputError, ReloptWarning
from relopt.models.lifetimes import Weibull

COSTS = {"preventive_cost": 1, "corrective_cost": 5}
FLAGS = ["--preventive-cost", 1, "--corrective-cost", 5]
BEST = 493.046957597  # for a Weibull life of shape 2.5 and scale 1000
LIFE = Weibull(shape=2.5, scale=1000)
TIMES = (1000 * np.random.default_rng(3).weibull(2.5, 30)).round(1)
ASSETS = {"asset": ["pump", "fan", "belt"], "beta": [2.5, 0.9, -1], "eta": [1000, 400, 5]}


@pytest.mark.parametrize(
    "given",
    [
        {"shape": 2.5, "scale": 1000},
        {"source": LIFE},
        {"source": stats.weibull_min(2.5, scale=1000)},
    ],
)
def test_a_life_given_in_any_way(given):
    advice = relopt.interval(**given, **COSTS)
    assert advice.interval == pytest.approx(BEST, rel=1e-9)
    assert advice.saving == pytest.approx(1 - advice.cost_rate * 1000 * math.gamma(1.4) / 5)
    assert advice.bootstrap is None and advice.availability is None
    assert "Replace at age 493, which saves 39%" in str(advice)


def test_records_given_in_any_way_agree_with_the_command(cli, tmp_path):
    frame, path = pd.DataFrame({"time": TIMES}), tmp_path / "records.csv"
    frame.to_csv(path, index=False)
    flags = ["interval", path, *FLAGS, "--distribution", "gamma", "--bootstrap", 20]
    printed = cli(*flags, "--json").json
    asked = {"bootstrap": 20, **COSTS}
    for source in (path, frame, {"time": TIMES}):
        advice = relopt.interval(source, distribution="gamma", **asked)
        assert advice.to_dict() == printed
    advice = relopt.interval(relopt.fit(path, distribution="gamma"), **asked)
    assert advice.to_dict() == printed
    assert cli(*flags, "--html", tmp_path / "page.html").out == f"{advice}\n"
    assert "Replace at age" in (tmp_path / "page.html").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="is the input file"):
        advice.save(path)
    with pytest.raises(InputError, match="is the input file"):
        relopt.interval(path, write_problem=path, **asked)


def test_a_fleet_has_no_single_number():
    with pytest.warns(ReloptWarning, match="1 of 3 assets have no answer"):
        fleet = relopt.interval(pd.DataFrame(ASSETS), **COSTS)
    assert fleet.assets == ASSETS["asset"] and len(fleet.warnings) == 1
    assert fleet["pump"].interval == fleet[0].interval == pytest.approx(BEST)
    assert fleet["fan"].interval == math.inf and "falls with age" in fleet["fan"].reason
    assert "error" in fleet["belt"].status and "error" in str(fleet["belt"])
    with pytest.raises(InputError, match=r"3 assets; pick one, as in result\['pump'\]"):
        _ = fleet.interval
    with pytest.raises(InputError, match="'belt' has no answer"):
        _ = fleet["belt"].interval
    with pytest.raises(InputError, match="did you mean 'pump'"):
        fleet["pmp"]


@pytest.mark.parametrize("header", ["Discount (per year)", "Revenue ($/day)", "Decay (per cycle)"])
def test_a_rate_must_be_in_the_unit_of_the_times(header):
    table = {"shape": [2.5], "Scale (hours)": [1000], header: [0.1]}
    with pytest.raises(InputError, match="differ in their unit of time"):
        relopt.interval(table, **COSTS)


@pytest.mark.parametrize(
    ("unit", "revenue"),
    [("hours", "k$/h"), ("years", "€ million per year"), ("kilometres", "$/km")],
)
def test_a_revenue_in_the_unit_of_the_times_is_taken(unit, revenue):
    table = {"shape": [2.5], f"Scale ({unit})": [1000], f"Revenue ({revenue})": [2]}
    assert relopt.interval(table, **COSTS).unit == unit


def test_a_revenue_must_be_in_the_money_of_the_costs():
    table = {
        "shape": [2.5],
        "scale": [1000],
        "Preventive cost ($)": [1],
        "Corrective cost ($)": [5],
    }
    assert relopt.interval(table | {"Revenue ($/h)": [2]}).interval > 0
    with pytest.raises(InputError, match="differ in their unit of money"):
        relopt.interval(table | {"Revenue (k$/h)": [2]})


def test_a_fits_warnings_stay_with_the_advice():
    with pytest.warns(ReloptWarning):
        fitted = relopt.fit({"time": [5, 7, 9]})
    assert relopt.interval(fitted, bootstrap=0, **COSTS).warnings == fitted.warnings != []


def test_progress_counts_every_resample():
    calls = []
    relopt.interval(
        {"time": TIMES}, bootstrap=3, progress=lambda *call: calls.append(call), **COSTS
    )
    assert calls == [(1, 3), (2, 3), (3, 3)]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"corrective_cost": None}, "^needs corrective_cost$"),
        ({"preventive_cost": 0}, "^preventive_cost: must be a finite number above 0"),
        ({"preventive_cost": [1, 2]}, "must be one number"),
        ({"discont": 1}, "did you mean 'discount'"),
        ({"bootstrap": -1}, "^bootstrap: must be a whole number"),
        ({"shape": 2}, "or shape, not both"),
        ({"distribution": "gamma"}, "the life given is weibull"),
        ({"source": Weibull(shape=[2, 3], scale=1)}, "for many assets, give a table"),
        ({"source": None}, "exactly shape and scale"),
        ({"source": stats.expon(), "write_problem": "p.toml"}, "a problem file can name"),
    ],
)
def test_errors_name_the_keyword(given, message):
    with pytest.raises(InputError, match=message):
        relopt.interval(**{"source": LIFE, **COSTS, **given})


def test_errors_name_the_flag(cli):
    life = ["interval", "--shape", 2, "--scale", 1, "--corrective-cost", 5]
    assert "--preventive-cost: must be" in cli(*life, "--preventive-cost", 0).err
    assert "needs --preventive-cost" in cli(*life).err


def test_the_help_lists_the_classes_flags_and_the_programs_help_loads_none_of_them(cli):
    text = cli("interval", "--help").out
    assert all(word in text for word in ("--sigma", "--decay", "minimal-repair"))
    script = (
        "import sys\nfrom relopt.cli.main import main\ntry:\n    main(['--help'])\n"
        "finally:\n    assert 'scipy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


def test_a_number_beyond_any_float_is_refused():
    with pytest.raises(relopt.InputError, match="scale"):
        relopt.interval(shape=2, scale=10**400, preventive_cost=1, corrective_cost=5)


def test_an_asset_is_found_by_the_name_that_the_table_gave_it():
    name = "De\u0301bit"
    fleet = relopt.interval({"asset": [name], "shape": [2.5], "scale": [1000]}, **COSTS)
    assert fleet[name].interval == pytest.approx(BEST)
    assert relopt.fit({"time": TIMES, "type": [name, "fan"] * 15})[name].failures == 15


@pytest.mark.parametrize(
    "life", [LIFE, stats.weibull_min(2.5, scale=1000), "weibull:beta=2.5,eta=1000"]
)
def test_the_life_keyword_takes_any_form(life):
    assert relopt.interval(life=life, **COSTS).interval == pytest.approx(BEST, rel=1e-9)


def test_the_flags_for_a_life_and_its_unit(cli):
    printed = cli("interval", "--life", "weibull:beta=2.5,eta=1000", "--unit", "h", *FLAGS)
    assert "Replace at age 493 hours" in printed.out


def test_a_table_of_costs_shares_the_life_given():
    table = {"asset": ["pump", "fan"], "corrective cost": [5, 1]}
    fleet = relopt.interval(table, life=LIFE, preventive_cost=1)
    assert fleet["pump"].interval == pytest.approx(BEST)
    assert fleet["fan"].interval == math.inf


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"source": LIFE}, "the first argument or life, not both"),
        ({"source": {"time": TIMES}}, "fitted to records; leave out life"),
        ({"source": ASSETS}, "life or the shape, not both"),
        ({"shape": 2}, "life or shape, not both"),
    ],
)
def test_a_life_is_given_in_one_way_only(given, message):
    with pytest.raises(InputError, match=message):
        relopt.interval(life=LIFE, **given, **COSTS)


def test_a_unit_labels_records_and_must_agree_with_their_header():
    assert relopt.interval({"time": TIMES}, unit="days", bootstrap=0, **COSTS).unit == "days"
    with pytest.raises(InputError, match="times are in hours, so leave out unit"):
        relopt.interval({"hours": TIMES}, unit="days", bootstrap=0, **COSTS)


def test_the_measures_are_those_that_the_inputs_give_a_meaning():
    # Under minimal repair, a cycle of length T has (T / 10)^2 failures.
    life = {"shape": 2, "scale": 10, "policy": "minimal-repair"}
    by_cost = relopt.interval(**life, preventive_cost=9, corrective_cost=1)
    assert by_cost.measures == pytest.approx({"cost_rate": 18 / 30})
    by_time = relopt.interval(**life, preventive_time=9, corrective_time=1)
    assert by_time.measures == pytest.approx({"availability": 30 / 48, "unavailability": 18 / 48})


def test_a_poorly_determined_fit_is_known_by_its_code_and_not_its_words():
    with pytest.warns(ReloptWarning):
        fitted = relopt.fit({"time": [5, 7, 9]})
    warnings = fitted.fleet.assets[0].fit.warnings
    warnings[:] = [warning.reworded("other words") for warning in warnings]
    assert (
        relopt.interval(fitted, bootstrap=0, **COSTS).status == "ok (the data barely fix the fit)"
    )
