"""A flipbook: buttons that switch between pictures drawn in advance, so it needs no kernel."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from gowkit._base.display import NO_MATHS, escape
from gowkit._base.errors import GowkitError
from gowkit._explorer.snapshots import figure_html
from gowkit.plots._style import default_style

_LIMIT = 8  # the most pages that a flipbook can have
# Viewers that remove styles, such as GitHub, show a list of folding sections instead.
_STYLE = """<style>@supports selector(::details-content) {{
.gk-flip [role=radiogroup] {{ display: flex !important; flex-wrap: wrap; gap: 6px;
  align-items: center; margin-bottom: 8px; }}
.gk-flip label {{ border: 1px solid #888; border-radius: 6px; padding: 6px 10px; cursor: pointer; }}
.gk-flip label:has(:checked) {{ background: #5B3FA8; border-color: #5B3FA8; color: white; }}
.gk-flip input {{ margin: 0 6px 0 0; accent-color: #E4DCF7; }}
.gk-flip details, .gk-flip summary {{ display: none; }}
.gk-flip details::details-content {{ content-visibility: visible; }}
{chosen} {{ display: block; }}
}}</style>"""
_CHOSEN = ".gk-flip:has(label:nth-of-type({0}) :checked) details:nth-of-type({0})"


def flipbook(question: str, choices: Iterable[object], draw: Callable[..., str]) -> "Flipbook":
    """Make a row of buttons, each of which shows its own pair of pictures.

    Parameters
    ----------
    question : str
        The words before the buttons.
    choices : iterable
        What the buttons say. There may be up to eight.
    draw : function
        It takes a choice and two matplotlib axes, draws on both, and returns a caption.

    Returns
    -------
    Flipbook
        A notebook displays it.

    Examples
    --------
    >>> import gowkit as gk
    >>> study = gk.fit("z ~ x1 + x2", gk.datasets.three_groups())
    >>> def page(tilting, left, right):
    ...     gk.plots.love(study.weight(tilting), ax=left)
    ...     gk.plots.ess_bars(study.weight(tilting), ax=right)
    ...     return f"Balance and ESS with {tilting} weights."
    >>> book = gk.course.flipbook("Tilting", ["ipw", "overlap"], page)
    """
    choices = list(choices)
    if not 1 <= len(choices) <= _LIMIT:
        raise GowkitError(f"A flipbook takes from 1 to {_LIMIT} choices, and not {len(choices)}.")
    with default_style():
        # Each page has two figures, so that a narrow window can put one above the other.
        pairs = [[_new_figure(), _new_figure()] for _ in choices]
        captions = [
            str(draw(choice, *(figure.add_subplot() for figure in pair)))
            for choice, pair in zip(choices, pairs, strict=True)
        ]
        for side in zip(*pairs, strict=True):
            _align_axes(side)
    return Flipbook(question, list(map(_render_page, choices, captions, pairs)))


def _new_figure() -> Figure:
    return FigureCanvasAgg(Figure((4.9, 3.2), layout="constrained")).figure


def _align_axes(figures: Sequence[Figure]) -> None:
    """Give the axes the same position on every page, however long their labels are."""
    for figure in figures:
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
    corners = np.array([figure.gca().get_position(original=True).extents for figure in figures])
    shared = Bbox([corners[:, :2].max(axis=0), corners[:, 2:].min(axis=0)])
    for figure in figures:
        figure.gca().set_position(shared)


@dataclass(frozen=True)
class _FlipbookPage:
    choice: str
    caption: str
    images: str


def _render_page(choice: object, caption: str, figures: list[Figure]) -> _FlipbookPage:
    alts = [f"{choice}, picture {number} of 2. {caption}" for number in (1, 2)]
    images = map(figure_html, [partial(Figure.gca, figure) for figure in figures], alts)
    return _FlipbookPage(str(choice), caption, "".join(images))


@dataclass(frozen=True)
class Flipbook:
    """Buttons and their pictures, as `flipbook` returns them."""

    _question: str
    _pages: list[_FlipbookPage]

    def __repr__(self) -> str:
        return "\n".join([self._question, *(f"{p.choice}: {p.caption}" for p in self._pages)])

    def _repr_html_(self) -> str:
        buttons, sections = "", ""
        for page in self._pages:
            name = escape(page.choice)
            checked, opened = (" checked", " open") if page is self._pages[0] else ("", "")
            buttons += f'<label><input type="radio" name="page"{checked}>{name}</label>'
            sections += (
                f"<details{opened}><summary>{escape(self._question)}: {name}</summary>"
                f"{page.images}<p>{escape(page.caption)}</p></details>"
            )
        chosen = ",\n".join(_CHOSEN.format(number + 1) for number in range(_LIMIT))
        question = escape(self._question)
        return (
            f'{_STYLE.format(chosen=chosen)}<form class="gk-flip {NO_MATHS}" '
            f'data-lm-suppress-shortcuts="true"><div role="radiogroup" aria-label="{question}" '
            f'style="display:none"><b>{question}</b>{buttons}</div>{sections}</form>'
        )
