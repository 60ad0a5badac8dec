"""Time the reading of a clean CSV, against pandas and as the rows grow."""

import functools
import tempfile
from pathlib import Path

import pandas as pd
from common import in_a_fresh_process, megabytes, report, resampled, seconds

import gowkit as gk


def added_memory(path: Path, warm_up: Path) -> float:
    gk.read_table(warm_up)
    before = megabytes("VmRSS")
    gk.read_table(path)
    return megabytes() - before


if __name__ == "__main__":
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
