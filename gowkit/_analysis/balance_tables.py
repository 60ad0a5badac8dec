"""Tables of covariate balance, and the plain Table 1, labelled by covariate and by group."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gowkit._base.arrays import Floats, membership, sum_by
from gowkit._base.labels import Labels, pairs
from gowkit._core import balance
from gowkit._core.sample import Sample
from gowkit._data.formula.design import Covariates

BALANCE_LIMIT = 0.1
DENOMINATOR = (
    "PSD and ASD are in units of the root of the groups' average unweighted variance, "
    "taken before any trimming."
)


@dataclass(frozen=True)
class CovariateBalance:
    """Some covariates and their pooled SDs, from which any weighting's balance table is made."""

    covariates: Covariates
    sample: Sample
    groups: Labels
    sd: Floats

    @classmethod
    def of(cls, covariates: Covariates, sample: Sample, groups: Labels) -> "CovariateBalance":
        sd = balance.pooled_sd(covariates.values, covariates.observed, sample)
        return cls(covariates, sample, groups, sd)

    def moments(self, weights: Floats, target: Floats, statistic: str = "mean") -> Floats:
        """Return the covariates' means or SDs: a row for each group, and one for the target."""
        summarise = balance.covariate_means if statistic == "mean" else balance.covariate_sds
        shares = balance.population_shares(weights, target, self.sample)
        return summarise(self.covariates.values, self.covariates.observed, shares)

    def table(self, weights: Floats, target: Floats, detail: bool = False) -> pd.DataFrame:
        """PSD_j = |X̄_j − X̄_target| / S and ASD_jk = |X̄_j − X̄_k| / S, and their maxima."""
        *by_group, in_target = self.moments(weights, target)
        psd = {
            f"psd: {label}": balance.standardised_difference(mean, in_target, self.sd)
            for label, mean in zip(self.groups, by_group, strict=True)
        }
        asd = {
            f"asd: {name}": balance.standardised_difference(by_group[j], by_group[k], self.sd)
            for name, j, k in pairs(self.groups)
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
        members = membership(self.sample.group, len(self.groups)) * weights[:, None]
        named, observed, rows = pairs(self.groups), self.covariates.observed, []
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
        headings += [f"variance_ratio: {name}" for name, _, _ in pairs(self.groups, "/")]
        headings += [f"ks: {name}" for name, _, _ in named]
        return pd.DataFrame(rows, self._index(), headings).iloc[:, : None if detail else 2]

    def table_one(self, weights: Floats, target: Floats, statistic: str) -> pd.DataFrame:
        """Each group before and after weighting, and the target."""
        before = self.moments(self.sample.survey, self.sample.survey, statistic)[:-1]
        headings = [(when, label) for when in ("before", "after") for label in self.groups]
        return pd.DataFrame(
            np.vstack([before, self.moments(weights, target, statistic)]).T,
            index=self._index(),
            columns=pd.MultiIndex.from_tuples([*headings, ("target", "")]),
        )

    def _index(self) -> pd.Index:
        return pd.Index(self.covariates.names, name="covariate", dtype=object)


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
