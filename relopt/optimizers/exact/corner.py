"""A proof that the best availability over a box of rates is at one of the box's corners.

1. Each rate is written as a number times powers of positive factors, such as the variables.
2. If detailed balance holds identically in those factors, each state's probability is in
   proportion to such a product w_s. This is the product form: F. P. Kelly, "Reversibility and
   Stochastic Networks", 1979, chapter 1.
3. With k_s the power of a factor x in w_s, the slope of the availability in x has the sign of

       the sum over up states u and other states d of (k_u - k_d) w_u w_d.

   If this polynomial's coefficients all have one sign, so has the slope, for all positive rates.
4. A system's parts that share no crew are taken one by one. With `while_down = "run"` its
   availability is the product of theirs, and with "freeze" it is 1 / (1 + sum (1 - A_i) / A_i).
   Both rise with each A_i.
5. `monotonicity` carries the signs from the variables to the factors, and on to the objective. If
   that is monotone in each variable, one corner is best, whatever constraints it also meets.

All arithmetic is exact. `likely_corner` is for the other cases, and proves nothing.
"""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Mapping
from fractions import Fraction
from functools import cache
from operator import add
from typing import NamedTuple

import numpy as np

from relopt.arrays import Array
from relopt.errors import InputError
from relopt.optimizers.exact import Declined
from relopt.optimizers.exact.monotonicity import (
    Directions,
    Trend,
    applied,
    chained,
    constant,
    whole_power,
)
from relopt.problem.expression import Expression
from relopt.problem.kinds import states, system
from relopt.problem.problem import Problem

PROOF = (
    "Detailed balance holds, so the steady state has a product form. By that formula the objective "
    "moves only one way with each variable, throughout the box, so this corner is the optimum."
)
# Pairs of an up and a down state, times the factors: about a second's work.
_MOST_TERMS = 3_000_000
# A joint diagram of more groups takes seconds just to list.
_MOST_TIED_GROUPS = 12
_SAMPLES = 24
# Shares of each range by which to step back from the corner: an optimum may lie just inside.
_STEPS_INWARD = (1e-4, 1e-2, 0.1)
# The samples are about 30 times the first probe, and are only worth a few seconds.
_SLOWEST_PROBE_SECONDS = 0.5
_ROUNDING = 1e-12


def has_box_of_rates(problem: Problem) -> bool:
    """Return True for one objective of a state diagram or system, over ranges of numbers."""
    is_diagram = isinstance(problem.model, states.Spec | system.Spec)
    has_reals = any(not v.integer and v.low < v.high for v in problem.variables)
    has_choices = any(v.name in problem.choices for v in problem.variables)
    return is_diagram and has_reals and not has_choices and len(problem.objectives) == 1


def proven_corner(problem: Problem) -> list[float]:
    """Return the optimal corner of a problem that `has_box_of_rates`, or raise Declined."""
    [objective] = problem.objectives
    try:
        directions = _Reader(problem).read(objective.expression).trend.directions
    except InputError as error:
        raise Declined(error.reason) from None
    except RecursionError:
        raise Declined("its formulas nest too deeply to be read") from None
    corner = []
    for variable in problem.variables:
        direction = objective.sign * directions.get(variable.name, 1)
        if math.isnan(direction):
            raise Declined(f"the objective may both rise and fall with {variable.name}")
        corner.append(variable.low if direction > 0 else variable.high)
    if not _is_feasible(problem, corner):
        raise Declined("the best corner of its box is not feasible")
    return corner


def likely_corner(problem: Problem) -> list[float] | None:
    """Return a feasible corner towards which the objective improved at every sampled point."""
    low, high = np.array([(v.low, v.high) for v in problem.variables], np.float64).T
    if any(variable.integer for variable in problem.variables):
        return None
    each = np.eye(len(low), dtype=bool)

    def losses(points: Array) -> Array:
        found = problem.evaluate(points.reshape(-1, len(low))).objectives * problem.signs
        return np.reshape(found, points.shape[:-1])

    try:
        began, centre = time.process_time(), (low + high) / 2
        at_low, at_high = losses(np.where(each, np.array([[low], [high]]), centre))
        corner = np.where(at_high < at_low, high, low)
        is_slow = time.process_time() - began > _SLOWEST_PROBE_SECONDS
        if is_slow or not _is_feasible(problem, corner.tolist()):
            return None
        shares = np.random.default_rng(0).random((_SAMPLES, len(low)))
        inward = np.concatenate([step * each for step in _STEPS_INWARD])
        points = corner + np.concatenate([shares, inward]) * (low + high - 2 * corner)
        sampled = points[:_SAMPLES, None]
        here, nearer = losses(points), losses(np.where(each, (sampled + corner) / 2, sampled))
        here += _ROUNDING * abs(here)
        improves = (nearer <= here[:_SAMPLES, None]).all() and (losses(corner) <= here).all()
    except InputError:
        return None  # the search will say what is wrong
    return corner.tolist() if improves and np.ptp(here) > 0 else None


def _is_feasible(problem: Problem, point: list[float]) -> bool:
    found = problem.evaluate([point])
    return bool(np.isfinite(found.objectives).all() and (found.slack >= 0).all())


class _Product(NamedTuple):
    """A number times whole powers of factors, which are numbered."""

    coefficient: Fraction
    powers: frozenset[tuple[int, int]] = frozenset()

    def times(self, other: "_Product", power: int = 1) -> "_Product":
        powers = Counter(dict(self.powers))
        powers.update({factor: own * power for factor, own in other.powers})
        kept = frozenset(item for item in powers.items() if item[1])
        return _Product(self.coefficient * other.coefficient**power, kept)


_ONE = _Product(Fraction(1))


class _Value(NamedTuple):
    trend: Trend
    product: _Product


class _Reader:
    """Reads a problem's formulas, each as a trend over the box and as a product of factors."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._variables = {variable.name: variable for variable in problem.variables}
        self._numbers: dict[Hashable, int] = {}
        self._factors: list[Trend] = []
        self._name: Callable[[str], _Value] = cache(self._read_name)

    def read(self, formula: Expression) -> _Value:
        try:
            return formula.fold(lambda t: self._value(constant(t), t), self._name, self._apply)
        except Declined:
            if self._varies(formula):
                raise
        # A constant such as exp(-1) needs no rule.
        return self._value(constant(float(self._problem.compute([formula], {})[0])), None)

    def _varies(self, formula: Expression) -> bool:
        return not self._problem.formulas.needs(formula.names).isdisjoint(self._variables)

    def _value(self, trend: Trend, key: Hashable) -> _Value:
        """Return a constant, or else a factor. Formulas with the same `key` are the same."""
        if not trend.directions:
            return _Value(trend, _Product(trend.low))
        if key not in self._numbers:
            self._numbers[key] = len(self._factors)
            self._factors.append(trend)
        return _Value(trend, _Product(Fraction(1), frozenset([(self._numbers[key], 1)])))

    def _read_name(self, name: str) -> _Value:
        formulas = self._problem.formulas
        if variable := self._variables.get(name):
            low, high = constant(variable.low).low, constant(variable.high).low
            return self._value(Trend(low, high, {name: 1} if low < high else {}), name)
        if name in self._problem.fixed_values:
            return self._value(constant(float(self._problem.fixed_values[name])), name)
        if formula := formulas.parameters.get(name) or formulas.measures.get(name):
            return self.read(formula)
        if name == "unavailability":
            return self.read(Expression("1 - availability"))
        if name != "availability":
            raise Declined(f"a corner is proven through the availability, not through {name}")
        if not (directions := self._availability()):
            raise Declined("the availability depends on none of its variables")
        return self._value(Trend(Fraction(0), Fraction(1), directions), name)

    def _apply(self, operation: str, operands: list[_Value]) -> _Value:
        trend = applied(operation, [operand.trend for operand in operands])
        left, right = operands[0].product, operands[-1].product
        if operation in ("*", "/"):
            return _Value(trend, left.times(right, 1 if operation == "*" else -1))
        if operation == "^":
            return _Value(trend, _ONE.times(left, whole_power(operands[-1].trend) or 0))
        return self._value(trend, (operation, left, right))

    def _availability(self) -> Directions:
        problem, model = self._problem, self._problem.model
        if isinstance(model, states.Spec):
            return self._availability_of(model)
        assert isinstance(model, system.Spec)
        shaping = list(model.shape_parameters)
        if any(self._varies(Expression(name)) for name in shaping):
            raise Declined("its variables decide which states there are")
        if any(units.repair_distribution for units in model.units.values()):
            raise Declined("not all of its times are exponential")
        parts = [model] if model.while_down == "idle" else model.parts_in_series()
        if max(len(part.units) for part in parts) > _MOST_TIED_GROUPS:
            raise Declined("too many of its groups depend on each other")
        scope = dict(zip(shaping, problem.compute(shaping, {}), strict=True)) if shaping else {}
        return chained((1, self._availability_of(part.as_states(scope))) for part in parts)

    def _availability_of(self, spec: states.Spec) -> Directions:
        diagram = spec.outline.diagram
        weights = _product_form(self._rates(spec), diagram.start)
        signs = _slope_signs(
            [weight for state, weight in weights.items() if state in diagram.up],
            [weight for state, weight in weights.items() if state not in diagram.up],
        )
        return chained((sign, self._factors[factor].directions) for factor, sign in signs.items())

    def _rates(self, spec: states.Spec) -> dict[int, dict[int, _Product]]:
        """Return the total rate from each state to each other one, where it is not 0."""
        read = cache(lambda text: self.read(Expression(text)))
        totals: dict[tuple[int, int], _Value] = {}
        for edge, number in zip(spec.outline.diagram.edges, spec.numbers, strict=True):
            rate = read(number.text if number else "1")
            if edge.clock is not None:
                fields = dict(spec.clocks[edge.clock].expressions())
                if spec.clocks[edge.clock].distribution != "exponential" or ("rate",) not in fields:
                    raise Declined("not all of its times are exponential")
                rate = self._apply("*", [rate, read(fields["rate",].text)])
            pair = edge.source, edge.target
            totals[pair] = self._apply("+", [totals[pair], rate]) if pair in totals else rate
        rates: dict[int, dict[int, _Product]] = defaultdict(dict)
        for (source, target), rate in totals.items():
            if source != target and rate.product.coefficient:
                factors = (self._factors[factor] for factor, _ in rate.product.powers)
                if rate.trend.low <= 0 or any(factor.low <= 0 for factor in factors):
                    raise Declined("one of its rates may reach 0")
                rates[source][target] = rate.product
        return rates


def _product_form(rates: Mapping[int, Mapping[int, _Product]], start: int) -> dict[int, _Product]:
    """Solve w_i q_ij = w_j q_ji for every transition, or raise Declined."""
    weights, reached = {start: _ONE}, [start]
    for source in reached:
        for target, rate in rates[source].items():
            back = rates[target].get(source)
            weight = back and weights[source].times(rate).times(back, -1)
            if target not in weights:
                reached.append(target)
            if weight is None or weights.setdefault(target, weight) != weight:
                raise Declined("its Markov chain is not reversible, so it has no product form")
    return weights


def _slope_signs(up: list[_Product], down: list[_Product]) -> dict[int, float]:
    """Return the sign of the availability's slope in each factor that it depends on, or NaN."""
    factors = sorted({factor for weight in (*up, *down) for factor, _ in weight.powers})
    if len(up) * len(down) * len(factors) > _MOST_TERMS:
        raise Declined("its product form has too many terms")
    scale = math.lcm(*(weight.coefficient.denominator for weight in (*up, *down)))

    def terms(weights: list[_Product]) -> list[tuple[int, list[int]]]:
        return [
            (int(weight.coefficient * scale), [dict(weight.powers).get(f, 0) for f in factors])
            for weight in weights
        ]

    # For each monomial, its coefficient in each factor's polynomial.
    slopes: dict[tuple[int, ...], list[int]] = defaultdict(lambda: [0] * len(factors))
    down_terms = terms(down)
    for up_coefficient, up_powers in terms(up):
        for down_coefficient, down_powers in down_terms:
            row = slopes[tuple(map(add, up_powers, down_powers))]
            for index, (k_up, k_down) in enumerate(zip(up_powers, down_powers, strict=True)):
                row[index] += (k_up - k_down) * up_coefficient * down_coefficient
    signs = {}
    for index, factor in enumerate(factors):
        if found := {1.0 if row[index] > 0 else -1.0 for row in slopes.values() if row[index]}:
            signs[factor] = found.pop() if len(found) == 1 else math.nan
    return signs
