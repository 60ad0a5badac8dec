"""Time an analysis from formula to contrasts, against statsmodels' fit and as the rows grow."""

import functools

import formulaic
import numpy as np
import pandas as pd
from common import (
    expect_the_usual_warnings,
    in_a_fresh_process,
    megabytes,
    meps,
    report,
    resampled,
    seconds,
)
from statsmodels.discrete.discrete_model import MNLogit

import gowkit as gk


def analyse(data: pd.DataFrame) -> pd.DataFrame:
    return gk.fit(meps()[1], data).weight("overlap").estimate("expenditure").contrasts()


def ready_matrix() -> tuple[np.ndarray, np.ndarray]:
    data, formula = meps()
    matrix = formulaic.model_matrix(formula.split("~")[1], data).to_numpy(dtype=float)
    return pd.factorize(data["race"], sort=True)[0], matrix


def peak_memory(rows: int) -> tuple[float, float]:
    data = resampled(rows)
    before = megabytes()
    analyse(data)
    return megabytes(), before


if __name__ == "__main__":
    expect_the_usual_warnings()
    group, matrix = ready_matrix()
    print(f"{len(matrix):,} rows, {matrix.shape[1]} columns, {group.max() + 1} groups")
    models = iter([MNLogit(group, matrix) for _ in range(8)])  # built outside the timing
    times = seconds(lambda: analyse(meps()[0]), lambda: next(models).fit(disp=False))
    report("Formula to contrasts, against MNLogit.fit", *times)
    for rows in (len(matrix), 100_000):
        jobs = [functools.partial(analyse, resampled(n)) for n in (10 * rows, rows)]
        report(f"{10 * rows:,} rows against {rows:,}", *seconds(*jobs, rounds=5))
    peak = in_a_fresh_process(peak_memory, 1_000_000)
    report("Peak memory with a million rows, against loading them", *peak, unit="MB")
