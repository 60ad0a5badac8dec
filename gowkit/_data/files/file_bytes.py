"""Read and decompress a file's bytes, and explain an absent, empty or damaged file."""

import bz2
import contextlib
import gzip
import io
import lzma
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

from gowkit._base.errors import GowkitError, format_list, suggestion
from gowkit._data.files.read_request import Request

SAVE_AS = "Save the table as CSV, Excel (.xlsx), Stata, SPSS, SAS, R or Parquet."
_OPENERS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_MAX_LAYERS = 3  # R compresses its files, and people then zip them


def read_bytes(request: Request) -> bytes:
    """The file's content, decompressed."""
    path = request.path
    try:
        if not path.is_file():
            raise GowkitError(_not_found_message(path))
        request.check_size(path.stat().st_size)
        content = path.read_bytes()
    except PermissionError as error:
        raise GowkitError(
            "There is no permission to read it. If it is open in Excel, close it there."
        ) from error
    except OSError as error:
        raise damaged_error(error) from error
    for _ in range(_MAX_LAYERS + 1):
        with library_errors():
            unpacked = _unpack(content, request)
        if unpacked is not None:
            content = unpacked
        elif not content or content.isspace():
            raise empty_error()
        else:
            return content
    raise GowkitError("It is compressed several times over. Unpack it, and choose the table.")


@contextlib.contextmanager
def library_errors() -> Iterator[None]:
    """Report any error from a reading library as a damaged file, and hide its warnings."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (GowkitError, MemoryError):
        raise
    except Exception as error:
        raise damaged_error(error) from error


def empty_error() -> GowkitError:
    return GowkitError("The file is empty. Check that it was saved, and sent, in full.")


def damaged_error(error: Exception) -> GowkitError:
    return GowkitError(
        f"The file is truncated, damaged or password-protected ({str(error)[:120]}). "
        "Ask for a new copy, or save it again."
    )


def _not_found_message(path: Path) -> str:
    if path.is_dir():
        return "It is a folder. Give the path of a file inside it."
    others = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
    return (
        f"There is no such file in {path.parent.resolve()}.{suggestion(path.name, others)} "
        "Check the path. For a web address, download the file first."
    )


def _unpack(content: bytes, request: Request) -> bytes | None:
    """Remove one layer of compression, or return None if the content is not compressed."""
    if content.startswith(b"PK\x03\x04"):
        return _unzip(content, request)
    opener = next((_OPENERS[start] for start in _OPENERS if re.match(start, content)), None)
    if opener is None:
        return None
    # Measure first, a piece at a time: a few megabytes can expand to fill any memory.
    size = 0
    with opener(io.BytesIO(content)) as file:
        while chunk := file.read(1 << 22):
            size += len(chunk)
            request.check_size(size)
    with opener(io.BytesIO(content)) as file:
        return file.read()


def _unzip(content: bytes, request: Request) -> bytes | None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        request.check_size(sum(member.file_size for member in archive.infolist()))
        names = [n for n in archive.namelist() if not n.startswith("__MACOSX") and n[-1] != "/"]
        if "[Content_Types].xml" in names or "mimetype" in names:
            return None  # an office document, which its own reader unpacks
        if len(names) != 1:
            raise GowkitError(
                f"It is an archive of {format_list(names, most=4)}, not one table. If it is a zip "
                f"file, unpack it and choose a file. Otherwise: {SAVE_AS}"
            )
        try:
            return archive.read(names[0])
        except (NotImplementedError, RuntimeError) as error:
            raise GowkitError(
                "It is a zip file with a password, or with a kind of compression that Python "
                "lacks. Unpack it yourself, and choose the file inside."
            ) from error
