"""`relopt.ramd`: reliability, availability, maintainability and dependability by subsystem.

This module computes them, and `ramd_result` shows them.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from relopt.analysis.problem_model import require_one_model
from relopt.analysis.ramd_result import IMPROVEMENT, Gain, Ramd, RamdRow
from relopt.analysis.ranking import ranked
from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import AccuracyError, InputError, NoExactSolution
from relopt.errors import at as placed_at
from relopt.models.dependability import least_dependability
from relopt.models.domain import non_negative
from relopt.models.states import StateModel, outages
from relopt.models.states.transient import state_curve
from relopt.problem.kinds import states, system
from relopt.problem.loader import Assignments, ProblemLike, load_with
from relopt.problem.problem import Problem
from relopt.problem.ranges import read_range
from relopt.problem.rate_factors import with_rate_factors
from relopt.report.result import keeping_warnings
from relopt.report.rounding import difference, read_digits
from relopt.warning import CodedWarning, warn

Value = TypeVar("Value")

_PLANT = "the plant"
_MOST_TIMES = 1_000
_MOST_DEFAULT_TIMES = 12
# Round times about a mean time beyond this could overflow.
_EXTREME = 1e300


@keeping_warnings
def ramd(
    problem: ProblemLike,
    *,
    at: ArrayLike | str | Sequence[str] | None = None,
    digits: int | None = None,
    set: Assignments | None = None,
) -> Ramd:
    """Reliability, availability, maintainability and dependability of a plant and its subsystems.

    A subsystem is a group of units, or the groups that one condition of `up` ties together. Each
    is taken alone, with its crew to itself. The plant is solved whole.

    Parameters
    ----------
    problem
        A name, a path or a Problem: a system, or a state diagram, which has no subsystems.
    at
        The times for reliability and maintainability: numbers, or a range as `sweep` takes it.
        By default, round times from below the plant's MTTR to beyond its `mission_time` or MTSF.
    digits
        The significant digits of the tables, in files too. By default, six are shown, and `.csv`
        and `.xlsx` files keep all.
    set
        Values for parameters, by name.

    Returns
    -------
    Ramd
        A measure that has no exact value is NaN, with a warning.

    Raises
    ------
    InputError
        If the model is of another kind, or a time is negative.

    Examples
    --------
    >>> import relopt
    >>> plant = relopt.ramd("standby-mtsf", at=25).system
    >>> round(plant.mtsf, 4), plant.reliability.round(4).tolist()
    (18.0541, [0.2458])
    """
    loaded = load_with(problem, set)
    times, digits = None if at is None else _read_times(at), read_digits(digits)
    require_one_model(loaded, "ramd")
    model, scope = loaded.model, loaded.parameter_values()
    if not isinstance(model, system.Spec | states.Spec):
        reason = 'ramd needs a [model] of kind = "system" or kind = "states"'
        raise InputError(reason, file=loaded.file)
    plant = _Part(_PLANT, loaded, model, scope)
    alone = model.subsystems() if isinstance(model, system.Spec) else []
    parts = [_Part(" + ".join(each.units), loaded, each, scope) for each in alone]
    times = _default_times(plant) if times is None else times
    whole = plant.row(times)
    return Ramd(
        problem=loaded,
        times=times,
        subsystems=[part.row(times) for part in parts],
        system=whole,
        ranking=_ranking(loaded, model, alone, whole) if isinstance(model, system.Spec) else [],
        digits=digits,
        _curves=[(part.reliability, part.maintainability) for part in (*parts, plant)],
    )


class _Part:
    """The plant or one subsystem. A measure with no exact value is NaN, with a warning."""

    def __init__(
        self,
        name: str,
        problem: Problem,
        model: system.Spec | states.Spec,
        scope: Mapping[str, Array],
    ) -> None:
        self.name, self._problem, self._model, self._scope = name, problem, model, scope

    def row(self, times: Array) -> RamdRow:
        up, down, frequency = self.steady_state
        ratio = _ratio(up, down)
        return RamdRow(
            name=self.name,
            availability=up,
            mtsf=self.mtsf,
            mean_up_time=_ratio(up, frequency),
            mttr=_ratio(down, frequency),
            dependability_ratio=ratio,
            least_dependability=least_dependability(ratio),
            reliability=self.reliability(times),
            maintainability=self.maintainability(times),
        )

    @property
    def mission_time(self) -> float:
        """The file's, or 0 if it has none."""
        return float(self._model.mission_time(self._scope)) if self._model.mission_time else 0.0

    @cached_property
    def mtsf(self) -> float:
        return self._exact("the MTSF", lambda: self._measures("mtsf")[0], np.nan)

    @cached_property
    def steady_state(self) -> list[float]:
        """The availability, the unavailability and the failure frequency."""

        def solve() -> list[float]:
            if isinstance(self._model, system.Spec):
                return self._measures("availability", "unavailability", "failure_frequency")
            shares = self._measures("availability", "unavailability")
            return [*shares, outages.outage_frequency(self._state_model)]

        return self._exact("the steady state", solve, [np.nan] * 3)

    def reliability(self, times: Array) -> Array:
        def solve() -> Array:
            if isinstance(self._model, system.Spec):
                solver, numbers = self._model.solver_and_numbers(self._scope)
                return np.asarray(solver.curve(numbers, times, until_failure=True)[0])
            return np.asarray(state_curve(self._state_model, times, until_failure=True)[0])

        return self._exact("the reliability", solve, np.full(len(times), np.nan))

    def maintainability(self, times: Array) -> Array:
        def solve() -> Array:
            if isinstance(self._model, system.Spec):
                solver, numbers = self._model.solver_and_numbers(self._scope)
                return solver.maintainability(numbers, times)
            return outages.maintainability(self._state_model, times)

        missing = np.full(len(times), np.nan)
        has_outages = self.steady_state[2] > 0
        return self._exact("the maintainability", solve, missing) if has_outages else missing

    @cached_property
    def _state_model(self) -> StateModel:
        assert isinstance(self._model, states.Spec)
        return self._model.build(self._scope)

    def _measures(self, *names: str) -> list[float]:
        found = self._model.measures(self._scope, names)
        return [float(found[name]) for name in names]

    def _exact(self, what: str, solve: Callable[[], Value], missing: Value) -> Value:
        with placed_at(file=self._problem.file), self._problem.formulas.in_model():
            return _unless_inexact(f"{what} of {self.name}", solve, missing)


def _unless_inexact(what: str, solve: Callable[[], Value], missing: Value) -> Value:
    try:
        return solve()
    except (AccuracyError, NoExactSolution) as refusal:
        reason = refusal.cause if isinstance(refusal, NoExactSolution) else refusal.reason
        warn(CodedWarning("measures-left-out", f"{what} is left out: {reason}"))
        return missing


def _ratio(above: float, below: float) -> float:
    with np.errstate(all="ignore"):
        return float(np.divide(above, below))


def _ranking(
    problem: Problem, model: system.Spec, subsystems: Sequence[system.Spec], plant: RamdRow
) -> list[Gain]:
    """Solve the whole plant again with each subsystem improved, all in one batch."""
    varied, factors = with_rate_factors(problem, model)
    count = len(subsystems)
    # A row for each subsystem, and columns for fewer failures, shorter repairs and no failures.
    values: dict[str, Array] = {}
    for row, subsystem in enumerate(subsystems):
        for group in subsystem.units:
            failure, repair = np.ones((2, count, 3))
            failure[row], repair[row, 1] = [1 - IMPROVEMENT, 1, 0], 1 / (1 - IMPROVEMENT)
            values |= {factors[group].failure: failure, factors[group].repair: repair}

    def change(measure: str, columns: int) -> Array:
        improved = {name: factor[:, :columns] for name, factor in values.items()}
        base = float(varied.compute([measure], {})[0])
        rows = varied.compute([measure], improved)[0].tolist()
        return np.array([[difference(value, base) for value in row] for row in rows])

    def gain(measure: str, columns: int, base: float) -> Array:
        missing = np.full((count, columns), np.nan)
        if np.isnan(base):
            return missing
        return _unless_inexact("a gain in the ranking", partial(change, measure, columns), missing)

    # The unavailability keeps its digits where the availability is all but 1.
    gains = 0.0 - gain("unavailability", 3, plant.availability)
    longer = gain("mtsf", 1, plant.mtsf)[:, 0]
    # Without repair, the steady state is down whatever the rates are.
    deciding = gains[:, 0] if plant.availability > 0 else longer
    if np.isnan(deciding).all():
        return []
    figures = np.column_stack([gains, longer]).tolist()
    return [
        Gain(rank, " + ".join(subsystems[row].units), *figures[row])
        for rank, row in ranked(deciding)
    ]


def _read_times(given: ArrayLike | str | Sequence[str]) -> Array:
    entries = given if isinstance(given, list | tuple) else [given]
    with placed_at(argument("at")):
        lists = [non_negative(read_range(e) if isinstance(e, str) else e) for e in entries]
        times = np.concatenate([np.empty(0), *map(np.ravel, lists)])
        if not 0 < len(times) <= _MOST_TIMES:
            raise InputError(f"takes 1 to {_MOST_TIMES:,} times, not {len(times):,}")
    return times


def _default_times(plant: _Part) -> Array:
    """Return times such as 1, 2, 5 and 10 that span both an outage and a time to failure."""
    _, down, frequency = plant.steady_state
    mission = [plant.mission_time] if 0 < plant.mission_time < np.inf else []
    means = [_ratio(down, frequency), *(mission or [plant.mtsf])]
    means = [mean for mean in means if 1 / _EXTREME < mean < _EXTREME] or [1.0]
    low, high = min(means) / 4, max(means) * 4
    powers = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
    for steps in ((1, 2, 5), (1,)):
        times = [float(f"{step}e{power}") for power in powers for step in steps]
        times = [time for time in times if low <= time <= high]
        if len(times) <= _MOST_DEFAULT_TIMES:
            break
    return np.union1d(times[:: math.ceil(len(times) / _MOST_DEFAULT_TIMES)], mission)
