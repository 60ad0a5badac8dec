"""Show results as text and as HTML. Users' labels stay text in both."""

import functools
import html
import sys
import textwrap
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

import pandas as pd
from pandas.api.types import is_float_dtype

from gowkit._base.formatting import fixed

# These classes stop MathJax from reading "$5-$10" as mathematics.
NO_MATHS = "tex2jax_ignore mathjax_ignore"

_SPELT_OUT = {
    "−": "-", "–": "-", "—": "-", "×": "*", "·": "*", "±": "+/-", "…": "...", "→": "->",
    "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "‘": "'", "’": "'", "“": '"', "”": '"',
    "Σ": "sum", "Π": "prod", "√": "sqrt", "∞": "inf", "α": "alpha", "Λ": "Lambda",
    "ₖ": "_k", "ⱼ": "_j", "ᵢ": "_i", "²": "^2",
}  # fmt: skip


def console_safe(text: str) -> str:
    """Return text that print() can write, even to a Windows code page. UTF-8 changes nothing.

    Symbols that the console lacks are spelt out. Other letters are escaped, not dropped, so that
    labels stay distinct.
    """
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    for symbol, spelling in _SPELT_OUT.items():
        if symbol in text and not symbol.encode(encoding, "ignore"):
            text = text.replace(symbol, spelling)
    return text.encode(encoding, "backslashreplace").decode(encoding)


def escape(text: object) -> str:
    """Escape text for HTML."""
    return html.escape(str(text))


def number(value: float, size: float = 0) -> str:
    """Format with three decimals, or fewer if the value or its column's `size` is large."""
    if pd.isna(value):
        return "–"
    if 0 < abs(value) < 1e-3:
        return f"{value:.1e}" if abs(value) > 1e-12 else "0.000"
    size = max(abs(value), min(size, 10 * abs(value)))  # and so never under three figures
    decimals = 0 if size >= 1000 else 1 if size >= 100 else 3
    return fixed(value, decimals).replace("−", "-")  # so that it can be pasted into code


def _p_value(value: float) -> str:
    """Format like `number`, but never round a tiny p-value to 0.000."""
    if value == 0:  # too small for a float, or for the bootstrap, to tell
        return "<0.001"
    return f"{value:.1e}" if value < 1e-3 else number(value)


def _format(name: Hashable, column: pd.Series) -> Callable[[float], str] | None:
    if not is_float_dtype(column):
        return None
    if "p_value" in (name if isinstance(name, tuple) else [name]):
        return _p_value
    return functools.partial(number, size=column.abs().max())


def _formats(table: pd.DataFrame) -> list[Callable[[float], str] | None]:
    """Return a formatter for each column of floats, so that a column shares its decimals."""
    return [_format(name, column) for name, column in table.items()]


def _text_table(table: pd.DataFrame) -> str:
    # Spell the labels out first, so that the columns line up.
    def spelt(label: Hashable) -> Hashable:
        return console_safe(label) if isinstance(label, str) else label

    table = table.rename(index=spelt, columns=spelt)
    return table.to_string(formatters=_formats(table), float_format=number)


def html_table(table: pd.DataFrame) -> str:
    """Return a table as HTML, with its labels escaped and never shortened."""
    with pd.option_context("display.max_colwidth", None):
        return table.to_html(
            border=0, formatters=_formats(table), float_format=number, na_rep="–", escape=True
        ).replace(' halign="left"', ' style="text-align: center"')  # headings over several columns


@dataclass(frozen=True)
class Summary:
    """The content of a result's display, for both text and HTML."""

    title: str
    lines: list[str]
    tables: list[pd.DataFrame]
    warnings: tuple[str, ...] = field(default=())


class Displayed:
    """Gives a result its notebook and terminal displays, from one summary."""

    def _summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        summary = self._summary()
        heading = "\n".join([summary.title, *(textwrap.fill(line, 96) for line in summary.lines)])
        warnings = [textwrap.fill(f"Warning: {warning}", 96) for warning in summary.warnings]
        return console_safe("\n\n".join([heading, *map(_text_table, summary.tables), *warnings]))

    def _repr_html_(self) -> str:
        summary = self._summary()
        lines = "<br>".join(map(escape, summary.lines))
        heading = f"<p><strong>{escape(summary.title)}</strong><br>{lines}</p>"
        tables = "".join(map(html_table, summary.tables))
        warnings = "".join(f"<p>⚠ {escape(warning)}</p>" for warning in summary.warnings)
        return f'<div class="{NO_MATHS}">{heading}{tables}{warnings}</div>'
