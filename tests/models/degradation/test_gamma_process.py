import numpy as np
import pytest
from scipy import integrate, stats

from relopt.models.degradation.gamma_process import (
    GammaProcess,
    Steps,
    check_noise,
    check_pace,
    check_units,
)


def test_remaining_life():
    process = GammaProcess(0.02878357865, 0.07080101789)
    lives = [float(process.life_quantile(share, 10 - 6.88)) for share in (0.1, 0.5, 0.9)]
    assert lives == pytest.approx([1256.852467, 1542.547867, 1847.300692], rel=1e-8)
    assert process.life_quantile(0.5, -1) == process.mean_life(0) == 0
    mean = integrate.quad(lambda time: stats.gamma.cdf(0.3, 2 * time), 0, 20)[0]
    assert GammaProcess(2, 1).mean_life(0.3) == pytest.approx(mean, rel=1e-9)


def test_the_checks_seldom_fire_on_gamma_wear_and_do_on_other_wear():
    rng, unit, start = np.random.default_rng(0), np.repeat(range(12), 5), np.tile(range(5), 12)

    def fired(shapes, scales=1.0):
        steps = Steps(unit, start, start + 1.0, rng.gamma(shapes, scales, len(unit)))
        return check_pace(steps).significant, check_units(steps).significant

    assert np.sum([fired(shape) for shape in [0.5, 8] * 20]) <= 1
    assert fired(8 * ((start + 1) ** 1.6 - start**1.6))[0]
    assert fired(8, 1.15**unit) == (False, True)


def test_the_check_for_noise_keeps_its_level_and_finds_a_gauges_error():
    rng, unit, start = np.random.default_rng(0), np.repeat(range(12), 6), np.tile(range(6), 12)

    def p_value(error):
        wear = rng.gamma(100, 0.01, 72) + np.diff(rng.normal(0, error, (12, 7))).ravel()
        return check_noise(Steps(unit, start, start + 1.0, wear)).p_value

    assert 0.01 < np.mean([p_value(0) < 0.05 for _ in range(400)]) < 0.07
    assert np.mean([p_value(0.2) < 0.05 for _ in range(100)]) > 0.7
