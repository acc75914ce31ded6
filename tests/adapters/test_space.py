import numpy as np

from relopt.adapters.space import Space
from relopt.problem.variables import Variable


def test_bounds_decode_exactly_and_integers_get_equal_room():
    space = Space([Variable("r", 3e-7, 0.7, log=True), Variable("n", 1, 4, integer=True)])
    values = space.decode(np.linspace(space.low, space.high, 4000))
    assert values[[0, -1]].tolist() == [[3e-7, 1], [0.7, 4]]
    assert np.bincount(values[:, 1].astype(int)).tolist() == [0, 1000, 1000, 1000, 1000]
