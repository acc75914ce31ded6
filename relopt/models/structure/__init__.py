"""The reliability of a system of independent blocks.

- `blocks`: units, and blocks in series, in parallel, k out of n or by paths.
- `standby`: units in cold standby.
- `network`, `path_diagram`: links and paths, as a `decision_diagram`.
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
