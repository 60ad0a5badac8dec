"""The supplement's checks: sample sizes, missing values, proportional hazards and influence."""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np

from gowkit._analysis.estimate_checks import independent_unit
from gowkit._analysis.weighting import WeightingData
from gowkit._base.document import Row, Table
from gowkit._base.errors import GowkitError
from gowkit._base.formatting import fixed, percent, rounded
from gowkit._extensions.result_set import ResultSet
from gowkit._extensions.survival.estimates import HalfPeriodHazardsStep
from gowkit._report import contrast_tables as tables
from gowkit._report.inputs import ReportInputs
from gowkit._report.primary_analyses import Analysis, curves_by_title
from gowkit._results.participant_flow import flow_of


def sample_sizes(inputs: ReportInputs, analyses: Sequence[Analysis]) -> Table:
    """Tabulate each weighting's effective sample sizes and worst balance, as in the paper."""
    weightings = [result for result in inputs.results if isinstance(result, WeightingData)]
    for primary in analyses:
        weightings += [analysis.weighting for analysis in (primary, *primary.sensitivity_analyses)]
    for result_set in inputs.find(ResultSet):
        weightings += result_set.weightings.values()
    stages = [
        stage for final in weightings or [inputs.design] for stage in (final.unadjusted, final)
    ]
    rows, groups = [], inputs.study.groups
    for weighting in stages:
        if weighting is None or inputs.is_alternative(weighting):
            continue
        ess, flow = weighting.sizes["ess"], flow_of(weighting)
        levels = (reason.subject for reason in flow.excluded if reason.kind == "level")
        name = inputs.reword(weighting.name)
        name += "".join(f", where {inputs.label(column)} is {level}" for column, level in levels)
        for reason in flow.excluded:
            if reason.kind == "missing" and reason not in flow_of(inputs.study.original).excluded:
                name += f", without those with {reason.describe(inputs.label)}"
        asd = fixed(weighting.balance["max_asd"].max(), 2)
        rows.append((name, *map(fixed, [flow.analysed.sum(), *ess, ess.sum()]), asd))
    return Table(
        "Effective sample size and balance",
        ["Weights", "N", *map(str, groups), "Total", "Largest ASD"],
        [Row(cells) for cells in dict.fromkeys(rows)],
        ["ASD is the absolute standardised difference in a covariate's mean between two groups."],
        [("", 2), ("Effective sample size", len(groups) + 1), ("", 1)],
    )


def missing_values(inputs: ReportInputs) -> Iterator[Table]:
    """Count the eligible rows' missing values, in each column that any analysis needed."""
    rows = inputs.study.original.rows
    eligible = np.ones(rows.n_table_rows, dtype=bool)
    for reason, positions in rows.excluded:
        eligible[positions] = not reason.is_eligibility
    reasons = [reason for result in inputs.find(WeightingData) for reason, _ in result.excluded]
    columns = [*inputs.study.terms.columns]
    columns += [reason.subject for reason in reasons if reason.kind in ("missing", "dropout")]
    is_missing = rows.table.data.loc[eligible, list(dict.fromkeys(columns))].isna()
    lines = [
        Row([inputs.label(column), fixed(missing.sum()), percent(missing.mean())])
        for column, missing in is_missing.items()
        if missing.any()
    ]
    if lines:
        notes = ["Values that were imputed are not counted."] if inputs.is_pooled else []
        caption = f"Missing values among the {eligible.sum():,} eligible observations"
        yield Table(caption, ["Variable", "Missing, n", "%"], lines, notes)


def early_and_late_hazards(inputs: ReportInputs, analyses: Sequence[Analysis]) -> Iterator[Table]:
    """Check proportional hazards, by the hazard ratios before and after the median event time."""
    rows: list[Row] = []
    with_hazards = [
        analysis for analysis in analyses if analysis.main_estimate.quantity.is_relative
    ]
    for title, survival in curves_by_title(with_hazards).items():
        with contextlib.suppress(GowkitError):  # a group with no events in one half has no ratio
            time = (
                f"{rounded(survival.median_event_time)} {survival.unit_label(inputs.methods_text)}"
            )
            halves = {
                f"{'After' if late else 'Up to'} {time}": HalfPeriodHazardsStep(late).run(survival)
                for late in (False, True)
            }
            rows += tables.measure_rows(title, tables.comparable_measures(inputs, halves))
    if rows:
        caption = "Early and late hazard ratios, split at the median event time"
        note = "If the hazards are proportional, the two halves agree but for chance."
        yield tables.table_of_rows(caption, rows, [tables.ORDER_NOTE, note])


def most_influential(inputs: ReportInputs, analyses: Sequence[Analysis]) -> Iterator[Table]:
    """Tabulate the observation or cluster that contributes most to each group's variance."""
    rows, noun = [], "observation"
    for analysis in analyses:
        risks = (estimate for estimate in analysis.estimates if estimate.quantity.is_risk)
        estimate = next(risks, analysis.estimates[0])
        if estimate.uncertainty.influence is None or estimate.quantity.is_relative:
            continue
        rows.append(Row([analysis.title], "title"))
        squares = estimate.study.rows.design.variance_contributions(estimate.uncertainty.influence)
        for label, column in zip(estimate.groups, squares.T, strict=True):
            kind, name = independent_unit(estimate.weighting, int(column.argmax()))
            noun = "cluster" if kind == "cluster" else noun
            cells = [str(label), percent(column.max() / (column.sum() or np.nan))]
            rows.append(Row([*cells, name] if inputs.rows else cells, "level"))
    if rows:
        headings = ["Outcome and group", "Share of the variance, %"]
        headings += ["Which"] if inputs.rows else []
        yield Table(f"The most influential {noun} for each group's estimate", headings, rows)
