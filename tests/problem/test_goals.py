from fractions import Fraction

import numpy as np
import pytest

import relopt
from relopt.problem.loader import parse_problem


def limited(constraint, tables=""):
    text = f"""{tables}
    [variables]
    n = {{ low = 0, high = 1e9 }}
    [optimize]
    maximize = "n"
    subject_to = "{constraint}"
    """
    return parse_problem(text, name="limited")


@pytest.mark.parametrize(
    ("constraint", "met"),
    [
        ("0.1 * n + 0.4 <= 0.7", 3),
        ("0.1 * n + 0.4 - 0.7 <= 0", 3),
        ("0 >= (0.1 * n + 0.4 - 0.7) / 7", 3),
        ("margin >= 0", 3),
        ("1e9 * 1.1 * n - 3.3e9 <= 0", 3),
        ("1e-20 * 1.1 * n <= 3.3e-20", 3),
        ("n^2 <= 0.01", 0.1),
    ],
)
def test_a_limit_met_exactly_is_met_and_one_broken_by_1e_12_is_not(constraint, met):
    problem = limited(constraint, '[measures]\nmargin = "0.7 - 0.1 * n - 0.4"')
    slack = problem.evaluate([[met], [met * (1 + 1e-12)]]).slack[:, 0]
    assert slack[0] >= 0 > slack[1]
    assert problem.evaluate_at(n=met).slack[0, 0] == slack[0]
    assert relopt.evaluate(problem, table={"n": [str(met)]}).rows[0].feasible


@pytest.mark.parametrize(
    ("constraint", "value", "holds"),
    [
        ("1 - n <= 0.001", 0.999, True),
        ("n >= 0.999999999999", 0.99999999999899, False),
        ("n >= 0.999999999999999", 0.9999999999999989, False),
        ("1 - n <= 1e-15", 0.9999999999999989, False),
        ("n <= 1e-15", 1.000000000001e-15, False),
        ("n <= 0", 1e-300, False),
        ("n <= 5", np.inf, False),
        ("n >= 5", np.inf, True),
    ],
)
def test_fine_limits_keep_their_meaning(constraint, value, holds):
    assert (limited(constraint).evaluate([[value]]).slack[0, 0] >= 0) == holds


@pytest.mark.parametrize("size", [3, 40, 600])
def test_sums_of_uses_agree_with_fractions(size):
    rng = np.random.default_rng(size)
    for cents in ([10] * size, rng.integers(1, 999, size).tolist()):
        total = float(3 * Fraction(sum(cents), 100))
        blocks = [
            f'b{i} = {{ reliability = 0.9, count = "n", uses = {{ cost = {cent / 100} }} }}'
            for i, cent in enumerate(cents)
        ]
        members = [f"b{i}" for i in range(size)]
        head = ["[model]", 'kind = "structure"', 'system = "all"', "[model.blocks]"]
        model = "\n".join([*head, f"all = {{ series = {members} }}", *blocks])
        limits = [f"cost <= {total}", f"cost >= {total}", f"cost <= {total * (1 - 1e-12)}"]
        text = f"{model}\n[parameters]\nn = 3\n[optimize]\nminimize = 'cost'\nsubject_to = {limits}"
        slack = parse_problem(text, name="sum").evaluate_at().slack[0]
        assert (slack >= 0).tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("equality", "stated", "inside", "outside"),
    [
        ("n == 50", "+- 5e-05", 50.00005, 50.000051),
        ("0 == n - 2", "+- 1e-06", 1.999999, 1.9999989),
        ("n == 0.999999", "+- 1e-12", 0.999999, 0.99999901),
        ("n == 2 * n - 100", "+- 0.0001%", 100.00009, 100.00011),
        ("n == 1 +- 0.001", "+- 0.001", 0.999, 0.9989),
        ("n == 200 ± 1%", "+- 1%", 202, 202.01),
        ("0.1 * n == 0.3 +/- 0", "+- 0", 3, 3 + 1e-11),
        ("if(n <= 1, 0, n) == 2", "+- 2e-06", 2, 1),
    ],
)
def test_an_equality_holds_within_its_stated_tolerance(equality, stated, inside, outside):
    problem = limited(equality)
    assert all(stated in constraint.text for constraint in problem.constraints)
    assert (problem.evaluate([[inside], [outside]]).slack >= 0).all(axis=1).tolist() == [
        True,
        False,
    ]


@pytest.mark.parametrize("text", ["n == 1 +- -1", "n == 1 +- 1 +- 2", "n = 1", "0 <= n == 1"])
def test_faulty_equalities(text):
    with pytest.raises(relopt.InputError, match=r"subject_to.*(tolerance|one comparison)"):
        limited(text)


def test_auto_meets_a_curved_equality():
    problem = relopt.Problem.from_function(
        lambda x, y: x + 2 * y, variables={"x": (-2, 2), "y": (-2, 2)}, subject_to="x^2 + y^2 == 1"
    )
    found = relopt.solve(problem, "auto", budget=400)
    assert found.feasible
    assert found.value == pytest.approx(-(5**0.5), rel=1e-6)
