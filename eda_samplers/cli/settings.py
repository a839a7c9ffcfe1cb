"""A new run's space and settings, from a TOML file and from flags."""

import argparse
import contextlib
import tomllib
from typing import Any

from ..algorithms import algorithm_named
from ..optimizer import Optimizer
from ..record.columns import spreadsheet_cell
from ..space import Space
from ..space.parameters import Categorical, Float, Int, Parameter
from .sheets import decode, plain

MAX_BYTES = 1_000_000
SETTINGS = ("algorithm", "maximize", "seed", "budget", "preset", "x0", "options", "parameters")


def new_run(flags: argparse.Namespace) -> Optimizer:
    settings = {} if flags.space is None else _read_toml(flags.space)
    entries = list(settings.pop("parameters", {}).items()) + [_from_flag(*flag) for flag in flags.parameters or ()]
    if not entries:
        raise ValueError("there are no parameters: give --space FILE, or flags like --float NAME LOW HIGH")
    check_names([name for name, _ in entries])
    settings |= {name: value for name in SETTINGS[:5] if (value := getattr(flags, name)) is not None}
    options = settings.pop("options", {}) | {name: _literal(text) for name, text in flags.option or ()}
    if options.pop("history", True) is not True:
        raise ValueError("the command line needs the history, so it cannot be switched off")
    algorithm = algorithm_named(settings.pop("algorithm", "TAMEDA"))
    try:
        return algorithm({name: _parameter(name, entry) for name, entry in entries}, **settings, **options)
    except TypeError as error:
        raise ValueError(str(error)) from None


def check_names(names: list[str]) -> None:
    seen = {"": "an empty heading", "id": "the id column", "result": "the result column"}
    for name in names:
        if plain(name) in seen:
            raise ValueError(f"in a sheet, the parameter {name!r} could not be told from {seen[plain(name)]}")
        seen[plain(name)] = repr(name)


def _read_toml(path: str) -> dict[str, Any]:
    with open(path, "rb") as file:
        content = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise ValueError(f"{path} is larger than the limit of {MAX_BYTES // 10**6} MB")
    try:
        text = decode(content, [], None)
        if not content.isascii() and text == content.decode("cp1252", "replace"):
            raise ValueError("it is in a legacy code page: save it as UTF-8")
        settings = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not valid TOML: {error}") from None
    for key, value in settings.items():
        if key not in SETTINGS:
            raise ValueError(f"{path}: unknown setting {key!r}; expected one of {', '.join(SETTINGS)}")
        if key in ("x0", "options", "parameters") and not isinstance(value, dict):
            raise ValueError(f"{path}: {key} must be a table, such as [{key}]")
    return settings


def _from_flag(kind: str, name: str, *words: str) -> tuple[str, dict[str, Any]]:
    if kind == "choice":
        return name, {"choices": list(words)}
    low, high = map(_literal, words)
    return name, {"type": kind.removeprefix("log-"), "low": low, "high": high, "log": kind.startswith("log-")}


def _parameter(name: str, entry: Any) -> Parameter:
    if not isinstance(entry, dict):
        return Space({name: entry}).parameters[0]
    fields = dict(entry)
    kind = fields.pop("type", "categorical" if "choices" in fields else "float")
    required, optional = (["choices"], []) if kind == "categorical" else (["low", "high"], ["log", "step"])
    try:
        if kind not in ("float", "int", "categorical"):
            raise ValueError(f"type must be float, int or categorical, got {kind!r}")
        if not set(required) <= fields.keys() <= {*required, *optional}:
            allowed = " and ".join(required) + (", and optionally log and step" if optional else "")
            raise ValueError(f"expected {allowed}; got {', '.join(fields) or 'nothing'}")
        if kind != "categorical":
            return Float(**fields) if kind == "float" else Int(**fields)
        parameter = Categorical(fields["choices"])
        if not all(isinstance(choice, str | int | float) for choice in parameter.choices):
            raise ValueError("choices must be text, numbers, true or false")
        if len(set(map(spreadsheet_cell, parameter.choices))) < len(parameter.choices):
            raise ValueError("two choices would look the same in a sheet")
        return parameter
    except (TypeError, ValueError) as error:
        raise ValueError(f"parameter {name!r}: {error}") from None


def _literal(text: str) -> Any:
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(text)
    return {"true": True, "false": False}.get(text.lower(), text)
