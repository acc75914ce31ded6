"""Doing jobs on a Dask cluster. Problems travel with their jobs, so no shared files are needed."""

from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import CancelledError
from typing import Any

from relopt.arguments import argument
from relopt.errors import InputError, quote
from relopt.study.jobs import Packer, Work, perform_packed
from relopt.study.run import Run

_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 60
_JOBS_AT_ONCE = 2_000


def on_cluster(works: Iterable[Work], address: str) -> Generator[list[Run], None, None]:
    """Each job's runs, as it finishes. The scheduler hands a lost worker's jobs to another."""
    try:
        import distributed
    except ImportError:
        reason = f'{argument("scheduler")} needs the dask extra: pip install ".[dask]"'
        raise InputError(reason) from None
    waiting, pack = deque(works), Packer()
    with _connect(distributed, address) as client:
        running: dict[Any, Work] = {}
        finished = distributed.as_completed(loop=client.loop)
        while waiting or running:
            while waiting and len(running) < _JOBS_AT_ONCE:
                work = waiting.popleft()
                future = client.submit(perform_packed, *pack(work), pure=False)
                running[future] = work
                finished.add(future)
            future = next(finished)
            work = running.pop(future)
            try:
                yield future.result()
            except (CancelledError, OSError) as error:
                reason = f"lost the scheduler at {quote(address)} ({error}); finished runs are kept"
                raise InputError(reason) from None
            except Exception as error:
                if len(work.job.seeds) > 1:
                    waiting.extend(work._replace(job=job) for job in work.job.one_by_one())
                else:
                    yield work.job.failed(error)


def _connect(distributed: Any, address: str) -> Any:
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {quote(address)}: {error}") from None
    try:
        client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
    except TimeoutError:
        client.close()
        reason = f"the scheduler at {quote(address)} has no workers; start one with `dask worker`"
        raise InputError(reason) from None
    return client
