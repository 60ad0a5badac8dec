"""What the benchmarks share: the data, a timer, and a measure of memory."""

import contextlib
import functools
import gc
import multiprocessing
import re
import statistics
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd

import gowkit as gk

ROOT = Path(__file__).parent.parent
MEPS = ROOT.parent / "shared" / "data" / "meps2020.csv"
SES = "poverty + education + insurance + region"


def expect_the_usual_warnings() -> None:
    """Ignore the two warnings that these data always give, and make any other an error.

    An analysis that partly failed could otherwise look fast.
    """
    warnings.simplefilter("error", gk.GowkitWarning)
    warnings.filterwarnings("ignore", "One row|Balance is poor", gk.GowkitWarning)


@functools.cache
def meps() -> tuple[pd.DataFrame, str]:
    """Return the 2020 MEPS extract, and a formula with its 19 health covariates.

    If the file is absent, print a notice and return synthetic data.
    """
    if not MEPS.exists():
        print("meps2020.csv is not in ../shared/data, so these are synthetic MEPS-like data.")
        return gk.datasets.meps_like(13_324), gk.datasets.MEPS_FORMULA
    data = pd.read_csv(MEPS)
    return data, "race ~ " + " + ".join(data.columns[2:21])


def resampled(rows: int) -> pd.DataFrame:
    return meps()[0].sample(rows, replace=True, random_state=0, ignore_index=True)


def seconds(*jobs: Callable[[], Any], rounds: int = 7) -> list[float]:
    """Return each job's median time, after one round of warming up.

    The jobs take turns, so that a change in the machine's speed affects them all equally.
    """
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(rounds + 1):
        for job, taken in zip(jobs, times, strict=True):
            gc.collect()
            start = time.perf_counter()
            job()
            taken.append(time.perf_counter() - start)
    return [statistics.median(taken[1:]) for taken in times]


def megabytes(field: str = "VmHWM") -> float:
    """This process's peak memory, or with "VmRSS" its present memory. Linux only."""
    status = Path("/proc/self/status").read_text()
    return int(re.findall(rf"{field}:\s+(\d+)", status)[0]) * 1024 / 1e6


def in_a_fresh_process(job: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


@contextlib.contextmanager
def checkout_of(commit: str) -> Iterator[Path]:
    """A folder that holds another version of gowkit, from git."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def report(what: str, ours: float, baseline: float, unit: str = "ms") -> None:
    """Print our figure, the baseline's, and their ratio."""
    ours, baseline = (value * (1000 if unit == "ms" else 1) for value in (ours, baseline))
    ratios = f"ratio {ours / baseline:.2f}"
    if ours < baseline / 2:
        ratios += f" = 1/{baseline / ours:.1f}"
    print(f"{what}: {ours:,.1f} {unit} against {baseline:,.1f} {unit}; {ratios}", flush=True)
