"""All the numbers here are synthetic."""

from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import relopt
from relopt.analysis.claims.samples import check_sample
from relopt.records.printed.statistics import read_statistics

TABLES = Path(__file__).parent / "tables"


def judged(runs, **values):
    numbers = {name: Decimal(text) for name, text in values.items()}
    claims = check_sample(numbers, runs=runs, sign=1, optimum=None)
    return {claim.measure: claim.verdict for claim in claims if claim.verdict != "possible"}


@pytest.mark.parametrize("runs", [(), ("--runs", "30")])
def test_a_best_above_the_optimum_and_too_small_an_sd(cli, runs):
    found = cli(
        "evaluate", "rrap-series", "--table", TABLES / "statistics.csv", *runs, "--json"
    ).json
    (row,) = found["rows"]
    assert [c["measure"] for c in row["claims"] if c["verdict"] == "impossible"] == ["best", "sd"]
    assert "too small" in row["claims"][3]["reason"]


def test_no_real_sample_is_doubted():
    generator = np.random.default_rng(0)
    for _ in range(1000):
        runs, digits = int(generator.integers(2, 40)), int(generator.integers(0, 6))
        # Small shapes put the runs at the two ends, where the bounds are reached.
        sample = 50 * generator.beta(*generator.choice([0.02, 1, 50], 2), runs) - 10
        values = {"best": sample.min(), "mean": sample.mean(), "sd": sample.std(ddof=1)}
        values |= {"worst": sample.max()} if digits % 3 else {}
        printed = {name: f"{value:.{digits}e}" for name, value in values.items()}
        assert judged(runs, **printed) == judged(None, **printed) == {}


def test_the_bounds_are_those_of_the_extreme_samples():
    ends = {"best": "0.000000", "worst": "10.000000", "mean": "5.000000"}
    for sample, step in [([0, 10, *[5] * 8], -1e-4), ([0, 10] * 5, 1e-4)]:
        sd = np.std(sample, ddof=1)
        assert judged(10, **ends, sd=f"{sd:.6f}") == {}
        assert judged(10, **ends, sd=f"{sd + step:.6f}") == {"sd": "impossible"}
    assert judged(10, **ends, sd="2.35") == {"sd": "rounding could explain it"}
    assert judged(10, **ends | {"mean": "0.90"}, sd="3.1") == {"mean": "impossible"}
    assert judged(10, **ends | {"mean": "11.0"}) == {"mean": "impossible"}
    assert judged(10, best="2.0", worst="1.0") == {"worst": "impossible"}


MEANS = {"F1": [1.5, 2.5, 2.5], "F2": [4.5, 3.5, 6.5], "F3": [1.5, 7.5, 5.5], "F4": [2.5, 3.5, 4.5]}
METHODS = ["GA", "PSO", "CS"]


def lines(header, row):
    return "\n".join([header, *(row(name, means) for name, means in MEANS.items())])


def each(form, means, between=" "):
    return between.join(form.format(mean) for mean in means)


LAYOUTS = {
    "down.txt": lines("No. Statistics GA PSO CS", lambda p, m: f"{p} Mean {each('{}', m)}\nStd. dev. 0.1 0.1 0.1"),
    "down.tsv": lines("\t\tGA\tPSO\tCS", lambda p, m: f"{p}\tMean\t" + each("{}", m, "\t") + "\n\tSD\t0.1\t0.1\t0.1"),
    "long.txt": lines("Function Algorithm Mean SD Time (s)", lambda p, m: f"{p} GA {m[0]} 0.1 3\nPSO {m[1]} 0.1 4\nCS {m[2]} 0.1 5"),
    "sections.csv": lines("Algorithm,Average,Std", lambda p, m: f"{p}\nGA,{m[0]},0.1\nPSO,{m[1]},0.1\nCS,{m[2]},0.1"),
    "spans.csv": lines("Problem,GA,,PSO,,CS,\n,Mean,SD,Mean,SD,Mean,SD", lambda p, m: f"{p},{each('{},0.1', m, ',')}"),
    "spans.txt": lines("Problem GA PSO CS\nMean SD Mean SD Mean SD", lambda p, m: f"{p} {each('{} 0.1', m)}"),
    "flat.csv": lines("Problem,GA mean,GA sd,PSO mean,PSO sd,CS mean,CS sd", lambda p, m: f"{p},{each('{},0.1', m, ',')}"),
    "plus-minus.txt": lines("Function GA PSO CS", lambda p, m: f"{p} {each('{} ± 1E−01', m)}") + "\nMean rank 1.25 2.1 2.6",
    "brackets.txt": lines("Function GA PSO CS", lambda p, m: f"{p} {each('{}E+00 (0.1) +', m)}"),
}  # fmt: skip


@pytest.mark.parametrize("file", LAYOUTS)
def test_every_layout_gives_the_same_samples_and_ranks(file, write):
    table = write(f"Table 5 Results of 25 independent runs\n{LAYOUTS[file]}", file)
    printed = read_statistics(table)
    assert [(s.problem, s.method, s.values) for s in printed.samples] == [
        (problem, method, {"mean": Decimal(mean), "sd": Decimal("0.1")})
        for problem, means in MEANS.items()
        for method, mean in zip(METHODS, means, strict=True)
    ]
    checked = relopt.evaluate(table=table)
    assert (checked.runs, checked.mean_ranks) == (25, {"GA": 1.25, "PSO": 2.125, "CS": 2.625})
    peer = stats.friedmanchisquare(*np.transpose(list(MEANS.values())))
    assert checked.friedman.statistic == pytest.approx(peer.statistic)
    assert checked.friedman.p_chi_squared == pytest.approx(peer.pvalue)


def test_bests_above_the_means_rank_the_highest_first(cli, write):
    text = lines("Problem,,GA,PSO,CS", lambda p, m: f"{p},Best,9,9,9\n,Mean,{each('{}', m, ',')}")
    found = cli("evaluate", "--table", write(text, "t.csv"), "--json").json
    assert found["mean_ranks"] == {"GA": 2.75, "PSO": 1.875, "CS": 1.375}


@pytest.mark.parametrize("corner", ["Pop.\\Iter.", "Population size/No. of iterations"])
def test_best_values_by_population_and_iterations(corner, write):
    table = write(f"{corner} 50 100\n10 0.9312 0.9317\n20 0.93168 0.93170", "t.txt")
    rows = relopt.evaluate("rrap-series", table=table).rows
    assert [row.claims[0].verdict for row in rows] == ["possible"] * 3 + ["impossible"]
    assert [word for word in rows[3].label.split() if word[0].isdigit()] == ["20,", "100"]


def test_nothing_is_impossible_against_a_best_known_value():
    checked = relopt.evaluate("rrap-series-parallel", table={"Method": ["X"], "Best": ["0.99999"]})
    assert checked.rows[0].claims[0].verdict == "possible"
    assert "not proven. Claims better: X" in checked.summary[1]


def test_only_its_own_rows_are_held_against_a_problem():
    table = {"Problem": ["Series system", "Bridge"], "Method": ["X", "X"], "Best": ["0.99", "0.99"]}
    rows = relopt.evaluate("rrap-series", table=table).rows
    assert [row.claims[0].verdict for row in rows] == ["impossible", "possible"]


def test_floats_are_not_taken_for_more_digits_than_were_printed():
    # 1.20E+03 and 1.21E+03 may be any distance apart up to 20.
    table = {"Method": ["X"], "Min": [1200.0], "Max": [1210.0], "SD": [1.25]}
    assert relopt.evaluate(table=table, runs=10).rows[0].claims[2].verdict == "possible"
