"""What a run with several objectives finds, and how it is scored.

- `archive` keeps the Pareto `Front` of all that a run evaluates.
- `hypervolume` measures a front, against the problem's `reference_point`.
- `igd` measures how far it is from a proven front.
"""
