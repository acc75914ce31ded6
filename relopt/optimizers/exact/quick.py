"""A proven optimum as a reference, for a problem whose file gives none."""

from relopt.optimizers.exact import QUICK_SECONDS, Declined
from relopt.optimizers.solution import Solution
from relopt.problem.problem import Problem


def corner_status(problem: Problem) -> str:
    """Return "proven" or "likely" if the optimum is a corner of a box of rates, and else ""."""
    from relopt.optimizers.exact.corner import has_box_of_rates, likely_corner, proven_corner

    if not has_box_of_rates(problem):
        return ""
    try:
        proven_corner(problem)
    except Declined:
        return "likely" if likely_corner(problem) else ""
    return "proven"


def quick_proof(problem: Problem) -> Solution | None:
    """Return the optimum or the whole front, if `exact` can prove it in a few seconds."""
    from relopt.optimizers.exact.solver import ExactRun

    try:
        solution = ExactRun(problem, QUICK_SECONDS, only_if_quick=True).solve()
    except Declined:
        return None
    except Exception:
        if problem.text is not None:
            raise
        return None  # a user's function that fails is for the caller to report
    if solution.stopped == "interrupt":
        raise KeyboardInterrupt
    is_known = solution.proven and solution.feasible and abs(solution.value) < float("inf")
    return solution if is_known else None
