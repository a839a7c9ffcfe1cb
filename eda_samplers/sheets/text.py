"""Text without what spreadsheets and fingers add to it."""

import re
import unicodedata
from typing import Any

_COMBINING = re.compile(r"[\u0300-\u036f\u3099\u309a]")


def trimmed(cell: Any) -> str:
    """Return a cell's text without odd spaces and a leading apostrophe."""
    if cell is None:
        return ""
    text = str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\ufeff", "").replace("\u200b", "")
    return " ".join(text.split()).lstrip("' ")


def composed(text: str) -> str:
    """Join each accent to its letter, since macOS stores them apart."""
    return unicodedata.normalize("NFC", text) if _COMBINING.search(text) else text


def plain(cell: Any) -> str:
    """Return a cell's trimmed text in lower case."""
    return trimmed(cell).casefold()
