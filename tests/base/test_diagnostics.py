"""One rule: a result holds the warnings of what it came from, and a chain raises each once."""

import pickle
import warnings

import numpy as np
import pytest
from support import FORMULA

import gowkit as gk


def raised(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = action()
    assert all(each.filename == __file__ for each in caught)
    return result, [str(each.message) for each in caught]


@pytest.fixture
def messy(sim3):
    return sim3.assign(
        x2=sim3["x2"].mask(sim3.index < 5), cost=np.exp(sim3["y"] / 9), k=sim3.index % 4
    )


CHAINS = {
    "mean": lambda study: study.weight("ipw").estimate("y"),
    "trimmed": lambda study: study.weight("trimming").estimate("y"),
    "augmented": lambda study: study.weight("ipw").estimate("y", augment="x1"),
    "bootstrap": lambda study: study.weight("ipw").estimate(
        "y", variance="bootstrap", replicates=9
    ),
    "ranks": lambda study: study.weight("ipw").rank_and_replace("cost", ses="k", replicates=2),
    "matching": lambda study: study.match_on_scores("y"),
    "compare": lambda study: study.compare("y", tiltings=["ipw", "trimming"]),
}


@pytest.mark.parametrize("chain", CHAINS)
def test_a_chain_raises_each_warning_once(messy, chain):
    result, said = raised(lambda: CHAINS[chain](gk.fit(FORMULA, messy)))
    assert said == list(result.warnings) and len(set(said)) == len(said)
    assert said[0].startswith("Dropped 5") and any("Balance is poor" in text for text in said)


def test_cautions_wait_for_an_estimate_and_name_their_tilting(study):
    weighting, said = raised(lambda: study.weight("ipw"))
    assert not said and "low in 'B'" in weighting.warnings[0] and "(IPW)" in weighting.warnings[1]
    comparison, said = raised(study.compare)
    assert not said and set(weighting.warnings) < set(comparison.warnings)
    assert set(weighting.warnings) <= set(raised(lambda: weighting.estimate("y"))[1])


def test_crude_holds_its_cautions_and_never_raises_them(study):
    estimate, said = raised(lambda: study.weight("crude").estimate("y"))
    assert not said and "Balance is poor (Crude)" in estimate.warnings[0]
    assert not [text for text in raised(lambda: study.compare("y"))[1] if "Crude" in text]


def test_a_refit_keeps_the_first_fits_warnings(messy):
    study, _ = raised(lambda: gk.fit(FORMULA + " + one", messy.assign(one=1, y=messy["y"][9:])))
    estimate, said = raised(lambda: study.weight().estimate("y"))
    assert set(study.warnings) < set(estimate.weighting.warnings) <= set(estimate.warnings)
    assert not set(study.warnings) & set(said) and "were refitted" in said[0]


def test_clean_data_stay_quiet():
    data = gk.datasets.three_groups(overlap="adequate")
    estimate, said = raised(lambda: gk.fit(FORMULA, data).weight().estimate("y"))
    assert said == [] and estimate.warnings == ()


def test_results_keep_their_identity_and_can_go_to_a_worker(study):
    weighting = study.weight()
    estimate = weighting.estimate("y")
    assert estimate.weighting is weighting and weighting.study is study
    assert pickle.loads(pickle.dumps(estimate)).contrasts().equals(estimate.contrasts())
