import pytest

from metroconf.host.discovery import installed
from metroconf.testing import run_checks

BUNDLED = [name for name, entry in installed().methods.items() if entry.origin.distribution == "metroconf"]
CONSENSUS = {"least-squares", "dersimonian-laird", "paule-mandel", "reml"}
KEY_COMPARISON = {
    "mean",
    "median",
    "consistent-subset",
    "cutoff-mean",
    "power-moderated",
    "circulation",
    "link",
}
SIGN_FLIPS = {"sign-flip", "sign-flip-hampel"}
CORRELATED = {
    *CONSENSUS,
    "rukhin-groups",
    "cluster",
    *SIGN_FLIPS,
    "median",
    "circulation",
    "link",
    "errors-in-variables",
}
NIST = {"bayes", "linear-pool", "weighted-median", "vangel-rukhin", "decision-tree"}
WITH_TABLES = {*CONSENSUS, *NIST, *KEY_COMPARISON, *SIGN_FLIPS, "rukhin-tuned", "errors-in-variables"}


def test_all_bundled_plugins_load():
    assert len(BUNDLED) == 38
    assert [why for origin, why in installed().failures if origin.distribution == "metroconf"] == []


@pytest.mark.parametrize("name", BUNDLED)
def test_every_bundled_method_conforms(name):
    checks = run_checks(name)
    assert [check for check in checks if check.outcome == "failed"] == []
    skipped = {check.name for check in checks if check.outcome == "skipped"}
    assert skipped <= {"batch-agrees", "row-order", "tables", "pictures", "correlation"}
    assert ("correlation" not in skipped) == (name in CORRELATED)
    assert ("tables" not in skipped) == (name in WITH_TABLES)
