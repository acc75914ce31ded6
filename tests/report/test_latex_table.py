import pytest

from relopt.report.latex_table import ONE_COLUMN_PAGE
from relopt.report.page import as_page
from relopt.report.table import Entry, Table


def test_decimals_meet_and_only_numbers_become_mathematics():
    source = Table(
        ["name", "x"], [["1e-05", -12.5], ["a-b", 2.5e-7]], "T", label="tab:t"
    ).to_latex()
    assert r"\caption{T}\label{tab:t}" in source
    assert "{lr@{}l}" in source
    assert r"1e-05 & $-$12&.5 \\" in source
    assert r"a-b & 2&.5${\times}10^{-7}$ \\" in source


def test_the_best_entry_is_bold_in_every_format():
    table = Table(["name", "x"], [["**a**", Entry("1.50", "(0.2)", "+", best=True)]])
    assert r"| \*\*a\*\* | **1.50** (0.2) + |" in table.to_markdown()
    assert r"\textbf{1}&\textbf{.50}~$+$" in table.to_latex()
    assert "<strong>1.50</strong>" in as_page("", [table])
    assert table.to_csv().splitlines()[1] == "**a**,1.50 (0.2) +"


@pytest.mark.parametrize(("option", "width"), [("twocolumn", 469), ("12pt", ONE_COLUMN_PAGE)])
def test_wide_tall_and_wordy_tables_fit_the_page(option, width, pdflatex):
    numbers = [[f"row {i}", *(-(7.1**j) / 3**i for j in range(14))] for i in range(60)]
    tables = [
        Table(["name", *(f"WOA_MMM_{j}" for j in range(14))], numbers, "Many"),
        Table(["W" * 70, "text"], [["x" * 90, "several words " * 40]], "y" * 200, ["z" * 200]),
        Table(["no", "rows"], []),
    ]
    body = "".join(table.to_latex(page_width=width) for table in tables)
    assert [body.count(f"row {i} &") for i in range(60)] == [body.count("row 0 &")] * 60
    opening = rf"\documentclass[{option}]{{article}}\usepackage{{booktabs}}\begin{{document}}"
    log = pdflatex(rf"{opening}{body}\end{{document}}")
    assert "Overfull" not in log and "too large" not in log


def test_a_table_of_thousands_of_rows_compiles(pdflatex):
    body = Table(["row", "x"], [[row, row / 7] for row in range(2500)], "Long").to_latex()
    opening = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    assert "Error" not in pdflatex(rf"{opening}{body}\end{{document}}")
