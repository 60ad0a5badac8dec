"""Programs and saved lessons that were written against a released version keep working."""

import importlib
import json
from types import SimpleNamespace

import numpy as np
import pytest
from released import record

import gowkit as gk
from gowkit import cli

RECORDS = {path.stem: json.loads(path.read_text()) for path in sorted(record.HERE.glob("*.json"))}
# By release, the tables whose numbers a later changelog corrects. Other tests check the new values.
CORRECTED = {"da3c1f3": {"benchmarks"}}
SUBMISSIONS = {"da3c1f3": "submissions", "8353ab0": "8353ab0/submissions"}
ANALYSES = [(release, name) for release in RECORDS for name in RECORDS[release].get("analyses", ())]
pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")


@pytest.fixture(params=RECORDS)
def released(request):
    return RECORDS[request.param]


def test_names_arguments_and_defaults_are_kept(released):
    current = record.signatures()
    assert released["signatures"].keys() - current.keys() == set()
    for name, parameters in released["signatures"].items():
        if parameters is None:
            continue
        added = [parameter for parameter in current[name] if parameter not in parameters]
        assert [p for p in current[name] if p not in added] == parameters, name
        # A new argument must be an option that an old call can neither miss nor hit by position.
        assert all(kind == "KEYWORD_ONLY" and default for _, kind, default in added), name


def test_flags_are_kept(released):
    assert set(released["flags"]) <= set(record.flags())


def assert_tables_match(current, released):
    for name, table in released.items():
        assert current[name]["index"] == table["index"], name
        assert current[name]["columns"] == table["columns"], name
        # Replicates are promised to a thousandth of a standard error, and the rest far closer.
        slack = 1e-3 if name in ("bootstrap", "replicates") else 1e-7
        for column, numbers in table["numbers"].items():
            np.testing.assert_allclose(
                current[name]["numbers"][column], numbers, 1e-6, slack, err_msg=name
            )


@pytest.mark.parametrize("release", RECORDS)
def test_tables_keep_their_labels_and_seeded_numbers(release):
    tables = {
        name: table | {"numbers": {}} if name in CORRECTED.get(release, ()) else table
        for name, table in RECORDS[release]["tables"].items()
    }
    assert_tables_match(record.tables(), tables)


def test_exercise_names_keep_their_meaning(released):
    for exercise, answers in released["exercises"].items():
        assert not gk.exercises.check(exercise, ...).correct
        if answers is not None:
            assert gk.exercises.check(exercise, answers["right"]).correct, exercise
            for mistake in answers["wrong"]:
                assert not gk.exercises.check(exercise, mistake).correct, exercise


@pytest.mark.parametrize("release", SUBMISSIONS)
def test_released_submissions_keep_their_marks(release):
    assert record.marks(record.HERE / SUBMISSIONS[release]) == RECORDS[release]["marks"]


@pytest.mark.parametrize(("release", "name"), ANALYSES)
def test_saved_analyses_open_with_their_settings_and_numbers(release, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    explorer = record.open_analysis(release, name, tmp_path)
    current, expected = record.describe_explorer(explorer), RECORDS[release]["analyses"][name]
    saved_again = json.loads(explorer.save("again").read_text("utf-8"))
    explorer.close()
    assert current["settings"] == expected["settings"]
    assert_tables_match(current["tables"], expected["tables"])

    # The history, the pin and the display have no public attributes, but saving again shows them.
    original = json.loads((record.HERE / release / "analyses" / name).read_text("utf-8"))
    for part in ("history", "at", "pin", "display"):
        assert saved_again[part] == original[part], part


def test_the_documented_server_extension_loads(tmp_path):
    name = "gowkit._base.reopening"
    assert f"--ServerApp.jpserver_extensions={name}=True" in cli.lab_arguments(tmp_path, [])
    [extension_point] = importlib.import_module(name)._jupyter_server_extension_points()

    picture = {"image/png": "", "text/plain": "gowkit explorer"}
    output = {"data": picture | {"application/vnd.jupyter.widget-view+json": {}}}
    notebook = {"type": "notebook", "content": {"cells": [{"outputs": [output]}]}}
    server = SimpleNamespace(contents_manager=SimpleNamespace(get=lambda path: notebook))
    importlib.import_module(extension_point["module"])._load_jupyter_server_extension(server)
    [cell] = server.contents_manager.get("lesson.ipynb")["content"]["cells"]
    assert cell["outputs"] == [{"data": picture}]
