"""Reliability block diagrams: the reliability of a system of independent blocks.

- `blocks`: units in active redundancy, and blocks in series, in parallel, k out of n or by path
  sets.
- `standby`: cold standby, alone or mixed with active units.
- `multistate`: units with capacities, against a demand.
- `network`, `path_diagram`: a two-terminal network and a list of path sets, each compiled to a
  binary `decision_diagram`.
"""

from relopt.models.structure.blocks import (
    BlockReliability,
    copies,
    k_out_of_n,
    parallel,
    path_sets,
    series,
    units,
)

__all__ = ["BlockReliability", "copies", "k_out_of_n", "parallel", "path_sets", "series", "units"]
