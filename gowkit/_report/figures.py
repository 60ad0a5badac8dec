"""Draw a report's figures, with the user's labels, and with captions in place of titles."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from gowkit import plots
from gowkit._base.document import Figure
from gowkit._extensions.comparison import ComparisonData
from gowkit._extensions.survival.analysis import SurvivalData
from gowkit._report.contrast_tables import EffectMeasure, effect_measure, reported_scales
from gowkit._report.inputs import ReportInputs
from gowkit._report.outcome_results import time_suffix
from gowkit._report.primary_analyses import Analysis
from gowkit._report.sections.base import render
from gowkit._report.subgroup_results import InteractionTest
from gowkit._results import wrap
from gowkit._results.participant_flow import flow_of
from gowkit.plots._axes import new_figure
from gowkit.plots._balance import draw_boxplots, draw_love
from gowkit.plots._flow_diagram import draw_flow
from gowkit.plots._forest import ForestPanel, draw_forests
from gowkit.plots._survival_curves import draw_curves


def flow(inputs: ReportInputs) -> Figure:
    draw = partial(draw_flow, flow_of(inputs.results[0]), inputs.label)
    return render("Observations included in the primary analysis, and those excluded.", draw)


def forest(inputs: ReportInputs, analyses: Sequence[Analysis]) -> Figure:
    panels = []
    for analysis in analyses:
        estimate = analysis.main_estimate
        measure = effect_measure(inputs, estimate, reported_scales(inputs, estimate)[0])
        title = analysis.title + time_suffix(inputs, estimate)
        panels.append(_panel(title, measure, measure.table, measure.intervals))
    caption = f"Comparisons between the groups. The lines are {inputs.intervals_phrase}."
    return render(caption, partial(draw_forests, panels), keep_titles=True)


def subgroups(tests: Sequence[InteractionTest]) -> Figure:
    panels = []
    for title, levels, p_value in tests:
        first = next(iter(levels.values()))
        rows = [(i, level, pair) for i, pair in enumerate(first.table.index) for level in levels]
        table = pd.DataFrame([levels[level].table.iloc[i] for i, level, _ in rows])
        table.index = pd.Index([f"{pair}: {level.rpartition(' (N')[0]}" for _, level, pair in rows])
        texts = [levels[level].intervals[i] for i, level, _ in rows]
        panels.append(_panel(f"{title}\nP for interaction: {p_value}", first, table, texts))
    caption = "Comparisons within subgroups, each of which has its own target population."
    return render(caption, partial(draw_forests, panels), keep_titles=True)


def _panel(
    title: str, measure: EffectMeasure, table: pd.DataFrame, texts: list[str]
) -> ForestPanel:
    return ForestPanel(table, measure.scale, f"{measure.heading} (95% CI)", title, texts)


def risks(inputs: ReportInputs, curves: dict[str, SurvivalData]) -> Figure:
    def draw() -> Axes:
        columns, rows = min(len(curves), 2), math.ceil(len(curves) / 2)
        height = 3.3 + 0.19 * len(inputs.study.groups)
        figure = new_figure((6 * columns, height * rows), layout="constrained")
        for number, (title, survival) in enumerate(curves.items(), 1):
            ax = figure.add_subplot(rows, columns, number)
            draw_curves(survival, title, inputs.label(survival.time.name), ax, risk=True)
        return ax

    caption = (
        "The weighted risk over time, with pointwise 95% intervals and the unweighted numbers at "
        "risk."
    )
    return render(caption, draw, keep_titles=True)


def design_checks(inputs: ReportInputs) -> Iterator[Callable[[], Figure]]:
    """Yield functions that draw the balance, the scores, the target population and the weights."""
    design = inputs.design
    if design.unweighted:
        return
    weighting, method = wrap(design.imputations[0]), inputs.reword(design.method)
    first = " This is the first imputed data set." if inputs.is_pooled else ""
    before, after = inputs.balance
    if len(before):
        worst = " Each mark is the worst of the imputed data sets." if inputs.is_pooled else ""
        caption = f"Covariate balance before and after weighting ({method}).{worst}"
        yield partial(render, caption, partial(draw_love, before, after, inputs.metric))
        for comparison in inputs.find(ComparisonData)[:1]:
            names = inputs.weighting_names(comparison)
            tables = {name: comparison.weightings[label].balance for label, name in names.items()}
            caption = (
                "The covariates' balance under each weighting: the largest standardised difference "
                "from the target population (PSD), and between two groups (ASD)."
            )
            yield partial(render, caption, partial(draw_boxplots, tables), keep_titles=True)
    caption = f"Each propensity score's density in each group, before weighting.{first}"
    yield partial(render, caption, lambda: plots.score_densities(weighting.study), keep_titles=True)
    caption = (
        "The target population. Dots are observations, placed by their scores; a dot's area is its "
        "share of its group's weight. The lines enclose the densest 50% and 90% of the target."
    )
    if len(design.sizes) > 3:
        caption += " Only the groups at the corners are drawn."
    if len(design.sizes) > 2:
        draw = partial(plots.ternary, weighting, corners=inputs.corners, centre=inputs.centre)
        yield partial(render, caption + first, draw)
    caption = f"The distribution of each group's weights.{first}"
    yield partial(render, caption, partial(plots.weight_distributions, weighting))
