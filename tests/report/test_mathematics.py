from xml.etree import ElementTree

from relopt.report.mathematics import bracketed, equation, fraction, number, scripted, word


def test_a_formula_is_text_latex_and_mathml_at_once():
    half = fraction("1/2", number("1"), number("2"))
    formula = equation(scripted("x1", word("x"), below=number("1")), half)
    assert formula == "x1 = 1/2"
    assert formula.latex == r"{\textrm{x}}_{1} = \frac{1}{2}"
    assert [part.tag for part in ElementTree.fromstring(formula.mathml)] == ["msub", "mo", "mfrac"]


def test_an_exponent_becomes_a_power_of_ten():
    assert number("2.5e-07").latex == r"2.5 \times {10}^{-7}"
    assert number("infinite").latex == r"\textrm{infinite}"


def test_a_word_stays_text():
    assert ElementTree.fromstring(word("<b>&").mathml)[0].text == "<b>&"
    assert word("a_$").latex == r"\textrm{a\_\$}"


def test_a_line_may_break_in_a_long_bracket_but_not_in_a_short_one():
    short, long = (bracketed(equation(word("x" * size), word("y"))) for size in (1, 20))
    assert (short.html.count("<wbr>"), long.html.count("<wbr>")) == (0, 1)
