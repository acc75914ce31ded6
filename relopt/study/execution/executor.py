"""Choosing where a queue's jobs are done: in this process, in workers, or on a cluster."""

from collections.abc import Generator
from dataclasses import dataclass

from relopt.study.execution.jobs import JobQueue, perform
from relopt.study.run import Run


@dataclass(frozen=True, kw_only=True)
class Executor:
    """Where a study's runs are made. With no workers and no scheduler, that is this process."""

    workers: int
    scheduler: str | None

    def batches(self, queue: JobQueue) -> Generator[list[Run], None, None]:
        """Yield the queue's runs as they finish. Closing the generator stops the workers."""
        # loky and Dask are slow to import, and most small studies need neither.
        if self.scheduler and queue:
            from relopt.study.execution.cluster import on_cluster

            yield from on_cluster(queue, self.scheduler)
        elif self.workers and queue:
            from relopt.study.execution.workers import in_processes

            yield from in_processes(queue, min(self.workers, queue.total))
        else:
            while queue:
                work = queue.take()
                yield queue.settle(work, perform(*work))
