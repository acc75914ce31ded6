import numpy as np
import pytest
from scipy import integrate, special

from relopt.models.degradation.cycle import wear_cycle


def plain_cycle(step, threshold, level):
    shapes = step * np.arange(1, (threshold + 12 * threshold**0.5 + 50) / step + 2)
    count = 1 + special.gammainc(shapes, threshold).sum()

    def risks(margin):
        late = integrate.fixed_quad(special.gammaincc, 0, step, (margin,), n=80)
        return np.array([special.gammaincc(step, margin), late[0]])

    def added(x):
        density = np.exp((shapes - 1) * np.log(x) - x - special.gammaln(shapes)).sum()
        return density * (risks(level - x) - new)

    new = risks(level)
    points = threshold * np.array([0.5, 0.8, 0.95])
    rest = integrate.quad_vec(
        added, 0, threshold, epsabs=1e-13, epsrel=1e-10, points=points, limit=25
    )[0]
    return count, *(count * new + rest)


def test_a_batch_of_cycles_agrees_with_plain_sums_and_quadrature():
    cases = [(15.3, 117.6, 141.2), (0.05, 2, 3), (0.9, 1e-6, 2), (1.5, 3, 3), (40, 4950, 5000)]
    found = np.transpose(wear_cycle(*np.transpose(cases)))
    assert found == pytest.approx(np.array([plain_cycle(*case) for case in cases]), rel=1e-9)
