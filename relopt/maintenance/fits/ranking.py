"""The laws in the order of how well they fit one sample."""

from collections.abc import Mapping

from relopt.errors import InputError
from relopt.models.fitting import Fit, Sample, fit_lifetime
from relopt.models.lifetimes import LIFETIMES

# Each law's name -> its fit, or the reason why it has none.
Ranking = Mapping[str, Fit | str]


def rank_by_aic(sample: Sample) -> dict[str, Fit | str]:
    """Every distribution's fit, best first, then the reasons for those that have none."""
    fits: dict[str, Fit] = {}
    reasons: dict[str, str] = {}
    for name in (name for name, law in LIFETIMES.items() if law.comparable_by_aic):
        try:
            fits[name] = fit_lifetime(sample, name)
        except InputError as error:
            reasons[name] = str(error)
    best_first = sorted(fits, key=lambda name: fits[name].aic)
    return {**{name: fits[name] for name in best_first}, **reasons}
