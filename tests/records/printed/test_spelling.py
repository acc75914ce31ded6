from decimal import Decimal

import pytest

from relopt.records.printed import spelling


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        ("6.8422E−02", "0.068422"),
        ("6.8422 × 10−2", "0.068422"),
        ("6.8420×10⁻²", "0.068420"),
        (r"$6.84 \times 10^{-2}$", "0.0684"),
        (r"$4.13 \mathrm{E}+02$", "413"),
        (r"\textbf{0.93}", "0.93"),
        ("0.931578*", "0.931578"),
        ("0.93ᵃ", "0.93"),
        ("0.93²", "0.93"),
        ("–1.5", "-1.5"),
        ("10⁻⁵", "0.00001"),
    ],
)
def test_a_number_keeps_its_digits(cell, number):
    digits, exponent, _ = spelling.numeral(spelling.plain(cell))
    assert Decimal(f"{digits}e{exponent}").as_tuple() == Decimal(number).as_tuple()


@pytest.mark.parametrize("cell", ["<0.001", "1/3", "2024-01-31", "F1", "[12]", "3 2 2", "–"])
def test_what_is_no_number(cell):
    assert spelling.numeral(cell) is None


@pytest.mark.parametrize("name", ["λ1", "λ₁", r"$\lambda_{1}$", r"\lambda_1", "lambda_1", "𝜆1"])
def test_a_name_has_one_symbol(name):
    assert spelling.symbol(spelling.plain(name)) == "lambda1"
