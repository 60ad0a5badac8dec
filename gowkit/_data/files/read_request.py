"""The arguments of one `read_table` call, and the warnings and labels that it collects."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from gowkit._base.errors import GowkitError, check_choice, check_count, format_list, suggestion
from gowkit._data.formula.terms import find_column

MAX_BYTES = 2_000_000_000
CELL_BYTES = 8

ValueCode = float | str  # how a file stores an answer, such as 1 for Yes or -9 for Refused
ValueLabels = Mapping[ValueCode, str]


@dataclass
class Request:
    path: Path
    columns: Collection[str] | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None
    row_names: bool | None = None
    missing_codes: Collection[object] | Mapping[str, Collection[object]] = ()
    keep: Collection[str] = ()
    text: Collection[str] = ()
    percent: str = "fraction"
    merge_labels: bool = True
    value_labels: bool = True
    max_bytes: int = MAX_BYTES
    warnings: list[str] = field(default_factory=list)
    all_columns: list[str] = field(default_factory=list)  # the file's, once they are known
    # The keys of these three are column names.
    variable_labels: dict[str, str] = field(default_factory=dict)
    file_labels: dict[str, ValueLabels] = field(default_factory=dict)
    label_codes: dict[str, dict[str, float]] = field(default_factory=dict)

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
        self.keep, self.text = _as_list(self.keep), _as_list(self.text)
        if self.columns is not None:
            self.columns = list(dict.fromkeys(map(str, _as_list(self.columns))))
            if not self.columns:
                raise GowkitError("columns= is empty. Name at least one, or leave it out.")

    def wants(self, name: object) -> bool:
        return self.columns is None or str(name).strip() in self.columns

    def choose_columns(self, names: Iterable[object]) -> list[object]:
        """Return the names that are wanted, and refuse an option that names an absent column."""
        names = list(names)
        self.all_columns = self.all_columns or [str(name).strip() for name in names]
        by_column = self.missing_codes if isinstance(self.missing_codes, Mapping) else ()
        for option, given in {
            "columns": self.columns,
            "text": self.text,
            "missing_codes": by_column,
        }.items():
            for name in given or ():
                find_column(name, self.all_columns, f"In {option}=")
        return list(filter(self.wants, names))

    def warn(self, message: str) -> None:
        """Collect a warning, which `read_table` issues when it has finished."""
        self.warnings.append(message)

    def codes_for(self, column: Hashable) -> list[object]:
        """The user's missing codes for one column."""
        codes = self.missing_codes
        return _as_list(codes.get(str(column), ()) if isinstance(codes, Mapping) else codes)

    def check_applies_to(self, kind: str) -> None:
        """Refuse an option that this kind of file would ignore."""
        kinds_by_option = {
            "sheet": ("xlsx", "xls", "xpt", "R"),
            "delimiter": ("text",),
            "header": ("text", "xlsx", "xls"),
            "encoding": ("text", "dta", "sav", "sas7bdat", "xpt", "R"),
        }
        for option, kinds in kinds_by_option.items():
            if getattr(self, option) is not None and kind not in kinds:
                raise GowkitError(f"{option}= does not apply to {kind} files. Leave it out.")

    def sheets_to_try(self, names: list[str], noun: str) -> list[str]:
        """The sheet or table that `sheet` names, in a list; by default, all of the `names`."""
        if self.sheet is None:
            return names
        if str(self.sheet) in names:
            return [str(self.sheet)]
        if self.sheet in range(1, len(names) + 1):
            return [names[int(self.sheet) - 1]]
        raise GowkitError(
            f"There is no {noun} {self.sheet!r}.{suggestion(self.sheet, names)} Choose from "
            f"{format_list(names)}, by name or counting from 1."
        )

    def choose_largest(self, sizes: Mapping[str, int], noun: str) -> str:
        """Choose the largest sheet or table, with a warning if any other is not empty."""
        chosen = max(sizes, key=sizes.__getitem__)
        others = [name for name in sizes if name != chosen and sizes[name]]
        if others:
            self.warn(
                f"Read the fullest {noun}, {chosen!r}, and not {format_list(others)}. "
                "To choose, set sheet=."
            )
        return chosen

    def check_cells(self, count: int) -> None:
        """Refuse a table with too many cells, before they fill the memory."""
        self.check_size(count * CELL_BYTES)

    def check_size(self, size: float) -> None:
        """Refuse a file of more than `max_bytes`, before it fills the memory."""
        if size > self.max_bytes:
            raise GowkitError(
                f"It would expand past the limit of {self.max_bytes / 1e6:,g} MB. Save only the "
                "rows and columns that you need or, if you have the memory, raise max_bytes=."
            )


def _as_list(values: Any) -> list[Any]:
    return list(values) if pd.api.types.is_list_like(values) else [values]
