"""Brings what earlier releases stored up to the current version."""

import numpy as np

from ..common.arrays import Array
from ..record.goals import Goals, Limit, Objectives
from ..record.outcomes import Outcomes
from ..record.telling import limited_outcomes
from .goals import describe_goals
from .literals import Header
from .plain import VERSION
from .tables import Tables, outcome_tables


def upgraded(header: Header, tables: Tables) -> tuple[Header, Tables]:
    """Apply each migration from the header's version on."""
    if header["version"] > VERSION:
        raise NewerFormat(
            f"has format version {header['version']}, which is newer than {VERSION}: upgrade eda-samplers"
        )
    for version, migrate in enumerate((_from_version_1, _from_version_2, _from_version_3), 1):
        if header["version"] == version:
            header, tables = migrate(header, tables)
    return header, tables


class NewerFormat(ValueError):
    """A later release wrote this."""


def _from_version_1(header: Header, tables: Tables) -> tuple[Header, Tables]:
    """Version 1 has one objective and no origins, and its best point has a violation in place of an id."""
    width = len(header["parameters"])
    constraints = header["vector_lengths"].get("constraints", 0)
    best = tables.get("best", np.empty(0)).reshape(-1, 2 + width)
    excess = np.zeros((len(best), constraints))
    excess[:, :1] = best[:, :1]  # only the sum of the best point's violations was kept
    new = {
        "history": tables.get("history", tables.get("latest", np.empty((0, 2 + width)))),
        "best": np.column_stack([np.zeros(len(best)), best[:, 1:], excess]),
    }
    changes = {
        "version": 2,
        "maximize": [header["maximize"]],
        "objectives": [],
        "history": "history" in tables,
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


def _from_version_2(header: Header, tables: Tables) -> tuple[Header, Tables]:
    """Version 2 has no conditions, candidates, withdrawn points or standard errors."""
    parameters = [entry | {"when": []} for entry in header["parameters"]]
    return header | {"version": 3, "parameters": parameters, "candidate_notes": {}}, tables


def _from_version_3(header: Header, tables: Tables) -> tuple[Header, Tables]:
    """Version 3 has no named outcomes. A row holds the id, the objectives, the point and the excesses over limits.

    What a limited outcome measured is among the notes, if it came from the command line.
    """
    goals = _version_3_goals(header)
    notes = {id_: dict(cells) for id_, cells in header["notes"]}
    tables = tables | {"history": _with_distinct_ids(tables["history"], tables["best"])}
    for name in ("history", "best"):
        edges = np.cumsum([1, len(goals.objectives), len(header["parameters"])])
        ids, values, rows, excesses = np.split(tables[name], edges, axis=1)
        outcomes = version_3_outcomes(goals, values, tables.pop(f"{name}_stderr", None), excesses)
        outcomes = _with_noted_values(outcomes, goals, [notes.get(id_, {}) for id_ in ids.ravel().tolist()])
        tables[name] = np.hstack([ids, rows])
        tables |= outcome_tables(name, outcomes)
    for cells in notes.values():
        for name in _noted_outcomes(goals):
            cells.pop(name, None)
    changes = {
        "version": 4,
        **describe_goals(goals),
        "outcomes": list(goals.outcomes),
        "notes": [[id_, cells] for id_, cells in notes.items() if cells],
        "hidden_settings": [],
        "residual_length": header["vector_lengths"].get("residuals"),
        "residual_keys": header["vector_names"].get("residuals", []),
        "metadata": {},
        "related": [],
    }
    return header | changes, tables


def _with_distinct_ids(history: Array, best: Array) -> Array:
    """Give negative ids to the results that version 1 kept without one. The best of them keeps the id 0."""
    lacks_id = history[:, 0] == 0
    if not lacks_id.any():
        return history
    width = min(history.shape[1], best.shape[1])
    is_best = np.isclose(history[:, :width], best[:1, :width], rtol=1e-12).all(1) if len(best) else ~lacks_id
    lacks_id[np.flatnonzero(is_best)[:1]] = False
    history = history.copy()
    history[lacks_id, 0] = np.arange(-np.count_nonzero(lacks_id), 0)
    return history


def _version_3_goals(header: Header) -> Goals:
    objectives = Objectives(tuple(header["maximize"]), tuple(header["objectives"]), tuple(header["thresholds"]))
    keys = tuple(header["vector_names"].get("constraints", ()))
    if header["limits"]:
        return Goals(objectives, tuple(Limit(*limit) for limit in header["limits"]), constraint_keys=keys)
    count = header["vector_lengths"].get("constraints", 0)
    return Goals(objectives).with_constraints(count, keys if count else ())


def version_3_outcomes(goals: Goals, values: Array, errors: Array | None, excesses: Array) -> Outcomes:
    """Name the columns. NaN among the excesses meant that they were not told, or that the result had failed."""
    outcomes = Outcomes.of(goals.objectives.outcomes, values, errors)
    if excesses.size:
        outcomes = outcomes.updated(limited_outcomes(goals, excesses, is_told=~np.all(np.isnan(excesses), axis=1)))
    return outcomes.select(goals.outcomes)


def _noted_outcomes(goals: Goals) -> list[str]:
    return [limit.name for limit in goals.limits if limit.name not in goals.objectives.outcomes]


def _with_noted_values(outcomes: Outcomes, goals: Goals, notes: list[dict[str, str]]) -> Outcomes:
    """Take each limited outcome from its note, which has all its digits, unless its excess was corrected since."""
    values = outcomes.values.copy()
    is_told = outcomes.is_told
    for limit in goals.limits:
        if limit.name in _noted_outcomes(goals):
            column = outcomes.names.index(limit.name)
            noted = np.array([float(cells.get(limit.name, "nan")) for cells in notes])
            rounding = 1e-12 * max(abs(end) for _, end in limit.ends)
            is_current = np.isclose(noted, values[:, column], rtol=1e-12, atol=rounding) | np.isnan(values[:, column])
            is_used = is_current & ~np.isnan(noted)
            values[is_used, column] = noted[is_used]
            is_told[is_used, column] = True
    return Outcomes.of(outcomes.names, values, outcomes.errors, is_told)
