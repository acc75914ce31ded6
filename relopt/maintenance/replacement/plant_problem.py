"""A plant as a problem file: a model for each asset, their sum as the goal, and the limits."""

import math
from collections.abc import Iterable, Sequence
from itertools import count
from typing import cast

import numpy as np

from relopt.errors import InputError
from relopt.maintenance.limits import Sharing, input_behind
from relopt.maintenance.planner import check_nameable, log_bounds
from relopt.maintenance.replacement.curves import per_job
from relopt.maintenance.replacement.planner import ReplacementPlan, ReplacementPlanner
from relopt.models.lifetimes import Lifetime
from relopt.models.policies.renewal_reward import GreatestProfit
from relopt.problem.distributions import distribution_table
from relopt.records.cells import spelled_out

_TERMS_IN_A_SUM = 200  # A formula's length is limited, so longer sums are made of partial ones.
_LONGEST_NAME = 40
_SPAN = 10  # A variable reaches this factor beyond the asset's own best interval.
_SAME = 1e-9  # A long interval with measures this near those of running to failure stands for it.


def plant_problem(
    planner: ReplacementPlanner, plans: Sequence[ReplacementPlan], sharing: Sharing | None
) -> dict[str, object]:
    """Return the file's tables, for the assets that have an answer. Their plan is the reference."""
    plans = [plan for plan in plans if not plan.error]
    if not plans:
        raise InputError("no asset has an answer, so there is no problem to write")
    limits = sharing.limits if sharing else []
    names = _identifiers((plan.case.name for plan in plans), "asset")
    resources = _identifiers((limit.name for limit in limits), "uses", GreatestProfit.measures)
    models, variables, point = {}, {}, {}
    # The models have these two as measures already, unless their costs are discounted.
    measure_of = {"time": "unavailability"}
    if "discount" not in plans[0].case.numbers:
        measure_of["cost"] = "cost_rate"
    measures = {
        limit.name: measure_of.get(input_behind(limit.name) or "", resource)
        for limit, resource in zip(limits, resources, strict=True)
    }
    for name, plan in zip(names, plans, strict=True):
        case, variable = plan.case, f"{name}_interval"
        check_nameable(case)
        model = {"kind": "replacement", "policy": planner.policy.name, "interval": variable}
        uses = {own: per_job(case, key) for key, own in measures.items() if own in resources}
        life = distribution_table(cast(Lifetime, case.distribution))
        models[name] = {**model, **case.numbers, "life": life}
        for index, job in enumerate(("preventive", "corrective") if uses else ()):
            models[name][f"{job}_uses"] = {own: amounts[index] for own, amounts in uses.items()}
        variables[variable], point[variable] = _bounds_and_point(planner, plan)

    partial_sums: dict[str, str] = {}

    def total(measure: str) -> str:
        terms = [
            f"{name}.{measure}" if plan.case.units == 1 else f"{plan.case.units} * {name}.{measure}"
            for name, plan in zip(names, plans, strict=True)
        ]
        if len(terms) <= _TERMS_IN_A_SUM:
            return " + ".join(terms)
        sums = {
            f"{measure}_from_{start + 1}": " + ".join(terms[start : start + _TERMS_IN_A_SUM])
            for start in range(0, len(terms), _TERMS_IN_A_SUM)
        }
        partial_sums.update(sums)
        return " + ".join(sums)

    optimize: dict[str, object] = {planner.direction: total(planner.measure)}
    if sharing:
        optimize["subject_to"] = [
            f"{sharing.per!r} * ({total(measures[it.name])}) <= {it.limit!r}" for it in limits
        ]
    tables: dict[str, object] = {
        "description": f"{planner.title}{', within shared limits' if limits else ''}.",
        "source": "Written by `relopt interval`.",
        "models": models,
        **({"measures": partial_sums} if partial_sums else {}),
        "variables": variables,
        "optimize": optimize,
    }
    if all(map(math.isfinite, point.values())):
        tables["reference"] = {
            "value": sum(plan.case.units * plan.measures[planner.measure] for plan in plans),
            "status": "best-known" if sharing and sharing.gap else "proven",
            "method": "Lagrange multipliers." if limits else planner.search_method,
            "point": point,
        }
    return tables


def _bounds_and_point(
    planner: ReplacementPlanner, plan: ReplacementPlan
) -> tuple[dict[str, float | bool], float]:
    """Return the interval's bounds, and its planned value: infinite if no finite one will do."""
    point = plan.interval
    if math.isinf(point):
        model = planner.model(plan.case.distribution, plan.case.numbers)
        longest = max(float(model.rule.longest_interval()), planner.typical_interval(plan))
        value = model.measures(longest)[planner.measure]
        if np.isclose(value, plan.measures[planner.measure], rtol=_SAME, atol=0):
            point = longest
    bounds = log_bounds(planner.central_interval(plan.alone or plan), below=_SPAN, above=_SPAN)
    if math.isfinite(point):
        around = log_bounds(point, below=2, above=2)
        bounds |= {"low": min(bounds["low"], around["low"])}
        bounds |= {"high": max(bounds["high"], around["high"])}
    return bounds, point


def _identifiers(texts: Iterable[str], default: str, reserved: Iterable[str] = ()) -> list[str]:
    """Return a different name for each text, which a formula can hold."""
    names, taken = [], set(reserved)
    for text in texts:
        stem = "_".join(spelled_out(text).split())[:_LONGEST_NAME]
        if not stem.isidentifier():
            stem = f"{default}_{stem}" if stem and f"_{stem}".isidentifier() else default
        numbered = (f"{stem}_{number}" if number > 1 else stem for number in count(1))
        names.append(next(name for name in numbered if name not in taken))
        taken.add(names[-1])
    return names
