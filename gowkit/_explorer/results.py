"""What follows from some settings. Every view, tab and export reads its numbers from here."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gowkit._analysis.balance_tables import BALANCE_LIMIT, CovariateBalance
from gowkit._analysis.contrast_matrix import contrast_matrix
from gowkit._analysis.estimate import CONF_LIMITS, EstimateData
from gowkit._analysis.plan import Input, Plan, StepResult, call_code, run_plan
from gowkit._analysis.script import Script
from gowkit._analysis.study import StudyData
from gowkit._analysis.table import ReadFileStep, TableData
from gowkit._analysis.variance import SANDWICH
from gowkit._analysis.weighting import WeightingData, WeightStep
from gowkit._base.diagnostics import Diagnostic, Diagnostics, gather
from gowkit._base.errors import GowkitError
from gowkit._core.contrasts import SCALES
from gowkit._explorer.columns import Columns
from gowkit._explorer.settings import FIELDS, TRAITS, Display, Settings
from gowkit._explorer.sources import Draw, true_means
from gowkit._extensions.sensitivity.analysis import SensitivityData, SensitivityStep, why_no_bounds
from gowkit._extensions.survival.analysis import SurvivalData, SurvivalStep
from gowkit._extensions.survival.estimates import RiskStep
from gowkit._report.contents import Contents
from gowkit._report.outline import script_for
from gowkit.tilting._definition import definition_of

_MOST = 4  # results of each kind that are kept


class Cache:
    """Slow results, each under the plan that made it, so that none can be shown stale."""

    def __init__(self, given: StudyData | None = None) -> None:
        self.given = given
        self._kept: dict[str, dict[Hashable, Any]] = {}

    def get(self, key: tuple[str, Hashable], make: Callable[[], Any] | None = None) -> Any:
        """The value under a kind and a key; None if it is not there, and there is no `make`."""
        kept = self._kept.setdefault(key[0], {})
        value = kept.pop(key[1], None)
        if value is None and make is not None:
            value = make()
        if value is not None:
            kept[key[1]] = value
        while len(kept) > _MOST:
            del kept[next(iter(kept))]
        return value

    def run(self, plan: Plan) -> Any:
        """The table or the study that a plan makes."""
        if not plan:
            return None
        for result in self.given.lineage() if self.given else ():
            if result.plan == plan:
                return result
        return self.get((plan[-1].variable_name, plan), lambda: plan[-1].run(self.run(plan[:-1])))


@dataclass
class Results:
    """As much as could be worked out, and why the rest could not."""

    settings: Settings
    cache: Cache
    table: TableData | None = None
    whole_study: StudyData | None = None
    weighting: WeightingData | None = None  # the estimate's own, on the rows that it uses
    estimate: EstimateData | None = None
    contrasts: pd.DataFrame | None = None
    sensitivity: SensitivityData | None = None
    no_bounds: str | None = None  # why hidden bias cannot be shown
    more_notes: Sequence[Diagnostic] = ()
    awaited: Plan = ()  # of the estimate, until its bootstrap has been run
    error: str | None = None

    @classmethod
    def of(cls, settings: Settings, cache: Cache) -> "Results":
        results = cls(settings, cache)
        try:
            results.compute()
        except GowkitError as error:
            results.error, results.estimate, results.contrasts = str(error), None, None
        return results

    def under(self, **changes: Any) -> "Results":
        """The results if some settings were otherwise."""
        return Results.of(replace(self.settings, **changes), self.cache)

    def compute(self) -> None:
        settings = self.settings
        self.table = self.cache.run((settings.source,))
        if not settings.ready:
            self.columns.check()
            return
        self.whole_study = self.cache.run(settings.study_plan)
        weighting = self.weighting = run_plan(
            (WeightStep(settings.tilting), *settings.adjustments), self.whole_study
        )
        step = settings.inference
        if step is None:
            return
        if not settings.resamples:
            result = step.run(weighting)
        elif (result := self.cache.get(("bootstrap", settings.plan))) is None:
            quick = replace(step, variance=SANDWICH).run(weighting)
            self.weighting, self.awaited = quick.weighting, (*settings.plan, *self._reading(quick))
            return
        self.weighting = result.weighting
        result = run_plan(self._reading(result), result)
        self.estimate, self.no_bounds = result, why_no_bounds(result)
        self.contrasts, self.more_notes = result.contrasts(scale=settings.scale)
        if settings.resamples and self.no_bounds is None:
            self.no_bounds = "It would repeat the bootstrap. Use estimate.sensitivity() in code."
        if settings.strength > 1 and self.no_bounds is None:
            strengths = np.linspace(1, settings.strength, 5).round(6).tolist()
            self.sensitivity = SensitivityStep(strengths, scale=settings.scale).run(result)

    def _reading(self, result: StepResult) -> Plan:
        """From curves to the risks that are on show."""
        if not isinstance(result, SurvivalData):
            return ()
        horizon = self.settings.horizon
        return (RiskStep(result.usual_horizon if horizon is None else horizon),)

    def or_sandwich(self) -> "Results":
        """Where no bootstrap can be waited for, the sandwich stands in, and says so."""
        if not self.awaits_bootstrap or self.under(variance="sandwich").awaits_bootstrap:
            return self
        found = self.under(variance="sandwich")
        note = Diagnostic(
            "stand-in", "These intervals are from the sandwich, and not the bootstrap."
        )
        return replace(found, more_notes=[note, *found.more_notes])

    @cached_property
    def columns(self) -> Columns:
        assert self.table is not None
        return Columns(self.table, self.settings, self.cache.get)

    @property
    def study(self) -> StudyData:
        """The study on show: refitted, if some rows lack the outcome."""
        found = self.whole_study if self.weighting is None else self.weighting.study
        assert found is not None
        return found

    @property
    def survival(self) -> SurvivalData | None:
        source = self.estimate and self.estimate.source
        return source if isinstance(source, SurvivalData) else None

    @property
    def horizon(self) -> float | None:
        step = self.estimate and self.estimate.step
        return step.time if isinstance(step, RiskStep) else self.settings.horizon

    @property
    def awaits_bootstrap(self) -> bool:
        ready = self.weighting is not None and self.settings.outcome is not None
        return ready and self.estimate is None and self.error is None

    @property
    def exported(self) -> list[StepResult]:
        """The results on show."""
        found = [self.estimate or self.weighting, self.survival, self.sensitivity]
        return [each for each in found if each is not None]

    @property
    def scales(self) -> list[CovariateBalance]:
        """The covariates whose balance is on show."""
        watched = self.settings.watched
        key = ("scales", (self.study, watched))
        return self.cache.get(key, lambda: self.study.covariate_balances(list(watched) or None))

    @cached_property
    def shown(self) -> pd.DataFrame | None:
        """The contrasts as they are drawn: under hidden bias, with its bounds and their limits."""
        if self.contrasts is None or self.sensitivity is None:
            return self.contrasts
        bounds = self.sensitivity.bounds
        strongest = bounds[bounds["strength"] == bounds["strength"].max()].set_index("contrast")
        return self.contrasts[["estimate"]].join(strongest[["lower", "upper", *CONF_LIMITS]])

    @cached_property
    def truth(self) -> pd.Series | None:
        """The true contrasts, if the data are synthetic."""
        settings, link = self.settings, SCALES[self.settings.scale]
        # These targets can depend on the sample itself, so the population has no value to offer.
        rule = definition_of(settings.tilting)
        if rule.restricted or rule.is_custom or not all(it.is_text for it in rule.conditions):
            return None
        try:
            means = true_means(settings.source, settings.outcome, settings.tilting)
        except GowkitError:
            return None
        if means is None or settings.follows or not link.allows(means.to_numpy()).all():
            return None
        names, matrix = contrast_matrix(None, list(means.index), link.sign)
        return pd.Series(link.back_transform(matrix @ link.link(np.asarray(means))), index=names)

    @property
    def diagnostics(self) -> Diagnostics:
        """Those about this tilting, and then those about the data."""
        result = self.estimate or self.weighting or self.whole_study or self.table
        return gather(
            self.more_notes, self._of_watched(), reversed(result.diagnostics if result else ())
        )

    def _of_watched(self) -> list[Diagnostic]:
        if self.weighting is None or not self.settings.watched:
            return []
        asd = self.weighting.before_and_after(self.scales[1:])[1]["max_asd"]
        if not asd.max() > BALANCE_LIMIT:
            return []
        found = f"{asd.idxmax()} is left out of the model, and has an ASD of {asd.max():.2f}."
        return [Diagnostic("poor balance", found)]

    def contents(self, display: Display, *, rows: bool = False) -> Contents:
        """What a report of these results holds."""
        settings = self.settings
        return Contents(
            self.exported,
            settings.scale,
            descriptive=settings.descriptive,
            rows=rows,
            corners=display.corners,
            centre=display.centre,
            metric=display.metric,
            extra=list(settings.watched) or None,
            notes=self._of_watched(),
        )

    @property
    def code(self) -> str:
        if not self.settings.ready:
            return "# Fill in the form first."
        if self.weighting is None:
            return "# These settings failed, so there is nothing to reproduce."
        known, given = {}, self.cache.given
        if (
            given is not None
            and self.whole_study is given
            and not isinstance(self.settings.source, ReadFileStep)
        ):
            known[given.plan] = Input("study", "the one that you gave to gk.explore", given)
        if not self.awaits_bootstrap:
            return script_for(self.contents(Display()), known)
        script = Script([self.weighting.plan, self.awaited], known)
        script.name(self.weighting.plan)
        script.add(f"print({script.name(self.awaited)}.contrasts(scale={self.settings.scale!r}))")
        return str(script)

    @property
    def reopening(self) -> str:
        """The call that opens this view again, after `code`."""
        values = {name: getattr(self.settings, name) for name in TRAITS[1:]}
        values["outcome"] = self.settings.outcome_name
        if isinstance(step := self.settings.inference, SurvivalStep):
            values |= {"outcome": step.event, "cause": tuple(step.cause or ())}
        options = [f"{k}={v!r}" for k, v in values.items() if v != FIELDS[k].default]
        tilting = f"tilting={definition_of(self.settings.tilting).code or 'tilting'}"
        return call_code("gk.explore", "study", tilting, *options)

    @property
    def race_key(self) -> tuple[str, Hashable]:
        """Repeat runs the plan on show, on samples of its own."""
        source = self.settings.source
        if isinstance(source, Draw):
            source = replace(source, seed=0)
        return "race", replace(self.settings, source=source).plan
