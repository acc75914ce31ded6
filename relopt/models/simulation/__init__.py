"""Monte Carlo checks. They read a model's inputs and use none of its solving code.

- `states`: a state diagram, event by event. `ties` counts its fixed clocks down.
- `utility`: a utility model, cycle by cycle.
- `sampling`: estimates and their intervals.
"""
