"""Every form of a file gives the clean file's estimates, or a message that names the cause."""

import gzip
import warnings

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from forms import REFUSED, SAME
from support import FORMULA, assert_same, load

import gowkit as gk
from gowkit.files import large


@pytest.fixture(scope="module", params=["sim3", "ncds"])
def clean(request):
    data, formula = load(f"{request.param}.csv"), FORMULA
    if request.param == "ncds":
        data = data.sample(400, random_state=0).rename(columns={"Dmult": "z", "wage": "y"})
        data = data[["z", "y", "white", "maemp", "qmab", "agepa", "sib_u"]].reset_index(drop=True)
        formula = "z ~ white + maemp + C(qmab) + agepa + sib_u"
    data = data.assign(y=(1000 * data["y"]).round(3))  # large enough for thousands separators
    return data, formula, gk.fit(formula, data).weight().estimate("y")


@pytest.fixture(params=["small", "large"])
def either_route(request, monkeypatch):
    """Large files take a route of their own. Lower its threshold, so that ours try it too."""
    if request.param == "large":
        monkeypatch.setattr(large, "PIECE", 2000)
        monkeypatch.setattr(large, "LEAST_PIECES", 3)


def analyse(path, formula):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gk.GowkitWarning)
        return gk.fit(formula, path).weight().estimate("y")


@pytest.mark.parametrize("form", SAME)
def test_an_ordinary_file_gives_the_clean_result(clean, form, tmp_path, either_route):
    data, formula, expected = clean
    if form == "sas" and not hasattr(pyreadstat, "write_sas7bdat"):
        pytest.skip("this pyreadstat cannot write the test's file")
    assert_same(expected, analyse(SAME[form](data, tmp_path / "data"), formula), 1e-6)


@pytest.mark.parametrize("form", REFUSED)
def test_a_broken_file_names_its_cause(clean, form, tmp_path, either_route):
    (data, formula, _), (save, cause) = clean, REFUSED[form]
    with pytest.raises(gk.GowkitError, match=cause):
        analyse(save(data, tmp_path / "data"), formula)


@pytest.fixture
def read(tmp_path):
    def read(content, says=None, encoding_used="utf-8", **options):
        path = tmp_path / "small.csv"
        path.write_bytes(content.encode(encoding_used))
        if says is None:
            return gk.read_table(path, **options)  # any warning fails the test
        with pytest.warns(gk.GowkitWarning) as caught:
            table = gk.read_table(path, **options)
        assert says in " ".join(str(warning.message) for warning in caught)
        return table

    return read


def test_a_clean_file_reads_as_pandas_does_and_in_silence(sim3, tmp_path, either_route):
    sim3.to_csv(tmp_path / "clean.csv", index=False)
    table = gk.read_table(tmp_path / "clean.csv")
    pd.testing.assert_frame_equal(table, sim3)
    table.loc[0, "x1"] = 1.0  # and it is the user's to change


def test_each_guess_is_said_and_can_be_overridden(read):
    assert read("a;b\n1,5;x\n", "commas as decimal marks")["a"][0] == 1.5
    assert read("a;b\n1,500;x\n", delimiter=";", decimal=".")["a"][0] == 1500
    assert list(read("title\na,b\n1,2\n", "Took line 2")) == ["a", "b"]
    assert list(read("2019,2020\n1,2\n", header=1)) == ["2019", "2020"]
    assert read("a,b\n12%,1\n", "12% is 0.12")["a"][0] == 0.12
    assert read("a,b\n12%,1\n", percent="number")["a"][0] == 12
    assert read('a,b\n"$1,234.50",1\n', "currency")["a"][0] == 1234.5
    assert read("a,b\n007,1\n", text=["a"])["a"][0] == "007"
    assert list(read(",a,b\nx,1,2\ny,3,4\n", "row names").index) == ["x", "y"]
    assert list(read(",a,b\nx,1,2\ny,3,4\n", row_names=False)) == ["column 1", "a", "b"]
    assert set(read("a,b\nAa,1\naa,1\naa,1\n", "'Aa', 'aa' are all 'aa'")["a"]) == {"aa"}
    assert set(read("a,b\nAa,1\naa,1\n", merge_labels=False)["a"]) == {"Aa", "aa"}
    assert read("a,b\nŁódź,1\n", encoding_used="cp1250", encoding="cp1250")["a"][0] == "Łódź"


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp1252", ["Größe", "für Männer", "café"]),
        ("cp1251", ["контрольная группа", "лечение", "наблюдение"]),
        ("cp932", ["対照群です", "治療グループ", "観察のみ"]),
    ],
)
def test_legacy_code_pages(read, encoding, labels):
    content = "group,n\n" + "".join(f"{label},1\n" for label in labels)
    assert list(read(content, f"read as {encoding}", encoding)["group"]) == labels


def test_a_separator_that_could_mean_either_thing(read):
    with pytest.raises(gk.GowkitError, match=r"'1.234' is ambiguous.*decimal="):
        read("a;b\n1.234;x\n2.500;y\n")
    assert list(read("a;b\n1.234;0,5\n2.500;1,25\n", "decimal marks")["a"]) == [1234, 2500]
    assert list(read("a;b\n1.234;0.5\n2.500;1.25\n", "semicolons")["a"]) == [1.234, 2.5]


def test_guesses_that_could_merge_or_shrink_numbers_are_said(read):
    assert list(read("g\tpay\nA\t850\nB\t13.031\n", "as a decimal mark")["pay"]) == [850, 13.031]
    assert read("g,psu\nA,1.1\nB,1.10\n", "text=['psu']")["psu"].nunique() == 1
    assert read("g,psu\nA,7\nB,07\n", "text=['psu']")["psu"].nunique() == 1
    assert list(read("g,x\nA,1.10\nB,1.25\nC,2\nD,2.0\n")["x"]) == [1.1, 1.25, 2, 2]


def test_missing_codes(read):
    content = "bmi,change\n25.5,-7\n-7,-3\n-9,2\n"
    assert read(content, "missing_codes={'bmi': [-9, -7]}")["bmi"].min() == -9
    assert read(content, missing_codes=[-7, -8, -9]).isna().sum().tolist() == [2, 1]
    assert read(content, missing_codes={"bmi": [-7, -9]}).isna().sum().tolist() == [2, 0]
    assert read("a,b\n1,x\n<5,y\n", missing_codes=["<5"])["a"].isna().tolist() == [False, True]


def test_long_ids_keep_their_digits(read):
    assert read("id,b\n12345678901234567890,1\n12345678901234567891,1\n")["id"].nunique() == 2
    assert read("id,b\n123456789012345678,1\n123456789012345679,1\n,1\n")["id"].nunique() == 2


def test_late_surprises_in_a_column_of_plain_numbers(read):
    start = "a,b\n" + "1,0.5\n" * 500
    assert read(start + "2.5,NA\n").iloc[-1].fillna(-1).tolist() == [2.5, -1]
    assert read(start + "<5,0.5\n")["a"].iloc[-2:].tolist() == ["1", "<5"]
    assert read(start + ",1\n123456789012345679,1\n")["a"].iloc[-1] == "123456789012345679"


def test_value_labels_name_and_order_the_groups(tmp_path):
    data = pd.DataFrame({"arm": [2.0, 1.0, 3.0, 1.0], "age": [30.0, 41.0, 99.0, 52.0]})
    labels = {"arm": {1: "Placebo", 2: "Low", 3: "High"}, "age": {99: "Refused"}}
    pyreadstat.write_sav(data, str(tmp_path / "a.sav"), variable_value_labels=labels)
    with pytest.warns(gk.GowkitWarning, match="'age' keeps its numbers.*99 = 'Refused'"):
        table = gk.read_table(tmp_path / "a.sav")
    assert list(table["arm"].cat.categories) == ["Placebo", "Low", "High"]
    assert list(table["arm"]) == ["Low", "Placebo", "High", "Placebo"]
    pd.testing.assert_frame_equal(gk.read_table(tmp_path / "a.sav", value_labels=False), data)


def test_sheets(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"a": [1], "b": [2]}).to_excel(book, sheet_name="small", index=False)
        pd.DataFrame({"c": [1, 2], "d": [3, 4]}).to_excel(book, sheet_name="large", index=False)
    with pytest.warns(gk.GowkitWarning, match="fullest sheet, 'large', and not 'small'"):
        assert list(gk.read_table(tmp_path / "a.xlsx")) == ["c", "d"]
    for sheet in ("small", 1):
        assert list(gk.read_table(tmp_path / "a.xlsx", sheet=sheet)) == ["a", "b"]
    with pytest.raises(gk.GowkitError, match="Did you mean 'large'"):
        gk.read_table(tmp_path / "a.xlsx", sheet="larg")


def test_a_file_that_expands_too_far_is_refused(tmp_path):
    table = pd.DataFrame(np.zeros((20_000, 8)), columns=list("abcdefgh"))
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(table.to_csv().encode()))
    table.to_parquet(tmp_path / "a.parquet")
    table[:2000].to_excel(tmp_path / "a.xlsx")
    for path in tmp_path.iterdir():
        assert path.stat().st_size < 100_000
        with pytest.raises(gk.GowkitError, match=rf"{path.name}: It would expand past.*max_bytes"):
            gk.read_table(path, max_bytes=100_000)


def test_a_wrong_path(tmp_path):
    (tmp_path / "trial.csv").write_text("a,b\n1,2\n")
    with pytest.raises(gk.GowkitError, match=r"no such file.*Did you mean 'trial\.csv'"):
        gk.read_table(tmp_path / "trail.csv")
    with pytest.raises(gk.GowkitError, match="is a folder"):
        gk.read_table(tmp_path)
