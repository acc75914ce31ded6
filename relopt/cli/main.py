"""The `relopt` program: finds the commands, and turns errors into messages."""

import gc
import os
import pkgutil
import sys
import warnings
from collections.abc import Container, Sequence
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

from relopt.arguments import on_command_line, shell_word
from relopt.cli import commands, help_pages
from relopt.cli.options import Panel
from relopt.cli.output import showing_notes, warn
from relopt.errors import OpenQuestion, ReloptError, ReloptWarning
from relopt.inputs import collecting_inputs
from relopt.report.escape import printable

# At Python's 700, a tenth of a short command goes on searching freshly imported libraries.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def _print_version(wanted: bool) -> None:
    if wanted:
        from relopt import __version__

        print(f"relopt {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Analyse reliability models, find maintenance intervals, and compare optimizers fairly."""


def _listed_only() -> None:
    """Stands for a command that is not called."""


def build_app(words: Container[str] | None = None) -> typer.Typer:
    """Return the Typer app, with a command for each module of `commands`.

    Flags are slow to make, so given a command line's `words`, only commands in it get theirs.
    """
    app = typer.Typer(
        cls=help_pages.Program,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    modules = {
        found.name.replace("_", "-"): import_module(f"{commands.__name__}.{found.name}")
        for found in pkgutil.iter_modules(commands.__path__)
    }
    for name in sorted(modules, key=lambda name: list(Panel).index(modules[name].PANEL)):
        module = modules[name]
        panel = module.PANEL.value
        if words is None or name in words:
            command_class = getattr(module, "COMMAND_CLASS", help_pages.Command)
            add = app.command(name, cls=command_class, rich_help_panel=panel, epilog=module.EXAMPLE)
            add(module.command)
        else:
            app.command(name, help=module.command.__doc__, rich_help_panel=panel)(_listed_only)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run a command line, by default the process's own, and exit. Bad input gives status 2."""
    if arguments is None:
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    words = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Windows would write a file or a pipe in its code page, which lacks names such as λ1.
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    with on_command_line(), collecting_inputs(), showing_notes(), warnings.catch_warnings():
        warnings.simplefilter("default", ReloptWarning)
        warnings.showwarning = _show_warning
        try:
            build_app(words)(arguments, prog_name="relopt")
        except ReloptError as error:
            _fail(str(error), _commands_that_answer(error, words))
        except MemoryError:
            _fail("out of memory; ask for fewer points, runs or states")
        except OSError as error:
            place = f"{os.fsdecode(error.filename)}: " if error.filename else ""
            _fail(f"{place}{error.strerror or error}")


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    warn(str(message))


def _commands_that_answer(error: ReloptError, arguments: Sequence[str]) -> list[str]:
    """Return the user's command with each flag added that would settle an ambiguous table."""
    if not isinstance(error, OpenQuestion):
        return []
    # A table that a problem file names is read by that file's keys, and not by flags.
    words = [*arguments, *(word.rpartition("=")[2] for word in arguments)]
    if error.file not in {str(Path(word)) for word in words}:
        return []
    command = " ".join(map(shell_word, arguments))
    return [f"relopt {command} {answer}" for answer in error.answers]


def _fail(message: str, commands: Sequence[str] = ()) -> None:
    print(f"error: {printable(message)}", file=sys.stderr)
    for command in commands:
        print(f"  {printable(command)}", file=sys.stderr)
    sys.exit(2)
