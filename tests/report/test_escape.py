import pytest
from pylatexenc.latexencode import get_builtin_uni2latex_dict

from relopt.report import escape


@pytest.mark.parametrize("sign", "=+-@")
def test_only_a_leading_sign_gets_an_apostrophe(sign):
    assert escape.spreadsheet(f"{sign}1") == f"'{sign}1"
    assert escape.spreadsheet(f"a{sign}1") == f"a{sign}1"


def test_control_characters_are_replaced_but_lines_and_tabs_stay():
    assert escape.printable("a\x1b\r\x9b\ud800\n\tλ") == "a" + "\ufffd" * 4 + "\n\tλ"


def test_latex():
    assert (
        escape.latex("5% & λ₁\n\\x")
        == r"5\% \& \ensuremath{\lambda}\textsubscript{1} \textbackslash{}x"
    )


def test_markdown_leaves_an_underscore_inside_a_word():
    assert escape.markdown("_a_b_ <i>|\n$") == r"\_a_b\_ &lt;i&gt;\| \$"


def test_file_names_are_safe_and_distinct():
    names = escape.file_names(["../a b", "A/B", "日本", "x" * 300])
    assert list(names.values()) == ["01-a-b", "02-A-B", "03", "04-" + "x" * 60]


def test_pdflatex_takes_every_character_without_a_package(pdflatex):
    known = [chr(code) for code in get_builtin_uni2latex_dict()]
    body = "\n\n".join(map(escape.latex, [*known, "日本 e\u0301 😀"]))
    moving = rf"\section{{{escape.latex('ą þ « ο Α ϕ ⁻ − ∞ Ж')}}}"
    opening = r"\documentclass{article}\begin{document}\tableofcontents"
    assert "Error" not in pdflatex(rf"{opening}{moving}{body}\end{{document}}")


def test_an_accented_letter_is_set_as_itself():
    assert escape.latex("e\u0301ą") == r"{\'e}{\fontencoding{T1}\selectfont\k{a}}"
