"""Writing a file so that a failure destroys nothing."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from relopt.errors import InputError

PLOT_ENDINGS = (".png", ".svg", ".pdf")
DIAGRAM_ENDINGS = (".dot", ".mmd", *PLOT_ENDINGS)
TABLE_ENDINGS = (".csv", ".xlsx", ".md", ".tex")
PAGE_ENDINGS = (".html", ".htm")


def check_ending(path: Path | None, endings: tuple[str, ...]) -> Path | None:
    """Refuse a file name with another ending. Commands ask first, so that no work is lost."""
    if path is not None and path.suffix.lower() not in endings:
        raise InputError(f"the file's name must end in one of {', '.join(endings)}", file=str(path))
    return path


def keep_input(source: Path | None, output: Path) -> None:
    """Refuse to write a result over the file that it came from."""
    if source and output.exists() and source.exists() and output.samefile(source):
        raise InputError("is the input file; write the results to another", file=str(output))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch path beside `path`, and move it into place once it is written whole."""
    scratch = path.parent / f".{uuid.uuid4().hex}{path.suffix}"
    try:
        # A device or a pipe must be written to, not replaced.
        if path.is_char_device() or path.is_fifo():
            yield path
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        # Renaming would replace a read-only file without complaint.
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError("cannot be written: it is read-only", file=str(path))
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror or error}", file=str(path)) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
