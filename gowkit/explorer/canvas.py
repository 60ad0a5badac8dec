"""Pictures that stay in place while their content changes, so that nothing flickers."""

import base64
import io
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import ipywidgets as widgets
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from gowkit.explorer.pixels import draw_line_of_text, png
from gowkit.plots.chart import Chart, detached
from gowkit.plots.style import GREY, as_typed, default_style

PIXELS_PER_INCH = 84  # on the page; this sets the size of the text
DENSITY = 2  # picture pixels to one page pixel, for sharp screens
_BACKGROUNDS = 4


class Picture:
    """An Image widget, and the pixels in it."""

    def __init__(self) -> None:
        layout = widgets.Layout(margin="0", max_width="100%", flex="0 0 auto", object_fit="contain")
        self.widget = widgets.Image(format="png", layout=layout)
        self.widget.add_class("gk-card")
        self.pixels: Image.Image | None = None
        self.clear()

    @default_style()
    def paint(self, draw: Callable[[], Any]) -> None:
        """Show a whole figure from a function in `gowkit.plots`."""
        figure = detached(draw)
        figure.set_dpi(PIXELS_PER_INCH * DENSITY)
        figure.canvas.draw()
        self._send(figure)

    def clear(self) -> None:
        self.pixels = None
        self.widget.layout.display = "none"

    def _send(self, figure: Any) -> None:
        size = figure.canvas.get_width_height()
        self.pixels = Image.frombytes("RGB", size, figure.canvas.buffer_rgba(), "raw", "RGBX")
        self.widget.layout.width = f"{size[0] / DENSITY:g}px"
        self.widget.layout.height = f"{size[1] / DENSITY:g}px"
        self.widget.value = png(self.pixels)
        self.widget.layout.display = None


class Canvas(Picture):
    """Draws a chart's frame once, keeps its pixels, and after that draws only the marks."""

    def __init__(self) -> None:
        super().__init__()
        self._figure: Any = None
        self._key: object = None
        self._backgrounds: dict[Hashable, Any] = {}  # by the x axis's limits

    @default_style()
    def show(self, chart: Chart, width: int, height: int) -> None:
        key = (type(chart), chart.key, width, height)
        if key != self._key:
            self._key = None  # stays so if the frame fails half-way
            self._build(chart, width, height)
            self._key = key
        canvas, ax = self._figure.canvas, self._figure.axes[0]
        if chart.limits is not None:
            ax.set_xlim(chart.limits)
        if chart.limits in self._backgrounds:
            canvas.restore_region(self._backgrounds[chart.limits])
        else:
            canvas.draw()
            if len(self._backgrounds) == _BACKGROUNDS:
                self._backgrounds.popitem()
            self._backgrounds[chart.limits] = canvas.copy_from_bbox(self._figure.bbox)
        marks = chart.marks(ax)
        try:
            for mark in sorted(marks, key=lambda mark: mark.get_zorder()):
                if isinstance(mark, Text):
                    draw_line_of_text(mark, canvas.get_renderer())
                else:
                    ax.draw_artist(mark)
        finally:
            for mark in marks:
                mark.remove()
        self._send(self._figure)

    def _build(self, chart: Chart, width: int, height: int) -> None:
        self._backgrounds.clear()
        inches = (width / PIXELS_PER_INCH, height / PIXELS_PER_INCH)
        self._figure = FigureCanvasAgg(Figure(inches, PIXELS_PER_INCH * DENSITY)).figure
        ax = self._figure.add_subplot(projection=chart.projection)
        chart.frame(ax)
        if chart.limits is not None:
            ax.set_xlim(chart.limits)
        ax.set_autoscale_on(False)
        as_typed([self._figure])
        chart.arrange(self._figure)


@default_style()
def snapshot(heading: Sequence[str], columns: Sequence[Sequence[Picture]]) -> tuple[bytes, int]:
    """One small PNG of several pictures, for readers with no kernel; and its width on the page."""
    stacks = [[p.pixels for p in pictures if p.pixels is not None] for pictures in columns]
    stacks = [stack for stack in stacks if stack]
    widths = [max(pixels.width for pixels in stack) + 16 for stack in stacks]
    lines = [*heading, "A still picture. Run this cell to use the controls."]
    width, top = max(sum(widths), 620 * DENSITY), (19 * len(lines) + 8) * DENSITY
    height = top + max((sum(pixels.height for pixels in stack) for stack in stacks), default=0)

    dpi = PIXELS_PER_INCH * DENSITY
    figure: Any = FigureCanvasAgg(
        Figure((width / dpi, height / dpi), dpi, facecolor="white")
    ).figure
    for number, line in enumerate(lines):
        font = {"size": 12, "weight": "bold", "color": "black"} if number == 0 else {"color": GREY}
        figure.text(0.005, 1 - (17 + 19 * number) * DENSITY / height, line, **font)
    as_typed([figure])
    figure.canvas.draw()
    size = figure.canvas.get_width_height()
    sheet = Image.frombytes("RGB", size, figure.canvas.buffer_rgba(), "raw", "RGBX")
    for at, stack in enumerate(stacks):
        for place, pixels in enumerate(stack):
            sheet.paste(pixels, (sum(widths[:at]), top + sum(p.height for p in stack[:place])))
    buffer = io.BytesIO()
    sheet.quantize(255, Image.Quantize.MAXCOVERAGE).save(buffer, "png")
    return buffer.getvalue(), width // DENSITY


def with_snapshot(bundle: dict[str, Any], picture: tuple[bytes, int], words: str) -> Any:
    """A widget's MIME bundle, with a picture and a sentence for viewers that run no widgets."""
    data = {**bundle, "image/png": base64.b64encode(picture[0]).decode(), "text/plain": words}
    return data, {"image/png": {"width": picture[1]}}
