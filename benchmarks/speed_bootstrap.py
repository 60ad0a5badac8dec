"""Time a bootstrap replicate, against a plain loop over statsmodels' fits."""

import warnings
from collections.abc import Callable

import formulaic
import numpy as np
import statsmodels.api as sm
from common import (
    SES,
    expect_the_usual_warnings,
    in_a_fresh_process,
    megabytes,
    meps,
    report,
    seconds,
)
from speed_fit import ready_matrix
from threadpoolctl import threadpool_limits

import gowkit as gk

REPLICATES = 1000  # the default; its one-off costs are charged to the replicates
rng = np.random.default_rng(0)


def refit(group: np.ndarray, matrix: np.ndarray) -> None:
    rows = rng.integers(len(group), size=len(group))
    sm.MNLogit(group[rows], matrix[rows]).fit(disp=False)


def plain_rank_and_replace(
    group: np.ndarray, health: np.ndarray, ses: np.ndarray, spending: np.ndarray
) -> list[float]:
    rows = rng.integers(len(group), size=len(group))
    group, health, ses, spending = group[rows], health[rows], ses[rows], spending[rows]
    scores = sm.MNLogit(group, health).fit(disp=False).predict()
    weights = 1 / (1 / scores).sum(axis=1) / scores[np.arange(len(group)), group]
    x = np.column_stack([ses, health, np.eye(group.max() + 1)[group][:, 1:]])
    first = sm.GLM(spending, x, sm.families.Tweedie(var_power=1)).fit().mu
    gamma = sm.families.Gamma(sm.families.links.Log())
    squared = (spending - first) ** 2
    start = [np.log(np.mean(squared / first**2)), 2]  # from its own start, it can diverge
    park = sm.GLM(squared, sm.add_constant(np.log(first)), gamma).fit(start_params=start)
    family = sm.families.Tweedie(var_power=np.clip(park.params[1], 1, 1.99))
    final = sm.GLM(spending, x, family).fit()
    index, means = ses @ final.params[: ses.shape[1]], []
    for j in range(group.max() + 1):
        group_index, w = index[group == j], weights[group == j]
        values, block = np.unique(group_index, return_inverse=True)
        # A block of ties gets the mean of exp(index) over its range of weighted ranks.
        before = np.append(0, np.cumsum(np.bincount(block))) / len(group_index)
        after = np.append(0, np.cumsum(np.bincount(block, w))) / w.sum()
        area = np.append(0, np.cumsum(np.exp(values) * np.diff(before)))
        replaced = (np.diff(np.interp(after, before, area)) / np.diff(after))[block]
        means.append(np.average(final.mu[group == j] * replaced / np.exp(group_index), weights=w))
    return means


def bootstrap(weighting: gk.Weighting, replicates: int) -> gk.Estimate:
    options = {"variance": "bootstrap", "replicates": replicates, "seed": 1, "n_jobs": 1}
    return weighting.estimate("expenditure", **options)


def peak_memory(replicates: int) -> float:
    data, formula = meps()
    bootstrap(gk.fit(formula, data).weight("matching"), replicates)
    return megabytes()


def baseline_seconds(job: Callable[[], object]) -> float:
    """Return the job's median time, with one thread or with all, whichever is quicker.

    The median ignores the rare resample on which statsmodels is slow, which would favour gowkit.
    """
    times = []
    for threads in (1, None):
        with warnings.catch_warnings(), threadpool_limits(threads):
            warnings.simplefilter("ignore")
            times += seconds(job, rounds=5)
    return min(times)


def compare_speed(
    what: str, ours: Callable[[], object], plain: Callable[[], object], rounds: int
) -> None:
    """Report the round with the median ratio. The jobs alternate, as a machine's speed drifts."""
    pairs = [
        (seconds(ours, rounds=1)[0] / REPLICATES, baseline_seconds(plain)) for _ in range(rounds)
    ]
    report(what, *sorted(pairs, key=lambda pair: pair[0] / pair[1])[rounds // 2])


if __name__ == "__main__":
    expect_the_usual_warnings()
    data, formula = meps()
    study, (group, matrix) = gk.fit(formula, data), ready_matrix()
    compare_speed(
        "A replicate of matching weights, against one MNLogit refit",
        lambda: bootstrap(study.weight("matching"), REPLICATES),
        lambda: refit(group, matrix),
        rounds=5,
    )

    ses = formulaic.model_matrix(SES, data).to_numpy(dtype=float)[:, 1:]
    spending = data["expenditure"].to_numpy(dtype=float)
    options = {"ses": SES, "replicates": REPLICATES, "seed": 1, "n_jobs": 1}
    compare_speed(
        "A replicate of rank-and-replace, against statsmodels",
        lambda: study.weight().rank_and_replace("expenditure", **options),
        lambda: plain_rank_and_replace(group, matrix, ses, spending),
        rounds=3,
    )

    peaks = [in_a_fresh_process(peak_memory, replicates) for replicates in (4000, 100)]
    report("Peak memory with 4,000 replicates, against 100", *peaks, unit="MB")
