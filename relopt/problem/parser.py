"""Expression text to a postfix program. Nothing here can run the user's text as code."""

import math
import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from relopt.errors import InputError, quote, unknown

MAX_LENGTH = 20_000
MAX_NESTING = 100

# Name -> the least and the most arguments.
FUNCTIONS = {
    "exp": (1, 1),
    "log": (1, 1),
    "sqrt": (1, 1),
    "abs": (1, 1),
    "gamma": (1, 1),
    "min": (2, MAX_LENGTH),
    "max": (2, MAX_LENGTH),
}

_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_SYMBOL = re.compile(r"\*\*|[-+*/^(),]")


class Step(NamedTuple):
    """Push a number or a name's value, or apply an operation to the top one or two values.

    The operations are `+ - * / ^`, `neg` and the functions; `min` and `max` take two values.
    """

    kind: Literal["number", "name", "unary", "binary"]
    text: str


class _Token(NamedTuple):
    kind: Literal["number", "name", "symbol", "end"]
    text: str
    column: int


def parse(text: str) -> tuple[Step, ...]:
    if len(text) > MAX_LENGTH:
        raise InputError(f"an expression may have {MAX_LENGTH:,} characters, not {len(text):,}")
    return _Parser(text).program()


def _tokens(text: str) -> Iterator[_Token]:
    start = 0
    while start < len(text):
        end = start + 1
        if match := _NUMBER.match(text, start):
            end = match.end()
            yield _Token("number", match[0], start + 1)
        elif match := _SYMBOL.match(text, start):
            end = match.end()
            yield _Token("symbol", "^" if match[0] == "**" else match[0], start + 1)
        elif text[start].isidentifier():
            while end < len(text) and f"_{text[end]}".isidentifier():
                end += 1
            yield _Token("name", text[start:end], start + 1)
        elif not text[start].isspace():
            raise InputError(
                f"unexpected {text[start]!r} at character {start + 1} of {quote(text)}; "
                "an expression has numbers, names, + - * / ^ and round brackets"
            )
        start = end
    yield _Token("end", "", len(text) + 1)


class _Parser:
    """Recursive descent. Only nesting recurses, so a long sum needs no deep stack."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = _tokens(text)
        self._next = next(self._tokens)
        self._steps: list[Step] = []
        self._depth = 0

    def program(self) -> tuple[Step, ...]:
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
        return InputError(
            f"expected {what} at character {token.column} of {quote(self._text)}, found {found}"
        )

    def _sum(self) -> None:
        self._product()
        while operator := self._take("+", "-"):
            self._product()
            self._steps.append(Step("binary", operator))

    def _product(self) -> None:
        self._signed()
        while operator := self._take("*", "/"):
            self._signed()
            self._steps.append(Step("binary", operator))

    def _signed(self) -> None:
        if self._depth > MAX_NESTING:
            raise InputError(f"an expression may nest {MAX_NESTING} deep: {quote(self._text)}")
        self._depth += 1
        if sign := self._take("+", "-"):
            self._signed()
            if sign == "-":
                self._steps.append(Step("unary", "neg"))
        else:
            self._atom()
            if self._take("^"):
                self._signed()
                self._steps.append(Step("binary", "^"))
        self._depth -= 1

    def _atom(self) -> None:
        if self._next.kind == "number":
            number = self._advance()
            if math.isinf(float(number)):
                raise InputError(f"{quote(number)} overflows: numbers end near 1.8e308")
            self._steps.append(Step("number", number))
        elif self._next.kind == "name":
            name = self._advance()
            if self._take("("):
                self._call(name)
            else:
                self._steps.append(Step("name", name))
        elif self._take("("):
            self._sum()
            self._close()
        else:
            raise self._expected("a number, a name or a bracket")

    def _call(self, function: str) -> None:
        if function not in FUNCTIONS:
            raise unknown("function", function, FUNCTIONS)
        least, most = FUNCTIONS[function]
        self._sum()
        count = 1
        while self._take(","):
            self._sum()
            self._steps.append(Step("binary", function))
            count += 1
        self._close()
        if not least <= count <= most:
            takes = "one argument" if most == 1 else "two or more arguments"
            raise InputError(f"{function} takes {takes} in {quote(self._text)}")
        if most == 1:
            self._steps.append(Step("unary", function))

    def _close(self) -> None:
        if not self._take(")"):
            raise self._expected("an operator or a closing bracket")
