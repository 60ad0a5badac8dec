"""The bootstrap: draw rows or clusters again, and repeat the whole analysis on them."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gowkit._analysis.failure_messages import explain_failures
from gowkit._analysis.replicates import ReplicateOptions, run_replicates
from gowkit._analysis.sampling.design import NamedClusters, SamplingDesign
from gowkit._analysis.scores.base import ScoreModel
from gowkit._analysis.weighting import WeightingData
from gowkit._base.arrays import Floats, Ints
from gowkit._base.diagnostics import Diagnostic, Diagnostics, gather
from gowkit._base.errors import GowkitError, format_list
from gowkit._core.influence import Estimator
from gowkit._core.scores import ScoreFit
from gowkit._core.weights import WeightArrays, compute_weights

FEW_REPLICATES = 100  # a 95% percentile interval from B covers about 95% × (B − 1) / (B + 1)


@dataclass(frozen=True)
class Replicate:
    """One replicate, from a random generator to the estimates. Workers get this, and no table."""

    design: SamplingDesign
    model: ScoreModel
    fit: ScoreFit  # the full sample's, before trimming
    full: WeightArrays
    name: str
    estimator: Estimator

    @classmethod
    def of(cls, weighting: WeightingData, estimator: Estimator) -> "Replicate":
        study, name = weighting.study, weighting.tilting.name
        return cls(
            study.rows.design, study.model, study.fit, weighting.after_trimming, name, estimator
        )

    def __call__(self, rng: np.random.Generator) -> Floats:
        return self.from_counts(*self.design.resample(len(self.full.untrimmed), rng))

    def from_counts(self, counts: Ints, rescaling: Floats | float = 1.0) -> Floats:
        """Fit, trim, refit, weight, adjust and estimate. Counts stand in for copies of the rows."""
        full = self.full
        if lost := [self.model.groups[j] for j in full.whole_sample.empty_groups(counts > 0)]:
            raise GowkitError(f"The resample lost group {format_list(lost)}")
        sample = full.whole_sample.resample(counts, rescaling)
        if full.rule.crude:  # no weighting, so the scores play no part
            fit = ScoreFit(np.zeros((len(sample.rows), sample.n_groups)))
        else:
            fit = self.model.fit(sample, self.fit)
        with explain_failures(self.model.groups, self.name):
            weights = compute_weights(
                sample, fit, full.rule, self.model.fit, full.subgroup, full.fit
            )
        values = self.estimator.values(weights.adjusted_like(full))
        if not np.isfinite(values).all():
            raise GowkitError("The estimate was not finite")
        return values


@dataclass(frozen=True)
class Resampled:
    """The replicates' estimates, one row each, and notes on how many there are."""

    values: Floats
    numbers: Ints  # of the replicates that worked
    attempted: int
    diagnostics: Diagnostics


def bootstrap(weighting: WeightingData, estimator: Estimator, run: ReplicateOptions) -> Resampled:
    """Repeat the analysis on resamples. Replicate i depends on the design, the seed and i alone."""
    design = weighting.study.rows.design
    if isinstance(design, NamedClusters) and design.singletons:
        raise GowkitError(
            f"The bootstrap cannot resample a lone cluster, as in stratum "
            f"{format_list(design.singletons, most=6)} of {design.strata_column!r}. Merge it with "
            "a similar stratum, or use the sandwich."
        )
    results = run_replicates(Replicate.of(weighting, estimator), run, "Bootstrap")
    diagnostics, n_failed, n_worked = (
        list(results.diagnostics),
        results.failures.total(),
        len(results.values),
    )
    if n_failed:
        reasons = "; ".join(
            f"{reason.split('. ')[0].rstrip('.')} ({count:,})"
            for reason, count in results.failures.most_common(3)
        )
        summary = f"{n_failed:,} of {n_failed + n_worked:,} bootstrap replicates failed"
        if n_failed > n_worked or n_worked < 2:
            raise GowkitError(
                f"{summary}: {reasons}. Merge small groups, use fewer terms, or use the sandwich."
            )
        found = f"{summary} and were left out, so intervals may be too narrow: {reasons}."
        diagnostics.append(Diagnostic("failed replicates", found))
    if n_worked < FEW_REPLICATES:
        found = (
            f"{n_worked} replicates are too few: the intervals run short, and change with the seed."
        )
        advice = f"Use at least {FEW_REPLICATES}, and 1,000 or more for publication."
        diagnostics.append(Diagnostic("few replicates", found, advice))
    values, numbers = np.array(list(results.values.values())), np.array(list(results.values))
    return Resampled(values, numbers, n_failed + n_worked, gather(diagnostics))


def joined(runs: Sequence[Resampled]) -> Resampled | None:
    """Several runs of the same resamples, side by side, in the replicates that worked in all."""
    if not runs:
        return None
    numbers = functools.reduce(np.intersect1d, (each.numbers for each in runs))
    values = np.hstack([each.values[np.isin(each.numbers, numbers)] for each in runs])
    return replace(runs[0], values=values, numbers=numbers)
