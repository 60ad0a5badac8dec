"""Tables of covariate balance, and the plain Table 1, labelled by covariate and by group."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from gowkit._base.arrays import Floats, membership, sum_by
from gowkit._base.labels import Labels, pairs
from gowkit._core import balance
from gowkit._core.sample import Sample
from gowkit._data.formula.design_matrix import Covariates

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
        """Tabulate the SMDs of each group from the target (PSD) and of each pair (ASD)."""
        *means, target_mean = self.moments(weights, target)
        smd = partial(balance.standardised_difference, sd=self.sd)
        psd = {f"psd: {label}": smd(means[j], target_mean) for j, label in enumerate(self.groups)}
        asd = {f"asd: {name}": smd(means[j], means[k]) for name, j, k in pairs(self.groups)}
        # fmax ignores a group in which the covariate was never observed.
        max_psd, max_asd = np.fmax.reduce(list(psd.values())), np.fmax.reduce(list(asd.values()))
        table = {"max_psd": max_psd, "max_asd": max_asd}
        if detail:
            table |= psd | asd
        headings = pd.Index(list(table), name="in unweighted SDs")
        return pd.DataFrame(np.transpose(list(table.values())), self._index(), headings)

    def beyond_means(self, weights: Floats, detail: bool = False) -> pd.DataFrame:
        """Tabulate variance ratios and Kolmogorov–Smirnov distances between pairs of groups."""
        members = membership(self.sample.group, len(self.groups)) * weights[:, None]
        group_pairs, observed, rows = pairs(self.groups), self.covariates.observed, []
        for column, values in enumerate(self.covariates.values.T):
            mass = members if observed is None else members * observed[:, [column]]
            levels, level = np.unique(values, return_inverse=True)
            with np.errstate(invalid="ignore", divide="ignore"):
                shares = mass / mass.sum(axis=0)
                squares = ((values[:, None] - values @ shares) ** 2 * shares).sum(axis=0)
                variances = squares / (1 - (shares**2).sum(axis=0))  # Bessel's correction
                if len(levels) <= 2:  # a proportion determines its own variance
                    variances[:] = np.nan
                ratios = np.array([variances[j] / variances[k] for _, j, k in group_pairs])
                largest = np.fmax.reduce(np.maximum(ratios, 1 / ratios))
            cumulative = np.cumsum(sum_by(level, shares, len(levels)), axis=0)
            distances = [
                np.abs(cumulative[:, j] - cumulative[:, k]).max() for _, j, k in group_pairs
            ]
            rows.append([largest, np.fmax.reduce(distances), *ratios, *distances])
        headings = ["max_variance_ratio", "max_ks"]
        headings += [f"variance_ratio: {name}" for name, _, _ in pairs(self.groups, "/")]
        headings += [f"ks: {name}" for name, _, _ in group_pairs]
        return pd.DataFrame(rows, self._index(), headings).iloc[:, : None if detail else 2]

    def table_one(self, weights: Floats, target: Floats, statistic: str) -> pd.DataFrame:
        """Tabulate the covariates in each group before and after weighting, and in the target."""
        before = self.moments(self.sample.survey, self.sample.survey, statistic)[:-1]
        headings = [(when, label) for when in ("before", "after") for label in self.groups]
        values = np.vstack([before, self.moments(weights, target, statistic)]).T
        columns = pd.MultiIndex.from_tuples([*headings, ("target", "")])
        return pd.DataFrame(values, self._index(), columns)

    def _index(self) -> pd.Index:
        return pd.Index(self.covariates.names, name="covariate", dtype=object)


def stack_tables(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Join tables that have a row for each covariate, keeping each covariate once."""
    table = pd.concat(tables)
    return table[~table.index.duplicated()]


def worst_balance(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Return the largest value of each cell in the balance tables of several imputed data sets."""
    return pd.concat(tables).groupby(level=0, sort=False).max() if tables[1:] else tables[0]
