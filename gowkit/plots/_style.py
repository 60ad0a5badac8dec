"""The colours, legends and axis formats that every figure shares."""

import contextlib
import functools
import itertools
import textwrap
import threading
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import matplotlib.style
from matplotlib import colormaps, font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gowkit._base.arrays import Floats
from gowkit._base.formatting import exact
from gowkit.plots._labels import shorten_all, wrap_all

# Okabe and Ito's colour-blind-safe palette, darkest first, then three of Paul Tol's.
PALETTE = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"),
    *("#882255", "#999933", "#332288"),
)
MARKERS = ("o", "s", "^", "D", "v", "P")  # so that groups differ by more than colour
DARK, GREY, FAINT, ACCENT = "#1F2933", "#6B7280", "#E5E7EB", "#5B3FA8"
SMALL = 9  # a font size, in points

_FALLBACK_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Microsoft YaHei", "Malgun Gothic"),
    *("Hiragino Sans", "PingFang SC", "Arial Unicode MS", "Noto Sans"),
)

LegendEntry = tuple[Artist, object]  # a marker or a line, and its label

THOUSANDS = FuncFormatter(lambda value, _: exact(value))
_STYLE_LOCK = threading.RLock()


@contextlib.contextmanager
def default_style() -> Iterator[None]:
    """Use matplotlib's default style temporarily, for figures on gowkit's own white pages.

    The style is global, and some kernels run a widget's callbacks while a cell is running. Without
    the lock, one thread could save another's temporary style and restore it as the user's style.
    """
    with _STYLE_LOCK, matplotlib.style.context("default"):
        yield


def group_colours(groups: Iterable[Hashable]) -> dict[Hashable, str]:
    """Give the colour that each group has in every figure.

    Parameters
    ----------
    groups : iterable of labels
        The groups, in the study's order.

    Returns
    -------
    dict
        A colour-blind-safe colour for each label. After ten groups the colours repeat.

    Examples
    --------
    >>> import gowkit as gk
    >>> gk.plots.group_colours(["A", "B"])
    {'A': '#0072B2', 'B': '#D55E00'}
    """
    return dict(zip(groups, itertools.cycle(PALETTE)))


def show_literally(artists: Iterable[Artist]) -> None:
    """Stop matplotlib reading "$5-$10" as mathematics, and add fonts for other alphabets."""
    for artist in artists:
        for text in artist.findobj(Text):
            text.set_parse_math(False)
            if not text.get_text().isascii():
                fonts = [*text.get_fontfamily(), *_fallback_fonts()]
                text.set_fontfamily(list(dict.fromkeys(fonts)))


@functools.cache
def _fallback_fonts() -> list[str]:
    installed = set(font_manager.get_font_names())
    return [name for name in ("DejaVu Sans", *_FALLBACK_FONTS) if name in installed]


def legend(ax: Axes, entries: Sequence[LegendEntry], **options: Any) -> Legend:
    """Add a compact legend. Unlike `Axes.legend`, it also shows labels that start with "_"."""
    compact = {"handlelength": 1.3, "handletextpad": 0.4, "columnspacing": 1, "labelspacing": 0.3}
    options = {"frameon": False, "fontsize": SMALL, "borderpad": 0.1, **compact, **options}
    box = Legend(ax, [handle for handle, _ in entries], ["-"] * len(entries), **options)
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set_text(str(label))
    ax.add_artist(box).set_clip_on(False)
    show_literally([box])
    return box


def symbol(**style: Any) -> Line2D:
    """Return a marker or a line for a legend."""
    return Line2D([], [], **{"linestyle": "none", **style})


def group_entries(groups: Iterable[Hashable], limit: int = 30) -> list[LegendEntry]:
    """Return a legend entry for each group, with at most about `limit` letters in its label."""
    colours = group_colours(groups)
    styles = zip(colours.values(), itertools.cycle(MARKERS), shorten_all(colours, limit))
    return [(symbol(marker=marker, color=colour), name) for colour, marker, name in styles]


def title_and_frame(ax: Axes, title: str = "", *, left: bool = False, pad: float = 6) -> None:
    """Put a title at the left, and hide the frame except for the bottom and, if asked, the left."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines["left"].set_visible(left)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY, labelsize=SMALL + 0.5, left=left)
    ax.set_axisbelow(True)
    title = "\n".join(textwrap.fill(line, 40) for line in title.splitlines())
    ax.set_title(title, loc="left", fontsize=11, fontweight="bold", pad=pad)


def label_rows(ax: Axes, labels: Sequence[object], width: int = 30) -> None:
    """Label the rows at y = 0, 1, 2 and so on, from the top down.

    A label longer than `width` takes two lines if the rows are tall enough, or else one long line.
    """
    rows = max(len(labels), 1)
    tall = ax.bbox.height * 72 / ax.figure.dpi / rows >= 22
    names = wrap_all(labels, width) if tall else shorten_all(labels, 2 * width)
    ax.set_yticks(range(len(labels)), names)
    ax.set_ylim(rows - 0.5, -0.5)


def inches_for(labels: Iterable[object], limit: int = 30) -> float:
    """Estimate the width of a column of labels."""
    return 0.075 * min(max((len(str(label)) for label in labels), default=0), limit)


class _SpacedTicks(MaxNLocator):
    """Places as many round numbers as fit along the x axis without touching."""

    def __call__(self) -> Sequence[float]:
        axis = self.axis
        assert isinstance(axis, Axis)
        points = axis.axes.bbox.width * 72 / axis.figure.dpi
        low, high = sorted(axis.get_view_interval())
        for bins in range(6, 0, -1):
            self.set_params(nbins=bins)
            ticks = super().__call__()
            longest = max(len(THOUSANDS(tick)) for tick in ticks)
            if points * (ticks[1] - ticks[0]) / (high - low) > 6 * longest + 10:
                break
        return ticks


def number_axis(ax: Axes) -> None:
    """Write the x axis's numbers in full, with no offset in a corner for a reader to miss."""
    ax.xaxis.set_major_locator(_SpacedTicks(steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(THOUSANDS)


def boxplots(ax: Axes, samples: Sequence[Floats], colours: Sequence[str]) -> None:
    """Draw a horizontal boxplot of each sample, in rows 0, 1, 2 and so on."""
    parts = ax.boxplot(
        samples,
        positions=range(len(samples)),
        orientation="horizontal",
        widths=0.6,
        patch_artist=True,
        medianprops={"color": DARK, "linewidth": 1.5},
    )
    for box, outliers, colour in zip(parts["boxes"], parts["fliers"], colours, strict=True):
        box.set(facecolor=(colour, 0.45), edgecolor=colour)
        outliers.set(marker="o", markersize=4, markerfacecolor=colour, markeredgewidth=0, alpha=0.7)


def method_style(position: int, count: int) -> tuple[str, str]:
    """Return a colour and a marker for one of several methods, distinct from the groups'."""
    colour = colormaps["magma"](0.72 - 0.62 * position / max(count - 1, 1))
    return to_hex(colour), "Xv^sDPo<>p"[(position + max(0, 7 - count)) % 10]
