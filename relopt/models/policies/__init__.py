"""Maintenance policies, one to a module. Defining a subclass with a name registers it.

`base` has what they all share. `replacement_policy` is the base of age, block and minimal-repair
replacement, whose losses are in `renewal_reward`.
"""

from relopt.models.policies.age import AgeReplacement
from relopt.models.policies.base import POLICIES, MaintenancePolicy, PolicyInput
from relopt.models.policies.block import BlockReplacement
from relopt.models.policies.minimal_repair import MinimalRepair
from relopt.models.policies.renewal_reward import Cycle
from relopt.models.policies.replacement_policy import Policy

__all__ = [
    "POLICIES",
    "AgeReplacement",
    "BlockReplacement",
    "Cycle",
    "MaintenancePolicy",
    "MinimalRepair",
    "Policy",
    "PolicyInput",
]
