"""`interval` on failure modes, repair logs and known shapes, and what it says of its advice."""

import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from rich.cells import cell_len
from scipy import integrate, optimize

import relopt
from relopt import Exponential, InputError
from relopt.models import renewal
from relopt.models.lifetimes.competing import CompetingModes

pytestmark = pytest.mark.filterwarnings("ignore::relopt.ReloptWarning")

SHARED = Path(__file__).parents[4] / "shared"
EXAMPLES = Path(__file__).parents[3] / "examples"
COSTS = {"preventive_cost": 1, "corrective_cost": 5}
FLAGS = ["--preventive-cost", 1, "--corrective-cost", 5]
QUICK = {**COSTS, "bootstrap": 0}
YOUNG = {"hours": [230, 330, 420, 990, 1010, 1500, 500, 1200, 2000], "failed": [1] * 6 + [0] * 3}
YOUNG["count"] = [1] * 6 + [900, 500, 60]


def two_modes(units=60):
    rng = np.random.default_rng(2)
    early, wear = 3000 * rng.weibull(0.7, units), 1000 * rng.weibull(5, units)
    modes = np.where(early < wear, "surge", "wear")
    return {"hours": np.minimum(early, wear), "failure mode": modes, "status": ["failed"] * units}


def log_of(machines, shape, seed=1, expected=6):
    rng, rows = np.random.default_rng(seed), []
    for machine in range(machines):
        ages = np.sort(1000 * rng.random(rng.poisson(expected)) ** (1 / shape))
        rows += [(f"M{machine}", age, "failure") for age in ages] + [(f"M{machine}", 1000, "end")]
    return pd.DataFrame(rows, columns=["machine", "days", "event"])


@pytest.fixture
def advised(cli):
    def run(name, *flags):
        if not (SHARED / name).exists():
            pytest.skip("needs the shared records")
        return cli("interval", SHARED / name, *FLAGS, "--bootstrap", 0, *flags, "--json").json

    return run


@pytest.mark.parametrize(
    ("name", "interval"),
    [
        ("outside/records/DeviceN.csv", 14.714766785),
        ("outside/records/DeviceG.csv", 228.2745453),
        ("outside/records/TurbineDevice.csv", 128.29185606),
        ("outside/records/ValveSeat.csv", 337.65277647),
        ("cases/repair-log.csv", 146.60725342),
    ],
)
def test_the_known_intervals(name, interval, advised):
    assert advised(name, "--distribution", "weibull")["interval"] == pytest.approx(
        interval, rel=1e-8
    )


def test_the_public_files_with_modes(advised):
    answer = advised("outside/records/DeviceG.csv")
    assert answer["cost_rate"] == pytest.approx(0.020897913828, rel=1e-8)
    assert answer["parameters"] == pytest.approx({"shape": 0.92678923045, "scale": 242.59028466})
    assert answer["pooled"]["interval"] is None and set(answer["modes"]) == {"Surge", "Wearout"}
    assert round(advised("outside/records/TurbineDevice.csv")["pooled"]["interval"], 2) == 86.85


def test_the_public_files_that_end_too_early(advised):
    answer = advised("outside/records/BearingCage.csv")
    said = " ".join(answer["warnings"])
    assert round(answer["interval"]) == 5984 and "(2,050 hours" in said
    assert re.search(r"lognormal \(0.3 behind in AIC\) says run to failure", said)
    answer = advised("outside/records/BleedSystem.csv", "--column", "type=none")
    assert round(answer["interval"]) == 36389 and "(2,150 hours" in " ".join(answer["warnings"])
    bases = advised("outside/records/BleedSystem.csv")["assets"]
    assert next(a["interval"] for a in bases if a["asset"] == "D") == pytest.approx(1760, abs=5)


def test_modes_multiply_and_the_pooled_answer_stands_beside():
    records = two_modes()
    advice = relopt.interval(records, bootstrap=20, **COSTS)

    def survival(age):
        return math.exp(-sum((age / m["scale"]) ** m["shape"] for m in advice.modes.values()))

    def cost(age):
        return (5 - 4 * survival(age)) / integrate.quad(survival, 0, age, epsabs=0)[0]

    best = optimize.minimize_scalar(cost, bounds=(300, 1200), options={"xatol": 1e-5})
    assert advice.interval == pytest.approx(best.x, rel=1e-6)
    assert advice.cost_rate == pytest.approx(best.fun, rel=1e-8)
    assert advice.bootstrap.low < advice.interval < advice.bootstrap.high
    pooled = relopt.interval({"time": records["hours"]}, distribution="weibull", **QUICK)
    assert advice.pooled.interval == advice.to_dict()["pooled"]["interval"]
    assert advice.pooled.interval == pytest.approx(pooled.interval)
    assert advice.parameters == pytest.approx(pooled.parameters)
    assert "advice if modes pooled" in str(advice)


def test_a_log_gets_an_overhaul_interval(tmp_path):
    log, path = log_of(8, shape=2.5), tmp_path / "case.toml"
    advice = relopt.interval(log, bootstrap=30, write_problem=path, **COSTS)
    shape, scale = advice.parameters.values()
    assert advice.interval == pytest.approx(scale * (5 * (shape - 1)) ** (-1 / shape))
    assert (advice.policy, advice.bootstrap.of) == ("minimal-repair", "machines")
    text = str(advice)
    assert "repair log" in text.splitlines()[0] and re.search(r"Overhaul every \d+ days", text)
    assert "100%" not in text and "eplace" not in text and not advice.warnings
    assert relopt.evaluate(path).to_dict()["measures"]["cost_rate"] == pytest.approx(
        advice.cost_rate
    )
    with pytest.raises(InputError, match=r"repair log.*leave out policy"):
        relopt.interval(log, policy="age", **QUICK)


def test_a_log_with_no_trend_says_so():
    falling = relopt.interval(log_of(6, shape=0.5), bootstrap=20, **COSTS)
    assert "Do not overhaul: failures come no faster" in str(falling)
    steady = relopt.interval(log_of(3, shape=1.15, seed=4), **QUICK)
    assert steady.parameters["shape"] > 1 and any("no clear trend" in w for w in steady.warnings)


@pytest.mark.parametrize(("failed", "divisor"), [([1, 0, 0], 1), ([0, 0, 0], -math.log(0.05))])
def test_a_known_shape_needs_one_failure_or_none(failed, divisor):
    records = {"hours": [300, 400, 1200], "failed": failed}
    advice = relopt.interval(records, shape=2, bootstrap=20, **COSTS)
    given = relopt.interval(shape=2, scale=1300 / math.sqrt(divisor), **COSTS)
    assert advice.interval == pytest.approx(given.interval, rel=1e-9)
    assert ("lower bound" in str(advice)) == (advice.bootstrap is None) == (not any(failed))


def test_warnings_reach_one_asset_and_a_fleet_and_spare_sound_advice():
    said = " ".join(relopt.interval(YOUNG, **QUICK).warnings)
    assert "beyond the oldest unit in the records (2,000 hours" in said
    assert "advises otherwise" in said
    both = pd.concat([pd.DataFrame(YOUNG).assign(type=name) for name in "ab"], ignore_index=True)
    fleet = relopt.interval(both, **QUICK)
    assert fleet["b"].status.startswith("ok") and "beyond the oldest" in str(fleet)
    assert any(w.startswith("'b': the advised") for w in fleet.warnings)
    sound = relopt.interval(EXAMPLES / "pump-seals.csv", **QUICK)
    assert sound.to_dict()["other_laws"] and not sound.warnings and sound.status == "ok"


def test_long_records_are_thinned_and_keep_their_spread(monkeypatch):
    records = {"time": 1000 * np.random.default_rng(1).weibull(2.5, 3000)}
    whole = relopt.interval(records, bootstrap=100, **COSTS).bootstrap
    monkeypatch.setattr("relopt.maintenance.replacement.bootstrap._MOST_RECORDS", 2000)
    advice = relopt.interval(records, bootstrap=100, **COSTS)
    assert whole.shortcut is None and "thinned to 1,000" in str(advice)
    width = whole.high - whole.low
    assert advice.bootstrap.low == pytest.approx(whole.low, abs=width / 4)
    assert advice.bootstrap.high == pytest.approx(whole.high, abs=width / 4)


def test_the_page_has_its_parts_in_order():
    page = relopt.interval(YOUNG, **QUICK).to_html()
    parts = ["Replace at age", 'alt="Cost curve', 'alt="Probability plot', "corrective cost"]
    places = [page.index(part) for part in [*parts, "Read as lifetimes", "well beyond"]]
    assert places == sorted(places)


def test_text_is_rounded_and_says_nothing_absurd():
    seals = relopt.interval(
        EXAMPLES / "pump-seals.csv", preventive_cost=400, corrective_cost=2600, bootstrap=50
    )
    assert "Replace at age 4,100 hours" in str(seals) and "0.17 per hour" in str(seals)
    for aim in (COSTS, {"preventive_time": 1, "corrective_time": 5, **COSTS}):
        text = str(relopt.interval(shape=2, scale=100, policy="minimal-repair", **aim))
        assert "100%" not in text and "infinite" not in text and "grows with time" in text
        assert "running to failure:" not in text
    early = {"time": np.random.default_rng(1).weibull(0.5, 40)}
    assert "failure to run" not in str(relopt.interval(early, bootstrap=20, **COSTS))


def test_rounding_stays_within_the_near_optimal_range():
    advice = relopt.interval(shape=3000, scale=1237, **COSTS)
    shown = float(re.search(r"at age ([\d,.]+\d)", str(advice))[1].replace(",", ""))
    assert advice.within_1_percent[0] <= shown <= advice.within_1_percent[1]


def test_a_fleet_fits_80_columns_and_its_saved_table_has_everything():
    names = ["main cooling water circulation pump, north hall " * 2, "冷却水泵" * 15, "x" * 90]
    fleet = relopt.interval({"asset": names, "shape": [2.5, 0.9, -1], "scale": 1e7}, **COSTS)
    text = str(fleet)
    assert max(map(cell_len, text.splitlines())) <= 80
    assert "1. Run to failure: the failure rate falls" in text and "2. No answer" in text
    assert list(fleet.to_frame()["asset"]) == [name.strip() for name in names]
    assert {"near_low", "shape", "status"} <= set(fleet.to_frame())


def test_copies_of_a_life_of_modes_share_their_renewal_function():
    def life(rate):
        return CompetingModes({"a": Exponential(rate=rate), "b": Exponential(rate=0.25)})

    times = np.array([3.0])
    renewal.renewal_function(life(0.5), times, rough=True)
    solved = renewal._renewal_spline.cache_info().misses
    assert renewal.renewal_function(life(0.5), times, rough=True)[0] == pytest.approx(2.25, 1e-4)
    assert renewal._renewal_spline.cache_info().misses == solved
    assert renewal.renewal_function(life(0.75), times, rough=True)[0] == pytest.approx(3, 1e-4)
