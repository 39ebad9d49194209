"""Numerical routines that several plugins need."""

from metroconf.numerics.dark_uncertainty import MeanProfile, tau2_by_chi2, tau2_by_moments, tau_limits
from metroconf.numerics.differences import Differences
from metroconf.numerics.distributions import (
    checked_level,
    chi2_quantile,
    cochran_limit,
    f_quantile,
    normal_quantile,
    t_quantile,
)
from metroconf.numerics.grouping import group_codes
from metroconf.numerics.least_squares import Array, Fit, WeightedDesign
from metroconf.numerics.one_way import Precision, mean_squares, one_way_components, precision
from metroconf.numerics.own_fits import OwnFits
from metroconf.numerics.replicates import Replicates
from metroconf.numerics.robust import algorithm_a, algorithm_s
from metroconf.numerics.slicing import in_slices, slices

__all__ = [
    "Array",
    "Differences",
    "Fit",
    "MeanProfile",
    "OwnFits",
    "Precision",
    "Replicates",
    "WeightedDesign",
    "algorithm_a",
    "algorithm_s",
    "checked_level",
    "chi2_quantile",
    "cochran_limit",
    "f_quantile",
    "group_codes",
    "in_slices",
    "mean_squares",
    "normal_quantile",
    "one_way_components",
    "precision",
    "slices",
    "t_quantile",
    "tau2_by_chi2",
    "tau2_by_moments",
    "tau_limits",
]
