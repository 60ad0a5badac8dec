"""Figures show the tables' numbers, on the axes given, with labels as typed."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.collections import PathCollection
from matplotlib.text import Text
from support import AWKWARD_LABELS, AWKWARD_NAMES, FORMULA, awkward_data

import gowkit as gk
from gowkit import tilting as t
from gowkit._data.formula.terms import quote
from gowkit._results import unwrap
from gowkit.plots._labels import shorten
from gowkit.plots._ternary_layers import Dots, TernaryLayers, X
from gowkit.plots._ternary_layers import Y as HEIGHTS
from gowkit.plots._ternary_projection import CORNERS, GRID, Projection

Y = "@cost $ in $"
FIGURES = {
    "ternary": lambda w: w,
    "love": lambda w: w,
    "ess_bars": lambda w: w,
    "weight_distributions": lambda w: w,
    "score_densities": lambda w: w.study,
    "forest": lambda w: w.estimate(Y),
    "bootstrap_replicates": lambda w: w.estimate(Y, variance="bootstrap", replicates=20, seed=0),
    "score_points": lambda w: w.study.scores[:3],
    "ses_index": lambda w: w.rank_and_replace("spend", ses="income", replicates=2, seed=0),
}


@pytest.fixture(scope="module")
def weighting():
    data = awkward_data().assign(spend=lambda d: d[Y] ** 2, income=np.arange(600) % 7)
    return gk.fit("`the ~ group` ~ " + " + ".join(map(quote, AWKWARD_NAMES)), data).weight()


@pytest.mark.parametrize("name", FIGURES)
def test_labels_appear_as_typed_on_the_users_figure(weighting, name):
    figure, ax = pyplot.subplots()
    drawn = np.ravel(getattr(gk.plots, name)(FIGURES[name](weighting), ax=ax))
    assert all(panel in figure.axes for panel in drawn) and len(pyplot.get_fignums()) == 1
    figure.canvas.draw()
    texts = [text for text in figure.findobj(Text) if text.get_visible()]
    for label in AWKWARD_NAMES if name == "love" else AWKWARD_LABELS:
        assert any(label in text.get_text() for text in texts)
    assert not [text for text in texts if "$" in text.get_text() and text.get_parse_math()]


def test_dots_are_drawn_at_their_scores_with_area_for_weight(study):
    weighting = study.weight("trimming")
    ax, table = gk.plots.ternary(weighting), weighting.to_frame().query("kept")
    places = ax.transProjection.transform(study.scores.loc[table.index].to_numpy())
    drawn = [c for c in ax.collections if isinstance(c, PathCollection)]
    assert sum(len(dots.get_offsets()) for dots in drawn) == len(table) == 431
    for dots in drawn:
        distances = np.abs(dots.get_offsets()[:, None] - places).sum(axis=2)
        assert distances.min(axis=1).max() < 1e-12
        shares = table["normalised_weight"].to_numpy()[distances.argmin(axis=1)]
        np.testing.assert_allclose(dots.get_sizes() / shares, dots.get_sizes()[0] / shares[0])


def test_contours_enclose_their_share_and_bins_keep_the_weight():
    study = gk.fit(FORMULA, gk.simulation.scenario(3, "poor").draw(20_000, seed=0))
    cloud, weighting = TernaryLayers(unwrap(study)), unwrap(study.weight())
    dots = Dots(cloud.points, unwrap(study), 2000)
    assert dots.binned and len(dots.examples) <= 2000
    assert dots.weights_under(weighting).shares.sum() == pytest.approx(3)
    axes = enumerate([X[0], HEIGHTS[:, 0]])
    across, up = (np.abs(axis - cloud.points[:, [k]]).argmin(axis=1) for k, axis in axes)
    inside = cloud.density(weighting.all_rows_target)[up, across] <= 0.5
    assert np.average(inside, weights=weighting.all_rows_target) == pytest.approx(0.5, abs=0.01)


def test_a_surface_is_drawn_only_where_it_is_exact(study):
    three, rescaled = Projection(list("ABC")), Projection(list("ABCD"))
    pooled = Projection(list("ABCD"), ["A", "B"])
    harmonic = 1 / (1 / GRID).sum(axis=-1)
    np.testing.assert_allclose(three.surface(t.overlap()), harmonic / harmonic.max())
    np.testing.assert_allclose(pooled.surface(t.treated("B")), GRID[..., 1], atol=1e-5)
    assert pooled.surface(t.optimal({"A": 1, "B": -1})) is not None
    assert rescaled.surface(t.ipw()) is not None
    for tilting in (t.overlap(), t.matching(), t.treated("C"), t.trimming(0.05)):
        assert pooled.surface(tilting) is None and rescaled.surface(tilting) is None
    by_rank = t.custom(lambda scores: scores["A"].rank())
    for tilting in (t.crude(), t.subgroup("x1 > 0"), t.trimming() * t.overlap(), by_rank):
        assert three.surface(tilting, unwrap(study.weight(tilting)).after_trimming) is None
    by_score = t.custom(lambda scores: scores["A"])
    np.testing.assert_allclose(
        three.surface(by_score, unwrap(study.weight(by_score)).after_trimming),
        GRID[..., 0],
        atol=1e-5,
    )
    scores = np.log([[0.1, 0.2, 0.3, 0.4]])
    np.testing.assert_allclose(pooled.place(scores), [[0.1, 0.2, 0.7] @ CORNERS])
    np.testing.assert_allclose(rescaled.place(scores), [[1 / 6, 2 / 6, 3 / 6] @ CORNERS])


def test_the_forest_draws_the_table(study):
    estimate = study.weight().estimate("y")
    ax = gk.plots.forest(estimate, level=0.8, truth=pd.Series({"B - C": -2.0}))
    ends = [segment[:, 0] for segment in ax.collections[0].get_segments()]
    np.testing.assert_allclose(ends, estimate.contrasts(level=0.8)[["conf_low", "conf_high"]])
    np.testing.assert_array_equal(ax.lines[-1].get_xdata(), [np.nan, np.nan, -2])


def test_the_other_figures_have_their_panels(study, sim3):
    draws = gk.simulation.estimates(gk.simulation.scenario(), replicates=5, n=200, seed=0)
    assert len(gk.plots.sampling_distributions(draws)) == 3
    assert len(gk.plots.simulation_results(gk.simulation.summarise(draws))) == 3
    assert len(gk.plots.balance_boxplots(study.compare())) == 2
    assert len(gk.plots.covariate_distributions(study.weight(), "x1")) == 2
    assert len(gk.plots.forest(study.compare("y")).collections) == 5
    assert gk.plots.tilting_surface("matching").name == "ternary"
    curve = gk.plots.design_variance(study).lines[0]
    assert curve.get_xdata()[np.argmin(curve.get_ydata())] == -1
    two = gk.fit(FORMULA, sim3[sim3["z"] != "C"]).weight()
    assert gk.plots.ternary(two).get_xlabel() == "Score for B"
    with pytest.raises(gk.GowkitError, match="takes a Weighting"):
        gk.plots.love(study)


def test_shortened_labels_stay_distinct_and_keep_their_sign():
    levels = ["education: high school", "education: some high school"]
    assert [shorten(level, 20) for level in levels] == [
        "educat…: high school",
        "edu…: some h… school",
    ]
    assert shorten("moderate - little or none", 19) == "moderate - lit…none"


@pytest.mark.parametrize("metric", ["psd", "asd"])
def test_plot_and_table_agree_and_state_the_denominator(study, metric):
    weighting = study.weight()
    ax = gk.plots.love(weighting, metric=metric)
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert list(ax.lines[-1].get_xdata()) == list(weighting.balance().loc[names, f"max_{metric}"])
    assert "unweighted SD" in ax.get_xlabel() and "unweighted SD" in str(weighting.balance())
