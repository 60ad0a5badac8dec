"""Run seeded replicates of a bootstrap or a simulation, in parallel, with a progress bar."""

import contextlib
import functools
import sys
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from gowkit._base.diagnostics import Diagnostic
from gowkit._base.errors import GowkitError, check_count

CHUNK = 10  # replicates in each job: enough to hide joblib's overhead, few enough for progress

Value = TypeVar("Value")
Task = Callable[[np.random.Generator], Value]
Progress = Callable[[int, int], None]  # receives the number done and the total; may raise
PROGRESS_CALLBACK: ContextVar[Progress | None] = ContextVar("callback", default=None)


def seed_or_new(seed: int | None) -> int:
    return int(np.random.default_rng().integers(2**31)) if seed is None else seed


@dataclass(frozen=True)
class ReplicateOptions:
    """The number of replicates, their seed, and the number of parallel workers."""

    replicates: int
    seed: int
    n_jobs: int | None = None

    @classmethod
    def checked(cls, replicates: int, seed: int | None, n_jobs: int | None) -> "ReplicateOptions":
        """Check the user's options. A missing seed is drawn now, so that it can be reported."""
        check_count("replicates", replicates, 2)
        seed = seed_or_new(seed)
        check_count("seed", seed, 0)
        if n_jobs is not None and (not isinstance(n_jobs, int | np.integer) or n_jobs == 0):
            raise GowkitError(f"n_jobs={n_jobs!r} is no number of workers. Use 1, 2, ... or -1.")
        return cls(int(replicates), int(seed), n_jobs)


@dataclass(frozen=True)
class ReplicateResults(Generic[Value]):
    """The replicates that worked, by number; why the others failed; and any interruption."""

    values: dict[int, Value]
    failures: Counter[str]
    diagnostics: list[Diagnostic]


def run_replicates(
    task: Task[Value], options: ReplicateOptions, description: str
) -> ReplicateResults[Value]:
    """Call `task` once for each replicate. Interrupting keeps the replicates that are done.

    Replicate i's generator depends on the seed and i alone, so workers change nothing.
    """
    from joblib import Parallel, delayed

    numbers, run_chunk = range(options.replicates), delayed(_run_chunk)
    chunks = (run_chunk(task, options.seed, numbers[k : k + CHUNK]) for k in numbers[::CHUNK])
    done: list[Value | str] = []
    diagnostics = []
    with _progress(options, description) as progress:
        results = Parallel(n_jobs=options.n_jobs, return_as="generator")(chunks)
        try:
            for chunk in results:
                done += chunk
                progress(len(done), options.replicates)
        except KeyboardInterrupt:
            if len(done) < 2:
                raise
            finding = f"Interrupted after {len(done):,} of {options.replicates:,} replicates."
            diagnostics.append(Diagnostic("interrupted", f"{finding} The result uses only those."))
        finally:
            # An error makes joblib cancel what is left. So does close(), but with a warning.
            with contextlib.suppress(CancelledError):
                results.throw(CancelledError())
    values = {number: value for number, value in enumerate(done) if not isinstance(value, str)}
    failures = Counter(value for value in done if isinstance(value, str))
    return ReplicateResults(values, failures, diagnostics)


@contextlib.contextmanager
def _progress(options: ReplicateOptions, description: str) -> Iterator[Progress]:
    """Yield the function that shows progress: `PROGRESS_CALLBACK`, or else a tqdm bar."""
    if (callback := PROGRESS_CALLBACK.get()) is not None:
        yield callback
        return
    from tqdm.auto import tqdm

    with tqdm(total=options.replicates, desc=description, leave=False) as bar:
        yield lambda finished, _: bar.update(finished - bar.n)


def _run_chunk(task: Task[Value], seed: int, numbers: range) -> list[Value | str]:
    """Return each replicate's value, or the message of its error."""
    results: list[Value | str] = []
    with one_thread():
        for number in numbers:
            try:
                stream = np.random.SeedSequence(seed, spawn_key=(number,))
                results.append(task(np.random.default_rng(stream)))
            except GowkitError as error:
                results.append(str(error))
    return results


class _ThreadLimit:
    """Limits NumPy to one thread. The first job to enter sets the limit, and the last removes it.

    The limit applies to the whole process. If each job restored the setting that it had found, two
    overlapping jobs would leave the limit in place permanently.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._jobs = 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if self._jobs == 0:
                self._limit = _blas(len(sys.modules)).limit(limits=1)
            self._jobs += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._jobs -= 1
            if self._jobs == 0:
                self._limit.restore_original_limits()


_ONE_THREAD = _ThreadLimit()


def one_thread() -> _ThreadLimit:
    """Use one thread, which is faster for small matrices and gives every worker the same sums."""
    return _ONE_THREAD


@functools.lru_cache(maxsize=1)
def _blas(n_modules: int) -> Any:
    """Finding the libraries is slow, so look again only when an import may have loaded one."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
