"""The balance equations solved in symbols: each state's probability as a multiple of one state's.

If the chain is reversible, detailed balance gives each multiple as a product of ratios of rates,
which is the product form. Otherwise a state with a single neighbour still balances with it, so it
is set aside, and Mason's sums solve the rest. In a plant, most down states are of that sort.
"""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import cache

import sympy

from relopt.analysis.rpgt.closed_forms import (
    Amounts,
    relative_visits,
    visits_by_detailed_balance,
)
from relopt.analysis.rpgt.factoring import Polynomials, atoms, shortest, size
from relopt.analysis.rpgt.graph import TooLarge
from relopt.analysis.rpgt.notation import Notation

_ONE = sympy.Integer(1)


class Multiples:
    """Solves a closed class of `states` relative to the first, or raises TooLarge.

    Attributes
    ----------
    of
        Each state's multiple, in the symbols of `ratios`.
    ratios
        Each symbol x_k, by the formula in the rates that it stands for.
    is_product_form
        Whether detailed balance holds for all values of the rates.
    """

    def __init__(
        self, rates: Mapping[int, Amounts], states: Sequence[int], notation: Notation
    ) -> None:
        self._rates, self._notation = {state: rates[state] for state in states}, notation
        self._shortest = cache(shortest)
        self.ratios: dict[sympy.Expr, sympy.Symbol] = {}
        self.is_product_form = self._is_reversible(states[0])
        self.of = {states[0]: _ONE} if self.is_product_form else self._solve_core(states)
        solved = list(self.of)
        for source in solved:
            for target, rate in rates[source].items():
                if target not in self.of:
                    self.of[target] = self.of[source] * self._named(rate / rates[target][source])
                    solved.append(target)

    def share(self, states: Collection[int]) -> sympy.Expr:
        """Return the probability of a set of states, in the shortest form found."""
        inside = sympy.Add(*(multiple for state, multiple in self.of.items() if state in states))
        outside = {state: multiple for state, multiple in self.of.items() if state not in states}
        forms = [inside / sympy.Add(inside, *outside.values())]
        if self.is_product_form and inside != 0:
            # Subsystems in series give a sum with a term for each, or else a product.
            by_cause: dict[frozenset[sympy.Expr], list[sympy.Expr]] = {}
            for state, multiple in outside.items():
                steps = (multiple / self.of[t] for t in self._rates[state] if t in states)
                cause = frozenset(step.as_coeff_Mul()[1] for step in steps)
                by_cause.setdefault(cause, []).append(multiple)
            algebra = Polynomials(atoms(*self.of.values()))

            def over_inside(terms: Collection[sympy.Expr]) -> sympy.Expr:
                return algebra.expression(algebra.of(sympy.Add(*terms)).over(algebra.of(inside)))

            with suppress(TooLarge):
                forms.insert(0, 1 / sympy.Add(1, *map(over_inside, by_cause.values())))
            with suppress(TooLarge):
                forms.append(1 / over_inside(self.of.values()))
        return min(forms, key=size)

    def in_rates(self, formula: sympy.Expr) -> sympy.Expr:
        """Return a formula with each x_k written out."""
        return formula.xreplace({symbol: ratio for ratio, symbol in self.ratios.items()})

    def _is_reversible(self, start: int) -> bool:
        distinct = {rate for row in self._rates.values() for rate in row.values()}
        algebra = Polynomials(atoms(*distinct))
        factored = {rate: algebra.of(rate) for rate in distinct}
        weights = {s: {t: factored[r] for t, r in row.items()} for s, row in self._rates.items()}
        return visits_by_detailed_balance(weights, start) is not None

    def _solve_core(self, states: Sequence[int]) -> dict[int, sympy.Expr]:
        """Return the multiples of the states that are left once the dead ends are set aside."""
        neighbours = {state: set(self._rates[state]) for state in states}
        for source, row in self._rates.items():
            for target in row:
                neighbours[target].add(source)
        while ends := [s for s, near in neighbours.items() if len(near) == 1 and s != states[0]]:
            for end in ends:
                neighbours[neighbours.pop(end).pop()].remove(end)
        rates = {
            s: {t: r for t, r in self._rates[s].items() if t in neighbours} for s in neighbours
        }
        leaving = {state: sympy.Add(*row.values()) for state, row in rates.items()}
        visits = relative_visits(rates, leaving, list(rates), closed=False)[1]
        return {state: self._named(visits[state]) for state in rates}

    def _named(self, ratio: sympy.Expr) -> sympy.Expr:
        """Return a ratio of rates as a number times a symbol."""
        number, rest = self._shortest(ratio).as_coeff_Mul()
        if rest != 1 and rest not in self.ratios:
            self.ratios[rest] = self._notation.symbol("x", len(self.ratios) + 1)
        return number * self.ratios.get(rest, rest)
