"""A cold start, against the first release's: `import gowkit`, and then a first explorer on show.

Every measurement is a fresh process. The first round is left out, because it compiles the
bytecode and builds the font cache, which `make lab` does when it installs.
"""

import os
import statistics
import subprocess
import sys
from pathlib import Path

from common import ROOT, first_release, report

ROUNDS = 7
START = """
import time

def clocks():
    return time.perf_counter(), time.process_time()

start = clocks()
import gowkit as gk
imported = clocks()
explorer = gk.explore()
explorer._repr_mimebundle_()  # what a notebook calls to display it
shown = clocks()
assert explorer.error is None
print(*(end[clock] - start[clock] for end in (imported, shown) for clock in (0, 1)))
"""
MEASURES = [
    "import gowkit",
    "  its CPU time",
    "import gowkit and a first explorer",
    "  their CPU time",
]


def start(checkout: Path) -> list[float]:
    """`python -c` looks in its own folder first, and so imports that checkout's gowkit."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    printed = subprocess.check_output([sys.executable, "-c", START], cwd=checkout, env=environment)
    return [float(seconds) for seconds in printed.split()]


if __name__ == "__main__":
    with first_release() as released:
        rounds = [(start(ROOT), start(released)) for _ in range(ROUNDS + 1)][1:]
    for at, measure in enumerate(MEASURES):
        ours = statistics.median(current[at] for current, _ in rounds)
        report(measure, ours, statistics.median(released[at] for _, released in rounds))
