"""A `structure` problem as a separable integer programme.

The objective and the constraints are taken apart into sums over subsystems, through the parameters
and measures that they name. Only the formulas' text is used, and no sample of their values, so the
sums hold at every point. Reliability is carried as a loss, -log(reliability), which adds in series.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import numpy as np

from relopt.arrays import Array
from relopt.errors import quote
from relopt.models.structure import BlockReliability
from relopt.optimizers.exact import Declined
from relopt.problem.expression import Expression
from relopt.problem.goals import goal_formulas
from relopt.problem.kinds.structure import Spec
from relopt.problem.operations import OPERATIONS
from relopt.problem.problem import Problem

# The loss of a block that cannot work: exp(-800) is 0 in floating point.
TOTAL_LOSS = 800.0
_RISING_FUNCTIONS = ("exp", "log", "sqrt")
# Limits are widened by this share, which is far more than `Problem.evaluate` puts down to rounding.
# So no design that it accepts is lost; one that only the widening lets in is refused by it later.
WIDENING = 1e-9
_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Formulation:
    """An objective, limits that add up by subsystem, and a least reliability."""

    objective: "Sum"
    """To be minimized."""
    limits: list["Sum"]
    """Each must be 0 or less."""
    max_loss: float
    """The greatest -log(reliability) that is allowed."""

    @property
    def cost(self) -> "Sum":
        """The part of the objective that adds up by subsystem: all of it or nothing."""
        return Sum() if self.objective.has_reliability else self.objective

    def objective_at(self, score: float) -> float:
        """Return the objective for a search's score: a loss, or a cost less its constant."""
        if not self.objective.has_reliability:
            return score + self.objective.constant
        with np.errstate(all="ignore"):
            return float(self.objective.at(from_loss(np.maximum(score, 0.0))))


def read_trade_off(problem: Problem, reader: "SumReader") -> tuple[int, "Sum"]:
    """Return the position of the objective that is a sum, and the other, which is reliability.

    Raises Declined for any other set of several objectives.
    """
    aims = [reader.read(each.expression).times(each.sign) for each in problem.objectives]
    if len(aims) == 2:
        for position, (cost, reliability) in enumerate((aims, aims[::-1])):
            if not cost.has_reliability and reliability.rises is False:
                return position, reliability
    raise Declined("its objectives are not reliability against one sum over subsystems")


def read_formulation(
    problem: Problem, reader: "SumReader", roundings: int, position: int = 0
) -> Formulation:
    """Return the formulation for the objective at `position`, or Declined if it is not separable.

    `roundings` is the most rounding errors that the model's reliability goes through.
    """
    stated = problem.objectives[position]
    objective = reader.read(stated.expression).times(stated.sign)
    if objective.has_reliability and objective.rises is not False:
        raise Declined(
            f"{quote(str(stated))} asks neither for the greatest reliability alone "
            "nor for the least of a sum over subsystems"
        )
    limits, floors = [], []
    for constraint in problem.constraints:
        excess = reader.read(constraint.smaller).plus(reader.read(constraint.larger).times(-1))
        if not excess.has_reliability:
            limits.append(excess)
        elif excess.rises is False:
            floors.append(_max_loss(excess, roundings))
        else:
            raise Declined(
                f"{quote(constraint.text)} is neither a least reliability nor a sum over subsystems"
            )
    goals = goal_formulas(problem.objectives, problem.constraints)
    needed = problem.formulas.needs(name for goal in goals for name in goal.names)
    if needed.isdisjoint(problem.model.measure_names() if problem.model else ()):
        raise Declined("neither its objective nor its limits use the model")
    return Formulation(objective, limits, min(floors, default=np.inf))


def _max_loss(excess: "Sum", roundings: int) -> float:
    """Return the greatest loss that a reliability constraint allows, by bisection.

    Every rounding errs towards allowing more, so that no feasible design is cut off.
    """

    def holds(loss: Array) -> bool:
        works, fails = from_loss(loss)
        optimistic = BlockReliability(works * (1 + roundings * _EPSILON), fails * (1 - WIDENING))
        with np.errstate(all="ignore"):
            return not excess.at(optimistic) > 4 * _EPSILON * excess.size

    if holds(np.asarray(TOTAL_LOSS)):
        return np.inf
    low, high = np.log(1e-320), np.log(TOTAL_LOSS)
    for _ in range(60):  # enough to narrow the logarithm's range to rounding
        middle = (low + high) / 2
        low, high = (middle, high) if holds(np.exp(middle)) else (low, middle)
    return float(np.exp(high)) * (1 + 1e-12)


def to_loss(block: BlockReliability) -> Array:
    """Return -log(reliability), to full relative accuracy at both ends."""
    works, fails = block
    with np.errstate(divide="ignore", invalid="ignore"):
        loss = np.where(fails < 0.5, -np.log1p(-fails), -np.log(works))
    return np.minimum(loss, TOTAL_LOSS)


def from_loss(loss: Array) -> BlockReliability:
    """Return the reliability and unreliability for a loss."""
    return BlockReliability(np.exp(-loss), -np.expm1(-loss))


class VariableTerm(NamedTuple):
    """A formula in some variables, and in none of the model's measures."""

    formula: Expression
    variables: frozenset[str]


class ResourceTerm(NamedTuple):
    """The total of one of the blocks' `uses`."""

    name: str


class ReliabilityTerm(NamedTuple):
    """A function of the system's reliability that only rises, or only falls."""

    function: Callable[[BlockReliability], Array]
    rises: bool


Term = VariableTerm | ResourceTerm | ReliabilityTerm


@dataclass(frozen=True)
class Sum:
    """A constant, and terms with their factors."""

    constant: float = 0.0
    terms: dict[Term, float] = field(default_factory=dict)
    size: float = 0.0
    """The sum of the sizes of the constant's parts, to which its rounding is relative."""

    @classmethod
    def of_number(cls, value: float) -> "Sum":
        if not math.isfinite(value):
            raise Declined("a formula has a part that is undefined at every point")
        return cls(value, size=abs(value))

    def plus(self, other: "Sum") -> "Sum":
        terms = dict(self.terms)
        for term, factor in other.terms.items():
            terms[term] = terms.get(term, 0.0) + factor
        return Sum(self.constant + other.constant, terms, self.size + other.size)

    def times(self, number: float) -> "Sum":
        terms = {term: factor * number for term, factor in self.terms.items()}
        return Sum(self.constant * number, terms, self.size * abs(number))

    @property
    def variables(self) -> frozenset[str]:
        return frozenset().union(*(t.variables for t in self.terms if isinstance(t, VariableTerm)))

    @property
    def has_reliability(self) -> bool:
        return any(isinstance(term, ReliabilityTerm) for term in self.terms)

    @property
    def rises(self) -> bool | None:
        """Whether it rises or falls with reliability. None if it may do both, or has more to it."""
        directions = set()
        for term, factor in self.terms.items():
            if not isinstance(term, ReliabilityTerm) or factor == 0:
                return None
            directions.add(term.rises == (factor > 0))
        return directions.pop() if len(directions) == 1 else None

    def at(self, system: BlockReliability) -> Array:
        """Return the value of a sum that depends on the system's reliability alone."""
        total = np.asarray(self.constant)
        for term, factor in self.terms.items():
            if isinstance(term, ReliabilityTerm):
                total = total + factor * term.function(system)
        return total


class _Part(NamedTuple):
    first_step: int
    sum: Sum


class SumReader:
    """Reads the formulas of one `structure` problem as Sums."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._known = {
            name: Sum.of_number(float(value)) for name, value in problem.fixed_values.items()
        }
        for variable in problem.variables:
            itself = VariableTerm(Expression(variable.name), frozenset([variable.name]))
            self._known[variable.name] = Sum(terms={itself: 1.0})

    def measure_as_sum(self, name: str) -> Sum:
        """Return one of the model's own measures as a Sum."""
        model, (works, fails) = self.problem.model, BlockReliability._fields
        if isinstance(model, Spec):
            works, fails = model.probability_names
            if model.demand and name == "unsupplied":
                raise Declined("`unsupplied` is not a sum over subsystems")
        if name == works:
            return Sum(terms={ReliabilityTerm(_reliability, rises=True): 1.0})
        if name == fails:
            return Sum(terms={ReliabilityTerm(_unreliability, rises=False): 1.0})
        return Sum(terms={ResourceTerm(name): 1.0})

    def variables_in(self, formula: Expression) -> frozenset[str]:
        """Return the variables that a field of the model depends on."""
        return frozenset().union(*(self._named(name).variables for name in formula.names))

    def read(self, formula: Expression) -> Sum:
        """Return a formula as a Sum, or raise Declined if it is not one."""
        steps = count()

        def number(text: str) -> _Part:
            return _Part(next(steps), Sum.of_number(float(text)))

        def name(text: str) -> _Part:
            return _Part(next(steps), self._named(text))

        def apply(operation: str, parts: list[_Part]) -> _Part:
            first, last = parts[0].first_step, next(steps)
            operands = [part.sum for part in parts]
            if (total := _linear(operation, operands)) is None:
                total = self._nonlinear(operation, operands, formula.part(first, last + 1))
            return _Part(first, total)

        return formula.fold(number, name, apply).sum

    def _nonlinear(self, operation: str, operands: list[Sum], formula: Expression) -> Sum:
        terms = [term for operand in operands for term in operand.terms]
        if not terms:
            return Sum.of_number(float(self.problem.compute([formula], {}, strict=False)[0]))
        if not all(isinstance(term, VariableTerm) for term in terms):
            return _reliability_term(operation, operands[0], formula)
        variables = frozenset().union(*(operand.variables for operand in operands))
        return Sum(terms={VariableTerm(formula, variables): 1.0})

    def _named(self, name: str) -> Sum:
        if name not in self._known:
            formulas = self.problem.formulas
            formula = formulas.parameters.get(name) or formulas.measures.get(name)
            self._known[name] = self.read(formula) if formula else self.measure_as_sum(name)
        return self._known[name]


def _reliability(system: BlockReliability) -> Array:
    return system.reliability


def _unreliability(system: BlockReliability) -> Array:
    return system.unreliability


def _linear(operation: str, operands: list[Sum]) -> Sum | None:
    """Return the result of a linear operation on sums, or None if it is not linear."""
    first, last = operands[0], operands[-1]
    if operation == "+":
        return first.plus(last)
    if operation == "-":
        return first.plus(last.times(-1))
    if operation == "neg":
        return first.times(-1)
    if operation == "*" and not first.terms:
        return last.times(first.constant)
    if operation == "*" and not last.terms:
        return first.times(last.constant)
    if operation == "/" and not last.terms and last.constant != 0:
        return first.times(1 / last.constant)
    return None


def _reliability_term(operation: str, inner: Sum, formula: Expression) -> Sum:
    """Return a monotone function of a reliability term as one term."""
    if operation in _RISING_FUNCTIONS and inner.rises is not None:
        least = -np.inf if operation == "exp" else 0.0

        def function(system: BlockReliability) -> Array:
            return np.asarray(OPERATIONS[operation](np.maximum(inner.at(system), least)))

        return Sum(terms={ReliabilityTerm(function, inner.rises): 1.0})
    raise Declined(f"{quote(formula.text)} is not a sum over subsystems")
