"""The files in tables/ are ours. The two rrap tables hold recalled designs under made-up labels."""

import csv
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

import relopt
from relopt.errors import OpenQuestion
from relopt.report.table import Figures, Table

TABLES = Path(__file__).parent / "tables"
PLANT = TABLES / "plant.toml"
CASES = {
    "beats-optimum.csv": "rrap-series",
    "cut-digits.csv": "rrap-series",
    "greek-headers.csv": PLANT,
    "grid.tsv": PLANT,
    "over-time.csv": PLANT,
    "rrap-series.tsv": "rrap-series",
    "rrap-series-parallel.tsv": "rrap-series-parallel",
    "statistics.csv": "rrap-series",
}
CAPTION = "Table 3. Results for the system, after 2 changes"


def cells_of(name):
    lines = (TABLES / name).read_text(encoding="utf-8").splitlines()
    return list(csv.reader(lines, delimiter="\t" if name.endswith("tsv") else ","))


def checked(name, table):
    # Finding what a grid holds is slow, and is tested apart.
    measure = "availability" if name == "grid.tsv" else None
    return relopt.evaluate(CASES[name], table=table, measure=measure)


@cache
def as_saved(name):
    return checked(name, TABLES / name)


def verdicts(result):
    return [(row.label, c.measure, c.claimed, c.verdict) for row in result.rows for c in row.claims]


def unlabelled(result):
    return [
        (label.startswith(("row", "column")) or label, *rest) for label, *rest in verdicts(result)
    ]


def as_latex(rows):
    def cell(text):
        if "\\" in text:
            return r"\diagbox{%s}{%s}" % tuple(map(cell, text.split("\\")))  # noqa: UP031
        for plain, source in [("α1", r"$\alpha_1$"), ("β1", r"$\beta_{1}$"), ("%", r"\%")]:
            text = text.replace(plain, source)
        return text.replace("−", "$-$").replace("–", "--").replace("r1", "$r_{1}$")

    head, *body = (" & ".join(map(cell, row)) + r" \\" for row in rows)
    opening = rf"\begin{{table}}\caption{{{CAPTION}}}\begin{{tabular}}{{l*{{11}}{{c}}}}\toprule"
    return "\n".join([opening, head, r"\midrule", *body, r"\bottomrule\end{tabular}\end{table}"])


def as_markdown(rows):
    head, *body = (f"| {' | '.join(row)} |" for row in rows)
    return "\n".join([f"**{CAPTION}**", "", head, "|---" * len(rows[0]) + "|", *body])


def joined(between):
    return lambda rows: "\n".join([CAPTION, *map(between.join, rows), "* Best of 3 tries."])


FORMATS = {
    "t.tex": as_latex,
    "t.md": as_markdown,
    "t.txt": joined(" "),
    "aligned.txt": joined("    "),
    "tabs.txt": joined("\t"),
    "unquoted.csv": joined(","),
    "german.csv": lambda rows: joined(";")([[c.replace(".", ",") for c in row] for row in rows]),
}


@pytest.mark.parametrize("file", FORMATS)
@pytest.mark.parametrize("name", CASES)
def test_every_format_gives_the_same_verdicts(name, file, write):
    clean = as_saved(name)
    found = checked(name, write(FORMATS[file](cells_of(name)), file))
    if name == "grid.tsv":  # whose labels quote the cells
        assert [each[1:] for each in verdicts(found)] == [each[1:] for each in verdicts(clean)]
    else:
        assert unlabelled(found) == unlabelled(clean)


@pytest.mark.parametrize("name", [name for name in CASES if name != "grid.tsv"])
@pytest.mark.parametrize("file", ["t.csv", "t.txt"])
def test_a_table_may_run_either_way(name, file, write):
    text = joined("," if file == "t.csv" else " ")(zip(*cells_of(name), strict=True))
    found = checked(name, write(text, file))
    assert unlabelled(found) == unlabelled(as_saved(name))


@pytest.mark.parametrize("name", CASES)
def test_a_workbook_keeps_the_digits_that_it_shows(name, tmp_path):
    book = Workbook()
    book.active.append([CAPTION])
    for number, row in enumerate(cells_of(name), 3):
        for place, text in enumerate(row, 2):
            cell = book.active.cell(number, place, text)
            if text.replace(".", "").isdecimal():
                cell.value = float(text)
                cell.number_format = f"0.{'0' * len(text.partition('.')[2])}".rstrip(".")
    book.save(tmp_path / "t.xlsx")
    found = checked(name, tmp_path / "t.xlsx")
    assert unlabelled(found) == unlabelled(as_saved(name))


@pytest.mark.parametrize("file", ["t.tex", "t.md", "t.xlsx", "t.csv"])
def test_our_own_wide_table_is_read_back(file, tmp_path):
    header, *rows = cells_of("rrap-series.tsv")
    header = [*header, *(f"{name} again" for name in header[1:-1])]
    rows = [[name, *map(Figures, [*cells, *cells[:-1]])] for name, *cells in rows]
    Table(header, rows, title="Best designs").save(tmp_path / file)
    found = verdicts(relopt.evaluate("rrap-series", table=tmp_path / file))
    assert found[:39] == verdicts(relopt.evaluate("rrap-series", table=TABLES / "rrap-series.tsv"))
    assert len(found) == 39 + 35


R = ["0.779427", "0.869482", "0.902674", "0.714038", "0.786896"]
N = ["3", "2", "2", "3", "3"]
SUBSYSTEMS = [f"{i} {n} {r}" for i, (n, r) in enumerate(zip(N, R, strict=True), 1)]
ONE_DESIGN = {
    "counts.txt": f"Parameter IA\n(n1,n2,n3,n4,n5) [3 2 2 3 3]\nr ({', '.join(R)})\nRs 93.1578%",
    "spaced.txt": "Table 2\nComparison of the best results\nParameter Chen (2006)\nn (3, 2, 2, 3, 3)\n"
    + "".join(f"r{'₁₂₃₄₅'[i]} {r}\n" for i, r in enumerate(R))
    + "System reliability 9.31578 × 10−1\nCPU time (s) 1.4",
    "across.txt": f"Method n r R(%)\nKuo et al. [4] (3,2,2,3,3) ({','.join(R)}) 93.1578*",
    "numbered.txt": "Method n1 n2 n3 n4 n5 r_1 r_2 r_3 r_4 r_5 Reliability (%)\n"
    + f"Method 1 {' '.join(N + R)} 93.1578",
    "subsystems.txt": "\n".join(["Subsystem n r", *SUBSYSTEMS, "Reliability 0.931578"]),
    "capitals.csv": "\n".join(["Stage N R", *SUBSYSTEMS, "Rs  0.931578"]).replace(" ", ","),
    "merged.csv": "\n".join(["i n_i r_i Rs", f"{SUBSYSTEMS[0]} 0.931578", *SUBSYSTEMS[1:]]).replace(" ", ","),
    "units.csv": f"Name;IA;Unit\nn;(3; 2; 2; 3; 3);-\nr;({'; '.join(R)});-\nR;93.1578%;%",
    "stages.txt": f"Subsystem 1 2 3 4 5\nn {' '.join(N)}\nr {' '.join(R)}\nf(r,n) 0.931578",
    "blanks.csv": f",IA\nn,\"(3,2,2,3,3)\"\nr,{R[0]}\n," + "\n,".join(R[1:]) + "\nR,0.931578",
    "copied.csv": "Method,Year,n," + ",".join(f"$r_{{{i}}}$" for i in range(1, 6)) + ",$R_s$\n"
    + f"IA,2006,[3 2 2 3 3],{','.join(R)},\\textbf{{$9.31578 \\mathrm{{E}}-01$}}",
    "ruled.tex": r"\begin{tabular}{|l|c|}\hline & IA~\cite{chen} \\ \hline $n$ & $(3,2,2,3,3)$ \\"
    + rf"\multirow{{5}}{{*}}{{$r$}} & {R[0]} \\ & " + r"\\ & ".join(R[1:])
    + "\\\\ % a comment & more\n" + r"$f(r,n)$ & {\bf 0.931578}$^{a}$ \\ \hline\end{tabular}",
    "html.md": "| | IA |\n|-|-|\n| *n* | 3,2,2,3,3 |\n"
    + "".join(f"| r<sub>{i}</sub> | {r} |\n" for i, r in enumerate(R, 1))
    + "| R<sub>s</sub> | **9.31578 × 10<sup>−1</sup>** |",
}  # fmt: skip


@pytest.mark.parametrize("file", ONE_DESIGN)
def test_one_design_as_journals_print_it(file, write):
    (row,) = relopt.evaluate("rrap-series", table=write(ONE_DESIGN[file], file)).rows
    assert sorted(row.x.values()) == sorted(map(float, N + R))
    reliability = np.prod(1 - (1 - np.array(R, float)) ** np.array(N, float))
    assert [(str(c.claimed), c.true, c.verdict) for c in row.claims] == [
        ("0.931578", pytest.approx(reliability, rel=1e-14), "matches")
    ]


@pytest.mark.parametrize("file", ["t.csv", "t.txt"])
def test_methods_side_by_side_with_a_row_for_each_subsystem(file, write):
    lines = [
        "Subsystem,GA,,PSO,",
        ",n,r,n,r",
        *(f"{s} {s[2:]}".replace(" ", ",") for s in SUBSYSTEMS),
    ]
    text = "\n".join([*lines, "Reliability,0.931578,,0.93,", "Slack (g1),27,,26,"])
    if file == "t.txt":
        text = "\n".join(" ".join(line.replace(",", " ").split()) for line in text.splitlines())
    found = verdicts(relopt.evaluate("rrap-series", table=write(text, file)))
    assert [(label, verdict) for label, _, _, verdict in found] == [
        ("GA", "matches"), ("GA", "matches"), ("PSO", "matches"), ("PSO", "differs"),
    ]  # fmt: skip


def test_a_pasted_header_keeps_each_method_s_name_whole(write):
    names = ["Kuo et al. [1]", "Gen and Yun (2006)", "GA-PSO", "Proposed approach", "This study"]
    rows = [f"{name} {' '.join([value] * 5)}" for name, value in [("α1", "0.01"), ("A", "0.7609")]]
    table = write("\n".join([f"Parameter {' '.join(names)}", *rows]), "t.txt")
    assert [row.label for row in relopt.evaluate(PLANT, table=table).rows] == names


def steady(alpha1, beta1, alpha2=0.02):
    """The plant's availability: while it is down nothing else fails, so the odds add."""
    return 1 / (1 + alpha1 / beta1 + alpha2 / 0.2 + 0.4**2 / 1.4)


GRIDS = {
    "assigned.txt": "α1 β1 = 0.1 β1 = 0.2\n0.01 {} {}\n0.02 {} {}",
    "spanned.tex": r"\begin{{tabular}}{{lcc}} $\alpha_1$ & \multicolumn{{2}}{{c}}{{$\beta_1$}} \\"
    r"\cmidrule(lr){{2-3}} & 0.1 & 0.2 \\ 0.01 & {} & {} \\ 0.02 & {} & {} \end{{tabular}}",
    "spelled.csv": "alpha1\\beta1,0.1,0.2\n0.01,{},{}\n0.02,{},{}",
    "slash.txt": "Table 4 Availability matrix\nα₁/β₁ 0.1 0.2\n0.01 {} {}\n0.02 {} {}",
    "constants.csv": "α1\\β1,0.1,0.2,Constant values\n0.01,{},{},α2 = 0.05\n0.02,{},{},β2=0.2",
    "caption.txt": "Table 4 Effect of unit A, with α2 = 0.05.\nα1 \\ β1 0.1 0.2\n0.01 {} {}\n0.02 {} {}",
}


@pytest.mark.parametrize("file", GRIDS)
def test_grids(file, write):
    other = 0.05 if "0.05" in GRIDS[file] else 0.02
    cells = [f"{steady(a, b, other):.5f}" for a in (0.01, 0.02) for b in (0.1, 0.2)]
    checked = relopt.evaluate(PLANT, table=write(GRIDS[file].format(*cells), file))
    assert [each[1::2] for each in verdicts(checked)] == [("availability", "matches")] * 4


def test_a_grid_that_fits_no_measure_is_asked_about(cli, write):
    table = write("α1\\β1,0.1,0.2\n0.01,0.5,0.6\n", "t.csv")
    assert "--measure availability" in cli("evaluate", PLANT, "--table", table).err
    rows = cli("evaluate", PLANT, "--table", table, "--measure", "availability", "--json").json[
        "rows"
    ]
    assert [row["claims"][0]["true"] for row in rows] == pytest.approx(
        [steady(0.01, 0.1), steady(0.01, 0.2)]
    )


UNIT = """
[parameters]
f = 0.1
[model]
kind = "system"
while_down = "freeze"
units.A = { failure = "f", repair = 0.4 }
"""


@pytest.mark.parametrize(
    "text",
    [
        "Time (h),A(t),R(t)\n1,{:.5f},0.9048\n3,{:.5f},0.7408",
        "t 1 3\nAvailability {:.5f} {:.5f}",
        "t,f=0.1\n1,{:.5f}\n3,{:.5f}",
    ],
)
def test_a_table_over_time_needs_no_mission_time(text, write):
    table = write(text.format(*(0.8 + 0.2 * np.exp(-0.5 * t) for t in (1, 3))), "t.txt")
    assert {each[3] for each in verdicts(relopt.evaluate(write(UNIT), table=table))} == {"matches"}


def test_a_sweep_of_the_mission_time_keeps_the_steady_state(tmp_path):
    relopt.sweep(PLANT, over="t=10,20").save(tmp_path / "t.csv")
    checked = relopt.evaluate(PLANT, table=tmp_path / "t.csv")
    assert {each[3] for each in verdicts(checked)} == {"matches"}


@pytest.mark.parametrize(
    "name", ["γ1", "alpha7", "Profit", "Availabilty", "1/α2", "A(100)", "Slack (g4)"]
)
@pytest.mark.parametrize("turned", [False, True])
def test_a_name_that_matches_nothing_gets_a_question(name, turned, write):
    rows = [["Method", "α1", name, "Availability"], ["X", "0.01", "0.3", "0.7609"]]
    table = write("\n".join(map(",".join, zip(*rows, strict=True) if turned else rows)), "t.csv")
    with pytest.raises(OpenQuestion, match="is no parameter or measure") as asked:
        relopt.evaluate(PLANT, table=table)
    for given in asked.value.answers:
        assert relopt.evaluate(PLANT, table=table, **given.keywords).rows
    (row,) = relopt.evaluate(PLANT, table=table, column={"alpha2": name}).rows
    assert row.claims[0].true == pytest.approx(steady(0.01, 0.1, 0.3))


def test_a_dataframe_may_have_its_names_in_the_index():
    frame = pd.DataFrame({"GA": ["0.01", "0.7609"], "PSO": ["0.02", "0.9"]}, index=["α1", "A"])
    found = verdicts(relopt.evaluate(PLANT, table=frame))
    assert [each[::3] for each in found] == [("GA", "matches"), ("PSO", "differs")]


@pytest.mark.parametrize(
    ("problem", "text", "message"),
    [
        (
            PLANT,
            "P X Y Z\nα1 0.01 0.02 0.03\nβ1 0.1 0.1 0.1\nA 0.76 0.70",
            "put a dash in each empty cell",
        ),
        (PLANT, "α1,A\n0.01,0.7o\n", "row 2, column 'A': '0.7o' is not a number"),
        (PLANT, "α1,alpha_1,A\n0.01,0.02,0.7\n", "could each be alpha1"),
        (PLANT, "α1,0.1,0.2\n0.01,0.7,0.8\n", "corner cell"),
        (PLANT, "α1;mtsf\n1;1,234\n", "is ambiguous"),
        ("rrap-series", "Parameter X\nn (3,2,2,3)\nR 0.9", "4 numbers, and 'n' needs 5; .* n1, n2"),
        (None, "α1,A\n0.01,0.7\n", "to check designs"),
    ],
)
def test_faults_are_named(problem, text, message, write):
    with pytest.raises(relopt.InputError, match=message):
        relopt.evaluate(problem, table=write(text, "t.txt"))
