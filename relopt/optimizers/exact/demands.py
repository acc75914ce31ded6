"""What a `structure` problem asks for: an aim, limits that add up, and a least reliability."""

from dataclasses import dataclass

import numpy as np

from relopt.arrays import Array
from relopt.errors import quote
from relopt.models.structure import BlockReliability
from relopt.optimizers.exact import Declined
from relopt.optimizers.exact.options import TOTAL_LOSS, chance_of
from relopt.optimizers.exact.sums import Local, Sum, SumReader
from relopt.problem.problem import Problem

# Limits are widened by this share, which is far more than `Problem.evaluate` puts down to rounding.
# So no design that it accepts is lost; one that only the widening lets in is refused by it later.
WIDENING = 1e-9
_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Demands:
    aim: Sum
    """To be minimized."""
    limits: list[Sum]
    """Each must be 0 or less."""
    most_loss: float
    """The greatest -log(reliability) that is allowed."""

    @property
    def cost(self) -> Sum:
        """The part of the aim that adds up by subsystem: all of it or nothing."""
        return Sum() if self.aim.has_chance else self.aim

    def aim_at(self, score: float) -> float:
        """The aim's value for what the search minimizes: a loss, or a cost without its constant."""
        if not self.aim.has_chance:
            return score + self.aim.constant
        with np.errstate(all="ignore"):
            return float(self.aim.at(chance_of(np.maximum(score, 0.0))))


def read_demands(problem: Problem, reader: SumReader, roundings: int) -> Demands:
    """`roundings` is the most that the model's reliability goes through."""
    objective = problem.objectives[0]
    aim = reader.read(objective.expression).times(objective.sign)
    if aim.has_chance and aim.rises is not False:
        raise Declined(
            f"{quote(str(objective))} asks neither for the greatest reliability alone "
            "nor for the least of a sum over subsystems"
        )
    limits, floors = [], []
    for constraint in problem.constraints:
        excess = reader.read(constraint.smaller).plus(reader.read(constraint.larger).times(-1))
        if not excess.has_chance:
            limits.append(excess)
        elif excess.rises is False:
            floors.append(_most_loss(excess, roundings))
        else:
            raise Declined(
                f"{quote(constraint.text)} is neither a least reliability nor a sum over subsystems"
            )
    terms = [term for total in (aim, *limits) for term in total.terms]
    if not floors and all(isinstance(term, Local) for term in terms):
        raise Declined("neither its objective nor its limits use the model")
    return Demands(aim, limits, min(floors, default=np.inf))


def _most_loss(excess: Sum, roundings: int) -> float:
    """Bisect for where the limit ends, giving every rounding the benefit of the doubt."""

    def holds(loss: Array) -> bool:
        works, fails = chance_of(loss)
        hopeful = BlockReliability(works * (1 + roundings * _EPSILON), fails * (1 - WIDENING))
        with np.errstate(all="ignore"):
            return not excess.at(hopeful) > 4 * _EPSILON * excess.size

    if holds(np.asarray(TOTAL_LOSS)):
        return np.inf
    low, high = np.log(1e-320), np.log(TOTAL_LOSS)
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(np.exp(middle)) else (low, middle)
    return float(np.exp(high)) * (1 + 1e-12)
