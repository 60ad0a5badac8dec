"""Parse a large, regular text file straight from the disk, without loading all of its bytes."""

from dataclasses import replace

import pandas as pd

from gowkit._data.files import delimited
from gowkit._data.files.format_detection import detect_format
from gowkit._data.files.read_request import Request

CHUNK_BYTES = 1 << 20
MIN_CHUNKS = 8


def read(request: Request) -> pd.DataFrame | None:
    """Read the table, or return None if the file must be read in the ordinary way."""
    try:
        size = request.path.stat().st_size
        is_large = size > MIN_CHUNKS * CHUNK_BYTES and (
            request.columns or size <= request.max_bytes
        )
        has_options = request.header or request.encoding
        sample = _head_and_tail(request) if is_large and not has_options else None
    except OSError:
        return None
    if sample is None or detect_format(sample) != "text":
        return None
    request.check_applies_to("text")
    trial = replace(request, warnings=[])
    try:
        table = delimited.read(sample, trial, abridged=True)
    except delimited.WholeFileNeeded:
        return None
    request.delimiter, request.warnings = trial.delimiter, trial.warnings
    return table


def _head_and_tail(request: Request) -> bytes | None:
    """The file's first and last lines, or None if its encoding or quoting needs a full read."""
    first = previous = last = b""
    with request.path.open("rb") as file:
        while chunk := file.read(CHUNK_BYTES) + file.readline(CHUNK_BYTES):
            first, previous, last = first or chunk, last, chunk
            new_quoting = b'"' in chunk and (b'"' not in first or b' "' in chunk)
            if new_quoting or not chunk.isascii() or b"\x00" in chunk:
                return None
    regular = first.endswith(b"\n") and not last.endswith(b"\x1a")
    return first + previous + last if regular else None
