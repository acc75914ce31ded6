"""A Problem as pymoo, pyswarms and Optuna want it.

- `pymoo`, `pyswarms`, `optuna`: `to_pymoo`, `to_pyswarms` and `to_optuna`.
- `space`: the variables as a box of real coordinates.
- `scores`: the one rule by which points are compared.
"""
