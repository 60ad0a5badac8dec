"""The explorer as one HTML file, which needs no Python and no network."""

import base64
import json
from typing import Any

from gowkit._base.display import escape
from gowkit._base.errors import GowkitError
from gowkit._explorer import assets, words
from gowkit._explorer.board import Board
from gowkit._explorer.controls.picker import STOPS, key_of, usual
from gowkit._explorer.frames import Stage
from gowkit._explorer.units import Units
from gowkit._explorer.views import VIEWS
from gowkit._explorer.views.base import Data
from gowkit._explorer.views.target import Target

WITHOUT_PYTHON = ("tilting", "q", "pin", "display")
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
<div id="board"><p>This page needs JavaScript. In JupyterLab, press “Trust HTML” above.</p></div>
<p class="gk-quiet">{source}</p>
<p class="gk-quiet">{holds}</p>
</main>
<script type="application/json" id="data">{data}</script>
<script type="module">{script}</script>
</body>
</html>
"""


def page_html(board: Board, rows: bool) -> str:
    """The page, with a frame for each line of its menu and each stop of its slider."""
    results, display, pinned, picker = (
        board.state.results,
        board.state.display,
        board.state.pinned,
        board.picker,
    )
    if not results.settings.ready:
        raise GowkitError("There is no view to save yet. Fill in the form, and fit the scores.")
    if results.error or results.weighting is None:
        raise GowkitError(f"There is no view to save, as these settings failed: {results.error}")
    settings = results.settings
    controls = [name for name in WITHOUT_PYTHON if board.asked is None or name in board.asked]
    stage = Stage([name for name in board.views if name in VIEWS] or VIEWS, controls)
    stage.prepare(results.or_sandwich(), display)
    menu = picker.without_parameters() if "tilting" in controls else {}
    menu.setdefault(picker.key, (usual(settings.tilting).name, settings.tilting))
    tiltings = {key_of(tilting): tilting for tilting in STOPS if "q" in controls}
    tiltings |= {key: tilting for key, (_, tilting) in menu.items()}

    target, frames, cards, lists = stage.views.get("triangle"), {}, {}, {}
    columns: dict[tuple[str, ...], int] = {}  # most fields are the same under every tilting
    for key, tilting in tiltings.items():
        found = results.under(tilting=tilting).or_sandwich()
        frames[key] = stage.frame(found, key, rows=rows)
        if isinstance(target, Target) and key in menu and found.weighting is not None:
            units = Units(found, target.dots, rows=rows)
            cards[key], lists[key] = _shared(units.cards(), columns), units.lists()
            if key == picker.key:
                cards["other"] = _shared(units.cards(weights=False), columns)
    scenes = dict(stage.scenes)
    traits = {
        "cloud": scenes.pop("triangle", {}),
        "scene": stage.scene | {"views": scenes, "live": False},
        "menu": [
            {"label": label, "key": key, "slides": False, "parameters": []}
            for key, (label, _) in menu.items()
        ],
        "pinned": None if pinned is None else stage.pin(pinned, results),
        "chrome": {
            "ready": True,
            "tab": "overview",
            "metric": display.metric,
            "layers": display.layers,
        },
    }
    data = {"traits": traits, "first": picker.key, "frames": frames, "cards": cards, "lists": lists}
    return _PAGE.format(
        title=escape(f"Comparing the groups of {results.weighting.study.group_column}"),
        styles=assets.styles(),
        source=escape(words.provenance(results)),
        holds=_holds(target is not None, rows),
        data=_as_json(data | {"columns": list(columns)}),
        script=assets.script("page.js"),
    )


def _shared(cards: Data, columns: dict[tuple[str, ...], int]) -> Data:
    """The cards, with each list of texts replaced by its number in `columns`."""

    def number(texts: list[str]) -> int:
        return columns.setdefault(tuple(texts), len(columns))

    return {
        "titles": None if cards["titles"] is None else number(cards["titles"]),
        "sections": [
            (title, [(label, number(texts)) for label, texts in fields])
            for title, fields in cards["sections"]
        ],
    }


def _as_json(data: Data) -> str:
    """With no "<", so that a label cannot end the script element."""

    def encoded(value: Any) -> str:
        return base64.b64encode(value).decode()

    text = json.dumps(data, ensure_ascii=False, separators=(",", ":"), default=encoded)
    return text.replace("<", "\\u003c")


def _holds(units: bool, rows: bool) -> str:
    if not units:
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
