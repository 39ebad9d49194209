"""The conformance kit: what every method must do, checked on simulated studies."""

from metroconf.testing.kit import Check, check_method, run_checks

__all__ = ["Check", "check_method", "run_checks"]
