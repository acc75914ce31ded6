"""Read a paper's table, and check it as designs or as statistics of runs."""

import re
from dataclasses import replace

from relopt.analysis.claims.check import check_designs
from relopt.analysis.claims.layouts import inputs_in
from relopt.analysis.claims.names import Meaning, Vocabulary
from relopt.analysis.claims.result import CheckedTable
from relopt.analysis.claims.statistics import CheckedStatistics, check_statistics
from relopt.problem.problem import Problem
from relopt.records.printed import spelling
from relopt.records.printed.statistics import (
    has_statistics,
    read_statistics,
    runs_by_problem,
    runs_stated,
    statistics_in,
)
from relopt.records.printed.table import PrintedTable, read_printed_table
from relopt.records.sheet import ReadOptions, Source, in_source, source_file

_BESIDE_THE_BEST = {
    Meaning("aside"),
    Meaning("mpi"),
    *(Meaning("statistic", name) for name in ("mean", "median", "worst", "sd")),
}


def check_table(
    problem: Problem | None,
    source: Source,
    reading: ReadOptions,
    *,
    measure: str | None,
    runs: int | None,
    goal: str | None,
) -> CheckedTable | CheckedStatistics:
    """Return the verdicts on a table. Without a problem it must be one of statistics."""
    file = source_file(source)
    if problem is None:
        printed = read_statistics(source, reading)
        printed = printed._replace(subject=measure or printed.subject)
        with in_source(source):
            return check_statistics(printed, None, runs=runs, goal=goal, file=file)
    with in_source(source):
        table = read_printed_table(source, reading)
        words = Vocabulary(problem, reading.columns)
        held = words.measure(measure) if measure else None
        if resources := _resources_without_designs(table, words):
            table = table.without_columns(resources, "since no design is given")
        if best := _name_of_bare_values(table, words):
            reading = replace(reading, columns={"best": best, **reading.columns})
        if not _holds_statistics(table, words, reading, held):
            runs = runs or runs_stated(table)
            rows, notes = check_designs(table, words, measure=measure, runs=runs)
            return CheckedTable(problem=problem, rows=rows, reading=notes, file=file)
        printed = statistics_in(table, reading)
        printed = printed._replace(subject=held.name) if held else printed
        # The optimum says nothing of another measure.
        known = None if held and held.name != words.objective else words
        return check_statistics(printed, known, runs=runs, goal=goal, file=file)


def _resources_without_designs(table: PrintedTable, words: Vocabulary) -> list[int]:
    """Return the columns, such as cost and weight, that stand beside each method's objective."""
    variables = {variable.name for variable in words.problem.variables}
    if not words.objective or not variables or inputs_in(table, words) & variables:
        return []
    below = [place for place, span in enumerate(table.spans) if span]
    objective = Meaning("measure", words.objective)
    own = [place for place in below if words.meaning(table.header[place]) == objective]
    # C and W are the initials of what the constraints limit.
    limited = {constraint.smaller.text for constraint in words.problem.constraints}
    initials = {text[0].upper() for text in limited}
    return [
        place
        for place in below
        if place not in own
        and table.spans[place] in {table.spans[each] for each in own}
        and (table.header[place] in initials or str(words.meaning(table.header[place])) in limited)
    ]


def _name_of_bare_values(table: PrintedTable, words: Vocabulary) -> str | None:
    """Return the objective's name in a table that has only each method's value, and no design."""
    variables = {variable.name for variable in words.problem.variables}
    inputs = inputs_in(table, words)
    if not words.objective or not variables or inputs & variables:
        return None
    # One name below those of several methods.
    below = [name for name, span in zip(table.header, table.spans, strict=True) if span]
    if len(below) > len({*below}) == 1 and str(words.meaning(below[0])) == words.objective:
        return None if spelling.statistic(below[0]) else below[0]
    if inputs:
        return None
    for each in (table, table.transposed()):
        if each.holds_values(0):
            continue  # it has no methods' names
        names = [
            name
            for place, name in enumerate(each.header)
            if each.holds_values(place) and words.meaning(name) not in _BESIDE_THE_BEST
        ]
        if [*map(words.meaning, names)] == [Meaning("measure", words.objective)]:
            return None if spelling.statistic(names[0]) else names[0]
    return None


def _holds_statistics(
    table: PrintedTable, words: Vocabulary, reading: ReadOptions, held: Meaning | None
) -> bool:
    """Return True for results with no design, by method and perhaps by problem or parameter."""
    inputs = inputs_in(table, words)
    variables = {variable.name for variable in words.problem.variables}
    if inputs and (not variables or inputs & variables):
        return False
    if has_statistics(table, reading):
        return True
    if not _has_methods_across(table, words):
        return False
    if runs_by_problem(table):
        return True
    if len(table.header) < 3 or not table.holds_values(0):
        return False
    # The rows are values of a parameter, such as a weight limit.
    if named := held or words.measure_in(table.caption):
        return named.name == words.objective
    first = table.rows[0][0]
    value = table.number(first) if spelling.numeral(first.text) else None
    return bool(variables and value and words.parameter(table.header[0], value))


def _has_methods_across(table: PrintedTable, words: Vocabulary) -> bool:
    """Return True if no column after the first is named for a result or is a grid's."""
    meanings = {name: words.meaning(name) for name in table.header[1:]}
    # Beside GA and PSO, CS is cuckoo search and not the system's cost.
    has_methods = None in meanings.values()
    return not any(map(spelling.numeral, meanings)) and all(
        meaning is None
        or meaning.kind in ("input", "label", "aside", "mpi")
        or (has_methods and re.fullmatch("[A-Z]{2,3}", name))
        for name, meaning in meanings.items()
    )
