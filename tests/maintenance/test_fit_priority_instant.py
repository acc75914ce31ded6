import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import relopt
from relopt.models.lifetimes import LIFETIMES

EXAMPLES = Path(__file__).parents[2] / "examples"
SEALS, PRIORITY = EXAMPLES / "pump-seals.csv", EXAMPLES / "priority.csv"
LIFE, REPAIR = "exponential:rate=1/4", "exponential:rate=2"


@pytest.mark.parametrize(
    ("words", "call"),
    [
        (["fit", SEALS, "--rank"], lambda: relopt.fit(str(SEALS), rank=True)),
        (["instant", "--life", LIFE], lambda: relopt.instant(life=LIFE)),
    ],
)
def test_the_command_shows_the_function_s_result(cli, tmp_path, words, call):
    result, page = call(), tmp_path / "page.html"
    assert cli(*words, "--json").json == result.to_dict()
    assert cli(*words, "--html", page).out == f"{result}\n"
    assert "<img" in page.read_text(encoding="utf-8")


def test_arrays_give_the_exponential_law_s_closed_form():
    fitted = relopt.fit(
        time=[10, 20, 40], event=[1, 0, 1], entry=[0, 5, 10], count=3, distribution="exponential"
    )
    rate = 6 / (3 * (10 + 15 + 30))
    assert (fitted.failures, fitted.running) == (6, 3)
    assert fitted.parameters == {"rate": pytest.approx(rate, rel=1e-10)}
    assert fitted.log_likelihood == pytest.approx(6 * math.log(rate) - 6, rel=1e-10)
    assert fitted.aic == pytest.approx(14 - 12 * math.log(rate), rel=1e-10)
    assert fitted.mean_life == pytest.approx(1 / rate, rel=1e-10)


def test_a_frame_fits_as_its_file_does():
    assert relopt.fit(pd.read_csv(SEALS, skiprows=1)).intervals == relopt.fit(SEALS).intervals


def test_a_fleet_gives_no_single_number():
    with pytest.warns(relopt.ReloptWarning, match="1 of 2 asset types have no fit"):
        fleet = relopt.fit(
            time=[10, 30, 5], event=[1, 1, 0], type=["pump", "pump", "fan"],
            distribution="exponential", rank=True,
        )  # fmt: skip
    assert list(fleet) == fleet.assets == ["pump", "fan"]
    assert len(fleet.warnings) == 1
    assert fleet["pump"].mean_life == pytest.approx(20)
    assert "barely fix" in fleet["pump"].warnings[0]
    assert fleet["pump"].ranking["exponential"] == pytest.approx(6 + 4 * math.log(20))
    with pytest.raises(relopt.InputError, match=r"result\['pump'\]"):
        _ = fleet.parameters
    with pytest.raises(relopt.InputError, match="'fan' has no fit"):
        fleet["fan"]


@pytest.mark.parametrize(("function", "file"), [("fit", SEALS), ("priority", PRIORITY)])
def test_the_input_is_never_replaced(tmp_path, monkeypatch, function, file):
    copy = tmp_path / "mine.csv"
    copy.write_bytes(file.read_bytes())
    monkeypatch.chdir(tmp_path)
    result = getattr(relopt, function)("mine.csv")
    monkeypatch.chdir(tmp_path.parent)
    with pytest.raises(relopt.InputError, match="is the input file"):
        result.save(copy)
    assert copy.read_bytes() == file.read_bytes()


def test_priority_recovers_a_plane_and_keeps_the_frame_s_labels():
    inputs = np.random.default_rng(1).uniform(10, 50, (8, 3))
    inputs[-1] = 60
    frame = pd.DataFrame(inputs, list("abcdefgh"), ["workload", "failure rate", "sensor index"])
    frame["priority"] = [*(2 + inputs[:-1] @ [0.5, 0.25, 0.125]), None]
    [ranked] = relopt.priority(frame).ranking
    assert (ranked["row"], ranked["extrapolated"]) == ("h", True)
    assert ranked["priority"] == pytest.approx(54.5)


@pytest.mark.parametrize("life", [LIFE, stats.expon(scale=4), LIFETIMES["exponential"](rate=0.25)])
def test_instant_takes_a_law_in_any_form(life):
    curves = relopt.instant(life=life, repair=REPAIR, times=[0, 1, 3])
    exact = (2 + 0.25 * np.exp(-2.25 * curves.time)) / 2.25
    assert curves.availability == pytest.approx(exact, abs=1e-7)
    assert curves["reliability"] == pytest.approx(np.exp(-curves.time / 4))
    assert list(curves.to_frame()) == list(curves.to_dict()) == list(curves)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: relopt.fit(), "give the records"),
        (lambda: relopt.fit(SEALS, time="Hours"), 'column={"time": "Hours"}'),
        (lambda: relopt.fit(SEALS, confidence=95), "confidence: must be between 0 and 1"),
        (lambda: relopt.fit(SEALS, column="Hours"), "maps roles to headers"),
        (lambda: relopt.instant(life="weibull:shape"), "life takes NAME=VALUE"),
        (lambda: relopt.instant(life=LIFE, repair=3), "repair: expected a lifetime"),
        (lambda: relopt.instant(life=LIFE, times=[1, -2]), "times: must be a finite number"),
        (lambda: relopt.instant(life=LIFE, times=[]), "times: must be a list"),
        (lambda: relopt.instant(life=LIFE, until=0), "until: must be a finite number above 0"),
        (lambda: relopt.instant(life=LIFE, points=1), "points: must be a whole number"),
    ],
)
def test_an_error_names_the_keyword(call, message):
    with pytest.raises(relopt.InputError) as refusal:
        call()
    assert message in str(refusal.value)
    assert "--" not in str(refusal.value)


def test_a_constant_rate_is_drawn_flat():
    figure = relopt.instant(life=stats.expon(scale=500), until=30_000).plot()
    assert figure.axes[0].get_title() == "Life scipy.stats.expon with mean 500"
    assert figure.axes[1].get_ylim() == pytest.approx((0, 2 / 500))
