from pathlib import Path

import pytest

from relopt.errors import InputError, ReloptWarning
from relopt.report.result import Result, keeping_warnings
from relopt.report.table import Table
from relopt.warning import CodedWarning, warn


class Squares(Result):
    def _title(self):
        return "Squares"

    def _data(self):
        return {"largest": float("inf")}

    def _table(self):
        return Table(["n", "square"], [[n, n * n] for n in range(100)], saved_whole=True)

    def _blocks(self):
        return [self._table()]

    def _figure(self):
        raise InputError("too many squares")


def test_a_long_table_is_cut_only_where_the_whole_is_at_hand():
    result = Squares()
    assert "9801" in str(result) and "9801" in result.to_html()
    for shown in (repr(result), result._repr_html_(), result.to_text(saved_to=Path("t.csv"))):
        assert "9801" not in shown and "has all 100 rows" in shown


def test_a_page_says_why_it_has_no_picture():
    assert "No picture: too many squares." in Squares().to_html()


def test_json_has_null_for_infinity():
    assert Squares().to_json() == '{\n  "largest": null\n}'


def test_a_result_keeps_each_warning_once_with_its_code():
    @keeping_warnings
    def squares():
        for _ in range(2):
            warn(CodedWarning("many", "there are many"))
        return Squares()

    with pytest.warns(ReloptWarning):
        result = squares()
    assert [(each, each.code) for each in result.warnings] == [("there are many", "many")]
    assert "Warning: there are many" in result.to_html()
