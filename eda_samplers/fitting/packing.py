"""Turns the dataclasses of a fit into values that JSON has, and back, so that they can be kept with a run."""

import base64
import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

ARRAY_KINDS = "fcibM"  # numbers, truth values and dates


def pack(item: Any) -> Any:
    """Pack dataclasses, arrays, lists, dicts with string keys and plain values. Every digit is kept."""
    if isinstance(item, np.ndarray):
        return {"dtype": item.dtype.str, "shape": list(item.shape), "base64": base64.b64encode(item.tobytes()).decode()}
    if isinstance(item, np.generic):
        return pack(item.item())
    if dataclasses.is_dataclass(item):
        fields = {field.name: pack(getattr(item, field.name)) for field in dataclasses.fields(item)}
        return {"class": type(item).__name__, "fields": fields}
    if isinstance(item, dict):
        return {"dict": {key: pack(value) for key, value in item.items()}}
    if isinstance(item, list):
        return [pack(entry) for entry in item]
    if isinstance(item, float) and not math.isfinite(item):
        return {"float": str(item)}
    return item


def unpack(packed: Any, classes: Sequence[type]) -> Any:
    """Invert `pack`. Only these classes are made. Raises ValueError for anything that `pack` cannot have written."""
    try:
        return _unpack(packed, {kind.__name__: kind for kind in classes})
    except (LookupError, TypeError, AttributeError) as error:
        raise ValueError(f"the stored state of the fit is damaged ({error!r})") from None


def _unpack(packed: Any, classes: dict[str, type]) -> Any:
    if isinstance(packed, list):
        return [_unpack(entry, classes) for entry in packed]
    if not isinstance(packed, dict):
        return packed
    if "float" in packed:
        return float(packed["float"])
    if "dict" in packed:
        return {key: _unpack(value, classes) for key, value in packed["dict"].items()}
    if "class" in packed:
        fields = {name: _unpack(value, classes) for name, value in packed["fields"].items()}
        return classes[packed["class"]](**fields)
    dtype = np.dtype(packed["dtype"])
    if dtype.kind not in ARRAY_KINDS:
        raise TypeError(f"{dtype} is not a type of number")
    return np.frombuffer(base64.b64decode(packed["base64"]), dtype).reshape(packed["shape"]).copy()
