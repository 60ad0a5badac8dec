"""The base class for what one result adds to a report or an export."""

import io
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

import pandas as pd
from PIL import Image

from gowkit._analysis.plan import StepResult, ToCode, call_code
from gowkit._base.document import Figure, Table, Text
from gowkit._report.file_writing import figure_bytes
from gowkit._report.inputs import ReportInputs
from gowkit.plots._axes import DrawFigure, draw_off_screen
from gowkit.plots._style import show_literally

Data = TypeVar("Data", bound=StepResult)
LazyPart = Text | Table | Callable[[], Figure]  # figures are slow, so they are drawn only if needed
TablesAndNotes = tuple[dict[str, pd.DataFrame], list[str]]
_DPI = 200
_SECTION_CLASSES: dict[type, type["Section[StepResult]"]] = {}


class Section(ABC, Generic[Data]):
    """What one result adds. A subclass names its type of result in `of=`."""

    def __init_subclass__(cls: type, of: type) -> None:
        _SECTION_CLASSES[of] = cls

    def __init__(self, data: Data, inputs: ReportInputs) -> None:
        self.data, self.inputs = data, inputs

    @abstractmethod
    def spreadsheet_tables(self) -> TablesAndNotes:
        """Return the unrounded tables by name, and the notes that explain them."""

    def outcome_results(self) -> Iterator[tuple[str, StepResult]]:
        """Yield a label (or "") with each estimate or set of curves, the primary one first."""
        yield from ()

    def sentences(self) -> Iterator[str]:
        """Yield any further paragraphs for the Results."""
        yield from ()

    def supplement(self) -> Iterator[LazyPart]:
        yield from ()

    def figures(self) -> dict[str, DrawFigure]:
        """Return the figures that are saved as separate files, by name."""
        return {}

    def script(self, name: str, write: ToCode) -> list[str]:
        """Return the expressions that a script prints. `name` is the result's variable."""
        return [name]

    def contrasts_code(self, name: str, write: ToCode, scale: str) -> str:
        options: dict[str, object] = {"scale": None if scale == "difference" else scale}
        options |= {"reference": self.inputs.reference, "adjust": self.inputs.adjust}
        arguments = [f"{key}={write(value)}" for key, value in options.items() if value is not None]
        return call_code(f"{name}.contrasts", *arguments)


def sections_of(inputs: ReportInputs) -> list[Section[StepResult]]:
    return [section_of(result, inputs) for result in inputs.results]


def section_of(result: StepResult, inputs: ReportInputs) -> Section[StepResult]:
    kind = next(kind for kind in type(result).__mro__ if kind in _SECTION_CLASSES)
    return _SECTION_CLASSES[kind](result, inputs)


def render(caption: str, draw: DrawFigure, *, keep_titles: bool = False) -> Figure:
    """Draw a figure, and return it as a PNG image with a caption."""
    figure = draw_off_screen(draw)
    if not keep_titles:
        for ax in figure.axes:
            ax.set_title("", loc="left")
            ax.set_title("")
    show_literally([figure])
    png = figure_bytes(figure, "png", _DPI)
    width, height = Image.open(io.BytesIO(png)).size
    return Figure(caption, png, (width / _DPI, height / _DPI))
