"""Is anything slower than at another commit? Run `python compare_with_commit.py <commit>`.

Name some jobs after the commit, to time only those, and more often.

Each round starts a process for each version. The two then take turns at every job, since the
machine's speed drifts within seconds. The first round is left out, because it compiles the bytecode
and builds the font cache, which `make lab` does when it installs.
"""

import contextlib
import json
import os
import statistics
import subprocess
import sys
from pathlib import Path

from common import ROOT, checkout_of, report

ROUNDS, TURNS = 3, 20 if sys.argv[2:] else 5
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
    "The same with IPW": lambda: gk.fit(formula, data).weight("ipw").estimate("expenditure").means,
    "Calibration": weighting.calibrate,
    "Survival, with its bands": lambda: weighting.survival("time", "event").curves,
    "Bounds": lambda: estimate.sensitivity(np.linspace(1, 3, 20)).bounds,
    "The bootstrap": lambda: weighting.estimate("expenditure", variance="bootstrap", **few),
    "Rank-and-replace": lambda: weighting.rank_and_replace("expenditure", ses=SES, **few),
    "A simulation": lambda: gk.simulation.run(gk.simulation.scenario(), **few),
    "Reading a CSV": lambda: gk.read_table(file),
    "A change in the explorer": lambda: setattr(explorer, "tilting", next(powers)),
}
print(json.dumps([times, list(jobs)]), flush=True)
for name in sys.stdin:
    print(seconds(jobs[name.strip()], rounds=1)[0], flush=True)
"""


def time_jobs(checkouts: list[Path]) -> dict[str, list[list[float]]]:
    """Return the seconds that each job takes at each turn, with the gowkit in each checkout.

    `python -c` searches the working directory first, so it imports that checkout's gowkit.
    """
    environment = os.environ | {
        "PYTHONDONTWRITEBYTECODE": "",
        "PYTHONPATH": str(ROOT / "benchmarks"),
    }
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with contextlib.ExitStack() as stack:
        workers, imports = [], []
        for checkout in checkouts:
            worker = subprocess.Popen(
                [sys.executable, "-c", JOBS], cwd=checkout, env=environment, text=True, **pipes
            )
            workers.append(stack.enter_context(worker))
            first, jobs = json.loads(worker.stdout.readline())
            imports += first.values()

        def run(worker: subprocess.Popen, job: str) -> float:
            print(job, file=worker.stdin, flush=True)
            return float(worker.stdout.readline())

        times = {
            job: [[run(worker, job) for worker in workers] for _ in range(TURNS)]
            for job in sys.argv[2:] or jobs
        }
        return {name: [imports] for name in first} | times


if __name__ == "__main__":
    with checkout_of(sys.argv[1]) as other:
        rounds = [time_jobs([ROOT, other]) for _ in range(ROUNDS + 1)][1:]
    for job in rounds[0]:
        turns = [turn for times in rounds for turn in times[job]]
        report(job, *map(statistics.median, zip(*turns, strict=True)))
