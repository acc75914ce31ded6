"""Problems: variables, expressions, the file format and the catalog.

- `problem`: `Problem`. `loader` makes one from a name or a path, and `catalog` has the names.
- `definition`: a checked file, with its `variables` and `goals`. `schema` is what all its tables
  share.
- `kinds`: a module for each kind of `[model]`, to the contract in `model`. They draw on
  `distributions` and `policy_kind`.
- `expression`, `operations`: one expression. `formulas` computes them in order.
- `function`: a Python function as the model. `interop`: other libraries' problems.
- `fits`: distributions fitted to records, for files and for `relopt.maintenance`.
- `pickling`: users' classes that travel with a pickled problem.
- `summary`, `evaluation_report`: what a reader is shown.
"""
