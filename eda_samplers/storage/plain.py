"""A record as a header of plain values and some tables of numbers: what both a run file and a pickle hold."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..common.arrays import Array, keys_of, rows_of
from ..record.evaluations import Asked, Evaluations
from ..record.origin import ORIGIN, make_origins
from ..record.record import Record
from ..record.settings import Limit, Objectives, Settings
from ..space import Space
from ..space.parameters import Categorical, Float, Int, OrderedChoices, Ordinal, Parameter
from ..space.rules import AtMost, Forbidden, Linear, Rule

FORMAT = "eda-samplers run"
VERSION = 3
ORIGIN_FIELDS: tuple[str, ...] = ORIGIN.names or ()
Tables = dict[str, Array]
Literal = Callable[[Any, str], Any]


def as_json(value: Any, name: str) -> Any:
    """A choice or an option in a form that JSON has."""
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) in (tuple, list):
        return {type(value).__name__: [as_json(entry, name) for entry in value]}
    raise TypeError(f"cannot save {name}: choices must be strings, numbers, None or tuples of them, got {value!r}")


def as_object(value: Any, name: str) -> Any:
    """A pickle can hold any choice."""
    return {"object": value}


def _value(literal: Any) -> Any:
    if not isinstance(literal, dict):
        return literal
    ((kind, content),) = literal.items()
    if kind == "object":
        return content
    return float(content) if kind == "float" else {"tuple": tuple, "list": list}[kind](map(_value, content))


def to_plain(record: Record, literal: Literal) -> tuple[dict[str, Any], Tables]:
    settings = record.settings
    header = {
        "format": FORMAT,
        "version": VERSION,
        "algorithm": settings.algorithm,
        **describe_space(record.space, literal),
        "preset": settings.preset,
        "options": {name: literal(value, name) for name, value in settings.options.items()},
        "budget": settings.budget,
        "maximize": list(settings.objectives.maximize),
        "objectives": list(settings.objectives.names),
        "history": settings.history,
        "evaluations": record.evaluations,
        "next_id": record.next_id,
        "thresholds": list(settings.objectives.thresholds),
        "needs_allowed": record.needs_allowed,
        "notes": [[id_, dict(cells)] for id_, cells in record.notes.items()],
        "attempts": list(map(list, record.attempts.items())),
        "limits": [list(limit) for limit in record.limits],
        "candidate_notes": dict(record.candidate_notes),
        "vector_names": dict(record.names),
        "vector_lengths": dict(record.lengths),
        "random_state": record.rng.bit_generator.state,
    }
    ids, rows, origins = record.pending.table()
    tables = {"pending": np.column_stack([ids, rows]), "pending_origins": _origins_table(origins)}
    for name, told in {"history": record.told, "best": record.best}.items():
        ids, rows, origins, values, constraints, errors = told.arrays()
        tables |= {name: np.column_stack([ids, values, rows, constraints]), f"{name}_origins": _origins_table(origins)}
        if not np.isnan(errors).all():
            tables[f"{name}_stderr"] = errors
    if kept := record.residuals.vectors:
        tables["residuals"] = np.column_stack([list(kept), list(kept.values())])
    if record.space.gate is not None:
        tables["anchors"] = record.space.gate.anchors
    optional = {"x0": settings.start, "x0_spread": settings.spread, "due": record.due if len(record.due) else None}
    optional["candidates"] = record.space.candidates
    optional["withdrawn"] = rows_of(list(record.withdrawn), record.space.width) if record.withdrawn else None
    return header, tables | {name: table for name, table in optional.items() if table is not None}


def from_plain(header: dict[str, Any], tables: Tables, allowed: Callable[[Any], Any] | None = None) -> Record:
    objectives = Objectives(*(tuple(header[key]) for key in ("maximize", "objectives", "thresholds")))
    width = len(header["parameters"])
    best_row = tables["best"][:1, 1 + len(objectives) :][:, :width]
    known_allowed = tables.get("anchors", np.vstack([best_row, tables.get("x0", np.empty((0, width)))]))
    space = read_space(header, allowed, known_allowed, tables.get("candidates"))
    settings = Settings(
        header["algorithm"],
        header["preset"],
        {name: _value(value) for name, value in header["options"].items()},
        header["budget"],
        objectives,
        bool(header["history"]),
        _valid_rows(space, tables["x0"]) if "x0" in tables else None,
        tables["x0_spread"].reshape(1, space.width) if "x0_spread" in tables else None,
    )
    rng = np.random.default_rng(0)
    rng.bit_generator.state = header["random_state"]
    record = Record(settings, space, rng, int(header["evaluations"]), int(header["next_id"]))
    record.lengths, record.names = dict(header["vector_lengths"]), dict(header["vector_names"])
    record.needs_allowed = bool(header["needs_allowed"]) or allowed is not None
    record.notes = {int(id_): dict(cells) for id_, cells in header["notes"]}
    record.attempts = {int(id_): int(count) for id_, count in header["attempts"]}
    record.limits = [Limit(*limit) for limit in header["limits"]]
    record.due = _valid_rows(space, tables.get("due", record.due))
    record.withdrawn = dict.fromkeys(keys_of(_valid_rows(space, tables.get("withdrawn", record.due[:0]))))
    record.candidate_notes = {name: list(cells) for name, cells in header["candidate_notes"].items()}
    record.pending.add(_points(tables, "pending", space))
    record.restore(_results(tables, "history", space, len(objectives)))
    if "residuals" in tables:
        record.residuals.add(tables["residuals"][:, 0], tables["residuals"][:, 1:])
    if not settings.history or (header["needs_allowed"] and allowed is None):  # the history cannot show the best
        record.best = _results(tables, "best", space, len(objectives))
    if settings.history and len(record.told) != record.evaluations:
        raise ValueError(f"it holds {len(record.told)} of its {record.evaluations} results")
    return record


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
        when = {key: _value(value) for key, value in entry["when"]}
        if entry["type"] == "levels":
            return Ordinal(entry["levels"], log=entry["log"], when=when)
        kind: Any = {"float": Float, "int": Int, "categorical": Categorical, "ordinal": OrderedChoices}[entry["type"]]
        if "choices" in entry:
            return kind([_value(choice) for choice in entry["choices"]], when=when)
        return kind(entry["low"], entry["high"], log=entry["log"], step=entry["step"], when=when)

    def read_rule(rule: dict[str, Any]) -> Rule:
        if rule["type"] == "linear":
            return Linear(dict(rule["terms"]), _value(rule["low"]), _value(rule["high"]))
        if rule["type"] == "at_most":
            return AtMost(rule["k"], rule["terms"])
        return Forbidden({key: _value(value) for key, value in rule["terms"]})

    parameters = {entry["name"]: read(entry) for entry in header["parameters"]}
    retired = {entry["name"]: list(map(_value, entry.get("retired", ()))) for entry in header["parameters"]}
    description, rules = (
        parameters if header["named"] else list(parameters.values()),
        list(map(read_rule, header["rules"])),
    )
    return Space(description, rules, allowed, retired, start, candidates=candidates, is_checked=True)


def _origins_table(origins: Array) -> Array:
    return np.column_stack([origins[name] for name in ORIGIN_FIELDS])


def _points(tables: Tables, name: str, space: Space, objectives: int = 0) -> Asked:
    """A line has an id, any values, the point and any constraints. Version 1 has no tables of origins."""
    table, origins = tables[name], make_origins(len(tables[name]))
    if (stored := tables.get(f"{name}_origins")) is not None:
        if stored.shape != (len(table), len(ORIGIN_FIELDS)) or not np.isfinite(stored).all():
            raise ValueError("its origins do not match its points")
        origins = make_origins(len(table), **dict(zip(ORIGIN_FIELDS, stored.T, strict=True)))
    if not np.isfinite(table[:, 0]).all():
        raise ValueError("it holds ids that are not numbers")
    return Asked(table[:, 0].astype(int), _valid_rows(space, table[:, 1 + objectives :][:, : space.width]), origins)


def _results(tables: Tables, name: str, space: Space, objectives: int) -> Evaluations:
    values, constraints = tables[name][:, 1 : 1 + objectives], tables[name][:, 1 + objectives + space.width :]
    errors = tables.get(f"{name}_stderr", np.full(values.shape, np.nan)).reshape(values.shape)
    return Evaluations(*_points(tables, name, space, objectives), values.copy(), constraints.copy(), errors.copy())


def _valid_rows(space: Space, rows: Array) -> Array:
    """Points may be outside the bounds, but every choice must have a label."""
    labels = [
        np.isin(rows[:, column], range(len(each.choices)))
        for column, each in enumerate(space.labellers)
        if isinstance(each, Categorical)
    ]
    if rows.shape[1:] != (space.width,) or not np.isfinite(rows).all() or not np.all(labels):
        raise ValueError("it holds points that are not in its space")
    return np.array(rows, dtype=float)
