"""The participant flow diagram: who was excluded, and why."""

import math
import textwrap
from collections.abc import Callable, Hashable

from matplotlib.axes import Axes

from gowkit._results import Result, unwrap
from gowkit._results.participant_flow import Flow, flow_of
from gowkit.plots._axes import expect, single_axes
from gowkit.plots._labels import shorten
from gowkit.plots._style import DARK, GREY, group_colours

_MAIN_X, _SIDE_X = 0.24, 0.44  # the main boxes' centre, and the side boxes' left edge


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
    counts = flow_of(unwrap(expect(result, Result, "a Study, a Weighting or an Estimate")))
    return draw_flow(counts, counts.study.label_of, ax)


def draw_flow(counts: Flow, label: Callable[[Hashable], str], ax: Axes | None = None) -> Axes:
    # The vertical unit is a line of text, counted from the top.
    boxes: list[tuple[float, float, str, str]] = []
    main_ys, line, remaining = [], 0.0, counts.given

    def add_main_box(title: str) -> None:
        nonlocal line
        boxes.append((_MAIN_X, line + 1, f"{title}\nn = {remaining:,}", "center"))
        main_ys.append(line + 1)
        line += 3.2

    add_main_box("In the data")
    rules = {reason: n for reason, n in counts.excluded.items() if reason.is_eligibility}
    others = {reason: n for reason, n in counts.excluded.items() if not reason.is_eligibility}
    for title, reasons in [("Not eligible", rules), ("Not analysed", others)]:
        if reasons:
            lines = [f"{title}, n = {sum(reasons.values()):,}"]
            for reason, count in reasons.items():
                item = f"{shorten(reason.describe(label), 110)}: {count:,}"
                lines += textwrap.wrap(item, 48, initial_indent="• ", subsequent_indent="   ")
            boxes.append((_SIDE_X, line + len(lines) / 2 - 0.4, "\n".join(lines), "left"))
            line, remaining = line + len(lines) + 0.4, remaining - sum(reasons.values())
        if reasons is rules and rules and others:
            add_main_box("Eligible")
    add_main_box("Analysed")

    groups = group_colours(counts.study.groups)
    columns = min(len(groups), 4)
    height = line + 4.4 * math.ceil(len(groups) / columns) + (1.4 if counts.imputations > 1 else 0)
    with single_axes(ax, (6.6, 0.2 + 0.19 * height)) as axes:
        axes.set(xlim=(0, 1), ylim=(height, -0.7))
        axes.axis("off")

        def box(x: float, y: float, text: str, align: str, colour: str = GREY) -> None:
            frame = {"boxstyle": "round,pad=0.45", "fc": "white", "ec": colour}
            axes.text(x, y, text, ha=align, va="center", size=10, color=DARK, bbox=frame)

        def join(xs: list[float], ys: list[float]) -> None:
            axes.plot(xs, ys, color=GREY, linewidth=1, zorder=0)

        for x, y, text, align in boxes:
            join([_MAIN_X, _MAIN_X, x], [main_ys[0], y, y])
            box(x, y, text, align)
        for j, (group, colour) in enumerate(groups.items()):
            x, y = (j % columns + 0.5) / columns, line + 4.4 * (j // columns)
            join([_MAIN_X, _MAIN_X, x, x], [main_ys[-1], y, y, y + 2])
            name = textwrap.fill(shorten(group, 34), 18)
            box(x, y + 2.2, f"{name}\nn = {counts.analysed[j]:,}", "center", colour)
        if counts.imputations > 1:
            note = f"Counts are averages over {counts.imputations} imputed data sets."
            axes.text(0, height, note, size=9, color=GREY, va="bottom")
    return axes
