"""The `gowkit` command: open the lessons, hand out the assignments, and mark them."""

import argparse
import io
import os
import re
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from gowkit import __version__

DEFAULT_FOLDER = "gowkit-lessons"
# Each lesson's metadata records this. Increase it whenever the lessons are renumbered.
EDITION = 2
_FIRST_EDITION_LESSONS = (
    *("01-start-here", "02-scores-and-the-triangle", "03-whom-are-we-comparing"),
    *("04-why-overlap-weights", "05-did-it-work", "06-how-sure-are-we"),
    *("07-disparities-in-health-spending", "08-disparities-and-ses", "09-the-methods-race"),
    *("10-a-real-study", "11-going-further"),
)


def lessons() -> list[Path]:
    """The lessons' paths in order, from an installed package or else from a Git checkout."""
    package = Path(__file__).parent
    installed = sorted(package.glob("notebooks/*.ipynb"))
    return installed or sorted(package.parent.glob("notebooks/*.ipynb"))


def course_folder(folder: Path) -> Path:
    """The folder for the lessons: `folder`, or a subfolder if it has only an earlier edition."""
    files = {folder / f"{name}.ipynb" for name in _FIRST_EDITION_LESSONS}
    files |= {folder / lesson.name for lesson in lessons()}
    editions = {_edition_of(path) for path in files if path.is_file()} - {None}
    return folder if EDITION in editions or not editions else folder / f"course-{EDITION}"


def _edition_of(path: Path) -> int | None:
    """A lesson's edition, or None for another kind of file. Edition 1 recorded no number."""
    content = path.read_bytes()
    # Search the text, because a damaged notebook could not be parsed as JSON.
    edition = re.search(rb'"gowkit_edition":\s*(\d+)', content)
    return int(edition[1]) if edition else 1 if b'"cells"' in content else None


def copy_lessons(folder: Path) -> list[Path]:
    """Copy the lessons that the folder lacks. A student's own work is never replaced."""
    folder.mkdir(parents=True, exist_ok=True)
    new = [lesson for lesson in lessons() if not os.path.lexists(folder / lesson.name)]
    for lesson in new:
        draft = folder / f".{lesson.name}.part"
        shutil.copyfile(lesson, draft)
        draft.replace(folder / lesson.name)
    return new


def lab_arguments(folder: Path, others: Sequence[str], *, course: Path | None = None) -> list[str]:
    """JupyterLab's arguments: the user's `others`, after each default that they do not replace."""
    overridden = {argument.split("=")[0].lstrip("-").rpartition(".")[2] for argument in others}
    first = (course or folder) / lessons()[0].name
    defaults = {
        "ip": "--ip=127.0.0.1",
        "default_url": f"--LabApp.default_url=/lab/tree/{first.relative_to(folder).as_posix()}",
        "jpserver_extensions": "--ServerApp.jpserver_extensions=gowkit._base.reopening=True",
        "root_dir": f"--ServerApp.root_dir={folder.resolve()}",
    }
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # as in a container
        defaults["allow-root"] = "--allow-root"
    return [*(argument for name, argument in defaults.items() if name not in overridden), *others]


def _run_lab(folder: Path, others: Sequence[str]) -> None:
    try:
        course = course_folder(folder)
        new = copy_lessons(course)
    except OSError as error:
        sys.exit(f"Cannot copy the lessons into {folder}: {error.strerror}. Choose another folder.")
    if course != folder:
        print(f"{folder} holds an earlier course, which is left as it is and still runs.")
    print(f"{course}: copied {len(new)} lessons, and kept {len(lessons()) - len(new)}.", flush=True)

    from jupyterlab.labapp import LabApp

    LabApp.launch_instance(argv=lab_arguments(folder, others, course=course))


def _assign_or_mark(options: argparse.Namespace, folder: Path) -> None:
    from gowkit._base.errors import GowkitError
    from gowkit._report.file_writing import write_files
    from gowkit._report.writers.spreadsheet import csv_bytes
    from gowkit.course._assignments import lecturer

    if isinstance(sys.stdout, io.TextIOWrapper):  # a Windows console cannot print every name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if options.command == "assign":
            print(*lecturer.hand_out(folder, options.seed), sep="\n")
            return
        out = Path(options.out).expanduser()
        marks = lecturer.mark_folder(folder, options.seed, out)
        write_files({out: csv_bytes(marks)}, overwrite=False)
    except GowkitError as error:
        sys.exit(str(error))
    except OSError as error:
        sys.exit(f"Cannot use the folder {folder}: {error.strerror}. Choose another folder.")
    for row in marks[marks["status"] != lecturer.MARKED].itertuples():
        print(f"{row.file!r}: {row.status}")
    print(f"Marked {marks['points'].count()} of {len(marks)} files into {out}.")


def _parser() -> argparse.ArgumentParser:
    description = "Generalized overlap weights, taught live."
    parser = argparse.ArgumentParser("gowkit", description=description)
    parser.add_argument("--version", action="version", version=f"gowkit {__version__}")
    commands = parser.add_subparsers(required=True, dest="command", metavar="command")
    lab = commands.add_parser(
        "lab",
        help="copy the lessons into a folder, and open the first",
        epilog="Existing files are never replaced. Later arguments pass to JupyterLab.",
    )
    lab.add_argument("folder", nargs="?", default=DEFAULT_FOLDER, help="default: %(default)s")
    assign = commands.add_parser("assign", help="write the three assignments into a folder")
    mark = commands.add_parser("mark", help="mark a folder of submissions into a CSV")
    seed_help = "your class's number, the same for both commands"
    for command in (assign, mark):
        command.add_argument("folder")
        command.add_argument("--seed", type=int, required=True, help=seed_help)
    mark.add_argument("--out", default="marks.csv", help="a new file; default: %(default)s")
    return parser


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the `gowkit` command."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    if arguments[:1] != ["lab"]:
        options = _parser().parse_args(arguments)
        return _assign_or_mark(options, Path(options.folder).expanduser())
    # Only the word straight after "lab" is the folder; in "--port 8890", 8890 is not.
    n_parsed = 2 if arguments[1:2] and not arguments[1].startswith("-") else 1
    wants_help = [flag for flag in arguments[n_parsed:] if flag in ("-h", "--help")]
    folder = Path(_parser().parse_args(arguments[:n_parsed] + wants_help).folder).expanduser()
    return _run_lab(folder, arguments[n_parsed:])
