"""The third step: evaluate an estimator, and find its variance under the sampling design."""

from dataclasses import replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from gowkit._errors import check_choice
from gowkit._numerics.parallel import Run
from gowkit.engine import checks
from gowkit.engine.bootstrap import bootstrap
from gowkit.engine.estimated import Estimated, Uncertainty
from gowkit.engine.estimator import Estimator, Evaluation, influence
from gowkit.engine.weighted import Weighted
from gowkit.notes import gather
from gowkit.sampling.checks import concentrated_clusters
from gowkit.scores.logit import ScoreEquations

Variance = Literal["sandwich", "fixed", "bootstrap"]
VARIANCES = get_args(Variance)
MOST_EQUATIONS = 2000  # beyond this, a logit is too large to stand in for another score model


def infer(
    weighted: Weighted,
    outcome: pd.Series,
    estimator: Estimator,
    *,
    method: str,
    code: str,
    variance: str = "sandwich",
    run: Run | None = None,
) -> Estimated:
    """One estimate for each group, with its uncertainty and every check. `method` is in words."""
    fitted, arrays = weighted.fitted, weighted.arrays
    notes = gather(
        weighted.notes,
        concentrated_clusters(fitted.rows.design, arrays.sample, arrays.weights),
        checks.of_outcome(weighted, outcome),
    )
    direct = estimator.evaluate(arrays)
    uncertainty, more = find_uncertainty(weighted, estimator, direct, variance, run)
    notes = gather(notes, direct.notes, more)
    if uncertainty.replicates is not None:
        groups, replicates = fitted.sample.groups, uncertainty.replicates
        notes = gather(notes, checks.of_replicates(groups, direct.values, replicates))
    if uncertainty.influence is not None:
        notes = gather(
            notes,
            checks.of_influence(weighted, outcome, uncertainty.influence),
            _known_score_notes(weighted, direct, uncertainty, variance),
        )
    population = weighted.population
    return Estimated(
        fitted, weighted, outcome, direct.values, uncertainty, population, method, code, notes
    )


def find_uncertainty(
    weighted: Weighted, estimator: Estimator, direct: Evaluation, variance: str, run: Run | None
) -> tuple[Uncertainty, list[str]]:
    """The sandwich or the bootstrap of any number of estimates, and notes."""
    check_choice("variance", variance, VARIANCES)
    design, arrays = weighted.fitted.rows.design, weighted.arrays
    df = design.degrees_of_freedom(weighted.kept)
    psi = None
    if direct.on_weights is not None:
        psi = influence(arrays, direct, None if variance == "fixed" else arrays.fit)
    if variance != "bootstrap":
        assert psi is not None
        words = _sandwich_words(weighted, variance, direct, df)
        return Uncertainty(design.covariance(psi), words, df, psi), []

    assert run is not None
    replicates, notes = bootstrap(weighted, estimator, run)
    found = Uncertainty(np.cov(replicates.T), "", df, psi, replicates)
    kind = (
        "percentile intervals" if found.percentiles else f"t intervals on {df:,} degrees of freedom"
    )
    scope = "each repeats every fit"
    if arrays.rule.crude:
        scope = "crude means use no scores"
    elif not weighted.fitted.model.refits:
        scope = "the given scores are taken as known"
    words = (
        f"Bootstrap of {design.units}, with {kind} from {len(replicates):,} replicates "
        f"(seed {run.seed}); {scope}."
    )
    return replace(found, words=words), notes


def variance_options(variance: str, run: Run | None) -> dict[str, object]:
    """The arguments that would ask for this variance again."""
    if variance == "bootstrap" and run is not None:
        return {"variance": variance, "replicates": run.replicates, "seed": run.seed}
    return {} if variance == "sandwich" else {"variance": variance}


def _known_score_notes(
    weighted: Weighted, direct: Evaluation, found: Uncertainty, variance: str
) -> list[str]:
    """Known scores usually err on the wide side, but not if h moves with them and effects vary."""
    arrays, model = weighted.arrays, weighted.fitted.model
    allowed = {"sandwich": arrays.fit.has_equations, "fixed": False, "bootstrap": model.refits}
    size = arrays.sample.basis.shape[1] * (len(arrays.sample.groups) - 1)
    if allowed[variance] or not arrays.rule.factors or size > MOST_EQUATIONS:
        return []
    fit = arrays.fit
    if not fit.has_equations:
        fit = ScoreEquations.at(fit.log_scores, arrays.sample)
    covariance = weighted.fitted.rows.design.covariance
    assert found.influence is not None
    known, estimated = covariance(found.influence), covariance(influence(arrays, direct, fit))
    return checks.of_known_scores(arrays.sample.groups, known, estimated)


def _sandwich_words(weighted: Weighted, variance: str, direct: Evaluation, df: float) -> str:
    fitted = weighted.fitted
    if weighted.arrays.rule.crude:
        words = "Fixed-score sandwich, as crude means use no scores"
    elif variance == "fixed":
        words = "Fixed-score sandwich, with the scores taken as known"
    elif not fitted.fit.has_equations:
        words = f"Fixed-score sandwich: scores from {fitted.model.description} are taken as known"
    else:
        words = "Sandwich, allowing for the estimated scores"
    if direct.otherwise is not None:
        words += "; it allows for the estimated outcome models"
    if fitted.options.cluster is not None:
        words += f"; clustered by {fitted.options.cluster}"
    if fitted.options.strata is not None:
        words += f"; stratified by {fitted.options.strata}"
    return f"{words}." if np.isinf(df) else f"{words}; t intervals on {df:,} degrees of freedom."
