"""The bootstrap: draw rows or clusters again, and repeat the whole analysis on them."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gowkit._analysis.failure_messages import explain_failures
from gowkit._analysis.parallel import ReplicateOptions, run_replicates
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
    """Computes one replicate. It is sent to parallel workers, so it contains no DataFrame."""

    design: SamplingDesign
    model: ScoreModel
    fit: ScoreFit  # the full sample's, before trimming
    full: WeightArrays  # the full sample's weights
    tilting_name: str
    estimator: Estimator

    @classmethod
    def of(cls, weighting: WeightingData, estimator: Estimator) -> "Replicate":
        study, name, full = weighting.study, weighting.tilting.name, weighting.after_trimming
        return cls(study.rows.design, study.model, study.fit, full, name, estimator)

    def __call__(self, rng: np.random.Generator) -> Floats:
        return self.from_counts(*self.design.resample(len(self.full.not_trimmed), rng))

    def from_counts(self, counts: Ints, rescaling: Floats | float = 1.0) -> Floats:
        """Fit, trim, refit, weight, adjust and estimate, with row i drawn `counts[i]` times."""
        full, model = self.full, self.model
        if lost := [model.groups[j] for j in full.whole_sample.empty_groups(counts > 0)]:
            raise GowkitError(f"The resample lost group {format_list(lost)}")
        sample = full.whole_sample.resample(counts, rescaling)
        if full.rule.crude:  # no weighting, so the scores play no part
            fit = ScoreFit(np.zeros((len(sample.rows), sample.n_groups)))
        else:
            fit = model.fit(sample, self.fit)
        with explain_failures(model.groups, self.tilting_name):
            weights = compute_weights(sample, fit, full.rule, model.fit, full.subgroup, full.fit)
        values = self.estimator.values(weights.adjusted_like(full))
        if not np.isfinite(values).all():
            raise GowkitError("The estimate was not finite")
        return values


@dataclass(frozen=True)
class Resampled:
    """The result of a bootstrap. `values` has a row for each replicate that worked."""

    values: Floats
    numbers: Ints  # of the replicates that worked
    attempted: int
    diagnostics: Diagnostics


def bootstrap(
    weighting: WeightingData, estimator: Estimator, options: ReplicateOptions
) -> Resampled:
    """Repeat the analysis on resamples. Replicate i depends on the design, the seed and i alone."""
    design = weighting.study.rows.design
    if isinstance(design, NamedClusters) and design.singletons:
        raise GowkitError(
            f"The bootstrap cannot resample a lone cluster, as in stratum "
            f"{format_list(design.singletons, most=6)} of {design.strata_column!r}. Merge it with "
            "a similar stratum, or use the sandwich."
        )
    results = run_replicates(Replicate.of(weighting, estimator), options, "Bootstrap")
    diagnostics = list(results.diagnostics)
    n_failed, n_worked = results.failures.total(), len(results.values)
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
        finding = f"{summary} and were left out, so intervals may be too narrow: {reasons}."
        diagnostics.append(Diagnostic("failed replicates", finding))
    if n_worked < FEW_REPLICATES:
        finding = (
            f"{n_worked} replicates are too few: the intervals run short, and change with the seed."
        )
        advice = f"Use at least {FEW_REPLICATES}, and 1,000 or more for publication."
        diagnostics.append(Diagnostic("few replicates", finding, advice))
    values, numbers = np.array(list(results.values.values())), np.array(list(results.values))
    return Resampled(values, numbers, n_failed + n_worked, gather(diagnostics))


def join_bootstraps(runs: Sequence[Resampled]) -> Resampled | None:
    """Join the columns of bootstraps that share resamples, keeping replicates that all have."""
    if not runs:
        return None
    numbers = functools.reduce(np.intersect1d, (run.numbers for run in runs))
    values = np.hstack([run.values[np.isin(run.numbers, numbers)] for run in runs])
    return replace(runs[0], values=values, numbers=numbers)
