"""A job: some runs of one optimizer on one problem, which any process can do."""

import sys
import sysconfig
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from relopt.errors import InputError, quote
from relopt.optimizers.contract import Optimizer
from relopt.optimizers.counter import Trace
from relopt.optimizers.engine import run
from relopt.problem.problem import Problem
from relopt.study.run import Run, library_versions

_packing = threading.RLock()


@dataclass(frozen=True)
class Job:
    """Which runs to do. `problem` and `optimizer` are labels."""

    problem: str
    optimizer: str
    budget: int
    seeds: dict[int, int]
    """Run number -> seed."""

    def one_by_one(self) -> Iterator["Job"]:
        return (replace(self, seeds={number: seed}) for number, seed in self.seeds.items())

    def failed(self, error: BaseException | str) -> list[Run]:
        message = error if isinstance(error, str) else f"{type(error).__name__}: {error}"
        return [
            Run(
                problem=self.problem,
                optimizer=self.optimizer,
                run=number,
                seed=seed,
                value=np.nan,
                feasible=False,
                evaluations=0,
                undefined=0,
                seconds=0.0,
                x=[],
                trace=Trace(*np.empty((3, 0))),
                front=None,
                error=message,
                versions=library_versions(),
            )
            for number, seed in self.seeds.items()
        ]

    def record(self, number: int, **outcome: Any) -> Run:
        """The run of this number, with the rest of Run's fields as `outcome`."""
        return Run(
            problem=self.problem,
            optimizer=self.optimizer,
            run=number,
            seed=self.seeds[number],
            versions=library_versions(),
            **outcome,
        )


class Work(NamedTuple):
    """A job, with the problem and the optimizer that its labels stand for."""

    job: Job
    problem: Problem
    optimizer: Optimizer


def perform(job: Job, problem: Problem, optimizer: Optimizer) -> list[Run]:
    """Do the runs. If a stack of them raises, do each alone, so that only the faulty fail."""
    try:
        results = run(problem, optimizer, job.budget, list(job.seeds.values()))
    except (Exception, SystemExit) as error:
        if len(job.seeds) == 1:
            return job.failed(error)
        return [done for single in job.one_by_one() for done in perform(single, problem, optimizer)]
    kept = ("value", "feasible", "evaluations", "undefined", "seconds", "trace", "front")
    return [
        job.record(
            number,
            x=list(result.x.values()),
            error=None,
            together=len(results),
            **{k: getattr(result, k) for k in kept},
        )
        for number, result in zip(job.seeds, results, strict=True)
    ]


def perform_packed(job: Job, problem: bytes, optimizer: bytes) -> list[Run]:
    """`perform` in another process."""
    try:
        unpacked = _unpack(problem), _unpack(optimizer)
    except Exception as error:
        return job.failed(error)
    return perform(job, *unpacked)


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
        search = getattr(optimizer.search, "source", optimizer.search)
        return (
            job,
            self._pack(problem, function, job.problem),
            self._pack(optimizer, search, job.optimizer),
        )

    def _pack(self, thing: object, code: object, label: str) -> bytes:
        import cloudpickle

        if id(thing) not in self._packed:
            # A user's own module is sent along, since a worker may not have the file.
            module = sys.modules.get(getattr(code, "__module__", ""))
            try:
                with _by_value(module):
                    self._packed[id(thing)] = cloudpickle.dumps(thing)
            except Exception as error:
                reason = f"{quote(label)} cannot be sent to a worker ({error}); run it with one job"
                raise InputError(reason) from None
        return self._packed[id(thing)]


@contextmanager
def _by_value(module: ModuleType | None) -> Iterator[None]:
    """cloudpickle's list of modules to send whole is the process's, so threads take turns."""
    import cloudpickle

    with _packing:
        listed = cloudpickle.list_registry_pickle_by_value()
        if module is None or module.__name__ in listed or not _is_users_own(module):
            yield
            return
        cloudpickle.register_pickle_by_value(module)
        try:
            yield
        finally:
            cloudpickle.unregister_pickle_by_value(module)


def _is_users_own(module: ModuleType) -> bool:
    file = getattr(module, "__file__", None) or ""
    installed = "-packages" in file or file.startswith(sysconfig.get_path("stdlib"))
    return bool(file) and not installed and module.__name__.partition(".")[0] != "relopt"
