"""Reading .rds and .RData files. The script r/make.R wrote the samples."""

import gzip
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from support import FORMULA, assert_same

import gowkit as gk

R = Path(__file__).parent / "r"


def cells(column):
    return [None if pd.isna(cell) else cell for cell in column]


@pytest.mark.parametrize("name", ["gzip.rds", "xz.rds", "ascii.rds", "bzip2.rda", "version2.rda"])
def test_every_kind_of_column(name, tmp_path):
    (tmp_path / "data.csv").write_bytes((R / name).read_bytes())
    table = gk.read_table(tmp_path / "data.csv")
    assert list(table.index) == ["ann", "bob", "cy", "di"]
    assert list(table["arm"].cat.categories) == ["Placebo", "None", "High"]
    assert table["grade"].cat.ordered and not table["arm"].cat.ordered
    assert {name: cells(table[name]) for name in table} == {
        "arm": ["Placebo", "High", None, "None"],
        "grade": ["low", "high", "low", "high"],
        "age": [54, None, 61, 47],
        "dose": [0.5, None, None, 2],
        "died": [True, False, False, True],
        "smokes": [1, None, 0, 1],
        "town": ["Zürich", None, "Malmö", "Oslo"],
        "seen": cells(pd.to_datetime(["2020-02-29", None, "1955-01-01", "2001-09-30"])),
        "woke": cells(pd.to_datetime(["2020-06-01 11:30Z", None, "2020-01-01 05:00Z", None])),
        "stay": [1, 2.5, None, 4],
        "visit": [1, 2, 3, 4],
    }
    assert table["woke"].iloc[0].hour == 7


def test_row_names_as_a_column():
    table = gk.read_table(R / "gzip.rds", row_names=False)
    assert list(table.index) == [0, 1, 2, 3] and table["row name"][1] == "bob"


def test_a_workspace():
    path = R / "workspace.RData"
    with pytest.warns(gk.GowkitWarning, match=r"'trial', and not 'sites', 'scores'.*sheet="):
        assert gk.read_table(path).shape == (4, 11)
    assert gk.read_table(path, sheet="sites")["beds"].tolist() == [10, 20]
    assert gk.read_table(path, sheet="scores").iloc[0].to_dict() == {"p": 0.5, "q": 50.5}
    assert list(gk.read_table(path, sheet="nested$first").index) == ["2"]
    with pytest.raises(gk.GowkitError, match="Did you mean 'sites'"):
        gk.read_table(path, sheet="site")
    with pytest.raises(gk.GowkitError, match="no data frame"):
        gk.read_table(R / "no-table.RData")


def test_an_object_that_the_parser_lacks_is_named():
    with pytest.raises(gk.GowkitError, match=r"kind of R object.*RAW.*saveRDS"):
        gk.read_table(R / "raw-bytes.RData")


def test_matrix_list_and_labelled_columns():
    with pytest.warns(gk.GowkitWarning, match="Left out 'bag'"):
        table = gk.read_table(R / "odd-columns.rds")
    assert {name: cells(table[name]) for name in table} == {
        "x": [1, 2, 3],
        "z": [-1, 0, 1],
        "m.a": [4, 5, 6],
        "m.b": [7, 8, 9],
        "died": ["Alive", "Dead", None],
    }
    assert table.attrs["variable_labels"] == {"died": "Died by 1992"}


@pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
def test_the_estimate_is_that_of_the_csv(sim3, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(R / "sim3-start.rds", "a.rds")
    expected = gk.fit(FORMULA, sim3[:150]).weight().estimate("y")
    assert_same(gk.fit(FORMULA, tmp_path / "a.zip").weight().estimate("y"), expected)


@pytest.mark.parametrize("lost", [3, 100, 3000])
def test_a_cut_file(lost, tmp_path):
    (tmp_path / "a").write_bytes(gzip.decompress((R / "sim3-start.rds").read_bytes())[:-lost])
    with pytest.raises(gk.GowkitError, match="truncated"):
        gk.read_table(tmp_path / "a")
