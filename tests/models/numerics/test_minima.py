import numpy as np
import pytest

from relopt.models.numerics.minima import global_minimum, near_range, widened

LOW, HIGH = np.full(2, 0.01), np.full(2, 1000.0)


def test_the_deeper_of_two_dips_wins_for_each_asset():
    second_depth = np.array([0.999, 1.001])

    def loss(rows, times):
        first = 1 + np.log(times / 0.3) ** 2
        return np.minimum(first, second_depth[rows, None] + 9 * np.log(times / 70) ** 2)

    found = global_minimum(loss, LOW, HIGH)
    assert found.interval == pytest.approx([70, 0.3], rel=1e-7)
    low, high = near_range(loss, found.interval, 1.01 * found.loss)
    reach = np.exp([np.sqrt(0.00999 / 9), 0.1])
    assert low == pytest.approx([70, 0.3] / reach) and high == pytest.approx([70, 0.3] * reach)


def test_a_candidate_finds_a_notch_between_the_scans_points():
    def loss(rows, times):
        return np.minimum(1 + np.log(times) ** 2, 0.5 + 1e4 * abs(times - 7))

    found = global_minimum(loss, LOW, HIGH, candidates=np.array([[7.0, 7.0], [0.01, 5.0]]))
    assert found.interval[0] == 7 and found.interval[1] == pytest.approx(1)


def test_a_falling_loss_ends_at_the_edge_and_its_range_is_open():
    def loss(rows, times):
        return 1 + 1 / times

    found = global_minimum(loss, LOW, HIGH)
    assert found.interval.tolist() == [1000, 1000]
    low, high = near_range(loss, np.array([1000, np.inf]), np.full(2, 1.01))
    assert low[0] == pytest.approx(100) and high[0] == np.inf and np.isnan(low[1])


def test_each_bound_is_widened_in_its_own_direction_or_given_up():
    wanted = np.array([1e-3, 2.0, 500.0, 1e30])

    def direction(rows, low):
        return np.select([wanted[rows] < low, wanted[rows] > 4 * low], [-1.0, 1.0], 0.0)

    found = widened(direction, np.ones(4), most_steps=10)
    np.testing.assert_array_equal(found, [4.0**-5, 1, 256, np.nan])
