"""The parts of a document. Their strings are plain text, which each writer must escape."""

import base64
import functools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

from gowkit._base.display import NO_MATHS

if TYPE_CHECKING:
    import jinja2

_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_PORTRAIT = 125  # letters across a page
RowKind = Literal["plain", "level", "title", "header"]


@dataclass(frozen=True)
class Row:
    """A "level" is indented under a "title". A "header" names the columns afresh."""

    cells: Sequence[str]
    kind: RowKind = "plain"


@dataclass(frozen=True)
class Table:
    caption: str
    headings: Sequence[str]
    rows: Sequence[Row]
    notes: Sequence[str] = ()
    spanners: Sequence[tuple[str, int]] = ()  # headings over several columns, and how many
    number: str = ""

    @property
    def column_widths(self) -> list[int]:
        """Each column's width in letters. On a narrow page, entries wrap onto two lines."""
        lines = [
            self.padded(row) for row in [Row([]), *self.rows] if row.kind not in ("title", "header")
        ]
        columns = list(zip(self.headings, zip(*lines, strict=True), strict=True))
        whole = [3 + min(max(map(len, [*cells, *name.split(), ""])), 34) for name, cells in columns]
        if sum(whole) <= _PORTRAIT:
            return whole
        broken = (
            [*name.split(), *(word for cell in cells for word in cell.split(" ", 1))]
            for name, cells in columns
        )
        return [min(whole[0], 24), *(2 + max(map(len, [*parts, ""])) for parts in list(broken)[1:])]

    @property
    def shares(self) -> list[float]:
        return [width / sum(self.column_widths) for width in self.column_widths]

    @property
    def wide(self) -> bool:
        """Whether the table needs a landscape page."""
        return sum(self.column_widths) > _PORTRAIT + 10

    def padded(self, row: Row) -> list[str]:
        return [*row.cells, *[""] * (len(self.headings) - len(row.cells))]


@dataclass(frozen=True)
class Figure:
    caption: str
    png: bytes = field(repr=False)
    inches: tuple[float, float]
    number: str = ""


@dataclass(frozen=True)
class Text:
    kind: Literal[
        "heading", "supplement", "subheading", "paragraph", "warning", "reference", "code"
    ]
    text: str


Part = Text | Table | Figure


@dataclass(frozen=True)
class Document:
    title: str
    parts: Sequence[Part]

    def numbered(self) -> Iterator[Part]:
        """Yield the parts, numbering tables and figures from 1, and from S1 in the supplement."""
        counts: Counter[type] = Counter()
        prefix = ""
        for part in self.parts:
            if isinstance(part, Text) and part.kind == "supplement":
                counts, prefix = Counter(), "S"
            counts[type(part)] += 1
            number = f"{prefix}{counts[type(part)]}"
            yield part if isinstance(part, Text) else replace(part, number=number)


def printable(text: object) -> str:
    """Replace the control characters that XML and TeX cannot contain."""
    return _UNPRINTABLE.sub("\ufffd", str(text))


@functools.cache
def templates() -> "jinja2.Environment":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gowkit._base"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["table"] = lambda part: isinstance(part, Table)
    environment.tests["figure"] = lambda part: isinstance(part, Figure)
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    environment.globals["no_maths"] = NO_MATHS
    return environment


def table_html(table: Table) -> str:
    """Return one table as HTML, for a notebook or the explorer."""
    return templates().get_template("table.html").render(part=table)


def to_html(document: Document) -> bytes:
    return templates().get_template("report.html").render(document=document).encode()
