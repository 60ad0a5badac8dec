"""A report's figures. They bear the user's labels, and a caption takes the place of a title."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import pandas as pd

from gowkit import plots
from gowkit._base.document import Figure
from gowkit._extensions.comparison import ComparisonData
from gowkit._extensions.survival.analysis import SurvivalData
from gowkit._report.contents import Contents
from gowkit._report.findings import Finding
from gowkit._report.outcomes import time_suffix
from gowkit._report.result_tables import Measure, measure, scales
from gowkit._report.sections.base import picture
from gowkit._report.subgroups import Tested
from gowkit._results import wrap
from gowkit._results.participant_flow import flow_of
from gowkit.plots._balance import draw_boxplots, draw_love
from gowkit.plots._chart import new_figure
from gowkit.plots._curves import draw_curves
from gowkit.plots._flow import draw_flow
from gowkit.plots._intervals import Forest, draw_forests


def flow(contents: Contents) -> Figure:
    draw = partial(draw_flow, flow_of(contents.results[0]), contents.label)
    return picture("Observations included in the primary analysis, and those excluded.", draw)


def forest(contents: Contents, findings: Sequence[Finding]) -> Figure:
    panels = []
    for each in findings:
        found = measure(contents, each.headline, scales(contents, each.headline)[0])
        panels.append(
            _panel(
                each.title + time_suffix(contents, each.headline), found, found.table, found.texts
            )
        )
    caption = f"Comparisons between the groups. The lines are {contents.interval_words}."
    return picture(caption, partial(draw_forests, panels), titled=True)


def subgroups(contents: Contents, tested: Sequence[Tested]) -> Figure:
    panels = []
    for title, levels, p_value in tested:
        first = next(iter(levels.values()))
        rows = [(at, level, pair) for at, pair in enumerate(first.table.index) for level in levels]
        table = pd.DataFrame([levels[level].table.iloc[at] for at, level, _ in rows])
        table.index = pd.Index([f"{pair}: {level.rpartition(' (N')[0]}" for _, level, pair in rows])
        texts = [levels[level].texts[at] for at, level, _ in rows]
        panels.append(_panel(f"{title}\nP for interaction: {p_value}", first, table, texts))
    caption = "Comparisons within subgroups, each of which has its own target population."
    return picture(caption, partial(draw_forests, panels), titled=True)


def _panel(title: str, found: Measure, table: pd.DataFrame, texts: list[str]) -> Forest:
    return Forest(table, found.scale, f"{found.heading} (95% CI)", title, texts)


def with_curves(findings: Sequence[Finding]) -> dict[str, SurvivalData]:
    """Estimates that were pooled one by one have only a first data set's curves, so none."""
    return {
        each.title: each.survival
        for each in findings
        if each.survival
        and len(each.survival.weighting.imputations) == len(each.weighting.imputations)
    }


def curves(contents: Contents, survival: dict[str, SurvivalData]) -> Figure:
    def draw() -> Any:
        across, down = min(len(survival), 2), -(-len(survival) // 2)
        height = 3.3 + 0.19 * len(contents.study.groups)
        figure = new_figure((6 * across, height * down), layout="constrained")
        for at, (title, each) in enumerate(survival.items(), 1):
            time = contents.label(each.time.name)
            ax = draw_curves(each, True, True, title, time, figure.add_subplot(down, across, at))
        return ax

    caption = (
        "The weighted risk over time, with pointwise 95% intervals and the unweighted numbers at "
        "risk."
    )
    return picture(caption, draw, titled=True)


def of_design(contents: Contents) -> Iterator[Callable[[], Figure]]:
    design = contents.design
    if design.unweighted:
        return
    weighting, method = wrap(design.imputations[0]), contents.words(design.method)
    first = " This is the first imputed data set." * contents.is_pooled
    if len(contents.balance[0]):
        worst = " Each mark is the worst of the imputed data sets." * contents.is_pooled
        caption = f"Covariate balance before and after weighting ({method}).{worst}"
        yield partial(
            picture,
            caption,
            partial(draw_love, contents.balance[0], contents.balance[1], contents.metric),
        )
        for compared in contents.of(ComparisonData)[:1]:
            names = contents.weighting_names(compared)
            tables = {names[label]: each.balance for label, each in compared.weightings.items()}
            caption = (
                "The covariates' balance under each weighting: the largest standardised difference "
                "from the target population (PSD), and between two groups (ASD)."
            )
            yield partial(picture, caption, partial(draw_boxplots, tables), titled=True)
    caption = f"Each propensity score's density in each group, before weighting.{first}"
    yield partial(picture, caption, partial(plots.score_densities, weighting.study), titled=True)
    caption = (
        "The target population. Dots are observations, placed by their scores; a dot's area is its "
        "share of its group's weight. The lines enclose the densest 50% and 90% of the target."
    )
    if len(design.sizes) > 3:
        caption += " Only the groups at the corners are drawn."
    if len(design.sizes) > 2:
        draw = partial(plots.ternary, weighting, corners=contents.corners, centre=contents.centre)
        yield partial(picture, caption + first, draw)
    caption = f"The distribution of each group's weights.{first}"
    yield partial(picture, caption, partial(plots.weight_distributions, weighting))
