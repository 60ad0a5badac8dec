"""Saved analyses; and random sequences of changes, after which the script must still agree."""

import json
import os
import shutil
import tempfile
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule
from numpy.testing import assert_allclose
from support import cohort_data, control, pick, run_code, tick, use

import gowkit as gk
from gowkit._data.formula import safety
from gowkit._explorer import wording
from gowkit._explorer.storage.autosave import earlier_analyses

pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")


def write_files(folder):
    data = cohort_data(240).drop(columns=["lonely", "x3", "x5"])
    data.assign(x2=data["x2"].mask(data.index < 5, -9)).to_csv(folder / "cohort.csv", index=False)
    data[["z", "x1", "y"]].head(150).to_csv(folder / "other.csv", index=False)
    (folder / "broken.csv").write_bytes(b"\0\1\2")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files(tmp_path)
    return tmp_path


def set_up(path="cohort.csv"):
    explorer = gk.explore(path)
    for name, value in [("formula", "z ~ x1 + x2"), ("outcome", "y"), ("fit", None)]:
        use(explorer, name, value)
    return explorer


def state_of(explorer):
    state = explorer._frontend.state
    return state.settings, state.pinned and state.pinned.settings, state.display.centre


TYPED = {
    "path": ["cohort.csv", "other.csv", "broken.csv", "absent.csv"],
    "formula": ["z ~ x1 + x4", "z ~ x1 + bs(x2, df=4)", "z ~ x9", "z ~ x1 + y", "z ~ I(z == 'A')"],
    "missing_codes": ["-9", "", "x2: -9, x1: -9", "nowhere: 1"],
    "eligible": ["", "High: x2 > -2; x6 == 1", "x1 > 99", "z != 'C'"],
    "dropout": ["", "x1", "x9"],
    "outcome": ["y", "gaps", "event", "status = ill", "(none: design first)"],
    "time": ["time", "(none)"],
    "horizon": [3, 999, None],
    "scale": ["Difference", "Ratio"],
    "variance": ["Sandwich", "Scores taken as known"],
    "strength": ["Λ = 1 (none)", "Λ = 2"],
    "cluster": ["psu", "(none)", "x6"],
    "survey_weights": ["s", "(none)", "x1"],
    "calibrate": [True, False],
    "centre": [True, False],
    "fit": [None],
}


class Sequences(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.home, self.folder = os.getcwd(), Path(tempfile.mkdtemp())
        os.chdir(self.folder)
        write_files(self.folder)
        self.explorer = set_up()

    def teardown(self):
        self.explorer.close()
        os.chdir(self.home)
        shutil.rmtree(self.folder)

    def change(self, action):
        """A failure changes nothing, and Undo takes back a success."""
        state = self.explorer._frontend.state
        before = state.settings
        action()
        assert "unexpected" not in (self.explorer.error or "")
        if (after := state.settings) != before:
            assert not self.explorer.error or not after.ready
            use(self.explorer, "undo", 1)
            assert state.settings == before
            use(self.explorer, "undo", -1)
            assert state.settings == after

    @rule(choice=st.sampled_from([(name, value) for name in TYPED for value in TYPED[name]]))
    def use_a_control(self, choice):
        if choice[0] == "centre" or control(self.explorer, choice[0]):
            self.change(lambda: use(self.explorer, *choice))

    @rule(name=st.sampled_from(["x1", "x2", "x4"]), on=st.booleans())
    def tick_a_covariate(self, name, on):
        if control(self.explorer, "covariates"):
            self.change(lambda: tick(self.explorer, [name], on))

    @rule(
        label=st.sampled_from(["IPW", "Overlap", "Treated", "Subgroup", "Trimming (optimal rule)"])
    )
    def pick_a_tilting(self, label):
        if self.explorer.study:
            self.change(lambda: pick(self.explorer, label))

    @rule(pinned=st.booleans())
    def pin(self, pinned):
        self.explorer.pin() if pinned else self.explorer.unpin()

    @rule()
    def save_and_reopen(self):
        if self.explorer.study:
            again = gk.explore(self.explorer.save("copy", overwrite=True))
            assert state_of(again) == state_of(self.explorer) and not again.error
            self.explorer.close()
            self.explorer = again

    @invariant()
    def the_numbers_are_the_scripts(self):
        explorer, results = self.explorer, self.explorer._frontend.state.results
        if explorer.estimate is None:
            return
        scripted = run_code(explorer.code)["estimate"]
        contrasts = scripted.contrasts(scale=explorer.scale)
        assert_allclose(results.contrasts, contrasts)
        assert_allclose(explorer.weighting.balance(), scripted.weighting.balance())
        rows = explorer._frontend.frame["views"]["estimates"]["rows"]
        assert [row["text"] for row in rows] == wording.contrast_texts(results)
        for name, value in [("tab", "export"), ("save replace", True), ("tables as", "CSV")]:
            use(explorer, name, value)
        use(explorer, "save tables")
        assert_allclose(pd.read_csv("gowkit-contrasts.csv", index_col=0), contrasts)
        assert_allclose(pd.read_csv("gowkit-ess.csv")["ess"], scripted.weighting.ess)


TestSequences = Sequences.TestCase
TestSequences.settings = settings(
    max_examples=12,
    stateful_step_count=25,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)


def test_an_analysis_saves_itself_and_can_be_continued():
    first = set_up()
    use(first, "outcome", "status = ill")
    tick(first, ["well"], name="censored")
    use(first, "time", "time")
    use(first, "eligible", "x6 == 1")
    assert "Aalen" in first.estimate.method and len(first.study.data) < 200
    first.pin()
    first.tilting = "ipw"
    assert first._frontend.ui_state["saved"] == "Saved in cohort.gowkit.json"
    for source in (None, "cohort.csv"):
        later = gk.explore(source)
        assert control(later, "continue cohort.gowkit.json")
        use(later, "continue cohort.gowkit.json")
        assert state_of(later) == state_of(first)
    assert not control(gk.explore("other.csv"), "continue cohort.gowkit.json")


def test_no_file_is_replaced_but_its_own(folder):
    (folder / "cohort.gowkit.json").write_text("someone's notes")
    first = set_up()
    second = gk.explore("cohort-2.gowkit.json")
    first.tilting, second.tilting = "ipw", "entropy"
    assert (folder / "cohort.gowkit.json").read_text() == "someone's notes"
    assert [gk.explore(f"cohort-{n}.gowkit.json").tilting.name for n in (2, 3)] == [
        "IPW",
        "Entropy",
    ]
    with pytest.raises(gk.GowkitError, match="already exists"):
        first.save("cohort")


def test_file_problems_are_explained_and_the_explorer_goes_on(folder, monkeypatch):
    explorer = set_up()
    saved = json.loads((folder / "cohort.gowkit.json").read_text())
    for text, message in [("{", "damaged"), (json.dumps(saved | {"format": 2}), "newer version")]:
        (folder / "odd.gowkit.json").write_text(text)
        use(explorer, "path", "odd.gowkit.json")
        assert message in explorer.error and explorer.estimate is not None
    (folder / "cohort.csv").rename("moved.csv")
    moved = gk.explore("cohort.gowkit.json")
    assert "have moved" in moved._frontend.ui_state["notice"]
    use(moved, "path", "moved.csv")
    use(moved, "fit")
    assert_allclose(moved.estimate.means, explorer.estimate.means)
    changed = gk.explore("cohort.gowkit.json", data=pd.read_csv("moved.csv").head(200))
    assert "have changed" in changed._frontend.ui_state["notice"] and changed.estimate is not None

    def refuse(*_):
        raise PermissionError(13, "Read-only file system")

    monkeypatch.setattr(Path, "write_bytes", refuse)
    explorer.tilting = "ipw"
    assert "not being saved" in explorer._frontend.ui_state["notice"] and not explorer.error


ATTACKS = [
    "open('ran', 'w')",
    "I(__import__('os').mkdir('ran'))",
    "I(x1.to_csv('ran'))",
    "np.save('ran', x1)",
    "I((x1).__class__)",
    "C(x1, np.lib.npyio)",
    "{open('ran', 'w')}",
    "I(''' ' '''.join(open('ran', 'w')))",
    "I(x1 + 9**9**9)",
    "bs(x1, df=10**9)",
]


@pytest.mark.parametrize("attack", ATTACKS)
def test_a_strangers_file_runs_nothing(folder, attack):
    saved = json.loads(set_up().save("sent").read_text())
    for change in [
        {"formula": f"z ~ x1 + {attack}"},
        {"dropout": attack},
        {"eligible": [["All", f"{attack} > 0"]]},
        {"tilting": f"gk.tilting.subgroup({f'{attack} > 0'!r})"},
        {"tilting": attack},
    ]:
        history = [saved["history"][0] | change, *saved["history"][1:]]
        (folder / "sent.gowkit.json").write_text(json.dumps(saved | {"history": history}))
        explorer = gk.explore("sent.gowkit.json")
        assert explorer.error and explorer.study is None and not list(folder.glob("ran*"))


def test_a_table_that_was_read_keeps_its_file_until_it_is_changed():
    data = gk.read_table("cohort.csv", missing_codes=[-9])
    explorer = gk.explore(gk.fit("z ~ x1 + x2", data), outcome="y")
    assert "gk.read_table('cohort.csv', missing_codes=[-9])" in explorer.code
    data.loc[9, "y"] = 0
    assert "read_table" not in gk.explore(gk.fit("z ~ x1", data)).code


def test_traits_may_be_set_in_any_order():
    explorer = set_up()
    explorer.scale = "odds_ratio"
    explorer.outcome = "event"
    assert (explorer.scale, explorer.error) == ("odds_ratio", None)


def test_the_first_face_shows_the_huge_weights_opposite_asian():
    study = gk.fit(gk.datasets.MEPS_FORMULA, gk.datasets.meps_like())
    for tilting in ("ipw", "overlap"):
        scene = gk.explore(study, tilting=tilting, views=["triangle"])._frontend.triangle_scene
        assert [name for name, _ in scene["corners"]] == ["Asian", "White", "Hispanic"]
        assert scene["counts"][study.groups.index("Black")] == 0
    dots = gk.plots.ternary(study.weight("ipw")).collections[-1]
    assert (dots.get_offsets()[dots.get_sizes().argsort()[-3:], 1] < 0.02).all()
    centred = gk.plots.ternary(study, centre=True).collections[-1]
    assert centred.get_offsets()[:, 1].mean() > 1.5 * dots.get_offsets()[:, 1].mean()


def change_the_data(folder):
    data = pd.read_csv("cohort.csv")
    data.assign(y=data["y"] + 10 * (data["z"] == "A")).to_csv("cohort.csv", index=False)


@pytest.mark.parametrize("changed", [False, True])
@pytest.mark.parametrize(
    "options",
    [{}, {"data": "other.csv"}, {"tilting": "ipw"}, {"outcome": "nowhere"}, {"views": ["ess"]}],
)
def test_opening_never_writes(folder, changed, options):
    first = set_up()
    use(first, "formula", "z ~ x1")
    first.pin()
    if changed:
        change_the_data(folder)
    before = {file: (file.read_bytes(), file.stat().st_mtime_ns) for file in folder.iterdir()}
    continued = gk.explore("cohort.csv")
    use(continued, "continue cohort.gowkit.json")
    for explorer in (gk.explore("cohort.gowkit.json", **options), continued):
        use(explorer, "tab", "code")
        explorer._repr_mimebundle_()
        explorer.close()
    assert {
        file: (file.read_bytes(), file.stat().st_mtime_ns) for file in folder.iterdir()
    } == before


def test_an_analysis_tried_on_other_data_is_saved_apart(folder):
    use(set_up(), "formula", "z ~ x1")
    before = (folder / "cohort.gowkit.json").read_bytes()
    gk.explore("cohort.gowkit.json", data="other.csv").tilting = "ipw"
    assert (folder / "cohort.gowkit.json").read_bytes() == before
    assert gk.explore("other.gowkit.json").tilting.name == "IPW"


def test_arguments_override_a_saved_analysis_even_at_their_defaults():
    first = set_up()
    first.tilting, first.calibrate, first.descriptive = "ipw", True, True
    for opener in (gk.explore, gk.Explorer):
        again = opener("cohort.gowkit.json", tilting="overlap", calibrate=False, outcome="event")
        assert (again.tilting.name, again.calibrate, again.outcome) == ("Overlap", False, "event")
        assert again.descriptive and not again.error
    assert "nowhere" in gk.explore("cohort.gowkit.json", outcome="nowhere").error


def test_saving_keeps_a_files_protection_and_its_links(folder):
    set_up()
    file, link = folder / "cohort.gowkit.json", folder / "link.gowkit.json"
    link.symlink_to(file)
    file.chmod(0o600)
    explorer = gk.explore(link)
    explorer.tilting = "ipw"
    assert link.is_symlink() and file.stat().st_mode & 0o777 == 0o600 and "ipw" in file.read_text()
    file.chmod(0o400)
    explorer.tilting = "entropy"
    assert (
        "entropy" not in file.read_text() and "read-only" in explorer._frontend.ui_state["notice"]
    )


def test_no_damage_to_a_saved_file_stops_an_explorer(folder):
    file = gk.explore(views=["ess"]).save("odd")
    saved, entry = json.loads(file.read_text()), json.loads(file.read_text())["history"][0]
    (folder / "dangling.gowkit.json").symlink_to("nowhere")
    for value in (float("inf"), None, [[]], {"a": 1}, "x", -(10**30)):
        damaged = [saved | {key: value} for key in saved]
        damaged += [saved | {"history": [entry | {key: value}]} for key in ("formula", "tilting")]
        sources = [entry["source"] | {key: value} for key in [*entry["source"], "path"]]
        damaged += [saved | {"history": [entry | {"source": source}]} for source in sources]
        for content in damaged:
            file.write_text(json.dumps(content))
            assert list(earlier_analyses()) == [Path("odd.gowkit.json")]
    file.write_text(json.dumps(saved | {"gowkit": "9.0.0", "history": [entry | {"novelty": 1}]}))
    assert "newer version" in gk.explore(file).error and not gk.explore(views=["ess"]).error


@pytest.mark.parametrize("route", ["same path", "by way of another file", "undo", "continue"])
def test_a_corrected_file_is_read_again(folder, route):
    explorer = set_up()
    before = explorer.estimate.contrasts()["estimate"].iloc[0]
    explorer.tilting = "overlap" if route != "undo" else "ipw"
    change_the_data(folder)
    if route == "by way of another file":
        use(explorer, "path", "other.csv")
    if route == "undo":
        use(explorer, "undo", 1)
    else:
        use(explorer, "path", "cohort.gowkit.json" if route == "continue" else "cohort.csv")
    assert "changed" in explorer._frontend.ui_state["notice"]
    assert explorer.estimate.contrasts()["estimate"].iloc[0] == pytest.approx(before + 10)
    assert_allclose(run_code(explorer.code)["estimate"].means, explorer.estimate.means)


def test_a_strangers_text_is_still_checked_after_the_controls_rewrite_it():
    set_up()
    explorer = gk.explore("cohort.gowkit.json")
    tick(explorer, ["x4"])
    use(explorer, "formula", "z ~ x1 + I(x2 + open('ran', 'w').write('x'))")
    assert "not allowed" in explorer.error and not Path("ran").exists()


@pytest.mark.parametrize("time", [None, "time"])
def test_every_parse_of_a_saved_text_is_checked(monkeypatch, time):
    study = gk.fit("z ~ x1 + I(x4 + 0.123)", "cohort.csv", eligible={"Some": "x1 > -3.123"})
    tilting = gk.tilting.overlap() * gk.tilting.subgroup("x4 > -3.123")
    outcome = {"outcome": "event" if time else "gaps", "time": time, "dropout": "I(x1 + 0.123)"}
    file, parse, trusted = (
        gk.explore(study, tilting=tilting, **outcome).save("sent"),
        safety.parse,
        [],
    )

    def recording_parse(code, source):
        if ".123" in code:
            trusted.append(not isinstance(source, safety.Untrusted))
        return parse(code, source)

    monkeypatch.setattr(safety, "parse", recording_parse)
    explorer = gk.explore(file)
    explorer.pin()
    for tab in ("numbers", "table_one", "compare", "code", "export"):
        use(explorer, "tab", tab)
    use(explorer, "save tables")
    tick(explorer, ["x6"])
    pick(explorer, "IPW")
    explorer.calibrate = True
    use(explorer, "undo", 3)
    assert len(trusted) > 10 and not any(trusted)


def test_a_repeated_label_never_drops_a_rule():
    explorer = set_up()
    use(explorer, "eligible", "Some: x1 > -1; Some: x6 == 1")
    assert "same label" in explorer.error
