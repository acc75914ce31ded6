import pytest

from relopt.papers.reproduction import Printed


@pytest.mark.parametrize(
    ("printed", "value", "verdict"),
    [
        ("0.028", 0.0284, "reproduced"),
        ("0.028", 0.0274, "differs"),
        ("0.0280", 0.0284, "differs"),
        ("147.45", 147.456, "reproduced"),
        ("4.54E-05", 4.5e-5, "differs"),
        ("1", float("nan"), "differs"),
    ],
)
def test_a_verdict_follows_from_the_printed_precision(printed, value, verdict):
    assert Printed("x", printed, value).judged()[0] == verdict
