"""Draws static images: the snapshot that a saved notebook keeps, and the tabs' figures."""

import base64
import contextlib
import io
import os
import textwrap
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from PIL import Image

from gowkit._base.display import escape
from gowkit._base.reopening import WIDGET
from gowkit._explorer import wording
from gowkit._explorer.results import ExplorerResults
from gowkit._explorer.settings import Display
from gowkit._results import wrap
from gowkit.plots._axes import draw_off_screen
from gowkit.plots._balance import draw_love
from gowkit.plots._ess_and_variance import VarianceCurve, draw_ess_bars, draw_variance
from gowkit.plots._forest import axis_label, draw_forest
from gowkit.plots._style import DARK, GREY, default_style, show_literally
from gowkit.plots._survival_curves import survival
from gowkit.plots._ternary import draw_target
from gowkit.tilting._definition import definition_of

_CAPTION = "A still picture. Run this cell to use the controls."
_PAGE_DPI = 84  # page pixels to the inch; this sets the size of the text
_SNAPSHOT_DPI = 105  # sharper would make every saved notebook larger
_MAX_WIDTH, _GAP, _LINE_HEIGHT = 12.0, 0.2, 0.23  # inches
_MAX_ROWS = 15
_EXACT_COLOURS, _BLENDED_COLOURS = 64, 160  # in an image's palette


class Snapshot(NamedTuple):
    png: bytes
    width: int  # on the page, in pixels


@dataclass(frozen=True)
class SnapshotPanel:
    """One plot in a snapshot, with the size and the kind of axes that it needs."""

    draw: Callable[..., Axes]  # takes `ax=`, as the functions in `gowkit.plots` do
    size: tuple[float, float] = (3.7, 3.2)  # inches, without the labels around the axes
    projection: str | None = None

    def __call__(self, ax: Axes | None = None) -> Axes:
        return self.draw(ax=ax)


def overview_panels(
    results: ExplorerResults, display: Display, views: Collection[str]
) -> list[SnapshotPanel]:
    """Return a panel for each of these views. "q" stands for the slider's variance curve."""
    weighting, panels = results.weighting, []
    assert weighting is not None
    n_groups, scale = len(weighting.sizes), results.settings.scale
    if "triangle" in views:
        draw = partial(draw_target, weighting, display.corners, display.layers, display.centre)
        panels.append(SnapshotPanel(draw, projection="ternary" if n_groups > 2 else None))
    if "balance" in views:
        (before, after), title = weighting.before_and_after(results.covariate_balances), "Balance"
        if len(after) > _MAX_ROWS:
            title += f": the worst {_MAX_ROWS} of {len(after)}"
            order = np.argsort(-after[f"max_{display.metric}"].to_numpy(), kind="stable")
            before, after = before.iloc[order[:_MAX_ROWS]], after.iloc[order[:_MAX_ROWS]]
        size = (3.4, float(np.clip(0.4 * len(after), 1, 3.1)))
        panels.append(SnapshotPanel(partial(draw_love, before, after, display.metric, title), size))
    if "ess" in views:
        panels.append(
            SnapshotPanel(partial(draw_ess_bars, weighting.sizes), (3.3, 0.45 * n_groups))
        )
    if "survival" in views and results.survival is not None:
        panels.append(SnapshotPanel(partial(survival, wrap(results.survival)), (3.6, 2.4)))
    if "estimates" in views and results.shown_contrasts is not None:
        table, title = results.shown_contrasts, "Estimates"
        if len(table) > _MAX_ROWS:
            table, title = table[: n_groups - 1], "Estimates: pairs with the first"
        axis = axis_label(weighting.study.label_of(results.settings.outcome_name), scale)
        texts = wording.contrast_texts(results)[: len(table)]
        forest = partial(draw_forest, table, scale, axis, results.truth, title, texts)
        panels.append(SnapshotPanel(forest, (3, 0.2 + 0.34 * len(table))))
    if "q" in views:
        curve, q = VarianceCurve(weighting.study), definition_of(weighting.tilting).q
        panels.append(SnapshotPanel(partial(draw_variance, curve, q), (3.5, 2)))
    return panels


def take_snapshot(
    lines: Sequence[str],
    panels: Sequence[SnapshotPanel] = (),
    figures: Sequence[Callable[[], object]] = (),
) -> Snapshot:
    """Return one small image: the lines of a heading, then the panels, then any whole figures."""
    with _plain_style():
        parts = [_compose(lines, panels)]
        parts += [_pixels(draw_off_screen(draw), _SNAPSHOT_DPI) for draw in figures]
    width = max(part.shape[1] for part in parts)
    margins = [((0, 0), (0, width - part.shape[1]), (0, 0)) for part in parts]
    padded = [np.pad(*pair, constant_values=255) for pair in zip(parts, margins, strict=True)]
    pixels = np.vstack(padded)
    return Snapshot(_png(_with_palette(pixels)), round(width * _PAGE_DPI / _SNAPSHOT_DPI))


def with_snapshot(bundle: dict[str, Any], image: Snapshot, alt: str) -> object:
    """Add an image and its alt text to a widget's MIME bundle, for viewers that run no widgets."""
    data = {**bundle, "image/png": base64.b64encode(image.png).decode(), "text/plain": alt}
    if WIDGET in data:  # the server extension can then tell that the kernel has restarted
        data[WIDGET] = {**data[WIDGET], "process": os.getpid()}
    return data, {"image/png": {"width": image.width, "alt": alt}}


def figure_html(draw: Callable[[], object], alt: str) -> str:
    """Return an <img> of the figure that `draw` makes, at double resolution to stay sharp."""
    with _plain_style():
        pixels = _pixels(draw_off_screen(draw), 2 * _PAGE_DPI)
    data = base64.b64encode(_png(_with_palette(pixels))).decode()
    return (
        f'<img src="data:image/png;base64,{data}" alt="{escape(alt)}" '
        f'width="{pixels.shape[1] // 2}" style="max-width:100%;height:auto;background:white">'
    )


@contextlib.contextmanager
def _plain_style() -> Iterator[None]:
    """Ignore the user's style. Hide warnings too, because the explorer shows its own."""
    # A fixed title height saves matplotlib from measuring every tick label at each drawing.
    titles = rc_context({"axes.titley": 1.0})
    with default_style(), titles, warnings.catch_warnings(action="ignore"):
        yield


def _compose(lines: Sequence[str], panels: Sequence[SnapshotPanel]) -> np.ndarray:
    """Draw the panels under a heading, from left to right, starting a new row when one is full."""
    # The figure starts one inch square, so that positions as fractions of it are also inches.
    figure: Any = FigureCanvasAgg(Figure((1, 1), _SNAPSHOT_DPI)).figure
    placed, left, top, bottom, right = [], 0.0, 0.0, 0.0, 7.0
    for panel in panels:
        ax: Any = panel(figure.add_axes((0, 0, *panel.size), projection=panel.projection))
        box = ax.get_tightbbox().transformed(figure.dpi_scale_trans.inverted()).padded(_GAP / 2)
        if left and left + box.width > _MAX_WIDTH:
            left, top = 0, bottom
        placed.append((ax, Bbox.from_bounds(left - box.x0, top - box.y1, *panel.size)))
        left += box.width + _GAP
        bottom, right = min(bottom, top - box.height), max(right, left - _GAP)

    title = textwrap.wrap("".join(lines[:1]), int(8.5 * right))
    wrapped = (textwrap.wrap(line, int(11 * right)) for line in [*lines[1:], _CAPTION])
    notes = [part for parts in wrapped for part in parts]
    height = _LINE_HEIGHT * (len(title) + len(notes) + 0.5) - bottom
    figure.set_size_inches(right, height)
    for ax, box in placed:
        ax.set_position(Bbox(box.translated(0, -bottom).get_points() / [right, height]))
    for number, line in enumerate([*title, *notes], 1):
        font = {"size": 12, "weight": "bold", "c": DARK} if number <= len(title) else {"c": GREY}
        figure.text(_GAP / 2 / right, 1 - _LINE_HEIGHT * number / height, line, **font)
    show_literally(figure.texts)
    return _pixels(figure, _SNAPSHOT_DPI)


def _pixels(figure: Any, dpi: int) -> np.ndarray:
    figure.set_dpi(dpi)
    figure.canvas.draw()
    return np.asarray(figure.canvas.buffer_rgba())


def _with_palette(pixels: np.ndarray) -> Image.Image:
    """Reduce the colours, for a small file. The commonest stay exact, so flat areas do too."""
    packed = np.ascontiguousarray(pixels).view(np.uint32)[..., 0]
    not_white = packed != 0xFFFFFFFF
    colours, colour_of_pixel, counts = np.unique(
        packed[not_white], return_inverse=True, return_counts=True
    )
    rgb, order = colours.view(np.uint8).reshape(-1, 4)[:, :3], np.argsort(-counts)
    common, rare = order[:_EXACT_COLOURS], order[_EXACT_COLOURS:]
    palette, entry = [255, 255, 255, *rgb[common].ravel().tolist()], np.empty(len(rgb), np.uint8)
    entry[common] = 1 + np.arange(len(common))
    if len(rare):
        blended = Image.fromarray(rgb[rare][None]).quantize(
            _BLENDED_COLOURS, Image.Quantize.MAXCOVERAGE
        )
        entry[rare] = 1 + _EXACT_COLOURS + np.asarray(blended)[0]
        palette += (blended.getpalette() or [])[: 3 * _BLENDED_COLOURS]
    entries = np.zeros(packed.shape, np.uint8)
    entries[not_white] = entry[colour_of_pixel]
    image = Image.fromarray(entries)
    image.putpalette(palette)
    return image


def _png(image: Image.Image) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, "png")
    return buffer.getvalue()
