"""What counts as good: objectives and constraints."""

import re
from dataclasses import dataclass
from typing import Self

from relopt.errors import InputError, quote
from relopt.problem.expression import Expression


@dataclass(frozen=True)
class Objective:
    """An expression to maximize or to minimize."""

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
    """Holds where `smaller <= larger`, as `Slack` judges it."""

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
