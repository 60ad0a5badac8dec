"""Time calibration, survival and sensitivity bounds, against `gk.fit` and as the rows grow."""

import functools
import tracemalloc
import warnings

import numpy as np
import pandas as pd
from common import meps, report, resampled, seconds

import gowkit as gk


def jobs(rows):
    """Return the jobs to time. No follow-up times are tied, which is the slowest case."""
    data, rng = resampled(rows), np.random.default_rng(0)
    data = data.assign(time=rng.exponential(size=rows), event=rng.integers(2, size=rows))
    data = data.assign(cause=rng.integers(3, size=rows), days=np.ceil(data["time"] * 700))
    weighting = gk.fit(meps()[1], data).weight()
    estimate = weighting.estimate("expenditure")
    codes = {"cause": 1, "censored": 0}
    dropout = {"dropout": "age + female", "replicates": 4, "n_jobs": 1}
    return {
        "gk.fit": functools.partial(gk.fit, meps()[1], data),
        "Calibration": weighting.calibrate,
        "Survival, with its bands": lambda: weighting.survival("time", "event").curves,
        "Incidence": lambda: weighting.survival("time", "cause", **codes).risk(1),
        "Incidence, with its bands": lambda: weighting.survival("time", "cause", **codes).curves,
        "Rates": lambda: weighting.survival("time", "cause", **codes).rate(),
        "Dropout, daily times, 4 replicates": lambda: (
            weighting.survival("days", "event", **dropout).curves
        ),
        "Bounds at 20 strengths": lambda: estimate.sensitivity(np.linspace(1, 3, 20)).bounds,
    }


def tipping_points(groups):
    rng = np.random.default_rng(0)
    z, x = rng.integers(groups, size=2000), rng.normal(size=2000)
    data = pd.DataFrame({"z": z, "x": x, "y": x + 0.3 * z + rng.normal(size=2000)})
    estimate = gk.fit("z ~ x", data).weight().estimate("y")
    return lambda: estimate.sensitivity().tipping_points


def peak_megabytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return peak


if __name__ == "__main__":
    warnings.simplefilter("ignore", gk.GowkitWarning)
    small, large = jobs(20_000), jobs(200_000)
    times = seconds(*small.values(), *large.values(), rounds=5)
    for index, name in list(enumerate(small))[1:]:
        report(f"{name}, against gk.fit", times[index], times[0])
        report("  Ten times the rows", times[len(small) + index], times[index])
        report("  Their memory", peak_megabytes(large[name]), peak_megabytes(small[name]), "MB")
    report("Tipping points, 12 groups against 4", *seconds(tipping_points(12), tipping_points(4)))
