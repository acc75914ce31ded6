"""From keywords, or a table of assets, to each asset's case."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import cast

from relopt.arguments import argument
from relopt.errors import InputError, quote, unknown
from relopt.maintenance.distributions import given_law, law_from_numbers, one_number
from relopt.maintenance.planner import Case, Cases, Planner
from relopt.models.domain import positive
from relopt.models.lifetimes import LIFETIMES, Fixed, Parameter
from relopt.models.lifetimes.common_names import GREEK_NAMES, renamed
from relopt.models.policies.base import Distribution, PolicyDistribution, PolicyOption
from relopt.records import assets
from relopt.records.numbers import read_numbers
from relopt.records.sheet import ReadOptions, Sheet, Source, in_source, read_sheet, source_file

_TRUTHS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(
    ("false", "no", "n", "0"), False
)
_FIXED_ALIASES = ("p f", "p f interval", "pf interval", "p f time", "pf time")


def law_keywords(planner: type[Planner]) -> dict[str, Parameter]:
    """The numbers by which the policy's law can be given. The policy's own names come first."""
    declared = planner.policy.takes_distribution
    if declared is None:
        return {}
    found = {name: item for law in LIFETIMES.values() for name, item in law.inputs.items()}
    if declared.name != "life":
        # A failure rate, under any of its names, would not be this law's.
        del found["rate"]
        for name in ("shape", "scale"):
            text = f"The {name} of the {declared.name}'s law, by default a Weibull."
            found[name] = replace(found[name], description=text)
    found |= {name: Parameter(f"The same as the {own}.") for name, own in GREEK_NAMES.items()}
    mean = Parameter(f"The mean {declared.name}. Alone, it means an exponential law.", is_time=True)
    found |= dict.fromkeys(declared.mean_names, mean)
    if declared.fixed_name:
        text = f"A {declared.name} that is always the same."
        found[declared.fixed_name] = Parameter(text, _FIXED_ALIASES, is_time=True)
    taken = {*planner.inputs(), *planner.other_names}
    return {name: item for name, item in found.items() if name not in taken}


def read_cases(
    planner: Planner,
    source: object,
    keywords: Mapping[str, object],
    reading: ReadOptions | None = None,
) -> Cases:
    """`keywords` hold numbers, options, the law and `distribution`; None is not given.

    With a table as `source`, they fill what it leaves blank.
    """
    reader = _Reader(planner, {name: at for name, at in keywords.items() if at is not None})
    if source is None:
        if reading and reading != ReadOptions():
            raise InputError("there is no table to read; leave out what says how to read one")
        return Cases(each=[reader.case()])
    return reader.table(cast(Source, source), reading or ReadOptions())


def checked_numbers(planner: Planner, numbers: Mapping[str, object]) -> dict[str, float]:
    """Those of the keywords that were given, for a command that needs them before it has a case."""
    return _Reader(planner, {name: at for name, at in numbers.items() if at is not None}).numbers


class _Reader:
    def __init__(self, planner: Planner, given: dict[str, object]) -> None:
        self.planner, self.inputs = planner, planner.inputs()
        self.of_law = law_keywords(type(planner))
        self.law: Distribution | None = None
        self.distribution = None
        if declared := planner.policy.takes_distribution:
            self.distribution = cast(str | None, given.pop("distribution", None))
            law = given.pop(declared.name, None)
            if isinstance(law, Fixed) and declared.fixed_name and not law.batch_shape:
                self.law = law
            elif declared.fixed_name and str(law).lower().startswith(Fixed.name):
                raise InputError(f"give a fixed {declared.name} as {argument(declared.fixed_name)}")
            elif law is not None:
                self.law = given_law(law, argument(declared.name))
        self.options = {
            option.name: cast(str | bool, option.checked(given.pop(option.name)))
            for option in planner.policy.options
            if option.name in given
        }
        for name in planner.text_inputs.keys() & given.keys():
            given |= self._numbers_in(argument(name), given.pop(name), given)
        known = [*self.inputs, *planner.other_names, *self.of_law]
        numbers = {}
        for name, value in given.items():
            if name not in known:
                raise unknown("keyword", name, known)
            numbers[name] = one_number(value, name)
            if item := self.inputs.get(planner.other_names.get(name, name)):
                item.check(numbers[name], argument(name))
        self.numbers = renamed(numbers, planner.other_names)

    def _numbers_in(self, name: str, text: object, given: Mapping[str, object]) -> dict[str, float]:
        numbers = self.planner.numbers_in(name, text)
        for key, value in numbers.items():
            if given.get(key, value) != value:
                raise InputError(f"{name} and {argument(key)} disagree; give one")
        return numbers

    def case(
        self,
        name: str = "",
        cells: Mapping[str, float] | None = None,
        options: Mapping[str, str | bool] | None = None,
    ) -> Case:
        own = renamed(cells or {}, self.planner.other_names, str)
        self.planner.check_names({*own, *self.numbers})
        for key in own.keys() & self.inputs.keys():
            self.inputs[key].check(own[key], key)
        # A column's shape stands in for the keyword, whichever of its names that has.
        numbers = {
            key: value
            for key, value in self.numbers.items()
            if key not in self.of_law or GREEK_NAMES.get(key) not in own
        } | own
        law = None
        if declared := self.planner.policy.takes_distribution:
            law = self._law(declared, {k: v for k, v in numbers.items() if k in self.of_law})
        inputs = self.planner.prepared({key: numbers[key] for key in self.inputs if key in numbers})
        self.planner.policy.check_given(inputs.keys() & self.planner.policy.all_inputs().keys())
        return Case(name=name, numbers=inputs, options={**self.options, **(options or {})}, law=law)

    def _law(self, declared: PolicyDistribution, numbers: Mapping[str, float]) -> Distribution:
        ways = [argument(name) for name in numbers][:1]
        if self.distribution:
            ways.append(argument("distribution"))
        if self.law is not None:
            if ways:
                raise InputError(f"give {argument(declared.name)} or {ways[0]}, not both")
            return self.law
        fixed = declared.fixed_name
        if fixed and fixed in numbers:
            others = [name for name in numbers if name != fixed]
            if others or self.distribution:
                other = argument(others[0] if others else "distribution")
                raise InputError(f"give {argument(fixed)} or {other}, not both")
            return Fixed(time=positive(numbers[fixed], argument(fixed)))
        if not ways:
            short = ", ".join(argument(name) for name in (fixed, declared.mean_names[0]) if name)
            both = f"{argument('shape')} and {argument('scale')}"
            raise InputError(f"needs the {declared.name}: give {short}, or {both}")
        return law_from_numbers(numbers, self.distribution, declared.mean_names)

    def _columns(self) -> dict[str, assets.Column]:
        columns = {name: assets.Column(it.aliases, it.unit) for name, it in self.inputs.items()}
        for name, own in self.planner.other_names.items():
            columns[name] = assets.Column((), self.inputs[own].unit)
        taken = {*columns, *(alias for column in columns.values() for alias in column.aliases)}
        for name, item in self.of_law.items():
            if name not in GREEK_NAMES:
                aliases = [alias for alias in item.aliases if alias not in taken]
                columns[name] = assets.Column(aliases, "time" if item.is_time else "rate")
        return columns

    def table(self, source: Source, reading: ReadOptions) -> Cases:
        columns, options = self._columns(), self.planner.policy.options
        roles = assets.roles(columns) | {option.name: () for option in options}
        roles |= self.planner.text_inputs

        def missing(found: Collection[str]) -> str | None:
            if any(name in found for name in columns):
                return None
            return f"a table of assets needs a column such as {' or '.join(list(columns)[:3])}"

        with in_source(source):
            sheet = read_sheet(source, roles, missing=missing, reading=reading)
            unit = assets.checked_unit(sheet, columns)
            values = {
                name: read_numbers(sheet, name, blank=math.nan).tolist()
                for name in columns
                if name in sheet
            }
            each = self._rows(sheet, values)
        return Cases(
            each=each,
            single=False,
            account=[f"Read as a table of assets: {len(each):,} in all.", *sheet.reading_notes()],
            file=source_file(source),
            unit=unit,
        )

    def _rows(self, sheet: Sheet, values: Mapping[str, Sequence[float]]) -> list[Case]:
        options = self.planner.policy.options
        texts = {option: sheet.texts(option.name) for option in options if option.name in sheet}
        coded = {key: sheet.texts(key) for key in self.planner.text_inputs if key in sheet}
        each = []
        for row, name in enumerate(assets.row_names(sheet, "asset")):
            if row in sheet.faults:
                each.append(Case(name=name, error=sheet.faults[row]))
                continue
            cells = {key: at[row] for key, at in values.items() if not math.isnan(at[row])}
            try:
                chosen = {it.name: _option(it, at[row]) for it, at in texts.items() if at[row]}
                for key, at in coded.items():
                    if at[row]:
                        cells |= self._numbers_in(key, at[row], cells)
                each.append(self.case(name, cells, chosen))
            except InputError as error:
                each.append(Case(name=name, error=str(error)))
        return each


def _option(option: PolicyOption, text: str) -> str | bool:
    word = text.strip().casefold()
    if option.choices:
        return cast(str, option.checked(word))
    if word not in _TRUTHS:
        raise InputError(f"must be yes or no, but is {quote(text)}", place=(option.name,))
    return _TRUTHS[word]
