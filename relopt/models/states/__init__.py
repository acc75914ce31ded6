"""Markov, semi-Markov and Markov regenerative models: `StateModel` and `Transition`.

A steady-state measure or the MTSF goes down this list:

- `model`, `diagram`: the numbers, and the checked state diagram that they belong to.
- `kernel`: the embedded chain of regeneration points, with weights from `clocks`.
- `markov_chain`: its closed classes, steady state and first-passage times.
- `steady_state`: the balance equations that those reduce to.

For a small diagram, `model` records that arithmetic (see `tracing`) and replays it for batches.
`transient` gives curves over time and a mission's measures. It and `clocks` rest on
`matrix_exponential`. `outages` gives the frequency and the length of outages.
`slips` checks a diagram for likely mistakes, and `advice` has the wording of refusals.
"""

from relopt.models.states.diagram import Transition
from relopt.models.states.model import StateModel

__all__ = ["StateModel", "Transition"]
