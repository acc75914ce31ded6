"""Read a table of the best, mean, worst and SD of optimizers' runs, whichever way it is laid out.

Each number has names: the labels at the left of its row, and the headers above it. One of those
names a statistic, and the others a method and a problem. Where none names a statistic, the table
holds best values by a setting such as the population, or else means by problem and method.
"""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from relopt.arguments import argument
from relopt.errors import InputError, quote
from relopt.records.ambiguity_errors import answer, ask
from relopt.records.printed import spelling
from relopt.records.printed.scales import StatedScale, positive_power_error
from relopt.records.printed.spelling import METHOD_WORDS, PROBLEM_WORDS, SETTING_WORDS
from relopt.records.printed.table import PrintedCell, PrintedTable, filled_down, read_printed_table
from relopt.records.sheet import ReadOptions, Source, in_source

STATISTICS = ("best", "worst", "min", "max", "mean", "median", "sd")
_RUNS = re.compile(r"\b([0-9]{1,6}) (?:independent )?(?:runs|trials|replications)\b", re.IGNORECASE)


@dataclass(frozen=True)
class PrintedSample:
    """What a table says of one method's runs on one problem."""

    method: str
    problem: str
    """Empty if the table names none."""
    values: dict[str, Decimal] = field(default_factory=dict)
    """Each of `STATISTICS` that is printed, with its digits. A percentage is a fraction here."""


class PrintedStatistics(NamedTuple):
    """A table's samples, the number of runs if it states one, and how it was read."""

    samples: list[PrintedSample]
    runs: int | None
    notes: list[str]
    subject: str = ""
    """Its caption and the names of its statistics, which may say what they are of."""
    caption: str = ""


class _Axis(NamedTuple):
    """One set of names, with a name for each row or for each column."""

    title: str
    names: list[str]
    is_across: bool

    def at(self, row: int, column: int) -> str:
        name = self.names[column if self.is_across else row]
        if self.is_a(SETTING_WORDS):
            return f"{self.title} {name}"
        return f"{self.title} = {name}" if self.is_parameter else name

    @property
    def is_parameter(self) -> bool:
        """Whether its names are values of a parameter, such as a weight limit."""
        is_known = not self.title or self.is_a(METHOD_WORDS | PROBLEM_WORDS | SETTING_WORDS)
        return not is_known and all(map(spelling.numeral, filter(None, self.names)))

    def is_a(self, words: frozenset[str]) -> bool:
        return spelling.keyword(self.title) in words


def read_statistics(
    source: Source, reading: ReadOptions | None = None, *, by_parameter: bool = False
) -> PrintedStatistics:
    """Read a file or a DataFrame that holds statistics of runs, in any printed layout.

    With `by_parameter`, it may also have only a parameter's column and one for each method.
    """
    reading = reading or ReadOptions()
    with in_source(source):
        table = read_printed_table(source, reading)
        is_by_case = runs_by_problem(table) or (by_parameter and table.holds_values(0))
        if not has_statistics(table, reading) and not is_by_case:
            table.require_names()
            raise InputError(
                "names no best, mean, worst or SD, and has no column called Problem; "
                "to check designs, evaluate them with the problem that they are for"
            )
        return statistics_in(table, reading)


def has_statistics(table: PrintedTable, reading: ReadOptions) -> bool:
    """Return True if the table names a statistic, or runs by a setting such as the population."""
    first = table.header[0]
    titles = spelling.corner(first) or [first]
    if len(table.header) > 1 and spelling.keyword(titles[0]) in SETTING_WORDS:
        return True
    texts = [*table.header, *table.spans, *(cell.text for row in table.rows for cell in row[:3])]
    return any(_statistic(text, reading) or spelling.mean_and_spread(text) for text in texts)


def runs_by_problem(table: PrintedTable) -> bool:
    """Return True if the table's labels are called problems, functions or the like."""
    titles = [*(spelling.corner(table.header[0]) or ()), *table.header[:2]]
    return any(spelling.keyword(title) in PROBLEM_WORDS for title in titles)


def runs_stated(table: PrintedTable) -> int | None:
    """Return the number of runs, if the caption gives one."""
    counts = {int(count) for count in _RUNS.findall(table.caption)} - {0, 1}
    return counts.pop() if len(counts) == 1 else None


def statistics_in(table: PrintedTable, reading: ReadOptions) -> PrintedStatistics:
    """Return the samples of a table that has been read."""
    table.require_names()
    axes, columns = _axes(table, reading)
    named = [axis for axis in axes if any(_statistic(name, reading) for name in axis.names)]
    kinds = max(named, key=lambda axis: _share_of_statistics(axis, reading), default=None)
    others = [axis for axis in axes if axis is not kinds]
    # Where no name says what the cells are, the caption may.
    in_caption = {*map(spelling.statistic, table.caption.split())} - {None, "sd", "min", "max"}
    by_value = any(axis.is_a(SETTING_WORDS) or axis.is_parameter for axis in others)
    usual = "best" if by_value else "mean"
    unnamed = str(in_caption.pop()) if len(in_caption) == 1 else usual
    if not kinds and any(spelling.mean_and_spread(cell.text) for cell in table.rows[0]):
        unnamed = "median" if unnamed == "median" else "mean"
    methods, problems = _methods_and_problems(others)
    dropped = {name for name, header in reading.columns.items() if header.casefold() == "none"}
    samples: dict[tuple[str, str], PrintedSample] = {}
    ignored: dict[str, None] = {}
    has_percentages = False
    runs = {stated} if (stated := runs_stated(table)) else set()
    for row, cells in enumerate(table.rows):
        for column in columns:
            cell = cells[column]
            name = kinds.at(row, column) if kinds else unnamed
            method, problem = (
                ", ".join(filter(None, (axis.at(row, column) for axis in each)))
                for each in (methods, problems)
            )
            kind = _statistic(name, reading)
            if spelling.keyword(name) in ("runs", "trials") and cell.text.isdecimal():
                runs.add(int(cell.text))
            elif asides := [n for n in (name, method, problem) if n in dropped or _is_summary(n)]:
                ignored[asides[0]] = None
            elif spelling.split_positive_scale(name)[1] and not spelling.is_aside(name):
                raise positive_power_error(name)
            elif kind is None and spelling.is_value(cell.text) and not spelling.is_aside(name):
                raise ask(
                    f"{quote(name)} holds numbers, and is none of {', '.join(STATISTICS)}",
                    {answer(column={name: "none"}): "to leave it out"},
                )
            elif kind is None:
                ignored[name] = None
            elif not spelling.is_blank(cell.text):
                method = method or ("" if problem else table.row_names[row])
                sample = samples.setdefault((problem, method), PrintedSample(method, problem))
                _add(sample, kind, cell, table, is_percent="%" in name + cell.text)
                has_percentages |= "%" in name + cell.text
    if not samples:
        raise InputError("has no best, mean, worst or SD of any method")
    found = list(samples.values())
    if table.has_floats:
        _restore_digits(found)
    notes = [_layout(found, kinds)]
    other_names = [*filter(None, ignored), *(axis.title for axis in others if axis.is_parameter)]
    for scale in table.scales:
        if not (scale.is_percent and has_percentages):
            notes += _apply(scale, found, other_names)
    if names := ", ".join(quote(name) for name in ignored if name):
        notes.append(f"Ignored: {names}.")
    subject = " ".join([table.caption, *(kinds.names if kinds else ()), *table.spans])
    count = runs.pop() if len(runs) == 1 else None
    return PrintedStatistics(found, count, notes + table.notes, subject, table.caption)


def _statistic(name: str, reading: ReadOptions) -> str | None:
    given = (kind for kind in STATISTICS if reading.columns.get(kind) == name)
    of_what = r"(?<=\w) (rs?|cost|availability|profit|objective|error)\b|±.*"
    name = "SD" if name == "σ" else name
    # "SD (×10⁴)" may have been multiplied by that power, or may need to be.
    bare = "" if re.search(r"[(\[][×x*·]? ?10\^?[0-9]", spelling.regular(name)) else name
    return next(given, None) or spelling.statistic(re.sub(of_what, "", bare, flags=re.IGNORECASE))


def _share_of_statistics(axis: _Axis, reading: ReadOptions) -> float:
    return sum(bool(_statistic(name, reading)) for name in axis.names) / len(axis.names)


def _is_summary(name: str) -> bool:
    """Return True for the name of a row or a column that sums up the others, as their ranks do."""
    pattern = r"\b(rank|ranks|ranking|p.?value|wins|w/t/l)\b|^[-+=≈−/ ]{5,}$"
    pattern += r"|^(evaluations|nfes?|mpi|gap|improvement|difference|(cpu |run )?time)\b"
    return bool(re.search(pattern, name, re.IGNORECASE)) or name in ("Total", "Overall")


def _axes(table: PrintedTable, reading: ReadOptions) -> tuple[list[_Axis], list[int]]:
    """Return each set of names, and the columns that hold the values."""
    header, spans = table.header, table.spans
    if not any(spans):
        header, spans = _split_headers(header, reading)
    labels = 0
    for place, name in enumerate(header):
        word = spelling.keyword((spelling.corner(name) or [name])[0])
        is_named = word in METHOD_WORDS | PROBLEM_WORDS | SETTING_WORDS and len(word) > 1
        # Numbers to the left of the statistics are a parameter's, or number the rows.
        is_before = any(_statistic(each, reading) for each in header[place + 1 :])
        is_label = is_named or place == 0 or (is_before and not spelling.is_aside(name))
        is_label = is_label or _holds_limits(table, place)
        is_label = is_label and not (spans[place] and place) and word not in ("runs", "trials")
        if _statistic(name, reading) or (table.holds_values(place) and not is_label):
            break
        labels += 1
    columns = list(range(labels, len(header)))
    if not columns:
        raise InputError("has no column of numbers")
    down, across = spelling.corner(header[0]) or (header[0], "")
    titles = [down, *header[1:labels]]
    axes = [_Axis(titles[i], filled_down(table.column(i)), False) for i in range(labels)]
    # With no labels at the left, they may follow the numbers.
    for place in () if labels else range(len(header)):
        axis = _Axis(header[place], filled_down(table.column(place)), False)
        if axis.is_a(METHOD_WORDS | PROBLEM_WORDS) and not table.holds_values(place):
            axes.append(axis)
            columns.remove(place)
    axes = _without_asides(axes, reading)
    # A section's heading says what the rows below it are about, which is mostly a problem.
    if table.sections[0]:
        axes.insert(0, _Axis("", table.sections, False))
    if len(set(spans[labels:])) == 1 and not _statistic(spans[labels], reading):
        across = across or spans[labels]  # one name above all is their title
    else:
        axes.append(_Axis("", [""] * labels + spans[labels:], True))
    axes.append(_Axis(across, [""] * labels + header[labels:], True))
    summed_up = {"average", "mean", "avg"}
    return [
        # A last row of averages over the problems is no problem, and no statistic of runs.
        axis._replace(names=[*axis.names[:-1], "Overall"])
        if axis.is_a(PROBLEM_WORDS) and spelling.keyword(axis.names[-1]) in summed_up
        else axis
        for axis in axes
        if any(axis.names)
    ], columns


def _holds_limits(table: PrintedTable, place: int) -> bool:
    """Return True for whole numbers under a name such as W, before results that have fractions."""
    is_named = re.fullmatch(r"[A-Z](max)?|.*[lL]imit", spelling.symbol(table.header[place]))
    own, last = (all(map(str.isdecimal, filter(None, table.column(i)))) for i in (place, -1))
    return bool(is_named) and own and not last


def _without_asides(axes: list[_Axis], reading: ReadOptions) -> list[_Axis]:
    """Drop a serial number or a reference, where the other labels tell the rows apart."""
    kept = [
        axis
        for axis in axes
        if reading.columns.get(axis.title, "").casefold() != "none"
        and (axis.is_a(SETTING_WORDS) or not spelling.is_aside(axis.title))
    ]
    labels = list(zip(*(axis.names for axis in kept), strict=True))
    return kept if kept and len(set(labels)) == len(labels) else axes


def _split_headers(header: list[str], reading: ReadOptions) -> tuple[list[str], list[str]]:
    """Split headers such as "GA mean" or "Mean (GA)" into statistics and the names above them."""
    names, spans = list(header), [""] * len(header)
    for place, text in enumerate(header):
        words = re.findall(r"[^\s_()]+", text)
        for kind, rest in ((words[-1:], words[:-1]), (words[:1], words[1:])):
            if rest and _statistic(kind[0], reading) and not _statistic(text, reading):
                names[place], spans[place] = kind[0], " ".join(rest)
    # "Mean time" splits too, but then no statistic comes twice.
    kinds = [_statistic(name, reading) for name, span in zip(names, spans, strict=True) if span]
    is_split = len(set(kinds)) < len(kinds) and not any(map(spelling.is_aside, filter(None, spans)))
    return (names, spans) if is_split else (header, [""] * len(header))


def _methods_and_problems(axes: list[_Axis]) -> tuple[list[_Axis], list[_Axis]]:
    """Tell them apart by their titles; failing that, methods run across, or are the inner names."""
    methods = [axis for axis in axes if axis.is_a(METHOD_WORDS | SETTING_WORDS)]
    untitled = [axis for axis in axes if axis not in methods and not axis.is_a(PROBLEM_WORDS)]
    untitled = [axis for axis in untitled if not axis.is_parameter]
    if not any(axis.is_a(METHOD_WORDS) for axis in methods):
        methods += untitled[-1:]
    return methods, [axis for axis in axes if axis not in methods]


def _add(
    sample: PrintedSample, kind: str, cell: PrintedCell, table: PrintedTable, *, is_percent: bool
) -> None:
    texts = spelling.mean_and_spread(cell.text) or [cell.text]
    for name, text in zip((kind, "sd"), texts, strict=False):
        if name in sample.values:
            whose = quote(" on ".join(filter(None, (sample.method, sample.problem))))
            raise InputError(
                f"{cell.place} is a second {name} of {whose}; "
                f"give each its own name, or drop one with {argument('column')}"
            )
        if (number := table.number(cell._replace(text=text))) is not None:
            sample.values[name] = number.scaleb(-2) if is_percent else number


def _apply(scale: StatedScale, samples: list[PrintedSample], other_names: list[str]) -> list[str]:
    """Scale the statistics that a caption means, and return a note on it.

    `other_names` are those of the table's other numbers, which it might mean instead.
    """
    present = list(dict.fromkeys(name for sample in samples for name in sample.values))
    phrases = scale.phrases()
    named = {*map(spelling.statistic, phrases)} & {*present}
    others = {*map(spelling.keyword, phrases)} & {*map(spelling.keyword, other_names)}
    if (others or scale.is_percent) and any(map(_is_summary, scale.endings()[:1])):
        return []  # it is that of a gap, an improvement or a time
    covered = ["sd"] if named == {"sd"} and not scale.is_of_all else present
    # In "Mean and SD (×10⁻³)" the power may be the SD's alone, but both would be percentages.
    is_of_some = named and len(covered) > 1 and not scale.is_percent
    is_in_doubt = is_of_some or others or (other_names and not named)
    if not scale.is_plain or (is_in_doubt and not scale.is_of_all):
        raise scale.unclear()
    for sample in samples:
        for name in sample.values.keys() & covered:
            sample.values[name] = sample.values[name].scaleb(scale.exponent)
    return [scale.note(covered)]


def _restore_digits(samples: list[PrintedSample]) -> None:
    """Take 1200 for 1.20E+03 where no number has more digits, as a float cannot show that."""
    numbers = [number for sample in samples for number in sample.values.values()]
    most = max((len(number.normalize().as_tuple().digits) for number in numbers), default=1)
    for sample in samples:
        for name, number in sample.values.items():
            if number and number.adjusted() >= most:
                sample.values[name] = number.quantize(
                    Decimal(1).scaleb(number.adjusted() - most + 1)
                )


def _layout(samples: list[PrintedSample], kinds: _Axis | None) -> str:
    found = ", ".join(dict.fromkeys(name for sample in samples for name in sample.values))
    if kinds is None:
        return f"No statistic is named, so each cell was read as: {found}."
    return f"Read as statistics of runs, a {'column' if kinds.is_across else 'row'} each: {found}."
