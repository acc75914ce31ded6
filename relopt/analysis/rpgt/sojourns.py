"""What happens between one regeneration and the next, as formulas with their values.

Let one clock, with Laplace-Stieltjes transform g*(s) = E[exp(-s T)], run on through states with
total exponential rates a_0 ... a_n out of them, and let r be the product of the rates of its moves.
With g*[...] a divided difference, which has derivatives where its arguments repeat,

    the probability that the clock fires at the path's end = (-1)^n r g*[a_0, ..., a_n]
    the mean time spent at the path's end = (-1)^(n+1) r g*[a_0, ..., a_n, 0]

since the probability of being there at t is (-1)^n r times that divided difference of exp(-s t).

Where several clocks start together, that probability is w(t) times the survivals of those still
running. At first w(t) = exp(-a_0 t), and each move integrates w over the time at which it is made.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import sympy

from relopt.analysis.rpgt.factoring import shortest
from relopt.analysis.rpgt.graph import StepLimit, TooLarge
from relopt.analysis.rpgt.notation import Notation
from relopt.analysis.rpgt.rates import SymbolicRates
from relopt.arrays import Array
from relopt.models.lifetimes import Fixed
from relopt.models.states.clocks.expectations import clock_expectations
from relopt.models.states.model import StateModel

_STEPS = 1_500
_DEEPEST_INTEGRAL = 4
_ZERO, _ONE = sympy.Integer(0), sympy.Integer(1)

# The transitions that are made while clocks run on, or the states that they lead to, in order.
_Path = tuple[int, ...]


class Quantity(NamedTuple):
    """A value, and its formula if it has one."""

    formula: sympy.Expr | None
    value: float


class Transform(NamedTuple):
    """A derivative of a clock's Laplace-Stieltjes transform, at one argument."""

    clock: str
    order: int
    argument: sympy.Expr
    value: float


@dataclass
class Sojourn:
    """What happens from one regeneration to the next."""

    spent: dict[int, Quantity] = field(default_factory=dict)
    """The mean time in each state."""
    made: dict[int, Quantity] = field(default_factory=dict)
    """How often each transition is made, on average."""
    ending: list[int] = field(default_factory=list)
    """The transitions that end it."""
    routes: dict[int, dict[_Path, Quantity]] = field(default_factory=dict)
    """`made`, split by the states passed on the way to each transition; the first is left out."""


class SojournFormulas:
    """Derives a model's sojourns, either whole or cut short by the first failure."""

    def __init__(
        self, model: StateModel, rates: SymbolicRates, notation: Notation, *, until_failure: bool
    ) -> None:
        self._model, self._rates, self._notation = model, rates, notation
        self._edges, self._leaving = model.diagram.edges, model.diagram.leaving
        self._kernel = model.kernel(until_failure=until_failure)
        self._values = [float(value) for value in model.rates()]
        self._solved = self._kernel.sojourns(model.rates(), model.clocks, 1)
        self.transforms: dict[sympy.Expr, Transform] = {}
        self.equal_rates: set[tuple[sympy.Expr, sympy.Expr]] = set()
        """Different formulas that were taken as one, since their values are equal."""

    def of(self, origin: int) -> Sojourn:
        """Return the sojourn from `origin`: the solver's values, with formulas if possible."""
        if origin not in self._kernel.clocks_of:
            return self._exponential_sojourn(origin)
        sojourn = Sojourn()
        times = {s: t.item() for (start, s), t in self._solved.spent.items() if start == origin}
        try:
            spent, made = self._formulas(origin)
        except TooLarge:
            spent, made = {}, {}
        for state, time in times.items():
            if time or state in spent:
                sojourn.spent[state] = Quantity(spent.get(state), time)
            for index in self._moves(state):
                edge, amount = self._edges[index], time
                if edge.clock is not None and self._kernel.fires(edge):
                    amount = self._solved.fires[origin, state, edge.clock].item()
                if amount:
                    routes = made.get(index, {})
                    formula = sympy.Add(*routes.values()) if routes else None
                    sojourn.made[index] = Quantity(formula, amount * self._values[index])
                    sojourn.routes[index] = self._split(origin, index, routes, sojourn.made[index])
                    if not self._kernel.runs_on(edge):
                        sojourn.ending.append(index)
        return sojourn

    def number(self, index: int) -> sympy.Expr:
        """Return a transition's rate, or its probability if a general clock fires it."""
        return self._rates.of_edge(index, exponential=not self._kernel.fires(self._edges[index]))

    def _split(
        self, origin: int, index: int, routes: dict[_Path, sympy.Expr], whole: Quantity
    ) -> dict[_Path, Quantity]:
        """Return how often a transition is made after each route.

        Under several clocks the routes stay together, named by the states that all of them pass.
        """
        edge, clocks = self._edges[index], self._kernel.clocks_of[origin]
        if len(routes) < 2 or len(clocks) > 1:
            first = next(iter(routes), (edge.source,) * (edge.source != origin))
            return {tuple(s for s in first if all(s in route for route in routes)): whole}
        parts = {}
        for route, formula in routes.items():
            row = clock_expectations(self._along([origin, *route]), self._model.clocks[clocks[0]])
            # The probabilities when the clock fires come first, and then the times spent.
            amount = row[0, 0, len(route) + (0 if self._kernel.fires(edge) else len(route) + 2)]
            parts[route] = Quantity(formula, float(amount) * self._values[index])
        return parts

    def _along(self, states: Sequence[int]) -> Array:
        """Return the rates along a path, with a last state for every move off it."""
        rates = np.zeros((1, len(states) + 1, len(states) + 1))
        for place, (state, following) in enumerate(zip_longest(states, states[1:])):
            for index in self._moves(state):
                edge = self._edges[index]
                if not self._kernel.fires(edge) and not self._is_null_move(index):
                    goes_on = edge.target == following and self._kernel.runs_on(edge)
                    rates[0, place, place + 1 if goes_on else -1] += self._values[index]
        return rates

    def _exponential_sojourn(self, state: int) -> Sojourn:
        moves = self._moves(state)
        ending = [index for index in moves if self._edges[index].target != state]
        if not ending:
            return Sojourn({state: Quantity(None, math.inf)})
        total, value = sympy.Add(*map(self.number, ending)), sum(self._values[i] for i in ending)
        made = {i: Quantity(self.number(i) / total, self._values[i] / value) for i in moves}
        return Sojourn({state: Quantity(1 / total, 1 / value)}, made, ending)

    def _moves(self, state: int) -> list[int]:
        return [index for index in self._leaving[state] if self._values[index]]

    def _is_null_move(self, index: int) -> bool:
        """Return True for a move from a state to itself that leaves its clocks as they were."""
        edge = self._edges[index]
        return edge.source == edge.target and self._kernel.runs_on(edge)

    def _rate_out(self, state: int) -> sympy.Expr:
        moves = [i for i in self._moves(state) if not self._kernel.fires(self._edges[i])]
        return shortest(sympy.Add(*(self.number(i) for i in moves if not self._is_null_move(i))))

    def _paths(self, origin: int, step_limit: StepLimit) -> Iterator[tuple[list[int], _Path]]:
        stack: list[tuple[list[int], _Path]] = [([origin], ())]
        while stack:
            states, path = stack.pop()
            step_limit.spend(len(states) ** 2)
            yield states, path
            for index in self._moves(states[-1]):
                edge = self._edges[index]
                if self._kernel.runs_on(edge) and not self._is_null_move(index):
                    if edge.target in states:
                        raise TooLarge  # a circuit, and so no end of paths
                    stack.append(([*states, edge.target], (*path, index)))

    def _formulas(
        self, origin: int
    ) -> tuple[dict[int, sympy.Expr], dict[int, dict[_Path, sympy.Expr]]]:
        """Return the time spent in each state, and the count of each transition by route."""
        clocks = self._kernel.clocks_of[origin]
        distributions = [self._model.clocks[clock] for clock in clocks]
        due = [float(each.time) for each in distributions if isinstance(each, Fixed)]
        if len(set(due)) < len(due):
            raise TooLarge  # a tie, which the order of the clocks decides
        along = self._by_transform if len(clocks) == 1 else self._by_integral
        spent: dict[int, sympy.Expr] = {}
        made: dict[int, dict[_Path, sympy.Expr]] = {}
        for states, path in list(self._paths(origin, StepLimit(_STEPS))):
            last, time = states[-1], along(states, path, None)
            spent[last] = spent.get(last, _ZERO) + time
            for index in self._moves(last):
                edge = self._edges[index]
                amount = along(states, path, edge.clock) if self._kernel.fires(edge) else time
                routes, route = made.setdefault(index, {}), tuple(states[1:])
                routes[route] = routes.get(route, _ZERO) + self.number(index) * amount
        return spent, made

    def _by_transform(self, states: Sequence[int], path: _Path, firing: str | None) -> sympy.Expr:
        """Return the probability that `firing` fires at the path's end, or else the time there."""
        clock = self._kernel.clocks_of[states[0]][0]
        points = [self._rate_out(state) for state in states] + ([] if firing else [_ZERO])
        groups: dict[str, list[sympy.Expr]] = {}
        for point in points:
            # Rates that differ by rounding alone are one rate.
            groups.setdefault(f"{float(self._rates.value(point)):.12g}", []).append(point)
        self.equal_rates |= {(g[0], other) for g in groups.values() for other in g if other != g[0]}
        gain = (-1) ** (len(points) - 1) * sympy.Mul(*map(self.number, path))
        repeats = {group[0]: len(group) for group in groups.values()}
        return sympy.Add(
            *(
                gain * weight * self._transform(clock, order, point)
                for point in repeats
                for order, weight in enumerate(_difference_weights(point, repeats))
            )
        )

    def _transform(self, clock: str, order: int, point: sympy.Expr) -> sympy.Expr:
        if point == 0 and order == 0:
            return _ONE
        argument = self._rates.spelled_out(point)
        symbol = self._notation.transform(clock, order, argument)
        if symbol not in self.transforms:
            # The probability of k Poisson events at rate s is E[(s T)^k exp(-s T)] / k!.
            rate, states = float(self._rates.value(point)), order + 2
            chain = rate * np.eye(states, k=1)
            row = clock_expectations(chain[None], self._model.clocks[clock])[0, 0]
            moment = row[order] * math.factorial(order) / rate**order if rate else row[states]
            self.transforms[symbol] = Transform(clock, order, argument, (-1) ** order * moment)
        return symbol

    def _by_integral(self, states: Sequence[int], path: _Path, firing: str | None) -> sympy.Expr:
        """Return what `_by_transform` does, as an integral, for several clocks."""
        if len(path) > _DEEPEST_INTEGRAL:
            raise TooLarge
        time = self._notation.time(0)
        running = [clock for clock in self._kernel.clocks_of[states[-1]] if clock != firing]
        weight = self._weight(states, path, 0)
        if firing and (due := self._fixed_time(firing)) is not None:
            return (weight * self._survivals(running, time)).subs(time, due)
        end = sympy.oo
        fixed = [clock for clock in running if self._fixed_time(clock) is not None]
        if len(fixed) == 1:
            end = self._fixed_time(fixed[0])
            running.remove(fixed[0])
        density = sympy.Function(self._notation.clocks[firing].density)(time) if firing else _ONE
        return sympy.Integral(weight * density * self._survivals(running, time), (time, 0, end))

    def _weight(self, states: Sequence[int], path: _Path, depth: int) -> sympy.Expr:
        """Return the module's w(t) at the path's end."""
        time, rate = self._notation.time(depth), self._rate_out(states[-1])
        if not path:
            return sympy.exp(-rate * time)
        moment, edge = self._notation.time(depth + 1), self._edges[path[-1]]
        before, after = (self._kernel.clocks_of[state] for state in states[-2:])
        dropped = [clock for clock in before if clock not in after and clock != edge.clock]
        body = self._weight(states[:-1], path[:-1], depth + 1) * self._survivals(dropped, moment)
        body *= sympy.exp(-rate * (time - moment))
        if edge.clock is not None and self._kernel.fires(edge):
            letters, due = self._notation.clocks[edge.clock], self._fixed_time(edge.clock)
            if due is not None or not body.has(moment):
                body = body if due is None else body.subs(moment, due)
                return self.number(path[-1]) * body * sympy.Function(letters.distribution)(time)
            body *= sympy.Function(letters.density)(moment)
        return self.number(path[-1]) * sympy.Integral(body, (moment, 0, time))

    def _survivals(self, clocks: Sequence[str], time: sympy.Expr) -> sympy.Expr:
        letters = self._notation.clocks
        return sympy.Mul(*(sympy.Function(letters[clock].survival)(time) for clock in clocks))

    def _fixed_time(self, clock: str) -> sympy.Expr | None:
        if isinstance(self._model.clocks[clock], Fixed):
            return self._rates.of(self._rates.fields(clock)["time"])
        return None


def _difference_weights(point: sympy.Expr, repeats: dict[sympy.Expr, int]) -> list[sympy.Expr]:
    """Return the coefficient of each derivative at `point` in a divided difference.

    It is the residue there of g*(s) / prod (s - a), so the other factors are expanded about it.
    """
    count = repeats[point]
    series = [_ONE] + [_ZERO] * (count - 1)
    for other, power in repeats.items():
        if other != point:
            gap = shortest(point - other)
            sign = -1 if gap.could_extract_minus_sign() else 1  # so that it can cancel a rate
            own = [
                sympy.binomial(-power, k) * sign ** (power + k) / (sign * gap) ** (power + k)
                for k in range(count)
            ]
            series = [sum(series[j] * own[k - j] for j in range(k + 1)) for k in range(count)]
    return [series[count - 1 - order] / math.factorial(order) for order in range(count)]
