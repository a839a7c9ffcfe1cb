"""A space as a header holds it, with a table for each parameter that has descriptors."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ..common.arrays import Array
from ..space import Space
from ..space.parameters import Categorical, Float, Int, OrderedChoices, Ordinal, Parameter
from ..space.rules import AtMost, Forbidden, Linear, Rule
from .literals import Literal, as_json, from_literal

# By the stored "type". An `Ordinal` came later, and is stored as "levels".
_RANGES: dict[str, Any] = {"float": Float, "int": Int}
_CHOICES = {"categorical": Categorical, "ordinal": OrderedChoices}


def describe_space(space: Space, literal: Literal) -> dict[str, Any]:
    parameters = [
        _describe_parameter(name, parameter, space.retired.get(name, ()), literal)
        for name, parameter in zip(space.names, space.parameters, strict=True)
    ]
    rules = [_describe_rule(rule, literal) for rule in space.rules]
    return {"named": space.named, "parameters": parameters, "rules": rules}


def descriptor_tables(space: Space) -> dict[str, Array]:
    tables = {_table_name(column): space.descriptors(column) for column in range(space.width)}
    return {name: table for name, table in tables.items() if table is not None}


def _table_name(column: int) -> str:
    return f"descriptors_{column}"


def _describe_parameter(name: str, parameter: Parameter, retired: Sequence[Any], literal: Literal) -> dict[str, Any]:
    entry = {"name": name, "when": _describe_values(parameter.when or {}, literal)}
    if isinstance(parameter, Categorical):
        return entry | {
            "type": "ordinal" if isinstance(parameter, OrderedChoices) else "categorical",
            "choices": [literal(label, name) for label in parameter.choices],
            "retired": [literal(label, name) for label in retired],
        }
    if isinstance(parameter, Ordinal):
        return entry | {"type": "levels", "levels": list(parameter.levels), "log": parameter.log}
    return entry | {
        "type": "int" if isinstance(parameter, Int) else "float",
        "low": parameter.low,
        "high": parameter.high,
        "log": parameter.log,
        "step": parameter.step,
    }


def _describe_rule(rule: Rule, literal: Literal) -> dict[str, Any]:
    if isinstance(rule, Linear):
        return {
            "type": "linear",
            "terms": [list(term) for term in rule.coefficients.items()],
            "low": as_json(rule.low, "low"),
            "high": as_json(rule.high, "high"),
        }
    if isinstance(rule, AtMost):
        return {"type": "at_most", "k": rule.k, "terms": list(rule.parameters)}
    return {"type": "forbidden", "terms": _describe_values(rule.values, literal)}


def _describe_values(values: Mapping[Any, Any], literal: Literal) -> list[list[Any]]:
    """Return pairs, since JSON would turn a parameter's place into text if it were a key."""
    return [[key, literal(value, key)] for key, value in values.items()]


def read_space(
    header: dict[str, Any], allowed: Callable[[Any], Any] | None, start: Array, tables: Mapping[str, Array]
) -> Space:
    """Build the space that `describe_space` described. `allowed` and `start` are as for `Space`."""
    entries = header["parameters"]
    parameters = {}
    retired_descriptors = {}
    for column, entry in enumerate(entries):
        descriptors = tables.get(_table_name(column))
        if descriptors is not None:
            descriptors, retired_descriptors[entry["name"]] = _present_and_retired(descriptors, entry)
        parameters[entry["name"]] = _read_parameter(entry, descriptors)
    return Space(
        parameters if header["named"] else list(parameters.values()),
        rules=[_read_rule(entry) for entry in header["rules"]],
        allowed=allowed,
        retired={entry["name"]: [from_literal(label) for label in entry.get("retired", ())] for entry in entries},
        start=start,
        candidates=tables.get("candidates"),
        is_checked=True,
        retired_descriptors=retired_descriptors,
    )


def _present_and_retired(descriptors: Array, entry: dict[str, Any]) -> tuple[Array, Array]:
    present = len(entry["choices"])
    if len(descriptors) != present + len(entry["retired"]):
        raise ValueError(f"the descriptors of {entry['name']} are not one row for each choice")
    return descriptors[:present], descriptors[present:]


def _read_parameter(entry: dict[str, Any], descriptors: Array | None) -> Parameter:
    when = _read_values(entry["when"])
    kind = entry["type"]
    if kind == "levels":
        return Ordinal(entry["levels"], log=entry["log"], when=when)
    if kind in _CHOICES:
        choices = [from_literal(choice) for choice in entry["choices"]]
        return _CHOICES[kind](choices, descriptors=descriptors, when=when)
    return _RANGES[kind](entry["low"], entry["high"], log=entry["log"], step=entry["step"], when=when)


def _read_rule(entry: dict[str, Any]) -> Rule:
    if entry["type"] == "linear":
        return Linear(dict(entry["terms"]), low=from_literal(entry["low"]), high=from_literal(entry["high"]))
    if entry["type"] == "at_most":
        return AtMost(entry["k"], entry["terms"])
    return Forbidden(_read_values(entry["terms"]))


def _read_values(pairs: list[list[Any]]) -> dict[Any, Any]:
    return {key: from_literal(value) for key, value in pairs}
