"""A space as a header holds it."""

from collections.abc import Callable
from typing import Any

from ..common.arrays import Array
from ..space import Space
from ..space.parameters import Categorical, Float, Int, OrderedChoices, Ordinal, Parameter
from ..space.rules import AtMost, Forbidden, Linear, Rule
from .literals import Literal, as_json, from_literal


def describe_space(space: Space, literal: Literal) -> dict[str, Any]:
    def describe(name: str, parameter: Parameter) -> dict[str, Any]:
        entry = {"name": name, "when": [[key, literal(value, key)] for key, value in (parameter.when or {}).items()]}
        if isinstance(parameter, Categorical):
            labels = {"choices": parameter.choices, "retired": space.retired.get(name, ())}
            literals = {key: [literal(label, name) for label in each] for key, each in labels.items()}
            return {**entry, "type": "ordinal" if isinstance(parameter, OrderedChoices) else "categorical", **literals}
        if isinstance(parameter, Ordinal):
            return {**entry, "type": "levels", "levels": list(parameter.levels), "log": parameter.log}
        return {**vars(parameter), **entry, "type": "int" if isinstance(parameter, Int) else "float"}

    def describe_rule(rule: Rule) -> dict[str, Any]:
        if isinstance(rule, Linear):
            limits = {"low": as_json(rule.low, "low"), "high": as_json(rule.high, "high")}
            return {"type": "linear", "terms": list(map(list, rule.coefficients.items())), **limits}
        if isinstance(rule, AtMost):
            return {"type": "at_most", "k": rule.k, "terms": list(rule.parameters)}
        return {"type": "forbidden", "terms": [[key, literal(value, key)] for key, value in rule.values.items()]}

    parameters = list(map(describe, space.names, space.parameters))
    return {"named": space.named, "parameters": parameters, "rules": list(map(describe_rule, space.rules))}


def read_space(
    header: dict[str, Any], allowed: Callable[[Any], Any] | None, start: Array, candidates: Array | None
) -> Space:
    def read(entry: dict[str, Any]) -> Parameter:
        when = {key: from_literal(value) for key, value in entry["when"]}
        if entry["type"] == "levels":
            return Ordinal(entry["levels"], log=entry["log"], when=when)
        kind: Any = {"float": Float, "int": Int, "categorical": Categorical, "ordinal": OrderedChoices}[entry["type"]]
        if "choices" in entry:
            return kind([from_literal(choice) for choice in entry["choices"]], when=when)
        return kind(entry["low"], entry["high"], log=entry["log"], step=entry["step"], when=when)

    def read_rule(rule: dict[str, Any]) -> Rule:
        if rule["type"] == "linear":
            return Linear(dict(rule["terms"]), from_literal(rule["low"]), from_literal(rule["high"]))
        if rule["type"] == "at_most":
            return AtMost(rule["k"], rule["terms"])
        return Forbidden({key: from_literal(value) for key, value in rule["terms"]})

    parameters = {entry["name"]: read(entry) for entry in header["parameters"]}
    retired = {entry["name"]: list(map(from_literal, entry.get("retired", ()))) for entry in header["parameters"]}
    description, rules = (
        parameters if header["named"] else list(parameters.values()),
        list(map(read_rule, header["rules"])),
    )
    return Space(description, rules, allowed, retired, start, candidates=candidates, is_checked=True)
