"""Run many seeded replicates: in order, with progress, on any joblib backend."""

import contextlib
import functools
import sys
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np

from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import GowkitError, check_count

CHUNK = 10  # replicates a task: enough to hide joblib's overhead, few enough to show progress

Task = Callable[[np.random.Generator], Any]
Progress = Callable[[int, int], None]  # told how many are done, and of how many; may raise
PROGRESS_CALLBACK: ContextVar[Progress | None] = ContextVar(
    "watcher", default=None
)  # in place of a bar


@dataclass(frozen=True)
class ReplicateOptions:
    """How to repeat something."""

    replicates: int
    seed: int
    n_jobs: int | None = None

    @classmethod
    def checked(cls, replicates: int, seed: int | None, n_jobs: int | None) -> "ReplicateOptions":
        """Check the user's options. A missing seed is drawn now, so that it can be reported."""
        check_count("replicates", replicates, 2)
        seed = int(np.random.default_rng().integers(2**31)) if seed is None else seed
        check_count("seed", seed, 0)
        if n_jobs is not None and (not isinstance(n_jobs, int | np.integer) or n_jobs == 0):
            raise GowkitError(f"n_jobs={n_jobs!r} is no number of workers. Use 1, 2, ... or -1.")
        return cls(int(replicates), int(seed), n_jobs)


@dataclass(frozen=True)
class ReplicateResults:
    """The replicates that worked, by number; why the others failed; and any interruption."""

    values: dict[int, Any]
    failures: Counter[str]
    diagnostics: list[Diagnostic]


def run_replicates(task: Task, run: ReplicateOptions, description: str) -> ReplicateResults:
    """Call `task` once for each replicate. Interrupting keeps the replicates that are done.

    Replicate i's generator depends on the seed and i alone, so workers change nothing.
    """
    from joblib import Parallel, delayed

    chunks = (
        delayed(_run_chunk)(task, run.seed, range(start, min(start + CHUNK, run.replicates)))
        for start in range(0, run.replicates, CHUNK)
    )
    done: list[Any] = []
    diagnostics = []
    with _progress(run, description) as progress:
        results = Parallel(n_jobs=run.n_jobs, return_as="generator")(chunks)
        try:
            for chunk in results:
                done += chunk
                progress(len(done), run.replicates)
        except KeyboardInterrupt:
            if len(done) < 2:
                raise
            found = f"Interrupted after {len(done):,} of {run.replicates:,} replicates."
            diagnostics.append(Diagnostic("interrupted", f"{found} The result uses only those."))
        finally:
            # An error makes joblib cancel what is left. So does close(), but with a warning.
            with contextlib.suppress(CancelledError):
                results.throw(CancelledError())
    return ReplicateResults(
        {number: value for number, value in enumerate(done) if not isinstance(value, str)},
        Counter(value for value in done if isinstance(value, str)),
        diagnostics,
    )


@contextlib.contextmanager
def _progress(run: ReplicateOptions, description: str) -> Iterator[Progress]:
    """The caller's own way to show progress, or else a bar."""
    if (watcher := PROGRESS_CALLBACK.get()) is not None:
        yield watcher
        return
    from tqdm.auto import tqdm

    with tqdm(total=run.replicates, desc=description, leave=False) as bar:
        yield lambda finished, _: bar.update(finished - bar.n)


def _run_chunk(task: Task, seed: int, numbers: range) -> list[Any]:
    results = []
    with one_thread():
        for number in numbers:
            try:
                stream = np.random.SeedSequence(seed, spawn_key=(number,))
                results.append(task(np.random.default_rng(stream)))
            except GowkitError as error:
                results.append(str(error))
    return results


class _ThreadLimit:
    """The limit is the whole process's, so the first user sets it and the last one lifts it.

    If each put back what it had found, two that overlap would leave the limit on for good.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._limit = _blas(len(sys.modules)).limit(limits=1)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._limit.restore_original_limits()


_ONE_THREAD = _ThreadLimit()


def one_thread() -> _ThreadLimit:
    """It is faster on matrices this small, and sums come out the same on every worker."""
    return _ONE_THREAD


@functools.lru_cache(maxsize=1)
def _blas(n_modules: int) -> Any:
    """Finding the libraries is slow, so look again only when an import may have loaded one."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
