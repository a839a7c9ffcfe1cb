"""The one attribute that the sampler stores with a trial: where its point came from."""

import math
from typing import Any

from eda_samplers.record.origin import Kind, Origin

ATTRIBUTE, VERSION = "eda_samplers", 1
_KINDS = (Kind.DRAW, Kind.STEP, Kind.NEIGHBOUR, Kind.MUTATION, Kind.REPEAT)


def to_tag(origin: Origin) -> float:
    """10 * run + 5 * wide + kind for the default TAM-EDA, the origin's number for others, and NaN for none."""
    if origin.kind != Kind.UNKNOWN:
        return 10.0 * origin.run + 5 * origin.wide + _KINDS.index(Kind(origin.kind))
    return origin.number if origin.number >= 0 else math.nan


def read_origin(attributes: dict[str, Any], algorithm: str, group: str) -> Origin:
    note = attributes.get(ATTRIBUTE, {})
    if note.get("version") != VERSION or note.get("algorithm") != algorithm or group not in note["tags"]:
        return Origin()
    tag = note["tags"][group]
    return Origin(_KINDS[int(tag % 5)], int(tag // 10), tag % 10 >= 5) if algorithm == "TAMEDA" else Origin(number=tag)
