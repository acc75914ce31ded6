"""Policy: a rule for replacing a unit, with one interval to choose."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping
from copy import copy
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array
from relopt.models.lifetimes import HazardTrend, Lifetime
from relopt.models.policies.base import MaintenancePolicy, PolicyInput, require_given
from relopt.models.policies.renewal_reward import Amount, Cycle, aim_for, combined
from relopt.warning import CodedWarning

_COSTS = ("preventive_cost", "corrective_cost")
_STOP_TIMES = ("preventive_time", "corrective_time")
_WITHOUT_WEAR = {HazardTrend.FALLING: "falls", HazardTrend.CONSTANT: "does not change"}
# Balances the five-point difference's truncation against the rounding of the cycle.
_RELATIVE_STEP = 2e-4
# Shortcuts that hold for one `cycle` only. A subclass with its own gets the defaults back.
_FOLLOW_FROM_CYCLE = (
    "limit",
    "cycle_and_growth",
    "longest_interval",
    "has_one_dip",
    "range_is_proven",
    "why_not",
)


class Policy(MaintenancePolicy):
    """A replacement policy. Subclass it to add your own.

    A subclass sets `name` and defines `cycle` and `limit`. It then works in `relopt.interval`, in
    `Replacement` and in a problem file. Every policy takes the two costs and the two stop times;
    `inputs` adds more. The other methods have defaults, and serve speed or better wording.

    Its methods see many assets at once. Intervals have shape (assets, n), and the numbers and the
    life's parameters are scalars or have shape (assets, 1), so plain NumPy arithmetic is right.

    Parameters
    ----------
    life
        The unit's lifetime.
    given
        The inputs by name.

    Attributes
    ----------
    life : Lifetime
        The unit's lifetime.
    numbers : dict
        Every input, by name.
    title, action, never : str
        Its words: the heading, what comes before the best interval, and the advice without one.
    rough : bool
        Five digits will do, should that be faster.
    time_words : callable
        Writes a time, with its unit, for a sentence of `why_not`.

    Raises
    ------
    InputError
        If an input is unknown, missing or out of range, or the inputs do not go together.

    Examples
    --------
    Minimal repair, where the cost of running grows in step with age:

    >>> import relopt
    >>> class RisingUpkeep(relopt.Policy):
    ...     name = "rising-upkeep"
    ...     inputs = (relopt.PolicyInput("upkeep", "The running cost's rise per unit of age."),)
    ...
    ...     def cycle(self, interval):
    ...         failures = self.life.cumulative_hazard(interval)
    ...         upkeep = self.numbers["upkeep"] * interval**2 / 2
    ...         return relopt.Cycle(
    ...             running=interval, preventive=1, corrective=failures, other_cost=upkeep
    ...         )
    ...
    ...     def limit(self):  # the cost per unit of running time grows without bound
    ...         return relopt.Cycle(running=0, preventive=0, corrective=1, other_cost=1)
    >>> numbers = {"preventive_cost": 9, "corrective_cost": 50, "upkeep": 1}
    >>> advice = relopt.interval(shape=2, scale=10, policy="rising-upkeep", **numbers)
    >>> round(advice.interval, 6)
    3.0
    >>> from relopt.models.policies import POLICIES
    >>> del POLICIES["rising-upkeep"]
    """

    action: ClassVar[str] = "Replace every"
    never: ClassVar[str] = "Run to failure"
    repairs_minimally: ClassVar[bool] = False
    """A failure leaves the unit as old as it was, which is how a repair log is fitted."""
    is_slow: ClassVar[bool] = False
    """Each life takes a numerical solution of its own."""
    assets_at_once: ClassVar[int] = 5_000
    bracket_margin: ClassVar[float] = 1.0
    """The factor by which a rough slope may misplace a minimum."""
    range_is_proven: ClassVar[bool] = False
    """If not, the search checks that neither end of its range beats what it found."""
    _reserved_names = frozenset({"kind", "life", "interval", "policy"})

    inputs: ClassVar[tuple[PolicyInput, ...]] = (
        PolicyInput(
            "preventive_cost",
            "Of planned replacement.",
            aliases=("cp", "pm cost", "planned cost", "preventive", "preventative cost"),
            default=0.0,
            unit="money",
        ),
        PolicyInput(
            "corrective_cost",
            "Of a failure, in all.",
            aliases=("cf", "cm cost", "failure cost", "unplanned cost", "corrective"),
            default=0.0,
            unit="money",
        ),
        PolicyInput(
            "preventive_time",
            "Stop times: aim at availability.",
            aliases=("tp", "pm time", "planned downtime"),
            default=0.0,
            unit="time",
        ),
        PolicyInput(
            "corrective_time",
            "The stop after a failure.",
            aliases=("tf", "cm time", "unplanned downtime"),
            default=0.0,
            unit="time",
        ),
    )

    def __init_subclass__(cls) -> None:
        if "cycle" in vars(cls):
            for name in _FOLLOW_FROM_CYCLE:
                if name not in vars(cls):
                    setattr(cls, name, vars(Policy)[name])
        super().__init_subclass__()

    def __init__(self, life: Lifetime, given: Mapping[str, ArrayLike]) -> None:
        super().__init__(given)
        self.life = life
        self.aim = aim_for(given)
        self.rough = False
        self.time_words: Callable[[float], str] = "{:.6g}".format

    @abstractmethod
    def cycle(self, interval: Array) -> Cycle:
        """Return the expected amounts from one renewal to the next, with this interval.

        Parameters
        ----------
        interval
            Of shape (assets, n).

        Returns
        -------
        Cycle
            Its amounts broadcast with `interval`.
        """

    @abstractmethod
    def limit(self) -> Cycle:
        """The cycle of an ever longer interval, up to a factor that keeps its amounts finite.

        Returns
        -------
        Cycle
            What running to failure comes to. Only the ratios of its amounts matter.
        """

    def cycle_and_growth(self, interval: Array) -> tuple[Cycle, Cycle]:
        """Return the cycle, and its derivative in the interval up to a common positive factor.

        By default that is the five-point central difference, whose error is of order step^4.

        Parameters
        ----------
        interval
            Of shape (assets, n).

        Returns
        -------
        cycle, growth : Cycle
            The amounts, and their derivatives.
        """

        def difference(far_left: Amount, left: Amount, right: Amount, far_right: Amount) -> Amount:
            return (8 * (right - left) - (far_right - far_left)) / (12 * _RELATIVE_STEP * interval)

        around = [self.cycle(interval * (1 + steps * _RELATIVE_STEP)) for steps in (-2, -1, 1, 2)]
        return self.cycle(interval), combined(difference, *around)

    def shortest_interval(self, typical_life: Array) -> Array:
        """Return where the search starts: below any optimum.

        Parameters
        ----------
        typical_life
            About the median life, of shape (assets, 1).

        Returns
        -------
        ndarray
            An interval for each asset.
        """
        # The factor keeps an optimum that lies at the bound inside the scan.
        return 0.3 * self.aim.shortest_interval(self.cycle(typical_life), self.numbers)

    def longest_interval(self) -> Array:
        """Return where the search ends: beyond any optimum.

        Returns
        -------
        ndarray
            An interval for each asset, or one for all.
        """
        return np.fmin(self.life.search_limit(), 1e300)

    def has_one_dip(self) -> bool:
        """Return True if the loss has at most one local minimum, so that a short scan will do.

        Returns
        -------
        bool
            False, the default, is always safe.
        """
        return False

    def why_not(self, best_dip: Callable[[], float]) -> str:
        """Return the reason why preventive work does not pay for this one asset.

        Parameters
        ----------
        best_dip
            Finds the interval of the best local minimum, or gives infinity if there is none.

        Returns
        -------
        str
            A clause that can follow "because".
        """
        return f"no interval saves even {self._least_saving_words()} of the {self.aim.saving_of}"

    def cautions(self) -> list[CodedWarning]:
        """Return warnings about inputs that are allowed, but most likely a mistake.

        Returns
        -------
        list of CodedWarning
            By default there is none.
        """
        return []

    @classmethod
    def remarks(cls, given: Collection[str]) -> dict[str, str]:
        """Return labelled lines that say how to read the answer.

        Parameters
        ----------
        given
            The names of the inputs that the user gave.

        Returns
        -------
        dict
            The text of each line, by its label.
        """
        return {}

    @classmethod
    def for_reliability_alone(cls, given: Collection[str]) -> dict[str, float]:
        """Return the inputs to change to see what failures alone would advise, if there are any.

        Parameters
        ----------
        given
            The names of the inputs that the user gave.

        Returns
        -------
        dict
            The changed values, by name.
        """
        return {}

    @classmethod
    def check_given(cls, names: Collection[str]) -> None:
        super().check_given(names)
        if aim_for(names).priced_in == "cost":
            require_given(_COSTS, names)
        for pair in (_COSTS, _STOP_TIMES):
            if any(name in names for name in pair):
                require_given(pair, names)

    def rearranged(self, arrange: Callable[[Array], Array]) -> Self:
        other = super().rearranged(arrange)
        other.life = self.life.rearranged(arrange)
        return other

    def roughly(self) -> Self:
        """Return the same policy, content with five digits.

        Returns
        -------
        Policy
            A copy whose `rough` is true.
        """
        other = copy(self)
        other.rough = True
        return other

    def _least_saving_words(self) -> str:
        return "a billionth" if self.least_saving == 1e-9 else f"{self.least_saving:g}"

    # Reasons for `why_not` that several policies share. Each is None if it does not apply.

    def _no_wear(self) -> str | None:
        verb = _WITHOUT_WEAR.get(HazardTrend(int(self.life.hazard_trend())))
        if verb is None:
            return None
        return f"the failure rate {verb} with age, so a new unit is no safer than an old one"

    def _infinite_mean(self) -> str | None:
        if np.isfinite(self.life.mean()):
            return None
        return "the mean life is infinite, so in the very long run failures count for nothing"

    def _costly_prevention(self) -> str | None:
        aim, numbers = self.aim, self.numbers
        if numbers[f"preventive_{aim.priced_in}"] < numbers[f"corrective_{aim.priced_in}"]:
            return None
        return f"preventive work {aim.price_verb} at least as much as a failure does"

    def _free_failure(self) -> str | None:
        if self.numbers[f"corrective_{self.aim.priced_in}"]:
            return None
        return f"a failure {self.aim.price_verb} nothing"

    def _too_little_wear(self) -> str:
        """Return the reason to give when no other applies."""
        if self.life.final_hazard() == 0:
            name = self.life.name
            return f"a {name} failure rate falls again at high ages, and no interval beats that"
        saving = f"{self._least_saving_words()} of the {self.aim.priced_in}"
        return f"wear-out is too mild: no interval saves even {saving}"


def has_monotone_hazard(life: Lifetime) -> bool:
    """Return True if the failure rate of every life in the batch is known to be monotone."""
    return bool(np.all(life.hazard_trend() != HazardTrend.OTHER))
