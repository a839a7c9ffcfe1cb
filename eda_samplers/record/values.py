"""Reads the values, residuals and constraints that a caller tells."""

from collections.abc import Mapping, Sequence, Sized
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.numbers import is_frame, is_missing, to_floats
from .goals import Objectives


def aligned(results: Any, points: Any) -> Any:
    """Put a series or a frame into the order of a frame of points, if their indexes hold the same labels."""
    if is_frame(points) and hasattr(results, "reindex") and hasattr(points, "index"):
        ours = results.index
        theirs = points.index
        if ours.is_unique and len(ours) == len(theirs) and set(ours) == set(theirs):
            return results.reindex(theirs)
    return results


def read_values(values: Any, count: int, single: bool, objectives: Objectives) -> Array:
    """Return the values with a row for each point and a column for each objective, and NaN for a failure."""
    width = len(objectives)
    if width == 1 and not objectives.names:
        array = _floats(values, "value")
        is_column = array.shape in ((count,), (count, 1))
        if not (is_column or (single and array.size == count)):
            expected = "one number" if single else f"{count} numbers, one for each point"
            raise ValueError(f"value must be {expected}, got shape {array.shape}")
        return array.reshape(count, 1)
    lines = [_flat(line, objectives.names, "value") for line in split_by_point(values, count, single, "value")]
    for line in lines:
        is_lone_failure = len(line) == 1 and np.isnan(line[0])
        if len(line) != width and not is_lone_failure:
            raise ValueError(f"value must have {width} entries, one for each objective, got {len(line)}")
    return np.array([np.broadcast_to(line, width) for line in lines]).reshape(count, width)


def read_errors(errors: Any, count: int, single: bool, objectives: Objectives) -> Array:
    """Return the standard errors in the shape of the values, with NaN where none is known. One number is for all."""
    is_shared = not isinstance(errors, Sized) or getattr(errors, "ndim", 1) == 0
    try:
        array = _floats(errors, "stderr") if is_shared else read_values(errors, count, single, objectives)
    except (TypeError, ValueError) as error:
        message = str(error).replace("value must", "stderr must").replace("for a failure", "if unknown")
        raise type(error)(message) from None
    return np.broadcast_to(check_errors(array), (count, len(objectives))).copy()


def check_errors(errors: Array) -> Array:
    wrong = errors[(errors < 0) | (errors == np.inf)]
    if wrong.size:
        raise ValueError(f"stderr must be finite and not negative, got {wrong[0]}")
    return errors


def read_vectors(
    vectors: Any, count: int, single: bool, argument: str, length: int | None, names: Sequence[str] = ()
) -> tuple[Array, tuple[str, ...]]:
    """Read one vector for each point, all of the same length. None or a lone NaN gives a row of NaN.

    Args:
        argument: The name of the argument, for messages.
        length: The length that earlier vectors had, if there were any.
        names: The keys that earlier vectors had. Without any, the first dict sets their order.

    Returns:
        The vectors (count, length), and their keys.
    """
    lines = split_by_point(vectors, count, single, argument)
    names = names or next(filter(None, map(keys_if_names, lines)), ())
    flat = [_flat(line, names, argument) for line in lines]
    sizes = [len(vector) for vector in flat if len(vector) != 1 or np.isfinite(vector[0])]
    length = length or (sizes[0] if sizes else 1)
    for size in sizes:
        if size != length or size == 0:
            raise ValueError(f"{argument} must have {length or 'some'} entries for every point, got {size}")
    return np.array([np.broadcast_to(vector, length) for vector in flat]).reshape(count, length), tuple(names)


def sum_of_squares(residuals: Array, values: Array, objectives: Objectives) -> Array:
    """Return a fit's values. Any that were told beside the residuals, and are not NaN, must agree with them."""
    if len(objectives) > 1:
        raise ValueError(f"residuals are for one objective, but this optimizer has {len(objectives)}")
    if objectives.maximize[0]:
        raise ValueError("residuals are for minimizing, but this optimizer has maximize=True")
    if objectives.targets:
        raise ValueError("residuals are for minimizing, but this optimizer has a Target")
    with np.errstate(over="ignore"):
        sums = (residuals * residuals).sum(1, keepdims=True)
    succeeded = values < np.inf
    if not np.allclose(values[succeeded], sums[succeeded], rtol=1e-5, atol=0):
        raise ValueError("value must be the sum of the squared residuals, or be left out")
    return sums


def split_by_point(table: Any, count: int, single: bool, argument: str) -> list[Any]:
    """Split a table of any form into what was told for each point."""
    if is_frame(table) and (not single or len(table) == 1):
        has_names = all(isinstance(column, str) for column in table.columns)
        table = [dict(zip(table.columns, line, strict=True)) if has_names else line for line in table.to_numpy()]
    elif single:
        return [table]
    elif isinstance(table, Mapping) and all(np.shape(column) == (count,) for column in table.values()):
        table = [dict(zip(table, line, strict=True)) for line in zip(*table.values(), strict=True)]
    is_sequence = isinstance(table, Sized) and not isinstance(table, str | Mapping) and getattr(table, "ndim", 1) > 0
    if not (is_sequence and len(table) == count):
        raise ValueError(f"{argument} must hold {count} vectors, one for each point, got {table!r:.80}")
    return list(table)


def keys_if_names(line: Any) -> list[str]:
    """Return the keys of a dict or a series, if they are distinct strings."""
    if not hasattr(line, "keys") or is_frame(line):
        return []
    keys = list(line.keys())
    are_names = all(isinstance(key, str) for key in keys) and len(set(keys)) == len(keys)
    return keys if are_names else []


def _flat(line: Any, names: Sequence[str], argument: str) -> Array:
    """Return what was told for one point as a vector, in the order of `names` if it has keys."""
    if given := keys_if_names(line):
        if set(given) != set(names) and (names or isinstance(line, Mapping)):
            expected = f"the names {list(names)!r:.200}" if names else "no names, as the objectives have none"
            raise ValueError(f"{argument} must have {expected}, got {given!r:.200}")
        if names:
            line = [line[name] for name in names]
    if argument != "residuals":
        return _floats(line, argument).ravel()
    # A masked residual is left out of the sum, but a fit with none left has failed.
    if is_missing(line) or (np.ma.is_masked(line) and not np.ma.count(line)):
        return np.full(1, np.nan)
    return _floats(line, argument, masked=0.0, split_complex=True).ravel()


def _floats(numbers: Any, argument: str, **how: Any) -> Array:
    try:
        return to_floats(numbers, **how)
    except TypeError:
        raise TypeError(f"{argument} must be real numbers, or None for a failure, got {numbers!r:.80}") from None
