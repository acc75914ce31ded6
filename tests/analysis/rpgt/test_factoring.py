import sympy

from relopt.analysis.rpgt.factoring import shortest


def test_formulas_are_cancelled_and_factored():
    a, b, c, q = sympy.symbols("a b c q")
    assert shortest((a - a * q) / a) == 1 - q
    assert shortest(sympy.expand((a + b) ** 2 * (c + q)) / (a + b)) == (a + b) * (c + q)
