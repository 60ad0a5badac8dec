"""A file's bytes, unpacked, and what kind of file they are. The content decides, not the name."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gowkit._errors import GowkitError, format_list, suggestion
from gowkit.files.request import Request

_COMPRESSED: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_SIGNATURES = {
    b"PK\x03\x04": "xlsx",
    b"\xd0\xcf\x11\xe0": "xls",
    b"PAR1": "parquet",
    b"<stata_dta>": "dta",
    b"$FL2": "sav",
    b"$FL3": "sav",
    b"HEADER RECORD*": "xpt",
    bytes(12) + b"\xc2\xea\x81\x60": "sas7bdat",
}
_NOT_TABLES = {
    (b"%PDF",): "a PDF",
    (b"RDX", b"X\n\x00\x00"): "an R data file",
    (b"<!doctype", b"<!DOCTYPE", b"<html", b"<HTML", b"<table", b"<?xml"): "a web page or XML",
    (b'{"', b"[{", b"{\n", b"[\n"): "JSON",
    (b"{\\rtf",): "rich text",
    (b"\x89PNG", b"\xff\xd8\xff"): "a picture",
}
_SAVE_AS = "Save the table as CSV, Excel (.xlsx), Stata, SPSS, SAS or Parquet."


def load(request: Request) -> bytes:
    """The file's content, decompressed."""
    path = request.path
    try:
        if not path.is_file():
            raise GowkitError(_absent(path))
        request.check_size(path.stat().st_size)
        with path.open("rb") as file:
            start = file.read(8)
        opener = next((o for mark, o in _COMPRESSED.items() if start.startswith(mark)), None)
        if start.startswith(b"PK\x03\x04"):
            content = _unzip(request)
        else:
            content = path.read_bytes() if opener is None else _decompress(opener, request)
    except PermissionError as error:
        raise GowkitError(
            "There is no permission to read it. If it is open in Excel, close it there."
        ) from error
    except (
        OSError,
        EOFError,
        RuntimeError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        raise damaged(error) from error
    if not content or content.isspace():
        raise empty()
    return content


def kind_of(content: bytes, request: Request) -> str:
    """ "text", or the usual ending of the format."""
    for signature, kind in _SIGNATURES.items():
        if content.startswith(signature):
            return kind
    for signatures, what in _NOT_TABLES.items():
        if content[:200].lstrip().startswith(signatures):
            raise GowkitError(f"It is {what}, not a table that gowkit reads. {_SAVE_AS}")
    # Old Stata files and SPSS portable files have no signature at the start.
    return next((k for k in ("dta", "por") if f".{k}" in request.path.name.lower()[-8:]), "text")


def empty() -> GowkitError:
    return GowkitError("The file is empty. Check that it was saved, and sent, in full.")


def damaged(error: Exception) -> GowkitError:
    return GowkitError(
        f"The file is truncated, damaged or password-protected ({str(error)[:120]}). "
        "Ask for a new copy, or save it again."
    )


def _absent(path: Path) -> str:
    if path.is_dir():
        return "It is a folder. Give the path of a file inside it."
    others = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
    return (
        f"There is no such file in {path.parent.resolve()}.{suggestion(path.name, others)} "
        "Check the path. For a web address, download the file first."
    )


def _decompress(opener: Callable[[Path], Any], request: Request) -> bytes:
    # Measure first, a piece at a time: a few megabytes can expand to fill any memory.
    size = 0
    with opener(request.path) as file:
        while piece := file.read(1 << 22):
            size += len(piece)
            request.check_size(size)
    with opener(request.path) as file:
        return file.read()


def _unzip(request: Request) -> bytes:
    with zipfile.ZipFile(request.path) as archive:
        request.check_size(sum(member.file_size for member in archive.infolist()))
        names = [n for n in archive.namelist() if not n.startswith("__MACOSX") and n[-1] != "/"]
        if "xl/workbook.xml" in names:
            return request.path.read_bytes()
        if len(names) != 1:
            raise GowkitError(
                f"It is an archive of {format_list(names, most=4)}, not one table. If it is a zip "
                f"file, unpack it and choose a file. Otherwise: {_SAVE_AS}"
            )
        return archive.read(names[0])
