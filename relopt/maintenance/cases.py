"""From a command's keywords, and from a table of assets, to each asset's case."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, cast

from relopt.arguments import argument
from relopt.errors import InputError, quote, unknown
from relopt.maintenance.distributions import (
    distribution_from_numbers,
    given_distribution,
    one_number,
    parameters_of,
)
from relopt.maintenance.planner import Case, Cases, Planner
from relopt.models.domain import positive
from relopt.models.lifetimes import LIFETIMES, Fixed, Parameter
from relopt.models.lifetimes import family as family_named
from relopt.models.lifetimes.common_names import GREEK_NAMES, renamed
from relopt.models.policies.base import Distribution, PolicyDistribution, PolicyOption
from relopt.records import assets
from relopt.records.sheet import ReadOptions, Sheet, Source, in_source, read_sheet, source_file

_TRUTHS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(
    ("false", "no", "n", "0"), False
)
_FIXED_ALIASES = ("p f", "p f interval", "pf interval", "p f time", "pf time")


def read_cases(
    planner: Planner[Any],
    source: object,
    keywords: Mapping[str, object],
    reading: ReadOptions,
) -> Cases:
    """Return the case that the keywords give, or with a table as `source` one for each row.

    The keywords then fill what the table leaves blank.
    """
    reader = CaseReader(planner, keywords)
    if source is None:
        refuse_reading(reading)
        return Cases(each=[reader.case()])
    return reader.table(cast(Source, source), reading)


def refuse_reading(reading: ReadOptions) -> None:
    """Raise InputError if any option says how to read a table, when there is none."""
    if reading != ReadOptions():
        raise InputError("there is no table to read; leave out what says how to read one")


class CaseReader:
    """A command's keywords, checked and under their own names, from which it makes cases.

    The keywords are numbers, options, the distribution, and `distribution`, the name of its
    family. None stands for one that was not given.
    """

    def __init__(self, planner: Planner[Any], keywords: Mapping[str, object]) -> None:
        given = {name: value for name, value in keywords.items() if value is not None}
        self.planner, self.inputs = planner, planner.inputs()
        self.parameter_keywords = distribution_keywords(planner)
        self.prebuilt: Distribution | None = None
        self.family_name = None
        if declared := planner.distribution_input:
            self.family_name = cast(str | None, given.pop("distribution", None))
            if declared.name in given:
                self.prebuilt = _prebuilt(declared, given.pop(declared.name))
        self.options = {
            option.name: cast(str | bool, option.checked(given.pop(option.name)))
            for option in planner.options
            if option.name in given
        }
        for name in planner.text_inputs.keys() & given.keys():
            given |= self._numbers_in(argument(name), given.pop(name), given)
        known = [*self.inputs, *planner.other_names, *self.parameter_keywords]
        numbers = {}
        for name, value in given.items():
            if name not in known:
                raise unknown("keyword", name, known)
            numbers[name] = one_number(value, name)
            if item := self.inputs.get(planner.other_names.get(name, name)):
                item.check(numbers[name], argument(name))
        self.numbers = renamed(numbers, planner.other_names)

    def case(
        self,
        name: str = "",
        cells: Mapping[str, float] | None = None,
        options: Mapping[str, str | bool] | None = None,
    ) -> Case:
        """Return the case of the keywords, over which a row's `cells` and `options` prevail."""
        own = renamed(cells or {}, self.planner.other_names, str)
        self.planner.check_names({*own, *self.numbers})
        for key in own.keys() & self.inputs.keys():
            self.inputs[key].check(own[key], key)
        # A column's shape stands in for the keyword, whichever of its names that has.
        numbers = {
            key: value
            for key, value in self.numbers.items()
            if key not in self.parameter_keywords or GREEK_NAMES.get(key) not in own
        } | own
        distribution = None
        if declared := self.planner.distribution_input:
            distribution = self._distribution(declared, numbers)
        inputs = self.planner.prepared({key: numbers[key] for key in self.inputs if key in numbers})
        self.planner.check_complete(inputs)
        return Case(
            name=name,
            numbers=inputs,
            options={**self.options, **(options or {})},
            family=type(distribution) if distribution else None,
            parameters=parameters_of(distribution) if distribution else {},
            prebuilt=self.prebuilt,
        )

    def table(self, source: Source, reading: ReadOptions) -> Cases:
        """Return a case for each row of a table of assets. A row with a fault keeps its error."""
        columns, planner = self._columns(), self.planner
        roles = assets.roles(columns) | {option.name: () for option in planner.options}
        roles |= planner.text_inputs

        def missing(found: Collection[str]) -> str | None:
            if any(name in found for name in columns):
                return None
            return f"a table of assets needs a column such as {' or '.join(list(columns)[:3])}"

        with in_source(source):
            sheet = read_sheet(source, roles, missing=missing, reading=reading)
            present = {name: column for name, column in columns.items() if name in sheet}
            options = {it: sheet.texts(it.name) for it in planner.options if it.name in sheet}
            texts = {key: sheet.texts(key) for key in planner.text_inputs if key in sheet}

            def case_of(row: AssetRow) -> Case:
                if row.fault:
                    return Case(name=row.name, error=row.fault)
                cells = {key: at for key, at in row.cells.items() if not math.isnan(at)}
                try:
                    typed = {option: column[row.place] for option, column in options.items()}
                    chosen = {it.name: _option(it, text) for it, text in typed.items() if text}
                    for key, column in texts.items():
                        if column[row.place]:
                            cells |= self._numbers_in(key, column[row.place], cells)
                    return self.case(row.name, cells, chosen)
                except InputError as error:
                    return Case(name=row.name, error=str(error))

            blanks = dict.fromkeys(present, math.nan)
            cases = table_cases(source, sheet, present, case_of, blanks=blanks, counted="in all")
        if all(case.error for case in cases.each):
            self._check_header({*present, *self.numbers})
        return cases

    def _check_header(self, names: Collection[str]) -> None:
        """Raise if no row could have had an answer: that is the call's fault, and no asset's."""
        names = {self.planner.other_names.get(name, name) for name in names}
        self.planner.check_names(names)
        if declared := self.planner.distribution_input:
            self._check_distribution_given(declared, names)
        self.planner.check_complete(names)

    def _numbers_in(self, name: str, text: object, given: Mapping[str, object]) -> dict[str, float]:
        numbers = self.planner.numbers_in(name, text)
        for key, value in numbers.items():
            if given.get(key, value) != value:
                raise InputError(f"{name} and {argument(key)} disagree; give one")
        return numbers

    def _check_distribution_given(
        self, declared: PolicyDistribution, names: Collection[str]
    ) -> None:
        if self.prebuilt or self.family_name or self.parameter_keywords.keys() & names:
            return
        ways = (declared.fixed_name, declared.mean_names[0])
        short = ", ".join(argument(name) for name in ways if name)
        both = f"{argument('shape')} and {argument('scale')}"
        raise InputError(f"needs the {declared.name}: give {short}, or {both}")

    def _distribution(
        self, declared: PolicyDistribution, given: Mapping[str, float]
    ) -> Distribution:
        """Return the distribution, which must be given in exactly one way."""
        self._check_distribution_given(declared, given)
        numbers = {name: at for name, at in given.items() if name in self.parameter_keywords}
        ways = [*numbers, *(["distribution"] if self.family_name else [])]
        if self.prebuilt:
            if ways:
                raise InputError(f"give {argument(declared.name)} or {argument(ways[0])}, not both")
            return self.prebuilt
        fixed = declared.fixed_name
        if fixed and fixed in numbers:
            ways.remove(fixed)
            if ways:
                raise InputError(f"give {argument(fixed)} or {argument(ways[0])}, not both")
            return Fixed(time=positive(numbers[fixed], argument(fixed)))
        if "rate" in numbers and declared.name != "life" and not self.family_name:
            raise InputError(
                f"{argument('rate')} is a parameter of the {declared.name}'s distribution, so name "
                f"that, as in {argument('distribution', 'gamma')}"
            )
        return distribution_from_numbers(numbers, self.family_name, declared.mean_names)

    def _columns(self) -> dict[str, assets.Column]:
        columns = {name: assets.Column(it.aliases, it.unit) for name, it in self.inputs.items()}
        for name, own in self.planner.other_names.items():
            columns[name] = assets.Column((), self.inputs[own].unit)
        taken = {*columns, *(alias for column in columns.values() for alias in column.aliases)}
        # The less usual distributions' columns, such as "mean", are read only if one is named.
        named = family_named(self.family_name) if self.family_name else None
        asked = named.inputs if named and named.only_when_named else {}
        rare = _parameters_by_name(rare=True).keys() - _parameters_by_name(rare=False).keys()
        declared = self.planner.distribution_input
        takes_rate = named and "rate" in {*named.inputs, *named.reciprocals}
        if declared and declared.name != "life":
            # A column "rate" may be that of anything, unless the distribution needs one.
            asked = {key: item for key, item in asked.items() if key != "rate"}
            rare |= set() if takes_rate else {"rate"}
        for name, keyword in self.parameter_keywords.items():
            # The Greek names are headers of the shape and the scale already.
            if name not in GREEK_NAMES and (name in asked or name not in rare):
                item = asked.get(name, keyword)
                aliases = [alias for alias in item.aliases if alias not in taken]
                columns[name] = parameter_column(replace(item, aliases=tuple(aliases)))
        return columns


class AssetRow(NamedTuple):
    """One row of a table of assets."""

    name: str
    place: int
    cells: dict[str, float]
    fault: str | None
    """Why a cell could not be read."""


def table_cases(
    source: Source,
    sheet: Sheet,
    columns: Mapping[str, assets.Column],
    case_of: Callable[[AssetRow], Case],
    *,
    blanks: Mapping[str, float],
    counted: str,
) -> Cases:
    """Return a case for each row of a sheet of assets.

    `blanks` fill empty cells and absent columns; any other empty cell is its row's fault.
    `counted` follows the number of assets in the first of the reading notes.
    """
    unit = assets.checked_unit(sheet, columns)
    arrays = assets.read_assets(sheet, columns, blanks)
    values = {key: array.tolist() for key, array in arrays.items()}
    each = []
    for place, name in enumerate(assets.row_names(sheet, "asset")):
        cells = {key: column[place] for key, column in values.items()}
        each.append(case_of(AssetRow(name, place, cells, sheet.faults.get(place))))
    notes = [f"Read as a table of assets: {len(each):,} {counted}.", *sheet.reading_notes()]
    return Cases(each=each, single=False, reading_notes=notes, file=source_file(source), unit=unit)


def distribution_keywords(planner: Planner[Any]) -> dict[str, Parameter]:
    """Return the numbers by which the distribution can be given, less the policy's own names."""
    declared = planner.distribution_input
    if declared is None:
        return {}
    found = _parameters_by_name(rare=False)
    found |= {name: it for name, it in _parameters_by_name(rare=True).items() if name not in found}
    if declared.name != "life":
        # It has no aliases, since a "failure rate" or a "λ" would not be this distribution's.
        text = f"The rate of a gamma, Erlang or exponential {declared.name}, which must be named."
        found["rate"] = Parameter(text)
        for name in ("shape", "scale"):
            text = f"The {name} of the {declared.name}'s distribution, by default a Weibull."
            found[name] = replace(found[name], description=text)
    found |= {name: Parameter(f"The same as the {own}.") for name, own in GREEK_NAMES.items()}
    text = f"The mean {declared.name}. Alone, it means an exponential distribution."
    found |= dict.fromkeys(declared.mean_names, Parameter(text, is_time=True))
    if declared.fixed_name:
        text = f"A {declared.name} that is always the same."
        found[declared.fixed_name] = Parameter(text, _FIXED_ALIASES, is_time=True)
    taken = {*planner.inputs(), *planner.other_names}
    return {name: item for name, item in found.items() if name not in taken}


def _parameters_by_name(*, rare: bool) -> dict[str, Parameter]:
    """Return the parameters of the distributions that are used `only_when_named`, or the rest."""
    families = (each for each in LIFETIMES.values() if each.only_when_named == rare)
    return {name: item for each in families for name, item in each.inputs.items()}


def parameter_column(parameter: Parameter) -> assets.Column:
    """Return a parameter's column. One that is no time may be a rate, but not a percentage."""
    return assets.Column(parameter.aliases, "time" if parameter.is_time else "rate")


def _prebuilt(declared: PolicyDistribution, given: object) -> Distribution:
    """Return the distribution that was given whole, as an object or as text."""
    if declared.fixed_name:
        if isinstance(given, Fixed) and not given.batch_shape:
            return given
        if str(given).lower().startswith(Fixed.name):
            raise InputError(f"give a fixed {declared.name} as {argument(declared.fixed_name)}")
    return given_distribution(given, argument(declared.name))


def _option(option: PolicyOption, text: str) -> str | bool:
    word = text.strip().casefold()
    if option.choices:
        return cast(str, option.checked(word))
    if word not in _TRUTHS:
        raise InputError(f"must be yes or no, but is {quote(text)}", place=(option.name,))
    return _TRUTHS[word]
