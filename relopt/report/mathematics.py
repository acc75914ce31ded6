"""Mathematics that is plain text in a terminal, and typeset in LaTeX and on a page."""

import html
from collections.abc import Iterable
from typing import NamedTuple, Self

from relopt.report import escape

_MINUS = "\u2212"
_WIDEST_UNBROKEN = 16


class Piece(NamedTuple):
    """A part of a formula that no line break may divide. `width` is in letters, roughly."""

    latex: str
    mathml: str
    width: float
    starts_line: bool = False
    """Whether a line may begin with it."""


class Math(str):
    """A formula, as a block or a table's cell. As a string it is the formula's plain text."""

    pieces: tuple[Piece, ...]

    def __new__(cls, text: str, pieces: Iterable[Piece] = ()) -> Self:
        formula = super().__new__(cls, text)
        formula.pieces = tuple(pieces)
        return formula

    @property
    def latex(self) -> str:
        """The source for inline mathematics, which TeX breaks across lines."""
        return " ".join(piece.latex for piece in self.pieces)

    @property
    def mathml(self) -> str:
        return f"<mrow>{''.join(piece.mathml for piece in self.pieces)}</mrow>"

    @property
    def width(self) -> float:
        return sum(piece.width for piece in self.pieces)

    @property
    def html(self) -> str:
        """The formula as several MathML elements, since a browser breaks no line inside one."""
        runs = [""]
        for piece in self.pieces:
            if piece.starts_line:
                runs.append("<mrow></mrow>")  # so that an operator keeps its spacing
            runs[-1] += piece.mathml
        return "<wbr>".join(f'<math displaystyle="true">{run}</math>' for run in runs)


def joined(*parts: Math) -> Math:
    return Math("".join(parts), (piece for part in parts for piece in part.pieces))


def operator(text: str, latex: str, shown: str, *, starts_line: bool = False) -> Math:
    mathml = f'<mo stretchy="false">{html.escape(shown)}</mo>'
    return Math(text, [Piece(latex, mathml, 1.5, starts_line)])


def word(text: str) -> Math:
    """Typeset any text upright."""
    mathml = f"<mtext>{html.escape(text)}</mtext>"
    return Math(text, [Piece(rf"\textrm{{{escape.latex(text)}}}", mathml, len(text))])


def number(text: str) -> Math:
    """Typeset a number in Python's notation, with any exponent as a power of ten."""
    digits, _, exponent = text.lower().partition("e")
    if not exponent.lstrip("+-").isdigit():
        if not text[-1].isdigit():
            return word(text)
        return Math(text, [Piece(text, f"<mn>{text.replace('-', _MINUS)}</mn>", len(text))])
    ten = scripted(text, number("10"), above=number(str(int(exponent))))
    return Math(text, joined(number(digits), operator("", r"\times", "\u00d7"), ten).pieces)


def scripted(text: str, base: Math, below: Math | None = None, above: Math | None = None) -> Math:
    """Give `base` a subscript, a superscript or both."""
    latex, tag, inner, widest = f"{{{base.latex}}}", "m", base.mathml, 0.0
    for script, mark, name in ((below, "_", "sub"), (above, "^", "sup")):
        if script is not None:
            latex += f"{mark}{{{script.latex}}}"
            tag, inner, widest = tag + name, inner + script.mathml, max(widest, script.width)
    if tag == "m":
        return Math(text, base.pieces)
    return Math(text, [Piece(latex, f"<{tag}>{inner}</{tag}>", base.width + 0.75 * widest)])


def fraction(text: str, upper: Math, lower: Math) -> Math:
    latex = rf"\frac{{{upper.latex}}}{{{lower.latex}}}"
    mathml = f"<mfrac>{upper.mathml}{lower.mathml}</mfrac>"
    return Math(text, [Piece(latex, mathml, max(upper.width, lower.width))])


def bracketed(inner: Math) -> Math:
    """Put brackets round a formula, and keep a short one on one line."""
    whole = joined(operator("(", "(", "("), inner, operator(")", ")", ")"))
    if whole.width > _WIDEST_UNBROKEN:
        return whole
    return Math(whole, [Piece(f"{{{whole.latex}}}", whole.mathml, whole.width)])


def equation(*sides: Math) -> Math:
    equals = operator(" = ", "=", "=", starts_line=True)
    return joined(sides[0], *(joined(equals, side) for side in sides[1:]))
