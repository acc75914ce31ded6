import numpy as np
import pytest

from relopt.errors import InputError
from relopt.report.time_series import curves_over_time


def sawtooth(**given):
    options = {"times": None, "until": None, "points": 3, "default_until": lambda: 37.0}
    return curves_over_time("saw", lambda time: {"age": time % 7}, **options | given)


def test_the_default_end_is_rounded_and_a_given_one_is_not():
    assert sawtooth().time.tolist() == [0, 20, 40]
    assert sawtooth(until=37).time.tolist() == [0, 18.5, 37]
    assert sawtooth(times=[9, 1], until=37)["age"].tolist() == [2, 1]


@pytest.mark.parametrize(
    "given",
    [
        {"times": [-1]},
        {"times": []},
        {"times": ["1"]},
        {"until": 0},
        {"until": np.inf},
        {"points": 1},
    ],
)
def test_bad_times_are_refused_by_their_keyword(given):
    with pytest.raises(InputError, match=f"^{next(iter(given))}"):
        sawtooth(**given)


def test_an_unknown_curve_names_the_known_ones():
    with pytest.raises(AttributeError, match="there are time, age"):
        _ = sawtooth().cost


def test_the_plot_reaches_both_sides_of_each_jump():
    ages = sawtooth(periods=[7]).plot().axes[0].lines[0].get_ydata()
    assert np.sum(ages > 6.9999) == 5 and np.sum(ages == 0) == 6
