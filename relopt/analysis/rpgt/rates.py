"""The file's rates and probabilities as formulas. No text of the user's is parsed by SymPy."""

from collections.abc import Mapping
from fractions import Fraction

import sympy

from relopt.analysis.rpgt.factoring import Polynomials, atoms
from relopt.analysis.rpgt.graph import TooLarge
from relopt.analysis.rpgt.notation import Notation
from relopt.problem.expression import Expression, Scope
from relopt.problem.kinds.states import Spec

# Past these, exact arithmetic on a rate could take very long, so it is abbreviated.
_HIGHEST_POWER = 6
_MOST_STEPS = 100
_LARGEST = 10**13


class SymbolicRates:
    """Converts rates to SymPy. One that is no polynomial has a symbol during the algebra."""

    def __init__(self, spec: Spec, scope: Scope, notation: Notation) -> None:
        self._spec, self._scope, self._notation = spec, scope, notation
        self._formulas: dict[str, sympy.Expr] = {}
        self._quotients: dict[sympy.Symbol, sympy.Expr] = {}
        self.abbreviations: dict[str, Expression] = {}
        """The symbols that stay, since their rates are not rational functions."""
        self.values: dict[str, float] = {}
        """Of each name and abbreviation in the formulas asked for so far."""

    def of_edge(self, index: int, *, exponential: bool) -> sympy.Expr:
        """Return a transition's rate, or its probability if a general clock fires it."""
        clock, written = self._spec.outline.diagram.edges[index].clock, self._spec.numbers[index]
        formula = self.of(written) if written else sympy.Integer(1)
        if clock is None or not exponential:
            return formula
        if rate := self.fields(clock).get("rate"):
            return formula * self.of(rate)
        constant = self._spec.clocks[clock].build(self._scope).constant_rate()
        return formula * _exact(str(constant))

    def averages(self) -> dict[str, dict[int, sympy.Expr]]:
        """Return each average's value in each state that has one."""
        number = {name: state for state, name in enumerate(self._spec.outline.diagram.states)}
        return {
            name: {number[state]: self.of(value) for state, value in values.items()}
            for name, values in self._spec.average.items()
        }

    def fields(self, clock: str) -> Mapping[str, Expression]:
        """Return the parameters of a clock's distribution."""
        return {str(place[-1]): field for place, field in self._spec.clocks[clock].expressions()}

    def of(self, written: Expression) -> sympy.Expr:
        if written.text not in self._formulas:
            self.values |= {name: float(self._scope[name]) for name in written.names}
            formula = _rational(written)
            if formula is None or not _is_polynomial(formula):
                number = len(self._quotients) + len(self.abbreviations) + 1
                symbol = self._notation.symbol("r", number)
                self.values[symbol.name] = float(written(self._scope))
                if formula is None:
                    self.abbreviations[symbol.name] = written
                else:
                    self._quotients[symbol] = formula
                formula = symbol
            self._formulas[written.text] = formula
        return self._formulas[written.text]

    def spelled_out(self, formula: sympy.Expr) -> sympy.Expr:
        """Return the formula with rates such as 1/mttr put back for their symbols."""
        return formula.xreplace(self._quotients)

    def value(self, formula: sympy.Expr) -> sympy.Rational:
        """Evaluate the formula in exact arithmetic, on the values as they are written."""
        return formula.xreplace({s: _exact(str(self.values[s.name])) for s in formula.free_symbols})


def _exact(text: str) -> sympy.Rational:
    return sympy.Rational(*Fraction(repr(float(text))).as_integer_ratio())


def _is_polynomial(formula: sympy.Expr) -> bool:
    if any(power.exp < 0 for power in formula.atoms(sympy.Pow)):
        return False
    try:
        Polynomials(atoms(formula), 5_000).of(formula)
    except TooLarge:
        return False
    return True


def _rational(written: Expression) -> sympy.Expr | None:
    """Convert the formula to SymPy, or return None if it is no small rational function."""

    def apply(operation: str, operands: list[sympy.Expr | None]) -> sympy.Expr | None:
        left, right = operands[0], operands[-1]
        if left is None or right is None:
            return None
        if operation == "neg":
            return -left
        if operation == "+":
            return left + right
        if operation == "-":
            return left - right
        if operation == "*":
            return left * right
        if operation == "/" and right != 0:
            return left / right
        if operation == "^" and right.is_Integer and abs(right) <= _HIGHEST_POWER and left != 0:
            is_plain = _has_short_numbers(left) and not left.has(sympy.Pow)
            return left**right if is_plain else None
        return None

    if len(written.steps) > _MOST_STEPS:
        return None
    formula = written.fold(_exact, sympy.Symbol, apply)
    return formula if formula is not None and _has_short_numbers(formula) else None


def _has_short_numbers(formula: sympy.Expr) -> bool:
    return all(max(abs(each.p), each.q) < _LARGEST for each in formula.atoms(sympy.Rational))
