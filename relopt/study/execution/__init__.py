"""Making a study's runs.

`jobs` divides them into jobs, and does one. The `executor` has a queue of them done in this
process, in `workers` or on a `cluster`. `packing` sends problems and optimizers there.
Under a time limit, `rehearsal` first tries a user's function there.
"""
