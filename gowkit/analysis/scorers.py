"""Three sources of scores: the multinomial logit, the user's classifier, a ready table."""

import copy
import inspect
import itertools
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

from gowkit._arrays import Bools, Floats, Ints
from gowkit._errors import GowkitError, check_count, format_list
from gowkit._labels import Labels
from gowkit._numerics.basis import orthonormalise
from gowkit._numerics.logit import Logit, fit_logit, refit_log_scores
from gowkit.analysis.sample import Sample
from gowkit.formula import columns


@dataclass(frozen=True)
class ScoreFit:
    """Scores for the rows of one sample."""

    log_scores: Floats
    logit: Logit | None = None  # in the study's basis
    kept: Bools | None = None  # the basis columns that were independent in these rows


class Scorer(Protocol):
    @property
    def description(self) -> str:
        """Where the scores come from, for a methods paragraph."""

    def fit(self, sample: Sample, near: ScoreFit | None = None) -> ScoreFit:
        """Score the sample. `near` is the full sample's fit, which a resample may start from."""


class Separation(GowkitError):
    """The covariates tell two groups apart without a single mistake."""

    def __init__(self, message: str, rows: tuple[Ints, ...] = ()) -> None:
        super().__init__(message)
        self.rows = rows  # each group's positions in the study


class LogitScorer:
    description = "a multinomial logit"

    def fit(self, sample: Sample, near: ScoreFit | None = None) -> ScoreFit:
        if near is not None and near.logit is not None and np.all(near.kept):
            log_scores = refit_log_scores(near.logit, sample.basis, sample.group, sample.weights)
            # Scores this extreme may mean separation, which only the full fit below can diagnose.
            if log_scores is not None and not _all_but_separated(log_scores, sample):
                return ScoreFit(log_scores)
        if len(sample.rows) == len(sample.index):
            logit = fit_logit(sample.basis, sample.group, sample.weights, len(sample.groups))
            kept = np.ones(sample.basis.shape[1], dtype=bool)
        else:
            logit, kept = _fit_on_independent_columns(sample)
        if logit.vanishing.any():
            _refuse_separation(logit.vanishing, sample)
        return ScoreFit(logit.log_scores, logit, kept)


def _fit_on_independent_columns(sample: Sample) -> tuple[Logit, Bools]:
    """Fit on some of the rows, where columns may have become redundant."""
    local = orthonormalise(sample.basis)
    logit = fit_logit(local.values, sample.group, sample.weights, len(sample.groups))
    back = np.kron(np.eye(len(sample.groups) - 1), local.transform)
    coefficients = logit.coefficients @ local.transform.T
    covariance = back @ logit.covariance @ back.T
    return replace(logit, coefficients=coefficients, covariance=covariance), local.kept


def _all_but_separated(log_scores: Floats, sample: Sample) -> bool:
    """Whether some group has hardly any chance of being in another."""
    extreme = log_scores < -10
    everyone = np.bincount(sample.group)
    return any(
        (np.bincount(sample.group, column) == everyone).any()
        for column in extreme.T
        if column.any()
    )


def _refuse_separation(vanishing: Bools, sample: Sample) -> None:
    members = [sample.group == j for j in range(len(sample.groups))]
    for j, k in itertools.combinations(range(len(members)), 2):
        if vanishing[members[j], k].all() and vanishing[members[k], j].all():
            first, second = sample.groups[j], sample.groups[k]
            raise Separation(
                f"The groups {first!r} and {second!r} are completely separated",
                (sample.rows[members[j]], sample.rows[members[k]]),
            )


@dataclass(frozen=True)
class ClassifierScorer:
    """Cross-fitting: each row is scored by a copy of the model that never saw its fold."""

    model: Any
    features: Floats
    fold: Ints
    weight_argument: str | None
    description: str

    @classmethod
    def prepare(
        cls,
        model: Any,
        features: Floats,
        group: Ints,
        cluster: Ints | None,
        *,
        weighted: bool,
        folds: int,
        seed: int,
    ) -> "ClassifierScorer":
        """Check the model, seed a copy of it, and deal the rows into folds."""
        if isinstance(model, type) or not all(hasattr(model, m) for m in ("fit", "predict_proba")):
            raise GowkitError(
                f"model= needs a classifier object with fit and predict_proba, not {model!r}. "
                "Pass, for example, sklearn.ensemble.HistGradientBoostingClassifier()."
            )
        check_count("folds", folds, 2)
        check_count("seed", seed, 0)
        model = _unfitted_copy(model)
        if hasattr(model, "get_params"):
            unseeded = [
                name
                for name, value in model.get_params().items()
                if name.endswith("random_state") and value is None
            ]
            model.set_params(**dict.fromkeys(unseeded, seed % 2**32))
        return cls(
            model,
            features,
            _deal_folds(features, group, cluster, folds, np.random.default_rng(seed)),
            _weight_argument(model) if weighted else None,
            f"{type(model).__name__}, cross-fitted in {folds} folds",
        )

    def fit(self, sample: Sample, near: ScoreFit | None = None) -> ScoreFit:
        features, fold = self.features[sample.rows], self.fold[sample.rows]
        scores = np.empty((len(fold), len(sample.groups)), order="F")
        for held_out in np.unique(fold):
            # A resample's repeats share a fold, so no row helps to predict its own copy.
            train = np.repeat(np.arange(len(fold)), sample.counts * (fold != held_out))
            absent = sample.groups_without(fold != held_out)
            if absent:
                raise GowkitError(
                    f"All of group {format_list(absent)} fell in one fold, so the model cannot learn "
                    "it. Merge the group with another, or use the default logit."
                )
            options = {}
            if self.weight_argument:
                options[self.weight_argument] = sample.survey[train] / sample.survey[train].mean()
            model = copy.deepcopy(self.model)
            try:
                model.fit(features[train], sample.group[train], **options)
                predicted = np.asarray(model.predict_proba(features[fold == held_out]))
                by_group = np.argsort(getattr(model, "classes_", range(len(sample.groups))))
                scores[fold == held_out] = predicted[:, by_group]
            except Exception as error:
                raise GowkitError(
                    f"The model {type(model).__name__} failed: {error}. It is given a NumPy array "
                    "of the formula's columns, and must predict one probability a group."
                ) from error
        remedy = "Smooth the model (for a forest, raise min_samples_leaf), or calibrate it."
        return ScoreFit(_checked_logs(scores, sample.index[sample.rows], "The model's", remedy))


def _unfitted_copy(model: Any) -> Any:
    # scikit-learn's clone forgets an earlier fit, which warm_start would otherwise carry over.
    return getattr(model, "__sklearn_clone__", lambda: copy.deepcopy(model))()


def _deal_folds(
    features: Floats, group: Ints, cluster: Ints | None, folds: int, rng: np.random.Generator
) -> Ints:
    if cluster is not None:
        return (rng.permutation(cluster.max() + 1) % folds)[cluster]
    # Sorting first makes the folds a property of the rows, and not of their order.
    order = np.lexsort((group, *features.T))[rng.permutation(len(group))]
    first_seen = np.unique(group[order], return_index=True)[1]
    order = order[np.argsort(first_seen[group[order]], kind="stable")]
    fold = np.empty_like(group)
    fold[order] = np.arange(len(group)) % folds
    return fold


def _weight_argument(model: Any) -> str:
    prefix = ""
    while hasattr(model, "steps"):  # a Pipeline hands the weights to its last step
        prefix, model = f"{prefix}{model.steps[-1][0]}__", model.steps[-1][1]
    parameters = inspect.signature(model.fit).parameters
    if "sample_weight" not in parameters and not any(
        parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()
    ):
        raise GowkitError(
            f"survey_weights cannot be combined with {type(model).__name__}, whose fit takes no "
            "sample_weight. Choose a model that does, or use the default logit."
        )
    return f"{prefix}sample_weight"


@dataclass(frozen=True)
class GivenScores:
    """Scores made elsewhere. They cannot be refitted, so a subset keeps its own rows of them."""

    log_scores: Floats
    description: str = "a table supplied by the user"

    @classmethod
    def prepare(cls, table: pd.DataFrame, groups: Labels) -> "GivenScores":
        """Check a table whose rows are already those of the study."""
        # 1.0 is the group 1, and so is "1".
        texts = [str(groups[groups.index(n)] if n in groups else n) for n in table.columns]
        by_text = dict(zip(texts, table.columns, strict=True))
        if sorted(texts) != sorted(map(str, groups)):
            raise GowkitError(
                f"scores= needs one column for each group, labelled {format_list(groups)}, but its "
                f"columns are {format_list(table.columns)}. Rename them: order is never used."
            )
        scores = [columns.numbers(table[by_text[str(label)]], "score") for label in groups]
        remedy = "Use a model that gives every row some chance of every group, or drop such rows."
        return cls(_checked_logs(np.array(scores).T, table.index, "The given", remedy))

    def fit(self, sample: Sample, near: ScoreFit | None = None) -> ScoreFit:
        return ScoreFit(np.asfortranarray(self.log_scores[sample.rows]))


def align_scores(table: object, index: pd.Index, rows: Ints) -> pd.DataFrame:
    """The given scores of the rows in use, matched by the data's index."""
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


def _checked_logs(scores: Floats, index: pd.Index, whose: str, zero_remedy: str) -> Floats:
    totals = scores.sum(axis=1)
    for flagged, cause, remedy in [
        (~np.isfinite(totals), "are missing", "Give every row a score for every group."),
        ((scores < 0).any(axis=1), "are negative", "Give probabilities, not log odds."),
        (np.abs(totals - 1) > 2e-3, "do not sum to 1", "Divide each row by its sum."),
        ((scores == 0).any(axis=1), "include a zero", f"They are never clipped. {zero_remedy}"),
    ]:
        if flagged.any():
            place = columns.where(index.to_series(), np.asarray(flagged))
            raise GowkitError(f"{whose} scores {cause} in {place}. {remedy}")
    return np.log(scores / totals[:, None])
