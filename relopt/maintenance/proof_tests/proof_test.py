"""`relopt.proof_test`: how often to test for failures that are hidden."""

from collections.abc import Hashable, Mapping
from os import PathLike

from relopt.arguments import argument
from relopt.errors import InputError, unknown
from relopt.maintenance.plans.cases import Cases, read_cases
from relopt.maintenance.plans.result import PlanResult
from relopt.maintenance.plans.solving import plan_each
from relopt.maintenance.proof_tests.planner import GOALS, ProofTestPlanner
from relopt.maintenance.proof_tests.wording import ranges_of
from relopt.records.source import ReadOptions
from relopt.report.result import keeping_warnings


class ProofTests(PlanResult):
    """How often to proof-test one asset, or each in a fleet. It has all that a `PlanResult` has.

    Attributes
    ----------
    unavailability : float or None
        The long-run share of time for which it would not work: the average probability of failure
        on demand (PFDavg).
    ranges : list of tuple of float
        With a target, every range of intervals that meets it, shortest first.
    test : str
        What a test was taken to do: "renews", "looks", or "either" for an exponential life.

    Examples
    --------
    >>> import relopt
    >>> advice = relopt.proof_test(mtbf=50_000, test_time=1)
    >>> round(advice.interval), round(advice.unavailability, 4), advice.test
    (316, 0.0063, 'either')
    """

    @property
    def unavailability(self) -> float | None:
        return self.measures.get("unavailability")

    @property
    def ranges(self) -> list[tuple[float, float]]:
        return list(ranges_of(self._answer()))

    @property
    def test(self) -> str:
        return str(self._answer().details["test"])


@keeping_warnings
def proof_test(
    source: object = None,
    *,
    life: object = None,
    distribution: str | None = None,
    test_renews: bool | None = None,
    vote: str | None = None,
    aim: str | None = None,
    unit: str | None = None,
    write_problem: str | PathLike[str] | None = None,
    column: Mapping[str, Hashable] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    **numbers: float | None,
) -> ProofTests:
    """Find how often to test a standby unit or a voted group, whose failures are hidden.

    A test finds every failure, and a repair renews. This is a model, and no safety certification.

    Parameters
    ----------
    source
        A table of assets, as a path, a DataFrame or a mapping of columns. Its columns are named
        as the keywords are, and the keywords fill what it leaves blank.
    life
        One unit's time to a hidden failure: a lifetime, a frozen `scipy.stats` one, or text such
        as "weibull:shape=1.5,scale=20000".
    distribution
        The law whose parameters are given as keywords. By default they imply it.
    test_renews
        True if a test leaves the unit as good as new, and False if it only looks. It is needed
        unless the life is exponential.
    vote
        Such as "2oo3": two of three must work. It stands for `needed` and `count`.
    aim
        "unavailability" or "cost" for the least of it, or "target" for the longest interval that
        meets one. By default "target" if there is one, else "cost" if there is a `downtime_cost`.
    unit
        Of every time and rate, such as "hours". It only labels the answer.
    write_problem
        Write one asset's case to this path as a problem file.
    column, decimal, encoding, sheet
        How to read the table, as for `relopt.fit`.
    **numbers
        - In place of `life`: the mean life as `mtbf` or `mttf`, a failure `rate`, or a law's
          parameters, such as `shape` and `scale` (`eta`).
        - `test_time`, and `repair_time` or `mttr`: how long each keeps it out of service.
        - `test_cost`, `repair_cost`, and `downtime_cost` per unit of time.
        - `count`, `needed`, and `beta`, the share of failures with a common cause.
        - `target`: the greatest unavailability allowed.
        - `current_interval`: also show what this interval gives.

    Returns
    -------
    ProofTests
        With `interval`, `unavailability` and `cost_rate`. The interval is infinite where testing
        does not pay, and NaN where there is no optimum or the target is out of reach; `reason` then
        says why.

    Raises
    ------
    InputError
        If the table or a number cannot be used. In a table, an asset with a fault gets a status of
        its own, and the rest are solved.

    Examples
    --------
    >>> import relopt
    >>> round(relopt.proof_test(rate=2e-6, vote="1oo2", beta=0.1, mttr=8, target=0.001).interval)
    9104
    """
    planner = ProofTestPlanner(unit)
    reading = ReadOptions.of(column=column, decimal=decimal, encoding=encoding, sheet=sheet)
    given = {name: value for name, value in numbers.items() if value is not None}
    if source is None:
        planner.check_names(given)
    texts = {"life": life, "distribution": distribution, "test_renews": test_renews, "vote": vote}
    cases = read_cases(planner, source, {**texts, **given}, reading)
    planner.aim_at(_aim(aim, cases))
    return ProofTests(planner, cases, plan_each(planner, cases, write_problem=write_problem))


def _aim(aim: str | None, cases: Cases) -> str:
    given = {name for case in cases.each for name in case.numbers}
    if aim is None:
        if "target" in given:
            return "target"
        return "cost" if "downtime_cost" in given else "unavailability"
    aim = "unavailability" if aim == "availability" else str(aim)
    if aim not in GOALS:
        raise unknown("aim", aim, GOALS, place=(argument("aim"),))
    if "target" in given and aim != "target":
        raise InputError(f"give {argument('aim', aim)} or {argument('target')}, not both")
    return aim
