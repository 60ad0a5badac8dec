"""Draw many samples, estimate with each method, and compare each with its own true value."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from gowkit._analysis.contrast_matrix import contrast_matrix
from gowkit._analysis.failure_messages import explain_failures
from gowkit._analysis.input_table import TableData
from gowkit._analysis.parallel import ReplicateOptions, run_replicates
from gowkit._analysis.plan import Plan, run_plan
from gowkit._analysis.scores.logit import Logit
from gowkit._analysis.study import FitStep
from gowkit._analysis.variance import VarianceChoice
from gowkit._analysis.weighted_means import WeightedMeansStep
from gowkit._analysis.weighting import WeightStep
from gowkit._base.arrays import Floats, Ints
from gowkit._base.errors import GowkitError, check_count, warn
from gowkit._core.contrasts import contrast_variances
from gowkit._core.covariance import IndependentRows
from gowkit._core.influence import InfluenceFunction
from gowkit._core.intervals import wald_interval
from gowkit._core.means import means_and_influence
from gowkit._core.numerics.orthonormal import orthonormalise
from gowkit._core.sample import Sample
from gowkit._core.scores import ScoreFit
from gowkit._core.weights import compute_weights
from gowkit._extensions.score_matching import MatchingStep, match
from gowkit.simulation._scenarios import Scenario, TrueModel, model_of
from gowkit.tilting import Tilting, _subgroups
from gowkit.tilting._definition import definition_of
from gowkit.tilting._menu import label_choices, resolve

METHODS = ("DIF", "IPW", "TIPW", "GPSM", "TGPSM", "GMW", "GOW")
_MATCHING_METHODS = {"gpsm": "crude", "tgpsm": "trimming"}  # each with its tilting

Methods = Iterable[str | Tilting] | Mapping[str, str | Tilting]


def run(
    scenario: Scenario,
    *,
    replicates: int = 1000,
    methods: Methods = METHODS,
    seed: int | None = None,
    n_jobs: int | None = None,
    n: int | None = None,
) -> pd.DataFrame:
    """Repeat the paper's simulation, and summarise how each method did.

    This is `summarise(estimates(...))`. Each method is judged against its own target.

    Parameters
    ----------
    scenario : Scenario
        The design to draw samples from.
    replicates : int, default 1000
        The number of samples.
    methods : iterable or mapping, default METHODS
        The paper's names of methods, and any tiltings. A mapping's keys label them.
    seed : int, optional
        The same seed gives the same samples, whatever `n_jobs` is.
    n_jobs : int, optional
        The number of workers, or -1 for one on each core.
    n : int, optional
        The size of each sample. The default is the scenario's own.

    Returns
    -------
    DataFrame
        A row for each `method` and `contrast`, with `bias` (signed), `rmse` and `coverage`, their
        Monte Carlo standard errors, and the number of `replicates`.

    Examples
    --------
    >>> import gowkit as gk
    >>> design = gk.simulation.scenario()
    >>> results = gk.simulation.run(design, replicates=10, methods=["GOW"], seed=1)
    >>> list(results["contrast"])
    ['A - B', 'A - C', 'B - C']
    """
    return summarise(
        estimates(scenario, replicates=replicates, methods=methods, seed=seed, n_jobs=n_jobs, n=n)
    )


def estimates(
    scenario: Scenario,
    *,
    replicates: int = 1000,
    methods: Methods = METHODS,
    seed: int | None = None,
    n_jobs: int | None = None,
    n: int | None = None,
) -> pd.DataFrame:
    """Draw many samples, and estimate every contrast in each with each method.

    A method that fails on a sample has no rows for it, and a warning counts those samples.

    Parameters
    ----------
    scenario : Scenario
        The design to draw samples from.
    replicates : int, default 1000
        The number of samples.
    methods : iterable or mapping, default METHODS
        The paper's names of methods, and any tiltings. A mapping's keys label them.
    seed : int, optional
        The same seed gives the same samples, whatever `n_jobs` is.
    n_jobs : int, optional
        The number of workers, or -1 for one on each core.
    n : int, optional
        The size of each sample. The default is the scenario's own.

    Returns
    -------
    DataFrame
        A row for each `replicate`, `method` and `contrast`, with the `estimate`, `std_error`,
        `conf_low`, `conf_high` and `truth`.

    Examples
    --------
    >>> import gowkit as gk
    >>> design = gk.simulation.scenario()
    >>> draws = gk.simulation.estimates(design, replicates=10, methods=["GOW"], seed=1)
    >>> len(draws)
    30
    """
    options = ReplicateOptions.checked(replicates, seed, n_jobs)
    table, warnings = monte_carlo(scenario, methods, n, options)
    warn(warnings)
    return table


def summarise(estimates: pd.DataFrame) -> pd.DataFrame:
    """Summarise simulated estimates by their bias, root mean squared error and coverage.

    Parameters
    ----------
    estimates : DataFrame
        The table from `estimates`, or some of its rows.

    Returns
    -------
    DataFrame
        A row for each `method` and `contrast`, with `bias` (signed), `rmse` and `coverage`, their
        Monte Carlo standard errors, and the number of `replicates`.

    Notes
    -----
    With errors d = estimate − truth over R replicates, the bias is mean(d) and the RMSE is
    √mean(d²). The coverage c is the share of intervals that contain the true value. Their
    Monte Carlo standard errors are sd(d)/√R, sd(d²)/(2·RMSE·√R) and √(c(1 − c)/R).

    Examples
    --------
    >>> import gowkit as gk
    >>> design = gk.simulation.scenario()
    >>> draws = gk.simulation.estimates(design, replicates=10, methods=["GOW"], seed=1)
    >>> gk.simulation.summarise(draws)["replicates"].tolist()
    [10, 10, 10]
    """
    error = estimates["estimate"] - estimates["truth"]
    covered = estimates["truth"].between(estimates["conf_low"], estimates["conf_high"])
    table = estimates.assign(error=error, squared=error**2, covered=covered)
    cells = table.groupby(["method", "contrast"], sort=False)
    rmse, coverage = np.sqrt(cells["squared"].mean()), cells["covered"].mean()
    columns = {
        "bias": cells["error"].mean(),
        "rmse": rmse,
        "coverage": coverage,
        "bias_mcse": cells["error"].sem(),
        "rmse_mcse": cells["squared"].sem() / (2 * rmse),
        "coverage_mcse": np.sqrt(coverage * (1 - coverage) / cells.size()),
        "replicates": cells.size(),
    }
    return pd.DataFrame(columns).reset_index()


class CustomAnalysis(NamedTuple):
    """A user's own analysis, in place of the design's true score model and plain weights."""

    fit: FitStep
    adjustments: Plan
    variance: VarianceChoice

    def steps(self, method: "_Method", outcome: Hashable) -> Plan:
        definition = definition_of(method.tilting)
        if method.matches:
            return (MatchingStep(outcome, trim=definition.trims),)
        adjustments = () if definition.crude else self.adjustments
        means_step = WeightedMeansStep(outcome, variance=self.variance)
        return (WeightStep(method.tilting), *adjustments, means_step)


def monte_carlo(
    scenario: Scenario,
    methods: Methods,
    n: int | None,
    options: ReplicateOptions,
    custom: CustomAnalysis | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """Run the simulation, and return the table that `estimates` describes and any warnings."""
    if not isinstance(scenario, Scenario):
        raise GowkitError(f"Pass a scenario, such as gk.simulation.scenario(3), not {scenario!r}.")
    n = scenario.n if n is None else n
    check_count("n", n, 10 * len(scenario.groups))
    choices = label_choices(methods, "methods")
    chosen = {label: _Method.of(choice) for label, choice in choices.items()}
    truths = {label: scenario.truth(method.tilting) for label, method in chosen.items()}
    simulate = _SampleSimulator(scenario, model_of(scenario), n, chosen, custom)
    results = run_replicates(simulate, options, "Simulation")

    tables, warnings = [], [diagnostic.text for diagnostic in results.diagnostics]
    for label, truth in truths.items():
        attempts = {number: by_method[label] for number, by_method in results.values.items()}
        successes = {number: x for number, x in attempts.items() if not isinstance(x, str)}
        failures = results.failures + Counter(x for x in attempts.values() if isinstance(x, str))
        if failures:
            message = (
                f"{label} failed on {failures.total():,} of {failures.total() + len(successes):,} "
                f"samples. The commonest cause: {failures.most_common(1)[0][0].rstrip('.')}."
            )
            if len(successes) < 2:
                raise GowkitError(f"{message} A larger n may help.")
            warnings.append(f"{message} Those samples are left out of its results.")
        tables.append(_estimates_table(label, successes, truth))
    return pd.concat(tables, ignore_index=True), warnings


@dataclass(frozen=True)
class _Method:
    """A tilting, and whether the units that it keeps are matched instead of weighted."""

    tilting: Tilting
    matches: bool

    @classmethod
    def of(cls, choice: str | Tilting) -> "_Method":
        if isinstance(choice, str) and choice.casefold() in _MATCHING_METHODS:
            return cls(resolve(_MATCHING_METHODS[choice.casefold()]), matches=True)
        try:
            return cls(resolve(choice), matches=False)
        except GowkitError as error:
            raise GowkitError(f"{error} The paper's methods are {', '.join(METHODS)}.") from None

    def estimate(
        self, sample: Sample, model: Logit, fit: ScoreFit, data: pd.DataFrame, outcome: Floats
    ) -> tuple[Floats, Floats]:
        """Return the means and their covariance, without the checks that a real study gets."""
        definition, name = definition_of(self.tilting), self.tilting.name
        subgroup, _ = _subgroups.select(definition.conditions, name, data)
        rule = definition.rule(model.groups, data.index)
        with explain_failures(model.groups, name):
            weights = compute_weights(sample, fit, rule, model.fit, subgroup)
        if self.matches:
            matched = match(weights, outcome, model.groups, adjust=True)
            return matched.means, matched.covariance
        means, direct = means_and_influence(outcome[weights.sample.rows], weights)
        influence = InfluenceFunction(weights, weights.fit).total(direct)
        return means, IndependentRows().covariance(influence)


@dataclass(frozen=True)
class _SampleSimulator:
    """Draws a sample, and returns each method's estimates and standard errors, or why it failed."""

    scenario: Scenario
    true_model: TrueModel
    n: int
    methods: dict[str, _Method]
    custom: CustomAnalysis | None

    def __call__(self, rng: np.random.Generator) -> dict[str, Floats | str]:
        groups = self.scenario.groups
        covariates, group, outcome = self.true_model.draw(self.n, rng)
        if np.bincount(group, minlength=len(groups)).min() < 2:
            raise GowkitError("A group had fewer than two units.")
        data = pd.DataFrame(covariates, columns=self.true_model.design.covariates)
        estimate = self._estimator(data, group, outcome)
        _, matrix = contrast_matrix(None, groups)

        results: dict[str, Floats | str] = {}
        for label, method in self.methods.items():
            try:
                means, covariance = estimate(method)
            except GowkitError as error:
                results[label] = str(error)
                continue
            std_errors = np.sqrt(contrast_variances(matrix, covariance))
            results[label] = np.array([matrix @ means, std_errors])
        return results

    def _estimator(
        self, data: pd.DataFrame, group: Ints, outcome: Floats
    ) -> Callable[[_Method], tuple[Floats, Floats]]:
        """Fit the scores, and return a function that gives a method's means and covariance."""
        groups, design, custom = self.scenario.groups, self.true_model.design, self.custom
        if custom is None:
            basis = orthonormalise(np.column_stack([np.ones(self.n), data])).values
            sample, model = Sample.whole(basis, group, len(groups), None), Logit(groups)
            fit = model.fit(sample)
            return lambda method: method.estimate(sample, model, fit, data, outcome)
        labels = pd.Categorical.from_codes(group, groups)
        data = data.assign(**{design.group_column: labels, design.outcome_column: outcome})
        study = custom.fit.run(TableData((), data))

        def by_plan(method: _Method) -> tuple[Floats, Floats]:
            estimate = run_plan(custom.steps(method, design.outcome_column), study)
            return estimate.means, estimate.uncertainty.covariance

        return by_plan


def _estimates_table(label: str, draws: dict[int, Floats], truth: pd.Series) -> pd.DataFrame:
    values, std_errors = np.hstack(list(draws.values()))
    low, high, _ = wald_interval(values, std_errors, 0.05)
    columns = {
        "replicate": np.repeat(list(draws), len(truth)),
        "method": label,
        "contrast": np.tile(truth.index, len(draws)),
        "estimate": values,
        "std_error": std_errors,
        "conf_low": low,
        "conf_high": high,
        "truth": np.tile(truth, len(draws)),
    }
    return pd.DataFrame(columns)
