"""Everything that a command prints: results to stdout, warnings and progress to stderr."""

import logging
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from relopt.arguments import Progress
from relopt.cli.flag_groups import Command, flag_group
from relopt.errors import OutputError, ReloptError
from relopt.report.escape import printable
from relopt.report.files import PAGE_ENDINGS, PLOT_ENDINGS, TABLE_ENDINGS, check_output

if TYPE_CHECKING:
    from relopt.report.result import Result


@dataclass(frozen=True, kw_only=True)
class Deliver:
    """The output flags. Called with a command's result, it shows and saves it as they ask."""

    as_json: bool
    html: Path | None
    out: Path | None = None
    plot: Path | None = None

    @property
    def is_text_only(self) -> bool:
        return not (self.as_json or self.html or self.out or self.plot)

    def __call__(self, result: "Result", *, out: Path | None = None) -> None:
        """Write each file that can be written, and print the result even if one cannot."""
        out, failures = out or self.out, {}
        for path in filter(None, (out, self.plot, self.html)):
            try:
                result.save(path)
            except ReloptError as error:
                failures[path] = error
        if self.as_json:
            print(result.to_json())
        else:
            width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
            print(result.to_text(width=width, saved_to=None if out in failures else out))
        if failures:
            first, *others = failures.values()
            for other in others:
                warn(str(other))
            raise first


def file_flag(name: str, endings: tuple[str, ...], text: str) -> Any:
    """Return an option for a file to write. It is checked at once, and not after a long run."""
    return typer.Option(
        name, metavar="FILE", callback=lambda path: check_output(path, endings), help=text
    )


def _optional_file(name: str, endings: tuple[str, ...], text: str) -> tuple[Any, None]:
    return Annotated[Path | None, file_flag(name, endings, text)], None


_FLAGS = {
    "out": _optional_file("--out", TABLE_ENDINGS, "Write the table as .csv, .xlsx, .md or .tex."),
    "plot": _optional_file("--plot", PLOT_ENDINGS, "Draw to a .png, .svg or .pdf file."),
    "html": _optional_file("--html", PAGE_ENDINGS, "Write the result as one self-contained page."),
    "as_json": (Annotated[bool, typer.Option("--json", help="Print JSON.")], False),
}


def with_flags(*files: Literal["out", "plot"]) -> Callable[[Command], Command]:
    """Give a command --html, --json and these flags. It hands its result to `deliver`."""
    flags = {keyword: _FLAGS[keyword] for keyword in (*files, "html", "as_json")}
    return flag_group("deliver", flags, Deliver)


def warn(text: str) -> None:
    print(f"warning: {printable(text)}", file=sys.stderr)


@contextmanager
def showing_notes() -> Iterator[None]:
    """Print to stderr what relopt logs, such as where an earlier file was kept."""
    log, handler = logging.getLogger("relopt"), logging.StreamHandler()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


@contextmanager
def progress(description: str) -> Iterator[Progress]:
    """Yield a function of (done, total) that moves a bar on a terminal during a long call.

    Whatever the call prints goes to stderr, so that a plugin cannot spoil the result on stdout.
    """
    with _bar(description) as advance, redirect_stdout(sys.stderr):
        yield advance


@contextmanager
def running_study(out: Path | None, deliver: Deliver) -> Iterator[Progress]:
    """Yield `progress` for runs that `out` stores, and show what is left if they are cut short."""
    try:
        with progress("Runs") as advance:
            yield advance
    except KeyboardInterrupt:
        if out:
            warn(f"stopped; finished runs are in {out}, and the same command resumes")
        raise
    except OutputError as error:
        if error.result is not None:
            deliver(error.result)
        raise


@contextmanager
def _bar(description: str) -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import MofNCompleteColumn
    from rich.progress import Progress as Bar

    columns = (*Bar.get_default_columns(), MofNCompleteColumn())
    console = Console(stderr=True)
    with Bar(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(printable(description)), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
