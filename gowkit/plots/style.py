"""Colours, labels and legends that every figure shares."""

import contextlib
import functools
import itertools
import re
import threading
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import matplotlib.style
from matplotlib import colormaps, font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter
from matplotlib.transforms import offset_copy

# Okabe and Ito's colour-blind-safe palette, darkest first, then three of Paul Tol's.
PALETTE = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"),
    *("#882255", "#999933", "#332288"),
)
INK, GREY, FAINT, ACCENT = "#1F2933", "#6B7280", "#E5E7EB", "#5B3FA8"
SMALL = 9

_FALLBACK_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Microsoft YaHei", "Malgun Gothic"),
    *("Hiragino Sans", "PingFang SC", "Arial Unicode MS", "Noto Sans"),
)

THOUSANDS = FuncFormatter(lambda value, _: f"{value:,.10g}".replace("-", "−"))


_DRAWING = threading.RLock()


@contextlib.contextmanager
def default_style() -> Iterator[None]:
    """Set the user's matplotlib style aside, for figures that go on a white page of our own.

    The style is global, and some kernels run a widget's callbacks beside a running cell. Without
    the lock, one drawing could put back the default that another had set, in the user's place.
    """
    with _DRAWING, matplotlib.style.context("default"):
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


def shorten(label: object, most: int) -> str:
    """Cut a long label. "A - B" keeps both its sides, and "variable: level" favours the level."""
    text = " ".join(str(label).splitlines())
    halves = re.fullmatch(r"(.+?)( - | / |: )(.+)", text)
    if len(text) <= most or halves is None or most < 12:
        return _cut_middle(text, most)
    left, joint, right = halves.groups()
    room = most - len(joint)
    left = _cut_middle(left, max(room - len(right), 4 if joint == ": " else room // 2))
    return left + joint + _cut_middle(right, room - len(left))


def _cut_middle(text: str, most: int) -> str:
    """Keep the end too, if there is room: labels often differ only there."""
    if len(text) <= most:
        return text
    if most < 8:
        return f"{text[: most - 1]}…"
    return f"{text[: most - most // 2 - 1]}…{text[-(most // 2) :]}"


def as_typed(artists: Iterable[Artist]) -> None:
    """Stop matplotlib reading "$5-$10" as mathematics, and find fonts for other scripts."""
    for artist in artists:
        for text in artist.findobj(Text):
            text.set_parse_math(False)
            if not text.get_text().isascii():
                text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *_fallbacks()])))


@functools.cache
def _fallbacks() -> list[str]:
    installed = set(font_manager.get_font_names())
    return [name for name in ("DejaVu Sans", *_FALLBACK_FONTS) if name in installed]


def legend(parent: Any, entries: Sequence[tuple[Artist, object]], **options: Any) -> Legend:
    """A compact legend on axes or a figure. Labels that start with "_" are shown too."""
    compact = {"handlelength": 1.3, "handletextpad": 0.4, "columnspacing": 1, "labelspacing": 0.3}
    options = {"frameon": False, "fontsize": SMALL, "borderpad": 0.1, **compact, **options}
    made = Legend(parent, [handle for handle, _ in entries], ["-"] * len(entries), **options)
    for text, (_, label) in zip(made.get_texts(), entries, strict=True):
        text.set_text(str(label))
    parent.add_artist(made).set_clip_on(False)
    as_typed([made])
    return made


def symbol(**style: Any) -> Line2D:
    """A legend's marker or line."""
    return Line2D([], [], **{"linestyle": "none", **style})


def group_entries(groups: Iterable[Hashable], most: int = 24) -> list[tuple[Artist, object]]:
    """A legend entry for each group."""
    colours = group_colours(groups)
    return [(symbol(marker="o", color=colours[label]), shorten(label, most)) for label in colours]


def tidy(ax: Axes, title: str = "", *, left: bool = False, pad: float = 6) -> None:
    """A title at the left, and no more frame than the figure needs."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines["left"].set_visible(left)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY, labelsize=SMALL + 0.5, left=left)
    ax.set_axisbelow(True)
    ax.set_title(title, loc="left", fontsize=11, fontweight="bold", pad=pad)


def label_rows(ax: Axes, labels: Sequence[object], most: int = 40) -> None:
    """One labelled row for each item, from the top down, at y = 0, 1, 2 and so on."""
    ax.set_yticks(range(len(labels)), [shorten(label, most) for label in labels])
    ax.set_ylim(max(len(labels), 1) - 0.5, -0.5)


def heading(ax: Axes, title: str, note: str, entries: Sequence[tuple[Artist, object]] = ()) -> None:
    """A title, a note and a legend across the top of a narrow figure."""
    figure: Any = ax.figure
    corner = [offset_copy(figure.transFigure, figure, 5, -down, "points") for down in (14, 27, 33)]
    figure.text(0, 1, title, transform=corner[0], fontsize=11, fontweight="bold")
    figure.text(0, 1, note, transform=corner[1], fontsize=SMALL, color=GREY)
    if entries:
        place = {"bbox_to_anchor": (0, 1), "bbox_transform": corner[2], "borderaxespad": 0}
        legend(figure, entries, loc="upper left", ncols=len(entries), **place)


def below_heading(
    figure: Figure, lines: int, right: float = 1
) -> tuple[float, float, float, float]:
    """The part of a figure that a heading of so many lines leaves free."""
    return 0, 0, right, 1 - 14 * lines / 72 / figure.get_figheight()


def boxes(ax: Axes, samples: Sequence[Any], colours: Sequence[str]) -> None:
    """A horizontal boxplot of each sample, in rows 0, 1, 2 and so on."""
    drawn = ax.boxplot(
        samples,
        positions=range(len(samples)),
        orientation="horizontal",
        widths=0.6,
        patch_artist=True,
        medianprops={"color": INK, "linewidth": 1.5},
    )
    for box, outliers, colour in zip(drawn["boxes"], drawn["fliers"], colours, strict=True):
        box.set(facecolor=(colour, 0.45), edgecolor=colour)
        outliers.set(marker="o", markersize=4, markerfacecolor=colour, markeredgewidth=0, alpha=0.7)


def method_look(position: int, count: int) -> tuple[str, str]:
    """A colour and marker for one of several methods, unlike the groups' colours."""
    colour = colormaps["magma"](0.72 - 0.62 * position / max(count - 1, 1))
    return to_hex(colour), "Xv^sDPo<>p"[(position + max(0, 7 - count)) % 10]
