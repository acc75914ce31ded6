import math
import pickle

import numpy as np
import pytest

from relopt.errors import DomainError, InputError
from relopt.problem.expression import Expression


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("2 * 3^2 + 1", 19),
        ("8 / 2 / 2 - 1 - 1", 0),
        ("lambda * λ1", 6),
        ("min(4, lambda, 9) + max(1, abs(-7))", 9),
        ("gamma(gamma) + sqrt(16) + log(exp(1))", 29),
        (".5e1 + 1.\n + 1E-1", 6.1),
        ("+".join(["1"] * 5000), 5000),
    ],
    ids=lambda value: str(value)[:20],
)
def test_values(text, value):
    scope = {"lambda": np.float64(2), "λ1": np.float64(3), "gamma": np.float64(5)}
    assert pickle.loads(pickle.dumps(Expression(text)))(scope) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "unexpected"),
        ("x.real", "unexpected '.' at character 2"),
        ("2 x", "expected an operator"),
        ("(1 + 2", "closing bracket"),
        ("", "found the end"),
        ("sqr(2)", "did you mean 'sqrt'"),
        ("exp(1, 2)", "one argument"),
        ("min(1)", "two or more"),
        ("1e999", "overflows"),
        ("(" * 101 + "1" + ")" * 101, "nest 100 deep"),
        ("-" * 5000 + "1", "nest 100 deep"),
        ("1+" * 20_000, "20,000 characters"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        Expression(text)


@pytest.mark.parametrize(
    "text",
    ["1 / 0", "log(0)", "sqrt(-1)", "(-8)^0.5", "0^-1", "gamma(0)", "min(1, 0 / 0)", "1 / (1 / 0)"],
)
def test_undefined_is_nan(text):
    assert math.isnan(Expression(text)({}))


@pytest.mark.parametrize("text", ["10^x", "1 / exp(x)", "gamma(171) / gamma(x)"])
def test_an_overflow_marks_its_points(text):
    with pytest.raises(DomainError, match="overflows") as caught:
        Expression(text)({"x": np.array([2.0, 800.0])})
    assert caught.value.bad.tolist() == [False, True]
