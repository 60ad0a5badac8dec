"""The variance of an estimate: the choices, the work, and the words for it."""

import math
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Literal, Self, cast, get_args

import numpy as np

from gowkit._analysis.bootstrap import Resampled, bootstrap
from gowkit._analysis.methods_text import EACH, MethodsText
from gowkit._analysis.plan import Out, Step, ToCode
from gowkit._analysis.replicates import ReplicateOptions
from gowkit._analysis.sampling.design import NamedClusters
from gowkit._analysis.study import StudyData
from gowkit._analysis.weighting import WeightingData
from gowkit._base.arrays import Floats
from gowkit._base.digits import listed
from gowkit._base.errors import Default, check_choice
from gowkit._core.influence import DirectInfluence, Estimator, InfluenceFunction
from gowkit._core.weights import WeightArrays

VarianceKind = Literal["sandwich", "fixed", "bootstrap"]
VARIANCES = get_args(VarianceKind)
USUAL_VARIANCE = cast(VarianceKind, Default("sandwich"))
# Analyses that are run side by side take this seed if they name none, and so share resamples.
SHARED_SEED: ContextVar[int | None] = ContextVar("shared seed", default=None)


@dataclass(frozen=True)
class Variance:
    """How a variance is to be found. The last three fields are the bootstrap's."""

    kind: str = "sandwich"
    replicates: int = 0
    seed: int = 0
    n_jobs: int | None = field(default=None, compare=False)

    @classmethod
    def checked(
        cls, kind: str, replicates: int, seed: int | None, n_jobs: int | None
    ) -> "Variance":
        check_choice("variance", kind, VARIANCES)
        run = ReplicateOptions.checked(
            replicates, SHARED_SEED.get() if seed is None else seed, n_jobs
        )
        return (
            cls(kind, run.replicates, run.seed, n_jobs) if kind == "bootstrap" else cls(str(kind))
        )

    def arguments(self) -> list[str]:
        """The arguments that would ask for it again."""
        kind = [] if self.kind == "sandwich" else [f"variance={self.kind!r}"]
        if self.kind != "bootstrap":
            return kind
        return [*kind, f"replicates={self.replicates}", f"seed={self.seed}"]

    def influence_function(self, weights: WeightArrays) -> InfluenceFunction:
        return InfluenceFunction(weights, None if self.kind == "fixed" else weights.fit)

    def resample(self, weighting: WeightingData, estimator: Estimator) -> Resampled | None:
        """The bootstrap's replicates, if it is the bootstrap."""
        if self.kind != "bootstrap":
            return None
        return bootstrap(
            weighting, estimator, ReplicateOptions(self.replicates, self.seed, self.n_jobs)
        )

    def allows_for_scores(self, study: StudyData) -> bool:
        if self.kind == "bootstrap":
            return study.model.refits
        return self.kind == "sandwich" and study.fit.has_equations

    def description(
        self, weighting: WeightingData, resampled: Resampled | None, models: bool = False
    ) -> str:
        """One sentence, for a result's display. `models` says that there are outcome models."""
        study, df = weighting.study, weighting.df
        student = f"t intervals on {df:,} degrees of freedom"
        if resampled is not None:
            scope = "each repeats every fit"
            if weighting.unweighted:
                scope = "crude means use no scores"
            elif not study.model.refits:
                scope = "the given scores are taken as known"
            design = study.rows.design
            units = design.resampled_units if isinstance(design, NamedClusters) else "rows"
            return (
                f"Bootstrap of {units}, with "
                f"{'percentile intervals' if np.isinf(df) else student} from "
                f"{len(resampled.values):,} replicates (seed {self.seed}); {scope}."
            )
        if weighting.crude:
            parts = ["Fixed-score sandwich, as crude means use no scores"]
        elif self.kind == "fixed":
            parts = ["Fixed-score sandwich, with the scores taken as known"]
        elif not study.fit.has_equations:
            parts = [
                f"Fixed-score sandwich: scores from {study.model.description} are taken as known"
            ]
        else:
            parts = ["Sandwich, allowing for the estimated scores"]
        parts += [f"it allows for {step.noun}" for step in weighting.adjustments]
        if models:
            parts.append("it allows for the estimated outcome models")
        if study.options.cluster is not None:
            parts.append(f"clustered by {study.options.cluster}")
        if study.options.strata is not None:
            parts.append(f"stratified by {study.options.strata}")
        return "; ".join(parts if np.isinf(df) else [*parts, student]) + "."

    def describe(self, weighting: WeightingData, methods: MethodsText, subject: str) -> None:
        """Its sentences for a methods section. `subject` is what was estimated."""
        study = weighting.study
        scores = "takes the scores as known"
        if self.allows_for_scores(study):
            scores = "allows for the estimated scores"
        how = f"a sandwich variance that {scores}"
        if self.kind == "bootstrap":
            how = f"{self.replicates:,} bootstrap replicates that repeated every estimated step"
            if not study.model.refits:
                how = f"{self.replicates:,} bootstrap replicates that took the scores as known"
            if isinstance(study.rows.design, NamedClusters):
                how += f" {methods.cite('Rao and Wu, 1988')}, with t intervals"
            elif not methods.pooled:
                how += ", with percentile intervals"
        elif weighting.crude:
            how, subject = "a robust (sandwich) variance", "the crude comparisons"
        methods.add("variance", f"Standard errors for {EACH} came from {how}.", subject)
        roles = {"clusters": study.options.cluster, "strata": study.options.strata}
        if units := [
            f"{what} ({methods.label(name)})" for what, name in roles.items() if name is not None
        ]:
            methods.add(
                "further",
                f"All allow for the design's {listed(units)}. Intervals and tests use the t "
                "distribution, with the number of clusters less the number of strata as degrees "
                "of freedom.",
            )


SANDWICH = Variance()


@dataclass(frozen=True)
class InferenceStep(Step[WeightingData, Out]):
    """A step that takes the variance options of `Weighting.estimate`."""

    variance: Variance = field(default=SANDWICH, kw_only=True)

    variable_name = "estimate"

    def arguments(self, write: ToCode) -> list[str]:
        return Step.arguments(replace(self, variance=SANDWICH), write) + self.variance.arguments()

    def comparison_key(self) -> dict[str, object]:
        return {"method": self.method} | super().comparison_key() | {"variance": self.variance.kind}

    def as_run(self, resampled: Resampled | None) -> Self:
        """An interrupted bootstrap is repeated by asking for only the replicates that it did."""
        if resampled is None:
            return self
        return replace(self, variance=replace(self.variance, replicates=resampled.attempted))


@dataclass(frozen=True)
class Uncertainty:
    """The covariance of some estimates, and what it came from."""

    covariance: Floats
    df: float = math.inf
    description: str = ""
    influence: Floats | None = None
    resampled: Resampled | None = None

    @property
    def replicates(self) -> Floats | None:
        return None if self.resampled is None else self.resampled.values

    @property
    def percentiles(self) -> bool:
        """Percentiles run short when the resampled units are a survey's few clusters."""
        return self.resampled is not None and math.isinf(self.df)


def find_uncertainty(
    weighting: WeightingData,
    direct: DirectInfluence | None,
    variance: Variance,
    resampled: Resampled | None,
) -> Uncertainty:
    """Return the sandwich covariance or, if there are bootstrap replicates, their covariance."""
    influence = None
    if direct is not None:
        influence = variance.influence_function(weighting.after_trimming).total(direct)
    if resampled is not None:
        covariance = np.cov(resampled.values.T)
    else:
        assert influence is not None
        covariance = weighting.study.rows.design.covariance(influence)
    has_models = direct is not None and direct.through_models is not None
    description = variance.description(weighting, resampled, has_models)
    return Uncertainty(covariance, weighting.df, description, influence, resampled)
