"""The one attribute that the sampler stores with a trial: where its point came from, and a claim on that point."""

import zlib
from typing import Any

from eda_samplers.record.origin import Kind, Origin

ATTRIBUTE, VERSION = "eda_samplers", 3
_FIRST_KINDS = (Kind.DRAW, Kind.STEP, Kind.NEIGHBOUR, Kind.MUTATION, Kind.REPLICATE)


def to_attribute(origin: Origin, algorithm: str, values: dict[str, Any], seed: int) -> dict[str, Any]:
    claim = zlib.crc32(ascii(values).encode())
    return {"version": VERSION, "algorithm": algorithm, "origin": list(origin), "claim": claim, "seed": str(seed)}


def read_claim(attributes: dict[str, Any]) -> int | None:
    return attributes.get(ATTRIBUTE, {}).get("claim")


def read_seed(attributes: dict[str, Any]) -> int | None:
    """Of the sampler that proposed the point. It is stored as text, since JSON may round a long number."""
    seed = attributes.get(ATTRIBUTE, {}).get("seed")
    return None if seed is None else int(seed)


def read_origin(attributes: dict[str, Any], algorithm: str) -> Origin:
    note = attributes.get(ATTRIBUTE, {})
    if note.get("algorithm") != algorithm:
        return Origin()
    if note.get("version") in (2, VERSION):
        return Origin(*note["origin"])
    # Version 1 has a number for each group of a conditional space. Those of several groups fit no one model.
    if note.get("version") != 1 or len(note["tags"]) != 1:
        return Origin()
    (tag,) = note["tags"].values()
    if algorithm != "TAMEDA":
        return Origin(number=tag)
    return Origin(_FIRST_KINDS[int(tag % 5)], run=int(tag // 10), population=tag % 10 >= 5)
