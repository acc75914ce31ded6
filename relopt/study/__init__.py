"""Comparisons of optimizers: plan, run, store, statistics and tuning."""
