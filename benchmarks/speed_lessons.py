"""Each lesson's time and its kernel's peak memory, on one CPU. Linux only."""

import os
import sys
import time

from common import ROOT

if __name__ == "__main__":
    sys.path.append(str(ROOT / "tools"))
    import run_lessons

    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # the kernels inherit it
    for path in run_lessons.LESSONS:
        start = time.perf_counter()
        result = run_lessons.run(path)
        assert result.complete, result.problems
        print(
            f"{path.name}: {result.seconds:.0f} s in its cells, {time.perf_counter() - start:.0f} s"
            f" with the kernel's start and the answers; peak {result.peak_mb:.0f} MB",
            flush=True,
        )
