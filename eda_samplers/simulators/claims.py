"""Which loop is evaluating which pending points, when several loops share a run.

Each loop lists its ids in the run, under a random token, and holds a lock on a file named after that token. The
system releases the lock of a process that dies, so the others can tell a running point from an abandoned one.
Use every method under the run's own lock.
"""

import contextlib
import os
import secrets
from collections.abc import Iterable
from pathlib import Path

from filelock import lock_descriptor

from ..record.record import Record

METADATA_KEY = "running"


class Claims:
    """The claims of one loop on the run in the file `path`."""

    def __init__(self, path: str) -> None:
        self._run = Path(path).resolve()
        self._token = secrets.token_hex(4)
        self._descriptor: int | None = None

    def join(self, record: Record) -> None:
        """Become known to the other loops, as soon as the record is saved."""
        self._descriptor = os.open(self._lock_file(self._token), os.O_RDWR | os.O_CREAT, 0o666)
        lock_descriptor(self._descriptor)
        record.metadata.setdefault(METADATA_KEY, {})[self._token] = []

    def leave(self, record: Record) -> None:
        """Give up every claim. The next loop takes up those points that are still pending."""
        loops = record.metadata.get(METADATA_KEY, {})
        loops.pop(self._token, None)
        if not loops:
            record.metadata.pop(METADATA_KEY, None)

    def close(self) -> None:
        """Release the lock, and remove its file."""
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None
            self._remove_lock_file(self._token)

    def has_joined(self, record: Record) -> bool:
        """Return whether the record knows this loop. It does not if another file has taken the run's place."""
        return self._token in record.metadata.get(METADATA_KEY, {})

    def own(self, record: Record) -> list[int]:
        """Return the ids that this loop has begun and not yet stored."""
        return list(record.metadata[METADATA_KEY][self._token])

    def take(self, record: Record, ids: Iterable[int]) -> None:
        record.metadata[METADATA_KEY][self._token].extend(ids)

    def release(self, record: Record, id_: int) -> None:
        record.metadata[METADATA_KEY][self._token].remove(id_)

    def others(self, record: Record) -> list[list[int]]:
        """Return the ids of each other loop that is alive, and forget the loops that have died."""
        loops = record.metadata.get(METADATA_KEY, {})
        for token in list(loops):
            if token != self._token and not self._is_alive(token):
                del loops[token]
                self._remove_lock_file(token)
        return [ids for token, ids in loops.items() if token != self._token]

    def _is_alive(self, token: str) -> bool:
        if not token.isalnum():  # a damaged run must not point to a file elsewhere
            return False
        path = self._lock_file(token)
        try:
            # Reading is enough to lock a colleague's file, except on NFS.
            with open(path, "r+b" if os.access(path, os.W_OK) else "rb") as file:
                return not lock_descriptor(file.fileno(), blocking=False)
        except FileNotFoundError:
            return False
        except OSError:  # in doubt, its points are not evaluated twice
            return True

    def _lock_file(self, token: str) -> Path:
        return self._run.parent / f".{self._run.name}.{token}.running"

    def _remove_lock_file(self, token: str) -> None:
        if token.isalnum():
            with contextlib.suppress(OSError):
                self._lock_file(token).unlink()
