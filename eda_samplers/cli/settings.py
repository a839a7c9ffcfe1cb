"""A run's space and settings, from a TOML file and from flags."""

import contextlib
from argparse import Namespace
from dataclasses import replace
from typing import Any

from ..algorithms import algorithm_named
from ..common.options import between, one_of
from ..optimizer import Optimizer
from ..record.columns import spreadsheet_cell
from ..record.settings import Limit
from ..space import Space
from ..space.parameters import Categorical, Float, Int, Parameter
from ..space.rules import Forbidden, Linear, Rule
from .cells import Labels, Numbers
from .rule_text import read_limit, read_linear
from .space_file import read_toml
from .table import Layout


def new_run(flags: Namespace) -> Optimizer:
    settings = {} if flags.space is None else read_toml(flags.space)
    entries = list(settings.pop("parameters", {}).items()) + [_from_flag(*flag) for flag in flags.parameters or ()]
    if not entries:
        raise ValueError("there are no parameters: give --space FILE, or flags like --float NAME LOW HIGH")
    Layout([name for name, _ in entries], [], [], {}).check()
    plain_flags = ("algorithm", "maximize", "seed", "budget", "preset")
    settings |= {name: value for name in plain_flags if (value := getattr(flags, name)) is not None}
    options = settings.pop("options", {}) | {name: _literal(text) for name, text in flags.option or ()}
    if options.pop("history", True) is not True:
        raise ValueError("the command line needs the history, so it cannot be switched off")
    algorithm, limits = (
        algorithm_named(settings.pop("algorithm", "TAMEDA")),
        _limits(settings.pop("constraints", {}), flags),
    )
    _set_objectives(settings, flags)
    try:
        parameters = _with_steps({name: _parameter(name, entry) for name, entry in entries}, flags)
        rules = _rules(settings.pop("rules", []), flags, Space(parameters))
        optimizer = algorithm(parameters, rules=rules, **settings, **options)
    except TypeError as error:
        raise ValueError(str(error)) from None
    record = optimizer.internals.record
    record.limits = limits
    if limits:
        record.lengths["constraints"] = sum((limit.low is not None) + (limit.high is not None) for limit in limits)
    Layout.of(record)
    return optimizer


def changed_space(space: Space, flags: Namespace) -> tuple[Any, list[Rule] | None]:
    """The parameters that are named change, and the others stay. Any rule that is given replaces all the old ones."""
    settings = {} if flags.space is None else read_toml(flags.space)
    if not (settings or flags.parameters or flags.step or flags.rule or flags.forbid or flags.no_rules):
        raise ValueError("there is nothing to change: give --space FILE, or flags like --float NAME LOW HIGH")
    parameters = dict(zip(space.names, space.parameters, strict=True))
    parameters |= {name: _parameter(name, entry) for name, entry in settings.get("parameters", {}).items()}
    for name, entry in (_from_flag(*flag) for flag in flags.parameters or ()):
        old = space.labellers[space.column_of(name, "change")]
        if isinstance(old, Categorical) and "choices" in entry:  # a flag is text, but the old choices may not be
            labels, are_text = Labels(old, Numbers([], ",", ".")), all(isinstance(each, str) for each in old.choices)
            exact = {str(choice): choice for choice in old.choices}
            entry["choices"] = [
                exact.get(word, word)
                if are_text
                else old.choices[int(labels.read(word))]
                if labels.knows(word)
                else _literal(word)
                for word in entry["choices"]
            ]
        elif not isinstance(old, Categorical) and "low" in entry and (entry["type"] == "int") == isinstance(old, Int):
            entry["step"] = old.step
        parameters[name] = _parameter(name, entry)
    parameters = _with_steps(parameters, flags)
    rules = _rules(settings.get("rules", []), flags, Space(parameters))
    return parameters if space.named else list(
        parameters.values()
    ), rules if rules or flags.no_rules or "rules" in settings else None


def assigned_once(pairs: Any, flag: str) -> dict[str, str]:
    """A repeated flag's names and values."""
    assigned: dict[str, str] = {}
    for name, text in pairs or ():
        if assigned.setdefault(name, text) != text:
            raise ValueError(f"{flag} gives {name} two values, {assigned[name]} and {text}; keep one")
    return assigned


def typed_value(space: Space, name: str, text: str, flag: str) -> Any:
    parameter, numbers = space.parameters[space.column_of(name, flag)], Numbers([], ",", None)
    try:
        return (
            parameter.choices[int(Labels(parameter, numbers).read(text))]
            if isinstance(parameter, Categorical)
            else numbers.read(text)
        )
    except ValueError as error:
        raise ValueError(f"{flag} {name}: {error}") from None


def _with_steps(parameters: dict[str, Parameter], flags: Namespace) -> dict[str, Parameter]:
    for name, text in assigned_once(flags.step, "--step").items():
        if not isinstance(parameter := parameters.get(name), Float | Int):
            raise ValueError(f"--step {name}: there is no such parameter with a range")
        parameters[name] = replace(parameter, step=_literal(text) or None)  # type: ignore[arg-type]
    return parameters


def _rules(entries: Any, flags: Namespace, space: Space) -> list[Rule]:
    rules: list[Rule] = []
    for entry in [*entries, *(flags.rule or ())]:
        if isinstance(entry, str):
            rules.append(read_linear(entry, space.names))
        elif isinstance(entry, dict) and entry.keys() == {"forbidden"}:
            rules.append(Forbidden(entry["forbidden"]))
        elif isinstance(entry, dict) and "linear" in entry and entry.keys() <= {"linear", "low", "high"}:
            rules.append(Linear(entry["linear"], entry.get("low"), entry.get("high")))  # type: ignore[arg-type]
        else:
            raise ValueError(
                f'a rule must be text like "a + b <= 1", or a table with forbidden or linear, got {entry!r}'
            )
    for pairs in flags.forbid or ():
        values: dict[str, list[Any]] = {}  # a name that comes again means any of its values
        for name, text in pairs:
            values.setdefault(name, []).append(typed_value(space, name, text, "--forbid"))
        rules.append(Forbidden({name: each[0] if len(each) == 1 else each for name, each in values.items()}))
    return rules


def _limits(entries: dict[str, Any], flags: Namespace) -> list[Limit]:
    limits, check = list(map(read_limit, flags.constraint or ())), between(-1e300, 1e300) | one_of(None)
    for name, entry in entries.items():
        if not (isinstance(entry, dict) and entry and entry.keys() <= {"low", "high"}):
            raise ValueError(f"constraint {name!r}: expected low, high or both, got {entry!r}")
        limits.append(Limit(name, *(check(f"constraint {name!r}: {end}", entry.get(end)) for end in ("low", "high"))))
    for limit in limits:
        if limit.low is not None and limit.high is not None and limit.low > limit.high:
            raise ValueError(f"constraint {limit.name!r}: low is above high")
    return limits


def _set_objectives(settings: dict[str, Any], flags: Namespace) -> None:
    """A result column with a name of its own is one named objective."""
    name = settings.pop("result", None)
    if flags.objective:
        settings["objectives"] = assigned_once(flags.objective, "--objective")
    if flags.threshold:
        settings["thresholds"] = {
            key: _literal(text) for key, text in assigned_once(flags.threshold, "--threshold").items()
        }
    if (name := flags.result_column or name) is not None:
        if "objectives" in settings:
            raise ValueError("give the result's name or objectives, not both")
        settings["objectives"] = {name: "max" if settings.pop("maximize", False) else "min"}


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
