"""What the user has chosen, and what follows from it. Nothing here knows of widgets or drawing."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gowkit._errors import GowkitError
from gowkit._numerics.parallel import Progress, Run
from gowkit._options import Scale
from gowkit._result import core_of
from gowkit.engine.contrasts import SCALES, contrast_matrix
from gowkit.engine.weighted import Weighted, weight
from gowkit.estimate import Estimate
from gowkit.estimators.weighted_mean import weighted_means
from gowkit.explorer.sources import Source
from gowkit.export.script import script
from gowkit.plots.balance import Metric
from gowkit.plots.triangle import LAYERS
from gowkit.simulation.monte_carlo import METHODS, monte_carlo
from gowkit.study import Study
from gowkit.tilting import Tilting
from gowkit.tilting._menu import PAPER_TILTINGS, resolve
from gowkit.tilting._rule import rule_of
from gowkit.weighting import Weighting

REPLICATES = 1000
REPEATS = 200
SEED = 1


@dataclass(frozen=True)
class Settings:
    """Everything that the numbers depend on."""

    source: Source
    tilting: Tilting
    outcome: Hashable | None = None
    scale: Scale = "difference"
    variance: str = "sandwich"

    @property
    def study(self) -> Study:
        """The study that the estimate uses: refitted, if some rows lack the outcome."""
        study = self.source.study
        return study if self.outcome is None else Study(core_of(study).complete_cases(self.outcome))

    def weighted(self) -> Weighted:
        """The weights that the estimate uses."""
        return weight(core_of(self.source.study), self.tilting).on(core_of(self.study))


@dataclass(frozen=True)
class Display:
    """Everything that changes only how the numbers are shown."""

    metric: Metric = "asd"
    layers: tuple[str, ...] = LAYERS
    corners: tuple[Hashable, ...] | None = None


@dataclass(frozen=True)
class Results:
    """As much as could be worked out, and why the rest could not."""

    settings: Settings
    weighting: Weighting | None = None
    estimate: Estimate | None = None
    contrasts: pd.DataFrame | None = None
    truth: pd.Series | None = None
    notes: tuple[str, ...] = ()
    error: str | None = None

    @property
    def awaits_bootstrap(self) -> bool:
        ready = self.weighting is not None and self.settings.outcome is not None
        return ready and self.estimate is None and self.error is None

    @property
    def code(self) -> str:
        result = self.estimate or self.weighting
        if result is None:
            return "# These settings failed, so there is nothing to reproduce."
        return script(self.settings.source.setup, result, self.settings.scale)

    @property
    def warnings(self) -> list[str]:
        """Those about this tilting first, then those about the data."""
        earlier = self.estimate or self.weighting
        others = () if earlier is None else earlier.warnings
        return list(dict.fromkeys([*self.notes, *reversed(others), *self.settings.source.notes]))


@dataclass
class Cache:
    """Slow results, each under the settings that it belongs to, so that none is shown stale."""

    bootstraps: dict[Hashable, Estimate] = field(default_factory=dict)
    races: dict[Hashable, tuple[pd.DataFrame, list[str]]] = field(default_factory=dict)

    @staticmethod
    def keep(store: dict, key: Hashable, value: object) -> None:
        store[key] = value
        while len(store) > 4:
            del store[next(iter(store))]


def bootstrap_key(settings: Settings) -> Hashable:
    return replace(settings, scale="difference")


def race_key(settings: Settings) -> Hashable:
    sample = settings.source.simulated
    return None if sample is None else (sample.scenario, sample.n)


def compute(settings: Settings, cache: Cache) -> Results:
    """Weight, then estimate. A failure in the estimate leaves the design on show."""
    weighting = None
    try:
        weighting = Weighting(settings.weighted())
        if settings.outcome is None:
            return Results(settings, weighting)
        if settings.variance == "bootstrap":
            estimate = cache.bootstraps.get(bootstrap_key(settings))
            if estimate is None:
                return Results(settings, weighting)
        else:
            estimate = Estimate(
                weighted_means(core_of(weighting), settings.outcome, settings.variance)
            )
        contrasts, notes = core_of(estimate).contrasts(scale=settings.scale)
    except GowkitError as error:
        return Results(settings, weighting, error=str(error))
    return Results(
        settings, estimate.weighting, estimate, contrasts, _truth(settings), tuple(notes)
    )


def run_bootstrap(settings: Settings, progress: Progress) -> Estimate:
    run = Run(REPLICATES, SEED, progress=progress)
    return Estimate(weighted_means(settings.weighted(), settings.outcome, "bootstrap", run))


def run_race(settings: Settings, progress: Progress) -> tuple[pd.DataFrame, list[str]]:
    """The paper's methods, and the current tilting if it is another one."""
    sample, tilting = settings.source.simulated, settings.tilting
    assert sample is not None
    methods: dict[str, str | Tilting] = {name: name for name in METHODS}
    if tilting not in map(resolve, PAPER_TILTINGS) and _truth(settings) is not None:
        methods[tilting.name] = tilting
    return monte_carlo(sample.scenario, methods, sample.n, Run(REPEATS, SEED, progress=progress))


def _truth(settings: Settings) -> pd.Series | None:
    source, tilting, scale = settings.source, settings.tilting, SCALES[settings.scale]
    # These targets can depend on the sample itself, so the population has no value to offer.
    rule = rule_of(tilting)
    of_sample = rule.restricted or rule.is_custom or not all(c.is_text for c in rule.conditions)
    if source.true_means is None or settings.outcome != source.outcome or of_sample:
        return None
    try:
        means = source.true_means(tilting)
    except GowkitError:
        return None
    if not scale.allows(means.to_numpy()).all():
        return None
    names, matrix = contrast_matrix(None, list(means.index), scale.sign)
    return pd.Series(scale.back(matrix @ scale.link(np.asarray(means))), index=names)
