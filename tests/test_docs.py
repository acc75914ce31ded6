"""Runs the manual. docs/development.md says which blocks run."""

import logging
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from relopt.models.policies.base import POLICIES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


@pytest.fixture
def isolated(monkeypatch):
    """Undo what a page's code does to this process. PySwarms, for one, takes over the logging."""
    root, policies = logging.getLogger(), dict(POLICIES)
    level, handlers = root.level, root.handlers.copy()
    monkeypatch.setattr(sys, "path", sys.path.copy())
    yield
    for handler in set(root.handlers) - set(handlers):
        if isinstance(handler, logging.FileHandler):
            handler.close()
    root.handlers[:] = handlers
    root.setLevel(level)
    POLICIES.clear()
    POLICIES.update(policies)


@pytest.mark.usefixtures("isolated")
@pytest.mark.filterwarnings("ignore::relopt.ReloptWarning")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if {"sh", "python"} & dict(blocks(p)).keys()], ids=lambda p: p.name
)
def test_the_commands_and_code_run(page, cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    printed, code = "", ""
    for language, body in blocks(page):
        if language == "toml" and (name := re.match(r"# (\S+\.toml)", body)):
            Path(name[1]).write_text(body, encoding="utf-8")
        elif language == "python":
            code += body
        elif language == "text":
            # The gaps between columns depend on Rich's version.
            lines = [" ".join(line.split()) for line in body.splitlines() if line != "..."]
            assert [line for line in lines if line not in " ".join(printed.split())] == []
        elif language == "sh":
            printed = ""
            for line in body.splitlines():
                command, _, target = line.partition(" > ")
                program, *arguments = shlex.split(command)
                outcome = cli(*arguments)
                assert (program, outcome.status) == ("relopt", 0), outcome.err
                printed += outcome.out
                if target:
                    Path(target).write_text(outcome.out, encoding="utf-8")
    exec(compile(code, f"the Python of {page.name}", "exec"), {"__name__": "__main__"})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        assert (page.parent / path).is_file()
        if anchor:
            headings = re.findall(
                r"^#+ (.*)", (page.parent / path).read_text(encoding="utf-8"), re.M
            )
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
