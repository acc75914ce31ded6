import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

import relopt
from relopt.models.states import StateModel, Transition

OUTSIDE = Path(__file__).parents[3] / "shared" / "outside"
LOOP = '{ from = "ok", to = "ok", clock = "test" },'
VALVE = f"""
[parameters]
rate = 0.01
interval = 20
years = 5
[model]
kind = "states"
start = "ok"
up = ["ok"]
mission_time = "13 * years"
transitions = [
  {{ from = "ok", to = "stuck", rate = "rate" }},
  {LOOP}
  {{ from = "stuck", to = "ok", clock = "test" }},
]
clocks.test = {{ distribution = "fixed", time = "interval" }}
[measures]
loss = "unreliability + 0.2 / years"
"""
NO_MISSION = VALVE.replace('mission_time = "13 * years"', "").partition("[measures]")[0]


@pytest.fixture
def load(tmp_path):
    def written(text):
        (tmp_path / "valve.toml").write_text(text)
        return relopt.load(tmp_path / "valve.toml")

    return written


def test_only_a_file_with_a_mission_has_its_measures(load):
    assert load(NO_MISSION).measure_names == ("mtsf", "availability", "unavailability")
    found = relopt.evaluate(load(VALVE)).measures
    assert found["reliability"] == pytest.approx(np.exp(-0.65), rel=1e-12)
    up = -(3 * np.expm1(-0.2) + np.expm1(-0.05)) / 0.65
    assert found["mean_availability"] == pytest.approx(up, rel=1e-12)


def test_the_mission_time_can_be_swept_and_optimized(load):
    swept = relopt.sweep(load(VALVE), over={"years": [1, 2]}).columns
    assert swept["reliability"] == pytest.approx(np.exp([-0.13, -0.26]), rel=1e-12)
    search = '[variables]\nyears = { low = 0.1, high = 5 }\n[optimize]\nminimize = "loss"'
    best = optimize.brentq(lambda years: 0.13 * np.exp(-0.13 * years) - 0.2 / years**2, 0.1, 5)
    found = relopt.solve(load(VALVE + search), budget=300)
    assert found.x["years"] == pytest.approx(best, rel=1e-3)


def test_a_simulated_mission_agrees(load):
    found = relopt.simulate(load(VALVE), runs=3000, horizon=200)
    for name in ("reliability", "unreliability", "mean_availability", "mean_unavailability"):
        value, low, high, _ = found.estimates[name]
        assert abs(value - found.exact[name]) < high - low < 0.04
    assert found.estimates["loss"].value == pytest.approx(found.exact["loss"], abs=0.04)


def test_curves_run_to_the_end_of_the_mission_and_are_drawn_with_their_jumps(load):
    found = relopt.curves(load(VALVE))
    assert list(found) == ["time", "reliability", "availability", "unreliability", "unavailability"]
    assert found.time[-1] == 65
    assert "just after it fires" in str(found)
    times, values = found.plot().axes[2].lines[0].get_data()
    drops = np.flatnonzero(np.diff(values) < 0)
    assert times[drops] == pytest.approx([20, 40, 60], rel=1e-5)
    assert values[drops] == pytest.approx([-np.expm1(-0.2)] * 3, rel=1e-5)
    assert not values[drops + 1].any()


@pytest.mark.skipif(not OUTSIDE.exists(), reason="needs the outside models")
def test_the_embedded_system_s_time_before_failure_is_its_published_mtsf():
    table = tomllib.loads((OUTSIDE / "embedded-2.toml").read_text())["model"]
    unfailed = set(table["up"])
    moves = [
        Transition(move["from"], move["to"], rate=move["rate"])
        for move in table["transitions"]
        if move["from"] in unfailed
    ]
    model = StateModel(start=table["start"], up=table["up"], transitions=moves).with_mission(4e7)
    hours = model.measures(["mean_availability"])["mean_availability"] * 4e7 / 3600
    assert hours == pytest.approx(423.8443172811176 + 0.2931856862419295, rel=1e-9)
