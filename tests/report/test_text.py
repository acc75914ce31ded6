from relopt.report.blocks import Answer, Bullets, Facts, Heading, Note, Picture
from relopt.report.table import Table
from relopt.report.text import as_text


def test_text_is_aligned_by_its_width_on_a_screen_and_wraps_to_fit():
    rows = [["日本", 1.5, "one two three four five six seven"], ["a\nb", 1000, ""]]
    table = Table(["name", "x", "what the records say of it"], rows)
    assert as_text([table], width=36).splitlines() == [
        "            what the records say of",
        "name     x  it",
        "─" * 35,
        "日本   1.5  one two three four five",
        "            six seven",
        "a     1000",
        "b",
    ]


def test_the_last_row_of_a_long_table_widens_the_first():
    lines = as_text([Table(["n", "name"], [[n, "a"] for n in range(10_001)])]).splitlines()
    assert lines[:3] == ["    n  name", "─" * 11, "    0  a"]
    assert lines[-1] == "10000  a"


def test_blocks_are_parted_by_blank_lines_but_not_after_a_heading_or_before_facts():
    facts = Facts({"a": "1", "long": "2"})
    blocks = [
        Heading("H"),
        Answer("A"),
        facts,
        Picture(b"", "p"),
        Bullets([]),
        Bullets(["b"]),
        Note("n\x1b"),
    ]
    assert as_text(blocks) == "H\nA\n  a     1\n  long  2\n\n  b\n\nn\ufffd"


def test_wrapping_cuts_no_number_or_hyphenated_name():
    row = ["standby-availability-effort", -1.234567891e-100, "word " * 30 + "end"]
    lines = as_text([Table(["name", "x", "note"], [row])], width=80).splitlines()
    assert max(map(len, lines)) <= 80
    assert lines[2].split()[:2] == [row[0], "-1.234567891e-100"]
    assert " ".join(lines).count("word") == 30


def test_a_table_that_cannot_fit_keeps_whole_lines():
    table = Table(["a b", "c"], [["x" * 30, "some words " * 3]])
    assert as_text([table], width=35) == as_text([table])


def test_text_that_looks_like_a_number_or_markup_is_left_alone():
    table = Table(
        ["id", "note"], [["007", "[b]x[/b]"], ["1e3", None], [" 1.50", "a\tb"]], "T", ["N"]
    )
    lines = ["T", "id     note", "─" * 16, "007    [b]x[/b]", "1e3", " 1.50  a       b", "N"]
    assert as_text([table]).splitlines() == lines


def test_a_table_with_no_rows_has_its_header():
    assert as_text([Table(["a", "b"], [])], width=80) == "a  b\n────"
