import pytest


@pytest.mark.parametrize(
    "reason", ["Scheduled overhaul", "Time expired", "No fault found", "Not yet failed"]
)
def test_a_removal_without_failure_is_no_mode(read, reason):
    table, _ = read(f"Hours,Removal reason / 400,Leak / 600,{reason} / 800,Unscheduled")
    assert list(table.failed) == [True, False, True]
    assert "were read as still running" in " ".join(table.reading_notes())
