import math
import pickle

import numpy as np
import pytest

import relopt
from relopt.errors import DomainError, InputError
from relopt.problem.expression import Expression
from relopt.problem.loader import parse_problem


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("sin(0.5)^2 + cos(0.5)^2", 1),
        ("floor(0.3 / 0.1) + floor(-0.5) + ceil(0.1 * 3 * 10)", 5),
        ("floor(2.999999999999) + ceil(1e-300)", 3),
        ("ceil(log(1 - 0.9999) / log(1 - 0.9))", 4),
        ("if(0.1 * λ1 + 0.4 <= 0.7, 1, 2) + if(0.1 * λ1 > 0.3, 10, 20)", 21),
        ("if(1e-20 > 0, 1, 2) + if(1 + 1e-12 == 1, 10, 20)", 21),
        ("where(1 < lambda < λ1, 7, 1 / 0) + 10 * (lambda != 2)", 7),
        ("if(lambda < 0 and log(-lambda) > 1, exp(999), 4)", 4),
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
        ("(x).real", "unexpected '.' at character 4"),
        ("2 x", "expected an operator"),
        ("(1 + 2", "closing bracket"),
        ("", "found the end"),
        ("sqr(2)", "did you mean 'sqrt'"),
        ("exp(1, 2)", "one argument"),
        ("min(1)", "two or more"),
        ("if(x < 1, 2)", "three arguments"),
        ("if(x = 1, 2, 3)", "write =="),
        ("1 if x > 0 else 2", "a condition is written as"),
        ("if(" * 101 + "1" + ",1,1)" * 101, "nest 100 deep"),
        ("(1<" * 40 + "1" + "<1)" * 40, "too many chained"),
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
    [
        "1 / 0",
        "log(0)",
        "sqrt(-1)",
        "(-8)^0.5",
        "0^-1",
        "gamma(0)",
        "min(1, 0 / 0)",
        "1 / (1 / 0)",
        "if(log(0) < 1, 1, 2)",
    ],
)
def test_undefined_is_nan(text):
    assert math.isnan(Expression(text)({}))


@pytest.mark.parametrize(
    "text",
    [
        "10^x",
        "1 / exp(x)",
        "gamma(171) / gamma(x)",
        "if(x < 9, 1, exp(999))",
        "if(exp(x) > 1, 1, 2)",
    ],
)
def test_an_overflow_marks_its_points(text):
    with pytest.raises(DomainError, match="overflows") as caught:
        Expression(text)({"x": np.array([2.0, 800.0])})
    assert caught.value.bad.tolist() == [False, True]


def test_new_names_stay_free_for_parameters():
    own = "[parameters]\npi = 3\nfloor = 2.5\nif = 1\nnot = 4\nand = 1\n[measures]\n"
    problem = parse_problem(own + 'y = "floor(floor) * pi + (not - if) + (and)"', name="own")
    assert problem.measures() == {"y": 10}
    assert parse_problem('[measures]\ny = "cos(pi)"', name="circle").measures() == {"y": -1}


def test_explain_copes_with_a_condition():
    text = relopt.load("standby-mtsf").text
    changed = text.replace('"alpha1"', '"if(floor(alpha1) < 9, alpha1, sin(pi))"')
    assert changed != text
    working = relopt.explain(parse_problem(changed, name="conditional"))
    assert working.measures["mtsf"] == pytest.approx(relopt.load("standby-mtsf").measures()["mtsf"])
    assert "document" in working.latex
