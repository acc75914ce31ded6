"""The search for one optimum among the subsystems' options, with the bounds that fit the system."""

from collections.abc import Callable

import numpy as np

from relopt.optimizers.exact.branch_and_bound import Bounds, BranchAndBound
from relopt.optimizers.exact.formulation import Formulation
from relopt.optimizers.exact.level_bounds import LevelBounds
from relopt.optimizers.exact.network_bounds import NetworkBounds
from relopt.optimizers.exact.reduction import ReducedSystem
from relopt.optimizers.exact.series_bounds import SeriesBounds
from relopt.optimizers.exact.subsystems import Infeasible

# Given whether to drop dominated options, it returns the system to search, or raises Infeasible.
Reducer = Callable[[bool], ReducedSystem]


def find_optimum(search: BranchAndBound, reduced: Reducer, formulation: Formulation) -> None:
    """Run the search until it has a proof or the time is up."""
    # The second round is for when the best design breaks a limit by a hair.
    for drops_dominated in (True, False):
        try:
            system = reduced(drops_dominated)
        except Infeasible:
            search.bound = np.inf
            return
        whole = not formulation.objective.has_reliability and _has_whole_costs(system)
        search.run(_bounds(system, formulation), has_dropped=drops_dominated, whole_scores=whole)
        if search.is_proven or search.is_late:
            return


def _bounds(system: ReducedSystem, formulation: Formulation) -> Bounds:
    if not formulation.objective.has_reliability and formulation.max_loss == np.inf:
        return SeriesBounds(system, formulation)
    if system.demand:
        return LevelBounds(system, formulation)
    return (SeriesBounds if system.is_series else NetworkBounds)(system, formulation)


def _has_whole_costs(system: ReducedSystem) -> bool:
    return all((options.cost % 1 == 0).all() for options in system.subsystems)
