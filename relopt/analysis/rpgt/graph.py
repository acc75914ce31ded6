"""The Markov chain embedded at regeneration points, with its paths and circuits."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from relopt.models.states.model import StateModel

Links = Mapping[int, Collection[int]]


class TooLarge(Exception):
    """The working is past its size limit."""


class StepLimit:
    """Raises TooLarge after a number of steps, so that no model can make the working hang."""

    def __init__(self, steps: int) -> None:
        self._left = steps

    def spend(self, steps: int = 1) -> None:
        self._left -= steps
        if self._left < 0:
            raise TooLarge


@dataclass(frozen=True, kw_only=True)
class EmbeddedChain:
    """The chain on the regeneration points that can be reached from the start."""

    start: int
    probability: dict[int, dict[int, float]]
    sojourn: dict[int, float]
    up_time: dict[int, float]
    passed: dict[int, list[int]]
    """The other states that the system may be in before it next regenerates."""
    classes: list[list[int]]
    """The closed communicating classes."""
    visit_rates: dict[int, float]
    """Steady-state regenerations per unit time."""


def embedded_chain(model: StateModel, *, until_failure: bool) -> EmbeddedChain:
    """Return the embedded Markov chain of the model's Markov renewal process.

    Each regeneration point i has weights w_ij to the next ones. They are rates where i has no
    general clock, and then p_ij = w_ij / sum_k w_ik and mu_i = 1 / sum_k w_ik. Otherwise the
    model's kernel gives p_ij and mu_i by following the states that the clock runs on through.
    With `until_failure`, failed states are never left.

    Source: E. Cinlar, Introduction to Stochastic Processes, 1975, chapter 10.
    """
    diagram, kernel = model.diagram, model.kernel(until_failure=until_failure)
    weights, times, spent, _ = kernel.sojourns(model.rates(), model.clocks, 1)
    parts = kernel.chain.decompose(weight.item() for weight in weights)
    rows: dict[int, dict[int, float]] = {state: {} for state in parts.reached.tolist()}
    for (source, target), weight in zip(kernel.chain.edges, weights, strict=True):
        # A rate from a state to itself changes nothing.
        if source in rows and weight.item() and (source != target or times[source] is not None):
            rows[source][target] = rows[source].get(target, 0.0) + weight.item()
    leaving = {state: sum(row.values()) for state, row in rows.items()}
    sojourn, up_time = {}, {}
    for state in rows:
        time = times[state]
        if time is not None:
            sojourn[state] = time.item()
            up_time[state] = 0.0  # summed below, over the states that the clock runs through
        else:
            sojourn[state] = 1 / leaving[state] if leaving[state] else np.inf
            up_time[state] = sojourn[state] if state in diagram.up else 0.0
    passed: dict[int, list[int]] = {state: [] for state in rows}
    for (origin, state), time in spent.items():
        if origin in rows and time.item():
            if state in diagram.up:
                up_time[origin] += time.item()
            if state != origin:
                passed[origin].append(state)
    rates = [] if until_failure else kernel.chain.visit_rates(weights, times, 1)
    return EmbeddedChain(
        start=diagram.start,
        probability={s: {t: w / leaving[s] for t, w in row.items()} for s, row in rows.items()},
        sojourn=sojourn,
        up_time=up_time,
        passed=passed,
        classes=[nodes.tolist() for nodes in parts.classes],
        visit_rates={s: np.asarray(rates[s]).item() * leaving[s] for s in rows} if rates else {},
    )


def simple_paths(
    links: Links, start: int, within: Collection[int], step_limit: StepLimit
) -> Iterator[tuple[int, ...]]:
    """Yield each simple path from `start` that stays `within`, `(start,)` included."""
    stack: list[tuple[int, ...]] = [(start,)]
    while stack:
        path = stack.pop()
        step_limit.spend(len(path) + len(links[path[-1]]))
        yield path
        stack += [
            (*path, s)
            for s in sorted(links[path[-1]], reverse=True)
            if s in within and s not in path
        ]


def circuits(links: Links, order: list[int], step_limit: StepLimit) -> Iterator[tuple[int, ...]]:
    """Yield each elementary circuit once, from its first state in `order`."""
    remaining = set(order)
    for first in order:
        for path in simple_paths(links, first, remaining, step_limit):
            if first in links[path[-1]]:
                yield (*path, first)
        remaining.remove(first)
