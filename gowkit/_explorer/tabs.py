"""The content of each tab other than the overview. Only the open tab is rendered."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from gowkit import plots
from gowkit._analysis.balance_tables import DENOMINATOR
from gowkit._analysis.weighting import WeightingData
from gowkit._base.display import escape, html_table
from gowkit._base.document import table_html
from gowkit._base.labels import group_index
from gowkit._explorer.data_sources import SimulateStep
from gowkit._explorer.jobs import REPEATS
from gowkit._explorer.results import ExplorerResults
from gowkit._explorer.snapshots import figure_html
from gowkit._explorer.state import State
from gowkit._explorer.storage.export_tab import INTRODUCTION
from gowkit._explorer.widget_helpers import messages_html
from gowkit._explorer.wording import pin_name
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
Figures = dict[str, Callable[[], object]]  # functions that draw figures, by alt text


class _TabContent(NamedTuple):
    above: str = ""  # the HTML above the figures
    figures: Figures | None = None
    below: str = ""


def render(tab: str, state: State) -> tuple[str, Figures]:
    """Return a tab's HTML, and the figures in it."""
    if tab not in TITLES or state.results.weighting is None:
        return "", {}
    above, figures, below = _RENDERERS[tab](state.results, state.results.weighting)
    pinned = state.pinned
    if tab == "numbers" and pinned is not None and pinned.weighting is not None:
        title = f"Pinned: {pin_name(pinned, state.results)}"
        tables = (pinned.shown_contrasts, pinned.weighting.sizes)
        html = "".join(_table(title, table) for table in tables if table is not None)
        below += f'<div class="gk-tables">{html}</div>'
    images = "".join(figure_html(draw, alt) for alt, draw in (figures or {}).items())
    return above + images + below, figures or {}


def _numbers(results: ExplorerResults, weighting: WeightingData) -> _TabContent:
    estimate, study, tables = results.estimate, weighting.study, []
    if estimate is not None and results.contrasts is not None:
        contrasts = results.contrasts
        if results.truth is not None:
            contrasts = contrasts.assign(truth=results.truth)
        title = f"Contrasts in {study.label_of(estimate.outcome.name)}"
        tables.append(_table(title, contrasts, estimate.uncertainty.description))
        tables.append(_table("Means", estimate.mean_table()))
    if results.sensitivity is not None:
        bounds = results.sensitivity.bounds.set_index(["contrast", "strength"])
        tables.append(_table("Bounds under hidden bias", bounds, NOT_SHARP))
    variance = wrap(weighting).design_variance
    note = "" if variance is None else f"The design variance is {variance:,.1f}."
    tables.append(_table("Effective sample size", wrap(weighting).summary(), note))
    before_and_after = weighting.before_and_after(results.covariate_balances)
    balance = pd.concat(before_and_after, axis=1, keys=["before", "after"])
    tables.append(_table("Balance", balance.rename_axis(columns=[None, None]), DENOMINATOR))
    scores = np.exp(study.fit.log_scores)
    populations = {"everyone": study.sample.survey, "target": weighting.all_rows_target}
    mean_scores = {name: w @ scores / w.sum() for name, w in populations.items()}
    means = pd.DataFrame(mean_scores, group_index(study.groups))
    tables.append(_table("Mean scores: the centre of the triangle's cloud", means))
    return _TabContent(f'<div class="gk-tables">{"".join(tables)}</div>')


def _table_one(results: ExplorerResults, weighting: WeightingData) -> _TabContent:
    watched = list(results.settings.watched) or None
    journal = journal_table(weighting, extra=watched, descriptive=results.settings.descriptive)
    note = "Means, or shares of a category. Each weighted group should look like the target."
    target = wrap(weighting).table_one(extra=watched)
    target_html = _table("Who is in the target population", target, note)
    return _TabContent(table_html(journal) + target_html)


def _distributions(results: ExplorerResults, weighting: WeightingData) -> _TabContent:
    public = wrap(weighting)
    weights = public.to_frame().query("kept").groupby("group", sort=False)["raw_weight"]
    quartiles = weights.describe().drop(columns="count").reindex(public.study.groups)
    densities = partial(plots.score_densities, public)
    figures: Figures = {
        "Each score's density in each group, before and after weighting": densities,
        "The distribution of each group's weights": partial(plots.weight_distributions, public),
    }
    above = "<p>Weighting should bring each score's curves together, without any huge weights.</p>"
    return _TabContent(above, figures, _table("Raw weights", quartiles))


def _compare(results: ExplorerResults, weighting: WeightingData) -> _TabContent:
    settings = results.settings
    variance = "fixed" if settings.variance == "fixed" else "sandwich"
    tiltings = [item.make() for item in MENU if not item.parameters]
    shared = {"variance": variance, "strength": 1.0, "horizon": results.horizon}
    runs: dict[str, ExplorerResults] = {}
    for tilting in dict.fromkeys([*tiltings, settings.tilting]):
        label = f"{tilting.name} (yours)" if tilting.name in runs else tilting.name
        runs[label] = results.with_settings(tilting=tilting, **shared)
    failures = messages_html(f"{label}: {run.error}" for label, run in runs.items() if run.error)
    valid = {label: run for label, run in runs.items() if not run.error}
    weightings = {label: run.weighting for label, run in valid.items() if run.weighting}
    estimates = {label: run.estimate for label, run in runs.items() if run.estimate}
    if not weightings:
        return _TabContent(failures)
    compared = ComparisonData(weighting.plan, weighting.study, weightings, estimates, ())
    figures: Figures = {}
    below = ""
    if estimates:
        forest = partial(plots.forest, wrap(compared), scale=settings.scale)
        figures["The contrasts under each tilting"] = forest
        contrasts = pd.concat({label: runs[label].contrasts for label in estimates})
        below = _table("Contrasts", contrasts, f"Variance: {variance}.")
    figures["Balance under each tilting"] = partial(plots.balance_boxplots, wrap(compared))
    return _TabContent(failures + html_table(compared.overview()), figures, below)


def _repeat(results: ExplorerResults, weighting: WeightingData) -> _TabContent:
    settings, simulation = results.settings, results.cache.get(results.simulation_key)
    if not isinstance(settings.source, SimulateStep):
        return _TabContent("<p>Repeating needs a known truth. Choose a simulated data set.</p>")
    if simulation is None:
        return _TabContent(
            f"<p>Press <b>Repeat × {REPEATS}</b> to draw {REPEATS} samples with these settings, "
            "and see how each method's estimates scatter round the truth.</p>"
        )
    estimates, warnings = simulation
    exact = ", and weights calibrated to exact balance" if settings.calibrate else ""
    return _TabContent(
        f"<p>{REPEATS} synthetic samples of {settings.source.n:,} rows, with the model "
        f"{escape(settings.formula)}{exact}. Coverage is the share of 95% intervals that held the "
        "truth.<br>DIF: crude. TIPW: trimming. GPSM and TGPSM: matching on scores, plain and "
        f"trimmed. GMW: matching weights. GOW: overlap weights.</p>{messages_html(warnings)}",
        {"Each method's errors over the samples": partial(plots.sampling_distributions, estimates)},
        html_table(summarise(estimates).set_index(["method", "contrast"])),
    )


def _code(results: ExplorerResults, weighting: WeightingData) -> _TabContent:
    note = "<p>This script reproduces what you see. Click it to select it, then copy.</p>"
    code = f"{results.code}\n\n{results.reopening_code}"
    return _TabContent(f"{note}<pre>{escape(code)}</pre>")


def _export(results: ExplorerResults, weighting: WeightingData) -> _TabContent:
    return _TabContent(INTRODUCTION)


_FUNCTIONS = [_numbers, _table_one, _distributions, _compare, _repeat, _code, _export]
_RENDERERS = dict(zip(TITLES, _FUNCTIONS, strict=True))


def _table(title: str, table: pd.DataFrame, note: str = "") -> str:
    note_html = f'<p class="gk-quiet" style="max-width:30em">{escape(note)}</p>' if note else ""
    return f"<div><b>{escape(title)}</b>{note_html}{html_table(table)}</div>"
