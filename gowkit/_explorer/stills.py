"""Figures as pictures: the still that a saved notebook keeps, and the figures in the tabs."""

import base64
import contextlib
import io
import textwrap
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from PIL import Image

from gowkit._base.display import escape
from gowkit._explorer import words
from gowkit._explorer.results import Results
from gowkit._explorer.settings import Display
from gowkit._results import wrap
from gowkit.plots._balance import draw_love
from gowkit.plots._chart import detached
from gowkit.plots._curves import survival
from gowkit.plots._intervals import axis_label, draw_forest
from gowkit.plots._precision import VarianceCurve, draw_sizes, draw_variance
from gowkit.plots._style import GREY, INK, as_typed, default_style
from gowkit.plots._triangle import draw_target
from gowkit.tilting._definition import definition_of

Draw = Callable[..., Any]  # takes `ax=`, as the functions in `gowkit.plots` do

_CAPTION = "A still picture. Run this cell to use the controls."
_PAGE_DPI = 84  # page pixels to the inch; this sets the size of the text
_STILL_DPI = 105  # sharper would make every saved notebook larger
_WIDEST, _GAP, _LINE = 12.0, 0.2, 0.23  # inches
_MOST_ROWS = 15
_EXACT, _BLENDED = 64, 160  # colours in a still's palette


class Still(NamedTuple):
    png: bytes
    width: int  # on the page, in pixels


@dataclass(frozen=True)
class Panel:
    """A Draw that says what axes it needs. Any other Draw gets these defaults."""

    draw: Draw
    size: tuple[float, float] = (3.7, 3.2)  # inches, without the words around the axes
    projection: str | None = None

    def __call__(self, ax: Any = None) -> Any:
        return self.draw(ax=ax)


def overview_draws(results: Results, display: Display, views: Collection[str]) -> list[Draw]:
    """A panel for each view, from the numbers that it shows; and the slider's curve, for "q"."""
    weighting, draws = results.weighting, list[Draw]()
    assert weighting is not None
    if "triangle" in views:
        draw = partial(draw_target, weighting, display.corners, display.layers, display.centre)
        draws.append(Panel(draw, projection="ternary" if len(weighting.sizes) > 2 else None))
    if "balance" in views:
        (before, after), title = weighting.before_and_after(results.scales), "Balance"
        if len(after) > _MOST_ROWS:
            title += f": the worst {_MOST_ROWS} of {len(after)}"
            worst = np.argsort(-after[f"max_{display.metric}"].to_numpy(), kind="stable")[
                :_MOST_ROWS
            ]
            before, after = before.iloc[worst], after.iloc[worst]
        height = float(np.clip(0.4 * len(after), 1, 3.1))
        draws.append(Panel(partial(draw_love, before, after, display.metric, title), (3.4, height)))
    if "ess" in views:
        draws.append(
            Panel(partial(draw_sizes, weighting.sizes), (3.3, 0.45 * len(weighting.sizes)))
        )
    if "survival" in views and results.survival is not None:
        draws.append(Panel(partial(survival, wrap(results.survival)), (3.6, 2.4)))
    if "estimates" in views and results.shown is not None:
        table, texts, title, scale = (
            results.shown,
            words.contrasts(results),
            "Estimates",
            results.settings.scale,
        )
        if len(table) > _MOST_ROWS:
            table, title = table[: len(weighting.sizes) - 1], "Estimates: pairs with the first"
        axis = axis_label(weighting.study.label_of(results.settings.outcome_name), scale)
        draw_rows = partial(
            draw_forest, table, scale, axis, results.truth, title, texts[: len(table)]
        )
        draws.append(Panel(draw_rows, (3, 0.2 + 0.34 * len(table))))
    if "q" in views:
        curve, q = VarianceCurve(weighting.study), definition_of(weighting.tilting).q
        draws.append(Panel(partial(draw_variance, curve, q), (3.5, 2)))
    return draws


def still(
    lines: Sequence[str], draws: Sequence[Draw] = (), figures: Sequence[Callable[[], Any]] = ()
) -> Still:
    """One small picture of a heading, panels, and below them whole figures as for `figure_html`."""
    with _drawing():
        parts = [_sheet(lines, draws), *(_pixels(detached(draw), _STILL_DPI) for draw in figures)]
    width = max(part.shape[1] for part in parts)
    margins = [((0, 0), (0, width - part.shape[1]), (0, 0)) for part in parts]
    pixels = np.vstack(
        [np.pad(*each, constant_values=255) for each in zip(parts, margins, strict=True)]
    )
    return Still(_png(_with_palette(pixels)), round(width * _PAGE_DPI / _STILL_DPI))


def with_still(bundle: dict[str, Any], still: Still, alt: str) -> Any:
    """A widget's MIME bundle, with a picture and a sentence for viewers that run no widgets."""
    data = {**bundle, "image/png": base64.b64encode(still.png).decode(), "text/plain": alt}
    return data, {"image/png": {"width": still.width, "alt": alt}}


def figure_html(draw: Callable[[], Any], alt: str) -> str:
    """An image of the figure that a function in `gowkit.plots` makes, sharp on dense screens."""
    with _drawing():
        pixels = _pixels(detached(draw), 2 * _PAGE_DPI)
    data = base64.b64encode(_png(_with_palette(pixels))).decode()
    return (
        f'<img src="data:image/png;base64,{data}" alt="{escape(alt)}" '
        f'width="{pixels.shape[1] // 2}" style="max-width:100%;height:auto;background:white">'
    )


@contextlib.contextmanager
def _drawing() -> Iterator[None]:
    """The explorer shows the results' warnings itself, and a missing glyph is not worth one."""
    # A title with no set height measures every tick at each drawing.
    titles = rc_context({"axes.titley": 1.0})
    with default_style(), titles, warnings.catch_warnings(action="ignore"):
        yield


def _sheet(lines: Sequence[str], draws: Sequence[Draw]) -> np.ndarray:
    """Draw each panel, measure it once with its words, and set the panels out like text."""
    # While the figure is one inch square, its fractions are inches.
    figure: Any = FigureCanvasAgg(Figure((1, 1), _STILL_DPI)).figure
    placed, left, top, bottom, right = [], 0.0, 0.0, 0.0, 7.0
    for draw in draws:
        panel = draw if isinstance(draw, Panel) else Panel(draw)
        ax = panel(figure.add_axes((0, 0, *panel.size), projection=panel.projection))
        box = ax.get_tightbbox().transformed(figure.dpi_scale_trans.inverted()).padded(_GAP / 2)
        if left and left + box.width > _WIDEST:
            left, top = 0, bottom
        placed.append((ax, Bbox.from_bounds(left - box.x0, top - box.y1, *panel.size)))
        left += box.width + _GAP
        bottom, right = min(bottom, top - box.height), max(right, left - _GAP)

    title = textwrap.wrap("".join(lines[:1]), int(8.5 * right))
    notes = [
        part for line in [*lines[1:], _CAPTION] for part in textwrap.wrap(line, int(11 * right))
    ]
    height = _LINE * (len(title) + len(notes) + 0.5) - bottom
    figure.set_size_inches(right, height)
    for ax, box in placed:
        ax.set_position(Bbox(box.translated(0, -bottom).get_points() / [right, height]))
    for number, line in enumerate([*title, *notes], 1):
        font = {"size": 12, "weight": "bold", "c": INK} if number <= len(title) else {"c": GREY}
        figure.text(_GAP / 2 / right, 1 - _LINE * number / height, line, **font)
    as_typed(figure.texts)
    return _pixels(figure, _STILL_DPI)


def _pixels(figure: Any, dpi: int) -> np.ndarray:
    figure.set_dpi(dpi)
    figure.canvas.draw()
    return np.asarray(figure.canvas.buffer_rgba())


def _with_palette(pixels: np.ndarray) -> Image.Image:
    """Few colours make a small file. The commonest stay exact, so no flat area changes its hue."""
    packed = np.ascontiguousarray(pixels).view(np.uint32)[..., 0]
    inked = packed != 0xFFFFFFFF
    colours, which, counts = np.unique(packed[inked], return_inverse=True, return_counts=True)
    rgb, order = colours.view(np.uint8).reshape(-1, 4)[:, :3], np.argsort(-counts)
    common, rare = order[:_EXACT], order[_EXACT:]
    palette, entry = [255, 255, 255, *rgb[common].ravel().tolist()], np.empty(len(rgb), np.uint8)
    entry[common] = 1 + np.arange(len(common))
    if len(rare):
        blended = Image.fromarray(rgb[rare][None]).quantize(_BLENDED, Image.Quantize.MAXCOVERAGE)
        entry[rare] = 1 + _EXACT + np.asarray(blended)[0]
        palette += (blended.getpalette() or [])[: 3 * _BLENDED]
    entries = np.zeros(packed.shape, np.uint8)
    entries[inked] = entry[which]
    image = Image.fromarray(entries)
    image.putpalette(palette)
    return image


def _png(image: Image.Image) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, "png")
    return buffer.getvalue()
