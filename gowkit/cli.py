"""`gowkit lab [FOLDER]`: copy the lessons, and open JupyterLab on the first."""

import argparse
import os
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from gowkit._version import __version__

DEFAULT_FOLDER = "gowkit-lessons"
UPLOAD_MB = 100
# Far above the upload limit, so that a larger file arrives and is refused in words.
_SERVER_MESSAGE_BYTES = 2**30


def lessons() -> list[Path]:
    """The lessons in order: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).parent
    return sorted(package.glob("notebooks/*.ipynb")) or sorted(
        package.parent.glob("notebooks/*.ipynb")
    )


def copy_lessons(folder: Path) -> list[Path]:
    """Copy the lessons that the folder lacks. A student's own work is never replaced."""
    folder.mkdir(parents=True, exist_ok=True)
    new = [lesson for lesson in lessons() if not os.path.lexists(folder / lesson.name)]
    for lesson in new:
        draft = folder / f".{lesson.name}.part"
        shutil.copyfile(lesson, draft)
        draft.replace(folder / lesson.name)
    return new


def lab_arguments(folder: Path, others: Sequence[str]) -> list[str]:
    """JupyterLab keeps its token and listens on loopback, unless the user asks otherwise."""
    given = {argument.split("=")[0].lstrip("-").rpartition(".")[2] for argument in others}
    tornado = {"websocket_max_message_size": _SERVER_MESSAGE_BYTES}
    defaults = {
        "ip": "--ip=127.0.0.1",
        "default_url": f"--LabApp.default_url=/lab/tree/{lessons()[0].name}",
        "root_dir": f"--ServerApp.root_dir={folder.resolve()}",
        "tornado_settings": f"--ServerApp.tornado_settings={tornado}",
    }
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # as in a container
        defaults["allow-root"] = "--allow-root"
    return [*(argument for name, argument in defaults.items() if name not in given), *others]


def main(arguments: Sequence[str] | None = None) -> None:
    """The `gowkit` command."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    parser = argparse.ArgumentParser(
        "gowkit", description="Generalized overlap weights, taught live."
    )
    parser.add_argument("--version", action="version", version=f"gowkit {__version__}")
    lab = parser.add_subparsers(required=True, metavar="lab").add_parser(
        "lab",
        help="copy the lessons into a folder, and open the first",
        epilog="Existing files are never replaced. Later arguments pass to JupyterLab.",
    )
    lab.add_argument("folder", nargs="?", default=DEFAULT_FOLDER, help="default: %(default)s")
    # Only the word straight after "lab" is the folder; in "--port 8890", 8890 is not.
    ours = 2 if arguments[1:2] and not arguments[1].startswith("-") else 1
    wants_help = [flag for flag in arguments[ours:] if flag in ("-h", "--help")]
    folder = Path(parser.parse_args(arguments[:ours] + wants_help).folder).expanduser()
    try:
        new = copy_lessons(folder)
    except OSError as error:
        sys.exit(f"Cannot copy the lessons into {folder}: {error.strerror}. Choose another folder.")
    print(f"{folder}: copied {len(new)} lessons, and kept {len(lessons()) - len(new)}.", flush=True)

    from jupyterlab.labapp import LabApp

    os.environ.setdefault("GOWKIT_UPLOAD_MB", str(UPLOAD_MB))
    LabApp.launch_instance(argv=lab_arguments(folder, arguments[ours:]))
