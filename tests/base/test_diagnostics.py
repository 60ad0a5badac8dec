"""A result keeps the warnings of earlier steps, and a chain of steps raises each warning once."""

import pickle
import warnings

import numpy as np
import pytest
from support import FORMULA

import gowkit as gk


def with_warnings(action):
    """Call `action`, and return its result and the messages of the warnings that it raised."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = action()
    assert all(warning.filename == __file__ for warning in caught)
    return result, [str(warning.message) for warning in caught]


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
    result, messages = with_warnings(lambda: CHAINS[chain](gk.fit(FORMULA, messy)))
    assert messages == list(result.warnings) and len(set(messages)) == len(messages)
    assert messages[0].startswith("Dropped 5") and any(
        "Balance is poor" in text for text in messages
    )


def test_weighting_warnings_are_raised_by_the_estimate_and_name_their_tilting(study):
    weighting, messages = with_warnings(lambda: study.weight("ipw"))
    assert (
        not messages and "low in 'B'" in weighting.warnings[0] and "(IPW)" in weighting.warnings[1]
    )
    comparison, messages = with_warnings(study.compare)
    assert not messages and set(weighting.warnings) < set(comparison.warnings)
    assert set(weighting.warnings) <= set(with_warnings(lambda: weighting.estimate("y"))[1])


def test_crude_records_its_warnings_and_never_raises_them(study):
    estimate, messages = with_warnings(lambda: study.weight("crude").estimate("y"))
    assert not messages and "Balance is poor (Crude)" in estimate.warnings[0]
    assert not [text for text in with_warnings(lambda: study.compare("y"))[1] if "Crude" in text]


def test_a_refit_keeps_the_first_fits_warnings(messy):
    study, _ = with_warnings(
        lambda: gk.fit(FORMULA + " + one", messy.assign(one=1, y=messy["y"][9:]))
    )
    estimate, messages = with_warnings(lambda: study.weight().estimate("y"))
    assert set(study.warnings) < set(estimate.weighting.warnings) <= set(estimate.warnings)
    assert not set(study.warnings) & set(messages) and "were refitted" in messages[0]


def test_clean_data_stay_quiet():
    data = gk.datasets.three_groups(overlap="adequate")
    estimate, messages = with_warnings(lambda: gk.fit(FORMULA, data).weight().estimate("y"))
    assert messages == [] and estimate.warnings == ()


def test_results_keep_their_identity_and_can_go_to_a_worker(study):
    weighting = study.weight()
    estimate = weighting.estimate("y")
    assert estimate.weighting is weighting and weighting.study is study
    assert pickle.loads(pickle.dumps(estimate)).contrasts().equals(estimate.contrasts())
