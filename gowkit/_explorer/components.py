"""Small things that every part of the widgets shares."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import ipywidgets as widgets

from gowkit._base.display import NO_MATHS, escape
from gowkit._base.errors import GowkitError

Guard = Callable[[Callable[[], None]], Callable[..., None]]


class Listener:
    """Tells a user's changes from the ones that we make ourselves, to keep controls in step."""

    def __init__(self, guard: Guard) -> None:
        self.guard = guard
        self._muted = False

    @contextlib.contextmanager
    def muted(self) -> Iterator[None]:
        before, self._muted = self._muted, True
        try:
            yield
        finally:
            self._muted = before

    def on(self, controls: Iterable[Any], action: Callable[[], None]) -> None:
        """Run `action` when the user changes one of the controls."""
        guarded = self.guard(action)

        def heard(_: object) -> None:
            if not self._muted:
                guarded()

        for control in controls:
            control.observe(heard, "value")


def control(
    kind: type, label: str, *, width: str = "auto", label_width: int = 62, **options: Any
) -> Any:
    """A labelled control. Users' text never goes in a label, where $ would start mathematics."""
    layout = widgets.Layout(width=width, flex="0 0 auto")
    style = {"description_width": f"{label_width}px" if label_width else "initial"}
    return kind(description=label, layout=layout, style=style, **options)


def text(content: str = "", **layout: str) -> widgets.HTML:
    """A place for HTML in which users' text has been escaped."""
    result = widgets.HTML(content, layout=widgets.Layout(**layout))
    for name in NO_MATHS.split():
        result.add_class(name)
    return result


def row(*children: Any, **layout: str) -> widgets.Box:
    """Side by side, and onto another line where the window is narrow."""
    return widgets.Box(children, layout=widgets.Layout(flex_flow="row wrap", **layout))


def column(*children: Any, **layout: str) -> widgets.VBox:
    return widgets.VBox(children, layout=widgets.Layout(**layout))


def offer(menu: Any, labels: Sequence[object], chosen: Any = 0) -> None:
    """Fill a menu. Its values are positions, because labels such as 1 and True compare equal."""
    options = tuple((str(label), at) for at, label in enumerate(labels))
    if menu.options != options:
        menu.options = options
    menu.value = chosen


def messages(warnings: Iterable[str], error: str | None = None) -> str:
    """An error and warnings, as HTML."""
    lines = [] if error is None else [f'<p class="gk-error" role="alert">{escape(error)}</p>']
    return "".join(lines + [f'<p class="gk-warning">{escape(note)}</p>' for note in warnings])


def explain(error: Exception) -> str:
    """A callback's error would otherwise go to a log that nobody sees."""
    if isinstance(error, GowkitError):
        return str(error)
    return (
        f"Something unexpected went wrong ({type(error).__name__}: {error}). Try another setting."
    )


def close_all(widget: Any) -> None:
    """Close everything inside a widget. ipywidgets keeps each part alive until it is closed."""
    for child in getattr(widget, "children", ()):
        close_all(child)
        child.close()
    for name in ("layout", "style"):
        part = getattr(widget, name, None)
        if isinstance(part, widgets.Widget):
            part.close()
