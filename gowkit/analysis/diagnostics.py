"""Balance tables, Table 1, and the plain-language cautions that follow from them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gowkit._arrays import Floats, membership, normalise_within
from gowkit._errors import format_list
from gowkit._labels import pairs
from gowkit._numerics import balance
from gowkit.analysis.sample import Sample
from gowkit.formula.design import Covariates

BALANCE_LIMIT = 0.1
DENOMINATOR = (
    "PSD and ASD are in units of the root of the groups' average unweighted variance, "
    "taken before any trimming."
)


@dataclass(frozen=True)
class Yardstick:
    """Covariates, and the standard deviations that every tilting of a study shares."""

    covariates: Covariates
    sample: Sample
    sd: Floats

    @classmethod
    def of(cls, covariates: Covariates, sample: Sample) -> "Yardstick":
        sd = balance.pooled_sd(covariates.values, covariates.observed, sample.group)
        return cls(covariates, sample, sd)

    def moments(self, weights: Floats, target: Floats, statistic: str = "mean") -> Floats:
        """A row for each group, then one for the target population."""
        group = self.sample.group
        shares = membership(group, len(self.sample.groups))
        shares *= normalise_within(weights, group)[:, None]
        columns = np.column_stack([shares, target / target.sum()])
        values, observed = self.covariates.values, self.covariates.observed
        means = balance.covariate_means(values, observed, columns)
        if statistic == "mean":
            return means
        squares = [
            balance.covariate_means(
                (values - mean) ** 2 * (1 if observed is None else observed),
                observed,
                column[:, None],
            )
            for mean, column in zip(means, columns.T, strict=True)
        ]
        return np.sqrt(np.vstack(squares))

    def balance(self, weights: Floats, target: Floats, detail: bool = False) -> pd.DataFrame:
        """PSD_j = |X̄_j − X̄_target| / S and ASD_jk = |X̄_j − X̄_k| / S, and their maxima."""
        *by_group, in_target = self.moments(weights, target)
        psd = {
            f"psd: {label}": balance.standardised_difference(mean, in_target, self.sd)
            for label, mean in zip(self.sample.groups, by_group, strict=True)
        }
        asd = {
            f"asd: {name}": balance.standardised_difference(by_group[j], by_group[k], self.sd)
            for name, j, k in pairs(self.sample.groups)
        }
        # fmax passes over a group in which the covariate was never observed.
        table = {
            "max_psd": np.fmax.reduce(list(psd.values())),
            "max_asd": np.fmax.reduce(list(asd.values())),
        }
        if detail:
            table |= psd | asd
        return pd.DataFrame(table, index=self._index()).rename_axis(columns="in unweighted SDs")

    def table_one(self, weights: Floats, target: Floats, statistic: str) -> pd.DataFrame:
        """Each group before and after weighting, and the target."""
        before = self.moments(self.sample.survey, self.sample.survey, statistic)[:-1]
        headings = [(when, label) for when in ("before", "after") for label in self.sample.groups]
        return pd.DataFrame(
            np.vstack([before, self.moments(weights, target, statistic)]).T,
            index=self._index(),
            columns=pd.MultiIndex.from_tuples([*headings, ("target", "")]),
        )

    def _index(self) -> pd.Index:
        return pd.Index(self.covariates.names, name="covariate", dtype=object)


def cautions(sizes: pd.DataFrame, table: pd.DataFrame, trimmed: pd.Series) -> list[str]:
    """What a careful reader would point out in the ESS, the balance and the trimming."""
    notes = []
    collapsed = sizes[(sizes["ess"] < 0.25 * sizes["kept"]) | (sizes["ess"] < 10)]
    if len(collapsed):
        label = collapsed["largest_share"].idxmax()
        worst = collapsed.loc[[label]].iloc[0]
        notes.append(
            f"The effective sample size is low in {format_list(collapsed.index, most=4)}: group "
            f"{label}'s {worst['rows']:,.0f} units count as {worst['ess']:,.0f}, and one unit "
            f"holds {worst['largest_share']:.0%} of its weight."
        )
    unbalanced = table["max_asd"][table["max_asd"] > BALANCE_LIMIT]
    if len(unbalanced):
        notes.append(
            f"Balance is poor: {len(unbalanced)} of {len(table)} covariates have an ASD above "
            f"{BALANCE_LIMIT}; the worst is {unbalanced.idxmax()} ({unbalanced.max():.2f})."
        )
    if trimmed.max() > 0.25:
        losses = [f"{share:.0%} of {label}" for label, share in trimmed.items() if share > 0.25]
        notes.append(f"Trimming removed {', '.join(losses)}.")
    return notes
