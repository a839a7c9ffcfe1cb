"""Reads and writes the TOML file that describes a run, and explains the slips that people make in one."""

import json
import os
import re
import tomllib
from typing import Any

from ...sheets.text import decode

MAX_BYTES = 1_000_000
TABLES = ("x0", "options", "parameters", "objectives", "thresholds", "constraints")
SETTINGS = ("algorithm", "maximize", "seed", "budget", "preset", "result", "x0_spread", "rules", "candidates", *TABLES)
_ODD_CHARACTERS = {
    "[\u00a0\u202f\u2007]": "a no-break space: type an ordinary one",
    "[\u200b\ufeff]": "an invisible character: type the line anew",
    "[\u201c\u201d\u201e\u2018\u2019]": 'a curly quotation mark: type a straight one (")',
    "[\u2212\u2013]": "a typographic minus: type a hyphen",
}


def read_toml(path: str) -> dict[str, Any]:
    with open(path, "rb") as file:
        content = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise ValueError(f"{path} is larger than the limit of {MAX_BYTES // 10**6} MB")
    text = ""
    try:
        text = _decoded(content).replace("\r\n", "\n").replace("\r", "\n")
        settings = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not valid TOML: {error}{_hint(text, str(error))}") from None
    for key, value in settings.items():
        if key not in SETTINGS:
            raise ValueError(f"{path}: unknown setting {key!r}; expected one of {', '.join(SETTINGS)}")
        if key in TABLES and not isinstance(value, dict):
            raise ValueError(f"{path}: {key} must be a table, such as [{key}]")
    if not isinstance(settings.get("rules", []), list):
        raise ValueError(f'{path}: rules must be a list, such as rules = ["a + b <= 1"]')
    if "candidates" in settings:
        if not isinstance(settings["candidates"], str):
            raise ValueError(f'{path}: candidates must name a sheet, such as candidates = "library.csv"')
        settings["candidates"] = os.path.join(os.path.dirname(path), settings["candidates"])
    misplaced = settings.get("parameters", {}).get("rules")
    if isinstance(misplaced, list) and any(isinstance(entry, str | dict) for entry in misplaced):
        raise ValueError(f"{path}: put rules = [...] above the [parameters] line")
    return settings


def _decoded(content: bytes) -> str:
    text = decode(content, [], None)
    if not content.isascii() and text == content.decode("cp1252", "replace"):
        try:
            content.decode()
        except UnicodeDecodeError as error:
            line, byte = content.count(b"\n", 0, error.start) + 1, content[error.start]
            problem = f"line {line} has the byte 0x{byte:02X}, which is stray or of a legacy code page"
            raise ValueError(f"{problem}: remove it, or save the file as UTF-8") from None
    return text


def _hint(text: str, message: str) -> str:
    if not text or not (where := re.search(r"line (\d+)", message)):
        return ""
    line = text.split("\n")[int(where[1]) - 1]
    for pattern, advice in _ODD_CHARACTERS.items():
        if re.search(pattern, line):
            return f"; that line has {advice}"
    if (name := re.match(r"\s*([^\"'=\[#][^=]*?)\s*=", line)) and not re.fullmatch(r"[\w.-]+", name[1], re.ASCII):
        return f'; a name with spaces, accents or signs needs quotation marks: "{name[1]}" = ...'
    return "; a number needs a decimal point, not a comma" if re.search(r"= *-?\d+,\d", line) else ""


def to_toml(settings: dict[str, Any]) -> str:
    """The inverse of `read_toml`."""
    lines = [f"{key} = {_value(value)}" for key, value in settings.items() if key not in TABLES]
    for table in (key for key in TABLES if settings.get(key)):
        lines += ["", f"[{table}]", *(f"{_key(key)} = {_value(value)}" for key, value in settings[table].items())]
    return "\n".join(lines).lstrip() + "\n"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return (
            "{ " + ", ".join(f"{_key(key)} = {_value(each)}" for key, each in value.items() if each is not None) + " }"
        )
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
