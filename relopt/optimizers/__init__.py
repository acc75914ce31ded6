"""The optimizer contract, the evaluation counter and the optimizers."""
