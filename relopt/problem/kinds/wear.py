"""`kind = "wear"`: gamma wear that is read at an interval, with replacement at a threshold."""

from relopt.models.policies.wear import GammaWear
from relopt.models.simulation.wear import simulate_wear
from relopt.problem.policy_kind import spec_for

Spec = spec_for(GammaWear, simulate_wear)
