"""Simulated binary crossover and polynomial mutation, in their forms for bounded variables.

Each works on flat arrays with an entry for each coordinate that is to change, and is given its
uniform numbers. `np.float_power` gives an entry the same bits wherever it lies in an array.

References
----------
K. Deb and R. B. Agrawal (1995), "Simulated binary crossover for continuous search space", Complex
Systems 9(2).

K. Deb (2001), "Multi-Objective Optimization using Evolutionary Algorithms", Wiley.
"""

import numpy as np

from relopt.arrays import Array
from relopt.optimizers.contract import Setting

# pymoo's defaults.
VARIATION = {
    "crossover_probability": Setting(0.9, low=0, high=1, tune=(0.3, 1)),
    "crossover_eta": Setting(15.0, low=0, high=1000, tune=(1, 50), log=True),
    "mutation_eta": Setting(20.0, low=0, high=1000, tune=(1, 100), log=True),
}


def crossed(
    first: Array, second: Array, low: Array, high: Array, uniform: Array, eta: float
) -> tuple[Array, Array]:
    """The lower and the upper child of parents that differ.

    A child lies b half-gaps from the parents' middle. The spread b has the distribution function
    F(b) = b^(eta + 1) / 2 up to 1, and 1 - b^-(eta + 1) / 2 beyond, cut off at the child's bound.
    """
    half_gap = np.abs(first - second) / 2
    least, most = np.minimum(first, second), np.maximum(first, second)
    middle = least + half_gap

    def reach(room: Array) -> Array:
        twice_chance = uniform * (2 - np.float_power(half_gap / (half_gap + room), eta + 1))
        base = np.where(twice_chance <= 1, twice_chance, 1 / (2 - twice_chance))
        return np.asarray(half_gap * np.float_power(base, 1 / (eta + 1)))

    lower, upper = middle - reach(least - low), middle + reach(high - most)
    return np.maximum(lower, low), np.minimum(upper, high)


def mutated(x: Array, low: Array, high: Array, uniform: Array, eta: float) -> Array:
    """Move down or up with equal chances.

    As a share of the range, the step s has a density in proportion to (1 - s)^eta, cut off at the
    bound on its side.
    """
    span, down = high - low, uniform <= 0.5
    room = np.where(down, x - low, high - x) / span
    chance = 2 * np.minimum(uniform, 1 - uniform)
    base = chance + (1 - chance) * np.float_power(1 - room, eta + 1)
    step = span * (1 - np.float_power(base, 1 / (eta + 1)))
    return np.asarray(np.minimum(np.maximum(np.where(down, x - step, x + step), low), high))
