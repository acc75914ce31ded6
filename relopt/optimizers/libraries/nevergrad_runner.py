"""Any nevergrad optimizer as a relopt optimizer."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any

import nevergrad as ng
import numpy as np
from nevergrad.optimization import metamodel
from nevergrad.optimization.base import ConfiguredOptimizer
from nevergrad.optimization.base import Optimizer as NevergradOptimizer
from nevergrad.optimization.recaster import _MessagingThread

from relopt.errors import InputError
from relopt.optimizers.contract import Optimizer, Setting, Task
from relopt.optimizers.libraries import constructors
from relopt.optimizers.libraries.objective import LibraryObjective, is_feasible, library_run
from relopt.warning import CodedWarning, warn

_GIVEN_BY_RELOPT = ("parametrization", "budget", "num_workers")
_ONE_SHOT_BATCH = 100
_PILOT_POINTS = 15  # as many as nevergrad looks at to choose a reference point of its own
# nevergrad 1.0's meta-models, on which NGOpt relies, call `float` on an array of one number, which
# NumPy refuses from 2.4 on.
_NEEDS_FLOAT_PATCH = np.lib.NumpyVersion(np.__version__) >= "2.4.0"


def from_nevergrad(name: str, method: Any) -> Optimizer:
    """Wrap a class, a configured optimizer, a family of those, or an instance of any of them."""
    workers = 1
    held: dict[str, Any] = {}
    if isinstance(method, NevergradOptimizer):
        name, workers = method.name, method.num_workers
        if hasattr(method, "_configured_optimizer"):
            method = method._configured_optimizer
        else:
            method, held = type(method), _arguments_of(method)
    if isinstance(method, ConfiguredOptimizer):
        name = method.name
        defaults = {
            key: value for key, value in method.config().items() if constructors.is_plain(value)
        }
    else:
        arguments = constructors.constructor_arguments(method) | held
        if issubclass(method, ConfiguredOptimizer):
            arguments = constructors.class_settings(method)
        defaults = {
            key: value
            for key, value in arguments.items()
            if constructors.is_plain(value) and key not in _GIVEN_BY_RELOPT
        }
    at_once = Setting(workers, low=1, high=100_000)
    search = _Search(name, method, held, defaults)
    return Optimizer(
        name,
        search,
        check=search.check,
        settings=constructors.with_ranges(defaults, method) | {"num_workers": at_once},
        objectives=getattr(method, "objectives", "any"),
        # Many of its methods, and the packages behind them, draw from `np.random`.
        uses_global_generators=getattr(method, "uses_global_generators", True),
    )


def _arguments_of(instance: Any) -> dict[str, Any]:
    """Return what else an instance was built with, since it is built again for each problem."""
    arguments = {}
    for key in constructors.constructor_arguments(type(instance)):
        if key in _GIVEN_BY_RELOPT:
            continue
        kept_as = [name for name in (key, f"_{key}") if hasattr(instance, name)]
        if not kept_as:
            raise InputError(
                f"cannot tell what {key} this {instance.name} was built with; "
                "give its class, and the values as settings"
            )
        arguments[key] = getattr(instance, kept_as[0])
    return arguments


@dataclass(frozen=True)
class _Search:
    name: str
    method: Any
    held: Mapping[str, Any]
    defaults: Mapping[str, Any]

    @property
    def source(self) -> object:
        """What a store fingerprints, to tell one optimizer from another."""
        if isinstance(self.method, ConfiguredOptimizer):
            return [type(self.method), self.method.name, self.method.config()]
        return [self.method, self.held]

    def __call__(
        self, task: Task, rng: np.random.Generator, *, num_workers: int, **settings: Any
    ) -> None:
        chosen = constructors.changed(settings, self.defaults)
        patch = _float_patch.applied() if _NEEDS_FLOAT_PATCH else nullcontext()
        with patch, library_run(self.name, task) as objective:

            def attempt() -> None:
                is_restart = objective.spent > 0
                reference = _reference(objective, rng) if task.objective_count > 1 else None
                if not task.remaining:
                    return
                box = _box(objective, rng, anywhere=is_restart)
                optimizer = self._build(chosen, box, task.remaining, num_workers)
                if task.objective_count == 1 and _is_local(optimizer):
                    # It draws nothing, so from the centre all its runs would be the same.
                    box = _box(objective, rng, anywhere=True)
                    optimizer = self._build(chosen, box, task.remaining, num_workers)
                if reference is not None:
                    optimizer.tell(ng.p.MultiobjectiveReference(), reference)
                _ask_and_tell(self.name, optimizer, objective)

            objective.restarting(attempt)

    def check(self, values: Mapping[str, Any]) -> None:
        self._maker(
            constructors.changed({name: values[name] for name in self.defaults}, self.defaults)
        )

    def _build(self, chosen: Mapping[str, Any], box: Any, budget: int, workers: int) -> Any:
        given = {"parametrization": box, "budget": budget, "num_workers": workers}
        return self._maker(chosen)(**given)

    def _maker(self, chosen: Mapping[str, Any]) -> Any:
        """Return a callable that builds the optimizer from a problem's arguments."""
        method = deepcopy(self.method)  # some change their configuration as they run
        if isinstance(method, ConfiguredOptimizer):
            if chosen:
                return constructors.build(type(method), method.config() | dict(chosen))
            return method
        if issubclass(method, ConfiguredOptimizer):
            return constructors.build(method, chosen)
        return partial(method, **(deepcopy(dict(self.held)) | dict(chosen)))


def _is_local(optimizer: Any) -> bool:
    """Return True for one of SciPy's methods or the like, or a wizard that has chosen one."""
    while isinstance(optimizer, ng.optimizers.NGOptBase):
        optimizer = optimizer.optim
    return bool(optimizer.recast)


def _box(objective: LibraryObjective, rng: np.random.Generator, *, anywhere: bool) -> Any:
    """Return the parametrization, starting at the centre or else at a uniform point."""
    bounds = {"lower": objective.low.copy(), "upper": objective.high.copy()}
    if anywhere:
        box = ng.p.Array(init=rng.uniform(objective.low, objective.high), **bounds)
    else:
        box = ng.p.Array(shape=objective.low.shape, **bounds)
    box.random_state = np.random.RandomState(rng.integers(2**32))
    return box


def _reference(objective: LibraryObjective, rng: np.random.Generator) -> list[float] | None:
    """Return a hypervolume reference point. nevergrad's own would count infeasible points."""
    task = objective.task
    feasible = np.empty((0, task.objective_count))
    while task.remaining and len(feasible) < 2 and objective.spent <= task.budget / 10:
        points = rng.uniform(objective.low, objective.high, (_PILOT_POINTS, len(objective.low)))
        costs = objective.costs(points)
        feasible = np.vstack([feasible, costs[is_feasible(costs)]])
    if not len(feasible):
        return None
    reference: list[float] = (feasible.max(axis=0) + 0.1 * np.ptp(feasible, axis=0)).tolist()
    return reference


def _ask_and_tell(name: str, optimizer: Any, objective: LibraryObjective) -> None:
    """Run until the budget is spent or the method stops, and then end the threads it began."""
    batch = _ONE_SHOT_BATCH if optimizer.one_shot else optimizer.num_workers
    threads: set[Any] = set()
    try:
        while objective.task.remaining and not _has_converged(optimizer):
            with _tracking_threads(name, threads):
                asked = [optimizer.ask() for _ in range(min(batch, objective.task.remaining))]
            costs = objective.costs([candidate.value for candidate in asked])
            with _tracking_threads(name, threads):
                for candidate, cost in zip(asked, costs, strict=True):
                    optimizer.tell(candidate, cost.item() if cost.size == 1 else cost.copy())
    except ng.errors.NevergradEarlyStopping:
        return
    finally:
        for thread in threads:
            thread.stop()
        for thread in threads:
            thread.join(timeout=10)


def _has_converged(optimizer: Any) -> bool:
    """Return True once a threaded method has ended, after which nevergrad gives random points."""
    thread = getattr(optimizer, "_messaging_thread", None)
    return thread is not None and thread.output is not None


@contextmanager
def _tracking_threads(name: str, threads: set[Any]) -> Iterator[None]:
    """Add to `threads` those begun in the block, which a portfolio may hold at any depth."""
    before = set(threading.enumerate())
    try:
        yield
    finally:
        for thread in set(threading.enumerate()) - before:
            if isinstance(thread, _MessagingThread):
                threads.add(thread)
                _warn_if_unrepeatable(name, [_method_of(each) for each in threads])


def _warn_if_unrepeatable(name: str, methods: list[str]) -> None:
    """Warn if these methods, which run in threads, keep a seed from repeating the run."""
    if "CmaFmin2" in methods:
        cause = "calls cma.fmin, which seeds itself by the clock"
    elif sum(method.startswith(("DS", "PDS")) for method in methods) > 1:
        cause = "runs direct searches in threads that race for np.random"
    else:
        return
    warn(CodedWarning("not-repeatable", f"{name} {cause}, so a seed does not repeat its run."))


def _method_of(thread: Any) -> str:
    owners = getattr(thread._caller, "args", ())
    try:
        return next((str(owner.method) for owner in owners if hasattr(owner, "method")), "")
    except ReferenceError:  # a meta-model's inner search, which is already over
        return ""


class _FloatPatch:
    """Gives the meta-models' module a `float` that takes an array, while any run is under way.

    It counts the runs, since they may overlap and end in any order.
    """

    def __init__(self) -> None:
        self._lock, self._runs = threading.Lock(), 0

    @contextmanager
    def applied(self) -> Iterator[None]:
        with self._lock:
            self._runs += 1
            metamodel.float = lambda value: float(np.asarray(value).item())
        try:
            yield
        finally:
            with self._lock:
                self._runs -= 1
                if not self._runs:
                    del metamodel.float


_float_patch = _FloatPatch()
