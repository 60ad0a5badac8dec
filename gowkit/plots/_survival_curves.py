"""Survival curves, with their numbers at risk."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter
from matplotlib.transforms import offset_copy

from gowkit._extensions.survival.analysis import SurvivalData
from gowkit._results import Survival, unwrap
from gowkit.plots import _style as style
from gowkit.plots._axes import expect, panels
from gowkit.plots._labels import shorten, shorten_all
from gowkit.plots._style import FAINT, SMALL

_DASHES = ("-", "--", "-.", ":")  # so that the curves differ by more than colour


def survival(
    source: Survival, *, risk: bool = False, bands: bool = True, ax: Axes | None = None
) -> Axes:
    """Draw each group's weighted survival curve, above its numbers at risk.

    Parameters
    ----------
    source : Survival
        The curves, from `Weighting.survival`.
    risk : bool, default False
        Draw the risk, 1 − S(t), which shows rare events better. With competing events, the risk
        is always drawn.
    bands : bool, default True
        Shade the pointwise 95% intervals.
    ax : Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import gowkit as gk
    >>> weighting = gk.fit("exercise ~ age + sex", gk.datasets.nhefs(full=True)).weight()
    >>> ax = gk.plots.survival(weighting.survival("years", "death"), risk=True)
    """
    curves = unwrap(expect(source, Survival, 'a Survival, such as weighting.survival("t", "died")'))
    risk = risk or bool(curves.coding.competing)
    title = f"{'Risk' if risk else 'Survival'}: {curves.weighting.name}"
    time_label = curves.weighting.study.label_of(curves.time.name)
    return draw_curves(curves, title, time_label, ax, risk, bands)


def draw_curves(
    survival: SurvivalData, title: str, xlabel: str, ax: Axes | None, risk: bool, bands: bool = True
) -> Axes:
    table, groups = survival.table, survival.weighting.study.groups
    names, end = shorten_all(groups, 24), table["time"].max()
    panel = panels(ax, 1, (5.4 + style.inches_for(names), 3.9 + 0.19 * len(groups)))[0]
    ticks = np.array(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, end))
    ticks = ticks[(ticks >= 0) & (ticks <= end)]

    def write_below(line: int, text: str, x: float, **options: str) -> None:
        place = offset_copy(panel.get_xaxis_transform(), panel.figure, 0, -46 - 13 * line, "points")
        panel.text(x, 0, text, transform=place, size=SMALL, **options)

    entries = []
    for j, (label, colour) in enumerate(style.group_colours(groups).items()):
        curve = table[table["group"] == label]
        times, values = curve["time"], curve[["estimate", "conf_low", "conf_high"]].to_numpy().T
        middle, low, high = 1 - values if risk else values
        [line] = panel.step(times, middle, where="post", color=colour, ls=_DASHES[j % 4], lw=1.8)
        if bands:
            panel.fill_between(times, low, high, step="post", color=colour, alpha=0.13, lw=0)
        entries.append((line, names[j]))
        counts = np.append(curve["at_risk"], 0)[np.searchsorted(times, ticks)]
        write_below(j + 1, names[j], -0.06 * end, ha="right", color=colour)
        for tick, count in zip(ticks, counts, strict=True):
            write_below(j + 1, f"{count:,}", tick, ha="center")
    write_below(0, "Number at risk", -0.06 * end, ha="right", weight="bold")
    style.title_and_frame(panel, title, left=True)
    panel.set(xlim=(0, end), xticks=ticks, xlabel=shorten(survival.time_label(xlabel), 70))
    panel.set_ylabel(("Risk" if risk else "Survival") + (", with 95% CI" if bands else ""))
    panel.set_ylim((0, None) if risk else (None, 1))
    panel.xaxis.set_major_formatter(style.THOUSANDS)
    panel.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    panel.grid(axis="y", color=FAINT, linewidth=0.6)
    style.legend(panel, entries, loc="upper left" if risk else "lower left", handlelength=2.4)
    style.show_literally([panel])
    return panel
