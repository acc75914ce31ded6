"""What one cycle of each replacement policy holds, as a function of its interval.

Intervals have shape (assets, n), and the laws' parameters are scalars or (assets, 1).
"""

from typing import Any, NamedTuple

import numpy as np

from relopt.arrays import Array
from relopt.models.lifetimes import Lifetime
from relopt.models.quadrature import integrate
from relopt.models.renewal import renewal_function

POLICIES = ("age", "minimal-repair", "block")


class Cycle(NamedTuple):
    """Expected amounts, discounted if costs are. `output` is running time weighted by utility."""

    running: Any
    output: Any
    preventive: Any
    corrective: Any


def cycle(
    policy: str, life: Lifetime, interval: Array, discount: Array, decay: Array, *, rough: bool
) -> tuple[Cycle, Cycle]:
    """The cycle, and its derivative in the interval up to a common positive factor."""
    if policy == "age":
        return _age(life, interval, discount, decay)
    if policy == "minimal-repair":
        failures, rate = life.cumulative_hazard(interval), life.hazard(interval)
    elif not life.batch_shape:
        failures, rate = renewal_function(life, interval, rough=rough)
    else:
        failures, rate = np.empty((2, *interval.shape))
        for row, times in enumerate(interval):
            own = life.rearranged(lambda value, row=row: value[row, 0])  # type: ignore[misc]
            failures[row], rate[row] = renewal_function(own, times, rough=rough)
    return Cycle(interval, interval, 1.0, failures), Cycle(1.0, 1.0, 0.0, rate)


def without_replacement(policy: str, life: Lifetime, discount: Array, decay: Array) -> Cycle:
    """The limit of an ever longer interval, up to a factor."""
    if policy == "minimal-repair":
        rate = life.final_hazard()
        return Cycle(1 / np.maximum(rate, 1), 0.0, 0.0, np.minimum(rate, 1))
    running = output = life.mean()
    corrective: Any = 1.0
    if discount.any() or decay.any():
        end = life.time_at_hazard(600.0) + np.zeros(
            np.broadcast_shapes(discount.shape, decay.shape, (1, 1))
        )
        whole = _age(life, end, discount, decay)[0]
        running = np.where(discount > 0, whole.running, running)
        output, corrective = whole.output, whole.corrective
    return Cycle(running, output, 0.0, corrective)


def _age(life: Lifetime, age: Array, discount: Array, decay: Array) -> tuple[Cycle, Cycle]:
    total, hazard = life.cumulative_hazard(age), life.hazard(age)
    survives, fails = np.exp(-total), -np.expm1(-total)
    running = output = life.restricted_mean(age)
    if discount.any():
        worth = np.exp(-discount * age)
        alive, dead = _faded_integrals(life, age, discount)
        running = output = np.where(discount > 0, alive, running)
        survives, fails = worth * survives, worth * fails + discount * dead
    if decay.any():
        output = np.where(decay > 0, _faded_integrals(life, age, decay)[0], output)
    slopes = Cycle(1.0, np.exp(-decay * age), -hazard - discount, hazard)
    return Cycle(running, output, survives, fails), slopes


def _faded_integrals(life: Lifetime, age: Array, rate: Array) -> Any:
    """The integrals to `age` of exp(-rate * t) times the survival, and times its complement."""
    law = life.rearranged(lambda value: np.broadcast_to(value, age.shape).reshape(-1, 1))
    ends, rates = (np.broadcast_to(value, age.shape).reshape(-1, 1) for value in (age, rate))

    def integrand(rows: Any, time: Array) -> Any:
        total = law.rearranged(lambda value: value[rows]).cumulative_hazard(time)
        return np.exp(-rates[rows] * time) * np.array([np.exp(-total), -np.expm1(-total)])

    falls = law.time_at_hazard(np.array([0, 1e-4, 1, 40])) + np.zeros_like(ends)
    breaks = np.fmin(np.hstack([0 * ends, falls, np.array([4, 40, 700]) / rates, ends]), ends)
    return integrate(integrand, breaks, tolerance=1e-10).reshape(2, *age.shape)
