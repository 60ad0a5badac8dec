"""`read_table(columns=)` agrees with reading everything, and warns about no other column."""

import gzip

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata

import gowkit as gk
from gowkit._data.files import large_csv, read_quietly

rng = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "arm": rng.choice(["a", "b"], 60),
        "noisy": np.where(np.arange(60) % 6, rng.integers(20, 80, 60), -9.0),
        "age": np.where(np.arange(60) % 7, rng.integers(20, 80, 60), np.nan),
        "bmi": np.where(np.arange(60) % 7, rng.normal(25, 2, 60).round(1), np.nan),
    }
)
WRITERS = {
    "csv": lambda path: TABLE.to_csv(path, index=False),
    "quoted.csv": lambda path: TABLE.to_csv(path, quoting=1),
    "total.csv": lambda path: path.write_text(TABLE.to_csv(index=False) + ",,,\n,Total,9,9\n"),
    "csv.gz": lambda path: path.write_bytes(gzip.compress(TABLE.to_csv(index=False).encode())),
    "xlsx": lambda path: TABLE.to_excel(path, index=False),
    "parquet": TABLE.to_parquet,
    "dta": lambda path: TABLE.to_stata(path, write_index=False),
    "sav": lambda path: pyreadstat.write_sav(TABLE, str(path)),
    "xpt": lambda path: pyreadstat.write_xport(TABLE, str(path)),
    "rds": lambda path: rdata.write_rds(path, TABLE.astype({"arm": "category"})),
}


@pytest.mark.parametrize("ending", WRITERS)
def test_some_columns_are_the_same_as_in_the_whole_table(tmp_path, ending):
    WRITERS[ending](path := tmp_path / f"table.{ending}")
    whole, all_warnings = read_quietly(path)
    some, warnings = read_quietly(path, columns=["bmi", "age"], missing_codes={"arm": ["x"]})
    pd.testing.assert_frame_equal(some, whole[["bmi", "age"]])
    assert len(some) == 60 and "noisy" not in " ".join(warnings)
    assert "noisy" in " ".join(all_warnings) or ending == "total.csv"
    for options in ({"columns": ["agee"]}, {"columns": ["bmi"], "missing_codes": {"agee": [1]}}):
        with pytest.raises(gk.GowkitError, match="Did you mean 'age'"):
            gk.read_table(path, **options)


def test_a_large_csv_is_read_in_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(large_csv, "MIN_CHUNKS", 3)
    table = pd.concat([TABLE] * 6000, ignore_index=True)
    table.to_csv(tmp_path / "large.csv", index=False)
    pd.testing.assert_frame_equal(
        gk.read_table(tmp_path / "large.csv", columns="bmi"), table[["bmi"]]
    )


def test_damage_in_another_column_is_still_noticed(tmp_path):
    (path := tmp_path / "quotes.csv").write_text('a,b,c\n1,2,"x\n3,4,y\n5,6,z"\n7,8,w\n')
    with pytest.raises(gk.GowkitError, match="quotation mark"):
        gk.read_table(path, columns=["a"])
    WRITERS["xpt"](path := tmp_path / "cut.xpt")
    path.write_bytes(path.read_bytes()[:-160])
    with pytest.raises(gk.GowkitError, match="truncated"):
        gk.read_table(path, columns=["age"])
