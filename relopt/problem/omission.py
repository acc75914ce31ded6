"""Leave out the measures that have no exact value, so that they do not block the others."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress

import numpy as np

from relopt.arrays import Array
from relopt.errors import AccuracyError, FloatRangeError, InputError, NoExactSolution
from relopt.warning import CodedWarning, warn

_MOST_NAMED = 6


def leaving_out_inexact(
    compute: Callable[[Sequence[str], bool], list[Array]],
    names: Sequence[str],
    model_measures: Collection[str],
) -> list[Array]:
    """Return each measure, or NaN and a warning where it alone is out of reach.

    Parameters
    ----------
    compute
        Gives some of the measures. Its second argument is `strict`, as for `Problem.compute`.
    names
        The measures.
    model_measures
        If these are asked for and none has a value, the refusal is raised after all.

    Returns
    -------
    list of numpy.ndarray
    """
    found: dict[str, Array] = {}
    refusals: dict[str, InputError] = {}
    for index, name in enumerate(names):
        # A model is solved once for many measures, so try the rest together after each refusal.
        if index == 0 or names[index - 1] in refusals:
            with suppress(AccuracyError, NoExactSolution):
                found |= zip(names[index:], compute(names[index:], True), strict=True)
                break
        try:
            [found[name]] = compute([name], True)
        except FloatRangeError:
            raise
        except (AccuracyError, NoExactSolution) as error:
            refusals[name] = error
            if isinstance(error, AccuracyError) and not np.all(error.bad):
                [found[name]] = compute([name], False)
    if not refusals:
        return [found[name] for name in names]
    essential = [name for name in names if name in model_measures] or names
    if all(name in refusals for name in essential):
        raise refusals[essential[0]]
    _warn_of(refusals)
    shape = next(iter(found.values())).shape
    return [found[name] if name in found else np.full(shape, np.nan) for name in names]


def _warn_of(refusals: dict[str, InputError]) -> None:
    by_reason = defaultdict(list)
    for name, error in refusals.items():
        error.file = None  # the result names the problem
        by_reason[str(error)].append("the MTSF" if name == "mtsf" else name)
    for reason, names in by_reason.items():
        *others, last = names if len(names) <= _MOST_NAMED else [*names[:_MOST_NAMED], "more"]
        subject = f"{', '.join(others)} and {last} are" if others else f"{last} is"
        sentence = f"{subject} left out, and the other measures stand: {reason}"
        warn(CodedWarning("measures-left-out", sentence))
