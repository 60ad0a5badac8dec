"""Each setting, declared once. Its trait, its control and its part in the plan follow from here."""

import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, cast

import pandas as pd

from gowkit._analysis.contrast_matrix import Scale
from gowkit._analysis.plan import Plan
from gowkit._analysis.study import DESIGN_ARGUMENTS, FitStep
from gowkit._analysis.table import SourceStep
from gowkit._analysis.variance import InferenceStep, Variance
from gowkit._analysis.weighting import WeightStep
from gowkit._base.errors import GowkitError, as_number, check_choice
from gowkit._data.formula.terms import find_column, quote
from gowkit._explorer.sources import Indicate
from gowkit._extensions.calibration import CalibrationStep
from gowkit._extensions.missing_outcomes import means_step
from gowkit._extensions.survival.analysis import SurvivalStep
from gowkit._extensions.survival.event_codes import as_codes
from gowkit.tilting import overlap
from gowkit.tilting._definition import Tilting
from gowkit.tilting._menu import resolve

Change = dict[str, Any]  # new values, by the names of settings
Place = Literal[
    "strip", "data", "reading", "model", "design", "weights", "outcome", "export", "offers"
]
REPLICATES, SEED = 1000, 1


@dataclass(frozen=True)
class Control:
    """How the browser shows a choice. Each function takes the Results on show.

    A setting's control shows and sets its field. Any other needs a `value` and an `edit`.
    """

    label: str
    kind: Literal["menu", "slider", "flag", "number", "text", "ticks", "button", "upload", "html"]
    place: Place
    word: str  # the one in `controls=` that asks for it
    choices: Mapping[str, Any] | Callable[[Any], Mapping[str, Any]] | None = None  # by label
    value: Callable[[Any], Any] | None = None
    edit: Callable[[Any, Any], Change] | None = None
    shown: Callable[[Any], object] = lambda results: True
    off: Callable[[Any], str | None] = lambda results: None  # why it cannot be used now
    hint: str = ""


def setting(default: Any, control: Control | None = None, *, trait: str = "", of: str = "") -> Any:
    """A field of Settings. With a `trait`, which is its docstring, code can read it and set it.

    One that is `of` another setting is put aside when that changes, and returns with it.
    """
    return field(default=default, metadata={"control": control, "trait": trait, "of": of})


def _column(label: str, place: Place, word: str, role: str, **more: Any) -> Control:
    """A menu of the columns that suit a role."""
    return Control(
        label, "menu", place, word, lambda results: results.columns.for_role(role), **more
    )


def _codes(label: str, name: str, other: str) -> Control:
    """Ticks for the event column's values. One that is ticked here leaves the other list."""

    def edit(results: Any, change: tuple[list[Any], bool]) -> Change:
        own, theirs = (getattr(results.settings, each) for each in (name, other))
        kept = tuple(value for value in own if value not in change[0])
        if not change[1]:
            return {name: kept}
        return {name: (*kept, *change[0]), other: tuple(it for it in theirs if it not in change[0])}

    return Control(
        label,
        "ticks",
        "outcome",
        "time",
        lambda it: {str(value): value for value in it.columns.codes},
        edit=edit,
        shown=lambda it: it.columns.can_follow,
        hint="A value that is in neither list is a competing event.",
    )


def read_rules(text: str) -> tuple[tuple[str, str], ...]:
    """ "Label: condition; condition". A rule with no label is its own."""
    rules = []
    for rule in re.findall(r"""(?:"[^"]*"|'[^']*'|`[^`]*`|[^;])+""", text):
        labelled = re.fullmatch(r"""([^:"`]*):(.+)""", rule.strip())
        is_label = labelled and not re.search(r"[=\[(]\s*'[^']*$", labelled[1])
        label, condition = labelled.groups() if labelled and is_label else (rule, rule)
        rules += [(label.strip(), condition.strip())] if condition.strip() else []
    return tuple(rules)


def write_rules(rules: tuple[tuple[str, Any], ...]) -> str:
    return "; ".join(
        f"{label}: {it}" if isinstance(it, str) and it != label else label for label, it in rules
    )


def _from_code(rules: tuple[tuple[str, Any], ...]) -> str | None:
    return None if read_rules(write_rules(rules)) == rules else "These rules were made in code."


def _needs_outcome(results: Any) -> str | None:
    return "Choose an outcome first." if results.settings.outcome is None else None


_MISSING = {"Drop those rows": "drop", "Keep, with indicators": "indicator", "Stop": "raise"}
_SCALES = {"Difference": "difference", "Ratio": "ratio", "Odds ratio": "odds_ratio"}
_VARIANCES = {"Sandwich": "sandwich", "Scores taken as known": "fixed", "Bootstrap": "bootstrap"}
_STRENGTHS = {"Λ = 1 (none)": 1.0} | {
    f"Λ = {strength:g}": float(strength)
    for strength in (1.1, 1.2, 1.3, 1.4, 1.5, 1.75, 2, 2.5, 3, 4, 5, 7, 10)
}


@dataclass(frozen=True)
class Settings:
    """Everything that the numbers depend on, in the order of the work."""

    source: SourceStep
    ready: bool = True  # False while the set-up form is being filled in
    group: Hashable | None = None  # the form's choice, until there is a formula
    formula: str = ""
    given: Plan = (FitStep(""),)  # a Study's own steps, for the choices that have no control
    watched: tuple[Hashable, ...] = ()  # covariates that an earlier model had, and this one lacks
    eligible: tuple[tuple[str, Any], ...] = setting(
        (),
        Control(
            "Eligible",
            "text",
            "design",
            "file",
            value=lambda it: write_rules(it.settings.eligible),
            edit=lambda it, text: {"eligible": read_rules(text)},
            off=lambda it: _from_code(it.settings.eligible),
            hint="Adults: age >= 18; Insured: plan != 'none'",
        ),
    )
    missing: str = setting(
        "drop", Control("Missing covariates", "menu", "design", "file", _MISSING)
    )
    survey_weights: Hashable | None = setting(
        None, _column("Survey weights", "design", "file", "any")
    )
    cluster: Hashable | None = setting(None, _column("Clusters", "design", "file", "any"))
    strata: Hashable | None = setting(None, _column("Strata", "design", "file", "any"))
    tilting: Tilting = setting(
        overlap(), trait="The current tilting. Set it to a name or a Tilting."
    )
    calibrate: bool = setting(
        False,
        Control("Exact balance", "flag", "weights", "calibrate"),
        trait="Whether the weights are calibrated to exact balance.",
    )
    # An Indicate stands for the share that gave one answer.
    outcome: Hashable | None = setting(
        None,
        _column(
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
        _column(
            "Follow-up time",
            "outcome",
            "time",
            "time",
            edit=lambda it, name: {"time": name} | (it.columns.likely_codes() if name else {}),
            shown=lambda it: it.columns.can_follow,
        ),
        trait="The column of follow-up times, or None.",
        of="outcome",
    )
    cause: tuple[Any, ...] = setting(
        (),
        _codes("Event", "cause", "censored"),
        trait="The outcome's values that mean the event.",
        of="outcome",
    )
    censored: tuple[Any, ...] = setting(
        (),
        _codes("Censored", "censored", "cause"),
        trait="Those that mean censoring. Any others compete.",
        of="outcome",
    )
    dropout: str = setting(
        "",
        Control(
            "Dropout depends on",
            "text",
            "outcome",
            "time",
            shown=lambda it: it.settings.follows or it.settings.dropout or it.columns.has_gaps,
            hint="age + sex",
        ),
        trait="The terms that predict who is censored, or who lacks the outcome.",
        of="outcome",
    )
    horizon: float | None = setting(
        None,
        Control(
            "Risk by",
            "number",
            "outcome",
            "time",
            value=lambda it: it.horizon,
            shown=lambda it: it.settings.follows,
        ),
        trait="The time by which risks are counted, or None for the default.",
        of="time",
    )
    scale: Scale = setting(
        "difference",
        Control("Scale", "menu", "outcome", "scale", _SCALES, off=_needs_outcome),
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
            value=lambda it: "bootstrap" if it.settings.resamples else it.settings.variance,
            off=_needs_outcome,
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
            off=lambda it: _needs_outcome(it) or it.no_bounds,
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
    def follows(self) -> bool:
        """With a time, the outcome is an event, and the estimates are risks."""
        return self.time is not None and self.outcome is not None

    @property
    def resamples(self) -> bool:
        """Only the bootstrap allows for a model of censoring."""
        return self.variance == "bootstrap" or (self.follows and bool(self.dropout))

    @property
    def outcome_name(self) -> Hashable | None:
        return self.outcome.name if isinstance(self.outcome, Indicate) else self.outcome

    @property
    def fit(self) -> FitStep:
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
        coded = [self.outcome] if isinstance(self.outcome, Indicate) else []
        return (self.source, *coded, self.fit, *self.given[1:])

    @property
    def adjustments(self) -> Plan:
        return (CalibrationStep(),) if self.calibrate else ()

    @property
    def inference(self) -> InferenceStep | None:
        """The step from the weighting to the estimate, or to the curves that it is read from."""
        variance = Variance(self.variance)
        if self.resamples:
            variance = Variance("bootstrap", REPLICATES, SEED)
        options: dict[str, Any] = {"dropout": self.dropout or None, "variance": variance}
        if not self.follows:
            return None if self.outcome is None else means_step(self.outcome_name, **options)
        event, cause = self.outcome, list(self.cause)
        if isinstance(self.outcome, Indicate):
            event, cause = self.outcome.column, cause or [self.outcome.answer]
        censored = list(self.censored) or None
        return SurvivalStep(self.time, event, cause=cause or None, censored=censored, **options)

    @property
    def plan(self) -> Plan:
        last = [] if self.inference is None else [self.inference]
        return (*self.study_plan, WeightStep(self.tilting), *self.adjustments, *last)


FIELDS = {each.name: each for each in fields(Settings)}
TRAITS = [name for name, each in FIELDS.items() if each.metadata.get("trait")]


@dataclass(frozen=True)
class Display:
    """Everything that changes only how the numbers are shown."""

    tab: str = "overview"
    drawer: str | None = None  # the section of controls that is open
    metric: Literal["asd", "psd"] = "asd"
    layers: tuple[str, ...] = ("surface", "density", "units")
    corners: tuple[Hashable, ...] | None = None
    centre: bool = False
    offered: tuple[Tilting, ...] = ()  # by a cut-down menu; the axes leave room for them

    def check(self) -> None:
        check_choice("metric", self.metric, ("asd", "psd"))
        check_choice("centre", self.centre, (False, True))
        for layer in self.layers:
            check_choice("layers", layer, ("surface", "density", "units"))


def checked(name: str, value: Any, known: pd.Index | None) -> Any:
    """A trait's value, as code gave it. `known` holds the table's columns, if it was read."""
    control = FIELDS[name].metadata["control"]
    if name == "tilting":
        return resolve(value)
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
    return value if value is None or known is None else find_column(value, known, f"The {name}")
