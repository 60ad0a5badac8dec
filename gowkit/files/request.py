"""The arguments of one `read_table` call, and the notes that it collects."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from gowkit._errors import GowkitError, check_choice, check_count

MAX_BYTES = 2_000_000_000


@dataclass
class Request:
    path: Path
    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None
    row_names: bool | None = None
    missing_codes: Collection[Any] | Mapping[str, Collection[Any]] = ()
    keep: Collection[str] = ()
    text: Collection[str] = ()
    percent: str = "fraction"
    merge_labels: bool = True
    value_labels: bool = True
    max_bytes: int = MAX_BYTES
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        check_choice("decimal", self.decimal, (None, ".", ","))
        check_choice("percent", self.percent, ("fraction", "number"))
        check_choice("row_names", self.row_names, (None, True, False))
        check_count("max_bytes", self.max_bytes, 1)
        if self.header is not None:
            check_count("header, which counts lines from 1,", self.header, 1)
        mark = self.delimiter
        if mark is not None and not (isinstance(mark, str) and len(mark) == 1 and mark.isascii()):
            raise GowkitError(f'delimiter={mark!r} must be one character, such as ";" or "\\t".')
        self.keep, self.text = _listed(self.keep), _listed(self.text)

    def codes_for(self, column: Hashable) -> list[Any]:
        """The user's missing codes for one column."""
        codes = self.missing_codes
        return _listed(codes.get(str(column), ()) if isinstance(codes, Mapping) else codes)

    def check_applies_to(self, kind: str) -> None:
        """Refuse an option that this kind of file would ignore."""
        suits = {
            "sheet": ("xlsx", "xls"),
            "delimiter": ("text",),
            "header": ("text", "xlsx", "xls"),
            "encoding": ("text", "dta", "sav", "por", "sas7bdat", "xpt"),
        }
        for option, kinds in suits.items():
            if getattr(self, option) is not None and kind not in kinds:
                raise GowkitError(f"{option}= does not apply to a {kind} file. Leave it out.")

    def check_size(self, size: float) -> None:
        """Refuse a file before it fills the memory."""
        if size > self.max_bytes:
            raise GowkitError(
                f"It would expand past the limit of {self.max_bytes / 1e6:,g} MB. Save only the "
                "rows and columns that you need or, if you have the memory, raise max_bytes=."
            )


def _listed(values: Any) -> list[Any]:
    return list(values) if pd.api.types.is_list_like(values) else [values]
