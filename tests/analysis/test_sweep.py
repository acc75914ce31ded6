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


@pytest.mark.filterwarnings("ignore::relopt.ReloptWarning")
@pytest.mark.parametrize("matrix", [False, True])
def test_a_point_that_lacks_one_measure_is_not_said_to_have_no_value(matrix):
    def warning(*measures):
        over = {"beta": [1, 3], "alpha": [1]}
        return relopt.sweep("standby-mtsf", over=over, measure=measures, matrix=matrix).warnings[0]

    assert warning("mtsf", "sqrt(2 - beta)").startswith("1 point lacks sqrt(2 - beta);")
    assert warning("sqrt(2 - beta)").startswith("1 point has no value;")
