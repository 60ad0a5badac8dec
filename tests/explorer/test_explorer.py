"""The explorer, driven through its controls without a browser."""

import base64
import gc
import html
import io
import json
import weakref

import ipywidgets
import numpy as np
import pandas as pd
import pytest
import support
import traitlets
from matplotlib import pyplot
from matplotlib.figure import Figure
from PIL import Image
from support import (
    AWKWARD_LABELS,
    AWKWARD_NAMES,
    FORMULA,
    assert_same,
    awkward_data,
    choose,
    load,
    pick,
    run_code,
    shown_text,
    tick,
    use,
)

import gowkit as gk
from gowkit import tilting as t
from gowkit._explorer import jobs, settings
from gowkit._explorer.controls.tilting_menu import QS
from gowkit._explorer.tabs import TITLES
from gowkit._explorer.view_frames import FrameBuilder
from gowkit.tilting._menu import MENU

WIDGETS = ipywidgets.widgets.widget._instances


@pytest.fixture
def explore():
    opened = []
    yield lambda *source, **options: opened.append(gk.explore(*source, **options)) or opened[-1]
    for explorer in opened:
        explorer.close()


def view_frames(explorer):
    """Return the marks and numbers that the browser has for each of the four views."""
    views = explorer._frontend.frame.get("views", {})
    frames = [views.get(name) for name in ("triangle", "balance", "ess", "estimates")]
    frames[0] = frames[0] and frames[0] | {"sizes": explorer._frontend.dot_sizes}
    return [None if view is None or "message" in view else view for view in frames]


def ask(explorer, kind, question, generation=None):
    frontend, replies = explorer._frontend, []
    frontend.send = replies.append
    generation = generation or frontend.scene["generation"]
    frontend.receive(
        {"kind": kind, "question": question, "generation": generation, "question_id": "1"}
    )
    del frontend.send
    assert "error" not in replies[0]
    return replies[0]["answer"]


def controls(explorer):
    return {control["label"] for control in explorer._frontend.controls}


def assert_code_reproduces(explorer, **given):
    assert explorer.error is None and len(explorer.code.splitlines()) < 16
    assert_same(run_code(explorer.code, **given)["estimate"], explorer.estimate, 1e-12)


def test_every_tilting_moves_all_four_views_and_has_its_code(explore):
    explorer = explore()
    for item in MENU:
        before = view_frames(explorer)
        pick(explorer, item.label)
        assert all(old != new for old, new in zip(before, view_frames(explorer), strict=True))
        assert explorer._frontend.frame["formula"] == explorer.tilting.formula
        assert_code_reproduces(explorer)
    assert not pyplot.get_fignums()


def test_a_tiltings_own_parameters(explore, study):
    explorer = explore(study, outcome="y", controls=["tilting", "q"], views=["ess"])
    menu = {o["label"]: {p["label"] for p in o["parameters"]} for o in explorer._frontend.menu}
    assert menu["Entropy"] == set() and menu["Optimal for a contrast"] == {"Group", "against"}
    pick(explorer, "Optimal for a contrast", "against", 3)
    assert explorer.tilting == t.optimal({"A": 1, "B": -0.5, "C": -0.5})
    assert_code_reproduces(explorer, study=study)
    assert [picture is not None for picture in view_frames(explorer)] == [False, False, True, False]


def test_tiltings_from_code_join_the_menu(explore, study):
    explorer = explore(study, outcome="y")
    custom = t.custom(lambda scores: scores.prod(axis=1), name="Mine")
    for tilting in (custom, t.overlap() * t.subgroup("x1 > 0"), t.treated("C", restricted=True)):
        explorer.tilting = tilting
        assert explorer._frontend.menu[-1]["label"] == tilting.name
        assert_code_reproduces(explorer, study=study, tilting=custom)
    pick(explorer, "Mine")
    assert explorer.tilting is custom
    explorer.tilting = t.power_mean(-0.55)
    assert (
        explorer._frontend.frame["views"]["q"]["value"] == "q = −0.55" and "-0.55" in explorer.code
    )
    with pytest.raises(gk.GowkitError, match="no tilting called"):
        explorer.tilting = "overlab"


def test_the_settings_are_traits(explore, study):
    first, second, seen = explore(study, outcome="y"), explore(study), []
    first.observe(lambda change: seen.append((change.old, change.new)), "tilting")
    traitlets.link((first, "tilting"), (second, "tilting"))
    first._frontend.receive({"kind": "q", "choice": 0})
    assert seen == [(t.overlap(), t.ipw())] and second.weighting.tilting == t.ipw()
    second.tilting = "matching"
    assert first.weighting.tilting == t.matching()


@pytest.mark.parametrize(
    ("tilting", "phrase"),
    [("ipw", "the ATE"), ("overlap", "the ATO"), (t.treated("B"), "ATT"), ("crude", "confounded")],
)
def test_the_sentence_reads_the_first_contrast(explore, study, tilting, phrase):
    explorer = explore(study, outcome="y", tilting=tilting)
    value, sentence = (
        explorer.estimate.contrasts()["estimate"].iloc[0],
        explorer._frontend.frame["sentence"],
    )
    assert phrase in sentence
    assert f"in A is {abs(value):.2f} {'higher' if value > 0 else 'lower'} than in B" in sentence


def test_the_code_tab_reopens_the_view(explore):
    explorer = explore(tilting=t.trimming(0.02), variance="fixed")
    use(explorer, "tab", "code")
    code = html.unescape(explorer._frontend.tab_html.split("<pre>")[1].split("</pre>")[0])
    again = run_code(code.replace("gk.explore(", "again = gk.explore("))["again"]
    assert_same(again.estimate, explorer.estimate, 1e-12)
    again.close()


def test_a_units_card_and_the_lists(explore, study):
    explorer = explore(study, outcome="y", tilting="ipw")
    units = explorer.weighting.to_frame()
    shares = units["raw_weight"] / units.groupby("group", observed=True)["raw_weight"].transform(
        "sum"
    )
    heaviest, influential = ask(explorer, "lists", None)
    assert [row["name"] for row in heaviest["rows"]] == [
        f"Index {i}" for i in shares.nlargest(10).index
    ]
    assert len(influential["rows"]) == 10

    row = shares.idxmax()
    card = ask(explorer, "unit", {"dot": heaviest["rows"][0]["dot"]})
    fields = {name: text for _, part in card["sections"] for name, [text] in part}
    number = {name: float(text.strip("%").replace("−", "-")) for name, text in fields.items()}
    influence = explorer.estimate.influence().loc[row]
    assert card["titles"] == [f"Index {row}"]
    assert number["weight = h / e"] == pytest.approx(units["raw_weight"][row], rel=0.005)
    assert number["share of its group"] == pytest.approx(100 * shares[row], rel=0.05)
    assert number["x1"] == pytest.approx(study.data["x1"][row], rel=0.001)
    assert number["A − B"] == pytest.approx(influence["A"] - influence["B"], rel=0.05)


def test_a_region_counts_the_units_inside(explore, study):
    top_half = [[0, 0], [1000, 0], [1000, 433], [0, 433]]
    region, here = ask(explore(study), "region", top_half), study.data[study.scores["A"] > 0.5]
    rows = {name: values for name, *values in region["rows"]}
    assert region["title"] == f"{len(here)} of 600 units are here"
    assert rows["In group A"][0] == f"{(here['z'] == 'A').mean():.0%}"
    assert float(rows["x1"][0].replace("−", "-")) == pytest.approx(here["x1"].mean(), abs=0.006)


def test_prefetched_frames_are_the_real_ones_and_never_for_old_data(explore):
    explorer = explore()
    generation, key = (
        explorer._frontend.scene["generation"],
        explorer._frontend.scene["views"]["q"]["keys"][0],
    )
    prefetched = ask(explorer, "prefetch", [key])[key]
    assert explorer.tilting == t.overlap()
    explorer.tilting = "ipw"
    assert list(prefetched["views"].values())[:4] == view_frames(explorer)
    use(explorer, "sample")
    assert ask(explorer, "prefetch", [key], generation) is None


def test_a_pin_survives_a_refit_and_a_dropped_covariate_stays(explore, study):
    explorer = explore(study, outcome="y")
    first = view_frames(explorer)[3]["rows"][0]["text"]
    explorer.pin()
    tick(explorer, ["x4"], False)
    frontend = explorer._frontend
    assert "x4" not in explorer.study.formula and "x4" in frontend.pinned["name"]
    assert frontend.pinned["views"]["estimates"]["rows"][0]["text"] == first
    [position] = [
        position
        for position, row in enumerate(frontend.scene["views"]["balance"]["rows"])
        if row["outside"]
    ]
    asd = explorer.weighting.balance(extra=["x4"]).loc["x4", "max_asd"]
    assert view_frames(explorer)[1]["asd"][position][2] == f"{asd:.2f}" and asd > 0.1

    good = view_frames(explorer)
    use(explorer, "formula", "z ~ x1 + nonesuch")
    assert "nonesuch" in frontend.error and view_frames(explorer) == good
    use(explorer, "undo", 1)
    assert explorer.study.formula == study.formula and frontend.error is None


def test_heavy_units_stand_alone_in_a_large_study(explore):
    explorer = explore(gk.fit(FORMULA, gk.simulation.scenario(3, "poor").draw(40_000, seed=1)))
    explorer.tilting = "ipw"
    assert sum(explorer._frontend.triangle_scene["counts"]) < 25_000
    for row in ask(explorer, "lists", None)[0]["rows"]:
        card = ask(explorer, "unit", {"dot": row["dot"]})
        assert card["titles"] == [row["name"]] and "note" not in card
    assert len(json.dumps([explorer._frontend.frame, explorer._frontend.dot_sizes])) < 60_000


def test_data_sets_and_simulation_sliders(explore):
    explorer = explore(tilting=t.treated("B"))
    pd.testing.assert_frame_equal(explorer.study.data, gk.datasets.three_groups())
    use(explorer, "confounding", "1 (adequate)")
    use(explorer, "n", "600")
    use(explorer, "sample")
    expected = gk.simulation.scenario(3, "adequate").draw(600, seed=7)
    pd.testing.assert_frame_equal(explorer.study.data, expected)
    assert list(explorer._frontend.state.results.truth) == list(
        gk.simulation.scenario().truth(t.treated("B"))
    )
    for name, groups in [
        ("Simulated, 6 groups", 6),
        ("Riverside clinic (synthetic)", 3),
        ("MEPS-like (synthetic)", 4),
        ("NHEFS (real)", 3),
    ]:
        use(explorer, "table", name)
        assert len(explorer.study.groups) == groups
        assert_code_reproduces(explorer)
    assert explorer._frontend.state.results.truth is None and "Confounding" not in controls(
        explorer
    )
    options = support.control(explorer, "outcome")["options"]
    use(explorer, "outcome", next(label for label in options if label.startswith("death")))
    use(explorer, "scale", "Odds ratio")
    assert explorer.code.endswith("contrasts(scale='odds_ratio'))") and explorer.error is None


def test_with_no_outcome_the_estimates_stay_hidden(explore, study):
    explorer = explore(study)
    assert explorer.estimate is None and view_frames(explorer)[3] is None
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
    monkeypatch.setattr(settings, "REPLICATES", 20)
    monkeypatch.setattr(jobs, "REPEATS", 10)
    explorer = explore()
    use(explorer, "variance", "Bootstrap")
    assert explorer.estimate is None and "Run the bootstrap" in controls(explorer)
    use(explorer, "bootstrap")
    assert len(explorer.estimate.replicates) == 20
    assert_code_reproduces(explorer)
    explorer.tilting = "ipw"
    assert explorer.estimate is None and view_frames(explorer)[3] is None

    use(explorer, "repeat")
    assert "coverage_mcse" in shown_text(explorer) and explorer.error is None
    use(explorer, "n", "300")
    assert "coverage_mcse" not in shown_text(explorer)


def test_a_failed_setting_shows_its_reason_and_recovers(explore, study):
    explorer = explore(study, outcome="y")
    good = view_frames(explorer)
    explorer.tilting = t.trimming(0.33)
    assert "removes every unit" in explorer.error and html.escape(explorer.error) in shown_text(
        explorer
    )
    assert explorer.tilting == t.overlap() and view_frames(explorer) == good
    pick(explorer, "Optimal for a contrast", "against", 0)
    assert "two different groups" in explorer.error and view_frames(explorer) == good
    explorer.tilting = "overlap"
    assert explorer.error is None and view_frames(explorer) == good
    use(explorer, "scale", "Odds ratio")
    assert "odds ratio needs" in explorer.error and view_frames(explorer) == good
    assert explorer.scale == "difference"


def test_an_unexpected_error_shows_too(explore, study, monkeypatch):
    explorer = explore(study)
    monkeypatch.setattr(FrameBuilder, "frame", lambda *_, **options: 1 / 0)
    explorer.tilting = "ipw"
    assert "ZeroDivisionError" in shown_text(explorer) and view_frames(explorer) == [None] * 4


def test_plain_warnings(explore):
    explorer = explore(tilting="ipw")
    assert "effective sample size is low" in shown_text(explorer)
    assert "Balance is poor" in shown_text(explorer)
    explorer.tilting = t.trimming(0.1)
    assert "Trimming removed" in shown_text(explorer)
    explorer.tilting = "overlap"
    assert explorer._frontend.frame["warnings"] == []


def test_the_pin_and_the_fixed_axes(explore):
    explorer = explore()
    frontend = explorer._frontend
    axes = frontend.scene, frontend.triangle_scene
    for q in (0.5, -3, 1):
        frontend.receive({"kind": "q", "choice": QS.index(q)})
        assert (frontend.scene, frontend.triangle_scene) == axes
    under_ipw = view_frames(explorer)
    explorer.pin()
    explorer.tilting = "overlap"
    assert (
        frontend.pinned["name"] == "IPW" and frontend.pinned["views"]["estimates"] == under_ipw[3]
    )
    explorer.unpin()
    assert frontend.pinned is None


def test_choosing_corners(explore):
    frontend = explore(gk.simulation.scenario(6))._frontend
    assert np.count_nonzero(frontend.triangle_scene["counts"]) == 3
    frontend.receive({"kind": "corners", "choice": [2, 1]})
    assert sorted(j for _, members in frontend.triangle_scene["corners"] for j in members) == list(
        range(6)
    )
    frontend.receive({"kind": "corners", "choice": [2, 1, 0]})
    assert [name for name, _ in frontend.triangle_scene["corners"]] == ["C", "B", "A"]


@pytest.mark.parametrize("name", ["two", "sixty", "ten", "awkward", "ncds.csv", "meps2020.csv"])
def test_every_tab_on_every_kind_of_study(explore, sim3, name):
    rng = np.random.default_rng(0)
    wide = pd.DataFrame(rng.normal(size=(600, 60))).add_prefix("v").assign(z=sim3["z"], y=sim3["y"])
    data = {
        "two": sim3[sim3["z"] != "C"],
        "sixty": wide,
        "ten": sim3.assign(z=sim3.index % 10),
        "awkward": awkward_data().rename(columns={"the ~ group": "z", "@cost $ in $": "y"}),
    }.get(name)
    if data is None:
        roles = {"race": "z", "Dmult": "z", "expenditure": "y", "wage": "y"}
        data = load(name).rename(columns=roles).drop(columns=["Dany", "wagebin"], errors="ignore")
    terms = " + ".join(f"`{c.replace('`', '``')}`" for c in data.columns if c not in ("z", "y"))
    explorer = explore(gk.fit(f"z ~ {terms}", data), outcome="y")
    assert None not in view_frames(explorer)
    for tab in TITLES:
        use(explorer, "tab", tab)
        assert explorer.error is None and explorer._frontend.tab_html
        if name == "awkward":
            assert "<script>" not in shown_text(explorer) and "<b>x</b>" not in shown_text(explorer)
        if name == "awkward" and tab == "numbers":
            assert all(
                text in html.unescape(shown_text(explorer))
                for text in [*AWKWARD_NAMES, *AWKWARD_LABELS]
            )


def test_500_changes_add_nothing_and_close_frees_all(study):
    def counts():
        gc.collect()
        objects = gc.get_objects()
        return len(WIDGETS), sum(isinstance(value, Figure) for value in objects), len(objects)

    empty = counts()
    explorer, other = gk.explore(study, outcome="y"), gk.explore(study, outcome="y")
    untouched = view_frames(other)
    for change in range(520):
        if change == 20:
            warm = counts()
        explorer.tilting = (
            t.power_mean(1 - change % 20 / 5) if change % 4 else t.trimming(change / 1e4)
        )
    assert counts()[:2] == warm[:2] and counts()[2] - warm[2] < 3000
    assert view_frames(other) == untouched and other.tilting == t.overlap()
    gone = weakref.ref(explorer)
    explorer.close()
    other.close()
    del explorer, other
    assert counts()[:2] == empty[:2] and gone() is None


def test_the_saved_output_is_a_picture_of_the_view(explore):
    explorer = explore()
    first, _ = explorer._repr_mimebundle_()
    assert Image.open(io.BytesIO(base64.b64decode(first["image/png"]))).width > 800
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
