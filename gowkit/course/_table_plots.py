"""Plots that take a DataFrame, so that a lesson can draw results that it computed by hand."""

import itertools
from collections.abc import Hashable, Iterable, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from gowkit._analysis.estimate import CONF_LIMITS
from gowkit._base.errors import GowkitError
from gowkit._base.formatting import fixed
from gowkit.plots import _style as style
from gowkit.plots._axes import expect, padded_limits, panels
from gowkit.plots._forest import TRUTH_MARKER, draw_forest, draw_grouped_forest
from gowkit.plots._style import ACCENT, GREY

_RED = TRUTH_MARKER["color"]
_INTERVAL = ["estimate", *CONF_LIMITS]


def repeats(
    estimates: pd.DataFrame,
    truth: float | Mapping[Hashable, float] | pd.Series | None = None,
    *,
    label: str = "Estimate",
    limits: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a histogram of each method's estimates over many samples, all on one axis.

    Parameters
    ----------
    estimates : DataFrame
        A row for each sample, and a column for each method.
    truth : float, mapping or Series, optional
        The true value, or one for each column.
    label : str, default "Estimate"
        What the axis measures.
    limits : pair of floats, optional
        The ends of the axis. A label says how many estimates lie beyond them.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import gowkit as gk
    >>> import pandas as pd
    >>> ax = gk.course.repeats(pd.DataFrame({"Crude": [2.1, 2.4], "IPW": [0.7, 1.2]}), truth=1)
    """
    expect(estimates, pd.DataFrame, "a DataFrame with a column for each method")
    truths = pd.Series(np.nan if truth is None else truth, index=estimates.columns, dtype=float)
    low, high = limits or padded_limits(np.append(estimates, truths))
    edges = np.linspace(low, high, 61)
    [axes] = panels(ax, 1, (7.5, 1 + 0.85 * estimates.shape[1]))
    for row, (name, values) in enumerate(estimates.items()):
        counts, _ = np.histogram(values, edges)
        floor = row + 0.45
        heights = floor - 0.66 * counts / max(counts.max(), 1)
        axes.stairs(heights, edges, baseline=floor, fill=True, color=ACCENT, alpha=0.55)
        axes.hlines(floor, low, high, color=GREY, linewidth=0.6)
        axes.vlines(truths[name], floor - 0.7, floor, color=_RED, linewidth=2.5)
        summary = f"mean {fixed(values.mean(), 2)}, SD {fixed(values.std(), 2)}"
        if beyond := values.count() - counts.sum():
            summary += f"; {beyond} beyond the axis"
        axes.text(high, floor - 0.72, summary, ha="right", va="bottom", size=10.5)
    style.title_and_frame(axes)
    style.label_rows(axes, list(estimates.columns), 16)
    axes.tick_params(labelsize=11)
    axes.set_xlim(low, high)
    _label_axes(axes, label, truth is not None)
    return axes


def intervals(
    table: pd.DataFrame,
    truth: float | pd.Series | None = None,
    *,
    label: str = "Estimate, with its 95% interval",
    ax: Axes | None = None,
) -> Axes:
    """Draw a table of differences and their intervals.

    Parameters
    ----------
    table : DataFrame
        It has `estimate`, `conf_low` and `conf_high`. With two levels of row labels, the first
        level picks the colour.
    truth : float or Series, optional
        The true value, or one for each row of the figure.
    label : str, optional
        What the axis measures.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import gowkit as gk
    >>> ax = gk.course.intervals(gk.datasets.published("disparities"), label="Dollars")
    """
    _check_columns(table, _INTERVAL)
    rows = table.index.unique(-1)
    truths = None if truth is None else pd.Series(truth, index=rows, dtype=float)
    if table.index.nlevels == 1:
        return draw_forest(table, "difference", label, truths, "", ax=ax)
    tables = {name: table.loc[name].reindex(rows) for name in table.index.unique(0)}
    [axes] = panels(ax, 1, (7.5, 1.3 + (0.16 + 0.14 * len(tables)) * len(rows)))
    draw_grouped_forest(tables, label, "difference", "", axes)
    if truths is not None:
        axes.vlines(truths, np.arange(len(rows)) - 0.4, np.arange(len(rows)) + 0.4, _RED, lw=2.5)
        axes.set_xlim(padded_limits(np.append(table[CONF_LIMITS], truths), 0))
        _label_axes(axes, label, True)
    return axes


def coverage(table: pd.DataFrame, *, label: str = "Estimate", ax: Axes | None = None) -> Axes:
    """Draw many samples' intervals side by side, and mark those that miss the true value.

    Parameters
    ----------
    table : DataFrame
        Some rows of `gk.simulation.estimates`, for one method and one contrast.
    label : str, default "Estimate"
        What the vertical axis measures.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import gowkit as gk
    >>> design = gk.simulation.scenario()
    >>> draws = gk.simulation.estimates(design, replicates=10, methods=["GOW"], seed=1)
    >>> ax = gk.course.coverage(draws[draws["contrast"] == "A - B"])
    """
    _check_columns(table, [*_INTERVAL, "truth"])
    [axes] = panels(ax, 1, (8.5, 3.2))
    covers = table["truth"].between(table["conf_low"], table["conf_high"]).to_numpy()
    number = np.arange(1, len(table) + 1)
    for chosen, colour, marker in [(covers, GREY, "."), (~covers, ACCENT, "x")]:
        rows = table[chosen]
        axes.vlines(number[chosen], rows["conf_low"], rows["conf_high"], color=colour, lw=1.4)
        axes.plot(number[chosen], rows["estimate"], marker, color=colour, markersize=8, mew=1.8)
    axes.plot(number, table["truth"], color=_RED, linewidth=2)
    style.title_and_frame(
        axes, f"{covers.sum()} of {len(table)} intervals hold the truth", left=True
    )
    axes.set_xlabel("Sample (a cross marks a miss, and the red line is the truth)", size=11)
    axes.set_ylabel(label, size=11)
    style.show_literally([axes])
    return axes


def scatter(
    data: pd.DataFrame,
    x: Hashable,
    y: Hashable,
    by: Hashable,
    *,
    curves: pd.DataFrame | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw one column against another, in the groups' colours.

    Parameters
    ----------
    data : DataFrame
        A row for each unit.
    x, y, by : column name
        The two axes, and the group.
    curves : DataFrame, optional
        Lines to add. The index holds values of x, and there is a column for each group.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import gowkit as gk
    >>> ax = gk.course.scatter(gk.datasets.three_groups(200), "x1", "y", "z")
    """
    _check_columns(data, [x, y, by])
    [axes] = panels(ax, 1, (7, 4))
    groups = dict(iter(data.groupby(by, observed=True)))
    styles = zip(style.group_colours(groups).items(), itertools.cycle(style.MARKERS))
    for (name, colour), marker in styles:
        alpha = 0.55 if curves is None else 0.25
        rows = groups[name]
        axes.scatter(rows[x], rows[y], 16, colour, marker=marker, alpha=alpha, linewidths=0)
        if curves is not None and name in curves:
            axes.plot(curves.index, curves[name], color=colour, linewidth=3)
    style.title_and_frame(axes, left=True)
    entries = style.group_entries(groups)
    ncols = len(groups)
    style.legend(axes, entries, loc="lower left", bbox_to_anchor=(0, 1), ncols=ncols, fontsize=11)
    axes.set_xlabel(str(x), size=11)
    axes.set_ylabel(str(y), size=11)
    style.show_literally([axes])
    return axes


def _check_columns(table: pd.DataFrame, columns: Iterable[Hashable]) -> None:
    for name in columns:
        if name not in expect(table, pd.DataFrame, "a DataFrame").columns:
            raise GowkitError(f"This figure needs a column {name!r}. Add it, or check the name.")


def _label_axes(axes: Axes, label: str, has_truth: bool) -> None:
    axes.set_xlabel(label, size=11)
    style.number_axis(axes)
    if has_truth:
        key = [(style.symbol(**TRUTH_MARKER), "true value")]
        style.legend(axes, key, loc="lower left", bbox_to_anchor=(0, 1.01), fontsize=10.5)
    style.show_literally([axes])
