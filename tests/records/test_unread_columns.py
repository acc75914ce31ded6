import pytest

from relopt.errors import OpenQuestion


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Hours,Remarks / 400,leak / 600,removed unfailed / 800,worn", "'removed unfailed'"),
        ("Hours,Status,Pumps / 400,F,1 / 600,S,4 / 800,F,1", "'Pumps' was not read"),
        ("Hours,Status,# / 400,F,1 / 600,S,4 / 800,F,1", "'#' was not read"),
        ("Hours,Cumulative failures / 6,2 / 12,7 / 18,16", "running total"),
    ],
)
def test_a_column_that_could_change_the_answer_is_named(read, text, warning):
    assert warning in read(text)[1]


def test_still_running_is_never_offered_as_failed(read):
    text = "Hours,Comment / 400, / 600,still running / 800,"
    with pytest.raises(OpenQuestion, match="only a blank means failed") as refusal:
        read(text)
    assert "still running" not in " ".join(refusal.value.answers)
    table, _ = read(text, column={"event": "Comment"}, failed="")
    assert list(table.failed) == [True, False, True]
