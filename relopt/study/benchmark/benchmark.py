"""`benchmark`: run the fixed protocol, and rank the runs among stored ones."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from itertools import product
from os import PathLike
from pathlib import Path

from relopt.arguments import Progress, argument, by_name, check_progress
from relopt.errors import InputError, unknown
from relopt.problem import catalog
from relopt.problem.loader import load
from relopt.problem.problem import Problem
from relopt.report.result import keeping_warnings
from relopt.study import plan
from relopt.study.benchmark import archive, protocol
from relopt.study.benchmark.entries import (
    ARCHIVE,
    BASELINES,
    OWN,
    cautions,
    entries_of,
    labelled_apart,
    read_entries,
    stored_sizes,
)
from relopt.study.benchmark.protocol import Cell
from relopt.study.benchmark.result import OUTPUTS, Benchmark
from relopt.study.benchmark.scoring import Scoreboard
from relopt.study.plan import Optimizers, StudyPlan
from relopt.study.runner import run_plan
from relopt.study.snapshots import problem_snapshot
from relopt.study.store import FILE_NAME, folder_lock, refuse_strangers, writable_store
from relopt.study.study_runs import StudyRuns
from relopt.warning import collecting, warn

_Folder = str | PathLike[str]


@keeping_warnings
def benchmark(
    optimizers: Optimizers | None = None,
    *,
    size: str | Sequence[str] | None = None,
    family: str | Sequence[str] | None = None,
    setting: Mapping[str, object] | None = None,
    beside: _Folder | Sequence[_Folder] | None = None,
    instances: _Folder | None = None,
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: _Folder | None = None,
    progress: Progress | None = None,
) -> Benchmark:
    """Run optimizers on the suite `bench-1`, and rank them among the archived ones.

    Each runs twice on each instance, with 300 evaluations for each variable. Its score, from 0 to
    1, is the area under the share of targets that it reached, against the logarithm of evaluations.
    A run that fails, or an instance that it cannot take, scores 0, with a warning.

    Parameters
    ----------
    optimizers
        One, a list, or a mapping of labels to them, as for `compare`. With none, the result shows
        the runs in `out` and `beside`, or else the archive and how well the suite separates it.
    size
        "small", "medium" or "large", or several. Default: all three.
    family
        One of the ten families, such as "networks", or several. Default: all.
    setting
        Values for the optimizers' settings, as for `compare`.
    beside
        The `out` folder of another benchmark, such as a colleague's, or several. Their optimizers
        are ranked too. Nothing in them is run or changed.
    instances
        A folder of fresh instances from benchmarks/instances.py, in place of `bench-1`. The archive
        has no runs on those, so its optimizers are run as well.
    time_limit
        The most seconds for one run. A run that takes longer fails.
    jobs
        How many processes to run at once. The results do not depend on it.
    scheduler
        The address of a Dask cluster to run on.
    out
        A folder that stores the runs, as a study for each size, and takes the report, tables and
        figures. The same call resumes from it. Without it, nothing is written.
    progress
        Called with the number of runs done and their total.

    Returns
    -------
    Benchmark

    Raises
    ------
    InputError
        If an argument is not usable, or if `out` holds runs of another optimizer under the same
        label.

    Examples
    --------
    >>> import relopt
    >>> def sample(task, rng):
    ...     task.evaluate(rng.uniform(task.low, task.high, (task.remaining, task.dimensions)))
    >>> result = relopt.benchmark(sample, size="small", family="networks")
    >>> result.scores["sample"] < result.scores["fast-ga"]
    True
    """
    check_progress(progress)
    chosen = [] if optimizers is None else plan.entrants(optimizers)
    if setting and not chosen:
        raise InputError(f"{argument('setting')} needs an optimizer to run; name one")
    chosen = plan.with_settings(chosen, by_name("setting", setting))
    time_limit = plan.checked_time_limit(time_limit, argument("time_limit"))
    folder = None if out is None else Path(out)
    with collecting() as warnings:
        cells = _instances(instances, family, size)
        problems = {name: problem for cell in cells.values() for name, problem in cell.items()}
        snapshots = {name: problem_snapshot(name, problem) for name, problem in problems.items()}
        sizes = list(dict.fromkeys(cell.size for cell in cells))

        # Stored results are read first, so that a wrong folder does not cost a long run.
        sources = [(Path(each).resolve().name, Path(each)) for each in _several(beside)]
        stored = []
        if folder and not chosen and stored_sizes(folder):
            stored = list(read_entries(folder.resolve().name, folder, sizes, snapshots))
            if not stored:  # its report would be replaced by one of the archive alone
                reason = "has no optimizer with runs on all of these instances; choose the "
                raise InputError(f"{reason}{argument('family')} that it ran", file=str(folder))
        to_run = {OWN: chosen} if chosen else {}
        if instances is None:
            sources.append((ARCHIVE, archive.FOLDER))
        else:
            to_run[BASELINES] = plan.entrants(archive.OPTIMIZERS)
        stored += [entry for each in sources for entry in read_entries(*each, sizes, snapshots)]
        plans = {
            (source, each): replace(protocol.plan_of(each, problems, group), time_limit=time_limit)
            for (source, group), each in product(to_run.items(), sizes)
        }
        if folder and not stored_sizes(folder) and not stored_sizes(folder / BASELINES):
            refuse_strangers(folder, f"{sizes[0]}/{FILE_NAME}", OUTPUTS)

        with folder_lock(folder) if folder else nullcontext():
            studies = _run(plans, folder, jobs, scheduler, progress)
            own, baselines = (
                entries_of(source, studies[source], snapshots) for source in (OWN, BASELINES)
            )
            entries = labelled_apart([*own, *stored, *baselines])
            for entry in entries.values():
                for caution in cautions(entry):
                    warn(caution)
            result = Benchmark(
                suite=protocol.SUITE if instances is None else Path(instances).resolve().name,
                yours=list(plans[OWN, sizes[0]].optimizers) if chosen else [],
                _board=Scoreboard(entries, list(cells)),
            )
            if folder:
                result.warnings.extend(warnings)
                result._write_folder(folder)
    return result


def _several(given: _Folder | Sequence[_Folder] | None) -> list[str]:
    return [] if given is None else [str(each) for each in plan.as_list(given)]


def _among(what: str, given: str | Sequence[str] | None, known: Collection[str]) -> list[str]:
    """Return the names that were given, in their usual order."""
    names = _several(given)
    for name in names:
        if name not in known:
            raise unknown(what, name, known)
    return [name for name in known if name in names]


def _instances(
    folder: _Folder | None, family: str | Sequence[str] | None, size: str | Sequence[str] | None
) -> dict[Cell, dict[str, Problem]]:
    """Load the instances of each chosen cell. By default, those are all that have any."""
    files: Mapping[str, str | Path] = {name: name for name in catalog.benchmark_instances()}
    if folder is not None:
        files = {path.stem: path for path in sorted(Path(folder).glob("*.toml"))}
    if not files:
        raise InputError("is no folder of instances, which are .toml files", file=str(folder))
    cell_of = {name: protocol.cell_of(name) for name in files}
    has_families, has_sizes = zip(*cell_of.values(), strict=True)
    families = _among("family", family or has_families, protocol.FAMILIES)
    sizes = _among("size", size or has_sizes, protocol.SIZES)
    cells = {}
    for cell in map(Cell._make, product(families, sizes)):
        names = [name for name in files if cell_of[name] == cell]
        if len(names) != protocol.INSTANCES:
            reason = f"has {len(names)} {cell.size} instances of {cell.family}"
            raise InputError(f"{reason}, and {protocol.INSTANCES} are needed", file=str(folder))
        cells[cell] = {name: _with_positive_loss(load(files[name])) for name in names}
    return cells


def _with_positive_loss(problem: Problem) -> Problem:
    """Return the problem, or raise InputError if no targets can be set from its reference."""
    value = problem.reference.value if problem.reference else None
    if value is not None and len(problem.objectives) == 1:
        loss = 1 - value if problem.objectives[0].maximize else value
        if loss > 0:
            return problem
    raise InputError(
        f"{problem.name} needs one objective and its reference value: a least cost above 0, or a "
        "greatest probability below 1"
    )


def _run(
    plans: Mapping[tuple[str, str], StudyPlan],
    folder: Path | None,
    jobs: int,
    scheduler: str | None,
    progress: Progress | None,
) -> dict[str, list[StudyRuns]]:
    """Carry out the plan of each source and size, with one count of progress for them all."""
    counts = {key: len(p.problems) * len(p.optimizers) * p.runs for key, p in plans.items()}
    studies: dict[str, list[StudyRuns]] = {OWN: [], BASELINES: []}
    through_this_plan = 0

    def advance(done: int, missing: int) -> None:
        if progress:
            progress(through_this_plan - missing + done, sum(counts.values()))

    for (source, size), planned in plans.items():
        through_this_plan += counts[source, size]
        subfolder = Path(size) if source == OWN else Path(source, size)
        with writable_store(folder / subfolder) if folder else nullcontext() as store:
            study = run_plan(planned, store, jobs=jobs, scheduler=scheduler, progress=advance)
        studies[source].append(study)
    return studies
