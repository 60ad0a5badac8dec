"""Snapshots are small, uncropped and true in colour, and leave the user's matplotlib alone."""

import base64
import io
import re
import warnings

import numpy as np
import pytest
from matplotlib import pyplot, rc_context
from matplotlib.colors import to_rgb
from PIL import Image
from support import FORMULA

import gowkit as gk
from gowkit._explorer import snapshots
from gowkit.plots._axes import draw_off_screen
from gowkit.plots._style import PALETTE

VIEWS = ("triangle", "balance", "ess", "estimates")


def panels_of(study, views, **options):
    state = gk.explore(study, views=["ess"], **options)._frontend.state
    return snapshots.overview_panels(state.results, state.display, views)


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB")).astype(int)


def test_the_default_snapshot_is_small_uncropped_and_quiet(study):
    with warnings.catch_warnings(action="error"), rc_context({"figure.facecolor": "black"}):
        warnings.filterwarnings("ignore", "Deprecated in traitlets")  # from ipywidgets 8.1.2
        panels = panels_of(study, VIEWS, outcome="y")
        snapshot = snapshots.take_snapshot(
            ["Overlap, $x_$ 群", "Target: " + "many words " * 30], panels
        )
    picture = pixels(snapshot.png)
    assert len(snapshot.png) < 65_000 and snapshot.width < 1000 and not pyplot.get_fignums()
    assert (picture[[0, -1]] == 255).all() and (picture[:, [0, -1]] == 255).all()
    for colour in PALETTE[:3]:
        assert (picture == np.round(255 * np.array(to_rgb(colour)))).all(axis=2).sum() > 1000


@pytest.mark.parametrize("groups", ["AB", "ABC"])
def test_only_the_views_asked_for_are_drawn(sim3, groups):
    weighting = gk.fit(FORMULA, sim3[sim3["z"].isin(list(groups))]).weight()
    assert len(panels_of(weighting.study, VIEWS)) == 3
    panels = panels_of(weighting.study, ["triangle", "q"])
    assert "Design variance" in panels[1](None).get_title("left")
    assert len(pixels(snapshots.take_snapshot(["A"], panels).png)) > 3 * len(
        pixels(snapshots.take_snapshot(["A"]).png)
    )


def test_a_long_balance_panel_keeps_the_worst(sim3):
    noise = {f"n{k}": np.random.default_rng(k).normal(size=len(sim3)) for k in range(20)}
    weighting = gk.fit(f"{FORMULA} + {' + '.join(noise)}", sim3.assign(**noise)).weight("ipw")
    ax = panels_of(weighting.study, ["balance"], tilting="ipw")[0](None)
    worst = weighting.balance()["max_asd"].nlargest(15)
    assert {label.get_text() for label in ax.get_yticklabels()} == set(worst.index)
    assert "15 of 26" in ax.get_title("left")


def test_whole_figures_go_below_the_heading(study):
    alone = pixels(snapshots.take_snapshot(["A"]).png)
    both = pixels(
        snapshots.take_snapshot(["A"], figures=[lambda: gk.plots.score_densities(study)]).png
    )
    assert len(both) > len(alone) + 200 and both.shape[1] > alone.shape[1]


def test_a_figure_in_html_keeps_its_colours_and_its_alt_text_stays_text(study):
    def draw():
        return gk.plots.ternary(study.weight())

    html = snapshots.figure_html(draw, '"><b>')
    assert 'alt="&quot;&gt;&lt;b&gt;"' in html
    shown = pixels(base64.b64decode(re.search('base64,([^"]+)', html)[1]))
    assert f'width="{shown.shape[1] // 2}"' in html
    figure = draw_off_screen(draw)
    figure.set_dpi(168)
    figure.canvas.draw()
    error = np.abs(shown - np.asarray(figure.canvas.buffer_rgba())[..., :3]).max(axis=2)
    assert np.mean(error == 0) > 0.9 and np.quantile(error, 0.999) < 25


def test_the_bundle_has_words_for_the_picture():
    data, metadata = snapshots.with_snapshot(
        {"widget": 1}, snapshots.Snapshot(b"png", 600), "Overlap"
    )
    assert data == {"widget": 1, "image/png": "cG5n", "text/plain": "Overlap"}
    assert metadata == {"image/png": {"width": 600, "alt": "Overlap"}}
