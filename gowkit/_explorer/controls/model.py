"""The controls that edit the propensity score model, in the set-up form and the Model drawer."""

import itertools
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

from gowkit._base.display import escape
from gowkit._base.errors import GowkitError
from gowkit._data.formula import columns
from gowkit._explorer.controls.covariate_checks import CovariateChecks
from gowkit._explorer.editable_formula import EditableFormula
from gowkit._explorer.results import ExplorerResults
from gowkit._explorer.settings import Change, Control, ControlKind, Toggle
from gowkit._explorer.widget_helpers import messages_html

_MIN_DISTINCT_VALUES = {"square": 3, "spline": 6}  # with fewer, the term adds nothing
_MAX_PAIRED = 25  # covariates whose interactions the menu offers
_NO_MODEL = (
    "This study's scores were supplied with scores=, so it has no model to edit. Make new scores "
    "in code, or fit it without scores=."
)


def _why_not_editable(results: ExplorerResults) -> str | None:
    if len(results.settings.given) > 1:
        return "This study is one part of another. Edit the whole study's model."
    return None if results.settings.fit_step.scores is None else _NO_MODEL


def _change_model(
    results: ExplorerResults, model: EditableFormula, text: str | None = None
) -> Change:
    """Switch to a model. A removed covariate is watched, so that its balance is still shown."""
    if reason := _why_not_editable(results):
        raise GowkitError(reason)
    if model.group is None:
        raise GowkitError("Choose the group first: the column that says which group a row is in.")
    model.check_excludes(results.columns.outcome)
    settings = results.settings
    earlier = dict.fromkeys([*settings.watched, *results.columns.model.columns])
    watched = [name for name in earlier if name not in model and name != model.group]
    return {"formula": text or str(model), "watched": tuple(watched) if settings.ready else ()}


def _edit_formula(results: ExplorerResults, text: str) -> Change:
    text = " ".join(text.split())
    model = EditableFormula.parse(text, results.columns.data.columns, results.settings.fit_step)
    # Expand a "." now, or it would also include columns that are added later.
    return _change_model(results, model, None if "." in text else text)


def _edit_group(results: ExplorerResults, name: Hashable | None) -> Change:
    if name is not None:
        columns.check_groups_are_few(results.columns.data[name])
    model = results.columns.model
    if not results.settings.formula:
        return {"group": name}
    covariates = [column for column in model.columns if column != name]
    return _change_model(results, replace(model, group=name).with_columns(covariates))


def _covariate_choices(results: ExplorerResults) -> dict[str, Hashable]:
    roles, design = results.columns, results.settings.fit_step.design_columns.values()
    taken = [roles.model.group, roles.outcome, results.settings.time, *design]
    return roles.labelled(name for name in roles.names if name not in taken or name in roles.model)


def _toggled(before: Iterable[Hashable], change: Toggle) -> list[Hashable]:
    names, ticked = change
    if ticked:
        return list(dict.fromkeys([*before, *names]))
    return [name for name in before if name not in names]


def _edit_covariates(results: ExplorerResults, change: Toggle) -> Change:
    model = results.columns.model
    return _change_model(results, model.with_columns(_toggled(model.columns, change)))


def _numeric_covariates(results: ExplorerResults) -> dict[str, Hashable]:
    data, names = results.columns.data, results.columns.model.columns
    return results.columns.labelled(name for name in names if columns.is_numeric(data[name]))


def _edit_categorical(results: ExplorerResults, change: Toggle) -> Change:
    model = results.columns.model
    return _change_model(results, model.with_categorical(_toggled(model.categorical, change)))


def _term_choices(results: ExplorerResults) -> dict[str, tuple[Hashable, ...] | None]:
    """Return the squares, splines and interactions that could be added."""
    model, data = results.columns.model, results.columns.data
    choices: dict[str, tuple[Hashable, ...] | None] = {"Choose…": None}
    numeric = _numeric_covariates(results).values()
    continuous = [name for name in numeric if name not in model.categorical]
    for kind, minimum in _MIN_DISTINCT_VALUES.items():
        suited = (name for name in continuous if data[name].nunique() >= minimum)
        choices |= {f"{kind.capitalize()} of {name}": (kind, name) for name in suited}
    for first, second in itertools.combinations(model.columns[:_MAX_PAIRED], 2):
        choices[f"{first} × {second}"] = ("interaction", first, second)
    return choices


def _add_term(results: ExplorerResults, term: tuple[Hashable, ...] | None) -> Change:
    if term is None:
        return {}
    (kind, name, *other), model = term, results.columns.model
    if kind == "interaction":
        return _change_model(results, model.with_interaction(name, *other))
    if kind == "spline":
        return _change_model(results, model.with_spline(name))
    # Far from zero, a plain square is nearly collinear with the column itself.
    values = results.columns.data[name].astype(float)
    far_from_zero = abs(values.mean()) > values.std() / 2
    return _change_model(results, model.with_square(name, centred=far_from_zero))


def _covariate_warnings(results: ExplorerResults) -> str:
    """Return HTML that warns of unsuitable covariates, or says why the model cannot be edited."""
    roles, fit = results.columns, replace(results.settings.fit_step, formula="")
    group, outcome = roles.model.group, roles.outcome
    key = ("covariate checks", (results.table, group, outcome, fit))
    checks = results.cache.get(key, lambda: CovariateChecks(roles.data, group, outcome, fit))
    warnings = checks.warnings_for(roles.model.columns).values()
    return messages_html(filter(None, [_why_not_editable(results), *warnings]))


def _data_summary(results: ExplorerResults) -> str:
    """Return HTML that gives the groups' sizes and counts the missing values."""
    roles, design = results.columns, results.settings.fit_step.design_columns.values()
    group = roles.model.group
    used = dict.fromkeys([group, roles.outcome, *design, *roles.model.columns])
    missing = roles.data[[name for name in used if name is not None]].isna()
    counts = [f"{name} {count:,}" for name, count in missing.sum().items() if count]
    lines = [f"Missing values: {', '.join(counts) or 'none'}."]
    if group is not None:
        groups = columns.as_categorical(roles.data[group])
        complete = (~missing.any(axis=1)).groupby(groups, observed=True)
        sizes = [f"{label} {len(rows):,} ({rows.sum():,})" for label, rows in complete]
        lines.insert(0, f"Rows in each group (and complete rows): {', '.join(sizes)}.")
    return f'<p class="gk-quiet">{escape(" ".join(lines))}</p>'


def _control(label: str, kind: ControlKind, **fields: Any) -> Control:
    return Control(label, kind, "model", "model", disabled_reason=_why_not_editable, **fields)


CONTROLS = {
    "group": Control(
        "Group",
        "menu",
        "model",
        "file",
        lambda results: results.columns.for_role("any"),
        lambda results: results.columns.model.group,
        _edit_group,
        disabled_reason=_why_not_editable,
    ),
    "formula": _control("Formula", "text", edit=_edit_formula, hint="group ~ age + sex"),
    "term": _control("Add a term", "menu", choices=_term_choices, edit=_add_term),
    "covariates": _control(
        "Covariates",
        "ticks",
        choices=_covariate_choices,
        value=lambda results: results.columns.model.columns,
        edit=_edit_covariates,
        hint="What the groups should be made alike in. Tick only what was settled before them.",
    ),
    "categorical": _control(
        "Categorical",
        "ticks",
        choices=_numeric_covariates,
        value=lambda results: results.columns.model.categorical,
        edit=_edit_categorical,
        hint="Tick numbers that are codes. Words are always categories.",
    ),
    "flags": _control("", "html", value=_covariate_warnings, visible=_covariate_warnings),
    "summary": _control(
        "", "html", value=_data_summary, visible=lambda results: not results.settings.ready
    ),
}
