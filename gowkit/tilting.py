"""Tilting functions. Each picks a target population: a unit's weight is h / e of its own group.

Pass one to `Study.weight`, or multiply two:

    study.weight(gk.tilting.overlap() * gk.tilting.subgroup("age >= 65"))
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gowkit import _labels
from gowkit._arrays import Floats, log_sum_exp
from gowkit._errors import GowkitError, as_number, format_list, suggestion
from gowkit._tilt import Custom, Formula, Scores, Tilting

__all__ = [
    "Tilting",
    "crude",
    "custom",
    "entropy",
    "ipw",
    "matching",
    "optimal",
    "overlap",
    "power_mean",
    "subgroup",
    "treated",
    "trimming",
    "variance_weighted",
]

# log h, and a function that gives ∂log h / ∂log e_k when the sandwich asks for it.
_LogTilt = tuple[Floats, Callable[[], Floats]]


def overlap() -> Tilting:
    """Generalized overlap weights: h = 1 / Σ_k (1/e_k). See Li and Li (2019), section 3."""
    return Tilting(
        "Overlap",
        "h = 1 / Σₖ (1/eₖ)",
        "Units that had a fair chance of being in every one of the groups.",
        "gk.tilting.overlap()",
        (Formula(_harmonic),),
    )


def _harmonic(scores: Scores, costs: Floats | float = 1.0) -> _LogTilt:
    """h = 1 / Σ_k (c_k/e_k), whose slope is c_k·h/e_k."""
    with np.errstate(divide="ignore"):
        terms = np.log(costs) - scores.log
    log_tilt = -log_sum_exp(terms)
    return log_tilt, lambda: np.exp(terms + log_tilt[:, None])


def ipw() -> Tilting:
    """Inverse probability weights: h = 1."""
    return Tilting("IPW", "h = 1", "Everyone: all the groups combined.", "gk.tilting.ipw()")


def crude() -> Tilting:
    """No weighting: every weight is 1. It is the baseline, and not a true tilting."""
    return Tilting(
        "Crude",
        "no weighting: w = 1",
        "No common population: each group stays as it is.",
        "gk.tilting.crude()",
        _crude=True,
    )


def matching() -> Tilting:
    """Generalized matching weights: h = min_k e_k (Yoshida and others, 2017)."""
    return Tilting(
        "Matching",
        "h = minₖ eₖ",
        "Units that would find a match in every other group.",
        "gk.tilting.matching()",
        (Formula(_least),),
    )


def _least(scores: Scores) -> _LogTilt:
    log_tilt = scores.log.min(axis=1)

    def slopes() -> Floats:
        # On the kink itself, the tied scores share the slope, so group order changes nothing.
        least = scores.log <= log_tilt[:, None] + 1e-9
        return least / least.sum(axis=1, keepdims=True)

    return log_tilt, slopes


def entropy() -> Tilting:
    """Entropy weights: h = −Σ_k e_k log e_k."""
    return Tilting(
        "Entropy",
        "h = −Σₖ eₖ log eₖ",
        "Units whose group is hard to predict from their covariates.",
        "gk.tilting.entropy()",
        (Formula(_entropy),),
    )


def _entropy(scores: Scores) -> _LogTilt:
    surprise = np.maximum(-scores.log, np.finfo(float).tiny)  # a score may round to exactly 1
    terms = scores.log + np.log(surprise)
    log_tilt = log_sum_exp(terms)
    # The full slope has a further −e_k/h, which cancels because the scores sum to one.
    return log_tilt, lambda: np.exp(terms - log_tilt[:, None])


def treated(group: Hashable, *, restricted: bool = False) -> Tilting:
    """The population of one group: h = e_group.

    With `restricted`, only units whose every score lies in the range that all groups share.
    """
    group = _labels.to_python(group)
    return Tilting(
        f"Treated ({group}{', restricted' if restricted else ''})",
        f"h = e({group}){' × 1{eligible for every group}' if restricted else ''}",
        f"Units like those in group {group}"
        f"{', whose scores lie in the range that all groups share' if restricted else ''}.",
        f"gk.tilting.treated({group!r}{', restricted=True' if restricted else ''})",
        (Formula(_own_score, (group,)),),
        _restricted=bool(restricted),
    )


def _own_score(scores: Scores, group: Hashable) -> _LogTilt:
    j = _labels.position(group, scores.groups)
    return scores.log[:, j], lambda: np.eye(len(scores.groups))[j]


def variance_weighted(group: Hashable) -> Tilting:
    """h = e(1 − e) of one group: that group against all the others."""
    group = _labels.to_python(group)
    return Tilting(
        f"Variance-weighted ({group})",
        f"h = e({group}) × (1 − e({group}))",
        f"Units that could as easily have been in group {group} as out of it.",
        f"gk.tilting.variance_weighted({group!r})",
        (Formula(_bernoulli_variance, (group,)),),
    )


def _bernoulli_variance(scores: Scores, group: Hashable) -> _LogTilt:
    j = _labels.position(group, scores.groups)
    others = np.delete(scores.log, j, axis=1)
    log_rest = log_sum_exp(others)  # log(1 − e), exact even where e rounds to 1
    return scores.log[:, j] + log_rest, lambda: np.insert(
        np.exp(others - log_rest[:, None]), j, 1.0, axis=1
    )


def trimming(min_score: float | None = None) -> Tilting:
    """Drop units with extreme scores, refit the scores on the rest, and use IPW.

    By default keep the units with Σ_k 1/e_k ≤ α, for the largest α that satisfies the paper's
    optimal rule. With `min_score`, keep those whose scores all exceed it.
    """
    if min_score is None:
        return Tilting(
            "Trimming",
            "h = 1{Σₖ 1/eₖ ≤ α}",
            "Units left after the optimal rule drops those with extreme scores.",
            "gk.tilting.trimming()",
            _trims=(None,),
        )
    min_score = as_number("min_score", min_score)
    if not 0 <= min_score < 0.5:
        raise GowkitError(
            f"min_score={min_score:g} is not a usable score. Choose a value from 0 to below "
            "1 / (the number of groups), such as 0.05."
        )
    return Tilting(
        f"Trimming at {min_score:g}",
        f"h = 1{{minₖ eₖ > {min_score:g}}}",
        f"Units whose chance of being in each group is above {min_score:g}.",
        f"gk.tilting.trimming({min_score!r})",
        _trims=(min_score,),
    )


def optimal(
    contrast: Mapping[Any, float], *, variances: Mapping[Any, float] | None = None
) -> Tilting:
    """The h that minimises one contrast's variance: h = 1 / Σ_k (a_k² v_k / e_k).

    `contrast` is {group: a}; groups left out have a = 0. `variances` is {group: v}, the
    outcome's residual variance in each group of the contrast; by default they are equal.
    """
    coefficients = _labels.numbers_by_group("contrast", contrast)
    spreads = {} if variances is None else _labels.numbers_by_group("variances", variances)
    lacking = [label for label, a in coefficients.items() if a and not spreads.get(label, 0) > 0]
    if variances is not None and lacking:
        raise GowkitError(f"variances needs a positive number for {format_list(lacking)}.")
    terms = " ".join(
        f"{'−' if a < 0 else '+'} {'' if abs(a) == 1 else f'{abs(a):g}·'}{label}"
        for label, a in coefficients.items()
        if a
    ).removeprefix("+ ")
    return Tilting(
        f"Optimal for {terms}{', unequal variances' if spreads else ''}",
        f"h = 1 / Σₖ (aₖ²{' vₖ' if spreads else ''}/eₖ)",
        f"Units that tell us most about the contrast {terms}.",
        f"gk.tilting.optimal({coefficients!r}{f', variances={spreads!r}' if spreads else ''})",
        (Formula(_contrast_optimal, (coefficients, spreads)),),
    )


def _contrast_optimal(
    scores: Scores, contrast: Mapping[Hashable, float], variances: Mapping[Hashable, float]
) -> _LogTilt:
    spreads = _labels.vector(variances, scores.groups) if variances else 1.0
    return _harmonic(scores, _labels.vector(contrast, scores.groups) ** 2 * spreads)


def power_mean(q: float) -> Tilting:
    """h = (mean_k e_k^q)^(1/q): IPW at q = 1, overlap at −1, and matching as q → −∞.

    At q = 0 it is the geometric mean. This family is gowkit's addition to the paper.
    """
    q = -np.inf if isinstance(q, float) and q == -np.inf else as_number("q", q)
    if q > 1:
        whom = "Everyone, leaning towards units that were nearly sure of their group."
    elif q == 1:
        whom = ipw().population
    elif q > -1:
        whom = "Between everyone (q = 1) and the units with a fair chance of every group (q = −1)."
    elif q == -1:
        whom = overlap().population
    else:
        whom = "Between the units with a fair chance of every group (q = −1) and the matched ones."
    return Tilting(
        f"Power mean (q = {q:g})",
        f"h = (meanₖ eₖ^q)^(1/q), q = {q:g}" if q else "h = (Πₖ eₖ)^(1/J)",
        whom,
        f"gk.tilting.power_mean({q!r})" if np.isfinite(q) else matching()._code,
        (Formula(_power_mean, (q,)) if np.isfinite(q) else Formula(_least),),
    )


def _power_mean(scores: Scores, q: float) -> _LogTilt:
    n_groups = len(scores.groups)
    if abs(q) < 1e-8:  # nearer to zero, dividing by q would magnify rounding error
        return scores.log.mean(axis=1), lambda: np.full(n_groups, 1 / n_groups)
    total = log_sum_exp(q * scores.log)
    return (total - np.log(n_groups)) / q, lambda: np.exp(q * scores.log - total[:, None])


def subgroup(condition: str | pd.Series | Callable[[pd.DataFrame], Any]) -> Tilting:
    """h = 1 where a condition on the data holds, and 0 elsewhere. The scores are not refitted.

    The condition is an expression such as "age >= 65 and region == 'South'", a function of the
    data that gives True or False for each row, or a boolean Series with the data's index.
    """
    key: object
    if isinstance(condition, str):
        words, code, key = condition, f"gk.tilting.subgroup({condition!r})", condition
    elif isinstance(condition, pd.Series) or callable(condition):
        words, code, key = "the given condition", None, object()
        condition = condition.copy() if isinstance(condition, pd.Series) else condition
    else:
        raise GowkitError(
            f"A subgroup is a condition such as 'age >= 65', not a {type(condition).__name__}."
        )
    return Tilting(
        f"Subgroup ({words})",
        f"h = 1{{{words}}}",
        f"Units for which {words} holds.",
        code,
        _conditions=(condition,),
        _condition_keys=(key,),
    )


def custom(function: Callable[[pd.DataFrame], Any], *, name: str = "Custom") -> Tilting:
    """Your own h: a function from the score table (a column a group) to one number ≥ 0 a row.

    Its derivative, which the sandwich needs, is found numerically.
    """
    if not callable(function):
        raise GowkitError(
            f"custom needs a function such as lambda scores: scores.prod(axis=1), not {function!r}."
        )
    return Tilting(
        str(name),
        f"h = {name}(e)",
        f"Units in proportion to your function {str(name)!r} of their scores.",
        _factors=(Custom(function, str(name)),),
    )


@dataclass(frozen=True)
class _Offer:
    """One line of the menu. `parameters` names the explorer's controls that feed `make`."""

    label: str
    make: Callable[..., Tilting]
    parameters: tuple[str, ...] = ()
    names: tuple[str, ...] = ()


_MENU = (
    _Offer("Crude (no weighting)", crude, names=("crude", "dif", "unweighted")),
    _Offer("IPW", ipw, names=("ipw", "iptw", "ate")),
    _Offer("Trimming (optimal rule)", trimming, names=("trimming", "tipw")),
    _Offer("Matching", matching, names=("matching", "gmw", "atm")),
    _Offer("Overlap", overlap, names=("overlap", "gow", "ato")),
    _Offer("Power mean", power_mean, ("q",)),
    _Offer("Entropy", entropy, names=("entropy",)),
    _Offer("Trimming (threshold)", trimming, ("min_score",)),
    _Offer("Treated", treated, ("group", "restricted")),
    _Offer("Variance-weighted", variance_weighted, ("group",)),
    _Offer("Optimal for a contrast", optimal, ("contrast",)),
    _Offer("Subgroup", subgroup, ("condition",)),
)
_PAPER_TILTINGS = ("crude", "ipw", "trimming", "matching", "overlap")


def _resolve(choice: str | Tilting) -> Tilting:
    """A tilting, from itself or from one of its names."""
    if isinstance(choice, Tilting):
        return choice
    named = {name: offer.make for offer in _MENU for name in offer.names}
    if isinstance(choice, str) and choice.strip().casefold() in named:
        return named[choice.strip().casefold()]()
    if callable(choice):
        raise GowkitError(
            "A tilting was expected, but this is a function. Call gowkit's own, as in "
            "gk.tilting.overlap(), and wrap yours in gk.tilting.custom(...)."
        )
    raise GowkitError(
        f"There is no tilting called {choice!r}.{suggestion(choice, named)} "
        f"Choose from {format_list(offer.names[0] for offer in _MENU if offer.names)}, or build one "
        "with gk.tilting: treated, variance_weighted, trimming, optimal, power_mean, subgroup, "
        "custom."
    )
