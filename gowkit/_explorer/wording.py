"""Writes the explorer's headings, sentences, warnings and formatted numbers."""

import re
from collections.abc import Callable
from functools import partial

from gowkit._analysis.estimate import CONF_LIMITS
from gowkit._analysis.methods_text import MethodsText, lower_first
from gowkit._analysis.study import DESIGN_ARGUMENTS
from gowkit._base.arrays import Floats
from gowkit._base.diagnostics import by_kind, merged
from gowkit._base.formatting import decimals_for, fixed, listed, signed
from gowkit._base.labels import pairs
from gowkit._explorer.controls.tilting_menu import with_usual_name
from gowkit._explorer.results import ExplorerResults
from gowkit._explorer.settings import SETTING_CONTROLS
from gowkit.plots._forest import null_value
from gowkit.plots._labels import shorten_all
from gowkit.tilting._definition import definition_of, descriptive_name, population_of


def formatter(values: Floats) -> Callable[[float], str]:
    """Return a function that formats numbers with the decimals that suit these values."""
    return partial(fixed, decimals=decimals_for(values))


def heading(results: ExplorerResults) -> tuple[str, str, str]:
    """Return the tilting's name, its formula and a description of its target population."""
    settings = results.settings
    tilting = with_usual_name(settings.tilting)
    target = population_of(tilting, settings.descriptive)
    if results.weighting is not None:
        target = results.weighting.describe_population(descriptive=settings.descriptive)
    name = tilting.name if definition_of(tilting).q is None else signed(tilting.name)
    name = descriptive_name(name) if settings.descriptive else name
    if settings.calibrate:
        name += ", calibrated"
        if results.weighting is not None and results.weighting.unadjusted is not None:
            before = results.weighting.unadjusted.sizes["ess"].sum()
            after = results.weighting.sizes["ess"].sum()
            target += f" Exact balance takes the ESS from {before:,.0f} to {after:,.0f}."
    if settings.calibrate or not definition_of(tilting).crude:
        target = f"Target: {lower_first(target).replace(':', ',')}"
    return name, tilting.formula, target


def pin_name(pinned: ExplorerResults, current: ExplorerResults) -> str:
    """Name the pinned results by their tilting, and by how else they differ from the current."""
    parts = [heading(pinned)[0]]
    if current.original_study is None or pinned.original_study is None:
        return parts[0]
    old, new = set(pinned.original_study.options.terms), set(current.original_study.options.terms)
    for word, terms in [("with", old - new), ("without", new - old)]:
        if terms:
            parts.append(f"{word} {listed(sorted(terms))}")
    for name in ("eligible", "missing", *DESIGN_ARGUMENTS):
        if getattr(pinned.settings, name) != getattr(current.settings, name):
            parts.append(f"other choice of “{SETTING_CONTROLS[name].label}”")
    if (rows := len(pinned.study.rows.data)) != len(current.study.rows.data):
        parts.append(f"{rows:,} rows, not {len(current.study.rows.data):,}")
    if pinned.settings.uses_bootstrap != current.settings.uses_bootstrap:
        parts.append("sandwich intervals")
    return ", ".join(parts)


def with_control_labels(text: str) -> str:
    """Replace the names of arguments in a message, such as scale=, by their controls' labels."""
    labels = {name: control.label for name, control in SETTING_CONTROLS.items()}
    labels["time"] = labels["horizon"]

    def as_label(match: re.Match[str]) -> str:
        value = (match[2] or "").strip("'\"").replace("_", " ")
        return f"“{labels[match[1]]}”{f' = {value}' if value else ''}"

    argument = rf"""(?<![(\w])({"|".join(labels)})=('[^']*'|"[^"]*"|[-\d.]*\d)?"""
    return re.sub(argument, as_label, text)


def contrast_texts(results: ExplorerResults) -> list[str]:
    """Format each contrast with its interval. Under hidden bias, bounds replace the estimate."""
    assert results.shown_contrasts is not None
    middle = ["estimate"] if results.sensitivity is None else ["lower", "upper"]
    values = results.shown_contrasts[[*middle, *CONF_LIMITS]].to_numpy()
    digits = formatter(values)
    return [
        f"{' to '.join(map(digits, rest))} ({digits(low)}, {digits(high)})"
        for *rest, low, high in values
    ]


def sentence(results: ExplorerResults) -> str:
    """Describe one contrast in plain words, or the design while there is no estimate."""
    if results.weighting is None:
        return ""
    if results.contrasts is None:
        return _design_sentence(results)
    settings, weighting = results.settings, results.weighting
    values = results.contrasts[["estimate", *CONF_LIMITS]].to_numpy()
    groups = weighting.study.groups
    # Choose the first pair, unless the tilting focuses on certain groups.
    focus, every_pair = definition_of(settings.tilting).focus, pairs(groups)
    focal_counts = [(groups[j] in focus[:2]) + (groups[k] in focus[:2]) for _, j, k in every_pair]
    chosen = focal_counts.index(max(focal_counts))
    (value, low, high), digits = values[chosen], formatter(values)
    first, second = (shorten_all(groups, 44)[j] for j in every_pair[chosen][1:])
    null, label_of = null_value(settings.scale), weighting.study.label_of
    outcome = f"of {label_of(settings.outcome_name)}"
    if results.survival is not None:
        event = results.survival.event.name
        outcome = f"of {results.survival.event_label(MethodsText({event: label_of(event)}))}"
        outcome += f" by {results.horizon:g} ({label_of(settings.time)})"
    if results.sensitivity is not None and results.shown_contrasts is not None:
        bounds = results.shown_contrasts[["lower", "upper", *CONF_LIMITS]].to_numpy()
        (least, most, low, high), digits = bounds[chosen], formatter(bounds)
        pair = f"{first} {'−' if settings.scale == 'difference' else '/'} {second}"
        return (
            f"With hidden bias of strength {settings.strength:g}, {pair} could be anywhere from "
            f"{digits(least)} to {digits(most)} (95% interval {digits(low)} to {digits(high)}), so "
            + ("it could go either way." if low <= null <= high else "the finding stands.")
        )
    mean = f"the {'risk' if settings.is_survival else 'mean'} {outcome} in {first}"
    finding = {
        "difference": f"{mean} is {digits(abs(value))} {'lower' if value < 0 else 'higher'} than",
        "ratio": f"{mean} is {digits(value)} times that",
        "odds_ratio": f"the odds {outcome} in {first} are {digits(value)} times those",
    }[settings.scale]
    is_negative = settings.scale == "difference" and value < 0
    signed_value = f"a difference of {digits(value)}; " if is_negative else ""
    inconclusive = ", so it could go either way" if low <= null <= high else ""
    interval = f"95% interval {digits(low)} to {digits(high)}"
    finding += f" in {second} ({signed_value}{interval}{inconclusive})."
    if weighting.unweighted:
        caution = "" if settings.descriptive else " This may be confounded."
        return f"With no weighting, {finding}{caution}"
    if settings.descriptive:
        return f"After weighting to this population, {finding}"
    return f"In this population (the {weighting.estimand}), {finding}"


def _design_sentence(results: ExplorerResults) -> str:
    weighting = results.weighting
    assert weighting is not None
    rows, ess = weighting.sizes[["rows", "ess"]].sum()
    aim = f"This design estimates the {weighting.estimand}:"
    if weighting.unweighted or results.settings.descriptive:
        aim = "With no weighting," if weighting.unweighted else "With these weights,"
    size = f"{aim} {rows:,.0f} rows count as {ess:,.0f}"
    asd = weighting.balance["max_asd"].dropna()
    if asd.empty:
        return f"{size}."
    return f"{size}, and the model's largest ASD is {asd.max():.2f} ({asd.idxmax()})."


def warnings(results: ExplorerResults, *, rows: bool) -> list[str]:
    """Return a line for each kind of diagnostic. Without `rows`, none quotes the user's data."""
    kinds = by_kind(d for d in results.diagnostics if rows or d.kind != "file")
    return [with_control_labels(merged(alike).wording(rows=rows)) for alike in kinds.values()]


def provenance(results: ExplorerResults) -> str:
    """Return one line that names the data, rows, survey design and formula in use."""
    if results.original_study is None:
        return ""
    rows, fit = results.study.rows, results.settings.fit_step
    design = [f"{role.replace('_', ' ')}: {name}" for role, name in fit.design_columns.items()]
    parts = [results.settings.source.title, f"{len(rows.data):,} of {rows.n_table_rows:,} rows"]
    parts.append(", ".join(design) or "no survey design")
    if fit.missing == "indicator":
        parts.append("missing covariates get indicators")
    if fit.model is not None or fit.scores is not None:
        parts.append(f"scores from {results.original_study.model.description}")
    return " ".join(" · ".join([*parts, fit.formula]).splitlines())


def drawer_summary(drawer: str, results: ExplorerResults) -> str:
    """Return the few words that the button of a closed drawer shows."""
    settings = results.settings
    if results.original_study is None:
        return ""
    name = settings.outcome_name
    outcome = "none: design first" if name is None else results.original_study.label_of(name)
    return {
        "Data": f"{len(results.study.rows.data):,} rows · {settings.source.title}",
        "Model": settings.formula,
        "Weights": "exact balance" if settings.calibrate else "from the scores",
        "Outcome": outcome,
    }[drawer]
