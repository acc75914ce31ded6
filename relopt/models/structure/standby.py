"""Cold standby: some units run, and spares wait without ageing until a switch brings them in.

Lives have the Erlang distribution, or the gamma. Times are exposures, λt, so that one life ends by
x with probability P(shape, x), the regularized incomplete gamma function.

References
----------
D. W. Coit (2001), "Cold-standby redundancy optimization for nonrepairable systems", IIE
Transactions 33(6).

H. Takahasi and M. Mori (1974), "Double exponential formulas for numerical integration".
"""

from functools import cache
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relopt.arrays import Array
from relopt.errors import unknown
from relopt.models.domain import fraction, non_negative, positive, require, whole
from relopt.models.structure.blocks import MAX_UNITS, BlockReliability, copies, surviving

SwitchModel = Literal["on-demand", "mission"]

# The quadrature's nodes come within 1e-275 of 0. Below this shape, a life may end sooner than that.
_LEAST_MIXED_SHAPE = 0.05
# The integrand narrows as the root of the number of stages, so the step halves with each fourfold.
_STAGES_AT_FIRST_STEP = 32
_MOST_MIXED_STAGES = 100_000
_CELLS_AT_ONCE = 200_000


def cold_standby(
    rate: ArrayLike,
    time: ArrayLike,
    *,
    count: ArrayLike = 1,
    shape: ArrayLike = 1,
    needed: ArrayLike | None = None,
    active: ArrayLike | None = None,
    switch: ArrayLike = 1,
    switch_model: SwitchModel = "on-demand",
) -> BlockReliability:
    """Return the reliability of Erlang units in cold standby, with an imperfect switch.

    Some units start together. Whenever fewer than are needed are left running, a spare is switched
    in. R and U are means over the number of spares that the switch lets run, and neither is
    computed from the other.

    Parameters
    ----------
    rate, shape
        λ and k. A life is k stages in a row, each of rate λ; shape 1 is the exponential.
    time
        t, the length of the mission.
    count
        n, the running units included.
    needed
        How many must run. Default: 1. With fewer units than this, the block cannot work.
    active
        How many start together. Default: `needed`. More than that is mixed standby; if several
        are needed too, the lives must be exponential.
    switch, switch_model
        p, and what it is the probability of. With "on-demand" each switching succeeds with
        probability p, and the first that does not ends the block. With "mission" the switch lasts
        the whole mission with probability p, and otherwise no spare runs: this is a lower bound on
        R for a switch that can fail at any time, since one that fails after its last use counts
        as failed.

    Returns
    -------
    BlockReliability
        The block's reliability and unreliability.

    Raises
    ------
    InputError
        If a number is out of range, or there are over `MAX_UNITS` units.

    Examples
    --------
    >>> from relopt.models.structure.standby import cold_standby
    >>> round(float(cold_standby(0.01, 100, count=2, switch=0.9).reliability), 6)
    0.698971
    >>> round(float(cold_standby(0.004, 100, count=4, needed=2, switch=0.98).reliability), 6)
    0.939694
    """
    if switch_model not in get_args(SwitchModel):
        raise unknown("switch model", switch_model, get_args(SwitchModel))
    exposure = non_negative(rate, "rate") * non_negative(time, "time")
    stages, switches = positive(shape, "shape"), fraction(switch, "switch")
    count = whole(count, 0, "count")
    require(count <= MAX_UNITS, count, f"at most {MAX_UNITS:,}", "count")
    if needed is None and active is None:
        return _one_running(exposure, stages, count, switches, switch_model)
    least = whole(1 if needed is None else needed, 0, "needed")
    starting = least if active is None else whole(active, 0, "active")
    require(starting >= least, starting, "at least `needed`, or 1 without it", "active")
    require((starting <= count) | (starting == least), starting, "at most `count`", "active")
    numbers = np.broadcast_arrays(exposure, stages, least, starting, count - starting, switches)
    return _several_running(_Blocks(*numbers), switch_model)


def _spares_let_run(
    spares: Array, switch: Array, switch_model: SwitchModel
) -> list[tuple[Array | float, Array]]:
    """Return each number of spares that the switch may let run, with its probability."""
    if switch_model == "mission":
        return [(0.0, 1 - switch), (spares, switch)]
    cases: list[tuple[Array | float, Array]] = [(spares, np.float_power(switch, spares))]
    run = 0.0
    while (run < spares).any():
        stops_here = (1 - switch) * np.float_power(switch, run)
        cases.append((run, np.where(run < spares, stops_here, 0.0)))
        run += 1
    return cases


def _one_running(
    exposure: Array, stages: Array, count: Array, switch: Array, switch_model: SwitchModel
) -> BlockReliability:
    """j lives in a row are one life of j times the stages."""
    cases = _spares_let_run(np.maximum(count - 1, 0), switch, switch_model)
    works = sum(share * special.gammaincc((run + 1) * stages, exposure) for run, share in cases)
    fails = sum(share * special.gammainc((run + 1) * stages, exposure) for run, share in cases)
    return BlockReliability(np.where(count > 0, works, 0.0), np.where(count > 0, fails, 1.0))


class _Blocks(NamedTuple):
    """The numbers of a batch of blocks, all of one shape."""

    exposure: Array
    stages: Array
    needed: Array
    active: Array
    spares: Array
    switch: Array


def _several_running(blocks: _Blocks, switch_model: SwitchModel) -> BlockReliability:
    """Send each block to the method that fits it."""
    exposure, stages, needed, active, spares, _ = blocks
    has_spares = (spares > 0) & (needed > 0) & (exposure > 0)
    is_mixed, all_stages = has_spares & (active > needed), (active + spares) * stages
    for holds, need in (
        ((needed == 1) | (stages == 1), "1 if `active` is above a `needed` of 2 or more"),
        (stages >= _LEAST_MIXED_SHAPE, f"at least {_LEAST_MIXED_SHAPE} in mixed standby"),
        (all_stages <= _MOST_MIXED_STAGES, f"at most {_MOST_MIXED_STAGES:,} over all the units"),
    ):
        require(holds | ~is_mixed, stages, need, "shape")
    # Right wherever no spare can be called on, and replaced elsewhere.
    result = np.array(
        copies(surviving(exposure, 1.0, stages), count=active + spares, needed=needed)
    )
    if (rows := has_spares & ~is_mixed).any():
        result[:, rows] = _replaced_at_once(_Blocks(*(each[rows] for each in blocks)), switch_model)
    halvings = np.ceil(np.log2(np.maximum(all_stages / _STAGES_AT_FIRST_STEP, 1)) / 2)
    for level in np.unique(halvings[is_mixed]):
        rows = is_mixed & (halvings == level)
        nodes = _tanh_sinh(int(level))
        distinct, places = np.unique([each[rows] for each in blocks], axis=1, return_inverse=True)
        parts = np.array_split(
            distinct, -(-distinct.shape[1] * nodes.shape[1] // _CELLS_AT_ONCE), axis=1
        )
        found = [_mixed(_Blocks(*part[..., None]), switch_model, nodes) for part in parts]
        result[:, rows] = np.concatenate(found, axis=1)[:, places.ravel()]
    return BlockReliability(*result)


def _replaced_at_once(blocks: _Blocks, switch_model: SwitchModel) -> BlockReliability:
    """k-out-of-n with spares: each running place is a renewal process, and their failures add."""
    failures = np.arange(blocks.spares.max() + 1)[:, None]
    at_most, over = surviving(blocks.exposure, 1.0, (failures + 1) * blocks.stages)
    # The difference of the smaller pair keeps its digits.
    exactly = np.where(
        at_most < 0.5, np.diff(at_most, axis=0, prepend=0), -np.diff(over, axis=0, prepend=1)
    )
    total_exactly, total_over = exactly, over
    for place in range(1, int(blocks.needed.max())):
        is_running = place < blocks.needed
        total_over = total_over + is_running * _convolved(total_exactly, over)
        total_exactly = np.where(is_running, _convolved(total_exactly, exactly), total_exactly)
    total_at_most, points = np.cumsum(total_exactly, axis=0), np.arange(len(blocks.spares))
    works = fails = np.zeros(len(points))
    for run, share in _spares_let_run(blocks.spares, blocks.switch, switch_model):
        row = np.asarray(run, dtype=np.intp)
        works = works + share * total_at_most[row, points]
        fails = fails + share * total_over[row, points]
    return BlockReliability(works, fails)


def _convolved(first: Array, second: Array) -> Array:
    """Return the convolution along the first axis, cut off at that axis's length."""
    total = np.zeros_like(first)
    for shift, row in enumerate(first):
        total[shift:] += row * second[: len(first) - shift]
    return total


def _mixed(blocks: _Blocks, switch_model: SwitchModel, nodes: Array) -> Array:
    """Mixed standby: the active units' life, convolved with that of the spares in a row.

    The spares' life is a gamma variable. If several units run on, they are exponential, and fail
    `needed` times as fast. `blocks` are columns, and the result has a row each for R and U.
    """
    exposure, stages, needed, active, spares, switch = blocks
    log_share, rest, log_weight = nodes

    def of_active(elapsed: Array) -> BlockReliability:
        return copies(surviving(elapsed, 1.0, stages), count=active, needed=needed)

    whole_mission = needed * exposure
    log_used = np.log(whole_mission) + log_share
    works = fails = density = np.zeros_like(exposure)
    alone = of_active(exposure)
    for run, share in _spares_let_run(spares, switch, switch_model):
        if np.ndim(run) == 0 and run == 0:
            works, fails = works + share * alone.reliability, fails + share * alone.unreliability
            continue
        order = run * stages
        works = works + share * special.gammaincc(order, whole_mission)
        log_density = order * log_used - np.exp(log_used) - special.gammaln(order)
        density = density + share * np.exp(log_density + log_weight)
    lasts, ends = of_active(exposure * rest)
    return np.array(
        [works[:, 0] + (density * lasts).sum(axis=1), fails[:, 0] + (density * ends).sum(axis=1)]
    )


@cache
def _tanh_sinh(halvings: int) -> Array:
    """Return log(x), 1 - x and log(weight / x) at the nodes of a tanh-sinh rule on 0 to 1."""
    step = 2.0 ** -(5 + halvings)
    steps = np.arange(-6, 3.5, step)  # the integrand is bounded at 1, so that end stops sooner
    logit = np.pi * np.sinh(steps)
    rest = special.expit(-logit)
    return np.array([special.log_expit(logit), rest, np.log(step * np.pi * np.cosh(steps) * rest)])
