"""The default source of propensity scores: the core's multinomial logit, with diagnostics."""

from dataclasses import dataclass

from gowkit._analysis.failure_messages import explain_failures
from gowkit._analysis.scores.base import CovariateNames, ScoreModel
from gowkit._analysis.scores.separation_messages import zero_scores
from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import format_list
from gowkit._core.logit import LogitFit, fit_logit
from gowkit._core.sample import Sample
from gowkit._core.scores import ScoreFit


@dataclass(frozen=True)
class Logit(ScoreModel):
    description: str = "a multinomial logit"

    def fit(self, sample: Sample, warm_start: ScoreFit | None = None) -> ScoreFit:
        with explain_failures(self.groups):
            return fit_logit(sample, warm_start)

    def diagnostics(self, fit: ScoreFit, sample: Sample, terms: CovariateNames) -> list[Diagnostic]:
        assert isinstance(fit, LogitFit)
        diagnostics = []
        if dropped := [name for name, kept in zip(terms.names, fit.kept, strict=True) if not kept]:
            finding = f"{format_list(dropped)} became constant or collinear, and left the refit."
            diagnostics.append(Diagnostic("terms left out", f"After trimming, {finding}"))
        if fit.separated.any():
            for zero in zero_scores(fit, sample, self.groups, terms.covariates()):
                diagnostics.append(zero.with_prefix("After trimming") if sample.is_subset else zero)
        return diagnostics
