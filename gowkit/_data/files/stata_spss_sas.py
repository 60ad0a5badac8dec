"""Read Stata, SPSS and SAS files, with pyreadstat."""

import os
import re
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from gowkit._base.errors import GowkitError
from gowkit._data.files import dates, missing_codes, value_labels
from gowkit._data.files.file_bytes import damaged_error, library_errors
from gowkit._data.files.format_detection import detect_format
from gowkit._data.files.read_request import Request, ValueLabels

PROGRAMS = {"dta": "Stata", "sav": "SPSS", "por": "SPSS", "sas7bdat": "SAS", "xpt": "SAS"}
_RECORD_BYTES = 80  # a SAS transport (.xpt) file is made of records of this many bytes


def read(kind: str, content: bytes, request: Request) -> pd.DataFrame:
    """Read a file's content. pyreadstat needs it on the disk."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"table.{kind}")
        path.write_bytes(content)
        return _read_table(kind, path, request)


def read_in_place(request: Request) -> pd.DataFrame | None:
    """Read some columns without loading the file. Return None if it must be read the usual way."""
    if request.columns is None or not os.path.isfile(request.path):
        return None
    try:
        with request.path.open("rb") as file:
            kind = detect_format(file.read(1024))
    except (OSError, GowkitError):  # as for a compressed file
        return None
    if kind not in PROGRAMS:
        return None
    request.check_applies_to(kind)
    return _read_table(kind, request.path, request)


def _read_table(kind: str, path: Path, request: Request) -> pd.DataFrame:
    """Read the table, with its dates converted and its labelled codes as categories."""
    with tempfile.TemporaryDirectory() as folder, library_errors():
        if kind == "xpt":
            path = _with_one_table(path, Path(folder, "member.xpt"), request)
        table, metadata, row_bytes = _read_file(kind, path, request)
        if kind == "xpt":
            _check_whole_rows(path, row_bytes, len(table))
    for name, display_format in metadata.original_variable_types.items():
        encoding = dates.encoding_of(PROGRAMS[kind], display_format or "")
        if encoding is not None and metadata.readstat_variable_types[name] != "string":
            counts = missing_codes.apply(table[name], request)
            table[name] = dates.convert(counts, encoding, request)
    described = metadata.column_names_to_labels
    request.variable_labels = {name: text for name, text in described.items() if text}
    if kind == "sas7bdat":
        return value_labels.apply(table, _catalog_labels(metadata, request), request)
    return value_labels.apply(table, metadata.variable_value_labels, request)


def _read_file(kind: str, path: Path, request: Request) -> tuple[pd.DataFrame, Any, int]:
    """Return the wanted columns, their metadata, and the number of bytes in a whole row."""
    import pyreadstat

    reader = getattr(pyreadstat, f"read_{'xport' if kind == 'xpt' else kind}")

    def read_as(encoding: str | None) -> tuple[pd.DataFrame, Any, int]:
        options = {} if encoding is None else {"encoding": encoding}
        _, metadata = reader(str(path), metadataonly=True, **options)
        wanted = request.choose_columns(metadata.column_names)
        request.check_cells((metadata.number_rows or 0) * len(wanted))
        usecols = None if request.columns is None else wanted
        # pyreadstat knows only some date formats, and fails if a single year is mistyped.
        table, of_wanted = reader(
            str(path), disable_datetime_conversion=True, usecols=usecols, **options
        )
        return table, of_wanted, sum(metadata.variable_storage_width.values())

    try:
        return read_as(request.encoding)
    except (UnicodeDecodeError, pyreadstat.ReadstatError) as error:
        if "version" in str(error):
            raise GowkitError(
                f"This version of {PROGRAMS[kind]}'s format cannot be read. Save it in an earlier "
                "version, or as CSV."
            ) from error
        if not re.search("codec|encoding|character set", str(error)):
            raise
        if request.encoding is not None:
            raise GowkitError(
                f"Its text cannot be read as {request.encoding!r}. Leave out encoding=, or name "
                'another, such as "windows-1252".'
            ) from error
    request.warn("Its text was read as windows-1252. To override, set encoding=.")
    return read_as("windows-1252")


def _with_one_table(path: Path, spare: Path, request: Request) -> Path:
    """Copy one table of a SAS transport file to `spare`, as pyreadstat would join several."""
    size, starts = path.stat().st_size, _find_records(path, b"MEMB")
    if size % _RECORD_BYTES:
        raise damaged_error(ValueError(f"it ends inside one of its {_RECORD_BYTES}-byte records"))
    if not starts:
        raise damaged_error(ValueError("it ends before its first table"))
    with path.open("rb") as file:
        library_header, members = file.read(starts[0]), {}
        name_length = 32 if b"LIBV8" in library_header[:_RECORD_BYTES] else 8
        for start, end in zip(starts, [*starts[1:], size], strict=True):
            file.seek(start + 2 * _RECORD_BYTES + 8)
            members[file.read(name_length).decode("latin-1").strip()] = range(start, end)
        sizes = {name: len(members[name]) for name in request.sheets_to_try(list(members), "table")}
        chosen = members[request.choose_largest(sizes, "table")]
        if len(starts) == 1:
            return path
        file.seek(chosen.start)
        with spare.open("wb") as copy:
            copy.writelines([library_header, file.read(len(chosen))])
    return spare


def _find_records(path: Path, name: bytes) -> list[int]:
    """Return the position of each header record of one kind, reading a few records at a time."""
    pattern, chunk_bytes, starts = rb"HEADER RECORD\*{7}" + name, 50_000 * _RECORD_BYTES, []
    with path.open("rb") as file:
        for number, chunk in enumerate(iter(lambda: file.read(chunk_bytes), b"")):
            starts += [
                number * chunk_bytes + match.start() for match in re.finditer(pattern, chunk)
            ]
    return starts


def _check_whole_rows(path: Path, row_bytes: int, n_rows: int) -> None:
    """Detect a truncated transport file: a complete one has only padding after its last row."""
    with path.open("rb") as file:
        file.seek(_find_records(path, b"OBS")[-1] + _RECORD_BYTES + n_rows * row_bytes)
        if file.read().strip(b" \x00"):
            raise damaged_error(ValueError(f"it ends inside row {n_rows + 1:,}"))


def _catalog_labels(metadata: Any, request: Request) -> dict[str, ValueLabels]:
    """Read each column's value labels from the SAS catalog beside the data file, if it has one."""
    import pyreadstat

    catalogs = [request.path.with_suffix(".sas7bcat"), request.path.parent / "formats.sas7bcat"]
    catalog = next((path for path in catalogs if path.is_file()), None)
    if catalog is None or not request.value_labels:
        return {}
    try:
        formats: dict[str, Any] = pyreadstat.read_sas7bcat(str(catalog))[1].value_labels
    except (UnicodeDecodeError, pyreadstat.ReadstatError) as error:
        request.warn(
            f"The codes have no labels, because the catalog {catalog.name} cannot be read "
            f"({error}). To do without it, set value_labels=False."
        )
        return {}
    request.warn(f"Value labels are from {catalog.name}, unless value_labels=False.")
    return {name: formats[f] for name, f in metadata.variable_to_label.items() if f in formats}
