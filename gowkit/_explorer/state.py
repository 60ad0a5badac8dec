"""The explorer's state: a history of settings, a pin and the display. It has no widgets."""

from dataclasses import replace
from pathlib import Path

from gowkit._analysis.study import DESIGN_ARGUMENTS
from gowkit._base.digits import listed
from gowkit._base.errors import GowkitError
from gowkit._explorer.results import Results
from gowkit._explorer.settings import FIELDS, Change, Display, Settings
from gowkit._explorer.stored import Saved

_LONGEST_HISTORY = 100
# A pin keeps its model and its weights. It follows the rest, so that it stays comparable.
_PINNED = ("formula", "eligible", "missing", *DESIGN_ARGUMENTS, "tilting", "calibrate")
# A change to one of these may leave a later setting with nothing to apply to.
_FOUNDATIONS = ("source", "ready", "eligible", "formula", "outcome", "time")


class State:
    """`apply` is the only way in. A change that fails leaves everything as it was."""

    def __init__(self, results: Results, display: Display) -> None:
        self.results, self.display = results, display
        self.history, self.at = [results.settings], 0
        self.pinned: Results | None = None
        self.notice = ""  # what the last change had to put aside

    @property
    def settings(self) -> Settings:
        return self.results.settings

    def apply(self, change: Change) -> None:
        """Take new values for settings or for the display; a "pin"; an "undo" by some steps;
        or an analysis to "restore".
        """
        change, self.notice = dict(change), ""
        shown = {name: change.pop(name) for name in list(change) if hasattr(Display, name)}
        if "restore" in change:
            self._restore(change["restore"])
        elif "pin" in change:
            self.pinned = (
                self.results.or_sandwich() if change["pin"] and self.results.weighting else None
            )
        elif "undo" in change:
            at = min(max(self.at - change["undo"], 0), len(self.history) - 1)
            results = Results.of(self.history[at], self.results.cache)
            if results.table is None and results.settings.ready:  # its file has gone since
                raise GowkitError(results.error)
            self.at = at
            self._show(results)
        elif change or not shown:
            self._show(self._attempt(self._completed(change), set(change)))
            if self.settings != self.history[self.at]:
                self.history = [*self.history[: self.at + 1], self.settings][-_LONGEST_HISTORY:]
                self.at = len(self.history) - 1
        self.display = replace(self.display, **shown)

    def saved(self) -> Saved:
        table, pin = self.results.table, self.pinned.settings if self.pinned else None
        return Saved(
            self.history, self.at, pin, vars(self.display), table.fingerprint if table else ""
        )

    def _restore(self, saved: Saved) -> None:
        """If its table has gone, the form opens with every choice made, and asks for the path."""
        results = Results.of(saved.history[saved.at], self.results.cache)
        if results.table is None:
            results = results.under(ready=False)
            self.notice = "Its data have moved. Give their new path, and your choices will stay."
        elif results.table.fingerprint != saved.fingerprint:
            self.notice = "The data have changed since this was saved, so the numbers may differ."
        kept = self.history[: self.at + 1] if len(self.history) > 1 else []
        self.history, self.at = [*kept, *saved.history], len(kept) + saved.at
        self.history[self.at] = results.settings
        self._show(results)
        pinned = saved.pin and Results.of(saved.pin, results.cache).or_sandwich()
        self.pinned = pinned if pinned and pinned.weighting and results.whole_study else None
        self.display = replace(self.display, **saved.display)
        if not set(self.display.corners or ()) <= set(
            results.whole_study.groups if results.whole_study else ()
        ):
            self.display = replace(self.display, corners=None)

    def latest(self, name: str) -> Settings | None:
        """The last settings that were used with the table of this name."""
        return next((it for it in reversed(self.history) if it.source.name == name), None)

    def _completed(self, change: Change) -> Settings:
        """The new settings, with whatever follows from the change."""
        now = self.settings
        wanted = replace(now, **change)
        if wanted.source.name != now.source.name and (earlier := self.latest(wanted.source.name)):
            return earlier
        for name, each in FIELDS.items():
            owner = each.metadata.get("of")
            if owner and name not in change and getattr(wanted, owner) != getattr(now, owner):
                alike = (
                    it for it in reversed(self.history) if it.source.name == wanted.source.name
                )
                values = (
                    getattr(it, name)
                    for it in alike
                    if getattr(it, owner) == getattr(wanted, owner)
                )
                restored: Change = {name: next(values, each.default)}
                wanted = replace(wanted, **restored)
        return wanted

    def _attempt(self, wanted: Settings, changed: set[str]) -> Results:
        """Its results. If it fails only through choices that no longer apply, those are reset."""
        cache = self.results.cache
        results = Results.of(wanted, cache)
        # A file that is there but cannot be read must be taken, so that its options can be set.
        unread = not wanted.ready and results.table is None and Path(wanted.source.name).is_file()
        if results.error in (None, self.results.error) or unread:
            return results
        error, spare = results.error, self._spare(wanted, changed)
        results = (
            results.under(**{name: FIELDS[name].default for name in spare}) if spare else results
        )
        if results.error is not None:
            raise GowkitError(error)
        lost = []
        for name in spare:
            trial = results.under(**{name: getattr(wanted, name)})
            if trial.error is None:
                results = trial
            else:
                control = FIELDS[name].metadata.get("control")
                lost.append(control.label if control else name.capitalize())
        self.notice = (
            f"No longer applies, and was reset: {listed(lost)}. Undo brings it back. {error}"
        )
        return results

    def _spare(self, wanted: Settings, changed: set[str]) -> list[str]:
        """The later settings, which may give way to this change."""
        names = list(FIELDS)
        if not changed & set(_FOUNDATIONS):
            return []
        first = max("tilting", min(changed, key=names.index), key=names.index)
        if "source" in changed and not wanted.ready:
            first = "group"
        later = [name for name in names[names.index(first) :] if name not in changed]
        return [name for name in later if getattr(wanted, name) != FIELDS[name].default]

    def _show(self, results: Results) -> None:
        before, settings = self.results, results.settings
        self.results = results
        groups = [each.whole_study and each.whole_study.groups for each in (before, results)]
        if before.settings.source.name != settings.source.name or groups[0] != groups[1]:
            self.display, self.pinned = replace(self.display, corners=None), None
        if self.pinned is not None:
            wanted = replace(
                settings, **{name: getattr(self.pinned.settings, name) for name in _PINNED}
            )
            if wanted != self.pinned.settings:
                found = Results.of(wanted, results.cache).or_sandwich()
                self.pinned = found if found.weighting is not None else None
