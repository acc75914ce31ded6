import math

import pytest

import relopt
from relopt.models.policies import POLICIES, AgeReplacement


@pytest.mark.parametrize(("least", "pays"), [(0.38, True), (0.39, False)])
def test_a_policy_declares_the_least_saving_that_counts(least, pays, monkeypatch):
    monkeypatch.setitem(POLICIES, "demanding", None)

    class Demanding(AgeReplacement):
        name = "demanding"
        least_saving = least

    life, costs = (
        relopt.Weibull(shape=2.5, scale=1000),
        {"preventive_cost": 1, "corrective_cost": 5},
    )
    usual = relopt.Replacement(life, **costs).optimum()
    assert 0.38 < usual.saving < 0.39
    found = relopt.Replacement(life, policy=Demanding, **costs).optimum()
    assert found.interval == (usual.interval if pays else math.inf)
