"""The sentences and tables that report the outcomes and their sensitivity analyses."""

from collections.abc import Iterator, Sequence

import numpy as np

from gowkit._analysis.estimate import EstimateData
from gowkit._analysis.methods_text import lower_first, upper_first
from gowkit._base.arrays import group_means
from gowkit._base.document import Row, Table
from gowkit._base.formatting import decimals_of, fixed, listed
from gowkit._extensions.rubins_rules import PooledEstimate
from gowkit._report import contrast_tables as tables
from gowkit._report.contrast_tables import ORDER_NOTE, EffectMeasure, table_of_rows, with_size
from gowkit._report.inputs import ReportInputs
from gowkit._report.primary_analyses import Analysis, estimates_in
from gowkit._results.participant_flow import flow_of


def _measures(inputs: ReportInputs, analysis: Analysis) -> Iterator[EffectMeasure]:
    """Yield the contrasts to report. Rates have none, unless they are the only estimate."""
    has_hazards = analysis.main_estimate.quantity.is_relative
    for estimate in analysis.estimates:
        if estimate.quantity.noun != "rate" or len(analysis.estimates) == 1:
            scales = tables.reported_scales(inputs, estimate)
            for scale in scales[:1] if has_hazards else scales:
                yield tables.effect_measure(inputs, estimate, scale)


def time_suffix(inputs: ReportInputs, estimate: EstimateData) -> str:
    """Return words such as " by 5 years". A pooled estimate takes them from its source."""
    while isinstance(estimate.source, EstimateData):
        estimate = estimate.source
    return estimate.step.time_suffix(estimate.source, inputs.methods_text)


def outcomes_table(inputs: ReportInputs, analyses: Sequence[Analysis]) -> Table:
    """Tabulate each outcome's counts, means and contrasts, with a column for each group."""
    groups = list(map(str, inputs.study.groups))
    rows = [Row(["Outcome", *groups], "header")]
    for analysis in analyses:
        lines = list(_unweighted_rows(inputs, analysis))
        for estimate in analysis.estimates:
            if not estimate.quantity.is_relative:
                name = upper_first(estimate.quantity.noun) + time_suffix(inputs, estimate)
                unit = ", %" if estimate.quantity.is_risk else ""
                lines.append([name + unit, *tables.mean_intervals(estimate)])
        quantities = [estimate.quantity for estimate in analysis.estimates]
        for measure in _measures(inputs, analysis):
            name = measure.name
            if quantities.count(measure.estimate.quantity) > 1:
                name += time_suffix(inputs, measure.estimate)
            cells = {(j, j): "Reference" for j in range(len(groups))}
            cells |= zip(measure.pairs, measure.intervals, strict=True)
            for k in dict.fromkeys(k for _, k in measure.pairs):
                against_k = [cells.get((j, k), "") for j in range(len(groups))]
                lines.append([f"{name} vs {groups[k]}", *against_k])
        rows += [Row([analysis.title], "title"), *(Row(line, "level") for line in lines)]
    averaged = ", and are averages over the imputed data sets" if inputs.is_pooled else ""
    notes = [
        f"{inputs.intervals_phrase} are in brackets. Counts and any person-time are "
        f"unweighted{averaged}.",
        "A comparison is the column's group minus, or over, the group named in the row.",
    ]
    if any(estimate.quantity.is_risk for estimate in estimates_in(analyses)):
        notes.append("Risk differences are in percentage points.")
    caption = f"Outcomes by {inputs.label(inputs.study.group_column)} ({analyses[0].label})"
    return table_of_rows(caption, list(tables.wrap_columns(rows, 4)), notes)


def _unweighted_rows(inputs: ReportInputs, analysis: Analysis) -> Iterator[list[str]]:
    """Yield each group's size, and its events or its mean, averaged over any imputations."""
    first = analysis.estimates[0]
    parts = first.parts if isinstance(first, PooledEstimate) else (first,)
    yield ["N", *map(fixed, flow_of(first).analysed)]
    if analysis.survival is not None:
        counts = [part.source.counts for part in parts]  # type: ignore[attr-defined]
        names = {"events": "Events"}
        if analysis.survival.coding.competing:
            names["competing"] = "Competing events"
        unit = analysis.survival.time_unit or inputs.label(analysis.survival.time.name)
        names["person_time"] = f"Person-time ({unit})"
        for column, name in names.items():
            yield [name, *map(fixed, np.mean([table[column] for table in counts], axis=0))]
        return
    samples = [(part.outcome, part.weighting.analysed, part.study.sample.group) for part in parts]
    if first.quantity.is_risk:
        events = [np.bincount(group, analysed * y) for y, analysed, group in samples]
        yield ["Events", *map(fixed, np.mean(events, axis=0))]
    else:
        means = [group_means(y.to_numpy(), analysed * 1.0, group) for y, analysed, group in samples]
        decimals = decimals_of(first.mean_table()["std_error"])
        yield ["Unweighted mean", *(fixed(mean, decimals) for mean in np.mean(means, axis=0))]


def sentences(inputs: ReportInputs, analysis: Analysis) -> str:
    """State the main contrasts. If there are many pairs, state only the first group's."""
    texts, groups = list[str](), analysis.estimates[0].groups
    for measure in list(_measures(inputs, analysis))[:3]:
        unit = " percentage points" if measure.in_points else ""
        phrases = [
            f"{interval.replace(' (', f'{unit} (', 1)} for {groups[j]} against {groups[k]}"
            for (j, k), interval in zip(measure.pairs, measure.intervals, strict=True)
            if len(measure.pairs) <= 3 or inputs.reference is not None or j == 0
        ]
        if not texts:
            phrases[0] = phrases[0].replace(" (", " (95% CI ", 1)
        opening = "The" if texts else f"For {analysis.title}, the"
        name = lower_first(measure.name) + time_suffix(inputs, measure.estimate)
        texts.append(f"{opening} {name} was {listed(phrases)}.")
    return " ".join(texts)


def sensitivity_table(inputs: ReportInputs, analyses: Sequence[Analysis]) -> Table | None:
    """Tabulate each sensitivity analysis under the primary estimate of the same quantity."""
    rows: list[Row] = []
    for analysis in analyses:
        primary = {_quantity_name(inputs, estimate): estimate for estimate in analysis.estimates}
        blocks: dict[str, dict[str, EstimateData]] = {}
        for other in analysis.sensitivity_analyses:
            shared = [
                estimate
                for estimate in other.estimates
                if estimate.quantity.noun != "rate" and _quantity_name(inputs, estimate) in primary
            ]
            for estimate in shared or [other.main_estimate]:
                quantity, name = _quantity_name(inputs, estimate), with_size(other.label, estimate)
                block = blocks.setdefault(quantity, {})
                if (main := primary.get(quantity)) is not None:
                    block[with_size(f"Primary: {analysis.label}", main)] = main
                block[f"{name}, again" if name in block else name] = estimate
        for block in blocks.values():
            title = analysis.title + time_suffix(inputs, next(iter(block.values())))
            rows += tables.measure_rows(title, tables.comparable_measures(inputs, block))
    note = "Each weighting has its own target population, so their estimates may truly differ."
    return table_of_rows("Sensitivity analyses", rows, [ORDER_NOTE, note]) if rows else None


def _quantity_name(inputs: ReportInputs, estimate: EstimateData) -> str:
    return estimate.quantity.noun + time_suffix(inputs, estimate)


def p_values_table(inputs: ReportInputs, analyses: Sequence[Analysis]) -> Table:
    rows = []
    for analysis in analyses:
        for measure in _measures(inputs, analysis):
            title = analysis.title + time_suffix(inputs, measure.estimate)
            rows.append(Row([f"{title}: {lower_first(measure.heading)}"], "title"))
            lines = zip(measure.table.index, measure.intervals, measure.p_values, strict=True)
            rows += [Row(line, "level") for line in lines]
    headings = ["Comparison", "Estimate (95% CI)", "P value"]
    return Table("Every comparison, with its P value", headings, rows, [ORDER_NOTE])
