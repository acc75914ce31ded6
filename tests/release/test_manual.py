"""The programs in the manual of release 0.2.0 still run, and give the numbers that it quotes.

manual/ holds each page's commands, Python and saved files, without its prose. A `numbers` block
lists figures that the command before it must print, whatever the wording. Searches and bootstraps
have none, since they may improve. Never edit these pages to make a test pass.
"""

from pathlib import Path

import pytest

import relopt
from docs.tools import pages
from relopt.problem import kinds

MANUAL = Path(__file__).parent / "manual"

# The edits that CHANGELOG.md asks of a user, as {page: [(released text, text after upgrading)]}.
UPGRADE_STEPS = {"records": [("fit batches.csv", "fit batches.csv --column lower=none")]}


@pytest.mark.filterwarnings("ignore::relopt.ReloptWarning")
@pytest.mark.parametrize("page", sorted(MANUAL.rglob("*.md")), ids=lambda page: page.stem)
def test_a_released_page_still_runs(page, follow, tmp_path):
    text = page.read_text(encoding="utf-8")
    for released, upgraded in UPGRADE_STEPS.get(page.stem, []):
        assert released in text
        text = text.replace(released, upgraded)
    copy = tmp_path / page.name
    copy.write_text(text, encoding="utf-8")
    assert follow(copy, MANUAL / "examples") == []


def test_the_released_kind_of_model_still_loads(write, tmp_path, monkeypatch):
    for block in pages.blocks(MANUAL / "extending.md"):
        if block.file:
            write(block.body, block.file)
    monkeypatch.setattr(kinds, "__path__", [*kinds.__path__, str(tmp_path)])
    assert relopt.solve(tmp_path / "stock.toml", budget=100).x == {"n": 6}


def test_the_released_names_are_still_public():
    names = (MANUAL / "public-names.txt").read_text(encoding="utf-8").split()
    assert set(names) <= set(relopt.__all__)
