"""The archive: a study's store for each size, cut down to what a score needs."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from relopt.optimizers.counter import Trace
from relopt.study.benchmark import samplers
from relopt.study.benchmark.protocol import hitting_times
from relopt.study.study_runs import StudyRuns

FOLDER = Path(__file__).with_name("archived")

BLIND = {
    "random": "random",
    "diagonal": samplers.diagonal,
    "corners": samplers.corners,
    "centre": samplers.centre,
}
CLASSIC = ("fast-ga", "fast-pso", "cuckoo")
# `auto` is left out of these, since it would make any test of them pass.
STRONG = (*CLASSIC, "de", "cmaes", "lshade")
# Label -> what `benchmark` is given to make its runs.
OPTIMIZERS = BLIND | {name: name for name in (*STRONG, "auto")}


def cut_down(study: StudyRuns) -> StudyRuns:
    """Return a study with only the evaluations that reached a target, and no points or timings."""
    runs = []
    for run in study.runs:
        kept = np.isin(run.trace.evaluations, hitting_times(run, study.problems[run.problem]))
        trace = Trace(*(column[kept] for column in run.trace))
        runs.append(replace(run, x=[], seconds=0.0, trace=trace))
    problems = {
        label: replace(problem, text=None, tables={}, variables=[], bounds={})
        for label, problem in study.problems.items()
    }
    return replace(study, problems=problems, runs=runs)
