"""Reads and writes the TOML file that describes a run."""

import os
from typing import Any

from ...record.goals import Target
from .description import Description
from .entries import (
    parameter_entry,
    read_bounds_entry,
    read_direction,
    read_limit_entry,
    read_parameter,
    read_rule,
    rule_entry,
)
from .toml_text import read_toml, to_toml

# A key is the field of `Description` with the same name, but for `constraints` and `outcome_bounds`.
TABLES = (
    "x0",
    "options",
    "parameters",
    "descriptors",
    "objectives",
    "thresholds",
    "constraints",
    "outcome_bounds",
    "simulator",
)
KEYS = ("algorithm", "maximize", "seed", "budget", "preset", "result", "x0_spread", "rules", "candidates", *TABLES)


def read_space_file(path: str | None) -> Description:
    """Return what a space file says, which is nothing without a path. Raises ValueError if it is wrong."""
    if path is None:
        return Description()
    content = read_toml(path)
    _check_structure(content, path)
    entries = content.get("parameters", {})
    content["parameters"] = {name: read_parameter(name, entry) for name, entry in entries.items()}
    if "objectives" in content:
        content["objectives"] = {name: read_direction(name, entry) for name, entry in content["objectives"].items()}
    if "outcome_bounds" in content:
        content["bounds"] = tuple(read_bounds_entry(*entry) for entry in content.pop("outcome_bounds").items())
    content["clears_limits"] = content.get("constraints") == {}
    constraints = content.pop("constraints", {})
    content["limits"] = tuple(read_limit_entry(name, entry) for name, entry in constraints.items())
    if "rules" in content:
        content["rules"] = tuple(map(read_rule, content["rules"]))
    if "candidates" in content:
        content["candidates"] = os.path.join(os.path.dirname(path), content["candidates"])
    sheets = content.get("descriptors", {})
    content["descriptors"] = {name: os.path.join(os.path.dirname(path), sheet) for name, sheet in sheets.items()}
    return Description(**content)


def _check_structure(content: dict[str, Any], path: str) -> None:
    for key, value in content.items():
        if key not in KEYS:
            raise ValueError(f"{path}: unknown setting {key!r}; expected one of {', '.join(KEYS)}")
        if key in TABLES and not isinstance(value, dict):
            raise ValueError(f"{path}: {key} must be a table, such as [{key}]")
    if not isinstance(content.get("rules", []), list):
        raise ValueError(f'{path}: rules must be a list, such as rules = ["a + b <= 1"]')
    if not isinstance(content.get("candidates", ""), str):
        raise ValueError(f'{path}: candidates must name a sheet, such as candidates = "library.csv"')
    if not all(isinstance(sheet, str) for sheet in content.get("descriptors", {}).values()):
        raise ValueError(f'{path}: [descriptors] must name a sheet for each choice, such as ligand = "ligands.csv"')
    misplaced = content.get("parameters", {}).get("rules")
    if isinstance(misplaced, list) and any(isinstance(entry, str | dict) for entry in misplaced):
        raise ValueError(f"{path}: put rules = [...] above the [parameters] line")


def space_file_text(description: Description, path: str) -> str:
    """Return the text of a space file that is to be saved under this path."""
    content = description.stated()
    content["parameters"] = {name: parameter_entry(each) for name, each in description.parameters.items()}
    content["constraints"] = {name: {"low": low, "high": high} for name, low, high in content.pop("limits", ())}
    content["outcome_bounds"] = {name: {"low": low, "high": high} for name, low, high in content.pop("bounds", ())}
    content["objectives"] = {
        name: direction.value if isinstance(direction, Target) else direction
        for name, direction in content.get("objectives", {}).items()
    }
    content.pop("clears_limits", None)
    content.pop("rules", None)
    if description.rules:
        content["rules"] = list(map(rule_entry, description.rules))
    folder = os.path.dirname(path) or "."
    if description.candidates is not None:
        content["candidates"] = os.path.relpath(description.candidates, folder)
    content["descriptors"] = {name: os.path.relpath(sheet, folder) for name, sheet in description.descriptors.items()}
    return to_toml(content, TABLES)
