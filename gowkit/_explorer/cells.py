"""Running a cell again lets go of the explorers that it made before."""

import gc
import sys
import weakref
from typing import Any

_MADE: dict[str, tuple[str, list[weakref.ref[Any]]]] = {}  # by cell: its run, and its widgets


def replace_earlier(widget: Any) -> None:
    """One that the user still has a name for keeps its results, but is no longer live."""
    shell: Any = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    request = shell.kernel.get_parent() if hasattr(shell, "kernel") else {}
    cell = request.get("metadata", {}).get("cellId")
    if shell is None or cell is None:
        return
    run = request["header"]["msg_id"]
    last_run, result = _MADE.get(cell, (run, []))
    if last_run != run:
        for earlier in filter(None, (each() for each in result)):
            earlier._retire()  # noqa: SLF001
            outputs = shell.user_ns.get("Out", {})  # IPython keeps every cell's value for ever
            for number in [number for number in outputs if outputs[number] is earlier]:
                del outputs[number]
                for names in (shell.user_ns, shell.user_ns_hidden):
                    names.pop(f"_{number}", None)
        result = []
        gc.collect()
    _MADE[cell] = run, [*result, weakref.ref(widget)]
