"""Reads the values that people type after a flag."""

import contextlib
from collections.abc import Iterable, Mapping
from typing import Any

from ...sheets.cells import Labels, Numbers, typed_value
from ...space import Space
from ...space.parameters import Categorical, Parameter, with_condition

Assignment = tuple[str, str]  # a name, and the text of its value


def literal(text: str) -> Any:
    """Return the whole number, the number or the truth value that a text stands for, or else the text."""
    for number_type in (int, float):
        with contextlib.suppress(ValueError):
            return number_type(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def parameter_value(parameters: Mapping[str, Parameter], name: str, text: str, flag: str) -> Any:
    """Return the choice or the number that a text stands for. Raises ValueError, which names the flag."""
    if name not in parameters:
        raise ValueError(f"{flag}: unknown parameter {name!r}; expected one of {list(parameters)!r:.500}")
    unconditional = with_condition(parameters[name], None)
    return typed_value(Space({name: unconditional}), name, text, flag)


def like_choices(words: Iterable[str], old: Categorical) -> list[Any]:
    """Return the choices that these words stand for, since earlier choices may be numbers or truth values."""
    if all(isinstance(choice, str) for choice in old.choices):
        return list(words)
    labels = Labels(old, Numbers([], delimiter=",", decimal="."))
    return [old.choices[int(labels.read(word))] if labels.knows(word) else literal(word) for word in words]
