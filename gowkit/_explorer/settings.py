"""Declares each setting once, with its trait, its control and its part in the plan.

Saved analyses use the field names of `Settings` and `Display` as keys, so do not rename them.
"""

import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Literal, cast

import pandas as pd

from gowkit._analysis.contrast_matrix import Scale
from gowkit._analysis.input_table import SourceStep
from gowkit._analysis.plan import Plan
from gowkit._analysis.study import DESIGN_ARGUMENTS, FitStep
from gowkit._analysis.variance import InferenceStep, VarianceChoice
from gowkit._analysis.weighted_means import WeightedMeansStep
from gowkit._analysis.weighting import WeightStep
from gowkit._base.errors import GowkitError, as_number, check_choice
from gowkit._data.formula.terms import find_column, quote
from gowkit._explorer.data_sources import IndicatorStep
from gowkit._extensions.calibration import CalibrationStep
from gowkit._extensions.missing_outcomes import DropoutMeansStep
from gowkit._extensions.survival.analysis import SurvivalStep
from gowkit._extensions.survival.event_codes import as_codes
from gowkit.tilting import overlap
from gowkit.tilting._definition import Tilting
from gowkit.tilting._menu import resolve

if TYPE_CHECKING:
    from gowkit._explorer.results import ExplorerResults

Change = dict[str, Any]  # new values, by the names of settings
Edit = Callable[["ExplorerResults", Any], Change]  # turns a control's new value into a change
MenuChoices = Mapping[str, object]  # by label
Toggle = tuple[list[Hashable], bool]  # some checkboxes' values, and whether they are now ticked
EligibilityRules = tuple[tuple[str, Any], ...]  # eligibility rules, as (label, condition)
ControlKind = Literal[
    "menu", "slider", "flag", "number", "text", "ticks", "button", "upload", "html"
]
# Each place has a CSS class. "offers" has the saved analyses.
Place = Literal[
    "toolbar", "data", "reading", "model", "design", "weights", "outcome", "export", "offers"
]
REPLICATES, SEED = 1000, 1


@dataclass(frozen=True)
class Control:
    """Describes one control in the browser. Its functions take the current results.

    A control that is declared with a setting reads and sets that setting, unless it has a `value`
    and an `edit` function. Every other control needs those functions.
    """

    label: str
    kind: ControlKind
    place: Place
    feature: str = ""  # its name in `gk.explore(controls=...)`; "" if it is always offered
    choices: MenuChoices | Callable[["ExplorerResults"], MenuChoices] | None = None
    value: Callable[["ExplorerResults"], object] | None = None
    edit: Edit | None = None
    visible: Callable[["ExplorerResults"], object] = lambda results: True
    disabled_reason: Callable[["ExplorerResults"], str | None] = lambda results: None
    hint: str = ""


def setting(
    default: object, control: Control | None = None, trait: str = "", parent: str = ""
) -> Any:
    """Declare a field of Settings. `trait` makes it a trait of Explorer, with that docstring.

    A setting may depend on a `parent`, as the horizon depends on the time column.
    It is cleared when its parent changes, and restored when the parent changes back.
    """
    return field(default=default, metadata={"control": control, "trait": trait, "parent": parent})


def _column_menu(label: str, place: Place, feature: str, role: str, **fields: Any) -> Control:
    """Return a menu of the columns that suit a role."""
    return Control(
        label, "menu", place, feature, lambda results: results.columns.for_role(role), **fields
    )


def _code_list(label: str, name: str, other: str) -> Control:
    """Return checkboxes for the event column's values. Ticking one removes it from `other`."""

    def edit(results: "ExplorerResults", toggle: Toggle) -> Change:
        codes, ticked = toggle
        kept = tuple(code for code in getattr(results.settings, name) if code not in codes)
        if not ticked:
            return {name: kept}
        others = tuple(code for code in getattr(results.settings, other) if code not in codes)
        return {name: (*kept, *codes), other: others}

    return Control(
        label,
        "ticks",
        "outcome",
        "time",
        lambda results: {str(value): value for value in results.columns.codes},
        edit=edit,
        visible=lambda results: results.columns.could_be_survival,
        hint="A value that is in neither list is a competing event.",
    )


def _parse_rules(text: str) -> tuple[tuple[str, str], ...]:
    """Read "Label: condition; condition". A condition with no label is its own label."""
    rules = []
    for rule in re.findall(r"""(?:"[^"]*"|'[^']*'|`[^`]*`|[^;])+""", text):
        labelled = re.fullmatch(r"""([^:"`]*):(.+)""", rule.strip())
        is_label = labelled and not re.search(r"[=\[(]\s*'[^']*$", labelled[1])
        label, condition = labelled.groups() if labelled and is_label else (rule, rule)
        if condition.strip():
            rules.append((label.strip(), condition.strip()))
    return tuple(rules)


def _rules_text(rules: EligibilityRules) -> str:
    return "; ".join(
        f"{label}: {rule}" if isinstance(rule, str) and rule != label else label
        for label, rule in rules
    )


def _why_not_editable(rules: EligibilityRules) -> str | None:
    return None if _parse_rules(_rules_text(rules)) == rules else "These rules were made in code."


def _needs_outcome(results: "ExplorerResults") -> str | None:
    return "Choose an outcome first." if results.settings.outcome is None else None


def _edit_time(results: "ExplorerResults", name: Hashable | None) -> Change:
    return {"time": name, **(results.columns.likely_codes() if name else {})}


def _has_dropout(results: "ExplorerResults") -> object:
    settings = results.settings
    return settings.is_survival or settings.dropout or results.columns.outcome_has_missing


_MISSING = {"Drop those rows": "drop", "Keep, with indicators": "indicator", "Stop": "raise"}
_SCALES = {"Difference": "difference", "Ratio": "ratio", "Odds ratio": "odds_ratio"}
_VARIANCES = {"Sandwich": "sandwich", "Scores taken as known": "fixed", "Bootstrap": "bootstrap"}
_STRENGTHS = {"Λ = 1 (none)": 1.0} | {
    f"Λ = {strength:g}": float(strength)
    for strength in (1.1, 1.2, 1.3, 1.4, 1.5, 1.75, 2, 2.5, 3, 4, 5, 7, 10)
}


@dataclass(frozen=True)
class Settings:
    """Everything that the numbers depend on, in the order in which the analysis uses it."""

    source: SourceStep
    ready: bool = True  # False while the set-up form is being filled in
    group: Hashable | None = None  # the form's choice, until there is a formula
    formula: str = ""
    given: Plan = (FitStep(""),)  # the steps of a user's Study, with options that have no control
    watched: tuple[Hashable, ...] = ()  # covariates that an earlier model had, and this one lacks
    eligible: EligibilityRules = setting(
        (),
        Control(
            "Eligible",
            "text",
            "design",
            "file",
            value=lambda results: _rules_text(results.settings.eligible),
            edit=lambda results, text: {"eligible": _parse_rules(text)},
            disabled_reason=lambda results: _why_not_editable(results.settings.eligible),
            hint="Adults: age >= 18; Insured: plan != 'none'",
        ),
    )
    missing: str = setting(
        "drop", Control("Missing covariates", "menu", "design", "file", _MISSING)
    )
    survey_weights: Hashable | None = setting(
        None, _column_menu("Survey weights", "design", "file", "any")
    )
    cluster: Hashable | None = setting(None, _column_menu("Clusters", "design", "file", "any"))
    strata: Hashable | None = setting(None, _column_menu("Strata", "design", "file", "any"))
    tilting: Tilting = setting(
        overlap(), trait="The current tilting. Set it to a name or a Tilting."
    )
    calibrate: bool = setting(
        False,
        Control("Exact balance", "flag", "weights", "calibrate"),
        trait="Whether the weights are calibrated to exact balance.",
    )
    # A column's name, or an IndicatorStep, which makes a 0/1 column from one level of a column.
    outcome: Hashable | None = setting(
        None,
        _column_menu(
            "Outcome",
            "outcome",
            "outcome",
            "outcome",
            hint="A covariate cannot be the outcome. Untick it first",
        ),
        trait="The current outcome. With None, the estimates stay hidden.",
    )
    time: Hashable | None = setting(
        None,
        _column_menu(
            "Follow-up time",
            "outcome",
            "time",
            "time",
            edit=_edit_time,
            visible=lambda results: results.columns.could_be_survival,
        ),
        trait="The column of follow-up times, or None.",
        parent="outcome",
    )
    cause: tuple[Hashable, ...] = setting(
        (),
        _code_list("Event", "cause", "censored"),
        trait="The outcome's values that mean the event.",
        parent="outcome",
    )
    censored: tuple[Hashable, ...] = setting(
        (),
        _code_list("Censored", "censored", "cause"),
        trait="Those that mean censoring. Any others compete.",
        parent="outcome",
    )
    dropout: str = setting(
        "",
        Control(
            "Dropout depends on", "text", "outcome", "time", visible=_has_dropout, hint="age + sex"
        ),
        trait="The terms that predict who is censored, or who lacks the outcome.",
        parent="outcome",
    )
    horizon: float | None = setting(
        None,
        Control(
            "Risk by",
            "number",
            "outcome",
            "time",
            value=lambda results: results.horizon,
            visible=lambda results: results.settings.is_survival,
        ),
        trait="The time by which risks are counted, or None for the default.",
        parent="time",
    )
    scale: Scale = setting(
        "difference",
        Control("Scale", "menu", "outcome", "scale", _SCALES, disabled_reason=_needs_outcome),
        trait='The contrasts\' scale: "difference", "ratio" or "odds_ratio".',
    )
    variance: str = setting(
        "sandwich",
        Control(
            "Variance",
            "menu",
            "outcome",
            "variance",
            _VARIANCES,
            value=lambda r: "bootstrap" if r.settings.uses_bootstrap else r.settings.variance,
            disabled_reason=_needs_outcome,
        ),
        trait='The variance: "sandwich", "fixed" or "bootstrap".',
    )
    strength: float = setting(
        1.0,
        Control(
            "Hidden bias",
            "slider",
            "outcome",
            "strength",
            _STRENGTHS,
            disabled_reason=lambda results: _needs_outcome(results) or results.no_bounds_reason,
            hint="How far something unmeasured may change the odds of a unit's group",
        ),
        trait="The strength of hidden bias, from 1.",
    )
    descriptive: bool = setting(
        False,
        Control("Descriptive wording", "flag", "weights", "descriptive"),
        trait="Whether the words avoid treatment and effect.",
    )

    @property
    def is_survival(self) -> bool:
        """Whether there is a follow-up time, so the outcome is an event and estimates are risks."""
        return self.time is not None and self.outcome is not None

    @property
    def uses_bootstrap(self) -> bool:
        """Whether the bootstrap is used. A model of censoring needs it, whatever was chosen."""
        return self.variance == "bootstrap" or (self.is_survival and bool(self.dropout))

    @property
    def outcome_name(self) -> Hashable | None:
        return self.outcome.name if isinstance(self.outcome, IndicatorStep) else self.outcome

    @property
    def fit_step(self) -> FitStep:
        design = {name: getattr(self, name) for name in DESIGN_ARGUMENTS}
        return replace(
            cast(FitStep, self.given[0]),
            formula=self.formula,
            eligible=dict(self.eligible) or None,
            missing=self.missing,
            **design,
        )

    @property
    def study_plan(self) -> Plan:
        indicator = [self.outcome] if isinstance(self.outcome, IndicatorStep) else []
        return (self.source, *indicator, self.fit_step, *self.given[1:])

    @property
    def adjustments(self) -> Plan:
        return (CalibrationStep(),) if self.calibrate else ()

    @property
    def inference(self) -> InferenceStep | None:
        """The step that estimates the means or the survival curves; None with no outcome."""
        variance = VarianceChoice(self.variance)
        if self.uses_bootstrap:
            variance = VarianceChoice("bootstrap", REPLICATES, SEED)
        options: dict[str, Any] = {"dropout": self.dropout or None, "variance": variance}
        if not self.is_survival:
            if self.outcome is None:
                return None
            if self.dropout:
                return DropoutMeansStep(self.outcome_name, **options)
            return WeightedMeansStep(self.outcome_name, variance=variance)
        event, cause = self.outcome, list(self.cause)
        if isinstance(self.outcome, IndicatorStep):
            event, cause = self.outcome.column, cause or [self.outcome.answer]
        censored = list(self.censored) or None
        return SurvivalStep(self.time, event, cause=cause or None, censored=censored, **options)

    @property
    def plan(self) -> Plan:
        last = [] if self.inference is None else [self.inference]
        return (*self.study_plan, WeightStep(self.tilting), *self.adjustments, *last)


FIELDS = {declared.name: declared for declared in fields(Settings)}
DEFAULTS: Change = {name: FIELDS[name].default for name in FIELDS}
TRAITS = [name for name in FIELDS if FIELDS[name].metadata.get("trait")]
SETTING_CONTROLS: dict[str, Control] = {
    name: control for name in FIELDS if (control := FIELDS[name].metadata.get("control"))
}


@dataclass(frozen=True)
class Display:
    """Everything that changes only how the numbers are shown."""

    tab: str = "overview"
    drawer: str | None = None  # the section of controls that is open
    metric: Literal["asd", "psd"] = "asd"
    layers: tuple[str, ...] = ("surface", "density", "units")
    corners: tuple[Hashable, ...] | None = None
    centre: bool = False
    offered: tuple[Tilting, ...] = ()  # from `gk.explore(tiltings=...)`; the axes must fit them

    def check(self) -> None:
        check_choice("metric", self.metric, ("asd", "psd"))
        check_choice("centre", self.centre, (False, True))
        for layer in self.layers:
            check_choice("layers", layer, ("surface", "density", "units"))


def checked_trait(name: str, value: Any, columns: pd.Index | None) -> object:
    """Check a value that code gave for a trait, and return it in the form that is stored."""
    if name == "tilting":
        return resolve(value)
    control = SETTING_CONTROLS[name]
    if control.kind == "flag":
        check_choice(name, value, (False, True))
        return bool(value)
    if control.kind == "ticks":
        codes = as_codes([] if value is None else value)
        return tuple(codes) if isinstance(codes, list) else (codes,)
    if control.kind == "text":
        return value or "" if isinstance(value, str | None) else " + ".join(map(quote, value))
    if name == "strength" and as_number(name, value) < 1:
        raise GowkitError(f"strength={value!r} must be 1, which is no hidden bias, or more.")
    if control.kind in ("number", "slider"):
        return None if value is None else as_number(name, value)
    if isinstance(control.choices, Mapping):
        check_choice(name, value, list(control.choices.values()))
        return value
    if value is None or columns is None:
        return value
    return find_column(value, columns, f"The {name}")
