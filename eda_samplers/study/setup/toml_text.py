"""Reads and writes TOML, and explains the slips that people make in it."""

import json
import re
import tomllib
from collections.abc import Collection
from typing import Any

from ...sheets.encodings import decoded

MAX_BYTES = 1_000_000
_ODD_CHARACTERS = {
    "[\u00a0\u202f\u2007]": "a no-break space: type an ordinary one",
    "[\u200b\ufeff]": "an invisible character: type the line anew",
    "[\u201c\u201d\u201e\u2018\u2019]": 'a curly quotation mark: type a straight one (")',
    "[\u2212\u2013]": "a typographic minus: type a hyphen",
}
_UNQUOTED_KEY = re.compile(r"\s*(?P<name>[^\"'=\[#][^=]*?)\s*=")


def read_toml(path: str) -> dict[str, Any]:
    """Return the content of a TOML file. Raises ValueError, with a hint at the cause, if it is not valid."""
    with open(path, "rb") as file:
        content = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise ValueError(f"{path} is larger than the limit of {MAX_BYTES // 10**6} MB")
    text = ""
    try:
        text = _decoded(content).replace("\r\n", "\n").replace("\r", "\n")
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not valid TOML: {error}{_hint(text, str(error))}") from None


def _decoded(content: bytes) -> str:
    """Return the text of a file in any form of Unicode. A code page is refused, since it would have to be guessed."""
    file = decoded(content, encoding=None, words=[], usual="cp1252")
    if file.code_page is not None:
        try:
            content.decode()
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            problem = f"line {line} has the byte 0x{content[error.start]:02X}, which is stray or of a legacy code page"
            raise ValueError(f"{problem}: remove it, or save the file as UTF-8") from None
    return file.text


def _hint(text: str, message: str) -> str:
    """Return advice on the line that the parser's message names, or nothing."""
    line_number = re.search(r"line (\d+)", message)
    if not text or not line_number:
        return ""
    line = text.split("\n")[int(line_number[1]) - 1]
    for pattern, advice in _ODD_CHARACTERS.items():
        if re.search(pattern, line):
            return f"; that line has {advice}"
    key = _UNQUOTED_KEY.match(line)
    if key and not re.fullmatch(r"[\w.-]+", key["name"], re.ASCII):
        return f'; a name with spaces, accents or signs needs quotation marks: "{key["name"]}" = ...'
    if re.search(r"= *-?\d+,\d", line):
        return "; a number needs a decimal point, not a comma"
    return ""


def to_toml(content: dict[str, Any], tables: Collection[str]) -> str:
    """Return the content as TOML. The keys among `tables` come last, each under a heading of its own."""
    lines = [_assignment(key, value) for key, value in content.items() if key not in tables]
    for table in tables:
        if content.get(table):
            lines += ["", f"[{table}]"]
            lines += [_assignment(key, value) for key, value in content[table].items()]
    return "\n".join(lines).lstrip() + "\n"


def _assignment(key: str, value: Any) -> str:
    if not re.fullmatch(r"[\w-]+", key, re.ASCII):
        key = _value(key)
    return f"{key} = {_value(value)}"


def _value(value: Any) -> str:
    if isinstance(value, dict):
        assignments = [_assignment(key, each) for key, each in value.items() if each is not None]
        return "{ " + ", ".join(assignments) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
