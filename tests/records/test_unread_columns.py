import pytest

from relopt.errors import OpenQuestion


@pytest.mark.parametrize(
    ("text", "question"),
    [
        ("Hours,Remarks / 400,gave up / 600,still running / 800,noisy", "'Remarks' looks like"),
        ("Hours,Stan / 400,zepsuty / 600,sprawny / 800,zepsuty", "'Stan' looks like a status"),
        ("Hours,Status,Pumps / 400,F,1 / 600,S,4 / 800,F,1", "'Pumps'.*counts each row"),
        ("Hours,Status,# / 400,F,1 / 600,S,4 / 800,F,1", "'#'.*counts each row"),
        ("Hours,Status,Sztuk / 400,F,2 / 600,F,3 / 800,S,40", "'Sztuk'.*counts each row"),
        ("time,Weight / 1,1 / 2,5 / 3,2", "'Weight'.*counts each row"),
        ("time,event,From / 5,1,2 / 7,1,3", "what is column 'From'"),
        ("time,status,kaputt / 1,Complete,1 / 2,Complete,0", "second status"),
        ("Hours,Cumulative failures / 6,2 / 12,7 / 18,16", "when did the failures"),
        ("time,cens / 1,1 / 2,1 / 3,0", "2 failures and 1 still.*1 failure and 2 still"),
    ],
)
def test_a_column_that_could_change_the_answer_is_asked_about(read, text, question):
    with pytest.raises(OpenQuestion, match=question) as asked:
        read(text)
    assert len(asked.value.answers) > 1
    for answer in asked.value.answers:
        assert read(text, **answer.keywords)[0].failed.any()


def test_still_running_is_never_offered_as_failed(read):
    text = "Hours,Comment / 400, / 600,still running / 800,"
    with pytest.raises(OpenQuestion, match="only a blank means failed") as refusal:
        read(text)
    assert "still running" not in " ".join(refusal.value.answers)
    table, _ = read(text, column={"event": "Comment"}, failed="")
    assert list(table.failed) == [True, False, True]
