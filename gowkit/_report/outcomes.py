"""The main text's account of the outcomes: its sentences, its tables and its forest plot."""

from collections.abc import Iterator, Sequence

import numpy as np

from gowkit._analysis.estimate import EstimateData
from gowkit._analysis.methods_text import lower_first, upper_first
from gowkit._base.arrays import group_means
from gowkit._base.digits import decimals_of, fixed, listed
from gowkit._base.document import Row, Table
from gowkit._extensions.rubins_rules import PooledEstimate
from gowkit._report.contents import Contents
from gowkit._report.findings import Finding
from gowkit._report.result_tables import (
    ORDER,
    Measure,
    alike,
    from_rows,
    in_blocks,
    means_of,
    measure,
    scales,
    side_by_side,
    with_size,
)
from gowkit._results.participant_flow import flow_of


def measures(contents: Contents, finding: Finding) -> Iterator[Measure]:
    """Beside hazard ratios, a rate has no contrasts, and a risk only its first."""
    has_hazards = finding.headline.quantity.is_relative
    for each in finding.estimates:
        if each.quantity.noun != "rate" or len(finding.estimates) == 1:
            for scale in scales(contents, each)[: 1 if has_hazards else None]:
                yield measure(contents, each, scale)


def time_suffix(contents: Contents, estimate: EstimateData) -> str:
    """Such as " by 5 years". A pooled estimate's comes from its parts."""
    while isinstance(estimate.source, EstimateData):
        estimate = estimate.source
    return estimate.step.time_suffix(estimate.source, contents.say)


def outcomes_table(contents: Contents, findings: Sequence[Finding]) -> Table:
    groups = list(map(str, contents.study.groups))
    rows = [Row(["Outcome", *groups], "header")]
    for finding in findings:
        rows.append(Row([finding.title], "title"))
        lines = list(_counts(contents, finding))
        for each in (it for it in finding.estimates if not it.quantity.is_relative):
            name = f"{upper_first(each.quantity.noun)}{time_suffix(contents, each)}"
            lines.append([name + ", %" * each.quantity.is_risk, *means_of(each)])
        for found in measures(contents, finding):
            several = sum(it.quantity == found.estimate.quantity for it in finding.estimates) > 1
            name = found.name + time_suffix(contents, found.estimate) * several
            texts = dict(zip(found.pairs, found.texts, strict=True))
            for k in dict.fromkeys(k for _, k in found.pairs):
                cells = (texts.get((j, k), "Reference" * (j == k)) for j in range(len(groups)))
                lines.append([f"{name} vs {groups[k]}", *cells])
        rows += [Row(line, "level") for line in lines]
    notes = [
        f"{contents.interval_words} are in brackets. Counts and any person-time are unweighted"
        f"{', and are averages over the imputed data sets' * contents.is_pooled}.",
        "A comparison is the column's group minus, or over, the group named in the row.",
    ]
    if any(each.quantity.is_risk for finding in findings for each in finding.estimates):
        notes.append("Risk differences are in percentage points.")
    caption = f"Outcomes by {contents.label(contents.study.group_column)} ({findings[0].weights})"
    return from_rows(caption, list(in_blocks(rows)), notes)


def _counts(contents: Contents, finding: Finding) -> Iterator[list[str]]:
    first = finding.estimates[0]
    parts = first.parts if isinstance(first, PooledEstimate) else (first,)
    yield ["N", *map(fixed, flow_of(first).analysed)]
    if finding.survival is not None:
        tables = [part.source.counts for part in parts]  # type: ignore[attr-defined]
        time = contents.label(finding.survival.time.name)
        names = {
            "events": "Events",
            "competing": "Competing events",
            "person_time": f"Person-time ({time})",
        }
        for column, name in names.items():
            if column != "competing" or finding.survival.coding.competing:
                yield [name, *map(fixed, np.mean([each[column] for each in tables], axis=0))]
    elif first.quantity.is_risk:
        events = [
            np.bincount(it.study.sample.group, it.weighting.analysed * it.outcome) for it in parts
        ]
        yield ["Events", *map(fixed, np.mean(events, axis=0))]
    else:
        means = [
            group_means(it.outcome.to_numpy(), it.weighting.analysed * 1.0, it.study.sample.group)
            for it in parts
        ]
        decimals = decimals_of(first.mean_table()["std_error"])
        yield ["Unweighted mean", *(fixed(it, decimals) for it in np.mean(means, axis=0))]


def sentences(contents: Contents, finding: Finding) -> str:
    """The primary contrasts. Of many pairs, those of the first group."""
    said, groups = list[str](), finding.estimates[0].groups
    for found in list(measures(contents, finding))[:3]:
        shown = [
            f"{text.replace(' (', ' percentage points (' if found.unit > 1 else ' (', 1)} for "
            f"{groups[j]} against {groups[k]}"
            for (j, k), text in zip(found.pairs, found.texts, strict=True)
            if len(found.pairs) <= 3 or contents.reference is not None or j == 0
        ]
        shown[0] = shown[0].replace(" (", " (95% CI " if not said else " (", 1)
        name = lower_first(found.name) + time_suffix(contents, found.estimate)
        said.append(f"{'The' if said else f'For {finding.title}, the'} {name} was {listed(shown)}.")
    return " ".join(said)


def sensitivity_table(contents: Contents, findings: Sequence[Finding]) -> Table | None:
    """Each other analysis is set beside the primary one's estimate of the same kind."""
    rows: list[Row] = []
    for finding in findings:
        blocks: dict[str, dict[str, EstimateData]] = {}
        for other in finding.others:
            kinds = {_kind(contents, it): it for it in finding.estimates}
            compared = [it for it in other.estimates if it.quantity.noun != "rate"]
            for each in [it for it in compared if _kind(contents, it) in kinds] or [other.headline]:
                kind, name = _kind(contents, each), with_size(other.weights, each)
                block = blocks.setdefault(kind, {})
                if kind in kinds:
                    block[with_size(f"Primary: {finding.weights}", kinds[kind])] = kinds[kind]
                block[name + ", again" * (name in block)] = each
        for block in blocks.values():
            title = finding.title + time_suffix(contents, next(iter(block.values())))
            rows += side_by_side(title, alike(contents, block))
    notes = [
        ORDER,
        "Each weighting has its own target population, so their estimates may truly differ.",
    ]
    return from_rows("Sensitivity analyses", rows, notes) if rows else None


def _kind(contents: Contents, estimate: EstimateData) -> str:
    return estimate.quantity.noun + time_suffix(contents, estimate)


def comparisons_table(contents: Contents, findings: Sequence[Finding]) -> Table:
    rows = []
    for finding in findings:
        for found in measures(contents, finding):
            rows.append(
                Row(
                    [
                        f"{finding.title}{time_suffix(contents, found.estimate)}: {lower_first(found.heading)}"
                    ],
                    "title",
                )
            )
            lines = zip(found.table.index, found.texts, found.p_values, strict=True)
            rows += [Row(line, "level") for line in lines]
    return Table(
        "Every comparison, with its P value",
        ["Comparison", "Estimate (95% CI)", "P value"],
        rows,
        [ORDER],
    )
