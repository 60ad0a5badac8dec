"""Calibration, survival and sensitivity bounds: against `gk.fit`, and as the rows grow."""

import functools
import tracemalloc
import warnings

import numpy as np
from common import meps, report, resampled, seconds

import gowkit as gk


def jobs(rows):
    """Every follow-up time is different, which is the most work."""
    data, rng = resampled(rows), np.random.default_rng(0)
    data = data.assign(time=rng.exponential(size=rows), event=rng.integers(2, size=rows))
    weighting = gk.fit(meps()[1], data).weight()
    estimate = weighting.estimate("expenditure")
    return {
        "gk.fit": functools.partial(gk.fit, meps()[1], data),
        "Calibration": weighting.calibrate,
        "Survival, with its bands": lambda: weighting.survival("time", "event").curves,
        "Bounds at 20 strengths": lambda: estimate.sensitivity(np.linspace(1, 3, 20)).bounds,
    }


def peak_megabytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return peak


if __name__ == "__main__":
    warnings.simplefilter("ignore", gk.GowkitWarning)
    small, large = jobs(13_000), jobs(130_000)
    times = seconds(*small.values(), *large.values(), rounds=5)
    for at, name in list(enumerate(small))[1:]:
        report(f"{name}, against gk.fit", times[at], times[0])
        report("  Ten times the rows", times[len(small) + at], times[at])
        report("  Their memory", peak_megabytes(large[name]), peak_megabytes(small[name]), "MB")
