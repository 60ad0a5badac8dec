"""The explorer, driven through its controls without a browser."""

import base64
import gc
import html
import io
import weakref

import ipywidgets
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from PIL import Image
from support import FORMULA, LABELS, NAMES, assert_same, awkward, choose, load, run_code

import gowkit as gk
from gowkit import tilting as t
from gowkit.explorer import state
from gowkit.explorer.pages import TITLES
from gowkit.tilting._menu import MENU

WIDGETS = ipywidgets.widgets.widget._instances


@pytest.fixture
def explore():
    made = []
    yield lambda *source, **options: made.append(gk.explore(*source, **options)) or made[-1]
    for explorer in made:
        explorer.close()


def pictures(explorer):
    canvases = [picture for column in explorer._overview.pictures for picture in column]
    return [None if c.pixels is None else bytes(c.widget.value) for c in canvases]


def visible(widget):
    if widget.layout.display != "none":
        yield widget
        for child in getattr(widget, "children", ()):
            yield from visible(child)


def shown_text(explorer):
    return " ".join(w.value for w in visible(explorer) if isinstance(w, ipywidgets.HTML))


def controls(explorer):
    kinds = (ipywidgets.HTML, ipywidgets.Box, ipywidgets.Image, ipywidgets.FloatProgress)
    found = {w.description for w in visible(explorer) if not isinstance(w, kinds)}
    return found - {"Stop"}


def assert_code_reproduces(explorer, **given):
    assert explorer.error is None and len(explorer.code.splitlines()) < 16
    assert_same(run_code(explorer.code, **given)["estimate"], explorer.estimate, 1e-12)


def test_every_tilting_moves_all_four_views_and_has_its_code(explore):
    explorer = explore()
    for offer in MENU:
        before = pictures(explorer)
        choose(explorer._picker.menu, offer.label)
        if offer.label == "Power mean":
            explorer._picker.q.value = -0.3
        assert all(old != new for old, new in zip(before, pictures(explorer), strict=True))
        assert explorer._picker.menu.label == offer.label
        assert html.escape(explorer.tilting.formula) in shown_text(explorer)
        assert html.escape(explorer.weighting.population) in shown_text(explorer)
        assert_code_reproduces(explorer)
    assert not pyplot.get_fignums()


def test_only_a_tiltings_own_parameters_show(explore, study):
    explorer = explore(study, outcome="y", controls=["tilting", "q"], views=["ess"])
    picker = explorer._picker
    for label, own in {
        "Overlap": {"q"},
        "Entropy": set(),
        "Trimming (threshold)": {"Min. score"},
        "Subgroup": {"Where"},
        "Treated": {"Group", "Only those eligible for all"},
        "Optimal for a contrast": {"Group", "against"},
    }.items():
        choose(picker.menu, label)
        assert controls(explorer) == {"Tilting", *own}
    choose(picker.against, "the others' average")
    assert explorer.tilting == t.optimal({"A": 1, "B": -0.5, "C": -0.5})
    assert_code_reproduces(explorer, study=study)
    assert [picture is not None for picture in pictures(explorer)] == [False, False, True, False]


def test_tiltings_from_code_join_the_picker(explore, study):
    explorer = explore(study, outcome="y")
    own = t.custom(lambda scores: scores.prod(axis=1), name="Mine")
    for tilting in (own, t.overlap() * t.subgroup("x1 > 0"), t.treated("C", restricted=True)):
        explorer.tilting = tilting
        assert explorer._picker.menu.label == tilting.name
        assert_code_reproduces(explorer, study=study, tilting=own)
    choose(explorer._picker.menu, "Mine")
    assert explorer.tilting is own
    explorer.tilting = t.power_mean(-0.55)
    assert explorer._picker.menu.label == "Power mean" and "-0.55" in explorer.code
    with pytest.raises(gk.GowkitError, match="no tilting called"):
        explorer.tilting = "overlab"


def test_data_sets_and_dials(explore):
    explorer = explore(tilting=t.treated("B"))
    data = explorer._data
    pd.testing.assert_frame_equal(explorer.study.data, gk.datasets.three_groups())
    data.strength.label, data.n.value = "adequate", 600
    data.draw.click()
    expected = gk.simulation.scenario(3, "adequate").draw(600, seed=7)
    pd.testing.assert_frame_equal(explorer.study.data, expected)
    assert list(explorer._results.truth) == list(gk.simulation.scenario().truth(t.treated("B")))
    for name, groups in [
        ("Simulated, 6 groups", 6),
        ("MEPS-like (synthetic)", 4),
        ("NHEFS (real)", 3),
    ]:
        choose(data.menu, name)
        assert len(explorer.study.groups) == groups
        assert_code_reproduces(explorer)
    assert explorer._results.truth is None and "Rows" not in controls(explorer)
    choose(explorer._estimating.outcome, "death")
    choose(explorer._estimating.scale, "Odds ratio")
    assert explorer.code.endswith("contrasts(scale='odds_ratio')") and explorer.error is None


def test_with_no_outcome_the_estimates_stay_hidden(explore, study):
    explorer = explore(study)
    assert explorer.estimate is None and pictures(explorer)[3] is None
    assert "Design comes first" in shown_text(explorer)
    assert run_code(explorer.code, study=study)["weighting"].ess.equals(explorer.weighting.ess)


def test_with_missing_outcomes_the_estimates_own_weighting_shows(explore, sim3):
    study = gk.fit(FORMULA, sim3.assign(y=sim3["y"].mask(sim3.index < 100)))
    explorer = explore(study, outcome="y")
    assert (
        explorer.weighting is explorer.estimate.weighting and len(explorer.weighting.weights) == 500
    )
    assert "missing in 100 of 600" in shown_text(explorer)
    assert_code_reproduces(explorer, study=study)


def test_slow_results_are_never_shown_stale(explore, monkeypatch):
    monkeypatch.setattr(state, "REPLICATES", 20)
    monkeypatch.setattr(state, "REPEATS", 10)
    explorer = explore()
    choose(explorer._estimating.variance, "Bootstrap")
    assert explorer.estimate is None and "Run the bootstrap" in controls(explorer)
    explorer._estimating.run.click()
    assert len(explorer.estimate.replicates) == 20
    assert_code_reproduces(explorer)
    explorer.tilting = "ipw"
    assert explorer.estimate is None and pictures(explorer)[3] is None

    explorer._data.repeat.click()
    assert "coverage_mcse" in shown_text(explorer) and explorer.error is None
    explorer._data.n.value = 300
    assert "coverage_mcse" not in shown_text(explorer)


def test_a_failed_setting_shows_its_reason_and_recovers(explore, study):
    explorer = explore(study, outcome="y")
    good = pictures(explorer)
    explorer.tilting = t.trimming(0.33)
    assert "removes every unit" in explorer.error and html.escape(explorer.error) in shown_text(
        explorer
    )
    assert explorer.weighting is None and pictures(explorer) == [None] * 4
    choose(explorer._picker.menu, "Optimal for a contrast")
    choose(explorer._picker.against, "A")
    assert "two different groups" in explorer.error and explorer.estimate is None
    explorer.tilting = "overlap"
    assert explorer.error is None and pictures(explorer) == good
    choose(explorer._estimating.scale, "Odds ratio")
    assert "odds ratio needs" in explorer.error and pictures(explorer) == [*good[:3], None]


def test_an_unexpected_error_shows_too(explore, study, monkeypatch):
    explorer = explore(study)
    monkeypatch.setattr(state, "compute", lambda *_: 1 / 0)
    explorer.tilting = "ipw"
    assert "ZeroDivisionError" in shown_text(explorer) and pictures(explorer) == [None] * 4


def test_plain_warnings(explore):
    explorer = explore(tilting="ipw")
    assert "effective sample size is low" in shown_text(explorer)
    assert "Balance is poor" in shown_text(explorer)
    explorer.tilting = t.trimming(0.1)
    assert "Trimming removed" in shown_text(explorer)
    explorer.tilting = "overlap"
    assert "gk-warning" not in shown_text(explorer)


def test_the_ghost_and_the_still_axes(explore):
    explorer = explore()
    plain, limits = pictures(explorer), set()
    for q in (1, 0.5, 0, -3):
        explorer._picker.q.value = q
        views = (explorer._overview.balance, explorer._overview.estimates)
        limits.add(tuple(view._figure.axes[0].get_xlim() for view in views))
    assert len(limits) == 1
    explorer.tilting = "ipw"
    explorer.pin()
    explorer.tilting = "overlap"
    assert all(a != b for a, b in zip(plain, pictures(explorer), strict=True))
    assert "Ghost: IPW" in shown_text(explorer)
    explorer.unpin()
    assert pictures(explorer) == plain


def test_choosing_corners(explore):
    explorer = explore(gk.simulation.scenario(6))
    top, _, right = explorer._overview.corners
    choose(top, "C")
    assert explorer._display.corners == ("C", "B", "A")
    choose(right, "The rest, pooled")
    words = [text.get_text() for text in explorer._overview.triangle._figure.axes[0].texts]
    assert "the rest" in words and any("sums the other 4" in line for line in words)


@pytest.mark.parametrize("name", ["two", "sixty", "ten", "awkward", "ncds.csv", "meps2020.csv"])
def test_every_tab_on_every_kind_of_study(explore, sim3, name):
    rng = np.random.default_rng(0)
    wide = pd.DataFrame(rng.normal(size=(600, 60))).add_prefix("v").assign(z=sim3["z"], y=sim3["y"])
    data = {
        "two": sim3[sim3["z"] != "C"],
        "sixty": wide,
        "ten": sim3.assign(z=sim3.index % 10),
        "awkward": awkward().rename(columns={"the ~ group": "z", "@cost $ in $": "y"}),
    }.get(name)
    if data is None:
        roles = {"race": "z", "Dmult": "z", "expenditure": "y", "wage": "y"}
        data = load(name).rename(columns=roles).drop(columns=["Dany", "wagebin"], errors="ignore")
    terms = " + ".join(f"`{c.replace('`', '``')}`" for c in data.columns if c not in ("z", "y"))
    explorer = explore(gk.fit(f"z ~ {terms}", data), outcome="y")
    assert None not in pictures(explorer)
    for tab in TITLES:
        explorer._tabs.value = tab
        assert explorer.error is None and explorer._pages.above.value
        if name == "awkward":
            assert "<script>" not in shown_text(explorer) and "<b>x</b>" not in shown_text(explorer)
        if name == "awkward" and tab == "numbers":
            assert all(text in html.unescape(shown_text(explorer)) for text in [*NAMES, *LABELS])


def test_500_changes_add_nothing_and_close_frees_all(study):
    def counts():
        gc.collect()
        objects = gc.get_objects()
        return len(WIDGETS), sum(isinstance(each, Figure) for each in objects), len(objects)

    empty = counts()
    explorer, other = gk.explore(study, outcome="y"), gk.explore(study, outcome="y")
    untouched = pictures(other)
    for change in range(520):
        if change == 20:
            warm = counts()
        explorer.tilting = (
            t.power_mean(1 - change % 20 / 5) if change % 4 else t.trimming(change / 1e4)
        )
    assert counts()[:2] == warm[:2] and counts()[2] - warm[2] < 3000
    assert pictures(other) == untouched and other.tilting == t.overlap()
    gone = weakref.ref(explorer)
    explorer.close()
    other.close()
    del explorer, other
    assert counts()[:2] == empty[:2] and gone() is None


def test_the_saved_output_is_a_picture_of_the_view(explore):
    explorer = explore()
    shown = Image.open(io.BytesIO(explorer._overview.triangle.widget.value))
    assert shown.tobytes() == explorer._overview.triangle.pixels.tobytes()
    first, _ = explorer._repr_mimebundle_()
    assert Image.open(io.BytesIO(base64.b64decode(first["image/png"]))).width > 2000
    explorer.tilting = "ipw"
    assert explorer._repr_mimebundle_()[0]["image/png"] != first["image/png"]


def test_the_probe():
    probe = gk.probe((0.5, 0.25, 0.25))
    assert probe.tilt == pytest.approx(0.1)
    assert list(probe.table["weight"]) == pytest.approx([0.2, 0.4, 0.4])
    probe._sliders[0].value = 0.8
    choose(probe._menu, "IPW")
    assert list(probe.table["weight"]) == pytest.approx([1.25, 10, 10]) and probe.error is None
    assert "image/png" in probe._repr_mimebundle_()[0]
    probe.close()
