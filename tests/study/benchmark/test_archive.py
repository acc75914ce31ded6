"""The shipped archive: it is whole, the suite separates it, and a sample of it can be repeated."""

import json
from dataclasses import replace
from functools import cache
from importlib.metadata import version

import numpy as np
import pytest

import relopt
from relopt.study import plan
from relopt.study.benchmark import archive, protocol
from relopt.study.runner import outline, run_plan
from relopt.study.store import read_store

REMAKE = "make its part of the archive again, with benchmarks/archive.py"
# With whole variables, rounding cannot change the course of a run that only compares costs.
WHOLE_SAMPLE = ["bench-1-spares-crews-small-1", "bench-1-test-counts-small-2"]
# These do linear algebra, so another CPU may send a run another way, as another seed would.
DEPEND_ON_THE_CPU = ("cmaes", "auto")
REAL_SAMPLE = [f"bench-1-repair-rates-small-{number}" for number in range(1, 6)]
# Four standard deviations of a change in score on that sample, for `cmaes`, which varies most.
CHANCE_DIFFERENCE = 0.11
# What `draws` gave when the archive was made. NumPy does not promise to keep its streams.
DRAWS = 20243.83331582801


@cache
def archived(size):
    return read_store(archive.FOLDER / size)


def planned(label, names, optimizer=None):
    optimizers = plan.entrants({label: optimizer or archive.OPTIMIZERS[label]})
    return protocol.plan_of("small", {name: relopt.load(name) for name in names}, optimizers)


def times_of(runs):
    return np.array(
        [protocol.hitting_times(r, archived("small").problems[r.problem]) for r in runs]
    )


def first_runs_again(label, names, optimizer):
    return run_plan(replace(planned(label, names, optimizer), runs=1)).runs


def repeats_exactly(label, optimizer=None):
    new = first_runs_again(label, WHOLE_SAMPLE, optimizer)
    stored = {run.key: run for run in archived("small").runs}
    return np.array_equal(times_of(new), times_of(stored[run.key] for run in new))


def change_in_score(label, optimizer=None):
    new = first_runs_again(label, REAL_SAMPLE, optimizer)
    old = [r for r in archived("small").runs if r.optimizer == label and r.problem in REAL_SAMPLE]
    scores = [protocol.area(times_of(runs) / protocol.SIZES["small"]).mean() for runs in (old, new)]
    return abs(scores[1] - scores[0])


def draws():
    """One number that depends on each kind of draw that the archived optimizers make."""
    rng = np.random.default_rng(0)
    kinds = [rng.random, rng.standard_normal, rng.standard_cauchy, rng.permutation]
    return sum(draw(99) @ rng.integers(0, 9, 99) for draw in kinds)


def should_repeat_exactly(label):
    scipy_then = json.loads(archived("small").runs[0].versions)["scipy"]
    if label in DEPEND_ON_THE_CPU or (label == "de" and version("scipy") != scipy_then):
        return False
    return draws() == pytest.approx(DRAWS, rel=1e-9)


@pytest.mark.parametrize("label", archive.OPTIMIZERS)
def test_a_sample_of_the_archive_repeats(label):
    now = outline(planned(label, WHOLE_SAMPLE)).optimizers[label]
    for size in protocol.SIZES:
        assert archived(size).optimizers[label].settings == now.settings, REMAKE
    if should_repeat_exactly(label):
        assert repeats_exactly(label), REMAKE
    else:
        assert change_in_score(label) < CHANCE_DIFFERENCE, REMAKE


def test_a_changed_optimizer_would_not_repeat():
    assert not repeats_exactly("fast-pso", ("fast-pso", {"inertia": 0.72}))
    assert change_in_score("cmaes", "de") > CHANCE_DIFFERENCE


def test_the_archive_is_whole_and_small():
    assert sum(path.stat().st_size for path in archive.FOLDER.glob("*/*")) <= 3_000_000
    for size in protocol.SIZES:
        study = archived(size)
        assert list(study.optimizers) == list(archive.OPTIMIZERS)
        assert len(study.runs) == 50 * protocol.RUNS * len(archive.OPTIMIZERS)
        assert not study.failed and not study.skipped


def test_no_archived_run_beats_a_reference():
    for study in map(archived, protocol.SIZES):
        for run in filter(lambda run: run.feasible, study.runs):
            problem = study.problems[run.problem]
            assert problem.sign * (problem.reference - run.value) < 1e-3 * problem.tolerance


def test_the_suite_separates_and_resists_blind_sampling():
    found = relopt.benchmark().to_dict()
    assert len(found["families"]) == 10 and not found["warnings"]
    for scores in found["families"].values():
        blind = [scores[name] for name in ("random", "diagonal", "corners", "centre")]
        assert max(blind) < min(scores[name] for name in ("fast-ga", "fast-pso", "cuckoo"))
    tests = [p for family in found["separation"].values() for p in family["p_by_size"].values()]
    assert len(tests) == 30 and sum(p < 0.05 for p in tests) >= 20
