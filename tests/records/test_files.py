from pathlib import Path

import pytest

import relopt
from relopt.errors import InputError

TABLE = "type,time\nGröße €,10\nGröße €,25\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, name="r.csv"):
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_names_survive_and_only_a_guess_is_noted(read, saved, encoding):
    table, _ = read(saved(TABLE.encode(encoding)))
    assert list(table.types()) == ["Größe €"]
    assert ("Windows-1252" in " ".join(table.reading_notes())) == (encoding == "cp1252")


def test_plain_ascii_gets_no_note_on_its_encoding(saved):
    fitted = relopt.fit(
        saved(b"time\n10\n25\n31\n47\n52\n66\n70\n85\n93\n120\n"), distribution="exponential"
    )
    assert "Windows-1252" not in " ".join(fitted.to_dict()["reading"])


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_an_accent_in_the_last_row_of_a_long_file(read, saved, encoding):
    text = "type,time\n" + f"{'pump' * 50},10\n" * 1200 + "Größe,25\n"
    assert list(read(saved(text.encode(encoding)))[0].types())[-1] == "Größe"


def test_another_code_page_keeps_its_numbers_and_can_be_named(read, saved):
    path = saved("type,time\nЃорд насос,10\nЃорд насос,25\n".encode("cp1251"))
    assert read(path)[0].time.tolist() == [10, 25]
    assert list(read(path, encoding="cp1251")[0].types()) == ["Ѓорд насос"]


@pytest.mark.parametrize("content", [b"time\n10\n25\n\x1a", b"BMW,time\na,10\na,25\n"])
def test_text_that_resembles_a_binary_file(read, saved, content):
    assert read(saved(content))[0].time.tolist() == [10, 25]


@pytest.mark.parametrize(
    ("content", "encoding", "message"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", None, "is not a text file"),
        (b"", None, "is empty"),
        (TABLE.encode("cp1252"), "utf-8", "is not valid utf-8 text"),
        (TABLE.encode(), "klingon", "unknown encoding 'klingon'"),
    ],
)
def test_what_cannot_be_decoded_is_refused(read, saved, content, encoding, message):
    with pytest.raises(InputError, match=f"r.csv: {message}"):
        read(saved(content), encoding=encoding)


def test_a_problem_file_in_windows_1252(saved):
    path = saved(
        '[parameters]\n"größe" = 2\n[measures]\nm = "1 / größe"\n'.encode("cp1252"), "p.toml"
    )
    assert relopt.load(path).measures() == {"m": 0.5}


def rows(table):
    """Each row's last age known working, time, whether it failed, and count."""
    return sorted(zip(table.last_seen, table.time, table.failed, table.count, strict=True))


def test_an_old_excel_workbook(read):
    table, _ = read(Path(__file__).parents[1] / "fixtures" / "pumps.xls")
    assert rows(table) == [(10, 10, True, 1), (20, 20, False, 1), (30, 30, True, 1)]


def test_an_accent_stored_in_two_ways_makes_one_name(read):
    table, _ = read("Hours,Type / 400,D\u00e9bit / 600,De\u0301bit / 800,Vanne")
    assert {name: list(rows) for name, rows in table.types().items()} == {
        "Débit": [0, 1],
        "Vanne": [2],
    }
