"""Finds the encoding of a text file. Unicode shows itself, but a code page can only be guessed."""

import codecs
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

WESTERN = "cp1252"
CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950, 850)]
CODE_PAGES.append("mac_roman")
EXAMINED_BYTES = 1_000_000
EXAMINED_CHARACTERS = 2000
LEAST_FREQUENT_SHARE = 0.55  # a wrong code page gives about a third

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The letters that make up about three quarters of a text in each other alphabet.
_FREQUENT_LETTERS = {
    "cp1251": set("оеаинтсрвлкм"),
    "cp1253": set("αάοόιίεέτσςνηήρ"),
    "cp1255": set("יוהמלרתאבש"),
    "cp1256": set("اليمونرتبةد"),
    "cp874": set("านรอกเงมยลวดทสต\u0e31\u0e35\u0e34\u0e48\u0e49"),
}
# East Asian code pages have their everyday characters in one block: its first and last leading byte.
_EVERYDAY_BLOCKS = {"cp949": (0xB0, 0xC8), "cp936": (0xB0, 0xD7), "cp932": (0x81, 0x98), "cp950": (0xA4, 0xC6)}
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_FOREIGN_WORD = re.compile(r"[A-Za-z]{0,12}[^\x00-\x7f](?:[A-Za-z]|[^\x00-\x7f]){0,20}")


@dataclass(frozen=True)
class Decoded:
    """A file's text, its code page unless it is Unicode, and a notice if that was a guess."""

    text: str
    code_page: str | None = None
    notices: list[str] = field(default_factory=list)


def decoded(content: bytes, *, encoding: str | None, words: Iterable[str], usual: str | None) -> Decoded:
    """Return the text of a file.

    Args:
        encoding: The encoding, if the user named it.
        words: Names and labels that the file may have. The code page that shows most of them is the right one.
        usual: The code page of the run's first sheet, if it had one.
    """
    stated = encoding or _unicode_form(content)
    try:
        text = content.decode(stated or "utf-8")
    except LookupError:
        raise ValueError(f"unknown encoding {stated!r}") from None
    except UnicodeDecodeError as error:
        if stated:
            raise ValueError(f"the file is not valid {stated} text at byte {error.start}") from None
    else:
        is_unicode = encoding is None or codecs.lookup(encoding).name.startswith("utf")
        return Decoded(text, None if is_unicode else encoding)
    sample = content[:EXAMINED_BYTES]
    page = _page_showing(sample, words, preferred=usual or WESTERN) or usual
    if page is not None:
        return Decoded(content.decode(page, "replace"), None if page == "utf-8" else page)
    page = _likeliest_page(sample)
    text = content.decode(page, "replace")
    examples = dict.fromkeys(_FOREIGN_WORD.findall(text[:EXAMINED_BYTES]))
    shown = ", ".join(map(repr, list(examples)[:3]))
    notice = f"the file's encoding is guessed to be {page}, which gives {shown}; if that is wrong, add --encoding"
    return Decoded(text, None if page == "utf-8" else page, [notice])


def _unicode_form(content: bytes) -> str | None:
    """Return the encoding that a byte-order mark shows, or the many zeros of UTF-16."""
    for mark, name in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return name
    start = content[:1000]
    if start.count(0) <= len(start) / 8:
        return None
    return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"


def _page_showing(sample: bytes, words: Iterable[str], preferred: str) -> str | None:
    """Return the encoding that shows the most of these words. That is UTF-8 itself if only a stray byte is wrong."""
    telling = [word.casefold() for word in words if not word.isascii()][:EXAMINED_CHARACTERS]
    if not telling:
        return None
    counts = {}
    for page in (preferred, *CODE_PAGES, "utf-8"):
        text = sample.decode(page, "replace").casefold()
        counts[page] = sum(word in text for word in telling)
    best = max(counts, key=counts.__getitem__)
    return best if counts[best] else None


def _likeliest_page(sample: bytes) -> str:
    """Guess an encoding from the characters that each would make of the bytes."""
    as_unicode = sample.decode("utf-8", "replace")
    if 2 * as_unicode.count("\ufffd") < len(_NOT_ASCII.findall(as_unicode)):
        return "utf-8"
    # Languages with the Latin alphabet have their accented letters between plain ones.
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}|(?:[\x81-\x9f][\x40-\xff]){2,}", sample)))
    if 2 * in_runs < len(re.findall(rb"[\x80-\xff]", sample)):
        return WESTERN
    shares = {page: _frequent_share(sample, page) for page in (*_FREQUENT_LETTERS, *_EVERYDAY_BLOCKS)}
    best = max(shares, key=shares.__getitem__)
    return best if shares[best] >= LEAST_FREQUENT_SHARE else WESTERN


def _frequent_share(sample: bytes, page: str) -> float:
    """Return the share of frequent characters among those outside ASCII, or zero if the bytes do not fit the page."""
    try:
        text = codecs.getincrementaldecoder(page)().decode(sample)  # which allows for a character that is cut off
    except UnicodeDecodeError:
        return 0.0
    characters = _NOT_ASCII.findall(text)[:EXAMINED_CHARACTERS]
    if page in _FREQUENT_LETTERS:
        count = sum(character.lower() in _FREQUENT_LETTERS[page] for character in characters)
    else:
        first, last = _EVERYDAY_BLOCKS[page]
        count = sum(first <= character.encode(page)[0] <= last for character in characters)
    return count / max(len(characters), 1)
