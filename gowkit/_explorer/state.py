"""The explorer's state: the history of settings, the pin and the display. It has no widgets."""

from dataclasses import replace
from pathlib import Path

from gowkit._analysis.input_table import ReadFileStep
from gowkit._analysis.study import DESIGN_ARGUMENTS
from gowkit._base.errors import GowkitError
from gowkit._base.formatting import listed
from gowkit._data.formula.safety import Untrusted
from gowkit._explorer.results import ExplorerResults
from gowkit._explorer.settings import DEFAULTS, FIELDS, SETTING_CONTROLS, Change, Display, Settings
from gowkit._explorer.storage.analysis_json import SavedAnalysis, with_untrusted_text

_MAX_HISTORY = 100
# A pin keeps these settings. The others follow the current ones, so that the two stay comparable.
_PINNED = ("formula", "eligible", "missing", *DESIGN_ARGUMENTS, "tilting", "calibrate")
# A change to one of these may make a later setting invalid, which is then reset.
_UPSTREAM = ("source", "ready", "eligible", "formula", "outcome", "time")


class State:
    """Changes only through `apply`. A change that fails leaves everything as it was."""

    def __init__(self, results: ExplorerResults, display: Display) -> None:
        self.results, self.display = results, display
        self.history, self.position = [results.settings], 0
        self.pinned: ExplorerResults | None = None
        self.notice = ""  # tells the user of any side effect of the last change

    @property
    def settings(self) -> Settings:
        return self.results.settings

    def apply(self, change: Change) -> None:
        """Set some settings or display options, or carry out a "pin", "undo" or "restore"."""
        change, self.notice = dict(change), ""
        display = {name: change.pop(name) for name in list(change) if hasattr(Display, name)}
        if "restore" in change:
            self._restore(change.pop("restore"), change)
        elif "pin" in change:
            can_pin = change["pin"] and self.results.weighting
            self.pinned = self.results.or_sandwich() if can_pin else None
        elif "undo" in change:
            position = min(max(self.position - change["undo"], 0), len(self.history) - 1)
            results = ExplorerResults.of(
                self._as_on_disk(self.history[position]), self.results.cache
            )
            if results.table is None and results.settings.ready:  # its file no longer exists
                raise GowkitError(results.error)
            self.position, self.history[position] = position, results.settings
            self._set_results(results)
        elif change or not display:
            self._set_results(self._compute_or_reset(self._settings_after(change), set(change)))
            if self.settings != self.history[self.position]:
                earlier = self.history[: self.position + 1]
                self.history = [*earlier, self.settings][-_MAX_HISTORY:]
                self.position = len(self.history) - 1
        self.display = replace(self.display, **display)

    def saved(self) -> SavedAnalysis:
        table, pin = self.results.table, self.pinned.settings if self.pinned else None
        fingerprint = table.fingerprint if table else ""
        return SavedAnalysis(self.history, self.position, pin, vars(self.display), fingerprint)

    def _restore(self, saved: SavedAnalysis, change: Change) -> None:
        """Continue a saved analysis, and then make any change that came with the request.

        If its table is missing, open the form to ask for the path.
        """
        results = ExplorerResults.of(
            self._as_on_disk(saved.history[saved.position]), self.results.cache
        )
        if results.table is None:
            results = results.with_settings(ready=False)
            self.notice = "Its data have moved. Give their new path, and your choices will stay."
        elif results.table.fingerprint != saved.fingerprint:
            self.notice = "The data have changed since this was saved, so the numbers may differ."
        kept = self.history[: self.position + 1] if len(self.history) > 1 else []
        self.history, self.position = [*kept, *saved.history], len(kept) + saved.position
        self.history[self.position] = results.settings
        self._set_results(results)
        pinned = (
            saved.pin
            and ExplorerResults.of(self._as_on_disk(saved.pin), results.cache).or_sandwich()
        )
        self.pinned = pinned if pinned and pinned.weighting and results.original_study else None
        self.display = replace(self.display, **saved.display)
        groups = results.original_study.groups if results.original_study else ()
        if not set(self.display.corners or ()) <= set(groups):
            self.display = replace(self.display, corners=None)
        if change:
            on_opening = self.notice
            try:
                self.apply(change)
            finally:
                self.notice = f"{on_opening} {self.notice}".strip()

    def _as_on_disk(self, settings: Settings) -> Settings:
        """Make the settings refer to what their file contains now, and say if that has changed."""
        source = settings.source.as_on_disk()
        was_read = isinstance(settings.source, ReadFileStep) and settings.source.digest
        if was_read and source != settings.source:
            self.notice = f"{source.title} has changed on the disk, and was read again."
        return replace(settings, source=source)

    def _history_of(self, table_name: str) -> list[Settings]:
        """Return the settings that were used with one table, the latest first."""
        return [past for past in reversed(self.history) if past.source.name == table_name]

    def _settings_after(self, change: Change) -> Settings:
        """Return the new settings. Choosing an earlier table or outcome restores its settings."""
        current = self.settings
        wanted = replace(current, **change)
        if isinstance(current.formula, Untrusted):  # the controls rewrite a stranger's text
            wanted = with_untrusted_text(wanted)
        if "source" in change:
            wanted = self._as_on_disk(wanted)
        earlier = self._history_of(wanted.source.name)
        if wanted.source.name != current.source.name and earlier:
            return self._as_on_disk(earlier[0])
        for name in FIELDS:
            parent = FIELDS[name].metadata.get("parent")
            if not parent or name in change:
                continue
            if (value := getattr(wanted, parent)) != getattr(current, parent):
                values = (getattr(past, name) for past in earlier if getattr(past, parent) == value)
                wanted = replace(wanted, **{name: next(values, DEFAULTS[name])})
        return wanted

    def _compute_or_reset(self, wanted: Settings, changed: set[str]) -> ExplorerResults:
        """Return the results. If later settings make them fail, reset those settings and say so."""
        results = ExplorerResults.of(wanted, self.results.cache)
        # Accept a file that exists but cannot be read, so that the user can set its options.
        unread = not wanted.ready and results.table is None and Path(wanted.source.name).is_file()
        if results.error in (None, self.results.error) or unread:
            return results
        error, resettable = results.error, self._resettable(wanted, changed)
        if resettable:
            results = results.with_settings(**{name: DEFAULTS[name] for name in resettable})
        if results.error is not None:
            raise GowkitError(error)
        reset = []
        for name in resettable:
            trial = results.with_settings(**{name: getattr(wanted, name)})
            if trial.error is None:
                results = trial
            else:
                control = SETTING_CONTROLS.get(name)
                reset.append(control.label if control else name.capitalize())
        self.notice = (
            f"No longer applies, and was reset: {listed(reset)}. Undo brings it back. {error}"
        )
        return results

    def _resettable(self, wanted: Settings, changed: set[str]) -> list[str]:
        """Return the later settings that are not at their defaults, and may be reset."""
        names = list(FIELDS)
        if not changed & set(_UPSTREAM):
            return []
        first = max("tilting", min(changed, key=names.index), key=names.index)
        if "source" in changed and not wanted.ready:
            first = "group"
        later = [name for name in names[names.index(first) :] if name not in changed]
        return [name for name in later if getattr(wanted, name) != DEFAULTS[name]]

    def _set_results(self, results: ExplorerResults) -> None:
        """Show new results. Recompute the pin to match, or drop it if the groups have changed."""
        before, settings = self.results, results.settings
        self.results = results
        groups = [r.original_study and r.original_study.groups for r in (before, results)]
        if before.settings.source.name != settings.source.name or groups[0] != groups[1]:
            self.display, self.pinned = replace(self.display, corners=None), None
        if self.pinned is not None:
            kept = {name: getattr(self.pinned.settings, name) for name in _PINNED}
            wanted = replace(settings, **kept)
            if wanted != self.pinned.settings:
                pinned = ExplorerResults.of(wanted, results.cache).or_sandwich()
                self.pinned = pinned if pinned.weighting is not None else None
