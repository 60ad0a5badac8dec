"""The supplement's checks: what the weights cost, what was missing, and who pulls hardest."""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np

from gowkit._analysis.estimate_checks import unit_of
from gowkit._analysis.weighting import WeightingData
from gowkit._base.digits import fixed, percent, rounded
from gowkit._base.document import Row, Table
from gowkit._base.errors import GowkitError
from gowkit._extensions.result_set import ResultSet
from gowkit._extensions.survival.estimates import HalfPeriodHazardsStep
from gowkit._report.contents import Contents
from gowkit._report.findings import Finding
from gowkit._report.pictures import with_curves
from gowkit._report.result_tables import ORDER, alike, from_rows, side_by_side
from gowkit._results.participant_flow import flow_of


def tables(contents: Contents, weightings: Sequence[WeightingData]) -> Iterator[Table]:
    several = [it for each in contents.of(ResultSet) for it in each.weightings.values()]
    alone = [each for each in contents.results if isinstance(each, WeightingData)]
    yield _sizes(contents, [*alone, *weightings, *several] or [contents.design])
    yield from _missing(contents)


def _sizes(contents: Contents, weightings: Sequence[WeightingData]) -> Table:
    """Each weighting's effective sample sizes and its worst balance, as in the paper."""
    rows, groups = [], contents.study.groups
    for weighting in (it for each in weightings for it in (each.before, each) if it):
        if contents.is_alternative(weighting):
            continue
        ess, counted = weighting.sizes["ess"], flow_of(weighting)
        lacking = (
            why.words(contents.label)
            for why in counted.excluded
            if why not in flow_of(contents.study.whole).excluded and why.kind == "missing"
        )
        levels = (why.subject for why in counted.excluded if why.kind == "level")
        name = [
            contents.words(weighting.name),
            *(f"where {contents.label(k)} is {v}" for k, v in levels),
        ]
        name += [f"without those with {words}" for words in lacking]
        asd = fixed(weighting.balance["max_asd"].max(), 2)
        rows.append((", ".join(name), *map(fixed, [counted.analysed.sum(), *ess, ess.sum()]), asd))
    return Table(
        "Effective sample size and balance",
        ["Weights", "N", *map(str, groups), "Total", "Largest ASD"],
        [Row(cells) for cells in dict.fromkeys(rows)],
        ["ASD is the absolute standardised difference in a covariate's mean between two groups."],
        [("", 2), ("Effective sample size", len(groups) + 1), ("", 1)],
    )


def _missing(contents: Contents) -> Iterator[Table]:
    """Gaps among the eligible, in each column that any analysis needed."""
    rows = contents.study.whole.rows
    eligible = np.ones(rows.n_given, dtype=bool)
    for reason, positions in rows.excluded:
        eligible[positions] = not reason.is_eligibility
    reasons = [why for it in contents.of(WeightingData) for why, _ in it.excluded]
    used = [
        *contents.study.terms.columns,
        *(why.subject for why in reasons if why.kind in ("missing", "dropout")),
    ]
    gaps = rows.given.data.loc[eligible, list(dict.fromkeys(used))].isna()
    lines = [
        Row([contents.label(k), fixed(it.sum()), percent(it.mean())])
        for k, it in gaps.items()
        if it.any()
    ]
    if lines:
        notes = ["Values that were imputed are not counted."] * contents.is_pooled
        caption = f"Missing values among the {eligible.sum():,} eligible observations"
        yield Table(caption, ["Variable", "Missing, n", "%"], lines, notes)


def early_and_late(contents: Contents, findings: Sequence[Finding]) -> Iterator[Table]:
    rows: list[Row] = []
    study = [each for each in findings if each.headline.quantity.is_relative]
    for title, survival in with_curves(study).items():
        with contextlib.suppress(GowkitError):  # a group with no events in one half has no ratio
            time = f"{rounded(survival.median_event_time)} ({contents.label(survival.time.name)})"
            halves = {
                f"{'After' if late else 'Up to'} {time}": HalfPeriodHazardsStep(late).run(survival)
                for late in (False, True)
            }
            rows += side_by_side(title, alike(contents, halves))
    if rows:
        notes = [ORDER, "If the hazards are proportional, the two halves agree but for chance."]
        yield from_rows("Early and late hazard ratios, split at the median event time", rows, notes)


def influential(contents: Contents, findings: Sequence[Finding]) -> Iterator[Table]:
    """For each group, the observation or the cluster that gives most of its variance."""
    rows, noun = [], "observation"
    for finding in findings:
        each = next((it for it in finding.estimates if it.quantity.is_risk), finding.estimates[0])
        if each.uncertainty.influence is None or each.quantity.is_relative:
            continue
        rows.append(Row([finding.title], "title"))
        squares = each.study.rows.design.variance_contributions(each.uncertainty.influence)
        for label, column in zip(each.groups, squares.T, strict=True):
            kind, place = unit_of(each.weighting, int(column.argmax()))
            noun = "cluster" if kind == "cluster" else noun
            cells = [str(label), percent(column.max() / (column.sum() or np.nan))]
            rows.append(Row(cells + [place] * contents.rows, "level"))
    if rows:
        headings = ["Outcome and group", "Share of the variance, %", *["Which"] * contents.rows]
        yield Table(f"The most influential {noun} for each group's estimate", headings, rows)
