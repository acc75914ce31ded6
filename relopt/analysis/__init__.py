"""Questions put to one problem.

Each of `evaluate`, `sweep`, `curves`, `simulate`, `explain`, `list_problems` and `show_problem`
is imported from `relopt` itself. This file imports none, so that each loads only what it needs.
"""
