"""Fixtures that the reader's tests share."""

import pandas as pd
import pyreadstat
import pytest

import gowkit as gk
from gowkit._data.files import large_csv


@pytest.fixture(params=["small", "large"])
def either_route(request, monkeypatch):
    """Large files have their own reader. Lower its threshold, so that small files test it too."""
    if request.param == "large":
        monkeypatch.setattr(large_csv, "CHUNK_BYTES", 2000)
        monkeypatch.setattr(large_csv, "MIN_CHUNKS", 3)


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


@pytest.fixture(params=["dta", "sav"])
def labelled(request, tmp_path):
    """Saves a table as Stata or SPSS, with value labels by column."""

    def save(data, **labels):
        write = getattr(pyreadstat, f"write_{request.param}")
        write(pd.DataFrame(data), str(tmp_path / "labelled"), variable_value_labels=labels)
        return tmp_path / "labelled"

    return save
