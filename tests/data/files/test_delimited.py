"""Delimiters, encodings and numbers written as text."""

import pandas as pd
import pytest

import gowkit as gk


def test_a_clean_file_reads_as_pandas_does_and_in_silence(sim3, tmp_path, either_route):
    sim3.to_csv(tmp_path / "clean.csv", index=False)
    table = gk.read_table(tmp_path / "clean.csv")
    pd.testing.assert_frame_equal(table, sim3)
    table.loc[0, "x1"] = 1.0  # and it is the user's to change


def test_each_guess_is_reported_and_can_be_overridden(read):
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


def test_guesses_that_could_merge_or_shrink_numbers_are_reported(read):
    assert list(read("g\tpay\nA\t850\nB\t13.031\n", "as a decimal mark")["pay"]) == [850, 13.031]
    assert read("g,psu\nA,1.1\nB,1.10\n", "text=['psu']")["psu"].nunique() == 1
    assert read("g,psu\nA,7\nB,07\n", "text=['psu']")["psu"].nunique() == 1
    assert list(read("g,x\nA,1.10\nB,1.25\nC,2\nD,2.0\n")["x"]) == [1.1, 1.25, 2, 2]


def test_long_ids_keep_their_digits(read):
    assert read("id,b\n12345678901234567890,1\n12345678901234567891,1\n")["id"].nunique() == 2
    assert read("id,b\n123456789012345678,1\n123456789012345679,1\n,1\n")["id"].nunique() == 2


def test_late_irregular_values_in_a_column_of_plain_numbers(read):
    start = "a,b\n" + "1,0.5\n" * 500
    assert read(start + "2.5,NA\n").iloc[-1].fillna(-1).tolist() == [2.5, -1]
    assert read(start + "<5,0.5\n")["a"].iloc[-2:].tolist() == ["1", "<5"]
    assert read(start + ",1\n123456789012345679,1\n")["a"].iloc[-1] == "123456789012345679"
