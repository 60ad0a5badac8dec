"""Describes the units behind the dots: one unit, the ten that matter most, or a region."""

from collections.abc import Iterable
from typing import NotRequired, TypedDict

import numpy as np
import pandas as pd
from matplotlib.path import Path

from gowkit._analysis.contrast_matrix import contrast_matrix
from gowkit._base.arrays import Floats, Ints, own_group
from gowkit._base.formatting import rounded, signed
from gowkit._base.labels import pairs
from gowkit._core.contrasts import SCALES
from gowkit._explorer import wording
from gowkit._explorer.payload import Payload
from gowkit._explorer.results import ExplorerResults
from gowkit._explorer.views import geometry
from gowkit.plots._ternary_layers import Dots, top_positions

_LIST_LENGTH = 10
_Fields = list[tuple[str, list[str]]]  # each has a label, and a text for each unit


class Cards(TypedDict):
    titles: list[str] | None
    sections: list[tuple[str, _Fields]]
    note: NotRequired[str]


class UnitDetails:
    """With `rows=False`, nothing here reveals a row's index, covariates, outcome or influence."""

    def __init__(self, results: ExplorerResults, dots: Dots, *, rows: bool = True) -> None:
        self._results, self._dots, self._rows = results, dots, rows
        assert results.weighting is not None
        self._weighting, self._study = results.weighting, results.study
        self._groups = self._study.groups
        self._dot_weights = dots.weights_under(self._weighting)
        self._influence = None
        if rows and results.estimate is not None:
            self._influence = results.estimate.uncertainty.influence

    def cards(self, units: Ints | None = None, *, weights: bool = True) -> Cards:
        """Return the cards of some units, or by default one for each dot."""
        units = self._dot_weights.units if units is None else units
        scores = np.exp(self._study.fit.log_scores[units]).T
        labels = map(str, self._groups)
        sections = [("Scores", list(zip(labels, map(_rounded, scores), strict=True)))]
        if weights:
            sections.append(("Weight", self._weight_fields(units)))
            if self._influence is not None:
                sections.append(("Its pull on each estimate", self._influence_fields(units)))
        if self._rows:
            sections.append(("Its data", self._data_fields(units)))
        return {"titles": self._titles(units) if self._rows else None, "sections": sections}

    def card(self, dot: int | None = None, unit: int | None = None) -> Cards:
        """Return the card of a unit, or of the unit with the largest weight in a dot."""
        card = self.cards(np.array([unit if dot is None else self._dot_weights.units[dot]]))
        if dot is not None and (count := self._dot_weights.counts[dot]) > 1:
            card["note"] = f"This is the heaviest of the {count:,} units in this dot."
        return card

    def top_lists(self) -> list[Payload]:
        """Return the lists of the largest weights and of the most influential rows."""
        shares = self._weighting.all_rows_shares
        heaviest = top_positions(shares, _LIST_LENGTH)
        lists = [self._top_list("Largest weights", "of its group's weight", heaviest, shares)]
        if self._influence is not None:
            squares = self._influence**2
            parts = (squares / np.maximum(squares.sum(axis=0), 1e-300)).max(axis=1)
            top = top_positions(parts, _LIST_LENGTH)
            lists.append(
                self._top_list("Most influential rows", "of a mean's variance", top, parts)
            )
        return lists

    def region(self, outline: list[list[float]]) -> Payload:
        """Compare the units inside an outline with the whole sample."""
        inside = Path(geometry.from_box(np.array(outline))).contains_points(self._dots.points)
        inside &= self._dots.shown
        title = f"{inside.sum():,} of {self._dots.shown.sum():,} units are here"
        if not inside.any():
            return {"title": title, "rows": []}
        sample, balance = self._study.sample, self._study.covariate_balance
        both = sample.survey * inside, sample.survey
        rows: list[tuple[str, ...]] = []
        if not self._weighting.unweighted:
            target = self._weighting.all_rows_target
            share = target[inside].sum() / target.sum()
            rows.append(("Share of the target", f"{share:.1%}", "100%"))
        here, everyone = (np.bincount(sample.group, w) / w.sum() for w in both)
        for label, first, second in zip(self._groups, here, everyone, strict=True):
            rows.append((f"In group {label}", f"{first:.0%}", f"{second:.0%}"))
        here, everyone = (balance.moments(sample.survey, w)[-1] for w in both)
        smd = np.nan_to_num(np.abs(here - everyone) / np.where(balance.sd > 0, balance.sd, np.inf))
        for k in np.argsort(-smd, kind="stable")[:12]:
            digits = wording.formatter(np.array([here[k], everyone[k], balance.sd[k]]))
            rows.append((balance.covariates.names[k], digits(here[k]), digits(everyone[k])))
        return {"title": title, "rows": rows}

    def _top_list(self, title: str, meaning: str, units: Ints, values: Floats) -> Payload:
        dots = [np.flatnonzero(self._dot_weights.units == unit) for unit in units]
        return {
            "title": title,
            "meaning": f"Share {meaning}",
            "rows": [
                {
                    "name": name,
                    "text": f"{values[unit]:.1%}",
                    "group": int(self._dots.group[unit]),
                    "place": geometry.to_box(self._dots.points[unit]).round(1).tolist(),
                    "dot": int(dot[0]) if len(dot) else None,
                    "unit": int(unit) if self._rows else None,
                }
                for unit, name, dot in zip(units, self._titles(units), dots, strict=True)
            ],
        }

    def _titles(self, units: Ints) -> list[str]:
        labels = self._study.rows.data.index[units]
        return [f"Index {label}" if self._rows else "A unit" for label in labels]

    def _weight_fields(self, units: Ints) -> _Fields:
        weighting, arrays = self._weighting, self._weighting.after_trimming
        fields, weight = [], "weight"
        if not arrays.rule.crude:
            own_score = np.exp(own_group(arrays.fit.log_scores, arrays.sample.group))
            label = "own score e" if arrays.not_trimmed.all() else "own score e, refitted"
            fields.append(("h", _rounded(arrays.to_all_rows(np.exp(arrays.log_tilt))[units])))
            fields.append((label, _rounded(arrays.to_all_rows(own_score, np.nan)[units])))
            weight = "weight = h / e"
        if self._study.options.survey_weights is not None:
            fields.append(("survey weight s", _rounded(self._study.sample.survey[units])))
            weight = weight.replace("h /", "s × h /")
        if weighting.unadjusted is not None:
            fields.append((weight, _rounded(weighting.unadjusted.all_rows_weights[units])))
            weight = f"after {weighting.adjustments[-1].noun.removeprefix('the ')}"
        fields.append((weight, _rounded(weighting.all_rows_weights[units])))
        percentages = _rounded(100 * weighting.all_rows_shares[units], 2)
        return [*fields, ("share of its group", [f"{text}%" for text in percentages])]

    def _influence_fields(self, units: Ints) -> _Fields:
        """Return how much including each row changes each contrast, to first order."""
        assert self._influence is not None and self._results.estimate is not None
        link = SCALES[self._results.settings.scale]
        _, matrix = contrast_matrix(None, self._groups, link.sign)
        changes = self._influence[units] * link.derivative(self._results.estimate.means) @ matrix.T
        suffix = "" if link.sign == "-" else "%"
        changes = changes if link.sign == "-" else 100 * np.expm1(changes)
        names = [name for name, _, _ in pairs(self._groups, signed(link.sign))]
        return [
            (name, [f"{'+' if x > 0 else ''}{rounded(x, 2)}{suffix}" for x in column])
            for name, column in zip(names[:28], changes.T, strict=False)
        ]

    def _data_fields(self, units: Ints) -> _Fields:
        settings, data = self._results.settings, self._study.rows.data
        outcome = [] if settings.outcome is None else [settings.outcome_name]
        names = dict.fromkeys([*outcome, *self._study.terms.columns, *settings.watched])
        return [
            (self._study.label_of(name), [_cell_text(value) for value in data[name].iloc[units]])
            for name in names
        ]


def _rounded(values: Iterable[float], figures: int = 3) -> list[str]:
    return [rounded(value, figures) for value in values]


def _cell_text(value: object) -> str:
    if pd.isna(value):
        return "missing"
    if not isinstance(value, float):
        return str(value)
    return f"{value:.0f}" if value.is_integer() else rounded(value, 4)  # a year has no comma
