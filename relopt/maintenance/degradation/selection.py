"""Choose and fit the model of wear for each asset type, and give its units' remaining lives.

Readings that pass every check keep the plain gamma process, on which the policy rests. Any others
get the model of `random_effects`, which has that process as a special case.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from relopt.arguments import argument
from relopt.arrays import Array, Indices
from relopt.errors import InputError, quote
from relopt.maintenance.degradation.history import DegradationHistory, ReadingScale
from relopt.models.degradation.gamma_process import (
    Departure,
    GammaProcess,
    check_noise,
    check_pace,
    check_units,
    fit_gamma_process,
)
from relopt.models.degradation.random_effects import WearPosterior, clock, fit_random_effects
from relopt.warning import CodedWarning, warn

_SHARES = (0.1, 0.5, 0.9)
# Our choice: with fewer, the variance is uncertain by a third or more, and the checks see little.
_FEW_STEPS = 20
# Below so many steps, the checks miss departures that matter, so a p-value this low is heeded.
_SMALL_SURVEY, _HINT = 50, 0.05
# Wear still to come, as a share of all that was seen. The error of the fitted rate adds this share
# to the variance of a life, and a range that ignored it would cover under 75%.
_FAR_AHEAD = 0.25
_LEAST_STEPS_OF_TYPE = 3  # A rate and a scatter need two, and one more to mean anything.
# Once the plain process is given up, allowing for error that is not there costs little.
_HINT_OF_NOISE = 0.1
_SPLIT_LEVEL = 0.001  # As for lifetimes: an unread column must clearly split the units.
_MOST_NAMED = 3


class LimitGroup(NamedTuple):
    """The units of a type that share a failure level, and so a life when new and a policy."""

    name: str
    units: Indices
    reading_scale: ReadingScale
    failure_level: float | None


@dataclass(frozen=True, kw_only=True, eq=False)
class TypeWear:
    """The wear of one asset type, or of all units if they have no types."""

    name: str = ""
    process: GammaProcess
    """Of a typical unit, on the clock that `power` and `growth` set."""
    power: float = 1.0
    growth: float = 0.0
    groups: list[LimitGroup] = field(default_factory=list)
    history: DegradationHistory | None = None
    log_likelihood: float | None = None
    pace: Departure | None = None
    units_differ: Departure | None = None
    departures: list[str] = field(default_factory=list)
    """Each way in which the wear is not a plain gamma process, as a clause."""
    posterior: WearPosterior | None = None
    """With no departures, it gives only the ranges, where the plain fit is loosely known."""
    warnings: list[CodedWarning] = field(default_factory=list)

    @property
    def direction(self) -> int:
        return self.groups[0].reading_scale.direction

    @property
    def gauge_sd(self) -> float:
        return float(np.median(self.posterior.gauge_sd)) if self.posterior else 0.0

    @property
    def rate_spread(self) -> float:
        """The standard deviation of the units' log rates."""
        if not (self.posterior and self.departures):
            return 0.0
        return float(np.median(self.posterior.spread))

    @cached_property
    def mean_rate(self) -> float:
        """The mean wear in a unit of time, over the ages that were watched."""
        if not (self.departures and self.history):
            return self.process.mean_rate
        oldest = self.history.readings.time[self.history.last].max()
        return float(self.mean_wear(oldest) / oldest) if oldest else self.process.mean_rate

    def mean_wear(self, ages: Array) -> Array:
        return self.process.mean_rate * clock(ages, self.power, self.growth)

    def wear_quantiles(self, ages: Array) -> Array:
        """Return the 10, 50 and 90% wear of a new unit, with a column for each age."""
        if self.posterior:
            return np.quantile(self.posterior.of_new_unit().wear(ages), _SHARES, axis=0)
        return np.array([self.process.wear_quantile(share, ages) for share in _SHARES])

    def new_life(self, group: LimitGroup, reading: float | None = None) -> list[float]:
        """Return the 10, 50 and 90% lives and the mean, of a new unit or from a `reading`."""
        assert group.failure_level is not None
        wear = group.reading_scale.wear
        margin = wear([group.failure_level]) - (0 if reading is None else wear(reading))
        posterior = self.posterior.of_new_unit() if self.posterior else None
        return [float(life) for life in self._lives(posterior, np.zeros(1), margin)[0]]

    def unit_lives(self) -> Array:
        """Return the 10, 50 and 90% lives and the mean, with a row for each unit that was read."""
        history = self.history
        assert history is not None
        assert history.failure_levels is not None
        margins = self.direction * (history.failure_levels - history.readings.reading[history.last])
        return self._lives(self.posterior, history.readings.time[history.last], margins)

    def _lives(self, posterior: WearPosterior | None, ages: Array, margins: Array) -> Array:
        if posterior and self.departures:
            draws = posterior.lives(ages, margins)
            return np.column_stack([*np.quantile(draws, _SHARES, axis=0), draws.mean(axis=0)])
        low, median, high = (self.process.life_quantile(share, margins) for share in _SHARES)
        if posterior:
            wide = np.quantile(posterior.lives(ages, margins), _SHARES, axis=0)
            low, high = np.minimum(wide[0], median), np.maximum(wide[2], median)
        return np.column_stack([low, median, high, self.process.mean_life(margins)])


def given_wear(process: GammaProcess, new_level: float, failure_level: float) -> TypeWear:
    """Return the wear of a process whose parameters are known."""
    scale = ReadingScale.between(new_level, failure_level)
    return TypeWear(process=process, groups=[LimitGroup("", np.arange(1), scale, failure_level)])


def fit_types(history: DegradationHistory, new_level: float | None) -> list[TypeWear]:
    """Return the wear of each asset type, and issue the warnings about it."""
    labels = history.labels(history.readings.types) if history.readings.types else _split(history)
    members = _members([label or "no type" for label in labels])
    if len(members) < 2:
        return [_with_groups(_fitted(history), new_level)]
    found, together = [], None
    for name, units in members.items():
        own = history.of_units(units)
        if _has_scatter(own):
            wear = _fitted(own)
        else:
            together = together or _fit_together(history)
            reason = "it has too few readings for a fit of its own"
            wear = _from_posterior(own, together.of_units(units), [reason])
        found.append(_with_groups(replace(wear, name=name), new_level))
    return found


def _members(labels: list[str]) -> dict[str, Indices]:
    members: dict[str, list[int]] = {}
    for unit, label in enumerate(labels):
        members.setdefault(label, []).append(unit)
    return {label: np.array(units) for label, units in members.items()}


def _split(history: DegradationHistory) -> list[str]:
    """Return each unit's label in the unread column that clearly splits their rates, if any does.

    The test is an analysis of variance of the units' rates, so it allows for their own differences.
    """
    steps, count = history.steps, len(history.paths)
    watched = np.bincount(steps.unit, steps.end - steps.start, count)
    read = watched > 0
    rates = np.bincount(steps.unit, steps.wear, count)[read] / watched[read]
    rates = np.log(rates) if (rates > 0).all() else rates
    p_values = {}
    for header, labels in history.readings.groups.items():
        _, group, sizes = np.unique(
            np.array(history.labels(labels))[read], return_inverse=True, return_counts=True
        )
        within = np.sum((rates - (np.bincount(group, rates) / sizes)[group]) ** 2)
        if 2 <= len(sizes) <= len(rates) / 2 and (total := len(rates) * rates.var()):
            freedoms = (len(rates) - len(sizes)) / 2, (len(sizes) - 1) / 2
            p_values[header] = special.betainc(*freedoms, min(within / total, 1))
    best = min(p_values, key=p_values.__getitem__, default=None)
    if best is None or p_values[best] * len(p_values) >= _SPLIT_LEVEL:
        return []
    sheet = history.readings.sheet
    sheet.positions["type"] = sheet.header.index(best)
    sheet.notes.append(
        f"The rate of wear clearly differs by {quote(best)}, so each group has its own fit. "
        f"To fit them as one, say {argument('column', {'type': 'none'})}."
    )
    return history.labels(history.readings.groups[best])


def _has_scatter(history: DegradationHistory) -> bool:
    """Return True if there are enough steps to fit, and they do not all wear at one rate."""
    wear, spans = history.steps.wear, history.steps.end - history.steps.start
    if np.count_nonzero(spans) < _LEAST_STEPS_OF_TYPE:
        return False
    return not np.allclose(wear, spans * wear.sum() / spans.sum(), rtol=1e-5, atol=0)


def _is_monotone(history: DegradationHistory) -> bool:
    """Return True if every step takes time and shows wear, as it does with an exact gauge."""
    return bool(((history.steps.wear > 0) & (history.steps.end > history.steps.start)).all())


def _fit_together(history: DegradationHistory) -> WearPosterior:
    """Return one fit of all types, in which each unit has its own rate."""
    if not _has_scatter(history):
        raise InputError("there are too few readings, or too little scatter, to fit each type")
    return fit_random_effects(history.steps, len(history.paths), noisy=not _is_monotone(history))


def _fitted(history: DegradationHistory) -> TypeWear:
    """Return the plain gamma process if the readings pass its checks, or else the full model."""
    steps, count = history.steps, len(history.paths)
    if not steps.wear.any():
        raise InputError("no unit's reading ever changes, so there is no wear to fit")
    history.refuse_placeholder()
    if not _is_monotone(history):
        history.refuse_jump()
        posterior = fit_random_effects(steps, count, noisy=True)
        return _from_posterior(history, posterior, ["the gauge is noisy"])
    process, log_likelihood = fit_gamma_process(steps)
    pace = check_pace(steps)
    # Units watched for different spans would seem to differ if the rate changes with age.
    units = check_units(steps, pace.estimate if pace and pace.significant else 1.0)
    noise = check_noise(steps, pace.estimate if pace else 1.0)
    change = "speeds up" if pace and pace.estimate > 1 else "slows down"
    checks = {
        f"wear {change} with age": pace,
        "the units wear at different rates": units,
        "the gauge is noisy": noise,
    }
    departures = [words for words, check in checks.items() if check and check.significant]
    if departures:
        noisy = bool(noise and noise.p_value < _HINT_OF_NOISE)
        wear = _from_posterior(history, fit_random_effects(steps, count, noisy=noisy), departures)
    else:
        wear = TypeWear(process=process, history=history, log_likelihood=log_likelihood)
        if _is_loosely_known(history, [pace, units]):
            wear = replace(wear, posterior=fit_random_effects(steps, count, noisy=False))
    return replace(wear, pace=pace, units_differ=units)


def _is_loosely_known(history: DegradationHistory, checks: list[Departure | None]) -> bool:
    """Return True if a range of life that took the plain fit as exact would be far too narrow."""
    if history.failure_levels is None:
        return False
    steps = history.steps
    has_hint = any(check and check.p_value < _HINT for check in checks)
    if len(steps.wear) < (_SMALL_SURVEY if has_hint else _FEW_STEPS):
        return True
    to_go = history.direction * (history.failure_levels - history.readings.reading[history.last])
    return bool(np.median(to_go) > _FAR_AHEAD * steps.wear.sum())


def _from_posterior(
    history: DegradationHistory, posterior: WearPosterior, departures: list[str]
) -> TypeWear:
    process, power, growth = posterior.typical()
    return TypeWear(
        process=process,
        power=power,
        growth=growth,
        history=history,
        departures=departures,
        posterior=posterior,
    )


def _with_groups(wear: TypeWear, new_level: float | None) -> TypeWear:
    """Add what a new unit reads, for each failure level, and warn of thin evidence."""
    history = wear.history
    assert history is not None
    levels, warnings = history.failure_levels, []
    members = _members([""] * len(history.paths) if levels is None else [*map(repr, levels)])
    groups = []
    for units in members.values():
        own, level = history.of_units(units), None if levels is None else float(levels[units[0]])
        start, why_guessed = new_level, None
        if start is None:
            start, why_guessed = own.new_level(history.direction, wear.mean_wear, wear.gauge_sd)
        scale = ReadingScale(start, history.direction)
        if level is not None and scale.wear(level) <= 0 and len(members) == 1:
            way, side = ("rise", "above") if scale.direction > 0 else ("fall", "below")
            raise InputError(
                f"the readings {way} from {start:.6g}, so {argument('failure_level')} must be a "
                f"reading {side} that, but is {level:g}"
            )
        if why_guessed and level is not None:
            # With no number in it, one warning serves all types and groups.
            taken = "what the paths suggest" if wear.name or len(members) > 1 else f"{start:.6g}"
            sentence = (
                f"{why_guessed}, so a new unit was taken to read {taken}; if it does not, give "
                f"{argument('new_level')}. The remaining lives do not depend on it"
            )
            warnings.append(CodedWarning("initial-level-assumed", sentence))
        names = [*own.names[:_MOST_NAMED], *(["..."] if len(units) > _MOST_NAMED else [])]
        name = f"{wear.name} {', '.join(names)}".strip() if len(members) > 1 else wear.name
        groups.append(LimitGroup(name, units, scale, level))
    warnings = [*dict.fromkeys(warnings), *_thin_evidence(history, wear.name)]
    for warning in warnings:
        warn(warning)
    return replace(wear, groups=groups, warnings=warnings)


def _thin_evidence(history: DegradationHistory, name: str) -> list[CodedWarning]:
    """Return the warnings about a type whose readings are few, or show no clear wear."""
    found = {}
    if (count := len(history.steps.wear)) < _FEW_STEPS:
        found["few-increments"] = (
            f"the fit rests on only {count} steps, so the rate and its scatter are loosely known"
        )
    if not history.shows_wear:
        found["no-clear-wear"] = (
            "the readings change by no more than the gauge's error, so lives may be far longer"
        )
    prefix = f"{quote(name)}: " if name else ""
    return [CodedWarning(code, prefix + sentence) for code, sentence in found.items()]
