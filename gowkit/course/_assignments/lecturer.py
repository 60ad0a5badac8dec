"""Hand out the assignments and mark the submissions, which are read as JSON and never run."""

import json
import re
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from gowkit._base.errors import GowkitError, GowkitWarning, check_count
from gowkit._report.file_writing import checked_path, write_files
from gowkit.course._assignments.assignment import MIME_TYPE
from gowkit.course._assignments.problems import PROBLEMS, data_for, normalise_name, sample_hash
from gowkit.course._exercises.marking import BLANK, Question

PROMPT = "*Double-click here, and write your answer in place of this line.*"
MARKED = "marked"
_MAX_MB = 50
_HIDDEN = (".", "__MACOSX")  # the starts of names that are not submissions
_COLUMNS = ["file", "student", "assignment", "status", "points", "out_of"]
_COLUMNS += ["q1", "q2", "q3", "q4", "feedback"]
_COLUMNS += [f"{part}_{n}" for n in (1, 2) for part in ("written", "rubric", "written_points")]
_COLUMNS += ["other_text"]

MarksRow = dict[str, object]  # one submission's row in the table of marks


def hand_out(folder: Path, seed: int) -> list[Path]:
    """Write the assignments, with the seed in them. No file is replaced."""
    check_count("seed", seed, 0)
    folder.mkdir(parents=True, exist_ok=True)
    contents = {}
    for template in sorted(Path(__file__).parent.glob("*.ipynb")):
        path = folder / template.name
        if path.exists():
            raise GowkitError(f"{path} already exists, and was left alone. Choose another folder.")
        contents[path] = template.read_bytes().replace(b"seed=0)", b"seed=%d)" % seed)
    write_files(contents, overwrite=False)
    return list(contents)


def mark_folder(folder: Path, seed: int, marks: Path) -> pd.DataFrame:
    """Mark every file under the folder. The output path `marks` is checked, but not written."""
    check_count("seed", seed, 0)
    if marks.exists():
        raise GowkitError(f"{marks} already exists, and was left alone. Name another with --out.")
    checked_path(marks, (".csv",), overwrite=False)
    files = [path.relative_to(folder) for path in sorted(folder.rglob("*")) if path.is_file()]
    files = [file for file in files if not any(part.startswith(_HIDDEN) for part in file.parts)]
    if not files:
        raise GowkitError(f"There are no files in {folder}. Give the folder of submissions.")
    rows = [{"file": file.as_posix(), **_mark_file(folder / file, seed)} for file in files]
    _flag_shared_names(rows)
    # JSON and file names can contain lone surrogates, which cannot be saved as UTF-8.
    rows = [{k: str(v).encode(errors="replace").decode() for k, v in row.items()} for row in rows]
    return pd.DataFrame(rows, columns=_COLUMNS, dtype=object)


def _mark_file(path: Path, seed: int) -> MarksRow:
    row: MarksRow = {}
    try:
        notebook = _read_notebook(path)
        records = [
            output["data"][MIME_TYPE]
            for cell in notebook["cells"]
            for output in cell.get("outputs", [])
            if MIME_TYPE in output.get("data", {})
        ]
        name = records[-1]["assignment"] if records else notebook["metadata"]["gowkit_assignment"]
        row |= {f"rubric_{n}": text for n, text in enumerate(PROBLEMS[name].rubrics, 1)}
        row |= {"assignment": name, **_written_answers(notebook["cells"], name)}
        if not records:
            row["student"] = _typed_name(notebook["cells"])
            raise GowkitError("not handed in: the last cell failed, was not run, or was cleared")
        row["student"] = str(records[-1]["student"])
        return row | _mark_answers(records[-1], seed)
    except GowkitError as error:
        return row | {"status": str(error)}
    except (KeyError, TypeError, AttributeError):
        return row | {"status": "damaged: it is not one of the assignments, or parts are missing"}


def _read_notebook(path: Path) -> Any:
    if path.suffix.lower() != ".ipynb":
        raise GowkitError("not a notebook: ask for the .ipynb file")
    try:
        if path.stat().st_size > _MAX_MB * 1e6:
            raise OSError(0, f"it is over {_MAX_MB} MB")
        return json.loads(path.read_bytes())
    except OSError as error:
        raise GowkitError(f"unreadable: {error.strerror}") from None
    except (ValueError, RecursionError):
        raise GowkitError("damaged: the file is empty, cut short or not JSON") from None


def _typed_name(cells: list[Any]) -> str:
    typed = re.search(r'student="(.*?)"', "".join("".join(cell["source"]) for cell in cells))
    return typed[1] if typed else ""


def _written_answers(cells: list[Any], name: str) -> MarksRow:
    """Collect the lines that the student added, under written part 1 or 2, or as other text."""
    [template] = Path(__file__).parent.glob(f"*-{name}.ipynb")
    sources = ["".join(cell["source"]) for cell in json.loads(template.read_bytes())["cells"]]
    printed = {line for source in sources for line in source.splitlines() if line}
    added: dict[str, list[str]] = {"written_1": [], "written_2": [], "other_text": []}
    column = "other_text"
    for cell in cells:
        if (number := cell.get("metadata", {}).get("gowkit_written")) in (1, 2):
            column = f"written_{number}"
        for line in [*"".join(cell["source"]).splitlines(), ""]:
            if line in printed and line.startswith("## "):
                column = f"written_{line[-1]}" if "Written part" in line else "other_text"
            is_code = cell.get("cell_type") == "code" and column == "other_text"
            if line not in printed and not is_code:
                added[column].append(line.replace(PROMPT, ""))
    texts = {column: "\n".join(lines).strip() for column, lines in added.items()}
    return {column: re.sub(r"\n{3,}", "\n\n", text) for column, text in texts.items()}


def _mark_answers(record: dict[str, Any], seed: int) -> MarksRow:
    """Draw the student's data again, and mark the computed questions."""
    if record["seed"] != seed:
        raise GowkitError(f"wrong seed: the notebook used {record['seed']!r:.20}, and not {seed}")
    with warnings.catch_warnings(action="ignore", category=GowkitWarning):
        data = data_for(record["assignment"], record["student"], seed)
        if record["data"] != sample_hash(data):
            raise GowkitError(
                "other data: the record was edited, or NumPy's version differs; mark it by hand"
            )
        answers = record["answers"]
        questions = PROBLEMS[record["assignment"]].questions(data, answers)
        errors = {name: _feedback(questions[name], answers.get(name)) for name in questions}
    points = {f"q{n}": int(not error) for n, error in enumerate(errors.values(), 1)}
    feedback = " ".join(f"{name}: {error}" for name, error in errors.items() if error)
    total = {"points": sum(points.values()), "out_of": len(points)}
    return {"status": MARKED, **total, **points, "feedback": feedback}


def _feedback(question: Question, answer: object) -> str:
    """The feedback on a wrong answer, or an empty string if the answer is correct."""
    try:
        feedback = question.mark(answer)
    except GowkitError:
        return "There is no locked design to check this against."
    return "Blank." if feedback == BLANK else feedback.message


def _flag_shared_names(rows: list[MarksRow]) -> None:
    """Flag submissions that have the same student's name, because they may be copies."""
    by_name: dict[tuple[object, str], list[MarksRow]] = {}
    for row in rows:
        if row["status"] == MARKED:
            student = normalise_name(str(row["student"]))
            by_name.setdefault((row["assignment"], student), []).append(row)
    for namesakes in by_name.values():
        if len(namesakes) > 1:
            for row in namesakes:
                row["status"] = f"{MARKED}, but {len(namesakes)} files have this student's name"
