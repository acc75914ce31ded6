"""Expressions, compiled once and evaluated on whole arrays."""

import sys
from collections.abc import Callable, Mapping
from typing import Any, Protocol, TypeVar

import numpy as np

from relopt.arrays import Array
from relopt.errors import DomainError, InputError, quote
from relopt.problem.parser import Step, parse

# Name -> one value, or one value for each point of a batch.
Scope = Mapping[str, Array]

T = TypeVar("T")


def _gamma(x: Array) -> Any:
    from scipy.special import gamma

    value = gamma(x)
    # SciPy sets no floating-point flags, so raise the one that NumPy's functions would.
    if np.geterr()["over"] == "raise" and np.isinf(value).any():
        raise FloatingPointError
    return value


OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    # np.power takes shortcuts that depend on the batch's shape and change the last digit.
    "^": np.float_power,
    "neg": np.negative,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "gamma": _gamma,
    "min": np.minimum,
    "max": np.maximum,
}


class Computable(Protocol):
    """An expression, or anything else that is computed from named values."""

    @property
    def names(self) -> tuple[str, ...]: ...

    def __call__(self, scope: Scope) -> Array: ...


class Expression:
    """A number, or a formula in named values.

    Division by zero and the like give NaN, which means undefined. An overflow raises DomainError:
    carrying an infinity on would turn gamma(171) / gamma(172) into a plausible 0.
    """

    __slots__ = ("_code", "names", "steps", "text")

    def __init__(self, source: str | float) -> None:
        if isinstance(source, str):
            self.text, self.steps = source.strip(), parse(source)
        else:
            self.text = repr(finite_number(source))
            self.steps = (Step("number", self.text),)
        self.names = tuple(dict.fromkeys(text for kind, text in self.steps if kind == "name"))
        self._code = tuple(_compile(step) for step in self.steps)

    @property
    def is_number(self) -> bool:
        """Whether it is one number, with or without a minus sign, and no formula."""
        operations = [step.text for step in self.steps[1:]]
        return not self.names and operations in ([], ["neg"])

    def __call__(self, scope: Scope) -> Array:
        if len(self._code) == 1:
            kind, value = self._code[0]
            return scope[value] if kind == "name" else value
        try:
            with np.errstate(over="raise", divide="raise", invalid="ignore", under="ignore"):
                return self._run(scope)
        except FloatingPointError:
            with np.errstate(all="ignore"):
                return self._run_checking_each_step(scope)

    def fold(
        self,
        number: Callable[[str], T],
        name: Callable[[str], T],
        apply: Callable[[str, list[T]], T],
    ) -> T:
        """Rebuild the formula from its parts, for instance as a symbolic one."""
        stack: list[T] = []
        for kind, text in self.steps:
            if kind in ("number", "name"):
                stack.append(number(text) if kind == "number" else name(text))
            else:
                count = 1 if kind == "unary" else 2
                stack[-count:] = [apply(text, stack[-count:])]
        return stack[0]

    def _run(self, scope: Scope) -> Array:
        stack: list[Array] = []
        for kind, item in self._code:
            if kind == "binary":
                right = stack.pop()
                stack[-1] = item(stack[-1], right)
            elif kind == "name":
                stack.append(scope[item])
            elif kind == "number":
                stack.append(item)
            else:
                stack[-1] = item(stack[-1])
        return stack[0]

    def _run_checking_each_step(self, scope: Scope) -> Array:
        def apply(operation: str, operands: list[Any]) -> Any:
            value = OPERATIONS[operation](*operands)
            first, last = operands[0], operands[-1]
            blown = np.isinf(value) & np.isfinite(first) & np.isfinite(last)
            overflow = blown & (first != 0) & (last != 0)
            if overflow.any():
                what = "a power" if operation == "^" else repr(operation)
                reason = f"{what} overflows in {quote(self.text)}: numbers end near 1.8e308"
                raise DomainError(reason, bad=overflow)
            return np.where(blown, np.nan, value)

        return np.asarray(self.fold(np.float64, scope.__getitem__, apply))

    def __repr__(self) -> str:
        return f"Expression({self.text!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self.text,)


def _compile(step: Step) -> tuple[str, Any]:
    if step.kind == "number":
        return step.kind, np.float64(step.text)
    return step.kind, step.text if step.kind == "name" else OPERATIONS[step.text]


def read_number(value: object) -> float:
    """A finite number, or text with arithmetic on numbers such as 1/8760."""
    if not isinstance(value, str):
        return finite_number(value)
    expression = Expression(value)
    if expression.names:
        raise InputError(f"must be a finite number, but is {quote(value)}")
    return finite_number(float(expression({})))


def finite_number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        raise InputError(f"must be a number, but is {value!r:.80}")
    if not abs(value if isinstance(value, int) else float(value)) <= sys.float_info.max:
        raise InputError(f"must be a finite number, but is {value!r:.80}")
    return float(value)
