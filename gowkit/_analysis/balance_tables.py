"""The effective sample size, the design variance, balance and Table 1."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gowkit._base.arrays import Floats, Ints, log_sum_exp, membership, normalise_within, sum_by
from gowkit._base.labels import pairs
from gowkit._core.sample import Sample
from gowkit._data.formula.design import Covariates

BALANCE_LIMIT = 0.1
DENOMINATOR = (
    "PSD and ASD are in units of the root of the groups' average unweighted variance, "
    "taken before any trimming."
)


def effective_sample_size(weights: Floats, group: Ints) -> Floats:
    """(Σw)² / Σw² within each group."""
    return 1 / np.bincount(group, normalise_within(weights, group) ** 2)


def design_variance(log_scores: Floats, log_tilt: Floats, survey: Floats) -> float:
    """mean(S·h²) / mean(h)², with S = Σ_j 1/e_j: the paper's Q(1, h) at unit outcome variance."""
    log_tilt = log_tilt - log_tilt.max()
    with np.errstate(over="ignore"):
        spread = np.average(np.exp(log_sum_exp(-log_scores) + 2 * log_tilt), weights=survey)
    return float(spread / np.average(np.exp(log_tilt), weights=survey) ** 2)


@dataclass(frozen=True)
class CovariateBalance:
    """Covariates, and the root of the groups' average unweighted variance of each."""

    covariates: Covariates
    sample: Sample
    sd: Floats

    @classmethod
    def of(cls, covariates: Covariates, sample: Sample) -> "CovariateBalance":
        members = membership(sample.group, len(sample.groups))
        counts = _totals(covariates, members)
        means = members.T @ covariates.values / np.maximum(counts, 1)
        squares = np.empty_like(means)
        for at, column in enumerate(covariates.values.T):
            deviations = column - means[:, at].take(sample.group)
            if covariates.observed is not None:
                deviations *= covariates.observed[:, at]
            squares[:, at] = deviations**2 @ members
        return cls(
            covariates, sample, np.sqrt(np.mean(squares / np.maximum(counts - 1, 1), axis=0))
        )

    def moments(self, weights: Floats, target: Floats, statistic: str = "mean") -> Floats:
        """A row for each group, then one for the target, over each covariate's observed values."""
        group, values = self.sample.group, self.covariates.values
        shares = membership(group, len(self.sample.groups))
        shares *= normalise_within(weights, group)[:, None]
        shares = np.column_stack([shares, target / target.sum()])
        totals = _totals(self.covariates, shares)
        with np.errstate(invalid="ignore"):
            means = shares.T @ values / totals
            if statistic == "mean":
                return means
            seen = 1 if self.covariates.observed is None else self.covariates.observed
            squares = [
                share @ ((values - mean) ** 2 * seen)
                for mean, share in zip(means, shares.T, strict=True)
            ]
            return np.sqrt(squares / totals)

    def balance(self, weights: Floats, target: Floats, detail: bool = False) -> pd.DataFrame:
        """PSD_j = |X̄_j − X̄_target| / S and ASD_jk = |X̄_j − X̄_k| / S, and their maxima."""
        *by_group, in_target = self.moments(weights, target)
        psd = {
            f"psd: {label}": self._standardised(mean, in_target)
            for label, mean in zip(self.sample.groups, by_group, strict=True)
        }
        asd = {
            f"asd: {name}": self._standardised(by_group[j], by_group[k])
            for name, j, k in pairs(self.sample.groups)
        }
        # fmax passes over a group in which the covariate was never observed.
        table = {
            "max_psd": np.fmax.reduce(list(psd.values())),
            "max_asd": np.fmax.reduce(list(asd.values())),
        }
        if detail:
            table |= psd | asd
        headings = pd.Index(list(table), name="in unweighted SDs")
        return pd.DataFrame(np.transpose(list(table.values())), self._index(), headings)

    def beyond_means(self, weights: Floats, detail: bool = False) -> pd.DataFrame:
        """Variance ratios and Kolmogorov–Smirnov distances, for each pair and at their largest."""
        members = membership(self.sample.group, len(self.sample.groups)) * weights[:, None]
        named, observed, rows = pairs(self.sample.groups), self.covariates.observed, []
        for at, values in enumerate(self.covariates.values.T):
            mass = members if observed is None else members * observed[:, [at]]
            levels, level = np.unique(values, return_inverse=True)
            with np.errstate(invalid="ignore", divide="ignore"):
                shares = mass / mass.sum(axis=0)
                squares = ((values[:, None] - values @ shares) ** 2 * shares).sum(axis=0)
                variances = squares / (1 - (shares**2).sum(axis=0))  # n − 1, with equal weights
                if len(levels) <= 2:  # a share's variance says no more than the share
                    variances[:] = np.nan
                ratios = np.array([variances[j] / variances[k] for _, j, k in named])
                largest = np.fmax.reduce(np.maximum(ratios, 1 / ratios))
            below = np.cumsum(sum_by(level, shares, len(levels)), axis=0)
            distances = [np.abs(below[:, j] - below[:, k]).max() for _, j, k in named]
            rows.append([largest, np.fmax.reduce(distances), *ratios, *distances])
        headings = ["max_variance_ratio", "max_ks"]
        headings += [f"variance_ratio: {name}" for name, _, _ in pairs(self.sample.groups, "/")]
        headings += [f"ks: {name}" for name, _, _ in named]
        return pd.DataFrame(rows, self._index(), headings).iloc[:, : None if detail else 2]

    def table_one(self, weights: Floats, target: Floats, statistic: str) -> pd.DataFrame:
        """Each group before and after weighting, and the target."""
        before = self.moments(self.sample.survey, self.sample.survey, statistic)[:-1]
        headings = [(when, label) for when in ("before", "after") for label in self.sample.groups]
        return pd.DataFrame(
            np.vstack([before, self.moments(weights, target, statistic)]).T,
            index=self._index(),
            columns=pd.MultiIndex.from_tuples([*headings, ("target", "")]),
        )

    def _standardised(self, first: Floats, second: Floats) -> Floats:
        """Means that differ only by rounding error do not differ."""
        gap = np.abs(first - second)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(gap <= 1e-13 * np.abs(first), 0.0, gap / self.sd)

    def _index(self) -> pd.Index:
        return pd.Index(self.covariates.names, name="covariate", dtype=object)


def _totals(covariates: Covariates, weights: Floats) -> Floats:
    """For each column of weights, its total over the rows in which each covariate is observed."""
    if covariates.observed is None:
        return weights.sum(axis=0)[:, None]
    return weights.T @ covariates.observed


def two_values(outcome: pd.Series) -> tuple[float, float] | None:
    """The outcome's lower and higher value, if it has exactly two."""
    values = outcome.to_numpy()
    low, high = values.min(), values.max()
    return (low, high) if low < high and ((values == low) | (values == high)).all() else None


def stack_tables(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Tables of covariates, one below another, with each covariate once."""
    table = pd.concat(tables)
    return table[~table.index.duplicated()]


def worst_balance(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The largest of each cell, over the balance of several imputed data sets."""
    return pd.concat(tables).groupby(level=0, sort=False).max() if tables[1:] else tables[0]
