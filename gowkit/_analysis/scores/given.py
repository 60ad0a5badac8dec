"""Propensity scores from a table that the user supplies."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gowkit._analysis.scores.base import CovariateNames, ScoreModel, checked_logs
from gowkit._base.arrays import Floats, Ints, own_group
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import GowkitError, format_list
from gowkit._base.labels import Labels
from gowkit._core.sample import Sample
from gowkit._core.scores import ScoreFit
from gowkit._data.formula.columns import as_numbers


@dataclass(frozen=True)
class GivenScores(ScoreModel):
    """These scores cannot be refitted, so any subset of the rows keeps the scores that it had."""

    log_scores: Floats

    refits = False

    @classmethod
    def prepare(cls, table: pd.DataFrame, groups: Labels) -> "GivenScores":
        """Check the table's columns and values. `align_scores` has matched its rows already."""
        # A column named 1.0 or "1" belongs to the group 1.
        texts = [str(groups[groups.index(n)] if n in groups else n) for n in table.columns]
        by_text = dict(zip(texts, table.columns, strict=True))
        if sorted(texts) != sorted(map(str, groups)):
            raise GowkitError(
                f"scores= needs one column for each group, labelled {format_list(groups)}, but its "
                f"columns are {format_list(table.columns)}. Rename them: order is never used."
            )
        scores = [as_numbers(table[by_text[str(label)]], "score") for label in groups]
        remedy = "Use a model that gives every row some chance of every group, or drop such rows."
        log_scores = checked_logs(np.array(scores).T, table.index, "The given", remedy)
        return cls(groups, "a table supplied by the user", log_scores)

    def fit(self, sample: Sample, warm_start: ScoreFit | None = None) -> ScoreFit:
        return ScoreFit(np.asfortranarray(self.log_scores[sample.rows]))

    def diagnostics(self, fit: ScoreFit, sample: Sample, terms: CovariateNames) -> list[Diagnostic]:
        if sample.is_subset:
            finding = "Given scores cannot be refitted, so the units left by trimming keep theirs."
            return [Diagnostic("scores not refitted", finding)]
        shares = np.bincount(sample.group, sample.case_weights) / sample.case_weights.sum()
        gain = own_group(fit.log_scores, sample.group) - np.log(shares)[sample.group]
        if gain.mean() >= -3 * gain.std() / np.sqrt(len(gain)) - 1e-9:
            return []
        finding = "The given scores predict the groups worse than the groups' overall shares do."
        advice = "Check that their rows and columns carry the right labels."
        return [Diagnostic("poor scores", finding, advice)]


def align_scores(table: object, index: pd.Index, rows: Ints) -> pd.DataFrame:
    """Return the given scores of the study's rows, matched by the data's index."""
    if not isinstance(table, pd.DataFrame):
        raise GowkitError(
            f"scores= needs a DataFrame, not a {type(table).__name__}, so that groups and rows are "
            "matched by label. Use pandas.DataFrame(values, index=data.index, columns=labels)."
        )
    if table.index.equals(index):
        return table.iloc[rows].copy()
    used = index[rows]
    if not (table.index.is_unique and index.is_unique and used.isin(table.index).all()):
        raise GowkitError(
            f"scores= has {len(table):,} rows whose index does not match the data's {len(index):,} "
            "rows. Give it one row for each row of the data, with index=data.index."
        )
    return table.loc[used].copy()
