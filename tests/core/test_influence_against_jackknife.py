"""With the scores estimated, influences and covariances equal the infinitesimal jackknife's."""

import functools

import jackknife
import numpy as np
import pytest
from numpy.testing import assert_allclose

import gowkit as gk

pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")

ANALYSES = {
    "overlap": ("overlap", "y", {}),
    "trimmed": (gk.tilting.trimming(0.15), "y", {}),
    "subgroup": (gk.tilting.overlap() * gk.tilting.subgroup("site != 5"), "y", {}),
    "missing outcome": ("ipw", "gaps", {}),
    "augmented": ("overlap", "y", {"augment": "x1 + x3"}),
    "augmented risk": ("entropy", "event", {"augment": "x1", "family": "binomial"}),
}
DESIGNS = [
    {},
    {"cluster": "site"},
    {"strata": "stratum"},
    {"cluster": "psu", "strata": "stratum"},
]


@functools.cache
def survey_data():
    """Return a synthetic survey. It is small, because the jackknife runs two analyses per row."""
    data, rng = gk.simulation.scenario().draw(60, seed=2), np.random.default_rng(0)
    site = np.arange(60) % 11
    return data.assign(
        site=site,
        stratum=site % 3,
        psu=site // 3,
        s=rng.uniform(0.5, 3, 60),
        event=rng.integers(2, size=60),
        gaps=data["y"].where(site != 4),
    )


def analyse(name, data, **design):
    tilting, outcome, options = ANALYSES[name]
    study = gk.fit("z ~ x1 + x4", data, survey_weights="s", **design)
    return study.weight(tilting).estimate(outcome, **options)


@functools.cache
def jackknife_influences(name):
    return jackknife.influences(lambda data: analyse(name, data).means["estimate"], survey_data())


@pytest.mark.parametrize("name", ANALYSES)
def test_influences(name):
    influence = analyse(name, survey_data()).influence().reindex(survey_data().index, fill_value=0)
    assert_allclose(
        influence, jackknife_influences(name), atol=1e-5 * np.abs(jackknife_influences(name)).max()
    )


@pytest.mark.parametrize("design", DESIGNS, ids=lambda design: "+".join(design) or "rows")
@pytest.mark.parametrize("name", ANALYSES)
def test_covariances(name, design):
    columns = {argument: survey_data()[column] for argument, column in design.items()}
    expected = jackknife.covariance(jackknife_influences(name), **columns)
    assert_allclose(
        analyse(name, survey_data(), **design).vcov, expected, atol=1e-5 * expected.max()
    )


def test_the_trimmed_case_does_trim():
    assert 0 < (analyse("trimmed", survey_data()).weighting.weights == 0).sum() < 30


def test_a_bootstrap_gives_the_sandwichs_influences():
    weighting = gk.fit("z ~ x1 + x4", survey_data(), survey_weights="s").weight()
    estimate = weighting.estimate("y", variance="bootstrap", replicates=20, seed=1)
    assert_allclose(estimate.influence(), jackknife_influences("overlap"), atol=1e-5)
