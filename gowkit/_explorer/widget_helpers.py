"""Helpers for building and closing ipywidgets, and for showing errors in a widget."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence

import ipywidgets as widgets

from gowkit._base.display import NO_MATHS, escape
from gowkit._base.errors import GowkitError


class Listener:
    """Reacts to a user's changes of controls, and ignores those that code makes while `muted`."""

    def __init__(self, run: Callable[[Callable[[], None]], None]) -> None:
        self._run, self._muted = run, False

    @contextlib.contextmanager
    def muted(self) -> Iterator[None]:
        before, self._muted = self._muted, True
        try:
            yield
        finally:
            self._muted = before

    def on(self, control: widgets.Widget, action: Callable[[], None]) -> None:
        """Pass `action` to `run` whenever the user changes the control."""

        def react(_: object) -> None:
            if not self._muted:
                self._run(action)

        control.observe(react, "value")


def dropdown(label: str, choices: Sequence[str], chosen: int) -> widgets.Dropdown:
    """Return a menu whose value is a position. Keep users' text out of `label`: it is typeset."""
    layout, style = widgets.Layout(width="auto", flex="0 0 auto"), {"description_width": "80px"}
    options = tuple((choice, position) for position, choice in enumerate(choices))
    return widgets.Dropdown(
        description=label, options=options, value=chosen, layout=layout, style=style
    )


def html_box() -> widgets.HTML:
    """Return an empty HTML widget, in which MathJax will typeset nothing."""
    box = widgets.HTML(layout=widgets.Layout())
    for name in NO_MATHS.split():
        box.add_class(name)
    return box


def row(*children: widgets.Widget, **layout: str) -> widgets.Box:
    """Lay widgets out side by side, wrapping onto another line in a narrow window."""
    return widgets.Box(children, layout=widgets.Layout(flex_flow="row wrap", **layout))


def column(*children: widgets.Widget, **layout: str) -> widgets.VBox:
    return widgets.VBox(children, layout=widgets.Layout(**layout))


def messages_html(warnings: Iterable[str], error: str | None = None) -> str:
    """Return an error and warnings as HTML."""
    lines = [] if error is None else [f'<p class="gk-error" role="alert">{escape(error)}</p>']
    return "".join(lines + [f'<p class="gk-warning">{escape(text)}</p>' for text in warnings])


def error_message(error: Exception) -> str:
    """Return a message to show for an exception, which a callback would otherwise only log."""
    if isinstance(error, GowkitError):
        return str(error)
    return (
        f"Something unexpected went wrong ({type(error).__name__}: {error}). Try another setting."
    )


def close_all(widget: widgets.Widget) -> None:
    """Close everything inside a widget. ipywidgets keeps each part alive until it is closed."""
    for child in getattr(widget, "children", ()):
        close_all(child)
        child.close()
    for name in ("layout", "style"):
        part = getattr(widget, name, None)
        if isinstance(part, widgets.Widget):
            part.close()
