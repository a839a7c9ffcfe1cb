"""Text as people and their programs save it."""

import codecs
import unicodedata
from typing import Any

CODE_PAGES = (
    *(f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950, 850)),
    "mac_roman",
)
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def plain(cell: Any) -> str:
    """Text without what spreadsheets and fingers add: case, odd spaces, a leading apostrophe."""
    text = "" if cell is None else str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\ufeff", "").replace("\u200b", "")
    return " ".join(text.split()).lstrip("' ").casefold()


def decode(content: bytes, words: list[str], encoding: str | None) -> str:
    encoding = encoding or next((name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    if encoding is None and content[:1000].count(0) > len(content[:1000]) / 8:
        encoding = "utf-16-le" if content[1:1000:2].count(0) > content[:1000:2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        if encoding:
            raise ValueError(f"the file is not valid {encoding} text at byte {error.start}") from None
    # Only the run's own names and labels need to come out right, so take the code page that shows the most of them.
    # That is UTF-8 itself, if only a stray byte is wrong.
    telling = [word.casefold() for word in words if not word.isascii()]

    def shown(page: str) -> int:
        text = content[:1_000_000].decode(page, "replace").casefold()
        return sum(word in text for word in telling)

    return content.decode(max((*CODE_PAGES, "utf-8"), key=shown) if telling else "cp1252", "replace")
