"""The base class of every TOML table that relopt reads: strict types and helpful errors."""

import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from functools import cache, cached_property, lru_cache
from numbers import Real
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    ValidationError,
    model_validator,
)

from relopt.errors import InputError, Place, ReloptError, unknown
from relopt.problem.expression import Expression, Scope, finite_number

MAX_FILE_BYTES = 32 * 2**20

# Large models repeat a few rates thousands of times.
_shared_expression = lru_cache(maxsize=4096, typed=True)(Expression)


def _expression(value: object) -> Expression:
    if isinstance(value, bool) or not isinstance(value, Real | str):
        raise InputError(f"must be a number or an expression in quotes, but is {value!r:.80}")
    return _shared_expression(value if isinstance(value, str) else finite_number(value))


# A number or an expression.
Number = Annotated[Expression, PlainValidator(_expression)]
# A finite number that cannot be an expression.
Constant = Annotated[float, PlainValidator(finite_number)]
# A whole number, which may be written as 1e4.
Whole = Annotated[
    int, BeforeValidator(lambda v: int(v) if isinstance(v, float) and v.is_integer() else v)
]
# A finite number, or the name of a variable's choice.
ConstantOrName = Annotated[
    float | str, PlainValidator(lambda v: v if isinstance(v, str) else finite_number(v))
]

_WANTED = {
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "int_type": "a whole number",
    "float_type": "a number",
    "list_type": "a list in square brackets",
    "dict_type": "a table",
    "model_type": "a table",
}


class TomlTable(BaseModel):
    """A TOML table. Validators raise InputError, with a place relative to the table."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)

    @classmethod
    def read(cls, data: object) -> Self:
        """Validate `data`; the first fault becomes an InputError that says where it is."""
        try:
            return cls.model_validate(data)
        except ValidationError as failure:
            raise _translate(failure.errors(include_url=False)[0]) from None

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            allowed = cls.allowed_keys()
            for key in data:
                if key not in allowed:
                    raise unknown("key", str(key), allowed)
        return data

    @classmethod
    def allowed_keys(cls) -> Collection[str]:
        return _keys(cls)

    def numbers_at(self, scope: Scope) -> dict[str, Any]:
        """Return the value of each expression that was given directly in this table."""
        return {key: number(scope) for key, number in self._numbers}

    @cached_property
    def _numbers(self) -> list[tuple[str, Expression]]:
        given = self.__dict__ | (self.model_extra or {})
        return [(key, value) for key, value in given.items() if isinstance(value, Expression)]

    def expressions(self) -> Iterator[tuple[Place, Expression]]:
        """Yield every expression in this table and below it, with its place."""
        return _expressions(self, ())


@cache
def _keys(table: type[TomlTable]) -> dict[str, str]:
    """Return TOML key -> field name."""
    return {field.alias or name: name for name, field in table.model_fields.items()}


def _expressions(item: object, place: Place) -> Iterator[tuple[Place, Expression]]:
    if isinstance(item, Expression):
        yield place, item
    elif isinstance(item, TomlTable):
        for key, name in _keys(type(item)).items():
            yield from _expressions(getattr(item, name), (*place, key))
        if item.model_extra:
            yield from _expressions(item.model_extra, place)
    elif isinstance(item, dict | list):
        for part, child in item.items() if isinstance(item, dict) else enumerate(item):
            yield from _expressions(child, (*place, part))


def _translate(fault: Mapping[str, Any]) -> InputError:
    """Convert one of pydantic's errors to an InputError in the file's own terms."""
    place, context = tuple(fault["loc"]), fault.get("ctx", {})
    cause, given = context.get("error"), fault["input"]
    if isinstance(cause, ReloptError):
        return InputError(cause.reason, place=(*place, *cause.place))
    if fault["type"] == "missing":
        return InputError(f"the key {place[-1]!r} is missing", place=place[:-1])
    if fault["type"] == "too_short":
        return InputError("must not be empty", place=place)
    if fault["type"] == "too_long":
        return InputError(f"the limit is {context['max_length']:,} entries", place=place)
    if fault["type"] == "literal_error":
        choices = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return unknown("choice", str(given), choices, place=place)
    if fault["type"] in _WANTED:
        return InputError(f"must be {_WANTED[fault['type']]}, but is {given!r:.80}", place=place)
    return InputError(fault["msg"], place=place)


_HINT = (
    "Write a decimal point and no comma (0.5), straight quotes and not curly ones around text and "
    'formulas, / for a backslash in a path, and quotes around a key such as "λ1"'
)
_LONGEST_LINE_SHOWN = 120


def _line_at_fault(text: str, error: ValueError) -> str:
    """Return the part of the line that tomllib's message points at, which it does not show."""
    if where := re.search(r"at line (\d+), column (\d+)", str(error)):
        line, column = text.split("\n")[int(where[1]) - 1], int(where[2])
    else:
        line = text.rstrip().rpartition("\n")[2]
        column = len(line)
    start = max(column - _LONGEST_LINE_SHOWN * 3 // 4, 0)
    return f" in `{line[start : start + _LONGEST_LINE_SHOWN].strip()}`"


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(
            f"is not valid TOML: {error}{_line_at_fault(text, error)}. {_HINT}"
        ) from None
    except RecursionError:
        raise InputError("nests its lists or tables too deeply") from None
