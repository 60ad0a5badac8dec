"""Reads the JavaScript and CSS in `static/`, for a widget or an exported web page."""

import functools
import re
from importlib import resources

_STATIC = resources.files("gowkit._explorer") / "static"
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w.]+)";\n', re.MULTILINE)


@functools.cache
def script(entry: str) -> str:
    """Return a module, joined after those that it imports, as anywidget takes one script."""
    texts: dict[str, str] = {}

    def read(name: str) -> None:
        text = (_STATIC / name).read_text("utf-8")
        for imported in _IMPORT.findall(text):
            if imported not in texts:
                read(imported)
        texts[name] = _IMPORT.sub("", text)

    read(entry)
    return "\n".join(texts.values())


@functools.cache
def styles() -> str:
    """Return all the style sheets, joined in the alphabetical order of their names."""
    sheets = [file for file in _STATIC.iterdir() if file.name.endswith(".css")]
    return "\n".join(file.read_text("utf-8") for file in sorted(sheets, key=lambda f: f.name))
