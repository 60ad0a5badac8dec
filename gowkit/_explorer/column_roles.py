"""Suggests which columns suit each role in the menus. Code may still name any column."""

import re
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from gowkit._analysis.eligibility import eligible_rows
from gowkit._analysis.input_table import TableData
from gowkit._analysis.rows import Rows
from gowkit._base.errors import GowkitError, format_list
from gowkit._data.formula import columns
from gowkit._data.formula.terms import find_column
from gowkit._explorer.data_sources import IndicatorStep
from gowkit._explorer.editable_formula import EditableFormula
from gowkit._explorer.settings import Settings
from gowkit._extensions.survival.event_codes import likely_censored

if TYPE_CHECKING:
    from gowkit._explorer.results import Cache

_NO_COLUMN = "(none)"
_MAX_CODES = 6
_TIME_NAME = re.compile(  # the menu of follow-up times offers only columns with such names
    r"time|follow|surv|durat|tte|(?<![a-z])(t|fu|os|pfs|dfs|aval|stop|exit)(?![a-z])"
    r"|^\S*(days?|weeks?|months?|years)(?![a-z])",
    re.IGNORECASE,
)
_GROUP_NAME = re.compile(r"group|treat|^arm|expos|^race|^z$", re.IGNORECASE)


def suggested_group(data: pd.DataFrame) -> Hashable | None:
    """Return a column with 2 to 12 levels. Prefer a likely name, then text, then 3+ levels."""
    levels = {name: data[name].nunique() for name in data.columns}

    def suitability(name: Hashable) -> tuple[bool, bool, bool]:
        sounds_like_group = bool(_GROUP_NAME.search(str(name)))
        return sounds_like_group, not columns.is_numeric(data[name]), levels[name] > 2

    candidates = [name for name, count in levels.items() if 2 <= count <= 12]
    return max(candidates, key=suitability, default=None)


class ColumnRoles:
    """The table's columns, with the roles that the settings give them or leave open."""

    def __init__(self, table: TableData, settings: Settings, cache: "Cache") -> None:
        self.data, self._table, self._settings, self._cache = table.data, table, settings, cache
        self.names = list(self.data.columns[~self.data.columns.duplicated(keep=False)])

    @cached_property
    def model(self) -> EditableFormula:
        settings, group = self._settings, self._settings.group
        if settings.formula:
            return EditableFormula.parse(settings.formula, self.data.columns, settings.fit_step)
        if group is None:  # in a list, because the cache does not keep None
            [group] = self._cache.get(("group", self._table), lambda: [suggested_group(self.data)])
        return EditableFormula(group)

    @property
    def outcome(self) -> Hashable | None:
        """The column that the outcome is, or is made from."""
        outcome = self._settings.outcome
        return outcome.column if isinstance(outcome, IndicatorStep) else outcome

    @property
    def could_be_survival(self) -> bool:
        """Whether the outcome could be an event, with some other column as its follow-up time."""
        if self.outcome is None or self._settings.time is not None:
            return self.outcome is not None
        return bool(self.codes) and len(self.for_role("time")) > 1

    @property
    def codes(self) -> list[Hashable]:
        """The outcome's values, if they are few enough to be codes for an event."""
        return self._profile(self.outcome).codes if self.outcome in self.names else []

    @property
    def outcome_has_missing(self) -> bool:
        return self.outcome in self.names and self.data[self.outcome].hasnans

    def likely_codes(self) -> dict[str, tuple[Hashable, ...]]:
        """Guess which codes mean the event and which mean censoring. The user can change them."""
        settings, values = self._settings, self.codes
        if settings.cause or settings.censored or set(values) == {0, 1}:
            return {}
        value_codes = columns.value_codes(self.data[self.outcome])
        censored = likely_censored(values, value_codes)
        cause = [value for value in values if value not in censored][:1]
        if isinstance(settings.outcome, IndicatorStep):
            cause = [settings.outcome.answer]
        censored = [value for value in censored if value not in cause]
        return {"cause": tuple(cause), "censored": tuple(censored)} if censored and cause else {}

    def check(self) -> None:
        """Raise if the settings name a column that the table lacks, or give a column two roles."""
        as_text = pd.Index([str(name) for name in self.data.columns])  # to a formula, 1 is "1"
        if as_text.has_duplicates:
            repeated = format_list(as_text[as_text.duplicated()].unique())
            raise GowkitError(f"The data have duplicate column names: {repeated}. Rename them.")
        roles = {"group": self.model.group, "outcome": self.outcome, "time": self._settings.time}
        for role, name in (roles | self._settings.fit_step.design_columns).items():
            if name is not None:
                find_column(name, self.names, f"The {role.replace('_', ' ')}")
        eligible_rows(Rows.of(self._table), self._settings.fit_step.eligible)
        if self._settings.formula:
            self.model.check_excludes(self.outcome)

    def labelled(self, names: Iterable[Hashable]) -> dict[str, Hashable]:
        """Return menu choices for some columns, labelled by name and any variable label."""
        labels = {name: self._table.label_of(name) for name in names}
        return {str(k) if v == str(k) else f"{k}: {v}": k for k, v in labels.items()}

    def for_role(self, role: str) -> dict[str, Hashable]:
        """Return a menu's choices, by label. The current choice is always among them."""
        settings = self._settings
        if role == "any":
            return {_NO_COLUMN: None} | self.labelled(self.names)
        taken = [self.model.group, *self.model.columns, *settings.fit_step.design_columns.values()]
        free = [name for name in self.names if name not in taken]
        if role == "time":
            times = [*filter(self._could_be_time, free), settings.time]
            return {_NO_COLUMN: None} | self.labelled(name for name in times if name is not None)
        choices: dict[str, Hashable] = {"(none: design first)": None}
        for name in free:
            profile = self._profile(name)
            if profile.could_be_outcome or name == settings.outcome:
                choices |= self.labelled([name])
            indicators = (IndicatorStep(name, answer) for answer in profile.answers)
            choices |= {indicator.name: indicator for indicator in indicators}
        if settings.outcome not in choices.values():
            choices |= self.labelled([settings.outcome])
        return choices

    def _could_be_time(self, name: Hashable) -> bool:
        if name == self.outcome or not self._profile(name).is_duration:
            return False
        return bool(_TIME_NAME.search(f"{name} {self._table.label_of(name)}"))

    def _profile(self, name: Hashable) -> "_ColumnProfile":
        profiles = self._cache.get(("column profiles", self._table.plan), dict)
        if name not in profiles:
            profiles[name] = _ColumnProfile.of(self.data[name])
        return profiles[name]


class _ColumnProfile(NamedTuple):
    could_be_outcome: bool
    is_duration: bool
    codes: list[Hashable]  # the distinct values, if there are only a few
    answers: list[str]  # the same values, if they are text that stands for no number

    @classmethod
    def of(cls, values: pd.Series) -> "_ColumnProfile":
        n_values, numeric = len(values.dropna().unique()), columns.is_numeric(values)
        coded = not numeric and bool(columns.is_yes_or_no(values) or columns.value_codes(values))
        usable = not columns.is_id(values)
        is_duration = numeric and usable and n_values > 2 and 0 <= values.min() <= values.max() / 4
        codes = columns.as_categorical(values).categories.tolist() if n_values <= _MAX_CODES else []
        is_text = len(codes) > 1 and all(isinstance(code, str) for code in codes) and not coded
        return cls(usable and (numeric or coded), is_duration, codes, codes if is_text else [])
