import math
from pathlib import Path

import pandas as pd
import pytest

import relopt

EXAMPLES = Path(__file__).parents[3] / "examples"
SEALS = EXAMPLES / "pump-seals.csv"


def test_the_command_shows_the_function_s_result(cli, tmp_path):
    words, result, page = (
        ["fit", SEALS, "--rank"],
        relopt.fit(str(SEALS), rank=True),
        tmp_path / "page.html",
    )
    assert cli(*words, "--json").json == result.to_dict()
    assert cli(*words, "--html", page).out == f"{result}\n"
    assert "<img" in page.read_text(encoding="utf-8")


def test_arrays_give_the_exponential_s_closed_form():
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


def test_the_input_is_never_replaced(tmp_path, monkeypatch):
    copy = tmp_path / "mine.csv"
    copy.write_bytes(SEALS.read_bytes())
    monkeypatch.chdir(tmp_path)
    result = relopt.fit("mine.csv")
    monkeypatch.chdir(tmp_path.parent)
    with pytest.raises(relopt.InputError, match="is the input file"):
        result.save(copy)
    assert copy.read_bytes() == SEALS.read_bytes()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: relopt.fit(), "give the records"),
        (lambda: relopt.fit(SEALS, time="Hours"), 'column={"time": "Hours"}'),
        (lambda: relopt.fit(SEALS, confidence=95), "confidence: must be between 0 and 1"),
        (lambda: relopt.fit(SEALS, column="Hours"), "maps roles to headers"),
    ],
)
def test_an_error_names_the_keyword(call, message):
    with pytest.raises(relopt.InputError) as refusal:
        call()
    assert message in str(refusal.value)
    assert "--" not in str(refusal.value)


def test_one_type_s_fit_does_not_replace_the_records(write):
    path = write(
        "type,time\n" + "".join(f"{t},{age}\n" for t in "ab" for age in (3, 5, 8)), "t.csv"
    )
    with pytest.raises(relopt.InputError, match="is the input file"):
        relopt.fit(path)["a"].save(path)
