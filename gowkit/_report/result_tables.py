"""Tables of results, in the words and the digits of a journal."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gowkit._analysis.contrast_matrix import Scale, contrast_matrix
from gowkit._analysis.estimate import CONF_LIMITS, EstimateData
from gowkit._analysis.methods_text import upper_first
from gowkit._base.digits import decimals_of, fixed, interval, p_value
from gowkit._base.document import Row, Table
from gowkit._report.contents import Contents
from gowkit._results.participant_flow import flow_of

VALUES = ["estimate", *CONF_LIMITS]
ORDER = "Each comparison is the first group minus, or over, the second."
_ACROSS = 4  # columns of intervals that fit on a page


@dataclass(frozen=True)
class Measure:
    """One scale's contrasts, and how to print them."""

    estimate: EstimateData
    scale: Scale
    name: str
    pairs: list[tuple[int, int]]
    table: pd.DataFrame  # by "A vs B", and in percentage points for a difference of risks
    unit: float
    decimals: int

    @property
    def texts(self) -> list[str]:
        return [interval(row, self.decimals) for row in self.table[VALUES].to_numpy()]

    @property
    def heading(self) -> str:
        return self.name + ", percentage points" * (self.unit > 1)

    @property
    def p_values(self) -> list[str]:
        """The least that some replicates can show is only a limit."""
        found, least = self.estimate.uncertainty, 0.0
        if found.percentiles and found.replicates is not None:
            least = 2.000001 / (len(found.replicates) + 1)
        return [
            f"≤{fixed(np.ceil(1000 * p) / 1000, 3)}" if 0.001 <= p <= least else p_value(p)
            for p in self.table["p_value"]
        ]


def measure(
    contents: Contents, estimate: EstimateData, scale: Scale, percent: bool = True
) -> Measure:
    quantity, reference, groups = estimate.quantity, contents.reference, estimate.groups
    table, notes = estimate.contrasts(scale=scale, reference=reference, adjust=contents.adjust)
    contents.notes += notes
    is_risk = quantity.is_risk and percent
    noun = quantity.noun if is_risk or not quantity.is_risk else "mean"
    names = {"difference": f"{upper_first(noun)} difference", "odds_ratio": "Odds ratio"}
    unit = 100 if is_risk and scale == "difference" else 1
    table = table.assign(**{name: unit * table[name] for name in [*VALUES, "std_error"]})
    decimals = decimals_of(table["std_error"])
    pairs = [
        (int(row.argmax()), int(row.argmin()))
        for row in contrast_matrix(None, groups, "-", reference)[1]
    ]
    table.index = pd.Index([f"{groups[j]} vs {groups[k]}" for j, k in pairs])
    decimals = decimals if scale == "difference" else max(2, decimals - 1)
    return Measure(estimate, scale, names.get(scale, quantity.ratio), pairs, table, unit, decimals)


def scales(contents: Contents, estimate: EstimateData) -> list[Scale]:
    """The scale that was asked for, if it applies. A risk has both a difference and a ratio."""
    quantity, asked, positive = estimate.quantity, contents.scale, (estimate.means > 0).all()
    if quantity.is_relative:
        return ["ratio"]
    if quantity.is_risk:
        every: list[Scale] = [asked, "difference", "ratio"]
        return list(dict.fromkeys(every)) if positive else ["difference"]
    is_alone = len(contents.of(EstimateData)) == 1  # then a scale that cannot apply is an error
    return [asked if is_alone or (asked == "ratio" and positive) else "difference"]


def alike(contents: Contents, estimates: Mapping[str, EstimateData]) -> dict[str, Measure]:
    """Several estimates of one thing, on one scale, and with the same units and decimals."""
    scale = min((scales(contents, each) for each in estimates.values()), key=len)[0]
    percent = all(each.quantity.is_risk for each in estimates.values())
    found = {name: measure(contents, each, scale, percent) for name, each in estimates.items()}
    decimals = int(np.median([each.decimals for each in found.values()]))
    return {name: replace(each, decimals=decimals) for name, each in found.items()}


def means_of(estimate: EstimateData) -> list[str]:
    table = estimate.mean_table() * (100 if estimate.quantity.is_risk else 1)
    return [interval(row, decimals_of(table["std_error"])) for row in table[VALUES].to_numpy()]


def with_size(name: object, estimate: EstimateData) -> str:
    return f"{name} (N = {flow_of(estimate).analysed.sum():,})"


def side_by_side(title: str, found: Mapping[str, Measure]) -> list[Row]:
    """A row for each estimate and a column for each comparison, as in the paper's tables."""
    first = next(iter(found.values()))
    pairs = list(dict.fromkeys(pair for each in found.values() for pair in each.table.index))
    rows = [Row([f"{title}: {first.heading.lower()} (95% CI)", *pairs], "header")]
    for name, each in found.items():
        texts = dict(zip(each.table.index, each.texts, strict=True))
        rows.append(Row([name, *(texts.get(pair, "–") for pair in pairs)]))
    return list(in_blocks(rows, 3))


def in_blocks(rows: Sequence[Row], across: int = _ACROSS) -> Iterator[Row]:
    """Columns that do not fit on the page continue below. The first row names them."""
    for start in range(1, len(rows[0].cells), across):
        for row in rows:
            yield Row([row.cells[0], *row.cells[start : start + across]], row.kind)


def from_rows(caption: str, rows: Sequence[Row], notes: Sequence[str]) -> Table:
    headings = [*rows[0].cells, *[""] * (max(len(row.cells) for row in rows) - len(rows[0].cells))]
    return Table(caption, headings, rows[1:], notes)


def by_columns(caption: str, columns: Mapping[str, list[str]], notes: list[str]) -> Table:
    rows = [Row(cells) for cells in zip(*columns.values(), strict=True)]
    return Table(caption, list(columns), rows, notes)
