from relopt.records.components import read_components
from relopt.records.sheet import ReadOptions


def test_a_column_is_ignored_however_its_accent_is_stored():
    name = "Anne\u0301e"
    table = {"Subsystem": ["pump"], "Reliability": [0.9], name: [2020]}
    assert "2020" not in repr(read_components(table, ReadOptions(), ignore=[name]))
    assert "2020" in repr(read_components(table, ReadOptions()))
