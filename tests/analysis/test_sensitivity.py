import math

import pytest

import relopt
from relopt.analysis.sensitivity import break_even, elasticities, measures_on_grid
from relopt.problem.loader import parse_problem

FORMULAS = parse_problem(
    '[parameters]\na = 2\nb = 3\nc = "4 * a"\n[measures]\nm = "a^2 * c / sqrt(b)"', name="f"
)


@pytest.mark.parametrize(
    ("name", "high", "value"),
    [("lambda1", 1, 0.0173372519925), ("lambda2", 1, 0.0172477539925), ("C0", 1e6, 12075.89489165)],
)
def test_the_landing_gear_break_even_values(name, high, value):
    (crossing,) = break_even(relopt.load("landing-gear"), name, 0, high, measure="profit")
    assert crossing == (pytest.approx(value, rel=1e-11), name == "C0", None, None)


@pytest.mark.parametrize(
    ("measure", "expected"),
    [("(a - 1) * (a - 2.345)", [1, 2.345]), ("1 / (a - 1.234)", []), ("log(a - 1.01)", [2.01])],
)
def test_every_crossing_is_found_and_a_pole_is_none(measure, expected):
    assert [c.value for c in break_even(FORMULAS, "a", 0, 4, measure=measure)] == pytest.approx(
        expected, rel=1e-13
    )


def test_elasticities_are_the_exponents_ranked():
    found = elasticities(FORMULAS, "m")
    assert list(found) == ["a", "c", "b"]
    assert found == pytest.approx({"a": 3, "c": 1, "b": -0.5}, rel=1e-9)
    assert math.isnan(elasticities(relopt.load("rrap-series"), "reliability")["n1"])


def test_a_grid_leaves_undefined_points_blank_and_says_why_if_all_are():
    problem = relopt.load("standby-mtsf")
    grid = measures_on_grid(problem, {"alpha1": [-1, 2], "beta": [0.1, 0.2, 0.3]})["mtsf"]
    assert math.isnan(grid[0, 0])
    assert grid[1, 2] == problem.measures(alpha1=2, beta=0.3)["mtsf"]
    with pytest.raises(relopt.InputError, match="'alpha1' must be"):
        measures_on_grid(problem, {"alpha1": [-1, -2]})


@pytest.mark.parametrize("a", [0.9999, 1 - 1e-7])
def test_elasticities_next_to_a_probability_of_one(a):
    problem = FORMULAS.with_parameters(a=a)
    assert elasticities(problem, "(1 - a)^3")["a"] == pytest.approx(-3 * a / (1 - a), rel=1e-4)
    assert elasticities(problem, "a / (1 - a)")["a"] == pytest.approx(1 / (1 - a), rel=1e-4)


def test_a_count_crosses_between_two_whole_numbers():
    problem = relopt.load("rrap-series")
    assert break_even(problem, "n1", 1, 7, measure="reliability", level=0.83) == [
        (3, True, 2, None)
    ]


def test_a_measure_that_overflows_blanks_no_other():
    columns = measures_on_grid(FORMULAS, {"a": [1, 1000]}, ["exp(a)", "c"])
    assert columns["c"].tolist() == [4, 4000] and math.isnan(columns["exp(a)"][1])


def test_a_second_parameter_gives_a_break_even_value_for_each_of_its_own():
    problem = parse_problem(
        "[parameters]\nlambda2 = 1\nmu = 1\n[measures]\ngain = 'sqrt(mu) - lambda2'", name="f"
    )
    over = {"lambda2": "0.5:4", "mu": [4, 9, 25, -1]}
    with pytest.warns(relopt.ReloptWarning, match="no value"):
        found = relopt.sweep(problem, over=over, break_even={"gain": 0})
    assert [(c.at, round(c.value, 12)) for c in found.break_even] == [(4, 2), (9, 3)]
    assert "Break-even for mu = 9: gain falls through 0 at lambda2 = 3\n" in str(found)
    assert "No break-even for mu = 25" in str(found)
    [axes] = found.plot().axes
    assert (axes.get_xlabel(), axes.lines[1].get_label()) == ("\u03bb\u2082", "\u03bc = 4")
    assert len({line.get_marker() for line in axes.lines[:4]}) == 4
