"""Eligibility rules: the rows that they keep, and the counts of those excluded."""

import pytest
from numpy.testing import assert_allclose
from support import NESTED, cohort_data, cohort_weighting, warning_text

import gowkit as gk
from gowkit._results import unwrap
from gowkit._results.participant_flow import flow_of

pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")


def test_eligibility_is_filtering_or_with_a_design_a_weight_of_zero():
    data = cohort_data(400).assign(
        x2=lambda d: d["x2"].mask(d.index < 7), x1=lambda d: d["x1"].mask(d.index % 50 == 3)
    )
    rules = {"Not site 0": data["psu"] > 0, "High x2": "x2 > -1", "Late": lambda d: d["time"] > 1}
    kept = (data["psu"] > 0) & (data["x2"] > -1) & (data["time"] > 1)
    bootstrap = {"variance": "bootstrap", "replicates": 5, "seed": 1}
    estimate = cohort_weighting(data, eligible=rules).estimate("y", **bootstrap)
    assert_allclose(estimate.means, cohort_weighting(data[kept]).estimate("y", **bootstrap).means)
    with_rules = cohort_weighting(
        data.assign(s=data["s"].where(kept, -1)), eligible=rules, survey_weights="s", **NESTED
    )
    with_zero_weights = cohort_weighting(
        data.assign(s=data["s"] * kept), survey_weights="s", **NESTED
    )
    assert_allclose(with_rules.estimate("y").means, with_zero_weights.estimate("y").means)

    flow = flow_of(unwrap(estimate))
    counts = {(reason.kind, reason.subject): count for reason, count in flow.excluded.items()}
    assert flow.given == 400 and counts["ineligible", "Not site 0"] == (data["psu"] == 0).sum()
    assert counts["undecided", "High x2"] == ((data["psu"] > 0) & data["x2"].isna()).sum()
    assert counts["missing", "x1"] == (kept & data["x1"].isna()).sum()
    texts = [text.get_text() for text in gk.plots.flow(estimate).texts]
    assert f"Eligible\nn = {kept.sum()}" in texts


@pytest.mark.parametrize(
    "rule", ["status != 'Ill'", "x6 != '1'", "z not in ['A', 1]", "status >= 'ill'"]
)
def test_a_probably_mistaken_rule_gives_a_warning(rule):
    data = cohort_data(400)
    assert "may keep the wrong rows" in warning_text(
        cohort_weighting(data, eligible={"Rule": rule})
    )
    assert "wrong rows" not in warning_text(
        cohort_weighting(data, eligible={"Rule": "status != 'ill'"})
    )
