"""The controls that choose the data: an example and its settings, or a file and how to read it."""

import contextlib
import itertools
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any, cast

from gowkit._analysis.input_table import DataFrameStep, ReadFileStep, SourceStep
from gowkit._analysis.study import DESIGN_ARGUMENTS
from gowkit._base.errors import GowkitError
from gowkit._explorer.data_sources import SimulateStep, example_settings
from gowkit._explorer.results import ExplorerResults
from gowkit._explorer.settings import DEFAULTS, Change, Control, ControlKind, Place
from gowkit._explorer.storage.analysis_json import is_analysis_file
from gowkit._explorer.widget_helpers import messages_html
from gowkit._report.file_writing import write_files
from gowkit.simulation._scenarios import STRENGTHS

UPLOADS = Path("uploads")
SIZES = (150, 300, 600, 1000, 1500, 3000, 6000, 12_000, 24_000)
_BINDER_WARNING = (
    "This server is public Binder. Do not upload confidential data: install gowkit on your own "
    "machine for that."
)


# The arguments of `read_table`: each has a name, a label, and a placeholder or a menu.
_TEXT_BOXES = [
    ("missing_codes", "Missing codes", "-7, -9 or Income: -9"),
    ("keep", "Keep as labels", "NA"),
    ("sheet", "Sheet", "the fullest"),
    ("header", "Header line", "detect"),
    ("encoding", "Encoding", "detect"),
]
_DELIMITERS = {"Comma": ",", "Semicolon": ";", "Tab": "\t", "Bar": "|", "Spaces": " "}
_MENUS: list[tuple[str, str, dict[str, object]]] = [
    ("delimiter", "Delimiter", {"Detect": None, **_DELIMITERS}),
    ("decimal", "Decimal mark", {"Detect": None, "Point": ".", "Comma": ","}),
    ("percent", "12% means", {"0.12": None, "12": "number"}),
    ("merge_labels", "Letter case", {"Ignore": None, "Keep apart": False}),
    ("value_labels", "Value labels", {"Use": None, "Ignore": False}),
]


def _open_source(results: ExplorerResults, source: SourceStep) -> Change:
    """Open the set-up form for another table. Keep the choices, unless they were an example's."""
    change = {"source": source, "ready": False, "watched": (), "given": DEFAULTS["given"]}
    if isinstance(results.settings.source, ReadFileStep | DataFrameStep):
        return change
    return _reset_columns() | change


def _reset_columns() -> Change:
    """Return the default of every setting that names a column."""
    model = ("group", "formula", "given", "watched", "missing")
    names = (*model, *DESIGN_ARGUMENTS, "outcome", "time", "eligible")
    return {name: DEFAULTS[name] for name in names} | {"ready": True}


def _open_path(results: ExplorerResults, typed: str) -> Change:
    path = typed.strip().strip('"')  # Windows' "Copy as path" adds the quotes
    if not path:
        raise GowkitError("Upload a file, or type its path.")
    # JupyterLab's "Copy Path" starts from its own root, which may lie above this notebook.
    in_parents = (folder / path for folder in Path.cwd().parents)
    if not os.path.exists(os.path.expanduser(path)):
        path = next((os.path.relpath(file) for file in in_parents if os.path.isfile(file)), path)
    if is_analysis_file(path):
        return {"restore": Path(path).expanduser()}
    current = results.settings.source
    moved = isinstance(current, ReadFileStep) and not os.path.exists(current.path)
    options = cast(ReadFileStep, current).options if moved else {}
    if path == current.name:  # the file may have been corrected
        return {"source": current}
    return _open_source(results, ReadFileStep(path, options))


def _upload(results: ExplorerResults, file: tuple[str, bytes]) -> Change:
    return _open_path(results, _store_upload(PureWindowsPath(file[0]).name, file[1]).as_posix())


def _read_option(name: str, label: str, kind: ControlKind, **fields: Any) -> Control:
    """Return the control for one argument of `read_table`."""

    def edit(results: ExplorerResults, entered: object) -> Change:
        source = cast(ReadFileStep, results.settings.source)
        options = {**source.options, name: _parse_option(name, entered)}
        options = {key: option for key, option in options.items() if option is not None}
        return {"source": ReadFileStep(source.path, options)}

    def value(results: ExplorerResults) -> object:
        option = cast(ReadFileStep, results.settings.source).options.get(name)
        return _option_text(option) if kind == "text" else option

    fields |= {"value": value, "edit": edit, "visible": _source_is(ReadFileStep)}
    return Control(label, kind, "reading", "file", **fields)


def _option_text(value: object) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{column}: {_option_text(codes)}" for column, codes in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return "" if value is None else str(value)


def _source_is(kind: type) -> Callable[[ExplorerResults], bool]:
    return lambda results: isinstance(results.settings.source, kind)


def _simulation_slider(
    label: str, choices: Mapping[str, float], name: str, place: Place, hint: str = ""
) -> Control:
    """Return a slider for the simulation's `strength` or its `n`."""

    def edit(results: ExplorerResults, value: float) -> Change:
        step = cast(SimulateStep, results.settings.source)
        if name == "n":
            return {"source": replace(step, n=int(value))}
        return {"source": replace(step, scenario=replace(step.scenario, strength=value))}

    def value(results: ExplorerResults) -> float:
        step = cast(SimulateStep, results.settings.source)
        return step.n if name == "n" else step.scenario.strength

    visible = _source_is(SimulateStep)
    return Control(label, "slider", place, "simulation", choices, value, edit, visible, hint=hint)


def _new_sample(results: ExplorerResults, _: None) -> Change:
    """Move to the next seed whose sample can be analysed, skipping any seed that fails."""
    current = cast(SimulateStep, results.settings.source)
    samples = [replace(current, seed=current.seed + step) for step in range(1, 11)]
    usable = (sample for sample in samples if results.with_settings(source=sample).error is None)
    return {"source": next(usable, samples[0])}


def _table_choices(results: ExplorerResults) -> dict[str, Change]:
    """Return the Data menu: the examples, and then the tables that the user has opened."""
    examples = {name: _reset_columns() | example for name, example in example_settings().items()}
    user_tables, source = results.cache.get(("user tables", None), dict), results.settings.source
    if source.name not in examples:
        user_tables[source.name] = {"source": source}
    return examples | user_tables


def _switch_table(results: ExplorerResults, change: Change) -> Change:
    if change["source"].name == results.settings.source.name:
        return {}
    return change | ({"outcome": None, "time": None} if results.settings.outcome is None else {})


def _binder_warning(results: ExplorerResults) -> str:
    on_binder = any(name.startswith("BINDER_") for name in os.environ)
    return messages_html([_BINDER_WARNING] if on_binder else [])


_STRENGTH_LABELS = {0.0: "0 (a trial)"} | {x: f"{x:g} ({name})" for name, x in STRENGTHS.items()}
CONTROLS = {
    "table": Control(
        "Data",
        "menu",
        "data",
        "data",
        _table_choices,
        lambda results: _table_choices(results)[results.settings.source.name],
        _switch_table,
    ),
    "n": _simulation_slider("Rows", {f"{size:,}": size for size in SIZES}, "n", "data"),
    "upload": Control("Upload a file", "upload", "data", "file", edit=_upload),
    "path": Control(
        "or its path",
        "text",
        "data",
        "file",
        value=lambda results: getattr(results.settings.source, "path", ""),
        edit=_open_path,
        hint="CSV, Excel, Stata, SPSS, SAS, R or Parquet",
    ),
    "binder": Control("", "html", "data", "file", value=_binder_warning, visible=_binder_warning),
    **{name: _read_option(name, label, "text", hint=hint) for name, label, hint in _TEXT_BOXES},
    **{name: _read_option(name, label, "menu", choices=menu) for name, label, menu in _MENUS},
    "confounding": _simulation_slider(
        "Confounding",
        {_STRENGTH_LABELS.get(step / 10, f"{step / 10:g}"): step / 10 for step in range(61)},
        "strength",
        "toolbar",
        "0 is a randomised trial. Overlap is adequate at 1, and poor at 4",
    ),
    "sample": Control(
        "New sample",
        "button",
        "toolbar",
        "simulation",
        edit=_new_sample,
        visible=_source_is(SimulateStep),
    ),
}


def _store_upload(name: str, content: bytes) -> Path:
    """Keep an upload on disk, so that `.code` can read it. No other file is ever replaced."""
    with contextlib.suppress(OSError):  # `write_files` explains a folder that cannot be written to
        UPLOADS.mkdir(exist_ok=True)
    stem, dot, ending = name.partition(".")
    for copy in itertools.count(1):
        path = UPLOADS / (name if copy == 1 else f"{stem}-{copy}{dot}{ending}")
        if not path.exists():
            write_files({path: content}, overwrite=False)
        if path.is_file() and path.read_bytes() == content:
            break
    return path


def _parse_option(name: str, typed: object) -> object:
    if name in ("delimiter", "decimal") or not isinstance(typed, str):
        return typed
    typed = typed.strip()
    if name == "missing_codes" and typed:
        return _parse_missing_codes(typed.replace("−", "-").removeprefix("missing_codes="))
    if name == "keep" and typed:
        return _split_list(typed.removeprefix("keep="))
    return int(typed) if name in ("sheet", "header") and typed.isdecimal() else typed or None


def _split_list(typed: str) -> list[str]:
    words = re.split(r"[,;]|(?<=\d)\s+(?=-?\d)", typed)
    return [bare for word in words if (bare := word.strip(" []{}'\""))]


def _parse_missing_codes(typed: str) -> object:
    """Read codes for all columns, or "Income: -9; Age: 99", or the Python that a warning gives."""
    if ":" not in typed:
        return [int(word) if re.fullmatch(r"-?\d+", word) else word for word in _split_list(typed)]
    parts = re.split(r";|(?<=\]),|,(?=[^,:;]*:)", typed)
    entries = [part.rpartition(":") for part in parts if part.strip()]
    return {column.strip(" {'\""): _parse_missing_codes(codes) for column, _, codes in entries}
