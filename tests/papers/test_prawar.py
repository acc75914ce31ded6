import pytest

from relopt import reproduce


def test_prawar():
    findings = reproduce("prawar").findings
    closed = [f.recomputed for f in findings[8:13]]
    assert closed == pytest.approx(
        [575368653.4286, 0.8805302852071, 0.0804114739291, 0.09917514444148, 165586.057877],
        rel=1e-11,
    )
    assert {f.verdict for f in findings[:16]} == {"differs"}
    assert (findings[16].verdict, findings[16].recomputed) == (
        "reproduced",
        pytest.approx(167157.2241, abs=1e-4),
    )
