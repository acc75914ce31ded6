"""The grey wolf optimizer of Mirjalili, Mirjalili and Lewis (2014). It knows nothing of relopt.

Try: relopt solve life-support --optimizer examples/grey_wolf.py:GWO
"""

import numpy as np


def GWO(objf, lb, ub, dim, SearchAgents_no, Max_iter):
    wolves = np.random.uniform(lb, ub, (SearchAgents_no, dim))
    leaders = []  # the three best so far, as (cost, position)
    for t in range(Max_iter):
        leaders += [(objf(wolf), wolf) for wolf in wolves]
        leaders = sorted(leaders, key=lambda leader: leader[0])[:3]
        a = 2 * (1 - t / Max_iter)
        moves = []
        for _, position in leaders:
            A = a * np.random.uniform(-1, 1, wolves.shape)
            C = np.random.uniform(0, 2, wolves.shape)
            moves.append(position - A * abs(C * position - wolves))
        wolves = np.clip(np.mean(moves, axis=0), lb, ub)
    return leaders[0]
