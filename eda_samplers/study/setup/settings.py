"""A run's space and settings, from a TOML file and from flags."""

import contextlib
from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from ...algorithms import algorithm_named
from ...common.options import between, one_of
from ...optimizer import Optimizer
from ...record.columns import spreadsheet_cell
from ...record.goals import Goals, Limit, Objectives
from ...record.record import Record
from ...record.settings import Settings
from ...sheets.cells import Labels, Numbers
from ...sheets.output import notify
from ...sheets.rows import read_settings
from ...sheets.table import Layout
from ...space import Space
from ...space.parameters import Categorical, Float, Int, Ordinal, Parameter, with_condition
from ...space.rules import AtMost, Forbidden, Linear, Rule
from .rule_text import read_limit, read_linear
from .space_file import read_toml

# Each kind of parameter: its class, and the fields that it needs and may have.
_KINDS: dict[str, tuple[Any, list[str], list[str]]] = {
    "float": (Float, ["low", "high"], ["log", "step", "when"]),
    "int": (Int, ["low", "high"], ["log", "step", "when"]),
    "ordinal": (Ordinal, ["levels"], ["log", "when"]),
    "categorical": (Categorical, ["choices"], ["when"]),
}
_NO_ARGUMENTS = ("parameters", "rules", "options", "algorithm", "candidates", "constraints")


def described_run(flags: Namespace) -> dict[str, Any]:
    """What the space file and the flags say, in the form of a space file."""
    settings = {} if flags.space is None else read_toml(flags.space)
    entries = list(settings.get("parameters", {}).items()) + [_from_flag(*flag) for flag in flags.parameters or ()]
    Layout([name for name, _ in entries], [], [], {}).check()
    settings["parameters"] = dict(entries)
    plain_flags = ("algorithm", "maximize", "seed", "budget", "preset", "candidates")
    settings |= {name: value for name in plain_flags if (value := getattr(flags, name)) is not None}
    settings["options"] = settings.get("options", {}) | {name: _literal(text) for name, text in flags.option or ()}
    if settings["options"].pop("history", True) is not True:
        raise ValueError("the command line needs the history, so it cannot be switched off")
    settings["constraints"] = _limits(settings.get("constraints", {}), flags)
    _set_objectives(settings, flags)
    return settings


def new_run(settings: dict[str, Any], flags: Namespace) -> Optimizer:
    """`settings` is brought up to date with the steps, the conditions and the rules among the flags."""
    if not settings["parameters"]:
        raise ValueError(
            "there are no parameters: give --from SHEET, --space FILE, or flags like --float NAME LOW HIGH"
        )
    try:
        parameters = {name: _parameter(name, entry) for name, entry in settings["parameters"].items()}
        parameters = _with_conditions(_with_steps(parameters, flags), flags)
        rules = _rules(settings.get("rules", []), flags, Space(parameters))
        arguments = {key: each for key, each in settings.items() if key not in _NO_ARGUMENTS} | settings["options"]
        algorithm = algorithm_named(settings.get("algorithm", "TAMEDA"))
        candidates, notes = read_candidates(parameters, settings.get("candidates"), flags)
        optimizer = algorithm(parameters, rules=rules, candidates=candidates, **arguments)
    except TypeError as error:
        raise ValueError(str(error)) from None
    record = optimizer.internals.record
    record.candidate_notes = notes
    limits = [Limit(name, entry.get("low"), entry.get("high")) for name, entry in settings["constraints"].items()]
    record.set_goals(replace(record.goals, limits=tuple(limits)))
    Layout.of(record)
    settings["parameters"] = {name: _entry(each) for name, each in parameters.items()}
    settings["rules"] = list(map(_rule_entry, rules))
    return optimizer


def read_candidates(parameters: Any, path: str | None, flags: Namespace) -> tuple[Any, dict[str, list[str]]]:
    """The points of a sheet, and its further columns."""
    if path is None:
        return None, {}
    record = Record(
        Settings("", "default", {}, None, True),
        Space(parameters),
        Goals(Objectives((False,))),
        np.random.default_rng(0),
    )
    rows, notes, notices = read_settings(record, path, flags)
    notify(notices)
    return record.space.to_points(rows), notes


def changed_space(space: Space, flags: Namespace) -> tuple[Any, dict[str, Any], dict[str, list[str]] | None]:
    """The new bounds, the other arguments of `change_space`, and the further columns of any new candidates.

    The parameters that are named change, and the others stay. Any rule that is given replaces all the old ones.
    """
    settings = {} if flags.space is None else read_toml(flags.space)
    rule_flags = flags.rule or flags.forbid or flags.at_most or flags.no_rules
    if not (settings or flags.parameters or flags.step or flags.when or flags.candidates or rule_flags):
        raise ValueError("there is nothing to change: give --space FILE, or flags like --float NAME LOW HIGH")
    parameters = dict(zip(space.names, space.parameters, strict=True))
    parameters |= {name: _parameter(name, entry) for name, entry in settings.get("parameters", {}).items()}
    for name, entry in (_from_flag(*flag) for flag in flags.parameters or ()):
        parameters[name] = _parameter(name, _inheriting(entry, space, name) if name in space.names else entry)
    parameters = _with_conditions(_with_steps(parameters, flags), flags)
    new = Space(parameters)
    Layout(new.names, [], [], {}).check()
    fill = {name: typed_value(new, name, text, "--fill") for name, text in assigned_once(flags.fill, "--fill").items()}
    for name in new.names:
        if name not in space.names and name not in fill and not parameters[name].when:
            advice = f"to add it, say what it was in the earlier results with --fill {name}=VALUE"
            raise ValueError(f"unknown parameter {name!r}; expected one of {space.names!r:.300}, or {advice}")
    rules = _rules(settings.get("rules", []), flags, new)
    bounds = parameters if space.named else list(parameters.values())
    candidates, notes = read_candidates(bounds, flags.candidates or settings.get("candidates"), flags)
    arguments = {"rules": rules if rule_flags or "rules" in settings else None, "fill": fill, "candidates": candidates}
    return bounds, arguments, None if candidates is None else notes


def _inheriting(entry: dict[str, Any], space: Space, name: str) -> dict[str, Any]:
    """A flag changes a range or the choices, and leaves the step and the condition."""
    old = space.labellers[space.names.index(name)]
    entry = entry | {"when": space.parameters[space.names.index(name)].when}
    if isinstance(old, Categorical) and "choices" in entry:  # a flag is text, but the old choices may not be
        labels = Labels(old, Numbers([], ",", "."))
        exact = {str(choice): choice for choice in old.choices}
        if all(isinstance(each, str) for each in old.choices):
            entry["choices"] = [exact.get(word, word) for word in entry["choices"]]
        else:
            words = entry["choices"]
            entry["choices"] = [old.choices[int(labels.read(w))] if labels.knows(w) else _literal(w) for w in words]
    elif isinstance(old, Float | Int) and "low" in entry and (entry["type"] == "int") == isinstance(old, Int):
        entry["step"] = old.step
    return entry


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


def _with_conditions(parameters: dict[str, Parameter], flags: Namespace) -> dict[str, Parameter]:
    for name, *words in flags.when or ():
        if name not in parameters or not words or not all("=" in word for word in words):
            raise ValueError(f"--when {name}: expected a parameter's name, and then OTHER=VALUE")
        pairs = [word.split("=", 1) for word in words]
        parameters[name] = with_condition(parameters[name], _any_of(pairs, Space(parameters), "--when"))
    return parameters


def _any_of(pairs: Any, space: Space, flag: str) -> dict[str, Any]:
    """A name that comes again means any of its values."""
    values: dict[str, list[Any]] = {}
    for name, text in pairs:
        values.setdefault(name, []).append(typed_value(space, name, text, flag))
    return {name: each[0] if len(each) == 1 else each for name, each in values.items()}


def _rules(entries: Any, flags: Namespace, space: Space) -> list[Rule]:
    rules: list[Rule] = []
    for entry in [*entries, *(flags.rule or ())]:
        if isinstance(entry, str):
            rules.append(read_linear(entry, space.names))
        elif isinstance(entry, dict) and entry.keys() == {"forbidden"}:
            rules.append(Forbidden(entry["forbidden"]))
        elif isinstance(entry, dict) and "linear" in entry and entry.keys() <= {"linear", "low", "high"}:
            rules.append(Linear(entry["linear"], entry.get("low"), entry.get("high")))  # type: ignore[arg-type]
        elif isinstance(entry, dict) and entry.keys() == {"at_most", "of"}:
            rules.append(AtMost(entry["at_most"], entry["of"]))
        else:
            raise ValueError(
                f'a rule must be text like "a + b <= 1", or a table with forbidden, linear or at_most, got {entry!r}'
            )
    rules += [Forbidden(_any_of(pairs, space, "--forbid")) for pairs in flags.forbid or ()]
    return rules + [AtMost(_literal(count), names) for count, *names in flags.at_most or ()]


def _rule_entry(rule: Rule) -> dict[str, Any]:
    if isinstance(rule, Linear):
        ends = {"low": rule.low, "high": rule.high}
        return {"linear": dict(rule.coefficients)} | {key: end for key, end in ends.items() if np.isfinite(end)}
    return (
        {"forbidden": dict(rule.values)} if isinstance(rule, Forbidden) else {"at_most": rule.k, "of": rule.parameters}
    )


def _limits(entries: dict[str, Any], flags: Namespace) -> dict[str, dict[str, float]]:
    """Several limits of one column are one range."""
    limits = list(map(read_limit, flags.constraint or ()))
    check = between(-1e300, 1e300) | one_of(None)
    for name, entry in entries.items():
        if not (isinstance(entry, dict) and entry and entry.keys() <= {"low", "high"}):
            raise ValueError(f"constraint {name!r}: expected low, high or both, got {entry!r}")
        limits.append(Limit(name, *(check(f"constraint {name!r}: {end}", entry.get(end)) for end in ("low", "high"))))
    ranges: dict[str, dict[str, float]] = {}
    for name, low, high in limits:
        ends = ranges.setdefault(name, {})
        for key, end, tighter in (("low", low, max), ("high", high, min)):
            if end is not None:
                ends[key] = tighter(end, ends.get(key, end))
        if ends.get("low", -np.inf) > ends.get("high", np.inf):
            raise ValueError(f"constraint {name!r}: low is above high")
    return ranges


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
    if kind == "levels":
        return name, {"levels": list(map(_literal, words))}
    low, high = map(_literal, words)
    return name, {"type": kind.removeprefix("log-"), "low": low, "high": high, "log": kind.startswith("log-")}


def _parameter(name: str, entry: Any) -> Parameter:
    if not isinstance(entry, dict):
        return Space({name: entry}).parameters[0]
    fields = dict(entry)
    kind = fields.pop("type", "categorical" if "choices" in fields else "ordinal" if "levels" in fields else "float")
    try:
        if not isinstance(kind, str) or kind not in _KINDS:
            raise ValueError(f"type must be float, int, ordinal or categorical, got {kind!r}")
        build, required, optional = _KINDS[kind]
        if not set(required) <= fields.keys() <= {*required, *optional}:
            allowed = f"{' and '.join(required)}, and optionally {', '.join(optional)}"
            raise ValueError(f"expected {allowed}; got {', '.join(fields) or 'nothing'}")
        parameter = build(**fields)
        if not isinstance(parameter, Categorical):
            return parameter
        if not all(isinstance(choice, str | int | float) for choice in parameter.choices):
            raise ValueError("choices must be text, numbers, true or false")
        if len(set(map(spreadsheet_cell, parameter.choices))) < len(parameter.choices):
            raise ValueError("two choices would look the same in a sheet")
        return parameter
    except (TypeError, ValueError) as error:
        raise ValueError(f"parameter {name!r}: {error}") from None


def _entry(parameter: Parameter) -> dict[str, Any]:
    """The inverse of `_parameter`."""
    kind = next(kind for kind, (build, _, _) in _KINDS.items() if isinstance(parameter, build))
    entry = {key: getattr(parameter, key) for key in _KINDS[kind][1]}
    entry |= {key: value for key in _KINDS[kind][2] if (value := getattr(parameter, key))}
    if kind == "int":
        return {"type": kind} | {key: value for key, value in entry.items() if (key, value) != ("step", 1)}
    return entry


def _literal(text: str) -> Any:
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(text)
    return {"true": True, "false": False}.get(text.lower(), text)
