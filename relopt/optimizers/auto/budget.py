"""How `auto` divides its budget. Every share is relopt's own choice."""

from fractions import Fraction
from typing import NamedTuple


class BudgetShares(NamedTuple):
    """Each is a share of the whole budget, unless its comment says otherwise.

    They are fractions so that `int(share * evaluations)` rounds down exactly.
    """

    # Of what is left. A sweep pays only once it is finished, so a dearer one is not begun.
    sweep: Fraction = Fraction(2, 3)
    # Cuckoo search only has to find a basin, which local search descends faster. It gets the
    # lesser of the first share, and a fixed count plus the second.
    exploration: Fraction = Fraction(1, 10)
    exploration_count: int = 600
    long_exploration: Fraction = Fraction(1, 100)

    # Reals only, in each round. Restarts and scans are cheap, and often enough, so they go first.
    restarts: Fraction = Fraction(1, 8)
    scan: Fraction = Fraction(1, 12)
    # Of what is left. The rest polishes what evolution finds.
    evolution: Fraction = Fraction(9, 10)

    # Integers that a constraint ties to reals. Lagrangian descent works on estimates, so it must
    # leave something for polishing the neighbours in full.
    left_by_lagrangian_descent: Fraction = Fraction(1, 10)
    # Candidates are polished roughly, so the winner needs a last, fine polish.
    final_polish: Fraction = Fraction(1, 20)
    # Of what the last neighbourhood took: the reals have local optima too.
    real_restarts: Fraction = Fraction(1, 3)
    # In case gradients mislead, search without them once this much is left; and for this share of
    # what is left, so that its find can still be polished.
    left_at_mixed_fallback: Fraction = Fraction(1, 3)
    mixed_fallback: Fraction = Fraction(2, 3)

    # Other integers. A long system would spend the budget on the first descent, one variable at a
    # time, where moves by group are quicker.
    first_descent: Fraction = Fraction(1, 10)
    # But no fewer evaluations than this for each variable: a small budget cannot pay for groups.
    first_descent_per_variable: int = 20
    # Of what is left: pairs grow as the square of the variables, and testing them is no search.
    learning_groups: Fraction = Fraction(1, 6)
    # For one group's options. Beyond it only near ones are measured, as there may be many groups.
    enumerating_group: Fraction = Fraction(1, 100)
    # Of what is left after the first descent by groups, for their far options.
    exploring_groups: Fraction = Fraction(2, 3)
    # Separability was only tested on a sample, so plain descent gets the last word.
    left_by_separable_search: Fraction = Fraction(1, 10)
    # In case small steps mislead, search whole ranges once this much is left, and for this long.
    left_at_integer_fallback: Fraction = Fraction(1, 2)
    integer_fallback: Fraction = Fraction(1, 3)

    # Of either fallback. Evolution needs many generations, and a scan one pass, which has the rest.
    fallback_evolution: Fraction = Fraction(3, 4)


SHARES = BudgetShares()
