"""A file's content decides its format, and a valid file is never reported as damaged."""

import gzip
import io
import typing
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import gowkit as gk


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


WRITERS = {
    "stata 114": lambda data, path: data.to_stata(path, version=114, write_index=False),
    "stata big-endian": lambda data, path: data.to_stata(path, byteorder=">", write_index=False),
    "spss portable": pyreadstat.write_por,
    "spss": pyreadstat.write_sav,
    "sas transport 5": lambda data, path: pyreadstat.write_xport(data, path, file_format_version=5),
    "text": lambda data, path: data.to_csv(path, index=False),
}


@pytest.mark.parametrize("name", ["data", "data.csv", "data.dta", "data.por", "data.rds"])
@pytest.mark.parametrize("writer", WRITERS)
def test_the_name_does_not_matter(writer, name, tmp_path):
    data = pd.DataFrame({"X": [1.5, 2.5], "Y": [3.25, 4.0]})
    WRITERS[writer](data, str(tmp_path / name))
    pd.testing.assert_frame_equal(gk.read_table(tmp_path / name), data)


@pytest.mark.parametrize("name", ["PAR1", "RDX2", "$FL2", "BZh9", "FEA1"])
def test_a_column_may_be_named_like_a_signature(read, name):
    assert list(read(f"{name},b\n1,2\n")) == [name, "b"]


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


CPORT = b"**COMPRESSED** " * 5 + bytes(range(256))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CPORT, "CPORT.*Stata"),
        (zipped({"h224.ssp": CPORT}), "CPORT"),
        (b"LIB CONTROL X64_10PR" + bytes(200), "CPORT"),
        (bytes(12) + b"\xc2\xea\x81\x63" + bytes(200), "SAS catalog"),
        (b"\x1c" + bytes(7) + b"ENCRYPTEDSAV" + bytes(50), "password-protected SPSS"),
        (zipped({"[Content_Types].xml": "", "xl/workbook.bin": ""}), "xlsb"),
        (zipped({"mimetype": "", "content.xml": ""}), "OpenDocument"),
        (b"ARROW1" + bytes(50), "Feather"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_format_is_named(content, cause, tmp_path):
    (tmp_path / "a.xpt").write_bytes(content)
    with pytest.raises(gk.GowkitError, match=cause) as caught:
        gk.read_table(tmp_path / "a.xpt")
    assert "damaged" not in str(caught.value)


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_with_two_tables(version, tmp_path):
    path, parts = tmp_path / "a.xpt", []
    for name, values in {"SITES": [1.5], "PEOPLE": np.arange(40.0)}.items():
        data = pd.DataFrame({"X": values})
        pyreadstat.write_xport(data, str(path), table_name=name, file_format_version=version)
        parts.append(path.read_bytes())
    path.write_bytes(parts[0] + parts[1][240:])  # one library header serves both
    with pytest.warns(gk.GowkitWarning, match="'PEOPLE', and not 'SITES'"):
        assert gk.read_table(path)["X"].tolist() == list(range(40))
    assert gk.read_table(path, sheet="SITES")["X"].tolist() == [1.5]


def test_the_options_hints_resolve():
    assert typing.get_args(typing.get_type_hints(gk.read_table)["percent"]) == (
        "fraction",
        "number",
    )
