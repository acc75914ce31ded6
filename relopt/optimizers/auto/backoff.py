"""Spacing out the restarts of a local search that has stopped improving."""

from relopt.optimizers.auto.scaled_task import ScaledTask

# So many restarts in a row may fail before the first batch. Most optima take fewer.
_PATIENCE = 10
# The size of the first batch, the factor from each to the next, and the largest.
_FIRST, _GROWTH, _LARGEST = 8, 1.2, 1500


class Backoff:
    """Exponential backoff, which fills the pauses with random neighbours of the best point.

    A restart's knapsacks take as long as a thousand cheap evaluations in one batch. Once restarts
    mostly meet known points they spend next to none of the budget, and a run would take thousands.
    """

    def __init__(self, scaled: ScaledTask) -> None:
        self._scaled = scaled
        self._leader, self._failures, self._batch = scaled.best.cost, 0, float(_FIRST)

    def after_restart(self) -> None:
        """Evaluate a batch, which is the larger the longer the best point has stood."""
        scaled = self._scaled
        if scaled.best.cost < self._leader:
            self._leader, self._failures, self._batch = scaled.best.cost, 0, _FIRST
            return
        self._failures += 1
        if self._failures > _PATIENCE:
            scaled.evaluate(scaled.mutants(scaled.best.x, int(self._batch)))
            self._batch = min(_GROWTH * self._batch, _LARGEST)
