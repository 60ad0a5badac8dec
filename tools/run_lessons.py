"""Rerun the lessons, check them, and refresh their saved outputs.

python tools/run_lessons.py            all of them
python tools/run_lessons.py 03 07      some
python tools/run_lessons.py --check    check only, and change no file
"""

import argparse
import hashlib
import json
import re
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

import nbformat
import quoted_numbers
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode

from gowkit.cli import EDITION

LESSONS = sorted((Path(__file__).parent.parent / "notebooks").glob("*.ipynb"))
WIDGET = "application/vnd.jupyter.widget-view+json"
KERNEL = {"name": "python3", "display_name": "Python 3 (ipykernel)", "language": "python"}

# Runs in the kernel after each cell. Answers get a copy of the namespace, so that later cells
# cannot come to depend on an exercise that the reader left blank.
_INSPECT = """
def _inspect(answers, expressions):
    import json, sys, warnings
    scope, marks = dict(globals()), []
    for answer in answers:
        *work, last = answer.strip().splitlines()
        checks = last.startswith("gk.exercises.check(")
        exec("\\n".join(work) if checks else answer, scope)
        marks += [repr(eval(last, scope))] if checks else []
    with warnings.catch_warnings():
        if "gowkit" in sys.modules:  # a reader never runs the hidden comments
            warnings.simplefilter("ignore", sys.modules["gowkit"].GowkitWarning)
        values = [float(eval(f"({expression})", scope)) for expression in expressions]
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
    module = sys.modules.get("ipywidgets.widgets.widget")
    live = [w for w in getattr(module, "_instances", {}).values() if "gowkit" in type(w).__module__]
    print("\\n" + json.dumps([marks, values, [w.error for w in live if getattr(w, 'error', 0)]]))
"""


@dataclass
class Result:
    notebook: NotebookNode
    seconds: float = 0.0  # in the lesson's own cells
    peak_mb: float = float("nan")  # of the kernel, with the answers and the checks
    complete: bool = False  # every cell ran
    problems: list[str] = field(default_factory=list)


def digest(notebook: NotebookNode) -> str:
    """Return a hash of the code cells. It is saved with the outputs, to detect stale ones."""
    code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    return hashlib.sha256(json.dumps(code).encode()).hexdigest()[:16]


def run(path: Path, prelude: str = "") -> Result:
    """Run a lesson in a fresh kernel, and check its answers and the numbers in its text.

    A hidden cell follows each of the lesson's cells, so that every check sees the variables as
    they are at that point in the lesson.
    """
    notebook = nbformat.read(path, as_version=4)
    result, lesson_cells = Result(notebook), notebook.cells
    code = "\n".join(cell.source for cell in lesson_cells if cell.cell_type == "code")
    notebook.cells = [nbformat.v4.new_code_cell(prelude + _INSPECT)]
    for cell in lesson_cells:
        inspection = f"_inspect({_answers(cell)!r}, {_expressions(cell)!r})"
        notebook.cells += [cell, nbformat.v4.new_code_cell(inspection)]

    started: dict[int, float] = {}

    def finished(cell_index: int, **_: object) -> None:
        if cell_index % 2 == 1:  # the lesson's cells alternate with the hidden ones
            result.seconds += time.perf_counter() - started[cell_index]
        status = Path(f"/proc/{client.km.provisioner.pid}/status")  # Linux only
        if status.exists():
            result.peak_mb = int(re.findall(r"VmHWM:\s+(\d+)", status.read_text())[0]) * 1024 / 1e6

    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(
            notebook,
            timeout=600,
            kernel_name="python3",
            resources={"metadata": {"path": folder}},
            store_widget_state=False,
            record_timing=False,
            on_cell_execute=lambda cell_index, **_: started.update(
                {cell_index: time.perf_counter()}
            ),
            on_cell_executed=finished,
        )
        try:
            client.execute()
        except CellExecutionError as error:
            result.problems.append(re.sub(r"\x1b\[[\d;]*m", "", str(error))[-3000:])
            return result
    for cell, inspection in zip(lesson_cells, notebook.cells[2::2], strict=True):
        result.problems += _problems(cell, inspection, code)
    result.problems = list(dict.fromkeys(result.problems))
    notebook.cells, result.complete = lesson_cells, True
    _prepare_for_saving(notebook)
    return result


def alt_text(cell: NotebookNode) -> str:
    """Return the description of a cell's figure, for a reader who cannot see it."""
    return cell.metadata.get("alt", "")


def _answers(cell: NotebookNode) -> list[str]:
    hidden = cell.cell_type == "markdown" and "Show the answer" in cell.source
    return re.findall(r"```python\n(.*?)```", cell.source, re.S) if hidden else []


def _computed_numbers(cell: NotebookNode) -> list[quoted_numbers.Quoted]:
    quoted = quoted_numbers.numbers(cell.source) if cell.cell_type == "markdown" else []
    return [number for number in quoted if (number.source or "").startswith("=")]


def _expressions(cell: NotebookNode) -> list[str]:
    claims = quoted_numbers.claims(cell.source) if cell.cell_type == "markdown" else []
    expressions = [str(number.source).removeprefix("=") for number in _computed_numbers(cell)]
    return expressions + [f"bool({claim})" for claim in claims]


def _printed(cell: NotebookNode, stream: str) -> str:
    return "".join(
        output.text for output in cell.get("outputs", []) if output.get("name") == stream
    )


def _problems(cell: NotebookNode, inspection: NotebookNode, code: str) -> list[str]:
    marks, values, errors = json.loads(_printed(inspection, "stdout").splitlines()[-1])
    problems = [f"A widget shows an error: {error}" for error in errors]
    problems += [f"An answer was marked: {mark}" for mark in marks if mark != "Correct."]
    stderr = _printed(cell, "stderr") + _printed(inspection, "stderr")
    if "warns" not in cell.metadata.get("tags", []):
        if stderr:
            problems.append(f"Unexpected warning: {stderr}")
    elif set(re.findall(r"\w+Warning", stderr)) - {"GowkitWarning"}:
        problems.append(f"A cell tagged 'warns' may give only GowkitWarnings: {stderr}")
    computed = _computed_numbers(cell)
    for number, value in zip(computed, values, strict=False):
        if not number.agrees_with(value):
            problems.append(f"The prose says {number.text}, but {number.source} is {value:.6g}")
    for claim, value in list(zip(_expressions(cell), values, strict=True))[len(computed) :]:
        if not value:
            problems.append(f"A claim is false: {claim}")
    if cell.cell_type == "markdown":
        problems += quoted_numbers.unsourced(cell.source, "\n".join([code, *_answers(cell)]))
    return problems


def _prepare_for_saving(notebook: NotebookNode) -> None:
    """Prepare the outputs for saving.

    A widget needs a kernel, so only its static image is kept. Progress bars, memory addresses and
    the file paths in warnings are removed.
    """
    code_cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for count, cell in enumerate(code_cells, start=1):
        cell.execution_count = count
        cell.outputs = [
            output
            for output in cell.outputs
            if WIDGET not in output.get("data", {}) or "image/png" in output.data
        ]
        for output in cell.outputs:
            output.get("data", {}).pop(WIDGET, None)
            if "text/plain" in output.get("data", {}):
                output.data["text/plain"] = re.sub(r" at 0x\w+", "", output.data["text/plain"])
            if "image/png" in output.get("data", {}) and (alt := alt_text(cell)):
                output.metadata.setdefault("image/png", {})["alt"] = output.data["text/plain"] = alt
            if "execution_count" in output:
                output.execution_count = count
            if output.get("name") == "stderr":
                output.text = re.sub(r"(?m)^\S+:\d+: (\w+Warning.*\n)(  .*\n)?", r"\1", output.text)
    language = {"name": "python", "pygments_lexer": "ipython3"}
    notebook.metadata = {
        "kernelspec": KERNEL,
        "language_info": language,
        "gowkit": digest(notebook),
        "gowkit_edition": EDITION,
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("numbers", nargs="*", type=int, help="which lessons; by default all")
    parser.add_argument("--check", action="store_true", help="change no file")
    options = parser.parse_args()
    chosen = [
        path for path in LESSONS if int(path.name[:2]) in options.numbers or not options.numbers
    ]
    failed = not chosen
    for path in chosen:
        result = run(path)
        cost = f"{result.seconds:.0f} s, {result.peak_mb:.0f} MB"
        print(f"{path.name}: {cost}, {len(result.problems)} problems", flush=True)
        for problem in result.problems:
            print(f"  - {problem}")
        failed |= bool(result.problems)
        if not options.check and result.complete:
            nbformat.write(result.notebook, path)
    sys.exit(failed)


if __name__ == "__main__":
    main()
