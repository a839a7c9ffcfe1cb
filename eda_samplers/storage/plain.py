"""A record as a header of plain values and some tables of numbers: what both a run file and a pickle hold."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from ..common.arrays import keys_of, rows_of
from ..record.record import Record
from ..record.settings import Settings
from .goals import describe_goals, read_goals
from .literals import Header, Literal, from_literal
from .related import describe_related, read_related
from .spaces import describe_space, descriptor_tables, read_space
from .tables import Tables, outcome_tables, point_tables, read_points, read_results, valid_rows

FORMAT = "eda-samplers run"
VERSION = 4


def to_plain(record: Record, literal: Literal) -> tuple[Header, Tables]:
    """Describe a record. `literal` gives each choice and option the form that the header is to hold."""
    settings = record.settings
    outcome_names = record.told.outcomes.names
    related, related_tables = describe_related(record.related, literal)
    header = {
        "format": FORMAT,
        "version": VERSION,
        "algorithm": settings.algorithm,
        **describe_space(record.space, literal),
        "preset": settings.preset,
        "options": {name: literal(value, name) for name, value in settings.options.items()},
        "budget": settings.budget,
        "history": settings.history,
        **describe_goals(record.goals),
        "outcomes": list(outcome_names),
        "evaluations": record.evaluations,
        "next_id": record.next_id,
        "needs_allowed": record.needs_allowed,
        "notes": [[id_, dict(cells)] for id_, cells in record.notes.items()],
        "attempts": [[id_, count] for id_, count in record.attempts.items()],
        "hidden_settings": [[id_, dict(entries)] for id_, entries in record.hidden_settings.items()],
        "candidate_notes": dict(record.candidate_notes),
        "residual_length": record.residuals.length,
        "residual_keys": list(record.residuals.keys),
        "metadata": copy.deepcopy(record.metadata),
        "related": related,
        "random_state": record.rng.bit_generator.state,
    }
    tables = point_tables("pending", record.pending.table())
    for name, results in (("history", record.told), ("best", record.best)):
        tables |= point_tables(name, results)
        tables |= outcome_tables(name, results.outcomes.select(outcome_names))
    return header, tables | related_tables | _optional_tables(record)


def _optional_tables(record: Record) -> Tables:
    space = record.space
    tables = descriptor_tables(space)
    if vectors := record.residuals.vectors:
        tables["residuals"] = np.column_stack([list(vectors), list(vectors.values())])
    if space.gate is not None:
        tables["anchors"] = space.gate.anchors
    if space.candidates is not None:
        tables["candidates"] = space.candidates
    if record.settings.start is not None:
        tables["x0"] = record.settings.start
    if record.settings.spread is not None:
        tables["x0_spread"] = record.settings.spread
    if len(record.due):
        tables["due"] = record.due
    if record.withdrawn:
        tables["withdrawn"] = rows_of(list(record.withdrawn), space.width)
    return tables


def from_plain(header: Header, tables: Tables, allowed: Callable[[Any], Any] | None = None) -> Record:
    """Build the record that `to_plain` described. `allowed` is the user's function, which no file holds."""
    no_rows = np.empty((0, len(header["parameters"])))
    known_allowed = tables.get("anchors", np.vstack([tables["best"][:1, 1:], tables.get("x0", no_rows)]))
    space = read_space(header, allowed, known_allowed, tables)
    settings = Settings(
        algorithm=header["algorithm"],
        preset=header["preset"],
        options={name: from_literal(value) for name, value in header["options"].items()},
        budget=header["budget"],
        history=bool(header["history"]),
        start=valid_rows(space, tables["x0"]) if "x0" in tables else None,
        spread=tables["x0_spread"].reshape(1, space.width) if "x0_spread" in tables else None,
    )
    rng = np.random.default_rng(0)
    rng.bit_generator.state = header["random_state"]
    record = Record(
        settings,
        space,
        read_goals(header),
        rng,
        evaluations=int(header["evaluations"]),
        next_id=int(header["next_id"]),
        needs_allowed=bool(header["needs_allowed"]) or allowed is not None,
        notes={int(id_): dict(cells) for id_, cells in header["notes"]},
        attempts={int(id_): int(count) for id_, count in header["attempts"]},
        hidden_settings={int(id_): dict(entries) for id_, entries in header["hidden_settings"]},
        withdrawn=dict.fromkeys(keys_of(valid_rows(space, tables.get("withdrawn", no_rows)))),
        candidate_notes={name: list(cells) for name, cells in header["candidate_notes"].items()},
        related=read_related(header["related"], tables),
        metadata=copy.deepcopy(dict(header["metadata"])),
    )
    record.due = valid_rows(space, tables.get("due", no_rows))
    record.pending.add(read_points(tables, "pending", space))
    record.residuals.length = header["residual_length"]
    record.residuals.keys = tuple(header["residual_keys"])
    if "residuals" in tables:
        record.residuals.add(tables["residuals"][:, 0], tables["residuals"][:, 1:])

    record.restore(read_results(tables, "history", header["outcomes"], space, record.goals))
    history_shows_best = settings.history and (allowed is not None or not header["needs_allowed"])
    if not history_shows_best:
        record.best = read_results(tables, "best", header["outcomes"], space, record.goals)
    if settings.history and len(record.told) != record.evaluations:
        raise ValueError(f"it holds {len(record.told)} of its {record.evaluations} results")
    return record
