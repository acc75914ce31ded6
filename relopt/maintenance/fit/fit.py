"""`relopt.fit`: a lifetime distribution from failure records, or an NHPP from a repair log."""

import datetime
import math
from collections.abc import Hashable, Iterable, Mapping
from numbers import Real

from numpy.typing import ArrayLike

from relopt.arguments import argument
from relopt.errors import InputError
from relopt.maintenance.fit.estimates import (
    EstimateRequest,
    Ranking,
    checked_confidence,
    rank_by_aic,
)
from relopt.maintenance.fit.fleet import SHAPE_PARAMETERS, Fleet, read_fleet
from relopt.maintenance.fit.result import Fitted
from relopt.models.lifetimes import LIFETIMES, Lifetime, family
from relopt.problem.fits import TooFewFailures
from relopt.records.ambiguity_errors import question, together
from relopt.records.sheet import ReadOptions, Source, column_argument, in_source, source_file
from relopt.report.result import keeping_warnings
from relopt.warning import CodedWarning, warn


@keeping_warnings
def fit(
    records: "Source | None" = None,
    *,
    distribution: str | None = None,
    rank: bool = False,
    confidence: float = 0.95,
    shape: float | None = None,
    sigma: float | None = None,
    b_life: float | Iterable[float] | None = None,
    at: float | Iterable[float] | None = None,
    time: ArrayLike | None = None,
    event: ArrayLike | None = None,
    censored: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    count: ArrayLike | None = None,
    installed: ArrayLike | None = None,
    removed: ArrayLike | None = None,
    type: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    mode: ArrayLike | None = None,
    system: ArrayLike | None = None,
    data: str | None = None,
    column: Mapping[str, Hashable] | None = None,
    failed: object = None,
    decimal: str | None = None,
    date_order: str | None = None,
    since: str | float | datetime.date | None = None,
    renewed: object = None,
    as_of: str | float | datetime.date | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Fitted:
    """Fit a lifetime distribution by maximum likelihood, for each asset type in the records.

    Failure modes are also fitted as competing risks, and a repair log gets the power law, an NHPP.
    Where another column splits the units into groups that clearly differ, each gets its own fit.

    Parameters
    ----------
    records
        A CSV file or a workbook, a DataFrame, a mapping of columns, or a list of failure times.
        Several files or tables may be given as a list.
        Columns are known by their headers. In its place, give arrays by role, from `time` on.
    distribution
        Its name, such as "weibull" or "lognormal". By default it is the Weibull. If the test of
        fit rejects that, it is the best one that passes, or else the nonparametric estimate.
    rank
        Also fit every other distribution, and rank them by Akaike's criterion (AIC).
    confidence
        Of all intervals and bounds.
    shape, sigma
        That parameter, if it is known. One failure is then enough, and with none the
        result is a lower confidence bound.
    b_life
        One or more percentages, for the ages by which such shares fail. B10 is always given.
    at
        One or more ages, for the reliability there, or for a repair log's expected failures.
    time
        Each unit's age at failure, or when it was last seen running.
    event, censored
        True or 1 for a unit that failed, or for one still running. With neither, all failed.
    entry
        The age at which watching began.
    count
        How many units each row stands for. Here as in the other roles, one value serves all rows.
    installed, removed
        Dates, in place of `time`, which is then in days.
    type
        Each row's asset type.
    lower, upper
        In place of `time`: the ages between which a unit failed. With no `upper` it still runs.
    mode
        How each unit failed.
    system
        In a repair log, the machine that each row is about. Its end of watching has `event` 0.
    data
        What the table is, if it is taken for something else: "lifetimes", "intervals",
        "repair-log", or "replacements" for work orders that each fitted a new part.
    column
        Headers by role, as in `{"time": "Run hours"}`. None for a header goes without that role.
    failed
        The value of the status column that means failed, or a list of them.
    decimal
        The decimal mark in text, "." or ",".
    date_order
        Of dates in text: "dmy", "mdy" or "ymd".
    since, as_of
        When watching began, and when the records end: dates, or ages for a log of ages. "first"
        and "last" mean each system's own first and last row.
    renewed
        The kinds of work in a repair log that make a system as new, as an overhaul does. "start"
        says that every part was new when watching began.
    encoding
        A text file's code page, such as "cp1251".
    sheet
        The name of a workbook's sheet.

    Returns
    -------
    Fitted
        With `parameters`, `bounds`, `b_life`, `reliability` and more. Its plot is a probability
        plot, or a log's mean cumulative function.

    Raises
    ------
    InputError
        If the records cannot be read without guessing, are wear readings, or have no fit.
        A bad row is named by its number in a file, its label in a DataFrame, or its position from
        0 in an array. Among several asset types, one with a fault only gets that as its status.

    Examples
    --------
    >>> import relopt
    >>> hours = [410, 620, 790, 950, 1100, 1200, 1200]
    >>> fitted = relopt.fit(time=hours, event=[1, 1, 1, 1, 1, 0, 0])
    >>> fitted.failures, fitted.running, round(fitted.parameters["shape"], 1)
    (5, 2, 2.7)
    """
    confidence = checked_confidence(confidence)
    if not isinstance(distribution, str | None):
        example = argument("distribution", "weibull")
        raise InputError(
            f"give the distribution by its name, as in {example}, not {distribution!r}"
        )
    first = family("weibull" if distribution is None else distribution)
    known = _known(first, shape=shape, sigma=sigma)
    request = EstimateRequest.of(b_life=b_life, at=at)
    by_role = {"time": time, "event": event, "censored": censored, "entry": entry, "count": count}
    by_role |= {"installed": installed, "removed": removed, "type": type}
    by_role |= {"lower": lower, "upper": upper, "mode": mode, "system": system}
    source = _one_source(records, by_role)
    reading = ReadOptions.of(
        data=data,
        column=column,
        failed=failed,
        since=since,
        renewed=renewed,
        decimal=decimal,
        date_order=date_order,
        as_of=as_of,
        encoding=encoding,
        sheet=sheet,
    )
    try:
        fleet = read_fleet(source, reading, distribution, confidence=confidence, known=known)
    except TooFewFailures as error:
        with in_source(source):
            raise _asking_for_shape(error.reason, first) from None
    if fleet.kind == "repair-log":
        _check_request_of_log(rank=rank, request=request)
    if unfitted := sum(asset.error is not None for asset in fleet.assets):
        sentence = (
            f"{unfitted:,} of {len(fleet.assets):,} asset types have no fit; see their status"
        )
        warn(CodedWarning("assets-without-answer", sentence))
    rankings = _rankings(fleet) if rank else {}
    used = fleet.assets[0].family if fleet.single else first
    return Fitted(fleet, (used or first).name, source_file(source), rankings, _request=request)


def _known(distribution: type[Lifetime], **values: object) -> dict[str, float]:
    """Return the parameters that were given, which must be the distribution's own."""
    known = {}
    for name, value in values.items():
        if value is None:
            continue
        if name not in distribution.parameter_names:
            owner = next(other for other in LIFETIMES.values() if name in other.parameter_names)
            raise InputError(
                f"the {distribution.name} distribution has no {name}; leave out "
                f"{argument(name)}, or say {argument('distribution', owner.name)}"
            )
        if isinstance(value, bool) or not (isinstance(value, Real) and 0 < float(value) < math.inf):
            shown = repr(value).removesuffix(".0")
            raise InputError(f"must be a number above 0, but is {shown}", place=(argument(name),))
        known[name] = float(value)
    return known


def _asking_for_shape(reason: str, distribution: type[Lifetime]) -> InputError:
    """Return the refusal of too few failures, with the argument that would get round it."""
    name = next((name for name in SHAPE_PARAMETERS if name in distribution.parameter_names), None)
    if name:
        answer = argument(name, SHAPE_PARAMETERS[name])
    else:
        # A Weibull of shape 1 stands in for a distribution that has no shape to give.
        name, answer = "shape", together(argument("distribution", "weibull"), argument("shape", 1))
    advice = f"If you know the {name} from like parts, give it, as in {answer}"
    return question(f"{reason}. {advice}; with no failure that gives a lower bound", [answer])


def _check_request_of_log(*, rank: bool, request: EstimateRequest) -> None:
    for keyword, is_given in {"rank": rank, "b_life": request.percents}.items():
        if is_given:
            raise InputError(
                f"{argument(keyword)} is for lifetimes, and this is a repair log; leave it out, "
                f"or say {argument('data', 'lifetimes')} if each row is a life"
            )


def _rankings(fleet: Fleet) -> dict[str, Ranking]:
    return {
        asset.name: rank_by_aic(asset.sample)
        for asset in fleet.assets
        if asset.sample and asset.sample.failures
    }


def _one_source(records: "Source | None", by_role: Mapping[str, ArrayLike | None]) -> Source:
    """Return the table, which is given whole or as arrays by role."""
    arrays = {role: values for role, values in by_role.items() if values is not None}
    if records is None and not arrays:
        raise InputError("give the records: a path, a DataFrame, or arrays such as time=[...]")
    if records is None:
        return arrays
    if arrays:
        role, values = next(iter(arrays.items()))
        naming = column_argument(role, values if isinstance(values, str) else "NAME")
        raise InputError(
            f"give a table or arrays by role (time=[...], event=[...]), not both; "
            f"to name a table's column, say {naming}"
        )
    return records
