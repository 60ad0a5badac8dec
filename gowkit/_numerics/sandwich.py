"""The sandwich variance, built from each unit's influence on each group's mean.

Group j's mean is  a_j + b_j,  where
    a_j = Σ_i u_ij (Y_i − m_ij)   with u the weights, normalised within the group,
    b_j = Σ_i t_i m_ij            with t the tilt, normalised over all units,
and m holds the outcome model's predictions. Without an outcome model, m = 0.

A unit moves that mean directly, through the fitted scores, and through the fitted outcome
model. One function below gives each part, as an n × J table; the parts add up.
"""

import numpy as np

from gowkit._arrays import Floats, Ints, group_means, membership, normalise_within, own_group
from gowkit._numerics.glm import Family, Glm
from gowkit._numerics.logit import Logit


def weighted_means(
    outcome: Floats, group: Ints, weights: Floats, tilt: Floats, predictions: Floats | None
) -> Floats:
    """a_j + b_j for each group."""
    if predictions is None:
        return group_means(outcome, weights, group)
    residuals = outcome - own_group(predictions, group)
    return group_means(residuals, weights, group) + tilt @ predictions / tilt.sum()


def direct_influence(
    outcome: Floats, group: Ints, weights: Floats, tilt: Floats, predictions: Floats
) -> tuple[Floats, Floats]:
    """The influence on a_j, u_ij (Y_i − m_ij − a_j), and on b_j, t_i (m_ij − b_j)."""
    residuals = outcome - own_group(predictions, group)
    centred = residuals - group_means(residuals, weights, group)[group]
    own = normalise_within(weights, group) * centred
    target = tilt / tilt.sum()
    return (
        membership(group, predictions.shape[1]) * own[:, None],
        (predictions - target @ predictions) * target[:, None],
    )


def score_model_influence(
    logit: Logit,
    basis: Floats,
    group: Ints,
    survey: Floats,
    slopes: Floats,
    direct: tuple[Floats, Floats],
) -> Floats:
    """The influence through the logit: (∂mean/∂θ) · I⁻¹ · S_i.

    `slopes` holds g_k = ∂log h / ∂log e_k, which is all that a tilting need supply. With η_k
    the logit's linear predictor,  ∂log h/∂η_k = g_k − e_k Σg  and  ∂log e_Z/∂η_k = D_k − e_k.
    """
    on_residuals, on_predictions = direct
    scores = np.exp(logit.log_scores)
    surprise = (membership(group, scores.shape[1]) - scores)[:, 1:]
    tilt_change = (slopes - scores * slopes.sum(axis=1, keepdims=True))[:, 1:]
    weight_change = tilt_change - surprise
    unit_scores = surprise * (survey / survey.sum())[:, None]

    influence = np.empty_like(on_residuals)
    for j in range(scores.shape[1]):
        change = on_residuals[:, [j]] * weight_change + on_predictions[:, [j]] * tilt_change
        direction = logit.covariance @ (change.T @ basis).ravel()
        influence[:, j] = ((direction.reshape(-1, basis.shape[1]) @ basis.T) * unit_scores.T).sum(0)
    return influence


def outcome_model_influence(
    model: Glm,
    family: Family,
    basis: Floats,
    outcome: Floats,
    survey: Floats,
    weights: Floats,
    tilt: Floats,
) -> Floats:
    """The influence on one group's mean through that group's outcome model.

    `survey` and `weights` are zero outside the group. The link must be the canonical one.
    """
    fitted = family.mean(basis @ model.coefficients)
    gradient = ((tilt / tilt.sum() - weights / weights.sum()) * family.slope(fitted)) @ basis
    return survey / survey.sum() * (outcome - fitted) * (basis @ (model.covariance @ gradient))


def covariance(influence: Floats, cluster: Ints | None) -> Floats:
    """Σ ψ ψ', after summing the influences within clusters. There is no small-sample factor."""
    if cluster is not None:
        influence = np.column_stack([np.bincount(cluster, column) for column in influence.T])
    return influence.T @ influence
