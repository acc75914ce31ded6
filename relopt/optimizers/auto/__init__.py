"""`auto`: cuckoo search to explore, SLSQP for the reals, neighbourhood search for the integers."""

from relopt.optimizers.auto.strategy import search
from relopt.optimizers.contract import Optimizer

OPTIMIZER = Optimizer("auto", search, objectives="any", uses_global_generators=False)
