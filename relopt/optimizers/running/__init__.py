"""The machinery that carries out runs, whatever the optimizer.

- `engine` makes the runs and gives their Solutions.
- For `solve`, `watch` ends a run at a target, a time limit or Ctrl-C.
- For a study, `sharing` joins the calls of a group of runs, and `pace` keeps that group short.
  `user_code` tells whether the runs of a plugin may be grouped.
"""
