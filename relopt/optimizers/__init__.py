"""`solve`, and the optimizers behind it.

- `solve`, `solution`, `solution_figure`: running one optimizer, and what it found.
- `contract`: `Optimizer`, `Setting` and `Task`. `conformance` has the `CHECKS` of that contract.
- `registry`: from a name, function, class or another library's method to an `Optimizer`.
- `counter`, `front`: the budget, the best point, and the Pareto front.
- `hypervolume`, `corner`: a front's size, and the point that it is measured against.
- `global_generators`: seeding `np.random` for the runs that need it, safely across threads.
- `auto`, `cmaes`, `cuckoo`, `differential_evolution`, `ga`, `lshade`, `nsga2`, `pso`,
  `random_search`, `tpe`: one optimizer each, as its `OPTIMIZER`.
- `libraries`: runners for the optimizers of pymoo, mealpy, NiaPy and nevergrad.
- `cuckoo_pymoo` offers cuckoo search to pymoo; stores know that class by `cuckoo_identity`.
"""
