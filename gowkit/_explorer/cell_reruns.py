"""Disconnects the explorers that a notebook cell made, when that cell is run again."""

import gc
import sys
import weakref
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gowkit._explorer.widget import Explorer

# For each cell's id: the id of its last run, and the explorers that the run made.
_LAST_RUNS: dict[str, tuple[str, list["weakref.ref[Explorer]"]]] = {}


def disconnect_earlier(explorer: "Explorer") -> None:
    """Disconnect this cell's earlier explorers. One kept in a variable still has its results."""
    shell: Any = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    request = shell.kernel.get_parent() if hasattr(shell, "kernel") else {}
    cell = request.get("metadata", {}).get("cellId")
    if shell is None or cell is None:
        return
    run = request["header"]["msg_id"]
    last_run, references = _LAST_RUNS.get(cell, (run, []))
    if last_run != run:
        for earlier in filter(None, (reference() for reference in references)):
            earlier._disconnect()  # noqa: SLF001
            outputs = shell.user_ns.get("Out", {})  # IPython keeps every cell's value for ever
            for number in [number for number in outputs if outputs[number] is earlier]:
                del outputs[number]
                for namespace in (shell.user_ns, shell.user_ns_hidden):
                    namespace.pop(f"_{number}", None)
        references = []
        gc.collect()
    _LAST_RUNS[cell] = run, [*references, weakref.ref(explorer)]
