"""Problems: variables, expressions, the file format and the catalog.

- `problem`: `Problem`. `loader` makes one from a name or a path, and `catalog` has the names.
- `definition`: a checked file, with its `variables` and `goals`. `schema` is what all its tables
  share. `reference` tells whether an edit has outdated its best known value.
- `kinds`: a module for each kind of `[model]`, to the contract in `model`. They draw on
  `distributions`, `policy_kind` and `uses`. `model_set` holds several models.
- `expression`, `operations`: one expression. `formulas` computes them in order, and `omission`
  leaves out measures that have no exact value.
- `function`: a Python function as the model. `interop`, `ioh_function`: other libraries' problems.
- `fits`, `groups`: distributions fitted to records, for `relopt.maintenance` and, through
  `fitted_life`, for files.
- `ranges`, `rate_factors`: what a sweep varies.
- `pickling`: users' classes that travel with a pickled problem.
- `summary`, `evaluation_report`: what a reader is shown.
"""
