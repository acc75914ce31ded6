"""Formulas as `Math`: SymPy's, and those of a problem file."""

import html
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import sympy

from relopt.analysis.rpgt.glyphs import Glyph
from relopt.problem.expression import Expression
from relopt.report import escape
from relopt.report.mathematics import (
    Math,
    Piece,
    bracketed,
    fraction,
    joined,
    number,
    operator,
    scripted,
    word,
)

# A fraction cannot be broken across lines, so one too wide for a journal's column gets a stroke.
_WIDEST_FRACTION = 38
_COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
_PLUS = operator(" + ", "+", "+", starts_line=True)
_MINUS = operator(" - ", "-", "\u2212", starts_line=True)
_NEGATIVE = Math("-", [Piece("-", '<mo form="prefix">\u2212</mo>', 1.5)])
# Dearer than a break at + or =, so that TeX parts two factors only where it must.
_TIMES = Math("*", [Piece(r"\,\penalty2000", '<mspace width="0.17em"></mspace>', 0.4, True)])
_DOT = operator("*", r"\cdot", "\u22c5")
_OVER = operator("/", r"\big/\allowbreak", "/", starts_line=True)
_COMMA = operator(", ", ",", ",")
_INTEGRAL = Math("", [Piece(r"\int", "<mo>\u222b</mo>", 2)])
_INFINITY = Math("inf", [Piece(r"\infty", "<mi>\u221e</mi>", 2)])
_RELATIONS = {"<=": (r"\le", "≤"), ">=": (r"\ge", "≥"), "!=": (r"\ne", "≠"), "==": ("=", "=")}
_RELATIONS |= {"<": ("<", "<"), ">": (">", ">")}


class _Part(NamedTuple):
    """A subformula, with the precedence of its outermost operator."""

    math: Math
    precedence: int

    def within(self, precedence: int) -> Math:
        """Return it as an operand of an operator of this precedence, in brackets if need be."""
        return self.math if self.precedence >= precedence else bracketed(self.math)


class Typesetter:
    """Sets formulas whose symbols have these `glyphs`."""

    def __init__(self, glyphs: Mapping[str, Glyph]) -> None:
        self._glyphs = glyphs

    def __call__(self, expression: sympy.Expr) -> Math:
        return self._part(expression).math

    def name(self, name: str) -> Math:
        glyph = self._glyphs.get(name)
        if glyph is None:
            return word(name)
        below = _script(glyph.below) if glyph.below else None
        above = _script(glyph.above) if glyph.above else None
        return scripted(name, _stem(glyph), below, above)

    def weighted_sum(self, terms: Sequence[tuple[sympy.Expr, sympy.Expr]]) -> Math:
        """Typeset a sum of (coefficient, term) in the order given, each coefficient first."""
        parts: list[Math] = []
        for coefficient, term in terms:
            if coefficient != 0:
                factors = [term] if coefficient == 1 else [coefficient, term]
                parts += [_PLUS, _times([self._part(factor) for factor in factors]).math]
        return joined(*parts[1:]) if parts else number("0")

    def written(self, expression: Expression) -> Math:
        """Typeset a formula of the file, in the order in which it was written."""
        part = expression.fold(
            lambda text: _Part(number(f"{float(text):.15g}"), _PRODUCT if "e" in text else _ATOM),
            lambda name: _Part(self.name(name), _ATOM),
            _applied,
        )
        return Math(expression.text, part.math.pieces)

    def _part(self, expression: sympy.Expr) -> _Part:
        if expression.is_Symbol:
            return _Part(self.name(expression.name), _ATOM)
        if expression is sympy.oo:
            return _Part(_INFINITY, _ATOM)
        if expression.is_Integer and expression >= 0:
            return _Part(number(str(expression)), _ATOM)
        if expression.is_Add:
            return self._sum(expression)
        if isinstance(expression, sympy.Integral):
            return self._integral(expression)
        if expression.is_Function:
            name = expression.func.__name__
            head = word(name) if isinstance(expression, sympy.exp) else self.name(name)
            return _call(head, [self._part(argument) for argument in expression.args])
        if expression.is_Pow and expression.exp > 0:
            return _power(self._part(expression.base), self._part(expression.exp))
        return self._product(expression)

    def _sum(self, expression: sympy.Expr) -> _Part:
        terms = [(bool(term.as_coeff_Mul()[0] < 0), term) for term in expression.args]
        shown = [(negative, self._part(-term if negative else term)) for negative, term in terms]
        # Positive terms come first, so that q's complement reads 1 - q.
        shown.sort(key=lambda term: (term[0], len(term[1].math), str(term[1].math)))
        parts: list[Math] = []
        for negative, part in shown:
            if negative:
                parts += [_MINUS if parts else _NEGATIVE, part.within(_PRODUCT)]
            else:
                parts += [_PLUS, part.math] if parts else [part.math]
        return _Part(joined(*parts), _SUM)

    def _product(self, expression: sympy.Expr) -> _Part:
        coefficient, factors = expression.as_coeff_mul()
        upper, lower = [], []
        for factor in factors:
            if factor.is_Pow and factor.exp < 0:
                lower.append(self._part(factor.base**-factor.exp))
            else:
                upper.append(self._part(factor))
        for side in (upper, lower):
            side.sort(key=_place_in_product)
        top, bottom = abs(coefficient.p), coefficient.q
        # A short decimal such as 0.05 reads better as the user typed it than as 1/20.
        if bottom > 4 and 10**20 % bottom == 0 and top < 10**8:
            decimal = f"{Decimal(top) / Decimal(bottom):g}"
            upper.insert(0, _Part(number(decimal), _PRODUCT))
        else:
            if top != 1 or not upper:
                upper.insert(0, _Part(number(str(top)), _ATOM))
            if bottom != 1:
                lower.insert(0, _Part(number(str(bottom)), _ATOM))
        part = _quotient(_times(upper), _times(lower)) if lower else _times(upper)
        return _applied("neg", [part]) if coefficient < 0 else part

    def _integral(self, integral: sympy.Integral) -> _Part:
        *inner, (variable, *limits) = integral.limits
        body = self._part(sympy.Integral(integral.function, *inner) if inner else integral.function)
        time, low, high = (self(each) for each in (variable, *limits))
        sign = scripted("", _INTEGRAL, low, high)
        sign = Math("", [sign.pieces[0]._replace(latex=rf"\int_{{{low.latex}}}^{{{high.latex}}}")])
        shown = joined(sign, body.within(_PRODUCT), _TIMES, word("d"), time)
        return _Part(Math(f"integral({body.math}, {time}, {low}, {high})", shown.pieces), _PRODUCT)


def _place_in_product(part: _Part) -> tuple[int, str]:
    """Return a sort key that puts symbols first, then sums, then functions."""
    if "(" in part.math[1:]:
        return 2, part.math
    return (1 if part.precedence == _SUM else 0), part.math


def _applied(operation: str, operands: list[_Part]) -> _Part:
    left, right = operands[0], operands[-1]
    if operation == "neg":
        return _Part(joined(_NEGATIVE, left.within(_PRODUCT)), _SUM)
    if operation in ("+", "-"):
        sign = _PLUS if operation == "+" else _MINUS
        return _Part(joined(left.within(_SUM), sign, right.within(_PRODUCT)), _SUM)
    if operation == "*":
        return _times(operands)
    if operation == "/":
        return _quotient(left, right)
    if operation == "^":
        return _power(left, right)
    if operation in _RELATIONS:
        sign = operator(f" {operation} ", *_RELATIONS[operation])
        return _Part(joined(left.within(_SUM), sign, right.within(_SUM)), _COMPARISON)
    return _call(word(operation), operands)


def _times(factors: Sequence[_Part]) -> _Part:
    if len(factors) == 1:
        return factors[0]
    parts = [factors[0].within(_PRODUCT)]
    for factor in factors[1:]:
        shown = factor.within(_PRODUCT)
        parts += [_DOT if shown[0].isdigit() else _TIMES, shown]
    return _Part(joined(*parts), _PRODUCT)


def _quotient(upper: _Part, lower: _Part) -> _Part:
    stroke = joined(upper.within(_PRODUCT), _OVER, lower.within(_POWER))
    if max(upper.math.width, lower.math.width) > _WIDEST_FRACTION:
        return _Part(stroke, _PRODUCT)
    return _Part(fraction(stroke, upper.math, lower.math), _PRODUCT)


def _power(base: _Part, exponent: _Part) -> _Part:
    shown = base.within(_ATOM)
    raised = scripted("", Math("", shown.pieces[-1:]), above=exponent.math)
    text = f"{shown}^{exponent.within(_ATOM)}"
    return _Part(Math(text, [*shown.pieces[:-1], *raised.pieces]), _POWER)


def _call(head: Math, arguments: Sequence[_Part]) -> _Part:
    later = (joined(_COMMA, argument.math) for argument in arguments[1:])
    return _Part(joined(head, bracketed(joined(arguments[0].math, *later))), _ATOM)


def _stem(glyph: Glyph) -> Math:
    stem = glyph.stem
    latex, mathml = escape.latex(stem), f"<mi>{html.escape(stem)}</mi>"
    if glyph.verbatim:
        latex = rf"\texttt{{{latex}}}"
        mathml = f'<mtext style="font-family: monospace">{html.escape(stem)}</mtext>'
    elif stem.endswith("\u0304") and stem[:-1].isascii():
        latex = rf"\overline{{{escape.latex(stem[:-1])}}}"
        # A rule, since an accent is lost in the letter where there is no font for mathematics.
        mathml = (
            f'<mi style="border-top: 1px solid; padding-top: .12em">{html.escape(stem[:-1])}</mi>'
        )
    elif latex.startswith(r"\ensuremath") and len(stem) == 1:
        latex = latex.removeprefix(r"\ensuremath{").removesuffix("}")
    elif len(stem) > 1 or not stem.isascii():
        return word(stem)
    return Math(stem, [Piece(latex, mathml, 1.15 * len(stem))])


def _script(text: str) -> Math:
    if not text.strip("*'"):
        stars, primes = text.count("*"), text.count("'")
        # A font's prime is raised already, so in a superscript it must come down.
        prime = '<mtext style="font-size: 1.3em; position: relative; top: .3em">\u2032</mtext>'
        marks = "<mo>\u2217</mo>" * stars + prime * primes
        return Math(text, [Piece("*" * stars + r"\prime" * primes, marks, len(text))])
    return word(text)
