"""The lines above the views: the tilting, its formula, and whom it targets."""

from gowkit._display import escape
from gowkit.explorer.state import Results
from gowkit.plots.style import ACCENT


def lines(results: Results) -> list[str]:
    """As plain text, for the saved picture."""
    tilting = results.settings.tilting
    return [f"{tilting.name}:  {tilting.formula}", _target(results)]


def html(results: Results, ghost: Results | None) -> str:
    tilting = results.settings.tilting
    title = f"<b>{escape(tilting.name)}</b>&emsp;{escape(tilting.formula)}"
    pinned = ""
    if ghost is not None:
        swatch = f'<span style="background:{ACCENT};color:white;padding:1px 7px;border-radius:4px">'
        failed = " (fails here)" if ghost.weighting is None else ""
        pinned = f"&emsp;{swatch}Ghost: {escape(ghost.settings.tilting.name)}{failed}</span>"
    target = f'<span aria-live="polite">{escape(_target(results))}</span>'
    return f'<span class="gk-title">{title}</span>{pinned}<br>{target}'


def _target(results: Results) -> str:
    whom = (
        results.settings.tilting.population
        if results.weighting is None
        else results.weighting.population
    )
    return f"Target: {whom}"
