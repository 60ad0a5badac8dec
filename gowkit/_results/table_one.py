"""Table 1 as journals print it."""

import warnings
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gowkit._analysis.balance_tables import CovariateBalance
from gowkit._analysis.methods_text import lower_first
from gowkit._analysis.study import StudyData
from gowkit._analysis.weighting import WeightingData
from gowkit._base.arrays import Bools, Floats
from gowkit._base.digits import decimals_of, fixed, listed, percent
from gowkit._base.document import Row, Table
from gowkit._base.errors import GowkitError, format_list
from gowkit._core.balance import effective_sample_size
from gowkit._data.formula import columns
from gowkit._data.formula.design import Covariates
from gowkit._data.formula.ordering import in_order
from gowkit._data.formula.terms import find_column
from gowkit._data.formula.weighted import as_counts, quantiles, standard_deviation
from gowkit.tilting._definition import descriptive_name

ColumnLabels = Mapping[Hashable, str]


def labels_for(study: StudyData, given: ColumnLabels | None) -> dict[Hashable, str]:
    """Every column's label: the user's, or else its file's, or else its name."""
    known = study.rows.data.columns
    if not isinstance(given or {}, Mapping):
        raise GowkitError('labels= takes a dictionary, such as {"age": "Age, years"}.')
    own = {name: str(label) for name, label in (given or {}).items()}
    if own and not own.keys() & set(known):  # one dictionary may serve several tables
        find_column(next(iter(own)), known, "In labels=")
    return {name: study.label_of(name) for name in known} | own


def journal_table(
    weighting: WeightingData,
    *,
    extra: str | Sequence[Hashable] | None = None,
    labels: ColumnLabels | None = None,
    medians: Collection[Hashable] = (),
    descriptive: bool = False,
) -> Table:
    """The model's covariates and any `extra` ones, by group, before and after weighting."""
    study, groups = weighting.study, [str(label) for label in weighting.study.groups]
    terms = [
        study.terms,
        *(step.terms_in(study) for step in weighting.adjustments if step.balances),
    ]
    if extra:
        terms.append(study.terms_of(extra, "extra="))
    names = list(dict.fromkeys(name for each in terms for name in each.columns))
    coded = {name for each in terms for name, as_category in each.aliases.values() if as_category}
    medians = [medians] if isinstance(medians, str) else list(medians)
    if unknown := [name for name in medians if name not in names]:
        raise GowkitError(f"medians= has {format_list(unknown)}. Choose from {format_list(names)}.")
    named, copies = labels_for(study, labels), [_Stages(each) for each in weighting.imputations]
    stages, rows = copies[0], _averaged([each.sizes() for each in copies])
    for name in names:
        rows += _averaged(
            [each.describe(name, named[name], name in coded, name in medians) for each in copies]
        )
    designed = {name for each in terms[: -1 if extra else None] for name in each.columns}
    outside = [named[name] for name in names if name not in designed]
    titles = ["Before weighting", "After weighting"][: len(stages.weights)]
    return Table(
        f"Characteristics by {named[study.group_column]}"
        + ("" if weighting.unweighted else ", before and after weighting"),
        ["Characteristic", *[*groups, "ASD"] * len(titles)],
        rows,
        _notes(weighting, descriptive)
        + [f"Not balanced by design: {listed(outside)}."] * bool(outside),
        [("", 1), *((title, len(groups) + 1) for title in titles)] if len(titles) > 1 else (),
    )


class _Cell(NamedTuple):
    """Some numbers, and how to write them once they have been combined over imputed data sets."""

    numbers: Sequence[float]
    write: Callable[..., str]
    combine: Callable[..., Any] = np.mean


_BLANK = _Cell((), lambda: "")
Lines = dict[tuple[str, Any], list[_Cell]]  # under their labels and their kinds of row


def _averaged(copies: Sequence[Lines]) -> list[Row]:
    rows = []
    for label, kind in dict.fromkeys(key for lines in copies for key in lines):
        cells = zip(
            *(lines[label, kind] for lines in copies if (label, kind) in lines), strict=True
        )
        texts = (own[0].write(*own[0].combine([it.numbers for it in own], axis=0)) for own in cells)
        rows.append(Row([label, *texts], kind))
    return rows


class _Stages:
    """The groups before weighting, with any survey weights, and then after it."""

    def __init__(self, weighting: WeightingData) -> None:
        self._data, self._sample = weighting.study.rows.data, weighting.study.sample
        self._groups = weighting.study.groups
        subgroup = weighting.after_trimming.subgroup
        self._among = np.ones(len(self._data), dtype=bool) if subgroup is None else subgroup
        before = self._sample.survey * self._among
        self.weights = [before, weighting.all_rows_weights][: 1 if weighting.unweighted else 2]
        self._members = [
            self._among & (self._sample.group == j) for j in range(len(weighting.sizes))
        ]

    def sizes(self) -> Lines:
        group = self._sample.group
        counts = [np.bincount(group, weights > 0) for weights in self.weights]
        sizes = [effective_sample_size(weights, group) for weights in self.weights]
        both: dict[str, Sequence[Any]] = {"N": counts, "Effective sample size": sizes}
        return {
            (label, "plain"): [
                it for stage in stages for it in [*(_Cell([n], fixed) for n in stage), _BLANK]
            ]
            for label, stages in both.items()
        }

    def describe(self, name: Hashable, label: str, coded: bool, median: bool) -> Lines:
        column = self._data[name]
        seen, values = column.notna().to_numpy(), columns.covariate(column, coded)
        if isinstance(values, pd.Categorical):
            lines: Lines = {(f"{label}, n (%)", "title"): []}
            for level in in_order(column):
                lines[str(level), "level"] = list(self._shares(np.asarray(values == level), seen))
        elif np.isin(values[seen], (0, 1)).all():
            lines = {(f"{label}, n (%)", "plain"): list(self._shares(values == 1, seen))}
        else:
            kind = "median (IQR)" if median else "mean (SD)"
            lines = {(f"{label}, {kind}", "plain"): list(self._measure(values, seen, median))}
        if not seen[self._among].all():
            lines["Missing, n (%)", "level"] = list(self._shares(~seen, np.ones_like(seen)))
        return lines

    def _shares(self, flagged: Bools, seen: Bools) -> Iterator[_Cell]:
        for stage, weights in enumerate(self.weights):
            for members in self._members:
                total = weights[members & seen].sum()
                share = weights[members & flagged].sum() / total if total else np.nan
                if stage:
                    yield _Cell([share], lambda share: f"({percent(share)})")
                else:
                    count = float(np.sum(members & flagged))
                    yield _Cell([count, share], lambda n, share: f"{fixed(n)} ({percent(share)})")
            yield self._asd(flagged * 1.0, seen, weights)

    def _measure(self, values: Floats, seen: Bools, median: bool) -> Iterator[_Cell]:
        known = values[seen]
        spread = (np.ptp(np.quantile(known, [0.25, 0.75])) if median else 0) or known.std()
        decimals = max(
            decimals_of(spread), int(spread < 100 and not (median and (known % 1 == 0).all()))
        )
        is_year = known.min() > 1800 and known.max() < 2200

        def write(*numbers: float) -> str:
            first, *rest = (
                fixed(it, decimals).replace(",", "" if is_year else ",") for it in numbers
            )
            return "–" if first == "–" else f"{first} ({', '.join(rest)})"

        for weights in self.weights:
            for members in self._members:
                used = members & seen & (weights > 0)
                yield _Cell(_summary(values[used], weights[used], median), write)
            yield self._asd(values, seen, weights)

    def _asd(self, values: Floats, seen: Bools, weights: Floats) -> _Cell:
        column = Covariates(np.where(seen, values, 0)[:, None], seen[:, None] * 1.0, ("",), ("",))
        balance = CovariateBalance.of(column, self._sample, self._groups).table(weights, weights)
        return _Cell([balance["max_asd"].iloc[0]], lambda asd: fixed(asd, 2), np.max)


def _summary(values: Floats, weights: Floats, median: bool) -> Sequence[float]:
    if len(values) < 2:
        return [np.nan] * (2 + median)
    if not median:
        with warnings.catch_warnings(action="ignore"):  # one unit may hold all of the weight
            return [float(np.average(values, weights=weights)), standard_deviation(values, weights)]
    counts = as_counts(weights)
    whole = np.allclose(counts, counts.round())
    return list(
        quantiles(values, counts.round() if whole else counts, [0.5, 0.25, 0.75], interpolate=whole)
    )


def _notes(weighting: WeightingData, descriptive: bool) -> list[str]:
    surveyed = weighting.study.options.survey_weights is not None
    notes = ["Counts are unweighted; all else uses the survey weights."] if surveyed else []
    if (count := len(weighting.imputations)) > 1:
        notes.append(
            f"Values are averages over {count} imputed data sets, and each ASD is their worst."
        )
    if not weighting.unweighted:
        name = descriptive_name(weighting.method) if descriptive else weighting.method
        whom = weighting.population_words(descriptive=descriptive)
        if surveyed:
            name += ", times the survey weights"
        notes.append(
            f"After weighting: {name}; categories show weighted percentages. Target population: "
            f"{lower_first(whom)}"
        )
    return [
        *notes,
        "ASD is the largest absolute standardised difference in means between two groups, in "
        "units of the root of the groups' average unweighted variance. The effective sample size "
        "is (Σw)²/Σw². Percentages leave out missing values.",
    ]
