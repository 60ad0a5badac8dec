"""Computes the results of some settings. Every view, tab and export reads them from here."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gowkit._analysis.balance_tables import BALANCE_LIMIT, CovariateBalance
from gowkit._analysis.contrast_matrix import contrast_matrix
from gowkit._analysis.estimate import CONF_LIMITS, EstimateData
from gowkit._analysis.input_table import ReadFileStep, TableData
from gowkit._analysis.plan import Input, Plan, StepResult, call_code, run_plan
from gowkit._analysis.script import Script
from gowkit._analysis.study import StudyData
from gowkit._analysis.variance import SANDWICH
from gowkit._analysis.weighting import WeightingData, WeightStep
from gowkit._base.diagnostics import Diagnostic, Diagnostics, gather
from gowkit._base.errors import GowkitError
from gowkit._core.contrasts import SCALES
from gowkit._explorer.column_roles import ColumnRoles
from gowkit._explorer.data_sources import SimulateStep, true_means
from gowkit._explorer.settings import DEFAULTS, TRAITS, Display, Settings
from gowkit._extensions.sensitivity.analysis import SensitivityData, SensitivityStep, why_no_bounds
from gowkit._extensions.survival.analysis import SurvivalData, SurvivalStep
from gowkit._extensions.survival.estimates import RiskStep
from gowkit._report.inputs import ReportInputs
from gowkit._report.outline import script_for
from gowkit.tilting._definition import definition_of

CacheKey = tuple[str, Hashable]  # a kind of value, and what the value depends on
_MAX_CACHED = 4  # values of each kind
_NO_BOOTSTRAP_BOUNDS = "It would repeat the bootstrap. Use estimate.sensitivity() in code."


class Cache:
    """Keeps recent slow results. A key includes the plan, so an outdated result is never used."""

    def __init__(self, user_study: StudyData | None = None) -> None:
        self.user_study = user_study  # the Study that was passed to `gk.explore`
        self._by_kind: dict[str, dict[Hashable, object]] = {}

    def get(self, key: CacheKey, make: Callable[[], object] | None = None) -> Any:
        """Return the cached value. If there is none, call `make` if it is given, or return None."""
        entries = self._by_kind.setdefault(key[0], {})
        value = entries.pop(key[1], None)
        if value is None and make is not None:
            value = make()
        if value is not None:
            entries[key[1]] = value
        while len(entries) > _MAX_CACHED:
            del entries[next(iter(entries))]
        return value

    def run(self, plan: Plan) -> Any:
        """Return the table or the study that a plan makes, reusing any step that is cached."""
        if not plan:
            return None
        for result in self.user_study.lineage() if self.user_study else ():
            if result.plan == plan:
                return result
        return self.get((plan[-1].variable_name, plan), lambda: plan[-1].run(self.run(plan[:-1])))


@dataclass
class ExplorerResults:
    """The results of each step that succeeded, and the error of the step that failed, if any."""

    settings: Settings
    cache: Cache
    table: TableData | None = None
    original_study: StudyData | None = None  # before any refit on the rows that have the outcome
    weighting: WeightingData | None = None  # of the rows with the outcome, if one is chosen
    estimate: EstimateData | None = None
    contrasts: pd.DataFrame | None = None
    sensitivity: SensitivityData | None = None
    no_bounds_reason: str | None = None  # why hidden bias cannot be shown
    extra_diagnostics: Sequence[Diagnostic] = ()
    pending_plan: Plan = ()  # the estimate's plan, while it awaits its bootstrap
    error: str | None = None

    @classmethod
    def of(cls, settings: Settings, cache: Cache) -> "ExplorerResults":
        results = cls(settings, cache)
        try:
            results._compute()
        except GowkitError as error:
            results.error, results.estimate, results.contrasts = str(error), None, None
        return results

    def with_settings(self, **changes: Any) -> "ExplorerResults":
        """Return the results of these settings with some changes."""
        return ExplorerResults.of(replace(self.settings, **changes), self.cache)

    def _compute(self) -> None:
        settings = self.settings
        self.table = self.cache.run((settings.source,))
        if len(dict(settings.eligible)) < len(set(settings.eligible)):
            raise GowkitError("Two eligibility rules have the same label. Give each its own.")
        if not settings.ready:
            self.columns.check()
            return
        self.original_study = self.cache.run(settings.study_plan)
        steps = (WeightStep(settings.tilting), *settings.adjustments)
        weighting = self.weighting = run_plan(steps, self.original_study)
        step = settings.inference
        if step is None:
            return
        if not settings.uses_bootstrap:
            inferred = step.run(weighting)
        elif (inferred := self.cache.get(self.bootstrap_key)) is None:
            quick = replace(step, variance=SANDWICH).run(weighting)  # to find which rows are used
            self.weighting = quick.weighting
            self.pending_plan = (*settings.plan, *self._risk_steps(quick))
            return
        self.weighting = inferred.weighting
        estimate = run_plan(self._risk_steps(inferred), inferred)
        self.estimate, self.no_bounds_reason = estimate, why_no_bounds(estimate)
        self.contrasts, self.extra_diagnostics = estimate.contrasts(scale=settings.scale)
        if settings.uses_bootstrap and self.no_bounds_reason is None:
            self.no_bounds_reason = _NO_BOOTSTRAP_BOUNDS
        if settings.strength > 1 and self.no_bounds_reason is None:
            strengths = np.linspace(1, settings.strength, 5).round(6).tolist()
            self.sensitivity = SensitivityStep(strengths, scale=settings.scale).run(estimate)

    def _risk_steps(self, result: StepResult) -> Plan:
        """Return the step from survival curves to risks at the horizon, if there are curves."""
        if not isinstance(result, SurvivalData):
            return ()
        horizon = self.settings.horizon
        return (RiskStep(result.usual_horizon if horizon is None else horizon),)

    def or_sandwich(self) -> "ExplorerResults":
        """Return these results; or, if they await a bootstrap, sandwich ones with a warning."""
        if not self.awaits_bootstrap or self.with_settings(variance="sandwich").awaits_bootstrap:
            return self
        results = self.with_settings(variance="sandwich")
        text = "These intervals are from the sandwich, and not the bootstrap."
        diagnostics = [Diagnostic("stand-in", text), *results.extra_diagnostics]
        return replace(results, extra_diagnostics=diagnostics)

    @cached_property
    def columns(self) -> ColumnRoles:
        assert self.table is not None
        return ColumnRoles(self.table, self.settings, self.cache)

    @property
    def study(self) -> StudyData:
        """The study that is shown. It is a refit, if some rows lack the outcome."""
        study = self.original_study if self.weighting is None else self.weighting.study
        assert study is not None
        return study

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
        """The results that a report or a script should cover."""
        candidates = [self.estimate or self.weighting, self.survival, self.sensitivity]
        return [result for result in candidates if result is not None]

    @property
    def covariate_balances(self) -> list[CovariateBalance]:
        """The balance calculators: for the model's covariates, and then for any watched ones."""
        watched = self.settings.watched
        key = ("covariate balances", (self.study, watched))
        return self.cache.get(key, lambda: self.study.covariate_balances(list(watched) or None))

    @cached_property
    def shown_contrasts(self) -> pd.DataFrame | None:
        """The contrasts to draw. Under hidden bias, they are bounds with confidence limits."""
        if self.contrasts is None or self.sensitivity is None:
            return self.contrasts
        bounds = self.sensitivity.bounds
        strongest = bounds[bounds["strength"] == bounds["strength"].max()].set_index("contrast")
        return self.contrasts[["estimate"]].join(strongest[["lower", "upper", *CONF_LIMITS]])

    @cached_property
    def truth(self) -> pd.Series | None:
        """The true contrasts, if the data are synthetic."""
        settings, link = self.settings, SCALES[self.settings.scale]
        # These target populations can depend on the sample, so they have no true value.
        rule = definition_of(settings.tilting)
        if rule.restricted or rule.is_custom or not all(c.is_text for c in rule.conditions):
            return None
        try:
            means = true_means(settings.source, settings.outcome, settings.tilting)
        except GowkitError:
            return None
        if means is None or settings.is_survival or not link.allows(means.to_numpy()).all():
            return None
        names, matrix = contrast_matrix(None, list(means.index), link.sign)
        return pd.Series(link.back_transform(matrix @ link.link(np.asarray(means))), index=names)

    @property
    def diagnostics(self) -> Diagnostics:
        """The diagnostics of the last step first, and those of the data last."""
        result = self.estimate or self.weighting or self.original_study or self.table
        latest_first = reversed(result.diagnostics if result else ())
        return gather(self.extra_diagnostics, self._watched_diagnostics(), latest_first)

    def _watched_diagnostics(self) -> list[Diagnostic]:
        if self.weighting is None or not self.settings.watched:
            return []
        asd = self.weighting.before_and_after(self.covariate_balances[1:])[1]["max_asd"]
        if not asd.max() > BALANCE_LIMIT:
            return []
        text = f"{asd.idxmax()} is left out of the model, and has an ASD of {asd.max():.2f}."
        return [Diagnostic("poor balance", text)]

    def report_contents(self, display: Display, *, rows: bool = False) -> ReportInputs:
        """Return the contents of a report of these results."""
        settings = self.settings
        return ReportInputs(
            self.exported,
            settings.scale,
            descriptive=settings.descriptive,
            rows=rows,
            corners=display.corners,
            centre=display.centre,
            metric=display.metric,
            extra=list(settings.watched) or None,
            diagnostics=self._watched_diagnostics(),
        )

    @property
    def code(self) -> str:
        if not self.settings.ready:
            return "# Fill in the form first."
        if self.weighting is None:
            return "# These settings failed, so there is nothing to reproduce."
        inputs, study = {}, self.cache.user_study
        from_file = isinstance(self.settings.source, ReadFileStep)
        if study is not None and self.original_study is study and not from_file:
            inputs[study.plan] = Input("study", "the one that you gave to gk.explore", study)
        if not self.awaits_bootstrap:
            return script_for(self.report_contents(Display()), inputs)
        script = Script([self.weighting.plan, self.pending_plan], inputs)
        script.name(self.weighting.plan)
        estimate = script.name(self.pending_plan)
        script.add(f"print({estimate}.contrasts(scale={self.settings.scale!r}))")
        return str(script)

    @property
    def reopening_code(self) -> str:
        """The call to `gk.explore` that opens this view again, once `code` has been run."""
        values = {name: getattr(self.settings, name) for name in TRAITS[1:]}
        values["outcome"] = self.settings.outcome_name
        if isinstance(step := self.settings.inference, SurvivalStep):
            values |= {"outcome": step.event, "cause": tuple(step.cause or ())}
        options = [f"{k}={v!r}" for k, v in values.items() if v != DEFAULTS[k]]
        tilting = f"tilting={definition_of(self.settings.tilting).code or 'tilting'}"
        return call_code("gk.explore", "study", tilting, *options)

    @property
    def bootstrap_key(self) -> CacheKey:
        return "bootstrap", self.settings.plan

    @property
    def simulation_key(self) -> CacheKey:
        """The Repeat tab's cache key. It ignores the seed, because Repeat draws its own samples."""
        source = self.settings.source
        if isinstance(source, SimulateStep):
            source = replace(source, seed=0)
        return "simulation", replace(self.settings, source=source).plan
