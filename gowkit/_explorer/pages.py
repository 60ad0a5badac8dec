"""The tabs beside the overview. Each is drawn only while it is on show."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gowkit import plots
from gowkit._analysis.balance_tables import DENOMINATOR
from gowkit._analysis.weighting import WeightingData
from gowkit._base.display import escape, html_table
from gowkit._base.document import table_html
from gowkit._base.labels import group_index
from gowkit._explorer.components import messages
from gowkit._explorer.results import Results
from gowkit._explorer.saving import INTRODUCTION
from gowkit._explorer.slow import REPEATS
from gowkit._explorer.sources import Draw
from gowkit._explorer.state import State
from gowkit._explorer.stills import figure_html
from gowkit._explorer.words import pin_name
from gowkit._extensions.comparison import ComparisonData
from gowkit._extensions.sensitivity.analysis import NOT_SHARP
from gowkit._results import wrap
from gowkit._results.table_one import journal_table
from gowkit.simulation._monte_carlo import summarise
from gowkit.tilting._menu import MENU

TITLES = {
    "numbers": "Numbers",
    "table_one": "Table 1",
    "distributions": "Distributions",
    "compare": "Side by side",
    "repeat": "Repeat",
    "code": "Code",
    "export": "Export",
}
Figures = dict[str, Callable[[], Any]]  # under their alt texts


class Page(NamedTuple):
    above: str = ""
    figures: Figures | None = None
    below: str = ""


def page(tab: str, state: State) -> tuple[str, Figures]:
    """A tab's HTML, and the figures in it."""
    if tab not in TITLES or state.results.weighting is None:
        return "", {}
    above, figures, below = _PAGES[tab](state.results, state.results.weighting)
    pinned = state.pinned
    if tab == "numbers" and pinned is not None and pinned.weighting is not None:
        title = f"Pinned: {pin_name(pinned, state.results)}"
        tables = [
            _table(title, it) for it in (pinned.shown, pinned.weighting.sizes) if it is not None
        ]
        below += f'<div class="gk-tables">{"".join(tables)}</div>'
    pictures = "".join(figure_html(draw, alt) for alt, draw in (figures or {}).items())
    return above + pictures + below, figures or {}


def _numbers(results: Results, weighting_data: WeightingData) -> Page:
    estimate, tables = results.estimate, []
    if estimate is not None and results.contrasts is not None:
        contrasts = results.contrasts
        if results.truth is not None:
            contrasts = contrasts.assign(truth=results.truth)
        title = f"Contrasts in {weighting_data.study.label_of(estimate.outcome.name)}"
        tables += [
            _table(title, contrasts, estimate.uncertainty.description),
            _table("Means", estimate.mean_table()),
        ]
    if results.sensitivity is not None:
        bounds = results.sensitivity.bounds.set_index(["contrast", "strength"])
        tables.append(_table("Bounds under hidden bias", bounds, NOT_SHARP))
    weighting, sample = wrap(weighting_data), weighting_data.study.sample
    variance = weighting.design_variance
    note = "" if variance is None else f"The design variance is {variance:,.1f}."
    tables.append(_table("Effective sample size", weighting.summary(), note))
    balance = pd.concat(
        weighting_data.before_and_after(results.scales), axis=1, keys=["before", "after"]
    )
    tables.append(_table("Balance", balance.rename_axis(columns=[None, None]), DENOMINATOR))
    scores, centre = (
        np.exp(weighting_data.study.fit.log_scores),
        {"everyone": sample.survey, "target": weighting_data.all_rows_target},
    )
    means = pd.DataFrame(
        {name: w @ scores / w.sum() for name, w in centre.items()},
        group_index(results.study.groups),
    )
    tables.append(_table("Mean scores: the centre of the triangle's cloud", means))
    return Page(f'<div class="gk-tables">{"".join(tables)}</div>')


def _table_one(results: Results, weighting: WeightingData) -> Page:
    watched = list(results.settings.watched) or None
    journal = journal_table(weighting, extra=watched, descriptive=results.settings.descriptive)
    note = "Means, or shares of a category. Each weighted group should look like the target."
    target = _table(
        "Who is in the target population", wrap(weighting).table_one(extra=watched), note
    )
    return Page(table_html(journal) + target)


def _distributions(results: Results, weighting_data: WeightingData) -> Page:
    weighting = wrap(weighting_data)
    weights = weighting.to_frame().query("kept").groupby("group", sort=False)["raw_weight"]
    quartiles = weights.describe().drop(columns="count").reindex(weighting.study.groups)
    figures: Figures = {
        "Each score's density in each group, before and after weighting": partial(
            plots.score_densities, weighting
        ),
        "The distribution of each group's weights": partial(plots.weight_distributions, weighting),
    }
    above = "<p>Weighting should bring each score's curves together, without any huge weights.</p>"
    return Page(above, figures, _table("Raw weights", quartiles))


def _compare(results: Results, weighting: WeightingData) -> Page:
    settings = results.settings
    variance = "fixed" if settings.variance == "fixed" else "sandwich"
    tiltings = [offer.make() for offer in MENU if not offer.parameters]
    found: dict[str, Results] = {}
    for each in dict.fromkeys([*tiltings, settings.tilting]):
        label = f"{each.name} (yours)" if each.name in found else each.name
        found[label] = results.under(
            tilting=each, variance=variance, strength=1.0, horizon=results.horizon
        )
    failures = messages(f"{label}: {it.error}" for label, it in found.items() if it.error)
    weightings = {
        label: it.weighting for label, it in found.items() if it.weighting and not it.error
    }
    estimates = {label: it.estimate for label, it in found.items() if it.estimate}
    if not weightings:
        return Page(failures)
    compared = ComparisonData(weighting.plan, weighting.study, weightings, estimates, ())
    figures: Figures = {}
    below = ""
    if estimates:
        figures["The contrasts under each tilting"] = partial(
            plots.forest, wrap(compared), scale=settings.scale
        )
        contrasts = pd.concat({label: found[label].contrasts for label in estimates})
        below = _table("Contrasts", contrasts, f"Variance: {variance}.")
    figures["Balance under each tilting"] = partial(plots.balance_boxplots, wrap(compared))
    return Page(failures + html_table(compared.overview()), figures, below)


def _repeat(results: Results, weighting: WeightingData) -> Page:
    settings, result = results.settings, results.cache.get(results.race_key)
    if not isinstance(settings.source, Draw):
        return Page("<p>Repeating needs a known truth. Choose a simulated data set.</p>")
    if result is None:
        return Page(
            f"<p>Press <b>Repeat × {REPEATS}</b> to draw {REPEATS} samples with these settings, "
            "and see how each method's estimates scatter round the truth.</p>"
        )
    draws, notes = result
    exact = ", and weights calibrated to exact balance" if settings.calibrate else ""
    return Page(
        f"<p>{REPEATS} synthetic samples of {settings.source.n:,} rows, with the model "
        f"{escape(settings.formula)}{exact}. Coverage is the share of 95% intervals that held the "
        "truth.<br>DIF: crude. TIPW: trimming. GPSM and TGPSM: matching on scores, plain and "
        f"trimmed. GMW: matching weights. GOW: overlap weights.</p>{messages(notes)}",
        {"Each method's errors over the samples": partial(plots.sampling_distributions, draws)},
        html_table(summarise(draws).set_index(["method", "contrast"])),
    )


def _code(results: Results, weighting: WeightingData) -> Page:
    note = "<p>This script reproduces what you see. Click it to select it, then copy.</p>"
    code = f"{results.code}\n\n{results.reopening}"
    return Page(f"{note}<pre>{escape(code)}</pre>")


def _export(results: Results, weighting: WeightingData) -> Page:
    return Page(INTRODUCTION)


_PAGES = dict(
    zip(
        TITLES,
        [_numbers, _table_one, _distributions, _compare, _repeat, _code, _export],
        strict=True,
    )
)


def _table(title: str, table: pd.DataFrame, note: str = "") -> str:
    words = f'<p class="gk-quiet" style="max-width:30em">{escape(note)}</p>' if note else ""
    return f"<div><b>{escape(title)}</b>{words}{html_table(table)}</div>"
