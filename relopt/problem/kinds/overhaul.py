"""`kind = "overhaul"`: a repairable system that is made as new at a fixed interval."""

from relopt.models.policies.overhaul import Overhaul
from relopt.models.simulation.overhaul import simulate_overhaul
from relopt.problem.policy_kind import spec_for

Spec = spec_for(Overhaul, simulate_overhaul)
