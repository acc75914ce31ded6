"""`kind = "proof-test"`: periodic tests for failures that are hidden."""

from relopt.models.policies.proof_test import ProofTest
from relopt.models.simulation.proof_test import simulate_proof_test
from relopt.problem.policy_kind import spec_for

Spec = spec_for(ProofTest, simulate_proof_test, runs=200_000)
