"""`benchmark`: ranking optimizers among archived ones, on a fixed suite.

`protocol` fixes the instances, budgets and targets. `benchmark` runs a study for each size, and
`entries` gathers its runs with the `archive`'s and any colleague's. `scoring` turns them into
scores and tests, which the `result` shows in `tables` and `figures`. `samplers` are the blind
baselines. benchmarks/instances.py and benchmarks/archive.py make the data.
"""
