"""Tables typed in the styles of different journals. Their labels are made up."""

from pathlib import Path

import pytest
from openpyxl import Workbook

import relopt
from relopt.errors import OpenQuestion

HERE = Path(__file__).parent
PLANT = HERE / "tables" / "plant.toml"
# Each design by its r1, with its reliability by the product formula in exact fractions.
RELIABILITIES = {
    0.777143: 0.9313624588, 0.7796: 0.9297507035, 0.779266: 0.9316781964,
    0.779416938: 0.9316823871, 0.779427: 0.9315777719, 0.78037307: 0.9316799631,
}  # fmt: skip
# File -> its labels, and its number of claims.
JOURNALS = {
    "wrapped-header.txt": ("Alpha et al. [12]|Bravo et al. [3]|Delta [15]|Proposed approach", 19),
    "wrapped-lists.txt": ("GA [5]|IA [7]|Ours", 5),
    "multirow.tex": ("Alpha et al. [h98]|Delta [c06]|Ours", 12),
    "footnotes.md": ("GA [5]|IA[^1]", 8),
    "cell-a-line.txt": ("GA|IA", 2),
    "loose-subscripts.txt": ("Echo and Golf [21]|Hotel and India [9]|Kilo et al. [30]|ICS", 8),
    "lists-down.txt": ("GA|IA|PSO", 14),
    "two-pages.txt": ("GA|IA", 2),
    "subsystems.txt": ("GA|IA", 2),
    "stacked-cells.tex": ("Alpha (1998)|Delta (2006)", 4),
    "rows-only.tex": ("GA|IA", 2),
    "last-column-of-words.txt": ("GA|IA", 2),
    "lists-side-by-side.txt": ("GA|IA", 2),
    "totals.txt": ("design", 2),
    "broken-rows.txt": ("Method C|Method D|Method E|Method H", 19),
    "two-line-header.txt": ("Alpha (1998)|Delta (2006)|This paper", 3),
}


@pytest.mark.parametrize("file", JOURNALS)
def test_designs(file):
    rows = relopt.evaluate("rrap-series", table=HERE / "journals" / file).rows
    claims = [claim for row in rows for claim in row.claims]
    assert ("|".join(row.label for row in rows), len(claims)) == JOURNALS[file]
    for row in rows:
        assert row.values["reliability"] == pytest.approx(RELIABILITIES[row.x["r1"]], abs=1e-10)
    wrong = [str(claim.claimed) for claim in claims if claim.verdict in ("differs", "impossible")]
    assert wrong == (["0.9275"] if file == "wrapped-header.txt" else [])


def test_a_workbook_with_merged_headers(tmp_path):
    book = Workbook()
    book.active.append(["Method", "Redundancy", *[None] * 4, "Components", *[None] * 4, "Rs"])
    book.active.append([None, *(f"{name}{i}" for name in "nr" for i in range(1, 6))])
    r = [0.779427, 0.869482, 0.902674, 0.714038, 0.786896]
    book.active.append(["GA", 3, 2, 2, 3, 3, *r, 0.931578])
    for cells in ("A1:A2", "B1:F1", "G1:K1", "L1:L2"):
        book.active.merge_cells(cells)
    book.active["L3"].number_format = "0.0000%"
    book.save(tmp_path / "t.xlsx")
    (row,) = relopt.evaluate("rrap-series", table=tmp_path / "t.xlsx").rows
    assert [(str(c.claimed), c.verdict) for c in row.claims] == [("0.931578", "matches")]


CELLS = "0.01 0.7609 0.7910{}\n0.02 0.7071 0.7609"


@pytest.mark.parametrize(
    "text",
    [
        "β1 →\nα1 ↓ 0.1 0.2 Constant values\n" + CELLS.format(" α2 = 0.02, β2 = 0.2"),
        "Failure rate (α1) Repair rate (β1)\n0.1 0.2\n" + CELLS.format(""),
        "$\\alpha_1$ \\ $\\beta_1$,0.1,0.2\n0.01,0.7609,0.7910\n0.02,0.7071,0.7609",
        "α1 β1 A α1 β1 A\n0.01 0.1 76.09 0.02 0.1 70.71\n0.01 0.2 79.10 0.02 0.2 76.09",
        "β1 A U\nα1 = 0.01\n0.1 0.7609 –\n0.2 0.7910 –\nα1 = 0.02\n0.1 0.7071 –\n0.2 0.7609 –",
        "α1 β1 = 0.1 β1 = 0.2\nA U A U\n0.01 0.7609 – 0.7910 –\n0.02 0.7071 – 0.7609 –",
        "α1 (h⁻¹),β1 (×10⁻¹),A\n0.01,1,0.7609\n0.01,2,0.7910\n0.02,1,0.7071\n0.02,2,0.7609",
        "α1\nβ1\nA\n0.01\n0.1\n0.7609\n0.01\n0.2\n0.7910\n0.02\n0.1\n0.7071\n0.02\n0.2\n0.7609",
    ],
)
def test_a_plant_s_availability(text, write):
    rows = relopt.evaluate(PLANT, table=write(text, "t.txt")).rows
    assert [(r.x["alpha1"], r.x["beta1"], r.claims[0].verdict) for r in rows] == [
        (alpha, beta, "matches") for alpha in (0.01, 0.02) for beta in (0.1, 0.2)
    ]


def test_one_answer_names_a_whole_series(write):
    text = "Method x1 x2 x3 x4 x5 r R\nGA 3 2 2 3 3 (.779427,.869482,.902674,.714038,.786896) .9316"
    with pytest.raises(OpenQuestion) as asked:
        relopt.evaluate("rrap-series", table=write(text, "t.txt"))
    assert asked.value.answers[0].keywords == {"column": {"n": "x"}}
    (row,) = relopt.evaluate("rrap-series", table=write(text, "t.txt"), column={"n": "x"}).rows
    assert row.claims[0].verdict == "matches"


def test_a_total_is_no_design_and_an_undefined_one_is_judged(write):
    rows = ["Method,n,r,R (%)", "X,[1 1 1 1 1],[2 2 2 2 2],93.1", "Total,,,93.1"]
    (row,) = relopt.evaluate("rrap-series", table=write("\n".join(rows), "t.csv")).rows
    assert (row.feasible, row.claims[0].verdict) == (False, "differs")


def samples(text, write, problem=None, **keywords):
    rows = relopt.evaluate(problem, table=write(text, "t.txt"), **keywords).rows
    return [(str(row), *(f"{c.measure} {c.claimed}" for c in row.claims)) for row in rows]


@pytest.mark.parametrize(
    "text",
    [
        "Problem Algorithm Mean SD\nSeries system GA 1.5 0.1\nHybrid PSO 2.5 0.2\n"
        "Bridge system GA 3.5 0.3\nHybrid PSO 4.5 0.4",
        "Problem GA Hybrid PSO\nSeries system 1.5 2.5\n(0.1) (0.2)\n"
        "Bridge system 3.5 4.5\n(0.3) (0.4)",
        "GA Hybrid PSO\nAve Std Ave Std\nSeries system 1.5 0.1 2.5 0.2\n"
        "Bridge system 3.5 0.3 4.5 0.4",
        "Algorithm Mean cost SD\nSeries system\nGA 1.5 0.1\nHybrid PSO 2.5 0.2\n"
        "Bridge system\nGA 3.5 0.3\nHybrid PSO 4.5 0.4",
        "Problem Statistic\nGA\nHybrid PSO\nSeries system\nMean\n1.5\n2.5\nSD 1 × 10−1\n2 × 10−1\n"
        "Bridge system\nMean\n3.5\n4.5\nSD\n0.3 0.4",
        "Problem Statistic    GA Hybrid PSO\nSeries system   Mean   1.5   2.5\nSD   0.1   0.2\n"
        "Bridge system   Mean   3.5   4.5\nSD   0.3   0.4",
    ],
)
def test_statistics_under_names_of_several_words(text, write):
    assert samples(text, write) == [
        ("GA on Series system", "mean 1.5", "sd 0.1"),
        ("Hybrid PSO on Series system", "mean 2.5", "sd 0.2"),
        ("GA on Bridge system", "mean 3.5", "sd 0.3"),
        ("Hybrid PSO on Bridge system", "mean 4.5", "sd 0.4"),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "S. No. Algorithm Ref. Best\n1 GA [4] 0.9315\n2 PSO [7] 0.9318",
        "Author Year Reliability\nAlpha et al. 1998 0.9315\nPresent study 2024 0.9318",
        "Algorithm Best Mean\nGA 0.9315 –\nAnt colony\nOptimization 0.9318 0.93",
        "Method Best ± SD Evaluations\nGA 0.9315 ± 0.01 10,000\nPSO 0.9318 ± 0.01 10,000",
        "Method $R_{\\max}$ σ\nGA 0.9315 0.01\nPSO 0.9318 0.01",
        "Algorithm Best\nGA 93.15\nPSO 93.18",
        "Method Rs Mean MPI (%)\nGA 0.9315 0.93 0.44\nProposed 0.9318 0.93",
        "Algorithm Best NFE\nGA 0.931 50 15 000\nPSO 0.931 80 15 000",
        "Problem\tGA\tCS\tMPI\tGap (%)\nSeries\t0.9315\t0.9318\t0.44\t0.03",
        "Method,Rs,,Time\n,Best,Mean,\n,(%),(%),(s)\nGA,93.15,93,1.2\nPSO,93.18,93,0.7",
        "Algorithm Best (×10−2)\nGA 93.15\nPSO 93.18",
        "Algorithm Best SD\nPop = 20\nGA 0.9315 0.01\nPop = 50\nGA 0.9318 0.01",
        "Population size Number of iterations\n100 200\n10 0.9315 0.9318",
    ],
)
def test_nothing_hides_a_value_from_the_optimum(text, write):
    rows = relopt.evaluate("rrap-series", table=write(text, "t.txt")).rows
    assert [row.claims[0].verdict for row in rows] == ["possible", "impossible"]


KNAPSACK = """
parameters.limit = 7
variables.n = {low = 1, high = 9, integer = true}
measures = {value = "2 * n", weight = "n"}
optimize = {maximize = "value", subject_to = "weight <= limit"}
"""


@pytest.mark.parametrize(
    "text",
    [
        "limit Best Mean\n9 18 17\n4 10 7",
        "Table 1 Best value\nlimit GA PSO\n9 18 –\n4 10 –",
        "W GA PSO\n9 18 –\n4 10 –",
        "Table 1 Results for W = 4–9\nNo. Wmax GA CS\n1 9 18.0 –\n2 4 10.0 –",
    ],
)
def test_statistics_by_a_parameter_meet_the_optimum_at_each_value(text, write):
    rows = relopt.evaluate(write(KNAPSACK), table=write(text, "t.txt")).rows
    assert [(row.optimum.value, row.claims[0].verdict) for row in rows] == [
        (18, "possible"),
        (8, "impossible"),
    ]


@pytest.mark.parametrize(
    ("stated", "optimum", "note"),
    [
        ("limit = 4", 8, "From the caption: limit = 4."),
        ("(W = 4)", 8, "From the caption: limit = 4."),
        ("PSO with W = 0.7", 14, "In the caption, but no parameter: W = 0.7."),
    ],
)
@pytest.mark.parametrize("table", ["Method Best Mean\nGA 6 5", "Method n value\nGA 3 6"])
def test_a_caption_sets_the_limit(table, stated, optimum, note, write):
    text = f"Table 2 Results for {stated}\n{table}"
    checked = relopt.evaluate(write(KNAPSACK), table=write(text, "t.txt"))
    assert checked.rows[0].optimum.value == optimum
    assert note in checked.reading


@pytest.mark.parametrize(
    "text",
    [
        "Statistic   GA      IA      PSO\n"
        "Mean        1.5             3.5\n"
        "SD (×10−3)          200     300\n"
        "Rank        1       2       3",
        "Method   Mean     SD\nGA        1.5\nIA               0.2\nPSO       3.5    0.3",
    ],
)
def test_blank_cells_in_aligned_text(text, write):
    rows = relopt.evaluate(table=write(text, "t.txt")).rows
    found = {(row.label, c.measure): float(c.claimed) for row in rows for c in row.claims}
    assert found == {
        ("GA", "mean"): 1.5,
        ("IA", "sd"): 0.2,
        ("PSO", "mean"): 3.5,
        ("PSO", "sd"): 0.3,
    }


def test_methods_in_the_last_column(write):
    assert samples("Mean,SD,Method\n1.5,0.1,GA", write) == [("GA", "mean 1.5", "sd 0.1")]


def test_a_rank_after_a_mean_and_sd(write):
    assert samples("Function GA PSO\nF1 1.5±0.1 (1) 2.5±0.2 (2)", write) == [
        ("GA on F1", "mean 1.5", "sd 0.1"),
        ("PSO on F1", "mean 2.5", "sd 0.2"),
    ]


def test_reliabilities_are_never_ranked_lowest_first_by_default(cli, write):
    text = "Problem GA PSO\nSeries 0.9310 0.9314\nBridge 0.99981 0.99985"
    assert "--goal max" in cli("evaluate", "--table", write(text, "t.txt")).err
    for caption, goal in [("", "max"), ("Table 3 Mean reliability\n", None)]:
        checked = relopt.evaluate(table=write(caption + text, "t.txt"), goal=goal)
        assert checked.mean_ranks == {"GA": 2, "PSO": 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Method Best Mean\nGA 0.9315 0.931\nPSO 0.9318 0.93l5", "'0.93l5' is not a number"),
        ("Statistic GA PSO\nBest 0.9315 0.9316\nMean 0.931 0.931\nSD 0.001", "has 1 value"),
        ("Method Best Mean\nGA 174.1 174.5", "say what it holds with measure"),
        ("Who Aa Bb Cc Dd\nGA 0.9 0.8", "does not split into 2 names"),
        ("W Best Mean\n0.7 0.93 0.92", "'W' holds numbers"),
        ("Method Best SD (×10^4)\nGA 0.93 8.1", "may be in that unit"),
        ("Table 8 Unreliability\nMethod Best Mean\nGA 0.0684 0.07", "which does it hold"),
        ("Method Best Evals\nGA 0.9315 15 500\nPSO 0.9316 12 500", "take the spaces out"),
        ("Method  Best  Mean  SD\nGA  0.93  0.92  0.01\nIA  0.93  0.01", "has 2 values"),
    ],
)
def test_what_would_be_misread_is_refused(text, message, write):
    with pytest.raises(relopt.InputError, match=message):
        samples(text, write, "rrap-series")


@pytest.mark.parametrize(
    "text",
    [
        "Statistic   GA      IA      PSO\nMean        1.5             3.5\nSD          0.1     0.2",
        "            GA      IA      PSO\nMean        1.5             3.5\nSD          0.1     0.2",
        "             GA      IA     PSO\nMean        1.5             3.5\nSD          0.1     0.2",
    ],
)
def test_aligned_text_with_no_full_row(text, write):
    expected = [("GA", "mean 1.5", "sd 0.1"), ("IA", "sd 0.2"), ("PSO", "mean 3.5")]
    assert sorted(samples(text, write)) == expected


def test_unaligned_text_with_no_full_row_is_refused(write):
    with pytest.raises(relopt.InputError, match="a dash in each empty cell"):
        samples("Statistic GA IA PSO\nMean 1.5 3.5\nSD 0.1 0.2", write)


@pytest.mark.parametrize(
    "text",
    [
        "GA IA PSO\nMean 1.5 3.5\nSD 0.1 0.2",
        "        GA      IA     PSO\nMean    1.5              3.5\nSD     0.1      0.2",
        "Statistic GA    IA    PSO\nMean      1.5   2.5\nSD        0.1   0.2",
        "Hsieh Chen Kuo\nMean 1.5 3.5\nSD 0.1 0.2",
        "Best Mean SD\nGA 1.5 0.1\nPSO 3.5 0.2",
        "Best Mean SD\nCase 1 1.5 0.1\nCase 2 3.5 0.2",
    ],
)
def test_a_first_name_that_may_head_values_is_refused(text, write):
    with pytest.raises(relopt.InputError, match="heads the labels or a column of values"):
        samples(text, write)


@pytest.mark.parametrize("header", ["GA IA PSO", "Statistic GA IA PSO"])
@pytest.mark.parametrize("first", ["Best 1.1", "Best 1.1 3.1", "Best 1 3"])
def test_a_short_first_row_is_neither_dropped_nor_a_header(header, first, write):
    with pytest.raises(relopt.InputError, match="a dash in each empty cell"):
        samples(f"{header}\n{first}\nMean 1.2 2.2 3.2", write)


@pytest.mark.parametrize("corner", ["", "Results  ", "Performance measure  "])
def test_a_corner_that_is_blank_or_a_usual_title(corner, write):
    assert samples(f"{corner}GA  PSO\nMean 1.5 3.5\nSD 0.1 0.2", write) == [
        ("GA", "mean 1.5", "sd 0.1"),
        ("PSO", "mean 3.5", "sd 0.2"),
    ]


def test_a_slack_does_not_hide_that_the_objective_matches():
    lines = str(
        relopt.evaluate("rrap-series", table=HERE / "tables" / "rrap-series.tsv")
    ).splitlines()
    for method in "DEH":
        line = next(line for line in lines if line.startswith(f"Method {method}"))
        assert "matches; slack: rounding could explain it" in line


def test_a_table_of_parameter_and_value(write):
    table = write("Parameter,Value\nα1,0.01\nβ1,0.1\nAvailability,0.7609", "t.csv")
    (row,) = relopt.evaluate(PLANT, table=table).rows
    assert [claim.verdict for claim in row.claims] == ["matches"]


def test_one_parameter_and_its_value(write):
    table = write("Parameter,Value\nrepair_scale,20", "t.csv")
    assert relopt.evaluate("cold-standby", table=table).rows[0].x == {"repair_scale": 20}


@pytest.mark.parametrize(
    "text",
    [
        "W,GA,,PSO,\n,Value,Weight,Value,Weight\n9,18,9,16,8\n4,8,4,10,4",
        "limit GA PSO\nvalue W value W\n9 18 9 16 8\n4 8 4 10 4",
    ],
)
def test_each_method_s_objective_and_resources_with_no_design(text, write):
    checked = relopt.evaluate(write(KNAPSACK), table=write(text, "t.txt"))
    found = [(row.optimum.value, row.claims[0].verdict) for row in checked.rows]
    assert found == [(18, "possible"), (18, "possible"), (8, "possible"), (8, "impossible")]
    assert any("since no design is given" in note for note in checked.reading)
