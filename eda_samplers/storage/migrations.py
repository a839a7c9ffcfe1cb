"""Brings what earlier releases stored up to the current version."""

from typing import Any

import numpy as np

from ..record.evaluations import Evaluations
from ..record.origin import make_origins
from ..record.record import Record
from ..record.settings import Objectives, Settings
from .plain import VERSION, Tables, as_object, describe_space


def upgraded(header: dict[str, Any], tables: Tables) -> tuple[dict[str, Any], Tables]:
    if header["version"] > VERSION:
        raise NewerFormat(
            f"has format version {header['version']}, which is newer than {VERSION}: upgrade eda-samplers"
        )
    for version, migrate in enumerate((_from_version_1, _from_version_2), 1):
        if header["version"] == version:
            header, tables = migrate(header, tables)
    return header, tables


class NewerFormat(ValueError):
    pass


def _from_version_1(header: dict[str, Any], tables: Tables) -> tuple[dict[str, Any], Tables]:
    """Version 1 has one objective and no origins, and its best point has a violation in place of an id."""
    width, constraints = len(header["parameters"]), header["vector_lengths"].get("constraints", 0)
    best = tables.get("best", np.empty(0)).reshape(-1, 2 + width)
    excess = np.zeros((len(best), constraints))
    excess[:, :1] = best[:, :1]  # only the sum of the best point's violations was kept
    new = {
        "history": tables.get("history", tables.get("latest", np.empty((0, 2 + width)))),
        "best": np.column_stack([np.zeros(len(best)), best[:, 1:], excess]),
    }
    changes = {"version": 2, "maximize": [header["maximize"]], "objectives": [], "history": "history" in tables}
    changes |= {
        "thresholds": [],
        "rules": [],
        "needs_allowed": False,
        "notes": [],
        "attempts": [],
        "limits": [],
        "vector_names": {},
    }
    if header["x0_is_due"]:
        new["due"] = tables["x0"]
    return header | changes, tables | new


def _from_version_2(header: dict[str, Any], tables: Tables) -> tuple[dict[str, Any], Tables]:
    """Version 2 has no conditions, candidates, withdrawn points or standard errors."""
    parameters = [entry | {"when": []} for entry in header["parameters"]]
    return header | {"version": 3, "parameters": parameters, "candidate_notes": {}}, tables


def pickled_attributes(state: dict[str, Any], algorithm: str) -> tuple[dict[str, Any], Tables]:
    """The first release pickled the attributes of an optimizer. This gives them as version 1 of a file."""
    space, pending = state["_space"], vars(state["_pending"])
    lines = [[id_, *np.frombuffer(key[: 8 * space.width])] for key, (id_, _) in pending["_entries"].items()]
    if batch := pending["_batch"]:
        lines += np.column_stack([batch[1], batch[0]]).tolist()
    tables = {"pending": np.reshape(lines, (-1, 1 + space.width))}
    if state["_history"] is not None:
        history = state["_history"]
        rows = space.to_rows(history.x)[0]
        tables["history"] = np.column_stack([history.ids, history.values, rows, history.constraints])
    elif "latest" in getattr(state["_search"], "__dict__", ()) and "constraints" not in state["_lengths"]:
        archive = state["_search"].latest
        parts = [archive.results, *archive.inbox]
        values, points = np.hstack([part.values for part in parts]), np.vstack([part.points for part in parts])
        values = np.where(values < np.inf, state["_sign"] * values, np.nan)
        tables["latest"] = np.column_stack([np.zeros(len(values)), values, space.from_unit(points)])
    if state["_start"] is not None:
        tables["x0"] = state["_start"]
    if state["_best_row"] is not None:
        violation, loss = state["_best_key"]
        tables["best"] = np.r_[violation, state["_sign"] * loss, state["_best_row"][0]]
    header = {
        "version": 1,
        "algorithm": algorithm,
        **describe_space(space, as_object),
        "preset": state["_preset"],
        "options": state["_given"],
        "budget": state["_budget"],
        "maximize": state["_sign"] < 0,
        "evaluations": state["_evaluations"],
        "next_id": state["_next_id"],
        "x0_is_due": state["_start_is_due"],
        "vector_lengths": state["_lengths"],
        "random_state": state["_rng"].bit_generator.state,
    }
    return header, tables


def pickled_history(state: dict[str, Any]) -> Record:
    """The attributes of the first release's history: its space, and the table that its run files have."""
    space, table = state["_space"], state["_buffer"]
    settings = Settings("TAMEDA", "default", {}, None, Objectives((False,)), history=True)
    record, rows = Record(settings, space, np.random.default_rng(0), evaluations=len(table)), table[:, 2:]
    points = table[:, 0].astype(int), rows[:, : space.width], make_origins(len(table))
    record.restore(Evaluations(*points, table[:, 1:2], rows[:, space.width :], np.full((len(table), 1), np.nan)))
    return record


# What the first release kept in an optimizer. Any other attribute is a subclass's.
FIRST_ATTRIBUTES = frozenset(
    "_space _options _preset _given _budget _sign _history _start _rng _start_is_due _pending _next_id _lengths "  # noqa: SIM905
    "_evaluations _best_row _best_key _novelty _search".split()
)
