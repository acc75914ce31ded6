"""Competing risks: the life of a unit that fails by the first of several independent modes."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import reduce
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array, Indices
from relopt.errors import InputError
from relopt.models.lifetimes.base import HazardTrend, Lifetime, quiet
from relopt.models.numerics.quadrature import integrate

# Cumulative hazards of each mode, between which the unit's survival is integrated.
_FALLS = np.array([1e-12, 1e-8, 1e-4, 1e-2, 0.3, 1, 3, 8, 20, 40, 80, 150, 300, 500, 700])


class CompetingModes(Lifetime, register=False):
    """A reliability that is the product of the modes' reliabilities.

    Parameters
    ----------
    modes
        Each mode's distribution, by name. Their parameters may be arrays.
    present
        For a batch in which some distributions lack a mode: 0 where they do, by the mode's name.

    Raises
    ------
    InputError
        If there is no mode.

    Examples
    --------
    >>> from relopt import Exponential
    >>> life = CompetingModes({"seal": Exponential(rate=0.1), "shaft": Exponential(rate=0.4)})
    >>> round(float(life.mean()), 9)
    2.0
    """

    name = "competing modes"

    def __init__(
        self, modes: Mapping[str, Lifetime], present: Mapping[str, ArrayLike] | None = None
    ) -> None:
        if not modes:
            raise InputError("a life of competing modes needs at least one mode")
        self.modes = dict(modes)
        self.present = {name: np.asarray((present or {}).get(name, 1), float) for name in modes}

    @property
    def parameters(self) -> dict[str, Array]:
        """Each mode's, as "mode.parameter", and "mode.present"."""
        return {
            f"{mode}.{name}": value
            for mode, part in self.modes.items()
            for name, value in (part.parameters | {"present": self.present[mode]}).items()
        }

    def with_parameters(self, parameters: Mapping[str, ArrayLike]) -> Self:
        """Return the same kinds of distribution, with other values of `parameters`."""
        modes = {
            mode: type(part)(
                **{name: parameters[f"{mode}.{name}"] for name in part.parameter_names}
            )
            for mode, part in self.modes.items()
        }
        return type(self)(modes, {mode: parameters[f"{mode}.present"] for mode in modes})

    @classmethod
    def stacked(cls, lives: Sequence[Self]) -> Self:
        """Stack single lives with the same modes, such as a bootstrap's refits, into a batch."""
        rows = [life.parameters for life in lives]
        return lives[0].with_parameters({name: [row[name] for row in rows] for name in rows[0]})

    def rearranged(self, arrange: Callable[[Array], Array]) -> Self:
        return type(self)(
            {mode: part.rearranged(arrange) for mode, part in self.modes.items()},
            {mode: arrange(flag) if flag.ndim else flag for mode, flag in self.present.items()},
        )

    def cache_key(self) -> Hashable:
        return tuple(
            (part.cache_key(), float(self.present[mode])) for mode, part in self.modes.items()
        )

    def cumulative_hazard(self, time: ArrayLike) -> Array:
        return self._sum(lambda part: part.cumulative_hazard(time))

    def hazard(self, time: ArrayLike) -> Array:
        return self._sum(lambda part: part.hazard(time))

    def final_hazard(self) -> Array:
        return self._sum(lambda part: part.final_hazard())

    @quiet
    def time_at_hazard(self, cumulative_hazard: ArrayLike) -> Array:
        """Solve by Newton's method on log hazard against log time, kept within a bracket.

        The root is no later than any mode reaches the hazard alone, and no earlier than the first
        mode reaches its equal share.
        """
        total = np.asarray(cumulative_hazard, dtype=np.float64)
        latest = self._least(lambda part: part.time_at_hazard(total))
        earliest = self._least(lambda part: part.time_at_hazard(total / len(self.modes)))
        low, high = np.clip(earliest, 1e-308, 1e308), np.clip(latest, 1e-308, 1e308)
        time, done = high, ~(earliest < latest)
        for _ in range(100):
            reached = self.cumulative_hazard(time)
            low, high = np.where(reached < total, time, low), np.where(reached < total, high, time)
            step = np.log(total / reached) * reached / (time * self.hazard(time))
            trial = time * np.exp(step)
            is_inside = (trial >= low) & (trial <= high)
            trial = np.where(is_inside, trial, np.sqrt(low) * np.sqrt(high))
            time, done = np.where(done, time, trial), done | (abs(trial / time - 1) < 1e-13)
            if done.all():
                break
        return np.where(earliest < latest, time, latest)

    @quiet
    def restricted_mean(self, time: ArrayLike) -> Array:
        """Integrate the survival once between knots, and to each time from the knot before it."""
        batch = self.batch_shape
        count = int(np.prod(batch))
        which, times = np.broadcast_arrays(np.arange(count).reshape(batch), np.asarray(time, float))
        shape, which = times.shape, which.ravel()
        life = self.rearranged(lambda value: np.broadcast_to(value, batch).reshape(-1, 1))
        zero = np.zeros((count, 1))
        last = zero + np.fmin(life._least(lambda part: part.time_at_hazard(_FALLS[-1])), 1e300)
        ends = np.minimum(times.ravel(), last[which, 0])
        farthest = zero.copy()
        np.fmax.at(farthest[:, 0], which, ends)
        bends = [part.time_at_hazard(_FALLS) for part in life.modes.values()] + life.kinks()
        knots = np.sort(np.fmin(np.hstack([zero, *(zero + bend for bend in bends)]), farthest))

        def areas(members: Indices, starts: Array, stops: Array) -> Array:
            def survival(rows: Indices, at: Array) -> Array:
                return life.rearranged(lambda value: value[members[rows]]).survival(at)[None]

            return np.asarray(integrate(survival, np.c_[starts, stops], tolerance=1e-10)[0])

        members = np.repeat(np.arange(count), knots.shape[1] - 1)
        panels = areas(members, knots[:, :-1].ravel(), knots[:, 1:].ravel())
        so_far = np.hstack([zero, panels.reshape(count, knots.shape[1] - 1).cumsum(axis=1)])
        before = (knots[which, 1:] <= ends[:, None]).sum(axis=1)
        total = so_far[which, before] + areas(which, knots[which, before], ends)
        return np.where(np.isnan(ends), np.nan, total).reshape(shape)

    def hazard_trend(self) -> Array:
        def some_mode(*trends: HazardTrend) -> Array:
            return self._sum(lambda part: np.isin(part.hazard_trend(), trends).astype(float))

        rises = some_mode(HazardTrend.RISING, HazardTrend.OTHER) > 0
        falls = some_mode(HazardTrend.FALLING, HazardTrend.OTHER) > 0
        trends = [HazardTrend.OTHER, HazardTrend.RISING, HazardTrend.FALLING]
        return np.select([rises & falls, rises, falls], trends, HazardTrend.CONSTANT)

    def constant_rate(self) -> Array | None:
        if any(part.constant_rate() is None for part in self.modes.values()):
            return None
        return self.hazard(1.0)

    def kinks(self) -> list[Array]:
        return [kink for part in self.modes.values() for kink in part.kinks()]

    def search_limit(self) -> Array:
        return self._least(lambda part: part.search_limit())

    def _sum(self, of: Callable[[Lifetime], Array]) -> Array:
        return np.asarray(reduce(np.add, self._each(of, absent=0.0)))

    def _least(self, of: Callable[[Lifetime], Array]) -> Array:
        return np.asarray(reduce(np.minimum, self._each(of, absent=np.inf)))

    def _each(self, of: Callable[[Lifetime], Array], *, absent: float) -> list[Array]:
        return [np.where(self.present[mode], of(part), absent) for mode, part in self.modes.items()]
