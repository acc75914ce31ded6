"""Doing jobs in worker processes, where a run that hangs or ends its process harms no other."""

import faulthandler
import gc
import os
import re
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import psutil
from loky import ProcessPoolExecutor

from relopt.optimizers.faults import file_and_line, is_users_file
from relopt.optimizers.processes import kill_process_tree
from relopt.study.execution.jobs import ExitMessage, Job, JobOutcome, JobQueue, Work, perform
from relopt.study.execution.packing import Packer, check_values, unpack
from relopt.study.run import Run

_POLL_SECONDS = 0.1
# How faulthandler writes a character that is not ASCII. Other backslashes part Windows' folders.
_ESCAPED = re.compile(r"\\(x[89a-f][0-9a-f]|u[0-9a-f]{4}|U[0-9a-f]{8})")


class Worker:
    """One process, for one job at a time. If it dies, so do its children, and it starts again."""

    def __init__(self) -> None:
        self._pool: ProcessPoolExecutor | None = None
        self._folder = tempfile.TemporaryDirectory(prefix="relopt-")
        self._stacks = Path(self._folder.name, "stacks")
        self._busy = False

    def begin(self, job: Job, problem: bytes, optimizer: bytes) -> Future[JobOutcome]:
        """Start a job, whose problem and optimizer are packed."""
        if self._pool is None:
            started = time.time()
            self._pool = ProcessPoolExecutor(
                1, initializer=_follow_parent, initargs=(os.getpid(), started)
            )
            self._reaper = _Reaper(self._pool.submit(os.getpid), started)
        try:
            future: Future[JobOutcome] = self._pool.submit(
                _perform_packed, job, problem, optimizer, self._stacks
            )
        except BrokenExecutor:  # it died between jobs
            self._stop()
            return self.begin(job, problem, optimizer)
        self._busy = True
        return future

    def outcome(self, job: Job, future: Future[JobOutcome]) -> JobOutcome:
        """Wait for the job. If the process has died, its runs are lost."""
        try:
            outcome = future.result()
        except BrokenExecutor:
            self._stop()
            outcome = job.lost(self._cause_of_death(job))
        self._busy = False
        return outcome

    def close(self) -> None:
        self._stop()
        self._folder.cleanup()

    def _stop(self) -> None:
        if self._pool is not None:
            pool, self._pool = self._pool, None
            pool.shutdown(wait=True, kill_workers=self._busy)
            self._reaper.finish()

    def _cause_of_death(self, job: Job) -> str:
        """Return why the process ended. It leaves its stacks only at the time limit."""
        stacks = ""
        with suppress(FileNotFoundError):
            stacks = self._stacks.read_text(errors="replace")
            self._stacks.unlink()
        if not stacks:
            return ExitMessage("its worker process died")
        reason = f"it ran past the time limit of {job.time_limit:g} s"
        # The main thread comes last, with its innermost frame first.
        for file, line in re.findall(r'File "(.*)", line (\d+)', stacks.rpartition("\nThread")[2]):
            name = _ESCAPED.sub(lambda found: chr(int(found[1][1:], 16)), file)
            if is_users_file(name):
                return f"{reason} ({file_and_line(name, int(line))})"
        return reason


class _Reaper(threading.Thread):
    """Kills what a worker leaves when it ends.

    loky cannot tell that it has ended while a child, as of `os.system`, holds its pipes open.
    """

    def __init__(self, pid: Future[int], started: float) -> None:
        super().__init__(daemon=True)
        self._pid, self._since, self._has_ended = pid, started, threading.Event()
        self.start()

    def run(self) -> None:
        if self._pid.exception():  # it ended before its first job
            return
        with suppress(psutil.Error):
            process = psutil.Process(self._pid.result())
            while _is_alive(process):
                if self._has_ended.wait(_POLL_SECONDS):
                    break
        kill_process_tree(self._pid.result(), self._since)

    def finish(self) -> None:
        """Wait until the worker's children are killed, once it has ended."""
        self._has_ended.set()
        self.join()


def _is_alive(process: psutil.Process) -> bool:
    """Return True until it ends, even if its parent has yet to collect its exit status."""
    # Windows has no zombies, and its status takes a list of all processes.
    is_zombie = sys.platform != "win32" and process.status() == psutil.STATUS_ZOMBIE
    return bool(process.is_running()) and not is_zombie


def in_processes(queue: JobQueue, count: int) -> Generator[list[Run], None, None]:
    """Do the queue's jobs in `count` processes, and yield their runs as they finish."""
    pack = Packer()
    running: dict[Future[JobOutcome], tuple[Worker, Work]] = {}
    finished: list[Run] = []
    with ExitStack() as stack:
        idle = [stack.enter_context(closing(Worker())) for _ in range(count)]
        while True:
            while queue and idle:
                worker, work = idle.pop(), queue.take()
                running[worker.begin(*pack(work))] = worker, work
            yield finished  # only now, so that no worker waits while they are stored
            if not running:
                return
            finished = []
            # On Windows, Ctrl-C cannot interrupt a wait that has no timeout.
            for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                worker, work = running.pop(future)
                finished += queue.settle(work, worker.outcome(work.job, future))
                idle.append(worker)


def _perform_packed(job: Job, problem: bytes, optimizer: bytes, stacks: Path) -> JobOutcome:
    """Unpack a job and do it."""
    try:
        unpacked = unpack(problem), unpack(optimizer)
        with _exiting_after(job.time_limit, stacks):
            check_values(problem)
    except (Exception, SystemExit) as error:
        return job.failed(error)
    with _exiting_after(job.time_limit, stacks):
        return perform(job, *unpacked)


@contextmanager
def _exiting_after(seconds: float | None, stacks: Path) -> Iterator[None]:
    """End the process if the block takes longer, and leave its stacks in the file.

    faulthandler's timer is a thread in C that needs no GIL, so no loop can keep it from firing.
    """
    if seconds is None:
        yield
        return
    with stacks.open("w") as file:
        faulthandler.dump_traceback_later(seconds, exit=True, file=file)
        try:
            yield
        finally:
            faulthandler.cancel_dump_traceback_later()


def _follow_parent(parent: int, started: float) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        os.setsid()  # by which its children are found when it has ended
    gc.set_threshold(100_000)  # frequent collections slow the imports that follow
    sys.stdout = sys.stderr  # a plugin's prints must not end up inside the parent's JSON

    def watch() -> None:
        # Not os.getppid, which on Windows still names a parent that has ended.
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while _is_alive(process):
                time.sleep(_POLL_SECONDS)
        kill_process_tree(os.getpid(), started)

    threading.Thread(target=watch, daemon=True).start()
