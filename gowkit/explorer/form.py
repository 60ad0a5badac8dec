"""The set-up form: from a table to a fitted study."""

from collections.abc import Callable, Hashable
from typing import Any

import ipywidgets as widgets
import pandas as pd

from gowkit._display import escape, html_table
from gowkit._errors import GowkitError, format_list
from gowkit.engine.rows import Options
from gowkit.explorer import components, sources, suggestions
from gowkit.explorer.loader import FileLoader, Table
from gowkit.export.script import fit_lines, literal
from gowkit.formula import columns
from gowkit.formula.terms import find_column, quote

_POLICIES = {"Drop those rows": "drop", "Keep, with indicators": "indicator", "Stop": "raise"}


class Form:
    def __init__(
        self, listener: components.Listener, fitted: Callable[[sources.Source], None]
    ) -> None:
        self._listener = listener
        self._table: Table | None = None
        self._names: list[Hashable] = []
        self._outcomes: dict[Hashable, tuple[Hashable, object]] = {}
        self._wanted: list[Hashable] | None = None  # the user's own choice of covariates
        self.loader = FileLoader(listener, self.use)

        def field(kind: type, label: str, **options: Any) -> Any:
            return components.control(kind, label, width="330px", label_width=108, **options)

        self.group = field(widgets.Dropdown, "Group")
        self.outcome = field(widgets.Dropdown, "Outcome")
        self.survey = field(widgets.Dropdown, "Survey weights")
        self.cluster = field(widgets.Dropdown, "Clusters")
        self.missing = field(widgets.Dropdown, "Missing values", options=_POLICIES)
        self.covariates = field(widgets.SelectMultiple, "Covariates", rows=10)
        self.categorical = field(widgets.SelectMultiple, "Categorical", rows=10)
        self.fit = components.button("Fit the scores", button_style="primary")
        self.back = components.button("Back to the explorer")
        self.notes, self.summary = components.text(), components.text()
        roles = [self.group, self.outcome, self.survey, self.cluster]
        hint = components.text(
            '<p class="gk-quiet">Covariates are what the groups should be made alike in: keep only '
            "what was settled before the groups were. Ctrl-click (⌘-click on a Mac) adds or "
            "removes one. Mark numbers as categorical if they are codes; words always are.</p>"
        )
        fields = components.row(
            components.column(*roles, self.missing), self.covariates, self.categorical
        )
        self._choices = components.column(fields, hint, self.summary, display="none")
        self.widget = components.column(
            components.text('<b class="gk-title">Set up your study</b>'),
            self.loader.widget,
            self.notes,
            self._choices,
            components.row(self.fit, self.back),
        )
        self.fit.disabled = True
        listener.on(roles, self._roles_changed)
        listener.on([self.covariates], self._covariates_changed)
        listener.on([self.categorical, self.missing], self._summarise)
        listener.on([self.fit], lambda: fitted(self._source()))

    def open(self, path: object, outcome: Hashable | None) -> None:
        """Read a file, as if its path had been typed."""
        with self._listener.muted():
            self.loader.path.value = str(path)
        self.loader.read()
        if outcome is not None and self._table is not None:
            self._names = []
            self.use(self._table, find_column(outcome, self._table.data.columns, "The outcome"))

    def use(self, table: Table | None, outcome: Hashable | None = None) -> None:
        """Fill the form from a table. Reading the same columns again keeps the choices."""
        self._table, self.fit.disabled = None, True
        self.notes.value = "" if table is None else components.messages(table.notes)
        if table is not None and any("=" in note for note in table.notes):
            self.notes.value += '<p class="gk-quiet">Set these under Reading options, above.</p>'
        components.show(self._choices, False)
        if table is None:
            return
        data = table.data
        if data.columns.has_duplicates:
            repeated = format_list(data.columns[data.columns.duplicated()].unique())
            raise GowkitError(f"The data have duplicate column names: {repeated}. Rename them.")
        outcomes = suggestions.outcomes(data)
        self._table, self.fit.disabled = table, False
        components.show(self._choices, True)
        with self._listener.muted():
            if list(data.columns) != self._names or outcomes != self._outcomes:
                self._names, self._outcomes, self._wanted = list(data.columns), outcomes, None
                optional = [None, *self._names]
                components.offer(
                    self.group, ["Choose…", *self._names], optional.index(suggestions.group(data))
                )
                chosen = [at for at, it in enumerate(outcomes.values(), 1) if it[0] == outcome]
                components.offer(self.outcome, ["None yet", *outcomes], chosen[-1] if chosen else 0)
                for menu in (self.survey, self.cluster):
                    components.offer(menu, ["None", *self._names])
                for menu in (self.covariates, self.categorical):
                    components.offer(menu, self._names, ())
        self._roles_changed()

    def _column(self, menu: widgets.Dropdown) -> Hashable | None:
        if menu is self.outcome:
            return [(None, None), *self._outcomes.values()][menu.value][0]
        return [None, *self._names][menu.value]

    def _roles_changed(self) -> None:
        assert self._table is not None
        group, outcome = self._column(self.group), self._column(self.outcome)
        chosen = self._wanted
        # Until the outcome is named, any suggestion might include it.
        if chosen is None:
            known = group is not None and outcome is not None
            chosen = suggestions.covariates(self._table.data, group, outcome) if known else []
        taken = (group, outcome, self._column(self.survey), self._column(self.cluster))
        with self._listener.muted():
            self.covariates.value = [
                self._names.index(name) for name in chosen if name not in taken
            ]
        self._summarise()

    def _covariates_changed(self) -> None:
        self._wanted = [self._names[at] for at in self.covariates.value]
        self._summarise()

    def _formula(self) -> str:
        group = self._column(self.group)
        if group is None:
            raise GowkitError("Choose the group: the column that says which group each row is in.")
        if not self.covariates.value:
            raise GowkitError("Choose the covariates, or name the outcome to get suggestions.")
        terms = [
            f"C({quote(self._names[at])})"
            if at in self.categorical.value
            else quote(self._names[at])
            for at in self.covariates.value
        ]
        return f"{quote(group)} ~ {' + '.join(terms)}"

    def _summarise(self) -> None:
        assert self._table is not None
        data, group = self._table.data, self._column(self.group)
        roles = [
            self._column(menu) for menu in (self.group, self.outcome, self.survey, self.cluster)
        ]
        used = [name for name in roles if name is not None]
        used = list(dict.fromkeys([*used, *(self._names[at] for at in self.covariates.value)]))
        absent = data[used].isna()
        cards = []
        try:
            if group is not None:
                columns.check_groups_are_few(data[group])
                by_group = (~absent.any(axis=1)).groupby(
                    columns.categories(data[group]), observed=True
                )
                sizes = pd.DataFrame({"rows": by_group.size(), "complete": by_group.sum()})
                cards.append(f"<b>Group sizes</b>{html_table(sizes)}")
            counts = absent.sum().loc[lambda count: count > 0].to_frame("rows")
            cards.append(
                "<b>Missing values</b>" + (html_table(counts) if len(counts) else "<p>None.</p>")
            )
            words = f"<p>The score model: <code>{escape(self._formula())}</code></p>"
        except GowkitError as error:
            words = components.messages([str(error)])
        tables = "".join(f"<div>{card}</div>" for card in cards)
        self.summary.value = f'{words}<div class="gk-tables">{tables}</div>'

    def _source(self) -> sources.Source:
        assert self._table is not None
        data, setup, outcome = self._table.data, [self._table.code], None
        if self.outcome.value:
            outcome = list(self._outcomes)[self.outcome.value - 1]
            column, answer = self._outcomes[outcome]
            if self._names.index(column) in self.covariates.value or column == self._column(
                self.group
            ):
                raise GowkitError(
                    f"{column!r} is the outcome, so it cannot be the group or a covariate."
                )
            if answer is not None:
                data = data.assign(
                    **{str(outcome): data[column].eq(answer).where(data[column].notna())}
                )
                coded = f"answers.eq({answer!r}).where(answers.notna())"
                setup += [
                    f"answers = data[{literal(column)}]",
                    f"data = data.assign(**{{{outcome!r}: {coded}}})",
                ]
            columns.numbers(data[outcome], "outcome")
        options = Options(
            self._formula(),
            missing=self.missing.value,
            survey_weights=self._column(self.survey),
            cluster=self._column(self.cluster),
        )
        study = sources.fitted(data, options)
        lines = (*setup, *fit_lines(study))
        return sources.Source("Your data", study, lines, outcome, notes=self._table.notes)
