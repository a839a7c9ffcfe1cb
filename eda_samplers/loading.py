"""Reads a saved run. Nothing in the file is ever executed."""

import json
import math
import os
import zipfile
import zlib
from typing import Any

import numpy as np

from .algorithms import algorithm_named
from .arrays import Array, keys_of
from .optimizer import Optimizer
from .parameters import Categorical, Float, Int, Parameter
from .saving import FORMAT, VERSION, code_fingerprint, shared_objects
from .search import Search
from .state import Decoder

MAX_UNPACKED_RATIO = 100
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, OSError),
    *(LookupError, TypeError, ValueError, AttributeError, OverflowError),
)


class _Refused(Exception):
    """The file is intact, but not one that this version reads."""


def load(path: str | os.PathLike[str]) -> Optimizer:
    """Open a run written by `save`. Raises ValueError for a truncated, damaged, foreign or newer file."""
    with open(path, "rb") as file:
        start = file.read(4)
        try:
            if not b"PK\x03\x04".startswith(start):
                raise _Refused("is not an eda-samplers run")
            with zipfile.ZipFile(file) as archive:
                unpacked = sum(member.file_size for member in archive.infolist())
                if unpacked > MAX_UNPACKED_RATIO * os.fstat(file.fileno()).st_size:
                    raise _Refused(f"unpacks to {unpacked} bytes, more than {MAX_UNPACKED_RATIO} times its size")
                return _read(archive)
        except _Refused as error:
            raise ValueError(f"{path} {error}") from None
        except _DAMAGE as error:
            raise ValueError(f"{path} is truncated or damaged ({type(error).__name__}: {error})") from error


def _read(archive: zipfile.ZipFile) -> Optimizer:
    members = set(archive.namelist())
    run = json.loads(archive.read("run.json")) if "run.json" in members else None
    if not isinstance(run, dict) or run.get("format") != FORMAT:
        raise _Refused("is not an eda-samplers run")
    if run["version"] > VERSION:
        raise _Refused(f"has format version {run['version']}, which is newer than {VERSION}: upgrade eda-samplers")
    optimizer = _construct(run, _array(archive, "x0") if "x0.npy" in members else None, "history.npy" in members)
    width, pending = optimizer._space.width, _array(archive, "pending")
    pending_rows = _valid_rows(optimizer, pending[:, 1:])
    history = _array(archive, "history") if "history.npy" in members else np.empty((0, 2 + width))
    told = _valid_rows(optimizer, history[:, 2 : 2 + width]), history[:, 1], history[:, 0], history[:, 2 + width :]
    best = _array(archive, "best") if "best.npy" in members else None

    cache = json.loads(archive.read("cache/state.json")) if "cache/state.json" in members else {}
    if cache.get("code") == code_fingerprint():
        arrays = [_array(archive, f"cache/{number}") for number in range(cache["arrays"])]
        search, tags, recent, older = Decoder(shared_objects(optimizer), arrays).decode(cache["state"])
        if not isinstance(search, Search | None):
            raise TypeError("the cache holds no search")
        optimizer._search = search
        optimizer._novelty.recent, optimizer._novelty.older = set(keys_of(recent)), set(keys_of(older))
        if optimizer._history is not None:
            optimizer._history._append(told[2], told[1], told[0], told[3])
    else:
        if best is not None and not len(history):
            told = _valid_rows(optimizer, best[None, 2:]), best[1:2], np.zeros(1), np.empty((1, 0))
        optimizer._relearn(*told)
        tags = np.full(len(pending), np.nan)

    optimizer._pending.add(pending_rows, pending[:, 0].astype(int), tags)
    if best is not None:
        optimizer._best_key = (float(best[0]), optimizer._sign * float(best[1]))
        optimizer._best_row = _valid_rows(optimizer, best[None, 2:])
    optimizer._evaluations, optimizer._next_id = int(run["evaluations"]), int(run["next_id"])
    optimizer._start_is_due, optimizer._lengths = bool(run["x0_is_due"]), dict(run["vector_lengths"])
    optimizer._rng.bit_generator.state = run["random_state"]
    return optimizer


def _construct(run: dict[str, Any], start: Array | None, history: bool) -> Optimizer:
    parameters = {entry["name"]: _parameter(entry) for entry in run["parameters"]}
    try:
        algorithm = algorithm_named(run["algorithm"])
    except ValueError:
        raise _Refused(f"needs the algorithm {run['algorithm']!r}, from a newer eda-samplers") from None
    optimizer = algorithm(
        parameters if run["named"] else list(parameters.values()),
        seed=0,
        budget=run["budget"],
        preset=run["preset"],
        maximize=run["maximize"],
        history=history,
        **{name: _value(value) for name, value in run["options"].items()},
    )
    optimizer._start = None if start is None else _valid_rows(optimizer, start)
    return optimizer


def _parameter(entry: dict[str, Any]) -> Parameter:
    if entry["type"] == "categorical":
        return Categorical([_value(choice) for choice in entry["choices"]])
    kind: Any = {"float": Float, "int": Int}[entry["type"]]
    return kind(entry["low"], entry["high"], log=entry["log"], step=entry["step"])


def _value(literal: Any) -> Any:
    if not isinstance(literal, dict):
        return literal
    ((kind, content),) = literal.items()
    return float(content) if kind == "float" else {"tuple": tuple, "list": list}[kind](map(_value, content))


def _array(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(f"{name}.npy") as member:
        np.lib.format.read_magic(member)
        shape, _, dtype = np.lib.format.read_array_header_1_0(member)
        if math.prod(shape) * dtype.itemsize > archive.getinfo(f"{name}.npy").file_size:
            raise ValueError(f"{name} is shorter than its header says")
        member.seek(0)
        return np.lib.format.read_array(member, allow_pickle=False)


def _valid_rows(optimizer: Optimizer, rows: Array) -> Array:
    if rows.shape[1:] != (optimizer._space.width,) or optimizer._space.beyond_rounding(rows).any():
        raise ValueError("it holds points that are not in its space")
    return np.array(rows, dtype=float)
