"""How sure an interval is: Efron's percentile bootstrap, over the units in the records."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from relopt.arrays import Array
from relopt.errors import DomainError, InputError
from relopt.maintenance.intervals.question import Case, Question
from relopt.models.fitting import refit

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


def resample(
    question: Question, case: Case, *, resamples: int, seed: int, step: Callable[[], None]
) -> Bootstrap | None:
    """Refit and solve on resampled records. An asset's range does not depend on the others."""
    assert case.sample is not None and case.fit is not None
    rng = np.random.default_rng(seed)
    laws = []
    for _ in range(resamples):
        with suppress(InputError):
            laws.append(refit(case.sample.resampled(rng), case.fit.life).parameters)
        step()
    found = _rough_optima(question, laws, case.inputs)
    if not found.size:
        return None
    low, high = np.quantile(found, [_TAIL, 1 - _TAIL], method="nearest").tolist()
    return Bootstrap(
        low=low,
        high=high,
        run_to_failure_share=float(np.isinf(found).mean()),
        resamples=resamples,
        unusable=resamples - found.size,
        seed=seed,
    )


def _rough_optima(
    question: Question, laws: Sequence[Mapping[str, Array | float]], inputs: Mapping[str, float]
) -> Array:
    """The best interval under each law that has one."""
    while laws:
        parameters = {name: np.array([law[name] for law in laws]) for name in laws[0]}
        try:
            return question.model(parameters, inputs).optimum(rough=True).interval
        except DomainError as error:
            bad = np.broadcast_to(error.bad, len(laws))
            laws = [law for law, flagged in zip(laws, bad, strict=True) if not flagged]
    return np.empty(0)
