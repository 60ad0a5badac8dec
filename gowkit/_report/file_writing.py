"""Write files and figures safely: completely or not at all, and overwriting only on request."""

import contextlib
import io
import os
import secrets
import shutil
import stat
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

import numpy as np

from gowkit._base.errors import GowkitError, format_list

PathLike = str | os.PathLike[str]


def checked_path(path: PathLike, endings: Collection[str], overwrite: bool) -> Path:
    """Check that a file can be written at this path, before time is spent on its content."""
    if not isinstance(path, str | os.PathLike):
        raise GowkitError(f"Give the path of the file to write, not a {type(path).__name__}.")
    path = Path(path).expanduser()
    if path.suffix.lower() not in endings:
        raise GowkitError(f"{path.name!r} must end in one of {format_list(endings)}.")
    with _explain_os_errors(path):
        if not path.parent.is_dir():
            folder = str(path.parent)
            raise GowkitError(f"There is no folder {folder!r}. Create it, or choose another.")
        if path.is_dir() or (path.exists() and not overwrite):
            raise _exists_error(path)
    return path


def write_files(files: Mapping[Path, bytes], overwrite: bool) -> None:
    """Write every file under a temporary name first, so that a failure leaves nothing behind."""
    if overwrite:  # replace the file that a link points to, and keep the link
        files = {path.resolve() if path.is_symlink() else path: files[path] for path in files}
    drafts = {path: path.with_name(f".{secrets.token_hex(8)}.part") for path in files}
    created: list[Path] = []  # new files, to be deleted if a later one cannot be written
    try:
        for path, draft in drafts.items():
            with _explain_os_errors(path):
                if path.exists():  # its replacement must be just as private, from the start
                    _check_can_replace(path, overwrite)
                    draft.touch(mode=0o600)
                    shutil.copymode(path, draft)
                draft.write_bytes(files[path])
        for path, draft in drafts.items():
            if os.path.lexists(path) and not overwrite:
                raise _exists_error(path)
            is_new = not os.path.lexists(path)
            with _explain_os_errors(path):
                os.replace(draft, path)
            if is_new:
                created.append(path)
        created = []
    finally:
        for draft in [*drafts.values(), *created]:
            draft.unlink(missing_ok=True)


def save_figure(figure: object, path: PathLike, *, dpi: int = 300, overwrite: bool = False) -> Path:
    """Save a figure as PNG, SVG or PDF.

    Parameters
    ----------
    figure : Axes, array of Axes or Figure
        What a function in `gk.plots` returned, or any matplotlib figure.
    path : str or path
        The file to write. Its ending chooses the format.
    dpi : int, default 300
        Pixels to the inch.
    overwrite : bool, default False
        Whether a file that exists may be replaced.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    >>> import gowkit as gk
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     gk.save_figure(gk.plots.tilting_surface(), f"{folder}/overlap.svg").name
    'overlap.svg'
    """
    path = checked_path(path, (".png", ".svg", ".pdf"), overwrite)
    write_files({path: figure_bytes(figure, path.suffix[1:].lower(), dpi)}, overwrite)
    return path


def figure_bytes(figure: object, file_format: str, dpi: int) -> bytes:
    """Return the content of an image file. `figure` is a Figure, an Axes or an array of Axes."""
    first = figure.flat[0] if isinstance(figure, np.ndarray) and figure.size else figure
    figure = getattr(first, "figure", None)
    if figure is None or not hasattr(figure, "savefig"):
        raise GowkitError("Pass a matplotlib figure, or what a function in gk.plots returned.")
    buffer = io.BytesIO()
    # Keep an opaque background, since pale text may need it. Make a transparent one white.
    background = figure.get_facecolor() if figure.get_facecolor()[3] == 1 else "white"
    figure.savefig(buffer, format=file_format, dpi=dpi, bbox_inches="tight", facecolor=background)
    return buffer.getvalue()


def _check_can_replace(path: Path, overwrite: bool) -> None:
    if not overwrite:
        raise _exists_error(path)
    if not (path.stat().st_mode & stat.S_IWUSR and os.access(path, os.W_OK)):
        raise GowkitError(f"{str(path)!r} is read-only, and was left alone. Choose another name.")


def _exists_error(path: Path) -> GowkitError:
    return GowkitError(
        f"{str(path)!r} already exists, and was left alone. Choose another name, or ask to replace "
        "it (overwrite=True)."
    )


@contextlib.contextmanager
def _explain_os_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise GowkitError(
            f"Cannot write {str(path)!r}: {error.strerror or error}. Close it in other programs, "
            "free some space, or choose another folder."
        ) from error
