"""Lifetime and repair-time distributions, one to a module. Parameters and times broadcast."""

# isort: off
# The distributions are listed to users in the order of these imports.
from relopt.models.lifetimes.weibull import Weibull
from relopt.models.lifetimes.lognormal import Lognormal
from relopt.models.lifetimes.gamma import Gamma
from relopt.models.lifetimes.exponential import Exponential
from relopt.models.lifetimes.loglogistic import LogLogistic
from relopt.models.lifetimes.uniform import Uniform
from relopt.models.lifetimes.erlang import Erlang
from relopt.models.lifetimes.inverse_gaussian import InverseGaussian
from relopt.models.lifetimes.lindley import Lindley
from relopt.models.lifetimes.rayleigh import Rayleigh

# isort: on
from relopt.models.lifetimes.base import (
    LIFETIMES,
    HazardTrend,
    Lifetime,
    Parameter,
    families_to_compare,
    family,
)
from relopt.models.lifetimes.fixed import Fixed
from relopt.models.lifetimes.from_scipy import as_lifetime
from relopt.models.lifetimes.probability_plot import Paper

__all__ = [
    "LIFETIMES",
    "Erlang",
    "Exponential",
    "Fixed",
    "Gamma",
    "HazardTrend",
    "InverseGaussian",
    "Lifetime",
    "Lindley",
    "LogLogistic",
    "Lognormal",
    "Paper",
    "Parameter",
    "Rayleigh",
    "Uniform",
    "Weibull",
    "as_lifetime",
    "families_to_compare",
    "family",
]
