"""The forms that the values of flags can have."""

import argparse
import re
from collections.abc import Iterable


def assignment(text: str) -> tuple[str, str]:
    """Split NAME=VALUE. The name itself may start with an equals sign."""
    match = re.fullmatch(r"(.+?)=(.*)", text, re.DOTALL)
    if not match:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, got {text!r}")
    return match[1], match[2]


def assigned_once(pairs: Iterable[tuple[str, str]] | None, flag: str) -> dict[str, str]:
    """Return the names and values of a repeated flag. Raises ValueError if a name has two different values."""
    assigned: dict[str, str] = {}
    for name, text in pairs or ():
        if assigned.setdefault(name, text) != text:
            raise ValueError(f"{flag} gives {name} two values, {assigned[name]} and {text}; keep one")
    return assigned
