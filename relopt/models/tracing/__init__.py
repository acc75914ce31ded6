"""Record a model's arithmetic once, and replay it for single points.

For one point, finding out what to compute takes far longer than computing it. So the ordinary
array code is run once on placeholders that record each operation, as a tracing compiler does. A
branch that depends on the point becomes a guard. Where every guard holds, a replay makes the same
operations in the same order and gives the same bits; elsewhere the ordinary code runs.

- `recording` has the placeholders, and `one_step` for code that must run as it is.
- `source` turns a recording into a Python function of floats.
- `trace` replays a recording, and decides when to make one.

Code that turns a placeholder into an array or a float, as `np.asarray` does, cannot be recorded.
It stays right, and only gains nothing.
"""
