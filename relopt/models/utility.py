"""Particle utility (Parveen and Singh): components that lose output with age, and can fail.

A cycle runs through its intervals, with a service after each but the last and then a preventive
renewal; a system failure ends it early with a corrective one. Long-run measures are rewards per
cycle over the cycle's expected length, by the renewal-reward theorem.

At running time t, let a be the virtual age and S_i the probability that component i has survived,
with its hazard taken at the virtual age. The system's survival S and expected output u are

    series:    S = product of S_i              u = S * min of utility_i * exp(-decay_i * a)
    parallel:  S = 1 - product of (1 - S_i)    u = sum of weight_i S_i utility_i exp(-decay_i * a)

A cycle's running time and output are their integrals. A service of effectiveness e, after an
interval x begun at age v, leaves the age v + (1 - e) x by Kijima's first rule, and (1 - e)(v + x)
by his second.

References
----------
M. Kijima (1989), "Some results for repairable systems with general repair", Journal of Applied
Probability 26(1).
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from operator import itemgetter
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array, Indices, flattened
from relopt.errors import AccuracyError, InputError, at, unknown
from relopt.models.domain import check_resource_name, fraction, non_negative, require
from relopt.models.lifetimes import Lifetime, as_lifetime
from relopt.models.numerics.quadrature import integrate
from relopt.models.tracing.recording import asarray, one_step

MEASURES = (
    "utility",
    "availability",
    "cost_rate",
    "profit_rate",
    "cycle_length",
    "failure_probability",
)

# Added cumulative hazards at which a survival curve starts to fall, falls, and has fallen.
_HAZARD_BREAKS = np.array([1e-4, 1.0, 40.0])[:, None, None]


@dataclass(frozen=True, kw_only=True)
class Component:
    """A part of a system. While it lives, its utility at age a is `utility * exp(-decay * a)`.

    Parameters
    ----------
    life
        A lifetime, or a SciPy distribution.
    utility
        Its output per unit time when new.
    decay
        The rate at which that falls with age.
    weight
        Its share of a parallel system's output. By default the shares are equal.

    Examples
    --------
    >>> import relopt
    >>> from relopt.models.utility import Component
    >>> Component(life=relopt.Weibull(shape=2.5, scale=1200), decay=4e-4).utility
    1.0
    """

    life: object
    utility: ArrayLike = 1.0
    decay: ArrayLike = 0.0
    weight: ArrayLike | None = None


class _CheckedComponent(NamedTuple):
    """A component whose numbers are arrays within their ranges."""

    life: Lifetime
    utility: Array
    decay: Array
    weight: Array

    @property
    def varies(self) -> bool:
        """Whether any of its numbers is an array."""
        return bool(self.life.batch_shape) or any(value.ndim for value in self[1:])

    def rearranged(self, arrange: Callable[[Array], Array]) -> "_CheckedComponent":
        numbers = (arrange(value) if value.ndim else value for value in self[1:])
        return _CheckedComponent(self.life.rearranged(arrange), *numbers)


def _checked_components(components: Sequence[Component], structure: str) -> list[_CheckedComponent]:
    """Return the components as arrays. InputError if a number or a weight does not fit."""
    weighted = [component.weight is not None for component in components]
    if any(weighted) and (structure == "series" or not all(weighted)):
        reason = "weights belong to a parallel structure, on every component or on none"
        raise InputError(reason, place=("components",))
    parts = []
    for index, component in enumerate(components):
        weight = 1 / len(components) if component.weight is None else component.weight
        with at("components", index):
            utility = non_negative(component.utility, "utility")
            decay = non_negative(component.decay, "decay")
            parts.append(
                _CheckedComponent(
                    as_lifetime(component.life), utility, decay, fraction(weight, "weight")
                )
            )
    weights = sum(part.weight for part in parts)
    require(np.abs(weights - 1) <= 1e-9, weights, "1 in total", "components", "weight")
    return parts


def _utility_crossings(parts: Sequence[_CheckedComponent], points: int) -> list[Array]:
    """Return the ages at which the lowest utility curve passes from one component to another."""
    level = np.log([flattened(part.utility, (points,)) for part in parts])
    decay = np.array([flattened(part.decay, (points,)) for part in parts])
    each, lowest, ages = np.arange(points), level.argmin(axis=0), []
    for _ in parts[1:]:
        steeper = decay - decay[lowest, each]
        meeting = np.where(steeper > 0, (level - level[lowest, each]) / steeper, np.inf)
        ages.append(meeting.min(axis=0))
        lowest = np.where(np.isfinite(ages[-1]), meeting.argmin(axis=0), lowest)
    return ages


@dataclass(frozen=True, kw_only=True)
class Stop:
    """A service or a renewal, during which the system gives nothing.

    Parameters
    ----------
    time, cost
        How long one takes, and what it costs.
    uses
        How much one takes of each other resource, by name.

    Examples
    --------
    >>> from relopt.models.utility import Stop
    >>> Stop(time=24)
    Stop(time=24, cost=0.0, uses={})
    """

    time: ArrayLike = 0.0
    cost: ArrayLike = 0.0
    uses: Mapping[str, ArrayLike] = field(default_factory=dict)


class UtilityModel:
    """A system that is serviced and renewed on a schedule. Numbers may be arrays, which broadcast.

    Parameters
    ----------
    components
        One or more.
    intervals
        The running times between stops. The last ends in a renewal, and the others in a service.
    structure
        In "series", any failure stops the system, and its output is the lowest component's. In
        "parallel", it runs while any component does, and their outputs add up by weight.
    effectiveness
        The share of age that a service removes, from 0 to 1.
    virtual_age
        Whether that is a share of the last interval ("kijima-1") or of the whole age ("kijima-2").
    revenue
        Earned for each unit of output.
    service, preventive, corrective
        The three kinds of stop. By default they are instant and free.

    Raises
    ------
    InputError
        If a number is out of range, or the weights do not fit the structure.

    Examples
    --------
    >>> import relopt
    >>> from relopt.models.utility import Component, Stop, UtilityModel
    >>> pump = Component(life=relopt.Exponential(rate=0.01))
    >>> model = UtilityModel(components=[pump], intervals=[500], corrective=Stop(time=25))
    >>> round(float(model.measures()["availability"]), 6)
    0.8
    """

    def __init__(
        self,
        *,
        components: Sequence[Component],
        intervals: Sequence[ArrayLike],
        structure: Literal["series", "parallel"] = "series",
        effectiveness: ArrayLike = 1.0,
        virtual_age: Literal["kijima-1", "kijima-2"] = "kijima-2",
        revenue: ArrayLike = 0.0,
        service: Stop | None = None,
        preventive: Stop | None = None,
        corrective: Stop | None = None,
    ) -> None:
        if structure not in ("series", "parallel"):
            raise unknown("structure", structure, ("series", "parallel"))
        if virtual_age not in ("kijima-1", "kijima-2"):
            raise unknown("virtual age rule", virtual_age, ("kijima-1", "kijima-2"))
        if not len(components) or not len(intervals):
            raise InputError("needs at least one component and one interval")
        self.structure, self.virtual_age = structure, virtual_age
        self.components = _checked_components(components, structure)
        self.intervals = [non_negative(t, "intervals", i) for i, t in enumerate(intervals)]
        self.effectiveness = fraction(effectiveness, "effectiveness")
        self.revenue = non_negative(revenue, "revenue")
        given = {"service": service, "preventive": preventive, "corrective": corrective}
        stops = {name: stop or Stop() for name, stop in given.items()}
        self.stop_times = {n: non_negative(stop.time, n, "time") for n, stop in stops.items()}
        self.stop_costs = {n: non_negative(stop.cost, n, "cost") for n, stop in stops.items()}
        self.stop_uses: dict[str, dict[str, Array]] = {}  # by resource, then by stop
        for name, stop in stops.items():
            for resource, amount in stop.uses.items():
                check_resource_name(resource, MEASURES, name)
                checked = non_negative(amount, name, "uses", resource)
                self.stop_uses.setdefault(resource, {})[name] = checked

    def measures(self) -> dict[str, Array]:
        """Return the long-run measures.

        Returns
        -------
        dict
            `utility`, `availability`, `cost_rate` and `profit_rate` per unit of calendar time, and
            a cycle's mean `cycle_length` and its `failure_probability`. Each resource that the
            stops use has its rate per unit of calendar time.

        Raises
        ------
        InputError
            If a cycle has no length, or its integrals cannot be vouched for.

        Examples
        --------
        >>> import relopt
        >>> from relopt.models.utility import Component, UtilityModel
        >>> pump = Component(life=relopt.Exponential(rate=0.01))
        >>> measures = UtilityModel(components=[pump], intervals=[100]).measures()
        >>> round(float(measures["failure_probability"]), 4)
        0.6321
        """
        numbers = [
            *self.intervals,
            self.effectiveness,
            *(n for p in self.components for n in p[1:]),
        ]
        shapes = {n.shape for n in numbers} | {part.life.batch_shape for part in self.components}
        shape = np.broadcast_shapes(*shapes)
        with np.errstate(all="ignore"):
            running, output, alive, failed = self._cycle(shape)
        if np.isnan(running + output).any():
            reason = "cannot vouch for the integrals over these intervals"
            raise AccuracyError(reason, bad=np.isnan(running + output), place=("intervals",))
        stops = {"service": sum(alive[:-1]), "preventive": alive[-1], "corrective": failed}
        length = running + sum(stops[name] * self.stop_times[name] for name in stops)
        require(length > 0, length, "above 0 in total", "intervals")
        cost = sum(stops[name] * self.stop_costs[name] for name in stops)
        rewards = (output, running, cost, self.revenue * output - cost)
        used = [sum(stops[name] * by[name] for name in by) for by in self.stop_uses.values()]
        values = (*(each / length for each in rewards), length, failed, *(u / length for u in used))
        return dict(zip((*MEASURES, *self.stop_uses), np.broadcast_arrays(*values), strict=True))

    def curves(self, times: ArrayLike, *, serviced: bool = False) -> dict[str, Array]:
        """Return how one system, new at time 0, fares as it runs.

        Parameters
        ----------
        times
            Running times, 0 or more.
        serviced
            Whether the services take place. Times past the renewal then give NaN.

        Returns
        -------
        dict
            `reliability` and `expected_utility` at each time.

        Raises
        ------
        InputError
            If a time is negative or not finite; or, with `serviced`, if the intervals, the
            effectiveness or a life's parameters are arrays.

        Examples
        --------
        >>> import relopt
        >>> from relopt.models.utility import Component, UtilityModel
        >>> pump = Component(life=relopt.Exponential(rate=0.01), decay=0.01)
        >>> curves = UtilityModel(components=[pump], intervals=[500]).curves([0, 100])
        >>> curves["reliability"].round(4), curves["expected_utility"].round(4)
        (array([1.    , 0.3679]), array([1.    , 0.1353]))
        """
        times = non_negative(times, "times")
        with np.errstate(all="ignore"):
            if not serviced:
                hazards = [part.life.cumulative_hazard(times) for part in self.components]
                alive, output = self._alive_and_output(self.components, times, hazards)
                return {"reliability": alive, "expected_utility": output}
            self._require_one_schedule()
            lengths = np.array(self.intervals)
            ends = np.cumsum(lengths)
            index = np.minimum(np.searchsorted(ends, times), len(ends) - 1)
            starts = self._starting_ages(lengths, self.effectiveness)
            age = starts[index] + np.maximum(times - (ends - lengths)[index], 0)
            # The intervals' sum may round to just under the time of the renewal.
            age = np.where(times <= ends[-1] * (1 + 1e-14), age, np.nan)
            hazards = [
                part.life.cumulative_hazard(age)
                + _hazard_history(part.life, starts, lengths)[0][index]
                for part in self.components
            ]
            alive, output = self._alive_and_output(self.components, age, hazards)
        return {"reliability": alive, "expected_utility": output}

    def _require_one_schedule(self) -> None:
        shapes = [number.shape for number in (*self.intervals, self.effectiveness)]
        if any(shapes) or any(part.life.batch_shape for part in self.components):
            raise InputError(
                "curves with services are for one system: its intervals, its effectiveness and "
                "its lives' parameters cannot be arrays"
            )

    def _cycle(self, shape: tuple[int, ...]) -> tuple[Array, Array, list[Array], Array]:
        """Return running time, output, and probabilities of surviving each interval and failing."""
        parts = [part.rearranged(lambda value: flattened(value, shape)) for part in self.components]
        lengths = np.stack([flattened(interval, shape) for interval in self.intervals])
        starts = self._starting_ages(lengths, flattened(self.effectiveness, shape))
        offsets, at_ends = zip(
            *(_hazard_history(p.life, starts, lengths) for p in parts), strict=True
        )
        # A row for each interval of each point.
        histories = np.stack([starts, *offsets]).reshape(-1, lengths.size, 1)
        breaks = self._breaks(parts, starts, lengths).reshape(-1, lengths.size).T
        points = lengths.shape[1] if any(part.varies for part in parts) else None
        integrals = self._integrals(parts, histories, breaks, points).reshape(2, *lengths.shape)
        running, output = (np.reshape(sum(by_interval), shape) for by_interval in integrals)
        alive, failed = self._alive_and_failed(at_ends)
        return running, output, [row.reshape(shape) for row in alive], failed[-1].reshape(shape)

    @one_step
    def _integrals(
        self,
        parts: Sequence[_CheckedComponent],
        histories: Array,
        breaks: Array,
        points: int | None,
    ) -> Array:
        """Return the running time and the output of each row of `breaks`.

        `histories` has each row's starting age, and then each component's offset of hazard.
        `points` is the size of the batch, or None if the components are the same at every point.
        """

        def integrand(rows: Indices, time: Array) -> Array:
            here = parts
            if points is not None:
                here = [part.rearranged(itemgetter(rows[:, None] % points)) for part in parts]
            history = histories.take(rows, axis=1)
            age = history[0] + time
            hazards = [
                # An infinite offset marks a component that is surely dead.
                np.fmin(part.life.cumulative_hazard(age) + history[index], np.inf)
                for index, part in enumerate(here, 1)
            ]
            return np.array(self._alive_and_output(here, age, hazards))

        return integrate(integrand, breaks, tolerance=1e-9)

    def _starting_ages(self, lengths: Array, effectiveness: Array) -> Array:
        """Return the virtual age at the start of each interval."""
        ages = np.zeros_like(lengths)
        for index in range(1, len(lengths)):
            age, run = ages[index - 1], lengths[index - 1]
            if self.virtual_age == "kijima-1":
                ages[index] = age + (1 - effectiveness) * run
            else:
                ages[index] = (1 - effectiveness) * (age + run)
        return ages

    def _alive_and_failed(self, hazards: Sequence[Array]) -> tuple[Array, Array]:
        if self.structure == "series":
            hazard = reduce(np.add, hazards)
            return np.exp(-hazard), -np.expm1(-hazard)
        alive, failed = np.exp(-hazards[0]), -np.expm1(-hazards[0])
        for hazard in hazards[1:]:
            alive = alive + failed * np.exp(-hazard)
            failed = failed * -np.expm1(-hazard)
        return alive, failed

    def _alive_and_output(
        self, parts: Sequence[_CheckedComponent], age: Array, hazards: Sequence[Array]
    ) -> tuple[Array, Array]:
        if self.structure == "series":
            alive = np.exp(-reduce(np.add, hazards))
            lowest = reduce(np.minimum, [np.log(p.utility) - p.decay * age for p in parts])
            return alive, alive * np.exp(lowest)
        output = sum(
            part.weight * part.utility * np.exp(-part.decay * age - hazard)
            for part, hazard in zip(parts, hazards, strict=True)
        )
        return self._alive_and_failed(hazards)[0], np.asarray(output)

    def _breaks(self, parts: Sequence[_CheckedComponent], starts: Array, lengths: Array) -> Array:
        """Return the times within each interval at which the integrands bend."""
        breaks = [np.zeros_like(lengths), lengths]
        for life, _, decay, _ in parts:
            breaks.extend(
                life.time_at_hazard(life.cumulative_hazard(starts) + _HAZARD_BREAKS) - starts
            )
            breaks.extend(kink - starts for kink in life.kinks())
            # Where the output has faded to exp(-40), which is below rounding.
            breaks.append(np.broadcast_to(40 / decay, lengths.shape))
        if self.structure == "series":
            breaks.extend(age - starts for age in _utility_crossings(parts, lengths.shape[1]))
        return asarray(np.fmin(np.fmax(np.stack(breaks), 0), lengths))


def _hazard_history(life: Lifetime, starts: Array, lengths: Array) -> tuple[Array, Array]:
    """Return what to add to H(virtual age) in each interval, and the hazard borne by its end."""
    at_start = life.cumulative_hazard(starts)
    at_end = np.cumsum(np.fmin(life.cumulative_hazard(starts + lengths) - at_start, np.inf), axis=0)
    before = np.concatenate([np.zeros_like(at_end[:1]), at_end[:-1]])
    return np.fmin(before - at_start, np.inf), at_end
