"""Measures as ratios, by sums over paths and circuits.

With weights w on the edges and d on the states, let D(S) be the determinant of diag(d) - w on the
states S. It expands over the circuits through any one state. State i is then visited in proportion
to the sum, over paths from the start to i, of the path's weight times D(the states off the path).
With transition probabilities d is 1; with rates it is the total rate out.

With v_i those sums and mu_i the mean sojourn times,

    MTSF = sum v_i mu_i / sum v_i f_i, over the unfailed states; f_i is the weight from i to failure
    availability = sum v_i up_i / sum v_i mu_i, over the closed set of states

and likewise any steady-state measure, with its own amount for each visit in place of up_i.
Where detailed balance holds, v_i w_ij = v_j w_ji gives the visits without any determinant.

The sums are Mason's gain formula: S. J. Mason, "Feedback theory: further properties of signal flow
graphs", Proceedings of the IRE 44, 1956. The ratios are those of Markov renewal theory: E. Cinlar,
Introduction to Stochastic Processes, 1975, chapter 10.

Symbols are built directly: no text of the user's is ever parsed by SymPy.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import sympy
from sympy.polys.rings import PolyElement

from relopt.analysis.rpgt.factoring import (
    ONE,
    Factored,
    Polynomials,
    atoms,
    common_factor,
    gathered,
    size,
)
from relopt.analysis.rpgt.graph import TooLarge, simple_paths

# A longer formula would fill pages, and tell a reader nothing.
_MOST_SYMBOLS = 2_500
_STEPS_TO_SHORTEN = 100_000

# State -> a formula.
Amounts = Mapping[int, sympy.Expr]


class Ratio(NamedTuple):
    """A closed form, as N / D."""

    numerator: sympy.Expr
    denominator: sympy.Expr

    @property
    def expression(self) -> sympy.Expr:
        return self.numerator / self.denominator


def relative_visits(
    weights: Mapping[int, Amounts], diagonal: Amounts, states: Sequence[int], *, closed: bool
) -> list[Amounts]:
    """Return the v_i from the first of `states`, scaled two ways: as polynomials, and v_0 = 1."""
    within = {s: {t: w for t, w in weights[s].items() if t in states} for s in states}
    entries = [w for row in within.values() for w in row.values()]
    algebra = Polynomials(atoms(*entries, *(diagonal[s] for s in states)))
    factored = {s: {t: algebra.of(w) for t, w in row.items()} for s, row in within.items()}
    visits = visits_by_detailed_balance(factored, states[0]) if closed else None
    if visits is None:
        sums = _PathSums(
            algebra,
            {s: {t: algebra.expand(w) for t, w in row.items()} for s, row in factored.items()},
            {s: algebra.expand(algebra.of(diagonal[s])) for s in states},
        )
        found = sums.visits(states[0], frozenset(states))
        visits = {state: algebra.factor(visit) for state, visit in found.items()}
    return [
        {state: algebra.expression(visit.over(unit)) for state, visit in visits.items()}
        for unit in (common_factor(list(visits.values())), visits[states[0]])
    ]


def weighted_ratios(scalings: Sequence[Amounts], upper: Amounts, lower: Amounts) -> list[Ratio]:
    """Write sum v_i upper_i / sum v_i lower_i term by term, and also cancelled and factored."""

    def weighted(visits: Amounts, amounts: Amounts) -> sympy.Expr:
        return gathered(sympy.Add(*(visit * amounts[state] for state, visit in visits.items())))

    forms = [Ratio(weighted(visits, upper), weighted(visits, lower)) for visits in scalings]
    algebra = Polynomials(atoms(*forms[0]), _STEPS_TO_SHORTEN)
    with suppress(TooLarge):
        whole = algebra.of(forms[0].numerator).over(algebra.of(forms[0].denominator))
        below = {factor: -power for factor, power in whole.powers.items() if power < 0}
        denominator = Factored(sympy.Integer(whole.coefficient.q), below)
        sides = (whole.times(denominator), denominator)
        forms.insert(0, Ratio(*map(algebra.expression, sides)))
    return forms


def shortest_ratio(forms: Sequence[Ratio], known: Collection[sympy.Expr]) -> Ratio:
    """Return the shortest form, counting a `known` numerator or denominator as one symbol."""
    best = min(forms, key=lambda form: sum(1 if side in known else size(side) for side in form))
    if sum(map(size, best)) > _MOST_SYMBOLS:
        raise TooLarge
    return best


def visits_by_detailed_balance(
    weights: Mapping[int, Mapping[int, Factored]], start: int
) -> dict[int, Factored] | None:
    """Solve v_i w_ij = v_j w_ji, or return None if the chain is not reversible."""
    visits, reached = {start: ONE}, [start]
    for source in reached:
        for target, weight in weights[source].items():
            if source not in weights[target]:
                return None
            visit = visits[source].times(weight).over(weights[target][source])
            if target not in visits:
                reached.append(target)
            if visits.setdefault(target, visit) != visit:
                return None
    return visits


class _PathSums:
    """Mason's sums over paths and circuits, for `weights` w and `diagonal` d."""

    def __init__(
        self,
        algebra: Polynomials,
        weights: Mapping[int, Mapping[int, PolyElement]],
        diagonal: Mapping[int, PolyElement],
    ) -> None:
        self._algebra, self._weights, self._diagonal = algebra, weights, diagonal
        self._determinants: dict[frozenset[int], PolyElement] = {frozenset(): algebra.ring.one}

    def _paths(self, start: int, states: frozenset[int]) -> Iterator[tuple[int, ...]]:
        return simple_paths(self._weights, start, states, self._algebra.step_limit)

    def _gain(self, path: Sequence[int], states: frozenset[int]) -> PolyElement:
        steps = (self._weights[source][target] for source, target in pairwise(path))
        return self._algebra.product(*steps, self._determinant(states.difference(path)))

    def visits(self, start: int, states: frozenset[int]) -> dict[int, PolyElement]:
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
