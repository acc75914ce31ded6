import math

import pytest

from relopt.models.numerics.roots import outward_root


@pytest.mark.parametrize("step", [1e-6, 1.0, math.inf])
@pytest.mark.parametrize("side", [-1, 1])
def test_a_bound_is_found_from_any_first_step(step, side):
    found = outward_root(lambda x: math.cosh(x) - 5, 0.0, side * 50.0, step=step, tolerance=1e-13)
    assert found == pytest.approx(side * math.acosh(5), rel=1e-12)


def test_a_bound_beyond_the_limit_is_open_and_nothing_past_it_is_tried():
    tried = []

    def excess(x):
        tried.append(x)
        return abs(x) - 11

    assert outward_root(excess, 0.3, -10.0, step=1.0, tolerance=1e-9) == -math.inf
    assert min(tried) == -10
