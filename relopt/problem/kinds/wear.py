"""`kind = "wear"`: gamma-process degradation, read at an interval and replaced at a threshold."""

from relopt.models.policies.wear import GammaWear
from relopt.models.simulation.wear import simulate_wear
from relopt.problem.policy_kind import spec_for

Spec = spec_for(GammaWear, simulate_wear)
