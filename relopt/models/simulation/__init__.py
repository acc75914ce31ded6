"""Monte Carlo checks. They read a model's inputs and use none of its solving code.

- `states`: discrete-event simulation of a state diagram. `settling` plans how long it runs.
- `utility`: a utility model, cycle by cycle.
- Each maintenance policy has a module named after its kind.
- `sampling`: estimates and their intervals.
"""
