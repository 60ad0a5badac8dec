"""The controls that choose the table: an example and its dials, or a file and how to read it."""

import contextlib
import itertools
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any, cast

from gowkit._analysis.study import DESIGN_ARGUMENTS
from gowkit._analysis.table import DataFrameStep, ReadFileStep, SourceStep
from gowkit._base.errors import GowkitError
from gowkit._explorer.components import messages
from gowkit._explorer.results import Results
from gowkit._explorer.settings import FIELDS, Change, Control
from gowkit._explorer.sources import Draw, built_in
from gowkit._explorer.stored import is_saved
from gowkit._report.files import write
from gowkit.simulation._scenarios import STRENGTHS

UPLOADS = Path("uploads")
SIZES = (150, 300, 600, 1000, 1500, 3000, 6000, 12_000, 24_000)
_BINDER = (
    "This server is public Binder. Do not upload confidential data: install gowkit on your own "
    "machine for that."
)


_TYPED = {
    "missing_codes": ("Missing codes", "-7, -9 or Income: -9"),
    "keep": ("Keep as labels", "NA"),
    "sheet": ("Sheet", "the fullest"),
    "header": ("Header line", "detect"),
    "encoding": ("Encoding", "detect"),
}
_MARKS = {"Comma": ",", "Semicolon": ";", "Tab": "\t", "Bar": "|", "Spaces": " "}
_CHOSEN: dict[str, tuple[str, dict[str, Any]]] = {
    "delimiter": ("Delimiter", {"Detect": None, **_MARKS}),
    "decimal": ("Decimal mark", {"Detect": None, "Point": ".", "Comma": ","}),
    "percent": ("12% means", {"0.12": None, "12": "number"}),
    "merge_labels": ("Letter case", {"Ignore": None, "Keep apart": False}),
    "value_labels": ("Value labels", {"Use": None, "Ignore": False}),
}


def opened(results: Results, source: SourceStep) -> Change:
    """The set-up form for another table. The choices that were made for a file go with it."""
    change = {"source": source, "ready": False, "watched": (), "given": FIELDS["given"].default}
    if isinstance(results.settings.source, ReadFileStep | DataFrameStep):
        return change
    return blank() | change


def blank() -> Change:
    """Every setting that names a column, at its default."""
    names = (
        "group",
        "formula",
        "given",
        "watched",
        "missing",
        *DESIGN_ARGUMENTS,
        "outcome",
        "time",
        "eligible",
    )
    return {name: FIELDS[name].default for name in names} | {"ready": True}


def _open(results: Results, typed: str) -> Change:
    path = typed.strip().strip('"')  # Windows' "Copy as path" adds the quotes
    if not path:
        raise GowkitError("Upload a file, or type its path.")
    # JupyterLab's "Copy Path" starts from its own root, which may lie above this notebook.
    above = (folder / path for folder in Path.cwd().parents)
    if not os.path.exists(os.path.expanduser(path)):
        path = next((os.path.relpath(it) for it in above if os.path.isfile(it)), path)
    if is_saved(path):
        return {"restore": Path(path).expanduser()}
    now = results.settings.source
    moved = isinstance(now, ReadFileStep) and not os.path.exists(now.path)
    options = cast(ReadFileStep, now).options if moved else {}
    return {} if path == now.name else opened(results, ReadFileStep(path, options))


def _upload(results: Results, file: tuple[str, bytes]) -> Change:
    return _open(results, _store(PureWindowsPath(file[0]).name, file[1]).as_posix())


def _reading(name: str, label: str, kind: Any, **more: Any) -> Control:
    """The control for one argument of `read_table`."""

    def edit(results: Results, given: Any) -> Change:
        source = cast(ReadFileStep, results.settings.source)
        options = {**source.options, name: _value(name, given)}
        return {
            "source": ReadFileStep(source.path, {k: v for k, v in options.items() if v is not None})
        }

    def value(results: Results) -> Any:
        found = cast(ReadFileStep, results.settings.source).options.get(name)
        return _as_typed(found) if kind == "text" else found

    return Control(
        label, kind, "reading", "file", value=value, edit=edit, shown=_is(ReadFileStep), **more
    )


def _as_typed(value: Any) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{column}: {_as_typed(codes)}" for column, codes in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return "" if value is None else str(value)


def _is(kind: type) -> Callable[[Results], bool]:
    return lambda results: isinstance(results.settings.source, kind)


def _dial(label: str, choices: Mapping[str, Any], name: str, place: Any, hint: str = "") -> Control:
    """A slider for the simulation's `strength` or its `n`."""

    def edit(results: Results, value: Any) -> Change:
        draw = cast(Draw, results.settings.source)
        if name == "n":
            return {"source": replace(draw, n=value)}
        return {"source": replace(draw, scenario=replace(draw.scenario, strength=value))}

    def value(results: Results) -> float:
        draw = cast(Draw, results.settings.source)
        return draw.n if name == "n" else draw.scenario.strength

    return Control(label, "slider", place, "simulation", choices, value, edit, _is(Draw), hint=hint)


def _new_sample(results: Results, _: None) -> Change:
    """The next sample that the plan can analyse, so that one which fails is not met for ever."""
    draw = cast(Draw, results.settings.source)
    draws = [replace(draw, seed=draw.seed + step) for step in range(1, 11)]
    return {
        "source": next((it for it in draws if results.under(source=it).error is None), draws[0])
    }


def _tables(results: Results) -> dict[str, Change]:
    """The examples, and then the user's own tables, which return as they were left."""
    examples = {each["source"].name: blank() | each for each in built_in()}
    own = results.cache.get(("own", None), dict)
    if results.settings.source.name not in examples:
        own[results.settings.source.name] = {"source": results.settings.source}
    return examples | own


def _switch(results: Results, change: Change) -> Change:
    if change["source"].name == results.settings.source.name:
        return {}
    return change | ({"outcome": None, "time": None} if results.settings.outcome is None else {})


def _advice(results: Results) -> str:
    on_binder = any(name.startswith("BINDER_") for name in os.environ)
    return messages([_BINDER] if on_binder else [])


_WORDS = {0.0: "0 (a trial)"} | {at: f"{at:g} ({name})" for name, at in STRENGTHS.items()}
CONTROLS = {
    "table": Control(
        "Data",
        "menu",
        "data",
        "data",
        _tables,
        lambda it: _tables(it)[it.settings.source.name],
        _switch,
    ),
    "n": _dial("Rows", {f"{size:,}": size for size in SIZES}, "n", "data"),
    "upload": Control("Upload a file", "upload", "data", "file", edit=_upload),
    "path": Control(
        "or its path",
        "text",
        "data",
        "file",
        value=lambda it: getattr(it.settings.source, "path", ""),
        edit=_open,
        hint="CSV, Excel, Stata, SPSS, SAS, R or Parquet",
    ),
    "binder": Control("", "html", "data", "file", value=_advice, shown=_advice),
    **{name: _reading(name, label, "text", hint=hint) for name, (label, hint) in _TYPED.items()},
    **{name: _reading(name, label, "menu", choices=it) for name, (label, it) in _CHOSEN.items()},
    "confounding": _dial(
        "Confounding",
        {_WORDS.get(step / 10, f"{step / 10:g}"): step / 10 for step in range(61)},
        "strength",
        "strip",
        "0 is a randomised trial. Overlap is adequate at 1, and poor at 4",
    ),
    "sample": Control(
        "New sample", "button", "strip", "simulation", edit=_new_sample, shown=_is(Draw)
    ),
}


def _store(name: str, content: bytes) -> Path:
    """Keep an upload on disk, so that `.code` can read it. No other file is ever replaced."""
    with contextlib.suppress(OSError):  # `write` explains a folder that cannot be written to
        UPLOADS.mkdir(exist_ok=True)
    stem, dot, ending = name.partition(".")
    for copy in itertools.count(1):
        path = UPLOADS / (name if copy == 1 else f"{stem}-{copy}{dot}{ending}")
        if not path.exists():
            write({path: content}, overwrite=False)
        if path.is_file() and path.read_bytes() == content:
            break
    return path


def _value(name: str, typed: Any) -> Any:
    if name in ("delimiter", "decimal") or not isinstance(typed, str):
        return typed
    typed = typed.strip()
    if name == "missing_codes" and typed:
        return _codes(typed.replace("−", "-").removeprefix("missing_codes="))
    if name == "keep" and typed:
        return _words(typed.removeprefix("keep="))
    return int(typed) if name in ("sheet", "header") and typed.isdecimal() else typed or None


def _words(typed: str) -> list[str]:
    words = re.split(r"[,;]|(?<=\d)\s+(?=-?\d)", typed)
    return [bare for word in words if (bare := word.strip(" []{}'\""))]


def _codes(typed: str) -> Any:
    """Codes for every column, or "Income: -9; Age: 99" for some, also as a warning spells it."""
    if ":" not in typed:
        return [int(word) if re.fullmatch(r"-?\d+", word) else word for word in _words(typed)]
    entries = [
        entry.rpartition(":")
        for entry in re.split(r";|(?<=\]),|,(?=[^,:;]*:)", typed)
        if entry.strip()
    ]
    return {column.strip(" {'\""): _codes(codes) for column, _, codes in entries}
