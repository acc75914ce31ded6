"""Searching an optimizer's settings with Optuna, then checking the winner on unseen seeds."""

import json
import sqlite3
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import optuna

from relopt.arguments import Progress, whole_number
from relopt.arrays import Array
from relopt.errors import InputError
from relopt.optimizers.contract import Optimizer, Setting
from relopt.optimizers.tpe import quiet_optuna
from relopt.study import statistics
from relopt.study.database import check_folder_is_ours, explained, holding, open_database
from relopt.study.plan import Entrant, Plan
from relopt.study.problem_runs import ProblemRuns
from relopt.study.runner import outline, run_plan
from relopt.study.study_runs import Study

FILE_NAME = "tuning.sqlite"
STUDY_FILE_NAME = "tuned.toml"
FORMAT_VERSION = 1
_SCHEMA = (
    "CREATE TABLE tuning (identity TEXT NOT NULL)",
    "CREATE TABLE trials (settings TEXT NOT NULL, loss REAL NOT NULL)",
)
_WORST_LOSS = 30.0

Trial = tuple[dict[str, Any], float]


class Check(NamedTuple):
    """Tuned against default on one problem, with the unseen seeds."""

    problem: str
    default: float
    tuned: float
    """Median values."""
    effect: float
    p_holm: float

    @property
    def outcome(self) -> str:
        if self.p_holm >= statistics.ALPHA:
            return "no evidence"
        return "better" if self.effect > 0.5 else "worse"


@dataclass(frozen=True, kw_only=True)
class Tuning:
    settings: dict[str, Any]
    defaults: dict[str, Any]
    trials: int
    checks: list[Check]
    cautions: list[str]
    failed: int
    """How many of the tuned settings' check runs raised an error."""

    @property
    def gain(self) -> bool:
        outcomes = {check.outcome for check in self.checks}
        return "better" in outcomes and "worse" not in outcomes and not self.failed

    def verdict(self) -> str:
        better, worse = (
            ", ".join(check.problem for check in self.checks if check.outcome == outcome)
            for outcome in ("better", "worse")
        )
        if self.failed:
            return f"No real gain: {self.failed} run(s) with the tuned settings failed."
        if self.gain:
            return f"On unseen seeds the tuned settings beat the defaults on {better}."
        if better:
            return f"No real gain: on unseen seeds, better on {better} but worse on {worse}."
        return "No real gain on unseen seeds: keep the defaults."


def tune(
    plan: Plan,
    *,
    trials: int,
    check_runs: int,
    folder: Path | None = None,
    jobs: int = 1,
    progress: Progress | None = None,
) -> Tuning:
    """Tune the plan's one optimizer. Each trial is the plan's runs, all with the same seeds."""
    trials = whole_number(trials, 1, 100_000, "trials")
    check_runs = whole_number(check_runs, 2, 100_000, "check-runs")
    ((optimizer, name),) = plan.optimizers.values()
    ranges, start = _ranges(optimizer), outline(plan)
    for (problem, label), reason in start.skipped.items():
        raise InputError(f"{label} cannot take {problem}: {reason}")

    def run(runs: int, **labelled: Mapping[str, Any]) -> Study:
        # A label is part of a run's seed, so "default" and "tuned" get seeds that no trial had.
        entrants = {k: Entrant(optimizer.configured(v), name) for k, v in labelled.items()}
        return run_plan(replace(plan, optimizers=entrants, runs=runs), jobs=jobs)

    with _history(folder, _identity(plan, start, ranges)) as (history, remember), quiet_optuna():
        baseline = run(plan.runs, trial={})
        for failure in baseline.failed:
            raise InputError(f"{optimizer.name} fails with its default settings: {failure.error}")
        defaults = {key: optimizer.values[key] for key in ranges}
        while len(history) < trials:
            if progress:
                progress(len(history), trials + 1)
            settings = _next_settings(history[1:], ranges, plan.seed) if history else defaults
            found = run(plan.runs, trial=settings) if history else baseline
            losses = [
                _losses(found.by_problem[k], "trial", plan.budget, anchor.losses["trial"]).mean()
                if k in found.by_problem
                else _WORST_LOSS
                for k, anchor in baseline.by_problem.items()
            ]
            history.append((settings, float(np.mean(losses))))
            remember(history[-1])
    if progress:
        progress(trials, trials + 1)
    best = min(history, key=lambda trial: trial[1])[0]
    check = run(check_runs, default={}, tuned=best)
    return Tuning(
        settings=best,
        defaults=defaults,
        trials=len(history),
        checks=_checks(check, same=best == defaults),
        cautions=check.cautions(),
        failed=sum(run.optimizer == "tuned" for run in check.failed),
    )


def _ranges(optimizer: Optimizer) -> dict[str, Any]:
    ranges: dict[str, Any] = {}
    for name, setting in optimizer.settings.items():
        if isinstance(setting, Setting):
            low, high = setting.tune or (setting.low, setting.high)
            if isinstance(setting.default, int):
                ranges[name] = optuna.distributions.IntDistribution(
                    int(low), int(high), log=setting.log
                )
            else:
                ranges[name] = optuna.distributions.FloatDistribution(low, high, log=setting.log)
    if not ranges:
        raise InputError(f"{optimizer.name} declares no settings to tune")
    return ranges


def _next_settings(history: list[Trial], ranges: dict[str, Any], seed: int) -> dict[str, Any]:
    """A sampler seeded anew for each trial makes a resumed search equal an unbroken one."""
    sampler_seed = int(np.random.SeedSequence([seed, len(history)]).generate_state(1)[0])
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=sampler_seed))
    study.add_trials(
        optuna.create_trial(params=settings, distributions=ranges, value=loss)
        for settings, loss in history
    )
    return dict(study.ask(ranges).params)


def _losses(problem_runs: ProblemRuns, label: str, budget: int, anchor: Array) -> Array:
    """For each run, a number that can be averaged over problems of any scale.

    With a reference: the digits still missing, plus the share of the budget spent. Without one:
    the distance from the `anchor` runs, in units of their spread.
    """
    losses = problem_runs.losses[label]
    with np.errstate(all="ignore"):
        if problem_runs.problem.reference is None:
            finite = anchor[np.isfinite(anchor)]
            middle = np.median(finite) if finite.size else 0.0
            spread = max(np.ptp(finite) if finite.size else 1.0, problem_runs.tolerance, 1e-300)
            result = np.arcsinh((losses - middle) / spread)
        else:
            needed = [
                problem_runs.evaluations_to(run, problem_runs.tolerance)
                for run in problem_runs.runs[label]
            ]
            missing = np.log10(
                np.fmax((losses - problem_runs.target) / (problem_runs.tolerance or 1e-25), 1)
            )
            result = missing + np.minimum(needed, budget) / budget
    return np.asarray(np.clip(result, -_WORST_LOSS, _WORST_LOSS))


def _checks(study: Study, *, same: bool) -> list[Check]:
    tests = []
    for problem_runs in study.by_problem.values():
        scores = problem_runs.scores
        if problem_runs.problem.reference is not None:
            scores = {k: _losses(problem_runs, k, study.budget, np.empty(0)) for k in scores}
        tests.append(
            (1.0, 0.5) if same else statistics.mann_whitney(scores["tuned"], scores["default"])
        )
    medians = {(s.problem, s.optimizer): s.median for s in study.summaries}
    adjusted = statistics.holm([p for p, _ in tests])
    return [
        Check(name, medians[name, "default"], medians[name, "tuned"], effect, p)
        for name, (_, effect), p in zip(study.by_problem, tests, adjusted, strict=True)
    ]


def _identity(plan: Plan, study: Study, ranges: dict[str, Any]) -> str:
    return json.dumps(
        {
            "problems": {
                k: [p.fingerprint, p.reference, p.tolerance] for k, p in study.problems.items()
            },
            "optimizer": [record.fingerprint for record in study.optimizers.values()],
            "ranges": {name: [span.low, span.high, span.log] for name, span in ranges.items()},
            **{key: getattr(plan, key) for key in ("runs", "budget", "seed")},
        }
    )


@contextmanager
def _history(
    folder: Path | None, identity: str
) -> Iterator[tuple[list[Trial], Callable[[Trial], None]]]:
    """The trials so far, and a function that stores one more."""
    if folder is None:
        yield [], lambda trial: None
        return
    path = folder / FILE_NAME
    check_folder_is_ours(folder, FILE_NAME, [STUDY_FILE_NAME])
    with holding(folder), open_database(path, version=FORMAT_VERSION, schema=_SCHEMA) as database:

        def remember(trial: Trial) -> None:
            with explained(path):
                database.execute(
                    "INSERT INTO trials VALUES (?, ?)", (json.dumps(trial[0]), trial[1])
                )

        with explained(path):
            history = _resume(database, identity, path)
        yield history, remember


def _resume(database: sqlite3.Connection, identity: str, path: Path) -> list[Trial]:
    rows = database.execute("SELECT settings, loss FROM trials ORDER BY rowid").fetchall()
    if not rows:
        database.execute("DELETE FROM tuning")
        database.execute("INSERT INTO tuning VALUES (?)", (identity,))
    stored = json.loads(database.execute("SELECT identity FROM tuning").fetchone()[0])
    if changed := [key for key, value in json.loads(identity).items() if stored[key] != value]:
        reason = f"holds trials with other {' and '.join(changed)}; use another --out folder"
        raise InputError(reason, file=str(path))
    return [(json.loads(settings), loss) for settings, loss in rows]
