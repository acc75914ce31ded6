"""Arithmetic expressions: parsed once to a postfix program, and evaluated on whole arrays.

The parser is recursive descent, and nothing here can run the user's text as code. Evaluation takes
a fast path, and repeats with a running error analysis (see `operations.py`) only after an overflow
or a division by zero, or where rounding could decide a comparison.
"""

import math
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, Literal, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from relopt.arrays import Array, Indices
from relopt.errors import DomainError, InputError, quote, unknown
from relopt.problem.operations import (
    JUMPS,
    OPERATIONS,
    Rounded,
    apply_rounded,
    name_as_read,
    near_jump,
    number_as_read,
)

# Name -> one value, or one value for each point of a batch.
Scope = Mapping[str, Array]

T = TypeVar("T")

_OPERANDS = {"unary": 1, "binary": 2, "ternary": 3}


class PostfixStep(NamedTuple):
    """Push a number or a name's value, or apply an operation to the top one, two or three values.

    The operations are `+ - * / ^`, `neg`, the comparisons and the functions; `min` and `max` take
    two values. `and`, `or` and `not` are written with `if` and comparisons.
    """

    kind: Literal["number", "name", "unary", "binary", "ternary"]
    text: str


class _NearJump(Exception):
    """Rounding errors may decide a comparison, a floor or a ceiling."""


class _Checked(NamedTuple):
    number: Rounded
    overflows: list[tuple[str, NDArray[np.bool_]]]
    """Each operation that overflowed on the way to this number, and at which points."""


class Computable(Protocol):
    """An expression, or anything else that is computed from named values."""

    @property
    def names(self) -> tuple[str, ...]: ...

    def __call__(self, scope: Scope) -> Array: ...


class Expression:
    """A number, or a formula in named values.

    Division by zero and the like give NaN, which means undefined. An overflow raises DomainError:
    carrying an infinity on would turn gamma(171) / gamma(172) into a plausible 0. Neither counts in
    the branch that an `if` does not take.
    """

    __slots__ = ("_code", "_jumps", "names", "steps", "text")

    def __init__(self, source: str | float) -> None:
        if isinstance(source, str):
            self.text, self.steps = source.strip(), parse(source)
        else:
            self.text = repr(finite_number(source))
            self.steps = (PostfixStep("number", self.text),)
        self.names = tuple(dict.fromkeys(text for kind, text in self.steps if kind == "name"))
        self._jumps = any(kind != "name" and text in JUMPS for kind, text in self.steps)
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
        except (FloatingPointError, _NearJump):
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
                count = _OPERANDS[kind]
                stack[-count:] = [apply(text, stack[-count:])]
        return stack[0]

    def part(self, start: int, stop: int) -> "Expression":
        """Return the subexpression in steps `start` to before `stop`. It keeps the text."""
        part = Expression.__new__(Expression)
        part.text, part.steps, part._code = (
            self.text,
            self.steps[start:stop],
            self._code[start:stop],
        )
        part.names = tuple(dict.fromkeys(text for kind, text in part.steps if kind == "name"))
        part._jumps = self._jumps
        return part

    def conjuncts(self) -> list["Expression"]:
        """Return the parts that `and` joins at the top level, or else the whole."""
        parts: list[Expression] = []
        stop = len(self.steps)
        while self.steps[:stop][-len(_AND) :] == _AND:
            # Walk back over the right-hand operand, to where it starts.
            start, missing = stop - len(_AND), 1
            while missing:
                start -= 1
                missing += _OPERANDS.get(self.steps[start].kind, 0) - 1
            parts[:0] = self.part(start, stop - len(_AND)).conjuncts()
            stop = start
        return [self.part(0, stop), *parts] if parts else [self]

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
            elif kind == "unary":
                stack[-1] = item(stack[-1])
            else:
                stack[-3:] = [item(*stack[-3:])]
        return stack[0]

    def _run_checking_each_step(self, scope: Scope) -> Array:
        """Evaluate slowly, tracking rounding errors and overflows."""
        number, overflows = self.fold(
            lambda text: _Checked(number_as_read(text), []),
            lambda name: _Checked(name_as_read(scope[name]), []),
            self._apply_checking,
        )
        for operation, points in overflows:
            if points.any():
                what = "a power" if operation == "^" else repr(operation)
                reason = f"{what} overflows in {quote(self.text)}: numbers end near 1.8e308"
                raise DomainError(reason, bad=points)
        return np.asarray(number.value)

    def _apply_checking(self, operation: str, operands: list[_Checked]) -> _Checked:
        numbers = [operand.number for operand in operands]
        if self._jumps:
            value, error = apply_rounded(operation, numbers)
        else:
            value, error = OPERATIONS[operation](*(n.value for n in numbers)), np.asarray(0.0)
        first, last = numbers[0].value, numbers[-1].value
        if operation == "if":
            condition, then, otherwise = (operand.overflows for operand in operands)
            taken = [(what, points & (abs(first) > 0)) for what, points in then]
            taken += [(what, points & (first == 0)) for what, points in otherwise]
            return _Checked(Rounded(value, error), condition + taken)
        overflows = [each for operand in operands for each in operand.overflows]
        infinite = np.isinf(value) & np.isfinite(first) & np.isfinite(last)
        # An infinity from an operand of 0 is a pole, as in 1/0 or log(0), and only undefined.
        overflow = infinite & (first != 0) & (last != 0)
        if overflow.any():
            overflows.append((operation, overflow))
        return _Checked(Rounded(np.where(infinite, np.nan, value), error), overflows)

    def __repr__(self) -> str:
        return f"Expression({self.text!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self.text,)


def _compile(step: PostfixStep) -> tuple[str, Any]:
    if step.kind == "number":
        return step.kind, np.float64(step.text)
    if step.kind == "name":
        return step.kind, step.text
    if step.text in JUMPS:
        return step.kind, partial(_clear_of_jump, step.text)
    return step.kind, OPERATIONS[step.text]


def _clear_of_jump(operation: str, *operands: Array) -> Any:
    """Apply a discontinuous operation, or raise _NearJump if rounding could decide it."""
    if near_jump(operation, list(operands)).any():
        raise _NearJump
    return OPERATIONS[operation](*operands)


def points_of(scope: Scope, points: slice | Indices | np.intp) -> dict[str, Array]:
    """Return the scope of some of a batch's points."""
    return {name: value[points] if np.ndim(value) else value for name, value in scope.items()}


def read_number(value: object) -> float:
    """Return a finite number, given as one or as arithmetic such as "1/8760"."""
    if not isinstance(value, str):
        return finite_number(value)
    expression = Expression(value)
    if set(expression.names) - {"pi"}:
        raise InputError(f"must be a finite number, but is {quote(value)}")
    return finite_number(float(expression({"pi": np.asarray(math.pi)})))


def finite_number(value: object) -> float:
    """Return the value as a float; refuse Booleans, text, NaN and infinities."""
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        raise InputError(f"must be a number, but is {value!r:.80}")
    if not abs(value if isinstance(value, int) else float(value)) <= sys.float_info.max:
        raise InputError(f"must be a finite number, but is {value!r:.80}")
    return float(value)


_MAX_LENGTH = 20_000
_MAX_NESTING = 100

# Name -> the least and the most arguments.
_FUNCTIONS = {
    "exp": (1, 1),
    "log": (1, 1),
    "sqrt": (1, 1),
    "abs": (1, 1),
    "gamma": (1, 1),
    "min": (2, _MAX_LENGTH),
    "max": (2, _MAX_LENGTH),
    "sin": (1, 1),
    "cos": (1, 1),
    "floor": (1, 1),
    "ceil": (1, 1),
    "if": (3, 3),
}
# What NumPy, R and spreadsheets call them.
_OTHER_NAMES = {"where": "if", "ifelse": "if", "IF": "if", "ceiling": "ceil"}
_TAKES = {
    1: "one argument",
    2: "two or more arguments",
    3: "three arguments, as in if(a < b, x, y),",
}
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_SPELLINGS = {"**": "^", "&&": "&", "||": "|"}

NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_SYMBOL = re.compile(r"\*\*|[<>=!]=|&&|\|\||[-+*/^(),<>&|]")


_ZERO = PostfixStep("number", "0")
# With a and b on the stack, if(a, b != 0, 0). With a, 1 and b, if(a, 1, b != 0).
_AND = (_ZERO, PostfixStep("binary", "!="), _ZERO, PostfixStep("ternary", "if"))
_OR = (_ZERO, PostfixStep("binary", "!="), PostfixStep("ternary", "if"))


class _Token(NamedTuple):
    kind: Literal["number", "name", "symbol", "end"]
    text: str
    column: int


def parse(text: str) -> tuple[PostfixStep, ...]:
    """Return the postfix program of an expression."""
    if len(text) > _MAX_LENGTH:
        raise InputError(f"an expression may have {_MAX_LENGTH:,} characters, not {len(text):,}")
    return _Parser(text).program()


def check_is_name(text: str, *place: str | int) -> None:
    """Refuse a name that no expression could use."""
    if not text.isidentifier():
        reason = "is not a name: use letters, digits and _, and start with a letter"
        raise InputError(f"{quote(text)} {reason}", place=place)


def _tokens(text: str) -> Iterator[_Token]:
    start = 0
    while start < len(text):
        end = start + 1
        if match := NUMBER.match(text, start):
            end = match.end()
            yield _Token("number", match[0], start + 1)
        elif match := _SYMBOL.match(text, start):
            end = match.end()
            yield _Token("symbol", _SPELLINGS.get(match[0], match[0]), start + 1)
        elif text[start].isidentifier():
            while end < len(text) and _continues_name(text, end):
                end += 1
            yield _Token("name", text[start:end], start + 1)
        elif text[start] == "=":
            raise InputError(f"unexpected '=' at character {start + 1} of {quote(text)}; write ==")
        elif not text[start].isspace():
            raise InputError(
                f"unexpected {text[start]!r} at character {start + 1} of {quote(text)}; "
                "an expression has numbers, names, + - * / ^ and round brackets"
            )
        start = end
    yield _Token("end", "", len(text) + 1)


def _continues_name(text: str, position: int) -> bool:
    """Return True for a name's character. `fan.cost` is one name, and never an attribute."""
    if text[position] == ".":
        return text[position + 1 : position + 2].isidentifier()
    return f"_{text[position]}".isidentifier()


class _Parser:
    """Recursive descent. Only nesting recurses, so a long sum needs no deep stack."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = _tokens(text)
        self._next = next(self._tokens)
        self._steps: list[PostfixStep] = []
        self._depth = 0

    def program(self) -> tuple[PostfixStep, ...]:
        self._sum()
        if self._next.kind != "end":
            raise self._expected("an operator such as + or *")
        return tuple(self._steps)

    def _advance(self) -> str:
        token, self._next = self._next, next(self._tokens)
        return token.text

    def _take(self, *symbols: str) -> str | None:
        return self._advance() if self._next.text in symbols else None

    def _expected(self, what: str) -> InputError:
        token = self._next
        found = "the end" if token.kind == "end" else quote(token.text)
        hint = ""
        if token.text in (*_COMPARISONS, "if"):
            hint = "; a condition is written as in if(a < b, x, y)"
        place = f"character {token.column} of {quote(self._text)}"
        return InputError(f"expected {what} at {place}, found {found}{hint}")

    def _condition(self) -> None:
        """Parse a sum, or comparisons joined by `and` and `or`, which give 1 or 0."""
        alternatives = 0
        while True:
            self._comparison()
            while self._take("and", "&"):
                self._comparison()
                self._steps += _AND
            if not self._take("or", "|"):
                break
            self._steps.append(PostfixStep("number", "1"))
            alternatives += 1
        self._steps += _OR * alternatives

    def _comparison(self) -> None:
        negated = self._take_not()
        self._sum()
        middle: list[PostfixStep] = []
        while relation := self._take(*_COMPARISONS):
            self._steps += middle  # a < b < c is a < b and b < c
            start = len(self._steps)
            self._sum()
            right = self._steps[start:]
            self._steps.append(PostfixStep("binary", relation))
            if middle:
                self._steps += _AND
            middle = right
            # A chain repeats its middle terms, so nested chains would grow exponentially.
            if len(self._steps) > 5 * _MAX_LENGTH:
                raise InputError(f"has too many chained comparisons: {quote(self._text)}")
        if negated:
            self._steps += [_ZERO, PostfixStep("binary", "==")]

    def _take_not(self) -> bool:
        """Consume a negating `not`. Before an operator, it is an ordinary name."""
        if self._next.text != "not":
            return False
        following = next(_tokens(self._text[self._next.column + 2 :]))
        is_operand = following.kind in ("name", "number") or following.text == "("
        return is_operand and bool(self._advance())

    def _sum(self) -> None:
        self._product()
        while operator := self._take("+", "-"):
            self._product()
            self._steps.append(PostfixStep("binary", operator))

    def _product(self) -> None:
        self._signed()
        while operator := self._take("*", "/"):
            self._signed()
            self._steps.append(PostfixStep("binary", operator))

    def _signed(self) -> None:
        if self._depth > _MAX_NESTING:
            raise InputError(f"an expression may nest {_MAX_NESTING} deep: {quote(self._text)}")
        self._depth += 1
        if sign := self._take("+", "-"):
            self._signed()
            if sign == "-":
                self._steps.append(PostfixStep("unary", "neg"))
        else:
            self._atom()
            if self._take("^"):
                self._signed()
                self._steps.append(PostfixStep("binary", "^"))
        self._depth -= 1

    def _atom(self) -> None:
        if self._next.kind == "number":
            number = self._advance()
            if math.isinf(float(number)):
                raise InputError(f"{quote(number)} overflows: numbers end near 1.8e308")
            self._steps.append(PostfixStep("number", number))
        elif self._next.kind == "name":
            name = self._advance()
            if self._take("("):
                self._call(name)
            else:
                self._steps.append(PostfixStep("name", name))
        elif self._take("("):
            self._condition()
            self._close()
        else:
            raise self._expected("a number, a name or a bracket")

    def _call(self, name: str) -> None:
        function = _OTHER_NAMES.get(name, name)
        if function not in _FUNCTIONS:
            raise unknown("function", function, _FUNCTIONS)
        least, most = _FUNCTIONS[function]
        self._condition()
        count = 1
        while self._take(","):
            self._condition()
            if least == 2:
                self._steps.append(PostfixStep("binary", function))
            count += 1
        self._close()
        if not least <= count <= most:
            raise InputError(f"{name} takes {_TAKES[least]} in {quote(self._text)}")
        if least != 2:
            self._steps.append(PostfixStep("unary" if least == 1 else "ternary", function))

    def _close(self) -> None:
        if not self._take(")"):
            raise self._expected("an operator or a closing bracket")
