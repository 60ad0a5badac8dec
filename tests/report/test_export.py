"""Saved weights, tables and figures: their content, and that no file is lost or half written."""

import os
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import AWKWARD_NAMES, FORMULA, awkward_data, cohort_data

import gowkit as gk
from gowkit._data.formula.terms import quote

pytestmark = pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")


@pytest.fixture
def incomplete(sim3):
    data = sim3.assign(y=sim3["y"].mask(sim3.index % 9 == 0), x1=sim3["x1"].mask(sim3.index < 20))
    return data.set_axis(pd.Index([f"p{i}" for i in sim3.index], name="person"))[::-1]


@pytest.fixture(scope="module")
def odd_estimate():
    data = awkward_data().replace("_other", "=SUM(A1)")
    formula = "`the ~ group` ~ " + " + ".join(map(quote, AWKWARD_NAMES))
    return gk.fit(formula, data).weight().estimate("@cost $ in $")


@pytest.mark.parametrize(("ending", "read"), [(".csv", pd.read_csv), (".xlsx", pd.read_excel)])
@pytest.mark.parametrize("tilting", ["overlap", "trimming"])
def test_exported_weights_join_back(incomplete, tmp_path, ending, read, tilting):
    estimate = gk.fit(FORMULA, incomplete).weight(tilting).estimate("y")
    saved = read(gk.save_weights(estimate, tmp_path / f"w{ending}"))
    joined = saved.join(incomplete, on="person")
    assert list(incomplete.index[saved["row"] - 1]) == list(saved["person"])
    means = (joined["y"] * joined["normalised_weight"]).groupby(joined["z"]).sum()
    np.testing.assert_allclose(means, estimate.means["estimate"], rtol=1e-10)


def test_text_stays_text_and_numbers_stay_numbers(odd_estimate, tmp_path):
    book = openpyxl.load_workbook(gk.save_tables(odd_estimate, tmp_path / "t.xlsx")[0])
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f"]
    assert {*AWKWARD_NAMES, "=SUM(A1)"} <= {cell.value for cell in cells}
    saved = [cell.value for cell in book["contrasts"]["B"][1:]]
    assert saved == pytest.approx(list(odd_estimate.contrasts()["estimate"])) and min(saved) < 0

    paths = [
        *gk.save_tables(odd_estimate, tmp_path / "t.csv"),
        gk.save_weights(odd_estimate, tmp_path / "w.csv"),
    ]
    for path in paths:
        table = pd.read_csv(path, header=None, dtype=str, keep_default_na=False)
        risky = [c for c in table.to_numpy().ravel() if re.match(r"[=+@]|-\D", c)]
        assert not risky
    assert pd.read_csv(tmp_path / "t-contrasts.csv")["estimate"].min() == pytest.approx(min(saved))


def test_exported_weights_carry_ids(incomplete, tmp_path):
    data = incomplete.reset_index(names="Patient ID")
    estimate = gk.fit(FORMULA, data).weight().estimate("y")
    saved = pd.read_csv(gk.save_weights(estimate, tmp_path / "w.csv"))
    assert list(saved["Patient ID"]) == list(data.dropna()["Patient ID"])


def test_displays_escape_users_text(odd_estimate):
    weighting = odd_estimate.weighting
    for shown in (
        odd_estimate,
        weighting,
        weighting.study.compare(),
        weighting.table_one(journal=True),
    ):
        assert not re.search("<(script|b)>", shown._repr_html_())


@pytest.mark.parametrize(
    ("ending", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_figures(study, tmp_path, ending, start):
    path = gk.save_figure(gk.plots.score_densities(study), tmp_path / f"f.{ending}", dpi=50)
    assert path.read_bytes().startswith(start)


def test_a_file_is_replaced_only_when_asked(study, tmp_path):
    weighting = study.weight()
    for save, name, existing in [
        (gk.save_weights, "w.csv", "w.csv"),
        (gk.report, "r.html", "r.html"),
        (gk.report, "r.docx", "r.docx"),
        (gk.save_tables, "t.tex", "t.tex"),
        (gk.save_tables, "t.csv", "t-balance.csv"),
    ]:
        (tmp_path / existing).write_text("mine")
        before = set(tmp_path.iterdir())
        with pytest.raises(gk.GowkitError, match="already exists"):
            save(weighting, tmp_path / name)
        assert (tmp_path / existing).read_text() == "mine" and set(tmp_path.iterdir()) == before
        save(weighting, tmp_path / name, overwrite=True)
        assert (tmp_path / existing).read_bytes() != b"mine"


def test_a_failed_write_leaves_nothing_behind(study, tmp_path, monkeypatch):
    def disk_fills(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (tmp_path / "w.csv").write_text("mine")
    monkeypatch.setattr(Path, "write_bytes", disk_fills)
    with pytest.raises(gk.GowkitError, match=r"w\.csv.*No space left"):
        gk.save_weights(study.weight(), tmp_path / "w.csv", overwrite=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_write_that_fails_midway_removes_the_earlier_files(study, tmp_path, monkeypatch):
    def second_fails(source, target, replace=os.replace):
        if list(tmp_path.glob("*.csv")):
            raise OSError(13, "Permission denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", second_fails)
    with pytest.raises(gk.GowkitError, match="Permission denied"):
        gk.save_tables(study.weight(), tmp_path / "t.csv")
    assert not list(tmp_path.iterdir())


def test_every_kind_of_result_goes_to_a_workbook(tmp_path):
    study = gk.fit(FORMULA, cohort_data(600))
    estimate, survival = study.weight().estimate("y"), study.weight().survival("time", "event")
    results = [survival, estimate.sensitivity(), study.by("x6", "y"), study.compare("y")]
    sheets = pd.read_excel(gk.save_tables(results, tmp_path / "t.xlsx")[0], sheet_name=None)
    for sheet, table in {
        "curves": survival.curves,
        "hazard_ratios": survival.hazard_ratios(),
        "bounds": results[1].bounds,
        "subgroups": results[2].contrasts,
        "contrasts": results[3].contrasts,
    }.items():
        np.testing.assert_allclose(sheets[sheet]["conf_low"], table["conf_low"], rtol=1e-12)
