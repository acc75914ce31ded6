import numpy as np
import pytest

from relopt.optimizers.multipliers import _by_column_generation, _by_linprog, knapsack_multipliers

# A unit of the resource saves 3 in the first group, and 1 in the second.
COSTS, USES = np.array([3.0, 0.0, 1.0, 0.0]), np.array([[0.0], [1.0], [0.0], [1.0]])


@pytest.mark.parametrize(("limit", "saving"), [(0.5, 3), (1.5, 1), (2.5, 0)])
def test_a_multiplier_is_what_one_more_unit_would_save(limit, saving):
    found = knapsack_multipliers(COSTS, USES, np.array([0, 0, 1, 1]), np.array([limit]))
    assert found == pytest.approx([saving])


@pytest.mark.parametrize("resources", [1, 2, 3])
@pytest.mark.parametrize("share", [0.05, 0.4, 0.9], ids=["infeasible", "tight", "loose"])
def test_column_generation_gives_the_bound_that_linprog_does(resources, share):
    rng = np.random.default_rng(resources)
    for _ in range(10):
        groups = np.repeat(np.arange(12), rng.integers(1, 9, 12))
        uses = rng.integers(1, 6, (len(groups), resources)) / 3
        costs = (rng.random(len(groups)) - uses.mean(axis=1)).round(1)
        limits = share * 24 * rng.uniform(0.9, 1.1, resources)
        bounds = [
            sum((costs + uses @ found)[groups == group].min() for group in range(12))
            - found @ limits
            for found in (
                _by_column_generation(costs, uses, groups, limits),
                _by_linprog(costs, uses, groups, limits, 10),
            )
        ]
        assert bounds[0] == pytest.approx(bounds[1], rel=1e-7)
