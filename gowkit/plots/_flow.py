"""The flow diagram: who was excluded, and why."""

import textwrap
from collections.abc import Callable, Hashable
from typing import Any

from matplotlib.axes import Axes

from gowkit._results import Result, unwrap
from gowkit._results.participant_flow import Flow, flow_of
from gowkit.plots._chart import canvas, expect
from gowkit.plots._style import GREY, INK, group_colours, shorten

_STEM, _SIDE = 0.24, 0.44  # the main boxes' centre, and the side boxes' left edge


def flow(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw how many rows were excluded, for each reason, and how many each group has left.

    Parameters
    ----------
    result : a Study, or any result that was made from one
        A Comparison is drawn for its overlap weights, or else for its first tilting.
    ax : Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import gowkit as gk
    >>> rules = {"Aged 30 or more": "age >= 30"}
    >>> ax = gk.plots.flow(gk.fit("exercise ~ age + sex", gk.datasets.nhefs(), eligible=rules))
    """
    counted = flow_of(unwrap(expect(result, Result, "a Study, a Weighting or an Estimate")))
    return draw_flow(counted, counted.study.label_of, ax)


def draw_flow(counted: Flow, label: Callable[[Hashable], str], ax: Axes | None = None) -> Axes:
    # The vertical unit is a line of text, counted from the top.
    boxes: list[tuple[float, float, str, str]] = []
    stops, line, left = [], 0.0, counted.given

    def stop(title: str) -> None:
        nonlocal line
        boxes.append((_STEM, line + 1, f"{title}\nn = {left:,}", "center"))
        stops.append(line + 1)
        line += 3.2

    stop("In the data")
    rules = {why: n for why, n in counted.excluded.items() if why.is_eligibility}
    others = {why: n for why, n in counted.excluded.items() if not why.is_eligibility}
    for title, reasons, next_title in [
        ("Not eligible", rules, "Eligible"),
        ("Not analysed", others, ""),
    ]:
        if reasons:
            lines = [f"{title}, n = {sum(reasons.values()):,}"]
            for why, count in reasons.items():
                item = f"{shorten(why.words(label), 110)}: {count:,}"
                lines += textwrap.wrap(item, 48, initial_indent="• ", subsequent_indent="   ")
            boxes.append((_SIDE, line + len(lines) / 2 - 0.4, "\n".join(lines), "left"))
            line, left = line + len(lines) + 0.4, left - sum(reasons.values())
        if reasons and next_title and others:
            stop(next_title)
    stop("Analysed")

    groups = group_colours(counted.study.groups)
    across = min(len(groups), 4)
    height = line + 4.4 * -(-len(groups) // across) + 1.4 * (counted.imputations > 1)
    with canvas(ax, (6.6, 0.2 + 0.19 * height)) as axes:
        axes.set(xlim=(0, 1), ylim=(height, -0.7))
        axes.axis("off")

        def box(x: float, y: float, text: str, align: str, colour: str = GREY) -> None:
            frame: dict[str, Any] = {"boxstyle": "round,pad=0.45", "fc": "white", "ec": colour}
            axes.text(x, y, text, ha=align, va="center", size=10, color=INK, bbox=frame)

        def join(xs: list[float], ys: list[float]) -> None:
            axes.plot(xs, ys, color=GREY, linewidth=1, zorder=0)

        for x, y, text, align in boxes:
            join([_STEM, _STEM, x], [stops[0], y, y])
            box(x, y, text, align)
        for at, (group, colour) in enumerate(groups.items()):
            x, y = (at % across + 0.5) / across, line + 4.4 * (at // across)
            join([_STEM, _STEM, x, x], [stops[-1], y, y, y + 2])
            name = textwrap.fill(shorten(group, 34), 18)
            box(x, y + 2.2, f"{name}\nn = {counted.analysed[at]:,}", "center", colour)
        if counted.imputations > 1:
            words = f"Counts are averages over {counted.imputations} imputed data sets."
            axes.text(0, height, words, size=9, color=GREY, va="bottom")
    return axes
