"""The machinery that carries out runs, whatever the optimizer.

- `engine` makes the runs and gives their Solutions.
- For `solve`, `watch` ends a run at a target, a time limit or Ctrl-C.
"""
