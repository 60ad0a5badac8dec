"""Runs the bootstrap or a simulation on a thread, so that the user can go on, or stop it."""

import asyncio
import contextvars
import threading
from collections.abc import Callable
from functools import partial
from typing import cast

from gowkit._analysis.parallel import PROGRESS_CALLBACK, ReplicateOptions
from gowkit._analysis.plan import run_plan
from gowkit._analysis.variance import VarianceChoice
from gowkit._explorer.data_sources import SimulateStep
from gowkit._explorer.results import CacheKey, ExplorerResults
from gowkit._explorer.settings import SEED
from gowkit.simulation._monte_carlo import METHODS, CustomAnalysis, monte_carlo
from gowkit.tilting._definition import Tilting
from gowkit.tilting._menu import PAPER_TILTINGS, resolve

REPEATS = 200
Job = tuple[CacheKey, Callable[[], object]]  # where to cache the result, and what computes it
JobMaker = Callable[[ExplorerResults], Job]


def bootstrap_job(results: ExplorerResults) -> Job:
    """Return the job that bootstraps the current analysis."""
    steps = results.settings.plan[len(results.settings.study_plan) :]
    return results.bootstrap_key, partial(run_plan, steps, results.original_study)


def simulation_job(results: ExplorerResults) -> Job:
    """Return the job that compares the paper's methods and the current tilting by simulation."""
    settings, source = results.settings, cast(SimulateStep, results.settings.source)
    methods: dict[str, str | Tilting] = {name: name for name in METHODS}
    if settings.tilting not in map(resolve, PAPER_TILTINGS) and results.truth is not None:
        methods[settings.tilting.name] = settings.tilting
    variance = VarianceChoice("fixed" if settings.variance == "fixed" else "sandwich")
    recipe = CustomAnalysis(settings.fit_step, settings.adjustments, variance)
    options = ReplicateOptions(REPEATS, SEED)
    work = partial(monte_carlo, source.scenario, methods, source.n, options, recipe)
    return results.simulation_key, work


class _Stopped(Exception):
    """Raised inside a job to end it, when the user has stopped it or changed its settings."""


class Worker:
    """Runs one job at a time. Callbacks run on the kernel's thread, as widgets need."""

    def __init__(self, show_progress: Callable[[float | None], None]) -> None:
        self._show_progress, self._stop = show_progress, threading.Event()
        self.key: CacheKey | None = None  # of the running job

    def start(
        self, key: CacheKey, job: Callable[[], object], done: Callable[[object], None]
    ) -> None:
        """Run `job`, and give its result or its error to `done`, unless it was stopped."""
        if key == self.key:
            return
        self.stop()
        self._stop = stop = threading.Event()
        self.key = key
        self._show_progress(0)
        loop, context = _running_loop(), contextvars.copy_context()

        def call_in_kernel(action: Callable[[], None]) -> None:
            def unless_stopped() -> None:
                if not stop.is_set():
                    action()

            if loop is None:
                unless_stopped()
            else:
                # ipykernel 7.0 looks in a context variable for the message behind a widget's
                # update, and a new thread starts with none.
                loop.call_soon_threadsafe(unless_stopped, context=context)

        def progress(finished: int, total: int) -> None:
            if stop.is_set():
                raise _Stopped
            call_in_kernel(partial(self._show_progress, finished / total))

        def work() -> None:
            PROGRESS_CALLBACK.set(progress)
            try:
                result = job()
            except Exception as error:
                result = error
            call_in_kernel(partial(done, result))

        # A context can be in use on only one thread at a time, so the job gets its own.
        if loop is None:  # no kernel, so nobody is waiting to use the controls
            context.copy().run(work)
        else:
            threading.Thread(target=context.copy().run, args=[work], daemon=True).start()

    def stop(self) -> None:
        self._stop.set()
        self.key = None
        self._show_progress(None)


def _running_loop() -> asyncio.AbstractEventLoop | None:
    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        return None
