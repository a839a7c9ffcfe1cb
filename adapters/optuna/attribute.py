"""The one attribute that the sampler stores with a trial: where its point came from, and a claim on that point."""

import zlib
from typing import Any

from eda_samplers.record.origin import Kind, Origin

ATTRIBUTE = "eda_samplers"
VERSION = 4
_VERSION_1_KINDS = (Kind.DRAW, Kind.STEP, Kind.NEIGHBOUR, Kind.MUTATION, Kind.REPLICATE)


def to_attribute(origin: Origin, algorithm: str, values: dict[str, Any], seed: int) -> dict[str, Any]:
    return {
        "version": VERSION,
        "algorithm": algorithm,
        "origin": list(origin),
        "claim": zlib.crc32(ascii(values).encode()),
        "seed": str(seed),  # JSON may round a long number
    }


def read_claim(attributes: dict[str, Any]) -> int | None:
    return attributes.get(ATTRIBUTE, {}).get("claim")


def read_seed(attributes: dict[str, Any]) -> int | None:
    """Return the seed of the sampler that proposed a trial, or None if it is not known."""
    seed = attributes.get(ATTRIBUTE, {}).get("seed")
    return None if seed is None else int(seed)


def read_origin(attributes: dict[str, Any], algorithm: str) -> Origin:
    """Return how this algorithm came to propose a trial. The origin is unknown if another did."""
    note = attributes.get(ATTRIBUTE, {})
    if note.get("algorithm") != algorithm:
        return Origin()
    if note.get("version") in (2, 3, VERSION):
        return Origin(*note["origin"])
    # Version 1 has a tag for each group of a conditional space. Those of several groups fit no one model.
    if note.get("version") != 1 or len(note["tags"]) != 1:
        return Origin()
    (tag,) = note["tags"].values()
    if algorithm != "TAMEDA":
        return Origin(number=tag)
    # tag = 10 * run + 5 * population + kind
    run, last_digit = divmod(int(tag), 10)
    population, kind = divmod(last_digit, len(_VERSION_1_KINDS))
    return Origin(_VERSION_1_KINDS[kind], run=run, population=bool(population))
