"""Writing files so that a crash or a second process loses nothing."""

import contextlib
import errno
import glob
import os
import secrets
import stat
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

POLL_SECONDS = 0.01
STALE_SECONDS = 60  # a draft that nobody has written to for so long was left by a process that died
MARKER_SECONDS = 600  # how long to wait for a marker, which a process on another host may have left
# Some network file systems answer so to a lock or a sync.
_UNSUPPORTED = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL}


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path` only once it is complete and on the disk."""
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}.tmp")
    try:
        check_writable(target)
        with open(draft, "xb") as file:
            _share_access(target, draft)
            yield file
            file.flush()
            _sync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        error.filename = os.fspath(path)  # not that of the draft
        error.filename2 = None
        raise
    finally:
        draft.unlink(missing_ok=True)
    _clear_stale_drafts(target)
    with contextlib.suppress(OSError):  # Windows and some shares cannot open or sync a folder
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


@contextlib.contextmanager
def locked(path: str | os.PathLike[str]) -> Iterator[None]:
    """Wait until no other process holds `path`, and hold it meanwhile.

    Raises:
        OSError: If the lock cannot be taken. The message says so, and names `path`.
    """
    target = Path(path).resolve()
    with contextlib.ExitStack() as stack:
        try:
            _take_lock(target, stack)
        except OSError as error:
            raise OSError(error.errno, f"it cannot be locked: {error.strerror}", os.fspath(path)) from None
        yield


def _take_lock(target: Path, stack: contextlib.ExitStack) -> None:
    """Take the system's lock, which ends with the process, or else the lock of a marker file."""
    from filelock import lock_descriptor, unlock_descriptor  # slow to import, and most commands take no lock

    # The lock is on a file of its own, because `replacing` swaps the target for another file.
    lock = target.with_name(f".{target.name}.lock")
    # Reading is enough to lock a colleague's file, except on NFS.
    is_read_only = lock.exists() and not os.access(lock, os.W_OK)
    file = stack.enter_context(lock.open("rb" if is_read_only else "ab"))
    _share_access(target, lock, also=0o644)
    try:
        lock_descriptor(file.fileno(), poll_interval=POLL_SECONDS)
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise
        _take_marker(target.with_name(f".{target.name}.held"), stack)
    else:
        stack.callback(unlock_descriptor, file.fileno())


def _take_marker(marker: Path, stack: contextlib.ExitStack) -> None:
    """Hold a file that only one process can create. One that a dead process on this host has left is removed."""
    from filelock import SoftFileLock, Timeout

    try:
        stack.enter_context(SoftFileLock(marker, timeout=MARKER_SECONDS))
    except Timeout:
        advice = f"another command has held it for {MARKER_SECONDS} s. If none is running, delete {marker}"
        raise OSError(errno.ETIMEDOUT, advice) from None


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise PermissionError for a read-only file, whose protection a rename would get past."""
    if not os.path.exists(path):
        return
    has_write_bit = os.stat(path).st_mode & 0o222  # a file with none is protected from root too
    if not (has_write_bit and os.access(path, os.W_OK)):
        raise PermissionError(errno.EACCES, "the file is read-only", os.fspath(path))


def _share_access(model: Path, path: Path, also: int = 0) -> None:
    """Give a file the mode, group and owner of another, as far as that exists and the file system allows."""
    with contextlib.suppress(OSError):
        facts = model.stat()
        if sys.platform != "win32":
            _share_owner(facts, path)
        os.chmod(path, stat.S_IMODE(facts.st_mode) | also)


def _share_owner(model: os.stat_result, path: Path) -> None:
    try:
        os.chown(path, model.st_uid, model.st_gid)
    except OSError:  # only root can give a file away
        with contextlib.suppress(OSError):
            os.chown(path, -1, model.st_gid)


def _sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise


def _clear_stale_drafts(target: Path) -> None:
    pattern = f".{glob.escape(target.name)}.{'[0-9a-f]' * 8}.tmp"
    for draft in glob.iglob(os.path.join(glob.escape(str(target.parent)), pattern)):
        with contextlib.suppress(OSError):
            if time.time() - os.stat(draft).st_mtime > STALE_SECONDS:
                os.unlink(draft)
