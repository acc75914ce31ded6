import io

import pytest

from relopt.report.figure import figure_bytes, new_figure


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


@pytest.mark.parametrize("kind", ["png", "svg"])
def test_a_file_is_laid_out_as_by_matplotlib_and_the_figure_is_left_as_it_was(kind):
    def drawn():
        with new_figure(3, 2) as figure:
            figure.subplots().set_yticks([0.5], ["a rather long label"])
        return figure

    ours, theirs = drawn(), drawn()
    before = ours.dpi, ours.get_layout_engine()
    figure_bytes(ours, kind)
    theirs.savefig(io.BytesIO(), format=kind, dpi=150)
    assert ours.axes[0].get_position().bounds == pytest.approx(theirs.axes[0].get_position().bounds)
    assert (ours.dpi, ours.get_layout_engine()) == before
