import numpy as np
import pytest
from scipy import stats

import relopt
from relopt.models.lifetimes import LIFETIMES

LIFE, REPAIR = "exponential:rate=1/4", "exponential:rate=2"


def test_the_command_shows_the_function_s_result(cli, tmp_path):
    words, result, page = (
        ["instant", "--life", LIFE],
        relopt.instant(life=LIFE),
        tmp_path / "page.html",
    )
    assert cli(*words, "--json").json == result.to_dict()
    assert cli(*words, "--html", page).out == f"{result}\n"
    assert "<img" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize("life", [LIFE, stats.expon(scale=4), LIFETIMES["exponential"](rate=0.25)])
def test_instant_takes_a_distribution_in_any_form(life):
    curves = relopt.instant(life=life, repair=REPAIR, times=[0, 1, 3])
    exact = (2 + 0.25 * np.exp(-2.25 * curves.time)) / 2.25
    assert curves.availability == pytest.approx(exact, abs=1e-7)
    assert curves["reliability"] == pytest.approx(np.exp(-curves.time / 4))
    assert list(curves.to_frame()) == list(curves.to_dict()) == list(curves)


def test_a_constant_rate_is_drawn_flat():
    figure = relopt.instant(life=stats.expon(scale=500), until=30_000).plot()
    assert figure.axes[0].get_title() == "Life scipy.stats.expon with mean 500"
    assert figure.axes[1].get_ylim() == pytest.approx((0, 2 / 500))


@pytest.mark.parametrize(
    ("call", "message"),
    [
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
