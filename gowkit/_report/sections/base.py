"""The seam for results in a report or an export. Each kind has a file beside this one."""

import io
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd
from PIL import Image

from gowkit._analysis.plan import StepResult, ToCode, call_code
from gowkit._base.document import Figure, Table, Text
from gowkit._report.contents import Contents
from gowkit._report.files import figure_bytes
from gowkit._results import wrap
from gowkit.plots._chart import detached
from gowkit.plots._style import as_typed

Planned = Text | Table | Callable[[], Any]  # figures are slow, so they are drawn only if wanted
Sheets = tuple[dict[str, pd.DataFrame], list[str]]  # tables of plain numbers by name, and notes
_DPI = 200
_KINDS: dict[type, type["Section"]] = {}


class Section(ABC):
    """What one result adds. A subclass names the kind of value that it is for."""

    def __init_subclass__(cls, of: type) -> None:
        _KINDS[of] = cls

    def __init__(self, data: Any, contents: Contents) -> None:
        self.data, self.contents, self.result = data, contents, wrap(data)

    @abstractmethod
    def sheets(self) -> Sheets:
        """Its tables for a spreadsheet."""

    def analyses(self) -> Iterator[tuple[str, StepResult]]:
        """Its estimates or curves, with the primary one first. Each may have a label."""
        yield from ()

    def sentences(self) -> Iterator[str]:
        """Anything more that the Results should say."""
        yield from ()

    def supplement(self) -> Iterator[Planned]:
        yield from ()

    def figures(self) -> dict[str, Callable[[], Any]]:
        """Its figures as files of their own, by name."""
        return {}

    def script(self, name: str, write: ToCode) -> list[str]:
        """Expressions that show its numbers, if the variable `name` holds it."""
        return []

    def contrasts_code(self, name: str, write: ToCode, scale: str) -> str:
        contents = self.contents
        options = {"scale": None if scale == "difference" else scale}
        options |= {"reference": contents.reference, "adjust": contents.adjust}  # type: ignore[dict-item]
        return call_code(
            f"{name}.contrasts", *(f"{k}={write(v)}" for k, v in options.items() if v is not None)
        )


def sections_of(contents: Contents) -> list[Section]:
    return [section_of(data, contents) for data in contents.results]


def section_of(data: StepResult, contents: Contents) -> Section:
    return next(_KINDS[kind] for kind in type(data).__mro__ if kind in _KINDS)(data, contents)


def picture(caption: str, draw: Callable[[], Any], *, titled: bool = False) -> Figure:
    figure = detached(draw)
    for ax in [] if titled else figure.axes:
        ax.set_title("", loc="left")
        ax.set_title("")
    as_typed([figure])
    png = figure_bytes(figure, "png", _DPI)
    width, height = Image.open(io.BytesIO(png)).size
    return Figure(caption, png, (width / _DPI, height / _DPI))
