"""Slow work, on a thread, so that the controls stay alive and it can be stopped."""

import asyncio
import contextvars
import threading
from collections.abc import Callable, Hashable
from typing import Any

import ipywidgets as widgets

from gowkit._numerics.parallel import Progress
from gowkit.explorer import parts


class _Stopped(Exception):
    """The user asked for something else."""


class Worker:
    """One job at a time. Only the arithmetic runs on the thread; drawing is not safe there."""

    def __init__(self, listener: parts.Listener) -> None:
        self._guard = listener.guard
        self._stop = threading.Event()
        self.key: Hashable = None  # what the running job answers
        self.bar = parts.control(widgets.FloatProgress, "Working", max=1, width="170px")
        self.button = parts.button("Stop")
        self.widget = parts.row(self.bar, self.button, visibility="hidden", flex="0 0 auto")
        listener.on([self.button], self.stop)

    def start(
        self, key: Hashable, job: Callable[[Progress], Any], done: Callable[[Any], None]
    ) -> None:
        if key == self.key:
            return
        self.stop()
        self._stop = stop = threading.Event()
        self.key, self.bar.value, self.widget.layout.visibility = key, 0, None

        def progress(finished: int, total: int) -> None:
            if stop.is_set():
                raise _Stopped
            self.bar.value = finished / total

        def work() -> Callable[[], None]:
            try:
                result = job(progress)
            except Exception as error:
                result = error
            return self._guard(lambda: finish(result))

        def finish(result: Any) -> None:
            if stop.is_set():
                return
            self.stop()
            if isinstance(result, Exception):
                raise result
            done(result)

        try:
            loop = asyncio.get_running_loop()
        except RuntimeError:  # no kernel, so nobody is waiting to use the controls
            work()()
        else:
            # ipykernel 7.0 finds the cell behind a widget update in a context variable.
            context = contextvars.copy_context()
            threading.Thread(
                target=lambda: context.run(lambda: loop.call_soon_threadsafe(work())), daemon=True
            ).start()

    def stop(self) -> None:
        self._stop.set()
        self.key, self.widget.layout.visibility = None, "hidden"
