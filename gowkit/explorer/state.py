"""What the user has chosen, and what follows from it. Nothing here knows of widgets or drawing."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gowkit._errors import GowkitError
from gowkit._numerics.parallel import Progress, Run
from gowkit._tilt import Custom, Tilting
from gowkit.analysis import estimation
from gowkit.analysis.contrasts import SCALES, contrast_matrix
from gowkit.analysis.estimate import Estimate
from gowkit.analysis.study import Study
from gowkit.analysis.weighting import Weighting
from gowkit.explorer.sources import Source
from gowkit.export.script import script
from gowkit.plots.triangle import LAYERS
from gowkit.simulation.monte_carlo import METHODS, race
from gowkit.tilting import _PAPER_TILTINGS, _resolve

REPLICATES = 1000
REPEATS = 200
SEED = 1


@dataclass(frozen=True)
class Question:
    """Everything that the numbers depend on."""

    source: Source
    tilting: Tilting
    outcome: Hashable | None = None
    scale: str = "difference"
    variance: str = "sandwich"

    @property
    def study(self) -> Study:
        """The study that the estimate uses: refitted, if some rows lack the outcome."""
        study = self.source.study
        return study if self.outcome is None else study._having(self.outcome)


@dataclass(frozen=True)
class Look:
    """Everything that changes only how the numbers are shown."""

    metric: str = "asd"
    layers: tuple[str, ...] = LAYERS
    corners: tuple[Hashable, ...] | None = None


@dataclass(frozen=True)
class Answer:
    """As much as could be worked out, and why the rest could not."""

    question: Question
    weighting: Weighting | None = None
    estimate: Estimate | None = None
    contrasts: pd.DataFrame | None = None
    truth: pd.Series | None = None
    notes: tuple[str, ...] = ()
    error: str | None = None

    @property
    def awaits_bootstrap(self) -> bool:
        ready = self.weighting is not None and self.question.outcome is not None
        return ready and self.estimate is None and self.error is None

    @property
    def code(self) -> str:
        result = self.estimate or self.weighting
        if result is None:
            return "# These settings failed, so there is nothing to reproduce."
        return script(self.question.source.setup, result, self.question.scale)

    @property
    def warnings(self) -> list[str]:
        """Those about this tilting first, then those about the data."""
        cautions = () if self.weighting is None else self.weighting._cautions
        earlier = self.estimate or self.weighting
        others = () if earlier is None else earlier.warnings
        return list(dict.fromkeys([*cautions, *self.notes, *others, *self.question.source.notes]))


@dataclass
class Memory:
    """Slow results, each under the settings that it answers, so that none is shown stale."""

    bootstraps: dict[Hashable, Estimate] = field(default_factory=dict)
    races: dict[Hashable, tuple[pd.DataFrame, list[str]]] = field(default_factory=dict)

    @staticmethod
    def keep(store: dict, key: Hashable, value: object) -> None:
        store[key] = value
        while len(store) > 4:
            del store[next(iter(store))]


def bootstrap_key(question: Question) -> Hashable:
    return replace(question, scale="difference")


def race_key(question: Question) -> Hashable:
    sample = question.source.simulated
    return None if sample is None else (sample.scenario, sample.n)


def answer(question: Question, memory: Memory) -> Answer:
    """Weight, then estimate. A failure in the estimate leaves the design on show."""
    weighting = None
    try:
        weighting = question.study._weight(question.tilting)
        if question.outcome is None:
            return Answer(question, weighting)
        if question.variance == "bootstrap":
            estimate = memory.bootstraps.get(bootstrap_key(question))
            if estimate is None:
                return Answer(question, weighting)
        else:
            estimate = estimation.estimate(weighting, question.outcome, variance=question.variance)
        contrasts, notes = estimate._contrasts(scale=question.scale)
    except GowkitError as error:
        return Answer(question, weighting, error=str(error))
    return Answer(question, estimate.weighting, estimate, contrasts, _truth(question), tuple(notes))


def run_bootstrap(question: Question, progress: Progress) -> Estimate:
    weighting = question.study._weight(question.tilting)
    run = Run(REPLICATES, SEED, progress=progress)
    return estimation.estimate(weighting, question.outcome, variance="bootstrap", run=run)


def run_race(question: Question, progress: Progress) -> tuple[pd.DataFrame, list[str]]:
    """The paper's methods, and the current tilting if it is another one."""
    sample, tilting = question.source.simulated, question.tilting
    assert sample is not None
    methods: dict[str, str | Tilting] = {name: name for name in METHODS}
    if tilting not in map(_resolve, _PAPER_TILTINGS) and _truth(question) is not None:
        methods[tilting.name] = tilting
    return race(sample.scenario, methods, sample.n, Run(REPEATS, SEED, progress=progress))


def _truth(question: Question) -> pd.Series | None:
    source, tilting, scale = question.source, question.tilting, SCALES[question.scale]
    # These targets can depend on the sample itself, so the population has no value to offer.
    own = any(isinstance(factor, Custom) for factor in tilting._factors)
    of_sample = (
        tilting._restricted or own or any(not isinstance(c, str) for c in tilting._conditions)
    )
    if source.true_means is None or question.outcome != source.outcome or of_sample:
        return None
    try:
        means = source.true_means(tilting)
    except GowkitError:
        return None
    if not scale.allows(means.to_numpy()).all():
        return None
    names, matrix = contrast_matrix(None, list(means.index), scale.sign)
    return pd.Series(scale.back(matrix @ scale.link(np.asarray(means))), index=names)
