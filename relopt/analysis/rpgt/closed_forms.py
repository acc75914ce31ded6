"""MTSF and availability as ratios of polynomials, by sums over paths and circuits.

With weights w on the edges and d on the states, let D(S) be the determinant of diag(d) - w on the
states S. It expands over the circuits through any one state. State i is then visited in proportion
to the sum, over paths from the start to i, of the path's weight times D(the states off the path).
With transition probabilities d is 1; with rates it is the total rate out.

With v_i those sums and mu_i the mean sojourn times,

    MTSF = sum v_i mu_i / sum v_i f_i, over the unfailed states; f_i is the weight from i to failure
    availability = sum v_i up_i / sum v_i mu_i, over the closed set of states

The sums are Mason's gain formula: S. J. Mason, "Feedback theory: further properties of signal flow
graphs", Proceedings of the IRE 44, 1956. The ratios are those of Markov renewal theory: E. Cinlar,
Introduction to Stochastic Processes, 1975, chapter 10.

Symbols are built directly: no text of the user's is ever parsed by SymPy.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import sympy
from sympy.polys.rings import PolyElement, PolyRing

from relopt.analysis.rpgt.graph import Allowance, TooLarge, simple_paths
from relopt.problem.expression import Expression

MAX_STATES = 30
MAX_TERMS = 600
_STEPS = 400_000
_HIGHEST_POWER = 6


class Ratio(NamedTuple):
    """A closed form, as N / D."""

    numerator: sympy.Expr
    denominator: sympy.Expr

    @property
    def expression(self) -> sympy.Expr:
        return self.numerator / self.denominator


class Polynomials:
    """Arithmetic on polynomials in named symbols that gives up past a set amount of work."""

    def __init__(self, names: Sequence[str]) -> None:
        self.ring = PolyRing([sympy.Symbol(name) for name in names or ["unused"]], sympy.QQ)
        self.symbols = dict(zip(names, self.ring.gens, strict=False))
        self.allowance = Allowance(_STEPS)

    def product(self, *factors: PolyElement) -> PolyElement:
        def times(left: PolyElement, right: PolyElement) -> PolyElement:
            self._charge(len(left) * len(right))
            return left * right

        return reduce(times, factors, self.ring.one)

    def sum(self, terms: Iterable[PolyElement]) -> PolyElement:
        total = self.ring.zero
        for term in terms:
            self._charge(len(total) // 10 + len(term))
            total = total + term
        return total

    def _charge(self, terms: int) -> None:
        # A term holds a power for every symbol.
        self.allowance.spend(terms * (1 + self.ring.ngens // 10))

    def of(self, expression: Expression) -> PolyElement | None:
        """The expression as a polynomial, if it is one."""

        def apply(operation: str, operands: list[PolyElement]) -> PolyElement:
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
                return self.product(left, right)
            if operation == "/" and right.is_ground and right:
                return left.quo_ground(right.LC)
            if operation == "^" and not left.is_ground and right in range(_HIGHEST_POWER + 1):
                return self.product(*[left] * int(right.LC))
            return None

        def number(text: str) -> PolyElement:
            return self.ring(sympy.QQ(*Fraction(repr(float(text))).as_integer_ratio()))

        return expression.fold(number, self.symbols.get, apply)

    def ratio(self, numerator: PolyElement, denominator: PolyElement) -> Ratio:
        """The two as expressions, without the monomial that divides both."""
        if len(numerator) + len(denominator) > MAX_TERMS:
            raise TooLarge
        shared = self.ring({tuple(map(min, zip(*numerator, *denominator, strict=True))): 1})
        return Ratio(numerator.quo(shared).as_expr(), denominator.quo(shared).as_expr())


class PathSums:
    """The sums that this module describes, for `weights` w and `diagonal` d."""

    def __init__(
        self,
        algebra: Polynomials,
        weights: Mapping[int, Mapping[int, PolyElement]],
        diagonal: Mapping[int, PolyElement],
    ) -> None:
        self._algebra, self._weights, self._diagonal = algebra, weights, diagonal
        self._determinants: dict[frozenset[int], PolyElement] = {frozenset(): algebra.ring.one}

    def mtsf(self, start: int, failed: Collection[int], times: Mapping[int, PolyElement]) -> Ratio:
        visits = self._visits(start, frozenset(self._weights) - frozenset(failed))
        failing = {
            s: self._algebra.sum(w for t, w in self._weights[s].items() if t in failed)
            for s in visits
        }
        return self._algebra.ratio(self._weighted(visits, times), self._weighted(visits, failing))

    def availability(
        self,
        states: Sequence[int],
        up_times: Mapping[int, PolyElement],
        times: Mapping[int, PolyElement],
    ) -> Ratio:
        visits = self._visits(states[0], frozenset(states))
        return self._algebra.ratio(self._weighted(visits, up_times), self._weighted(visits, times))

    def _weighted(
        self, visits: Mapping[int, PolyElement], amounts: Mapping[int, PolyElement]
    ) -> PolyElement:
        return self._algebra.sum(
            self._algebra.product(visit, amounts[state]) for state, visit in visits.items()
        )

    def _paths(self, start: int, states: frozenset[int]) -> Iterator[tuple[int, ...]]:
        return simple_paths(self._weights, start, states, self._algebra.allowance)

    def _gain(self, path: Sequence[int], states: frozenset[int]) -> PolyElement:
        steps = (self._weights[source][target] for source, target in pairwise(path))
        return self._algebra.product(*steps, self._determinant(states.difference(path)))

    def _visits(self, start: int, states: frozenset[int]) -> dict[int, PolyElement]:
        """v_i = the sum over paths p from the start to i of w(p) D(S - p)."""
        gains: dict[int, list[PolyElement]] = {}
        for path in self._paths(start, states):
            gains.setdefault(path[-1], []).append(self._gain(path, states))
        return {state: self._algebra.sum(terms) for state, terms in gains.items()}

    def _determinant(self, states: frozenset[int]) -> PolyElement:
        """D(S) = d_k D(S - k) - the sum over circuits c through k of w(c) D(S - c)."""
        if states not in self._determinants:
            first = min(states)
            loops = (
                path for path in self._paths(first, states) if first in self._weights[path[-1]]
            )
            without = self._algebra.product(
                self._diagonal[first], self._determinant(states - {first})
            )
            self._determinants[states] = without - self._algebra.sum(
                self._gain((*p, first), states) for p in loops
            )
        return self._determinants[states]
