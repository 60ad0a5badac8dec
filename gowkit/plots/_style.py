"""Colours, labels and legends that every figure shares."""

import contextlib
import functools
import itertools
import re
import textwrap
import threading
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import matplotlib.style
from matplotlib import colormaps, font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gowkit._base.digits import exact

# Okabe and Ito's colour-blind-safe palette, darkest first, then three of Paul Tol's.
PALETTE = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"),
    *("#882255", "#999933", "#332288"),
)
MARKERS = ("o", "s", "^", "D", "v", "P")  # so that groups differ by more than colour
INK, GREY, FAINT, ACCENT = "#1F2933", "#6B7280", "#E5E7EB", "#5B3FA8"
SMALL = 9

_FALLBACK_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Microsoft YaHei", "Malgun Gothic"),
    *("Hiragino Sans", "PingFang SC", "Arial Unicode MS", "Noto Sans"),
)

_JOINT = re.compile(r"( - | / | vs |: )")
_WORD = re.compile(r"[^\W_]+(?:[.,'’][^\W_]+)*")
_SHORTEST = 12  # a word that is cut to fewer letters is hard to recognise

THOUSANDS = FuncFormatter(lambda value, _: exact(value))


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


def shorten_all(labels: Iterable[object], most: int) -> list[str]:
    """Shorten labels that are read together. To keep them apart, one may exceed `most`.

    Each side of "A - B" or "variable: level" is a name, and keeps the words that tell it from the
    other names.
    """
    texts = [" ".join(str(label).splitlines()) for label in labels]
    if all(len(text) <= most for text in texts):
        return texts
    split = [_JOINT.split(text, maxsplit=1) for text in texts]
    rooms: dict[str, int] = {}  # a name has one short form, in whichever row it stands
    for parts in split:
        names, room = parts[::2], most - len("".join(parts[1::2]))
        for name in names:
            left_over = room - sum(map(len, names)) + len(name)
            rooms[name] = min(rooms.get(name, most), max(left_over, room // len(names)))
    words = {name: set(_WORD.findall(name)) for name in rooms}
    telling = {name: _telling_words(name, words) for name in rooms if len(name) > rooms[name]}
    while True:
        short = {name: _abridge(name, telling.get(name, []), rooms[name]) for name in rooms}
        uses = Counter(short.values())
        clashing = [name for name in rooms if uses[short[name]] > 1 and short[name] != name]
        if not clashing:
            return ["".join(short.get(part, part) for part in parts) for parts in split]
        for name in clashing:
            rooms[name] += 1


def wrap_all(labels: Iterable[object], width: int) -> list[str]:
    """Put long labels on two lines, and shorten only those that need more."""
    wrapped = []
    for text in shorten_all(labels, 2 * width):
        gaps = list(_JOINT.finditer(text)) or list(re.finditer("[ _…]", text))
        if len(text) > width and gaps:
            at = min((gap.end() for gap in gaps), key=lambda end: abs(2 * end - len(text)))
            text = f"{text[:at].rstrip()}\n{text[at:]}".rstrip()
        wrapped.append(text)
    return wrapped


def _telling_words(name: str, words: dict[str, set[str]]) -> list[str]:
    """Enough of a name's words that no other name has them all, unless it has every one."""
    own, telling = _WORD.findall(name), list[str]()
    for other in sorted(words.values(), key=lambda other: -len(other & words[name])):
        if other.issuperset(telling):
            telling += [word for word in own if word not in other][:1]
    return telling


def _abridge(name: str, telling: Sequence[str], most: int) -> str:
    """Keep the telling words, and then as many of the others as fit."""
    if len(name) <= most:
        return name
    words = list(_WORD.finditer(name))
    if len(words) < 2:
        return _cut_middle(name, max(most, _SHORTEST))

    def written(kept: set[int]) -> str:
        edges = [0, *(word.start() for word in words[1:]), len(name)]
        pieces = [
            name[edges[at] : edges[at + 1]] if at in kept else "…" for at in range(len(words))
        ]
        return re.sub(r"[ _+,]*…+", "…", "".join(pieces))

    kept = {at for at, word in enumerate(words) if word.group() in telling} or {0}
    for at in range(len(words)):
        if len(written(kept | {at})) > most:
            break
        kept.add(at)
    return _cut_middle(written(kept), max(most, 2 * _SHORTEST))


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
    result = Legend(parent, [handle for handle, _ in entries], ["-"] * len(entries), **options)
    for text, (_, label) in zip(result.get_texts(), entries, strict=True):
        text.set_text(str(label))
    parent.add_artist(result).set_clip_on(False)
    as_typed([result])
    return result


def symbol(**style: Any) -> Line2D:
    """A legend's marker or line."""
    return Line2D([], [], **{"linestyle": "none", **style})


def group_entries(groups: Iterable[Hashable], most: int = 30) -> list[tuple[Artist, object]]:
    """A legend entry for each group."""
    colours = group_colours(groups)
    looks = zip(colours.values(), itertools.cycle(MARKERS), shorten_all(colours, most))
    return [(symbol(marker=marker, color=colour), name) for colour, marker, name in looks]


def tidy(ax: Axes, title: str = "", *, left: bool = False, pad: float = 6) -> None:
    """A title at the left, and no more frame than the figure needs."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines["left"].set_visible(left)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY, labelsize=SMALL + 0.5, left=left)
    ax.set_axisbelow(True)
    title = "\n".join(textwrap.fill(line, 40) for line in title.splitlines())
    ax.set_title(title, loc="left", fontsize=11, fontweight="bold", pad=pad)


def label_rows(ax: Axes, labels: Sequence[object], width: int = 30) -> None:
    """One labelled row for each item, from the top down, at y = 0, 1, 2 and so on.

    A label longer than `width` takes two lines if the rows are tall enough, and more room if not.
    """
    rows = max(len(labels), 1)
    tall = ax.bbox.height * 72 / ax.figure.dpi / rows >= 22
    names = wrap_all(labels, width) if tall else shorten_all(labels, 2 * width)
    ax.set_yticks(range(len(labels)), names)
    ax.set_ylim(rows - 0.5, -0.5)


def inches_for(labels: Iterable[object], most: int = 30) -> float:
    """About how much room a column of labels needs."""
    return 0.075 * min(max((len(str(label)) for label in labels), default=0), most)


class _RoomyTicks(MaxNLocator):
    """As many round numbers as fit along the x axis without touching."""

    def __call__(self) -> Sequence[float]:
        axis: Any = self.axis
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
    """Write the x axis's numbers in full, with no offset in a corner to overlook."""
    ax.xaxis.set_major_locator(_RoomyTicks(steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(THOUSANDS)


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
