"""Albert's fixed-size confidence regions, on arrays."""

from metroconf_albert._planning import Plan, plan
from metroconf_albert._sequential import Sequential, State, fixed_size_region

__all__ = ["Plan", "Sequential", "State", "fixed_size_region", "plan"]
