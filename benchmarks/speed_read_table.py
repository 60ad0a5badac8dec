"""Time the reading of a clean CSV, and measure the memory for some columns of a wide file."""

import functools
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
from common import in_a_fresh_process, megabytes, report, resampled, seconds

import gowkit as gk


def added_memory(path: Path, warm_up: Path) -> float:
    gk.read_table(warm_up)
    before = megabytes("VmRSS")
    gk.read_table(path)
    return megabytes() - before


def write_wide_table(path: Path) -> None:
    values = np.random.default_rng(0).integers(-9, 90, (37_000, 1900)).astype(float)
    table = pd.DataFrame(values).add_prefix("V")
    if path.suffix == ".xpt":
        pyreadstat.write_xport(table, str(path))
    else:
        table.astype(int).to_csv(path, index=False)


def peak_memory(path: Path, columns: list[str] | None) -> float:
    with warnings.catch_warnings(action="ignore"):
        gk.read_table(path, columns=columns)
    return megabytes()


def some_columns() -> None:
    for name in ("wide.xpt", "wide.csv"):
        with tempfile.TemporaryDirectory() as folder:
            in_a_fresh_process(write_wide_table, path := Path(folder, name))
            choices = [f"V{k}" for k in range(0, 1600, 40)], None
            peaks = [in_a_fresh_process(peak_memory, path, columns) for columns in choices]
            report(f"Peak memory for 40 of 1,900 columns of {name}, against all", *peaks, unit="MB")


if __name__ == "__main__":
    some_columns()
    tables = {
        "MEPS (whole numbers and words)": resampled(1_000_000),
        "Simulated (long decimals)": gk.datasets.three_groups(1_000_000),
    }
    for name, table in tables.items():
        with tempfile.TemporaryDirectory() as folder:
            large, small, tiny = (Path(folder) / f"{size}.csv" for size in "abc")
            for path, rows in [(large, 1_000_000), (small, 100_000), (tiny, 100)]:
                table[:rows].to_csv(path, index=False)
            print(f"{name}: {table.shape[1]} columns, {large.stat().st_size / 1e6:.0f} MB")
            jobs = [(gk.read_table, large), (pd.read_csv, large), (gk.read_table, small)]
            ours, theirs, tenth = seconds(*(functools.partial(*job) for job in jobs), rounds=5)
            report("  A million rows, against pandas.read_csv", ours, theirs)
            report("  A million rows, against 100,000", ours, tenth)
            peaks = [in_a_fresh_process(added_memory, path, tiny) for path in (large, small)]
            report("  The memory that they add", *peaks, unit="MB")
