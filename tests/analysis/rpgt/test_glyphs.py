import pytest

from relopt.analysis.rpgt.glyphs import Glyph, distinct_glyphs, glyph_of, in_greek
from relopt.analysis.rpgt.typeset import Typesetter


@pytest.mark.parametrize(
    ("name", "glyph"),
    [
        ("lambda1", Glyph("λ", "1")),
        ("p_0_1", Glyph("p", "0,1")),
        ("repair_rate", Glyph("repair_rate")),
    ],
)
def test_a_name_becomes_a_letter_with_a_subscript_or_stays_a_word(name, glyph):
    assert glyph_of(name) == glyph


@pytest.mark.parametrize(("first", "second"), [("mu1", "mu_1"), ("λ", "lambda"), ("\u0391", "A")])
def test_the_second_of_two_names_that_look_alike_is_in_typewriter_type(first, second):
    glyphs = distinct_glyphs([first, second])
    assert glyphs == {first: glyph_of(first), second: Glyph(second, verbatim=True)}
    shown = Typesetter(glyphs).name(second)
    assert shown.latex == r"\texttt{" + second.replace("_", r"\_") + "}"
    assert "monospace" in shown.mathml


def test_plain_text_keeps_such_names_apart_too():
    assert in_greek("mu1 + mu_1", distinct_glyphs(["mu1", "mu_1"])) == "μ₁ + mu_1"
