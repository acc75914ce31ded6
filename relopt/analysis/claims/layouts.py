"""Turn a printed table of designs into points and their claims, whichever way it is laid out.

A design may be a row, a column, a block with a row for each subsystem, or a cell of a grid. Each
layout gives every design as a list of named cells, which are then read in one way.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import NamedTuple

from relopt.analysis.claims.names import STEADY_STATE, Meaning, Vocabulary
from relopt.arguments import argument
from relopt.errors import InputError, quote
from relopt.plurals import counted
from relopt.problem.variables import Choices
from relopt.records.ambiguity_errors import answer, ask
from relopt.records.files import clean
from relopt.records.printed import spelling
from relopt.records.printed.scales import StatedScale, positive_power_error
from relopt.records.printed.table import PrintedCell, PrintedTable, filled_down

# What a grid's cells hold, until the user, the caption or the values have said.
UNNAMED = Meaning("measure", "")
_GRID_CELLS = "\0cells"
_REMARKS = ("unit", "units", "description", "meaning")
_RESULTS = ("input", "measure", "slack", "mpi", "time")


class PrintedClaim(NamedTuple):
    meaning: Meaning
    number: Decimal
    is_percent: bool
    powers: tuple[int, ...] = (0,)
    """The powers of ten that the number may stand with. The true value shows which is meant."""


@dataclass
class PrintedPoint:
    """One design: the parameters that the table gives it, and what it claims."""

    label: str
    inputs: dict[str, Decimal] = field(default_factory=dict)
    claims: list[PrintedClaim] = field(default_factory=list)
    time: Decimal | None = None
    """In a table over time, when the measures that change with time are claimed."""


class PrintedPoints(NamedTuple):
    """A table's designs, and how it was read."""

    points: list[PrintedPoint]
    notes: list[str]
    is_sweep: bool
    """Whether it is a grid or runs over time, and so takes other variables from the file."""


class _Design(NamedTuple):
    label: str
    cells: list[tuple[str, PrintedCell]]
    """Each with the name of its row or column."""
    heading: str = ""
    """What stands above it within the table. Like the label, it may state a parameter's value."""


def inputs_in(table: PrintedTable, words: Vocabulary) -> set[str]:
    """Return the parameters and variables that the table has a row or a column for."""
    if _has_groups(table, words):
        table = table.with_first_column_as_sections()
    titles = {*table.header, *table.column(0), *(spelling.corner(table.header[0]) or ())}
    found = {each.name for each in map(words.meaning, titles) if each and each.kind == "input"}
    # "N" may be a population, and "A" a method, so a series must hold lists or run by subsystem.
    if any(spelling.vector(cell.text) for row in table.rows for cell in row):
        found.update(*map(words.series, titles))
    for each in (table, table.transposed()):
        found.update(*_series_columns(each, words).values())
    return found


def read_points(table: PrintedTable, words: Vocabulary, measure: str | None) -> PrintedPoints:
    """Return the table's designs. `measure` names what a grid holds."""
    if _has_groups(table, words):
        table = table.with_first_column_as_sections()
    first = spelling.corner(table.header[0]) or ()
    words.check_choices([*table.header, *table.column(0), *table.spans, *first])
    grid = _grid(table, words)
    layout, designs = grid or _designs(table, words)
    held = words.measure(measure) if measure else words.measure_in(table.caption)
    reader = _Reader(table, words, held if grid and held else UNNAMED)
    points = [reader.point(design) for design in designs]
    notes = [f"Read as {layout}.", *reader.notes()]
    for scale in table.scales:
        notes += _apply(scale, points, words, is_grid=bool(grid))
    if measure and not grid:
        notes.append(f"{argument('measure')} was not used, since the table names its measures.")
    constants, said = words.constants(table.caption, {name for p in points for name in p.inputs})
    for point in points:
        point.inputs |= constants
    notes += said + _settle_times(points, words, reader.titles)
    if not any(point.inputs or point.claims for point in points):
        names = ", ".join(map(quote, table.header[:12]))
        raise InputError(f"needs a column named after a parameter or measure; it has {names}")
    is_sweep = bool(grid) or any(point.time is not None for point in points)
    return PrintedPoints(points, notes + table.notes, is_sweep)


def _apply(
    scale: StatedScale, points: list[PrintedPoint], words: Vocabulary, *, is_grid: bool
) -> list[str]:
    """Scale the numbers that a caption means, and return a note on it."""
    inputs = {Meaning("input", name) for point in points for name in point.inputs}
    claimed = {claim.meaning for point in points for claim in point.claims}
    named = {*map(words.meaning, scale.phrases())} & (inputs | claimed)
    last = next(filter(None, map(words.meaning, scale.endings())), None)
    # A variable that goes above 1 is in percent itself.
    large = {v.name for v in words.problem.variables if v.high > 1 and scale.is_percent}
    is_beside_input = not is_grid if scale.is_percent else named == {last}
    if last and last in inputs and is_beside_input and scale.is_plain and last.name not in large:
        for point in points:
            if last.name in point.inputs:
                point.inputs[last.name] = point.inputs[last.name].scaleb(scale.exponent)
        return [scale.note([last.name])]
    is_certain = named == {last} and last in claimed and not scale.is_of_all
    covered = {m for m in (named if is_certain else claimed) if m and m.kind != "mpi"}
    # A measure's true value shows whether it is scaled. Parameters and statistics have none.
    is_of_claims = last in claimed or (is_grid and scale.is_of_all)
    may_be_inputs = bool(inputs) and not is_of_claims
    has_statistics = any(each.kind == "statistic" for each in covered)
    is_stated = scale.is_plain and (is_certain or scale.is_of_all)
    if (may_be_inputs and not scale.is_percent) or (has_statistics and not is_stated):
        raise scale.unclear()
    powers: tuple[int, ...] = (scale.exponent,)
    powers += () if scale.is_plain else (-scale.exponent,)
    # A measure may be in percent itself.
    powers += () if is_certain and not scale.is_percent else (0,)
    for point in points:
        point.claims = [
            claim._replace(powers=powers)
            if claim.meaning in covered and not claim.is_percent and not any(claim.powers)
            else claim
            for claim in point.claims
        ]
    names = sorted("the cells" if each == UNNAMED else str(each) for each in covered)
    where = "" if len(powers) == 1 else " Each was read in the way that is nearest its true value."
    return [scale.note(names) + where] if names else []


def _kind(words: Vocabulary, title: str) -> str | None:
    meaning = words.meaning(title)
    return meaning.kind if meaning else None


def _has_groups(table: PrintedTable, words: Vocabulary) -> bool:
    """Return True if the names run down the second column, and the first only groups them."""
    if len(table.header) < 3 or table.holds_values(0) or _kind(words, table.header[1]) in _RESULTS:
        return False
    return sum(_kind(words, name) == "input" for name in set(table.column(1))) > 1


def _designs(table: PrintedTable, words: Vocabulary) -> tuple[str, list[_Design]]:
    """Choose among the layouts that are no grid, by which way the problem's names run."""
    turned = table.transposed()
    for each, line in ((table, "row"), (turned, "column")):
        if columns := _series_columns(each, words):
            return f"a {line} for each subsystem, with claims on the whole system", _by_subsystem(
                each, columns, words
            )

    def named(each: PrintedTable) -> int:
        return sum(_kind(words, t) in _RESULTS or bool(words.series(t)) for t in set(each.header))

    # Beside a list of parameters, a column "Value" is theirs and not the objective.
    is_list = len(table.header) == 2 and _kind(words, turned.header[1]) == "input"
    is_list = is_list and _kind(words, table.header[0]) is None
    if len(table.header) > 1 and (is_list or named(turned) > named(table)):
        return "a column for each design", list(_by_row(turned, words, has_labels=True))
    return "a row for each design", list(_by_row(table, words, has_labels=False))


def _by_row(table: PrintedTable, words: Vocabulary, *, has_labels: bool) -> Iterator[_Design]:
    titles = _with_series_spelled_out(table, words)
    kinds = [_kind(words, title) for title in titles]
    labels = [place for place, kind in enumerate(kinds) if kind == "label"]
    labels = [place for place in labels if not spelling.vector(table.rows[0][place].text)]
    is_text = not table.holds_values(0) and kinds[0] in (None, "aside")
    if kinds[0] not in _RESULTS and (has_labels or (not labels and (is_text or not titles[0]))):
        labels = [0]
    # A time among the later columns is how long an optimizer took.
    first = 1 if labels[:1] == [0] else 0
    titles = [
        f"{title} elapsed" if kind == "time" and place > first and len(title) > 1 else title
        for place, (title, kind) in enumerate(zip(titles, kinds, strict=True))
    ]
    for name, section, row in zip(table.row_names, table.sections, table.rows, strict=True):
        cells = [
            each for place, each in enumerate(zip(titles, row, strict=True)) if place not in labels
        ]
        is_remark = has_labels and (
            spelling.is_aside(row[0].text) or spelling.keyword(row[0].text) in _REMARKS
        )
        if not _is_total(row) and (not is_remark or any(spelling.is_value(c.text) for c in row)):
            yield _Design((row[labels[0]].text if labels else "") or name, cells, section)


def _is_total(row: list[PrintedCell]) -> bool:
    return spelling.keyword(row[0].text) in ("total", "totals", "sum", "overall")


def _with_series_spelled_out(table: PrintedTable, words: Vocabulary) -> list[str]:
    """Return the header, with r1, r2 and r3 for an r that is followed by two blanks."""
    titles = list(table.header)
    for place, (title, span) in enumerate(zip(table.header, table.spans, strict=True)):
        # A name may need the one above it, as g1 below Slack does, or 1 below r.
        whole = f"{span}{title}" if title.isdecimal() else f"{span} {title}"
        if span and title and not words.meaning(title) and _kind(words, whole) in _RESULTS:
            titles[place] = whole
        names = words.series(title) if title else []
        if len(names) > 1 and titles[place + 1 : place + len(names)] == [""] * (len(names) - 1):
            titles[place : place + len(names)] = names
    return titles


def _series_columns(table: PrintedTable, words: Vocabulary) -> dict[int, list[str]]:
    """Return the columns, such as n and r, that have one number for each subsystem."""

    def found(*, any_case: bool) -> dict[int, list[str]]:
        return {
            place: names
            for place, title in enumerate(table.header)
            if len(names := words.series(title, any_case=any_case)) > 1
            and not title.casefold().startswith("slack")
            and (any_case or table.header[place + 1 : place + 2] != [""])
            and (len(title) == 1 or _kind(words, title) is None)
            and sum(bool(spelling.numeral(text)) for text in table.column(place)) >= len(names)
        }

    # Where the rows name the variables, a column's name is a method's, however it is spelled.
    if sum(_kind(words, name) == "input" for name in set(table.column(0))) > 1:
        return {}
    # Beside such an N, an R is each subsystem's and not the system's.
    return found(any_case=True) if found(any_case=False) else {}


def _by_subsystem(
    table: PrintedTable, columns: dict[int, list[str]], words: Vocabulary
) -> list[_Design]:
    """Gather each design from its subsystems' rows, and from the named rows below them."""
    others = [place for place in range(len(table.header)) if place not in columns]
    label = next((place for place in others if _kind(words, table.header[place]) == "label"), None)
    index = next((place for place in others if place != label and place < min(columns)), None)
    owners = filled_down(table.column(label)) if label is not None else [""] * len(table.rows)
    designs: dict[str, list[tuple[str, PrintedCell]]] = defaultdict(list)
    seen: dict[tuple[str, int], int] = defaultdict(int)
    # A cost or a reliability that changes from row to row is each subsystem's own.
    count = len(next(iter(columns.values())))
    shares = [
        place
        for place in others
        if _kind(words, table.header[place]) == "measure"
        and all(texts := table.column(place)[:count])
        and len(set(texts)) > 1
    ]
    for owner, section, row in zip(owners, table.sections, table.rows, strict=True):
        name = row[index].text if index is not None else ""
        number = re.fullmatch(r"(?:(?:sub-?system|stage|unit|s) ?)?([0-9]{1,4})\.?", name, re.I)
        is_total = _is_total(row) or spelling.keyword(name) == "system"
        is_footer = not number and (_kind(words, name) or spelling.vector(row[-1].text))
        skipped = columns if is_total else () if is_footer else shares
        for place, cell in enumerate(row):
            if place in (label, index, *skipped) or not cell.text:
                continue
            design = " ".join(filter(None, (section, owner, table.spans[place]))) or "design"
            title = table.header[place]
            if place in columns and not is_footer:
                seen[design, place] += 1
                position = int(number[1]) if number else seen[design, place]
                if not max(position, seen[design, place]) <= len(columns[place]) or not position:
                    title = name or f"{title}{position}"  # to be asked about
                else:
                    title = columns[place][position - 1]
            designs[design].append((name if is_footer else title, cell))
    return [_Design(*each) for each in designs.items()]


def _grid(table: PrintedTable, words: Vocabulary) -> tuple[str, list[_Design]] | None:
    """Return a design for each cell of a grid of one parameter against another."""
    title = table.header[0]
    down, across = spelling.corner(title) or (title, "".join(table.spans[1:2]))
    heads: dict[int, tuple[str, str, str]] = {}
    for place, text in enumerate(table.header[1:], 1):
        whole = spelling.regular(text if "=" in text else f"{table.spans[place]}, {text}")
        if not spelling.numeral(text) and (match := spelling.ASSIGNMENT.search(whole)):
            rest = whole.replace(match[0], "").strip(" (),")
            is_measure = _kind(words, rest) == "measure"
            heads[place] = (match[1], match[2], rest if is_measure else _GRID_CELLS)
        elif spelling.numeral(text) or (
            across in words.problem.choices and table.holds_values(place)
        ):
            heads[place] = (across, text, _GRID_CELLS)
    is_axis = table.holds_values(0) or down in words.problem.choices
    if not heads or not is_axis or words.series(table.rows[0][0].text) or words.series(across):
        return None
    if not all(name for name, _, _ in heads.values()):
        example = quote(f"{down or 'alpha1'}\\beta1")
        raise InputError(
            f"is a grid, so its corner cell must name rows and columns, as in {example}"
        )
    beside = [place for place in range(1, len(table.header)) if place not in heads]
    # The values that the other parameters keep are often written in a last column.
    text = spelling.regular("; ".join(cell for place in beside for cell in table.column(place)))
    constants = [
        (name, PrintedCell(value, "the last column"))
        for name, value in spelling.ASSIGNMENT.findall(text)
    ]
    designs = []
    for section, row in zip(table.sections, table.rows, strict=True):
        for place, (name, value, held) in heads.items():
            head = PrintedCell(value, f"the header of column {place + 1}")
            cells = [(down, row[0]), (name, head), (held, row[place]), *constants]
            label = f"{down} = {row[0].text}, {name} = {value}"
            if not spelling.numeral(row[0].text) and down not in words.problem.choices:
                # A row below the grid has a measure of its own, such as the MTSF.
                cells = [(name, head), (row[0].text, row[place]), *constants]
                label = f"{name} = {value}"
            cells += [(table.header[other], row[other]) for other in beside]
            if not spelling.is_blank(row[place].text) and not _is_total(row):
                designs.append(_Design(label, cells, f"{section}; {table.spans[place]}"))
    return f"a grid, with {quote(down)} down and {quote(heads[min(heads)][0])} across", designs


class _Reader:
    """Reads designs' cells, and remembers what it took each name for."""

    def __init__(self, table: PrintedTable, words: Vocabulary, held: Meaning) -> None:
        self._table, self._words, self._held = table, words, held
        self.titles: dict[str, Meaning] = {}
        self._lists: dict[str, list[str]] = {}
        self._ignored: dict[str, None] = {}

    def point(self, design: _Design) -> PrintedPoint:
        point = PrintedPoint(design.label)
        cells = [each for title, cell in design.cells for each in self._entries(title, cell)]
        # Where two names claim the objective, its own comes first, and keeps that name.
        if any(title == self._words.objective for title, _ in cells):
            own = self._words.meaning(self._words.objective or "")
            cells.sort(key=lambda c: c[0] != str(own) and self._words.meaning(c[0]) == own)
        givers: dict[Meaning, str] = {}
        for title, cell in cells:
            meaning = self._held if title == _GRID_CELLS else self._words.meaning(title)
            power = spelling.split_positive_scale(title)[1]
            if power and not (meaning and meaning.kind in ("measure", "aside")):
                raise positive_power_error(title)
            if meaning is None and title and spelling.is_value(cell.text):
                self._table.require_names()
                taken = {self._words.meaning(each) for each, _ in cells}
                raise self._words.question(title, {each for each in taken if each})
            if meaning is None and spelling.is_value(cell.text):
                raise InputError(f"{cell.place}: {quote(cell.text)} has no name; give it one")
            if meaning is None or meaning.kind in ("aside", "label"):
                self._ignored[title.removesuffix(" elapsed")] = None
                continue
            self.titles[title] = meaning
            is_percent = "%" in title + cell.text
            if meaning.kind in ("input", "time"):
                if meaning in givers:
                    raise self._given_twice(meaning, givers[meaning], title)
                givers[meaning] = title
                number = self._input(meaning.name, cell, is_percent)
                if meaning.kind == "time":
                    point.time = number
                else:
                    point.inputs[meaning.name] = number
            elif (claimed := self._table.number(cell)) is not None:
                point.claims.append(PrintedClaim(meaning, claimed, is_percent, (power, -power)))
        for title, value, name in self._words.assignments(f"{design.label}; {design.heading}"):
            if name and name not in point.inputs:
                point.inputs[name] = value
                self.titles[title] = Meaning("input", name)
        return point

    def _entries(self, title: str, cell: PrintedCell) -> list[tuple[str, PrintedCell]]:
        """Return a cell with its name, or each entry of a list with its own."""
        meaning = self._words.meaning(title)
        if meaning == Meaning("statistic", "mean") and (
            both := spelling.mean_and_spread(cell.text)
        ):
            return [(title, cell._replace(text=both[0])), ("SD", cell._replace(text=both[1]))]
        entries = None if meaning == Meaning("aside") else spelling.vector(cell.text)
        if not entries or not (names := self._words.series(title, any_case=True)):
            return [(title, cell)]
        if len(entries) != len(names):
            raise InputError(
                f"{cell.place}: {quote(cell.text)} has {counted(len(entries), 'number')}, and "
                f"{quote(title)} needs {len(names)}; list them in the order {', '.join(names)}"
            )
        self._lists[title] = names
        return [(name, cell._replace(text=text)) for name, text in zip(names, entries, strict=True)]

    def _input(self, name: str, cell: PrintedCell, is_percent: bool) -> Decimal:
        problem = self._words.problem
        choices = problem.choices.get(name)
        if choices and any(isinstance(label, str) for label in choices.labels):
            return _choice(choices, cell)
        if (number := self._table.number(cell)) is None:
            raise InputError(f"{cell.place}: is empty")
        # A variable that goes above 1 is in percent itself.
        goes_above_one = any(v.name == name and v.high > 1 for v in problem.variables)
        return number.scaleb(-2) if is_percent and not goes_above_one else number

    def _given_twice(self, meaning: Meaning, first: str, second: str) -> InputError:
        cause = f"{quote(first)} and {quote(second)} could each be {meaning}"
        if first == second:
            return InputError(f"{cause}; rename or delete one")
        return ask(cause, {answer(column={str(meaning): each}): "" for each in (first, second)})

    def notes(self) -> list[str]:
        """Return the sentences that say what each name was taken for."""
        listed = {name for names in self._lists.values() for name in names}
        used = [f"{names[0]} to {names[-1]} = {quote(t)}" for t, names in self._lists.items()]
        used += [
            title if title == str(meaning) else f"{meaning} = {quote(title)}"
            for title, meaning in self.titles.items()
            if title not in listed and title != _GRID_CELLS
        ]
        notes = [f"Names: {', '.join(used)}."]
        if names := ", ".join(quote(name) for name in self._ignored if name):
            notes.append(f"Ignored: {names}.")
        if self._held != UNNAMED and _GRID_CELLS in self.titles:
            notes.append(f"Its cells hold {self._held}.")
        return notes


def _choice(choices: Choices, cell: PrintedCell) -> Decimal:
    """Return the number that formulas see for a choice given by its name."""
    labels = {clean(label): label for label in choices.labels if isinstance(label, str)}
    try:
        return Decimal(choices.number(labels.get(cell.text, cell.text)))
    except InputError as error:
        raise InputError(f"{cell.place}: {error.reason}") from None


def _settle_times(
    points: list[PrintedPoint], words: Vocabulary, titles: dict[str, Meaning]
) -> list[str]:
    """Decide whether availability is claimed at each point's time, or in the steady state."""
    for point in points:
        if words.clock and point.time is not None:
            point.inputs[words.clock] = point.time
        point.time = point.inputs.get(words.clock or "", point.time) if words.curves else None
    times = {point.time for point in points}
    steady = ("availability", "unavailability")
    claimed = {c.number for point in points for c in point.claims if c.meaning.name == steady[0]}
    is_listed = words.clock and len(points) > 1 and (len(times) == 1 or len(claimed) == 1)
    is_said = any(STEADY_STATE.search(t) and each.name in steady for t, each in titles.items())
    has_axis = any(each.kind == "time" or each.name == words.clock for each in titles.values())
    if is_said or is_listed or not has_axis:
        points[:] = [replace(point, time=None) for point in points]
        return ["Availability is that of the steady state."] if claimed and has_axis else []
    said = "It runs over time, so any availability is the point availability at that time."
    return [said] if "availability" in words.curves else []
