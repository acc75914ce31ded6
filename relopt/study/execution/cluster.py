"""Doing jobs on a Dask cluster. Problems travel with their jobs, so no shared files are needed."""

import multiprocessing
import time
from collections.abc import Generator
from concurrent.futures import CancelledError
from queue import Empty, SimpleQueue
from typing import Any

from relopt.arguments import argument
from relopt.errors import InputError, quote
from relopt.study.execution.jobs import Job, JobOutcome, JobQueue, Work
from relopt.study.execution.workers import Packer, Worker, perform_packed
from relopt.study.run import Run
from relopt.warning import CodedWarning, warn

_CONNECT_SECONDS = 10
_WORKER_WAIT_SECONDS = 60
_POLL_SECONDS = 0.5
# Enough to keep a large cluster busy, without filling the scheduler's memory.
_JOBS_AT_ONCE = 2_000

# On a cluster's worker: its own processes, which wait for jobs with a time limit.
_idle_processes: SimpleQueue[Worker] = SimpleQueue()


def on_cluster(queue: JobQueue, address: str) -> Generator[list[Run], None, None]:
    """Yield each job's runs as it finishes. The scheduler hands a lost worker's jobs to another."""
    pack = Packer()
    running: dict[Any, Work] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    with _connect(address) as client:
        _wait_for_a_worker(client, address, "has no workers")
        while queue or running:
            while queue and len(running) < _JOBS_AT_ONCE:
                work = queue.take()
                future = client.submit(_perform, *pack(work), pure=False)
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
            except Exception as error:
                outcome = work.job.lost(error)
            yield queue.settle(work, outcome)


def _perform(job: Job, problem: bytes, optimizer: bytes) -> JobOutcome:
    """Do a job on a cluster's worker. A run with a time limit gets a process of its own."""
    if job.time_limit is None:
        return perform_packed(job, problem, optimizer)
    # Dask marks its workers as daemons, which may have no children. Ours end with their parent.
    multiprocessing.current_process().daemon = False
    try:
        worker = _idle_processes.get_nowait()
    except Empty:
        worker = Worker()
    outcome = worker.outcome(job, worker.begin(job, problem, optimizer))
    _idle_processes.put(worker)
    return outcome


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
