"""Dates come back as dates, whatever their display format."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest

import gowkit as gk


def saved(kind, counts, display_format, tmp_path):
    write = getattr(pyreadstat, f"write_{kind}")
    data = pd.DataFrame({"seen": counts, "x": 1.0})
    write(data, str(tmp_path / "a"), variable_format={"seen": display_format})
    return tmp_path / "a"


@pytest.mark.parametrize(
    "display_format",
    [
        "%td",
        "%tdDD/NN/CCYY",
        "%d",
        "%dM_d,_CY",
        "%tc",
        "%tcHH:MM",
        "%tw",
        "%tm",
        "%tq",
        "%th",
        "%ty",
    ],
)
def test_stata_dates_are_as_pandas_reads_them(display_format, tmp_path):
    counts = [1999.0, np.nan, 2020.0] if display_format == "%ty" else [-53.0, np.nan, 311.0]
    path = saved("dta", counts, display_format, tmp_path)
    expected = pd.read_stata(path)["seen"].astype("M8[ms]")
    pd.testing.assert_series_equal(gk.read_table(path)["seen"].astype("M8[ms]"), expected)


@pytest.mark.parametrize(
    ("kind", "display_format", "count", "expected"),
    [
        ("dta", "%-tdCCYY", 366, pd.Timestamp("1961-01-01")),
        ("dta", "%9.0g", 366, 366),
        ("sav", "ADATE10", 12_219_379_200, pd.Timestamp("1970-01-01")),
        ("sav", "MOYR8", 12_219_379_200, pd.Timestamp("1970-01-01")),
        ("sav", "TIME8", 90_000, pd.Timedelta(hours=25)),
        ("sav", "DOLLAR8", 366, 366),
        ("xport", "MONYY7.", 366, pd.Timestamp("1961-01-01")),
        ("xport", "YYMMDD10.", 366, pd.Timestamp("1961-01-01")),
        ("xport", "DATETIME20.", 90.5, pd.Timestamp("1960-01-01 00:01:30.5")),
        ("xport", "BEST12.", 366, 366),
    ],
)
def test_other_formats(kind, display_format, count, expected, tmp_path):
    path = saved(kind, [float(count)], display_format, tmp_path)
    assert gk.read_table(path)["seen"][0] == expected


@pytest.mark.parametrize("slip", [4e6, -1e6, 1e30])
@pytest.mark.parametrize(("kind", "display_format"), [("dta", "%td"), ("xport", "DATE9.")])
def test_only_the_impossible_date_becomes_missing(kind, display_format, slip, tmp_path):
    with pytest.warns(gk.GowkitWarning, match="'seen' has a date outside.* row 2 "):
        seen = gk.read_table(saved(kind, [1.0, slip], display_format, tmp_path))["seen"]
    assert seen[0] == pd.Timestamp("1960-01-02") and pd.isna(seen[1])


def test_a_far_date_in_parquet(tmp_path):
    from pyarrow import parquet

    parquet.write_table(pa.table({"seen": pa.array([1, 4_000_000], pa.date32())}), tmp_path / "a")
    assert gk.read_table(tmp_path / "a")["seen"][0] == pd.Timestamp("1970-01-02")
