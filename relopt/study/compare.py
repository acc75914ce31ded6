"""The functions that give a Study: run one, open a stored one, or write its report again."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

from relopt.arguments import Progress, argument, by_interface, by_name
from relopt.errors import InputError, OutputError
from relopt.problem import catalog
from relopt.problem.loader import Assignments, load_with
from relopt.problem.problem import Problem
from relopt.records.printed.statistics import PrintedStatistics, read_statistics
from relopt.records.sheet import ReadOptions, Source
from relopt.report.files import check_output
from relopt.report.result import keeping_warnings
from relopt.study import plan
from relopt.study.cases import Axes, Sizes, Values
from relopt.study.imported import import_runs
from relopt.study.plan import Optimizers, Problems
from relopt.study.runner import run_plan
from relopt.study.store import (
    FILE_NAME,
    Store,
    check_folder_is_ours,
    existing_store,
    folder_lock,
    read_store,
    refuse_strangers,
    writable_store,
)
from relopt.study.study import Study
from relopt.study.study_file import is_study_file, read_study
from relopt.study.study_runs import at_budget
from relopt.study.tables import chosen_optimizer
from relopt.warning import collecting


@keeping_warnings
def compare(
    problems: Problems = (),
    optimizers: Optimizers | None = None,
    *,
    optimizer: Optimizers | None = None,
    suite: str | Sequence[str] | None = None,
    runs: int | None = None,
    budget: int | None = None,
    population: Sizes | None = None,
    generations: Sizes | None = None,
    over: Mapping[str, Values] | str | Sequence[str] | None = None,
    seed: int | None = None,
    set: Assignments | None = None,
    setting: Mapping[str, object] | None = None,
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    against: str | None = None,
    progress: Progress | None = None,
    results: "Source | None" = None,
    table: "Source | None" = None,
    column: Mapping[str, Hashable] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Study:
    """Compare optimizers by repeated runs of each on each problem, with the same budget.

    An optimizer that cannot take a problem is skipped, and a run that raises is recorded as
    failed. The study's `warnings` tell of both. Where a problem has no reference and "exact" can
    prove its optimum in a few seconds, that is the reference.

    Parameters
    ----------
    problems
        A Problem, a built-in problem's or suite's name, or a problem file; a list of these; or a
        mapping of labels to problems. Or a study file alone, whose values the other arguments
        replace.
    optimizers
        Anything that `solve` takes, or a pair of that and its settings; a list of these; or a
        mapping of labels to them. Default: "ga", "pso" and "cuckoo".
    optimizer
        The same as `optimizers`, under the name of the command's flag.
    suite
        A suite's name, or several, whose problems are added.
    runs
        Of each optimizer on each problem. Default: 30.
    budget
        The most evaluations of one run. Default: 10,000.
    population
        The size of each optimizer's population, unless its own settings give one. A list, or text
        such as "20,50", makes a case of each size.
    generations
        The length of a run as papers state it, in place of `budget`; or a list of lengths. The
        tables are of the whole runs, and the verdict is at the evaluations that all of them had.
    over
        Values for parameters, each of which makes a case: a list, or a range such as "159:191"
        (every whole number) or "0.1:0.5:5" (five points).
    seed
        With the two labels and a run's number, it gives that run's seed. Default: 1.
    set
        Values for parameters that every one of the problems has.
    setting
        Values for the optimizers' settings. "NAME" goes to every optimizer that has such a
        setting, and "OPTIMIZER.NAME" to that one alone.
    time_limit
        The most seconds for one run. A run that takes longer is ended and recorded as failed.
        The runs are then made in another process, even with one job.
    jobs
        How many processes to run at once. The results do not depend on it.
    scheduler
        The address of a Dask cluster to run on.
    out
        A folder that stores the runs and takes the report. The same call resumes from it, and a
        larger study extends it. Without it, nothing is written.
    against
        The label of the optimizer that the report's main table tests the others against.
        Default: the first.
    progress
        Called with the number of runs done and their total.
    results
        A file or DataFrame of runs that were made elsewhere; nothing is then run. It has a row for
        each run, with `problem`, `optimizer`, `run` and `value`, and perhaps `evaluations`,
        `feasible`, `goal` ("min" or "max") and the variables. A point is evaluated again if its
        problem is built in, or is among `problems`.
    table
        A paper's table of best, mean, worst and SD, in any layout that `evaluate` reads. The study
        says which of its rows these runs could have produced.
    column
        The header for each role that `results`, or else `table`, names otherwise, as in
        `{"value": "Rs"}`.
    decimal, encoding, sheet
        Its decimal mark, code page and sheet, where they cannot be worked out.

    Returns
    -------
    Study
        With `out`, it covers every run that the folder holds.

    Raises
    ------
    InputError
        If an argument is not usable, if no optimizer can take any of the problems, or if `out`
        holds runs with another budget, seed, problem or optimizer under the same label. To tell, a
        stored run of each problem and optimizer is made again.

    Examples
    --------
    >>> import relopt
    >>> optimizers = {"plain": "cuckoo", "bold": ("cuckoo", {"step": 0.5})}
    >>> study = relopt.compare("standby-mtsf", optimizers, runs=3, budget=100)
    >>> study.verdict()
    ['standby-mtsf: no evidence of a difference (too few runs to show one).']
    """
    if optimizers is None:
        optimizers = optimizer
    elif optimizer is not None:
        raise InputError("optimizers and optimizer are the same argument; give only one of them")
    given = {"runs": runs, "budget": budget, "seed": seed}
    reading = ReadOptions.of(column=column, decimal=decimal, encoding=encoding, sheet=sheet)
    if results is not None:
        for_runs = {
            "optimizer": optimizers,
            "setting": setting or None,
            "time_limit": time_limit,
            "jobs": None if jobs == 1 else jobs,
            "scheduler": scheduler,
            "population": population,
            "generations": generations,
            "over": over or None,
        }
        for name, value in (given | for_runs).items():
            if value is not None:
                raise InputError(f"{argument('results')} runs nothing, so drop {argument(name)}")
        imported = import_runs(results, reading, _named(problems, _problems_in(suite)), set)
        return _imported_study(Study._of(imported, against, _printed(table)), out)
    sizes = plan.checked_sizes({name: size for name, size in given.items() if size is not None})
    time_limit = plan.checked_time_limit(time_limit, argument("time_limit"))
    settings = by_name("setting", setting)
    if budget is not None and generations is not None:
        raise InputError(f"give {argument('budget')} or {argument('generations')}, but not both")
    axes = Axes(over=by_name("over", over), population=population, generations=generations)
    with collecting() as warnings:
        planned, own_table = _plan(
            problems, _problems_in(suite), set, optimizers, settings, sizes, axes
        )
        chosen_optimizer(against, planned.optimizers)
        printed = _printed(own_table if table is None else table, reading)
        if time_limit is not None:
            planned = replace(planned, time_limit=time_limit)
        run = partial(
            run_plan,
            planned,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
            for_report=True,
        )
        if out is None:
            return Study._of(run(), against, printed)
        with _store_in(Path(out)) as store:
            study = Study._of(run(store), against, printed)
            study.warnings.extend(warnings)
            _write_folder(study, Path(out))
    return study


@keeping_warnings
def open_study(folder: str | PathLike[str], /, *, budget: int | None = None) -> Study:
    """Read every run stored in a study's folder, even while the study is still going.

    Parameters
    ----------
    folder
        What `compare` was given as `out`. Nothing in it is changed.
    budget
        Take the runs as they stood after this many evaluations. Default: the study's own budget.

    Returns
    -------
    Study

    Raises
    ------
    InputError
        If the folder has no store, or one that is damaged or of a newer format.

    Examples
    --------
    >>> import tempfile, relopt
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = relopt.compare("standby-mtsf", "random", runs=2, budget=20, out=folder)
    ...     len(relopt.open_study(folder).runs)
    2
    """
    return Study._of(at_budget(read_store(Path(folder)), budget))


@keeping_warnings
def write_report(
    folder: str | PathLike[str],
    *,
    against: str | None = None,
    budget: int | None = None,
    table: "Source | None" = None,
    column: Mapping[str, Hashable] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Study:
    """Rebuild a stored study's tables, figures and report.html, as `relopt report` does.

    Parameters
    ----------
    folder
        What `compare` was given as `out`. Only its study.sqlite is read, and nothing is run.
    against
        The label of the optimizer that the main table tests the others against. Default: the first.
    budget
        Take the runs as they stood after this many evaluations. Default: the study's own budget.
    table
        A paper's table of statistics, to set beside the runs as in `compare`.
    column, decimal, encoding, sheet
        How to read that table, where it cannot be worked out.

    Returns
    -------
    Study
        Its `report_file` is the page.

    Raises
    ------
    InputError
        If the folder has no store that can be read, cannot be written, or is held by another
        command.

    Examples
    --------
    >>> import tempfile, relopt
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = relopt.compare("standby-mtsf", "random", runs=2, budget=20, out=folder)
    ...     relopt.write_report(folder).report_file.name
    'report.html'
    """
    reading = ReadOptions.of(column=column, decimal=decimal, encoding=encoding, sheet=sheet)
    printed = _printed(table, reading)

    def stored() -> Study:
        return Study._of(at_budget(read_store(Path(folder)), budget), against, printed)

    try:
        with folder_lock(existing_store(Path(folder)).parent):
            study = stored()
            _write_folder(study, Path(folder))
    except OutputError as error:
        if error.result is None:  # not even the lock could be written
            error.result = stored()
        raise
    return study


@contextmanager
def _store_in(folder: Path) -> Iterator[Store]:
    """Give the folder's store, once its report can be written with nothing lost."""
    # Only a study with a folder waits for Matplotlib to be imported.
    from relopt.study.folder import OUTPUTS

    for path in (folder / name for name in OUTPUTS):
        if path.is_file():
            check_output(path)
    check_folder_is_ours(folder, FILE_NAME, OUTPUTS)
    with writable_store(folder) as store:
        if store.is_empty():
            refuse_strangers(folder, FILE_NAME, OUTPUTS)
        yield store


def _write_folder(study: Study, folder: Path) -> None:
    """Write the report. If that fails, the error carries the study."""
    from relopt.study.folder import write_contents

    try:
        study.report_file = write_contents(study, study.warnings, folder)
    except OutputError as error:
        error.result = study
        raise


def _named(problems: Problems, from_suites: list[str]) -> dict[str, Problem]:
    """Return problems by the names that a table of results would give them."""
    loaded = plan.load_problems(problems) + plan.load_problems(from_suites)
    return {label or problem.name: problem for label, problem in loaded}


def _printed(
    table: "Source | None", reading: ReadOptions | None = None
) -> PrintedStatistics | None:
    """Read a paper's table, if one is given. This comes before any run, as it may be refused."""
    if table is not None:
        return read_statistics(table, reading, by_parameter=True)
    if reading not in (None, ReadOptions()):
        either = f"{argument('results')} or {argument('table')}"
        raise InputError(f"the options for reading a table go with {either}")
    return None


def _imported_study(study: Study, out: str | PathLike[str] | None) -> Study:
    """Return a study of imported runs, once it is stored and reported if there is a folder."""
    if out is not None:
        from relopt.study.folder import remove_outdated

        with _store_in(Path(out)) as store:
            if earlier := store.replace_imported(study):
                remove_outdated(earlier, Path(out))
            _write_folder(study, Path(out))
    return study


def _problems_in(suites: str | Sequence[str] | None) -> list[str]:
    names = [] if suites is None else plan.as_list(suites)
    return [problem for name in names for problem in catalog.suite(str(name))]


def _plan(
    problems: Problems,
    from_suites: list[str],
    assignments: Assignments | None,
    optimizers: Optimizers | None,
    settings: Mapping[str, object],
    sizes: Mapping[str, int],
    axes: Axes,
) -> tuple[plan.StudyPlan, Path | None]:
    """Return the plan that the arguments describe, and the table that a study file names."""
    if isinstance(problems, Mapping):
        loaded = plan.load_problems(problems) + plan.load_problems(from_suites)
    else:
        listed = [*plan.as_list(problems), *from_suites]
        if any(map(is_study_file, listed)):
            if assignments or len(listed) > 1:
                raise InputError(
                    "a study file goes alone: put other problems, "
                    f"and the values of {argument('set')}, inside it"
                )
            return read_study(Path(str(listed[0])), optimizers, settings, sizes, axes)
        loaded = plan.load_problems(listed)
    if not loaded:
        hint = by_interface(command_line="; `relopt list` shows the names", python="")
        raise InputError(f"name at least one problem, a suite or a study file{hint}")
    chosen = plan.entrants(plan.DEFAULT_OPTIMIZERS if optimizers is None else optimizers)
    planned = plan.make_plan(
        [(label, load_with(problem, assignments)) for label, problem in loaded],
        plan.with_settings(chosen, settings),
        axes=[axes] * len(loaded),
        **sizes,
    )
    return planned, None
