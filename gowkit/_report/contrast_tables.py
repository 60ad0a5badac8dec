"""Round and label contrasts as a journal does, and arrange them in tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gowkit._analysis.contrast_matrix import Scale, contrast_matrix
from gowkit._analysis.estimate import CONF_LIMITS, EstimateData
from gowkit._analysis.methods_text import upper_first
from gowkit._base.document import Row, Table
from gowkit._base.formatting import decimals_of, fixed, interval, p_value
from gowkit._report.inputs import ReportInputs
from gowkit._results.participant_flow import flow_of

ORDER_NOTE = "Each comparison is the first group minus, or over, the second."
_VALUES = ["estimate", *CONF_LIMITS]


@dataclass(frozen=True)
class EffectMeasure:
    """An estimate's contrasts on one scale, such as its risk differences, ready to print."""

    estimate: EstimateData
    scale: Scale
    name: str
    pairs: list[tuple[int, int]]  # the positions of the two groups in each contrast
    table: pd.DataFrame  # with rows named like "A vs B"
    in_points: bool  # whether the table is in percentage points
    decimals: int

    @property
    def intervals(self) -> list[str]:
        return [interval(row, self.decimals) for row in self.table[_VALUES].to_numpy()]

    @property
    def heading(self) -> str:
        return f"{self.name}, percentage points" if self.in_points else self.name

    @property
    def p_values(self) -> list[str]:
        """The P values as text. The smallest that the bootstrap can give is an upper limit."""
        uncertainty, smallest = self.estimate.uncertainty, 0.0
        if uncertainty.percentiles and uncertainty.replicates is not None:
            smallest = 2.000001 / (len(uncertainty.replicates) + 1)
        return [
            f"≤{fixed(np.ceil(1000 * p) / 1000, 3)}" if 0.001 <= p <= smallest else p_value(p)
            for p in self.table["p_value"]
        ]


def effect_measure(
    inputs: ReportInputs, estimate: EstimateData, scale: Scale, percent: bool = True
) -> EffectMeasure:
    """Compute the contrasts. With `percent=False`, a risk is presented like any other mean."""
    quantity, reference, groups = estimate.quantity, inputs.reference, estimate.groups
    table, diagnostics = estimate.contrasts(scale=scale, reference=reference, adjust=inputs.adjust)
    inputs.diagnostics += diagnostics
    noun = "mean" if quantity.is_risk and not percent else quantity.noun
    names = {"difference": f"{upper_first(noun)} difference", "odds_ratio": "Odds ratio"}
    name = names.get(scale, quantity.ratio)
    in_points = quantity.is_risk and percent and scale == "difference"
    factor = 100 if in_points else 1
    table = table.assign(**{column: factor * table[column] for column in [*_VALUES, "std_error"]})
    _, matrix = contrast_matrix(None, groups, "-", reference)
    pairs = [(int(row.argmax()), int(row.argmin())) for row in matrix]
    table.index = pd.Index([f"{groups[j]} vs {groups[k]}" for j, k in pairs])
    decimals = decimals_of(table["std_error"])
    decimals = decimals if scale == "difference" else max(2, decimals - 1)
    return EffectMeasure(estimate, scale, name, pairs, table, in_points, decimals)


def reported_scales(inputs: ReportInputs, estimate: EstimateData) -> list[Scale]:
    """Return the requested scale, if it applies. A risk also gets a difference and a ratio."""
    quantity, requested, positive = estimate.quantity, inputs.scale, (estimate.means > 0).all()
    if quantity.is_relative:
        return ["ratio"]
    if quantity.is_risk:
        scales: list[Scale] = [requested, "difference", "ratio"]
        return list(dict.fromkeys(scales)) if positive else ["difference"]
    is_alone = len(inputs.find(EstimateData)) == 1  # then a scale that cannot apply is an error
    return [requested if is_alone or (requested == "ratio" and positive) else "difference"]


def comparable_measures(
    inputs: ReportInputs, estimates: Mapping[str, EstimateData]
) -> dict[str, EffectMeasure]:
    """Put several estimates of one quantity on one scale, with the same units and decimals."""
    scale = min((reported_scales(inputs, estimate) for estimate in estimates.values()), key=len)[0]
    percent = all(estimate.quantity.is_risk for estimate in estimates.values())
    measures = {name: effect_measure(inputs, estimates[name], scale, percent) for name in estimates}
    decimals = int(np.median([measure.decimals for measure in measures.values()]))
    return {name: replace(measure, decimals=decimals) for name, measure in measures.items()}


def mean_intervals(estimate: EstimateData) -> list[str]:
    table = estimate.mean_table() * (100 if estimate.quantity.is_risk else 1)
    return [interval(row, decimals_of(table["std_error"])) for row in table[_VALUES].to_numpy()]


def with_size(name: object, estimate: EstimateData) -> str:
    return f"{name} (N = {flow_of(estimate).analysed.sum():,})"


def measure_rows(title: str, measures: Mapping[str, EffectMeasure]) -> list[Row]:
    """Return a row for each estimate, with a column for each contrast, as in the paper's tables."""
    first = next(iter(measures.values()))
    pairs = list(dict.fromkeys(pair for name in measures for pair in measures[name].table.index))
    rows = [Row([f"{title}: {first.heading.lower()} (95% CI)", *pairs], "header")]
    for name, measure in measures.items():
        intervals = dict(zip(measure.table.index, measure.intervals, strict=True))
        rows.append(Row([name, *(intervals.get(pair, "–") for pair in pairs)]))
    return list(wrap_columns(rows, 3))


def wrap_columns(rows: Sequence[Row], max_columns: int) -> Iterator[Row]:
    """Move the columns that do not fit on the page into further blocks of rows below."""
    for start in range(1, len(rows[0].cells), max_columns):
        for row in rows:
            yield Row([row.cells[0], *row.cells[start : start + max_columns]], row.kind)


def table_of_rows(caption: str, rows: Sequence[Row], notes: Sequence[str]) -> Table:
    """Make a table whose headings are the first row."""
    padding = max(len(row.cells) for row in rows) - len(rows[0].cells)
    return Table(caption, [*rows[0].cells, *[""] * padding], rows[1:], notes)


def table_of_columns(caption: str, columns: Mapping[str, list[str]], notes: list[str]) -> Table:
    rows = [Row(cells) for cells in zip(*columns.values(), strict=True)]
    return Table(caption, list(columns), rows, notes)
