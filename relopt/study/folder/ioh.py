"""Traces in IOHprofiler's format, for IOHanalyzer and iohinspector."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from relopt.report.escape import file_names
from relopt.report.files import write_text
from relopt.study.run import Run
from relopt.study.snapshots import ProblemSnapshot
from relopt.study.study_runs import StudyRuns


def write_ioh(study: StudyRuns, folder: Path) -> None:
    """A folder for each optimizer. An infeasible or failed run has the worst possible value."""
    problems, optimizers = file_names(study.problems), file_names(study.optimizers)
    for number, (label, problem) in enumerate(study.problems.items(), 1):
        groups = study.by_problem[label].runs if label in study.by_problem else {}
        for optimizer, runs in groups.items():
            stem = f"f{number}_{problems[label]}"
            data = f"data_{stem}/IOHprofiler_f{number}_DIM{len(problem.variables)}.dat"
            steps = [_steps(run, problem) for run in runs]
            lines = (["evaluations raw_y", *(f"{at} {y!r}" for at, y in run)] for run in steps)
            write_text(
                folder / optimizers[optimizer] / data,
                "".join("\n".join(run) + "\n" for run in lines),
            )
            scenario = {
                "dimension": len(problem.variables),
                "path": data,
                "runs": _runs(runs, steps),
            }
            description = {
                "version": "0.4.2",
                "suite": "relopt",
                "function_id": number,
                "function_name": label,
                "maximization": problem.maximize,
                "algorithm": {
                    "name": optimizer,
                    "info": json.dumps(study.optimizers[optimizer].settings),
                },
                "attributes": ["evaluations", "raw_y"],
                "scenarios": [scenario],
            }
            write_text(
                folder / optimizers[optimizer] / f"IOHprofiler_{stem}.json", json.dumps(description)
            )


def _steps(run: Run, problem: ProblemSnapshot) -> list[tuple[int, float]]:
    """The improvements and the last evaluation. Readers find a run by its evaluation 1."""
    feasible = run.trace.violations == 0
    numbers = run.trace.evaluations[feasible].astype(int).tolist()
    steps = {1: problem.sign * np.inf} | dict(
        zip(numbers, run.trace.values[feasible].tolist(), strict=True)
    )
    steps.setdefault(max(run.evaluations, 1), steps[max(steps)])
    return list(steps.items())


def _runs(runs: Sequence[Run], steps: Sequence[list[tuple[int, float]]]) -> list[dict[str, object]]:
    entries: list[dict[str, object]] = []
    for run, path in zip(runs, steps, strict=True):
        found = next(at for at, y in path if y == path[-1][1])
        value = float(np.clip(path[-1][1], -sys.float_info.max, sys.float_info.max))
        # The format has numbers only, so a choice's name is left as 0.
        x = [0.0 if isinstance(entry, str) else float(entry) for entry in run.x]
        best = {"evals": found, "y": value, "x": np.nan_to_num(x).tolist()}
        entries.append({"instance": 1, "evals": path[-1][0], "best": best})
    return entries
