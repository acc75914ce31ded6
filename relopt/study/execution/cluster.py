"""Doing jobs on a Dask cluster. Problems travel with their jobs, so no shared files are needed.

Each of a Dask worker's threads hands its job to a process of the study's own. So no two runs share
an objective at once, none sees an earlier study's modules, and a crash costs no other run.
"""

import multiprocessing
import sys
import threading
import time
import uuid
from collections import defaultdict
from collections.abc import Generator, Iterable
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from functools import cache
from queue import Empty, SimpleQueue
from typing import Any

from relopt.arguments import argument
from relopt.errors import InputError, quote
from relopt.study.execution.jobs import Job, JobOutcome, JobQueue, Work
from relopt.study.execution.packing import Packer
from relopt.study.execution.workers import Worker
from relopt.study.run import Run
from relopt.warning import CodedWarning, warn

_CONNECT_SECONDS = 10
_WORKER_WAIT_SECONDS = 60
_POLL_SECONDS = 0.5
# Enough to keep a large cluster busy, without filling the scheduler's memory.
_JOBS_AT_ONCE = 2_000

# On a cluster's worker: each running study's processes, by the thread that they serve.
_processes: defaultdict[str, dict[int, Worker]] = defaultdict(dict)


def on_cluster(queue: JobQueue, address: str) -> Generator[list[Run], None, None]:
    """Yield each job's runs as it finishes. The scheduler hands a lost worker's jobs to another."""
    pack = Packer()
    running: dict[Any, Work] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    study, python = uuid.uuid4().hex, _python_version()
    with _connect(address) as client, ExitStack() as stack:
        _wait_for_a_worker(client, address, "has no workers")
        for worker in client.get_versions()["workers"].values():
            _check_python(".".join(worker["host"]["python"].split(".")[:2]), python)
        stack.callback(_close_everywhere, client, study, running)
        # Sent once. Unlike scattered data, a task's result is made again if its worker is lost.
        send = cache(lambda content: client.submit(bytes, content, pure=False))
        while queue or running:
            while queue and len(running) < _JOBS_AT_ONCE:
                work = queue.take()
                job, *contents = pack(work)
                future = client.submit(
                    _perform, study, python, job, *map(send, contents), pure=False
                )
                running[future] = work
                future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=_POLL_SECONDS)
            except Empty:
                _wait_for_a_worker(client, address, "has lost all its workers")
                continue
            work = running.pop(future)
            try:
                outcome = future.result()
            except (CancelledError, OSError) as error:
                raise _lost(address, error) from None
            except InputError:
                raise
            except Exception as error:
                outcome = work.job.lost(error)
            yield queue.settle(work, outcome)


def _perform(study: str, python: str, job: Job, problem: bytes, optimizer: bytes) -> JobOutcome:
    """Do a job on a cluster's worker."""
    _check_python(_python_version(), python)  # it may have joined since the study began
    # Dask marks its workers as daemons, which may have no children. Ours end with their parent.
    multiprocessing.current_process().daemon = False
    processes, thread = _processes[study], threading.get_ident()
    if thread not in processes:
        processes[thread] = Worker()
    worker = processes[thread]
    return worker.outcome(job, worker.begin(job, problem, optimizer))


def _close_everywhere(client: Any, study: str, running: Iterable[Any]) -> None:
    """Drop a study's unfinished jobs, and end its processes."""
    with suppress(Exception):  # a lost cluster has been reported already
        client.cancel(list(running))
        client.run(_close_processes, study, on_error="ignore")


def _close_processes(study: str) -> None:
    for worker in list(_processes.pop(study, {}).values()):
        worker.close()


def _python_version() -> str:
    return f"{sys.version_info.major}.{sys.version_info.minor}"


def _check_python(workers: str, ours: str) -> None:
    """Refuse another Python, since code travels as bytecode, which would crash it."""
    if workers != ours:
        raise InputError(
            f"a worker of the cluster runs Python {workers}, and this is Python {ours}; "
            "use the same on both"
        )


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        reason = f'{argument("scheduler")} needs the dask extra: pip install ".[dask]"'
        raise InputError(reason) from None
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {quote(address)}: {error}") from None


def _wait_for_a_worker(client: Any, address: str, lack: str) -> None:
    if _has_workers(client, address):
        return
    state = f"the scheduler at {quote(address)} {lack}"
    warn(CodedWarning("no-workers", f"{state}; waiting up to {_WORKER_WAIT_SECONDS} s for one"))
    deadline = time.monotonic() + _WORKER_WAIT_SECONDS
    while not _has_workers(client, address):
        if time.monotonic() > deadline:
            raise InputError(f"{state}; start one with `dask worker`")
        time.sleep(_POLL_SECONDS)


def _has_workers(client: Any, address: str) -> bool:
    try:
        return bool(client.nthreads())
    # While it tries to reconnect, the client has None for a scheduler.
    except (CancelledError, OSError, RuntimeError, AttributeError) as error:
        raise _lost(address, error) from None


def _lost(address: str, cause: object) -> InputError:
    return InputError(f"lost the scheduler at {quote(address)} ({cause}); finished runs are kept")
