"""The balance equations solved in symbols: each state's probability as a multiple of one state's.

If the chain is reversible, detailed balance gives each multiple as a product of ratios of rates,
which is the product form. Otherwise a state with a single neighbour still balances with it, so it
is set aside, and Mason's sums solve the rest. In a plant, most down states are of that sort.
Subsystems that share no crew are solved one at a time, and their multiples multiply.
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
# A fraction with a larger term, such as 13/10, comes from a decimal, and stays inside its x_k.
_MOST_UNITS = 9


class Multiples:
    """The probabilities of a closed class of `states`, over the first one's. May raise TooLarge.

    `parts` has a mapping for each independent subsystem: from each state to the one in which that
    subsystem is the same and all others are good.

    Attributes
    ----------
    of
        Each state's multiple, in the symbols of `ratios`.
    ratios
        Each symbol x_k, by the formula in the rates that it stands for.
    is_product_form
        Whether detailed balance holds for all values of the rates.
    is_by_parts
        Whether it does not, but each multiple is a product of the subsystems' own.
    """

    def __init__(
        self,
        rates: Mapping[int, Amounts],
        states: Sequence[int],
        notation: Notation,
        parts: Sequence[Mapping[int, int]],
    ) -> None:
        self._rates, self._notation = _within(rates, states), notation
        self._shortest = cache(shortest)
        self.ratios: dict[sympy.Expr, sympy.Symbol] = {}
        self.is_product_form = _is_reversible(self._rates)
        self.is_by_parts = len(parts) > 1 and not self.is_product_form
        if self.is_by_parts:
            self.of = dict.fromkeys(states, _ONE)
            for alone in parts:
                own = self._solve(_within(rates, [s for s in states if alone[s] == s]))
                self.of = {state: each * own[alone[state]] for state, each in self.of.items()}
        else:
            self.of = self._solve(self._rates)

    def share(self, states: Collection[int]) -> sympy.Expr:
        """Return the probability of a set of states, in the shortest form found."""
        inside = sympy.Add(*(multiple for state, multiple in self.of.items() if state in states))
        outside = {state: multiple for state, multiple in self.of.items() if state not in states}
        forms = [inside / sympy.Add(inside, *outside.values())]
        if (self.is_product_form or self.is_by_parts) and inside != 0:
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

    def _solve(self, rates: Mapping[int, Amounts]) -> dict[int, sympy.Expr]:
        """Return each state's multiple: by detailed balance, outward from those that lack it."""
        start = next(iter(rates))
        multiples = {start: _ONE} if _is_reversible(rates) else self._solve_core(rates)
        solved = list(multiples)
        for source in solved:
            for target, rate in rates[source].items():
                if target not in multiples:
                    step = self._named(rate / rates[target][source])
                    multiples[target] = multiples[source] * step
                    solved.append(target)
        return multiples

    def _solve_core(self, rates: Mapping[int, Amounts]) -> dict[int, sympy.Expr]:
        """Return the multiples of the states left once those with one neighbour are set aside."""
        start, neighbours = next(iter(rates)), {state: set(row) for state, row in rates.items()}
        for source, row in rates.items():
            for target in row:
                neighbours[target].add(source)
        while ends := [s for s, near in neighbours.items() if len(near) == 1 and s != start]:
            for end in ends:
                neighbours[neighbours.pop(end).pop()].remove(end)
        core = _within(rates, list(neighbours))
        leaving = {state: sympy.Add(*row.values()) for state, row in core.items()}
        visits = relative_visits(core, leaving, list(core), closed=False)[1]
        return {state: self._named(visits[state]) for state in core}

    def _named(self, ratio: sympy.Expr) -> sympy.Expr:
        """Return a ratio of rates as a symbol, times any simple number such as a count of units."""
        ratio = self._shortest(ratio)
        number, rest = ratio.as_coeff_Mul()
        if rest != 1 and number.q > 1 and max(number.p, number.q) > _MOST_UNITS:
            number, rest = _ONE, ratio
        if rest != 1 and rest not in self.ratios:
            self.ratios[rest] = self._notation.symbol("x", len(self.ratios) + 1)
        return number * self.ratios.get(rest, rest)


def _within(rates: Mapping[int, Amounts], states: Sequence[int]) -> dict[int, Amounts]:
    inside = set(states)
    return {s: {t: rate for t, rate in rates[s].items() if t in inside} for s in states}


def _is_reversible(rates: Mapping[int, Amounts]) -> bool:
    distinct = {rate for row in rates.values() for rate in row.values()}
    algebra = Polynomials(atoms(*distinct))
    factored = {rate: algebra.of(rate) for rate in distinct}
    weights = {s: {t: factored[rate] for t, rate in row.items()} for s, row in rates.items()}
    return visits_by_detailed_balance(weights, next(iter(rates))) is not None
