"""Comparing optimizers and tuning them: `compare`, `open_study`, `write_report` and `tune`.

The way of a comparison:

1. `compare` turns its arguments, or a `study_file`, into a `plan`. That has `cases` if something
   is varied, and budgets from `generations` if it is stated as papers do.
2. `runner` carries that out, and leaves the making of each `run` to `execution`.
3. `store` keeps the runs with `snapshots` of what made them. `replay` refuses to pool runs of
   edited code, and `migrate` knows the older formats.
4. `study_runs` holds the runs. `statistics` orders and tests them, and `verdict` words the outcome.
   `fairness` says which runs count as evidence, and `cautions` what a reader must know.
5. `study` is the result. It shows `tables`, `case_tables`, `designs` and `figures`, which `folder`
   also writes as files, beside a study file to `rerun` it.

`replication` holds a paper's printed statistics against the runs, and `imported` makes a study of
runs from elsewhere.

`tuning` searches one optimizer's settings, and `benchmark` scores optimizers on a fixed set of
problems. Both use the same runner.
"""
