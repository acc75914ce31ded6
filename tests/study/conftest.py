"""A study made of given runs, and ways to leave out the slow parts of a report."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

import relopt
from relopt.optimizers.counter import Trace


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("relopt.study.folder.write_contents", lambda *_: None)


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("relopt.study.folder._write_figures", lambda *_: defaultdict(list))


@pytest.fixture(scope="module")
def study_of():
    """From label -> runs. A run is (value, when it was found), "infeasible" or "failed"."""
    real = relopt.compare("life-support", "random", runs=1, budget=100)
    problem = replace(real.problems["life-support"], label="p", reference=0.0, tolerance=1e-6)

    def run(label, number, outcome):
        value, when = (np.nan, 1) if isinstance(outcome, str) else outcome
        feasible = not isinstance(outcome, str)
        return replace(
            real.runs[0],
            problem="p",
            optimizer=label,
            run=number,
            value=value,
            feasible=feasible,
            error="boom" if outcome == "failed" else None,
            trace=Trace(
                np.array([when], float), np.array([value]), np.array([0.0 if feasible else 1.0])
            ),
        )

    def make(outcomes, **changes):
        return relopt.Study(
            budget=100,
            seed=1,
            problems={"p": replace(problem, **changes)},
            optimizers=dict.fromkeys(outcomes, real.optimizers["random"]),
            skipped={},
            runs=[run(name, *each) for name, runs in outcomes.items() for each in enumerate(runs)],
        )

    return make
