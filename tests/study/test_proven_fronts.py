import numpy as np
import pytest

import relopt
from relopt.problem.definition import read_definition


def fyffe_front(name):
    tables = dict(relopt.load(name).definition.data)
    del tables["reference"]
    tables["optimize"] = tables["optimize"] | {"minimize": "cost"}
    return relopt.Problem(read_definition(tables), name=name)


def test_the_proven_front_is_the_reference_and_gives_igd_plus(tmp_path, no_report):
    problem = fyffe_front("fyffe-single")
    proof = relopt.solve(problem)
    study = relopt.compare(problem, "nsga2", runs=3, budget=2_000, out=tmp_path)
    assert study.problems["fyffe-single"].reference == pytest.approx(proof.value, rel=1e-12)
    true, distances = proof.front.values, []
    for run in study.runs:
        lacking = (run.front.values[:, None] - true) * [-1, 1] / np.ptp(true, axis=0)
        distances.append(np.linalg.norm(lacking.clip(0), axis=2).min(axis=0).mean())
    for each in (study, relopt.open_study(tmp_path)):
        assert each.summaries[0].igd_plus == pytest.approx(np.median(distances))
    assert "IGD+" in str(study) and "proved its front: 89 points" in str(study)


def test_a_proven_front_replaces_a_guessed_hypervolume_point():
    study = relopt.compare(fyffe_front("fyffe-mixing"), "random", runs=2, budget=20)
    snapshot = study.problems["fyffe-mixing"]
    assert snapshot.hypervolume_point[1] == pytest.approx(130 + (130 - 34) / 10)
    assert snapshot.reference > 0 and study.summaries[0].igd_plus == np.inf
