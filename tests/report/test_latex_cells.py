import re

import pytest

from relopt.report import latex_cells


def test_signs_and_exponents_are_mathematics():
    assert latex_cells.number("-1.5e-07").source == r"$-$1.5${\times}10^{-7}$"


@pytest.mark.parametrize(
    ("text", "parts"),
    [("-1,200.5", ("-1,200", ".5")), ("(0.2)", ("(0", ".2)")), ("3/0/1", None), ("none", None)],
)
def test_a_number_splits_at_its_point_and_a_tally_does_not(text, parts):
    assert latex_cells.split_at_point(text) == parts


def test_only_a_long_word_gets_places_to_break():
    assert latex_cells.breakable("two words") == "two words"
    assert latex_cells.breakable("x" * 30).split(r"\allowbreak{}") == ["x" * 12, "x" * 18]


def test_the_estimated_width_is_near_texs_own(pdflatex):
    text = "Weibull shape 2.50 (pump)"
    box = rf"\setbox0\hbox{{{text}}}\typeout{{width=\the\wd0}}"
    log = pdflatex(rf"\documentclass{{article}}\begin{{document}}{box}x\end{{document}}")
    points = float(re.search(r"width=([\d.]+)pt", log)[1])
    assert 10 * latex_cells.text_ems(text) == pytest.approx(points, rel=0.05)
