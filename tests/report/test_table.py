import csv

import numpy as np
import openpyxl
import pytest

from relopt.report.table import Figures, Table, columns_table, display

TABLE = Table(["name", "value"], [["=1+1", -0.5], ["[b]x_1|\x1b[2J", float("inf")]])


def test_excel_cells_hold_text_and_numbers_but_no_formula(tmp_path):
    TABLE.save(tmp_path / "t.xlsx")
    row = openpyxl.load_workbook(tmp_path / "t.xlsx").active[2]
    assert [(cell.value, cell.data_type) for cell in row] == [("=1+1", "s"), (-0.5, "n")]


def test_text_formats():
    assert TABLE.to_csv().splitlines()[1] == "'=1+1,-0.5"
    assert "| \\[b\\]x_1\\|\ufffd\\[2J | infinite |" in TABLE.to_markdown()
    assert r"{[}b{]}x\_1\textbar{}" in TABLE.to_latex()


def test_excel_keeps_every_digit(tmp_path):
    numbers = [0.1 + 0.2, 1 / 3, 4143.4083290000005, -1.2345678901234567e-300, 1e22, 5e-324, 7]
    Table(["x", "flag"], [[number, True] for number in numbers]).save(tmp_path / "t.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "t.xlsx").active.values)[1:]
    assert rows == [(number, True) for number in numbers]


@pytest.mark.parametrize("text", ["=A1", "+A1", "-A1", "@A1", " -A1", "\t+A1"])
def test_no_text_in_a_csv_file_starts_a_formula(text):
    lines = Table([text, "x", "y"], [[text, -1.5, Figures("-2.0")]]).to_csv().splitlines()
    assert list(csv.reader(lines)) == [[f"'{text}", "x", "y"], [f"'{text}", "-1.5", "-2.0"]]


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (-0.0, 3, "0"),
        (2 / 3, 3, "0.667"),
        (0.1, 17, "0.1"),
        (np.nan, 3, "undefined"),
        (None, 3, ""),
        (np.True_, 3, "yes"),
    ],
)
def test_a_cell_as_a_reader_sees_it(value, digits, text):
    assert display(value, digits) == text


def test_arrays_stand_side_by_side_with_blanks_for_nan():
    table = columns_table({"a": np.array([[1.0], [2.0]]), "b": np.array([np.nan, 4.0])})
    assert table.to_csv() == "a,b\n1.0,\n2.0,4.0\n"
