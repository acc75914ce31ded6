from math import inf, nan

import pytest

from relopt.report.rounding import per, percent, rounded, supported_digits, with_unit


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (999.96, 3, "1,000"),
        (-4143.4, 2, "-4,100"),
        (0.0000209, 2, "0.000021"),
        (2.5, 4, "2.5"),
        (-0.0, 3, "0"),
        (1.234e12, 2, "1,200,000,000,000"),
        (1.234e40, 2, "1.2e+40"),
        (inf, 2, "infinite"),
        (nan, 2, "undefined"),
    ],
)
def test_rounded(value, digits, text):
    assert rounded(value, digits) == text


def test_digits_follow_the_range():
    assert supported_digits(1000.123, 999.5, 1000.7) == 5
    assert supported_digits(4143, 4143, 9000) == 2
    for low, high in [(10, 1e6), (4140, inf), (None, None), (nan, nan)]:
        assert supported_digits(4143, low, high) == 2


def test_only_all_is_100_percent_and_only_none_is_0():
    assert (percent(0), percent(1), percent(1.004)) == ("0%", "100%", "100.4%")
    for power in range(1, 16):
        assert percent(1 - 10.0**-power) != "100%"
        assert percent(10.0**-power) != "0%"


def test_units():
    assert with_unit(1.0, "days") == "1 day"
    assert with_unit(1.0, "Millions of revolutions") == "1 million revolutions"
    assert with_unit(inf, "days") == "infinite"


def test_a_rate_and_a_time_spell_their_unit_alike():
    assert with_unit(5, "Thousands of cycles") == "5 thousand cycles"
    assert per("Thousands of cycles") == "per thousand cycles"
    assert [per(unit) for unit in ("running hours", "ms")] == ["per running hour", "per ms"]
