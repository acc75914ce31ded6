"""Other libraries' optimizers as relopt's. Each runner imports its library, so only on demand.

- `pymoo_runner`, with `pymoo_seeding`.
- `mealpy_runner`, `niapy_runner` and `nevergrad_runner` share `constructors` for a class's
  settings, `objective` for the task as they see it, and `schedule` for a budget as iterations.
- `function_runner` for algorithms as written, `program_runner` and `pyswarms_runner` share
  `penalty` for their costs.
"""
