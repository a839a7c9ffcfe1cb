"""Optional dependencies."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any


@contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    """Wrap the imports of an optional dependency, so that a missing one names the extra that brings it."""
    try:
        yield
    except ModuleNotFoundError as error:
        advice = f"this feature needs the '{extra}' extra: pip install 'eda-samplers[{extra}]'"
        raise ModuleNotFoundError(f"{error}; {advice}", name=error.name) from error


def progress_bar(wanted: bool, total: int, done: int) -> Any:
    """Return a context that gives a progress bar, or gives None if none is wanted."""
    if not wanted:
        return nullcontext()
    with needs_extra("progress"):
        from tqdm.auto import tqdm
    return tqdm(total=total, initial=done, unit="evaluation")
