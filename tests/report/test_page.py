import base64

import pytest

from relopt.report.blocks import Answer, Bullets, Code, Facts, Gallery, Heading, Note, Picture
from relopt.report.mathematics import word
from relopt.report.page import as_fragment, as_page
from relopt.report.table import Entry, Table

TEXT = '<q>"'
BLOCKS = [
    TEXT,
    word(TEXT),
    *(kind(TEXT) for kind in (Heading, Answer, Note, Code)),
    Code(TEXT, summary=TEXT),
    Facts({TEXT: TEXT}),
    Bullets([TEXT]),
    Picture(b"", TEXT),
    Gallery([Picture(b"", TEXT)]),
    Table([TEXT], [[TEXT], [Entry(TEXT, TEXT, TEXT, best=True)]], TEXT, [TEXT]),
]


@pytest.mark.parametrize("block", BLOCKS, ids=lambda block: type(block).__name__)
def test_every_block_shows_its_text_as_text(block):
    page = as_page("title", [block])
    assert "&lt;q&gt;" in page and "<q>" not in page


def test_a_page_holds_its_pictures_and_may_load_nothing():
    page = as_page(TEXT, [Picture(b"<svg/>", "drawing")])
    assert f"base64,{base64.b64encode(b'<svg/>').decode()}" in page
    assert "default-src 'none'" in page and "<q>" not in page


def test_a_fragment_styles_only_itself():
    style = as_fragment("title", []).partition("<style>")[2].partition("</style>")[0]
    assert {line.split()[0] for line in style.strip().splitlines()} == {".relopt", "@media", "}"}
