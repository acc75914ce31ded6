"""Entries: each optimizer's runs on the chosen instances, from wherever they were stored."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, product
from pathlib import Path

import numpy as np

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import InputError
from relopt.study.benchmark import protocol
from relopt.study.run import Run
from relopt.study.snapshots import OptimizerSnapshot, ProblemSnapshot
from relopt.study.store import FILE_NAME, read_store
from relopt.study.study_runs import StudyRuns
from relopt.warning import CodedWarning, warn

# Where an entry's runs are from, if not from a colleague's folder. On fresh instances the archive's
# optimizers are run as baselines, and stored in a subfolder of that name.
OWN, ARCHIVE, BASELINES = "this run", "archive", "baselines"

Instances = Mapping[str, ProblemSnapshot]


@dataclass(frozen=True, kw_only=True, eq=False)
class Entry:
    """One optimizer in the ranking."""

    label: str
    source: str
    """`OWN`, `ARCHIVE`, `BASELINES`, or a folder's name."""
    optimizer: OptimizerSnapshot
    runs: list[Run]
    refusals: list[str]
    """Why it did not take an instance, for each that it did not."""
    times: Array
    """The evaluations for each variable to reach a target, by instance, run and target."""


def stored_sizes(folder: Path) -> list[str]:
    """Return the sizes for which a benchmark's folder has a store."""
    stores = {size: folder / size / FILE_NAME for size in protocol.SIZES}
    return [size for size, path in stores.items() if path.is_file() and path.stat().st_size]


def read_entries(
    source: str, folder: Path, sizes: Collection[str], instances: Instances
) -> Iterator[Entry]:
    """Yield a benchmark folder's entries. Raise InputError if it followed another protocol."""
    if not (stored := stored_sizes(folder)):
        reason = f"holds no benchmark's results, which would be in small/{FILE_NAME} or the like"
        raise InputError(reason, file=str(folder))
    if lacking := [size for size in sizes if size not in stored]:
        reason = f"has no {' or '.join(lacking)} runs; choose {argument('size')} {stored[0]}"
        raise InputError(reason, file=str(folder))
    studies = [read_store(folder / size) for size in sizes]
    for size, study in zip(sizes, studies, strict=True):
        if (study.budget, study.seed) != (protocol.budget_of(size), protocol.SEED):
            raise InputError("was not run with the benchmark's budget and seed", file=str(folder))
        for name in study.problems.keys() & instances.keys():
            if study.problems[name].fingerprint != instances[name].fingerprint:
                raise InputError(f"was run on another {name} than this one", file=str(folder))
    return entries_of(source, studies, instances)


def entries_of(source: str, studies: Sequence[StudyRuns], instances: Instances) -> Iterator[Entry]:
    """Yield each optimizer that has all its runs on the instances, and warn of any other."""
    runs = {run.key: run for study in studies for run in study.runs}
    skipped = {pair: why for study in studies for pair, why in study.skipped.items()}
    versions: dict[str, list[OptimizerSnapshot]] = {}
    for study in studies:
        for label, optimizer in study.optimizers.items():
            versions.setdefault(label, []).append(optimizer)
    for label, [optimizer, *at_other_sizes] in versions.items():
        keys = list(product(instances, [label], range(1, protocol.RUNS + 1)))
        if missing := sum(key not in runs and key[:2] not in skipped for key in keys):
            reason = f"it lacks {missing} of the {len(keys)} runs that these instances need"
            warn(CodedWarning("entry-incomplete", f"{label} ({source}) is left out: {reason}"))
            continue
        if any(other.fingerprint != optimizer.fingerprint for other in at_other_sizes):
            sentence = f"{label} ({source}) has other code or settings at some sizes than at others"
            warn(CodedWarning("entry-mixed", sentence))
        times = np.full((len(keys), protocol.TARGET_COUNT), np.inf)
        for row, key in enumerate(keys):
            if key in runs:
                variables = protocol.SIZES[protocol.cell_of(key[0]).size]
                times[row] = protocol.hitting_times(runs[key], instances[key[0]]) / variables
        yield Entry(
            label=label,
            source=source,
            optimizer=optimizer,
            runs=[runs[key] for key in keys if key in runs],
            refusals=[skipped[name, label] for name in instances if (name, label) in skipped],
            times=times.reshape(len(instances), protocol.RUNS, -1),
        )


def labelled_apart(entries: Sequence[Entry]) -> dict[str, Entry]:
    """Return entries by label. Of two with one label, the later is dropped if it is a copy."""
    found: dict[str, Entry] = {}
    for entry in entries:
        first = found.get(entry.label)
        if first is None:
            found[entry.label] = entry
        elif not np.array_equal(first.times, entry.times):
            sources = (f"{entry.source} {n}" if n > 1 else entry.source for n in count(1))
            label = next(new for each in sources if (new := f"{entry.label} ({each})") not in found)
            found[label] = replace(entry, label=label)
    return found


def cautions(entry: Entry) -> Iterator[CodedWarning]:
    """Yield warnings of runs that score 0 because they failed, or were never made."""
    if errors := [run.error for run in entry.runs if run.error is not None]:
        yield CodedWarning(
            "runs-failed",
            f"{len(errors)} of {len(entry.runs)} runs of {entry.label} failed, and score 0: "
            f"{errors[0]}",
        )
    if entry.refusals:
        yield CodedWarning(
            "pair-skipped",
            f"{entry.label} skipped {len(entry.refusals)} of {len(entry.times)} instances, and "
            f"scores 0 there: {entry.refusals[0]}",
        )
