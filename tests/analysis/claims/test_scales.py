"""Powers of ten and percentages that are stated outside the cells."""

from pathlib import Path

import pytest

import relopt

TABLES = Path(__file__).parent / "tables"
PLANT = TABLES / "plant.toml"
STATISTICS = "Method Mean SD\nGA 250 12"


def statistics(text, write):
    rows = relopt.evaluate(table=write(text, "t.txt")).rows
    return {(row.label, c.measure): float(c.claimed) for row in rows for c in row.claims}


@pytest.mark.parametrize(
    ("text", "mean", "sd"),
    [
        ("Table 1 Mean and SD (all values ×10⁻³)\n{}", 0.25, 0.012),
        ("Table 1 Errors (× 10−3)\n{}", 0.25, 0.012),
        ("Table 1 Errors\nAll values are in units of 1e-3\n{}", 0.25, 0.012),
        ("{}\nNote: all values x10^-3.", 0.25, 0.012),
        ("Table 1 Mean errors; standard deviations ×10⁻³\n{}", 250, 0.012),
        ("Table 1 Mean errors in %\n{}", 2.5, 0.12),
        ("Table 1 Errors for λ = 2 × 10⁻³, 30 × 100 points, at the 5% level\n{}", 250, 12),
        ("Table 1 SD ×10⁻³\nMethod Mean SD (×10⁻³)\nGA 250 12", 250, 0.012),
        ("Table 1 Errors, and gap in %\nMethod Mean SD Gap\nGA 250 12 3", 250, 12),
        ("Table 1 Mean errors and improvement (%)\n{}", 250, 12),
        ("Table 1 Errors in %\nMethod Mean SD\nGA 250% 12%", 2.5, 0.12),
    ],
)
def test_statistics_take_the_stated_scale_once(text, mean, sd, write):
    assert statistics(text.format(STATISTICS), write) == {("GA", "mean"): mean, ("GA", "sd"): sd}


# At α1 = 0.01 and β1 = 0.1 the plant's availability is 0.7609.
@pytest.mark.parametrize(
    "text",
    [
        "Table 1 Availability (×10⁻³)\nα1 β1 A\n0.01 0.1 760.9",
        "Table 1 Availability multiplied by 1000\nα1 β1 A\n0.01 0.1 760.9",
        "Table 1 Results; α1 ×10⁻³\nα1 β1 A\n10 0.1 0.7609",
        "Table 1 Results in percent\nα1 β1 U\n0.01 0.1 23.91",
        "Table 1 Availability, all values ×10⁻³\nα1\\β1 0.1 0.2\n0.01 760.9 791.0",
        "Table 1 Availability, with α1 in %\nα1 β1 A\n1 0.1 0.7609",
        "Table 1 Availability of the plant (×10⁻³)\nα1 β1 A\n0.01 0.1 760.9",
        "α1 β1 A (×10⁴)\n0.01 0.1 7609",
        "α1 β1 A (×104)\n0.01 0.1 7609",
    ],
)
def test_designs_take_the_stated_scale(text, write):
    row = relopt.evaluate(PLANT, table=write(text, "t.txt")).rows[0]
    assert (row.x["alpha1"], row.claims[0].verdict) == (0.01, "matches")


def test_a_positive_power_may_be_the_unit(write):
    text = "repair_scale,MTSF (×10²)\n20.000,{}"
    true = relopt.evaluate("cold-standby").measures["mtsf"]
    for printed, verdict in ((true / 100, "matches"), (true / 50, "differs")):
        table = write(text.format(f"{printed:.3f}"), "t.csv")
        assert relopt.evaluate("cold-standby", table=table).rows[0].claims[0].verdict == verdict


@pytest.mark.parametrize(
    ("problem", "text"),
    [
        (None, f"Table 1 Mean and SD (×10⁻³)\n{STATISTICS}"),
        (None, f"Table 1 All values ×10³\n{STATISTICS}"),
        (None, f"Table 1 Errors at one tolerance (1e-6)\n{STATISTICS}"),
        (None, "Table 1 Successes in %\nMethod Mean SD SR\nGA 250 12 90"),
        (PLANT, "Table 1 Availability for some failure rates (×10⁻³)\nα1 β1 A\n10 0.1 0.7609"),
        (PLANT, "Table 1 Failure rates (×10⁻³)\nα1\\β1 0.1 0.2\n10 0.7609 0.7910"),
        (PLANT, "Table 1 All values ×10⁻³\nα1 β1 A\n10 100 760.9"),
        (PLANT, "Table 1 Availability by α1 (×10⁻³)\nα1\\β1 0.1 0.2\n10 0.7609 0.7910"),
    ],
)
def test_an_unclear_scale_is_refused(problem, text, write):
    with pytest.raises(relopt.InputError, match="does not show which numbers"):
        relopt.evaluate(problem, table=write(text, "t.txt"))


def test_a_parameter_s_positive_power_is_refused(write):
    with pytest.raises(relopt.InputError, match="may be in that unit"):
        relopt.evaluate(PLANT, table=write("α1 (×10³),A\n10,0.7609", "t.csv"))
