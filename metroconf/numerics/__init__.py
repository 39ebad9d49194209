"""Numerical routines that several plugins need."""

from metroconf.numerics.distributions import chi2_quantile, f_quantile, normal_quantile, t_quantile
from metroconf.numerics.grouping import group_codes
from metroconf.numerics.least_squares import Array, Fit, WeightedDesign

__all__ = [
    "Array",
    "Fit",
    "WeightedDesign",
    "chi2_quantile",
    "f_quantile",
    "group_codes",
    "normal_quantile",
    "t_quantile",
]
