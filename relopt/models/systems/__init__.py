"""Systems of repairable units and repair crews, whose Markov chain is generated.

- `plant`: the groups and crews, their numbers, and what a formula in their names must offer.
- `solver`: every measure of one plant, by `steady_state`, `mtsf`, `mission` and `maintainability`.
- `clocked_parts`: the availability over time of independent parts with general repair times.
- `state_space`: the states and transitions that a plant can reach.
- `rate_chain` solves a state space of exponential times. `named_states` turns any other into a
  `StateModel`.
- `decision_diagram`: puts together independent parts that were solved apart.
"""
