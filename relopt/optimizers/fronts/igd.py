"""IGD+, the modified inverted generational distance from a reference front.

It is the mean, over the reference points, of the distance to the nearest point that the front
dominates. Less is better, and 0 means that the whole reference front was found.

References
----------
H. Ishibuchi, H. Masuda, Y. Tanigaki and Y. Nojima (2015), "Modified distance calculation in
generational distance and inverted generational distance", EMO 2015.
"""

import numpy as np

from relopt.arrays import Array


def igd_plus(objectives: Array, reference: Array) -> float:
    """Return the IGD+ of minimized objectives, which is infinite for an empty front.

    Each objective is scaled to the reference's range, so that a cost does not drown a reliability.
    """
    import moocore

    if not len(objectives):
        return np.inf
    spread = np.ptp(reference, axis=0)
    scale = np.where(spread > 0, spread, 1.0)
    return float(moocore.igd_plus(objectives / scale, ref=reference / scale))
