"""The variance of an estimate, by the sandwich or the bootstrap: see `find_uncertainty`."""

import math
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Literal, Self, cast, get_args

import numpy as np

from gowkit._analysis.bootstrap import Resampled, bootstrap
from gowkit._analysis.methods_text import EACH, MethodsText
from gowkit._analysis.parallel import ReplicateOptions
from gowkit._analysis.plan import Out, Step, ToCode
from gowkit._analysis.sampling.design import NamedClusters
from gowkit._analysis.study import StudyData
from gowkit._analysis.weighting import WeightingData
from gowkit._base.arrays import Floats
from gowkit._base.errors import Default, check_choice
from gowkit._base.formatting import listed
from gowkit._core.influence import DirectInfluence, Estimator, InfluenceFunction
from gowkit._core.weights import WeightArrays

VarianceKind = Literal["sandwich", "fixed", "bootstrap"]
VARIANCES = get_args(VarianceKind)
USUAL_VARIANCE = cast(VarianceKind, Default("sandwich"))
# Subgroups and comparisons use this seed by default, so that their parts share resamples.
SHARED_SEED: ContextVar[int | None] = ContextVar("shared seed", default=None)


@dataclass(frozen=True)
class VarianceChoice:
    """The user's choice of variance estimator. The last three fields are for the bootstrap."""

    kind: str = "sandwich"
    replicates: int = 0
    seed: int = 0
    n_jobs: int | None = field(default=None, compare=False)

    @classmethod
    def checked(cls, kind: str, replicates: int, seed: int | None, n_jobs: int | None) -> Self:
        check_choice("variance", kind, VARIANCES)
        seed = SHARED_SEED.get() if seed is None else seed
        options = ReplicateOptions.checked(replicates, seed, n_jobs)
        if kind != "bootstrap":
            return cls(str(kind))
        return cls(kind, options.replicates, options.seed, n_jobs)

    def arguments(self) -> list[str]:
        """Return the code for the arguments that make this choice."""
        kind = [] if self.kind == "sandwich" else [f"variance={self.kind!r}"]
        if self.kind != "bootstrap":
            return kind
        return [*kind, f"replicates={self.replicates}", f"seed={self.seed}"]

    def influence_function(self, weights: WeightArrays) -> InfluenceFunction:
        return InfluenceFunction(weights, None if self.kind == "fixed" else weights.fit)

    def resample(self, weighting: WeightingData, estimator: Estimator) -> Resampled | None:
        """Run the bootstrap, or return None if the choice is a sandwich."""
        if self.kind != "bootstrap":
            return None
        options = ReplicateOptions(self.replicates, self.seed, self.n_jobs)
        return bootstrap(weighting, estimator, options)

    def allows_for_scores(self, study: StudyData) -> bool:
        if self.kind == "bootstrap":
            return study.model.refits
        return self.kind == "sandwich" and study.fit.has_equations

    def summary(
        self, weighting: WeightingData, resampled: Resampled | None, has_models: bool = False
    ) -> str:
        """Return a sentence for a result's display. `has_models` refers to outcome models."""
        study, df = weighting.study, weighting.df
        t_intervals = f"t intervals on {df:,} degrees of freedom"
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
                f"{'percentile intervals' if np.isinf(df) else t_intervals} from "
                f"{len(resampled.values):,} replicates (seed {self.seed}); {scope}."
            )
        if weighting.crude:
            parts = ["Fixed-score sandwich, as crude means use no scores"]
        elif self.kind == "fixed":
            parts = ["Fixed-score sandwich, with the scores taken as known"]
        elif not study.fit.has_equations:
            model = study.model.description
            parts = [f"Fixed-score sandwich: scores from {model} are taken as known"]
        else:
            parts = ["Sandwich, allowing for the estimated scores"]
        parts += [f"it allows for {step.noun}" for step in weighting.adjustments]
        if has_models:
            parts.append("it allows for the estimated outcome models")
        if study.options.cluster is not None:
            parts.append(f"clustered by {study.options.cluster}")
        if study.options.strata is not None:
            parts.append(f"stratified by {study.options.strata}")
        return "; ".join(parts if np.isinf(df) else [*parts, t_intervals]) + "."

    def describe(self, weighting: WeightingData, methods: MethodsText, subject: str) -> None:
        """Add the sentences on the variance to the Methods. `subject` is what was estimated."""
        study = weighting.study
        scores = "takes the scores as known"
        if self.allows_for_scores(study):
            scores = "allows for the estimated scores"
        estimator = f"a sandwich variance that {scores}"
        if self.kind == "bootstrap":
            scope = "repeated every estimated step"
            if not study.model.refits:
                scope = "took the scores as known"
            estimator = f"{self.replicates:,} bootstrap replicates that {scope}"
            if isinstance(study.rows.design, NamedClusters):
                estimator += f" {methods.cite('Rao and Wu, 1988')}, with t intervals"
            elif not methods.pooled:
                estimator += ", with percentile intervals"
        elif weighting.crude:
            estimator, subject = "a robust (sandwich) variance", "the crude comparisons"
        methods.add("variance", f"Standard errors for {EACH} came from {estimator}.", subject)
        roles = {"clusters": study.options.cluster, "strata": study.options.strata}
        columns = {role: methods.label(name) for role, name in roles.items() if name is not None}
        if units := [f"{role} ({label})" for role, label in columns.items()]:
            methods.add(
                "further",
                f"All allow for the design's {listed(units)}. Intervals and tests use the t "
                "distribution, with the number of clusters less the number of strata as degrees "
                "of freedom.",
            )


SANDWICH = VarianceChoice()


@dataclass(frozen=True)
class InferenceStep(Step[WeightingData, Out]):
    """A step that takes the variance options of `Weighting.estimate`."""

    variance: VarianceChoice = field(default=SANDWICH, kw_only=True)

    variable_name = "estimate"

    def arguments(self, write: ToCode) -> list[str]:
        return Step.arguments(replace(self, variance=SANDWICH), write) + self.variance.arguments()

    def as_run(self, resampled: Resampled | None) -> Self:
        """Return this step with the number of replicates that ran, in case of an interruption."""
        if resampled is None:
            return self
        return replace(self, variance=replace(self.variance, replicates=resampled.attempted))


@dataclass(frozen=True)
class Uncertainty:
    """The covariance of some estimates, and the influences or replicates behind it."""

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
        """Whether to use bootstrap percentiles. Clusters use t, as percentiles would undercover."""
        return self.resampled is not None and math.isinf(self.df)


def find_uncertainty(
    weighting: WeightingData,
    direct: DirectInfluence | None,
    variance: VarianceChoice,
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
    description = variance.summary(weighting, resampled, has_models)
    return Uncertainty(covariance, weighting.df, description, influence, resampled)
