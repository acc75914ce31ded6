"""Reads and runs the manual's pages, for the tests and for the pictures.

docs/development.md says which blocks run.
"""

import re
import shlex
import shutil
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
TUTORIALS = sorted((ROOT / "docs" / "tutorials").glob("*.md"))
PAGES = [ROOT / "README.md", *TUTORIALS, *sorted((ROOT / "docs").glob("*.md"))]

_BLOCK = re.compile(
    r"(?:\bas\s`(?P<file>[^`\s]+)`:\n\n)?^```(?P<language>\w+)\n(?P<body>.*?)^```", re.S | re.M
)
_PICTURE = re.compile(r"!\[[^\]]*\]\(([^)]+)\)")


@dataclass(frozen=True)
class Block:
    """A fenced block. One that follows the words "as `NAME`:" is a `file` to save."""

    file: str | None
    language: str
    body: str


def blocks(page: Path) -> list[Block]:
    text = page.read_text(encoding="utf-8")
    return [Block(**found.groupdict()) for found in _BLOCK.finditer(text)]


def pictures(page: Path) -> list[Path]:
    text = page.read_text(encoding="utf-8")
    return [page.parent / link for link in _PICTURE.findall(text)]


def source_of(picture: Path) -> Path | None:
    """The file in the current folder that a picture shows: a plot, a page, or a study's report."""
    candidates = [
        Path(picture.name),
        Path(f"{picture.stem}.html"),
        Path(picture.stem, "report.html"),
    ]
    return next((path for path in candidates if path.is_file()), None)


def run(page: Path, relopt: Callable[[list[str]], str], examples: Path = EXAMPLES) -> list[str]:
    """Follow a page in the current folder, and return what it quotes but was not printed.

    `relopt` runs the command line with those arguments, and returns what it printed.
    """
    # A tutorial must work for one who installed relopt and has no clone.
    if page not in TUTORIALS:
        shutil.copytree(examples, "examples")
    printed, misquoted = "", []
    namespace = {"__name__": "__main__"}
    for block in blocks(page):
        if block.file:
            Path(block.file).write_text(block.body, encoding="utf-8")
        elif block.language == "python":
            exec(compile(block.body, f"the Python of {page.name}", "exec"), namespace)
        elif block.language == "sh":
            commands = block.body.replace("\\\n", " ").splitlines()
            printed = "".join(_run_command(command, relopt) for command in commands)
        elif block.language == "text":
            misquoted += _missing_lines(block.body, printed)
        elif block.language == "numbers":
            misquoted += _missing_numbers(block.body, printed)
    return misquoted


def _run_command(line: str, relopt: Callable[[list[str]], str]) -> str:
    command, _, target = line.partition(" > ")
    program, *arguments = shlex.split(command, comments=True)
    if program == "cc":
        subprocess.run([program, *arguments], check=True)
        return ""
    if program != "relopt":
        raise ValueError(f"an sh block holds only relopt's commands and cc, not {line!r}")
    printed = relopt(arguments)
    if target:
        Path(target).write_text(printed, encoding="utf-8")
    return printed


def _missing_lines(quoted: str, printed: str) -> list[str]:
    # The gaps between columns, and so the length of a rule, depend on Rich's version.
    def squeezed(text: str) -> str:
        return re.sub("─+", "─", " ".join(text.split()))

    lines = [line for line in quoted.splitlines() if line != "..."]
    return [line for line in lines if squeezed(line) not in squeezed(printed)]


def _missing_numbers(quoted: str, printed: str) -> list[str]:
    # A page may cut a number's last digits off, so only its start has to match.
    return [
        number
        for number in quoted.split()
        if not re.search(rf"(?<![\d.]){re.escape(number)}", printed)
    ]
