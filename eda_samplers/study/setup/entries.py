"""Converts parameters, rules and limits to and from their entries in a space file."""

import math
from dataclasses import dataclass
from typing import Any

from ...common.options import between, one_of
from ...record.columns import spreadsheet_cell
from ...record.goals import Limit, Target
from ...space import Space
from ...space.parameters import Categorical, Float, Int, Ordinal, Parameter, plain_value
from ...space.rules import AtMost, Forbidden, Linear, Rule


@dataclass(frozen=True)
class _Kind:
    """A class of parameter, and the keys of its entry."""

    parameter_class: Any
    required: tuple[str, ...]
    optional: tuple[str, ...]


_KINDS = {
    "float": _Kind(Float, required=("low", "high"), optional=("log", "step", "when")),
    "int": _Kind(Int, required=("low", "high"), optional=("log", "step", "when")),
    "ordinal": _Kind(Ordinal, required=("levels",), optional=("log", "when")),
    "categorical": _Kind(Categorical, required=("choices",), optional=("when", "descriptors")),
}


def read_parameter(name: str, entry: Any) -> Parameter:
    """Return the parameter of an entry, which is a table or a pair of bounds. Raises ValueError if it is wrong."""
    try:
        if isinstance(entry, dict):
            return _parameter_of_table(entry)
    except (TypeError, ValueError) as error:
        raise ValueError(f"parameter {name!r}: {error}") from None
    try:
        return Space({name: entry}).parameters[0]
    except TypeError as error:
        raise ValueError(str(error)) from None


def _parameter_of_table(table: dict[str, Any]) -> Parameter:
    arguments = dict(table)
    kind_name = arguments.pop("type", _implied_kind(table))
    if not isinstance(kind_name, str) or kind_name not in _KINDS:
        raise ValueError(f"type must be float, int, ordinal or categorical, got {kind_name!r}")
    kind = _KINDS[kind_name]
    if not set(kind.required) <= arguments.keys() <= {*kind.required, *kind.optional}:
        allowed = f"{' and '.join(kind.required)}, and optionally {', '.join(kind.optional)}"
        raise ValueError(f"expected {allowed}; got {', '.join(arguments) or 'nothing'}")
    parameter = kind.parameter_class(**arguments)
    if isinstance(parameter, Categorical):
        _check_choices(parameter.choices)
    return parameter


def _implied_kind(table: dict[str, Any]) -> str:
    if "choices" in table:
        return "categorical"
    if "levels" in table:
        return "ordinal"
    return "float"


def _check_choices(choices: tuple[Any, ...]) -> None:
    if not all(isinstance(choice, str | int | float) for choice in choices):
        raise ValueError("choices must be text, numbers, true or false")
    if len(set(map(spreadsheet_cell, choices))) < len(choices):
        raise ValueError("two choices would look the same in a sheet")


def parameter_entry(parameter: Parameter) -> dict[str, Any]:
    """Return the entry of a parameter, without what goes without saying."""
    kind = next(kind for kind in _KINDS.values() if isinstance(parameter, kind.parameter_class))
    entry = {key: getattr(parameter, key) for key in kind.required}
    optional = {key: plain_value(getattr(parameter, key)) for key in kind.optional}
    entry |= {key: value for key, value in optional.items() if value}
    if not isinstance(parameter, Int):
        return entry
    if parameter.step == 1:
        del entry["step"]
    return {"type": "int"} | entry


def read_rule(entry: Any) -> Rule | str:
    """Return the rule of an entry. Text stays text. Raises ValueError if the entry is wrong."""
    if isinstance(entry, str):
        return entry
    keys = set(entry) if isinstance(entry, dict) else set()
    try:
        if keys == {"forbidden"}:
            return Forbidden(entry["forbidden"])
        if "linear" in keys and keys <= {"linear", "low", "high"}:
            return Linear(entry["linear"], low=entry.get("low"), high=entry.get("high"))
        if keys == {"at_most", "of"}:
            return AtMost(entry["at_most"], entry["of"])
    except TypeError as error:
        raise ValueError(str(error)) from None
    expected = 'text like "a + b <= 1", or a table with forbidden, linear or at_most'
    raise ValueError(f"a rule must be {expected}, got {entry!r}")


def rule_entry(rule: Rule | str) -> dict[str, Any] | str:
    """Return the entry of a rule."""
    if isinstance(rule, str):
        return rule
    if isinstance(rule, Forbidden):
        return {"forbidden": dict(rule.values)}
    if isinstance(rule, AtMost):
        return {"at_most": rule.k, "of": rule.parameters}
    entry: dict[str, Any] = {"linear": dict(rule.coefficients)}
    if math.isfinite(rule.low):
        entry["low"] = rule.low
    if math.isfinite(rule.high):
        entry["high"] = rule.high
    return entry


def read_bounds_entry(name: str, entry: Any) -> Limit:
    """Return the bounds of an outcome, from a table or a pair. An open end is left out, infinite or "none"."""
    if isinstance(entry, dict) and entry and entry.keys() <= {"low", "high"}:
        entry = [entry.get("low"), entry.get("high")]
    if not isinstance(entry, list) or len(entry) != 2:
        raise ValueError(f"the bounds of {name!r}: expected low, high or both, got {entry!r}")
    check = between(-math.inf, math.inf) | one_of(None)
    ends = [None if str(end).lower() == "none" else check(f"each bound of {name!r}", end) for end in entry]
    low, high = ends
    return Limit(name, None if low == -math.inf else low, None if high == math.inf else high)


def read_direction(name: str, entry: Any) -> str | Target:
    """Return an objective's direction, or its target if the entry is a number or a table with `target`."""
    if isinstance(entry, dict) and entry.keys() == {"target"}:
        entry = entry["target"]
    if entry in ("min", "max", "minimize", "maximize"):
        return str(entry)
    if isinstance(entry, bool) or not isinstance(entry, int | float) or not math.isfinite(entry):
        raise ValueError(f"the objective {name!r} must be min, max or a number to aim at, got {entry!r}")
    return Target(entry)


def read_limit_entry(name: str, entry: Any) -> Limit:
    """Return the limit of an entry of `[constraints]`. Raises ValueError if it is wrong."""
    if not (isinstance(entry, dict) and entry and entry.keys() <= {"low", "high"}):
        raise ValueError(f"constraint {name!r}: expected low, high or both, got {entry!r}")
    check = between(-1e300, 1e300) | one_of(None)
    low = check(f"constraint {name!r}: low", entry.get("low"))
    high = check(f"constraint {name!r}: high", entry.get("high"))
    return Limit(name, low, high)
