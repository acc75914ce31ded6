"""A printed table of statistics beside a study's runs. The tables are synthetic."""

from decimal import Decimal
from math import comb

import numpy as np
import pytest

import relopt
from relopt.records.printed.statistics import PrintedSample, PrintedStatistics
from relopt.study.replication import check_rows


def judged(study, runs=None, **printed):
    sample = PrintedSample("a", "", {name: Decimal(text) for name, text in printed.items()})
    (row,) = check_rows(study, PrintedStatistics([sample], runs, []))
    return row


def test_the_p_of_a_best_and_a_worst_is_that_of_counting_orders(study_of):
    study = study_of({"a": [(float(value), 1) for value in range(10, 30)]})
    # The first 8 of 35 runs in a random order are all among our 20.
    chance = comb(20, 8) / comb(35, 8)
    assert judged(study, 15, best="17.50").p == pytest.approx(2 * chance)
    row = judged(study, 15, worst="21.50")
    assert row.p == pytest.approx(2 * chance) and not row.could_produce
    assert row.reason == "8 of our 20 runs are worse than its worst"
    lucky = judged(study, 15, best="1.0")  # one run shows nothing
    assert lucky.could_produce and lucky.reason == "but none of our 20 runs reached its best"


@pytest.mark.parametrize("shape", ["normal", "lognormal", "mostly solved"])
def test_rows_from_our_own_distribution_are_seldom_ruled_out(study_of, shape):
    rng = np.random.default_rng(1)
    draw = {
        "normal": lambda: rng.normal(50, 3, 20),
        "lognormal": lambda: 5 + rng.lognormal(0, 2, 20),
        "mostly solved": lambda: 5.0 + 3 * (rng.random(20) < 0.15),
    }[shape]
    ruled_out = 0
    for _ in range(100):
        study, theirs = study_of({"a": [(value, 1) for value in draw()]}), draw()
        figures = {"best": min, "mean": np.mean, "worst": max, "sd": lambda x: np.std(x, ddof=1)}
        row = judged(study, **{name: f"{of(theirs):.4f}" for name, of in figures.items()})
        ruled_out += not row.could_produce
    assert ruled_out <= 8  # 5 at most are expected


@pytest.mark.parametrize(
    ("printed", "reason"),
    [
        ({"mean": "12.0", "sd": "5.0"}, "its mean is better"),
        ({"mean": "19.50", "sd": "0.01"}, "that its SD allows"),
        ({"best": "-0.50"}, "better than the proven optimum"),
        ({"best": "10.0", "mean": "19.5", "worst": "29.0", "sd": "0.1"}, "sd"),
    ],
)
def test_why_a_row_is_ruled_out(study_of, printed, reason):
    study = study_of({"a": [(float(value), 1) for value in range(10, 30)]}, proven=True)
    row = judged(study, **printed)
    assert row.could_produce is False and reason.casefold() in row.reason.casefold()


def test_rows_find_their_optimizers_from_flags_a_file_and_a_store(cli, write, tmp_path, no_figures):
    sizes = {"runs": 10, "population": 10, "generations": 30}
    ours = relopt.compare("rrap-series", ["fast-pso", "cuckoo"], **sizes).summaries[1]
    own = ",".join(f"{value:.5f}" for value in (ours.best, ours.mean, ours.worst, ours.sd))
    table = write(
        f"Algorithm,Best,Mean,Worst,SD\nCS [12],{own}\nNew,0.9317,0.9317,0.9317,0\n", "t.csv"
    )
    lines = [f"{name} = {size}" for name, size in sizes.items()]
    lines += [
        'problems = ["rrap-series"]',
        'optimizers = ["fast-pso", "cuckoo"]',
        'table = "t.csv"',
    ]
    rows = cli("compare", write("\n".join(lines), "study.toml"), "--json").json["printed_rows"]
    assert [(row["label"], row["optimizer"], row["could_produce"]) for row in rows] == [
        ("CS [12]", "cuckoo", True),
        ("New", "fast-pso", False),
        ("New", "cuckoo", False),
    ]
    relopt.compare("rrap-series", "cuckoo", out=tmp_path / "runs", **sizes)
    assert "could have produced 1 of 2" in cli("report", tmp_path / "runs", "--table", table).out


def test_rows_find_their_cases(write, tmp_path):
    sizes = {"runs": 4, "population": [5, 8], "generations": [5, 8]}
    relopt.compare("life-support", "cuckoo", **sizes).case_tables()[0].save(tmp_path / "grid.md")
    rows = relopt.compare(
        "life-support", "cuckoo", table=tmp_path / "grid.md", **sizes
    ).printed_rows
    assert [row.problem for row in rows] == [
        f"life-support(population={p}, generations={g})" for p in (5, 8) for g in (5, 8)
    ]
    assert all(row.could_produce for row in rows)

    table = write("Problem,Method,Best\nW=170,CS,0.9\nW=175,CS,0.9\nW=180,CS,0.9\n", "w.csv")
    over = {"cost_limit": [170, 175]}
    rows = relopt.compare(
        "rrap-series", "cuckoo", runs=2, budget=99, over=over, table=table
    ).printed_rows
    assert [row.problem for row in rows] == [
        "rrap-series(cost_limit=170)",
        "rrap-series(cost_limit=175)",
        None,
    ]


def test_a_table_of_best_values_by_a_limit(write):
    table = write("Cost limit,Optimum,GA,CS\n175,0.9317,0.99,0.5\n", "limits.csv")
    over = {"cost_limit": [175]}
    study = relopt.compare(
        "rrap-series", ["fast-ga", "cuckoo"], runs=2, budget=900, over=over, table=table
    )
    assert [(row.optimizer, row.reason) for row in study.printed_rows] == [
        ("fast-ga", "its best is better than the proven optimum"),
        ("cuckoo", ""),
    ]
