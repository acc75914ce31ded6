"""`relopt.inspection`: how often to inspect for defects, by Christer's delay-time model."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from os import PathLike

from relopt.arguments import argument
from relopt.errors import InputError
from relopt.maintenance.cases import read_cases
from relopt.maintenance.planner import Case, Plan, ScheduledPlanner, least_cost_plans, plan_each
from relopt.maintenance.result import PlanResult
from relopt.maintenance.wording import digits_to_differ
from relopt.models.domain import positive
from relopt.models.lifetimes import Fixed
from relopt.models.policies import PolicyInput
from relopt.models.policies.delay_time import DelayTime
from relopt.records.sheet import ReadOptions
from relopt.report.result import keeping_warnings
from relopt.report.rounding import percent, rounded


class Inspections(PlanResult[Plan]):
    """How often to inspect one asset, or each in a fleet. It has all that a `PlanResult` has.

    Attributes
    ----------
    failure_share : float
        The share of defects that still end in a failure.

    Examples
    --------
    >>> import relopt
    >>> costs = {"inspection_cost": 200, "preventive_cost": 500, "corrective_cost": 5000}
    >>> round(relopt.inspection(pf=60, mtbf=20, detection=0.8, **costs).failure_share, 6)
    0.008
    """

    @property
    def failure_share(self) -> float:
        return self.measures["failure_share"]


@keeping_warnings
def inspection(
    source: object = None,
    *,
    delay: object = None,
    distribution: str | None = None,
    unit: str | None = None,
    write_problem: str | PathLike[str] | None = None,
    column: Mapping[str, Hashable] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    **numbers: float | None,
) -> Inspections:
    """Find how often to inspect for defects that give warning before they fail.

    Defects appear at random, and each fails after a delay unless an inspection finds it first. The
    delay is also called the P-F time, from potential to functional failure. The interval is that
    of least cost; for least downtime, give times as costs.

    Parameters
    ----------
    source
        A table of assets, as a path, a DataFrame or a mapping of columns. Its columns are named
        as the keywords are, and the keywords fill what it leaves blank.
    delay
        The time from detectable to failed: a lifetime, a frozen `scipy.stats` distribution, or
        text such as "weibull:beta=2,eta=60".
    distribution
        The distribution whose parameters are given as keywords. By default they imply it.
    unit
        Of every time and rate, such as "days". It only labels the answer.
    write_problem
        Write one asset's case to this path as a problem file.
    column, decimal, encoding, sheet
        How to read the table, as for `relopt.fit`.
    **numbers
        - In place of `delay`: `pf`, a P-F time that is always the same; `mean_delay`; or other
          parameters, such as `shape` and `scale` (`beta` and `eta`), or a named distribution's
          `rate`.
        - `defect_rate`, or `mtbf`, the mean time between failures if nothing were inspected.
        - `detection`: the probability that an inspection finds a defect. By default 1.
        - `inspection_cost`, `preventive_cost`, `corrective_cost`: of an inspection, of a repair in
          time, and of a failure in all.

    Returns
    -------
    Inspections
        With `interval`, `cost_rate`, `failure_share`, `saving` and `within_1_percent`.

    Raises
    ------
    InputError
        If the table or a number cannot be used. In a table, an asset with a fault gets a status of
        its own, and the rest are solved.

    Examples
    --------
    >>> import relopt
    >>> costs = {"inspection_cost": 200, "preventive_cost": 500, "corrective_cost": 5000}
    >>> advice = relopt.inspection(shape=2, scale=60, defect_rate=0.05, detection=0.8, **costs)
    >>> round(advice.interval, 2), round(advice.cost_rate, 2)
    (12.59, 49.55)
    """
    planner = InspectionPlanner(unit)
    reading = ReadOptions.of(column=column, decimal=decimal, encoding=encoding, sheet=sheet)
    keywords = {"delay": delay, "distribution": distribution, **numbers}
    cases = read_cases(planner, source, keywords, reading)
    return Inspections(planner, cases, plan_each(planner, cases, write_problem=write_problem))


class InspectionPlanner(ScheduledPlanner[DelayTime]):
    """Finds the interval between inspections, for the least cost."""

    policy = DelayTime
    command = "inspection"
    heading = "Inspection interval"
    action = "Inspect every"
    never = "Do not inspect"
    nothing = "never inspecting"
    never_free = ("inspection_cost",)
    own_inputs = (
        PolicyInput(
            "mtbf",
            "Or the mean time between failures, if nothing were inspected.",
            aliases=("mean time between defects",),
            unit="time",
            check=positive,
        ),
    )

    def check_complete(self, names: Collection[str]) -> None:
        if "mtbf" not in names and "defect_rate" not in names:
            rate, mean = argument("defect_rate"), argument("mtbf")
            raise InputError(f"needs {rate} or {mean}, to say how often defects appear")
        super().check_complete({*names, "defect_rate"})

    def prepared(self, numbers: dict[str, float]) -> dict[str, float]:
        numbers = super().prepared(numbers)
        if "mtbf" not in numbers:
            return numbers
        if "defect_rate" in numbers:
            rate, mean = argument("defect_rate"), argument("mtbf")
            raise InputError(f"{rate} and {mean} both say how often defects appear; give one")
        return {"defect_rate": 1 / numbers["mtbf"], **numbers}

    def solve(self, cases: Sequence[Case]) -> list[Plan]:
        policy = self.model(cases)
        plans = least_cost_plans(policy, cases, if_never={"failure_share": 1.0})
        for plan, break_even in zip(plans, policy.break_even_cost().tolist(), strict=True):
            plan.without["failure_share"] = 1.0
            plan.details["break_even_cost"] = break_even
            if plan.near is None:
                plan.reason = _why_not(plan.case, break_even)
        return plans

    def typical_interval(self, plan: Plan) -> float:
        delay = plan.case.distribution
        return float(delay.time if isinstance(delay, Fixed) else delay.time_at_hazard(1.0))

    def facts(self, plan: Plan) -> dict[str, str]:
        facts = super().facts(plan)
        if plan.reason:
            return facts
        facts["defects that fail"] = percent(plan.measures["failure_share"])
        if isinstance(plan.case.distribution, Fixed):
            looks = round(float(plan.case.distribution.time) / plan.interval)
            facts["inspections in the P-F time"] = f"{looks:,}"
        if "detection" not in plan.case.numbers:
            facts["assumed"] = "detection 1: an inspection misses nothing"
        return facts

    def cells(self, plan: Plan) -> dict[str, str]:
        return {"still fail": percent(plan.measures["failure_share"])}


def _why_not(case: Case, break_even: float) -> str:
    if break_even <= 0:
        return "a failure costs no more than repairing the defect in time"
    cost = case.numbers["inspection_cost"]
    digits = digits_to_differ(cost, break_even, 3)
    return (
        f"an inspection costs {rounded(cost, digits)}, and on average finds defects "
        f"worth at most {rounded(break_even, digits)}"
    )
