"""Everything that a command prints: results to stdout, warnings and progress to stderr."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING

from relopt.arguments import Progress
from relopt.report.escape import printable

if TYPE_CHECKING:
    from relopt.report.result import Result


def deliver(
    result: "Result",
    *,
    as_json: bool,
    html: Path | None,
    out: Path | None = None,
    plot: Path | None = None,
) -> None:
    """Write the files that were asked for, then print the result."""
    for path in (out, plot, html):
        if path:
            result.save(path)
    if as_json:
        print(result.to_json())
    else:
        width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
        print(result.to_text(width=width, saved_to=out))


def warn(text: str) -> None:
    print(f"warning: {printable(text)}", file=sys.stderr)


@contextmanager
def progress(description: str) -> Iterator[Progress]:
    """Around a long call: give a function of (done, total) that moves a bar on a terminal.

    Whatever the call prints goes to stderr, so that a plugin cannot spoil the result on stdout.
    """
    with _bar(description) as advance, redirect_stdout(sys.stderr):
        yield advance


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
