"""Saves the analysis of a user's file after each change, so that it survives a restart."""

import contextlib
import itertools
import os
from pathlib import Path

from gowkit._analysis.input_table import ReadFileStep, SourceStep
from gowkit._base.errors import GowkitError
from gowkit._explorer.settings import Change
from gowkit._explorer.state import State
from gowkit._explorer.storage.analysis_json import SAVED_DISPLAY, SUFFIX, from_json, to_json
from gowkit._report.file_writing import write_files

_MAX_BYTES = 20_000_000


class Autosave:
    """Writes only after the user changes something, and never over another writer's changes."""

    def __init__(self, state: State) -> None:
        self._state, self._folder = state, Path.cwd()
        self._files: dict[str, tuple[Path, bytes]] = {}  # path and content, by table name
        self._as_opened: object = None  # what would have been saved just after opening
        self.status = self.problem = ""

    def open(self, path: Path, data: SourceStep | None, change: Change) -> None:
        """Continue an analysis. Later changes are saved into its file, unless `data` is given."""
        content = _read_bytes(path)
        saved = from_json(content, path, data)
        if data is None:
            self._files[saved.history[saved.position].source.name] = path.absolute(), content
        try:
            self._state.apply({"restore": saved, **change})
        finally:
            self.status, self.problem, self._as_opened = f"Opened {path.name}", "", self._choices()

    def _choices(self) -> object:
        state = self._state
        display = [getattr(state.display, name) for name in SAVED_DISPLAY]
        return state.settings, state.pinned and state.pinned.settings, display

    def save(self) -> None:
        state, source = self._state, self._state.settings.source
        if self._choices() == self._as_opened:
            return
        self.status, self.problem, self._as_opened = "", "", None
        has_begun = len(state.history) > 1 or state.pinned or source.name in self._files
        is_file = isinstance(source, ReadFileStep)
        if not (is_file and state.results.table and state.settings.formula and has_begun):
            return
        path, last_content = self._files.get(source.name, (None, b""))
        try:
            if path is None or (os.path.lexists(path) and _read_bytes(path) != last_content):
                path, last_content = self._unused_path(source), b""
            content = to_json(state.saved(), path.parent)
            if content != last_content or not path.exists():
                write_files({path: content}, overwrite=bool(last_content))
            self._files[source.name] = path, content
            self.status = f"Saved in {path.name if path.parent == self._folder else path}"
        except (GowkitError, OSError) as error:
            self.status, self.problem = "Not saved", f"Your analysis is not being saved. {error}"

    def _unused_path(self, source: SourceStep) -> Path:
        stem = source.title.partition(".")[0] or "analysis"
        names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        paths = (self._folder / f"{name}{SUFFIX}" for name in names)
        return next(path for path in paths if not os.path.lexists(path))


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_MAX_BYTES)
    except OSError as error:
        raise GowkitError(f"Cannot open {str(path)!r}: {error.strerror}. Check its path.") from None


def earlier_analyses() -> dict[Path, SourceStep | str]:
    """Return this folder's latest saved analyses, each with its data source or its error."""
    analyses: dict[Path, SourceStep | str] = {}
    with contextlib.suppress(OSError):
        files = filter(Path.is_file, Path().glob(f"*{SUFFIX}"))
        for path in sorted(files, key=lambda file: -file.stat().st_mtime)[:12]:
            try:
                saved = from_json(_read_bytes(path), path)
                analyses[path] = saved.history[saved.position].source
            except GowkitError as error:
                analyses[path] = str(error)
    return analyses
