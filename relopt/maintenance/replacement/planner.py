"""The planner of replacement intervals: its search by `Replacement`, and its words."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import InputError
from relopt.maintenance.layout import SCREEN_WIDTH, wrapped
from relopt.maintenance.planner import (
    Case,
    Cases,
    Plan,
    Planner,
    distribution_in_file,
    log_bounds,
    stacked,
    stacked_distribution,
)
from relopt.maintenance.replacement.bootstrap import SIMULATED, Bootstrap, Estimated
from relopt.maintenance.wording import (
    Choice,
    estimated_digits,
    measure_number,
    measure_words,
    range_words,
)
from relopt.models.lifetimes import HazardTrend, Lifetime
from relopt.models.policies import Policy
from relopt.models.policies.base import Distribution, PolicyDistribution
from relopt.models.policies.renewal_reward import LeastCostWithStops, aim_for
from relopt.models.replacement import Replacement
from relopt.records.ambiguity_errors import ask
from relopt.records.cells import time_unit
from relopt.report.rounding import MOST_TYPED_DIGITS, per, percent, rounded, typed_digits, with_unit
from relopt.warning import CodedWarning, warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BOOTSTRAP_COLUMN = "95% bootstrap"
_ENDLESS_SAVING = "grows with time, as failures would come ever faster"
# The discount rate times the median life, beyond which the rate is most likely in the wrong unit.
_MOST_DISCOUNTING = 10
_IN_A_YEAR = {"hours": 8760, "days": 365}
_LEAST_EXCESS_SHOWN = 0.001  # Less would be shown as "0% more".


class Rival(NamedTuple):
    """Another distribution that fits the records as well, and what it advises."""

    distribution: str
    aic_behind: float
    """Below 0 if it fits better."""
    interval: float
    excess: float
    """If it is the true one: the share by which the advice given loses more than its own."""


@dataclass(kw_only=True, slots=True)
class ReplacementPlan(Plan):
    """A plan with what records add to it. `IntervalResult` describes the public parts."""

    saving: float = math.nan
    rounded_reason: str | None = None
    """`reason` for readers: any time in it is rounded, and has its unit."""
    reliability_alone: dict[str, float] | None = None
    least_cost: dict[str, float] | None = None
    bootstrap: Bootstrap | None = None
    pooled: "ReplacementPlan | None" = None
    """With failure modes: the plan from one distribution for them all."""
    pooled_excess: float = math.nan
    """The share by which following that plan would lose more."""
    rivals: list[Rival] = field(default_factory=list)
    alone: "ReplacementPlan | None" = None
    """The asset's own best plan, if shared limits moved it from that."""
    uses: dict[str, float] = field(default_factory=dict)
    """Of each limited resource: by all units, over the limits' span of time."""
    priced: Mapping[str, float] | None = None
    """The inputs under which the asset would choose this plan by itself, if limits bind."""

    def as_estimated(self) -> Estimated:
        """Return what to bootstrap: the plan at the limits' prices, or else the asset's own."""
        if self.priced:
            return Estimated(self.case.fitted, self.priced, self.interval)
        return Estimated(self.case.fitted, self.case.numbers, (self.alone or self).interval)


class ReplacementPlanner(Planner[ReplacementPlan]):
    """Finds the interval of any `Policy`, for the aim that follows from the inputs given."""

    policy: type[Policy]
    plan_class = ReplacementPlan
    command = "interval"
    heading = "Replacement interval"
    nothing = "running to failure"
    distribution_input = PolicyDistribution("life")

    def __init__(self, policy: type[Policy], unit: str | None = None) -> None:
        super().__init__(unit)
        self.policy, self.action, self.never = policy, policy.action, policy.never
        self._work, self.is_overhaul = policy.title, False
        if "mttr" not in policy.all_inputs():
            self.other_names = {"mttr": "corrective_time"}

    def plan_overhauls(self, policy: type[Policy]) -> None:
        """Turn to a repair log's policy and words: its machines are overhauled, not replaced."""
        self.policy, self.is_overhaul = policy, True
        self._work = "Overhaul to as good as new, with minimal repairs between"
        self.heading, self.action = "Overhaul interval", "Overhaul every"
        self.never, self.nothing = "Do not overhaul", "never overhauling"

    def choose_aim(self, cases: Cases) -> None:
        # All cases have inputs of the same names, so that a fleet has one aim.
        given = list(cases.each[0].numbers)
        self.policy.check_given(given)
        aim = aim_for(given)
        self.aim, self.goal, self.measure = aim.name, aim.goal, aim.measure
        self.direction, self.saving_label = aim.direction, aim.saving_label
        self._saving_of, self._priced_in = aim.saving_of, aim.priced_in

    def model(self, life: object, numbers: Mapping[str, ArrayLike]) -> Replacement:
        """Return the policy's model for this life and these inputs."""
        return Replacement(life, policy=self.policy, **numbers)

    def solve(self, cases: Sequence[Case]) -> list[ReplacementPlan]:
        life, numbers = stacked_distribution(cases), stacked([case.numbers for case in cases])
        model = self.model(life, numbers)
        self._check_discount(life, numbers)
        optimum = model.optimum()
        low, high = model.near_optimal(optimum)
        saving, names = optimum.saving, self._measures_given(numbers)
        measures, without = model.measures(optimum.interval), model.measures(np.inf)
        alone = {}
        if changes := self.policy.for_reliability_alone(list(numbers)):
            plain = self.model(life, {**numbers, **changes}).optimum().interval
            alone = {"interval": plain, self.measure: model.measures(plain)[self.measure]}
        for warning in input_warnings(model):
            warn(warning)
        plans = []
        for row, case in enumerate(cases):
            plan = ReplacementPlan(
                case=case,
                interval=optimum.interval.item(row),
                measures={name: measures[name].item(row) for name in names},
                without={name: without[name].item(row) for name in names},
                saving=saving.item(row),
                reliability_alone={name: at.item(row) for name, at in alone.items()} or None,
            )
            if math.isfinite(plan.interval):
                plan.near = low.item(row), high.item(row)
            else:
                plan.reason, plan.rounded_reason = self._why_not(case)
            plans.append(plan)
        if self.aim == "availability" and "preventive_cost" in numbers:
            self._add_least_cost(plans)
        return plans

    def with_charges(
        self, numbers: Mapping[str, float], planned: float, failure: float
    ) -> dict[str, float] | None:
        """Return inputs whose loss has these charges on each job; None if no inputs can say so."""
        if self.aim == "availability":
            if "revenue" not in self.policy.all_inputs():
                return None
            # Availability is the profit rate of a revenue of 1.
            numbers = {**numbers, "revenue": 1.0, "preventive_cost": 0.0, "corrective_cost": 0.0}
        if numbers.get("discount"):  # Costs are then discounted, and the charges are not.
            return None
        costs = numbers["preventive_cost"] + planned, numbers["corrective_cost"] + failure
        return {**numbers, "preventive_cost": costs[0], "corrective_cost": costs[1]}

    def _check_discount(self, life: Distribution, numbers: Mapping[str, Array]) -> None:
        """Ask about a rate so high that it must be a yearly one, given for hours or days."""
        if "discount" not in numbers or time_unit(self.unit or "") == "years":
            return
        median = cast(Lifetime, life).time_at_hazard(np.log(2))
        if (is_high := numbers["discount"] * median > _MOST_DISCOUNTING).any():
            yearly = float(numbers["discount"][is_high][0])
            choices = {
                argument("discount", float(f"{yearly / count:.4g}")): f"if times are in {unit}"
                for unit, count in _IN_A_YEAR.items()
                if time_unit(self.unit or unit) == unit
            }
            if not self.unit:
                choices[argument("unit", "years")] = "if they are in years"
            cause = (
                f"the discount rate of {yearly:g} is very high for this life; it must be per unit "
                "of the life's own time, and this looks like a yearly rate"
            )
            raise ask(cause, choices) if choices else InputError(cause)

    def _add_least_cost(self, plans: Sequence[ReplacementPlan]) -> None:
        """Give plans for the greatest availability the interval of least cost too."""
        cases = [plan.case for plan in plans]
        model = self.model(stacked_distribution(cases), stacked([case.numbers for case in cases]))
        model.rule.aim = LeastCostWithStops()
        try:
            best = model.optimum().interval
        except InputError:
            # Some asset has no such interval, as with free preventive work. Its plan stands.
            if half := len(plans) // 2:
                self._add_least_cost(plans[:half])
                self._add_least_cost(plans[half:])
            return
        found = {"interval": best, **model.measures(best)}
        for row, plan in enumerate(plans):
            names = "interval", "cost_rate", "availability"
            plan.least_cost = {name: found[name].item(row) for name in names}

    def _measures_given(self, given: Collection[str]) -> list[str]:
        """Return the measures that have a meaning with inputs of these names."""
        names = ["cost_rate"] if "preventive_cost" in given else []
        if "preventive_time" in given:
            names += ["availability", "unavailability"]
        return names if self.measure in names else [*names, self.measure]

    def _why_not(self, case: Case) -> tuple[str, str]:
        """Return why the work does not pay: with every digit for JSON, and rounded for readers."""
        model = self.model(case.distribution, case.numbers)
        if self.is_overhaul and model.life.hazard_trend() != HazardTrend.RISING:
            reason = "failures come no faster as a machine ages, so an overhaul would prevent none"
            return reason, reason
        if case.fitted and case.fitted.nonparametric:
            reason = "at no age that the records cover does preventive work pay"
            return reason, reason

        @cache  # Most reasons need no search, and none needs two.
        def local_optimum() -> float:
            return float(model.optimum(local=True).interval)

        reason = model.rule.why_not(local_optimum)
        model.rule.time_words = partial(with_unit, unit=self.unit)
        return reason, model.rule.why_not(local_optimum)

    def curve(self, plan: ReplacementPlan, intervals: Array) -> Array:
        model = self.model(plan.case.distribution, plan.case.numbers)
        return model.measures(intervals)[self.measure]

    def typical_interval(self, plan: ReplacementPlan) -> float:
        # The characteristic life, which unlike the mean is always finite.
        return float(cast(Lifetime, plan.case.distribution).time_at_hazard(1.0))

    def saving(self, plan: ReplacementPlan) -> float:
        return plan.saving

    # Putting a plan into words

    @property
    def title(self) -> str:
        return f"{self._work}, for the {self.goal}"

    def status(self, plan: ReplacementPlan) -> str:
        status, fitted = super().status(plan), plan.case.fitted
        if plan.error or not fitted:
            return status
        if fitted.bound_confidence:
            return f"{status} (from a lower bound on the life)"
        return f"{status} (the data barely fix the fit)" if fitted.is_poorly_determined else status

    def choice(self, plan: ReplacementPlan, measure: str | None = None) -> Choice:
        choice = super().choice(plan, measure)
        if plan.case.fitted:
            spread = (plan.bootstrap.low, plan.bootstrap.high) if plan.bootstrap else None
            choice = replace(choice, digits=estimated_digits(plan.interval, spread))
        # Where doing nothing ends in a unit that is always down, its other measures mean nothing.
        is_always_down = plan.without.get("availability") == 0
        return replace(choice, without=math.inf) if is_always_down else choice

    def sentence(self, plan: ReplacementPlan) -> str:
        if plan.reason:
            return f"{self.never}: {plan.rounded_reason}."
        if plan.lacks_trend:
            return super().sentence(plan)
        action = self.instruction(plan)
        if plan.case.fitted and plan.case.fitted.bound_confidence:
            return f"{action} at the earliest: no unit has failed, so the life may be far longer."
        if plan.alone and plan.saving <= 0:
            return f"{action}, to keep within the limits."
        if not self.choice(plan).has_baseline:
            return f"{action}, and repair what fails in between."
        if self.measure != "profit_rate":
            return super().sentence(plan)
        if plan.without["profit_rate"] > 0:
            return f"{action}, which earns {percent(plan.saving)} more than {self.nothing}."
        return f"{action}, since {self.nothing} makes no profit."

    def facts(self, plan: ReplacementPlan) -> dict[str, str]:
        choice, facts = self.choice(plan), self.facts_without_trend(plan)
        for name in plan.measures:
            words = (own := self.choice(plan, name)).value_words()
            is_limit = _is_only_a_limit(own, plan.case)
            facts[name.replace("_", " ")] = f"tends to {words} at great ages" if is_limit else words
        facts |= self.policy.remarks(list(plan.case.numbers))
        if plan.alone:
            facts["with no limit"] = self._interval_words(plan.alone.interval, choice.digits)
        elif choice.pays:
            facts |= self._saving_facts(plan, choice)
            facts["within 1% of the best"] = choice.near_words()
        if alone := plan.reliability_alone:
            value = measure_words(self.measure, alone[self.measure], self.unit, choice.digits)
            when = self._interval_words(alone["interval"], choice.digits)
            facts["by reliability alone"] = f"{when}, with {self.measure_column} {value}"
        if plan.least_cost:
            facts["for the least cost"] = self._least_cost_words(plan, choice)
        if plan.bootstrap:
            facts |= self._bootstrap_facts(plan.bootstrap, choice)
        if plan.pooled and not plan.pooled.error:
            words = self._interval_words(plan.pooled.interval, self.choice(plan.pooled).time_digits)
            if _LEAST_EXCESS_SHOWN <= plan.pooled_excess < math.inf:
                words += f"; following that instead would {self.excess_words(plan.pooled_excess)}"
            facts["advice if modes pooled"] = words
        return facts

    def _least_cost_words(self, plan: ReplacementPlan, choice: Choice) -> str:
        assert plan.least_cost is not None
        cost, share = (
            measure_words(name, plan.least_cost[name], self.unit, choice.digits)
            for name in ("cost_rate", "availability")
        )
        when = self._interval_words(plan.least_cost["interval"], choice.digits)
        return f"{when}, with cost rate {cost} and availability {share}"

    def _saving_facts(self, plan: ReplacementPlan, choice: Choice) -> dict[str, str]:
        """Return the saving, where the sentence does not give it."""
        case = plan.case
        if plan.lacks_trend:
            return {}
        if not choice.has_baseline:
            # With no saving to state, say instead what waiting too long would cost.
            model = self.model(case.distribution, case.numbers)
            excess = self.excess_words(excess_loss(model, 2 * plan.interval, plan.interval))
            return {self.saving_label: _ENDLESS_SAVING, "twice the interval": f"would {excess}"}
        profit = plan.without.get("profit_rate", math.inf)
        if profit > 0 and not (case.fitted and case.fitted.bound_confidence):
            return {}
        saved = "loss" if profit < 0 else self._saving_of
        return {self.saving_label: f"{percent(plan.saving)} of the {saved}"}

    def _bootstrap_facts(self, spread: Bootstrap, choice: Choice) -> dict[str, str]:
        never = self.never.lower()
        if math.isinf(spread.low):
            span = f"{never} throughout"
        else:
            span = range_words(spread.low, spread.high, self.unit, choice.time_digits)
        drawn = f"resamples of the {spread.of}"
        if spread.of == SIMULATED:
            drawn = "simulated logs (too few machines to resample)"
        facts = {
            "95% bootstrap interval": span,
            "from": f"{spread.resamples:,} {drawn}, seed {spread.seed}",
        }
        details = []
        if spread.run_to_failure_share:
            details.append(f"{percent(spread.run_to_failure_share)} say {never}")
        if spread.unusable:
            details.append(f"{spread.unusable:,} had no answer")
        if details:
            facts["of those"] = "; ".join(details)
        if spread.shortcut:
            facts["to keep it quick"] = spread.shortcut
        return facts

    def _interval_words(self, interval: float, digits: int) -> str:
        """Return an interval with its unit, or the words for having none."""
        return (
            self.never.lower() if math.isinf(interval) else with_unit(interval, self.unit, digits)
        )

    def excess_words(self, excess: float) -> str:
        """Return words such as "cost 12% more", for a loss that is this share above the least."""
        if self.measure == "profit_rate":
            return f"earn {percent(excess)} less" if excess < 1 else "earn far less"
        verb = "cost" if self._priced_in == "cost" else "be down"
        if math.isinf(excess):
            return f"{verb} far more"
        if excess >= 1:
            return f"{verb} {rounded(1 + excess, 2)} times as much"
        return f"{verb} {percent(excess)} more"

    def distribution_lines(self, case: Case) -> list[str]:
        life, fitted = cast(Lifetime, case.distribution), case.fitted
        notes = [wrapped(note, SCREEN_WIDTH) for note in fitted.model_notes()] if fitted else []
        if fitted and fitted.fit and fitted.modes_fit:
            usual = fitted.fit.life
            lines = [f"{usual.title} lives by failure mode; a unit must survive them all:"]
            for mode, fit in fitted.modes_fit.fits.items():
                own = "" if fit.life.name == usual.name else f"{fit.life.name}, "
                lines.append(f"  {mode}: {own}{_parameter_words(fit.life, self.unit)}")
            return [*lines, *notes]
        name = "Power law" if self.is_overhaul else f"{life.title} life"
        words = _parameter_words(life, self.unit, known=fitted.known if fitted else ())
        if fitted and fitted.bound_confidence:
            words += f" (its {percent(fitted.bound_confidence, 4)} lower bound)"
        return [f"{name}: {words}." if words else f"{name}.", *notes]

    def given_facts(self, case: Case) -> dict[str, str]:
        facts = super().given_facts(case)
        if "revenue" in facts:  # It is money and a rate at once, so its input declares no unit.
            revenue = rounded(case.numbers["revenue"], MOST_TYPED_DIGITS)
            facts["revenue"] = f"{revenue} {per(self.unit)}"
        return facts

    def cells(self, plan: ReplacementPlan) -> dict[str, str]:
        cells = {}
        if plan.reason and _is_only_a_limit(choice := self.choice(plan), plan.case):
            value = measure_number(self.measure, choice.value, choice.digits)
            cells[self.measure_column] = f"tends to {value}"
        if (spread := plan.bootstrap) and math.isinf(spread.low):
            cells[BOOTSTRAP_COLUMN] = "never"
        elif spread:
            digits = self.choice(plan).time_digits
            cells[BOOTSTRAP_COLUMN] = range_words(spread.low, spread.high, None, digits)
        return cells

    def notes(self, plan: ReplacementPlan, choice: Choice) -> list[str]:
        notes = plan.case.fitted.model_notes() if plan.case.fitted else []
        if plan.least_cost:
            notes.append(f"For the least cost: {self._least_cost_words(plan, choice)}.")
        if choice.pays and not (choice.has_baseline or plan.lacks_trend):
            notes.append(f"The saving {_ENDLESS_SAVING}.")
        if plan.bootstrap and plan.bootstrap.shortcut:
            notes.append(f"To keep the bootstrap quick, {plan.bootstrap.shortcut}.")
        if plan.pooled and not plan.pooled.error:
            pooled = self._interval_words(plan.pooled.interval, choice.time_digits)
            notes.append(f"From its failure modes. With the modes pooled: {pooled}.")
        return notes

    def draw_more(self, axes: "Axes", plan: ReplacementPlan) -> None:
        from relopt.report.figure import COLORS

        _, end = axes.get_xlim()
        marks = [(plan, "o", "within the limits"), (plan.alone, "^", "with no limit")]
        for index, (own, marker, words) in enumerate(marks if plan.alone else (), 1):
            if own and own.interval < end:
                point = own.interval, own.measures[self.measure]
                axes.plot(*point, marker, color=COLORS[index], label=words)
        if (alone := plan.reliability_alone) and alone["interval"] < end:
            point = alone["interval"], alone[self.measure]
            axes.plot(*point, "s", color=COLORS[3], label="by reliability alone")
        if plan.pooled and (pooled := plan.pooled.interval) < end:
            value = self.curve(plan, np.asarray(pooled))
            axes.plot(pooled, value, "D", color=COLORS[4], label="with the modes pooled")
        if plan.case.fitted and (oldest := plan.case.fitted.oldest) < end:
            beyond = "beyond the records"
            axes.axvspan(oldest, end, color="grey", alpha=0.1, linewidth=0, label=beyond)

    # Writing a problem file

    def problem_model(self, plan: ReplacementPlan) -> dict[str, object]:
        case = plan.case
        life, parameters = distribution_in_file(case)
        model = {"kind": "replacement", "policy": self.policy.name, "interval": "interval"}
        return {
            "source": f"Written by `relopt interval`, from {self._origin(case)}.",
            "parameters": {
                "interval": self.central_interval(plan),
                **parameters,
                **case.numbers,
            },
            "model": {**model, **{name: name for name in case.numbers}, "life": life},
        }

    def _origin(self, case: Case) -> str:
        if case.fitted is None:
            return "given parameters"
        if self.is_overhaul:
            return "the power law fitted to a repair log"
        if case.fitted.bound_confidence:
            return "a lower confidence bound on the life, as no unit had failed"
        return "a fit to records"

    def decision_bounds(self, plan: ReplacementPlan) -> dict[str, dict[str, float | bool]]:
        return {"interval": log_bounds(self.central_interval(plan), below=100, above=20)}

    @property
    def search_method(self) -> str:
        return "Bracketed root finding on the derivative."


def excess_loss(model: Replacement, interval: float, best: float) -> float:
    """Return the share by which one asset loses more at `interval` than at `best`."""
    loss, least = model.rule.aim.loss_from(model.measures([interval, best])).tolist()
    if loss <= least:
        return 0.0
    return (loss - least) / abs(least) if least else math.inf


def input_warnings(model: Replacement) -> list[CodedWarning]:
    """Return the policy's warnings about its inputs. A user's own policy may give plain text."""
    return [
        warning if isinstance(warning, CodedWarning) else CodedWarning("policy-input", warning)
        for warning in cast(list[str], model.rule.cautions())
    ]


def _is_only_a_limit(choice: Choice, case: Case) -> bool:
    """Return True if the measure is perfect only because the failure rate fades to 0 with age."""
    is_perfect = choice.value == (1 if choice.measure == "availability" else 0)
    return not choice.pays and is_perfect and case.numbers.get("corrective_cost") != 0


def _parameter_words(life: Lifetime, unit: str | None, known: Collection[str] = ()) -> str:
    words = []
    for name, array in life.parameters.items():
        own_unit = unit if name in life.inputs and life.inputs[name].is_time else None
        digits = typed_digits(float(array))
        if name in known:
            words.append(f"{name} {with_unit(float(array), own_unit, digits)} (given)")
        elif unit and life.constant_rate() is not None and not own_unit:
            words.append(f"{name} {rounded(float(array), digits)} {per(unit)}")
        else:
            words.append(f"{name} {with_unit(float(array), own_unit, digits)}")
    return ", ".join(words)
