"""`relopt.interval`."""

import datetime
from collections.abc import Hashable, Mapping, Sequence
from itertools import count
from os import PathLike
from pathlib import Path

from relopt.arguments import Progress, argument, whole_number
from relopt.maintenance.planner import warn_of_fleet
from relopt.maintenance.replacement.advice import Advice, advise
from relopt.maintenance.replacement.bootstrap import resample
from relopt.maintenance.replacement.doubts import add_doubts
from relopt.maintenance.replacement.problem_file import check_writable, problem_text
from relopt.maintenance.replacement.question import Question
from relopt.maintenance.replacement.resampling import resampling
from relopt.maintenance.replacement.result import IntervalResult
from relopt.maintenance.replacement.sources import question_from
from relopt.models.policies import Policy
from relopt.records.sheet import ReadOptions
from relopt.report.files import keep_input, write_text
from relopt.report.result import keeping_warnings
from relopt.warning import warn

_MOST_RESAMPLES = 1_000_000


@keeping_warnings
def interval(
    source: object = None,
    *,
    policy: str | type[Policy] | None = None,
    distribution: str | None = None,
    bootstrap: int = 500,
    seed: int = 1,
    write_problem: str | PathLike[str] | None = None,
    column: Mapping[str, Hashable] | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    as_of: str | datetime.date | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    data: str | None = None,
    failed: object = None,
    since: str | datetime.date | None = None,
    progress: Progress | None = None,
    **numbers: float | None,
) -> IntervalResult:
    """Find the best replacement interval, from failure records or from a given lifetime.

    The aim follows from the numbers given: with `revenue`, the greatest profit; else with stop
    times, the greatest availability; else the least cost per unit of time.

    The model follows the records. With several failure modes, a unit's reliability is the product
    of theirs. A repair log gets an overhaul interval, under minimal repair.

    Parameters
    ----------
    source
        Failure records or a table of assets, as a path, a DataFrame or a mapping of arrays by
        role; the result of `relopt.fit`; or a lifetime, which may be a frozen `scipy.stats` one.
        Leave it out to give the law's parameters as keywords.
    policy
        "age", "minimal-repair", "block", or a subclass of `relopt.Policy` or its name. By
        default it is "age", and for a repair log "minimal-repair".
    distribution
        The law to fit, or that the parameters belong to. By default it is "weibull", or that of
        the fit or lifetime given.
    bootstrap, seed
        How many times to resample the units or machines, or 0 for never, and the seed for it.
    write_problem
        Write one asset's case to this path as a problem file.
    column, decimal, date_order, as_of, encoding, sheet, data, failed, since
        How to read the table, as for `relopt.fit`.
    progress
        Called with the resamples done and their total.
    **numbers
        The law's parameters, such as `shape` and `scale`, and the policy's inputs. With records, a
        parameter is taken as known and the rest are fitted. In a table of assets, these numbers
        fill what the table leaves blank. The built-in policies take:

        - `preventive_cost`, `corrective_cost`: of a planned replacement, and of a failure in all.
        - `preventive_time`, `corrective_time`: how long each stops the unit.
        - `discount` (age only): a continuous rate, per unit of the lifetime's time.
        - `revenue`, `decay` (age only): at age t a unit earns at revenue * exp(-decay * t).

        `beta`, `eta` and `mttr` stand for `shape`, `scale` and `corrective_time`. `mtbf` or `mttf`
        is the mean life: with a shape it sets the scale, and alone it means an exponential life.

    Returns
    -------
    IntervalResult
        With `interval`, `cost_rate`, `saving`, `bootstrap` and more. For a fleet, `result[name]`
        has them for each asset.

    Raises
    ------
    InputError
        If the source or a number cannot be used. In a fleet, an asset with a fault gets a status
        of its own, and the rest are solved.

    Examples
    --------
    >>> import relopt
    >>> costs = {"preventive_cost": 1, "corrective_cost": 5}
    >>> advice = relopt.interval(shape=2.5, scale=1000, **costs)
    >>> round(advice.interval, 2), round(advice.saving, 3)
    (493.05, 0.386)

    From records, it also says how sure the interval is:

    >>> records = {"time": [410, 560, 690, 740, 880, 950, 1010, 1200], "event": [1] * 7 + [0]}
    >>> advice = relopt.interval(records, bootstrap=50, **costs)
    >>> advice.bootstrap.low < advice.interval < advice.bootstrap.high
    True
    """
    resamples = whole_number(bootstrap, 0, _MOST_RESAMPLES, argument("bootstrap"))
    seed = whole_number(seed, 0, None, argument("seed"))
    reading = ReadOptions.of(
        column=column,
        decimal=decimal,
        date_order=date_order,
        as_of=as_of,
        encoding=encoding,
        sheet=sheet,
        data=data,
        failed=failed,
        since=since,
    )
    question = question_from(
        source,
        distribution=distribution,
        policy=None if policy is None else Policy.find(policy),
        numbers=numbers,
        reading=reading,
    )
    if write_problem:
        keep_input(question.file, Path(write_problem))
        check_writable(question)
    advice = advise(question)
    if resamples:
        _add_bootstrap(question, advice, resamples, seed, progress)
    for item in advice:
        add_doubts(question, item)
    if write_problem:
        write_text(Path(write_problem), problem_text(question, advice[0]))
    _warn_of(question, advice)
    return IntervalResult(question, advice)


def _warn_of(question: Question, advice: Sequence[Advice]) -> None:
    if question.single:
        for sentence in advice[0].doubts:
            warn(sentence)
    else:
        unanswered = sum(item.error is not None for item in advice)
        warn_of_fleet([(item.case.name, item.doubts) for item in advice], unanswered=unanswered)


def _add_bootstrap(
    question: Question,
    advice: Sequence[Advice],
    resamples: int,
    seed: int,
    progress: Progress | None,
) -> None:
    plans = [
        (item, plan)
        for item in advice
        if item.case.evidence and item.error is None
        if (plan := resampling(item.case.evidence, question.policy, resamples))
    ]
    done, total = count(1), sum(plan.resamples for _, plan in plans)

    def step() -> None:
        if progress:
            progress(next(done), total)

    for item, plan in plans:
        item.bootstrap = resample(question, item.case, plan, item.interval, seed=seed, step=step)
