"""A saved analysis: the explorer's state as JSON, which names the data and holds no rows.

It may come from a stranger. So every value is checked, and no part of it is ever evaluated.
"""

import ast
import contextlib
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from gowkit import __version__, tilting
from gowkit._analysis.study import FitStep
from gowkit._analysis.table import DataFrameStep, ReadFileStep, SourceStep
from gowkit._base.errors import GowkitError
from gowkit._base.labels import to_python
from gowkit._data.files.request import Request
from gowkit._data.formula import checker
from gowkit._explorer.settings import FIELDS, TRAITS, Display, Settings, checked
from gowkit._explorer.sources import Draw, Indicate, built_in
from gowkit.tilting._definition import Tilting, definition_of

FORMAT, ENDING = 1, ".gowkit.json"
_DISPLAY = ("metric", "layers", "corners", "centre")
_READING = {each.name for each in fields(Request)} & {
    *("sheet", "encoding", "delimiter", "decimal", "header", "row_names", "missing_codes"),
    *("keep", "text", "percent", "merge_labels", "value_labels"),
}


@dataclass(frozen=True)
class Saved:
    history: list[Settings]
    at: int
    pin: Settings | None
    display: dict[str, Any]
    fingerprint: str


def is_saved(path: object) -> bool:
    return isinstance(path, str | os.PathLike) and os.fspath(path).lower().endswith(ENDING)


def to_json(saved: Saved, folder: Path) -> bytes:
    """Earlier settings are left out if they are of another table, or cannot be written down."""
    now = saved.history[saved.at]

    def written(each: list[Settings]) -> Iterator[dict[str, Any]]:
        for settings in each:
            if settings.source.name == now.source.name:
                with contextlib.suppress(GowkitError):
                    yield _written(settings, folder)

    earlier = list(written(saved.history[: saved.at]))
    content = {
        "format": FORMAT,
        "gowkit": __version__,
        "fingerprint": saved.fingerprint,
        "at": len(earlier),
        "history": [*earlier, _written(now, folder), *written(saved.history[saved.at + 1 :])],
        "pin": next(written([saved.pin] if saved.pin else []), None),
        "display": {name: saved.display[name] for name in _DISPLAY},
    }
    return json.dumps(content, ensure_ascii=False, default=str).encode()


def from_json(content: bytes, path: Path, data: SourceStep | None = None) -> Saved:
    """`data` takes the place of the table that it names."""
    try:
        found = json.loads(content)
        if found["format"] > FORMAT:
            raise GowkitError("A newer version of gowkit saved it. Upgrade gowkit to open it.")
        history = [_read(each, path.parent, data) for each in found["history"]]
        pin = found["pin"] and _read(found["pin"], path.parent, data)
        display = {name: _frozen(found["display"][name]) for name in _DISPLAY}
        Display(**display).check()
        return Saved(
            history, range(len(history))[found["at"]], pin, display, str(found["fingerprint"])
        )
    except GowkitError as error:
        raise GowkitError(f"{path.name}: {error}") from None
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        SyntaxError,
        RecursionError,
    ) as error:
        raise GowkitError(
            f"{path.name} is damaged, or is no saved analysis ({error!r}). It was left as it is. "
            "Use an earlier copy, or open the data afresh."
        ) from None


def _written(settings: Settings, folder: Path) -> dict[str, Any]:
    """The settings that differ from their defaults, if they can be read back."""
    fit, *later = settings.given
    assert isinstance(fit, FitStep)
    code, outcome = definition_of(settings.tilting).code, settings.outcome
    if later or fit.model or fit.scores or not code:
        raise GowkitError(
            "This analysis cannot be saved, because its scores, its tilting or its subgroup were "
            "made in code. Keep the Code tab's script instead."
        )
    found = {k: getattr(settings, k) for k in FIELDS if getattr(settings, k) != FIELDS[k].default}
    found |= {
        "source": _written_source(settings.source, folder),
        "tilting": code,
        "given": fit.groups,
    }
    if isinstance(outcome, Indicate):
        found["outcome"] = {"column": outcome.column, "answer": outcome.answer}
    try:
        found = json.loads(json.dumps(found, default=_plain))
        _read(found, folder, settings.source)
    except (TypeError, ValueError) as error:
        raise GowkitError(
            f"This analysis cannot be saved: {error} Keep the Code tab's script."
        ) from None
    return found


def _plain(value: Any) -> Any:
    if isinstance(value, set | frozenset | range):
        return list(value)
    if (plain := to_python(value)) is value:
        raise TypeError("It holds a label or a condition that only code can make.")
    return plain


def _read(found: Mapping[str, Any], folder: Path, data: SourceStep | None) -> Settings:
    values = {name: _frozen(value) for name, value in found.items()}
    values["source"] = _read_source(found["source"], folder, data)
    values["tilting"] = _tilting(ast.parse(found["tilting"], mode="eval").body)
    values["given"] = (FitStep("", groups=found["given"]),)
    if isinstance(found.get("outcome"), Mapping):
        values["outcome"] = Indicate(**found["outcome"])
    settings = Settings(**values)
    hash(settings)
    for name in [*TRAITS, "missing"]:
        checked(name, getattr(settings, name), None)
    for terms in filter(None, (settings.formula, settings.dropout)):
        checker.check_terms(terms)
    for _, condition in settings.eligible:
        checker.check_condition(condition)
    for each in definition_of(settings.tilting).conditions:
        checker.check_condition(each.test)  # type: ignore[arg-type]
    return settings


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _tilting(node: ast.expr) -> Tilting:
    """A product of calls such as gk.tilting.trimming(0.05), with plain values as arguments."""
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
        return _tilting(node.left) * _tilting(node.right)
    name = ast.unparse(node.func).removeprefix("gk.tilting.") if isinstance(node, ast.Call) else ""
    if not isinstance(node, ast.Call) or name not in set(tilting.__all__) - {"custom", "Tilting"}:
        raise GowkitError(f"The tilting {ast.unparse(node)!r} is not allowed, and was not run.")
    options = {str(each.arg): ast.literal_eval(each.value) for each in node.keywords}
    return getattr(tilting, name)(*map(ast.literal_eval, node.args), **options)


def _written_source(source: SourceStep, folder: Path) -> dict[str, Any]:
    if isinstance(source, ReadFileStep):
        path = Path(source.path).expanduser().absolute()
        # A file in the same folder, or below it, can then move with the analysis.
        near = path.is_relative_to(folder.absolute())
        written = path.relative_to(folder.absolute()) if near else path
        return {"path": written.as_posix(), "options": dict(source.options)}
    if isinstance(source, Draw):
        dials = {"strength": source.scenario.strength, "n": source.n, "seed": source.seed}
        return {"example": source.name, **dials}
    return {} if isinstance(source, DataFrameStep) else {"example": source.name}


def _read_source(found: Mapping[str, Any], folder: Path, data: SourceStep | None) -> SourceStep:
    options = {name: value for name, value in found.get("options", {}).items() if name in _READING}
    if data is not None:
        return (
            ReadFileStep(data.path, options) if isinstance(data, ReadFileStep) and options else data
        )
    if "path" in found:
        return ReadFileStep(str(folder / found["path"]), options)
    if "example" not in found:
        raise GowkitError("Its table was a DataFrame. Give it again, with gk.explore(..., data=).")
    source = {each["source"].name: each["source"] for each in built_in()}[found["example"]]
    if not isinstance(source, Draw):
        return source
    scenario = replace(source.scenario, strength=float(found["strength"]))
    return Draw(scenario, range(10**7)[found["n"]], int(found["seed"]))
