"""Runs the manual. docs/development.md says which blocks run."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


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
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        assert (page.parent / path).is_file()
        if anchor:
            headings = re.findall(
                r"^#+ (.*)", (page.parent / path).read_text(encoding="utf-8"), re.M
            )
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
