"""The Weighting: one study, weighted to one target population."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gowkit._arrays import Bools, Floats, normalise_within
from gowkit._display import Displayed, Summary
from gowkit._errors import check_choice, format_list, warn
from gowkit._labels import group_index
from gowkit._numerics import balance
from gowkit._numerics.parallel import Run
from gowkit._tilt import Tilting
from gowkit.analysis import diagnostics, estimation, separation, subgroups
from gowkit.analysis.estimate import Estimate, RankAndReplace
from gowkit.analysis.pipeline import Weights, weigh
from gowkit.analysis.scorers import GivenScores, Separation
from gowkit.formula.design import build_covariates
from gowkit.formula.terms import parse_terms, quote

if TYPE_CHECKING:
    from gowkit.analysis.study import Study


@dataclass(frozen=True, eq=False, repr=False)
class Weighting(Displayed):
    """Weights and their diagnostics. Make one with `Study.weight`."""

    study: "Study"
    tilting: Tilting
    _arrays: Weights
    _subgroup: Bools | None
    _notes: tuple[str, ...]

    @classmethod
    def _of(cls, study: "Study", tilting: Tilting) -> "Weighting":
        fitted = study._fitted
        subgroup, notes = subgroups.of_rows(tilting, fitted.rows)
        try:
            arrays = weigh(fitted.sample, fitted.scorer, fitted.fit, tilting, subgroup)
        except Separation as error:
            error.args = (f"After trimming: {error}",)
            raise separation.name_complete(error, study._yardstick.covariates) from None
        if not arrays.untrimmed.all():
            notes += _refit_notes(study, arrays)
        return cls(study, tilting, arrays, subgroup, tuple(notes))

    @property
    def weights(self) -> pd.Series:
        """The raw weights h/e, times any survey weight; 0 where trimmed."""
        return self._series(self._weights.copy(), "weight")

    @property
    def tilt(self) -> pd.Series:
        """The tilting function h; 0 where trimmed."""
        return self._series(self._arrays.spread(np.exp(self._arrays.log_tilt)), "tilt")

    @property
    def ess(self) -> pd.Series:
        """Each group's effective sample size, (Σw)² / Σw². The sum is the paper's total."""
        ess = balance.effective_sample_size(self._arrays.weights, self._arrays.sample.group)
        return pd.Series(ess, index=group_index(self.study.groups), name="ess")

    @property
    def design_variance(self) -> float | None:
        """mean(S·h²) / mean(h)² with S = Σ_j 1/e_j, which overlap weights minimise.

        It uses the scores from before any refit, so all tiltings share one S. None for crude.
        """
        if self.tilting._crude:
            return None
        fitted, arrays = self.study._fitted, self._arrays
        log_tilt = arrays.spread(arrays.log_tilt, -np.inf)
        return balance.design_variance(fitted.fit.log_scores, log_tilt, fitted.sample.survey)

    @property
    def threshold(self) -> float | None:
        """The optimal rule's α, or else `min_score`; None without trimming."""
        return self._arrays.threshold

    @property
    def population(self) -> str:
        """Whom the weighted comparison is about, in words."""
        if not self.tilting._trims and self._arrays.inside.all():
            return self.tilting.population
        return (
            f"{self.tilting.population.removesuffix('.')}: {self._arrays.inside.sum():,} of "
            f"{len(self._weights):,} rows."
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings so far, and cautions on the ESS, the balance and the trimming."""
        return self.study.warnings + self._notes + self._cautions

    def summary(self) -> pd.DataFrame:
        """By group: rows, rows kept, ESS, and the largest weight's share of the group's total."""
        return self._sizes.copy()

    def balance(
        self, *, extra: str | Sequence[Hashable] | None = None, detail: bool = False
    ) -> pd.DataFrame:
        """The largest standardised differences left in each covariate.

        PSD_j = |X̄_j − X̄_target| / S and ASD_jk = |X̄_j − X̄_k| / S, where S is the root of the
        groups' average unweighted variance before any trimming. `detail` adds every group's PSD
        and every pair's ASD. `extra` adds columns or terms that are not in the model, such as
        ["income"] or "I(age**2) + age:bmi".
        """
        if extra is None and not detail:
            return self._balance.copy()
        tables = [y.balance(self._weights, self._target, detail) for y in self._yardsticks(extra)]
        return _without_repeats(tables)

    def table_one(
        self, *, extra: str | Sequence[Hashable] | None = None, statistic: str = "mean"
    ) -> pd.DataFrame:
        """Who is in the target population: each group before and after weighting, and the target.

        `statistic` is "mean" (a share, for a category) or "sd". `extra` is as in `balance`.
        """
        check_choice("statistic", statistic, ("mean", "sd"))
        return _without_repeats(
            [y.table_one(self._weights, self._target, statistic) for y in self._yardsticks(extra)]
        )

    def to_frame(self) -> pd.DataFrame:
        """A row for each unit: its group, scores, raw and normalised weight, and whether kept.

        The scores are those that made the weights: refitted after trimming, missing where trimmed.
        Normalised weights sum to 1 in each group.
        """
        arrays, sample = self._arrays, self.study._fitted.sample
        scores = arrays.spread(np.exp(arrays.fit.log_scores), np.nan)
        return pd.DataFrame(
            {
                "group": group_index(sample.groups)[sample.group].array,
                **{f"score_{label}": scores[:, j] for j, label in enumerate(sample.groups)},
                "raw_weight": self._weights,
                "normalised_weight": self._shares,
                "kept": self._kept,
            },
            index=sample.index,
            copy=True,
        )

    def estimate(
        self,
        outcome: Hashable,
        *,
        augment: str | None = None,
        family: str = "gaussian",
        variance: str = "sandwich",
        replicates: int = 1000,
        seed: int | None = None,
        n_jobs: int | None = None,
    ) -> Estimate:
        """Each group's mean outcome in the target population, Σ D_ij w_i Y_i / Σ D_ij w_i.

        augment: terms of an outcome model, fitted in each group with `family` ("gaussian",
            "binomial" or "poisson"). The mean is then the weighted mean residual plus the
            h-weighted mean prediction.
        variance: "sandwich", "fixed" (the scores taken as known) or "bootstrap", which repeats
            everything `replicates` times from `seed`, on `n_jobs` workers.
        """
        run = Run.checked(replicates, seed, n_jobs)
        return self._announce(estimation.estimate(self, outcome, augment, family, variance, run))

    def rank_and_replace(
        self,
        outcome: Hashable,
        *,
        ses: str,
        replicates: int = 1000,
        seed: int | None = None,
        n_jobs: int | None = None,
    ) -> RankAndReplace:
        """Compare spending with health balanced and each group's own SES restored.

        A log-link Tweedie model gives each unit an index from the terms in `ses`. Within each
        group, the index is replaced by the unweighted value of the same weighted rank, and the
        model's predictions are averaged with the weights. Intervals come from the bootstrap.
        """
        run = Run.checked(replicates, seed, n_jobs)
        estimate = estimation.rank_and_replace(self, outcome, ses, run)
        self._announce(estimate)
        return estimate

    def _announce(self, estimate: Estimate) -> Estimate:
        said = self.study.warnings + self._notes
        warn(note for note in estimate.warnings if note not in said)
        return estimate

    def _series(self, values: Floats, name: str) -> pd.Series:
        return pd.Series(values, index=self.study._fitted.sample.index, name=name)

    def _yardsticks(self, extra: str | Sequence[Hashable] | None) -> list[diagnostics.Yardstick]:
        if extra is None:
            return [self.study._yardstick]
        fitted = self.study._fitted
        data = fitted.rows.data
        names = [extra] if isinstance(extra, str) and extra in data.columns else extra
        text = names if isinstance(names, str) else " + ".join(["1", *map(quote, names)])
        covariates = build_covariates(parse_terms(text, data.columns, "extra="), data, derived=True)
        return [self.study._yardstick, diagnostics.Yardstick.of(covariates, fitted.sample)]

    @cached_property
    def _weights(self) -> Floats:
        return self._arrays.spread(self._arrays.weights)

    @cached_property
    def _shares(self) -> Floats:
        return normalise_within(self._weights, self.study._fitted.sample.group)

    @cached_property
    def _target(self) -> Floats:
        return self._arrays.spread(self._arrays.target)

    @cached_property
    def _kept(self) -> Bools:
        return self._arrays.spread(self._arrays.inside)

    @cached_property
    def _balance(self) -> pd.DataFrame:
        return self.study._yardstick.balance(self._weights, self._target)

    @cached_property
    def _sizes(self) -> pd.DataFrame:
        group, ess = self.study._fitted.sample.group, self.ess
        return pd.DataFrame(
            {
                "rows": np.bincount(group),
                "kept": np.bincount(group[self._kept]),
                "ess": ess.to_numpy(),
                "largest_share": [self._shares[group == j].max() for j in range(len(ess))],
            },
            index=ess.index,
        )

    @cached_property
    def _cautions(self) -> tuple[str, ...]:
        trimmed = 1 - np.bincount(self._arrays.sample.group) / self._sizes["rows"]
        return tuple(diagnostics.cautions(self._sizes, self._balance, trimmed))

    def _summary(self) -> Summary:
        lines = [f"Target population: {self.population}"]
        if len(self._balance):
            largest = self._balance.max()
            lines.append(
                f"Largest PSD {largest['max_psd']:.3f}, largest ASD {largest['max_asd']:.3f}. "
                + diagnostics.DENOMINATOR
            )
        title = f"{self.tilting.name}: {self.tilting.formula}"
        return Summary(title, lines, [self._sizes], self.warnings)


def _without_repeats(tables: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(tables)
    return table[~table.index.duplicated()]


def _refit_notes(study: "Study", arrays: Weights) -> list[str]:
    fitted, refit = study._fitted, arrays.fit
    if isinstance(fitted.scorer, GivenScores):
        return ["Given scores cannot be refitted, so the units left by trimming keep theirs."]
    if refit.logit is None or refit.kept is None:
        return []
    notes = []
    if not refit.kept.all():
        dropped = [name for name, kept in zip(fitted.names, refit.kept, strict=True) if not kept]
        notes.append(
            f"After trimming, {format_list(dropped)} became constant or collinear, and left the refit."
        )
    if refit.logit.vanishing.any():
        covariates = study._yardstick.covariates
        found = separation.describe_partial(refit.logit.vanishing, arrays.sample, covariates)
        notes += [f"After trimming: {note}" for note in found]
    return notes
