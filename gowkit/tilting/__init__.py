"""Tilting functions. Each picks a target population: a unit's weight is h / e of its own group.

Pass one to `Study.weight`, or multiply two:

    study.weight(gk.tilting.overlap() * gk.tilting.subgroup("age >= 65"))
"""

from collections.abc import Callable, Hashable, Mapping
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gowkit._base import labels as _labels
from gowkit._base.arrays import Floats
from gowkit._base.errors import GowkitError, as_number, format_list
from gowkit._core import tilting as _formulas
from gowkit.tilting._definition import Definition, Tilting, definition_of
from gowkit.tilting._factors import BuiltInFactor, CustomFactor
from gowkit.tilting._menu import Parameter, menu_item
from gowkit.tilting._subgroups import Condition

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

_GROUP = Parameter("group", "Group", "group")


def __dir__() -> list[str]:
    return __all__


@menu_item("Crude (no weighting)", names=("crude", "dif", "unweighted"))
def crude() -> Tilting:
    """No weighting: every weight is 1. It is the baseline, and not a true tilting.

    Returns
    -------
    Tilting

    Examples
    --------
    >>> import gowkit as gk
    >>> gk.tilting.crude().formula
    'no weighting: w = 1'
    """
    population = "No common population: each group stays as it is."
    definition = Definition(crude=True, code="gk.tilting.crude()")
    return Tilting("Crude", "no weighting: w = 1", population, definition)


@menu_item("IPW", names=("ipw", "iptw", "ate"))
def ipw() -> Tilting:
    """Inverse probability weights, h = 1. Their estimand is the ATE.

    Returns
    -------
    Tilting

    Examples
    --------
    >>> import gowkit as gk
    >>> gk.tilting.ipw().population
    'Everyone: all the groups combined.'
    """
    definition = Definition(q=1.0, code="gk.tilting.ipw()", estimand="ATE")
    return Tilting("IPW", "h = 1", "Everyone: all the groups combined.", definition)


@menu_item(
    "Trimming (threshold)", Parameter("min_score", "Min. score", default=0.05, high=0.3, step=0.005)
)
@menu_item("Trimming (optimal rule)", names=("trimming", "tipw"))
def trimming(min_score: float | None = None) -> Tilting:
    """Drop units with extreme scores, refit the scores on the rest, and use IPW.

    Parameters
    ----------
    min_score : float, optional
        Keep the units whose scores all exceed this. By default, keep those with Σ_k 1/e_k ≤ α,
        for the largest α that satisfies the paper's optimal rule.

    Returns
    -------
    Tilting

    Examples
    --------
    >>> import gowkit as gk
    >>> gk.tilting.trimming(0.05).name
    'Trimming at 0.05'
    """
    trimmed = partial(Definition, estimand="trimmed ATE")
    if min_score is None:
        population = "Units left after the optimal rule drops those with extreme scores."
        definition = trimmed(optimal_trimming=True, code="gk.tilting.trimming()")
        return Tilting("Trimming", "h = 1{Σₖ 1/eₖ ≤ α}", population, definition)
    min_score = as_number("min_score", min_score)
    if not 0 <= min_score < 0.5:
        raise GowkitError(
            f"min_score={min_score:g} is not a usable score. Choose a value from 0 to below "
            "1 / (the number of groups), such as 0.05."
        )
    limit, code = f"{min_score:g}", f"gk.tilting.trimming({min_score!r})"
    population = f"Units whose chance of being in each group is above {limit}."
    descriptive = (
        f"Units for which every group has a share above {limit} among those with like covariates."
    )
    definition = trimmed(min_score=min_score, code=code, descriptive=descriptive)
    return Tilting(f"Trimming at {limit}", f"h = 1{{minₖ eₖ > {limit}}}", population, definition)


@menu_item("Matching", names=("matching", "gmw", "atm"))
def matching() -> Tilting:
    """Generalized matching weights, h = min_k e_k (Yoshida and others, 2017).

    Returns
    -------
    Tilting

    Examples
    --------
    >>> import gowkit as gk
    >>> gk.tilting.matching().population
    'Units that would find a match in every other group.'
    """
    population = "Units that would find a match in every other group."
    factor = BuiltInFactor(_formulas.matching)
    definition = Definition((factor,), q=-np.inf, code="gk.tilting.matching()", estimand="ATM")
    return Tilting("Matching", "h = minₖ eₖ", population, definition)


@menu_item("Overlap", names=("overlap", "gow", "ato"))
def overlap() -> Tilting:
    """Generalized overlap weights, h = 1 / Σ_k (1/e_k). Their estimand is the ATO.

    Returns
    -------
    Tilting

    Examples
    --------
    >>> import gowkit as gk
    >>> gk.tilting.overlap().population
    'Units that had a fair chance of being in every one of the groups.'
    """
    population = "Units that had a fair chance of being in every one of the groups."
    descriptive = "Units whose covariates are common in every one of the groups."
    factor, code = BuiltInFactor(_formulas.overlap), "gk.tilting.overlap()"
    definition = Definition((factor,), q=-1.0, code=code, estimand="ATO", descriptive=descriptive)
    return Tilting("Overlap", "h = 1 / Σₖ (1/eₖ)", population, definition)


@menu_item("Power mean", Parameter("q", "q", "q"))
def power_mean(q: float) -> Tilting:
    """The power means, h = (mean_k e_k^q)^(1/q). This family is gowkit's addition to the paper.

    Parameters
    ----------
    q : float
        1 gives IPW, 0 the geometric mean, −1 overlap weights, and −∞ matching weights.

    Returns
    -------
    Tilting

    Examples
    --------
    >>> import gowkit as gk
    >>> gk.tilting.power_mean(-1).population == gk.tilting.overlap().population
    True
    """
    q = -np.inf if isinstance(q, float) and q == -np.inf else as_number("q", q)
    if q > 1:
        population = "Everyone, leaning towards units that were nearly sure of their group."
    elif q == 1:
        population = ipw().population
    elif q > -1:
        population = (
            "Between everyone (q = 1) and the units with a fair chance of every group (q = −1)."
        )
    elif q == -1:
        population = overlap().population
    elif q > -np.inf:
        population = (
            "Between the units with a fair chance of every group (q = −1) and the matched ones."
        )
    else:
        population = matching().population
    code, estimand = f"gk.tilting.power_mean({q!r})", {1.0: "ATE", -1.0: "ATO"}.get(q, "WATE")
    definition = Definition(
        (BuiltInFactor(_formulas.power_mean, (q,)),),
        q=q,
        code=code,
        estimand=estimand,
        descriptive=f"Units in proportion to the power mean (q = {q:g}) of the groups' shares "
        "among those like them.",
    )
    formula = f"h = (meanₖ eₖ^q)^(1/q), q = {q:g}" if q else "h = (Πₖ eₖ)^(1/J)"
    definition = definition if np.isfinite(q) else definition_of(matching())
    return Tilting(f"Power mean (q = {q:g})", formula, population, definition)


@menu_item("Entropy", names=("entropy",))
def entropy() -> Tilting:
    """Entropy weights, h = −Σ_k e_k log e_k.

    Returns
    -------
    Tilting

    Examples
    --------
    >>> import gowkit as gk
    >>> gk.tilting.entropy().population
    'Units whose group is hard to predict from their covariates.'
    """
    population = "Units whose group is hard to predict from their covariates."
    definition = Definition((BuiltInFactor(_formulas.entropy),), code="gk.tilting.entropy()")
    return Tilting("Entropy", "h = −Σₖ eₖ log eₖ", population, definition)


@menu_item("Treated", _GROUP, Parameter("restricted", "Only those eligible for all", "flag"))
def treated(group: Hashable, *, restricted: bool = False) -> Tilting:
    """The population of one group, h = e_group. Its estimand is the ATT.

    Parameters
    ----------
    group : label
        The group whose population is the target.
    restricted : bool
        Keep only the units whose every score lies in the range that all groups share.

    Returns
    -------
    Tilting

    Examples
    --------
    >>> import gowkit as gk
    >>> gk.tilting.treated("A").population
    'Units like those in group A.'
    """
    group = _labels.to_python(group)
    code = f"gk.tilting.treated({group!r}{', restricted=True' if restricted else ''})"
    name, formula = f"Treated ({group})", f"h = e({group})"
    population, estimand = f"Units like those in group {group}", "ATT"
    if restricted:
        name, estimand = f"Treated ({group}, restricted)", "restricted ATT"
        formula += " × 1{eligible for every group}"
        population += ", whose scores lie in the range that all groups share"
    factor = BuiltInFactor(_formulas.treated, (group,), _labels.position)
    definition = Definition(
        (factor,), restricted=bool(restricted), treated=True, code=code, estimand=estimand
    )
    return Tilting(name, formula, f"{population}.", definition)


@menu_item("Variance-weighted", _GROUP)
def variance_weighted(group: Hashable) -> Tilting:
    """One group against all the others, h = e(1 − e).

    Parameters
    ----------
    group : label
        The group whose score is e.

    Returns
    -------
    Tilting

    Examples
    --------
    >>> import gowkit as gk
    >>> gk.tilting.variance_weighted("A").name
    'Variance-weighted (A)'
    """
    group = _labels.to_python(group)
    code = f"gk.tilting.variance_weighted({group!r})"
    name, formula = f"Variance-weighted ({group})", f"h = e({group}) × (1 − e({group}))"
    population = f"Units that could as easily have been in group {group} as out of it."
    descriptive = f"Units whose covariates are common both in group {group} and outside it."
    factor = BuiltInFactor(_formulas.variance_weighted, (group,), _labels.position)
    definition = Definition((factor,), code=code, descriptive=descriptive)
    return Tilting(name, formula, population, definition)


@menu_item("Optimal for a contrast", Parameter("contrast", "Contrast", "contrast"))
def optimal(
    contrast: Mapping[Any, float], *, variances: Mapping[Any, float] | None = None
) -> Tilting:
    """The tilting that minimises one contrast's variance, h = 1 / Σ_k (a_k² v_k / e_k).

    Parameters
    ----------
    contrast : dict
        The coefficients, as {group: a}. Groups that are left out have a = 0.
    variances : dict, optional
        The outcome's residual variance in each group of the contrast, as {group: v}. By default
        they are equal.

    Returns
    -------
    Tilting

    Examples
    --------
    >>> import gowkit as gk
    >>> gk.tilting.optimal({"A": 1, "B": -1}).name
    'Optimal for A − B'
    """
    coefficients = _labels.numbers_by_group("contrast", contrast)
    given = {} if variances is None else _labels.numbers_by_group("variances", variances)
    lacking = [label for label, a in coefficients.items() if a and not given.get(label, 0) > 0]
    if variances is not None and lacking:
        raise GowkitError(f"variances needs a positive number for {format_list(lacking)}.")
    terms = " ".join(
        f"{'−' if a < 0 else '+'} {'' if abs(a) == 1 else f'{_as_fraction(abs(a))}·'}{label}"
        for label, a in coefficients.items()
        if a
    ).removeprefix("+ ")
    focus = tuple(sorted(coefficients, key=lambda label: -abs(coefficients[label])))
    code = f"gk.tilting.optimal({coefficients!r}{f', variances={given!r}' if given else ''})"
    factor = BuiltInFactor(_formulas.overlap, (coefficients, given), _contrast_costs)
    return Tilting(
        f"Optimal for {terms}{', unequal variances' if given else ''}",
        f"h = 1 / Σₖ (aₖ²{' vₖ' if given else ''}/eₖ)",
        f"Units that tell us most about the contrast {terms}.",
        Definition((factor,), focus=focus, code=code),
    )


def _contrast_costs(
    contrast: Mapping[Hashable, float], variances: Mapping[Hashable, float], groups: _labels.Labels
) -> Floats:
    """Return a_k² v_k for each group k."""
    by_group = _labels.vector(variances, groups) if variances else 1.0
    return _labels.vector(contrast, groups) ** 2 * by_group


@menu_item("Subgroup", Parameter("condition", "Where", "condition"))
def subgroup(condition: str | pd.Series | Callable[[pd.DataFrame], object]) -> Tilting:
    """A subgroup: h = 1 where a condition holds, and 0 elsewhere.

    The scores are not refitted, so the groups need not be balanced within the subgroup.

    Parameters
    ----------
    condition : str, Series or function
        An expression such as "age >= 65 and region == 'South'", a boolean Series with the data's
        index, or a function of the data that gives True or False for each row.

    Returns
    -------
    Tilting

    Examples
    --------
    >>> import gowkit as gk
    >>> gk.tilting.subgroup("age >= 65").population
    'Units for which age >= 65 holds.'
    """
    if isinstance(condition, str):
        text, code = condition, f"gk.tilting.subgroup({condition!r})"
    elif isinstance(condition, pd.Series) or callable(condition):
        text, code = "the given condition", None
        condition = condition.copy() if isinstance(condition, pd.Series) else condition
    else:
        raise GowkitError(
            f"A subgroup is a condition such as 'age >= 65', not a {type(condition).__name__}."
        )
    population = f"Units for which {text} holds."
    definition = Definition(conditions=(Condition(condition),), code=code, estimand="CATE")
    return Tilting(f"Subgroup ({text})", f"h = 1{{{text}}}", population, definition)


def custom(function: Callable[[pd.DataFrame], object], *, name: str = "Custom") -> Tilting:
    """Your own h. Its derivative, which the sandwich needs, is found numerically.

    Parameters
    ----------
    function : function
        It takes the table of scores, with a column for each group, and gives a number of 0 or
        more for each row.
    name : str
        What results call it.

    Returns
    -------
    Tilting

    Examples
    --------
    >>> import gowkit as gk
    >>> gk.tilting.custom(lambda scores: scores.prod(axis=1), name="Product").formula
    'h = Product(e)'
    """
    if not callable(function):
        raise GowkitError(
            f"custom needs a function such as lambda scores: scores.prod(axis=1), not {function!r}."
        )
    population = f"Units in proportion to your function {str(name)!r} of their scores."
    definition = Definition((CustomFactor(function, str(name)),))
    return Tilting(str(name), f"h = {name}(e)", population, definition)


def _as_fraction(value: float) -> str:
    """A third is clearer as 1/3 than as 0.333333."""
    exact = Fraction(value).limit_denominator(50)
    return str(exact) if float(exact) == value and len(f"{value:g}") > 5 else f"{value:g}"
