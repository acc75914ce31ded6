"""`instant`: one unit's rates and probabilities over time."""

from numpy.typing import ArrayLike

from relopt.arguments import argument
from relopt.errors import InputError, at
from relopt.models.lifetimes import Lifetime, as_lifetime
from relopt.models.lifetimes.from_scipy import ScipyLifetime
from relopt.models.renewal import instantaneous_measures
from relopt.problem.assignments import split_assignments
from relopt.problem.distributions import LifetimeSpec
from relopt.problem.expression import read_number
from relopt.report.curves import Curves, curves_over_time
from relopt.report.result import keeping_warnings

_PANELS_WITHOUT_REPAIR = (("reliability",), ("failure_rate",))
_PANELS_WITH_REPAIR = (
    ("reliability", "availability", "maintainability"),
    ("failure_rate",),
    ("repair_rate",),
)


@keeping_warnings
def instant(
    life: object,
    repair: object = None,
    *,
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
        If a law or a time is not usable, or the availability cannot be computed accurately.

    Examples
    --------
    >>> import relopt
    >>> curves = relopt.instant(life="exponential:rate=1", repair="exponential:rate=3", until=20)
    >>> round(float(curves.availability[-1]), 6)
    0.75
    """
    lifetime = _lifetime(life, argument("life"))
    title = f"Life {_described(life, lifetime)}"
    repair_time = None
    if repair is not None:
        repair_time = _lifetime(repair, argument("repair"))
        title += f"\nRepair {_described(repair, repair_time)}"
    return curves_over_time(
        title,
        lambda grid: instantaneous_measures(grid, life=lifetime, repair=repair_time),
        times=times,
        until=until,
        points=points,
        default_until=lambda: 3 * float(lifetime.time_at_hazard(1.0)),
        panels=_PANELS_WITHOUT_REPAIR if repair is None else _PANELS_WITH_REPAIR,
    )


def _lifetime(law: object, given_as: str) -> Lifetime:
    if isinstance(law, str):
        return _from_text(law, given_as)
    with at(given_as):
        lifetime = as_lifetime(law)
        if lifetime.batch_shape:
            raise InputError("must be one law, but its parameters are arrays")
    return lifetime


def _from_text(text: str, given_as: str) -> Lifetime:
    """The law that text such as "weibull:shape=2,scale=1/0.01" stands for."""
    distribution, _, listed = text.partition(":")
    numbers: dict[str, float] = {}
    for name, value in split_assignments(given_as, listed.split(",") if listed else []).items():
        with at(f"{given_as} {name}"):
            numbers[name] = read_number(value)
    with at(given_as):
        spec = LifetimeSpec.read({**numbers, "distribution": distribution.strip().lower()})
        return spec.build({})


def _described(given: object, lifetime: Lifetime) -> str:
    if isinstance(given, str):
        return given
    if isinstance(lifetime, ScipyLifetime):
        return f"scipy.stats.{lifetime.frozen.dist.name} with mean {float(lifetime.mean()):g}"
    values = ",".join(f"{name}={float(value):g}" for name, value in lifetime.parameters.items())
    return f"{lifetime.name}:{values}" if values else lifetime.name
