"""Fitting a distribution to lifetimes, and asking whether to trust the fit.

- `maximum_likelihood` makes the `Fit` of `result`.
- `goodness` and `group_difference` test it, against the alternative in `distortion`.
- `nonparametric` estimates survival with no distribution.
"""

from relopt.models.fitting.maximum_likelihood import Estimate, Fit, fit_lifetime, refit
from relopt.models.likelihood.sample import Sample

__all__ = ["Estimate", "Fit", "Sample", "fit_lifetime", "refit"]
