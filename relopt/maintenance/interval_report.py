"""Advice on replacement intervals as text, a table, JSON, a plot and a problem file."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
import tomli_w

from relopt.maintenance.fit_report import asset_panels, fit_json
from relopt.maintenance.interval import Advice, replacement
from relopt.models.lifetimes import LIFETIMES
from relopt.report.table import Table, display

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POLICIES = {
    "age": ("Age replacement", "Replace at age"),
    "minimal-repair": ("Periodic replacement with minimal repair", "Replace every"),
    "block": ("Block replacement", "Replace every"),
}
# Aim -> its name, the measure that it goes by, and what the saving is a share of.
_AIMS = {
    "cost": ("least cost", "cost_rate", "cost"),
    "availability": ("greatest availability", "availability", "downtime"),
    "profit": ("greatest profit", "profit_rate", "profit"),
}


def status(advice: Advice) -> str:
    if advice.error:
        return f"error: {advice.error}"
    text = f"run to failure: {advice.reason}" if advice.reason else "ok"
    return (
        f"{text} (the data barely fix the fit)"
        if advice.asset.fit and advice.asset.fit.warnings
        else text
    )


def advice_json(advice: Advice, distribution: str) -> dict[str, Any]:
    numbers = advice.asset.numbers
    answer = {
        "status": status(advice),
        "interval": advice.interval,
        "cost_rate": None,
        **advice.measures,
        "run_to_failure": advice.without,
        "saving": advice.saving,
        "within_1_percent": advice.near if math.isfinite(advice.interval) else None,
        "reason": advice.reason,
        "reliability_alone": advice.reliability_alone,
        "bootstrap": advice.bootstrap and asdict(advice.bootstrap),
        "distribution": distribution,
        "parameters": {name: numbers.get(name) for name in LIFETIMES[distribution].parameter_names},
    }
    return answer | fit_json(advice.asset)


def _interval(value: float, digits: int = 6) -> str:
    if value == math.inf:
        return "run to failure"
    return f"{value:.0f}" if 10**digits <= value < 1e12 else display(value, digits)


def advice_text(advice: Advice, distribution: str, policy: str, aim: str) -> list[str]:
    (title, action), (goal, _, saved) = _POLICIES[policy], _AIMS[aim]
    numbers = advice.asset.numbers
    law = ", ".join(
        f"{name} {numbers[name]:.6g}" for name in LIFETIMES[distribution].parameter_names
    )
    lines = [f"{title}, for the {goal}. {distribution.capitalize()} life: {law}.", ""]
    if advice.reason:
        never = " and never replace" if policy == "minimal-repair" else ""
        lines.append(f"Run to failure{never}: {advice.reason}.")
    else:
        lines.append(f"{action} {advice.interval:.10g}.")
    facts = {}
    for name, value in advice.measures.items():
        versus = "" if advice.reason else f"  (running to failure: {display(advice.without[name])})"
        facts[name.replace("_", " ")] = f"{display(value)}{versus}"
    if "discount" in numbers:
        facts["discounting"] = "the cost rate is the constant rate with the same present value"
    if not advice.reason:
        low, high = advice.near
        saved = "loss" if advice.without.get("profit_rate", 0) < 0 else saved
        facts["gain" if aim == "profit" else "saving"] = (
            f"{100 * advice.saving:.3g}% of the {saved}"
        )
        facts["within 1% of the best"] = f"{_interval(low, 4)} " + (
            f"to {_interval(high, 4)}" if high < math.inf else "or more"
        )
    if alone := advice.reliability_alone:
        facts["by reliability alone"] = (
            f"{_interval(alone['interval'])}, with profit rate {alone['profit_rate']:.6g}"
        )
    if spread := advice.bootstrap:
        details = [f"{spread.resamples:,} resamples, seed {spread.seed}"]
        details += (
            [f"{spread.run_to_failure_share:.1%} say run to failure"]
            if spread.run_to_failure_share
            else []
        )
        details += [f"{spread.unusable:,} had no answer"] if spread.unusable else []
        facts["95% bootstrap interval"] = (
            f"{_interval(spread.low, 4)} to {_interval(spread.high, 4)}  ({'; '.join(details)})"
        )
    width = max(map(len, facts))
    return lines + [f"  {name:<{width}}  {fact}" for name, fact in facts.items()]


def fleet_table(advice: Sequence[Advice], distribution: str, policy: str, aim: str) -> Table:
    def row(item: Advice) -> dict[str, Any]:
        asset, solved = item.asset, math.isfinite(item.interval)
        cells: dict[str, Any] = {"asset": asset.name}
        cells |= (
            {"failures": asset.sample.failures, "running": asset.sample.running}
            if asset.sample
            else {}
        )
        names = LIFETIMES[distribution].parameter_names
        cells |= {
            n: asset.numbers[n] for n in names if math.isfinite(asset.numbers.get(n, math.nan))
        }
        if not item.error:
            cells |= {
                "interval": item.interval if solved else None,
                **item.measures,
                "saving": item.saving,
            }
            cells |= {"near_low": item.near[0], "near_high": item.near[1]} if solved else {}
            cells |= {
                f"reliability_alone_{k}": v for k, v in (item.reliability_alone or {}).items()
            }
        if item.bootstrap:
            cells |= {"bootstrap_low": item.bootstrap.low, "bootstrap_high": item.bootstrap.high}
        return cells

    rows = list(map(row, advice))
    columns = list(dict.fromkeys(name for cells in [max(rows, key=len), *rows] for name in cells))
    body = [
        [*map(cells.get, columns), status(item)] for cells, item in zip(rows, advice, strict=True)
    ]
    note = (
        "saving is a share of running to failure's; near_low to near_high is within 1% of the best."
    )
    title = f"{_POLICIES[policy][0]}, for the {_AIMS[aim][0]}"
    return Table([*columns, "status"], body, title=title, notes=[note], digits=5)


def cost_figure(advice: Sequence[Advice], distribution: str, policy: str, aim: str) -> "Figure":
    from relopt.report.figure import COLORS, label, new_figure

    measure, solved = _AIMS[aim][1], [item for item in advice if not item.error]
    with new_figure() as figure:
        for axes, item in zip(asset_panels(figure, len(solved)), solved, strict=True):
            case = replacement(distribution, policy, item.asset.numbers)
            middle = float(case.life.time_at_hazard(1.0)) if item.reason else item.interval
            times = middle * np.linspace(0.2, 3.5, 300)
            axes.plot(times, case.measures(times)[measure])
            if math.isfinite(item.without[measure]):
                axes.axhline(
                    item.without[measure], color="grey", linestyle="--", label="run to failure"
                )
            if not item.reason:
                best = item.interval, item.measures[measure]
                axes.plot(*best, "o", color=COLORS[1], label=f"best: {item.interval:.4g}")
                axes.axvspan(
                    *np.clip(item.near, times[0], times[-1]),
                    color=COLORS[2],
                    alpha=0.15,
                    label="within 1%",
                )
            if item.reliability_alone and item.reliability_alone["interval"] < times[-1]:
                axes.plot(
                    *item.reliability_alone.values(),
                    "s",
                    color=COLORS[3],
                    label="by reliability alone",
                )
            title = label(item.asset.name or _POLICIES[policy][0])
            axes.set(
                title=title,
                xlabel="interval",
                ylabel=measure.replace("_", " "),
                xlim=(0, times[-1]),
            )
            axes.legend()
    return figure


def problem_text(advice: Advice, distribution: str, policy: str, aim: str) -> str:
    """The case as a problem file, with the root-found optimum as its reference."""
    numbers, measure = advice.asset.numbers, _AIMS[aim][1]
    names = LIFETIMES[distribution].parameter_names
    life = replacement(distribution, policy, numbers).life
    middle = float(life.time_at_hazard(1.0)) if advice.reason else advice.interval
    file: dict[str, Any] = {
        "description": f"{_POLICIES[policy][0]}, for the {_AIMS[aim][0]}.",
        "source": "Written by `relopt interval`, from "
        + ("a fit to records." if advice.asset.fit else "given parameters."),
        "parameters": {"interval": middle, **numbers},
        "model": {
            "kind": "replacement",
            "policy": policy,
            "interval": "interval",
            **{name: name for name in numbers if name not in names},
            "life": {"distribution": distribution, **{name: name for name in names}},
        },
        "variables": {
            "interval": {
                "low": float(f"{middle / 100:.1g}"),
                "high": float(f"{middle * 20:.1g}"),
                "log": True,
            }
        },
        "optimize": {"minimize" if aim == "cost" else "maximize": measure},
    }
    if not advice.reason:
        method = "Bracketed root finding on the derivative."
        file["reference"] = {
            "value": advice.measures[measure],
            "method": method,
            "point": {"interval": middle},
        }
    return tomli_w.dumps(file)
