"""The synthetic survey in the public file's codes, and the tutorial that recodes it."""

import hashlib

import nbformat
import pandas as pd
import pytest
from support import ROOT

import gowkit as gk

TUTORIAL = ROOT / "notebooks" / "15a-tutorial-disparities-in-meps.ipynb"


def run_tutorial_until(name):
    scope = {}
    for cell in nbformat.read(TUTORIAL, 4).cells:
        if cell.cell_type == "code" and name not in scope:
            exec(cell.source, scope)
    return scope


def test_the_default_table_is_as_it_was_released():
    text = gk.datasets.meps_like().to_csv(index=False, lineterminator="\n")
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "a65930c1fd8a128d"


def test_the_tutorials_recoding_gives_back_the_adults(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scope, adults = run_tutorial_until("ELIGIBLE"), gk.datasets.meps_like(14000)
    recoded = scope["data"].query(" and ".join(scope["ELIGIBLE"].values()))
    recoded = recoded[adults.columns].astype(adults.dtypes)
    pd.testing.assert_frame_equal(recoded, adults, check_categorical=False, check_exact=True)


def test_the_tutorial_leaves_an_existing_file_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "synthetic-meps.dta").write_text("mine")
    run_tutorial_until("practice")
    assert (tmp_path / "synthetic-meps.dta").read_text() == "mine"


def test_the_raw_table_has_a_surveys_codes_and_design():
    raw = gk.datasets.meps_like(5000, raw=True)
    assert raw.equals(gk.datasets.meps_like(5000, raw=True)) and raw.notna().all(axis=None)
    assert set(raw["HIBPDX"]) == {1, 2, -1, -7, -8, -9}
    assert set(raw["RACEX"]) == {1, 2, 3, 4, 5, 6}
    children = raw[raw["AGE42X"] < 18]
    assert len(children) and (children["SAQWT09F"] == 0).all() and (children["PCS42"] == -1).all()
    assert (raw["PERWT09F"] > 0).all() and (raw.groupby("VARSTR")["VARPSU"].nunique() == 2).all()


def test_raw_is_keyword_only():
    with pytest.raises(TypeError):
        gk.datasets.meps_like(100, 1, True)
