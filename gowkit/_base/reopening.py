"""A Jupyter server extension, with which a reopened notebook shows each explorer's picture.

JupyterLab would prefer the saved widget, whose kernel has gone, and print "model not found".
Users name this module in a server flag, so it must keep its name and place.
"""

import inspect
from collections.abc import Awaitable, Callable
from contextvars import ContextVar
from typing import Any

import psutil

WIDGET = "application/vnd.jupyter.widget-view+json"
_NEEDS_WHOLE_FILE = ContextVar("needs whole file", default=False)


def with_pictures(model: dict[str, Any], dead: set[str], has_kernel: bool) -> dict[str, Any]:
    """Remove dead explorers' widgets from the notebook that is sent to the browser, not its file.

    `dead` remembers the widgets that were seen without a kernel, as no later kernel has them.
    """
    if model.get("type") == "notebook" and model.get("content"):
        for cell in model["content"].get("cells", ()):
            for data in (output.get("data", {}) for output in cell.get("outputs", ())):
                is_explorer = "".join(data.get("text/plain", "")).startswith("gowkit ")
                if is_explorer and "image/png" in data and WIDGET in data:
                    widget, process = data[WIDGET].get("model_id"), data[WIDGET].get("process")
                    has_restarted = isinstance(process, int) and not psutil.pid_exists(process)
                    if not has_kernel or has_restarted or widget in dead:
                        dead.add(widget)
                        del data[WIDGET]
    return model


def _jupyter_server_extension_points() -> list[dict[str, str]]:
    return [{"module": __name__}]


def _load_jupyter_server_extension(server: Any) -> None:
    contents, original_get, dead = server.contents_manager, server.contents_manager.get, set[str]()

    def for_browser(model: dict[str, Any]) -> dict[str, Any]:
        if _NEEDS_WHOLE_FILE.get():
            return model
        return with_pictures(model, dead, "path" in model and _has_kernel(server, model["path"]))

    contents.get = lambda *given, **named: _then(original_get(*given, **named), for_browser)
    for name in ("copy", "trust_notebook"):  # Duplicate and Trust read the notebook through `get`
        if hasattr(contents, name):
            setattr(contents, name, _with_whole_files(getattr(contents, name)))


def _has_kernel(server: Any, path: str) -> bool:
    """Ask the sessions' table, because their methods are asynchronous and `get` may not be."""
    rows = server.session_manager.cursor.execute("SELECT path, kernel_id FROM session").fetchall()
    return any(known == path and kernel in server.kernel_manager for known, kernel in rows)


def _with_whole_files(method: Callable[..., object]) -> Callable[..., object]:
    def wrapper(*given: object, **named: object) -> object:
        _NEEDS_WHOLE_FILE.set(True)  # an error leaves this set only for its own request
        return _then(method(*given, **named), finish)

    def finish(result: object) -> object:
        _NEEDS_WHOLE_FILE.set(False)
        return result

    return wrapper


def _then(result: object, finish: Callable[[Any], object]) -> object:
    """Apply `finish` to the result of a contents manager, which may be asynchronous."""

    async def when_ready(pending: Awaitable[object]) -> object:
        return finish(await pending)

    return when_ready(result) if inspect.isawaitable(result) else finish(result)
