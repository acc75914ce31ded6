import pytest

from relopt import reproduce


def test_information():
    differing = {
        f.item: f.recomputed for f in reproduce("information").findings if f.verdict != "reproduced"
    }
    expected = {
        "mean life": 126562.5,
        "normal table value": 0.4793,
        "probability of failure": 0.0207,
        "times better": 8100,
    }
    assert differing == pytest.approx(expected, rel=5e-3)
