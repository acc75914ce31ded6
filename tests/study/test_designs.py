"""The table of best designs, read back as a referee would."""

import pytest

import relopt
from relopt.problem.loader import load_with


@pytest.mark.parametrize(
    ("problem", "changes", "optimizers", "budget"),
    [
        # `auto` ends on the cost limit, and so many columns split the LaTeX into blocks.
        (
            "rrap-series",
            {},
            ["auto", *(("fast-pso", {"population": n}) for n in range(9, 16))],
            900,
        ),
        ("rrap-bridge", {"cost_limit": 160}, ["auto", "cuckoo"], 600),
        ("life-support", {}, ["auto", "cuckoo"], 600),
        ("fyffe-single", {}, ["fast-ga", "auto"], 900),
    ],
)
def test_every_claim_matches_in_every_format(tmp_path, problem, changes, optimizers, budget):
    study = relopt.compare(problem, optimizers, runs=1, budget=budget, set=changes)
    table = study.design_table()
    assert table.columns[1:] == list(study.optimizers)
    inputs = len(changes) + len(load_with(problem, changes).variables)
    claims = sum(cell != "–" for row in table.rows[inputs:] for cell in row[1:])
    for ending in ("tex", "md", "xlsx", "csv"):
        table.save(path := tmp_path / f"designs.{ending}")
        rows = relopt.evaluate(problem, table=path).to_dict()["rows"]
        assert [row["label"] for row in rows] == table.columns[1:], ending
        assert all(row["feasible"] for row in rows), ending
        verdicts = [claim["verdict"] for row in rows for claim in row["claims"]]
        assert verdicts == ["matches"] * claims, ending


def test_large_values_are_not_padded_with_zeros(tmp_path):
    problem = relopt.Problem.from_function(
        lambda x: {"life": 5.4321e10 / x, "cost": 3e17 / 7 * x},
        variables={"x": (1.1, 2)},
        maximize="life",
        subject_to="cost <= 1e18",
    )
    table = relopt.compare(problem, "random", runs=1, budget=5).design_table()
    for ending in ("tex", "md", "xlsx"):
        table.save(path := tmp_path / f"designs.{ending}")
        (row,) = relopt.evaluate(problem, table=path).rows
        assert [claim.verdict for claim in row.claims] == ["matches"] * 3, ending


def test_a_design_on_a_limit_gets_the_digits_that_keep_it_feasible():
    def at(x):
        return lambda task, rng: task.evaluate([[x]])

    limit = 0.123456789876
    problem = relopt.Problem.from_function(
        lambda x: 1 - x / 1000,
        variables={"x": (0, 1)},
        subject_to=f"x <= {limit}",
    )
    study = relopt.compare(
        problem, {"edge": at(limit), "inside": at(0.1000000001)}, runs=1, budget=1
    )
    assert study.design_table().rows[0] == ["x", limit, 0.1]


def test_the_mpi_is_of_the_best_design_or_of_the_one_named():
    problem = relopt.Problem.from_function(lambda r: r, variables={"r": (0, 1)}, maximize="value")
    optimizers = {
        label: lambda task, rng, r=r: task.evaluate([[r]])
        for label, r in {"old": 0.9, "new": 0.95}.items()
    }
    study = relopt.compare(problem, optimizers, runs=1, budget=1)
    assert study.design_table().rows[-1] == ["MPI (%)", 50, "–"]
    assert study.design_table(against="old").rows[-1] == ["MPI (%)", "–", -100]


def test_an_optimizer_with_no_feasible_design_is_left_out(study_of):
    table = study_of({"a": ["infeasible"], "b": [(700.0, 5)]}).design_table()
    assert table.columns == ["variable", "b"] and "known of a" in table.notes[-1]
