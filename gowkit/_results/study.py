"""The Study: groups, covariates and scores. It never needs an outcome."""

import inspect
import os
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

import gowkit
from gowkit._analysis.eligibility import as_rules
from gowkit._analysis.estimate import EstimateData
from gowkit._analysis.input_table import source_of
from gowkit._analysis.plan import Input
from gowkit._analysis.scores.classifier import name_of, unfitted_copy
from gowkit._analysis.study import FitStep, StudyData
from gowkit._analysis.variance import SANDWICH, VarianceChoice
from gowkit._analysis.weighted_means import WeightedMeansStep
from gowkit._analysis.weighting import WeightingData, WeightStep
from gowkit._base.display import Summary
from gowkit._base.errors import GowkitError
from gowkit._base.labels import group_index, to_python
from gowkit._core.logit import LogitFit
from gowkit._data.formula.terms import check_is_text
from gowkit._extensions.comparison import ComparisonStep
from gowkit._extensions.result_set import OutcomeAnalysis
from gowkit._extensions.score_matching import MatchingStep
from gowkit._extensions.subgroups import SubgroupsStep
from gowkit._results.base import Result, unwrap, with_warnings, wrap
from gowkit.tilting import Tilting
from gowkit.tilting._menu import PAPER_TILTINGS, Choices, label_choices, resolve

Outcome = Hashable | Callable[["gowkit.Weighting"], "gowkit.Estimate"]


def fit(
    formula: str,
    data: pd.DataFrame | str | os.PathLike[str],
    *,
    eligible: Mapping[str, Any] | None = None,
    groups: Sequence[Hashable] | None = None,
    missing: Literal["drop", "indicator", "raise"] = "drop",
    survey_weights: Hashable | None = None,
    cluster: Hashable | None = None,
    strata: Hashable | None = None,
    model: Any = None,
    scores: pd.DataFrame | None = None,
    folds: int = 5,
    seed: int = 0,
) -> "Study":
    """Estimate the generalized propensity scores, e_j(x) = Pr(group j | x).

    Parameters
    ----------
    formula : str
        "group ~ terms", with interactions, I(x**2), bs(x, df=4) and C(x). Put back-ticks round a
        name that holds spaces.
    data : DataFrame or path
        The table, which is never changed.
    eligible : dict, optional
        {label: condition}, such as {"Adults": "age >= 18"}, applied in order. A condition is as for
        `tilting.subgroup`. Ineligible rows enter no fit, but their clusters stay in the design.
    groups : sequence, optional
        The groups' order. By default it is a Categorical's own order, or else sorted.
    missing : {"drop", "indicator", "raise"}
        Drop the rows that lack a covariate, keep them with an indicator, or raise an error.
    survey_weights, cluster, strata : column name, optional
        The sampling design. With `strata`, clusters are read within their strata.
    model : classifier, optional
        An object with `fit` and `predict_proba`, in place of the multinomial logit.
    scores : DataFrame, optional
        Ready scores, with a column for each group. The formula then names what to balance.
    folds, seed : int
        A `model` is cross-fitted in this many folds, which the seed assigns.

    Returns
    -------
    Study

    Examples
    --------
    >>> import gowkit as gk
    >>> study = gk.fit("exercise ~ age + sex + smokeyrs", gk.datasets.nhefs())
    >>> study.scores.shape
    (1566, 3)
    """
    check_is_text(formula)
    if groups is not None:
        groups = list(map(to_python, groups)) if pd.api.types.is_list_like(groups) else [groups]
    if model is not None:
        model = Input("model", f"your {name_of(model)}", unfitted_copy(model))
    given = None
    if scores is not None:
        table = scores.copy() if isinstance(scores, pd.DataFrame) else scores
        given = Input("scores", "your table of scores", table)
    step = FitStep(
        formula,
        eligible=as_rules(eligible),
        groups=None if groups is None else list(groups),
        missing=missing,
        survey_weights=survey_weights,
        cluster=cluster,
        strata=strata,
        model=model,
        scores=given,
        folds=folds,
        seed=seed,
    )
    return wrap(with_warnings(step.run(source_of(data).run(None))))


class Study(Result, of=StudyData):
    """Groups and their scores. Make one with `gowkit.fit`.

    Examples
    --------
    >>> import gowkit as gk
    >>> gk.fit("z ~ x1 + x2", gk.datasets.three_groups()).groups
    ['A', 'B', 'C']
    """

    if TYPE_CHECKING:
        _data: StudyData

    @property
    def groups(self) -> list[Hashable]:
        """The groups' labels, in order."""
        return list(self._data.groups)

    @property
    def formula(self) -> str:
        """The formula, as given."""
        return self._data.options.formula

    @property
    def data(self) -> pd.DataFrame:
        """A copy of the rows used."""
        return self._data.rows.data.copy()

    @property
    def sizes(self) -> pd.Series:
        """The number of rows in each group."""
        return pd.Series(
            np.bincount(self._data.sample.group), group_index(self.groups), name="rows"
        )

    @property
    def scores(self) -> pd.DataFrame:
        """The scores: a row for each unit and a column for each group."""
        scores, index = np.exp(self._data.fit.log_scores), self._data.rows.data.index
        return pd.DataFrame(scores, index.copy(), group_index(self.groups))

    @property
    def coefficients(self) -> pd.DataFrame | None:
        """The logit's log odds of each group against the first. None if there is no logit."""
        study = self._data
        if not isinstance(study.fit, LogitFit):
            return None
        values = study.transform @ study.fit.coefficients.T
        return pd.DataFrame(
            values, pd.Index(study.names, name="term"), group_index(self.groups[1:])
        )

    def weight(self, tilting: str | Tilting = "overlap") -> "gowkit.Weighting":
        """Weight every group to one target population, with w = h / e of the unit's own group.

        Parameters
        ----------
        tilting : str or Tilting
            "overlap", "ipw", "matching", "entropy", "trimming" or "crude"; or any tilting from
            `gowkit.tilting`.

        Returns
        -------
        Weighting

        Examples
        --------
        >>> import gowkit as gk
        >>> study = gk.fit("exercise ~ age + sex + smokeyrs", gk.datasets.nhefs())
        >>> study.weight("ipw").population
        'Everyone: all the groups combined.'
        """
        return wrap(self._apply(WeightStep(resolve(tilting))))

    def compare(
        self, outcome: Outcome | None = None, *, tiltings: Choices = PAPER_TILTINGS
    ) -> "gowkit.Comparison":
        """Put several tiltings side by side.

        Parameters
        ----------
        outcome : column name or function, optional
            Without one, only the designs are compared. A function makes an Estimate from a
            Weighting, as `lambda weighting: weighting.survival("years", "death").risk(5)` does.
        tiltings : list or dict
            Tiltings or their names. A dictionary's keys become the rows' labels.

        Returns
        -------
        Comparison

        Examples
        --------
        >>> import gowkit as gk
        >>> study = gk.fit("exercise ~ age + sex + smokeyrs", gk.datasets.nhefs())
        >>> list(study.compare(tiltings=["ipw", "overlap"]).ess.index)
        ['ipw', 'overlap']
        """
        chosen = {
            label: resolve(choice) for label, choice in label_choices(tiltings, "tiltings").items()
        }
        return wrap(self._apply(ComparisonStep(_analysis(outcome, SANDWICH), chosen)))

    def by(
        self,
        column: Hashable,
        outcome: Outcome | None,
        *,
        tilting: str | Tilting = "overlap",
        variance: Literal["sandwich", "fixed", "bootstrap"] = "sandwich",
        replicates: int = 1000,
        seed: int | None = None,
        n_jobs: int | None = None,
    ) -> "gowkit.Subgroups":
        """Estimate the effects within each level of a column, with the scores refitted in each.

        Parameters
        ----------
        column : column name
            Its values name the subgroups. It leaves the score model, as it is constant in each.
        outcome : column name, function or None
            A function is as in `compare`, and makes its own choice of variance. With None,
            only each level's weights are found.
        tilting : str or Tilting
            It gives each level a target population of its own.
        variance, replicates, seed, n_jobs : optional
            As in `Weighting.estimate`.

        Returns
        -------
        Subgroups

        Examples
        --------
        >>> import gowkit as gk
        >>> study = gk.fit("exercise ~ age + sex", gk.datasets.nhefs())
        >>> list(study.by("sex", "wt82_71").estimates)
        ['male', 'female']
        """
        analysis = _analysis(outcome, VarianceChoice.checked(variance, replicates, seed, n_jobs))
        return wrap(self._apply(SubgroupsStep(column, analysis, resolve(tilting))))

    def match_on_scores(
        self,
        outcome: Hashable,
        *,
        trim: bool = False,
        variance: Literal["adjusted", "fixed"] = "adjusted",
    ) -> "gowkit.Estimate":
        """Estimate by matching on the generalized propensity score (Yang and others, 2016).

        For each group j, every other unit's outcome is imputed from the member of j that is
        nearest in e_j, and the mean is taken over all units.

        Parameters
        ----------
        outcome : column name
        trim : bool
            Trim by the optimal rule, and refit, before matching.
        variance : {"adjusted", "fixed"}
            The Abadie–Imbens variance, adjusted for the estimated scores or taking them as known.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> import gowkit as gk
        >>> study = gk.fit("exercise ~ sex + age", gk.datasets.nhefs())
        >>> study.match_on_scores("wt82_71").method
        'matching on the generalized propensity score'
        """
        return wrap(self._apply(MatchingStep(outcome, trim=trim, variance=variance)))

    def _summary(self) -> Summary:
        lines = [self.formula, f"Scores from {self._data.model.description}."]
        titles = {"survey_weights": "Survey weights", "cluster": "Clusters", "strata": "Strata"}
        for argument, name in self._data.options.design_columns.items():
            lines.append(f"{titles[argument]}: {name}.")
        scores = self.scores
        table = self.sizes.to_frame().assign(lowest_score=scores.min(), highest_score=scores.max())
        title = f"Study of {len(self.groups)} groups in {len(scores):,} rows"
        return Summary(title, lines, [table], self.warnings)


def _analysis(outcome: Outcome | None, variance: VarianceChoice) -> OutcomeAnalysis | None:
    if outcome is None:
        return None
    if not callable(outcome):
        return OutcomeAnalysis((WeightedMeansStep(outcome, variance=variance),))
    if variance != SANDWICH:
        raise GowkitError("With a function as the outcome, choose the variance inside it.")
    try:
        inspect.signature(outcome).bind("a Weighting")
    except TypeError:
        raise GowkitError(
            "The function must take one argument, a Weighting, as in "
            'lambda weighting: weighting.survival("time", "died").risk(5).'
        ) from None

    def estimate(weighting: WeightingData) -> EstimateData:
        result = outcome(wrap(weighting))
        if not isinstance(result, gowkit.Estimate):
            raise GowkitError(
                f"The function must return an Estimate, and gave a {type(result).__name__}. From a "
                "Survival, take risk(...), rmst(...), rate() or hazards()."
            )
        return unwrap(result)

    return OutcomeAnalysis(function=estimate)
