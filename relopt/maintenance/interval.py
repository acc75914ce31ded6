"""Advice on a replacement interval: the optimum, what it saves, and how sure it is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from relopt.arguments import Progress, whole_number
from relopt.cautions import warn
from relopt.errors import DomainError, InputError
from relopt.maintenance.fleet import Asset
from relopt.models.fitting import refit
from relopt.models.lifetimes import LIFETIMES
from relopt.models.replacement import LEAST_SAVING, Replacement, aim_of

_CONFIDENCE = 0.95
_MOST_DISCOUNTING = 10


@dataclass(frozen=True, kw_only=True)
class Bootstrap:
    """The middle 95% of the optima from resampled records. Infinity is running to failure."""

    low: float
    high: float
    run_to_failure_share: float
    resamples: int
    unusable: int
    """Resamples with no fit or no optimum, which the range leaves out."""
    seed: int


@dataclass(kw_only=True)
class Advice:
    asset: Asset
    error: str | None = None
    interval: float = np.nan
    measures: dict[str, float] = field(default_factory=dict)
    without: dict[str, float] = field(default_factory=dict)
    """The measures with no preventive work."""
    saving: float = np.nan
    near: tuple[float, float] = (np.nan, np.nan)
    reason: str | None = None
    """Why preventive work does not pay."""
    reliability_alone: dict[str, float] | None = None
    """The best interval if output did not decay, and the profit rate that it really gives."""
    bootstrap: Bootstrap | None = None


def replacement(distribution: str, policy: str, numbers: Mapping[str, Any]) -> Replacement:
    law = LIFETIMES[distribution]
    rest = {name: value for name, value in numbers.items() if name not in law.parameter_names}
    return Replacement(
        law(**{name: numbers[name] for name in law.parameter_names}), policy=policy, **rest
    )


def advise(assets: Sequence[Asset], distribution: str, policy: str) -> list[Advice]:
    """Solve all assets in one array pass. One that has no answer is set aside with its error."""
    advice = [Advice(asset=asset, error=asset.error) for asset in assets]
    aim_of(policy, assets[0].numbers)
    while active := [item for item in advice if item.error is None]:
        try:
            _solve(active, distribution, policy)
            break
        except DomainError as error:
            bad = np.broadcast_to(error.bad, len(active))
            for item in (item for item, flagged in zip(active, bad, strict=True) if flagged):
                try:  # alone, so that the message quotes its own values
                    _solve([item], distribution, policy)
                except DomainError as own:
                    error = own
                item.error = str(error)
    if any(_discounted_away(a.asset.numbers, distribution) for a in advice if not a.error):
        message = "the discount rate is very high; it must be per unit of the lifetime's own time"
        warn(message)
    return advice


def _solve(advice: Sequence[Advice], distribution: str, policy: str) -> None:
    numbers = {
        k: np.array([item.asset.numbers[k] for item in advice]) for k in advice[0].asset.numbers
    }
    case = replacement(distribution, policy, numbers)
    optimum = case.optimum()
    (low, high), saving = case.near_optimal(optimum), optimum.saving
    measures, without = case.measures(optimum.interval), case.measures(np.inf)
    names = ["cost_rate"] if "preventive_cost" in numbers else []
    names += ["availability", "unavailability"] if "preventive_time" in numbers else []
    names += ["profit_rate"] if case.aim == "profit" else []
    alone = {}
    if "decay" in numbers:
        plain = replacement(distribution, policy, numbers | {"decay": 0.0}).optimum().interval
        alone = {"interval": plain, "profit_rate": case.measures(plain)["profit_rate"]}
    for row, item in enumerate(advice):
        item.interval, item.saving = optimum.interval.item(row), saving.item(row)
        item.near = low.item(row), high.item(row)
        item.measures = {name: measures[name].item(row) for name in names}
        item.without = {name: without[name].item(row) for name in names}
        item.reliability_alone = {name: values.item(row) for name, values in alone.items()} or None
        if item.interval == np.inf:
            item.reason = _why_not(item.asset.numbers, distribution, policy, case.aim)


def _discounted_away(numbers: Mapping[str, float], distribution: str) -> bool:
    """Most often a yearly rate that was given with a life in hours."""
    if not numbers.get("discount"):
        return False
    median = replacement(distribution, "age", numbers).life.time_at_hazard(np.log(2))
    return bool(numbers["discount"] * median > _MOST_DISCOUNTING)


def _why_not(numbers: Mapping[str, float], distribution: str, policy: str, aim: str) -> str:
    if aim == "profit":
        return "no interval earns back the cost of preventive work"
    if distribution == "exponential" or numbers.get("shape", np.inf) <= 1:
        trend = "falls" if numbers.get("shape", 1) < 1 else "does not change"
        return f"the failure rate {trend} with age, so a new unit is no safer than an old one"
    if _discounted_away(numbers, distribution):
        return "the discount rate leaves almost nothing of a future failure's cost"
    kind, verb = ("cost", "costs") if aim == "cost" else ("time", "takes")
    if (
        policy != "minimal-repair"
        and numbers[f"preventive_{kind}"] >= numbers[f"corrective_{kind}"]
    ):
        return f"preventive work {verb} at least as much as a failure does"
    if not numbers[f"corrective_{kind}"]:
        return f"a failure {verb} nothing"
    if distribution == "lognormal" and policy == "minimal-repair":
        dip = replacement(distribution, policy, numbers).optimum(local=True)
        if np.isfinite(dip.interval):
            return (
                "in the limit, a lognormal failure rate falls to 0. That can take very many "
                f"lifetimes, and until then the best is to replace every {dip.interval:.6g}"
            )
    if distribution == "lognormal":
        return "a lognormal failure rate falls again at high ages, and no interval beats that"
    return f"wear-out is too mild: no interval saves even {LEAST_SAVING:g} of the {kind}"


def add_bootstrap(
    advice: Sequence[Advice],
    distribution: str,
    policy: str,
    *,
    resamples: int,
    seed: int,
    progress: Progress | None = None,
) -> None:
    """Refit and solve on resampled records. An asset's range does not depend on the others."""
    whole_number(resamples, 0, 1_000_000, "--bootstrap")
    whole_number(seed, 0, None, "--seed")
    fitted = [item for item in advice if item.asset.fit and item.error is None and resamples]
    for done, item in enumerate(fitted):
        asset, rng, laws = item.asset, np.random.default_rng(seed), []
        assert asset.sample is not None and asset.fit is not None
        for index in range(resamples):
            try:
                laws.append(refit(asset.sample.resampled(rng), asset.fit.life).parameters)
            except InputError:
                continue
            finally:
                if progress:
                    progress(done * resamples + index + 1, len(fitted) * resamples)
        found = _rough_optima(laws, asset.numbers, distribution, policy)
        if found.size:
            tail = (1 - _CONFIDENCE) / 2
            low, high = np.quantile(found, [tail, 1 - tail], method="nearest").tolist()
            item.bootstrap = Bootstrap(
                low=low,
                high=high,
                run_to_failure_share=float(np.isinf(found).mean()),
                resamples=resamples,
                unusable=resamples - found.size,
                seed=seed,
            )


def _rough_optima(
    laws: list[dict[str, Any]], numbers: Mapping[str, float], distribution: str, policy: str
) -> Any:
    while laws:
        parameters = {name: np.array([law[name] for law in laws]) for name in laws[0]}
        try:
            return (
                replacement(distribution, policy, {**numbers, **parameters})
                .optimum(rough=True)
                .interval
            )
        except DomainError as error:
            bad = np.broadcast_to(error.bad, len(laws))
            laws = [law for law, flagged in zip(laws, bad, strict=True) if not flagged]
    return np.empty(0)
