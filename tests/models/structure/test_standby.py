import mpmath
import numpy as np
import pytest

from relopt.errors import DomainError
from relopt.models.structure.standby import cold_standby


@pytest.mark.parametrize(
    ("block", "reliability"),
    [
        ({"rate": 0.02, "time": 150, "shape": 2, "active": 2}, 0.951204479689),
        (
            {"rate": 0.02, "time": 150, "shape": 2, "active": 2, "switch_model": "mission"},
            0.954430940801,
        ),
        ({"rate": 0.004, "time": 100, "needed": 2}, 0.939694243869),
    ],
)
def test_known_values(block, reliability):
    works, fails = cold_standby(**block, count=4, switch=0.98)
    assert works == pytest.approx(reliability, abs=1e-12)
    assert works + fails == pytest.approx(1, abs=1e-13)


@pytest.mark.parametrize("switch_model", ["on-demand", "mission"])
@pytest.mark.parametrize(
    ("shape", "count", "needed", "active"),
    [(2.5, 5, 1, 3), (0.4, 4, 1, 2), (2, 6, 3, 3), (0.7, 5, 2, 2), (1, 7, 2, 4), (2, 3, 2, 3)],
)
def test_against_simulation(shape, count, needed, active, switch_model):
    rng, runs, time, switch = np.random.default_rng(0), 200_000, 1.2 * shape, 0.8
    ends = rng.gamma(shape, size=(runs, active))
    ends = np.sort(ends)[:, active - needed :]  # those left when the first spare is called for
    switches = np.ones(runs, dtype=bool)
    for spare in range(count - active):
        if switch_model == "on-demand" or spare == 0:
            switches &= rng.random(runs) < switch
        ends[:, 0] += switches * rng.gamma(shape, size=runs)
        ends.sort()
    works, _ = cold_standby(
        1,
        time,
        count=count,
        shape=shape,
        needed=needed,
        active=active,
        switch=switch,
        switch_model=switch_model,
    )
    assert works == pytest.approx((ends[:, 0] > time).mean(), abs=0.004)


@pytest.mark.parametrize(("shape", "time"), [(2, 1e-3), (0.25, 0.5), (3, 90), (60, 190)])
def test_mixed_standby_keeps_the_digits_of_the_smaller_probability(shape, time):
    def integrand(used):
        density = used ** (2 * shape - 1) * mpmath.exp(-used) / mpmath.gamma(2 * shape)
        return density * mpmath.gammainc(shape, 0, time - used, regularized=True) ** 2

    with mpmath.workdps(45):
        fails = mpmath.quad(integrand, mpmath.linspace(0, time, 5))
        expected = float(1 - fails), float(fails)
    found = cold_standby(1, time, count=4, shape=shape, active=2)
    assert found == pytest.approx(expected, rel=1e-10, abs=0)


def test_a_batch_gives_what_its_points_do():
    points = [(n, k, a) for n in range(6) for k in range(3) for a in range(k, max(n, k) + 1)]
    count, needed, active = np.array(points).T
    batch = cold_standby(0.5, 2, count=count, needed=needed, active=active, switch=0.9)
    alone = [cold_standby(0.5, 2, count=n, needed=k, active=a, switch=0.9) for n, k, a in points]
    assert np.array_equal(np.transpose(batch), alone)
    assert (batch.reliability[count < needed] == 0).all()


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ({"active": 5}, "at most `count`"),
        ({"active": 0}, "at least `needed`"),
        ({"active": 3, "needed": 2, "shape": 2}, "shape: must be 1"),
    ],
)
def test_refusals(block, message):
    with pytest.raises(DomainError, match=message):
        cold_standby(1, 1, count=4, **block)
