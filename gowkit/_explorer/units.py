"""Who is behind the dots: one unit, the ten that matter most, or those in a region."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.path import Path

from gowkit._analysis.contrast_matrix import contrast_matrix
from gowkit._base.arrays import Floats, Ints, own_group
from gowkit._base.digits import rounded, signed
from gowkit._base.labels import pairs
from gowkit._core.contrasts import SCALES
from gowkit._explorer import words
from gowkit._explorer.results import Results
from gowkit._explorer.views import drawing
from gowkit._explorer.views.base import Data
from gowkit.plots._cloud import Dots, largest

_LISTED = 10


class Units:
    """Without `rows`, nothing here gives a row's index, covariates, outcome or influence."""

    def __init__(self, results: Results, dots: Dots, *, rows: bool = True) -> None:
        self._results, self._dots, self._rows = results, dots, rows
        assert results.weighting is not None
        self._weighted, self._fitted = results.weighting, results.study
        self._groups = self._fitted.groups
        self._ink = dots.ink(self._weighted)
        self._influence = None
        if rows and results.estimate is not None:
            self._influence = results.estimate.uncertainty.influence

    def cards(self, units: Ints | None = None, *, weights: bool = True) -> Data:
        """Some units' cards, or every dot's. A field holds a text for each unit."""
        units = self._ink.units if units is None else units
        scores = np.exp(self._fitted.fit.log_scores[units]).T
        sections = [
            ("Scores", list(zip(map(str, self._groups), map(_digits, scores), strict=True)))
        ]
        if weights:
            sections.append(("Weight", self._weights(units)))
            if self._influence is not None:
                sections.append(("Its pull on each estimate", self._pulls(units)))
        if self._rows:
            sections.append(("Its data", self._data(units)))
        return {"titles": self._titles(units) if self._rows else None, "sections": sections}

    def card(self, dot: int | None = None, unit: int | None = None) -> Data:
        """The card of a unit; or of a dot, which is its heaviest unit's."""
        card = self.cards(np.array([unit if dot is None else self._ink.units[dot]]))
        if dot is not None and self._ink.counts[dot] > 1:
            card["note"] = (
                f"This is the heaviest of the {self._ink.counts[dot]:,} units in this dot."
            )
        return card

    def lists(self) -> list[Data]:
        """The largest weights, and the most influential rows."""
        shares = self._weighted.all_rows_shares
        heaviest = largest(shares, _LISTED)
        found = [self._list("Largest weights", "of its group's weight", heaviest, shares)]
        if self._influence is not None:
            squares = self._influence**2
            parts = (squares / np.maximum(squares.sum(axis=0), 1e-300)).max(axis=1)
            top = largest(parts, _LISTED)
            found.append(self._list("Most influential rows", "of a mean's variance", top, parts))
        return found

    def region(self, outline: list[list[float]]) -> Data:
        """The units inside an outline, against everyone."""
        inside = Path(drawing.from_box(np.array(outline))).contains_points(self._dots.points)
        inside &= self._dots.shown
        title = f"{inside.sum():,} of {self._dots.shown.sum():,} units are here"
        if not inside.any():
            return {"title": title, "rows": []}
        sample, scale, target = (
            self._fitted.sample,
            self._fitted.covariate_balance,
            self._weighted.all_rows_target,
        )
        both = sample.survey * inside, sample.survey
        rows: list[tuple[str, ...]] = []
        if not self._weighted.unweighted:
            rows.append(
                ("Share of the target", f"{target[inside].sum() / target.sum():.1%}", "100%")
            )
        here, everyone = (np.bincount(sample.group, w) / w.sum() for w in both)
        for label, first, second in zip(self._groups, here, everyone, strict=True):
            rows.append((f"In group {label}", f"{first:.0%}", f"{second:.0%}"))
        here, everyone = (scale.moments(sample.survey, w)[-1] for w in both)
        gaps = np.nan_to_num(np.abs(here - everyone) / np.where(scale.sd > 0, scale.sd, np.inf))
        for at in np.argsort(-gaps, kind="stable")[:12]:
            digits = words.formatter(np.array([here[at], everyone[at], scale.sd[at]]))
            means = [digits(mean) for mean in (here[at], everyone[at])]
            rows.append((scale.covariates.names[at], *means))
        return {"title": title, "rows": rows}

    def _list(self, title: str, meaning: str, units: Ints, values: Floats) -> Data:
        dots = [np.flatnonzero(self._ink.units == unit) for unit in units]
        return {
            "title": title,
            "meaning": f"Share {meaning}",
            "rows": [
                {
                    "name": name,
                    "text": f"{values[unit]:.1%}",
                    "group": int(self._dots.group[unit]),
                    "place": drawing.to_box(self._dots.points[unit]).round(1).tolist(),
                    "dot": int(dot[0]) if len(dot) else None,
                    "unit": int(unit) if self._rows else None,
                }
                for unit, name, dot in zip(units, self._titles(units), dots, strict=True)
            ],
        }

    def _titles(self, units: Ints) -> list[str]:
        labels = self._fitted.rows.data.index[units]
        return [f"Index {label}" if self._rows else "A unit" for label in labels]

    def _weights(self, units: Ints) -> list[tuple[str, list[str]]]:
        weighting, arrays = self._weighted, self._weighted.after_trimming
        fields, weight = [], "weight"
        if not arrays.rule.crude:
            own = np.exp(own_group(arrays.fit.log_scores, arrays.sample.group))
            refitted = "" if arrays.untrimmed.all() else ", refitted"
            fields.append(("h", _digits(arrays.to_all_rows(np.exp(arrays.log_tilt))[units])))
            fields.append(
                (f"own score e{refitted}", _digits(arrays.to_all_rows(own, np.nan)[units]))
            )
            weight = "weight = h / e"
        if self._fitted.options.survey_weights is not None:
            fields.append(("survey weight s", _digits(self._fitted.sample.survey[units])))
            weight = weight.replace("h /", "s × h /")
        if weighting.before is not None:
            fields.append((weight, _digits(weighting.before.all_rows_weights[units])))
            weight = f"after {weighting.adjustments[-1].noun.removeprefix('the ')}"
        return [
            *fields,
            (weight, _digits(weighting.all_rows_weights[units])),
            (
                "share of its group",
                [f"{text}%" for text in _digits(100 * weighting.all_rows_shares[units], 2)],
            ),
        ]

    def _pulls(self, units: Ints) -> list[tuple[str, list[str]]]:
        """To first order, an estimate with the row, against the estimate without it."""
        assert self._influence is not None and self._results.estimate is not None
        link = SCALES[self._results.settings.scale]
        _, matrix = contrast_matrix(None, self._groups, link.sign)
        pulls = self._influence[units] * link.derivative(self._results.estimate.means) @ matrix.T
        unit = "" if link.sign == "-" else "%"
        pulls = pulls if link.sign == "-" else 100 * np.expm1(pulls)
        names = [name for name, _, _ in pairs(self._groups, signed(link.sign))]
        return [
            (
                name,
                [f"{'+' if v > 0 else ''}{t}{unit}" for v, t in zip(c, _digits(c, 2), strict=True)],
            )
            for name, c in zip(names[:28], pulls.T, strict=False)
        ]

    def _data(self, units: Ints) -> list[tuple[str, list[str]]]:
        settings, data = self._results.settings, self._fitted.rows.data
        outcome = [] if settings.outcome is None else [settings.outcome_name]
        names = dict.fromkeys([*outcome, *self._fitted.terms.columns, *settings.watched])
        return [
            (self._fitted.label_of(name), [_value(value) for value in data[name].iloc[units]])
            for name in names
        ]


def _digits(values: Iterable[float], figures: int = 3) -> list[str]:
    return [rounded(value, figures) for value in values]


def _value(value: Any) -> str:
    if pd.isna(value):
        return "missing"
    if not isinstance(value, float):
        return str(value)
    return f"{value:.0f}" if value.is_integer() else rounded(value, 4)  # a year has no comma
