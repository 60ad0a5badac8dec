"""Which of a table's columns suit which role. These are offers, and code may name any column."""

import re
from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from gowkit._analysis.table import TableData
from gowkit._base.errors import GowkitError, format_list
from gowkit._data.formula import columns, conditions
from gowkit._data.formula.terms import find_column
from gowkit._explorer.formulas import Formula
from gowkit._explorer.settings import Settings
from gowkit._explorer.sources import Indicate
from gowkit._extensions.survival.event_codes import likely_censored

NONE = "(none)"
_MOST_CODES = 6
_TIME_NAME = re.compile(  # any number would draw curves, so only a likely time is offered
    r"time|follow|surv|durat|tte|(?<![a-z])(t|fu|os|pfs|dfs|aval|stop|exit)(?![a-z])"
    r"|^\S*(days?|weeks?|months?|years)(?![a-z])",
    re.IGNORECASE,
)
_GROUP_NAME = re.compile(r"group|treat|^arm|expos|^race|^z$", re.IGNORECASE)


def suggested_group(data: pd.DataFrame) -> Hashable | None:
    """A column with a few levels, preferably a well-named one of three or more words."""
    levels = {name: data[name].nunique() for name in data.columns}
    return max(
        (name for name, count in levels.items() if 2 <= count <= 12),
        key=lambda name: (
            bool(_GROUP_NAME.search(str(name))),
            not columns.is_numeric(data[name]),
            levels[name] > 2,
        ),
        default=None,
    )


class Columns:
    """The table's columns, as some settings leave them."""

    def __init__(self, table: TableData, settings: Settings, remember: Callable[..., Any]) -> None:
        self.data, self._table, self._settings, self._remember = (
            table.data,
            table,
            settings,
            remember,
        )
        self.names = list(self.data.columns[~self.data.columns.duplicated(keep=False)])

    @cached_property
    def model(self) -> Formula:
        settings = self._settings
        if not settings.formula:
            group = settings.group
            if group is None:
                group = self._remember(
                    ("group", self._table), lambda: [suggested_group(self.data)]
                )[0]
            return Formula(group)
        return Formula.read(settings.formula, self.data.columns, settings.fit)

    @property
    def outcome(self) -> Hashable | None:
        """The column that the outcome is, or is made from."""
        outcome = self._settings.outcome
        return outcome.column if isinstance(outcome, Indicate) else outcome

    @property
    def can_follow(self) -> bool:
        """Whether the outcome could be an event, and some column its time."""
        if self.outcome is None or self._settings.time is not None:
            return self.outcome is not None
        return bool(self.codes) and len(self.for_role("time")) > 1

    @property
    def codes(self) -> list[Any]:
        """The outcome's values, if they are few enough to be codes for an event."""
        return self._kind(self.outcome).codes if self.outcome in self.names else []

    @property
    def has_gaps(self) -> bool:
        return self.outcome in self.names and self.data[self.outcome].hasnans

    def likely_codes(self) -> dict[str, Any]:
        """A first reading of an event column, which the user then sees, and can change."""
        settings, values = self._settings, self.codes
        if settings.cause or settings.censored or set(values) == {0, 1}:
            return {}
        known = columns.value_codes(self.data[self.outcome])
        stopped = likely_censored(values, known)
        cause = [value for value in values if value not in stopped][:1]
        if isinstance(settings.outcome, Indicate):
            cause = [settings.outcome.answer]
        stopped = [value for value in stopped if value not in cause]
        return {"cause": tuple(cause), "censored": tuple(stopped)} if stopped and cause else {}

    def check(self) -> None:
        """Refuse settings that name a column which the table lacks, or give one two roles."""
        written = pd.Index([str(name) for name in self.data.columns])  # to a formula, 1 is "1"
        if written.has_duplicates:
            repeated = format_list(written[written.duplicated()].unique())
            raise GowkitError(f"The data have duplicate column names: {repeated}. Rename them.")
        roles = {"group": self.model.group, "outcome": self.outcome, "time": self._settings.time}
        for role, name in (roles | self._settings.fit.design_columns).items():
            if name is not None:
                find_column(name, self.names, f"The {role.replace('_', ' ')}")
        for _, condition in self._settings.eligible:
            if isinstance(condition, str):
                conditions.evaluate(condition, self.data, "In the eligibility rule")
        if self._settings.formula:
            self.model.check_lacks(self.outcome)

    def labelled(self, names: Iterable[Hashable]) -> dict[str, Hashable]:
        """Columns, under their names and any variable labels."""
        labels = {name: self._table.label_of(name) for name in names}
        return {str(k) if v == str(k) else f"{k}: {v}": k for k, v in labels.items()}

    def for_role(self, role: str) -> dict[str, Any]:
        """A menu's choices, by label. Whatever is chosen now is always among them."""
        settings = self._settings
        if role == "any":
            return {NONE: None} | self.labelled(self.names)
        taken = [self.model.group, *self.model.columns, *settings.fit.design_columns.values()]
        free = [name for name in self.names if name not in taken]
        if role == "time":
            times = [it for it in free if it != self.outcome and self._kind(it).is_duration]
            times = [it for it in times if _TIME_NAME.search(f"{it} {self._table.label_of(it)}")]
            return {NONE: None} | self.labelled(
                it for it in [*times, settings.time] if it is not None
            )
        found: dict[str, Any] = {"(none: design first)": None}
        for name in free:
            kind = self._kind(name)
            if kind.is_outcome or name == settings.outcome:
                found |= self.labelled([name])
            found |= {Indicate(name, it).name: Indicate(name, it) for it in kind.answers}
        return (
            found
            if settings.outcome in found.values()
            else found | self.labelled([settings.outcome])
        )

    def _kind(self, name: Hashable) -> "_Kind":
        kinds = self._remember(("kinds", self._table.plan), dict)
        if name not in kinds:
            kinds[name] = _Kind.of(self.data[name], self._table.label_of(name))
        return kinds[name]


class _Kind(NamedTuple):
    is_outcome: bool
    is_duration: bool
    codes: list[Any]
    answers: list[str]  # if it has a few, and they are words

    @classmethod
    def of(cls, values: pd.Series, label: str) -> "_Kind":
        distinct, numeric = values.dropna().unique(), columns.is_numeric(values)
        coded = not numeric and bool(columns.is_yes_or_no(values) or columns.value_codes(values))
        usable = not columns.is_id(values)
        is_duration = (
            numeric and usable and len(distinct) > 2 and 0 <= values.min() <= values.max() / 4
        )
        codes = (
            columns.categories(values).categories.tolist() if len(distinct) <= _MOST_CODES else []
        )
        worded = len(codes) > 1 and all(isinstance(it, str) for it in codes) and not coded
        return cls(usable and (numeric or coded), is_duration, codes, codes if worded else [])
