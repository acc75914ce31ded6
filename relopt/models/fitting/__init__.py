"""Fitting a distribution to lifetimes, and asking whether to trust the fit.

- `maximum_likelihood` makes a `Fit`, and `competing_risks` one for each failure mode.
- `weibull_resamples` refits a bootstrap's resamples as arrays.
- `smooth_test` tests its goodness of fit, and whether groups of units differ.
- `nonparametric` has Turnbull's estimate of the survival, and `nonparametric_fit` answers from it.
"""

from relopt.models.fitting.maximum_likelihood import Estimate, Fit, fit_lifetime, refit
from relopt.models.likelihood.sample import Sample

__all__ = ["Estimate", "Fit", "Sample", "fit_lifetime", "refit"]
