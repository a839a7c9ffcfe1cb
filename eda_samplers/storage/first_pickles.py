"""Reads the pickles of the first release, which hold its objects and not a record."""

from typing import Any

import numpy as np

from ..common.arrays import Array
from ..record.goals import Goals, Objectives
from ..record.origin import make_origins
from ..record.record import Record
from ..record.results import Results
from ..record.settings import Settings
from .literals import as_object
from .migrations import version_3_outcomes
from .spaces import describe_space
from .tables import Tables


def pickled_attributes(state: dict[str, Any], algorithm: str) -> tuple[dict[str, Any], Tables]:
    """Describe the attributes of an optimizer as version 1 of a file would."""
    space = state["_space"]
    tables = {"pending": _pending_table(state)}
    if state["_history"] is not None:
        history = state["_history"]
        rows = space.to_rows(history.x)[0]
        tables["history"] = np.column_stack([history.ids, history.values, rows, history.constraints])
    elif "latest" in getattr(state["_search"], "__dict__", ()) and "constraints" not in state["_lengths"]:
        tables["latest"] = _latest_table(state)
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


def _pending_table(state: dict[str, Any]) -> Array:
    width = state["_space"].width
    pending = vars(state["_pending"])
    lines = [[id_, *np.frombuffer(key[: 8 * width])] for key, (id_, _) in pending["_entries"].items()]
    if pending["_batch"]:
        rows, ids = pending["_batch"][:2]
        lines += np.column_stack([ids, rows]).tolist()
    return np.reshape(lines, (-1, 1 + width))


def _latest_table(state: dict[str, Any]) -> Array:
    """Return the results that the search of a run without a history had kept. They have no ids."""
    archive = state["_search"].latest
    parts = [archive.results, *archive.inbox]
    losses = np.hstack([part.values for part in parts])
    values = np.where(losses < np.inf, state["_sign"] * losses, np.nan)
    rows = state["_space"].from_unit(np.vstack([part.points for part in parts]))
    return np.column_stack([np.zeros(len(values)), values, rows])


def pickled_history(state: dict[str, Any]) -> Record:
    """Read the attributes of a history: its space, and the table that version 1 of a file has."""
    space = state["_space"]
    ids, values, rows, excesses = np.split(state["_buffer"], [1, 2, 2 + space.width], axis=1)
    goals = Goals(Objectives(maximize=(False,))).with_constraints(excesses.shape[1])
    settings = Settings("TAMEDA", "default", options={}, budget=None, history=True)
    record = Record(settings, space, goals, np.random.default_rng(0), evaluations=len(ids))
    outcomes = version_3_outcomes(goals, values, None, excesses)
    record.restore(Results(ids.ravel().astype(int), rows, make_origins(len(ids)), outcomes, goals))
    return record


# What the first release kept in an optimizer. Any other attribute is a subclass's.
FIRST_ATTRIBUTES = frozenset(
    "_space _options _preset _given _budget _sign _history _start _rng _start_is_due _pending _next_id _lengths "  # noqa: SIM905
    "_evaluations _best_row _best_key _novelty _search".split()
)
