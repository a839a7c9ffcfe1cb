"""The folder of each evaluation, which holds its inputs and its output."""

import itertools
import os
import shutil
import stat
import tempfile
from pathlib import Path

TEMPORARY_PREFIX = ".eda-samplers-"
FAILURE_STEM = "eda-samplers-failure"


class Folders:
    """Makes a new folder for each evaluation, and removes it once its result is safe.

    Args:
        keep: The folder in which all of them are kept, if the user wants that.
        is_workplace: Whether the simulator runs in them. They then lie beside the user's files, since the nodes of
            a cluster do not share their temporary folders.
    """

    def __init__(self, keep: str | None, is_workplace: bool) -> None:
        self._keep = None if keep is None else Path(keep).resolve()
        self._parent = os.getcwd() if is_workplace and os.access(os.curdir, os.W_OK) else None

    def new(self, name: str) -> Path:
        """Return an empty folder, which has this name if it is to be kept."""
        if self._keep is None:
            return Path(tempfile.mkdtemp(prefix=TEMPORARY_PREFIX, dir=self._parent))
        folder = self._keep / name
        if folder.exists():  # an earlier try's files must neither be lost nor be read again
            folder.rename(_unused_path(self._keep, f"{name}.earlier"))
        folder.mkdir(parents=True)
        return folder

    def discard(self, folder: Path) -> None:
        """Remove a folder, unless all are kept."""
        if self._keep is None:
            _remove(folder)

    def preserve(self, folder: Path) -> Path:
        """Keep a folder for the user to look at, under a name that is not hidden, and return where it then is."""
        if self._keep is not None:
            return folder
        try:
            return folder.rename(_unused_path(folder.parent, FAILURE_STEM))
        except OSError:
            return folder


def is_own_file(path: Path, run_path: str, keep: str | None) -> bool:
    """Return whether a path is the run, a file that belongs to it, or a folder of evaluations."""
    run = Path(run_path).resolve()
    if path.name.startswith((TEMPORARY_PREFIX, FAILURE_STEM, f".{run.name}.")):
        return True
    real = Path(os.path.realpath(path))
    return real == run or (keep is not None and real == Path(keep).resolve())


def _unused_path(parent: Path, stem: str) -> Path:
    paths = (parent / f"{stem}-{number}" for number in itertools.count(1))
    return next(path for path in paths if not path.exists())


def _remove(folder: Path) -> None:
    """Remove as much as can be removed, read-only subfolders included."""
    shutil.rmtree(folder, ignore_errors=True)
    if folder.exists():
        for parent, names, _ in os.walk(folder):
            for path in (Path(parent, name) for name in names):
                if not path.is_symlink() and path.stat().st_uid == folder.stat().st_uid:
                    path.chmod(stat.S_IRWXU)
        shutil.rmtree(folder, ignore_errors=True)
