"""Propensity scores from the user's classifier, by cross-fitting."""

import copy
import inspect
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gowkit._analysis.rows import Rows
from gowkit._analysis.sampling.design import NamedClusters
from gowkit._analysis.scores.base import ScoreModel, checked_logs
from gowkit._base.arrays import Floats, Ints
from gowkit._base.errors import GowkitError, check_count, format_list
from gowkit._base.labels import Labels
from gowkit._core.sample import Sample
from gowkit._core.scores import ScoreFit


@dataclass(frozen=True)
class Classifier(ScoreModel):
    """Each row is scored by a copy of the model that was trained without that row's fold."""

    model: Any  # any object with scikit-learn's `fit` and `predict_proba`
    features: Floats
    fold: Ints
    weight_argument: str | None  # the argument of `model.fit` that takes survey weights
    index: pd.Index  # of the study's rows

    @classmethod
    def prepare(
        cls, model: Any, X: Floats, group: Ints, groups: Labels, rows: Rows, folds: int, seed: int
    ) -> "Classifier":
        """Seed a copy of the model, and assign each row of the covariates X to a fold."""
        check_count("folds", folds, 2)
        check_count("seed", seed, 0)
        name, model = name_of(model), copy.deepcopy(model)
        if hasattr(model, "get_params"):
            unset = [key for key, value in model.get_params().items() if value is None]
            unseeded = [key for key in unset if key.endswith("random_state")]
            model.set_params(**dict.fromkeys(unseeded, seed % 2**32))
        design, cluster = rows.design, None
        if isinstance(design, NamedClusters) and design.cluster_column is not None:
            cluster = design.cluster
        fold = _assign_folds(X, group, cluster, folds, np.random.default_rng(seed))
        weight_argument = None if design.survey is None else _weight_argument(model)
        description = f"{name}, cross-fitted in {folds} folds"
        return cls(groups, description, model, X, fold, weight_argument, rows.data.index)

    def fit(self, sample: Sample, warm_start: ScoreFit | None = None) -> ScoreFit:
        features, fold = self.features[sample.rows], self.fold[sample.rows]
        scores = np.empty((len(fold), sample.n_groups), order="F")
        for held_out in np.unique(fold):
            # A resample's repeats share a fold, so no row helps to predict its own copy.
            train = np.repeat(np.arange(len(fold)), sample.counts * (fold != held_out))
            if absent := [self.groups[j] for j in sample.empty_groups(fold != held_out)]:
                raise GowkitError(
                    f"All of group {format_list(absent)} fell in one fold, so the model cannot "
                    "learn it. Merge the group with another, or use the default logit."
                )
            options = {}
            if self.weight_argument:
                options[self.weight_argument] = sample.survey[train] / sample.survey[train].mean()
            model = copy.deepcopy(self.model)
            try:
                model.fit(features[train], sample.group[train], **options)
                predicted = np.asarray(model.predict_proba(features[fold == held_out]))
                by_group = np.argsort(getattr(model, "classes_", range(sample.n_groups)))
                scores[fold == held_out] = predicted[:, by_group]
            except Exception as error:
                raise GowkitError(
                    f"The model {type(model).__name__} failed: {error}. It is given a NumPy array "
                    "of the formula's columns, and must predict one probability a group."
                ) from error
        remedy = "Smooth the model (for a forest, raise min_samples_leaf), or calibrate it."
        return ScoreFit(checked_logs(scores, self.index[sample.rows], "The model's", remedy))


def unfitted_copy(model: object) -> object:
    """Check the user's classifier, and copy it, in case the user changes it later."""
    if isinstance(model, type) or not all(hasattr(model, m) for m in ("fit", "predict_proba")):
        raise GowkitError(
            f"model= needs a classifier object with fit and predict_proba, not {model!r}. "
            "Pass, for example, sklearn.ensemble.HistGradientBoostingClassifier()."
        )
    # scikit-learn's clone forgets an earlier fit, which warm_start would otherwise carry over.
    return getattr(model, "__sklearn_clone__", lambda: copy.deepcopy(model))()


def _assign_folds(
    features: Floats, group: Ints, cluster: Ints | None, folds: int, rng: np.random.Generator
) -> Ints:
    if cluster is not None:
        present, position = np.unique(cluster, return_inverse=True)
        return (rng.permutation(len(present)) % folds)[position]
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


def name_of(model: Any) -> str:
    """Name a classifier by its class and by any settings that are not the defaults."""
    if hasattr(model, "get_params") and " at 0x" not in repr(model):
        return " ".join(repr(model).split()).removesuffix("()")
    return type(model).__name__
