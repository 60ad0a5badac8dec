"""The forest plot: contrasts and their intervals."""

import textwrap
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.transforms import offset_copy
from numpy.typing import ArrayLike

from gowkit._analysis.contrast_matrix import USUAL_SCALE, Contrasts, Multiplicity, Scale
from gowkit._analysis.estimate import CONF_LIMITS
from gowkit._analysis.methods_text import upper_first
from gowkit._base.errors import GowkitError, check_choice, format_list
from gowkit._base.formatting import decimals_of, interval
from gowkit._core.contrasts import SCALES
from gowkit._results import Comparison, Estimate, Subgroups, unwrap
from gowkit.plots import _style as style
from gowkit.plots._axes import expect, new_figure, padded_limits, panels, single_axes
from gowkit.plots._labels import shorten, wrap_all
from gowkit.plots._style import DARK, FAINT, GREY, SMALL

Label = TypeVar("Label", bound=Hashable)
SCALE_PHRASES = {"difference": "Difference in", "ratio": "Ratio of", "odds_ratio": "Odds ratio of"}
TRUTH_MARKER: dict[str, Any] = {"marker": "|", "color": "#D81B60", "mew": 2.5, "ms": 15}


def forest(
    source: Estimate | Comparison | Subgroups | Mapping[str, Estimate],
    *,
    contrasts: Contrasts = None,
    scale: Scale = USUAL_SCALE,
    level: float = 0.95,
    adjust: Multiplicity | None = None,
    reference: Hashable | None = None,
    truth: pd.Series | None = None,
    ax: Axes | None = None,
) -> Any:
    """Draw contrasts with their intervals and numbers.

    Parameters
    ----------
    source : Estimate, Comparison, Subgroups or dict
        One estimate; or several, to show together. In {name: estimate}, analyses of one outcome
        share an axis, and different outcomes get a panel each, whose Axes come as an array.
    contrasts : str or mapping, optional
        Which contrasts to draw, as in `Estimate.contrasts`. The default is every pair.
    scale : {"difference", "ratio", "odds_ratio"}, default "difference"
        How two means are compared.
    level : float, default 0.95
        The intervals' confidence level.
    adjust : {"bonferroni", "max_t"}, optional
        Widen the intervals so that they all contain their true values at once.
    reference : label, optional
        Compare each other group with this one.
    truth : Series, optional
        True values to mark, labelled by contrast. Only for an Estimate.
    ax : Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import gowkit as gk
    >>> data = gk.datasets.three_groups(overlap="adequate")
    >>> study = gk.fit("z ~ x1 + x2 + x3 + x4 + x5 + x6", data)
    >>> truth = gk.simulation.scenario(3, "adequate").truth("overlap")
    >>> ax = gk.plots.forest(study.weight("overlap").estimate("y"), truth=truth)
    """
    check_choice("scale", scale, SCALES)
    estimates: Mapping[Any, Estimate]
    if isinstance(source, Comparison | Subgroups | Mapping):
        estimates = source if isinstance(source, Mapping) else source.estimates
        for estimate in estimates.values():
            expect(estimate, Estimate, "an Estimate under each name")
        if not estimates:
            raise GowkitError("This comparison has no estimates. Use study.compare(outcome).")
        if truth is not None:
            raise GowkitError("Each target has its own truth. Draw one Estimate at a time.")
    else:
        estimates = {"": expect(source, Estimate, 'an Estimate, such as weighting.estimate("y")')}
    tabulate = partial(Estimate.contrasts, level=level, adjust=adjust, reference=reference)
    tables = {name: tabulate(result, contrasts, scale=scale) for name, result in estimates.items()}
    first = next(iter(estimates.values()))
    study, weighting = unwrap(first).study, unwrap(first).weighting
    kinds = {(unwrap(estimate).quantity, estimate.outcome) for estimate in estimates.values()}
    if isinstance(source, Mapping) and len(kinds) > 1:
        forests = []
        for name, estimate in estimates.items():
            panel_scale = unwrap(estimate).scale(scale)
            outcome = unwrap(estimate).study.label_of(estimate.outcome)
            label = axis_label(outcome, panel_scale, level)
            forests.append(ForestPanel(tables[name], panel_scale, label, str(name)))
        return draw_forests(forests, ax)
    scale = unwrap(first).scale(scale)
    label = axis_label(study.label_of(first.outcome), scale, level)
    if isinstance(source, Comparison | Subgroups | Mapping):
        title = "" if isinstance(source, Mapping) else "Each tilting estimates its own target"
        if isinstance(source, Subgroups):
            title = f"By {shorten(study.label_of(unwrap(source).column), 36)}"
        return draw_grouped_forest(
            tables, label, scale, title, panels(ax, 1, _figure_size(tables))[0]
        )
    if truth is not None and not tables[""].index.isin(truth.index).any():
        raise GowkitError(f"truth= must be labelled by contrast: {format_list(tables[''].index)}.")
    title = upper_first(first.method) if unwrap(first).estimator is None else weighting.name
    return draw_forest(tables[""], scale, label, truth, title, ax=ax)


def axis_label(outcome: Hashable, scale: str, level: float = 0.95) -> str:
    """Say what the intervals measure, as in "Difference in cost, 95% CI"."""
    label = f"{SCALE_PHRASES[scale]} {shorten(outcome, 48)}, {100 * level:g}% CI"
    return label.replace("Ratio of hazard of", "Hazard ratio for", 1)


def null_value(scale: str) -> float:
    """Return the value at which two groups do not differ."""
    return 0.0 if scale == "difference" else 1.0


def draw_forest(
    table: pd.DataFrame,
    scale: str,
    xlabel: str,
    truth: pd.Series | None = None,
    title: str = "Estimates",
    texts: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each row's estimate and interval, with their numbers (or `texts`) at the right."""
    if texts is None:
        # A typical row sets the decimals, so that an extreme row cannot round the others to 0.
        decimals = decimals_of(table[CONF_LIMITS].abs().max(axis=1), 3)
        values = table[["estimate", *CONF_LIMITS]].to_numpy()
        texts = [interval(row, decimals, ", ") for row in values]
    truths = [] if truth is None else truth.reindex(table.index).to_numpy()
    rows = np.arange(len(table))
    text_width = style.inches_for(table.index) + style.inches_for(texts, 60)
    with single_axes(ax, (4.8 + text_width, 1.4 + 0.4 * len(table))) as axes:
        style.title_and_frame(axes, title)
        style.label_rows(axes, list(table.index))
        _format_x_axis(axes, scale, xlabel)
        axes.set_xlim(padded_limits(np.append(table[CONF_LIMITS], truths), null_value(scale)))
        axes.grid(axis="y", color=FAINT, linewidth=0.6)
        if "lower" in table:  # bounds under hidden bias
            axes.hlines(rows, table["lower"], table["upper"], color=DARK, linewidth=7)
        _draw_intervals(axes, table, rows, DARK, "o")
        if truth is not None:
            [mark] = axes.plot(truths, rows, ls="none", zorder=1.9, **TRUTH_MARKER)
            style.legend(axes, [(mark, "true value")], loc="lower left", bbox_to_anchor=(1, 1))
        beside = offset_copy(axes.get_yaxis_transform(), axes.get_figure(root=True), 6, 0, "points")
        for row, text in enumerate(texts):
            axes.text(1, row, text, transform=beside, va="center", size=SMALL + 1)
    return axes


class ForestPanel(NamedTuple):
    table: pd.DataFrame
    scale: str
    xlabel: str
    title: str
    texts: Sequence[str] | None = None


def draw_forests(forests: Sequence[ForestPanel], ax: Axes | None = None) -> np.ndarray:
    """Draw forest plots one above another, each with its own axis."""
    heights = [len(forest.table) + 0.4 for forest in forests]
    if ax is None:
        figure = new_figure((7.2, 0.95 * len(forests) + 0.21 * sum(heights)), layout="constrained")
        axes = figure.subplots(len(forests), height_ratios=heights, squeeze=False)[:, 0]
    else:
        axes = panels(ax, len(forests), (0, 0))
    for (table, scale, xlabel, title, texts), panel in zip(forests, axes, strict=True):
        draw_forest(table, scale, xlabel, None, title, texts, panel)
    return axes


def _draw_intervals(
    ax: Axes, table: pd.DataFrame, rows: ArrayLike, colour: str, marker: str
) -> None:
    ax.hlines(rows, *table[CONF_LIMITS].to_numpy().T, color=colour, linewidth=2)
    ax.plot(table["estimate"].to_numpy(), rows, marker, color=colour, ms=5.5)


def _format_x_axis(ax: Axes, scale: str, label: str) -> None:
    ax.axvline(null_value(scale), color=GREY, linewidth=0.8)
    ax.set_xlabel(textwrap.fill(label, 46))
    style.number_axis(ax)


def _figure_size(tables: Mapping[Label, pd.DataFrame]) -> tuple[float, float]:
    names = next(iter(tables.values())).index
    text_width = style.inches_for(names) + style.inches_for(tables)
    return 5.2 + text_width, 1.3 + (0.12 + 0.13 * len(tables)) * len(names)


def draw_grouped_forest(
    tables: Mapping[Label, pd.DataFrame], xlabel: str, scale: str, title: str, ax: Axes
) -> Axes:
    """Draw several analyses of the same contrasts on one axis, each in its own colour."""
    names, entries = next(iter(tables.values())).index, []
    for i, (label, table) in enumerate(zip(wrap_all(tables, 30), tables.values(), strict=True)):
        colour, marker = style.method_style(i, len(tables))
        shift = 0.75 * ((i + 0.5) / len(tables) - 0.5)
        _draw_intervals(ax, table, np.arange(len(names)) + shift, colour, marker)
        entries.append((style.symbol(marker=marker, color=colour), label))
    style.title_and_frame(ax, title)
    style.label_rows(ax, list(names))
    _format_x_axis(ax, scale, xlabel)
    for row in range(1, len(names), 2):
        ax.axhspan(row - 0.5, row + 0.5, color=FAINT, alpha=0.5, linewidth=0, zorder=0)
    style.legend(ax, entries, loc="upper left", bbox_to_anchor=(1, 1))
    style.show_literally([ax])
    return ax
