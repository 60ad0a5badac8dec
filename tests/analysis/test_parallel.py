"""Running replicates keeps the user's warning filters and thread limits, and can be interrupted."""

import contextlib
import threading
import traceback
import warnings

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from gowkit._analysis.parallel import (
    PROGRESS_CALLBACK,
    ReplicateOptions,
    one_thread,
    run_replicates,
)


def run_with_progress(progress, options):
    token = PROGRESS_CALLBACK.set(progress)
    try:
        return run_replicates(np.random.Generator.random, options, "")
    finally:
        PROGRESS_CALLBACK.reset(token)


def test_a_filter_set_during_a_run_outlives_it():
    def progress(finished, total):
        warnings.filterwarnings("ignore", "set meanwhile")

    run_with_progress(progress, ReplicateOptions(20, seed=1))
    assert "set meanwhile" in str(warnings.filters)


@contextlib.contextmanager
def ignoring_loky_shutdown_race():
    """Ignore one KeyError of loky, joblib's process pool. Any other error still fails the test.

    When joblib 1.6 cancels a run, loky's manager thread discards the pending jobs but leaves their
    ids in its queue. If a job was submitted just before, the thread then fails to look it up.
    joblib waits for that thread while it cancels, so the error cannot arrive in a later test.
    """
    report = threading.excepthook

    def report_other_errors(error):
        is_shutdown_race = (
            error.exc_type is KeyError
            and error.thread.name == "ExecutorManagerThread"
            and traceback.extract_tb(error.exc_traceback)[-1].name == "add_call_item_to_queue"
            and error.thread.executor_flags.kill_workers
        )
        if not is_shutdown_race:
            report(error)

    threading.excepthook = report_other_errors
    try:
        yield
    finally:
        threading.excepthook = report


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_stopping_early_is_silent(n_jobs):
    def interrupt(finished, total):
        raise KeyboardInterrupt

    with (
        ignoring_loky_shutdown_race(),
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        results = run_with_progress(interrupt, ReplicateOptions(5000, 1, n_jobs))
    assert len(results.values) == 10
    assert not [warning for warning in caught if warning.category is UserWarning]


def blas_threads():
    return {
        library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"
    }


def test_overlapping_thread_limits_restore_the_users_setting():
    """In the explorer, a click's handler starts a job, which ends after the handler does."""
    with threadpool_limits(2, user_api="blas"):
        if blas_threads() != {2}:
            pytest.skip("this NumPy's threads cannot be set")
        click = one_thread()
        click.__enter__()
        job = one_thread()
        job.__enter__()
        click.__exit__(None, None, None)
        during = blas_threads()
        job.__exit__(None, None, None)
        assert (during, blas_threads()) == ({1}, {2})
