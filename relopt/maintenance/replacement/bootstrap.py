"""How sure an interval is: Efron's percentile bootstrap."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import cast

import numpy as np

from relopt.arrays import Array
from relopt.errors import DomainError, InputError
from relopt.maintenance.replacement.question import Case, Question
from relopt.maintenance.replacement.resampling import Resampling
from relopt.models.lifetimes import Lifetime
from relopt.models.lifetimes.competing import CompetingModes

_TAIL = (1 - 0.95) / 2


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
    of: str = "units"
    """What was drawn: "units", "machines", or for very few machines "simulated logs"."""
    shortcut: str | None = None
    """What was done to bound the work on very long records."""


def resample(
    question: Question,
    case: Case,
    plan: Resampling,
    best: float,
    *,
    seed: int,
    step: Callable[[], None],
) -> Bootstrap | None:
    """Refit and solve on resampled records. An asset's range does not depend on the others."""
    rng = np.random.default_rng(seed)
    drawn = []
    for _ in range(plan.resamples):
        with suppress(InputError):
            drawn.append(plan.draw(rng))
        step()
    lives = [life for life in drawn if life is not None]
    endless = np.full(len(drawn) - len(lives), np.inf)
    found = np.append(_rough_optima(question, lives, case.inputs), endless)
    if not found.size:
        return None
    if plan.stand_in is not None:
        # The resamples scatter about the thinned records' optimum, which is a little off.
        for centre in _rough_optima(question, [plan.stand_in], case.inputs):
            if math.isfinite(centre) and math.isfinite(best):
                found *= best / centre
    low, high = np.quantile(found, [_TAIL, 1 - _TAIL], method="nearest").tolist()
    return Bootstrap(
        low=low,
        high=high,
        run_to_failure_share=float(np.isinf(found).mean()),
        resamples=plan.resamples,
        unusable=plan.resamples - found.size,
        seed=seed,
        of=plan.of,
        shortcut=plan.shortcut,
    )


def _rough_optima(
    question: Question, lives: Sequence[Lifetime], inputs: Mapping[str, float]
) -> Array:
    """The best interval under each life that has one."""
    while lives:
        try:
            return question.model(_stacked(lives), inputs).optimum(rough=True).interval
        except DomainError as error:
            bad = np.broadcast_to(error.bad, len(lives))
            lives = [life for life, flagged in zip(lives, bad, strict=True) if not flagged]
    return np.empty(0)


def _stacked(lives: Sequence[Lifetime]) -> Lifetime:
    if isinstance(lives[0], CompetingModes):
        return CompetingModes.stacked(cast(Sequence[CompetingModes], lives))
    rows = [life.parameters for life in lives]
    return type(lives[0])(**{name: np.array([row[name] for row in rows]) for name in rows[0]})
