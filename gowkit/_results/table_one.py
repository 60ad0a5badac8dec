"""Table 1 as journals print it: the public `JournalTable`, and the code that fills it."""

import textwrap
import warnings
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gowkit._analysis.balance_tables import CovariateBalance
from gowkit._analysis.methods_text import lower_first
from gowkit._analysis.study import StudyData
from gowkit._analysis.weighting import WeightingData
from gowkit._base.arrays import Bools, Floats
from gowkit._base.display import console_safe
from gowkit._base.document import Row, RowKind, Table, table_html
from gowkit._base.errors import GowkitError, format_list
from gowkit._base.formatting import decimals_of, fixed, listed, percent
from gowkit._core.balance import effective_sample_size
from gowkit._data.formula import columns
from gowkit._data.formula.category_order import ordered_levels
from gowkit._data.formula.design_matrix import Covariates
from gowkit._data.formula.terms import find_column
from gowkit._data.formula.weighted_stats import as_frequencies, quantiles, standard_deviation
from gowkit.tilting._definition import descriptive_name

ColumnLabels = Mapping[Hashable, str]


class JournalTable:
    """A table of text, with its footnote. Make one with `Weighting.table_one(journal=True)`.

    A notebook displays it, and `gk.save_tables` writes it for Word, LaTeX or a spreadsheet.

    Examples
    --------
    >>> import gowkit as gk
    >>> weighting = gk.fit("exercise ~ age + sex", gk.datasets.nhefs()).weight()
    >>> weighting.table_one(journal=True).to_frame().loc["N", ("Before weighting", "much")]
    '300'
    """

    def __init__(self, table: Table, /) -> None:
        self._data = table

    @property
    def footnote(self) -> str:
        """What the weights were, and what the columns mean."""
        return " ".join(self._data.notes)

    def to_frame(self) -> pd.DataFrame:
        """Give the cells as text. A category's label is indented under its covariate's.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> import gowkit as gk
        >>> table = gk.fit("exercise ~ sex", gk.datasets.nhefs()).weight().table_one(journal=True)
        >>> list(table.to_frame().index[2:])
        ['Sex, n (%)', '  male', '  female']
        """
        table = self._data
        spanners = [text for text, span in table.spanners for _ in range(span)][1:]
        headings = [spanners or ["Unweighted"] * len(table.headings[1:]), table.headings[1:]]
        labels = [("  " if row.kind == "level" else "") + row.cells[0] for row in table.rows]
        cells = [table.padded(row)[1:] for row in table.rows]
        index = pd.Index(labels, name=table.headings[0])
        return pd.DataFrame(cells, index, pd.MultiIndex.from_arrays(headings))

    def __repr__(self) -> str:
        parts = [self._data.caption, self.to_frame().to_string(), textwrap.fill(self.footnote, 96)]
        return console_safe("\n".join(parts))

    def _repr_html_(self) -> str:
        return table_html(self._data)


def labels_for(study: StudyData, given: ColumnLabels | None) -> dict[Hashable, str]:
    """Return every column's label: the user's, or else the file's, or else the column's name."""
    known = study.rows.data.columns
    if not isinstance(given or {}, Mapping):
        raise GowkitError('labels= takes a dictionary, such as {"age": "Age, years"}.')
    chosen = {name: str(label) for name, label in (given or {}).items()}
    if chosen and not chosen.keys() & set(known):  # one dictionary may serve several tables
        find_column(next(iter(chosen)), known, "In labels=")
    return {name: study.label_of(name) for name in known} | chosen


def journal_table(
    weighting: WeightingData,
    *,
    extra: str | Sequence[Hashable] | None = None,
    labels: ColumnLabels | None = None,
    medians: Collection[Hashable] = (),
    descriptive: bool = False,
) -> Table:
    """Summarise the model's covariates, and any `extra` ones, before and after weighting."""
    study, groups = weighting.study, [str(label) for label in weighting.groups]
    balanced = [step.terms_in(study) for step in weighting.adjustments if step.balances]
    designed = [study.terms, *balanced]
    shown = [*designed, study.terms_of(extra, "extra=")] if extra else designed
    names = list(dict.fromkeys(name for terms in shown for name in terms.columns))
    coded = {name for terms in shown for name, is_coded in terms.aliases.values() if is_coded}
    medians = [medians] if isinstance(medians, str) else list(medians)
    if unknown := [name for name in medians if name not in names]:
        raise GowkitError(f"medians= has {format_list(unknown)}. Choose from {format_list(names)}.")
    labels, imputations = labels_for(study, labels), list(map(_Summaries, weighting.imputations))
    rows = _averaged([summaries.sizes() for summaries in imputations])
    for name in names:
        options = labels[name], name in coded, name in medians
        rows += _averaged([summaries.describe(name, *options) for summaries in imputations])
    notes = _footnotes(weighting, descriptive)
    if others := [name for name in names if not any(name in terms.columns for terms in designed)]:
        notes.append(f"Not balanced by design: {listed([labels[name] for name in others])}.")
    caption, headings = f"Characteristics by {labels[study.group_column]}", [*groups, "ASD"]
    if weighting.unweighted:
        return Table(caption, ["Characteristic", *headings], rows, notes)
    spanners = [("", 1), ("Before weighting", len(headings)), ("After weighting", len(headings))]
    caption += ", before and after weighting"
    return Table(caption, ["Characteristic", *headings, *headings], rows, notes, spanners)


class _Cell(NamedTuple):
    """Some numbers, and how to write them once they have been combined over imputed data sets."""

    numbers: Sequence[float]
    write: Callable[..., str]
    combine: Callable[..., Floats] = np.mean


_BLANK = _Cell((), lambda: "")
Lines = dict[tuple[str, RowKind], list[_Cell]]  # the cells of each row, by its label and kind


def _averaged(imputations: Sequence[Lines]) -> list[Row]:
    """Combine each cell over the imputed data sets, and write it as text."""
    rows = []
    for label, kind in dict.fromkeys(key for lines in imputations for key in lines):
        versions = [lines[label, kind] for lines in imputations if (label, kind) in lines]
        texts = [label]
        for cells in zip(*versions, strict=True):
            combined = cells[0].combine([cell.numbers for cell in cells], axis=0)
            texts.append(cells[0].write(*combined))
        rows.append(Row(texts, kind))
    return rows


class _Summaries:
    """Computes one data set's cells: with only the survey weights, and then after weighting."""

    def __init__(self, weighting: WeightingData) -> None:
        self._data, self._sample = weighting.study.rows.data, weighting.study.sample
        self._groups, subgroup = weighting.groups, weighting.after_trimming.subgroup
        self._among = np.ones(len(self._data), dtype=bool) if subgroup is None else subgroup
        before = self._sample.survey * self._among
        self.weights = [before, weighting.all_rows_weights][: 1 if weighting.unweighted else 2]
        self._members = [self._among & (self._sample.group == j) for j in range(len(self._groups))]

    def sizes(self) -> Lines:
        group = self._sample.group
        n_cells, ess_cells = [], []
        for weights in self.weights:
            count, ess = np.bincount(group, weights > 0), effective_sample_size(weights, group)
            n_cells += [*(_Cell([n], fixed) for n in count), _BLANK]
            ess_cells += [*(_Cell([n], fixed) for n in ess), _BLANK]
        return {("N", "plain"): n_cells, ("Effective sample size", "plain"): ess_cells}

    def describe(self, name: Hashable, label: str, coded: bool, median: bool) -> Lines:
        column = self._data[name]
        observed, values = column.notna().to_numpy(), columns.as_covariate(column, coded)
        if isinstance(values, pd.Categorical):
            lines: Lines = {(f"{label}, n (%)", "title"): []}
            for level in ordered_levels(column):
                lines[str(level), "level"] = list(
                    self._shares(np.asarray(values == level), observed)
                )
        elif np.isin(values[observed], (0, 1)).all():
            lines = {(f"{label}, n (%)", "plain"): list(self._shares(values == 1, observed))}
        else:
            kind = "median (IQR)" if median else "mean (SD)"
            lines = {(f"{label}, {kind}", "plain"): list(self._measure(values, observed, median))}
        if not observed[self._among].all():
            lines["Missing, n (%)", "level"] = list(self._shares(~observed, np.ones_like(observed)))
        return lines

    def _shares(self, flagged: Bools, observed: Bools) -> Iterator[_Cell]:
        for stage, weights in enumerate(self.weights):
            for members in self._members:
                total = weights[members & observed].sum()
                share = weights[members & flagged].sum() / total if total else np.nan
                if stage:
                    yield _Cell([share], lambda share: f"({percent(share)})")
                else:
                    count = float(np.sum(members & flagged))
                    yield _Cell([count, share], lambda n, share: f"{fixed(n)} ({percent(share)})")
            yield self._asd(flagged * 1.0, observed, weights)

    def _measure(self, values: Floats, observed: Bools, median: bool) -> Iterator[_Cell]:
        known = values[observed]
        spread = (np.ptp(np.quantile(known, [0.25, 0.75])) if median else 0) or known.std()
        needs_decimal = spread < 100 and not (median and (known % 1 == 0).all())
        decimals = max(decimals_of(spread), int(needs_decimal))
        thousands = "" if known.min() > 1800 and known.max() < 2200 else ","  # none in a year

        def write(*numbers: float) -> str:
            first, *rest = (fixed(number, decimals).replace(",", thousands) for number in numbers)
            return "–" if first == "–" else f"{first} ({', '.join(rest)})"

        for weights in self.weights:
            for members in self._members:
                used = members & observed & (weights > 0)
                yield _Cell(_summary(values[used], weights[used], median), write)
            yield self._asd(values, observed, weights)

    def _asd(self, values: Floats, observed: Bools, weights: Floats) -> _Cell:
        column = Covariates(
            np.where(observed, values, 0)[:, None], observed[:, None] * 1.0, ("",), ("",)
        )
        balance = CovariateBalance.of(column, self._sample, self._groups).table(weights, weights)
        return _Cell([balance["max_asd"].iloc[0]], lambda asd: fixed(asd, 2), np.max)


def _summary(values: Floats, weights: Floats, median: bool) -> Sequence[float]:
    if len(values) < 2:
        return [np.nan] * (3 if median else 2)
    if not median:
        with warnings.catch_warnings(action="ignore"):  # one unit may hold all of the weight
            return [float(np.average(values, weights=weights)), standard_deviation(values, weights)]
    counts = as_frequencies(weights)
    whole = np.allclose(counts, counts.round())
    counts = counts.round() if whole else counts
    return list(quantiles(values, counts, [0.5, 0.25, 0.75], interpolate=whole))


def _footnotes(weighting: WeightingData, descriptive: bool) -> list[str]:
    surveyed = weighting.study.options.survey_weights is not None
    notes = ["Counts are unweighted; all else uses the survey weights."] if surveyed else []
    if (count := len(weighting.imputations)) > 1:
        notes.append(
            f"Values are averages over {count} imputed data sets, and each ASD is their worst."
        )
    if not weighting.unweighted:
        name = descriptive_name(weighting.method) if descriptive else weighting.method
        population = weighting.describe_population(descriptive=descriptive)
        if surveyed:
            name += ", times the survey weights"
        notes.append(
            f"After weighting: {name}; categories show weighted percentages. Target population: "
            f"{lower_first(population)}"
        )
    return [
        *notes,
        "ASD is the largest absolute standardised difference in means between two groups, in "
        "units of the root of the groups' average unweighted variance. The effective sample size "
        "is (Σw)²/Σw². Percentages leave out missing values.",
    ]
