"""The working of a continuous-time Markov chain, in the notation and typesetting of `rpgt`.

- `steady_state` solves the balance equations in symbols.
- `report` lays out the equations, the probabilities and the measures.
"""
