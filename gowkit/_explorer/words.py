"""The explorer's digits and sentences."""

import re
from collections.abc import Callable
from functools import partial

from gowkit._analysis.estimate import CONF_LIMITS
from gowkit._analysis.methods_text import MethodsText, lower_first
from gowkit._analysis.study import DESIGN_ARGUMENTS
from gowkit._base.arrays import Floats
from gowkit._base.diagnostics import by_kind, merged
from gowkit._base.digits import decimals_for, fixed, listed, signed
from gowkit._base.labels import pairs
from gowkit._explorer.controls.picker import usual
from gowkit._explorer.results import Results
from gowkit._explorer.settings import FIELDS
from gowkit.plots._intervals import no_difference
from gowkit.plots._style import shorten_all
from gowkit.tilting._definition import definition_of, descriptive_name, population_of


def formatter(values: Floats) -> Callable[[float], str]:
    """Writes numbers with the decimals that suit the largest of these."""
    return partial(fixed, decimals=decimals_for(values))


def heading(results: Results) -> dict[str, str]:
    """The tilting's name, its formula, and whom it targets."""
    settings = results.settings
    tilting = usual(settings.tilting)
    whom = population_of(tilting, settings.descriptive)
    if results.weighting is not None:
        whom = results.weighting.population_words(descriptive=settings.descriptive)
    name = tilting.name if definition_of(tilting).q is None else signed(tilting.name)
    name = descriptive_name(name) if settings.descriptive else name
    if settings.calibrate:
        name += ", calibrated"
        if results.weighting is not None and results.weighting.before is not None:
            before, after = (
                it.sizes["ess"].sum() for it in (results.weighting.before, results.weighting)
            )
            whom += f" Exact balance takes the ESS from {before:,.0f} to {after:,.0f}."
    if settings.calibrate or not definition_of(tilting).crude:
        whom = f"Target: {lower_first(whom).replace(':', ',')}"
    return {"name": name, "formula": tilting.formula, "target": whom}


def pin_name(pinned: Results, current: Results) -> str:
    """Its tilting, and whatever else sets it apart from the results on show."""
    parts, ours, theirs = [heading(pinned)["name"]], pinned.settings, current.settings
    if current.whole_study is None or pinned.whole_study is None:
        return parts[0]
    own, other = (it.whole_study.options.terms for it in (pinned, current) if it.whole_study)
    for word, terms in [("with", set(own) - set(other)), ("without", set(other) - set(own))]:
        parts += [f"{word} {listed(sorted(terms))}"] if terms else []
    for name in ("eligible", "missing", *DESIGN_ARGUMENTS):
        if getattr(ours, name) != getattr(theirs, name):
            parts.append(f"other choice of “{FIELDS[name].metadata['control'].label}”")
    rows = [len(it.study.rows.data) for it in (pinned, current)]
    parts += [f"{rows[0]:,} rows, not {rows[1]:,}"] if rows[0] != rows[1] else []
    return ", ".join(parts + ["sandwich intervals"] * (ours.resamples != theirs.resamples))


def for_controls(text: str) -> str:
    """An error or a piece of advice, with each control's name in the place of its argument's."""
    labels = {
        k: it.metadata["control"].label for k, it in FIELDS.items() if it.metadata.get("control")
    }
    labels["time"] = labels["horizon"]

    def control(found: re.Match[str]) -> str:
        value = (found[2] or "").strip("'\"").replace("_", " ")
        return f"“{labels[found[1]]}”{f' = {value}' if value else ''}"

    return re.sub(
        rf"""(?<![(\w])({"|".join(labels)})=('[^']*'|"[^"]*"|[-\d.]*\d)?""", control, text
    )


def contrasts(results: Results) -> list[str]:
    """Each contrast with its interval; under hidden bias, its bounds in place of its estimate."""
    assert results.shown is not None
    middle = ["estimate"] if results.sensitivity is None else ["lower", "upper"]
    values = results.shown[[*middle, *CONF_LIMITS]].to_numpy()
    digits = formatter(values)
    return [
        f"{' to '.join(map(digits, rest))} ({digits(low)}, {digits(high)})"
        for *rest, low, high in values
    ]


def sentence(results: Results) -> str:
    """The first contrast in plain words; or the design, while there is no estimate."""
    if results.weighting is None:
        return ""
    if results.contrasts is None:
        return _of_design(results)
    settings, weighting = results.settings, results.weighting
    values = results.contrasts[["estimate", *CONF_LIMITS]].to_numpy()
    groups = weighting.study.groups
    # A tilting that is about certain groups gets a sentence about them.
    focus, every_pair = definition_of(settings.tilting).focus, pairs(groups)
    nearness = [(groups[j] in focus[:2]) + (groups[k] in focus[:2]) for _, j, k in every_pair]
    at = nearness.index(max(nearness))
    (middle, low, high), digits = values[at], formatter(values)
    first, second = (shorten_all(groups, 44)[j] for j in every_pair[at][1:])
    null, outcome = (
        no_difference(settings.scale),
        f"of {weighting.study.label_of(settings.outcome_name)}",
    )
    if results.survival is not None:
        named = MethodsText(
            {name: weighting.study.label_of(name) for name in [results.survival.event.name]}
        )
        outcome = f"of {results.survival.event_label(named)}"
        outcome += f" by {results.horizon:g} ({weighting.study.label_of(settings.time)})"
    if results.sensitivity is not None and results.shown is not None:
        bounds = results.shown[["lower", "upper", *CONF_LIMITS]].to_numpy()
        (least, most, low, high), digits = bounds[at], formatter(bounds)
        pair = f"{first} {'−' if settings.scale == 'difference' else '/'} {second}"
        return (
            f"With hidden bias of strength {settings.strength:g}, {pair} could be anywhere from "
            f"{digits(least)} to {digits(most)} (95% interval {digits(low)} to {digits(high)}), so "
            + ("it could go either way." if low <= null <= high else "the finding stands.")
        )
    mean = f"the {'risk' if settings.follows else 'mean'} {outcome} in {first}"
    found = {
        "difference": f"{mean} is {digits(abs(middle))} {'lower' if middle < 0 else 'higher'} than",
        "ratio": f"{mean} is {digits(middle)} times that",
        "odds_ratio": f"the odds {outcome} in {first} are {digits(middle)} times those",
    }[settings.scale]
    signed_value = f"a difference of {digits(middle)}; " * bool(
        settings.scale == "difference" and middle < 0
    )
    doubt = ", so it could go either way" if low <= null <= high else ""
    found += f" in {second} ({signed_value}95% interval {digits(low)} to {digits(high)}{doubt})."
    if weighting.unweighted:
        caution = "" if settings.descriptive else " This may be confounded."
        return f"With no weighting, {found}{caution}"
    if settings.descriptive:
        return f"After weighting to this population, {found}"
    return f"In this population (the {weighting.estimand}), {found}"


def _of_design(results: Results) -> str:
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


def warnings(results: Results, *, rows: bool) -> list[str]:
    """A line for each kind of note. Without `rows`, none names a row or quotes the file."""
    kinds = by_kind(note for note in results.diagnostics if rows or note.kind != "file")
    return [for_controls(merged(notes).wording(rows=rows)) for notes in kinds.values()]


def provenance(results: Results) -> str:
    """One line that says which data, rows, survey design and formula are on show."""
    if results.whole_study is None:
        return ""
    rows, fit = results.study.rows, results.settings.fit
    design = [f"{role.replace('_', ' ')}: {name}" for role, name in fit.design_columns.items()]
    parts = [results.settings.source.title, f"{len(rows.data):,} of {rows.n_given:,} rows"]
    parts.append(", ".join(design) or "no survey design")
    if fit.missing == "indicator":
        parts.append("missing covariates get indicators")
    if fit.model is not None or fit.scores is not None:
        parts.append(f"scores from {results.whole_study.model.description}")
    return " ".join(" · ".join([*parts, fit.formula]).splitlines())


def summary(drawer: str, results: Results) -> str:
    """What a closed drawer holds, in a few words."""
    settings = results.settings
    if results.whole_study is None:
        return ""
    outcome = settings.outcome_name
    return {
        "Data": f"{len(results.study.rows.data):,} rows · {settings.source.title}",
        "Model": settings.formula,
        "Weights": "exact balance" if settings.calibrate else "from the scores",
        "Outcome": "none: design first"
        if outcome is None
        else results.whole_study.label_of(outcome),
    }[drawer]
