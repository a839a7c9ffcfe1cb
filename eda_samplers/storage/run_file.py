"""A record and its cache in a zip file. `docs/saved-runs.md` has the format. Nothing in a file is ever executed."""

import contextlib
import io
import json
import math
import os
import tokenize
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

import numpy as np

from ..common.arrays import Array
from ..record.record import Record
from .cache import Cache
from .files import replacing
from .literals import as_json
from .migrations import NewerFormat, upgraded
from .plain import FORMAT, from_plain, to_plain

MAX_BYTES = 4_000_000_000
MAX_UNPACKED_RATIO = 100
_UNREADABLE = (zipfile.BadZipFile, zlib.error, tokenize.TokenError, SyntaxError, EOFError, NotImplementedError, OSError)
_INCONSISTENT = (RuntimeError, LookupError, TypeError, ValueError, AttributeError, OverflowError)
_DAMAGE = (*_UNREADABLE, *_INCONSISTENT)


class Refused(Exception):
    """The file is intact, but not one that this version reads."""


def write_run(path: str | os.PathLike[str], record: Record, cache: Cache | None) -> None:
    header, tables = to_plain(record, as_json)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("run.json", json.dumps(header))
        for name, table in tables.items():
            member = io.BytesIO()
            np.lib.format.write_array(member, table, version=(1, 0), allow_pickle=False)
            archive.writestr(f"{name}.npy", member.getbuffer())
        if cache is not None:
            archive.writestr("cache/state.json", cache.text)
            archive.writestr("cache/numbers", cache.numbers)
    with replacing(path) as file:
        file.write(content.getbuffer())


def read_run(path: str | os.PathLike[str], allowed: Callable[[Any], Any] | None = None) -> tuple[Record, Cache | None]:
    """Read a file of any version. `allowed` is the user's function, which no file holds."""
    with open(path, "rb") as file, explained(path):
        members = _members(file)
        header = json.loads(members.get("run.json", "null"))
        if not isinstance(header, dict) or header.get("format") != FORMAT:
            raise Refused("is not an eda-samplers run")
        names = [name for name in members if name.endswith(".npy") and not name.startswith("cache/")]
        plain = upgraded(header, {name.removesuffix(".npy"): _table(members[name]) for name in names})
        record = from_plain(*plain)
        has_cache = {"cache/state.json", "cache/numbers"} <= members.keys()
        cache = Cache(members["cache/state.json"].decode(), members["cache/numbers"]) if has_cache else None
    if allowed is None:
        return record, cache
    # Only now, so that an error in the user's function is not taken for damage. A new function needs a new search.
    return from_plain(*plain, allowed), cache if record.needs_allowed else None


@contextlib.contextmanager
def explained(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn whatever goes wrong with a file's content into a ValueError that names the file."""
    try:
        yield
    except (Refused, NewerFormat) as error:
        raise ValueError(f"{path} {error}") from None
    except _DAMAGE as error:
        raise ValueError(f"{path} is truncated or damaged ({type(error).__name__}: {error})") from error


def _members(file: BinaryIO) -> dict[str, bytes]:
    """Read each member to its end, so that its checksum and both copies of its name are compared."""
    if not b"PK\x03\x04".startswith(file.read(4)):
        raise Refused("is not an eda-samplers run")
    with zipfile.ZipFile(file) as archive:
        entries = archive.infolist()
        _check_sizes(entries, os.fstat(file.fileno()).st_size)
        # A damaged length in the directory hides the entries after it, but the file's last record counts them.
        file.seek(-12 - len(archive.comment), os.SEEK_END)
        declared_count = int.from_bytes(file.read(2), "little")
        if declared_count != min(len(entries), 0xFFFF):
            raise ValueError("its directory lacks some members")
        members = {}
        for entry in entries:
            with archive.open(entry) as member:
                members[entry.filename] = member.read(entry.file_size + 1)
        return members


def _check_sizes(entries: list[zipfile.ZipInfo], file_size: int) -> None:
    unpacked = sum(entry.file_size for entry in entries)
    if unpacked > min(MAX_BYTES, MAX_UNPACKED_RATIO * file_size):
        limit = f"{MAX_BYTES // 10**9} GB, or {MAX_UNPACKED_RATIO} times its size"
        raise Refused(f"is damaged or too large: it unpacks to {unpacked} bytes, and the limit is {limit}")
    for entry in entries:
        is_stored = entry.compress_type == zipfile.ZIP_STORED
        if entry.compress_size > file_size or (is_stored and entry.file_size != entry.compress_size):
            raise ValueError(f"{entry.filename} is shorter than it declares")


def _table(content: bytes) -> Array:
    member = io.BytesIO(content)
    np.lib.format.read_magic(member)
    shape, by_column, dtype = np.lib.format.read_array_header_1_0(member)
    if dtype.kind != "f" or math.prod(shape) * dtype.itemsize != len(content) - member.tell():
        raise ValueError("a table is not as its header says")
    return np.frombuffer(content, dtype, offset=member.tell()).reshape(shape, order="F" if by_column else "C")
