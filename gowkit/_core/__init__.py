"""The estimation module: the method of Li and Li (2019), with arrays in and arrays out.

These files take the same steps as `gowkit/paper.py`, and add survey weights, speed and numerical
care. Read them in this order. The numbers of equations and sections are the paper's.

    file                step                                      paper         in paper.py
    sample.py           the covariates X and the groups Z         section 2.1   indicators
    scores.py           the propensity scores e                   definition 1
    logit.py            e from the multinomial logit              (3.1)         scores
    tilting.py          the tilting function h                    Table 1       overlap, ipw, ...
    trimming.py         the units that trimming keeps             (2.5)         trim, restricted
    weights.py          the balancing weights w = h / e           (2.3)         weights
    balance.py          effective sample size and balance         (2.4)         ess, balance
    means.py            each group's weighted mean                (2.6)         means
    influence.py        each unit's influence ψ on each mean      Theorem 1     sandwich
    score_equations.py  the part of ψ due to estimating e         Theorem 1     sandwich
    covariance.py       the covariance of the means, Σ ψ ψ'       (3.2)         sandwich
    contrasts.py        contrasts and their standard errors       (2.2)
    intervals.py        confidence intervals and p-values

`numerics/` holds the optimisers, and `failures.py` the ways in which a step can fail.

There are n units (rows) in J groups, and a group is a number from 0 to J − 1. Nothing here knows
about pandas, formulas, labels or messages: `gowkit/_analysis/` adds those.
"""
