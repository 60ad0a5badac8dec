"""Distributions by group: of the scores, the weights, a covariate and the SES index."""

from collections.abc import Hashable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from gowkit._analysis.weighting import weight_study
from gowkit._base.arrays import Floats, Ints
from gowkit._data.formula import columns
from gowkit._data.formula.terms import find_column
from gowkit._results import RankAndReplace, Study, Weighting, unwrap, wrap
from gowkit.plots import _style as style
from gowkit.plots._axes import expect, expect_weighting, panels
from gowkit.plots._labels import wrap_all
from gowkit.plots._style import ACCENT, DARK, GREY
from gowkit.tilting._definition import definition_of

_MIN_WEIGHT = 1e-3  # smaller relative weights are drawn at this value


def score_densities(
    source: Study | Weighting, *, ax: Axes | Sequence[Axes] | None = None
) -> np.ndarray:
    """Draw each score's density in every group.

    Parameters
    ----------
    source : Study or Weighting
        A Study gives the densities before weighting, and a Weighting those after it.
    ax : Axes or sequence of Axes, optional
        Axes for each panel, or one to divide up. The default is a new figure.

    Returns
    -------
    ndarray of Axes
        A panel for each score.

    Examples
    --------
    >>> import gowkit as gk
    >>> data = gk.datasets.three_groups(overlap="adequate")
    >>> study = gk.fit("z ~ x1 + x2 + x3 + x4 + x5 + x6", data)
    >>> len(gk.plots.score_densities(study))
    3
    """
    source = wrap(weight_study(unwrap(source), "crude")) if isinstance(source, Study) else source
    expected = 'a Study or a Weighting, such as study.weight("overlap")'
    weighting = unwrap(expect(source, Weighting, expected))
    study, weights = weighting.study, weighting.all_rows_weights
    scores = np.exp(study.fit.log_scores)
    axes = panels(ax, len(study.groups), (3.1, 2.8))
    for panel, name, score in zip(axes, wrap_all(study.groups, 20), scores.T, strict=True):
        _draw_densities(panel, score, study.sample.group, weights, study.groups, (0, score.max()))
        style.title_and_frame(panel, f"Score for {name}")
    axes[0].set_ylabel("Density" if definition_of(weighting.tilting).crude else "Weighted density")
    top_right = axes[: 4 if len(axes) == 4 else 3][-1]
    _add_legend(top_right, style.group_entries(study.groups)[:10], ax is None)
    style.show_literally(axes)
    return axes


def covariate_distributions(
    weighting: Weighting, covariate: Hashable, *, ax: Axes | Sequence[Axes] | None = None
) -> np.ndarray:
    """Draw a column's density in each group, before and after weighting.

    Parameters
    ----------
    weighting : Weighting
        The weights to describe, from `Study.weight`.
    covariate : column name
        A numeric column of the data. It need not be in the score model.
    ax : Axes or sequence of Axes, optional
        Axes for each panel, or one to divide up. The default is a new figure.

    Returns
    -------
    ndarray of Axes
        The panel before weighting, and the one after it, which also shows the target population.

    Examples
    --------
    >>> import gowkit as gk
    >>> data = gk.datasets.three_groups(overlap="adequate")
    >>> study = gk.fit("z ~ x1 + x2 + x3 + x4 + x5 + x6", data)
    >>> before, after = gk.plots.covariate_distributions(study.weight("overlap"), "x1")
    """
    result = expect_weighting(weighting)
    data, sample, groups = result.study.rows.data, result.study.sample, result.study.groups
    values = columns.as_numbers(
        data[find_column(covariate, data.columns, "The figure")], "covariate"
    )
    observed = ~np.isnan(values)
    values, group = values[observed], sample.group[observed]
    ends = values.min(), values.max()
    before, after = axes = panels(ax, 2, (4.4, 3))
    _draw_densities(before, values, group, sample.survey[observed], groups, ends)
    _draw_densities(after, values, group, result.all_rows_weights[observed], groups, ends)
    target_density = _density(values, result.all_rows_target[observed], ends)
    target = after.fill_between(*target_density, fc=ACCENT, alpha=0.2)
    after.sharey(before)
    before.set_ylim(0, 1.08 * max(before.dataLim.ymax, after.dataLim.ymax))
    for panel, title in zip(axes, ["Before weighting", result.name], strict=True):
        style.title_and_frame(panel, title)
        panel.set_xlabel(wrap_all([covariate], 40)[0])
    before.set_ylabel("Density")
    _add_legend(after, [*style.group_entries(groups), (target, "target")], ax is None)
    style.show_literally(axes)
    return axes


def weight_distributions(weighting: Weighting, *, ax: Axes | None = None) -> Axes:
    """Draw boxplots of each group's weights, as multiples of their average, on a log scale.

    Units with no weight are left out. Multiples below a thousandth are drawn at a thousandth.

    Parameters
    ----------
    weighting : Weighting
        The weights to describe, from `Study.weight`.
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
    >>> ax = gk.plots.weight_distributions(study.weight("overlap"))
    """
    result = expect_weighting(weighting)
    study, group, shares = result.study, result.study.sample.group, result.all_rows_shares
    weights = [shares[(group == j) & (shares > 0)] for j in range(len(study.groups))]
    panel = panels(ax, 1, (6 + style.inches_for(study.groups), 1.4 + 0.45 * len(weights)))[0]
    relative = [np.maximum(w * len(w), _MIN_WEIGHT) for w in weights]
    style.boxplots(panel, relative, list(style.group_colours(study.groups).values()))
    panel.axvline(1, color=GREY, linewidth=0.8, zorder=0)
    panel.set(xscale="log", xlabel="Weight, as a multiple of its group's average")
    smallest, largest = min(map(min, relative)), max(map(max, relative))
    panel.set_xlim(min(0.008, smallest / 1.5), max(120, 1.5 * largest))
    panel.xaxis.set_major_formatter(style.THOUSANDS)
    panel.xaxis.set_minor_formatter(NullFormatter())
    style.title_and_frame(panel, f"Weights: {result.name}")
    style.label_rows(panel, study.groups)
    style.show_literally([panel])
    return panel


def ses_index(estimate: RankAndReplace, *, ax: Axes | Sequence[Axes] | None = None) -> np.ndarray:
    """Draw each group's SES index before weighting, after weighting and after replacement.

    The curves are cumulative distributions, because the index has many ties.

    Parameters
    ----------
    estimate : Estimate
        The result of `Weighting.rank_and_replace`.
    ax : Axes or sequence of Axes, optional
        Axes for each panel, or one to divide up. The default is a new figure.

    Returns
    -------
    ndarray of Axes
        A panel for each group.

    Examples
    --------
    >>> import gowkit as gk
    >>> import warnings
    >>> weighting = gk.fit("race ~ age + pcs", gk.datasets.meps_like(2000)).weight("overlap")
    >>> with warnings.catch_warnings(action="ignore"):  # two replicates suit only a picture
    ...     estimate = weighting.rank_and_replace(
    ...         "expenditure", ses=gk.datasets.MEPS_SES, replicates=2, seed=1
    ...     )
    >>> len(gk.plots.ses_index(estimate))
    4
    """
    table = expect(estimate, RankAndReplace, "the result of rank_and_replace").ses_index
    weighting = unwrap(estimate).weighting
    sample, subgroup = weighting.study.sample, weighting.after_trimming.subgroup
    original, replaced, weights = (table[c].to_numpy() for c in ("original", "replaced", "weight"))
    axes = panels(ax, len(weighting.study.groups), (3.1, 3.1))
    titles = wrap_all(weighting.study.groups, 24)
    for j, colour in enumerate(style.group_colours(weighting.study.groups).values()):
        rows, panel = (sample.group == j) & (True if subgroup is None else subgroup), axes[j]
        stages = {
            "before weighting": (original, sample.survey, {"color": GREY, "lw": 6, "alpha": 0.35}),
            "after weighting": (original, weights, {"color": DARK, "lw": 1.3, "ls": "--"}),
            "after replacement": (replaced, weights, {"color": colour, "lw": 1.6}),
        }
        entries: list[style.LegendEntry] = []
        for name, (values, mass, line) in stages.items():
            distinct, index = np.unique(values[rows], return_inverse=True)
            entries.append((panel.ecdf(distinct, np.bincount(index, mass[rows]), **line), name))
        style.title_and_frame(panel, titles[j], left=True)
        style.number_axis(panel)
        panel.set(xlabel="SES index", xlim=(original.min(), original.max()), ylim=(0, 1.02))
        if j == 0:
            panel.set_ylabel("Share at or below")
            style.legend(panel, entries, loc="upper left")
    style.show_literally(axes)
    return axes


def _add_legend(ax: Axes, entries: list[style.LegendEntry], can_widen: bool) -> None:
    """Add a legend at the right, clear of the curves, and widen the figure if that is allowed."""
    style.legend(ax, entries, loc="upper left", bbox_to_anchor=(1, 1))
    if can_widen and isinstance(figure := ax.figure, Figure):
        figure.set_figwidth(figure.get_figwidth() + style.inches_for(name for _, name in entries))


def _draw_densities(
    ax: Axes,
    values: Floats,
    group: Ints,
    weights: Floats,
    groups: Sequence[Hashable],
    ends: tuple[float, float],
) -> None:
    for j, colour in enumerate(style.group_colours(groups).values()):
        # The markers are staggered, so that each is visible where the curves coincide.
        marked_points = slice(5 + 50 * j // len(groups), None, 50)
        marker = style.MARKERS[j % len(style.MARKERS)]
        curve = _density(values, weights * (group == j), ends)
        ax.plot(*curve, color=colour, linewidth=2, marker=marker, markevery=marked_points)
    style.number_axis(ax)
    ax.set(yticks=[], ylim=(0, 1.08 * ax.dataLim.ymax))
    ax.margins(x=0)


def _density(values: Floats, weights: Floats, ends: tuple[float, float]) -> tuple[Floats, Floats]:
    """Return a kernel density, reflected at both ends. Every group gets the same bandwidth."""
    counts, edges = np.histogram(values, 200, ends, weights=weights / (weights.sum() or 1))
    step = edges[1] - edges[0]
    bandwidth = 1.3 * values.std() * len(values) ** -0.2
    from scipy.ndimage import gaussian_filter1d  # slow to load, and the explorer does not need it

    return edges[:-1] + step / 2, gaussian_filter1d(counts / step, max(bandwidth / step, 1))
