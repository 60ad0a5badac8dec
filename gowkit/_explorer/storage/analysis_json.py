"""Writes and reads a saved analysis: the state as JSON, which names the data and has no rows.

The file may come from a stranger, so every value is checked. Its formulas and conditions are marked
as `Untrusted`, so they can use only the documented functions.
"""

import ast
import contextlib
import json
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gowkit import __version__, tilting
from gowkit._analysis.input_table import DataFrameStep, ReadFileStep, SourceStep
from gowkit._analysis.plan import Input
from gowkit._analysis.study import FitStep
from gowkit._base.errors import GowkitError, check_choice
from gowkit._base.labels import to_python
from gowkit._data.formula import conditions
from gowkit._data.formula.safety import untrusted
from gowkit._data.formula.terms import parse_formula, parse_terms, possible_columns
from gowkit._explorer.data_sources import IndicatorStep, SimulateStep, example_settings
from gowkit._explorer.settings import DEFAULTS, TRAITS, Display, Settings, checked_trait
from gowkit.tilting._definition import Tilting, definition_of

FORMAT, SUFFIX = 1, ".gowkit.json"
_NEWER = "A newer version of gowkit saved it. Upgrade gowkit to open it."
SAVED_DISPLAY = ("metric", "layers", "corners", "centre")
_READ_OPTIONS = {
    *("columns", "sheet", "encoding", "delimiter", "decimal", "header", "row_names"),
    *("missing_codes", "keep", "text", "percent", "merge_labels", "value_labels"),
}


@dataclass(frozen=True)
class SavedAnalysis:
    history: list[Settings]
    position: int  # of the current settings in the history
    pin: Settings | None
    display: dict[str, Any]
    fingerprint: str  # of the data, to detect that they have changed


def is_analysis_file(path: object) -> bool:
    return isinstance(path, str | os.PathLike) and os.fspath(path).lower().endswith(SUFFIX)


def to_json(saved: SavedAnalysis, folder: Path) -> bytes:
    """Return the file's content. The history omits other tables, and what cannot be saved."""
    current = saved.history[saved.position]

    def savable(history: list[Settings]) -> Iterator[dict[str, object]]:
        for settings in history:
            if settings.source.name == current.source.name:
                with contextlib.suppress(GowkitError):
                    yield _write_settings(settings, folder)

    earlier = list(savable(saved.history[: saved.position]))
    later = savable(saved.history[saved.position + 1 :])
    content = {
        "format": FORMAT,
        "gowkit": __version__,
        "fingerprint": saved.fingerprint,
        "at": len(earlier),
        "history": [*earlier, _write_settings(current, folder), *later],
        "pin": next(savable([saved.pin] if saved.pin else []), None),
        "display": {name: saved.display[name] for name in SAVED_DISPLAY},
    }
    return json.dumps(content, ensure_ascii=False, default=str).encode()


def from_json(content: bytes, path: Path, data: SourceStep | None = None) -> SavedAnalysis:
    """Read a saved analysis. If `data` is given, it replaces the table that the file names."""
    is_newer = False
    try:
        stored = json.loads(content)
        is_newer = _numbers_in(stored.get("gowkit")) > _numbers_in(__version__)
        if _numbers_in(stored["format"]) > [FORMAT]:
            raise GowkitError(_NEWER)
        history = [_read_settings(entry, path.parent, data) for entry in stored["history"]]
        pin = _read_settings(stored["pin"], path.parent, data) if stored["pin"] else None
        display = {name: _lists_to_tuples(stored["display"][name]) for name in SAVED_DISPLAY}
        Display(**display).check()
        position = range(len(history))[stored["at"]]  # raises unless it is a valid index
        return SavedAnalysis(history, position, pin, display, str(stored["fingerprint"]))
    except Exception as error:  # a damaged file can fail in any way
        if is_newer or isinstance(error, GowkitError):
            raise GowkitError(f"{path.name}: {_NEWER if is_newer else error}") from None
        raise GowkitError(
            f"{path.name} is damaged, or is no saved analysis ({error!r}). It was left as it is. "
            "Use an earlier copy, or open the data afresh."
        ) from None


def _numbers_in(version: object) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", str(version))]


def with_untrusted_text(settings: Settings) -> Settings:
    """Mark the formulas and eligibility rules, so that every parse checks them."""
    formula, dropout = untrusted(settings.formula), untrusted(settings.dropout)
    eligible = tuple(
        (label, rule if isinstance(rule, Input) else untrusted(rule))
        for label, rule in settings.eligible
    )
    return replace(settings, formula=formula, dropout=dropout, eligible=eligible)


def _write_settings(settings: Settings, folder: Path) -> dict[str, object]:
    """Return the settings that differ from their defaults. Raise if they cannot be read back."""
    fit, *later = settings.given
    assert isinstance(fit, FitStep)
    code, outcome = definition_of(settings.tilting).code, settings.outcome
    if later or fit.model or fit.scores or not code:
        raise GowkitError(
            "This analysis cannot be saved, because its scores, its tilting or its subgroup were "
            "made in code. Keep the Code tab's script instead."
        )
    entry = {k: getattr(settings, k) for k in DEFAULTS if getattr(settings, k) != DEFAULTS[k]}
    source = _write_source(settings.source, folder)
    entry |= {"source": source, "tilting": code, "given": fit.groups}
    if isinstance(outcome, IndicatorStep):
        entry["outcome"] = {"column": outcome.column, "answer": outcome.answer}
    try:
        entry = json.loads(json.dumps(entry, default=_to_json_type))
        _read_settings(entry, folder, settings.source)
    except (TypeError, ValueError) as error:
        raise GowkitError(
            f"This analysis cannot be saved: {error} Keep the Code tab's script."
        ) from None
    return entry


def _to_json_type(value: object) -> object:
    if isinstance(value, set | frozenset | range):
        return list(value)
    if (plain := to_python(value)) is value:
        raise TypeError("It holds a label or a condition that only code can make.")
    return plain


def _read_settings(entry: Mapping[str, Any], folder: Path, data: SourceStep | None) -> Settings:
    values = {name: _lists_to_tuples(value) for name, value in entry.items()}
    values["source"] = _read_source(entry["source"], folder, data)
    values["tilting"] = _parse_tilting(ast.parse(entry["tilting"], mode="eval").body)
    values["given"] = (FitStep("", groups=entry["given"]),)
    if isinstance(entry.get("outcome"), Mapping):
        values["outcome"] = IndicatorStep(**entry["outcome"])
    values |= {k: checked_trait(k, values[k], None) for k in [*TRAITS, "missing"] if k in values}
    settings = with_untrusted_text(Settings(**values))
    hash(settings)  # raises if a value is a dictionary, which no setting may be
    # Parse now, without the table, so that a file is refused whole and not at some later Undo.
    if settings.formula:
        parse_formula(settings.formula, possible_columns(settings.formula))
    if settings.dropout:
        parse_terms(settings.dropout, possible_columns(settings.dropout), "In dropout=")
    subgroups = [rule.test for rule in definition_of(settings.tilting).conditions]
    for condition in map(untrusted, [*(rule for _, rule in settings.eligible), *subgroups]):
        conditions.parse(condition, conditions.possible_columns_in(condition), "In a condition")
    return settings


def _lists_to_tuples(value: Any) -> Any:
    return tuple(map(_lists_to_tuples, value)) if isinstance(value, list) else value


def _parse_tilting(node: ast.expr) -> Tilting:
    """Read a product of calls such as gk.tilting.trimming(0.05), whose arguments are literals."""
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
        return _parse_tilting(node.left) * _parse_tilting(node.right)
    name = ast.unparse(node.func).removeprefix("gk.tilting.") if isinstance(node, ast.Call) else ""
    if not isinstance(node, ast.Call) or name not in set(tilting.__all__) - {"custom", "Tilting"}:
        raise GowkitError(f"The tilting {ast.unparse(node)!r} is not allowed, and was not run.")

    def read(argument: ast.expr) -> object:
        value = ast.literal_eval(argument)
        return untrusted(value) if name == "subgroup" else value

    options = {str(option.arg): read(option.value) for option in node.keywords}
    return getattr(tilting, name)(*map(read, node.args), **options)


def _write_source(source: SourceStep, folder: Path) -> dict[str, object]:
    if isinstance(source, ReadFileStep):
        path = Path(source.path).expanduser().absolute()
        # A file in the same folder, or below it, can then move with the analysis.
        near = path.is_relative_to(folder.absolute())
        written = path.relative_to(folder.absolute()) if near else path
        return {"path": written.as_posix(), "options": dict(source.options)}
    if isinstance(source, SimulateStep):
        simulation = {"strength": source.scenario.strength, "n": source.n, "seed": source.seed}
        return {"example": source.name, **simulation}
    return {} if isinstance(source, DataFrameStep) else {"example": source.name}


def _read_source(entry: Mapping[str, Any], folder: Path, data: SourceStep | None) -> SourceStep:
    # A stranger must not raise the limit on a file's size.
    options = {k: value for k, value in entry.get("options", {}).items() if k != "max_bytes"}
    for name in options:
        check_choice("An option for reading the table", name, sorted(_READ_OPTIONS))
    if isinstance(data, ReadFileStep) and options:
        return ReadFileStep(data.path, options)
    if data is not None:
        return data
    if "path" in entry:
        return ReadFileStep(str(folder / entry["path"]), options)
    if "example" not in entry:
        raise GowkitError("Its table was a DataFrame. Give it again, with gk.explore(..., data=).")
    source = example_settings()[entry["example"]]["source"]
    if not isinstance(source, SimulateStep):
        return source
    scenario = replace(source.scenario, strength=float(entry["strength"]))
    return SimulateStep(scenario, range(10**7)[entry["n"]], int(entry["seed"]))
