import pytest

import relopt


@pytest.mark.parametrize(
    ("text", "scale"),
    [("0.999:0.9999", "linear"), ("1:3:20000", "linear"), ("1:1e3:log", "log"), ("1,3,9", "log")],
)
def test_only_values_that_multiply_are_drawn_on_a_log_axis(text, scale):
    assert (
        relopt.sweep("standby-mtsf", over={"beta": text}, measure="2 * beta")
        .plot()
        .axes[0]
        .get_xscale()
        == scale
    )
