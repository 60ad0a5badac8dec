"""No label is ambiguous, clipped or overprinted, with long names and large numbers."""

import itertools

import numpy as np
import pytest
from matplotlib.text import Text

import gowkit as gk
from gowkit.plots._axes import draw_off_screen
from gowkit.plots._labels import shorten_all

DRUGS = [
    *(f"Metformin + {drug}" for drug in ("sitagliptin", "glipizide", "glimepiride", "insulin")),
    "Metformin extended release alone",
    "Insulin glargine",
]
INCOMES = [f"household_income_in_{year}_dollars_before_tax" for year in (2019, 2020)]
FIGURES = {
    "love": lambda w: [w],
    "ess_bars": lambda w: [w],
    "forest": lambda w: [w.estimate("y")],
    "weight_distributions": lambda w: [w],
    "score_densities": lambda w: [w],
    "covariate_distributions": lambda w: [w, "y"],
    "balance_boxplots": lambda w: [w.study.compare()],
    "bootstrap_replicates": lambda w: [w.estimate("y", variance="bootstrap", replicates=8, seed=0)],
}
pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")


@pytest.fixture(scope="module", params=[2, 6])
def weighting(request):
    data = gk.simulation.scenario(6, "adequate").draw(900, seed=0)
    drug = data["z"].astype(str).map(dict(zip("ABCDEF", DRUGS, strict=True)))
    data = data.assign(z=drug, y=1e6 * data["y"])[drug.isin(DRUGS[: request.param])]
    data = data.rename(columns=dict(zip(["x1", "x2"], INCOMES, strict=True)))
    return gk.fit(f"z ~ {' + '.join(INCOMES)} + x3 + x4", data).weight()


def assert_legible(figure, monkeypatch):
    boxes, draw = {}, Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text():
            boxes[text] = text.get_window_extent(renderer).padded(-1)

    monkeypatch.setattr(Text, "draw", record)
    figure.set_dpi(72)  # not the resolution that it was laid out at
    figure.canvas.draw()
    for text, box in boxes.items():
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max), text
    for one, other in itertools.combinations(boxes, 2):
        assert not boxes[one].overlaps(boxes[other]), (one, other)


@pytest.mark.parametrize("name", FIGURES)
def test_no_text_is_clipped_or_overprinted(weighting, name, monkeypatch):
    figure = draw_off_screen(lambda: getattr(gk.plots, name)(*FIGURES[name](weighting)))
    assert_legible(figure, monkeypatch)


@pytest.mark.parametrize("limit", [4, 15, 30])
def test_shortened_contrasts_keep_the_words_that_differ(limit):
    pairs = list(itertools.combinations(DRUGS[:4], 2))
    short = shorten_all([f"{a} - {b}" for a, b in pairs], limit)
    for label, names in zip(short, pairs, strict=True):
        for side, name in zip(label.split(" - "), names, strict=True):
            assert side.endswith(name.split()[-1])


@pytest.mark.parametrize(
    "labels",
    [
        INCOMES,
        ["aged < 65 years at entry", "aged > 65 years at entry"],
        ["a" * 20 + digit + "a" * 20 for digit in "12"],
        ["education: high school", "education: some high school", "education: school"],
    ],
)
def test_distinct_labels_stay_distinct(labels):
    for limit in range(1, 50):
        assert len(set(shorten_all(labels, limit))) == len(labels)
    assert shorten_all(labels, 50) == labels


def test_rows_are_wrapped_before_they_are_cut(weighting):
    estimate = weighting.estimate("y")
    rows = [label.get_text() for label in gk.plots.forest(estimate).get_yticklabels()]
    assert [row.replace("\n", " ") for row in rows] == list(estimate.contrasts().index)


def test_each_density_has_the_shape_in_the_legend(weighting):
    after = gk.plots.covariate_distributions(weighting, "x3")[1]
    shapes = [line.get_marker() for line in after.lines]
    assert len(set(shapes)) == len(weighting.study.groups)
    assert shapes == [key.get_marker() for key in after.artists[0].legend_handles[:-1]]


def test_the_band_below_the_limit_is_readable_beside_a_large_imbalance(sim3):
    data = sim3.assign(apart=sim3["x1"] + 30 * (sim3["z"] == "A"))
    ax = gk.plots.love(gk.fit("z ~ x1 + x2", data).weight(), extra=["apart"])
    zero, limit = ax.transData.transform([(0, 0), (0.1, 0)])[:, 0]
    assert ax.get_xlim()[1] > 10 and limit - zero > 0.2 * ax.bbox.width
    assert "log scale" in ax.get_xlabel()


@pytest.mark.parametrize("q", [1, -1, -np.inf])
def test_the_design_variance_says_what_it_is_clear_of_its_curve(q, monkeypatch):
    study = gk.fit("z ~ x1 + x2 + x3 + x4", gk.simulation.scenario(6, "poor").draw(900, seed=0))
    ax = gk.plots.design_variance(study, q=q)
    assert_legible(ax.figure, monkeypatch)
    assert "large-sample" in ax.texts[0].get_text() and "least" in ax.texts[1].get_text()
    assert not any(text.get_window_extent().overlaps(ax.bbox) for text in ax.texts)
