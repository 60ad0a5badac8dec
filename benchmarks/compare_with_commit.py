"""Is anything slower than at another commit? Run `python compare_with_commit.py <commit>`.

Each round is a fresh process, and the two versions take turns. The first round is left out,
because it compiles the bytecode and builds the font cache, which `make lab` does when it installs.
"""

import json
import os
import statistics
import subprocess
import sys
from pathlib import Path

from common import ROOT, checkout_of, report

ROUNDS = 5
JOBS = """
import json, sys, tempfile, time, warnings
warnings.simplefilter("ignore")
start = time.perf_counter()
import gowkit as gk
gk.explore()._repr_mimebundle_()  # what a notebook calls to display it
times = {"Import, and a first explorer": time.perf_counter() - start}

import numpy as np
from common import SES, meps, resampled, seconds
data, formula = meps()
rng = np.random.default_rng(0)
data = data.assign(time=rng.exponential(size=len(data)), event=rng.integers(2, size=len(data)))
study, file = gk.fit(formula, data), tempfile.mkdtemp() + "/large.csv"
weighting, explorer = study.weight(), gk.explore(study, outcome="expenditure")
estimate = weighting.estimate("expenditure")
powers = map(gk.tilting.power_mean, np.linspace(0.9, -3, 500))
resampled(200_000).to_csv(file, index=False)
few = {"replicates": 30, "seed": 1}
jobs = {
    "Formula to means": lambda: gk.fit(formula, data).weight().estimate("expenditure").means,
    "Calibration": weighting.calibrate,
    "Survival, with its bands": lambda: weighting.survival("time", "event").curves,
    "Bounds": lambda: estimate.sensitivity(np.linspace(1, 3, 20)).bounds,
    "The bootstrap": lambda: weighting.estimate("expenditure", variance="bootstrap", **few),
    "Rank-and-replace": lambda: weighting.rank_and_replace("expenditure", ses=SES, **few),
    "A simulation": lambda: gk.simulation.run(gk.simulation.scenario(), **few),
    "Reading a CSV": lambda: gk.read_table(file),
    "A change in the explorer": lambda: setattr(explorer, "tilting", next(powers)),
}
print(json.dumps(times | dict(zip(jobs, seconds(*jobs.values(), rounds=3)))))
"""


def time_jobs(checkout: Path) -> dict[str, float]:
    """Return the seconds that each job takes with the gowkit in this checkout.

    `python -c` searches the working directory first, so it imports that checkout's gowkit.
    """
    environment = os.environ | {
        "PYTHONDONTWRITEBYTECODE": "",
        "PYTHONPATH": str(ROOT / "benchmarks"),
    }
    command = [sys.executable, "-c", JOBS]
    return json.loads(
        subprocess.check_output(command, cwd=checkout, env=environment, stderr=subprocess.DEVNULL)
    )


if __name__ == "__main__":
    with checkout_of(sys.argv[1]) as other:
        rounds = [(time_jobs(ROOT), time_jobs(other)) for _ in range(ROUNDS + 1)][1:]
    for job in rounds[0][0]:
        report(job, *(statistics.median(pair[side][job] for pair in rounds) for side in (0, 1)))
