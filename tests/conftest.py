import gc
import json
import logging
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import dataclass

import pytest
from hypothesis import settings

from docs.tools import pages
from relopt.cli.main import main
from relopt.models.lifetimes import LIFETIMES
from relopt.models.policies.base import POLICIES

# Seeded, so that a failure in CI can be repeated. `make fuzz` searches further, at random.
settings.register_profile("ci", derandomize=True, deadline=None, database=None)
settings.register_profile("fuzz", max_examples=20_000, deadline=None, database=None)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "ci"))


def pytest_configure():
    # With this many libraries loaded, Python's usual rate of collections is a large cost.
    gc.set_threshold(100_000)


def pytest_collection_finish():
    gc.freeze()


# A shell starts a background job with Ctrl-C ignored, and several tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)


def _refuse_constant(name):
    raise AssertionError(f"{name} is not strict JSON")


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=_refuse_constant)


@pytest.fixture
def cli(capsys):
    """Run the command line in this process: `cli("evaluate", path, "--json").json`."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        captured = capsys.readouterr()
        return Outcome(stop.value.code or 0, captured.out, captured.err)

    return run


@pytest.fixture(autouse=True)
def _forget_laws():
    """A law that a test defines is gone after it."""
    before = dict(LIFETIMES)
    yield
    LIFETIMES.clear()
    LIFETIMES.update(before)


@pytest.fixture
def write(tmp_path):
    """Write a text file in the test's own folder, and give its path."""

    def write_file(text, name="case.toml"):
        path = tmp_path / name
        path.write_text(text, encoding="utf-8")
        return path

    return write_file


@pytest.fixture
def pdflatex(write):
    """Compile a LaTeX document, and give the log."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not on the PATH")

    def compiled(document):
        path = write(document, "document.tex")
        command = ["pdflatex", "-halt-on-error", "-draftmode", path.name]
        done = subprocess.run(
            command, cwd=path.parent, capture_output=True, text=True, errors="replace"
        )
        assert done.returncode == 0, done.stdout[-800:]
        return done.stdout

    return compiled


@pytest.fixture
def follow(cli, capsys, tmp_path, monkeypatch):
    """Run a page of the manual in an empty folder, and undo what its code does to this process."""

    def command_line(arguments):
        capsys.readouterr()  # What the page's Python printed is not this command's.
        outcome = cli(*arguments)
        assert outcome.status == 0, f"relopt {' '.join(arguments)}: {outcome.err}"
        return outcome.out

    root, policies = logging.getLogger(), dict(POLICIES)
    level, handlers = root.level, root.handlers.copy()
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.chdir(tmp_path)
    yield lambda page, examples=pages.EXAMPLES: pages.run(page, command_line, examples)

    # Another page may save a module of the same name.
    for path in tmp_path.rglob("*.py"):
        sys.modules.pop(path.stem, None)
    # pyswarms takes over the logging.
    for handler in set(root.handlers) - set(handlers):
        if isinstance(handler, logging.FileHandler):
            handler.close()
    root.handlers[:] = handlers
    root.setLevel(level)
    POLICIES.clear()
    POLICIES.update(policies)
