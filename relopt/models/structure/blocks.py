"""The blocks of a reliability block diagram: redundant units, and the ways of joining blocks.

Reliability R and unreliability U are carried side by side and combined without subtraction, so an
unreliability of 1e-20 keeps all its digits. Any number may be an array, and arrays broadcast.

References
----------
R. E. Barlow and F. Proschan (1975), "Statistical Theory of Reliability and Life Testing".
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relopt.arrays import Array
from relopt.errors import InputError
from relopt.models.domain import fraction, non_negative, positive, whole
from relopt.models.structure.path_diagram import path_diagram
from relopt.models.tracing.recording import asarray

_ONE = np.float64(1)

# In cold standby and in a multi-state block, each unit adds a term to the sum.
MAX_UNITS = 1_000


class BlockReliability(NamedTuple):
    """A block's probabilities of working and of failing, each to full relative accuracy.

    Attributes
    ----------
    reliability, unreliability : ndarray
        They add up to 1.

    Examples
    --------
    >>> from relopt.models import structure
    >>> block = structure.units(0.99, count=10)
    >>> print(f"{block.reliability:g} {block.unreliability:g}")
    1 1e-20
    """

    reliability: Array
    unreliability: Array


def units(
    reliability: ArrayLike, *, count: ArrayLike = _ONE, needed: ArrayLike = _ONE
) -> BlockReliability:
    """Return the reliability of n identical units in active redundancy, of which k must work.

    R is the binomial tail, which is the regularized incomplete beta function I_r(k, n - k + 1).

    Parameters
    ----------
    reliability
        r, of one unit.
    count, needed
        n and k. With fewer units than are needed, the block cannot work.

    Returns
    -------
    BlockReliability
        The block's reliability and unreliability.

    Raises
    ------
    InputError
        If r is outside 0 to 1, or a count is not a whole number.

    Examples
    --------
    >>> from relopt.models import structure
    >>> round(float(structure.units(0.9, count=3, needed=2).reliability), 6)
    0.972
    """
    works = fraction(reliability, "reliability")
    count, needed = whole(count, 0, "count"), whole(needed, 0, "needed")
    log_all_fail = special.xlog1py(count, -works)
    # Subtracting from 0.0, unlike negating, never gives -0.0.
    one = BlockReliability(0.0 - np.expm1(log_all_fail), np.exp(log_all_fail))
    if needed.ndim == 0 and needed == 1:
        return one
    least, spare = np.maximum(needed, 1), np.maximum(count - needed + 1, 1)
    cases = [needed == 0, needed > count, needed == 1]
    return BlockReliability(
        np.select(cases, [1.0, 0.0, one.reliability], special.betainc(least, spare, works)),
        np.select(cases, [0.0, 1.0, one.unreliability], special.betaincc(least, spare, works)),
    )


def copies(
    unit: BlockReliability, *, count: ArrayLike = _ONE, needed: ArrayLike = _ONE
) -> BlockReliability:
    """Return what `units` does from both probabilities of a unit, so that 1e-18 is not lost.

    Where the unit seldom fails, failures are counted: n - k + 1 of them bring the block down.

    Parameters
    ----------
    unit
        The reliability and unreliability of one unit.
    count, needed
        n and k.

    Returns
    -------
    BlockReliability
        The block's reliability and unreliability.

    Raises
    ------
    InputError
        If a probability is outside 0 to 1, or a count is not a whole number.

    Examples
    --------
    >>> from relopt.models.structure import BlockReliability, copies
    >>> print(f"{copies(BlockReliability(1.0, 1e-18), count=3, needed=2).unreliability:g}")
    3e-36
    """
    by_successes = units(unit.reliability, count=count, needed=needed)
    fails = fraction(unit.unreliability, "unreliability")
    count, needed = whole(count, 0, "count"), whole(needed, 0, "needed")
    down, up = units(fails, count=count, needed=np.maximum(count - needed + 1, 0))
    down = np.where(needed == 1, np.float_power(fails, count), down)
    seldom = fails < 0.5
    return BlockReliability(
        np.where(seldom, up, by_successes.reliability),
        np.where(seldom, down, by_successes.unreliability),
    )


def surviving(rate: ArrayLike, time: ArrayLike, shape: ArrayLike) -> BlockReliability:
    """Return the probability that one unit with an Erlang life lasts the mission."""
    exposure = non_negative(rate, "rate") * non_negative(time, "time")
    stages = positive(shape, "shape")
    return BlockReliability(special.gammaincc(stages, exposure), special.gammainc(stages, exposure))


def repaired(rate: Array, shape: Array, repair_time: Array) -> BlockReliability:
    """Return the steady-state availability of a unit with a repairer of its own."""
    odds = rate * repair_time / shape
    return BlockReliability(1 / (1 + odds), odds / (1 + odds))


def series(blocks: Sequence[BlockReliability]) -> BlockReliability:
    """Return the reliability of blocks in series. Two give R = R1 R2 and U = U1 + R1 U2.

    Parameters
    ----------
    blocks
        One or more.

    Returns
    -------
    BlockReliability
        The system's reliability and unreliability.

    Raises
    ------
    InputError
        If there is no block.

    Examples
    --------
    >>> from relopt.models.structure import series, units
    >>> round(float(series([units(0.9), units(0.8)]).reliability), 6)
    0.72
    """
    if not len(blocks):
        raise InputError("needs at least one block")
    works, fails = blocks[0]
    for block in blocks[1:]:
        works, fails = works * block.reliability, fails + works * block.unreliability
    return BlockReliability(works, fails)


def parallel(blocks: Sequence[BlockReliability]) -> BlockReliability:
    """Return the reliability of blocks in parallel. Two give U = U1 U2 and R = R1 + U1 R2.

    Parameters
    ----------
    blocks
        One or more.

    Returns
    -------
    BlockReliability
        The system's reliability and unreliability.

    Raises
    ------
    InputError
        If there is no block.

    Examples
    --------
    >>> from relopt.models.structure import parallel, units
    >>> round(float(parallel([units(0.9), units(0.8)]).reliability), 6)
    0.98
    """
    fails, works = series(
        [BlockReliability(block.unreliability, block.reliability) for block in blocks]
    )
    return BlockReliability(works, fails)


def k_out_of_n(blocks: Sequence[BlockReliability], needed: ArrayLike) -> BlockReliability:
    """Return the reliability of a k-out-of-n system, whose blocks may differ.

    The probability that exactly j work is the coefficient of z^j in the product of (U_i + R_i z).

    Parameters
    ----------
    blocks
        The n blocks.
    needed
        k, the least number that must work.

    Returns
    -------
    BlockReliability
        The system's reliability and unreliability.

    Raises
    ------
    InputError
        If `needed` is not a whole number.

    Examples
    --------
    >>> from relopt.models.structure import k_out_of_n, units
    >>> round(float(k_out_of_n([units(0.9), units(0.8), units(0.5)], 2).reliability), 6)
    0.85
    """
    needed = whole(needed, 0, "needed")
    exactly: list[Array | float] = [1.0]
    for works, fails in blocks:
        before = zip([*exactly, 0.0], [0.0, *exactly], strict=True)
        exactly = [as_many * fails + one_fewer * works for as_many, one_fewer in before]
    enough = sum(
        np.where(count >= needed, probability, 0.0) for count, probability in enumerate(exactly)
    )
    too_few = sum(
        np.where(count < needed, probability, 0.0) for count, probability in enumerate(exactly)
    )
    return BlockReliability(asarray(enough), asarray(too_few))


def path_sets(
    blocks: Sequence[BlockReliability], paths: Sequence[Sequence[int]]
) -> BlockReliability:
    """Return the reliability of a system that works if every block of some path set does.

    By pivotal decomposition, R = R_i R(given that i works) + U_i R(given that i fails). Cases that
    leave the same paths are solved once, and the blocks are taken in an order that keeps them few.

    Parameters
    ----------
    blocks
        The blocks, which paths may share.
    paths
        Each holds positions in `blocks`.

    Returns
    -------
    BlockReliability
        The system's reliability and unreliability.

    Raises
    ------
    InputError
        If a position is not in `blocks`, or the paths are too tangled in every order that is tried.

    Examples
    --------
    >>> from relopt.models.structure import path_sets, units
    >>> bridge = [[0, 1], [2, 3], [0, 4, 3], [2, 4, 1]]
    >>> round(float(path_sets([units(0.9)] * 5, bridge).reliability), 6)
    0.97848
    """
    distinct = frozenset(frozenset(path) for path in paths)
    for position in frozenset[int]().union(*distinct):
        if position not in range(len(blocks)):
            reason = f"must hold positions from 0 to {len(blocks) - 1}, but one is {position!r}"
            raise InputError(reason, place=("paths",))
    return BlockReliability(*path_diagram(distinct).probabilities(blocks))
