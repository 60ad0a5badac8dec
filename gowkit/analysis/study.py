"""The Study: groups, covariates and scores. It never needs an outcome."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gowkit import tilting as tiltings_module
from gowkit._arrays import Bools
from gowkit._display import Displayed, Summary
from gowkit._errors import GowkitError, format_list, warn
from gowkit._labels import group_index
from gowkit._tilt import Tilting
from gowkit.analysis import estimation
from gowkit.analysis.comparison import Comparison, compare
from gowkit.analysis.diagnostics import Yardstick
from gowkit.analysis.estimate import Estimate
from gowkit.analysis.fitting import Fitted, Options, fit_rows, fit_table
from gowkit.analysis.weighting import Weighting
from gowkit.formula.design import build_covariates
from gowkit.formula.missing import counts_by_group, usable_rows
from gowkit.formula.terms import find_column


def fit(
    formula: str,
    data: pd.DataFrame | str | os.PathLike[str],
    *,
    groups: Sequence[Hashable] | None = None,
    missing: str = "drop",
    survey_weights: Hashable | None = None,
    cluster: Hashable | None = None,
    model: Any = None,
    scores: pd.DataFrame | None = None,
    folds: int = 5,
    seed: int = 0,
) -> "Study":
    """Estimate the generalized propensity scores e_j(x) = Pr(group j | x).

    formula: "group ~ terms", with interactions, I(x**2), bs(x, df=4), C(x) and `odd names`.
    data: a DataFrame, which is never changed, or the path of a file.
    groups: the groups' order. By default a Categorical's own order, or else sorted.
    missing: "drop" incomplete rows, keep them with an "indicator", or "raise" an error.
    survey_weights, cluster: names of columns.
    model: a classifier with fit and predict_proba, in place of the multinomial logit. It is
        cross-fitted in `folds` folds, dealt by `seed`.
    scores: a ready table with a column for each group. The formula then names what to balance.
    """
    options = Options(formula, groups, missing, survey_weights, cluster, model, scores, folds, seed)
    study = Study(fit_table(data, options))
    warn(study.warnings)
    return study


@dataclass(frozen=True, eq=False, repr=False)
class Study(Displayed):
    """Groups and their scores. Make one with `gowkit.fit`."""

    _fitted: Fitted
    _refits: dict[tuple[Any, ...], "Study"] = field(default_factory=dict)

    @property
    def groups(self) -> list[Hashable]:
        """The groups' labels, in order."""
        return list(self._fitted.sample.groups)

    @property
    def formula(self) -> str:
        """The formula, as given."""
        return self._fitted.options.formula

    @property
    def data(self) -> pd.DataFrame:
        """A copy of the rows used."""
        return self._fitted.rows.data.copy()

    @property
    def sizes(self) -> pd.Series:
        """The number of rows in each group."""
        sizes = np.bincount(self._fitted.sample.group)
        return pd.Series(sizes, index=group_index(self.groups), name="rows")

    @property
    def scores(self) -> pd.DataFrame:
        """The scores: a row for each unit and a column for each group."""
        return pd.DataFrame(
            np.exp(self._fitted.fit.log_scores),
            index=self._fitted.sample.index,
            columns=group_index(self.groups),
        )

    @property
    def coefficients(self) -> pd.DataFrame | None:
        """The logit's log odds of each group against the first. None if there is no logit."""
        logit = self._fitted.fit.logit
        if logit is None:
            return None
        return pd.DataFrame(
            self._fitted.transform @ logit.coefficients.T,
            index=pd.Index(self._fitted.names, name="term"),
            columns=group_index(self.groups[1:]),
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        """Everything that `fit` warned of."""
        return self._fitted.rows.notes + self._fitted.notes

    def weight(self, tilting: str | Tilting = "overlap") -> Weighting:
        """Weight every group to one target population, with w = h / e of the unit's own group."""
        weighting = self._weight(tilting)
        warn(weighting._notes)
        return weighting

    def compare(
        self,
        outcome: Hashable | None = None,
        *,
        tiltings: Iterable[str | Tilting] | Mapping[str, str | Tilting] = (
            tiltings_module._PAPER_TILTINGS
        ),
    ) -> Comparison:
        """Tiltings side by side: `.ess`, `.balance` and, with an outcome, `.contrasts`.

        `tiltings` is a list, or a dictionary whose keys become the rows' labels.
        """
        comparison = compare(self, outcome, tiltings)
        warn(note for note in comparison.warnings if note not in self.warnings)
        return comparison

    def match_on_scores(
        self, outcome: Hashable, *, trim: bool = False, variance: str = "adjusted"
    ) -> Estimate:
        """Generalized propensity score matching (Yang and others, 2016).

        For each group j, every other unit's outcome is imputed from the member of j nearest in
        e_j, and the mean is taken over all units. With `trim`, the optimal rule and a refit come
        first. The Abadie–Imbens variance is "adjusted" for estimated scores, or "fixed".
        """
        estimate = estimation.match_on_scores(self, outcome, trim, variance)
        warn(note for note in estimate.warnings if note not in self.warnings)
        return estimate

    def _weight(self, tilting: str | Tilting) -> Weighting:
        return Weighting._of(self, tiltings_module._resolve(tilting))

    @cached_property
    def _yardstick(self) -> Yardstick:
        fitted = self._fitted
        return Yardstick.of(build_covariates(fitted.terms, fitted.rows.data), fitted.sample)

    def _having(self, outcome: Hashable, covariates: Sequence[Hashable] = ()) -> "Study":
        """This study, refitted if some rows lack the outcome or an outcome model's covariate."""
        fitted = self._fitted
        data, group = fitted.rows.data, fitted.group_column
        outcome = find_column(outcome, data.columns, "The outcome")
        if outcome == group:
            raise GowkitError(f"{outcome!r} is the group column. Choose another as the outcome.")
        key = (outcome, *covariates)
        if key in self._refits:
            return self._refits[key]
        # The score model's own covariates have been through the policy already.
        further = [name for name in covariates if name not in fitted.terms.columns]
        complete, notes = usable_rows(data, group, [], further, fitted.options.missing)
        lacking = complete & data[outcome].isna().to_numpy()
        if lacking.any():
            notes.append(
                f"The outcome {outcome!r} is missing in {lacking.sum():,} of {len(data):,} rows "
                f"({counts_by_group(data[group], lacking)}), so the scores were refitted on the "
                "rest. Estimate.weighting holds the weights that were used."
            )
        if not notes:
            return self
        self._refits[key] = self._refit(complete & ~lacking, notes)
        return self._refits[key]

    def _refit(self, kept: Bools, notes: list[str]) -> "Study":
        fitted = self._fitted
        left = np.bincount(fitted.sample.group, kept)
        if left.min() < 2:
            lost = [label for label, size in zip(self.groups, left, strict=True) if size < 2]
            raise GowkitError(
                f"Group {format_list(lost)} has fewer than two rows with the values that this "
                "estimate needs: the rest are missing. Choose another outcome, or drop the group."
            )
        rows = fitted.rows.take(kept, notes)
        options = replace(fitted.options, groups=self.groups)
        return Study(fit_rows(rows, options, fitted.group_column, fitted.terms))

    def _summary(self) -> Summary:
        fitted, options = self._fitted, self._fitted.options
        lines = [self.formula, f"Scores from {fitted.scorer.description}."]
        if options.survey_weights is not None:
            lines.append(f"Survey weights: {options.survey_weights}.")
        if options.cluster is not None:
            lines.append(f"Clusters: {options.cluster}.")
        scores = self.scores
        table = self.sizes.to_frame().assign(lowest_score=scores.min(), highest_score=scores.max())
        title = f"Study of {len(self.groups)} groups in {len(scores):,} rows"
        return Summary(title, lines, [table], self.warnings)
