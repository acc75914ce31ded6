"""The parts of a problem that say what to choose and what counts as good."""

import re
from dataclasses import dataclass
from typing import Literal, Self

from pydantic import model_validator

from relopt.errors import InputError, quote
from relopt.problem.expression import Expression
from relopt.problem.schema import Constant, Table


@dataclass(frozen=True)
class Variable:
    name: str
    low: float
    high: float
    log: bool = False
    integer: bool = False

    def __post_init__(self) -> None:
        low, high = self.low, self.high
        if not abs(high - low) < float("inf"):
            raise InputError(f"the bounds {low:g} and {high:g} must span a finite range")
        if low > high:
            raise InputError(f"low ({low:.12g}) is above high ({high:.12g}); swap the bounds")
        if self.log and low <= 0:
            raise InputError(f"a log variable needs low above 0, but low is {low:.12g}")
        if self.integer and not (float(low).is_integer() and float(high).is_integer()):
            raise InputError(f"an integer variable needs whole bounds, not {low:g} and {high:g}")

    def bound_at(self, value: float) -> Literal["low", "high"] | None:
        """The bound that `value` sits on, to a millionth of the range."""
        for side, bound in (("low", self.low), ("high", self.high)):
            reach = 0 if self.integer else 1e-6 * (bound if self.log else self.high - self.low)
            if abs(value - bound) <= reach:
                return side  # type: ignore[return-value]
        return None


@dataclass(frozen=True)
class Objective:
    expression: Expression
    maximize: bool

    @property
    def text(self) -> str:
        return self.expression.text

    @property
    def sign(self) -> float:
        """The factor that turns the user's value into one to minimize, and back."""
        return -1.0 if self.maximize else 1.0

    def __str__(self) -> str:
        return f"{'maximize' if self.maximize else 'minimize'} {self.text}"


@dataclass(frozen=True)
class Constraint:
    """Holds where `smaller <= larger`, with no tolerance."""

    text: str
    smaller: Expression
    larger: Expression

    @classmethod
    def parse(cls, text: str) -> Self:
        parts = re.split(r"(<=|>=)", text)
        if len(parts) != 3:
            raise InputError(f"write one comparison, a <= b or a >= b, in place of {quote(text)}")
        left, right = Expression(parts[0]), Expression(parts[2])
        smaller, larger = (left, right) if parts[1] == "<=" else (right, left)
        return cls(text.strip(), smaller, larger)


class Reference(Table):
    """The best value known for a problem, and how it is known.

    With several objectives, `hypervolume_point` is the fixed point that fronts are scored
    against, one entry for each objective, and `value` is a hypervolume.
    """

    value: Constant | None = None
    point: dict[str, Constant] | None = None
    tolerance: Constant | None = None
    status: Literal["proven", "best-known"] = "best-known"
    method: str = ""
    hypervolume_point: list[Constant] | None = None

    @model_validator(mode="after")
    def _check_tolerance(self) -> Self:
        if self.tolerance is not None and self.tolerance < 0:
            raise InputError(f"must be 0 or more, but is {self.tolerance:g}", place=("tolerance",))
        return self
