import pytest

from relopt import Exponential, InputError, Replacement
from relopt.models.predictive import Diagnostic, predictive_measures
from relopt.models.utility import Component, Stop, UtilityModel


def test_a_resource_cannot_take_the_place_of_a_measure():
    life, uses = Exponential(rate=0.01), {"availability": 5}
    refused = "uses.availability: another measure has this name"
    with pytest.raises(InputError, match=f"preventive.{refused}"):
        UtilityModel(components=[Component(life=life)], intervals=[50], preventive=Stop(uses=uses))
    with pytest.raises(InputError, match=refused):
        tests = [Diagnostic(count=1, information=1, uses=uses)]
        predictive_measures(mean_life=100, horizon=50, tests=tests)
    with pytest.raises(InputError, match=refused):
        model = Replacement(life, preventive_cost=1, corrective_cost=5)
        model.measures(50, {"availability": (1, 2)})
