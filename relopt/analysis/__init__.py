"""Questions put to one problem, with a module for each command.

The public functions are imported from `relopt` itself. This file imports none, so that each loads
only what it needs. They are built on:

- `problem_model`: a problem's model with its numbers in it.
- `claims`: a table of printed values checked, for `evaluate`.
- `sensitivity`: grids, break-even values and elasticities, for `sweep`.
- `matrices`, `subsystem_matrices` and `sweep_figures`: its decision matrices and its plots.
- `ramd_result`: the tables of `ramd`. It and `matrices` order subsystems by `ranking`.
- `rpgt`, `markov` and `diagram`: the two workings and the picture, for `explain`.
"""
