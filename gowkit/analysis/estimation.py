"""The three routes to an Estimate: weighted means, rank-and-replace, and matching on scores."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gowkit._arrays import Bools, Floats, membership
from gowkit._errors import GowkitError, check_choice, format_list
from gowkit._labels import to_python
from gowkit._numerics.basis import orthonormalise
from gowkit._numerics.glm import FAMILIES
from gowkit._numerics.parallel import Run
from gowkit.analysis import reliability
from gowkit.analysis.bootstrap import Replicate, bootstrap
from gowkit.analysis.estimate import Estimate, RankAndReplace
from gowkit.analysis.estimators import OutcomeModel, WeightedMeans, matched_means
from gowkit.analysis.pipeline import Weights
from gowkit.analysis.sample import Sample
from gowkit.analysis.scorers import GivenScores
from gowkit.analysis.spending import SpendingModel
from gowkit.formula import columns, conditions
from gowkit.formula.design import build_covariates, build_design
from gowkit.formula.terms import Terms, find_column, parse_terms

if TYPE_CHECKING:
    from gowkit.analysis.study import Study
    from gowkit.analysis.weighting import Weighting

VARIANCES = ("sandwich", "fixed", "bootstrap")


def estimate(
    weighting: "Weighting",
    outcome: Hashable,
    augment: str | None = None,
    family: str = "gaussian",
    variance: str = "sandwich",
    run: Run | None = None,
) -> Estimate:
    """The work behind `Weighting.estimate`."""
    check_choice("variance", variance, VARIANCES)
    check_choice("family", family, FAMILIES)
    if augment is None and family != "gaussian":
        raise GowkitError(
            f"family={family!r} describes the outcome model, so it needs augment=. Without one, "
            "leave it out: weighted means suit any outcome, and contrasts(scale=...) gives ratios."
        )
    terms = (
        None if augment is None else _outcome_terms(weighting.study, outcome, augment, "augment")
    )
    weighting, column = _prepare(weighting, outcome, terms)
    fitted, arrays = weighting.study._fitted, weighting._arrays
    notes = _precision_notes(weighting, column)
    method = "crude means" if weighting.tilting._crude else f"{weighting.tilting.name} weights"
    options: dict[str, Any] = {}

    statistic, models = WeightedMeans(column.to_numpy()), []
    if terms is not None:
        _check_range(column, family, f"family={family!r}")
        design = build_design(terms, fitted.rows.data)
        basis = orthonormalise(design.matrix)
        statistic = replace(statistic, model=OutcomeModel(basis.values, FAMILIES[family]))
        models = statistic.fit_models(arrays)
        notes += design.redundancy_notes(basis.kept, "the outcome models")
        names = np.array(design.names)[basis.kept].tolist()
        notes += reliability.of_outcome_models(models, arrays.sample, names)
        method += f", augmented by a {family} outcome model in each group"
        options |= {"augment": augment, "family": family}

    replicates = None
    if variance == "bootstrap":
        assert run is not None
        means = statistic.means(arrays, models)
        replicates, words, failures = _bootstrap(weighting, statistic, run)
        covariance = np.cov(replicates.T)
        notes += failures
        options |= {"variance": variance, "replicates": run.replicates, "seed": run.seed}
    else:
        fixed = variance == "fixed"
        means, covariance = statistic.with_covariance(arrays, models, fitted.cluster, fixed=fixed)
        words = _sandwich_words(weighting, fixed, augmented=terms is not None)
        options |= {"variance": variance} if fixed else {}
    return Estimate(
        **_shared_fields(weighting, column, notes),
        method=method,
        variance=words,
        _means=means,
        _covariance=covariance,
        _replicates=replicates,
        _call=_call("estimate", column.name, options),
    )


def rank_and_replace(
    weighting: "Weighting", outcome: Hashable, ses: str, run: Run
) -> RankAndReplace:
    """The work behind `Weighting.rank_and_replace`."""
    terms = _outcome_terms(weighting.study, outcome, ses, "ses")
    weighting, column = _prepare(weighting, outcome, terms)
    model, notes = spending_model(weighting.study, column, terms)
    notes += _precision_notes(weighting, column)
    sample = weighting.study._fitted.sample
    fit = model.fit(sample)
    if fit.unspent.any():
        notes.append(_unspent_note(weighting.study, terms, fit.unspent))
    means, replaced = model.adjust(fit, sample, weighting._arrays)
    replicates, words, failures = _bootstrap(weighting, replace(model, near=fit), run)
    index = pd.DataFrame(
        {
            "group": weighting.to_frame()["group"].array,
            "original": fit.index,
            "replaced": replaced,
            "weight": weighting._weights,
        },
        index=sample.index,
    )
    options = {"ses": ses, "replicates": run.replicates, "seed": run.seed}
    return RankAndReplace(
        **_shared_fields(weighting, column, notes + failures),
        method=f"{weighting.tilting.name} weights, with each group's SES restored by "
        f"rank-and-replace (Tweedie variance power {fit.power:.2f})",
        variance=words,
        _means=means,
        _covariance=np.cov(replicates.T),
        _replicates=replicates,
        _call=_call("rank_and_replace", column.name, options),
        variance_power=fit.power,
        park_slope=fit.park_slope,
        _ses_index=index,
    )


def spending_model(
    study: "Study", column: pd.Series, ses: Terms
) -> tuple[SpendingModel, list[str]]:
    """Check the outcome and the SES terms, and set up the Tweedie model."""
    fitted = study._fitted
    _check_range(column, "poisson", "Rank-and-replace's Tweedie model")
    shared = [name for name in ses.columns if name in fitted.terms.columns]
    if shared:
        raise GowkitError(
            f"ses= and the score model both use {format_list(shared)}. A variable is either balanced "
            "(health) or restored (SES): remove it from one of them."
        )
    design = build_design(ses, fitted.rows.data)
    groups = membership(fitted.sample.group, len(study.groups))[:, 1:]
    basis = orthonormalise(np.column_stack([fitted.sample.basis, groups, design.matrix[:, 1:]]))
    first_ses = len(basis.kept) - len(design.names) + 1
    if not basis.kept[first_ses:].any():
        raise GowkitError(
            f"ses={ses.source!r} adds nothing to the score model's terms and the group. "
            "Name at least one SES variable that varies within groups."
        )
    model = SpendingModel(
        basis.values, design.matrix[:, 1:], basis.transform[first_ses:], column.to_numpy()
    )
    return model, design.redundancy_notes(np.append(True, basis.kept[first_ses:]), "the SES index")


def match_on_scores(study: "Study", outcome: Hashable, trim: bool, variance: str) -> Estimate:
    """The work behind `Study.match_on_scores`."""
    check_choice("variance", variance, ("adjusted", "fixed"))
    check_choice("trim", trim, (True, False))
    options = study._fitted.options
    if options.survey_weights is not None or options.cluster is not None:
        raise GowkitError(
            "Matching on scores cannot be combined with survey_weights or cluster: its variance "
            'allows for neither. Matching weights can: use study.weight("matching").'
        )
    study = study._having(outcome)
    # Crude carries the untrimmed scores without ever dividing by them.
    weighting, column = _prepare(study._weight("trimming" if trim else "crude"), outcome, None)
    adjust = variance == "adjusted" and weighting._arrays.fit.logit is not None
    means, covariance, adjusted = matched_means(weighting._arrays, column.to_numpy(), adjust)
    notes = []
    if adjust and not adjusted:
        notes.append(
            "Adjusting for estimated scores left a variance that is not positive, so the "
            "unadjusted one is reported. Its intervals are on the wide side."
        )
    fields = _shared_fields(weighting, column, notes)
    fields["weighting"] = None
    if not trim:
        fields["population"] = "Everyone: all the groups combined."
    scores = "adjusted for estimated scores" if adjusted else "with the scores taken as known"
    return Estimate(
        **fields,
        method=f"matching on the generalized propensity score{', after trimming' if trim else ''}",
        variance=f"Abadie–Imbens, {scores}.",
        _means=means,
        _covariance=covariance,
        _replicates=None,
        _call=_call("match_on_scores", column.name, {"trim": trim, "variance": variance}),
    )


def replicate_for(
    weighting: "Weighting", statistic: Callable[[Sample, Weights], Floats]
) -> Replicate:
    """One bootstrap replicate of this weighting, started from its own fits."""
    fitted = weighting.study._fitted
    return Replicate(
        fitted.sample,
        fitted.cluster,
        fitted.scorer,
        weighting.tilting,
        weighting._subgroup,
        fitted.fit,
        weighting._arrays.fit,
        statistic,
    )


def _outcome_terms(study: "Study", outcome: Hashable, text: str, argument: str) -> Terms:
    fitted = study._fitted
    terms = parse_terms(text, fitted.rows.data.columns, f"In {argument}=")
    for name in terms.columns:
        if str(name) == str(outcome) or name == fitted.group_column:
            role = "group" if name == fitted.group_column else "outcome"
            raise GowkitError(f"In {argument}=: {name!r} is the {role}. Remove it from the terms.")
    return terms


def _prepare(
    weighting: "Weighting", outcome: Hashable, terms: Terms | None
) -> tuple["Weighting", pd.Series]:
    """The weighting on the rows that have what the estimate needs, and their outcomes."""
    study = weighting.study._having(outcome, terms.columns if terms else ())
    if study is not weighting.study:
        weighting = study._weight(weighting.tilting)
    data = study._fitted.rows.data
    name = find_column(outcome, data.columns, "The outcome")
    return weighting, pd.Series(columns.numbers(data[name], "outcome"), data.index, name=name)


def _check_range(column: pd.Series, family: str, needed_by: str) -> None:
    highest = 1 if family == "binomial" else np.inf
    outside = ((column < 0) | (column > highest)).to_numpy()
    if family != "gaussian" and outside.any():
        needs = "between 0 and 1" if family == "binomial" else "that is never negative"
        raise GowkitError(
            f"{needed_by} needs an outcome {needs}, but {column.name!r} is "
            f"{column[outside].iloc[0]:g} in {columns.where(column, outside)}. Recode it (a "
            "negative value may be a code for missing), or use plain weighted means."
        )
    if family != "gaussian" and not column.any():
        raise GowkitError(f"{column.name!r} is 0 in every row. Choose another outcome.")


def _shared_fields(weighting: "Weighting", column: pd.Series, notes: list[str]) -> dict[str, Any]:
    study = weighting.study
    if column.name in study._fitted.terms.columns:
        notes = [
            *notes,
            f"The outcome {column.name!r} is also a covariate in the score model, so weighting "
            "removes the very differences that you are estimating.",
        ]
    written = [c for c in weighting.tilting._conditions if isinstance(c, str)]
    if any(column.name in conditions.columns_in(c, study._fitted.rows.data) for c in written):
        notes = [
            *notes,
            f"The subgroup is chosen by the outcome {column.name!r}, which biases the comparison. "
            "Choose it by something that was settled before the groups were.",
        ]
    return {
        "outcome": column.name,
        "population": weighting.population,
        "weighting": weighting,
        "warnings": (*study.warnings, *weighting._notes, *notes),
        "_study": study,
        "_is_share": bool(column.min() >= 0 and column.max() <= 1),
    }


def _bootstrap(
    weighting: "Weighting", statistic: Callable[[Sample, Weights], Floats], run: Run
) -> tuple[Floats, str, list[str]]:
    fitted = weighting.study._fitted
    replicates, notes = bootstrap(replicate_for(weighting, statistic), run)
    unit = "rows" if fitted.cluster is None else f"the clusters in {fitted.options.cluster}"
    given = isinstance(fitted.scorer, GivenScores)
    scope = "the given scores are taken as known" if given else "each repeats every fit"
    words = (
        f"Bootstrap of {unit}, with percentile intervals from {len(replicates):,} replicates (seed "
        f"{run.seed}); {scope}."
    )
    return replicates, words, notes


def _sandwich_words(weighting: "Weighting", fixed: bool, augmented: bool) -> str:
    fitted = weighting.study._fitted
    if weighting.tilting._crude:
        words = "Fixed-score sandwich, as crude means use no scores"
    elif fixed:
        words = "Fixed-score sandwich, with the scores taken as known"
    elif fitted.fit.logit is None:
        words = f"Fixed-score sandwich: scores from {fitted.scorer.description} are taken as known"
    else:
        words = "Sandwich, allowing for the estimated scores"
    if augmented:
        words += "; it allows for the estimated outcome models"
    if fitted.cluster is not None:
        words += f"; clustered by {fitted.options.cluster}"
    return words + "."


def _precision_notes(weighting: "Weighting", column: pd.Series) -> list[str]:
    fitted, arrays = weighting.study._fitted, weighting._arrays
    clusters = reliability.of_clusters(arrays, fitted.cluster, fitted.options.cluster)
    return clusters + reliability.of_groups(arrays, column)


def _unspent_note(study: "Study", ses: Terms, unspent: Bools) -> str:
    sample = study._fitted.sample
    cells = [f"group {label}" for label in sample.groups_without(~unspent)]
    for table in (study._yardstick.covariates, build_covariates(ses, study._fitted.rows.data)):
        cells += [
            name
            for name, values in zip(table.names, table.values.T, strict=True)
            if values.any() and not values[~unspent].any()
        ]
    return (
        f"The outcome is zero for all {unspent.sum():,} units with "
        f"{format_list(cells) or 'one combination of the terms'}, so the Tweedie model predicts about "
        "0 for them and the Park test leaves them out. Consider merging categories."
    )


def _call(method: str, outcome: Hashable, options: dict[str, Any]) -> str:
    keywords = "".join(f", {name}={value!r}" for name, value in options.items())
    return f"{method}({to_python(outcome)!r}{keywords})"
