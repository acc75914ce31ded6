import shlex

import pytest

LIVES = [410, 655, 720, 900, 1130, 1300]


def table(header, statuses):
    return "\n".join([header, *(f"{t},{s}" for t, s in zip(LIVES, statuses, strict=True))])


@pytest.mark.parametrize(
    "text",
    [
        table("hours,code", "221212"),
        table("hours,status", "221212"),
        table("hours,is kaputt", "110101"),
        table("hours,status", ["Wear", "Wear", "Suspended", "Leak", "Leak", "Wear"]),
        table("Run hours,cycles", [5, 9, 11, 17, 30, 21]),
        table("Dauer,status", "FFSFSF"),
        table("hours,Right truncation", [2000] * 6),
        'hours\n"1,234"\n500\n720\n',
        "Asset,Date\nA,2024-01-16\nA,2024-02-20\nB,2024-02-02\nA,2024-02-27\n",
        "installed,removed\n2020-01-13,2021-01-01\n2020-01-13,2022-03-01\n2020-05-01,\n",
    ],
)
def test_a_refusal_gives_commands_that_work_when_pasted(cli, write, text):
    refusal = cli("fit", write(text, "my records.csv"), "--json")
    commands = [line for line in refusal.err.splitlines() if line.startswith("  relopt ")]
    assert refusal.status == 2
    assert commands
    for command in commands[:3]:
        outcome = cli(*shlex.split(command)[1:])
        assert outcome.json["parameters"]["shape"] > 0, outcome.err


def test_a_blank_removal_date_is_not_said_to_be_a_failure(read):
    rows = ["2023-01-03,2023-11-15,Snapped", "2023-02-14,2024-03-20,Worn", "2023-03-01,,"]
    text = " / ".join(["Install date,Removal date,Why", *rows, *rows])
    records, cautions = read(text, as_of="2025-01-31")
    assert records.failed.tolist() == [True, True, False] * 2
    assert not cautions


def test_dates_under_unknown_headers_are_asked_for(cli, write):
    path = write("Fitted on,Taken off\n2023-01-03,2023-11-15\n2023-02-14,2024-03-20\n", "r.csv")
    assert "--column installed=NAME --column removed=NAME" in " ".join(cli("fit", path).err.split())
