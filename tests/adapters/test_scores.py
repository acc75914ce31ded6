import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from relopt.adapters.scores import rank


@given(
    st.lists(
        st.tuples(st.floats(), st.floats(-1e80, 1e80).filter(lambda g: not 0 < g < 1e-80)),
        min_size=2,
        max_size=2,
    )
)
def test_cost_never_contradicts_the_constraint_rule(points):
    cost = rank(*np.array(points).T[..., None]).cost
    first, second = ((2, 0) if np.isnan(f) else (1, g) if g > 0 else (0, f) for f, g in points)
    assert not (first < second and cost[0] > cost[1])
    assert first >= second or cost[0] < cost[1] or min(first[1], second[1]) > 1e90


def test_violation_is_the_sum_of_the_excesses():
    # By the largest excess the first point would win, and a constraint that holds earns no credit.
    scores = rank(np.zeros((2, 1)), np.array([[2.0, 2.0, -9.0], [3.0, 0.0, 0.0]]))
    assert scores.violation.tolist() == [4, 3]
    assert scores.cost[1] < scores.cost[0]
