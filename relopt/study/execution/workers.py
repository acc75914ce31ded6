"""Doing jobs in worker processes, where a run that hangs or ends its process harms no other.

Problems and optimizers travel there by cloudpickle, with the user's own module.
"""

import faulthandler
import gc
import io
import marshal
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
from functools import lru_cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from loky import ProcessPoolExecutor

from relopt.arguments import argument
from relopt.errors import InputError, quote
from relopt.optimizers.contract import code_of
from relopt.optimizers.faults import file_and_line, is_users_file, is_users_module
from relopt.study.execution.jobs import ExitMessage, Job, JobOutcome, JobQueue, Work, perform
from relopt.study.run import Run

_packing = threading.RLock()


class Worker:
    """One process, for one job at a time. It is started again if it has died."""

    def __init__(self) -> None:
        self._pool: ProcessPoolExecutor | None = None
        self._folder = tempfile.TemporaryDirectory(prefix="relopt-")
        self._stacks = Path(self._folder.name, "stacks")
        self._busy = False

    def begin(self, job: Job, problem: bytes, optimizer: bytes) -> Future[JobOutcome]:
        """Start a job, whose problem and optimizer are packed."""
        if self._pool is None:
            self._pool = ProcessPoolExecutor(1, initializer=_follow_parent, initargs=(os.getpid(),))
        try:
            future: Future[JobOutcome] = self._pool.submit(
                perform_packed, job, problem, optimizer, self._stacks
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
            self._pool.shutdown(wait=True, kill_workers=self._busy)
            self._pool = None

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
            if is_users_file(file):
                # faulthandler escapes every character that is not ASCII.
                name = file.encode().decode("unicode_escape") if os.sep == "/" else file
                return f"{reason} ({file_and_line(name, int(line))})"
        return reason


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
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                worker, work = running.pop(future)
                finished += queue.settle(work, worker.outcome(work.job, future))
                idle.append(worker)


def perform_packed(
    job: Job, problem: bytes, optimizer: bytes, stacks: Path | None = None
) -> JobOutcome:
    """Unpack a job and do it. Given a file for the stacks, exit at the job's time limit.

    faulthandler's timer is a thread in C that needs no GIL, so no loop can keep it from firing.
    """
    try:
        unpacked = _unpack(problem), _unpack(optimizer)
    except (Exception, SystemExit) as error:
        return JobOutcome(job.failed(error))
    if job.time_limit is None or stacks is None:
        return perform(job, *unpacked)
    with stacks.open("w") as file:
        faulthandler.dump_traceback_later(job.time_limit, exit=True, file=file)
        try:
            return perform(job, *unpacked)
        finally:
            faulthandler.cancel_dump_traceback_later()


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(100_000)  # frequent collections slow the imports that follow
    sys.stdout = sys.stderr  # a plugin's prints must not end up inside the parent's JSON

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@lru_cache(maxsize=32)
def _unpack(content: bytes) -> Any:
    import cloudpickle

    return cloudpickle.loads(content)


class Packer:
    """Packs each problem and optimizer once, for the trip to a worker. None of it is stored."""

    def __init__(self) -> None:
        self._packed: dict[int, bytes] = {}

    def __call__(self, work: Work) -> tuple[Job, bytes, bytes]:
        job, problem, optimizer = work
        function = getattr(problem.model, "function", None)
        return (
            job,
            self._pack(problem, function, job.problem, job),
            self._pack(optimizer, code_of(optimizer), job.optimizer, job),
        )

    def _pack(self, thing: object, code: object, label: str, job: Job) -> bytes:
        if id(thing) not in self._packed:
            # A user's own module is sent along, since a worker may not have the file.
            module = sys.modules.get(getattr(code, "__module__", ""))
            try:
                with _by_value(module):
                    self._packed[id(thing)] = _dumps(thing)
            except Exception as error:
                advice = "run it with one job"
                if job.time_limit:
                    advice += f", and with no {argument('time_limit')}"
                reason = f"{quote(label)} cannot be sent to a worker ({error}); {advice}"
                raise InputError(reason) from None
        return self._packed[id(thing)]


def _dumps(thing: object) -> bytes:
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, part: object) -> object:
            # cloudpickle may drop the name of the code's file, which an error must show.
            if isinstance(part, CodeType):
                return marshal.loads, (marshal.dumps(part),)
            return super().reducer_override(part)

    content = io.BytesIO()
    Pickler(content).dump(thing)
    return content.getvalue()


@contextmanager
def _by_value(module: ModuleType | None) -> Iterator[None]:
    """Have cloudpickle send a user's module whole. Threads take turns at its registry."""
    import cloudpickle

    with _packing:
        listed = cloudpickle.list_registry_pickle_by_value()
        if module is None or module.__name__ in listed or not is_users_module(module):
            yield
            return
        cloudpickle.register_pickle_by_value(module)
        try:
            yield
        finally:
            cloudpickle.unregister_pickle_by_value(module)
