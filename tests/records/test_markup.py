import pytest

import relopt

TIMES = [110, 250, 320, 480, 700]
TABLES = {
    "t.md": "Lives\n\n| hours |\n|---|\n" + "".join(f"| **{time}** |\n" for time in TIMES),
    "t.tex": r"\begin{tabular}{r}\toprule hours\\\midrule "
    + "".join(rf"${time}$\\" for time in TIMES)
    + r"\end{tabular}",
}


@pytest.mark.filterwarnings("ignore::relopt.ReloptWarning")
@pytest.mark.parametrize("file", TABLES)
def test_records_are_read_from_markdown_and_latex(file, write):
    found = relopt.fit(write(TABLES[file], file), distribution="weibull").to_frame()
    assert found.equals(relopt.fit(TIMES, distribution="weibull").to_frame())


@pytest.mark.parametrize(
    ("file", "table"),
    [
        ("t.md", "|Method|Best|\n|-|-|\n|GA|%s|\n\n"),
        ("t.tex", r"\begin{tabular}{lr}Method&Best\\GA&%s\end{tabular}"),
    ],
)
def test_one_of_several_tables_is_chosen_as_a_sheet(file, table, write):
    path = write(table % 1.5 + table % 2.5, file)
    with pytest.raises(relopt.InputError, match="name one with sheet"):
        relopt.evaluate(table=path)
    assert relopt.evaluate(table=path, sheet="2").rows[0].claims[0].claimed == 2.5


@pytest.mark.parametrize("minus", ["$-$", r"\textminus", r"\minus{}", r"\ensuremath{-}"])
def test_a_latex_minus_keeps_its_sign(minus, write):
    table = r"\begin{tabular}{lr}Method&Best\\GA&" + minus + r"2.5\end{tabular}"
    assert relopt.evaluate(table=write(table, "t.tex")).rows[0].claims[0].claimed == -2.5
