"""Rational functions as products of factors, and their shortest form, in bounded work.

A general factoriser can take minutes on a polynomial in twenty rates. Here, a factor that lacks
some variable must divide each coefficient of that variable's powers, so the factors of the
smallest coefficient are tried as divisors. Only a small polynomial goes to SymPy's factoriser.
A factor that is missed leaves a formula longer, never wrong.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import sympy
from sympy.polys.rings import PolyElement, PolyRing

from relopt.analysis.rpgt.graph import StepLimit, TooLarge

MOST_TERMS = 600
# Work is counted in operations on terms, not seconds, so every machine gives the same formulas.
_STEPS = 400_000
_STEPS_TO_SHORTEN = 20_000
_LONGEST_TO_GATHER = 150
# Up to these sizes, SymPy's factoriser is reliably quick.
_SMALL_VARIABLES, _SMALL_TERMS, _SMALL_DEGREE = 3, 20, 6


class Factored(NamedTuple):
    """A number times powers of polynomials. A negative power divides."""

    coefficient: sympy.Rational
    powers: dict[PolyElement, int]

    def times(self, other: "Factored", power: int = 1) -> "Factored":
        powers = dict(self.powers)
        for factor, own in other.powers.items():
            powers[factor] = powers.get(factor, 0) + own * power
        kept = {factor: own for factor, own in powers.items() if own}
        return Factored(self.coefficient * other.coefficient**power, kept)

    def over(self, other: "Factored") -> "Factored":
        return self.times(other, -1)


ONE = Factored(sympy.Integer(1), {})


def common_factor(terms: Sequence[Factored]) -> Factored:
    """Return the divisor that leaves each term a polynomial, with no factor shared by all."""
    factors = dict.fromkeys(factor for term in terms for factor in term.powers)
    least = {factor: min(term.powers.get(factor, 0) for term in terms) for factor in factors}
    return ONE.times(Factored(ONE.coefficient, least))


def size(expression: sympy.Expr) -> int:
    """Return an expression's length for a reader: a count of its symbols and numbers."""
    if expression.is_Pow and expression.exp == -1:
        return size(expression.base)
    if expression.is_Rational:
        return len(str(abs(expression))) // 3 + 1
    return sum(size(part) for part in expression.args if part != -1) or 1


def shortest(expression: sympy.Expr) -> sympy.Expr:
    """Return the expression cancelled and factored, unless that is longer or too much work."""
    algebra = Polynomials(atoms(expression), _STEPS_TO_SHORTEN)
    try:
        return min(algebra.expression(algebra.of(expression)), expression, key=size)
    except TooLarge:
        return expression


def gathered(expression: sympy.Expr) -> sympy.Expr:
    """Combine a sum's terms that share a denominator. Brackets such as 1 - q may stay."""
    if size(expression) > _LONGEST_TO_GATHER:
        return expression
    numerators: dict[sympy.Expr, list[sympy.Expr]] = {}
    for term in sympy.Add.make_args(expression):
        coefficient, rest = term.as_coeff_Mul()
        upper, lower = sympy.fraction(rest)
        numerators.setdefault(lower, []).append(coefficient * upper)
    terms = []
    for lower, uppers in numerators.items():
        sums = {f for upper in uppers if upper.is_Mul for f in upper.args if f.is_Add}
        # No name in a file starts with a bracket.
        names = {each: sympy.Symbol(f"({i})") for i, each in enumerate(sorted(sums, key=str))}
        total = sympy.Add(*uppers)
        keeping = shortest(total.xreplace(names)).xreplace({v: k for k, v in names.items()})
        terms.append(
            min(shortest(total), keeping, key=size) / lower if uppers[1:] else total / lower
        )
    return sympy.Add(*terms)


def atoms(*expressions: sympy.Expr) -> list[sympy.Expr]:
    """Return the symbols and function calls that the expressions are rational functions of."""

    def found(expression: sympy.Expr) -> Iterator[sympy.Expr]:
        if expression.is_Add or expression.is_Mul or expression.is_Pow:
            for part in expression.args:
                yield from found(part)
        elif not expression.is_Rational:
            yield expression

    return sorted({atom for each in expressions for atom in found(each)}, key=str)


class Polynomials:
    """Arithmetic on polynomials in `variables` that gives up past a set amount of work."""

    def __init__(self, variables: Sequence[sympy.Expr], steps: int = _STEPS) -> None:
        self.ring = PolyRing(list(variables) or [sympy.Dummy()], sympy.QQ)
        self._variables = dict(zip(variables, self.ring.gens, strict=False))
        self.step_limit = StepLimit(steps)
        self._factored: dict[PolyElement, Factored] = {}
        self._collected: dict[PolyElement, sympy.Expr] = {}

    def product(self, *factors: PolyElement) -> PolyElement:
        result = self.ring.one
        for factor in factors:
            self._charge(len(result) * len(factor))
            result = result * factor
        return result

    def sum(self, terms: Iterable[PolyElement]) -> PolyElement:
        total = self.ring.zero
        for term in terms:
            self._charge(len(total) // 10 + len(term))
            total = total + term
        return total

    def of(self, expression: sympy.Expr) -> Factored:
        """Convert a rational function of the variables to factored form."""
        if expression.is_Rational:
            return Factored(expression, {})
        if expression.is_Add:
            return self.add([self.of(term) for term in expression.args])
        if expression.is_Pow:
            return ONE.times(self.of(expression.base), int(expression.exp))
        if not expression.is_Mul:
            return Factored(ONE.coefficient, {self._variables[expression]: 1})
        result = ONE
        for factor in expression.args:
            result = result.times(self.of(factor))
        return result

    def add(self, terms: Sequence[Factored]) -> Factored:
        shared = common_factor(terms)
        return shared.times(self.factor(self.sum(self.expand(t.over(shared)) for t in terms)))

    def expand(self, term: Factored) -> PolyElement:
        """Multiply out a term that has no negative power."""
        self._charge(sum(term.powers.values()))
        factors = (factor for factor, power in term.powers.items() for _ in range(power))
        return self.product(self.ring(term.coefficient), *factors)

    def expression(self, term: Factored) -> sympy.Expr:
        rest = sympy.Mul(*(self._collect(f) ** power for f, power in term.powers.items()))
        if rest.is_Add and abs(term.coefficient) not in (0, 1):
            return sympy.Mul(term.coefficient, rest, evaluate=False)
        return term.coefficient * rest

    def factor(self, polynomial: PolyElement) -> Factored:
        """Factor a polynomial, with whole coefficients and positive lowest terms, as in 1 - q."""
        if not polynomial:
            return Factored(sympy.Integer(0), {})
        if len(polynomial) > MOST_TERMS:
            raise TooLarge
        if polynomial not in self._factored:
            self._charge(len(polynomial))
            lowest = min(polynomial, key=lambda powers: (sum(powers), powers))
            content = polynomial.content() if polynomial[lowest] > 0 else -polynomial.content()
            shared = tuple(map(min, zip(*polynomial, strict=True)))
            rest = polynomial.quo_term((shared, content))
            monomial = dict(zip(self.ring.gens, shared, strict=True))
            outside = Factored(sympy.QQ.to_sympy(content), monomial)
            self._factored[polynomial] = self._split(rest).times(outside)
        return self._factored[polynomial]

    def _split(self, polynomial: PolyElement) -> Factored:
        """Factor a polynomial with no monomial factor, by the module's trial division."""
        if len(polynomial) == 1:
            return ONE
        degrees = polynomial.degrees()
        used = [index for index, degree in enumerate(degrees) if degree]
        at_a_point = _value_at_test_point(polynomial)
        for index in used:
            self._charge(len(polynomial) // 4)
            counts = Counter(powers[index] for powers in polynomial)
            power = min(counts, key=counts.__getitem__)
            if counts[power] == 1:
                # Every factor has this variable, and only one can if its degree is 1.
                if degrees[index] == 1:
                    return Factored(ONE.coefficient, {polynomial: 1})
                continue
            for divisor in self.factor(polynomial.coeff_wrt(index, power)).powers:
                if len(divisor) > 1 and at_a_point % (_value_at_test_point(divisor) or 1) == 0:
                    self._charge(len(polynomial) * len(divisor))
                    quotient, remainder = polynomial.div(divisor)
                    if not remainder:
                        return self.factor(quotient).times(self.factor(divisor))
        is_small = len(used) <= _SMALL_VARIABLES and len(polynomial) <= _SMALL_TERMS
        if is_small and 1 < min(degrees[i] for i in used) <= max(degrees) <= _SMALL_DEGREE:
            self.step_limit.spend(2_000)
            small = self.ring.clone(symbols=tuple(self.ring.symbols[index] for index in used))
            divisor = polynomial.set_ring(small).factor_list()[1][0][0].set_ring(self.ring)
            if not (quotient := polynomial.quo(divisor)).is_ground:
                return self.factor(quotient).times(self.factor(divisor))
        return Factored(ONE.coefficient, {polynomial: 1})

    def _collect(self, polynomial: PolyElement) -> sympy.Expr:
        """Write a polynomial in Horner form, taking out its commonest variable first."""
        if polynomial not in self._collected:
            self.step_limit.spend(20 * len(polynomial))
            counts = Counter(i for powers in polynomial for i, power in enumerate(powers) if power)
            index, most = counts.most_common(1)[0]
            forms = [polynomial.as_expr()] if most == 1 or len(polynomial) < 8 else []
            if most > 1:
                having = self.ring({m: c for m, c in polynomial.items() if m[index]})
                parts = (self.factor(having), self.factor(polynomial - having))
                forms.append(sympy.Add(*map(self.expression, parts)))
            self._collected[polynomial] = min(forms, key=size)
        return self._collected[polynomial]

    def _charge(self, terms: int) -> None:
        # A term holds a power for every variable.
        self.step_limit.spend(terms * (1 + self.ring.ngens // 10))


def _value_at_test_point(polynomial: PolyElement) -> int:
    """Evaluate a polynomial at one fixed point of whole numbers.

    A divisor's value must divide this one, which rules out most candidates without dividing.
    """
    return sum(
        int(coefficient) * math.prod((101 + 6 * i * i) ** p for i, p in enumerate(powers) if p)
        for powers, coefficient in polynomial.items()
    )
