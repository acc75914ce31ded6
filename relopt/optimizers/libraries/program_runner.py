"""A program in any language as a relopt optimizer: `program:COMMAND`.

It is started with no shell, and talks in lines of numbers separated by spaces. It reads four
lines: the dimensions, budget and seed; the lower bounds; the upper bounds; and for each
variable, 1 if it is an integer or else 0. Then it writes a point and reads its cost, until its
input is closed.
"""

import math
import shlex
import shutil
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from os.path import isfile
from pathlib import Path, PureWindowsPath
from typing import IO

import numpy as np

from relopt.errors import InputError, quote
from relopt.optimizers.contract import Optimizer, Setting, Task
from relopt.optimizers.libraries.penalty import Costs, run_penalized

PREFIX = "program:"
# The seconds that a program may take over one point: enough for MATLAB to start.
_TIMEOUT = Setting(30.0, low=0.001, high=1e6)
_EXIT_SECONDS = 2.0  # to write its own files and end, once its input is closed
_BYTES_A_NUMBER = 400  # C's %f prints 1e308 in full
_STDERR_BYTES = 500
# In a group of its own, the program leaves Ctrl-C to relopt. This flag is Windows' way to ask.
_NEW_PROCESS_GROUP = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)


def is_program(name: object) -> bool:
    """Return True if this optimizer's name has the form `program:COMMAND`."""
    return isinstance(name, str) and name.startswith(PREFIX)


def from_program(name: str) -> Optimizer:
    """Wrap `program:COMMAND`. The optimizer takes the name of the command's last file."""
    words = split_command(name.removeprefix(PREFIX))
    if not shutil.which(words[0]):
        hint = "; give a path to it, or its interpreter first" if isfile(words[0]) else ""  # noqa: PTH113
        raise InputError(f"cannot start {quote(words[0])}: there is no such program{hint}")
    files = [word for word in words if isfile(word)]  # noqa: PTH113 (Path raises on a long name)
    label = PureWindowsPath((files or words[:1])[-1]).stem  # which takes either slash
    program = Program(words, Path.cwd())
    return Optimizer(label, program, settings={"timeout": _TIMEOUT}, uses_global_generators=False)


def split_command(command: str) -> list[str]:
    """Return a command's words. Quotes group them, and a backslash is itself, as on Windows."""
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.escape, lexer.commenters = True, "", ""
    try:
        words = list(lexer)
    except ValueError:
        raise InputError(f"the command {quote(command)} has an unclosed quote") from None
    if not words:
        raise InputError(f"{PREFIX} needs a command, as in {PREFIX}./search")
    return words


@dataclass(frozen=True)
class Program:
    """The search that a command makes, from the folder in which it was named."""

    words: list[str]
    folder: Path

    @property
    def source(self) -> object:
        """What a store fingerprints, to tell one optimizer from another."""
        return self.words

    def __call__(self, task: Task, rng: np.random.Generator, *, timeout: float) -> None:
        whole = task.integer & ~task.log
        low, high = (np.where(whole, np.rint(side), side) for side in (task.low, task.high))

        def algorithm(costs: Costs) -> None:
            with self._started(timeout) as process:
                process.write([task.dimensions, task.remaining, int(rng.integers(2**31))])
                for numbers in (low, high, whole.astype(int)):
                    process.write(numbers.tolist())
                while task.remaining and (point := process.read(task.dimensions)):
                    process.write(costs([point]))

        run_penalized(task, rng, algorithm)

    @contextmanager
    def _started(self, timeout: float) -> Iterator["_Process"]:
        # Windows' own search skips search.cmd, and finds a Python outside the virtual environment.
        executable = shutil.which(self.words[0]) or self.words[0]
        with tempfile.TemporaryFile() as stderr:
            started = time.time()
            try:
                child = subprocess.Popen(
                    [executable, *self.words[1:]],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=stderr,
                    cwd=self.folder if self.folder.is_dir() else None,  # a cluster may lack it
                    process_group=0,
                    creationflags=_NEW_PROCESS_GROUP,
                )
            except OSError as error:
                raise InputError(f"cannot start {quote(self.words[0])}: {error.strerror}") from None
            process = _Process(child, started, stderr, timeout)
            try:
                yield process
            finally:
                process.close()


class _Process:
    """A running program. Pipes have no portable timeout, so a thread kills it if it hangs."""

    def __init__(
        self, child: "subprocess.Popen[bytes]", started: float, stderr: IO[bytes], timeout: float
    ) -> None:
        assert child.stdin and child.stdout
        self._child, self._input, self._output = child, child.stdin, child.stdout
        self._started, self._stderr, self._timeout = started, stderr, timeout
        self._points = 0
        self._deadline = math.inf  # finite only while relopt waits for the program
        self._has_hung = False
        self._closed = threading.Event()
        self._watchdog = threading.Thread(target=self._watch, daemon=True)
        self._watchdog.start()

    def write(self, numbers: Iterable[float]) -> None:
        """Send a line. If the program has ended, the next `read` says how."""
        line = " ".join(repr(number).removesuffix(".0") for number in numbers)
        self._deadline = time.monotonic() + self._timeout
        with suppress(OSError):
            self._input.write(f"{line}\n".encode())
            self._input.flush()

    def read(self, dimensions: int) -> list[float] | None:
        """Return the next point, or None if the program has ended well."""
        longest = _BYTES_A_NUMBER * dimensions
        line = self._output.readline(longest)
        while line.isspace() and not self._has_hung:
            line = self._output.readline(longest)
        if not line.endswith(b"\n") and len(line) < longest:
            self._check_exit(has_point=bool(line))
            if not line:
                return None
        self._deadline = math.inf
        try:
            point = [float(word) for word in line.split()]
        except ValueError:
            point = []
        if len(point) != dimensions or not all(map(math.isfinite, point)):
            text = quote(line.decode(errors="replace").strip()[:80])
            raise self._failure(f"printed {text}, which is no point of {dimensions} finite numbers")
        self._points += 1
        return point

    def close(self) -> None:
        """Close its input, give it a moment to end, and kill whatever is left."""
        self._deadline = time.monotonic() + _EXIT_SECONDS
        try:
            with suppress(OSError):
                self._input.close()
            self._child.wait()
        finally:
            self._closed.set()
            self._watchdog.join()
            self._kill()
            self._child.wait()
            self._output.close()

    def _check_exit(self, *, has_point: bool) -> None:
        status = self._child.wait()
        if self._has_hung:
            raise self._failure(
                f"hung for {self._timeout:g} s. It must flush its output after each point and "
                "read each cost; if it is only slow, raise the setting timeout"
            )
        if status:
            how = (
                f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
            )
            raise self._failure(how)
        if not (self._points or has_point):
            raise self._failure("ended without printing a point")

    def _failure(self, what: str) -> InputError:
        self._kill()
        size = self._stderr.seek(0, 2)
        self._stderr.seek(max(0, size - _STDERR_BYTES))
        said = " ".join(self._stderr.read(_STDERR_BYTES).decode(errors="replace").split())
        return InputError(f"the program {what}" + (f". Its stderr ends: {said}" if said else ""))

    def _watch(self) -> None:
        while not self._closed.wait(0.05):
            if time.monotonic() > self._deadline:
                self._has_hung = True
                self._kill()
            elif self._child.returncode is None and self._child.poll() is not None:
                self._kill()  # a child of its own could hold the pipe open

    def _kill(self) -> None:
        from relopt.optimizers.processes import kill_process_tree  # psutil is slow to import

        kill_process_tree(self._child.pid, self._started)
