"""Makes the benchmark's archive again, or only the named optimizers' part of it.

    python benchmarks/archive.py [--jobs N] [--work FOLDER] [OPTIMIZER ...]

The whole runs are kept in FOLDER until the end, so the same command resumes. They are cut down and
written to relopt/study/benchmark/archived. The exit status is 1 if the suite misses a target of
separation, or the archive its limit on size.
"""

import argparse
import itertools
import os
import shutil
import sys
import tempfile
from pathlib import Path

import tables

import relopt
from relopt.problem import catalog
from relopt.study import plan
from relopt.study.benchmark import archive, protocol
from relopt.study.runner import run_plan
from relopt.study.statistics import ALPHA
from relopt.study.store import FILE_NAME, read_store, writable_store
from relopt.study.study_runs import StudyRuns

MOST_BYTES = 3_000_000
LEAST_SHARE_OF_CELLS = 2 / 3


def run(label, size, work, jobs):
    """One optimizer's study of one size, cut down."""
    problems = {name: relopt.load(name) for name in catalog.suite(protocol.SUITE) if size in name}
    planned = protocol.plan_of(size, problems, plan.entrants({label: archive.OPTIMIZERS[label]}))
    with writable_store(work / label / size) as store:
        study = run_plan(planned, store, jobs=jobs)
    if study.failed or study.skipped:
        sys.exit(
            f"{label} did not finish every {size} run: see `relopt report {work / label / size}`"
        )
    return archive.cut_down(study)


def write(size, studies):
    """Store these optimizers' studies, with the archive's runs of the others."""
    path = archive.FOLDER / size / FILE_NAME
    sources = dict(studies)
    if path.exists():
        old = read_store(path.parent)
        sources = dict.fromkeys(old.optimizers, old) | studies
    labels = [label for label in archive.OPTIMIZERS if label in sources]
    merged = StudyRuns(
        budget=protocol.budget_of(size),
        seed=protocol.SEED,
        problems=next(iter(studies.values())).problems,
        optimizers={label: sources[label].optimizers[label] for label in labels},
        skipped={},
        runs=[run for label in labels for run in sources[label].runs if run.optimizer == label],
    )
    # A new file has no free pages, and leaves no lock in the package.
    with tempfile.TemporaryDirectory() as scratch:
        with writable_store(Path(scratch)) as store:
            store.register(merged)
            store.add(merged.runs)
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(store.path, path)


def misses():
    families = relopt.benchmark().to_dict()["separation"]
    for family, found in families.items():
        if found["lead"] <= 0:
            yield f"{found['best_blind']} is not below {found['worst_classic']} on {family}"
    tests = [p < ALPHA for found in families.values() for p in found["p_by_size"].values()]
    if not tests or sum(tests) < LEAST_SHARE_OF_CELLS * len(tests):
        yield f"the strong optimizers differ in only {sum(tests)} of {len(tests)} cells"
    if (size := sum(path.stat().st_size for path in archive.FOLDER.glob("*/*"))) > MOST_BYTES:
        yield f"the archive has {size:,} bytes"


def cpu_seconds():
    """Of this process and of the workers that have ended."""
    return sum(os.times()[:4])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("optimizers", nargs="*", metavar="OPTIMIZER")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--work", type=Path, default=Path("results/archive"))
    given = parser.parse_args()
    if unknown := set(given.optimizers) - archive.OPTIMIZERS.keys():
        parser.error(f"the archive has no {', '.join(unknown)}")
    labels = list(dict.fromkeys(given.optimizers or archive.OPTIMIZERS))
    tables.start("Size", "Optimizer", "CPU time")
    for size in protocol.SIZES:
        studies = {}
        for label in labels:
            started = cpu_seconds()
            studies[label] = run(label, size, given.work, given.jobs)
            tables.row(size, f"`{label}`", tables.duration(cpu_seconds() - started))
        write(size, studies)
    # Once an optimizer has changed, these runs must not pass for its new ones.
    for label, size in itertools.product(labels, protocol.SIZES):
        shutil.rmtree(given.work / label / size)
    missed = list(misses())
    for message in missed:
        tables.miss(message)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
