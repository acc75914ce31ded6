"""`solve`, and the optimizers behind it.

The way of a call:

- `solve` asks the `registry` for an Optimizer, has `running` carry it out, and gives a `solution`,
  whose pictures are in `solution_figure`.
- `contract` has `Task`, `Optimizer` and `Setting`, and `conformance` the `CHECKS` of that contract.
- `counter` holds a run to its budget and keeps its best point, and `fronts` its Pareto front.
- `global_generators` seeds `np.random` for a run, `noise` detects and averages a noisy objective,
  and `faults` gives the file and line of a plugin's error.
- `restarts` starts a plugin again if it returns early, and `processes` ends a child process.

The optimizers:

- `algorithms` has the metaheuristics: GA, PSO, cuckoo search and the others.
- `auto` is the default hybrid, and `exact` proves optima. Both use Lagrange `multipliers`.
- `libraries` runs other people's optimizers: those of libraries, plain functions and programs.
"""
