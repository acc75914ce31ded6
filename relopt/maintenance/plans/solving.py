"""From cases to plans, in as few array passes as their kinds allow."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from relopt.arguments import argument
from relopt.errors import InputError
from relopt.maintenance.answers.fleet_warnings import warn_of_fleet
from relopt.maintenance.plans.cases import Cases
from relopt.maintenance.plans.planner import Case, Plan, Planner
from relopt.maintenance.plans.problem_file import problem_text
from relopt.records.units import time_unit
from relopt.report.files import keep_input, write_text
from relopt.warning import warn


def plan_each(
    planner: Planner, cases: Cases, *, write_problem: str | PathLike[str] | None = None
) -> list[Plan]:
    """A plan for each case. In a fleet, an asset with no answer keeps its own error."""
    planner.unit = agreed_unit(planner.unit, cases.unit)
    if write_problem:
        keep_input(cases.file, Path(write_problem))
        if len(cases.each) > 1:
            raise InputError(f"{argument('write_problem')} takes one asset, and there are several")
    plans = [_alone(planner, cases.each[0])] if cases.single else _fleet(planner, cases.each)
    if write_problem:
        write_text(Path(write_problem), problem_text(planner, planner.as_modelled(plans[0])))
    _warn_of(plans, single=cases.single)
    return plans


def agreed_unit(given: str | None, of_table: str | None) -> str | None:
    if given is None:
        return of_table
    if not isinstance(given, str) or not given.strip():
        raise InputError(f"must be a word such as hours, not {given!r}", place=(argument("unit"),))
    unit = given.strip()
    if unit.isalpha():
        unit = time_unit(unit) or unit
    if of_table and (time_unit(unit) or unit) != of_table:
        raise InputError(f"the table's times are in {of_table}, so leave out {argument('unit')}")
    return unit


@np.errstate(all="ignore")
def _together(planner: Planner, cases: Sequence[Case]) -> list[Plan]:
    return planner.solve(planner.model(cases), cases)


def _alone(planner: Planner, case: Case) -> Plan:
    try:
        return _together(planner, [case])[0]
    except InputError as error:
        if len(error.place) == 1 and error.place[0] in planner.inputs():
            error.place = (argument(str(error.place[0])),)
        raise


def _fleet(planner: Planner, cases: Sequence[Case]) -> list[Plan]:
    plans = [Plan(case=case, error=case.error) for case in cases]
    alike: dict[object, list[int]] = {}
    for row, case in enumerate(cases):
        if not case.error:
            kind = type(case.law), frozenset(case.numbers), frozenset(case.options.items())
            alike.setdefault(kind, []).append(row)
    for rows in alike.values():
        for row, found in zip(rows, _in_parts(planner, [cases[row] for row in rows]), strict=True):
            plans[row] = found
    if len({item.error for item in plans}) == 1 and plans[0].error:
        raise InputError(plans[0].error)
    return plans


def _in_parts(planner: Planner, cases: Sequence[Case]) -> list[Plan]:
    """All at once; after a fault, by halves, until it is traced to its assets."""
    try:
        return _together(planner, cases)
    except InputError as error:
        if len(cases) == 1:
            return [Plan(case=cases[0], error=str(error))]
    half = len(cases) // 2
    return [*_in_parts(planner, cases[:half]), *_in_parts(planner, cases[half:])]


def _warn_of(plans: Sequence[Plan], *, single: bool) -> None:
    if single:
        for sentence in plans[0].warnings:
            warn(sentence)
    else:
        unanswered = sum(item.error is not None for item in plans)
        warn_of_fleet([(item.case.name, item.warnings) for item in plans], unanswered=unanswered)
