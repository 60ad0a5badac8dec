"""Slow work, on a thread, so that the controls stay alive and it can be stopped."""

import asyncio
import contextvars
import threading
from collections.abc import Callable, Hashable
from typing import Any, cast

from gowkit._analysis.plan import run_plan
from gowkit._analysis.replicates import PROGRESS_CALLBACK, ReplicateOptions
from gowkit._analysis.variance import Variance
from gowkit._explorer.results import Results
from gowkit._explorer.settings import SEED
from gowkit._explorer.sources import Draw
from gowkit.simulation._monte_carlo import METHODS, Recipe, monte_carlo
from gowkit.tilting._definition import Tilting
from gowkit.tilting._menu import PAPER_TILTINGS, resolve

REPEATS = 200
Key = tuple[str, Hashable]


def bootstrap_job(results: Results) -> tuple[Key, Callable[[], Any]]:
    """The cache's key for the bootstrap of the plan on show, and the work."""
    plan, study = results.settings.plan, results.whole_study
    steps = plan[len(results.settings.study_plan) :]
    return ("bootstrap", plan), lambda: run_plan(steps, study)


def race_job(results: Results) -> tuple[Key, Callable[[], Any]]:
    """The paper's methods, and the tilting on show, each with the model and the weights on show."""
    settings, draw = results.settings, cast(Draw, results.settings.source)
    methods: dict[str, str | Tilting] = {name: name for name in METHODS}
    if settings.tilting not in map(resolve, PAPER_TILTINGS) and results.truth is not None:
        methods[settings.tilting.name] = settings.tilting
    variance = Variance("fixed" if settings.variance == "fixed" else "sandwich")
    recipe = Recipe(settings.fit, settings.adjustments, variance)
    return results.race_key, lambda: monte_carlo(
        draw.scenario, methods, draw.n, ReplicateOptions(REPEATS, SEED), recipe
    )


class _Stopped(Exception):
    """The user asked for something else."""


class Worker:
    """One job at a time. Only the arithmetic runs on the thread; widgets are not safe there."""

    def __init__(self, show_progress: Callable[[float | None], None]) -> None:
        self._show_progress, self._stop = show_progress, threading.Event()
        self.key: Key | None = None  # what the running job is for

    def start(self, key: Key, job: Callable[[], Any], done: Callable[[Any], None]) -> None:
        """Run `job`, and give its result or its error to `done`, unless it was stopped."""
        if key == self.key:
            return
        self.stop()
        self._stop = stop = threading.Event()
        self.key = key
        self._show_progress(0)
        loop, context = _running_loop(), contextvars.copy_context()

        def hand_back(action: Callable[[Any], None], value: Any) -> None:
            def unless_stopped() -> None:
                if not stop.is_set():
                    action(value)

            if loop is None:
                unless_stopped()
            else:
                # ipykernel 7.0 looks in a context variable for the message behind a widget's
                # update, and a new thread starts with none.
                loop.call_soon_threadsafe(unless_stopped, context=context)

        def progress(finished: int, total: int) -> None:
            if stop.is_set():
                raise _Stopped
            hand_back(self._show_progress, finished / total)

        def work() -> None:
            PROGRESS_CALLBACK.set(progress)
            try:
                result = job()
            except Exception as error:
                result = error
            hand_back(done, result)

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
