"""Workbooks as spreadsheets and programs save them. All the data are synthetic."""

import datetime
import zipfile
from pathlib import Path

import openpyxl
import pytest

import relopt
from relopt.errors import InputError
from relopt.records.files import read_grids

FIXTURES = Path(__file__).parents[1] / "fixtures" / "workbooks"

pytestmark = pytest.mark.filterwarnings("error::DeprecationWarning")


def cells(path, sheet=None):
    (grid,) = read_grids(path, encoding=None, sheet=sheet)
    return [row for _, row in grid.rows()]


@pytest.fixture
def saved(tmp_path):
    def save(rows, *merged, edit=lambda book: None):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for each in merged:
            book.active.merge_cells(each)
        edit(book)
        book.save(tmp_path / "r.xlsx")
        return tmp_path / "r.xlsx"

    return save


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("error-dates.xls", "'#REF!' is not a date"),
        ("error-inspections.ods", "'#REF!' is not a number"),
        ("uncomputed-zero.xlsx", "row 8, column 'Failed' .* never computed"),
        ("uncomputed-prefixed.xlsx", "row 9, column 'Failed' .* never computed"),
        ("uncomputed-dates.xls", "row 9, column 'Failed' .* never computed"),
    ],
)
def test_a_cell_with_no_value_is_no_blank(name, message):
    with pytest.raises(InputError, match=message):
        relopt.fit(FIXTURES / name, as_of="2025-06-30")


def test_a_formula_in_a_column_that_is_not_read_does_no_harm(saved):
    rows = [["Hours", "Cost"], *([100 * n, f"=A{n + 1}*2"] for n in range(1, 12))]
    assert relopt.fit(saved(rows)).to_dict()["failures"] == 11


def test_strict_open_xml():
    found = relopt.fit(FIXTURES / "strict.xlsx").parameters
    assert found == pytest.approx({"shape": 3.0834, "scale": 1089.83}, rel=1e-5)


def test_a_merged_value_holds_for_its_range_but_layout_adds_nothing(saved):
    rows = [["Pumps"], ["Hours", "Mode"], [410, "leak"], [620], [790, "wear"], [], [800, "leak"]]
    assert cells(saved(rows, "A1:B1", "B3:B4", "A5:A6", "B5:B6")) == [
        *rows[:3],
        [620, "leak"],
        rows[4],
        rows[6],
    ]


def ods(path, *rows):
    space = "urn:oasis:names:tc:opendocument:xmlns"
    spaces = " ".join(f'xmlns:{name}="{space}:{name}:1.0"' for name in ("office", "table", "text"))
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="A">'
            f"{table}</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return path


def test_an_open_document_sheet(read, tmp_path):
    header = (
        '<table:table-cell office:value-type="string"><text:p>Hours</text:p></table:table-cell>'
    )
    rows = [f'<table:table-cell office:value-type="float" office:value="{v}"/>' for v in (1.234, 7)]
    table, _ = read(ods(tmp_path / "r.ods", header, *rows))
    assert table.time.tolist() == [1.234, 7]
    with pytest.raises(InputError, match="never computed"):
        read(
            ods(tmp_path / "r.ods", header, *rows, '<table:table-cell table:formula="of:=[.A2]"/>')
        )


def test_merged_cells_and_durations_in_an_open_document_sheet(tmp_path):
    time = '<table:table-cell office:value-type="time" office:time-value="PT{}H30M00S"/>'
    mode = '<table:table-cell table:number-rows-spanned="2" office:value-type="string" office:string-value="leak"/>'
    rows = [time.format(410) + mode, time.format("09") + "<table:covered-table-cell/>"]
    assert cells(ods(tmp_path / "r.ods", *rows)) == [[410.5, "leak"], [9.5, "leak"]]


def test_a_hidden_sheet_is_read_only_by_name(saved):
    def hide(book):
        book.create_sheet("Old", 0).append([2])
        book["Old"].sheet_state, book.active = "hidden", 1

    path = saved([[1]], edit=hide)
    assert (cells(path), cells(path, "Old")) == ([[1]], [[2]])


def test_durations_are_hours(saved):
    assert cells(saved([[datetime.timedelta(hours=h)] for h in (410.5, 7)])) == [[410.5], [7]]


def test_a_stray_cell_that_would_fill_the_memory_is_refused(saved):
    path = saved([[1]], edit=lambda book: book.active.cell(1_000_000, 16_000, "x"))
    with pytest.raises(InputError, match="far from the table"):
        cells(path)


def test_a_column_formatted_to_the_last_row_adds_no_rows(saved):
    def format_far_down(book):
        book.active["A1048576"].number_format = "0.0"

    assert cells(saved([["Hours"], [410], [620]], edit=format_far_down)) == [
        ["Hours"],
        [410],
        [620],
    ]
