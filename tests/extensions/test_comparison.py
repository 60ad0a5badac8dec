"""`Study.compare`: several tilting functions applied to one study."""

import pytest
from support import cohort_weighting

import gowkit as gk


def test_compare_lines_up_the_papers_tiltings(study):
    comparison = study.compare("y")
    assert list(comparison.ess.index) == ["crude", "ipw", "trimming", "matching", "overlap"]
    matching = study.weight("GMW")
    assert comparison.ess.loc["matching"].tolist() == matching.ess.tolist()
    assert comparison.balance.loc["matching"].equals(matching.balance())
    assert comparison.contrasts.loc["matching"].equals(matching.estimate("y").contrasts())
    assert study.compare().contrasts is None
    assert "total ESS" in repr(comparison)


@pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
def test_a_function_must_use_its_weighting_and_give_an_estimate():
    study = cohort_weighting().study
    for function, message in [
        (lambda weighting: weighting.survival("time", "event"), "must return an Estimate"),
        (lambda _: study.weight("entropy").estimate("y"), "that it is given"),
    ]:
        with pytest.raises(gk.GowkitError, match=message):
            study.compare(function)
