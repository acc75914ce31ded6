import mpmath
import numpy as np
import pytest

from relopt.models.structure.blocks import cold_standby


@pytest.mark.parametrize("model", ["on-demand", "mission"])
@pytest.mark.parametrize("switch", [0, 0.99, 1 - 1e-12, 1])
@pytest.mark.parametrize(("exposure", "shape"), [(0, 1), (1e-9, 1), (1e-3, 3), (0.7, 2), (90, 2)])
def test_against_sums_of_poisson_terms(model, switch, exposure, shape):
    found = cold_standby(
        exposure, 1, count=range(5), shape=shape, switch=switch, switch_model=model
    )
    with mpmath.workdps(120):
        x, p = mpmath.mpf(exposure), mpmath.mpf(switch)
        for count in range(5):
            works = mpmath.mpf(0)
            for stages in range(count * shape):
                switchings = stages // shape if model == "on-demand" else min(stages // shape, 1)
                works += p**switchings * mpmath.exp(-x) * x**stages / mpmath.factorial(stages)
            exact = pytest.approx([float(works), float(1 - works)], rel=1e-12, abs=0)
            assert [chance[count] for chance in found] == exact


def test_switching_on_demand_against_simulation():
    rng = np.random.default_rng(0)
    lives = rng.gamma(2, 1 / 0.03, (200_000, 4))
    lives[:, 1:] *= np.cumprod(rng.random((200_000, 3)) < 0.8, axis=1)
    found = cold_standby(0.03, 100, count=4, shape=2, switch=0.8)
    assert found.reliability == pytest.approx((lives.sum(axis=1) > 100).mean(), abs=0.004)
