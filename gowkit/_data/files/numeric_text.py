"""Parse numbers that are written as text, such as 1.5, 1,5, $1,234.50, (12) and 12%."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

_CURRENCY = "$€£¥₹"
_EXPONENT = r"([eE][-+]?\d+)?"
_GRAMMAR = {
    ".": rf"^[-+]?(([1-9]\d{{0,2}}(,\d{{2,3}})*,\d{{3}}|\d+)(\.\d*)?|\.\d+){_EXPONENT}$",
    ",": rf"^[-+]?(([1-9]\d{{0,2}}(\.\d{{3}})+|\d+)(,\d+)?|,\d+){_EXPONENT}$",
}
_SAMPLE_ROWS = 200


@dataclass
class NumericText:
    """A text column in which every cell is a number, with at least one of the decimal marks."""

    stripped: pa.ChunkedArray  # the text without currency signs, percent signs and spaces
    marks: str  # the decimal marks with which every cell is valid: ".", "," or both
    signs: set[str] = field(default_factory=set)  # the currency or percent sign that was removed
    cast: pa.ChunkedArray | None = None  # the values with the mark ".", if Arrow could cast them

    @property
    def ambiguous_row(self) -> int | None:
        """The first row, if any, whose value depends on the decimal mark, such as 1,234."""
        if len(self.marks) < 2 or (self.cast is not None and self.cast.type == pa.int64()):
            return None
        row = pc.index(pc.match_substring_regex(self.stripped, "[.,]"), True).as_py()
        return None if row < 0 else row

    @property
    def all_digits(self) -> bool:
        if self.stripped.type != pa.string():
            return self.stripped.type == pa.int64()
        return _all_match(self.stripped, r"^\d+$")

    @property
    def merges_codes(self) -> bool:
        """Whether different spellings, such as 1.1 and 1.10 or 7 and 07, become one number."""
        if self.cast is None or self.stripped.type != pa.string():
            return False
        if not _may_be_codes(self.stripped[:_SAMPLE_ROWS].drop_null().to_pylist()):
            return False
        spellings = pc.unique(self.stripped).drop_null()
        spellings = pc.unique(pc.replace_substring_regex(spellings, r"\.0*$", ""))  # 1.0 is 1
        return len(spellings) > pc.count_distinct(self.cast).as_py()

    def values(self, mark: str) -> pa.ChunkedArray:
        if self.cast is not None and (mark == "." or self.cast.type == pa.int64()):
            return self.cast
        thousands = "," if mark == "." else "."
        text = pc.replace_substring(pc.replace_substring(self.stripped, thousands, ""), mark, ".")
        return _cast(pc.utf8_ltrim(text, "+"))


def unambiguous_type(cells: Sequence[str]) -> pa.DataType:
    """A numeric type if these cells can be read in only one way, and otherwise the string type."""
    cells = [cell for cell in cells if cell]
    if not cells or not all(re.fullmatch(rf"-?[0-9]+(\.[0-9]+)?{_EXPONENT}", c) for c in cells):
        return pa.string()
    if _may_be_codes(cells):
        return pa.string()
    if all(cell.removeprefix("-").isdigit() for cell in cells):
        return pa.int64()
    return pa.string() if all(re.match(_GRAMMAR[","], cell) for cell in cells) else pa.float64()


def _may_be_codes(cells: Sequence[str]) -> bool:
    """Whether the cells have leading zeros or uneven trailing zeros, as codes often do."""
    decimals = {len(cell.partition(".")[2]) for cell in cells}
    padded_end = len(decimals) > 1 and any(re.fullmatch(r"\d+\.\d+0", cell) for cell in cells)
    return padded_end or any(re.fullmatch(r"0\d+", cell) for cell in cells)


def already_parsed(values: pa.ChunkedArray) -> NumericText:
    """Wrap a column that the CSV parser has already read as numbers."""
    return NumericText(values, ".," if values.type == pa.int64() else ".", cast=values)


def parse(text: pa.ChunkedArray) -> NumericText | None:
    """Parse the column, or return None if any cell is not a number."""
    values = _try_cast(text)
    if values is not None:
        either = values.type == pa.int64() or _all_match(text, _GRAMMAR[","])
        return NumericText(text, ".," if either else ".", cast=values)
    if not _all_match(
        text, rf"^[-+−–(){_CURRENCY}%.,'’\d\s\p{{Zs}}eE]*\d[-+()%{_CURRENCY}.\s\p{{Zs}}]*$"
    ):
        return None
    signs = {sign for sign in f"{_CURRENCY}%" if pc.any(pc.match_substring(text, sign)).as_py()}
    if len(signs) > 1 or ("%" in signs and not _all_match(text, "%$")):
        return None  # dollars beside euros, or 12% beside 0.12
    for pattern, replacement in [
        ("[−–]", "-"),
        (rf"[\s\p{{Zs}}]*[{_CURRENCY}%][\s\p{{Zs}}]*", ""),
        (r"^\((.*)\)$|^(.*\d)-$", r"-\1\2"),  # negatives in accounting style: (12) and 12-
        ("^'", ""),
        *[(r"(\d)[\p{Zs}'’](\d{3})\b", r"\1\2")] * 2,
    ]:
        text = pc.replace_substring_regex(text, pattern, replacement)
    marks = "".join(mark for mark, grammar in _GRAMMAR.items() if _all_match(text, grammar))
    return NumericText(text, marks, signs) if marks else None


def would_lose_digits(values: pa.ChunkedArray) -> bool:
    """Whether whole numbers would lose digits as floats, as a long ID would."""
    ends = pc.min_max(values).as_py()
    return ends["max"] is not None and 2**53 < max(ends["max"], -ends["min"]) < float("inf")


def _try_cast(text: pa.ChunkedArray) -> pa.ChunkedArray | None:
    try:
        _cast(text[:_SAMPLE_ROWS])  # a cast that fails is slow on a long column
        hexadecimal = pc.any(pc.match_substring(text[:_SAMPLE_ROWS], "0x")).as_py()
        return None if hexadecimal else _cast(text)
    except pa.ArrowInvalid:
        return None


def _cast(text: pa.ChunkedArray) -> pa.ChunkedArray:
    try:
        pc.cast(text[:_SAMPLE_ROWS], pa.int64())
        return pc.cast(text, pa.int64())
    except pa.ArrowInvalid:
        return pc.cast(text, pa.float64())


def _all_match(text: pa.ChunkedArray, pattern: str) -> bool:
    return all(
        pc.all(pc.match_substring_regex(part, pattern)).as_py() is not False
        for part in (text[:_SAMPLE_ROWS], text)
    )
