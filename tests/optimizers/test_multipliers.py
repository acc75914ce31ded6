import numpy as np
import pytest

from relopt.optimizers.multipliers import knapsack_multipliers

# A unit of the resource saves 3 in the first group, and 1 in the second.
COSTS, USES = np.array([3.0, 0.0, 1.0, 0.0]), np.array([[0.0], [1.0], [0.0], [1.0]])


@pytest.mark.parametrize(("limit", "saving"), [(0.5, 3), (1.5, 1), (2.5, 0)])
def test_a_multiplier_is_what_one_more_unit_would_save(limit, saving):
    found = knapsack_multipliers(COSTS, USES, np.array([0, 0, 1, 1]), np.array([limit]))
    assert found == pytest.approx([saving])
