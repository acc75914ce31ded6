"""Comparing optimizers and tuning them: `compare`, `open_study`, `write_report` and `tune`.

From the top down, each line using only those below it:

- `compare` and `tuning`: the public functions; `study`: the result of a comparison.
- `folder`, `page`, `tables`, `figures`, `rerun`: how a study is shown and exported.
- `runner` carries out a `plan` (or a `study_file`) as `jobs`, here, in `workers` or on a `cluster`,
  and keeps the runs in a `store`.
- `study_runs` holds the runs with their `statistics` and `verdict`, problem by problem in
  `problem_runs`. `dominance` says why one wins, and `permutation` gives the p-values.
- `run` and `snapshots`: the plain data of all these.
"""
