"""Read R's files: an .rds has one object, and an .rda or .RData workspace has several.

The rdata library parses them. Only the tables are then converted, so that a fitted model or a
function in the same workspace cannot stop the reading. No R code is ever run.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from gowkit._base.errors import GowkitError
from gowkit._data.files import dates, table_layout, value_labels
from gowkit._data.files.file_bytes import library_errors
from gowkit._data.files.read_request import Request, ValueLabels

if TYPE_CHECKING:  # rdata is slow to import
    from rdata.parser import RData, RObject

_VECTOR_TYPES = ("LGL", "INT", "REAL", "STR")
# R's type codes that rdata lacks (unbound value, base namespace, package), which fitted models
# contain. Each is mapped to a code that rdata knows, and that is stored in the same way.
_SUBSTITUTE_TYPES = {252: 254, 250: 253, 248: 249}


def read(content: bytes, request: Request) -> pd.DataFrame:
    """Read the table that `sheet` names or, by default, the largest data frame."""
    with library_errors():
        is_workspace = content.startswith(b"RD")
        parsed = _parse(content, is_workspace)
        converter = _Converter(parsed.extra.encoding, request)
        objects = converter.named_items(parsed.object) if is_workspace else {"": parsed.object}
        tables = dict(pair for name in objects for pair in converter.tables(name, objects[name]))
        if not tables:
            raise GowkitError(
                "It is an R file with no data frame in it. In R, save the table itself, as in "
                'saveRDS(as.data.frame(x), "data.rds").'
            )
        names = request.sheets_to_try(list(tables), "table")
        # Prefer any data frame to a matrix, which is more often a result than the data.
        frames = [name for name in names if _type(tables[name]) == "VEC"] or names
        sizes = {name: _count_cells(tables[name]) if name in frames else 1 for name in names}
        chosen = request.choose_largest(sizes, "table")
        request.check_cells(_count_cells(tables[chosen]))
        return converter.table(tables[chosen])


def _parse(content: bytes, is_workspace: bool) -> RData:
    from rdata.parser import parse_data

    try:
        if content.startswith((b"RDX2\nX\n", b"RDX3\nX\n", b"X\n")):
            return _parse_xdr(memoryview(content)[content.index(b"X\n") + 2 :])
        return parse_data(content, extension=".rda" if is_workspace else ".rds")
    except (NotImplementedError, ValueError) as error:
        if isinstance(error, ValueError) and "RObjectType" not in str(error):
            raise
        raise GowkitError(
            f"It holds a kind of R object that cannot be read outside R ({error}). In R, save the "
            'table alone, as in saveRDS(as.data.frame(x), "data.rds").'
        ) from error


def _parse_xdr(body: memoryview) -> RData:
    """Parse R's binary format, with substitutes for the type codes that rdata lacks."""
    from rdata.parser import DEFAULT_ALTREP_MAP
    from rdata.parser._xdr import ParserXDR

    class Tolerant(ParserXDR):
        is_type_code = False

        def parse_R_object(self, *lists: Any, **options: Any) -> RObject:
            self.is_type_code = True
            return super().parse_R_object(*lists, **options)

        def parse_int(self) -> int:
            number = super().parse_int()
            is_type_code, self.is_type_code = self.is_type_code, False
            return _SUBSTITUTE_TYPES.get(number, number) if is_type_code else number

    parser = Tolerant(body, expand_altrep=True, altrep_constructor_dict=DEFAULT_ALTREP_MAP)
    return parser.parse_all()


def _type(item: RObject) -> str:
    return item.info.type.name


def _count_cells(item: RObject) -> int:
    if _type(item) == "VEC":
        return sum(map(_count_cells, item.value))
    return len(item.value) if _type(item) in _VECTOR_TYPES else 0


class _Converter:
    def __init__(self, native_encoding: str | None, request: Request) -> None:
        self._encoding, self._request = native_encoding or "utf-8", request
        self._labels: dict[str, ValueLabels] = {}

    def named_items(self, item: RObject | None) -> dict[str, RObject]:
        """Turn R's linked list of named objects (a workspace, or attributes) into a dict."""
        items = {}
        while item is not None and _type(item) == "LIST":
            tag = cast("RObject", item.tag)  # every item of a named list has one
            symbol = tag.referenced_object or tag
            items[str(self._text(symbol.value))], item = item.value
        return items

    def tables(self, name: str, item: RObject) -> Iterator[tuple[str, RObject]]:
        """Yield each data frame, and each matrix with column names, also from nested lists."""
        classes = self._attribute(item, "class")
        if "data.frame" in classes or (not classes and self._matrix_names(item, 1)):
            yield name or "data", item
        elif _type(item) == "VEC" and (not classes or "list" in classes):
            keys = self._attribute(item, "names") or [""] * len(item.value)
            for number, (key, part) in enumerate(zip(keys, item.value, strict=True), start=1):
                yield from self.tables(f"{name}${key or number}".lstrip("$"), part)

    def table(self, item: RObject) -> pd.DataFrame:
        """Convert a data frame or a matrix, with its row names as the index."""
        columns = list(self._columns("", item))
        if not columns:
            return pd.DataFrame()
        table = pd.concat(columns, axis=1)
        rows = self._attribute(item, "row.names") or self._matrix_names(item, 0)
        # R writes the default row names as a missing value and their count.
        named = len(rows) == len(table) > 0 and not pd.isna(rows[0])
        if named and self._request.row_names is False:
            table.insert(0, "row name", [str(row) for row in rows], allow_duplicates=True)
        elif named:
            table = table_layout.with_row_names(table, pd.Series(rows))
        if table.columns.is_unique:  # otherwise `clean` deals with the repeated names
            table = value_labels.apply(table, self._labels, self._request)
        return table

    def _columns(self, name: str, item: RObject) -> Iterator[pd.Series]:
        """Yield the columns, and flatten any that is a data frame or a matrix (as from scale())."""
        shape = self._attribute(item, "dim")
        if "data.frame" in self._attribute(item, "class"):
            keys = self._attribute(item, "names") or [""] * len(item.value)
            for number, (key, part) in enumerate(zip(keys, item.value, strict=True), start=1):
                key = key or f"column {number}"
                yield from self._columns(f"{name}.{key}" if name else key, part)
        elif len(shape) != 2 and not self._request.wants(name):
            yield pd.Series(name=name, dtype=float)  # only its name is needed
        elif _type(item) not in _VECTOR_TYPES or len(shape) > 2:
            self._request.warn(
                f"Left out {name!r}, which is a list or another kind of column that gowkit cannot "
                "use. To keep it, make it a plain vector in R."
            )
        elif len(shape) == 2 and (shape[1] > 1 or not name):
            values, height = self._vector(item), shape[0]
            for j, key in enumerate(self._matrix_names(item, 1) or range(1, shape[1] + 1)):
                part = values.iloc[j * height : (j + 1) * height].reset_index(drop=True)
                yield part.rename(f"{name}.{key}" if name else key)
        else:
            yield self._column(name, item)

    def _column(self, name: str, item: RObject) -> pd.Series:
        values, classes = self._vector(item).rename(name), self._attribute(item, "class")
        for text in self._attribute(item, "label")[:1]:
            self._request.variable_labels[name] = str(text)
        if "factor" in classes:
            levels = self._attribute(item, "levels")
            words = values.map(dict(enumerate(levels, start=1)))
            present = [level for level in dict.fromkeys(levels) if not pd.isna(level)]
            return words.astype(pd.CategoricalDtype(present, ordered="ordered" in classes))
        if "Date" in classes:
            return dates.convert(values, dates.DateEncoding("1970", "D"), self._request)
        if "POSIXct" in classes:
            times = dates.convert(values, dates.DateEncoding("1970", "s"), self._request)
            return _in_time_zone(times, *self._attribute(item, "tzone")[:1])
        if "integer64" in classes:  # the bit64 package stores integers in the bits of doubles
            whole = pd.Series(np.asarray(item.value, dtype=float).view(np.int64), name=name)
            absent = whole == np.iinfo(np.int64).min
            return whole.astype("Int64").mask(absent) if absent.any() else whole
        return self._without_declared_missing(values, item)

    def _without_declared_missing(self, values: pd.Series, item: RObject) -> pd.Series:
        """Record the value labels and remove the missing codes that R's haven package stored."""
        labels = self.named_items(item.attributes).get("labels")
        if labels is not None and _type(labels) in _VECTOR_TYPES:
            pairs = zip(self._vector(labels), self._attribute(labels, "names"), strict=False)
            self._labels[str(values.name)] = {c: word for c, word in pairs if not pd.isna(c)}
        declared = values.isin(self._attribute(item, "na_values"))
        if limits := self._attribute(item, "na_range"):
            declared |= values.between(*limits)
        return values.mask(declared) if declared.any() else values

    def _vector(self, item: RObject) -> pd.Series:
        if _type(item) == "STR":
            return pd.Series([self._text(cell) for cell in item.value])
        if np.ma.is_masked(item.value):  # whole numbers or booleans, with NA among them
            return pd.Series(item.value.astype(float).filled(np.nan))
        values = np.asarray(item.value)
        if _type(item) == "REAL":
            # R's NA is a NaN that would make NumPy warn in every sum.
            return pd.Series(np.where(np.isnan(values), np.nan, values))
        return pd.Series(values.astype(bool if _type(item) == "LGL" else np.int64))

    def _attribute(self, item: RObject, name: str) -> list[Any]:
        value = self.named_items(item.attributes).get(name)
        return self._vector(value).tolist() if value and _type(value) in _VECTOR_TYPES else []

    def _matrix_names(self, item: RObject, axis: int) -> list[str | None]:
        names = self.named_items(item.attributes).get("dimnames")
        if names is None or len(names.value) != 2 or _type(names.value[axis]) != "STR":
            return []
        return self._vector(names.value[axis]).tolist()

    def _text(self, cell: RObject) -> str | None:
        from rdata.parser import CharFlags

        if cell.value is None:
            return None
        if cell.info.gp & CharFlags.UTF8:
            return cell.value.decode("utf-8", errors="replace")
        if cell.info.gp & CharFlags.LATIN1:
            return cell.value.decode("cp1252", errors="replace")
        return self._unmarked_text(cell.value)

    def _unmarked_text(self, text: bytes) -> str:
        requested = self._request.encoding
        for encoding in [requested] if requested else [self._encoding, "utf-8"]:
            try:
                return text.decode(encoding)
            except (UnicodeDecodeError, LookupError):
                continue
        if requested:
            raise GowkitError(f'Its text cannot be read as {requested!r}. Try encoding="cp1252".')
        message = "Its text was read as windows-1252. To override, set encoding=."
        if message not in self._request.warnings:
            self._request.warn(message)
        return text.decode("cp1252", errors="replace")


def _in_time_zone(times: pd.Series, zone: str = "") -> pd.Series:
    """Convert UTC times to the time zone that the R column names, if it names one."""
    times = times.dt.tz_localize("UTC")
    try:
        return times.dt.tz_convert(zone or "UTC")
    except (KeyError, ValueError):  # a time zone that this computer does not know
        return times
