"""Runs the manual. docs/development.md says which blocks run."""

import math
import re
import shutil

import pytest

import relopt
from docs.tools import pages
from relopt.problem import kinds

README = pages.ROOT / "README.md"
RUNNABLE = [
    page
    for page in pages.PAGES
    if any(block.language in ("sh", "python") for block in pages.blocks(page))
]


def name_of(page):
    return page.relative_to(pages.ROOT).as_posix().removeprefix("docs/")


@pytest.mark.filterwarnings("ignore::relopt.ReloptWarning")
@pytest.mark.parametrize("page", RUNNABLE, ids=name_of)
def test_the_commands_and_code_run(page, follow, request):
    if any(block.language == "c" for block in pages.blocks(page)) and not shutil.which("cc"):
        pytest.skip("it needs a C compiler")
    assert follow(page) == []
    if page != README:
        assert [shown.name for shown in pages.pictures(page) if not pages.source_of(shown)] == []
    for block in pages.blocks(page):
        if block.language == "latex" and block.file:
            # Asked for last, so that the rest is tested where there is no pdflatex.
            assert "Overfull" not in request.getfixturevalue("pdflatex")(block.body)


def test_the_manual_s_kind_of_model_works(write, tmp_path, monkeypatch):
    for block in pages.blocks(pages.ROOT / "docs" / "extending.md"):
        if block.file:
            write(block.body, block.file)
    monkeypatch.setattr(kinds, "__path__", [*kinds.__path__, str(tmp_path)])
    stock = relopt.load(tmp_path / "stock.toml")
    # Two failures are expected, and the probability of over five is 0.0166.
    best = relopt.solve(stock, budget=100)
    assert best.x == {"n": 6}
    lasts = sum(math.exp(-2) * 2**count / math.factorial(count) for count in range(7))
    assert best.measures["shortage"] == pytest.approx(1 - lasts, rel=1e-12)
    with pytest.raises(relopt.InputError, match=r"spares.*whole number"):
        stock.measures(n=1.5)


def test_a_misquoted_line_is_noticed(write, tmp_path, monkeypatch):
    page = write("```sh\nrelopt list\n```\n```text\na   b\n...\nc\n```\n", "page.md")
    monkeypatch.chdir(tmp_path)
    assert pages.run(page, lambda arguments: "a b\nd\n") == ["c"]


def test_a_changed_number_is_noticed(write, tmp_path, monkeypatch):
    page = write("```sh\nrelopt list\n```\n```numbers\n4,100 0.936 493\n```\n", "page.md")
    monkeypatch.chdir(tmp_path)
    assert pages.run(page, lambda arguments: "4,100 hours, 0.93612 and 1493\n") == ["493"]


@pytest.mark.parametrize("page", pages.PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            slugs = [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
            assert anchor in slugs


def test_every_picture_is_shown():
    shown = {picture.resolve() for page in pages.PAGES for picture in pages.pictures(page)}
    assert set((pages.ROOT / "docs" / "pictures").iterdir()) == shown
