"""The step behind `gk.fit`: choose the rows, build the design matrix, and fit the scores."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from gowkit._analysis.balance_tables import CovariateBalance
from gowkit._analysis.eligibility import Rules, eligible_rows
from gowkit._analysis.failure_messages import SeparationError
from gowkit._analysis.input_table import TableData
from gowkit._analysis.methods_text import EACH, MethodsText
from gowkit._analysis.plan import AnyStep, Input, Plan, Step, StepResult, ToCode, call_code
from gowkit._analysis.rows import Exclusion, Rows
from gowkit._analysis.sampling.checks import check_design, check_repeats
from gowkit._analysis.sampling.design import NamedClusters, read_survey_weights
from gowkit._analysis.scores.base import CovariateNames, ScoreModel
from gowkit._analysis.scores.classifier import Classifier
from gowkit._analysis.scores.given import GivenScores, align_scores
from gowkit._analysis.scores.logit import Logit
from gowkit._analysis.scores.separation_messages import poor_overlap, with_culprits
from gowkit._base.arrays import Floats, Ints
from gowkit._base.diagnostics import Diagnostic, Diagnostics, gather
from gowkit._base.errors import GowkitError, check_choice, format_list
from gowkit._base.formatting import listed
from gowkit._base.labels import Labels
from gowkit._core.numerics.orthonormal import orthonormalise
from gowkit._core.sample import Sample
from gowkit._core.scores import ScoreFit
from gowkit._data.formula import columns, design_matrix
from gowkit._data.formula.design_matrix import Covariates, DesignMatrix
from gowkit._data.formula.missing_values import POLICIES, counts_by_group
from gowkit._data.formula.terms import Terms, find_column, parse_formula, parse_terms, quote
from gowkit.tilting import crude

DESIGN_ARGUMENTS = ("survey_weights", "cluster", "strata")


@dataclass(frozen=True)
class FitStep(Step[TableData, "StudyData"]):
    """`gk.fit`."""

    formula: str = field(metadata={"compared_as": "terms"})  # so that their order is ignored
    _: KW_ONLY
    eligible: Rules | None = field(default=None, hash=False)
    groups: list[Hashable] | None = field(
        default=None, hash=False, metadata={"compared_as": "labels"}
    )
    missing: str = "drop"
    survey_weights: Hashable | None = None
    cluster: Hashable | None = None
    strata: Hashable | None = None
    model: Input | None = None
    scores: Input | None = None
    folds: int = 5
    seed: int = 0
    # `run` sets these two: the formula's terms, and the group column with its labels in order.
    terms: tuple[str, ...] = field(default=(), compare=False)
    labels: tuple[Hashable, ...] = field(default=(), compare=False)

    method = "fit"
    variable_name = "study"

    @property
    def design_columns(self) -> dict[str, Hashable]:
        """The columns that describe the sampling, by argument."""
        given = {argument: getattr(self, argument) for argument in DESIGN_ARGUMENTS}
        return {argument: name for argument, name in given.items() if name is not None}

    def run(self, table: TableData) -> "StudyData":
        check_choice("missing", self.missing, POLICIES)
        if self.model is not None and self.scores is not None:
            raise GowkitError("model= and scores= cannot be combined: each supplies the scores.")
        known = table.data.columns
        design_columns: dict[str, Any] = {
            argument: find_column(name, known, f"{argument}=")
            for argument, name in self.design_columns.items()
        }
        group, terms = parse_formula(self.formula, known, design_columns.values())
        for name in terms.columns:
            find_column(name, known, "In the formula")
        expanded = sorted(":".join(sorted(map(terms.with_names, term))) for term in terms.terms)
        step = replace(self, terms=tuple(expanded), **design_columns)
        rows, diagnostics = step.choose_rows(table, group, terms)
        study = fit_rows((*table.plan, step), table, rows, group, terms, diagnostics)
        return replace(study, plan=(*table.plan, replace(step, labels=(group, *study.groups))))

    def choose_rows(
        self, table: TableData, group: Hashable, terms: Terms
    ) -> tuple[Rows, list[Diagnostic]]:
        """Keep the eligible rows that have a group, their design columns and their covariates."""
        rows, diagnostics = eligible_rows(Rows.of(table, self.cluster, self.strata), self.eligible)
        eligible = rows
        columns.check_groups_are_few(rows.data[group])
        if self.survey_weights is not None:
            survey = read_survey_weights(rows.data[self.survey_weights])
            rows = replace(rows, design=replace(rows.design, survey=survey))
        required = [group, *self.design_columns.values()]
        rows, on_missing = rows.complete(group, required, terms.columns, self.missing)
        diagnostics += on_missing
        if len(rows.data) < len(eligible.data):
            for name, as_category in terms.aliases.values():
                columns.check_text_covariate(eligible.data[name], as_category)
        if rows.design.survey is not None and (weightless := rows.design.survey == 0).any():
            if weightless.all():
                raise GowkitError(
                    f"Every survey weight in {self.survey_weights!r} is 0. Choose another column."
                )
            finding = (
                f"Dropped {weightless.sum():,} rows whose survey weight is 0. "
                f"By group: {counts_by_group(rows.data[group], weightless)}."
            )
            diagnostics.append(Diagnostic("weightless", finding))
            rows = rows.without({Exclusion("weightless"): weightless})
        if self.scores is not None:
            scores = align_scores(self.scores.value, table.data.index, rows.positions)
            rows = replace(rows, scores=scores)
        return rows, diagnostics

    def code(self, receiver: str, write: ToCode) -> str:
        formula, *options = self.arguments(write)
        return call_code("gk.fit", formula, receiver, *options)

    def describe(self, result: "StudyData", methods: MethodsText) -> None:
        terms = result.terms
        if self.eligible:
            rules = listed([f"“{label}”" for label in self.eligible])
            sentence = f"The criteria for eligibility were {rules}."
            if isinstance(result.rows.design, NamedClusters):
                sentence += " Ineligible observations stayed in the sampling design."
            methods.add("study", sentence)
        if self.survey_weights is not None:
            methods.add(
                "study",
                f"The survey weights ({methods.label(self.survey_weights)}) entered every model "
                "that we fitted, and multiplied the final weights.",
            )
        if any(reason.kind == "missing" for reason, _ in result.rows.excluded):
            sentence = "Observations that lacked what the score model needed were left out."
            methods.add("missing", sentence)
        if any(result.rows.data[name].isna().any() for name in terms.columns):
            methods.add(
                "missing",
                "A missing numeric covariate was replaced by the median, with an indicator of "
                "missingness, and a missing category formed a level of its own.",
            )

    def describe_scores(self, result: "StudyData", methods: MethodsText) -> None:
        """Add the sentences on the score model. Only analyses that use the scores call this."""
        terms = result.terms
        covariates = methods.listed(terms.columns) or "no covariates"
        score = (
            "Each observation's probability of belonging to each group, its generalized "
            f"propensity score {methods.cite('Imbens, 2000')},"
        )
        if self.scores is not None:
            methods.add("weights", f"{score} was supplied from a separate model.")
            methods.add("weights", f"We checked the balance of {covariates}.")
            return
        model = "multinomial logistic regression"
        if self.model is not None:
            model = result.model.description
        elif len(result.groups) == 2:
            model = "logistic regression"
        sentence = f"{score} was estimated by {model}. The covariates were {covariates}."
        methods.add("weights", sentence)
        if further := terms.transformed_terms():
            methods.add("weights", f"The model included the terms {listed(further)}.")


@dataclass(frozen=True)
class RefitStep(Step["StudyData", "StudyData"]):
    """Leave out the rows that lack what a later step needs, and fit the scores again."""

    outcomes: tuple[Hashable, ...]
    covariates: tuple[Hashable, ...]
    needed_by: AnyStep = field(compare=False)

    variable_name = "study"
    depends_on_data = True

    def run(self, study: "StudyData") -> "StudyData":
        if self in study.refits:
            return study.refits[self]
        # The policy for missing values was applied to the score model's covariates already.
        further = [name for name in self.covariates if name not in study.terms.columns]
        group, n_rows = study.group_column, len(study.rows.data)
        rows, diagnostics = study.rows.complete(group, [], further, study.options.missing)
        for name in self.outcomes:
            if (lacking := rows.data[name].isna().to_numpy()).any():
                finding = (
                    f"The outcome {name!r} is missing in {lacking.sum():,} of {n_rows:,} rows "
                    f"({counts_by_group(rows.data[group], lacking)}), so those were left out."
                )
                diagnostics.append(Diagnostic("outcome missing", finding))
                rows = rows.without({Exclusion("missing", name): lacking})
        if not diagnostics:
            return study
        if rows is not study.rows:
            last = diagnostics.pop()
            refitted, advice = _REFITTED if study.model.refits else _NOT_REFITTED
            if study.model.refits and self.needed_by.variable_name != "survival":
                advice += " To keep the whole target population, see dropout=."
            diagnostics.append(Diagnostic(last.kind, f"{last.finding} {refitted}", advice))
        problem = (
            "with the values that this estimate needs: the rest are missing. Choose another "
            "outcome, or drop the group."
        )
        study.refits[self] = study.refit(self, rows, study.terms, diagnostics, problem)
        return study.refits[self]

    def code(self, receiver: str, write: ToCode) -> str:
        # No public call only refits, so the script takes the study from the step that needed it.
        return f"{self.weighting_code(f'{receiver}.weight({write(crude())})', write)}.study"

    def weighting_code(self, receiver: str, write: ToCode) -> str:
        code = self.needed_by.code(receiver, write)
        return code if self.needed_by.variable_name == "weighting" else f"{code}.weighting"

    def describe(self, result: "StudyData", methods: MethodsText) -> None:
        rest = ", and the scores were estimated again on the rest" if result.model.refits else ""
        sentence = f"An analysis that needed {EACH} left out the observations that lacked it{rest}."
        for reason, _ in result.rows.excluded:
            if reason.kind == "missing" and reason.subject in (*self.outcomes, *self.covariates):
                methods.add("missing", sentence, methods.label(reason.subject))


_REFITTED = (
    "The scores were refitted on the rest.",
    "Estimate.weighting holds the weights that were used.",
)
_NOT_REFITTED = (
    "Given scores cannot be refitted, so the rest keep theirs, and may no longer be balanced.",
    "Make the scores again from the complete rows.",
)


@dataclass(frozen=True, eq=False)
class StudyData(StepResult):
    """The data behind a `Study`."""

    plan: Plan
    source: "TableData | StudyData"
    group_column: Hashable
    groups: Labels  # group j of the arrays has the label groups[j]
    terms: Terms
    rows: Rows
    sample: Sample
    model: ScoreModel
    fit: ScoreFit
    names: tuple[str, ...]  # of the basis's columns
    transform: Floats  # from coefficients on the basis to those on the named columns
    diagnostics: Diagnostics = ()
    refits: dict[AnyStep, "StudyData"] = field(default_factory=dict)  # a cache

    @property
    def sources(self) -> Sequence[StepResult]:
        return (self.source,)

    @property
    def original(self) -> "StudyData":
        """The study that `gk.fit` returned. This study may be a refit of it on fewer rows."""
        return self.source.original if isinstance(self.source, StudyData) else self

    @property
    def options(self) -> FitStep:
        return cast(FitStep, self.original.step)

    def column(self, name: Hashable, place: str = "The outcome") -> Hashable:
        """Find a column by name. `place` says which argument an error is about."""
        return find_column(name, self.rows.data.columns, place)

    def label_of(self, name: Hashable) -> str:
        return self.rows.table.label_of(name)

    def terms_of(self, given: str | Sequence[Hashable], place: str) -> Terms:
        """Parse terms that were given as text, or as a list of columns."""
        known = self.rows.data.columns
        names = [given] if isinstance(given, str) and given in known else given
        text = names if isinstance(names, str) else " + ".join(["1", *map(quote, names)])
        return parse_terms(text, known, place)

    def design_of(self, terms: Terms) -> DesignMatrix:
        """Return the design matrix of some terms."""
        return design_matrix.build_design(terms, self.rows.data, survey=self.rows.design.survey)

    def basis_of(self, terms: Terms) -> Floats:
        """Return the design matrix of some terms, as uncorrelated columns."""
        return orthonormalise(self.design_of(terms).matrix).values

    def covariates_of(self, terms: Terms, *, derived: bool = False) -> Covariates:
        """Return the covariates that some terms use, for checking balance."""
        survey = self.rows.design.survey
        return design_matrix.build_covariates(terms, self.rows.data, derived=derived, survey=survey)

    @cached_property
    def covariate_balance(self) -> CovariateBalance:
        """The model's covariates, with the standard deviations that every tilting shares."""
        return CovariateBalance.of(self.covariates_of(self.terms), self.sample, self.groups)

    def fit_diagnostics(self, fit: ScoreFit, sample: Sample) -> list[Diagnostic]:
        """Check this study's score model, or its refit after trimming."""
        named = CovariateNames(self.names, lambda: self.covariates_of(self.terms, derived=True))
        return self.model.diagnostics(fit, sample, named)

    def covariate_balances(self, extra: str | Sequence[Hashable] | None) -> list[CovariateBalance]:
        """Return `covariate_balance`, and another for any extra columns or terms."""
        if extra is None:
            return [self.covariate_balance]
        covariates = self.covariates_of(self.terms_of(extra, "extra="), derived=True)
        return [self.covariate_balance, CovariateBalance.of(covariates, self.sample, self.groups)]

    def refit_for(
        self, step: AnyStep, *outcomes: Hashable, covariates: Sequence[Hashable] = ()
    ) -> RefitStep:
        """Return the step that refits on the rows that have these columns, which `step` needs."""
        outcomes = tuple(map(self.column, outcomes))
        if self.group_column in outcomes:
            raise GowkitError(
                f"{self.group_column!r} is the group column. Choose another as the outcome."
            )
        return RefitStep(outcomes, tuple(covariates), step)

    def refit(
        self, step: AnyStep, rows: Rows, terms: Terms, checks: list[Diagnostic], problem: str
    ) -> "StudyData":
        """Fit again on fewer rows. `problem` ends the error if a group has too few of them."""
        kept, groups = np.isin(self.rows.positions, rows.positions), self.groups
        sizes = np.bincount(self.sample.group, kept)
        if lost := [label for label, size in zip(groups, sizes, strict=True) if size < 2]:
            raise GowkitError(f"Group {format_list(lost)} has fewer than two rows {problem}")
        return fit_rows((*self.plan, step), self, rows, self.group_column, terms, checks)


def fit_rows(
    plan: Plan,
    source: TableData | StudyData,
    rows: Rows,
    group_column: Hashable,
    terms: Terms,
    earlier: Iterable[Diagnostic],
) -> StudyData:
    """Fit the scores on rows that are already chosen."""
    options = source.options if isinstance(source, StudyData) else cast(FitStep, plan[-1])
    order = source.groups if isinstance(source, StudyData) else options.groups
    data, survey = rows.data, rows.design.survey
    group, groups = columns.group_codes(data[group_column], order)
    diagnostics = [*check_spellings(group_column, groups), *_check_count(group_column, groups)]

    is_logit = options.model is None and rows.scores is None
    n_equations = len(groups) - 1 if is_logit else 1
    design = design_matrix.build_design(terms, data, n_equations, survey=survey)
    for column, levels in design.levels.items():
        diagnostics += check_spellings(column, levels)
    basis = orthonormalise(design.matrix)
    sample = Sample.whole(basis.values, group, len(groups), survey)
    diagnostics += check_design(rows.design, sample, groups)
    if isinstance(source, TableData):
        diagnostics += check_repeats(rows.design, sample, data)
    if is_logit:
        diagnostics += design.diagnostics(basis.kept, "the score model")
    model = _choose_model(options, rows, design, group, groups)
    names = tuple(name for name, kept in zip(design.names, basis.kept, strict=True) if kept)
    del design  # on a million rows it is as large as the table itself

    try:
        fit = model.fit(sample)
    except SeparationError as error:
        raise with_culprits(error, design_matrix.build_covariates(terms, data)) from None
    transform = basis.transform[basis.kept]
    study = StudyData(
        plan, source, group_column, groups, terms, rows, sample, model, fit, names, transform
    )
    diagnostics += study.fit_diagnostics(fit, sample)
    diagnostics += poor_overlap(fit.log_scores, sample, groups)
    return replace(study, diagnostics=gather(source.diagnostics, earlier, diagnostics))


def _choose_model(
    options: FitStep, rows: Rows, design: DesignMatrix, group: Ints, groups: Labels
) -> ScoreModel:
    if rows.scores is not None:
        return GivenScores.prepare(rows.scores, groups)
    if options.model is None:
        return Logit(groups)
    model, features = options.model.value, design.matrix[:, 1:]
    return Classifier.prepare(model, features, group, groups, rows, options.folds, options.seed)


def check_spellings(column: Hashable, labels: Labels) -> Iterator[Diagnostic]:
    """Warn of labels that a reader would take for one."""
    for same in columns.spelling_variants(labels):
        finding = (
            f"In {column!r}, the labels {format_list(same)} differ only in letter case, spaces or "
            "type, and were kept apart."
        )
        yield Diagnostic("labels alike", finding, "If they mean the same, recode them.")


def _check_count(column: Hashable, groups: Labels) -> Iterator[Diagnostic]:
    if len(groups) > 12 and not any(isinstance(label, str) for label in groups):
        yield Diagnostic(
            "many groups",
            f"Each of the {len(groups)} numbers in {column!r} is treated as a group of its own.",
            "If it is a measurement, bin it first, for example with pandas.qcut.",
        )
