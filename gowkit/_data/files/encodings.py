"""Detect the encoding of a text file, and convert the text to UTF-8."""

import codecs
import re

from gowkit._base.errors import GowkitError, format_list
from gowkit._data.files.read_request import Request

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850"),
]


def to_utf8(content: bytes, request: Request) -> bytes:
    """The same text as UTF-8, with no byte-order mark and no end-of-file mark."""
    encoding = request.encoding or _detect_encoding(content, request)
    if encoding != "ascii" or request.encoding:
        try:
            content = content.decode(encoding).lstrip("\ufeff").encode()
        except LookupError:
            raise GowkitError(
                f'There is no encoding {encoding!r}. Try "utf-8" or "cp1252".'
            ) from None
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            raise GowkitError(
                f"Line {line:,} is not valid {encoding}. The file may be truncated; otherwise "
                'name its encoding, as in encoding="cp1252".'
            ) from None
    if b"\x00" in content:
        raise GowkitError(
            "It holds binary data, so it is damaged or not a table. Save it again as CSV or Excel."
        )
    return content.removesuffix(b"\x1a")


def _detect_encoding(content: bytes, request: Request) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = (content[start:2000:2].count(0) for start in (0, 1))
    if max(even, odd) > len(content[:2000]) / 4 and min(even, odd) < max(even, odd) / 10:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
        request.warn(f"Read as {encoding}. To override, set encoding=.")
        return encoding
    if content.isascii():
        return "ascii"
    try:
        content.decode()
    except UnicodeDecodeError as error:
        if not error.reason.startswith("unexpected end"):  # otherwise it is truncated UTF-8
            return _guess_code_page(content, request)
    return "utf-8"


def _guess_code_page(content: bytes, request: Request) -> str:
    from charset_normalizer import from_bytes

    cells = dict.fromkeys(re.split(rb'[,;\t\r\n"]', content[: 1 << 24]))
    accented = [cell for cell in cells if not cell.isascii()][:500]
    sample = b" ".join(accented)
    # A few accents cannot identify a code page, so use cp1252 unless it gives implausible text.
    western = sample.decode("cp1252", errors="replace")
    if "\ufffd" in western or re.search(r"[^\x00-\x7f]{3}|[a-z][£³¹¥¿‡ˆ‚„][a-z]", western):
        best = from_bytes(sample + b" " + sample, cp_isolation=_CODE_PAGES).best()
        encoding = "latin-1" if best is None else best.encoding
    else:
        encoding = "cp1252"
    examples = format_list(cell.decode(encoding, errors="replace")[:30] for cell in accented[:3])
    request.warn(
        f"It is not UTF-8, so it was read as {encoding}, which gives {examples}. If that looks "
        'wrong, name the encoding, as in encoding="cp1250" or "mac_roman".'
    )
    return encoding
