"""`relopt.instant`: one unit's failure rate, reliability and point availability over time."""

from collections.abc import Mapping

from numpy.typing import ArrayLike

from relopt.arguments import argument
from relopt.errors import InputError, at
from relopt.maintenance.distributions import distribution_from_numbers, given_distribution
from relopt.models.domain import positive
from relopt.models.lifetimes import Lifetime
from relopt.models.lifetimes.from_scipy import ScipyLifetime
from relopt.models.renewal import instantaneous_measures
from relopt.problem.expression import read_number
from relopt.report.result import keeping_warnings
from relopt.report.time_series import Curves, curves_over_time

_PANELS_WITHOUT_REPAIR = (("reliability",), ("failure_rate",))
_PANELS_WITH_REPAIR = (
    ("reliability", "availability", "maintainability"),
    ("failure_rate",),
    ("repair_rate",),
)


@keeping_warnings
def instant(
    life: object = None,
    repair: object = None,
    *,
    mtbf: float | None = None,
    mttr: float | None = None,
    beta: float | None = None,
    eta: float | None = None,
    until: float | None = None,
    points: int = 11,
    times: ArrayLike | None = None,
) -> Curves:
    """Failure rate, reliability, repair rate, maintainability and point availability over time.

    The availability solves the renewal equation, for a unit that starts new and is repaired to as
    good as new.

    Parameters
    ----------
    life
        The time to failure: a lifetime such as a fit's `life`, a frozen continuous `scipy.stats`
        distribution, or text such as "weibull:shape=2,scale=100".
    repair
        The time to repair, in any of the same forms.
    mtbf, beta, eta
        In place of `life`: a Weibull's shape `beta`, with its scale `eta` or its mean `mtbf`.
        Alone, `mtbf` means an exponential life. This mean time between failures is running time,
        without repairs.
    mttr
        In place of `repair`: the mean time to repair, which is then exponential.
    until
        The last time. By default, about three characteristic lives.
    points
        How many evenly spaced times, from 0.
    times
        These times only, in place of `until` and `points`.

    Returns
    -------
    Curves
        With the arrays `time`, `failure_rate` and `reliability`; given a repair time, also
        `repair_rate`, `maintainability` and `availability`.

    Raises
    ------
    InputError
        If a distribution or a time is not usable, or the availability cannot be vouched for.

    Examples
    --------
    >>> import relopt
    >>> curves = relopt.instant(life="exponential:rate=1", repair="exponential:rate=3", until=20)
    >>> round(float(curves.availability[-1]), 6)
    0.75
    """
    life = _given_life(life, {"mtbf": mtbf, "beta": beta, "eta": eta})
    if mttr is not None:
        if repair is not None:
            raise InputError(f"give {argument('repair')} or {argument('mttr')}, not both")
        repair = distribution_from_numbers({"mttr": _number(mttr, "mttr")}, mean_names=["mttr"])
    lifetime = given_distribution(life, argument("life"))
    title = f"Life {_described(life, lifetime)}"
    repair_time = None
    if repair is not None:
        repair_time = given_distribution(repair, argument("repair"))
        title += f"\nRepair {_described(repair, repair_time)}"
    return curves_over_time(
        title,
        lambda grid: instantaneous_measures(grid, life=lifetime, repair=repair_time),
        times=times,
        until=until,
        points=points,
        # By three characteristic lives, at a constant failure rate, 95% of units have failed.
        default_until=lambda: 3 * float(lifetime.time_at_hazard(1.0)),
        panels=_PANELS_WITHOUT_REPAIR if repair is None else _PANELS_WITH_REPAIR,
    )


def _given_life(life: object, numbers: Mapping[str, float | None]) -> object:
    """Return the life, from its own argument or else from the numbers."""
    given = {name: _number(value, name) for name, value in numbers.items() if value is not None}
    if life is not None and given:
        raise InputError(f"give {argument('life')} or {argument(next(iter(given)))}, not both")
    if life is None and not given:
        weibull = f"{argument('beta')} and {argument('eta')}"
        raise InputError(f"needs a life: give {argument('life')}, {argument('mtbf')}, or {weibull}")
    return distribution_from_numbers(given) if given else life


def _number(value: object, name: str) -> float:
    with at(argument(name)):
        return float(positive(read_number(value)))


def _described(given: object, lifetime: Lifetime) -> str:
    if isinstance(given, str):
        return given
    if isinstance(lifetime, ScipyLifetime):
        return f"scipy.stats.{lifetime.frozen.dist.name} with mean {float(lifetime.mean()):g}"
    values = ",".join(f"{name}={float(value):g}" for name, value in lifetime.parameters.items())
    return f"{lifetime.name}:{values}" if values else lifetime.name
