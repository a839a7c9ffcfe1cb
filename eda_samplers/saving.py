"""Writes a run to a file. `docs/saved-runs.md` describes the format, and `loading` reads it."""

import functools
import hashlib
import json
import math
import os
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .arrays import Array, rows_of
from .files import replacing
from .parameters import Categorical, Parameter
from .state import Encoder

if TYPE_CHECKING:
    from .optimizer import Optimizer

FORMAT = "eda-samplers run"
VERSION = 1


def save(optimizer: "Optimizer", path: str | os.PathLike[str]) -> None:
    space = optimizer._space
    pending_rows, pending_ids, pending_tags = optimizer._pending.table()
    arrays: dict[str, Array] = {"pending": np.column_stack([pending_ids, pending_rows])}
    if optimizer._history is not None:
        arrays["history"] = optimizer._history._table
    if optimizer._start is not None:
        arrays["x0"] = optimizer._start
    if optimizer._best_row is not None:
        arrays["best"] = np.r_[optimizer.best_violation, optimizer.best_value, optimizer._best_row[0]]
    run = {
        "format": FORMAT,
        "version": VERSION,
        "algorithm": next(kind.__name__ for kind in type(optimizer).__mro__ if kind.__module__.startswith(__package__)),
        "named": space.named,
        "parameters": [_describe(*entry) for entry in zip(space.names, space.parameters, strict=True)],
        "preset": optimizer._preset,
        "options": {name: _literal(value, name) for name, value in optimizer._given.items()},
        "budget": optimizer._budget,
        "maximize": optimizer._sign < 0,
        "evaluations": optimizer._evaluations,
        "next_id": optimizer._next_id,
        "x0_is_due": optimizer._start_is_due,
        "vector_lengths": optimizer._lengths,
        "random_state": optimizer._rng.bit_generator.state,
    }
    novelty, encoder = optimizer._novelty, Encoder(shared_objects(optimizer))
    remembered = [rows_of(sorted(keys), space.width) for keys in (novelty.recent, novelty.older)]
    state = encoder.encode([optimizer._search, pending_tags, *remembered])
    cache = {"code": code_fingerprint(), "arrays": len(encoder.arrays), "state": state}
    arrays |= {f"cache/{number}": array for number, array in enumerate(encoder.arrays)}

    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr("run.json", json.dumps(run, indent=1))
        archive.writestr("cache/state.json", json.dumps(cache))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def shared_objects(optimizer: "Optimizer") -> list[Any]:
    """What the search refers to but the optimizer owns."""
    return [optimizer._space, optimizer._options, optimizer._rng, optimizer._novelty]


@functools.cache
def code_fingerprint() -> str:
    """Identifies the code that a cached state belongs to, so that no edit can leave a stale cache trusted."""
    package = Path(__file__).parent
    sources = [package / f"{name}.py" for name in ("novelty", "results", "saving", "search", "space", "state")]
    sources += [source for folder in ("algorithms", "models") for source in sorted((package / folder).rglob("*.py"))]
    return hashlib.sha256("".join(source.read_text("utf-8") for source in sources).encode()).hexdigest()


def _describe(name: str, parameter: Parameter) -> dict[str, Any]:
    if isinstance(parameter, Categorical):
        fields = {"choices": [_literal(choice, name) for choice in parameter.choices]}
    else:
        fields = vars(parameter)
    return {"name": name, "type": type(parameter).__name__.lower(), **fields}


def _literal(value: Any, name: str) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) in (tuple, list):
        return {type(value).__name__: [_literal(entry, name) for entry in value]}
    raise TypeError(f"cannot save {name}: choices must be strings, numbers, None or tuples of them, got {value!r}")
