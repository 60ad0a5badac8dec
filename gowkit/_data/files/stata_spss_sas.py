"""Read Stata, SPSS and SAS files, with pyreadstat."""

import re
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from gowkit._base.errors import GowkitError
from gowkit._data.files import dates, missing_codes, value_labels
from gowkit._data.files.file_bytes import damaged_error, library_errors
from gowkit._data.files.read_request import Request, ValueLabels

PROGRAMS = {"dta": "Stata", "sav": "SPSS", "por": "SPSS", "sas7bdat": "SAS", "xpt": "SAS"}
_RECORD_BYTES = 80  # a SAS transport (.xpt) file is made of records of this many bytes


def read(kind: str, content: bytes, request: Request) -> pd.DataFrame:
    """Read the table, with its dates converted and its labelled codes as categories."""
    if kind == "xpt":
        content = _extract_one_table(content, request)
    with tempfile.TemporaryDirectory() as folder, library_errors():
        path = Path(folder, f"table.{kind}")
        path.write_bytes(content)
        table, metadata = _read_file(kind, path, request)
    if kind == "xpt":
        _check_whole_rows(content, sum(metadata.variable_storage_width.values()), len(table))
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


def _read_file(kind: str, path: Path, request: Request) -> tuple[pd.DataFrame, Any]:
    import pyreadstat

    reader = getattr(pyreadstat, f"read_{'xport' if kind == 'xpt' else kind}")

    def read_as(encoding: str | None) -> tuple[pd.DataFrame, Any]:
        options = {} if encoding is None else {"encoding": encoding}
        _, metadata = reader(str(path), metadataonly=True, **options)
        request.check_cells((metadata.number_rows or 0) * metadata.number_columns)
        # pyreadstat knows only some date formats, and fails if a single year is mistyped.
        return reader(str(path), disable_datetime_conversion=True, **options)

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


def _extract_one_table(content: bytes, request: Request) -> bytes:
    """Cut a SAS transport file down to one table, because pyreadstat would join several."""
    if len(content) % _RECORD_BYTES:
        raise damaged_error(ValueError(f"it ends inside one of its {_RECORD_BYTES}-byte records"))
    starts = [match.start() for match in re.finditer(rb"HEADER RECORD\*{7}MEMB", content)]
    if not starts:
        raise damaged_error(ValueError("it ends before its first table"))
    name_length = 32 if b"LIBV8" in content[:_RECORD_BYTES] else 8
    members = {}
    for start, end in zip(starts, [*starts[1:], len(content)], strict=True):
        name = content[start + 2 * _RECORD_BYTES + 8 :][:name_length].decode("latin-1").strip()
        members[name] = content[start:end]
    sizes = {name: len(members[name]) for name in request.sheets_to_try(list(members), "table")}
    return content[: starts[0]] + members[request.choose_largest(sizes, "table")]


def _check_whole_rows(content: bytes, row_bytes: int, n_rows: int) -> None:
    """Detect a truncated transport file: a complete one has only padding after its last row."""
    start = content.rfind(b"HEADER RECORD*******OBS") + _RECORD_BYTES
    if content[start + n_rows * row_bytes :].strip(b" \x00"):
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
