import warnings

import pytest

import relopt


@pytest.mark.parametrize(
    "reason", ["Scheduled overhaul", "Time expired", "No fault found", "Not yet failed"]
)
def test_a_removal_without_failure_is_no_mode(read, reason):
    table, _ = read(f"Hours,Removal reason / 400,Leak / 600,{reason} / 800,Unscheduled")
    assert list(table.failed) == [True, False, True]
    assert "were read as still running" in " ".join(table.reading_notes())


@pytest.mark.parametrize(
    ("header", "failed", "running"),
    [
        ("Status (0=failed)", "0", "1"),
        ("Status (1 = running; 0 = failed)", "0", "1"),
        ("Status (0=F, 1=S)", "0", "1"),
        ("Event (1=censored)", "0", "1"),
        ("Censored (0=yes)", "1", "0"),
        ("Censored (1=yes)", "0", "1"),
        ("cens (1: dead)", "1", "0"),
        ("Status", "failed", "didn't fail"),
        ("Status", "failed", "failure-free"),
        ("Notes", "sheared", "replaced before failure"),
        ("Notes", "noisy before failure", "yet to fail"),
        ("Notes", "cracked", "free of cracks"),
        ("Failure mode", "Lubrication", "Not applicable"),
        ("Root cause", "Calibration", "Test end"),
        ("Removal reason", "Leak", "Hard time"),
        ("Removal reason", "Leak", "Convenience"),
    ],
)
def test_a_headers_key_and_plain_words_say_which_units_failed(write, header, failed, running):
    rows = f'Hours,"{header}"\n50,{failed}\n70,{running}\n90,{failed}\n120,{failed}\n'
    with warnings.catch_warnings(action="ignore"):
        fitted = relopt.fit(write(rows, "r.csv")).to_dict()
    assert (fitted["failures"], fitted["running"]) == (3, 1)
