"""Detect a file's format from its first bytes. The file's name is never used."""

import io
import re
import zipfile

from gowkit._base.errors import GowkitError
from gowkit._data.files.file_bytes import SAVE_AS, library_errors

# The start of each format. The patterns are long enough that no CSV header can match them.
_SIGNATURES = {
    "xlsx": rb"PK\x03\x04",
    "xls": rb"\xd0\xcf\x11\xe0|\x09[\x00\x02\x04\x08][\x04\x06\x08\x10]\x00",
    "parquet": rb"PAR1[\x15\x16]",
    "dta": rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01",
    "sav": rb"\$FL[23]@\(#\)|\$FL[23].{60}[\x00-\x03]{4}",
    "por": rb".{0,200}SPSS PORT FILE|.{440,480}SPSSPORT",
    "xpt": rb"HEADER RECORD\*",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "R": rb"(RD[XAB][23]\r?\n)?"  # a workspace; then binary or text, and the version
    rb"([XB]\n(\x00{3}[\x02\x03]|[\x02\x03]\x00{3})|A\r?\n[23]\r?\n\d{6}\r?\n)",
}
_UNSUPPORTED = {
    rb"\*\*COMPRESSED\*\*|LIB CONTROL ": (
        "It is a SAS CPORT file, which only SAS can read. Look for the publisher's Stata, "
        "sas7bdat or Excel copy, or convert it with PROC CIMPORT."
    ),
    rb"\x00{12}\xc2\xea\x81\x63": (
        "It is a SAS catalog, which holds only value labels. Give the .sas7bdat file beside it."
    ),
    rb".{8}ENCRYPTEDSAV": "It is a password-protected SPSS file. Save a copy with no password.",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar[\x00 ]": (
        "It is a 7z, RAR, Zstandard or tar archive. Unpack it, and choose a file inside."
    ),
    **{
        pattern: f"It is {description}, not a table that gowkit reads. {SAVE_AS}"
        for pattern, description in {
            rb"\s*%PDF": "a PDF",
            rb"\s*(?i:<!doctype|<html|<table|<\?xml)": "a web page or XML",
            rb'\s*(\{"|\[\{|[{\[]\r?\n)': "JSON",
            rb"\{\\rtf": "rich text",
            rb"\x89PNG|\xff\xd8\xff": "a picture",
            rb"ARROW1\x00|FEA1\x00": "a Feather file",
            rb"SQLite format 3\x00": "an SQLite database",
            rb"\x89HDF": "an HDF5 file",
        }.items()
    },
}
_ZIPPED_DOCUMENTS = {
    "xl/workbook.bin": "a binary Excel workbook (.xlsb)",
    "content.xml": "an OpenDocument file",
    "word/document.xml": "a Word document",
}


def detect_format(content: bytes) -> str:
    """Return the usual file extension, "R" or "text". Raise an error for an unsupported format."""
    start = content[:600]
    matches = (name for name in _SIGNATURES if re.match(_SIGNATURES[name], start, re.DOTALL))
    kind = next(matches, "text")
    for signature, message in _UNSUPPORTED.items():
        if kind == "text" and re.match(signature, start, re.DOTALL):
            raise GowkitError(message)
    if kind == "xlsx":
        with library_errors(), zipfile.ZipFile(io.BytesIO(content)) as archive:
            for name in _ZIPPED_DOCUMENTS.keys() & archive.namelist():
                description = _ZIPPED_DOCUMENTS[name]
                raise GowkitError(f"It is {description}, which gowkit cannot read. {SAVE_AS}")
    return kind
