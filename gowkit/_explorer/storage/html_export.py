"""Exports the explorer as one HTML file, which needs no Python and no network."""

import base64
import json

from gowkit._base.display import escape
from gowkit._base.errors import GowkitError
from gowkit._explorer import assets, wording
from gowkit._explorer.controls.tilting_menu import STOPS, key_of, with_usual_name
from gowkit._explorer.frontend import Frontend
from gowkit._explorer.payload import Payload
from gowkit._explorer.unit_details import Cards, UnitDetails
from gowkit._explorer.view_frames import FrameBuilder
from gowkit._explorer.views import VIEWS
from gowkit._explorer.views.target import TargetView

WITHOUT_PYTHON = ("tilting", "q", "pin", "display")  # the controls that work on such a page
_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:;
    script-src 'unsafe-inline'; style-src 'unsafe-inline'">
<title>{title}</title>
<link rel="icon" href="data:,">
<style>{styles}</style>
<body class="gk-page">
<main class="gk">
<h1>{title}</h1>
<div id="explorer"><p>This page needs JavaScript. In JupyterLab, press “Trust HTML” above.</p></div>
<p class="gk-quiet">{source}</p>
<p class="gk-quiet">{privacy}</p>
</main>
<script type="application/json" id="data">{data}</script>
<script type="module">{script}</script>
</body>
</html>
"""


def page_html(frontend: Frontend, rows: bool) -> str:
    """Return the page, with a frame for each item of its menu and each stop of its slider."""
    results, display, pinned = frontend.state.results, frontend.state.display, frontend.state.pinned
    current_key, requested = frontend.tilting_menu.key, frontend.requested_controls
    if not results.settings.ready:
        raise GowkitError("There is no view to save yet. Fill in the form, and fit the scores.")
    if results.error or results.weighting is None:
        raise GowkitError(f"There is no view to save, as these settings failed: {results.error}")
    settings = results.settings
    controls = [name for name in WITHOUT_PYTHON if requested is None or name in requested]
    builder = FrameBuilder([name for name in frontend.views if name in VIEWS] or VIEWS, controls)
    builder.prepare(results.or_sandwich(), display)
    menu = frontend.tilting_menu.without_parameters() if "tilting" in controls else {}
    menu.setdefault(current_key, (with_usual_name(settings.tilting).name, settings.tilting))
    tiltings = {key_of(tilting): tilting for tilting in STOPS if "q" in controls}
    tiltings |= {key: tilting for key, (_, tilting) in menu.items()}

    target, frames, cards, lists = builder.views.get("triangle"), {}, {}, {}
    columns: dict[tuple[str, ...], int] = {}  # most fields are the same under every tilting
    for key, tilting in tiltings.items():
        tilted = results.with_settings(tilting=tilting).or_sandwich()
        frames[key] = builder.frame(tilted, key, rows=rows)
        if isinstance(target, TargetView) and key in menu and tilted.weighting is not None:
            details = UnitDetails(tilted, target.dots, rows=rows)
            cards[key], lists[key] = _deduplicated(details.cards(), columns), details.top_lists()
            if key == current_key:
                cards["other"] = _deduplicated(details.cards(weights=False), columns)
    scene, triangle_scene = builder.scenes(live=False)
    options = {"metric": display.metric, "layers": display.layers}
    traits = {
        "triangle_scene": triangle_scene,
        "scene": scene,
        "menu": [
            {"label": label, "key": key, "uses_slider": False, "parameters": []}
            for key, (label, _) in menu.items()
        ],
        "pinned": None if pinned is None else builder.pinned_frame(pinned, results),
        "ui_state": {"ready": True, "tab": "overview", **options},
    }
    data = {"traits": traits, "first": current_key, "frames": frames, "cards": cards}
    return _PAGE.format(
        title=escape(f"Comparing the groups of {results.weighting.study.group_column}"),
        styles=assets.styles(),
        source=escape(wording.provenance(results)),
        privacy=_privacy_statement(target is not None, rows),
        data=_as_json({**data, "lists": lists, "columns": list(columns)}),
        script=assets.script("html_export.js"),
    )


def _deduplicated(cards: Cards, columns: dict[tuple[str, ...], int]) -> Payload:
    """Return the cards, with each list of texts replaced by its number in `columns`."""

    def number(texts: list[str]) -> int:
        return columns.setdefault(tuple(texts), len(columns))

    return {
        "titles": None if cards["titles"] is None else number(cards["titles"]),
        "sections": [
            (title, [(label, number(texts)) for label, texts in fields])
            for title, fields in cards["sections"]
        ],
    }


def _as_json(data: Payload) -> str:
    """Return JSON with "<" escaped, so that a user's label cannot end the script element."""

    def encoded(value: bytes) -> str:
        return base64.b64encode(value).decode()

    text = json.dumps(data, ensure_ascii=False, separators=(",", ":"), default=encoded)
    return text.replace("<", "\\u003c")


def _privacy_statement(has_units: bool, rows: bool) -> str:
    if not has_units:
        return "This page was made by gowkit. It holds summaries, and no table of rows."
    if rows:
        return (
            "This page was made by gowkit. It holds each row's index, group, covariates, outcome, "
            "scores, weights and influence. Share it only with those who may see the data."
        )
    return (
        "This page was made by gowkit. It holds each unit's group, scores and weights, sorted by "
        "score. It holds no row's covariates, outcome, influence or index, although scores are "
        "worked out from covariates."
    )
