"""`tune`: search an optimizer's settings, then check the winner on unseen seeds."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

from relopt.arguments import Progress, argument, check_progress, whole_number
from relopt.errors import InputError
from relopt.optimizers import exact
from relopt.optimizers.algorithms.tpe import quiet_optuna
from relopt.report.result import keeping_warnings
from relopt.study import plan, rerun
from relopt.study.execution.jobs import ExitMessage
from relopt.study.plan import Entrant, OptimizerChoice, Problems, StudyPlan
from relopt.study.runner import outline, run_plan, with_hypervolume_points
from relopt.study.store import check_folder_is_ours
from relopt.study.study import Study
from relopt.study.study_runs import StudyRuns
from relopt.study.tuning import search
from relopt.study.tuning.history import FILE_NAME, TrialHistory, open_history
from relopt.study.tuning.result import DEFAULT_LABEL, TUNED_LABEL, Tuning, checks_of
from relopt.study.tuning.search import TRIAL_LABEL, Ranges, Trial

_STUDY_FILE_NAME = "tuned.toml"
_MOST_TRIALS = _MOST_CHECK_RUNS = 100_000


@keeping_warnings
def tune(
    optimizer: OptimizerChoice,
    problems: Problems,
    *,
    trials: int = 40,
    runs: int = 5,
    check_runs: int = 30,
    budget: int = 5_000,
    seed: int = 1,
    jobs: int = 1,
    out: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Tuning:
    """Search an optimizer's settings, then test the winner against the defaults.

    Optuna's tree-structured Parzen estimator proposes the settings, and every trial has the same
    seeds. The best trial may only have been lucky, so it then meets the defaults on seeds that the
    search never saw.

    Parameters
    ----------
    optimizer
        Anything that `solve` takes and that declares a `Setting`, or a pair of that and the
        settings to begin with.
    problems
        A Problem, a built-in problem's or suite's name, or a problem file; a list of these; or a
        mapping of labels to problems.
    trials
        How many settings to try, the defaults first.
    runs
        Runs for each trial and problem.
    check_runs
        Runs on unseen seeds for each problem, of the defaults and of the winner.
    budget
        The most evaluations of one run.
    seed
        The same seed gives the same result.
    jobs
        How many processes to run at once.
    out
        A folder that stores the trials: the same call resumes, and more trials extend it. It also
        takes tuned.toml, a study of both settings, if a file can name the optimizer and problems.
    progress
        Called with the steps done and their total: the trials, then the check.

    Returns
    -------
    Tuning
        Use its `settings` only if it reports a `gain`.

    Raises
    ------
    InputError
        If an argument is not usable; if the optimizer declares no settings, cannot take one of
        the problems or fails with its defaults; or if `out` holds the trials of another tuning.

    Examples
    --------
    >>> import relopt
    >>> tuning = relopt.tune("cuckoo", "standby-mtsf", trials=3, runs=2, check_runs=3, budget=60)
    >>> tuning.trials, tuning.gain, "step" in tuning.settings
    (3, False, True)
    """
    trials = whole_number(trials, 1, _MOST_TRIALS, argument("trials"))
    check_runs = whole_number(check_runs, 2, _MOST_CHECK_RUNS, argument("check_runs"))
    check_progress(progress)
    entrant = plan.entrant(optimizer)
    if entrant.optimizer.search is exact.OPTIMIZER.search:
        raise InputError(f"exact cannot be tuned: {exact.NO_BUDGET}")
    planned = plan.make_plan(
        plan.load_problems(problems), [(None, entrant)], runs=runs, budget=budget, seed=seed
    )
    folder = None if out is None else Path(out)
    if folder:
        check_folder_is_ours(folder, FILE_NAME, [_STUDY_FILE_NAME])

    ranges = search.search_ranges(entrant.optimizer)
    with open_history(folder, planned.problems) as history, quiet_optuna():
        planned = with_hypervolume_points(planned, history.hypervolume_points)
        _search(planned, ranges, history, trials, jobs, progress or _no_progress)
    tried = history.trials
    defaults, best = tried[0].settings, min(tried, key=lambda trial: trial.loss).settings
    both = {DEFAULT_LABEL: {}, TUNED_LABEL: best}
    study = Study._of(_run_with(replace(planned, runs=check_runs), both, jobs))
    tuning = Tuning(
        optimizer=entrant.optimizer.name,
        settings=best,
        defaults=defaults,
        history=tried,
        checks=checks_of(study, same_settings=best == defaults),
        study=study,
    )
    if folder and not rerun.only_in_python(study):
        tuning.study_file = folder / _STUDY_FILE_NAME
        rerun.write_study_file(study, tuning.study_file)
    return tuning


def _search(
    planned: StudyPlan,
    ranges: Ranges,
    history: TrialHistory,
    count: int,
    jobs: int,
    progress: Progress,
) -> None:
    """Add trials to the history until it has `count`. The first is the defaults."""
    ((optimizer, _),) = planned.optimizers.values()
    if skipped := outline(planned).skipped:
        (problem, label), reason = next(iter(skipped.items()))
        raise InputError(f"{label} cannot take {problem}: {reason}")

    def run_trial(settings: Mapping[str, float]) -> StudyRuns:
        return _run_with(planned, {TRIAL_LABEL: settings}, jobs)

    baseline = run_trial({})
    if baseline.failed:
        error = baseline.failed[0].error
        raise InputError(f"{optimizer.name} fails with its default settings: {error}")
    history.resume(baseline, planned.runs, ranges, run_trial)
    if not history.trials:
        defaults = {name: optimizer.values[name] for name in ranges}
        history.add(Trial(defaults, search.trial_loss(baseline, baseline)))
    while len(history.trials) < count:
        progress(len(history.trials), count + 1)
        # The defaults may lie outside the ranges, so the sampler is not told of them.
        settings = search.next_settings(history.trials[1:], ranges, planned.seed)
        history.add(Trial(settings, search.trial_loss(run_trial(settings), baseline)))
    progress(count, count + 1)


def _run_with(
    planned: StudyPlan, settings_by_label: Mapping[str, Mapping[str, float]], jobs: int
) -> StudyRuns:
    """Run the plan's one optimizer with each of these settings."""
    ((optimizer, name),) = planned.optimizers.values()
    entrants = {
        label: Entrant(optimizer.configured(settings), name)
        for label, settings in settings_by_label.items()
    }
    study = run_plan(replace(planned, optimizers=entrants), jobs=jobs)
    # Settings that raise are merely bad. An exit is no answer at all.
    for run in study.failed:
        if isinstance(run.error, ExitMessage):
            settings = entrants[run.optimizer].optimizer.values
            raise InputError(f"a run of {optimizer.name} with {settings} failed: {run.error}")
    return study


def _no_progress(done: int, total: int) -> None:
    pass
