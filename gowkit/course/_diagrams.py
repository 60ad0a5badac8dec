"""Draw the lessons' diagrams: causal diagrams, and the two queues of rank-and-replace."""

import itertools
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from gowkit._base.errors import GowkitError
from gowkit.plots._axes import panels
from gowkit.plots._style import ACCENT, DARK, GREY, show_literally

_PLAIN_BOX = {"boxstyle": "round,pad=0.4,rounding_size=0.8", "fc": "white", "ec": DARK, "lw": 1.2}
_ADJUSTED_BOX = {"boxstyle": "square,pad=0.4", "fc": "#E4DCF7", "ec": ACCENT, "lw": 2.5}
_HIDDEN_BOX = _PLAIN_BOX | {"ec": GREY, "ls": "--"}


def diagram(
    arrows: Iterable[str] | Mapping[str, str],
    places: Mapping[str, tuple[float, float]],
    *,
    adjusted: Collection[str] = (),
    hidden: Collection[str] = (),
    highlight: Iterable[str] = (),
    ax: Axes | None = None,
) -> Axes:
    """Draw a causal diagram.

    Parameters
    ----------
    arrows : iterable or mapping of str
        Each is like "Age -> Outcome", or a longer chain. A mapping's values label the arrows.
    places : mapping
        Each variable's place, as (across, up). One unit is about an inch and a half.
    adjusted : collection of str, optional
        The variables that the analysis adjusts for, which get a square box.
    hidden : collection of str, optional
        The variables that were not measured, which get a dashed outline.
    highlight : iterable of str, optional
        Arrows, or chains of them, to draw thick and in colour, so as to show a path.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import gowkit as gk
    >>> places = {"Age": (1, 1), "Drug": (0, 0), "Death": (2, 0)}
    >>> ax = gk.course.diagram(["Age -> Drug -> Death", "Age -> Death"], places, adjusted=["Age"])
    """
    labels = arrows if isinstance(arrows, Mapping) else dict.fromkeys(arrows, "")
    links = [(*link, label) for chain, label in labels.items() for link in _links(chain)]
    highlighted = {link for chain in highlight for link in _links(chain)}
    for name in [*(node for link in links for node in link[:2]), *adjusted, *hidden]:
        if name not in places:
            raise GowkitError(f"The diagram has no place for {name!r}. Add it to places.")
    points = np.array(list(places.values()), dtype=float)
    low, high = points.min(axis=0) - (0.6, 0.3), points.max(axis=0) + np.array([0.6, 0.3])
    [axes] = panels(ax, 1, tuple((high - low) * (1.6, 1.35)))
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set_axis_off()

    boxes = {}
    centred: dict[str, Any] = {"ha": "center", "va": "center", "size": 12, "in_layout": False}
    for name, place in places.items():
        box = _ADJUSTED_BOX if name in adjusted else _HIDDEN_BOX if name in hidden else _PLAIN_BOX
        boxes[name] = axes.text(*place, name, color=DARK, bbox=box, **centred).get_bbox_patch()
    for cause, effect, label in links:
        arrow = {"arrowstyle": "-|>", "mutation_scale": 20, "color": DARK, "lw": 1.6}
        if (cause, effect) in highlighted:
            arrow |= {"color": "#D55E00", "lw": 3.6}
        arrow |= {"patchA": boxes[cause], "patchB": boxes[effect], "shrinkA": 3, "shrinkB": 3}
        start, end = places[cause], places[effect]
        # zorder=4 draws the arrow after its boxes, because it needs their final sizes.
        axes.annotate("", end, start, arrowprops=arrow, zorder=4, in_layout=False)
        if label:
            middle = np.mean([start, end], axis=0)
            backing = {"fc": "white", "ec": "none", "pad": 2}
            axes.text(*middle, label, color=ACCENT, bbox=backing, zorder=5, **centred)
    show_literally([axes])
    return axes


def _links(chain: str) -> Iterable[tuple[str, str]]:
    return itertools.pairwise(name.strip() for name in chain.split("->"))


def queues(index: pd.Series, weights: pd.Series, *, ax: Axes | None = None) -> Axes:
    """Draw a weighted queue above an unweighted one, to explain rank-and-replace.

    Parameters
    ----------
    index : Series
        A few people's SES index, labelled by person.
    weights : Series
        Their weights. In the weighted queue, people with the same index form one block.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import gowkit as gk
    >>> import pandas as pd
    >>> ax = gk.course.queues(pd.Series([0.1, 0.1, 0.4]), pd.Series([1, 1, 2]))
    """
    [axes] = panels(ax, 1, (8.5, 2.5))
    people = pd.DataFrame({"value": index, "weight": weights, "name": index.index.astype(str)})
    people = people.sort_values("value", kind="stable")
    blocks = people.groupby("value", as_index=False).agg({"weight": "sum", "name": " and ".join})
    for row, queue in enumerate([people.assign(weight=1), blocks]):
        share = queue["weight"] / queue["weight"].sum()
        shades = np.interp(queue["value"], (index.min(), index.max()), (0.05, 0.55))
        colours = colormaps["Purples"](shades)
        bars = axes.barh(row, share, 0.62, share.cumsum() - share, color=colours, edgecolor=DARK)
        axes.bar_label(bars, list(queue["name"]), label_type="center", size=13, color=DARK)
    axes.set_yticks([0, 1], ["Without weights", "With weights"], size=12)
    axes.set(xlim=(0, 1), xticks=np.linspace(0, 1, 11), axisbelow=True)
    axes.set_xlabel("Place in the queue, from the lowest index to the highest", size=11)
    axes.grid(axis="x", color=GREY, linestyle=":")
    axes.spines[["top", "right", "left"]].set_visible(False)
    show_literally([axes])
    return axes
