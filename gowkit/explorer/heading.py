"""The lines above the views: the tilting, its formula, and whom it targets."""

from gowkit._display import escape
from gowkit.explorer.state import Answer
from gowkit.plots.style import ACCENT


def lines(now: Answer) -> list[str]:
    """As plain text, for the saved picture."""
    tilting = now.question.tilting
    return [f"{tilting.name}:  {tilting.formula}", _target(now)]


def html(now: Answer, ghost: Answer | None) -> str:
    tilting = now.question.tilting
    title = f"<b>{escape(tilting.name)}</b>&emsp;{escape(tilting.formula)}"
    pinned = ""
    if ghost is not None:
        swatch = f'<span style="background:{ACCENT};color:white;padding:1px 7px;border-radius:4px">'
        failed = " (fails here)" if ghost.weighting is None else ""
        pinned = f"&emsp;{swatch}Ghost: {escape(ghost.question.tilting.name)}{failed}</span>"
    target = f'<span aria-live="polite">{escape(_target(now))}</span>'
    return f'<span class="gk-title">{title}</span>{pinned}<br>{target}'


def _target(now: Answer) -> str:
    whom = now.question.tilting.population if now.weighting is None else now.weighting.population
    return f"Target: {whom}"
