import pytest

from relopt.report.figure import new_figure


@pytest.mark.parametrize(
    ("limits", "minor", "expected"),
    [
        ((1e-12, 1e-9), False, {"10⁻¹²", "10⁻¹¹", "10⁻¹⁰", "10⁻⁹"}),
        ((150, 450), True, {"2×10²", "3×10²", "4×10²"}),
    ],
)
def test_a_log_axis_is_labelled_in_plain_text(limits, minor, expected):
    with new_figure() as figure:
        axes = figure.subplots()
        axes.set(yscale="log", ylim=limits)
    assert expected <= {label.get_text() for label in axes.get_yticklabels(minor=minor)}
