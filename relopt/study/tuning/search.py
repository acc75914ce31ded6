"""Which settings to try next, and how a trial is scored."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import optuna
from optuna.distributions import FloatDistribution, IntDistribution

from relopt.arrays import Array
from relopt.errors import InputError
from relopt.optimizers.contract import Optimizer, Setting
from relopt.study.statistics import ProblemRuns
from relopt.study.study_runs import StudyRuns

# A label is part of a run's seed, so all trials share their seeds, and the check has others.
TRIAL_LABEL = "trial"
# The loss of a failed or infeasible run. It is finite so that a mean still ranks the trials.
_WORST_LOSS = 30.0

Ranges = dict[str, IntDistribution | FloatDistribution]


class Trial(NamedTuple):
    """Settings that were tried, and their mean loss over the runs and problems."""

    settings: dict[str, float]
    loss: float


def search_ranges(optimizer: Optimizer) -> Ranges:
    """Return the range of each setting that the optimizer declares as a `Setting`."""
    ranges: Ranges = {}
    for name, setting in optimizer.settings.items():
        if isinstance(setting, Setting):
            low, high = setting.tune or (setting.low, setting.high)
            if not math.isfinite(high - low):
                reason = "has no finite range to search; give its Setting `tune=(low, high)`"
                raise InputError(reason, place=(optimizer.name, name))
            if isinstance(setting.default, int):
                ranges[name] = IntDistribution(math.ceil(low), math.floor(high), log=setting.log)
            else:
                ranges[name] = FloatDistribution(low, high, log=setting.log)
    if not ranges:
        raise InputError(f"{optimizer.name} declares no settings to tune")
    return ranges


def next_settings(trials: Sequence[Trial], ranges: Ranges, seed: int) -> dict[str, float]:
    """Ask Optuna's TPE, seeded anew each time so that a resumed search equals an unbroken one."""
    sampler_seed = int(np.random.SeedSequence([seed, len(trials)]).generate_state(1)[0])
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=sampler_seed))
    study.add_trials(
        optuna.create_trial(params=trial.settings, distributions=dict(ranges), value=trial.loss)
        for trial in trials
    )
    return dict(study.ask(dict(ranges)).params)


def trial_loss(trial: StudyRuns, baseline: StudyRuns) -> float:
    """Return the mean over problems of the runs' mean loss. `baseline` has the defaults' runs."""
    losses = []
    for name, default_runs in baseline.by_problem.items():
        problem_runs = trial.by_problem.get(name)
        if problem_runs is None:  # with these settings the optimizer refused the problem
            losses.append(_WORST_LOSS)
        elif problem_runs.problem.reference is None:
            losses.append(_losses_from_defaults(problem_runs, default_runs).mean())
        else:
            losses.append(_losses_from_reference(problem_runs, TRIAL_LABEL, trial.budget).mean())
    return float(np.mean(losses))


def _losses_from_reference(problem_runs: ProblemRuns, optimizer: str, budget: int) -> Array:
    """Return each run's digits still missing, plus the share of the budget that it needed.

    That is log10(max(gap / tolerance, 1)) + min(evaluations to success, budget) / budget, which
    is our own choice: it can be averaged over problems of any scale.
    """
    tolerance = problem_runs.tolerance
    needed = [problem_runs.evaluations_to(run, tolerance) for run in problem_runs.runs[optimizer]]
    with np.errstate(all="ignore"):
        gaps = problem_runs.losses[optimizer] - problem_runs.target
        missing_digits = np.log10(np.fmax(gaps / (tolerance or 1e-25), 1))
    return _bounded(missing_digits + np.minimum(needed, budget) / budget)


def _losses_from_defaults(problem_runs: ProblemRuns, default_runs: ProblemRuns) -> Array:
    """Return arcsinh of each run's distance from the defaults' median, in units of their range."""
    defaults = default_runs.losses[TRIAL_LABEL]
    finite = defaults[np.isfinite(defaults)]
    # arcsinh is linear near 0 and logarithmic far away, so that no one problem outweighs the rest.
    with np.errstate(all="ignore"):
        middle, spread = 0.0, 1.0
        if finite.size:
            middle, spread = float(np.median(finite)), float(np.ptp(finite))
        unit = max(spread, problem_runs.tolerance, 1e-300)
        return _bounded(np.arcsinh((problem_runs.losses[TRIAL_LABEL] - middle) / unit))


def _bounded(losses: Array) -> Array:
    return np.clip(losses, -_WORST_LOSS, _WORST_LOSS)
