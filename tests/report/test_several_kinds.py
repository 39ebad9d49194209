"""One study, analysed for more than one purpose."""

import pandas as pd
import pytest

import metroconf
from documents import documents, text_of

ROUND = pd.DataFrame(
    {"lab": list("ABCDEFGH"), "value": [25, 25.2, 24.7, 25.1, 24.9, 25.3, 24.8, 31], "u": 0.2}
)
MEDIAN = "median:resamples=1000"


def scored(sigma_pt, **more):
    options = {"proficiency": {"assigned": 25, "sigma_pt": sigma_pt}}
    return metroconf.run(ROUND, options=options, **more)


@pytest.mark.parametrize("kind", [None, "comparison"])
def test_scores_are_reported_though_another_method_leads(kind):
    first, second = documents(scored(0.8, methods=[MEDIAN, "proficiency"], kind=kind))
    assert (first.title, second.title) == ("Key comparison", "Proficiency round")
    assert "7.50" in text_of(second)  # (31 - 25) / 0.8


def test_a_later_kind_has_its_own_headline_and_the_earlier_keeps_its_document():
    later = metroconf.run(ROUND, MEDIAN, kind="comparison")
    first, second = documents(scored(0.8, kind="round"), later)
    assert text_of(first).splitlines()[:3] == text_of(documents(later)[0]).splitlines()[:3]
    assert "7.50" in text_of(second)


def test_a_check_of_items_is_shown_only_beside_the_sigma_that_judged_it(examples):
    checked = scored(
        0.8,
        inputs={
            "homogeneity": pd.read_csv(examples / "items_simulated.csv").set_axis(
                ["item", "replicate", "value"], axis=1
            )
        },
    )
    same, other = (text_of(documents(checked, scored(sigma, kind="round"))[0]) for sigma in (0.8, 0.5))
    assert "s_s" in same and "7.50" in same
    assert "s_s" not in other and "12.0" in other
