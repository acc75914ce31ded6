"""The counter of `solve`: a start point, stopping criteria, Ctrl-C, and warnings on the way."""

import math
import signal
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Literal

import numpy as np

from relopt.adapters.scores import Scores
from relopt.arguments import Progress, argument
from relopt.arrays import Array
from relopt.optimizers.counter import BudgetSpent, Counter
from relopt.optimizers.global_generators import generator_states
from relopt.optimizers.noise import noise_warning
from relopt.problem.function import FunctionModel
from relopt.problem.problem import Problem
from relopt.warning import CodedWarning, warn

EarlyEnd = Literal["target", "time_limit", "interrupt"]

# A piece of a batch aims to take this long: quick enough for Ctrl-C, and long beside a call's cost.
_PIECE_SECONDS = 0.05
_SECONDS_BEFORE_FORECAST = 2.0
_HOUR = 3_600


class WatchedCounter(Counter):
    """The counter of one run that may end early.

    A slow batch is evaluated piece by piece, and each piece is recorded, so that neither the clock
    nor Ctrl-C has to wait for the batch. The pieces do not change the run.

    Parameters
    ----------
    problem, budget, progress
        As for `Counter`.
    start
        The variables' values at which `begin` evaluates.
    target, time_limit
        As for `solve`.
    """

    def __init__(
        self,
        problem: Problem,
        budget: int,
        progress: Progress | None,
        *,
        start: Array | None,
        target: float | None,
        time_limit: float | None,
    ) -> None:
        super().__init__(problem, budget, 1, progress)
        self.start = None if start is None else self.space.encode(start)
        self.ended: EarlyEnd | None = None
        self.is_noisy = False
        self._calls_watched = 0
        self._start_values = start
        self._target = None if target is None else target * problem.signs[0]
        self._time_limit = math.inf if time_limit is None else time_limit
        self._began = time.perf_counter()
        self._first_piece: tuple[float, int] | None = None  # when it ended, and its size
        self._has_forecast = self._is_recording = False
        self._piece, self._quickest_call = 1, math.inf
        model = problem.model
        self._is_function = isinstance(model, FunctionModel)
        self._is_pointwise = isinstance(model, FunctionModel) and not model.vectorized

    def begin(self) -> None:
        """Evaluate the start point, at its own values: a logarithm would round them."""
        if self._start_values is not None:
            values = self._start_values[None]
            self.start_scores = self._score(values)
            self._record(values, self.start_scores, 1)
            self._check_stopping(1)
            if self.ended or self.evaluations == self.budget:
                raise BudgetSpent

    def disable_forecast(self) -> None:
        """Give no warning of a long run, for one that does not mean to spend its budget."""
        self._has_forecast = True

    def evaluate(self, points: Array) -> Scores:
        if points.shape[1] == 1:  # there is nothing to split, or to time
            self._stop_if_ended()
            scores = super().evaluate(points)
            self._check_stopping(1)
            self._stop_if_ended()
            return scores
        pieces: list[Scores] = []
        while not pieces or points.shape[1]:
            self._stop_if_ended()
            size = self._piece if self._may_split() else points.shape[1]
            piece, points = points[:, :size], points[:, size:]
            called = time.perf_counter()
            try:
                pieces.append(super().evaluate(piece))
            except BudgetSpent:
                self._check_target()
                raise
            if piece.size:
                self._choose_piece(piece.shape[1], time.perf_counter() - called)
                self._check_stopping(piece.shape[1])
        self._stop_if_ended()
        if len(pieces) == 1:
            return pieces[0]
        return Scores(*(np.concatenate(parts) for parts in zip(*pieces, strict=True)))

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """Inside the block Ctrl-C ends the run, if there is a point to show for it."""
        has_default_handler = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if has_default_handler:
            signal.signal(signal.SIGINT, self._interrupt)
        try:
            yield
        except KeyboardInterrupt:
            if not self.evaluations:
                raise
            self.ended = "interrupt"
        finally:
            if has_default_handler:
                signal.signal(signal.SIGINT, signal.default_int_handler)

    def _interrupt(self, *_: object) -> None:
        # Setting `ended` also ends the run of an optimizer that swallows the exception.
        self.ended = "interrupt"
        if not self._is_recording:
            raise KeyboardInterrupt

    def _score(self, values: Array) -> Scores:
        """Score the rows, and see if the function draws from the global generators."""
        if not self._is_function or self._calls_watched == 2:
            return super()._score(values)
        before = generator_states()
        scores = super()._score(values)
        # The second call decides: a function that fixes its own seed changes the state only once.
        self.seems_noisy = generator_states() != before
        self._calls_watched += 1
        return scores

    def _record(self, values: Array, scores: Scores, count: int) -> None:
        if self._is_function and not self.is_noisy and not self.archives:
            self._check_noise(values, scores)
        self._is_recording = True  # Ctrl-C here could pair one point with another's value
        try:
            super()._record(values, scores, count)
        finally:
            self._is_recording = False

    def _stop_if_ended(self) -> None:
        if self.ended:
            raise BudgetSpent if self.evaluations else KeyboardInterrupt

    def _may_split(self) -> bool:
        """Return True if a batch may be evaluated in pieces.

        Only a time limit may change the arrays that a vectorized function is given. Where a model
        takes whole batches, a target ends the run after one, whatever the machine's speed.
        """
        if self._is_pointwise or self._time_limit < math.inf:
            return True
        return not self._is_function and self._target is None

    def _choose_piece(self, size: int, seconds: float) -> None:
        """Size the next piece from the time that the last one took."""
        seconds = max(seconds, 1e-9)
        if self._is_pointwise and self._target is not None:
            return  # single points, so that none is spent after the target
        self._quickest_call = min(self._quickest_call, seconds)
        fitting = int(size * _PIECE_SECONDS / seconds)
        if not self._is_pointwise and seconds < 1.5 * self._quickest_call:
            # The cost may be the call's and not the points', and then small pieces only waste time.
            fitting = max(fitting, 2 * size)
        left = self._time_limit - (time.perf_counter() - self._began)
        self._piece = max(1, int(min(fitting, size * left / seconds)))

    def _check_stopping(self, size: int) -> None:
        now = time.perf_counter()
        self._check_target()
        if now - self._began >= self._time_limit and self.evaluations < self.budget:
            self.ended = self.ended or "time_limit"
        if self._first_piece is None:
            self._first_piece = now, size
        elif not self._has_forecast and not self.ended:
            self._forecast(now, *self._first_piece)

    def _check_target(self) -> None:
        if self._target is not None and self.evaluations:
            _, objective, violation = self._improvements[0][-1]
            if violation == 0 and objective <= self._target:
                self.ended = self.ended or "target"

    def _forecast(self, now: float, since: float, done_then: int) -> None:
        """Warn once if the budget will take over an hour.

        The first piece is left out of the pace, since it may pay for imports and caches.
        """
        if now - since < _SECONDS_BEFORE_FORECAST:
            return
        pace = (now - since) / (self.evaluations - done_then)
        seconds = pace * (self.budget - self.evaluations)
        if seconds > _HOUR and self._time_limit == math.inf:
            self._has_forecast = True
            sentence = (
                f"At {pace:.2g} s an evaluation, the budget of {self.budget:,} will take about "
                f"{seconds / _HOUR:,.1f} hours. Lower {argument('budget')} or give "
                f"{argument('time_limit')}; Ctrl-C gives the best point so far."
            )
            warn(CodedWarning("slow-run", sentence))

    def _check_noise(self, values: Array, scores: Scores) -> None:
        """Warn if the best point, to which optimizers often return, now gives another value."""
        if len(values) == 1 and values.item(0) != self.best.item(0):  # the usual case, cheaply
            return
        for row in np.flatnonzero((values == self.best).all(axis=1))[:1]:
            sign = self.problem.signs[0]
            before, again = self._improvements[0][-1][1], scores.objectives[row, 0]
            self.warn_if_noisy([sign * before], [sign * again])

    def warn_if_noisy(self, first: Iterable[float], again: Iterable[float]) -> None:
        """Warn, once in a run, if two evaluations of one point differ."""
        if not self.is_noisy and (warning := noise_warning(first, again)):
            self.is_noisy = True
            warn(warning)
