"""An analysis of the user's own file saves itself, and can be continued after a restart."""

import contextlib
import itertools
import os
from pathlib import Path

from gowkit._analysis.table import ReadFileStep, SourceStep
from gowkit._base.errors import GowkitError
from gowkit._explorer.state import State
from gowkit._explorer.stored import ENDING, Saved, from_json, to_json
from gowkit._report.files import write

_LARGEST = 20_000_000  # bytes


class Autosave:
    """It replaces only a file that still holds what it last read or wrote there."""

    def __init__(self, state: State) -> None:
        self._state, self._folder = state, Path.cwd()
        self._own: dict[str, tuple[Path, bytes]] = {}  # by the table's name
        self.status = self.problem = ""

    def open(self, path: Path, data: SourceStep | None = None) -> Saved:
        """Read an analysis, which later changes will be saved into."""
        content = _content(path)
        saved = from_json(content, path, data)
        self._own[saved.history[saved.at].source.name] = path.absolute(), content
        return saved

    def save(self) -> None:
        state, source = self._state, self._state.settings.source
        self.status = self.problem = ""
        begun = len(state.history) > 1 or state.pinned or source.name in self._own
        if not (
            isinstance(source, ReadFileStep)
            and state.results.table
            and state.settings.formula
            and begun
        ):
            return
        path, last = self._own.get(source.name, (None, b""))
        try:
            if path is None or (os.path.lexists(path) and _content(path) != last):
                path, last = self._free_name(source), b""
            content = to_json(state.saved(), path.parent)
            if content != last or not path.exists():
                write({path: content}, overwrite=bool(last))
            self._own[source.name] = path, content
            self.status = f"Saved in {path.name if path.parent == self._folder else path}"
        except (GowkitError, OSError) as error:
            self.status, self.problem = "Not saved", f"Your analysis is not being saved. {error}"

    def _free_name(self, source: ReadFileStep) -> Path:
        stem = source.title.partition(".")[0] or "analysis"
        names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        paths = (self._folder / f"{name}{ENDING}" for name in names)
        return next(path for path in paths if not os.path.lexists(path))


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_LARGEST)
    except OSError as error:
        raise GowkitError(f"Cannot open {str(path)!r}: {error.strerror}. Check its path.") from None


def earlier_analyses() -> dict[Path, SourceStep | str]:
    """Those in this folder, from the latest back, each with its table or with what is wrong."""
    found: dict[Path, SourceStep | str] = {}
    with contextlib.suppress(OSError):
        for path in sorted(Path().glob(f"*{ENDING}"), key=lambda it: -it.stat().st_mtime)[:12]:
            try:
                saved = from_json(_content(path), path)
                found[path] = saved.history[saved.at].source
            except GowkitError as error:
                found[path] = str(error)
    return found
