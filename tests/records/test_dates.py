import pytest


@pytest.mark.parametrize(
    ("clock", "hours"),
    [
        ("3:00 pm", 15),
        ("3:00PM", 15),
        ("3:00 am", 3),
        ("12:30 pm", 12.5),
        ("12:30 am", 0.5),
        ("15:00", 15),
    ],
)
def test_the_time_of_day_counts_towards_an_age(read, clock, hours):
    table, _ = read(f"installed,removed / 1/13/2024,1/14/2024 {clock} / 1/13/2024,1/20/2024")
    assert table.time.tolist() == pytest.approx([1 + hours / 24, 7], rel=1e-12)
