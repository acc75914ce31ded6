"""The built-in metaheuristics, a module to each, which holds it as `OPTIMIZER`.

`registry.BUILT_IN` names them. `cuckoo_pymoo` offers cuckoo search to pymoo's own `minimize`.
"""
