"""Doing jobs in local worker processes."""

import gc
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait

from loky import ProcessPoolExecutor

from relopt.study.jobs import Packer, Work, perform_packed
from relopt.study.run import Run


def in_processes(works: Iterable[Work], count: int) -> Generator[list[Run], None, None]:
    """Each job's runs, as it finishes. A run that kills its worker fails alone."""
    waiting, pack = deque(works), Packer()
    while waiting:
        suspects = yield from _until_a_worker_dies(waiting, pack, count, 2 * count)
        alone = deque(work._replace(job=job) for work in suspects for job in work.job.one_by_one())
        while alone:
            for work in (yield from _until_a_worker_dies(alone, pack, 1, 1)):
                yield work.job.failed("its worker process died")


def _until_a_worker_dies(
    waiting: deque[Work], pack: Packer, count: int, at_once: int
) -> Generator[list[Run], None, list[Work]]:
    """Work through `waiting`; if the pool breaks, return the jobs that were under way."""
    pool = ProcessPoolExecutor(count, initializer=_follow_parent, initargs=(os.getpid(),))
    running: dict[Future[list[Run]], Work] = {}
    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                running[pool.submit(perform_packed, *pack(waiting[0]))] = waiting[0]
                waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield future.result()
                del running[future]
    except BrokenExecutor:
        pass
    finally:
        pool.shutdown(wait=True, kill_workers=bool(running))
    return list(running.values())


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
