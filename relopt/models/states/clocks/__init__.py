"""The sojourns of a Markov regenerative process: what happens while general clocks run.

`expectations` follows one clock. `race` follows competing clocks that start together, on `panels`
of time, and `ties` orders those that are due at one time. `ages` gives the same sojourns as
functions of time, for curves. `remaining_time` is the time that an interrupted clock has left.
"""
