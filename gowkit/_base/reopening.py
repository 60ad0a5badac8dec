"""A Jupyter server extension, with which a reopened notebook shows each explorer's picture.

JupyterLab would prefer the saved widget, whose kernel has gone, and print "model not found".
Users name this module in a server flag, so it must keep its name and place.
"""

import inspect
from collections.abc import Awaitable
from typing import Any

WIDGET = "application/vnd.jupyter.widget-view+json"


def with_pictures(model: dict[str, Any]) -> dict[str, Any]:
    """Remove saved explorer widgets from the notebook that is sent to the browser, not its file."""
    if model.get("type") == "notebook" and model.get("content"):
        for cell in model["content"].get("cells", ()):
            for data in (output.get("data", {}) for output in cell.get("outputs", ())):
                text = "".join(data.get("text/plain", ""))
                if "image/png" in data and text.startswith("gowkit "):
                    data.pop(WIDGET, None)
    return model


def _jupyter_server_extension_points() -> list[dict[str, str]]:
    return [{"module": __name__}]


def _load_jupyter_server_extension(server: Any) -> None:
    original_get = server.contents_manager.get

    async def when_ready(model: Awaitable[dict[str, Any]]) -> dict[str, Any]:
        return with_pictures(await model)

    def get(*arguments: object, **options: object) -> object:
        model = original_get(*arguments, **options)
        return when_ready(model) if inspect.isawaitable(model) else with_pictures(model)

    server.contents_manager.get = get
