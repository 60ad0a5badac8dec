"""The bootstrap: draw rows or clusters again, and repeat the whole pipeline on them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gowkit._arrays import Bools, Floats, Ints
from gowkit._errors import GowkitError, format_list
from gowkit._numerics.parallel import Run, repeat
from gowkit._tilt import Tilting
from gowkit.analysis.pipeline import Weights, weigh
from gowkit.analysis.sample import Sample
from gowkit.analysis.scorers import ScoreFit, Scorer


@dataclass(frozen=True)
class Replicate:
    """One replicate, from a random generator to the groups' means."""

    sample: Sample
    cluster: Ints | None
    scorer: Scorer
    tilting: Tilting
    subgroup: Bools | None
    near: ScoreFit | None  # the full sample's fits, before and after trimming, as warm starts
    near_trimmed: ScoreFit | None
    statistic: Callable[[Sample, Weights], Floats]

    def __call__(self, rng: np.random.Generator) -> Floats:
        return self.from_counts(self.draw_counts(rng))

    def draw_counts(self, rng: np.random.Generator) -> Ints:
        """How often each row is drawn. Counts stand in for copies, and save a third of the work."""
        size = len(self.sample.rows) if self.cluster is None else self.cluster.max() + 1
        counts = np.bincount(rng.integers(size, size=size), minlength=size)
        return counts if self.cluster is None else counts[self.cluster]

    def from_counts(self, counts: Ints) -> Floats:
        """Fit, trim, refit, weight and estimate."""
        lost = self.sample.groups_without(counts > 0)
        if lost:
            raise GowkitError(f"The resample lost group {format_list(lost)}")
        sample = self.sample.resample(counts)
        if self.tilting._crude:  # no weighting, so the scores play no part
            fit = ScoreFit(np.zeros((len(sample.rows), len(sample.groups))))
        else:
            fit = self.scorer.fit(sample, self.near)
        weights = weigh(sample, self.scorer, fit, self.tilting, self.subgroup, self.near_trimmed)
        means = self.statistic(sample, weights)
        if not np.isfinite(means).all():
            raise GowkitError("The estimate was not finite")
        return means


def bootstrap(replicate: Replicate, run: Run) -> tuple[Floats, list[str]]:
    """The replicates' means, one row each, and warnings that count the replicates that failed."""
    results = repeat(replicate, run, "Bootstrap")
    notes, n_failed = list(results.notes), results.failures.total()
    if n_failed:
        reasons = "; ".join(
            f"{reason.split('. ')[0].rstrip('.')} ({count:,})"
            for reason, count in results.failures.most_common(3)
        )
        summary = f"{n_failed:,} of {n_failed + len(results.values):,} bootstrap replicates failed"
        if n_failed > len(results.values) or len(results.values) < 2:
            raise GowkitError(
                f"{summary}: {reasons}. Merge small groups, use fewer terms, or use the sandwich."
            )
        notes.append(f"{summary} and were left out, so intervals may be too narrow: {reasons}.")
    return np.array(list(results.values.values())), notes
