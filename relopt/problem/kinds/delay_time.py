"""`kind = "delay-time"`: inspection for defects that would in time become failures."""

from relopt.models.policies.delay_time import DelayTime
from relopt.models.simulation.delay_time import simulate_delay_time
from relopt.problem.policy_kind import spec_for

Spec = spec_for(DelayTime, simulate_delay_time, runs=200_000)
