"""Plots of estimates over many samples, from a simulation or from the bootstrap."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from gowkit._base.errors import GowkitError
from gowkit._base.labels import pairs
from gowkit._results import Estimate
from gowkit.plots import _style as style
from gowkit.plots._axes import expect, panels
from gowkit.plots._labels import wrap_all
from gowkit.plots._style import ACCENT, DARK, FAINT, GREY, SMALL
from gowkit.simulation._monte_carlo import summarise


def simulation_results(
    results: pd.DataFrame, *, ax: Axes | Sequence[Axes] | None = None
) -> np.ndarray:
    """Draw each method's size of bias, RMSE and coverage, with a dot for each contrast.

    Parameters
    ----------
    results : DataFrame
        The table from `gk.simulation.run`.
    ax : Axes or sequence of Axes, optional
        Axes for each panel, or one to divide up. The default is a new figure.

    Returns
    -------
    ndarray of Axes
        The panels for bias, RMSE and coverage.

    Examples
    --------
    >>> import gowkit as gk
    >>> design = gk.simulation.scenario()
    >>> results = gk.simulation.run(design, replicates=10, methods=["IPW", "GOW"], seed=1)
    >>> bias, rmse, coverage = gk.plots.simulation_results(results)
    """
    _expect_table(results, "rmse", "gk.simulation.run")
    methods = list(results["method"].unique())
    contrasts = list(results["contrast"].unique())
    axes = panels(ax, 3, (3.3, 1.5 + 0.36 * len(methods)))
    measures = {"Size of the bias": "bias", "RMSE": "rmse", "Coverage": "coverage"}
    labels = wrap_all(contrasts, 24)
    named = len(contrasts) <= 3  # a reader cannot tell more markers apart
    for panel, (title, column) in zip(axes, measures.items(), strict=True):
        entries = []
        for i, name in enumerate(contrasts):
            table = results[results["contrast"] == name]
            rows = table["method"].map(methods.index) + 0.45 * ((i + 0.5) / len(contrasts) - 0.5)
            colour, marker = style.method_style(i, len(contrasts)) if named else (ACCENT, "o")
            [dots] = panel.plot(table[column].abs(), rows, marker, c=colour, ms=6 if named else 4)
            entries.append((dots, labels[i]))
        style.title_and_frame(panel, title)
        style.label_rows(panel, methods, 22)
        style.number_axis(panel)
        panel.tick_params(labelleft=panel is axes[0])
        panel.grid(axis="y", color=FAINT)
        panel.axvline(0.95 if column == "coverage" else 0, color=GREY, linestyle="--", linewidth=1)
    axes[-1].set_xlabel("The dashed line is 95%")
    if named:
        style.legend(axes[-1], entries, loc="upper left", bbox_to_anchor=(1, 1))
    style.show_literally(axes)
    return axes


def sampling_distributions(
    estimates: pd.DataFrame, *, ax: Axes | Sequence[Axes] | None = None
) -> np.ndarray:
    """Draw each method's errors over many samples, with its coverage.

    An arrow marks errors beyond the axis.

    Parameters
    ----------
    estimates : DataFrame
        The table from `gk.simulation.estimates`.
    ax : Axes or sequence of Axes, optional
        Axes for each panel, or one to divide up. The default is a new figure.

    Returns
    -------
    ndarray of Axes
        A panel for each contrast.

    Examples
    --------
    >>> import gowkit as gk
    >>> design = gk.simulation.scenario()
    >>> draws = gk.simulation.estimates(design, replicates=10, methods=["IPW", "GOW"], seed=1)
    >>> len(gk.plots.sampling_distributions(draws))
    3
    """
    _expect_table(estimates, "truth", "gk.simulation.estimates")
    methods = list(estimates["method"].unique())
    contrasts = list(estimates["contrast"].unique())
    coverage = summarise(estimates).set_index(["contrast", "method"])["coverage"]
    errors = estimates["estimate"] - estimates["truth"]
    # A few extreme errors would compress every box, so they become arrows at the edge.
    cells = errors.abs().groupby([estimates["method"], estimates["contrast"]])
    edge = min(errors.abs().max(), 1.2 * cells.quantile(0.95).max())
    left, right = -1.06 * edge, 1.45 * (1.06 * edge)  # with room at the right for the coverage
    axes = panels(ax, len(contrasts), (3.5, 1.4 + 0.4 * len(methods)))
    for panel, name, title in zip(axes, contrasts, wrap_all(contrasts, 20), strict=True):
        in_panel = estimates["contrast"] == name
        samples = [errors[in_panel & (estimates["method"] == method)] for method in methods]
        clipped = [sample.clip(-edge, edge) for sample in samples]
        style.boxplots(panel, clipped, [ACCENT] * len(methods))
        for row, sample in enumerate(samples):
            for side, arrow in [(-1, "<"), (1, ">")]:
                if (side * sample > edge).any():
                    panel.plot(side * edge, row, arrow, color=DARK, markersize=7, zorder=5)
        panel.axvline(0, color=GREY, linewidth=1, zorder=0)
        style.title_and_frame(panel, title)
        panel.set_title("coverage", loc="right", size=SMALL, color=GREY)
        style.label_rows(panel, methods, 22)
        style.number_axis(panel)
        panel.tick_params(labelleft=panel is axes[0] or len(axes) > 4)
        panel.set(xlabel="Estimate − its own true value", xlim=(left, right))
        for row, method in enumerate(methods):
            share = f"{coverage[name, method]:.0%}"
            panel.text(right, row, share, ha="right", va="center", weight="bold", color=DARK)
    style.show_literally(axes)
    return axes


def bootstrap_replicates(
    estimate: Estimate, *, ax: Axes | Sequence[Axes] | None = None
) -> np.ndarray:
    """Draw a histogram of each pair's replicates, with the estimate and its interval.

    Parameters
    ----------
    estimate : Estimate
        An estimate made with `variance="bootstrap"`.
    ax : Axes or sequence of Axes, optional
        Axes for each panel, or one to divide up. The default is a new figure.

    Returns
    -------
    ndarray of Axes
        A panel for each pair of groups.

    Examples
    --------
    >>> import gowkit as gk
    >>> data = gk.datasets.three_groups(overlap="adequate")
    >>> study = gk.fit("z ~ x1 + x2 + x3 + x4 + x5 + x6", data)
    >>> estimate = study.weight("overlap").estimate("y", variance="bootstrap", seed=1)
    >>> len(gk.plots.bootstrap_replicates(estimate))
    3
    """
    replicates = expect(estimate, Estimate, "an Estimate").replicates
    if replicates is None:
        raise GowkitError('This estimate has no replicates. Estimate with variance="bootstrap".')
    table, means = estimate.contrasts(), replicates.to_numpy()
    axes = panels(ax, len(table), (3.3, 2.6))
    titles = dict(zip(table.index, wrap_all(table.index, 28), strict=True))
    for panel, (name, j, k) in zip(axes, pairs(list(replicates.columns)), strict=True):
        panel.hist(means[:, j] - means[:, k], bins=30, color=ACCENT, alpha=0.45)
        panel.axvline(table.loc[name, "estimate"], color=DARK, linewidth=2)
        for end in table.loc[name, ["conf_low", "conf_high"]]:
            panel.axvline(end, color=DARK, linestyle="--", linewidth=1)
        style.title_and_frame(panel, titles[name])
        style.number_axis(panel)
        panel.set(yticks=[], xlabel="Solid: estimate. Dashed: 95% CI")
    style.show_literally(axes)
    return axes


def _expect_table(table: pd.DataFrame, column: str, function_name: str) -> None:
    if not {"method", "contrast", column} <= set(getattr(table, "columns", ())):
        raise GowkitError(f"This figure takes the table that {function_name} returns.")
